from functools import partial

import pytest

from tests.support.wire import Wires


@pytest.fixture
def wired(start, stack):
    return partial(Wires, start, stack)


@pytest.fixture
def wires(wired):
    return wired()
