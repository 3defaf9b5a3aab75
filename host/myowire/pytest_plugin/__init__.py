"""The `board` and `emulator` fixtures. Nothing heavy is imported until a test asks for one."""

import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from myowire.acquire.board import Board
    from myowire.harness import Emulator

# A test that sets one of these has chosen its signal, which no real board can give.
_EMULATOR_ONLY = {"recording", "faults", "layout", "channels", "rate", "spacing", "image"}
_LONGEST_WAIT_S = 3600  # for the other workers' turns with a real board


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption(
        "--myowire-device", metavar="ADDRESS", help="A real board for the `board` fixture."
    )


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers", "myowire(recording, link, faults, ...): the options of myowire.harness.Emulator"
    )


def _options(request: pytest.FixtureRequest) -> dict[str, Any]:
    """From the module's markers, then the class's, then the test's."""
    options: dict[str, Any] = {}
    for marker in reversed(list(request.node.iter_markers("myowire"))):
        if marker.args:
            options["recording"] = marker.args[0]
        options |= marker.kwargs
    return options


@pytest.fixture
def emulator(request: pytest.FixtureRequest) -> Iterator["Emulator"]:
    """The emulated board behind `board`, with its `truth` and `address`. Skips on hardware."""
    if request.config.getoption("--myowire-device"):
        pytest.skip("needs the emulator, and --myowire-device was given")
    from myowire.harness import Emulator
    from myowire.harness.source import READING_KEYS, image_from, source_from

    options = _options(request)
    if options.get("recording") is not None or options.keys() & READING_KEYS:
        options.setdefault("loop", options.get("recording") is None)
        options["recording"] = source_from(options, request.path.parent)
        for key in READING_KEYS:
            options.pop(key, None)
    options |= image_from(options, request.path.parent)
    with Emulator(**options) as running:
        yield running


@pytest.fixture
def board(
    request: pytest.FixtureRequest, tmp_path_factory: pytest.TempPathFactory
) -> Iterator["Board"]:
    """A connected board: emulated, or the one that --myowire-device names."""
    address = request.config.getoption("--myowire-device")
    if not address or _EMULATOR_ONLY & _options(request).keys():
        yield request.getfixturevalue("emulator").connect()
        return
    from myowire.acquire.addresses import connect

    with ExitStack() as stack:
        if hasattr(request.config, "workerinput"):  # xdist's workers take turns with one board
            stack.enter_context(_lock(tmp_path_factory.getbasetemp().parent / "myowire.lock"))
        connected = stack.enter_context(connect(address))
        before = connected.info.settings
        yield connected
        connected.stop(wait=True)
        connected.configure(**before)


@contextmanager
def _lock(path: Path) -> Iterator[None]:
    deadline = time.monotonic() + _LONGEST_WAIT_S
    while True:
        try:
            path.mkdir()
            break
        except FileExistsError:
            if time.monotonic() > deadline:
                raise
            time.sleep(0.05)
    try:
        yield
    finally:
        path.rmdir()
