"""The window, offscreen, on 64 channels at 2 kHz while it records; and the live path's cost."""

import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication

import myowire
from myowire import simulate
from myowire.harness import Emulator
from myowire.live import Feed
from myowire.monitor.window import Window
from tests.benchmarks.common import resident_mb
from tests.support.tools import MYOWIRE, serving


def window(address, folder, seconds):
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    application, frames, memory = QApplication([]), [], []
    with myowire.connect(address) as board:
        shown, watch = (
            Window(Feed(board, output=folder / "a.bdf", target=40), folder),
            QTimer(interval=5000),
        )
        watch.timeout.connect(
            lambda: (
                frames.append((time.perf_counter(), shown.frames)),
                memory.append(resident_mb()),
            )
        )
        watch.start()
        shown.show()
        QTimer.singleShot(seconds * 1000, shown.close)
        application.exec()
    rates = np.divide(*np.diff(frames, axis=0).T[::-1])
    print(f"Window: {rates.mean():.1f} frames/s, {rates.min():.1f} in the worst 5 s (target 30)")
    print(f"{board.health.lost} of {board.health.samples:,} samples lost")
    print(f"Memory: {memory[len(memory) // 10]:.0f} MB early on, {memory[-1]:.0f} MB at the end")


def live_cost(address):
    with myowire.connect(address) as board:
        feed, began = Feed(board), time.process_time()
        time.sleep(20)
        whole = 5 * (time.process_time() - began)
        own = 5 * time.clock_gettime(time.pthread_getcpuclockid(feed._thread.ident))
        print(f"Live metrics: {own:.1f} % of a core (target 25); {whole:.1f} % with the link")
        feed.close()


def latency():
    with Emulator(
        simulate.grid(duration=20, rate=2000).in_memory(), link="pty", keep_truth=False
    ) as emulator:
        # The emulator's own count of samples taken is the clock, good to its 3 ms loop.
        ages = [
            (emulator.truth.lengths[-1] - block.start) / 2 + 3
            for block in emulator.connect().stream()
        ]
    print(
        "To the API: median {:.0f} ms, 99 % {:.0f} ms, worst {:.0f} ms (target 50)".format(
            *np.percentile(ages, [50, 99, 100])
        )
    )


if __name__ == "__main__":
    latency()
    with serving(*MYOWIRE, "emulate") as served, tempfile.TemporaryDirectory() as scratch:
        live_cost(served)
        window(served, Path(scratch), int(sys.argv[1]) if sys.argv[1:] else 600)
