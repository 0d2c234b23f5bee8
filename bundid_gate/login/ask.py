"""What a login asks of the identity provider."""

import secrets

from bundid_gate.bundid.attributes import BPK2, OID_PREFIX, PROVED_BY
from bundid_gate.bundid.extension import authentication_request
from bundid_gate.bundid.levels import class_reference
from bundid_gate.bundid.methods import METHODS, switches
from bundid_gate.config.load import Config
from bundid_gate.login.pending import Pending
from bundid_gate.rules.need import Need
from bundid_gate.saml.request import authn_request
from bundid_gate.saml.xml import Element
from bundid_gate.session.model import Session


def plan(config: Config, need: Need, now: float, held: Session | None = None) -> Pending:
    """Asks again for what the session held has asked for, or two routes would take turns."""
    settings = config.settings
    idp = need.idp or settings.default_idp
    ask = need.ask | held.asked if held and held.idp == idp else need.ask
    order = dict.fromkeys(
        [BPK2, *(wanted.oid for wanted in config.attributes.listed), *sorted(ask)]
    )
    return Pending(
        request_id=f"_{secrets.token_hex(20)}",
        started_at=now,
        idp=idp,
        level=max(need.level, settings.minimum_loa),
        ask=[oid for oid in order if oid in ask],
        methods=None if need.methods is None else sorted(need.methods),
    )


def request_for(
    config: Config, pending: Pending, destination: str | None, language: str
) -> Element:
    settings = config.settings
    if pending.idp in settings.active_for_idp:
        comparison, references = "minimum", [class_reference(pending.level)]
        extension = _extension(config, pending, language)
    else:
        # Only we know how this provider's classes rank, so each one that is enough is named.
        levels = settings.idps[pending.idp].levels
        comparison, references = "exact", [r for r in levels if levels[r] >= pending.level]
        extension = None
    return authn_request(
        request_id=pending.request_id,
        now=pending.started_at,
        issuer=settings.service_entity_id,
        destination=destination,
        acs_url=settings.service_acs_url,
        comparison=comparison,
        class_references=references,
        extension=extension,
    )


def _extension(config: Config, pending: Pending, language: str) -> Element:
    settings = config.settings
    if pending.methods is None:
        methods = switches(settings.enabled_authn_methods, settings.disabled_authn_methods)
    else:
        methods = switches(pending.methods, METHODS)
    # Other names are meant for a plain provider. BundID refuses them, and an empty list too.
    oids = [oid for oid in pending.ask if oid.startswith(OID_PREFIX)] or [PROVED_BY]
    return authentication_request(
        attributes={oid: config.attributes.is_required(oid) for oid in oids},
        methods=methods,
        organization=settings.organization_display_name or "",
        online_service_id=settings.online_service_id or "",
        language=language,
        back_url=settings.back_url,
    )
