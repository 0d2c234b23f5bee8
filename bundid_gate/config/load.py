"""Loading a whole configuration."""

import os
import time
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from cryptography import x509

from bundid_gate.config.attributes import Attributes
from bundid_gate.config.environment import apply_environment
from bundid_gate.config.faults import Finding, Findings
from bundid_gate.config.file_checks import check_files, check_state
from bundid_gate.config.key_files import KeyFileError, read_certificate
from bundid_gate.config.keys import Keys, Secrets, expiry_warning, load_keys
from bundid_gate.config.lifetimes import Span, resolve_lifetimes
from bundid_gate.config.route_checks import check_routes
from bundid_gate.config.schema import Idp, Settings
from bundid_gate.config.service_checks import check_service
from bundid_gate.config.validation import validate
from bundid_gate.config.yaml_file import read_yaml
from bundid_gate.saml.metadata import (
    IdpMetadata,
    MetadataError,
    certificates_of,
    read_idp_metadata,
    read_role,
    service_metadata,
)


@dataclass(frozen=True, slots=True, repr=False)
class Config:
    settings: Settings
    folder: Path
    keys: Keys
    attributes: Attributes
    lifetimes: dict[int, Span]
    store_password: str | None
    findings: Findings = field(compare=False)

    @property
    def warnings(self) -> tuple[Finding, ...]:
        return self.findings.all()

    @property
    def state_dir(self) -> Path:
        return self.folder / self.settings.state_dir

    def file(self, name: str | None) -> Path | None:
        return self.folder / name if name else None

    def service_metadata(self) -> bytes:
        return service_metadata(
            entity_id=self.settings.service_entity_id,
            acs_url=self.settings.service_acs_url,
            signing=self.keys.signing_certificates,
            encryption=self.keys.encryption[0].certificate,
        )

    def accept_idp_metadata(self, idp: Idp, data: bytes, now: float) -> IdpMetadata:
        try:
            metadata = read_idp_metadata(data, entity_id=idp.entity_id, now=now)
        except MetadataError:
            self._refuse_our_own(_certificates_in_its_place(data, now))
            raise
        self._refuse_our_own(metadata.certificates)
        if idp.binding and idp.binding not in metadata.sso_urls:
            raise MetadataError(f"it does not offer the {idp.binding} binding")
        return metadata

    def _refuse_our_own(self, certificates: Iterable[x509.Certificate]) -> None:
        ours = [certificate.public_key() for certificate in self.keys.certificates]
        if any(certificate.public_key() in ours for certificate in certificates):
            raise MetadataError("it holds this service's own certificate, not the provider's")


def _certificates_in_its_place(data: bytes, now: float) -> Iterable[x509.Certificate]:
    """People mistake a bare certificate, or a service's metadata, for a provider's metadata."""
    with suppress(KeyFileError):
        return [read_certificate(data)]
    with suppress(MetadataError):
        _, role = read_role(data, "SPSSODescriptor", entity_id=None, now=now)
        return certificates_of(role, "signing")
    return []


def load_config(
    path: str | os.PathLike[str],
    *,
    environ: Mapping[str, str] = os.environ,
    now: float | None = None,
    with_idp_metadata: bool = True,
) -> Config:
    """Raises ConfigError with every fault, and every warning, if there is any fault.

    Without `with_idp_metadata`, what only a running gate needs is not looked at: the providers'
    metadata, and a place for the store.
    """
    path = Path(path)
    findings = Findings(str(path))
    data: dict[str, Any] = read_yaml(path, findings)
    apply_environment(data, environ, findings)
    settings = validate(data, findings)

    now = time.time() if now is None else now
    folder = path.absolute().parent
    secrets = Secrets(folder, environ)
    config = Config(
        settings,
        folder,
        load_keys(settings.keys, secrets, findings, now),
        Attributes(settings, findings),
        resolve_lifetimes(settings, findings),
        _store_password(settings, secrets, findings),
        findings,
    )
    check_service(settings, config.attributes, findings)
    check_routes(settings, findings)
    check_files(settings, folder, findings)
    if with_idp_metadata:
        _check_metadata_files(config, now)
        check_state(settings, folder, findings)
    findings.raise_if_faulty()
    return config


def _store_password(settings: Settings, secrets: Secrets, findings: Findings) -> str | None:
    try:
        source = settings.store_password_file
        return secrets.read_line(source).decode(errors="replace") if source else None
    except KeyFileError as error:
        findings.fault(("store_password_file",), str(error))
        return None


def _check_metadata_files(config: Config, now: float) -> None:
    for name, idp in config.settings.idps.items():
        if idp.from_url:
            continue
        place = ("idps", name, "metadata")
        remedy = "save the identity provider's metadata there, or give its URL"
        try:
            check_idp_metadata(config, name, (config.folder / idp.metadata).read_bytes(), now)
        except OSError as error:
            config.findings.fault(place, f"{idp.metadata}: {error.strerror}; {remedy}")
        except MetadataError as error:
            config.findings.fault(place, f"{idp.metadata}: {error}; {remedy}")


def check_idp_metadata(config: Config, name: str, data: bytes, now: float) -> None:
    """Raises MetadataError, or adds any warning to the configuration's."""
    metadata = config.accept_idp_metadata(config.settings.idps[name], data, now)
    latest = max(metadata.certificates, key=lambda c: c.not_valid_after_utc)
    if warning := expiry_warning(latest, now):
        message = f"{warning}; look out for the provider's new metadata"
        config.findings.warn(("idps", name, "metadata"), message)
