"""Each worker's copy of the ended sessions, so that no ordinary request asks the store."""

import heapq
import logging
import threading
from contextlib import suppress

from bundid_gate import limits
from bundid_gate.background import Repeater
from bundid_gate.exchange import Clock
from bundid_gate.observe.meter import Meter
from bundid_gate.store.interface import PAGE, Store, StoreUnavailable

log = logging.getLogger("bundid_gate")

_POLL_SECONDS = 0.4
_TRUSTED_SECONDS = 1.5
_WAIT_SECONDS = 0.9


class EndedSessions:
    def __init__(
        self, store: Store, clock: Clock, meter: Meter, most: int = limits.ENDED_SESSIONS
    ) -> None:
        self._store, self._clock, self._meter, self._most = store, clock, meter, most
        self._ids: set[str] = set()
        self._by_expiry: list[tuple[float, str]] = []
        self._horizon = 0.0
        self._unreported: dict[str, float] = {}
        self._cursor = ""
        self._copied_at = float("-inf")
        self._failing = False
        self._copying = threading.Lock()
        self._changing = threading.Lock()
        self.poller = Repeater(self._poll, _POLL_SECONDS)

    def has_ended(self, session_id: str, until: float) -> bool:
        return session_id in self._ids or until <= self._horizon

    def is_current(self, now: float) -> bool:
        """Whether the copy is young enough to let someone in on."""
        # Another thread may have copied since the caller read the clock.
        return -_POLL_SECONDS < now - self._copied_at < _TRUSTED_SECONDS

    @property
    def is_failing(self) -> bool:
        return self._failing

    def catch_up(self) -> None:
        """For a request that finds the copy too old, such as a worker's first."""
        if not self._copying.acquire(timeout=_WAIT_SECONDS):
            raise StoreUnavailable(TimeoutError())
        try:
            if self.is_current(self._clock()):
                return
            if self._failing:
                raise StoreUnavailable
            self._copy()
        finally:
            self._copying.release()

    def end(self, session_id: str, until: float) -> None:
        """If the store is down, this raises, and the store is told as soon as it is back."""
        self._add(session_id, until)
        try:
            self._store.end_session(session_id, until)
        except StoreUnavailable:
            if len(self._unreported) < self._most:
                self._unreported[session_id] = until
            raise

    def _poll(self) -> float:
        with self._copying, suppress(StoreUnavailable):
            self._copy()
        return _POLL_SECONDS

    def _copy(self) -> None:
        try:
            for session_id, until in self._unreported.copy().items():
                self._store.end_session(session_id, until)
                del self._unreported[session_id]
            while True:
                started = self._clock()
                entries, self._cursor = self._store.ended_since(self._cursor)
                for session_id, until in entries:
                    self._add(session_id, until)
                if len(entries) < PAGE:
                    break
        except StoreUnavailable as error:
            self._note_health(error)
            raise
        self._copied_at = started
        self._note_health(None)
        self._trim(started)

    def _note_health(self, error: StoreUnavailable | None) -> None:
        if error and not self._failing:
            log.error("the store cannot be reached: %s", error.detail)
        elif self._failing and not error:
            log.info("the store is back")
        self._failing = error is not None
        self._meter.store(not self._failing)

    def _add(self, session_id: str, until: float) -> None:
        with self._changing:
            if session_id not in self._ids:
                self._ids.add(session_id)
                heapq.heappush(self._by_expiry, (until, session_id))
        if len(self._ids) > self._most:
            self._trim(self._clock())

    def _trim(self, now: float) -> None:
        """Past the bound, the sessions closest to their end all count as ended. None revives."""
        with self._changing:
            while self._by_expiry and (self._by_expiry[0][0] <= now or len(self._ids) > self._most):
                until, session_id = heapq.heappop(self._by_expiry)
                self._horizon = max(self._horizon, until)
                self._ids.remove(session_id)
