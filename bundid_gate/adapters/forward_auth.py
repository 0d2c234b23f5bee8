"""The gate as the service that a front proxy asks about each request."""

import re

from starlette.types import Receive, Scope, Send

from bundid_gate.adapters.answer import PRIVATE
from bundid_gate.adapters.runner import Runner, request_of, send_reply
from bundid_gate.exchange import Pass, Reply, Request
from bundid_gate.gate import Gate
from bundid_gate.refusal import Reason, Refusal

# The headers by which front proxies name the method and the address of the original request.
_NAMINGS = (
    (b"x-forwarded-method", b"x-forwarded-uri"),
    (b"x-original-method", b"x-original-uri"),
    (b"x-original-method", b"x-original-url"),
)
_ORIGIN = re.compile(rb"\Ahttps?://[^/?#\\]*(?=/)")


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
        request = request_of(scope)
        try:
            if question := self._questions.get(request.path):
                reply = await self._answer(question, request, receive)
            elif self._gate.endpoints.owns(request.path):
                reply = _only_reply(await self._decide(request, receive))
            else:
                raise Refusal(Reason.NOT_FOUND, "without upstream, the gate forwards nothing")
        except Refusal as refusal:
            reply = self._gate.refuse(request, refusal)
        await send_reply(scope, send, reply)

    async def _answer(self, question: str, asked: Request, receive: Receive) -> Reply:
        asked.wants_reason = question != "auth-status"
        original = _original(asked)
        if not self._unremovable.isdisjoint(asked.headers):
            detail = "a header could pass for the token or the path; let the front proxy drop it"
            return self._gate.refuse(original, Refusal(Reason.REQUEST_MALFORMED, detail))
        decision = await self._decide(original, receive)
        if isinstance(decision, Pass) and question != "auth-refusal":
            return self._allow(decision)
        reply = _only_reply(decision)
        if question == "auth" and reply.status == 303 and b"x-forwarded-uri" not in asked.headers:
            reply.status = 401  # nginx would take a redirect for a fault.
            reply.headers.append((b"www-authenticate", b"Bearer"))
        return reply

    async def _decide(self, request: Request, receive: Receive) -> Pass | Reply:
        decision = self._gate.decide(request)
        if isinstance(decision, Pass):
            return decision
        return await self._runner.settle(request, decision, receive)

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


def _only_reply(decision: Pass | Reply) -> Reply:
    if isinstance(decision, Pass):
        raise Refusal(Reason.BUSY, "the request was refused a moment ago, and would pass now")
    return decision


def _original(asked: Request) -> Request:
    """A front proxy sets its own naming and passes the client's on, so all must agree."""
    headers = asked.headers
    methods = {headers[name] for name, _ in _NAMINGS if name in headers}
    addresses = {_ORIGIN.sub(b"", headers[name]) for _, name in _NAMINGS if name in headers}
    if not any(method in headers and address in headers for method, address in _NAMINGS):
        raise Refusal(Reason.ORIGINAL_REQUEST_UNKNOWN, "no pair of headers names it")
    method, address = methods.pop(), addresses.pop()
    # A header that was sent twice arrives here joined by a comma and a space.
    if methods or addresses or b" " in address or not method.replace(b"-", b"").isalpha():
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
