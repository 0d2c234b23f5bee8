"""A real front proxy, between a gate and an app that both run in the test's own process."""

import asyncio
from contextlib import ExitStack
from types import SimpleNamespace

import pytest
from starlette.responses import PlainTextResponse, StreamingResponse
from starlette.websockets import WebSocket

from bundid_gate.proxy.server import GateServer, Server
from tests.support.clock import Clock
from tests.support.recipes import FRONTS, Recipes
from tests.support.servers import echo, serving
from tests.support.service import SETTINGS, Service

ROUTES = [
    *SETTINGS["routes"],
    {"path": "/parken", "loa": 3, "require": {"postalCode": {"one_of": ["51147"]}}},
]


async def app(scope, receive, send):
    if scope["type"] == "websocket":
        socket = WebSocket(scope, receive, send)
        await socket.accept()
        await socket.send_json([await socket.receive_text(), dict(socket.headers)])
        await socket.close()
    elif scope["path"].endswith("/own"):
        answer = PlainTextResponse("the app says no", 403, {"Cache-Control": "max-age=5"})
        answer.set_cookie("one", "1")
        answer.set_cookie("two", "2")
        await answer(scope, receive, send)
    elif scope["path"].endswith("/events"):
        await StreamingResponse(_one_event(), media_type="text/event-stream")(scope, receive, send)
    else:
        await echo(scope, receive, send)


async def _one_event():
    yield b"data: first\n\n"
    await asyncio.Event().wait()


@pytest.fixture(scope="module")
def behind_fronts(tmp_path_factory):
    service = Service(tmp_path_factory.mktemp("fronts") / "service", Clock(), routes=ROUTES)
    questions = []

    def noting(gate):
        async def noted(scope, receive, send):
            questions.append({name.decode(): v.decode("latin-1") for name, v in scope["headers"]})
            await gate(scope, receive, send)

        return noted

    with ExitStack() as stack:
        gate_port = stack.enter_context(serving(GateServer(service.gate(), noting)))
        app_port = stack.enter_context(serving(Server(app, ws="websockets-sansio")))
        yield SimpleNamespace(service=service, questions=questions, app=app_port, gate=gate_port)


@pytest.fixture(scope="module", params=FRONTS)
def front(request, behind_fronts, tmp_path_factory):
    """Has the front proxy's `name`, the `service`, and the headers of the `questions` so far."""
    recipes = Recipes(tmp_path_factory.mktemp(request.param), behind_fronts.app, behind_fronts.gate)
    with recipes.run_front(request.param) as behind_fronts.service.port:
        yield SimpleNamespace(name=request.param, **vars(behind_fronts))
