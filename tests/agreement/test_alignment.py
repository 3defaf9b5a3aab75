"""`agree` recovers a known delay, drift, gain and loss, and refuses what has nothing in common."""

import numpy as np
import pytest
from scipy import signal

import myowire
from myowire import InputError, Recording
from tests.agreement.devices import DELAY, agreed, assert_recovered, bursts, prototype_of

REFERENCE = bursts(channels=1, seconds=14)


def band(order, low, high, rate=1000):
    return signal.butter(order, [low, high], "bandpass", fs=rate, output="sos")


def changed(recording, data):
    return recording.replace(data=data)


def packets(recording, share, size):
    """A mask of whole packets, picked at random."""
    picked = np.random.default_rng(1).random(recording.n_samples // size + 1) < share
    return np.repeat(picked, size)[: recording.n_samples]


@pytest.fixture(scope="module")
def grid(recordings):
    return myowire.read(recordings / "grid/vastus_lateralis.mat")


@pytest.mark.parametrize(
    ("path", "rate", "ppm", "gain", "sos"),
    [
        ("grid/vastus_lateralis.mat", 1000, 80, 0.8, band(2, 20, 450)),
        ("fatigue/biceps_repeated.h5", 500, -230, -2.5, band(4, 10, 200, 500)),
        ("fatigue/biceps_sustained.wav", 2000, 35, 0.02, band(4, 20, 450, 2000)),
    ],
)
@pytest.mark.filterwarnings("ignore::myowire.MyowireWarning")
def test_real_recordings_through_every_fault_at_once(recordings, path, rate, ppm, gain, sos):
    whole = myowire.read(recordings / path)
    reference = whole.select([0]).crop(round(5 * whole.rate), round(27 * whole.rate))
    drops = [(6 * rate, 1), (13 * rate, 40)]
    made = prototype_of(reference, rate, ppm=ppm, gain=gain, noise=0.1, sos=sos, drops=drops)
    lost = packets(made, 0.03, 20)
    result = agreed(changed(made, np.where(lost, np.nan, made.data)), reference)
    assert_recovered(result, ppm=ppm, gain=gain)
    assert [drop.samples for drop in result.drops] == [1, 40]
    assert result.lost == pytest.approx([lost.mean()])


@pytest.mark.parametrize(("own", "other"), [(30, 31), (30, 43)])
def test_neighbours_on_the_real_grid_are_aligned_and_paired(grid, own, other):
    result = agreed(prototype_of(grid.select([own]), ppm=50, noise=0.05), grid.select([other]))
    assert (result.method, result.partner, result.drops) == ("waveform", [grid.names[other]], [])
    assert result.delay == pytest.approx(DELAY, abs=0.0005)
    assert result.drift_ppm == pytest.approx(50, abs=10)


@pytest.mark.parametrize(("rate", "ppm"), [(250, 40), (1259.26, -900), (4000, 15_000)])
def test_other_rates_and_clocks(rate, ppm):
    result = agreed(prototype_of(REFERENCE, rate, ppm=ppm, noise=0.05), REFERENCE)
    assert_recovered(result, ppm=ppm)
    assert result.drops == []
    assert any("RC oscillator" in text for text in result.warnings) == (abs(ppm) > 300)


def test_a_prototype_that_starts_long_before_and_stops_early():
    long = bursts(channels=1, seconds=60, rate=1000)
    result = agreed(prototype_of(long, seconds=50, ppm=20), long.crop(40_000, 60_000))
    assert_recovered(result, delay=DELAY - 40, ppm=20)
    assert result.overlap == pytest.approx((40 - DELAY, 50), abs=0.01)


def test_a_filter_in_the_reference_is_no_delay_either():
    filtered = changed(REFERENCE, signal.sosfilt(band(4, 20, 300, 2000), REFERENCE.data))
    assert_recovered(agreed(prototype_of(REFERENCE, noise=0.05), filtered))


def test_single_samples_dropped_in_a_rhythm_are_not_taken_for_drift():
    steady = bursts(channels=1, seconds=10, rest=False)
    drops = [(sample, 1) for sample in range(400, 7500, 400)]
    result = agreed(prototype_of(steady, ppm=50, noise=0.05, drops=drops), steady)
    assert_recovered(result, ppm=50)
    assert result.dropped_samples == len(drops)
    times = [(sample - k) / 1000 for k, (sample, _) in enumerate(drops)]
    assert [drop.time for drop in result.drops] == pytest.approx(times, abs=0.02)


def test_seconds_out_of_range_and_a_packet_sent_twice():
    long = bursts(channels=1, seconds=28, rate=1000, rest=False)
    made = prototype_of(long, noise=0.05, drops=[(5000, 7000)])
    twice = np.insert(made.data, [12_000], made.data[:, 11_980:12_000], axis=1)
    result = agreed(changed(made, twice), long)
    assert_recovered(result)
    assert [drop.samples for drop in result.drops] == [7000, -20]
    assert "dropped 7,000 samples in 1 place and added 20" in result.summary


def test_zeros_in_place_of_lost_packets_are_counted_and_are_no_lower_gain():
    made = prototype_of(REFERENCE, noise=0.05)
    lost = packets(made, 0.06, 20)
    result = agreed(changed(made, np.where(lost, 0, made.data)), REFERENCE)
    assert_recovered(result)
    assert result.filled == pytest.approx([lost.mean()], rel=0.05)


def test_separate_electrodes_are_aligned_by_their_envelopes():
    reference = bursts(seconds=24, rate=1000)
    result = agreed(prototype_of(bursts(seconds=24, rate=1000, seed=1), gain=0.5), reference)
    assert (result.method, result.dropped_samples) == ("envelope", None)
    assert result.partner == reference.names
    assert result.delay == pytest.approx(DELAY, abs=0.01)
    assert result.gain == pytest.approx([0.5, 0.5], rel=0.08)
    assert np.isnan(result.polarity).all()
    assert not any("same take" in text for text in result.warnings)


def test_a_short_drop_is_found_under_much_noise():
    reference = bursts(1, seconds=24, rate=2000, rest=False)
    result = agreed(
        prototype_of(reference, 2000, ppm=150, noise=2, drops=[(20_000, 20)]), reference
    )
    assert result.dropped_samples == 20
    assert result.drift_ppm == pytest.approx(150, abs=10)


def test_a_long_rest_at_the_start_is_said_to_hide_drops():
    reference = bursts(1, seconds=20, rate=1000, rest=False)
    reference.data[:, :8000] *= 0.01
    result = agreed(prototype_of(reference, noise=0.2), reference)
    assert any("first match 6." in text for text in result.warnings)
    assert not any("first match" in text for text in agreed(reference, reference).warnings)


def test_two_takes_that_share_only_their_start_and_end_are_doubted():
    held = np.where(abs(np.arange(40_000) - 20_000) < 12_000, 1, 0.02)
    white = np.random.default_rng(0).normal(size=(2, 1, 40_000))
    first, second = (myowire.Recording(100 * held * noise, 1000) for noise in white)
    assert any("same take" in text for text in agreed(first, second).warnings)


@pytest.mark.parametrize("step", [1, 20])
def test_a_prototype_that_sends_only_an_envelope(step):
    smooth = signal.butter(2, 8, fs=1000, output="sos")
    level = signal.sosfiltfilt(smooth, np.abs(prototype_of(REFERENCE).data))
    result = agreed(Recording(100 + 3 * level[:, ::step], 1000 / step, unit="counts"), REFERENCE)
    assert (result.method, result.output) == ("envelope", "envelope")
    assert result.delay == pytest.approx(DELAY, abs=0.01)
    assert result.gain == pytest.approx([3], rel=0.06)
    assert list(result.measures) == ["arv"]
    assert result.measures["arv"].pooled.icc > 0.99


def test_hum_that_both_have_is_nothing_in_common():
    hum = 400 * np.sin(2 * np.pi * 50 * np.arange(14_000) / 1000)
    first, second = (bursts(1, 14, 1000, seed=seed, task=seed) for seed in (1, 2))
    with pytest.raises(InputError, match="nothing in common"):
        agreed(changed(first, first.data + hum), changed(second, second.data + hum))


@pytest.mark.filterwarnings("ignore::myowire.MyowireWarning")
def test_two_people_at_the_same_exercise_have_nothing_in_common(recordings):
    first, second = (
        myowire.read(recordings / f"fatigue/repetitions_{number}.csv", rate=1000)
        .select([0])
        .crop(0, 30_000)
        for number in ("04", "09")
    )
    with pytest.raises(InputError, match="nothing in common"):
        agreed(first, second)
