"""Prints the tables of docs/performance.md. Linux only."""

import os

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", NUMBA_NUM_THREADS="1")

import argparse
import contextlib
import sys
import tempfile
import warnings
from pathlib import Path

from myowire import metrics
from tests.benchmarks import commands, kernels
from tests.benchmarks.common import HEADS, Row, processor

PAGE = Path(__file__).resolve().parents[2] / "docs/performance.md"
USUAL = {
    "command": commands.command,
    "methods": commands.methods,
    "nmi": kernels.nmi,
    "spearman": kernels.spearman,
    "bispectrum": kernels.bispectrum,
    "filter": kernels.zero_phase,
    "entropy": kernels.entropy,
    "memory": commands.memory,
    "csv": commands.csv,
    "study": commands.study,
    "decoding": kernels.decoding,
    "waits": commands.waits,
    "record": commands.record,
}
ALL = USUAL | {"two-hours": commands.two_hours}


def update_page(rows):
    lines = PAGE.read_text(encoding="utf-8").splitlines()
    for row in rows:
        (place,) = (k for k, line in enumerate(lines) if line.startswith(f"| {row.cells[0]} |"))
        lines[place] = str(row)
    PAGE.write_text("\n".join(lines) + "\n", encoding="utf-8")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(ALL))
    parser.add_argument("--update", action="store_true", help="put the figures into the page too")
    options = parser.parse_args()
    if unknown := set(options.names) - set(ALL):
        parser.error(f"there is no row {min(unknown)}; the rows are {', '.join(ALL)}")
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])
    warnings.simplefilter("ignore")
    rows = []
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name in options.names or USUAL:
            for row in ALL[name]():
                print(row, file=sys.stderr, flush=True)
                rows.append(row)
    print(f"\n{processor()}, {metrics.instruction_set()} kernels, simulated signals")
    for table, head in HEADS.items():
        if own := [row for row in rows if row.table == table]:
            print("", Row(table, head), Row(table, ("---",) * len(head)), *own, sep="\n")
    if options.update:
        update_page(rows)


if __name__ == "__main__":
    main()
