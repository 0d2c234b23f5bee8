"""`acs`: takes the identity provider's response, and begins the session."""

from functools import partial
from urllib.parse import unquote_to_bytes

from bundid_gate import limits
from bundid_gate.cache import BoundedCache
from bundid_gate.exchange import Decision, Deferred, Reply
from bundid_gate.login.accept import accept
from bundid_gate.login.pending import Pending
from bundid_gate.login.site import Call, Site
from bundid_gate.observe.audit import audit
from bundid_gate.pages.replies import redirect
from bundid_gate.refusal import Reason, Refusal
from bundid_gate.saml import xml
from bundid_gate.saml.assertion import OLDEST_MESSAGE_SECONDS
from bundid_gate.saml.checks import Checks


class LoginFinish:
    def __init__(self, site: Site) -> None:
        self._site = site
        self._attempts = BoundedCache[str, int](limits.CACHED_SESSIONS)

    def __call__(self, call: Call) -> Decision:
        if call.request.method != "POST":
            # Reached from the browser's history, or its address bar.
            return self._go_to(self._site.addresses.home)
        return Deferred(partial(self._take, call), limits.POST_BACK_BYTES)

    def _take(self, call: Call, body: bytes | None) -> Reply:
        site, state, pending = self._site, "", None
        try:
            if body is None:
                limit = f"post back: at most {limits.POST_BACK_BYTES} bytes"
                raise Refusal(Reason.BODY_TOO_LARGE, limit=limit)
            state = form_field(body, b"RelayState")
            pending = site.pending.find(state, call.cookies)
            if pending and pending.idp in site.providers:
                return self._finish(call, state, pending, form_field(body, b"SAMLResponse"))
            if page := site.recent.read(call.cookies).pages.get(state):
                return self._go_to(page)
            raise Refusal(Reason.LOGIN_UNKNOWN, "this browser has no cookie for the RelayState")
        except Refusal as refusal:
            return self._refuse(call, refusal, state, pending)

    def _finish(self, call: Call, state: str, pending: Pending, encoded: str) -> Reply:
        site, now = self._site, self._site.clock()
        expires_at = pending.started_at + site.settings.session.login_timeout
        if now >= expires_at:
            raise Refusal(Reason.LOGIN_EXPIRED)
        self._count_attempt(pending)
        session = accept(
            xml.from_base64(encoded),
            config=site.config,
            provider=site.providers[pending.idp],
            pending=pending,
            now=now,
            checks=Checks(),
        )
        cookies = site.sessions.begin(session)
        # By the request's ID, so that a second response to the same request is refused too.
        stale_at = now + OLDEST_MESSAGE_SECONDS + 2 * site.settings.clock_skew
        if not site.store.use_once(pending.request_id, max(expires_at, stale_at)):
            raise Refusal(Reason.RESPONSE_REPLAYED)

        recent = site.recent.read(call.cookies)
        replaced = (pending.replaces or {}) | recent.session
        if call.visit:
            replaced[call.visit.session.id] = call.visit.session.forgotten_at
        for session_id, until in replaced.items():
            site.sessions.ended.end(session_id, until)
        event = "step-up" if pending.replaces else "login"
        audit(event, "accepted", idp=session.idp, loa=session.level)
        site.meter.login(session.idp, session.level)

        page = pending.next
        if pending.form:
            page = f"{site.settings.endpoint_path('rescue')}?form={pending.form}"
        elif "#" not in page:
            page += site.pending.fragment(state, call.cookies)
        reply = self._go_to(page)
        reply.headers += [*cookies, site.recent.add(recent, state, page, session)]
        reply.headers += site.pending.finish(state, call.cookies)
        return reply

    def _count_attempt(self, pending: Pending) -> None:
        """A response can cost as much RSA as a login's start, which paid only for the first."""
        earlier = self._attempts.get(pending.request_id) or 0
        if earlier >= limits.ATTEMPTS_PER_LOGIN:
            limit = f"responses: at most {limits.ATTEMPTS_PER_LOGIN} for one login"
            raise Refusal(Reason.TOO_MANY_ATTEMPTS, limit=limit)
        if earlier:
            self._site.throttle.take()
        self._attempts.put(pending.request_id, earlier + 1)

    def _go_to(self, page: str) -> Reply:
        return redirect(self._site.settings.origin + page)

    def _refuse(self, call: Call, refusal: Refusal, state: str, pending: Pending | None) -> Reply:
        """The login's cookie stays: another site's junk must not spoil a login in progress."""
        site = self._site
        if pending is None:
            again = site.addresses.login_url(site.addresses.home)
            return site.refusals.reply(call.request, refusal, login_url=again)
        again = site.addresses.login_url(pending.next, pending.level, pending.then, pending.form)
        return site.refusals.reply(
            call.request,
            refusal,
            level=pending.level,
            login_url=again + site.pending.fragment(state, call.cookies),
            is_bundid=pending.idp in site.settings.active_for_idp,
        )


def form_field(body: bytes, name: bytes) -> str:
    """Empty if the form lacks it."""
    parts = (b"&" + body).split(b"&" + name + b"=", 2)
    if len(parts) > 2:
        raise xml.malformed(f"more than one {name.decode()}")
    value = parts[1].partition(b"&")[0] if len(parts) == 2 else b""
    # Base64 has a thousand of these, which the general way undoes one by one.
    for escape, sign in ((b"+", b" "), (b"%2B", b"+"), (b"%2F", b"/"), (b"%0D%0A", b"\n")):
        value = value.replace(escape, sign)
    return unquote_to_bytes(value).decode("latin-1")
