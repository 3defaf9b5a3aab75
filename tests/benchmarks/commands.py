"""Whole jobs, by the clock on the wall. A command runs in a process of its own. Linux only."""

import json
import os
import signal
import subprocess
import sys
import time
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

import myowire
from myowire import analysis, simulate
from myowire.model.recording import SampleSource
from tests.benchmarks import peers
from tests.benchmarks.common import against, best, in_words, resource
from tests.support.tools import MYOWIRE, run, serving

FIVE = "nmi", "network", "complexity", "topomap", "bispectral"
SCRIPT = "A NumPy, SciPy and antropy script of the five methods"
MOST_MB = 450
MEASURING = """
import os, sys
os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[: int(sys.argv[1])])
from myowire.cli import main
try:
    main(sys.argv[2:])
finally:
    print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0], sum(os.times()[:2]))
"""


class Measured(NamedTuple):
    seconds: float
    processor_seconds: float
    peak_mb: float


def measured(*arguments, cores=2):
    start = time.perf_counter()
    peak, used = run(sys.executable, "-c", MEASURING, cores, *arguments).split()[-2:]
    return Measured(time.perf_counter() - start, float(used), int(peak) * 1024 / 1e6)


@cache
def trial():
    """The file of the papers' usual trial: 90 s of 64 channels at 2048 Hz."""
    myowire.write(simulate.grid(duration=90), "trial.bdf")
    return "trial.bdf"


@cache
def script():
    """Its time and its results. Its imports, its compiling and reading the file aren't counted."""
    recording = myowire.read(trial())
    peers.five_methods(recording.read(0, 10 * 2048, [0, 1]), recording.rate)
    x = recording.data
    return best(lambda: peers.five_methods(x, recording.rate), 0)


def check(results):
    for name, expected in script()[1].items():
        method, key = name.split(".")
        np.testing.assert_allclose(results[method][key], expected, 1e-6, err_msg=name)


def command():
    seconds = min(measured("analyse", trial(), "-o", "trial").seconds for _ in range(4))
    check(json.loads(Path("trial/results.json").read_bytes()))
    work = "`myowire analyse` on 90 s of 64 channels: every method, the tables and the report"
    yield against(work, SCRIPT, script()[0], seconds, 30)


def methods():
    recording = myowire.read(trial()).in_memory()
    signals = analysis.prepare(recording, analysis.settings_from({}), 2)
    seconds, result = best(lambda: analysis.run(signals, recording, FIVE), 4)
    check(result.to_json())
    yield against("The five methods alone", "The same script", script()[0], seconds, 100)


def csv():
    import pyarrow
    from pyarrow.csv import ConvertOptions, read_csv

    pyarrow.set_cpu_count(2)  # or it would obey OMP_NUM_THREADS
    floats = ConvertOptions(column_types={f"EMG{k + 1}": pyarrow.float64() for k in range(16)})
    values = np.random.default_rng(0).normal(0, 99, (10_000, 16))
    lines = "".join(",".join(f"{value:.4f}" for value in row) + "\n" for row in values)
    with open("large.csv", "w", encoding="ascii") as file:
        file.write(",".join(f"EMG{k + 1}" for k in range(16)) + "\n")
        file.writelines([lines] * round(100e6 / len(lines)))
    our_seconds, found = best(lambda: myowire.read("large.csv", rate=2000).data, 3)
    their_seconds, table = best(lambda: read_csv("large.csv", convert_options=floats), 3)
    np.testing.assert_array_equal(found, [column.to_numpy() for column in table.columns])
    yield against("Reading a CSV of 100 MB", "`pyarrow.csv`", their_seconds, our_seconds, 0.7)
    peak = measured("info", "large.csv", "--rate", 2000, "--json").peak_mb
    times = peak * 1e6 / found.nbytes
    yield resource(
        "Peak memory of `info` on that CSV", f"{peak:.0f} MB, {times:.1f} times its array"
    )


@cache
def long_file(minutes, layout):
    """A simulated hold over and over, since simulating it all would take longer than analysing."""
    part = simulate.grid(layout, duration=30.3).in_memory()

    def read(start, stop, channels):
        return part.data[np.ix_(channels, np.arange(start, stop) % part.n_samples)]

    source = SampleSource((part.n_channels, round(60 * minutes * part.rate)), read, [])
    path = f"{minutes}-{layout}.bdf"
    myowire.write(part.replace(data=source, aux={}, markers=[]), path)
    return path


def _peak(what, path):
    found = measured("analyse", path, "-o", "long")
    result = f"{found.peak_mb:.0f} MB, in {in_words(found.seconds)}"
    met = found.peak_mb <= MOST_MB
    return resource(f"Peak memory of `analyse` on {what}", result, f"{MOST_MB} MB", met)


def memory():
    yield _peak("15 minutes of 64 channels", long_file(15, "16x4"))
    yield _peak("two hours of 4 channels", long_file(120, "4x1"))


def two_hours():
    yield _peak("two hours of 64 channels", long_file(120, "16x4"))


def study():
    rows = ["file,subject,condition"]
    hold = simulate.grid("4x2", duration=100).in_memory()
    for k, start in enumerate(np.random.default_rng(0).integers(0, 80 * 2048, 200)):
        myowire.write(hold.crop(start, start + 20 * 2048), f"short{k}.bdf")
        rows.append(f"short{k}.bdf,S{k // 2},{'post' if k % 2 else 'pre'}")
    Path("study.csv").write_text("\n".join(rows), encoding="ascii")
    one, two = (measured("study", "study.csv", "-o", f"on{n}", cores=n).seconds for n in (1, 2))
    assert Path("on1/values.csv").read_bytes() == Path("on2/values.csv").read_bytes()
    work = "`myowire study` on 200 files, each 20 s of 8 channels"
    yield against(work, "The same on one core", one, two, 1.8)


def waits():
    for what, arguments, most in (
        ("`myowire --help`", ["--help"], 0.3),
        ("`myowire demo`", ["demo", "-o", "demo", "--force"], 30),
    ):
        seconds = best(lambda arguments=arguments: run(*MYOWIRE, *arguments))[0]
        yield resource(what, in_words(seconds), f"{most} s", seconds <= most)
    longest = 0
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits "ignore"
    for after in 1, 4, 9:
        arguments = [*MYOWIRE, "analyse", long_file(15, "16x4"), "-o", "stopped"]
        with subprocess.Popen(arguments, stderr=subprocess.DEVNULL) as process:
            time.sleep(after)
            os.kill(process.pid, signal.SIGINT)
            longest = max(longest, best(process.wait, 0)[0])
    what = "The longest wait for Ctrl-C, in `analyse` on 15 minutes"
    yield resource(what, in_words(longest), "1 s", longest <= 1)


def record():
    with serving(*MYOWIRE, "emulate") as address:
        found = measured("record", address, "-o", "live.bdf", "--duration", 20)
    share = 100 * found.processor_seconds / found.seconds
    result = f"{share:.1f} % of a core, and {found.peak_mb:.0f} MB"
    yield resource("`record` of 64 channels at 2 kHz for 20 s", result, "10 %", share <= 10)
