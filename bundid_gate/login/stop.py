"""What happens to a request whose session does not meet its rule."""

from functools import partial

from bundid_gate import limits
from bundid_gate.exchange import Decision, Deferred, Reply, Request
from bundid_gate.login.addresses import next_too_long
from bundid_gate.login.rescue import Rescue
from bundid_gate.login.site import Site
from bundid_gate.refusal import Reason, Refusal
from bundid_gate.rules.need import Need
from bundid_gate.session.model import Session
from bundid_gate.store.interface import StoreUnavailable


class Stop:
    def __init__(self, site: Site, rescue: Rescue) -> None:
        self._site, self._rescue = site, rescue

    def __call__(
        self, request: Request, need: Need, reason: Reason, session: Session | None
    ) -> Decision:
        """`session` says who this is or was, even if it has run out."""
        addresses = self._site.addresses
        can_log_in = reason != Reason.REQUIREMENT_NOT_MET
        if request.method not in ("GET", "HEAD") and request.is_navigation:
            is_known = session is not None and session.idp == need.idp
            if can_log_in and session and is_known and self._rescue.can_keep(request, session):
                keep = partial(self._keep, request, need, reason, session)
                return Deferred(keep, self._site.settings.rescue.max_bytes)
            return self._reply(request, need, Refusal(reason), addresses.referrer(request))

        refusal, page = Refusal(reason), addresses.of(request)
        if len(page) > limits.NEXT_BYTES:
            page = addresses.home
            if can_log_in and request.is_navigation:
                refusal, can_log_in = next_too_long(), False
        return self._reply(request, need, refusal, page, send_on=can_log_in)

    def _keep(
        self, request: Request, need: Need, reason: Reason, session: Session, body: bytes | None
    ) -> Reply:
        try:
            form = None if body is None else self._rescue.keep(request, session, body)
        except StoreUnavailable:
            form = None
        refusal = Refusal(reason, "the form is kept" if form else "the form could not be kept")
        page = self._site.addresses.referrer(request)
        return self._reply(request, need, refusal, page, form=form or "", send_on=bool(form))

    def _reply(
        self,
        request: Request,
        need: Need,
        refusal: Refusal,
        page: str,
        *,
        form: str = "",
        send_on: bool = False,
    ) -> Reply:
        addresses = self._site.addresses
        path, method = addresses.path_of(request), self._site.rules.methods_of(request)
        is_same = method == "GET" and page.partition("?")[0] == path
        then = "" if is_same or len(method + path) > limits.NEXT_BYTES else f"{method} {path}"
        # Logging in at the same level would bring the same attributes, so ask for what they lack.
        level = max([need.level, *(condition.verified for condition in need.conditions)])
        level = level if refusal.reason == Reason.REQUIREMENT_NOT_MET else need.level
        return self._site.refusals.reply(
            request,
            refusal,
            rule=need.name,
            level=level,
            login_url=addresses.login_url(page, level, then, form),
            send_on=send_on,
        )
