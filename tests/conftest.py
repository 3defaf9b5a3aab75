import os
import random
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from myowire.cli import main

# Before NumPy loads: its threads spin, which slows tests that run side by side many times over.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def seeded():
    """The host draws its first command's id at random."""
    random.seed(0)


@pytest.fixture(scope="session")
def recordings():
    """The folder of public recordings, which are not part of the project."""
    folder = os.environ.get("MYOWIRE_RECORDINGS")
    if not folder:
        pytest.skip("MYOWIRE_RECORDINGS doesn't name the folder of public recordings")
    return Path(folder).resolve()


@pytest.fixture(scope="session", autouse=True)
def pty_or_skip():
    """On Windows, a test skips as soon as it asks the emulator for a pty."""
    with pytest.MonkeyPatch.context() as patch:
        if sys.platform == "win32":
            opening = "myowire.emulator.servers.PtyServer.__init__"
            patch.setattr(opening, lambda *_: pytest.skip("Windows has no pty"))
        yield


@dataclass
class Outcome:
    code: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Run a myowire command in this process."""

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code, *capsys.readouterr())

    return run


def pytest_sessionfinish(session):
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if os.environ.get("MYOWIRE_NO_SKIPS") and reporter and reporter.stats.get("skipped"):
        reporter.write_line("\nMYOWIRE_NO_SKIPS is set, and tests were skipped.", red=True)
        session.exitstatus = pytest.ExitCode.TESTS_FAILED
