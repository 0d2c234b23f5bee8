"""From cookies to a session and the level that it holds, and back."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from bundid_gate import limits
from bundid_gate.cache import BoundedCache
from bundid_gate.config.load import Config
from bundid_gate.exchange import Clock, Header
from bundid_gate.refusal import Reason, Refusal
from bundid_gate.session.cookies import LONGEST_VALUE, Names, clear_cookie, set_cookie
from bundid_gate.session.ended import EndedSessions
from bundid_gate.session.model import Activity, Session, level_ends, level_held
from bundid_gate.session.seal import Seal

_REWRITE_SECONDS = 15


class _Standing(NamedTuple):
    """What an activity cookie shows, until `ends`."""

    cookie: bytes | None
    activity: Activity
    level: int
    ends: float


@dataclass(slots=True, repr=False)
class Known:
    """An identity cookie that was opened, and work done for it that can be used again.

    Nothing here decides by itself: times and logouts are checked anew for each request.
    """

    session: Session
    forgotten_at: int
    read: _Standing
    """The activity cookie that was opened last. Junk is not kept, as it can be of any size."""
    written: _Standing | None = None
    """The Set-Cookie value that was made last."""
    grants: dict[Any, Any] = field(default_factory=dict)
    passed_with: bytes = b""
    """The Cookie header under which its last yes is kept."""


@dataclass(slots=True, repr=False)
class Visit:
    """A session as one request shows it."""

    known: Known
    session: Session
    activity: Activity
    level: int
    """0 if the session has run out, and only tells who this was."""
    level_ends: float


class Sessions:
    def __init__(self, config: Config, ended: EndedSessions, clock: Clock) -> None:
        site, secrets = config.settings.public_url, config.keys.session
        self.names = Names(config.settings.public_path)
        self.ended = ended
        self._clock = clock
        self._idps = config.settings.idps
        self._spans = config.lifetimes
        self._identity_seal = Seal(secrets, site, "identity", clock)
        self._activity_seal = Seal(secrets, site, "activity", clock)
        self._known = BoundedCache[bytes, Known](limits.CACHED_SESSIONS)
        self._rewrite_after = max(1, min(_REWRITE_SECONDS, self._spans[4].idle // 20))

    def visit(self, cookies: dict[bytes, bytes], now: float) -> Visit | None:
        sealed = cookies.get(self.names.identity[0])
        if not sealed:
            return None
        if len(sealed) == LONGEST_VALUE:
            sealed = b"".join(cookies.get(name, b"") for name in self.names.identity)
        known = self._known.get(sealed) or self._open(sealed)
        if known is None or self._is_over(known, now):
            return None
        cookie, activity, level, ends = known.read
        if (sent := cookies.get(self.names.activity)) != cookie or now >= ends or not level:
            _, activity, level, ends = self._read_activity(known, sent, now)
        return Visit(known, known.session, activity, level, ends)

    def touch(self, visit: Visit, now: float, *, always: bool = False) -> bytes | None:
        """Counts the request as activity. Returns a Set-Cookie value if one is due."""
        patience = 1 if always else self._rewrite_after
        if now - visit.activity.at < patience:
            return None
        written = visit.known.written
        if not written or written.level != visit.level or now - written.activity.at >= patience:
            sealed = self._activity_seal.seal(bytes([visit.level]), visit.session.id)
            activity = Activity(int(now), visit.level)
            ends = level_ends(visit.session, activity, self._spans[visit.level])
            cookie = set_cookie(self.names.activity, sealed)[1]
            written = visit.known.written = _Standing(cookie, activity, visit.level, ends)
        visit.activity, visit.level_ends = written.activity, written.ends
        return written.cookie

    def next_touch(self, visit: Visit, now: float) -> float:
        """When `touch` will next write a new cookie, or sooner."""
        return min(now, visit.activity.at) + self._rewrite_after

    def still_holds(self, visit: Visit, level: int) -> bool:
        """For an answer that lasts. Activity counts as far as this worker has seen it."""
        now, session, known = self._clock(), visit.session, visit.known
        if self.ended.has_ended(session.id, session.forgotten_at):
            return False
        if self.ended.is_failing and not self.ended.is_current(now):
            return False
        seen = [standing.activity for standing in (known.read, known.written) if standing]
        visit.activity = max(visit.activity, *seen)
        return level_held(session, visit.activity, self._spans, now)[0] >= level

    def seconds_left(self, visit: Visit, level: int, now: float) -> tuple[int, int]:
        """Until the level is lost: without more activity, and whatever the citizen does."""
        if not 0 < level <= visit.level:
            return 0, 0
        span, session = self._spans[level], visit.session
        at_most = min(session.logged_in_at + span.longest, session.ends_at)
        return int(level_ends(session, visit.activity, span) - now), int(at_most - now)

    def begin(self, session: Session) -> list[Header]:
        sealed = self._identity_seal.seal(session.to_bytes())
        names, most = self.names.identity, LONGEST_VALUE * limits.SESSION_COOKIE_PARTS
        if len(sealed) > most:
            raise Refusal(Reason.SESSION_TOO_LARGE, limit=f"session: at most {most} bytes")
        parts = [sealed[start : start + LONGEST_VALUE] for start in range(0, most, LONGEST_VALUE)]
        return [
            set_cookie(name, part) if part else clear_cookie(name)
            for name, part in zip([*names, self.names.activity], [*parts, b""], strict=True)
        ]

    def sweep(self, now: float) -> None:
        self._known.discard_if(lambda known: self._is_over(known, now))

    def _is_over(self, known: Known, now: float) -> bool:
        forgotten_at = known.forgotten_at
        return now >= forgotten_at or self.ended.has_ended(known.session.id, forgotten_at)

    def _open(self, sealed: bytes) -> Known | None:
        opened = self._identity_seal.open(sealed)
        if opened is None:
            return None
        session = Session.from_bytes(opened.content)
        if session.idp not in self._idps:
            return None
        known = Known(session, session.forgotten_at, _Standing(None, session.login, 0, 0))
        self._known.put(sealed, known)
        return known

    def _read_activity(self, known: Known, sent: bytes | None, now: float) -> _Standing:
        session = known.session
        opened = self._activity_seal.open(sent or b"", session.id)
        activity = Activity(opened.sealed_at, opened.content[0]) if opened else session.login
        standing = _Standing(sent, activity, *level_held(session, activity, self._spans, now))
        if opened or sent == known.read.cookie:
            known.read = standing
        return standing
