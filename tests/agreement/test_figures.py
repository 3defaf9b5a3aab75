"""The figures of each pair have their known values, and the statistics match pingouin's."""

import numpy as np
import pytest
from scipy import signal

from myowire import InputError, Recording
from myowire.analysis.agreement.measures import statistics
from tests.agreement.devices import agreed, assert_recovered, bursts, prototype_of

REFERENCE = bursts(channels=3, seconds=14, rate=1000)
PLAIN = prototype_of(REFERENCE)
TIME = np.arange(PLAIN.n_samples) / 1000
HISS = 10 * np.random.default_rng(3).normal(size=PLAIN.n_samples)
LOW_PASS = signal.butter(2, 120, fs=1000, output="sos")
RAIL = 300


@pytest.fixture(scope="module")
def faulty():
    """The first channel has noise, hum and motion; the second a low-pass; the third clips."""
    rows = PLAIN.data.copy()
    rows[0] += HISS + 500 * np.sin(2 * np.pi * 50 * TIME) + 900 * np.sin(2 * np.pi * 7 * TIME)
    rows[1] = signal.sosfiltfilt(LOW_PASS, rows[1])
    rows[2] = np.clip(rows[2], -RAIL, RAIL)
    return agreed(PLAIN.replace(data=rows), REFERENCE)


def test_noise_hum_and_motion(faulty):
    in_band = 10 * np.sqrt(430 / 500)
    assert faulty.added_noise[0] == pytest.approx(in_band, rel=0.1)
    assert faulty.noise[0] == pytest.approx(np.hypot(in_band, faulty.reference_noise[0]), rel=0.1)
    assert faulty.reference_noise == pytest.approx([4] * 3, rel=0.2)
    worse = 20 * np.log10(faulty.noise[0] / faulty.reference_noise[0])
    assert faulty.reference_snr_db[0] - faulty.snr_db[0] == pytest.approx(worse, abs=0.2)
    assert faulty.mains[0] == pytest.approx(500 / np.sqrt(2), rel=0.02)
    assert faulty.motion[0] == pytest.approx(900 / np.sqrt(2), rel=0.02)
    assert faulty.reference_mains[0] < 3


def test_the_response_is_the_filters(faulty):
    wanted = 40 * np.log10(np.abs(signal.sosfreqz(LOW_PASS, faulty.hz, fs=1000)[1]))
    judged = (faulty.hz >= 20) & (faulty.hz <= 250)
    measured = faulty.response_db[1] + 20 * np.log10(faulty.gain[1])
    assert measured[judged] == pytest.approx(wanted[judged], abs=0.3)
    assert faulty.measures["mdf"].channels[1].high < 0


def test_clipping_is_counted_and_is_no_lower_gain(faulty):
    assert faulty.clipped == pytest.approx([0, 0, np.mean(np.abs(PLAIN.data[2]) >= RAIL)])
    assert faulty.clipped[2] > 0.02
    assert faulty.gain == pytest.approx([1, 1, 1], rel=0.02)
    assert faulty.measures["rms"].channels[2].bias < -5
    assert not faulty.filled.any()


@pytest.mark.filterwarnings("ignore:The inplace keyword")
def test_the_statistics_match_pingouin(faulty):
    pingouin, pandas = pytest.importorskip("pingouin"), pytest.importorskip("pandas")
    for name in "rms", "mdf", "sample_entropy", "nmi":
        measure = faulty.measures[name]
        both = np.isfinite(measure.prototype) & np.isfinite(measure.reference)
        own, other = measure.prototype[both], measure.reference[both]
        frame = pandas.DataFrame({"own": own, "other": other}).reset_index().melt("index")
        table = pingouin.intraclass_corr(frame, "index", "variable", "value")
        found = measure.pooled
        assert [found.icc, found.icc_consistency] == pytest.approx(list(table["ICC"][1:3]))


def test_bland_and_altmans_own_example():
    """Peak flow by two meters: Lancet 1986, 327:307, table 1. They give -2.1 and an SD of 38.8."""
    large = [494, 395, 516, 434, 476, 557, 413, 442, 650, 433, 417, 656, 267, 478, 178, 423, 427]
    mini = [512, 430, 520, 428, 500, 600, 364, 380, 658, 445, 432, 626, 260, 477, 259, 350, 451]
    found = statistics(np.array(large, float), np.array(mini, float))
    assert found.bias == pytest.approx(-2.1, abs=0.05)
    assert (found.low, found.high) == pytest.approx(
        (-2.1 - 1.96 * 38.8, -2.1 + 1.96 * 38.8), abs=0.2
    )


def test_a_true_copy_agrees_on_every_measure():
    result = agreed(prototype_of(REFERENCE, delay=1), REFERENCE)
    assert len(result.measures) == 11
    assert min(measure.pooled.icc for measure in result.measures.values()) > 0.98
    assert result.same_verdict
    assert result.warnings == []


def test_numbered_channels_pair_by_likeness_and_a_dead_one_by_its_number():
    rows = PLAIN.data[[1, 0, 2]] * [[1], [-2], [0]]
    result = agreed(PLAIN.replace(data=rows), REFERENCE)
    assert result.partner == ["EMG2", "EMG1", "EMG3"]
    assert result.paired_by == ["likeness", "likeness", "name"]
    assert result.gain == pytest.approx([1, 2, 0], rel=0.02)
    assert list(result.polarity[:2]) == [1, -1]
    assert "EMG1 has the waveform of the reference's EMG2" in result.warnings[0]


def test_names_and_the_option_outrank_likeness():
    reference = REFERENCE.replace(names=["Biceps", "Triceps", "Deltoid"])
    prototype = PLAIN.select([0, 1]).replace(names=["triceps", "BICEPS"])
    named = agreed(prototype, reference)
    assert (named.partner, named.paired_by) == (["Triceps", "Biceps"], ["name", "name"])
    assert "Check the wiring" in named.warnings[0]
    chosen = agreed(prototype.replace(unit="counts"), reference, pairs="2=Triceps")
    assert chosen.partner == [None, "Triceps"]
    assert_recovered(chosen, gain=[np.nan, 1])


@pytest.mark.parametrize(
    ("prototype", "options", "cause"),
    [
        (PLAIN.crop(0, 2000), {}, "at least 3 s"),
        (Recording(np.ones((2, 5000)), 1000), {}, "flat or lost"),
        (Recording(np.full((1, 5000), np.inf), 1000), {}, "flat or lost"),
        (Recording(np.zeros((257, 400)), 125), {}, "the limits are 256"),
        (PLAIN, {"pairs": "1"}, "is no pair"),
        (PLAIN, {"pairs": "1=2,1=3"}, "just one partner"),
        (PLAIN, {"pairs": "1=Soleus"}, "Soleus"),
        (PLAIN, {"settings": {"limit": {}}}, "give pairs and a"),
        (PLAIN, {"settings": {"limits": {"gane": {"min": 1}}}}, "no limit gane"),
        (PLAIN, {"settings": {"limits": {"gain": 1}}}, "write it as"),
        (PLAIN, {"settings": {"limits": {"gain": {"min": 2, "max": 1}}}}, "write it as"),
    ],
)
def test_bad_input_is_refused_with_its_cause(prototype, options, cause):
    with pytest.raises(InputError, match=cause):
        agreed(prototype, REFERENCE, **options)
