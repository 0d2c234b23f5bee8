"""The gate as ASGI middleware."""

import asyncio
import os
from collections.abc import Awaitable

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from bundid_gate.adapters.answer import additions
from bundid_gate.adapters.lasting import Lasting
from bundid_gate.adapters.runner import Runner, request_of, send_reply
from bundid_gate.exchange import Header, Pass, Reply
from bundid_gate.gate import Gate, gate_for

_BODY_HEADERS = (b"content-type", b"content-length", b"transfer-encoding", b"expect")


class GatedApp:
    """Hands the app the token."""

    _hands_identity = False

    def __init__(self, app: ASGIApp, gate: Gate) -> None:
        self.app = app
        self._gate, self._runner = gate, Runner(gate)
        self._replaced_headers = gate.forbidden_headers | {b"cookie"}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self.app(scope, receive, send)
            return
        request = request_of(scope)
        passed = self._gate.decide(request)
        if not isinstance(passed, Pass):
            passed = await self._runner.settle(request, passed, receive)
            if isinstance(passed, Reply):
                await send_reply(scope, send, passed)
                return
        scope = self._scope_for(scope, passed)
        if passed.form:
            receive = _replaying(passed.form[1], receive)
        if passed.still_allowed is None:
            await self.app(scope, receive, send)
            return

        still_allowed = passed.still_allowed
        lasting: Lasting | None = None
        if scope["type"] == "websocket":
            lasting = Lasting(still_allowed, send)
            receive = lasting.receiving(receive)

        # Quoted, or the subscript would be worked out for each request.
        def answer(message: Message) -> "Awaitable[None]":
            nonlocal lasting
            if message["type"] == "http.response.start":
                headers = list(message.get("headers", ()))
                added, is_event_stream = additions(headers, passed)
                message = {**message, "headers": headers + added}
                if is_event_stream:
                    lasting = Lasting(still_allowed, send)
            return lasting.send(message) if lasting else send(message)

        try:
            await self.app(scope, receive, answer)
        except asyncio.CancelledError:
            if not lasting or not lasting.caused_cancellation():
                raise
        finally:
            if lasting:
                lasting.close()

    def _scope_for(self, scope: Scope, passed: Pass) -> Scope:
        replaced = self._replaced_headers
        headers: list[Header] = []
        for header in scope["headers"]:
            if header[0].lower() not in replaced:
                headers.append(header)
        if passed.app_cookies:
            headers.append((b"cookie", passed.app_cookies))
        if passed.grant:
            headers.append((self._gate.token_header, passed.grant.token))
        if passed.form:
            kind, body = passed.form
            headers = [header for header in headers if header[0].lower() not in _BODY_HEADERS]
            headers += [(b"content-type", kind), (b"content-length", b"%d" % len(body))]
        scope = {**scope, "headers": headers}
        if self._hands_identity:
            scope["bundid"] = passed.grant.identity if passed.grant else None
        return scope


class BundIDMiddleware(GatedApp):
    """Guards an ASGI app. The app finds an Identity, or None, in `scope["bundid"]`."""

    _hands_identity = True

    def __init__(self, app: ASGIApp, config: str | os.PathLike[str] | Gate = "gate.yaml") -> None:
        super().__init__(app, gate_for(config))


def _replaying(body: bytes, receive: Receive) -> Receive:
    messages: list[Message] = [{"type": "http.request", "body": body}]

    async def replay() -> Message:
        return messages.pop() if messages else await receive()

    return replay
