"""Each problem is named, with its times and a remedy, and a clean signal has none."""

import json
from itertools import product

import numpy as np
import pytest
from scipy.signal import butter, sosfiltfilt

import myowire
from myowire import Recording, simulate
from myowire.analysis.quality import assess
from myowire.analysis.screening.problems import KINDS
from myowire.analysis.screening.wraps import unwrap
from myowire.simulate import artefacts
from tests.validation import made

pytestmark = pytest.mark.filterwarnings("ignore::myowire.MyowireWarning")
START, STOP, SECONDS = 8, 24, 32


def spoilt(kind, rate):
    """A steady muscle with this problem from START to STOP, or throughout if it can't pass."""
    row = made.emg(SECONDS, seed=2, rate=rate)
    times = np.arange(len(row)) / rate
    during = (times >= START) & (times < STOP)
    makers = {
        "motion": lambda: row + 3 * during * artefacts.motion(times),
        "ecg": lambda: row + 8 * during * artefacts.ecg(times),
        "loose-electrode": lambda: artefacts.loosen(row, times, 1.0 * during, 5),
        "wraparound": lambda: artefacts.wrap(row * (1 + 1.5 * during), 5),
        "envelope": lambda: artefacts.envelope(row, rate),
        "no-activity": lambda: np.random.default_rng(0).normal(size=len(row)),
    }
    return 100 * makers[kind]()


# At 500 Hz a muscle's own steps are as large as a wrap's.
@pytest.mark.parametrize(
    ("kind", "rate"),
    [pair for pair in product(KINDS, [500, 1000, 2048]) if pair != ("wraparound", 500)],
)
def test_each_problem_is_named_with_its_times(kind, rate):
    quality = assess(Recording(spoilt(kind, rate), rate))
    problem = quality.problems[0]
    assert (problem.kind, problem.remedy) == (kind, KINDS[kind].remedy)
    expected = (0, SECONDS) if kind in ("envelope", "no-activity") else (START, STOP)
    assert (problem.times[0][0], problem.times[-1][1]) == pytest.approx(expected, abs=1.01)


@pytest.mark.parametrize("rate", [500, 1000, 2048])
def test_a_clean_muscle_has_no_problem_even_with_an_offset(rate):
    rows = [made.emg(20, fall, seed, rate) + 40 * seed for seed, fall in enumerate([0, 0, 0.4])]
    assert assess(Recording(rows, rate)).problems == []


def test_bursts_and_twitches_are_not_taken_for_problems():
    assert assess(Recording(made.bursts(25, 0.9, 0.25), 1000)).problems == []
    assert assess(simulate.muscles(12).select([1])).problems == []


def test_a_drifting_offset_is_no_envelope(recordings):
    problems = assess(myowire.read(recordings / "exports" / "openbci_gui.txt")).problems
    assert "envelope" not in {each.kind for each in problems}


@pytest.mark.parametrize("samples", [1, 20, 100])
def test_an_envelope_is_known_without_its_mean(samples):
    row = made.emg(30) * (1.5 + np.sin(np.arange(30_000) / 700))
    moving_rms = np.sqrt(np.convolve(row**2, np.ones(samples), "valid"))
    for signal in moving_rms, artefacts.envelope(row, 1000, 200 / samples):
        assert assess(Recording(signal - signal.mean(), 1000)).state == ["envelope"]


def test_wrapped_samples_are_put_back_exactly():
    row = made.emg(5, rate=4000)
    wrapped = artefacts.wrap(row, 2.5)
    assert np.abs(wrapped - row).max() > 4
    unwrap(wrapped, 4000, 5)
    assert wrapped == pytest.approx(row)


def test_the_published_methods_see_the_samples_as_they_were_recorded():
    row = spoilt("wraparound", 1000)
    alone, after = (
        myowire.analyse(Recording(row, 1000), methods, mains="off").complexity.activity
        for methods in (["complexity"], ["fatigue", "complexity"])
    )
    plain = sosfiltfilt(butter(4, [10, 400], "band", fs=1000, output="sos"), row)
    expected = plain[len(row) % 6 :].reshape(6, -1).var(axis=1)
    assert alone[:, 0] == pytest.approx(expected)
    assert after[:, 0] == pytest.approx(expected)


def test_info_the_results_and_the_report_show_each_problem(cli, tmp_path):
    path = tmp_path / "trial.bdf"
    myowire.write(Recording([spoilt(kind, 1000) for kind in KINDS], 1000), path)
    told = " ".join(cli("info", path).out.split())
    assert cli("analyse", path, "-o", tmp_path / "out", "--methods", "fatigue").code == 0
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    results = json.loads((tmp_path / "out" / "results.json").read_text(encoding="utf-8"))
    stored = {(each["channel"], each["kind"]) for each in results["quality"]["problems"]}
    assert stored >= set(enumerate(KINDS))
    for kind in KINDS.values():
        for text in told, page.replace("&#39;", "'"):
            assert kind.name in text
            assert kind.remedy in text
    assert "ECG from 8.0 to 24.0 s" in told
