import pytest

from tests.support.module_service import running_service


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A service that the tests of a module share. It answers forward-auth."""
    with running_service(tmp_path_factory, None) as service:
        yield service
