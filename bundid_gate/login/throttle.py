"""A bound on the RSA work that anyone can ask for."""

import threading

from bundid_gate.exchange import Clock
from bundid_gate.refusal import Reason, Refusal

_BURST_SECONDS = 8


class Throttle:
    """Token buckets: one for strangers, and one for those who have a session and step up."""

    def __init__(self, per_second: float, clock: Clock) -> None:
        self._rate, self._clock = per_second, clock
        self._burst = max(1, per_second * _BURST_SECONDS)
        self._buckets = dict.fromkeys((False, True), (self._burst, clock()))
        self._lock = threading.Lock()

    def take(self, *, is_known: bool = False) -> None:
        with self._lock:
            tokens, counted_at = self._buckets[is_known]
            now = self._clock()
            tokens = min(self._burst, tokens + max(0, now - counted_at) * self._rate)
            self._buckets[is_known] = (tokens - 1 if tokens >= 1 else tokens), now
        if tokens < 1:
            raise Refusal(Reason.TOO_MANY_LOGINS, limit=f"logins: at most {self._rate:g} a second")
