"""The task, the weighing of channels, and the words of the answer, on simulated signals."""

from pathlib import Path

import numpy as np
import pytest

import myowire
from myowire import Aux, Recording
from myowire.analysis.methods.fatigue import REASONS
from myowire.analysis.verdict.trends import fit
from tests.validation import made

pytestmark = pytest.mark.filterwarnings("ignore::myowire.MyowireWarning")


def judge(rows, rate=1000, **more):
    found = myowire.analyse(Recording(rows, rate, **more), ["fatigue"], jobs=1).fatigue
    assert set(found.reasons) <= set(REASONS)
    return found


def rest(seconds):
    return 0.02 * np.random.default_rng(5).normal(size=seconds * 1000)


@pytest.mark.parametrize("rate", [500, 1000, 1259.26, 4000])
def test_a_known_fall_is_found_and_a_steady_minute_gets_none(rate):
    tired = judge(made.emg(60, 0.25, rate=rate), rate)
    assert (tired.overall, tired.task) == ("fatigue", "sustained")
    # A band with fixed edges moves less than the spectrum under it.
    assert -25 < tired.change < -12
    assert tired.change_low < tired.change < tired.change_high < 0
    assert judge(made.emg(60, rate=rate), rate).overall == "none"


def test_steady_channels_are_rarely_called_fatigue_even_as_they_grow():
    rows = np.array([made.emg(20, seed=seed) for seed in range(60)])
    found = judge(rows * np.linspace(1, 2, rows.shape[1]))
    assert found.verdict.count("fatigue") <= 3
    assert found.overall == "none"


def test_one_strong_channel_that_tires_counts_and_a_quiet_one_does_not():
    steady = [made.emg(40, seed=seed) for seed in range(7)]
    tiring = made.emg(40, 0.3, 9)
    strong = judge([*steady, tiring])
    assert strong.overall == "fatigue"
    assert strong.verdict[-1] == "fatigue"
    quiet = judge([*steady, 0.1 * tiring])
    assert (quiet.overall, quiet.reasons) == ("none", ["quiet-channels"])


def test_bouts_are_judged_one_by_one():
    found = judge(np.concatenate([made.emg(30, 0.3), rest(10), made.emg(30, seed=1)]))
    assert (found.overall, found.task) == ("fatigue", "bouts")
    assert [bout.verdict == "fatigue" for bout in found.bouts] == [True, False]
    edges = [edge for bout in found.bouts for edge in (bout.start, bout.stop)]
    assert edges == pytest.approx([0, 30, 40, 70], abs=0.6)


def test_repetitions_are_compared_with_each_other():
    tired = judge(made.bursts(30, 2, 0.6, fall=0.3))
    assert (tired.overall, tired.task) == ("fatigue", "repetitions")
    assert tired.bouts[0].repetitions == pytest.approx(30, abs=1)
    assert judge(made.bursts(30, 2, 0.6)).overall != "fatigue"


def test_a_change_of_gesture_is_not_fatigue():
    """Each gesture has its own pattern across channels, and a lower spectrum than the last."""
    patterns = np.random.default_rng(0).uniform(0.5, 2, (4, 6, 1))
    gestures = [
        pattern
        * [made.emg(8 * (1 - 0.08 * k), 0, 6 * k + c, 1000 / (1 - 0.08 * k)) for c in range(6)]
        for k, pattern in enumerate(patterns)
    ]
    found = judge(np.hstack(gestures))
    assert found.task == "changing"
    assert found.overall == "unclear"
    assert "task-changes" in found.reasons


def test_a_fall_that_comes_with_less_force_is_not_called_fatigue():
    row = made.emg(40, 0.25)
    easing = np.linspace(1, 0.6, len(row))
    held, eased = (
        judge(row * force, aux={"Force": Aux(200 * force[::10], 100, "N")})
        for force in (np.ones(len(row)), easing)
    )
    assert held.overall == "fatigue"
    assert (eased.overall, eased.reasons[0]) == ("unclear", "force-changes")


@pytest.mark.parametrize("hz", [43, 68, 217])
def test_a_growing_tone_is_not_fatigue_and_does_not_hide_it(hz):
    times = np.arange(60_000) / 1000
    tone = times / 40 * np.sin(2 * np.pi * hz * times)
    assert judge(made.emg(60) + tone).overall != "fatigue"
    assert judge(made.emg(60, 0.25) + tone).overall != "none"


def test_a_short_steady_signal_is_unclear_and_says_what_would_settle_it():
    found = judge(made.emg(9))
    assert found.overall == "unclear"
    assert found.reasons[0] in ("too-short", "too-variable")
    assert found.change_low < 0 < found.change_high
    assert "% interval" in found.summary
    assert "s more" in found.summary
    assert judge(made.emg(9 + 2 * found.seconds_wanted)).overall == "none"


def test_the_manual_explains_every_reason():
    page = (Path(__file__).parents[3] / "docs" / "fatigue.md").read_text(encoding="utf-8")
    assert [code for code in REASONS if f"`{code}`" not in page] == []


def test_a_slow_rate_is_declined():
    found = judge(made.emg(60, 0.3, rate=250), 250)
    assert (found.overall, found.reasons[0]) == ("unclear", "low-rate")


def test_the_interval_of_a_trend_holds_the_true_change():
    places = np.linspace(0, 1, 16)
    noise = np.random.default_rng(0).normal(0, 0.03, (400, 16))
    trends = [fit(places, row - 0.1 * places, np.ones(16)) for row in noise]
    held = np.mean([abs(each.change + 0.1) < each.margin(0.025) for each in trends])
    assert 0.94 <= held <= 0.995
