"""For an app's own tests: log in as a persona, through the simulator, with no network."""

import json
import os
import tempfile
import time
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from bundid_gate.bundid import attributes as catalogue
from bundid_gate.bundid.levels import parse_level
from bundid_gate.bundid.methods import find_method
from bundid_gate.config.environment import PREFIX
from bundid_gate.config.faults import Findings, suggest
from bundid_gate.config.load import load_config
from bundid_gate.config.new import write_keys
from bundid_gate.config.yaml_file import read_yaml
from bundid_gate.login.accept import accept
from bundid_gate.login.ask import plan, request_for
from bundid_gate.login.site import Site
from bundid_gate.observe.meter import Meter
from bundid_gate.refusal import Refusal
from bundid_gate.saml.checks import Checks
from bundid_gate.saml.keys import KeyPair
from bundid_gate.saml.request import post_fields
from bundid_gate.saml.signature import RSA_SHA256, Signer
from bundid_gate.simulator.idp import SSO_PATHS, Simulator
from bundid_gate.simulator.personas import Persona, load_personas
from bundid_gate.simulator.ways import Way

__all__ = ["environment", "log_in"]

_URL = "https://simulator.invalid"
_KEY_BITS = 2048
_USUAL_METHODS = {1: "Benutzername", 2: "Benutzername", 3: "Elster", 4: "eID"}


def log_in(
    client: Any,
    persona: str = "erika",
    loa: int | str = 1,
    *,
    config: str | os.PathLike[str] = "gate.yaml",
    attributes: Mapping[str, str] | None = None,
    method: str | None = None,
    idp: str | None = None,
) -> dict[str, str]:
    """Gives a test client of Starlette, httpx, requests, Flask or Django a session.

    `attributes` replace the persona's own; an empty one is left out. Returns the cookies, which
    is all that happens if `client` is None. Raises ValueError if the gate refuses the login.
    """
    level = parse_level(loa)
    proved_by = find_method(method or _USUAL_METHODS[level])
    if proved_by is None:
        raise ValueError(f'"{method}" is not a way of logging in')
    with tempfile.TemporaryDirectory() as folder:
        environ = {**os.environ, **_simulated_idps(Path(folder), config)}
        site = Site(load_config(config, environ=environ), time.time, Meter())
    try:
        cookies = _cookies(site, idp, _persona(persona, attributes or {}), Way(proved_by, level))
    except Refusal as refusal:
        raise ValueError(f"the gate refuses this login: {refusal}") from None
    for name, value in cookies.items() if client is not None else ():
        if hasattr(client, "set_cookie"):
            client.set_cookie(name, value)
        else:
            client.cookies[name] = value
    return cookies


def environment(
    folder: str | os.PathLike[str], config: str | os.PathLike[str] = "gate.yaml"
) -> dict[str, str]:
    """Variables with which gate.yaml loads where its keys, store and metadata are not at hand."""
    folder = Path(tempfile.mkdtemp(dir=folder)).absolute()
    write_keys(folder, "test", _KEY_BITS)
    keys: dict[str, object] = {
        use: {"key": str(folder / f"{use}.key"), "certificate": str(folder / f"{use}.crt")}
        for use in ("signing", "encryption")
    }
    keys |= {"token": str(folder / "token.key"), "session": str(folder / "session.secret")}
    return _simulated_idps(folder, config) | {
        f"{PREFIX}KEYS": json.dumps(keys, ensure_ascii=False),
        f"{PREFIX}STORE": "sqlite:///" + str(folder / "store.sqlite3"),
        f"{PREFIX}STORE_PASSWORD_FILE": str(folder / "session.secret"),
    }


@cache
def _simulator_keys() -> KeyPair:
    return KeyPair.generate("BundID simulator", _KEY_BITS)


def _simulated_idps(folder: Path, config: str | os.PathLike[str]) -> dict[str, str]:
    simulator, file = Simulator(_URL, _simulator_keys(), []), folder / "idp-metadata.xml"
    file.write_bytes(simulator.metadata())
    idps = read_yaml(Path(config), Findings(str(config))).get("idps")
    variables: dict[str, str] = {}
    for name in idps if isinstance(idps, dict) else ():
        stem = f"{PREFIX}IDPS__{name.upper().replace('-', '_')}__"
        variables |= {f"{stem}METADATA": str(file), f"{stem}ENTITY_ID": simulator.entity_id}
    return variables


def _persona(name: str, changes: Mapping[str, str]) -> Persona:
    personas = load_personas()
    if name not in personas:
        raise ValueError(f'"{name}" is not a persona; {suggest(name, personas)}')
    values = dict(personas[name].values)
    for key, value in changes.items():
        known = catalogue.find(key)
        if not known and not key.startswith(catalogue.OID_PREFIX):
            raise ValueError(f'"{key}" is not an attribute; {suggest(key, catalogue.CATALOGUE)}')
        values[known.oid if known else key] = value
    return Persona(name, values)


def _cookies(site: Site, idp: str | None, persona: Persona, way: Way) -> dict[str, str]:
    config, rules, now = site.config, site.rules, site.clock()
    provider = site.providers.get(idp or site.settings.default_idp)
    if provider is None or not provider.is_bundid:
        raise ValueError("the simulator stands in only for a provider in active_for_idp")
    # As if the citizen had been to every page, so that none asks for another login.
    needs = [rules.default, *(need for _, need in rules.routes if need.idp == provider.name)]
    ask = frozenset().union(*(need.ask for need in needs))
    pending = plan(config, replace(rules.default, idp=provider.name, level=way.level, ask=ask), now)
    request = request_for(config, pending, _URL + SSO_PATHS["post"], "de")
    fields = post_fields(request, "", Signer(config.keys.signing[0]), RSA_SHA256)
    simulator = Simulator(_URL, _simulator_keys(), [config.service_metadata])
    response = simulator.log_in(simulator.read(urlencode(fields)), persona, way)
    session = accept(
        response, config=config, provider=provider, pending=pending, now=now, checks=Checks()
    )
    pairs = (
        line.decode().partition(";")[0].partition("=") for _, line in site.sessions.begin(session)
    )
    return {name: value for name, _, value in pairs if value}
