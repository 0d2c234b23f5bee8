"""Each identity provider's metadata, kept fresh from its file or its URL."""

import hashlib
import logging
import os
from contextlib import suppress
from typing import NamedTuple

from bundid_gate import limits
from bundid_gate.background import Repeater
from bundid_gate.config.load import Config
from bundid_gate.exchange import Clock
from bundid_gate.fetch import FetchError, fetch
from bundid_gate.observe.meter import Meter
from bundid_gate.refusal import Reason, Refusal
from bundid_gate.saml.metadata import IdpMetadata, MetadataError
from bundid_gate.saml.signature import Verifier

log = logging.getLogger("bundid_gate")

_FILE_SECONDS = 2
_RETRY_SECONDS = 15


class Trust(NamedTuple):
    metadata: IdpMetadata
    verifier: Verifier


class Provider:
    def __init__(self, name: str, config: Config, clock: Clock, meter: Meter) -> None:
        self.name = name
        self.settings = config.settings.idps[name]
        self.is_bundid = name in config.settings.active_for_idp
        """Whether it speaks BundID's profile, as BayernID does too."""
        self.problem: str | None = None
        self._config, self._clock, self._meter = config, clock, meter
        self._trust: Trust | None = None
        self._accepted = b""
        # Named by its URL, so that a copy from integration never serves production.
        digest = hashlib.sha256(self.settings.metadata.encode()).hexdigest()[:16]
        self._copy = config.state_dir / f"metadata-{name}-{digest}.xml"
        wait = self._load()
        if self._trust is None and self.settings.from_url:
            with suppress(OSError, MetadataError):
                self._accept(self._copy.read_bytes())
        self.refresher = Repeater(self.refresh, wait)

    @property
    def is_known(self) -> bool:
        return self._trust is not None

    @property
    def trust(self) -> Trust:
        if self._trust is None:
            raise Refusal(Reason.METADATA_UNAVAILABLE, f"for {self.name}")
        return self._trust

    def refresh(self) -> float:
        """Returns the seconds until the next time."""
        wait = self._load()
        self.report()
        return wait

    def report(self) -> None:
        certificates = self._trust.metadata.certificates if self._trust else ()
        ends = max((c.not_valid_after_utc.timestamp() for c in certificates), default=None)
        self._meter.metadata(self.name, self.problem is None, ends)

    def _load(self) -> float:
        before = self.problem
        try:
            data = self._read()
            if not self._trust or data != self._accepted:
                self._accept(data)
                self._keep_copy(data)
            self.problem = None
        except (OSError, FetchError, MetadataError) as error:
            self.problem = str(error)
            if self.problem != before:
                log.warning("metadata of %s not taken; any good copy stays: %s", self.name, error)
        if not self.settings.from_url:
            return _FILE_SECONDS
        return min(_RETRY_SECONDS, self.settings.refresh) if self.problem else self.settings.refresh

    def _read(self) -> bytes:
        if not self.settings.from_url:
            return (self._config.folder / self.settings.metadata).read_bytes()
        return fetch(
            self.settings.metadata,
            max_bytes=limits.METADATA_BYTES,
            seconds=limits.FETCH_SECONDS,
            ca_file=self._config.file(self.settings.ca_file),
            proxy=self.settings.proxy,
        )

    def _accept(self, data: bytes) -> None:
        metadata = self._config.accept_idp_metadata(self.settings, data, self._clock())
        if self._trust:
            if metadata.entity_id != self._trust.metadata.entity_id:
                raise MetadataError(
                    "it names another entity ID; if that is meant, restart the gate"
                )
            log.info("metadata of %s has changed", self.name)
        self._trust, self._accepted = Trust(metadata, Verifier(metadata.certificates)), data

    def _keep_copy(self, data: bytes) -> None:
        if not self.settings.from_url:
            return
        draft = self._copy.with_suffix(f".{os.getpid()}.{id(self)}")
        try:
            self._copy.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            draft.write_bytes(data)
            draft.replace(self._copy)
        except OSError as error:
            log.warning("no copy of the metadata of %s could be kept: %s", self.name, error)
