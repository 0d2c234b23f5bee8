"""`login`: sends the browser to its identity provider. Nothing is written on the server."""

import secrets
from functools import partial

from bundid_gate import limits
from bundid_gate.bundid.attributes import PROVED_BY
from bundid_gate.bundid.extension import LANGUAGES
from bundid_gate.exchange import Decision, Deferred, Reply
from bundid_gate.login.ask import plan, request_for
from bundid_gate.login.pending import Pending
from bundid_gate.login.rescue import is_form_id
from bundid_gate.login.site import Call, Site
from bundid_gate.pages.language import preferred
from bundid_gate.pages.replies import redirect
from bundid_gate.refusal import Reason, Refusal
from bundid_gate.saml.request import post_fields, redirect_url
from bundid_gate.saml.signature import RSA_PSS_SHA256, RSA_SHA256, Signer

_ALGORITHMS = {"rsa-sha256": RSA_SHA256, "rsa-pss-sha256": RSA_PSS_SHA256}
_JUST_NOW_SECONDS = 10
_FLOOD_PAUSE_SECONDS = 1


class LoginStart:
    def __init__(self, site: Site) -> None:
        self._site = site
        self._signer = Signer(site.config.keys.signing[0])

    def __call__(self, call: Call) -> Decision:
        site = self._site
        if call.request.header(b"sec-fetch-mode") == "no-cors":
            # Images that point here would push the cookies of real logins out.
            raise Refusal(Reason.REQUEST_MALFORMED, "only a page can start a login")
        try:
            site.throttle.take(is_known=call.visit is not None)
        except Refusal as refusal:
            reply = site.refusals.reply(call.request, refusal)
            # A client that waits for its answer cannot send the next request.
            reply.pause = _FLOOD_PAUSE_SECONDS
            return reply
        return Deferred(partial(self._leave, call, self._plan(call)))

    def _plan(self, call: Call) -> Pending:
        site, request, visit = self._site, call.request, call.visit
        parameters = request.parameters()
        form = parameters.get("form", "")
        if form and not is_form_id(form):
            raise Refusal(Reason.BAD_PARAMETER, "form is not a form's ID")
        held = visit.session if visit and visit.level else None
        pending = plan(site.config, site.addresses.need_in(request), call.now, held)
        provider = site.providers[pending.idp]
        if not provider.is_bundid and pending.level > max(provider.settings.levels.values()):
            raise Refusal(Reason.BAD_PARAMETER, f"loa is higher than {provider.name} reaches")
        return pending._replace(
            next=site.addresses.next_in(request),
            then=parameters.get("for", ""),
            form=form,
            replaces={visit.session.id: visit.session.forgotten_at} if visit else None,
        )

    def _leave(self, call: Call, pending: Pending, _body: bytes | None) -> Reply:
        site, state = self._site, secrets.token_hex(12)
        provider = site.providers[pending.idp]
        sso_urls = provider.trust.metadata.sso_urls
        binding: str = provider.settings.binding or next(iter(sso_urls))
        action, algorithm = sso_urls[binding], _ALGORITHMS[provider.settings.signature_algorithm]
        cookies = site.pending.begin(state, pending, call.cookies)
        message = request_for(site.config, pending, action, preferred(call.request, LANGUAGES))

        hint = self._hint(call, pending)
        automatic = not hint and not site.settings.pages.notice
        fields = None
        if binding == "post":
            fields = post_fields(message, state, self._signer, algorithm)
        else:
            action = redirect_url(message, state, self._signer, algorithm)
            if automatic:
                return redirect(action, cookies)
        reply = site.pages.page(
            call.request,
            "leave",
            leads_to=action,
            action=action,
            fields=fields,
            automatic=automatic,
            hint=hint,
            is_bundid=provider.is_bundid,
            level=pending.level,
            asked=[oid for oid in pending.ask if oid != PROVED_BY],
            fragment_cookie=site.pending.fragment_name(state).decode(),
            fragment_bytes=limits.FRAGMENT_BYTES,
            seconds=int(site.settings.session.login_timeout),
        )
        reply.headers += cookies
        return reply

    def _hint(self, call: Call, pending: Pending) -> str:
        """Something that the citizen should read before going on."""
        if pending.form:
            return "form_kept"
        # A provider that asks nothing would otherwise send the browser round and round.
        recent = self._site.recent.read(call.cookies)
        if call.now - recent.at >= _JUST_NOW_SECONDS:
            return ""
        if not call.live_visit:
            return "not_stored"
        return "asked_again" if recent.all_led_to(pending.next) else ""
