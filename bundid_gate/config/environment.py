"""Environment variables that override the file: ours, and below them Keycloak's."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import yaml

from bundid_gate.bundid.methods import METHODS, find_method
from bundid_gate.config.faults import Findings, Origin, Place, suggest
from bundid_gate.config.yaml_file import parse_value

PREFIX = "BUNDID_GATE_"
KEYCLOAK_PREFIX = "KC_SPI_SAML_AUTHENTICATION_PREPROCESSOR_BUNDID_PROTOCOL_"
KEYCLOAK_SETTINGS = {
    "ACTIVE_FOR_IDP": "active_for_idp",
    "MINIMUM_STORK_LEVEL": "minimum_loa",
    "ONLINE_SERVICE_ID": "online_service_id",
    "ORGANIZATION_DISPLAY_NAME": "organization_display_name",
    "ENABLED_AUTHN_METHODS": "enabled_authn_methods",
    "DISABLED_AUTHN_METHODS": "disabled_authn_methods",
}

# Kubernetes sets such variables in every pod, for each Service whose name starts like ours.
_SERVICE_LINK = re.compile(r".*_(SERVICE_(HOST|PORT.*)|PORT_\d+_(TCP|UDP|SCTP).*)")


def apply_environment(data: dict[str, Any], environ: Mapping[str, str], findings: Findings) -> None:
    data |= keycloak_settings(environ, findings)
    ours = {name: value for name, value in environ.items() if name.startswith(PREFIX)}
    secrets = {name for text in _texts([data, ours]) for name in re.findall(r"env:(\w+)", text)}
    for variable, value in sorted(ours.items()):
        is_link = _SERVICE_LINK.fullmatch(variable) or value.startswith("tcp://")
        if value and not is_link and variable not in secrets:
            _override(data, variable, value, findings)


def keycloak_settings(environ: Mapping[str, str], findings: Findings) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for variable in sorted(environ):
        # Newer releases of Keycloak put two underscores around the provider's name.
        before, _, suffix = variable.replace("__", "_").partition(KEYCLOAK_PREFIX)
        setting, value = KEYCLOAK_SETTINGS.get(suffix), environ[variable].strip()
        if before or not value:
            continue
        if setting is None:
            message = f"is unknown and ignored; {suggest(suffix, KEYCLOAK_SETTINGS)}"
            findings.warn((), message, Origin(variable))
            continue
        _mark(findings, (setting,), variable)
        if suffix.endswith("METHODS"):
            found[setting] = _lenient_methods(value, (setting,), findings)
        else:
            # To the extension, 0 means no floor.
            found[setting] = "1" if (setting, value) == ("minimum_loa", "0") else value
    return found


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    for inner in (
        value.values() if isinstance(value, dict) else value if type(value) is list else ()
    ):
        yield from _texts(inner)


def _lenient_methods(value: str, place: Place, findings: Findings) -> list[str]:
    """As in Keycloak's extension, a name that is unknown or repeated only draws a warning."""
    methods: list[str] = []
    for name in filter(None, map(str.strip, value.split(","))):
        method = find_method(name)
        if method is None:
            findings.warn(place, f'"{name}" is unknown and ignored; {suggest(name, METHODS)}')
        elif method in methods:
            findings.warn(place, f'"{name}" is repeated; name it once')
        else:
            methods.append(method)
    return methods


def _override(data: dict[str, Any], variable: str, value: str, findings: Findings) -> None:
    holder: Any = data
    place: Place = ()
    for word in variable.removeprefix(PREFIX).lower().split("__"):
        if place:
            holder[place[-1]] = _opened(holder[place[-1]], place, word)
            holder = holder[place[-1]]
        if isinstance(holder, dict):
            key = next((k for k in holder if k.lower().replace("-", "_") == word), word)
            holder.setdefault(key, None)
            place = (*place, key)
        elif word.isdecimal() and int(word) < len(holder):
            place = (*place, int(word))
        else:
            message = f"is a list of {len(holder)}; go on with a position in it, counted from 0"
            findings.fault(place, message, Origin(variable))
            return
        findings.origins.setdefault(place, Origin(variable))
    _mark(findings, place, variable)
    try:
        is_yaml = value.strip()[:1] + value.strip()[-1:] in ("[]", "{}") and place[-1] != "password"
        holder[place[-1]] = parse_value(value, variable, findings, place) if is_yaml else value
    except (yaml.YAMLError, RecursionError, ValueError, OverflowError):
        findings.fault(place, "looks like a YAML list or mapping but is none; check the brackets")
        findings.mute(place)


def _opened(value: Any, place: Place, word: str) -> Any:
    """The value in the form that `word` can lead into. A key's short forms keep their file."""
    if place[0] == "keys" and len(place) in (2, 3):
        if len(place) == 2 and word.isdecimal():
            return value if isinstance(value, list) else [value]
        if isinstance(value, list) and len(value) == 1:
            value = value[0]
        if isinstance(value, str):
            return {"key": value}
    return value if isinstance(value, dict | list) else {}


def _mark(findings: Findings, place: Place, variable: str) -> None:
    for known in [known for known in findings.origins if known[: len(place)] == place]:
        del findings.origins[known]
    findings.origins[place] = Origin(variable)
