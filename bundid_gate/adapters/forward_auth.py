"""The gate as the service that a front proxy asks about each request."""

import re
from time import perf_counter

from starlette.types import Receive, Scope, Send

from bundid_gate.adapters.answer import PRIVATE
from bundid_gate.adapters.runner import Runner, request_of, send_reply
from bundid_gate.exchange import Decision, Deferred, Header, Pass, Reply, Request, join_headers
from bundid_gate.gate import Gate
from bundid_gate.refusal import Reason, Refusal

# The headers by which front proxies name the method and the address of the original request.
_NAMINGS = (
    (b"x-forwarded-method", b"x-forwarded-uri"),
    (b"x-original-method", b"x-original-uri"),
    (b"x-original-method", b"x-original-url"),
)
_ORIGIN = re.compile(rb"\Ahttps?://[^/?#\\]*(?=/)")
_SPACE = ord(" ")
_UNREMOVABLE = "a header could pass for the token or the path; let the front proxy drop it"


class ForwardAuth:
    """`auth` gives the whole decision.

    nginx takes only a status from its question. It asks `auth-status`, and after a no it passes
    the request to `auth-refusal`, which never gives a token.
    """

    def __init__(self, gate: Gate) -> None:
        self._gate, self._runner = gate, Runner(gate)
        self._questions = {
            path: name
            for name in ("auth", "auth-status", "auth-refusal")
            for path in gate.endpoints.forms(gate.settings.endpoint_path(name))
        }
        # The answer replaces the token header, and `_original` holds X-Original-URL to the path
        # that is judged. No answer can keep the other forbidden headers from the app.
        self._unremovable = gate.forbidden_headers - {gate.token_header, b"x-original-url"}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        asked = request_of(scope)
        question = self._questions.get(asked.path)
        judged, decision = self._decide(question, asked)
        decision = await self._runner.settle(judged, decision, receive)
        await send_reply(scope, send, self._reply(question, judged, decision))

    def at_once(self, target: bytes, headers: list[Header]) -> Reply | None:
        """The same answer to a GET, if it is a question and nothing has to be waited for."""
        question, started = self._questions.get(target), perf_counter()
        if question is None:
            return None
        asked = Request("GET", target, b"", join_headers(headers))
        judged, decision = self._decide(question, asked)
        if isinstance(decision, Deferred):
            return None
        reply = self._reply(question, judged, decision)
        self._gate.site.meter.latency(perf_counter() - started)
        return reply

    def _decide(self, question: str | None, request: Request) -> tuple[Request, Decision]:
        """The request that is judged, and the decision on it."""
        try:
            if question:
                request.wants_reason = question != "auth-status"
                request = _original(request)
                if not self._unremovable.isdisjoint(request.headers):
                    raise Refusal(Reason.REQUEST_MALFORMED, _UNREMOVABLE)
            elif not self._gate.endpoints.owns(request.path):
                raise Refusal(Reason.NOT_FOUND, "without upstream, the gate forwards nothing")
        except Refusal as refusal:
            return request, self._gate.refuse(request, refusal)
        return request, self._gate.decide(request)

    def _reply(self, question: str | None, judged: Request, decision: Pass | Reply) -> Reply:
        if isinstance(decision, Pass):
            if question in ("auth", "auth-status"):
                return self._allow(decision)
            detail = "the request was refused a moment ago, and would pass now"
            return self._gate.refuse(judged, Refusal(Reason.BUSY, detail))
        if (
            question == "auth"
            and decision.status == 303
            and b"x-forwarded-uri" not in judged.headers
        ):
            decision.status = 401  # nginx would take a redirect for a fault.
            decision.headers.append((b"www-authenticate", b"Bearer"))
        return decision

    def _allow(self, passed: Pass) -> Reply:
        # Sent even if empty, or the front proxy would keep what the client sent.
        headers = [
            (self._gate.token_header, passed.grant.token if passed.grant else b""),
            (b"cookie", passed.app_cookies),
            (b"cache-control", b"no-store"),
        ]
        if passed.protected:
            headers.append((b"x-bundid-cache-control", PRIVATE))
        if passed.set_cookie:
            headers.append((b"set-cookie", passed.set_cookie))
        return Reply(200, headers)


def _original(asked: Request) -> Request:
    """A front proxy sets its own naming and passes the client's on, so all must agree."""
    headers = asked.headers
    methods, addresses, is_named = set(), set(), False
    for method_header, address_header in _NAMINGS:
        if (method := headers.get(method_header)) is not None:
            methods.add(method)
        if (address := headers.get(address_header)) is not None:
            addresses.add(address if address.startswith(b"/") else _ORIGIN.sub(b"", address))
            is_named |= method is not None
    if not is_named:
        raise Refusal(Reason.ORIGINAL_REQUEST_UNKNOWN, "no pair of headers names it")
    method, address = methods.pop(), addresses.pop()
    # A header that was sent twice arrives here joined by a comma and a space.
    if methods or addresses or _SPACE in address or not method.replace(b"-", b"").isalpha():
        raise Refusal(Reason.ORIGINAL_REQUEST_UNKNOWN, "the headers that name it disagree")
    path, _, query = address.partition(b"?")
    return Request(
        method.decode().upper(),
        path,
        query,
        headers,
        has_body=False,
        wants_reason=asked.wants_reason,
    )
