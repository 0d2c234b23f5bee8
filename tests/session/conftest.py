from contextlib import closing

import pytest

from tests.support.module_service import running_service


@pytest.fixture(scope="module")
def site(tmp_path_factory, echo_url):
    with running_service(tmp_path_factory, echo_url) as service:
        yield service


@pytest.fixture(scope="module")
def replica(site):
    """A second gate with the same keys and store."""
    with closing(site.gate()) as gate:
        yield gate
