"""The report of `agree` and the page of `check` draw their figures, wide and narrow."""

import numpy as np
import pytest

from myowire import check
from tests.agreement.devices import agreed, bursts, prototype_of
from tests.check.board import QUICK, Full

NAMES = ["<img src=x onerror=alert(1)>", "Triceps"]
FITS = "document.documentElement.scrollWidth <= innerWidth"


@pytest.fixture(scope="module")
def compared(tmp_path_factory):
    reference = bursts(seconds=14, rate=1000).replace(names=NAMES)
    made = prototype_of(reference, ppm=90, noise=0.05, drops=[(6000, 20)]).replace(names=NAMES)
    made.data[1] += 120 * np.random.default_rng(0).normal(size=made.n_samples)
    result = agreed(made, reference, settings={"limits": {"coherence": {"min": 0.95}}})
    return result, result.save(tmp_path_factory.mktemp("agree")) / "report.html"


def test_the_plots_show_the_results_and_follow_the_selected_channel(open_report, compared):
    result, path = compared
    report = open_report(path)
    assert report.page.locator(".answer").inner_text() == "It fails on coherence."
    measured, fitted = report.figure("Lag")["data"]
    assert fitted["y"][-1] == pytest.approx(20 - 0.09 * result.overlap[1], abs=0.1)
    assert measured["y"][-1] == pytest.approx(fitted["y"][-1], abs=0.5)
    for channel, name in enumerate(NAMES):
        report.page.locator(".bar select").select_option(label=name)
        report.settle()
        drawn = report.figure("Coherence")["data"][0]["y"]
        assert drawn == pytest.approx(result.coherence_spectrum[channel], rel=1e-5)
    lines = [shape["y0"] for shape in report.figure("Level (RMS)")["layout"]["shapes"]]
    pooled = result.measures["rms"].pooled
    assert lines == pytest.approx([pooled.bias, pooled.low, pooled.high])


def test_the_report_fits_a_phone(open_report, compared):
    assert open_report(compared[1], width=380).page.evaluate(FITS)


def test_a_boards_page_has_its_spectrum_and_fits_a_phone(open_report, tmp_path):
    found = check.examine(Full(), QUICK)
    report = open_report(found.save(tmp_path / "board.html"), width=380)
    assert report.page.evaluate(FITS)
    report.page.locator("[data-rows-of] tbody tr").nth(2).click()
    report.settle()
    drawn = report.figure("inputs shorted")["data"][-1]["y"]
    assert drawn == pytest.approx(found.spectrum.density[2], rel=1e-5)
