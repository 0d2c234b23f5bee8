"""The made-up people who can log in."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bundid_gate.bundid import attributes as catalogue
from bundid_gate.config.faults import Findings, Place, suggest
from bundid_gate.config.yaml_file import read_yaml

BUILT_IN = Path(__file__).with_name("personas.yaml")


@dataclass(frozen=True, slots=True)
class Persona:
    id: str
    values: dict[str, str]
    """By OID."""

    def __getitem__(self, name: str) -> str:
        return self.values.get(catalogue.CATALOGUE[name].oid, "")


def load_personas(path: Path = BUILT_IN) -> dict[str, Persona]:
    """Reads `personas:` by ID, or the `users:` list of the Bundesagentur's simulator."""
    findings = Findings(str(path))
    data = read_yaml(path, findings)
    entries: list[tuple[Place, Any, Any]] = []
    if isinstance(named := data.get("personas"), dict):
        entries += [(("personas", key), key, values) for key, values in named.items()]
    if isinstance(listed := data.get("users"), list):
        for index, user in enumerate(listed):
            key = user.pop("id", None) if isinstance(user, dict) else None
            entries.append((("users", index), key, user))
    if not entries:
        findings.fault((), "names nobody; add `personas:`, or a list under `users:`")

    personas: dict[str, Persona] = {}
    for place, key, values in entries:
        if not isinstance(key, str) or not isinstance(values, dict):
            findings.fault(place, "needs an id, and attributes in the form `name: value`")
        elif key in personas:
            findings.fault(place, f'the id "{key}" is repeated; choose another')
        else:
            personas[key] = Persona(key, _by_oid(values, place, findings))
    findings.raise_if_faulty()
    return personas


def _by_oid(values: dict[str, Any], place: Place, findings: Findings) -> dict[str, str]:
    found = {}
    for name, value in values.items():
        known = catalogue.find(name)
        oid = known.oid if known else catalogue.normal_oid(name)
        if not oid.startswith(catalogue.OID_PREFIX):
            hint = suggest(name, catalogue.CATALOGUE)
            findings.fault((*place, name), f"is neither in the catalogue nor an OID; {hint}")
        elif not isinstance(value or "", str) or not (value or "").isprintable():
            findings.fault((*place, name), "must be one line of plain text")
        elif value:
            found[oid] = value
    return found
