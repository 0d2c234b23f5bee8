"""From a response to a session: what the login itself must show, beyond SAML's own checks."""

import secrets

from bundid_gate.bundid.attributes import BPK2, BY_OID, OID_PREFIX, normal_oid
from bundid_gate.bundid.levels import BY_CLASS_REFERENCE
from bundid_gate.config.load import Config
from bundid_gate.config.schema import DEFAULT_IDP, Settings
from bundid_gate.config.service_checks import TEMPORARY
from bundid_gate.login.pending import Pending
from bundid_gate.providers import Provider
from bundid_gate.refusal import AttributesMissing, Reason
from bundid_gate.rules.need import method_of
from bundid_gate.saml.assertion import Assertion, Stated
from bundid_gate.saml.checks import Checks, Expected
from bundid_gate.saml.response import read_response
from bundid_gate.session.model import Session


def accept(
    data: bytes, *, config: Config, provider: Provider, pending: Pending, now: float, checks: Checks
) -> Session:
    settings, trust = config.settings, provider.trust
    expected = Expected(
        issuer=trust.metadata.entity_id,
        audience=settings.service_entity_id,
        acs_url=settings.service_acs_url,
        request_id=pending.request_id,
        requested_at=pending.started_at,
        now=now,
        clock_skew=settings.clock_skew,
        allow_unencrypted=provider.settings.allow_unencrypted,
    )
    keys = [pair.key for pair in config.keys.encryption]
    assertion = read_response(
        data, expected=expected, verifier=trust.verifier, keys=keys, checks=checks
    )
    level = _level(assertion, provider, pending, checks)
    attributes = {oid: stated for oid in pending.ask if (stated := assertion.attributes.get(oid))}
    _check_attributes(attributes, config, provider, pending, checks)
    if not provider.is_bundid:
        # Trust levels and bPK2 are BundID's to state. An app may find a citizen by the latter.
        attributes = {oid: Stated(s.values, 0) for oid, s in attributes.items() if oid != BPK2}
    ends_at = now + config.lifetimes[1].longest
    return Session(
        id=secrets.token_urlsafe(16),
        idp=provider.name,
        subject=_subject(assertion, settings, provider, pending, checks),
        level=level,
        logged_in_at=int(now),
        ends_at=int(min(ends_at, assertion.session_ends or ends_at)),
        asked=frozenset(pending.ask),
        attributes=attributes,
    )


def is_temporary(session: Session) -> bool:
    return session.subject.startswith(f"{TEMPORARY}:")


def _level(assertion: Assertion, provider: Provider, pending: Pending, checks: Checks) -> int:
    known = BY_CLASS_REFERENCE if provider.is_bundid else provider.settings.levels
    stated = assertion.class_reference
    level = known.get(stated, 0)
    checks.that("class reference", level > 0, Reason.LEVEL_UNKNOWN, ", ".join(known), stated)
    enough = level >= pending.level
    checks.that("level", enough, Reason.LEVEL_TOO_LOW, f"at least {pending.level}", level)
    return level


def _check_attributes(
    attributes: dict[str, Stated],
    config: Config,
    provider: Provider,
    pending: Pending,
    checks: Checks,
) -> None:
    if pending.methods is not None:
        method, accepted = method_of(attributes), ", ".join(pending.methods)
        holds = method in pending.methods
        checks.that("way of logging in", holds, Reason.METHOD_NOT_ACCEPTED, accepted, method)
    with checks.step("required attributes", "all present"):
        required = filter(config.attributes.is_required, pending.ask)
        owed = [name for name in required if _is_owed_by(provider, name, config.settings)]
        if missing := tuple(name for name in owed if name not in attributes):
            raise AttributesMissing(missing)


def _is_owed_by(provider: Provider, name: str, settings: Settings) -> bool:
    """All providers share one list. BundID knows only OIDs; beside it, the catalogue is its own."""
    if provider.is_bundid:
        return name.startswith(OID_PREFIX)
    is_beside_bundid = any(other in settings.idps for other in settings.active_for_idp)
    return name not in BY_OID if is_beside_bundid else name != BPK2


def _subject(
    assertion: Assertion, settings: Settings, provider: Provider, pending: Pending, checks: Checks
) -> str:
    """Only BundID's own bPK2 stands bare. All others have a colon, after a name that has none."""
    source = BPK2 if provider.is_bundid else provider.settings.subject
    if source:
        stated = assertion.attributes.get(normal_oid(source))
        values = stated.values if stated else ()
    else:
        values = (assertion.persistent_name,) if assertion.persistent_name else ()
    if provider.is_bundid and (not values or BPK2 not in pending.ask):
        return f"{TEMPORARY}:{provider.name}:{secrets.token_urlsafe(16)}"
    count = len(values)
    checks.that("subject", count == 1, Reason.SUBJECT_MISSING, "1 value", f"{count} values")
    value = "".join(values)
    with_extension = settings.active_for_idp
    main = DEFAULT_IDP if DEFAULT_IDP in with_extension else next(iter(with_extension), None)
    is_bare = provider.is_bundid and provider.name == main and ":" not in value
    return value if is_bare else f"{provider.name}:{value}"
