"""Time and memory of whole commands, each in a process of its own. Linux only."""

import os
import signal
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

import myowire
from myowire import simulate
from tests.benchmarks.common import best
from tests.support.tools import MYOWIRE, run, serving

MEASURING = """
import os, sys
from myowire.cli import main
try:
    main(sys.argv[1:])
finally:
    print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0], sum(os.times()[:2]))
"""


def measured(*arguments):
    """Seconds, seconds of processor, and peak MB."""
    start = time.perf_counter()
    peak, cpu = run(MYOWIRE[0], "-c", MEASURING, *arguments).split()[-2:]
    return time.perf_counter() - start, float(cpu), int(peak) / 1000


def main(folder):
    print(f"myowire --help: {best(lambda: run(*MYOWIRE, '--help'))[0]:.2f} s (target 0.3)")
    print(f"myowire demo: {measured('demo', '-o', folder)[0]:.1f} s (target 30)")
    times = []
    for seconds in 90, 900:
        myowire.write(simulate.grid(duration=seconds), path := folder / f"{seconds}.bdf")
        wall, _, peak = measured("analyse", path, "-o", folder, "--no-report")
        times.append(wall)
        print(f"analyse, 64 channels, {seconds} s: {wall:.1f} s, {peak:.0f} MB")
    print(f"15 minutes against 90 s: {times[1] / times[0]:.1f}x (target 25x, under 1200 MB)")
    waits = []
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits "ignore"
    for share in 0.1, 0.3, 0.5, 0.7:
        with subprocess.Popen(
            [*MYOWIRE, "analyse", path, "-o", folder], stderr=subprocess.DEVNULL
        ) as process:
            time.sleep(share * times[1])
            process.send_signal(signal.SIGINT)
            waits.append(best(process.wait, 0)[0])
    print(f"Ctrl-C during the long one: at most {max(waits):.2f} s (target 1)")
    with serving(*MYOWIRE, "emulate") as address:
        wall, cpu, peak = measured("record", address, "-o", folder / "live.bdf", "--duration", 60)
    print(f"record, on a pty: {100 * cpu / wall:.1f} % of a core, {peak:.0f} MB (target 10 %)")
    rows = "".join(
        ",".join(f"{v:.4f}" for v in row) + "\n"
        for row in np.random.default_rng(0).normal(0, 99, (10_000, 16))
    )
    for megabytes in 100, 500:
        copies = megabytes * 10**6 // len(rows)
        with (table := folder / "large.csv").open("w") as file:
            file.writelines(rows for _ in range(copies))
        wall, _, peak = measured("info", table, "--rate", 2000, "--json")
        print(
            f"info on a {os.path.getsize(table) / 1e6:.0f} MB CSV: {wall:.1f} s, "
            f"{peak / (copies * 1.28):.2f} times its array (target 3)"
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
