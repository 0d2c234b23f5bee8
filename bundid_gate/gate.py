"""The decision: a request goes on to the app, or the gate answers it."""

import os
import time
from functools import partial

from bundid_gate import limits
from bundid_gate.background import Repeater
from bundid_gate.config.load import Config, load_config
from bundid_gate.exchange import Clock, Decision, Deferred, Pass, Reply, Request
from bundid_gate.login.endpoints import Endpoints
from bundid_gate.login.rescue import Rescue, may_be_ticket
from bundid_gate.login.site import Call, Site
from bundid_gate.login.stop import Stop
from bundid_gate.observe.meter import Meter
from bundid_gate.refusal import Reason, Refusal
from bundid_gate.rules.need import Need
from bundid_gate.rules.table import spellings
from bundid_gate.session.cookies import split_cookies
from bundid_gate.session.last_pass import LastPasses
from bundid_gate.session.sessions import Visit
from bundid_gate.store.interface import StoreUnavailable

# Some frameworks route on the first two in place of the path that was judged. gunicorn takes the
# others from a proxy on loopback, and cuts SCRIPT_NAME off the path.
_PATH_OVERRIDES = (b"x-original-url", b"x-rewrite-url", b"script-name", b"path-info")
_SWEEP_SECONDS = 60


class Gate:
    """Synchronous, and safe to share between threads. `decide` itself never blocks."""

    def __init__(
        self, config: Config, clock: Clock = time.time, meter: Meter | None = None
    ) -> None:
        self.settings = config.settings
        self.site = site = Site(config, clock, meter or Meter())
        self._sessions, self._ended = site.sessions, site.sessions.ended
        self._last = LastPasses(self._ended)
        self._sweeper = Repeater(self._sweep, _SWEEP_SECONDS)
        self._rescue = Rescue(site)
        self._stop = Stop(site, self._rescue)
        self.endpoints = Endpoints(site, self._rescue)
        self.token_header = config.settings.token.header.lower().encode()
        self.forbidden_headers = frozenset(
            spelling
            for name in (self.token_header, *_PATH_OVERRIDES)
            for spelling in spellings(name)
        )
        """What no client may send to the app."""

    def start(self) -> None:
        """Begins the background work in this process. The first request does so by itself."""
        for provider in self.site.providers.values():
            provider.report()
            provider.refresher.start()
        self._sweeper.start()
        self._ended.poller.start()

    def close(self) -> None:
        for provider in self.site.providers.values():
            provider.refresher.stop()
        self._sweeper.stop()
        self._ended.poller.stop()
        self.site.store.close()

    def decide(self, request: Request) -> Decision:
        if not self._ended.poller.running:
            self.start()
        try:
            decision = self._decide(request, None)
        except Refusal as refusal:
            return self.refuse(request, refusal)
        return self._guarded(request, decision) if type(decision) is Deferred else decision

    def refuse(self, request: Request, refusal: Refusal) -> Reply:
        return self.site.refusals.reply(request, refusal)

    def _sweep(self) -> float:
        """On a quiet site, nothing else would push a citizen's data out of memory."""
        now = self.site.clock()
        self._last.sweep(now)
        self._sessions.sweep(now)
        return _SWEEP_SECONDS

    def _guarded(self, request: Request, deferred: Deferred) -> Deferred:
        def run(body: bytes | None) -> Decision:
            try:
                decision = deferred.run(body)
            except Refusal as refusal:
                return self.refuse(request, refusal)
            return self._guarded(request, decision) if type(decision) is Deferred else decision

        return Deferred(run, deferred.body_limit)

    def _decide(self, request: Request, knows_logouts: bool | None) -> Decision:
        """`knows_logouts` is None until the store has been tried for this request."""
        header, now = request.headers.get(b"cookie", b""), self.site.clock()
        if len(header) > limits.COOKIE_HEADER_BYTES:
            return self._too_many_cookies(request, header)
        need = None if self.endpoints.owns(request.path) else self.site.rules.need(request)
        if need and _is_plain(request) and (passed := self._last.find(header, need, now)):
            self.site.meter.decision(need.name, "allowed")
            return passed

        # Settled before the cookie is read, so that a logout that was just copied counts.
        if knows_logouts is None and self._ended.is_current(now):
            knows_logouts = True
        elif knows_logouts is None and self._ended.is_failing:
            knows_logouts = False
        cookies, app_cookies = split_cookies(header)
        visit = self._sessions.visit(cookies, now)

        if need is None:
            endpoint = self.endpoints.find(request)
            if knows_logouts or not endpoint.needs_store:
                return endpoint.answer(Call(request, cookies, visit, now))
            if knows_logouts is False:
                raise StoreUnavailable
            return Deferred(partial(self._catch_up, request))

        if not knows_logouts and (need.level or visit):
            if knows_logouts is None:
                return Deferred(partial(self._catch_up, request))
            if need.level:
                return self.site.refusals.reply(request, StoreUnavailable(), rule=need.name)
            visit = None
        if need.level:
            return self._protected(request, need, visit, app_cookies, now)
        return self._public(request, need, visit, app_cookies, now)

    def _catch_up(self, request: Request, _body: bytes | None) -> Decision:
        try:
            self._ended.catch_up()
        except StoreUnavailable:
            return self._decide(request, False)
        return self._decide(request, True)

    def _protected(
        self, request: Request, need: Need, visit: Visit | None, app_cookies: bytes, now: float
    ) -> Decision:
        if visit is None or not visit.level:
            return self._stop(
                request, need, Reason.LOGIN_REQUIRED, visit.session if visit else None
            )
        if reason := need.unmet(visit.session, visit.level):
            return self._stop(request, need, reason, visit.session)
        is_websocket = request.is_websocket
        if is_websocket and not self._is_own_socket(request):
            return self.site.refusals.reply(request, Refusal(Reason.FOREIGN_ORIGIN), rule=need.name)
        shown_until = visit.level_ends  # By the cookies that came, not the one that is now set.
        passed = self._pass(need, visit, app_cookies, now, is_activity=not is_websocket)
        if _is_plain(request):
            until = min(int(shown_until), self._sessions.next_touch(visit, now))
            self._last.keep(request.headers[b"cookie"], need, visit.known, passed, now, until)
        elif request.method == "POST" and may_be_ticket(request):
            return self._rescue.redeem(request, visit.session, passed)
        return passed

    def _public(
        self, request: Request, need: Need, visit: Visit | None, app_cookies: bytes, now: float
    ) -> Pass:
        if (
            visit is None
            or not visit.level
            or need.idp not in (None, visit.session.idp)
            or (request.is_websocket and not self._is_own_socket(request))
        ):
            self.site.meter.decision(need.name, "public")
            return Pass(None, app_cookies, False)
        # A cookie on every image and style sheet would keep caches from holding them.
        return self._pass(need, visit, app_cookies, now, is_activity=request.is_navigation)

    def _pass(
        self, need: Need, visit: Visit, app_cookies: bytes, now: float, *, is_activity: bool
    ) -> Pass:
        cookie = self._sessions.touch(visit, now) if is_activity else None
        grant = self.site.issuer.grant(visit, need.forward, now)
        self.site.meter.decision(need.name, "allowed" if need.level else "public")
        still_allowed = partial(self._sessions.still_holds, visit, need.level or 1)
        return Pass(grant, app_cookies, need.level > 0, cookie, still_allowed)

    def _is_own_socket(self, request: Request) -> bool:
        # A page of any site may open a WebSocket, and read from it.
        return request.header(b"origin") == self.settings.origin

    def _too_many_cookies(self, request: Request, header: bytes) -> Reply:
        limit = f"Cookie header: at most {limits.COOKIE_HEADER_BYTES} bytes"
        reply = self.refuse(request, Refusal(Reason.HEADERS_TOO_LARGE, limit=limit))
        # If unfinished logins filled the header, the next request will fit.
        reply.headers += self.site.pending.clear(split_cookies(header)[0])
        return reply


def _is_plain(request: Request) -> bool:
    """Whether its rule and its cookies alone decide."""
    return request.method == "GET" and not request.is_websocket


def gate_for(config: str | os.PathLike[str] | Gate) -> Gate:
    return config if isinstance(config, Gate) else Gate(load_config(config))
