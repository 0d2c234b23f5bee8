"""Loading a whole configuration."""

import os
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bundid_gate.config.attributes import Attributes
from bundid_gate.config.environment import apply_environment
from bundid_gate.config.faults import Finding, Findings
from bundid_gate.config.key_files import KeyFileError
from bundid_gate.config.keys import Keys, Secrets, expiry_warning, load_keys
from bundid_gate.config.lifetimes import Span, resolve_lifetimes
from bundid_gate.config.route_checks import check_routes
from bundid_gate.config.schema import Idp, Settings
from bundid_gate.config.service_checks import check_files, check_service
from bundid_gate.config.validation import validate
from bundid_gate.config.yaml_file import read_yaml
from bundid_gate.saml.metadata import (
    IdpMetadata,
    MetadataError,
    read_idp_metadata,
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
        metadata = read_idp_metadata(data, entity_id=idp.entity_id, now=now)
        ours = [certificate.public_key() for certificate in self.keys.certificates]
        if any(certificate.public_key() in ours for certificate in metadata.certificates):
            raise MetadataError("it holds this service's own certificate, not the provider's")
        if idp.binding and idp.binding not in metadata.sso_urls:
            raise MetadataError(f"it does not offer the {idp.binding} binding")
        return metadata


def load_config(
    path: str | os.PathLike[str],
    *,
    environ: Mapping[str, str] = os.environ,
    now: float | None = None,
    with_idp_metadata: bool = True,
) -> Config:
    """Raises ConfigError with every fault, and every warning, if there is any fault."""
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
        _check_idp_metadata(config, now)
    findings.raise_if_faulty()
    return config


def _store_password(settings: Settings, secrets: Secrets, findings: Findings) -> str | None:
    try:
        source = settings.store_password_file
        return secrets.read_line(source).decode(errors="replace") if source else None
    except KeyFileError as error:
        findings.fault(("store_password_file",), str(error))
        return None


def _check_idp_metadata(config: Config, now: float) -> None:
    for name, idp in config.settings.idps.items():
        if idp.from_url:
            continue
        place = ("idps", name, "metadata")
        remedy = "save the identity provider's metadata there, or give its URL"
        try:
            data = (config.folder / idp.metadata).read_bytes()
            metadata = config.accept_idp_metadata(idp, data, now)
        except OSError as error:
            config.findings.fault(place, f"{idp.metadata}: {error.strerror}; {remedy}")
        except MetadataError as error:
            config.findings.fault(place, f"{idp.metadata}: {error}; {remedy}")
        else:
            latest = max(metadata.certificates, key=lambda c: c.not_valid_after_utc)
            if warning := expiry_warning(latest, now):
                config.findings.warn(place, f"{warning}; look out for the provider's new metadata")
