"""Ways of logging in, and what each makes known of a person."""

import base64
import hashlib
import uuid
from typing import NamedTuple
from urllib.parse import urlsplit

from bundid_gate.bundid.attributes import BPK2, CATALOGUE, MAILBOX, PROVED_BY
from bundid_gate.bundid.levels import class_reference
from bundid_gate.bundid.methods import offered
from bundid_gate.saml.assertion import Stated
from bundid_gate.simulator.personas import Persona


class Way(NamedTuple):
    method: str
    level: int
    is_temporary: bool = False


WAYS = {
    "Benutzername": Way("Benutzername", 1),
    "Elster": Way("Elster", 3),
    "eIDAS": Way("eIDAS", 3),
    "eID": Way("eID", 4),
    "temporary": Way("eID", 4, is_temporary=True),
}


def _oids(names: str) -> frozenset[str]:
    return frozenset(CATALOGUE[name].oid for name in names.split())


_TYPED_IN = _oids("mail DeMail telephoneNumber gender")
_OF_THE_ACCOUNT = _TYPED_IN | {BPK2, MAILBOX}
_PRINTED = _oids("givenName surname birthName placeOfBirth postalAddress localityName")


def ways_for(level: int, switches: dict[str, bool]) -> dict[str, Way]:
    # We know no level for the other methods. One that is asked for by name gets the level asked.
    ways = WAYS | {m: Way(m, level) for m, on in switches.items() if on and m not in WAYS}
    # Some European identities reach level 3, and some level 4.
    ways["eIDAS"] = Way("eIDAS", max(level, WAYS["eIDAS"].level))
    methods = offered(switches)
    return {name: way for name, way in ways.items() if way.level >= level and way.method in methods}


def known_of(persona: Persona, way: Way, entity_id: str) -> dict[str, Stated]:
    # As at BundID, a person has another identifier at each host.
    digest = hashlib.sha256(f"{persona.id} {urlsplit(entity_id).hostname}".encode()).digest()
    identifier = base64.urlsafe_b64encode(digest).decode().rstrip("=")
    mailbox = uuid.uuid5(uuid.NAMESPACE_URL, persona.id)
    known = {}
    for oid, value in ({BPK2: identifier, MAILBOX: str(mailbox)} | persona.values).items():
        if way.method == "eID" and oid in _PRINTED:
            value = value.replace("ß", "ẞ").upper()
        level = 1 if oid in _TYPED_IN else 2 if oid in _OF_THE_ACCOUNT else way.level
        if value and not (way.is_temporary and oid in _OF_THE_ACCOUNT):
            known[oid] = Stated((value,), level)
    known[PROVED_BY] = Stated((way.method,), 0)
    known[CATALOGUE["EID-CITIZEN-QAA-LEVEL"].oid] = Stated((class_reference(way.level),), 0)
    return known
