"""The `board` and `emulator` fixtures. Nothing heavy is imported until a test asks for one."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from myowire.acquire.board import Board
    from myowire.harness import Emulator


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
        options |= dict(zip(["recording"], marker.args, strict=False)) | dict(marker.kwargs)
    return options


@pytest.fixture
def emulator(request: pytest.FixtureRequest) -> Iterator["Emulator"]:
    """The emulated board behind `board`, with its `truth` and `address`. Skips on hardware."""
    if request.config.getoption("--myowire-device"):
        pytest.skip("needs the emulator, and --myowire-device was given")
    from myowire.harness import Emulator

    options = _options(request)
    if isinstance(options.get("recording"), str | os.PathLike):
        options["recording"] = request.path.parent / options["recording"]
    with Emulator(**options) as running:
        yield running


@pytest.fixture
def board(
    request: pytest.FixtureRequest, tmp_path_factory: pytest.TempPathFactory
) -> Iterator["Board"]:
    """A connected board: emulated, or the one that --myowire-device names."""
    address = request.config.getoption("--myowire-device")
    if not address or {"recording", "faults"} & set(_options(request)):
        yield request.getfixturevalue("emulator").connect()
        return
    from myowire.acquire.addresses import connect

    shared = hasattr(request.config, "workerinput")  # xdist's workers take turns with one board
    turn = (
        _lock(tmp_path_factory.getbasetemp().parent / "myowire.lock") if shared else nullcontext()
    )
    with turn, connect(address) as connected:
        before = connected.info.settings
        yield connected
        connected.stop(wait=True)
        connected.configure(**before)


@contextmanager
def _lock(path: Path) -> Iterator[None]:
    deadline = time.monotonic() + 3600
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
