from contextlib import ExitStack

import pytest

from tests.silicon import tools
from tests.silicon.pico import Pico


@pytest.fixture
def power_on(tmp_path):
    """Makes a `Pico`, and runs it until its port is there."""
    if not tools.IMAGE.exists():
        pytest.skip("the emulated chip isn't built; run `make silicon`")
    with ExitStack() as stack:
        yield lambda *given, **named: stack.enter_context(
            Pico(tmp_path, *given, **named)
        ).await_port()


def pytest_collection_modifyitems(items):
    """The chip's own clock decides each test. This limit only ends an emulator that is stuck."""
    for item in items:
        if "power_on" in item.fixturenames:
            item.add_marker(pytest.mark.timeout(1800))
