"""The report's cost for 64 channels: time to write, size, and time to its first screen.

The last needs Chromium. Run as `python -m tests.benchmarks.report [SECONDS...]`.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import myowire
from myowire import Recording, simulate
from myowire.model.recording import SampleSource
from myowire.report.trial import write_report
from tests.benchmarks.common import processor
from tests.report.browser.chromium import PATIENCE_MS, launched

SIMULATED_S = 90
# Stamps the moment at which each plot in view has been drawn.
STAMPING = """new MutationObserver((_, observer) => {
    const inView = [...document.querySelectorAll('.plot')].slice(0, 2)
        .filter(plot => plot.offsetTop < innerHeight);
    if (inView.length && inView.every(plot => plot.querySelector('.xtick'))) {
        observer.disconnect();
        window.drawnAt = performance.now();
        console.timeStamp('drawn');
    }
}).observe(document, {childList: true, subtree: true})"""


def repeated(trial, seconds):
    """The trial again and again, without holding more of it than one."""
    data = trial.read()

    def read(start, stop, channels):
        return data[np.ix_(channels, np.arange(start, stop) % trial.n_samples)]

    source = SampleSource((len(data), round(seconds * trial.rate)), read, [])
    return Recording(source, trial.rate, layout=trial.layout)


def first_screen(browser, path):
    """Seconds on the clock, and of the processor in the page's own process."""
    page = browser.new_page(viewport={"width": 1280, "height": 900})
    session = page.context.new_cdp_session(page)
    session.send("Performance.enable", {"timeDomain": "threadTicks"})
    stamps = []
    session.on("Performance.metrics", lambda stamp: stamps.append(stamp["metrics"]))
    page.add_init_script(STAMPING)
    page.set_default_timeout(PATIENCE_MS)
    page.goto(path.as_uri())
    page.locator("body[aria-busy=false]").wait_for()
    wall = page.evaluate("drawnAt") / 1000
    page.close()
    return wall, next(each["value"] for each in stamps[0] if each["name"] == "ProcessTime")


def main(folder, lengths):
    print(f"{processor()}; 64 simulated channels at 2048 Hz")
    print("Targets for 90 s: written in 0.5 s, under 10 MB, first screen within 2 s")
    trial = simulate.grid(duration=SIMULATED_S).in_memory()
    for seconds in lengths:
        result = myowire.analyse(repeated(trial, seconds))
        path = folder / f"{seconds}.html"
        start = time.perf_counter()
        worked = time.process_time()
        write_report(result.grids, path)
        print(
            f"{seconds} s: written in {time.perf_counter() - start:.2f} s "
            f"({time.process_time() - worked:.2f} s of processor), "
            f"{path.stat().st_size / 1e6:.1f} MB",
            flush=True,
        )
        with launched() as browser:
            wall, worked = first_screen(browser, path)
        print(f"{seconds} s: first screen after {wall:.1f} s ({worked:.1f} s of processor)")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), [int(each) for each in sys.argv[1:]] or [90, 3600])
