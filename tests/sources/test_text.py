"""Whatever people print, and what goes wrong while they do."""

import math

import numpy as np
import pytest

import myowire
from myowire.base.errors import BoardError
from tests.sources.boards import NOISE, Sketch, assert_right_or_lost, record, slip

A, B, C = NOISE.tolist()
TWO = NOISE[:2]
PLAIN = ["EMG1", "EMG2"]


def printing(template, rate=500, **options):
    def line(k):
        micros = round(k * 1e6 / rate)
        times = {"us": micros, "ms": micros // 1000, "s": k / rate, "epoch": 1.7e9 + k / rate}
        return template.format(a=A[k], b=B[k], c=C[k], k=k, byte=k % 256, **times)

    return Sketch(line, rate, **options)


def without(sketch, missing):
    whole = sketch.message
    sketch.message = lambda k: "" if k in missing else whole(k)
    return sketch


@pytest.mark.parametrize(
    ("template", "names"),
    [
        ("{a},{b}\r\n", PLAIN),
        ("{a} {b}\n", PLAIN),
        ("{a}\t{b}\t\r", PLAIN),
        ("{a};{b};\n\n", PLAIN),
        ("{a:5d} | {b:5d}\n", PLAIN),
        ("{a}/{b}\n", PLAIN),
        ("{a}:{b}\n", PLAIN),
        ("({a}, {b})\r\n", PLAIN),
        ("[{a}, {b}]\n", PLAIN),
        ("<{a},{b}>\n", PLAIN),
        ("/*{a},{b}*/\n", PLAIN),
        ("$EMG,{a},{b}\n", PLAIN),
        ("{a:+.1f},{b:.3e}\n", PLAIN),
        ("{a},0;{b},00\n", PLAIN),
        ("0x{a:03X} 0x{b:x}\n", PLAIN),
        ("{a:03X},{b:03X}\n", PLAIN),
        ("0:{a} 1:{b}\n", PLAIN),
        ("1,{a}\n2,{b}\n", PLAIN),
        ("left:{a},right:{b}\n", ["left", "right"]),
        ("ch1 = {a} ch2 = {b}\n", ["ch1", "ch2"]),
        ("Sensor 1: {a}  Sensor 2: {b}\n", ["Sensor 1", "Sensor 2"]),
        ("emg[0]={a}&emg[1]={b}\n", ["emg[0]", "emg[1]"]),
        ("A {a} V {b}\n", ["A", "V"]),
        ("L{a}R{b}\n", ["L", "R"]),
        ("左: {a}, 右: {b}\n", ["左", "右"]),
        ("\x1b[0;32mI ({ms}) emg: {a} {b}\x1b[0m\n", ["emg1", "emg2"]),
        ('{{"ok": true, "vl": {a}, "rf": "{b}"}}\n', ["vl", "rf"]),
        ('{{"t":{ms},"emg":[{a},{b}]}}\n', ["emg1", "emg2"]),
        ("{{'biceps': {a}, 'triceps': {b}}}\n", ["biceps", "triceps"]),
        (">biceps:{a}\n>triceps:{b}\n", ["biceps", "triceps"]),
        (">biceps,w:{ms}:{a}|g\n>triceps,w:{ms}:{b}|g\n", ["biceps", "triceps"]),
        ("t = {ms}\nleft = {a}\nright = {b}\n---\n", ["left", "right"]),
        ("{us},{a},{b}\n", PLAIN),
        ("{a},{ms},{b}\n", PLAIN),
        ("{a},{b},{s:.3f}\n", PLAIN),
        ("{epoch!r} {a} {b}\n", PLAIN),
        ("{byte},{a},{b},{us}\n", PLAIN),
        ("2024-05-01T12:00:{s:06.3f} {a} {b}\n", PLAIN),
    ],
)
def test_two_channels_are_read_however_they_are_printed(template, names):
    recording, _ = record(printing(template, 100), 0.3)
    assert (recording.names, recording.rate, recording.gaps) == (names, 100, [])
    assert recording.aux == {}
    assert_right_or_lost(recording.data, TWO)


@pytest.mark.parametrize(
    ("template", "name"),
    [
        ("Raw EMG Signal: {a}\n", "Raw EMG Signal"),
        ("sensor = {a}\n", "sensor"),
        ("({a},)\r\n", "EMG1"),
        ("{a}\r", "EMG1"),
        ("{ms}: {a}\n", "EMG1"),
    ],
)
def test_one_channel(template, name):
    recording, _ = record(printing(template))
    assert (recording.names, recording.rate, recording.gaps) == ([name], 500, [])
    assert_right_or_lost(recording.data, NOISE[:1])


def test_a_line_for_each_channel_joined_in_mid_sample_keeps_the_pairs():
    sketch = printing(">biceps:{a}\n>triceps:{b}\n", greeting="ps:1\n>triceps:5\n")
    recording, _ = record(sketch)
    assert (recording.names, recording.rate) == (["biceps", "triceps"], 500)
    assert_right_or_lost(recording.data, TWO)


def test_a_missing_line_of_one_channel_loses_just_that_sample():
    def line(k):
        first = "" if k == 1200 else f">a:{A[k]}\n"
        return first + ("" if k == 1300 else f">b:{B[k]}\n")

    recording, _ = record(Sketch(line))
    first = assert_right_or_lost(recording.data, TWO)
    assert recording.gaps == [(1200 - first, 1), (1300 - first, 1)]


def test_slower_lines_and_messages_are_no_samples():
    def line(k):
        slow = "" if k % 10 else f">env:{B[k]}\n"
        message = "Battery is at 87 %\n# still here\n" if k == 1200 else ""
        return f">emg:{A[k]}\n{slow}{message}"

    recording, info = record(Sketch(line))
    assert (recording.names, recording.rate, recording.gaps) == (["emg"], 500, [])
    assert "Lines with env come less often" in " ".join(info.caveats)
    assert_right_or_lost(recording.data, NOISE[:1])


def test_a_heading_names_the_columns():
    sketch = printing("{ms},{a},{b},{c}\n", greeting="Booting\ntime,VL (mV),RF (mV),force\n")
    recording, _ = record(sketch)
    assert (recording.names, recording.unit, list(recording.aux)) == (["VL", "RF"], "uV", ["force"])
    assert_right_or_lost(recording.data, TWO * 1000, 1e-6)


@pytest.mark.parametrize(
    "template", ["{a} mV, {b} mV\n", ">l:{a}§mV\n>r:{b}§mV\n", "{a}mV {b}mV\n"]
)
def test_a_printed_voltage_gives_microvolts(template):
    recording, _ = record(printing(template, 200))
    assert recording.unit == "uV"
    assert_right_or_lost(recording.data, TWO * 1000, 1e-6)


@pytest.mark.parametrize("start", [0, 2**32 - 6_000_000])
def test_micros_is_the_time_also_after_8_seconds_and_over_its_wrap(start):
    sketch = Sketch(lambda k: f"{(start + 2000 * k + 4 * (k % 3)) % 2**32},{A[k]}\n")
    recording, _ = record(sketch, 8)
    assert (recording.n_channels, recording.rate, recording.gaps) == (1, 500, [])
    assert_right_or_lost(recording.data, NOISE[:1])


@pytest.mark.parametrize("form", ["{:e}", "{!r}", "{:.15f}", "{:g}"])
def test_exponents_long_doubles_and_nan_keep_the_rate(form):
    signal = np.random.default_rng(1).normal(0, 1e-4, (1, 2000))
    values = signal[0].tolist()
    sketch = Sketch(lambda k: form.format(values[k] if k % 10 else math.nan) + "\n")
    recording, _ = record(sketch)
    assert (recording.rate, [gap.length for gap in recording.gaps]) == (500, [1] * 50)
    assert recording.origin.details["board"] == "Text lines"
    assert_right_or_lost(recording.data, signal, 1e-7)


@pytest.mark.parametrize("form", ["{:.2f}", "{:.4f}", "{!r}"])
def test_a_scale_chosen_at_rest_holds_a_contraction(form):
    signal = np.random.default_rng(1).normal(0, 2, (1, 2000))
    signal[:, 1200:] *= 500
    values = signal[0].tolist()
    recording, _ = record(Sketch(lambda k: form.format(values[k]) + "\n"))
    assert recording.gaps == []
    assert_right_or_lost(recording.data, signal, 0.0051)


def test_unsigned_24_bit_counts_fit():
    recording, _ = record(Sketch(lambda k: f"{A[k] + 16_000_000}\n"))
    assert_right_or_lost(recording.data, NOISE[:1] + 16_000_000)


def test_a_value_beyond_the_range_is_lost_with_the_remedy():
    def line(k):
        return f"{A[k] * (1e4 if k == 1200 else 0.01):.2f}\n"

    recording, _ = record(Sketch(line))
    assert [gap.length for gap in recording.gaps] == [1]
    assert "--set range=N" in recording.markers[0].text
    assert record(Sketch(line), range=1e7)[0].gaps == []


@pytest.mark.parametrize(
    ("stamp", "rate"),
    [
        ("{ms}", 1000),
        *((s, 500) for s in ("{us}", "{ms}", "{s:.4f}", "{byte}", "n={k}", "{k},{us}")),
    ],
)
def test_a_time_or_a_counter_finds_each_loss(stamp, rate):
    scattered = np.flatnonzero(np.random.default_rng(2).random(5 * rate) < 0.03).tolist()
    missing = {*scattered, *range(3 * rate, 3 * rate + 256), *range(4 * rate, 4 * rate + 40)}
    recording, _ = record(without(printing(stamp + ",{a},{b}\n", rate), missing), 2.5)
    first = assert_right_or_lost(recording.data, TWO)
    lost = np.flatnonzero(np.isnan(recording.data[0])) + first
    assert recording.rate == rate
    assert set(lost.tolist()) == {k for k in missing if first < k < first + recording.n_samples}


@pytest.mark.parametrize("modulus", [16, 100, 250, 1000, 2**16])
def test_a_counter_may_wrap_anywhere(modulus):
    start = modulus - 1300 % modulus
    recording, _ = record(Sketch(lambda k: f"{(start + k) % modulus},{A[k]}\n"))
    assert (recording.n_channels, recording.gaps) == (1, [])


@pytest.mark.parametrize("rate", [893, 976.5625, 995, 1500, 2000, 430])
def test_a_coarse_clock_gives_the_rate_and_invents_no_loss(rate):
    recording, _ = record(printing("{ms},{a}\n", rate))
    assert (recording.n_channels, recording.gaps) == (1, [])
    assert recording.rate == pytest.approx(rate, rel=0.0015)


def test_a_board_that_falls_behind_and_catches_up_has_lost_nothing():
    def line(k):
        return f"{max(2000 * k, 2000 * (k - k % 100 + 4) + k % 100)},{A[k]}\n"

    recording, _ = record(Sketch(line))
    assert (recording.rate, recording.gaps) == (500, [])


@pytest.mark.parametrize("wrong", [7, 1, 99_999_999])
@pytest.mark.parametrize("step", [1, 2000])
def test_a_damaged_stamp_costs_one_sample(wrong, step):
    recording, _ = record(Sketch(lambda k: f"{wrong if k == 1200 else k * step},{A[k]}\n"))
    first = assert_right_or_lost(recording.data, NOISE[:1])
    assert recording.gaps == [(1200 - first, 1)]


@pytest.mark.parametrize(
    "damaged", ["30?,75", "512", "1,2,3", "5x1,7", "\x9f\x01", "nan,3", "ovf,3"]
)
def test_a_damaged_line_is_one_lost_sample(damaged):
    recording, _ = record(Sketch(lambda k: (damaged if k == 1200 else f"{A[k]},{B[k]}") + "\n"))
    first = assert_right_or_lost(recording.data, TWO)
    assert recording.gaps == [(1200 - first, 1)]


@pytest.mark.parametrize(
    ("stamp", "most_slip"), [("", 15), ("{us},", 0), ("{k},", 0), ("{byte},", 0)]
)
@pytest.mark.parametrize("event", ["away", "unplugged"])
def test_a_pause_of_the_host_or_an_unplug_is_a_gap_of_its_length(stamp, most_slip, event):
    recording, _ = record(printing(stamp + "{a},{b}\n", **{event: {4: 10}}), 14)
    assert abs(slip(recording, TWO)) <= most_slip
    assert sum(gap.length for gap in recording.gaps) > 8.5 * 500
    assert ("segment" in [marker.kind for marker in recording.markers]) == (not stamp)


def test_a_pause_that_the_buffer_outlasts_loses_nothing():
    recording, _ = record(printing("{a},{b}\n", away={3: 0.8}), 3)
    assert recording.gaps == []
    assert_right_or_lost(recording.data, TWO)


@pytest.mark.parametrize("burst", [0.016, 0.25, 0.5])
def test_bursts_are_no_gaps(burst):
    recording, _ = record(printing("{a},{b}\n", burst=burst), 4)
    assert (recording.rate, recording.gaps) == (500, [])


@pytest.mark.parametrize("step", [1, 2000])
def test_a_restart_is_a_gap_timed_by_the_host(step):
    def line(k):
        if 1500 <= k < 2200:
            return "rst:0x1 (POWERON)\n" if k == 1600 else ""
        return f"{(k if k < 1500 else k - 2200) * step},{A[k]}\n"

    recording, _ = record(Sketch(line), 4)
    assert abs(slip(recording, NOISE[:1])) <= 6
    assert "segment" in [marker.kind for marker in recording.markers]


def test_lines_that_change_are_shown():
    def line(k):
        return f"{A[k]},{B[k]},{C[k]}\n" if 1200 < k < 1300 else f"{A[k]},{B[k]}\n"

    recording, _ = record(Sketch(line))
    assert [gap.length for gap in recording.gaps] == [99]
    assert "The lines have changed" in recording.markers[0].text


def test_a_stated_rate_is_stored_and_checked():
    recording, info = record(printing("{a}\n"), rate=1000)
    assert recording.rate == 1000
    assert "Samples come at 500 Hz, not 1000" in " ".join(info.caveats)


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        (lambda k: "relaxed\n", "The last were 'relaxed'"),
        (lambda k: ",".join(["7"] * (A[k] % 9 + 1)) + "\n", "The last were '7"),
        (lambda k: f"{'rest' if A[k] < 500 else 'work'} {B[k]}\n", "The last were"),
        (lambda k: f"{A[k]} ", "never ends its line"),
        (lambda k: bytes([A[k] % 256, B[k] % 256]), "isn't text.*baud rate"),
        (lambda k: "\x1b]title\x07 and words\n", r"\\x1b\]title"),
        (lambda k: "", "No lines come"),
        (lambda k: "nan\n", "The last were 'nan'"),
    ],
)
def test_what_is_not_understood_is_shown(message, shown):
    with pytest.raises(BoardError, match=shown):
        myowire.connect(Sketch(message, 100))
