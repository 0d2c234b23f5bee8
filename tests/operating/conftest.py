import pytest

from tests.support.redis_server import RedisServer
from tests.support.service import Service


@pytest.fixture
def live(tmp_path, echo_url):
    """A service for `serve` as a process, and so on the real clock."""
    return Service(
        tmp_path / "live", upstream=echo_url, log={"format": "json"}, shutdown={"delay": 0}
    )


@pytest.fixture
def redis_server(tmp_path, stack):
    return stack.enter_context(RedisServer(tmp_path / "redis"))


@pytest.fixture(params=["sqlite", "redis"])
def two_ports(request, service, serve):
    """Two gates for the service, which share nothing but their settings and the store."""
    if request.param == "redis":
        service.change(store=request.getfixturevalue("redis_server").url)
    second = serve(service)
    return serve(service), second
