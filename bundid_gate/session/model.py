"""A session, and how its level decays."""

import sys
from collections.abc import ItemsView, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, Self

from bundid_gate.config.lifetimes import Span
from bundid_gate.saml.assertion import Stated
from bundid_gate.session.packing import pack, unpack

# For this long after its end, a session still says whose form is to be rescued.
RECOGNITION_SECONDS = 3600


class Activity(NamedTuple):
    at: int
    level: int
    """The level that was still held at that time."""


@dataclass(frozen=True, slots=True, kw_only=True, repr=False)
class Session:
    """What one login established. Never changed: a step-up makes a new one."""

    id: str
    idp: str
    subject: str
    level: int
    logged_in_at: int
    ends_at: int
    """Fixed at login, so that lengthening the settings revives nothing."""
    asked: frozenset[str]
    attributes: Mapping[str, Stated]
    """By OID."""

    @property
    def forgotten_at(self) -> int:
        return self.ends_at + RECOGNITION_SECONDS

    @property
    def login(self) -> Activity:
        """The last activity, unless a cookie shows a later one."""
        return Activity(self.logged_in_at, self.level)

    def to_bytes(self) -> bytes:
        facts = [self.id, self.idp, self.subject, self.level, self.logged_in_at, self.ends_at]
        stated = dict(self.attributes.items())
        return pack([*facts, {oid: stated.get(oid) for oid in sorted(self.asked)}])

    @classmethod
    def from_bytes(cls, packed: bytes) -> Self:
        session_id, idp, subject, level, logged_in_at, ends_at, asked = unpack(packed)
        return cls(
            id=session_id,
            idp=sys.intern(idp),
            subject=subject,
            level=level,
            logged_in_at=logged_in_at,
            ends_at=ends_at,
            asked=_shared_set(tuple(asked)),
            attributes=_PackedAttributes(packed),
        )


class _PackedAttributes(Mapping[str, Stated]):
    """A seventh of the memory. Only those that were looked up by name stay unpacked."""

    __slots__ = ("_looked_up", "_packed")

    def __init__(self, packed: bytes) -> None:
        self._packed = packed
        self._looked_up: dict[str, Stated | None] = {}

    def __getitem__(self, oid: str) -> Stated:
        if oid not in self._looked_up:
            self._looked_up[oid] = self._all().get(oid)
        if (stated := self._looked_up[oid]) is None:
            raise KeyError(oid)
        return stated

    def __iter__(self) -> Iterator[str]:
        return iter(self._all())

    def __len__(self) -> int:
        return len(self._all())

    def items(self) -> ItemsView[str, Stated]:
        return self._all().items()

    def _all(self) -> dict[str, Stated]:
        asked = unpack(self._packed)[-1]
        return {oid: Stated(tuple(stated[0]), stated[1]) for oid, stated in asked.items() if stated}


@lru_cache(maxsize=256)
def _shared_set(oids: tuple[str, ...]) -> frozenset[str]:
    """Thousands of cached sessions asked for the same few sets."""
    return frozenset(oids)


def level_ends(session: Session, activity: Activity, span: Span) -> float:
    return min(session.logged_in_at + span.longest, activity.at + span.idle, session.ends_at)


def level_held(
    session: Session, activity: Activity, spans: dict[int, Span], now: float
) -> tuple[int, float]:
    """The level held now and when it ends without more activity; level 0 if none is."""
    for level in range(min(session.level, activity.level), 0, -1):
        ends = level_ends(session, activity, spans[level])
        if now < ends:
            return level, ends
    return 0, now
