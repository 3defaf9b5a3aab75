"""What the firmware sends from the emulated RP2350, against what its pins were given."""

import numpy as np
import pytest

import myowire
from myowire import InputError, check
from tests.silicon.signals import (
    assert_right_or_lost,
    random_counts,
    record,
    simulated_counts,
    to_counts,
)

AUX = {"aux_channels": [{"scale": 1.0, "unit": "counts"}] * 2}


def test_a_real_grid_comes_through_the_pins_bit_for_bit(power_on, recordings):
    grid = myowire.read(recordings / "grid/vastus_lateralis.mat").crop(20_000, 22_000)
    counts = to_counts(grid.data)
    assert counts.shape == (64, 2000)
    pico = power_on(counts, from_source=True)
    sizes = []
    for compress in False, True:
        with myowire.connect(pico, compress=compress) as board:
            assert np.array_equal(
                to_counts(board.read(1).data), counts
            )  # over two laps of the ring
            assert (board.health.lost, board.health.recovered) == (0, 0)
            sizes.append(board.health.received_bytes)
    assert sizes[0] / sizes[1] > 1.5


def test_compression_takes_every_width_and_both_rails(power_on):
    random = np.random.default_rng(1)
    steps = [random.integers(-(2**bits) // 2, 2**bits // 2 + 1, 500) for bits in range(25)]
    alike = [steps[20] + steps[bits] for bits in (0, 3, 9)]
    rails = np.resize([2**23 - 1, -(2**23)], 500)
    walks = np.cumsum([*steps, steps[20], *alike, np.zeros(500, int), np.full(500, -1)], axis=1)
    counts = np.vstack([(walks + 2**23) % 2**24 - 2**23, rails])
    # A ring of 33 rows cuts frames short at its end, down to one row.
    pico = power_on(counts, {"rate": 500, "buffer_bytes": 33 * 4 * 27})
    with myowire.connect(pico, compress=True) as board:
        recording = board.read(0.6)
    found = np.rint(recording.data / recording.scales[0].step)
    assert np.array_equal(found, counts[:, :300])


def test_it_passes_check(power_on):
    pico = power_on(simulated_counts(8), {"aux_channels": []})
    outcomes = check.run(pico, check.Limits(duration=3))
    assert [(o.name, o.detail) for o in outcomes if o.status == "fail"] == []
    passed = {outcome.name for outcome in outcomes if outcome.status == "pass"}
    assert {"True rate", "Latency", "Noise, inputs shorted", "Gain, on the test signal"} <= passed


def test_it_measures_impedance(power_on):
    kohm = [5, 10, 22, 47, 100, 220, 470, 1000]
    pico = power_on(random_counts(8) // 10, {"rate": 1000})
    pico.call("electrodes", ohms=[1000 * (51 + each) for each in kohm])
    with myowire.connect(pico) as board:
        assert board.info.settings["test_picoamps"] == 30411  # as CPython works it out
        assert list(myowire.measure_impedance(board, 1).kohm) == pytest.approx(kohm, 0.02, 0.5)


def test_a_rate_that_leaves_no_time_to_read_the_chips_is_refused(power_on):
    pico = power_on(random_counts(56), {"rate": 4000})
    refusal = "reading 7 chips takes 287 us and at 4000 Hz a sample lasts 250; all at 2000 Hz would"
    with myowire.connect(pico, compress=True) as board, pytest.raises(InputError, match=refusal):
        board.read(0.1)


@pytest.mark.parametrize(("chips", "rate"), [(6, 4000), (3, 8000)])
def test_the_fastest_streams_that_are_accepted_miss_nothing(power_on, chips, rate):
    counts = random_counts(8 * chips) // 100
    with myowire.connect(power_on(counts, {"rate": rate}), compress=True) as board:
        assert np.array_equal(to_counts(board.read(0.25).data), counts[:, : rate // 4])


def test_without_the_refusal_the_missed_conversions_are_reported(power_on):
    counts = random_counts(56)
    pico = power_on(counts, {"rate": 4000, "chip_read_us": 0})
    with myowire.connect(pico, compress=True) as board:
        lost = assert_right_or_lost(record(board, 0.3), counts)
        assert board.health.lost == len(lost) > 600
        assert pico.state.conversions < 1200 + 400  # and not twice as many as were numbered


@pytest.mark.parametrize("config", [{}, AUX], ids=["plain", "aux"])
def test_after_missed_conversions_every_sample_is_in_its_place(power_on, config):
    counts = random_counts(16)
    pico = power_on(counts, config | {"buffer_bytes": 20_000})
    pauses = [
        (at, lambda seconds=seconds: pico.call("hold_reader", seconds=seconds))
        for at, seconds in [(0.1, 0.0007), (0.3, 0.0031), (0.5, 0.0012)]
    ]
    with myowire.connect(pico) as board:
        lost = assert_right_or_lost(record(board, 1, *pauses), counts)
        assert board.health.lost == len(lost)
    assert 3 <= len(lost) < 300
    assert lost.max() < 1300


def test_the_auxiliary_inputs_are_read_with_every_conversion_and_evenly(power_on):
    pico = power_on(random_counts(64), AUX)
    with myowire.connect(pico) as board:
        recording = board.read(0.6)
        assert board.health.lost == 0
        assert [m.text for m in recording.markers if m.kind == "battery"] == ["80 %, 4021 mV"]
    readings = np.array(pico.call("readings"))
    for number, track in enumerate(recording.aux.values()):
        # The model's input counts the conversions, in 12 bits.
        assert np.array_equal(track.data // 16, np.arange(1, 1201) + number)
        intervals_us = np.diff(readings[readings[:, 0] == number, 1]) / 1000
        print(f"aux {number}: off by at most {np.abs(intervals_us - 500).max():.1f} us")
        assert np.abs(intervals_us - 500).max() < 50


def test_a_short_press_of_the_marker_keeps_its_sample(power_on):
    pico = power_on(random_counts(32))
    pressed_at = []

    def press():
        pico.wait(0.003 * len(pressed_at))
        pico.call("marker", pressed=True)
        pressed_at.append(pico.state.conversions)
        pico.wait(0.0005)
        pico.call("marker", pressed=False)

    with myowire.connect(pico) as board:
        record(board, 0.6, *[(0.1 * k, press) for k in range(1, 5)])
        marked = [marker.sample for marker in board.markers if marker.text == "Board marker 1"]
    assert marked == pytest.approx(pressed_at, abs=2)
