"""Printed lines that could pass for something else: each is read right, or refused and shown."""

import math

import numpy as np
import pytest

import myowire
from myowire.base.errors import BoardError, InputError, LinkError
from tests.sources.boards import NOISE, Sketch, assert_right_or_lost, record
from tests.sources.test_text import PLAIN, TWO, A, B, printing

RATE = 100


@pytest.mark.parametrize(
    ("template", "names"),
    [
        ("{a}a{b}b\n", ["EMG1", "a"]),
        ("0b{a:b} 0b{b:b}\n", PLAIN),
        ("$EMG,{a},{b}*{byte:02X}\r\n", PLAIN),
        ("EMG 1 {a} EMG 2 {b}\n", PLAIN),
        ("{ms} [0] {a} [1] {b}\n", PLAIN),
        ("01.05.2024 12:00:{s:06.3f}+02:00;{a};{b}\n", PLAIN),
        ("[{ms:6d}][I][main.cpp:42] emg: {a} {b}\n", ["emg1", "emg2"]),
        ('{{"mac":"A4:CF:12:34:56:78","l":{a},"r":{b}}}\n', ["l", "r"]),
        # A line for each channel, with no label of its own.
        ('{{"name":"left","value":{a}}}\n{{"name":"right","value":{b}}}\n', ["left", "right"]),
        ("{a} left\n{b} right\n", ["left", "right"]),
        ("{ms},0,{a}\n{ms},1,{b}\n", ["EMG0", "EMG1"]),
        ("{a}\r\n{b}\r\n\r\n", PLAIN),
        ("{a}\n{b}\n---\n", PLAIN),
        ("left:\n{a}\nright:\n{b}\n", ["left", "right"]),
        # No newline.
        ('{{"l":{a},"r":{b}}}', ["l", "r"]),
        ("<{a},{b}>", PLAIN),
        ("{a},{b};", PLAIN),
        ("#{a};{b}", PLAIN),
        ("{a},{b}\0", PLAIN),
        ("\x02{a},{b}\x03", PLAIN),
    ],
)
def test_two_channels_and_no_more_are_found(template, names):
    recording, _ = record(printing(template, RATE), 0.3)
    assert (recording.names, recording.rate, recording.gaps) == (names, RATE, [])
    assert recording.aux == {}
    assert_right_or_lost(recording.data, TWO)


@pytest.mark.parametrize(
    ("line", "others"),
    [
        (lambda k: f"0,1023,{A[k]},{B[k]}", {"Column 1": 0, "Column 2": 1023}),
        (lambda k: f"{A[k]},{B[k]},3.70", {"Column 3": 3.7}),
        (lambda k: f"{A[k]},{B[k]},{int(k < 50)}", {"Column 3": 0}),
        (lambda k: f"dt={10_000 + 4 * (k < 9)} l={A[k]} r={B[k]}", {"dt": 10_000}),
        (lambda k: f'{{"v":2,"ch":[{A[k]},{B[k]}]}}', {"v": 2}),
    ],
)
def test_limits_switches_and_fixed_numbers_are_kept_beside_the_emg(line, others):
    recording, _ = record(Sketch(lambda k: line(k) + "\n", RATE), 0.3)
    assert {name: aux.data[-1] for name, aux in recording.aux.items()} == pytest.approx(others)
    assert_right_or_lost(recording.data, TWO)


@pytest.mark.parametrize("rest", [0, 512, 1023, 4095])
def test_a_channel_that_sits_on_a_rail_at_first_is_still_emg(rest):
    recording, _ = record(Sketch(lambda k: f"{A[k]},{B[k] if k > 203 else rest}\n", RATE), 0.3)
    assert recording.names == PLAIN
    assert_right_or_lost(recording.data[:, 5:], TWO)


def test_a_rule_after_each_line_is_no_lost_sample():
    recording, _ = record(printing("{a}\n-----\n", RATE), 0.3)
    assert (recording.rate, recording.gaps) == (RATE, [])


@pytest.mark.parametrize(
    ("line", "shown"),
    [
        (lambda k: f"{A[k] // 20 + 300}\n{B[k] // 20 + 600}\n", "Two signals take turns"),
        (lambda k: f"{'rest' if k < 160 else 'flex'}: {A[k]}\n", "The last were 'flex"),
        (lambda k: f"{k % 256:02x},{A[k]},{B[k]}\n", "The last were"),
        (lambda k: f"{A[k]};", "never ends its line"),
    ],
)
def test_what_would_make_a_wrong_file_is_refused(line, shown):
    with pytest.raises(BoardError, match=shown):
        myowire.connect(Sketch(line, RATE))


def test_three_signals_that_take_turns_are_warned_of():
    _, info = record(printing("{ms}\n{a}\n{b}\n", RATE), 0.1)
    assert "repeat every 3 lines" in " ".join(info.caveats)


@pytest.mark.parametrize("rate", [100, 250])
def test_hum_is_not_taken_for_channels_in_turn(rate):
    hum = np.rint(5000 * np.cos(2 * np.pi * 50 * np.arange(1000) / rate)) + NOISE[0, :1000]
    _, info = record(Sketch(lambda k: f"{hum[k]:.0f}\n", rate), 0.1)
    assert "turns" not in " ".join(info.caveats)


@pytest.mark.parametrize("stamp", ['"t":{t},', ""])
def test_lines_with_several_samples_are_hinted_at_and_split_on_request(stamp):
    def batch(k):
        values = TWO[:, 12 * k : 12 * k + 12].T.ravel().tolist()
        is_lost = stamp and k == 180
        return "" if is_lost else f'{{{stamp.format(t=12_000 * k)}"emg":{values}}}\n'

    assert "--set samples=N" in " ".join(record(Sketch(batch, 1000 / 12), 0.1)[1].caveats)
    recording, _ = record(Sketch(batch, 1000 / 12), 0.3, samples=12)
    first = assert_right_or_lost(recording.data, TWO)
    assert (recording.names, recording.rate) == (["emg1", "emg2"], 1000)
    assert recording.gaps == ([(180 * 12 - first, 12)] if stamp else [])
    with pytest.raises(InputError, match="24 values of EMG don't make 5 samples"):
        myowire.connect(Sketch(batch, 1000 / 12), samples=5)


@pytest.mark.parametrize(("later", "burst"), [(1, 0.5), (0.9, 0), (1.25, 0)])
def test_a_sketch_that_changes_its_rate_is_pointed_out(later, burst):
    def line(k):
        due = [math.floor(step / 4 * (1 if k < 1600 else later)) for step in (k, k + 1)]
        return f"{A[k]}\n" * (due[1] - due[0])

    recording, _ = record(Sketch(line, 4 * RATE, burst=burst), 14)
    told = [float(m.text.split()[4]) for m in recording.markers if "now come at" in m.text]
    assert told == ([] if later == 1 else [pytest.approx(RATE * later, rel=0.02)])


class Uart(Sketch):
    """At any other speed than its own, it gives what a UART makes of wrongly timed bits."""

    takes_baud = True

    def __init__(self, baud):
        super().__init__(self.line, RATE)
        self.baud = baud
        self.tried = [115_200]

    def line(self, k):
        is_right = self.tried[-1] == self.baud
        return f"{A[k]},{B[k]}\r\n" if is_right else bytes([0, 0xF8, 0x80, A[k] % 256])

    def suggest_baud(self, baud):
        if baud == 250_000:
            raise LinkError("This bridge lacks that speed.")
        self.tried.append(baud)


@pytest.mark.parametrize("baud", [9600, 921_600])
def test_another_baud_rate_is_found_also_in_a_capture(tmp_path, baud):
    recording, info = record(Uart(baud), 0.3, capture=tmp_path / "a.cap")
    assert f"text:PORT@{baud}" in " ".join(info.caveats)
    assert_right_or_lost(recording.data, TWO)
    again, _ = record(f"text:capture:{tmp_path / 'a.cap'}", 0.2)
    assert_right_or_lost(again.data, TWO)


def test_the_search_never_uses_the_speed_that_starts_a_bootloader():
    with pytest.raises(BoardError, match="Check the baud rate"):
        myowire.connect(board := Uart(1200))
    assert len(board.tried) > 5
