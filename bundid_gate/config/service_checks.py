"""Checks across the service's settings, above all for what BundID would refuse."""

import importlib.util
import re
from urllib.parse import urlsplit

from bundid_gate.bundid import attributes as catalogue
from bundid_gate.bundid.extension import DISPLAY_NAME_LENGTH
from bundid_gate.bundid.methods import offered, switches
from bundid_gate.config.attributes import Attributes
from bundid_gate.config.faults import Findings, suggest
from bundid_gate.config.schema import Settings
from bundid_gate.config.values import split_url

TEMPORARY = "temporary"
"""Starts the `sub` of a login without an account, and so cannot be a provider's name."""

_HEADERS_IN_USE = {"cookie", "host", "connection", "upgrade", "origin", "accept", "te", "expect"}


def check_service(settings: Settings, attributes: Attributes, findings: Findings) -> None:
    _check_idps(settings, findings)
    if set(settings.active_for_idp) & set(settings.idps):
        _check_for_bundid(settings, findings)
        _check_attributes(settings, attributes, findings)
    if settings.acs_url and not findings.is_muted(("public_url",)):
        _check_acs_url(settings.acs_url, settings, findings)
    header = settings.token.header.lower()
    if header in _HEADERS_IN_USE or header.startswith(("content-", "transfer-", "x-forwarded-")):
        findings.fault(("token", "header"), "has another meaning in HTTP; choose another name")
    if settings.public_path and settings.upstream and settings.ingress_strips_prefix is None:
        message = "has a path; set ingress_strips_prefix, so that rules are read one way only"
        findings.warn(("public_url",), message)
    if settings.store and not settings.store.startswith("sqlite:"):
        _check_redis(settings.store, findings)


def _check_acs_url(url: str, settings: Settings, findings: Findings) -> None:
    parts, place = urlsplit(url), ("acs_url",)
    is_endpoint = parts.path.startswith(settings.endpoint_path(""))
    if parts.path.rstrip("/") in ("", settings.public_path) or "#" in url or "@" in parts.netloc:
        findings.fault(place, "needs a path of its own, and no fragment or user name; correct it")
    elif is_endpoint and parts.path != settings.endpoint_path("acs"):
        findings.fault(place, "lies among the gate's other endpoints; change endpoint_prefix")
    elif not url.startswith(settings.origin + "/"):
        message = (
            f"is not on {settings.origin}, which alone gets the login's cookie; "
            f"have its host answer with a 307 to {settings.origin}{parts.path}"
        )
        findings.warn(place, message)


def _check_redis(url: str, findings: Findings) -> None:
    try:
        parts = split_url(url, "redis", "rediss", "valkey", "valkeys")
        # The client would ignore a wrong database, and take a query as options for TLS and time.
        if not re.fullmatch(r"/?\d*", parts.path) or parts.query or parts.fragment:
            raise ValueError("may end only in a database number; escape / ? # in a password")
    except ValueError as error:
        findings.fault(("store",), str(error))
    if importlib.util.find_spec("redis") is None:
        findings.fault(("store",), "needs the redis package; install bundid-gate[redis]")


def _check_idps(settings: Settings, findings: Findings) -> None:
    if len({name.lower() for name in settings.idps}) < len(settings.idps):
        findings.fault(("idps",), "has names that differ only in letter case; rename one")
    if "active_for_idp" in settings.model_fields_set and not findings.is_muted(("idps",)):
        unknown = [name for name in settings.active_for_idp if name not in settings.idps]
        for name in unknown:
            message = f'"{name}" is not under idps; {suggest(name, settings.idps)}'
            findings.fault(("active_for_idp",), message)
        if unknown:
            findings.mute(("active_for_idp",))
    for name, idp in settings.idps.items():
        if not re.fullmatch(r"[A-Za-z0-9][\w.-]{0,62}", name, re.ASCII) or name == TEMPORARY:
            message = f'name it with letters, digits and - _ . only, and not "{TEMPORARY}"'
            findings.fault(("idps", name), message)
        if name in settings.active_for_idp:
            for key in ("levels", "subject", "allow_unencrypted"):
                if getattr(idp, key):
                    message = "is only for plain SAML; remove it, or this name from active_for_idp"
                    findings.fault(("idps", name, key), message)
        elif not idp.levels and not findings.is_muted(("active_for_idp",)):
            findings.fault(
                ("idps", name, "levels"),
                "is missing; map this provider's class references to levels, "
                "or name it in active_for_idp if it is BundID or BayernID",
            )


def _check_for_bundid(settings: Settings, findings: Findings) -> None:
    try:
        split_url(settings.service_entity_id, "https")
        is_fit = settings.service_entity_id.startswith("https://") and not re.search(
            r":\d*$|@", urlsplit(settings.service_entity_id).netloc
        )
    except ValueError:
        is_fit = False
    if not is_fit:
        findings.fault(("entity_id",), "BundID would refuse it; use an https URL without a port")
    name = settings.organization_display_name
    if not name:
        findings.fault(("organization_display_name",), "is missing; BundID shows it, so add it")
    elif len(name) > DISPLAY_NAME_LENGTH:
        message = f"BundID may cut it after {DISPLAY_NAME_LENGTH} characters; shorten it"
        findings.warn(("organization_display_name",), message)
    if not settings.online_service_id:
        findings.fault(("online_service_id",), "is missing; add the BMI ID, such as BMI-A1234")
    enabled, disabled = settings.enabled_authn_methods, settings.disabled_authn_methods
    if not offered(switches(enabled, disabled)):
        findings.fault(("disabled_authn_methods",), "leaves no way of logging in; enable one")
    for method in sorted(set(enabled) & set(disabled)):
        message = f"{method} is also enabled, and so counts as enabled; name it once"
        findings.warn(("disabled_authn_methods",), message)


def _check_attributes(settings: Settings, attributes: Attributes, findings: Findings) -> None:
    if not attributes.listed and not attributes.wants_bpk2:
        findings.fault(("attributes",), "BundID refuses a request for no attribute; add one")
    # Paths that no rule covers are at minimum_loa, too.
    at_level_one = [
        route.attributes
        for route in settings.routes
        if not route.public and max(route.loa or 1, settings.minimum_loa) == 1
    ] + ([None] if settings.minimum_loa == 1 else [])
    for name in filter(attributes.__contains__, settings.attributes):
        wanted = attributes[name]
        if wanted.oid in catalogue.WITHDRAWN:
            message = "BundID is withdrawing it, and requiring it then fails every login; "
            findings.warn(("attributes", name), message + "identify people by bPK2")
        elif (
            wanted.required
            and wanted.oid != catalogue.BPK2
            and any(n is None or name.casefold() in map(str.casefold, n) for n in at_level_one)
        ):
            message = (
                "is required at level 1, where an account may lack it; let the app ask instead"
            )
            findings.warn(("attributes", name), message)
