"""`logout`: ends the session in this browser, and for every copy of its cookie."""

from functools import partial

from bundid_gate.exchange import Decision, Deferred, Reply
from bundid_gate.login.site import Call, Site
from bundid_gate.observe.audit import audit
from bundid_gate.pages.replies import redirect
from bundid_gate.session.cookies import clear_cookie
from bundid_gate.store.interface import StoreUnavailable


def logout(site: Site, call: Call) -> Decision:
    if call.request.method != "POST":
        action = site.settings.endpoint_path("logout")
        return site.pages.page(call.request, "logout", leads_to=_landing(site), action=action)
    site.refuse_other_sites(call.request)
    return Deferred(partial(_end, site, call))


def logged_out(site: Site, call: Call) -> Decision:
    # Found in the history after a later login, this page must not claim what is not so.
    return logout(site, call) if call.live_visit else site.pages.page(call.request, "logged-out")


def _end(site: Site, call: Call, _body: bytes | None) -> Reply:
    reply = redirect(_landing(site))
    if call.visit:
        session = call.visit.session
        audit("logout", "requested", idp=session.idp)
        try:
            site.sessions.ended.end(session.id, session.forgotten_at)
        except StoreUnavailable as refusal:
            reply = site.refusals.reply(call.request, refusal, page="logout-unconfirmed")
    names = site.sessions.names
    reply.headers += map(clear_cookie, [*names.identity, names.activity, names.last_login])
    reply.headers += site.pending.clear(call.cookies)
    return reply


def _landing(site: Site) -> str:
    return site.settings.logout_url or site.settings.endpoint_url("logged-out")
