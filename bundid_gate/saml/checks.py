"""The checks on a response, run so that `inspect` can list them."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from bundid_gate.refusal import Reason, Refusal
from bundid_gate.saml.xml import timestamp


@dataclass(frozen=True, slots=True)
class Outcome:
    name: str
    expected: str
    received: str
    failure: Reason | None


class Checks:
    """Raises at the first check that fails."""

    def __init__(self) -> None:
        self.outcomes: list[Outcome] = []

    def that(
        self, name: str, holds: bool, reason: Reason, expected: object, received: object
    ) -> None:
        outcome = Outcome(name, str(expected), str(received), None if holds else reason)
        self.outcomes.append(outcome)
        if not holds:
            self.fail(Refusal(reason, name))

    def fail(self, refusal: Refusal) -> None:
        raise refusal

    def equal(self, name: str, expected: str, received: str | None, reason: Reason) -> None:
        self.that(name, received == expected, reason, expected, received or "nothing")

    def not_before(self, name: str, earliest: float, received: float, reason: Reason) -> None:
        expected = f"after {timestamp(earliest)}"
        self.that(name, received > earliest, reason, expected, timestamp(received))

    def not_after(self, name: str, latest: float, received: float, reason: Reason) -> None:
        expected = f"by {timestamp(latest)}"
        self.that(name, received <= latest, reason, expected, timestamp(received))

    @contextmanager
    def step(self, name: str, expected: str) -> Iterator[None]:
        """Records work that raises its own refusal, and without which nothing can follow."""
        try:
            yield
        except Refusal as refusal:
            received = refusal.detail or "nothing"
            self.outcomes.append(Outcome(name, expected, received, refusal.reason))
            raise
        self.outcomes.append(Outcome(name, expected, "as expected", None))


@dataclass(frozen=True, slots=True, kw_only=True)
class Expected:
    """What this login's response must say."""

    issuer: str
    audience: str
    acs_url: str
    request_id: str
    requested_at: float
    now: float
    clock_skew: float
    allow_unencrypted: bool = False
