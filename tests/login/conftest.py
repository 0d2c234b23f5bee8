import pytest


@pytest.fixture
def running(start):
    """The usual service, with its gate running."""
    return start()


@pytest.fixture
def reasons(audit):
    return lambda: [line["reason"] for line in audit()]
