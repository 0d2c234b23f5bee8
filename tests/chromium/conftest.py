"""The demo, and variants of it, in a real browser. The simulator is on another site."""

import socket
from contextlib import ExitStack

import pytest
from playwright.sync_api import expect, sync_playwright

from bundid_gate.adapters.asgi import BundIDMiddleware
from bundid_gate.simulator.app import simulator_app
from bundid_gate.simulator.demo import Demo
from tests.chromium.citizen import PATIENCE_MS, launch_options
from tests.support.clock import Clock
from tests.support.servers import serving
from tests.support.service import PERSONAS, Service


def listener():
    return socket.create_server(("127.0.0.1", 0))


@pytest.fixture(scope="package")
def playwright():
    """Not for the whole session: while it runs, no other test can start an event loop."""
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as running:
        yield running


@pytest.fixture(scope="package")
def chromium(playwright):
    with playwright.chromium.launch(**launch_options()) as browser:
        yield browser


@pytest.fixture(scope="package")
def clock():
    return Clock()


@pytest.fixture(scope="package")
def demo(tmp_path_factory, clock):
    sockets = listener(), listener()
    demo = Demo(tmp_path_factory.mktemp("demo"), *sockets, clock)
    with serving(demo, *sockets):
        yield demo
    demo.gate.close()


@pytest.fixture
def site(tmp_path, clock, stack):
    """Runs an app behind a gate with these settings, and gives its URL."""

    def run(app, **settings):
        own, idp = listener(), listener()
        url = f"http://localhost:{own.getsockname()[1]}"
        idp_url = f"http://127.0.0.1:{idp.getsockname()[1]}"
        service = Service(tmp_path / "service", clock, idp_url, public_url=url, **settings)
        gate = service.gate()
        stack.callback(gate.close)
        stack.enter_context(serving(BundIDMiddleware(app, gate), own))
        stack.enter_context(serving(simulator_app(service.simulator, PERSONAS), idp))
        return url

    return run


@pytest.fixture
def new_page(chromium):
    """A tab in a new profile. Any script error or breach of a page's policy fails the test."""
    faults = []

    def on_console(message):
        if "Content Security Policy" in message.text:
            faults.append(message.text)

    with ExitStack() as contexts:

        def open_one(**options):
            context = contexts.enter_context(chromium.new_context(**{"locale": "de-DE"} | options))
            context.set_default_timeout(PATIENCE_MS)
            context.on("weberror", lambda error: faults.append(str(error.error)))
            context.on("console", on_console)
            return context.new_page()

        yield open_one
    assert not faults


@pytest.fixture
def page(new_page):
    return new_page()
