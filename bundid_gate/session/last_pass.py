"""Each session's last yes, for as long as deciding anew would give the same one."""

from typing import NamedTuple

from bundid_gate import limits
from bundid_gate.cache import BoundedCache
from bundid_gate.exchange import Pass
from bundid_gate.rules.need import Need
from bundid_gate.session.ended import EndedSessions
from bundid_gate.session.sessions import Known

_LONGEST_HEADER = 4096


class _Kept(NamedTuple):
    passed: Pass
    need: Need
    session_id: str
    forgotten_at: int
    since: float
    until: float


class LastPasses:
    """By the whole Cookie header. The time and the ended sessions are checked at each use."""

    def __init__(self, ended: EndedSessions) -> None:
        self._ended = ended
        self._kept = BoundedCache[bytes, _Kept](limits.CACHED_SESSIONS)

    def find(self, header: bytes, need: Need, now: float) -> Pass | None:
        if kept := self._kept.get(header):
            passed, kept_for, session_id, forgotten_at, since, until = kept
            if (
                kept_for is need
                and since <= now < until
                and self._ended.is_current(now)
                and not self._ended.has_ended(session_id, forgotten_at)
            ):
                return passed
        return None

    def keep(
        self, header: bytes, need: Need, known: Known, passed: Pass, since: float, until: float
    ) -> None:
        if len(header) <= _LONGEST_HEADER:
            self._kept.discard(known.passed_with)
            known.passed_with = header
            kept = _Kept(passed, need, known.session.id, known.forgotten_at, since, until)
            self._kept.put(header, kept)

    def sweep(self, now: float) -> None:
        self._kept.discard_if(lambda kept: now >= kept.until)
