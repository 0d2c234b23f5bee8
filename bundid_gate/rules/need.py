"""What a request needs of a session."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import reduce
from typing import Protocol, Self

from bundid_gate.bundid.attributes import PROVED_BY
from bundid_gate.bundid.methods import find_method
from bundid_gate.config.attributes import Wanted
from bundid_gate.refusal import Reason, Refusal
from bundid_gate.saml.assertion import Stated


class Login(Protocol):
    @property
    def idp(self) -> str: ...

    @property
    def asked(self) -> frozenset[str]: ...

    @property
    def attributes(self) -> Mapping[str, Stated]: ...


@dataclass(frozen=True, slots=True)
class Condition:
    oid: str
    one_of: frozenset[str] | None
    verified: int
    ignores_case: bool
    """An ID card gives KÖLN where a person typed Köln. In a directory, case can matter."""

    def holds(self, attributes: Mapping[str, Stated]) -> bool:
        stated = attributes.get(self.oid)
        if stated is None or stated.level < self.verified:
            return False
        values = map(str.casefold, stated.values) if self.ignores_case else stated.values
        return self.one_of is None or not self.one_of.isdisjoint(values)


@dataclass(frozen=True, slots=True, kw_only=True)
class Need:
    name: str
    """The rule, for logs and metrics. Unlike a request's path, it holds nothing personal."""
    level: int
    """0 for a public route."""
    idp: str | None
    """None only on a public route that takes any provider's session."""
    ask: frozenset[str]
    """The OIDs that the login must have asked for."""
    forward: frozenset[Wanted]
    conditions: frozenset[Condition] = frozenset()
    methods: frozenset[str] | None = None

    def and_also(self, other: Self) -> Self:
        """The stricter of two needs in every respect."""
        if other is self:
            return self
        high, low = sorted((self, other), key=_rank)
        if high.level and not low.level:
            # What a public rule shows to anyone with a session sets no limit.
            return high
        if high.idp and low.idp and high.idp != low.idp:
            raise Refusal(Reason.PATH_AMBIGUOUS, "its readings need different identity providers")
        methods = (
            high.methods if low.methods is None else low.methods & (high.methods or low.methods)
        )
        if methods is not None and not methods:
            raise Refusal(Reason.PATH_AMBIGUOUS, "its readings need different ways of logging in")
        return replace(
            high,
            idp=high.idp or low.idp,
            ask=high.ask | low.ask,
            forward=high.forward & low.forward,
            conditions=high.conditions | low.conditions,
            methods=methods,
        )

    def unmet(self, login: Login, level: int) -> Reason | None:
        """Why a session that holds this level may not pass a protected route."""
        if login.idp != self.idp:
            return Reason.OTHER_IDP_REQUIRED
        if level < self.level:
            return Reason.STEP_UP_REQUIRED
        if not self.ask <= login.asked:
            return Reason.MORE_ATTRIBUTES_REQUIRED
        if self.methods is not None and method_of(login.attributes) not in self.methods:
            return Reason.OTHER_METHOD_REQUIRED
        for condition in self.conditions:
            if not condition.holds(login.attributes):
                return Reason.REQUIREMENT_NOT_MET
        return None


def strictest(needs: list[Need]) -> Need:
    # The highest first, so that public rules that disagree do not count beside a protected one.
    return needs[0] if len(needs) == 1 else reduce(Need.and_also, sorted(needs, key=_rank))


def _rank(need: Need) -> tuple[int, str]:
    return -need.level, need.name


def method_of(attributes: Mapping[str, Stated]) -> str | None:
    stated = attributes.get(PROVED_BY)
    return find_method(stated.values[0]) if stated and len(stated.values) == 1 else None
