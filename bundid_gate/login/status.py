"""`session`: what the session has left, for front ends; `logged-in` says so to people."""

from bundid_gate.bundid.levels import class_reference
from bundid_gate.exchange import Reply
from bundid_gate.login.site import Call, Site
from bundid_gate.pages.replies import as_json, redirect


def session_status(site: Site, call: Call) -> Reply:
    """The times are those of the level that `next` and `loa` ask for, or else of the one held."""
    request, visit = call.request, call.live_visit
    need = site.addresses.need_in(request)
    required = need.level if request.parameters().keys() & {"next", "loa"} else 0
    cookie = None
    if request.method == "POST":
        site.refuse_other_sites(request)
        cookie = site.sessions.touch(visit, call.now, always=True) if visit else None
    held = visit.level if visit else 0
    level = required or held
    left = most = 0
    if visit and (not required or need.idp in (None, visit.session.idp)):
        left, most = site.sessions.seconds_left(visit, level, call.now)
    page = site.addresses.next_in(request)
    reply = as_json(
        200,
        {
            "loa": held,
            "acr": class_reference(held) if held else None,
            "required_loa": required,
            "seconds_left": left,
            "max_seconds_left": most,
            "idle_seconds": int(site.config.lifetimes[level].idle) if level else 0,
            "login_url": site.addresses.login_url(page, level),
            "new_tab_login_url": site.addresses.login_url(
                site.addresses.logged_in, level, f"GET {page}"
            ),
        },
    )
    if cookie:
        reply.headers.append((b"set-cookie", cookie))
    return reply


def logged_in(site: Site, call: Call) -> Reply:
    if not call.live_visit:
        return redirect(site.settings.endpoint_url("logged-out"))
    return site.pages.page(call.request, "logged-in")
