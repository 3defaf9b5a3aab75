"""What the C library does on a link: overruns, refusals, settings and compression."""

import ctypes

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import myowire
from myowire import check
from myowire.base.errors import BoardError, InputError
from myowire.harness import assert_faithful, assert_no_loss
from myowire.wire import messages as m
from myowire.wire.description import BIG_ENDIAN, WIDTH_MASK, Description
from tests.csrc.uart_board import UartBoard, muscle
from tests.support.golden import FRAMES, ROOT
from tests.support.tools import STRICT, run, tool


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    path = tmp_path_factory.mktemp("library") / "board.so"
    sources = sorted((ROOT / "csrc/board").glob("*.c"))
    run(tool("cc"), "-std=c99", "-pedantic", *STRICT, "-shared", "-fPIC", *sources, "-o", path)
    return ctypes.CDLL(str(path))


def lost(recording):
    return sum(gap.length for gap in recording.gaps)


@pytest.mark.parametrize("link_rate", [0, 11_520], ids=["free", "flow control"])
@pytest.mark.parametrize(
    ("channels", "ring_rows"), [(2, 64), (2, 256), (3, 32), (3, 128)], ids=str
)  # 57 % of the link with two channels, and 74 % or more with three
def test_one_pause_costs_little_more_than_its_length(library, channels, ring_rows, link_rate):
    counts = muscle(channels)
    board = UartBoard(library, counts, ring_rows=ring_rows, link_rate=link_rate, pause=(2, 2.3))
    with myowire.connect(board.link()) as host:
        recording = host.read(8)
    print(f"{lost(recording)} of 8,000 samples are lost")
    assert 0 < lost(recording) < 400
    assert not np.isnan(recording.data[:, 3000:]).any()
    assert_faithful(recording, counts, 0)


def test_a_link_that_is_always_too_slow_still_carries_samples(library):
    board = UartBoard(library, counts := muscle(2), baud=38_400)
    with myowire.connect(board.link()) as host:
        recording = host.read(4)
    assert lost(recording) < 0.7 * 4000  # the link has room for 45 % at most
    assert_faithful(recording, counts, 0)


def test_what_is_gone_is_never_sent_and_is_counted(library):
    board = UartBoard(library, muscle(2), ring_rows=256, pause=(0.2, 0.5))
    board.ask(m.Start(1))
    board.advance(0.51)
    stopped = board.ask(m.Stop(2))
    (gone,) = board.all(m.Gone)
    assert (stopped.oldest, stopped.overruns) == (gone.index + gone.count, gone.count)
    board.ask(m.Resend(3, gone.index, gone.count))
    assert board.all(m.Gone)[-1].reason == m.GoneReason.NO_LONGER_HELD
    assert not any(data.flags & m.RESENT for data in board.all(m.Data))


def test_a_resend_of_the_oldest_samples_does_not_chase_them(library):
    board = UartBoard(library, muscle(2), ring_rows=256)
    board.ask(m.Start(1))
    board.advance(1)
    board.ask(m.Resend(2, 0, 1000))
    board.advance(2)
    assert [gone.reason for gone in board.all(m.Gone)] == [m.GoneReason.NO_LONGER_HELD]
    assert sum(data.count for data in board.all(m.Data) if data.flags & m.RESENT) > 150


def test_a_long_description_does_not_disturb_the_samples(library):
    board = UartBoard(library, muscle(32), rate=100, ring_rows=16, frame_bytes=160)
    board.ask(m.Start(1))
    board.ask(m.Describe(2))
    board.advance(1)
    assert len(board.all(m.Channel)) == 32
    assert board.all(m.Gone) == []


def test_a_stream_too_fast_for_the_link_is_refused_with_the_figures(library):
    board = UartBoard(library, muscle(8), frame_bytes=256, link_rate=11_520)
    wanted = "the stream needs 18520 B/s, and the link has 11520"
    with myowire.connect(board.link()) as host, pytest.raises(InputError, match=wanted):
        host.read(1)


def test_the_least_frame_of_0_1_0_cuts_a_cause_between_words(library):
    board = UartBoard(library, muscle(8), frame_bytes=96, link_rate=11_520)
    assert board.ask(m.Start(1)).cause == "the stream needs 23000 B/s,"


def test_every_refusal_has_a_cause(library):
    board = UartBoard(library, muscle(2))
    assert board.ask(m.Configure(1, 1, 500)).result == m.Result.UNSUPPORTED
    board.offer_settings()
    assert board.ask(m.Exit(2)).result == m.Result.UNSUPPORTED
    assert board.ask(m.Configure(3, m.SettingKey.GAIN, 1)).result == m.Result.BAD_VALUE
    assert board.ask(m.Configure(4, m.SettingKey.RATE, 501)).result == m.Result.BAD_VALUE
    assert "that many" in board.ask(m.Configure(5, m.SettingKey.CHANNELS, 3)).cause
    board.ask(m.Start(6))
    assert board.ask(m.Configure(7, m.SettingKey.RATE, 500)).result == m.Result.WHILE_STREAMING
    answers = board.all(m.Answer)
    assert [bool(answer.cause) for answer in answers] == [bool(a.result) for a in answers]
    assert {answer.revision for answer in answers} == {0}


def test_a_fault_stops_the_board_and_reaches_the_user(library):
    board = UartBoard(library, muscle(2))
    board.ask(m.Start(1))
    cause = ctypes.create_string_buffer(b"no ADS1299 answers")
    library.mw_set_fault(board.board, cause)
    board.advance(0.2)
    assert (board.all(m.Status)[-1].state, board.all(m.Status)[-1].text) == (
        3,
        cause.value.decode(),
    )
    with pytest.raises(BoardError, match="no ADS1299 answers"):
        myowire.connect(board.link()).read(1)
    library.mw_set_fault(board.board, None)
    assert board.ask(m.Start(2)).state == m.State.STREAMING


def test_settings_change_the_rate_and_the_row(library):
    board = UartBoard(library, counts := muscle(4))
    board.offer_settings()
    with myowire.connect(board.link(), rate=2000, channels=1) as host:
        recording = host.read(0.5)
    assert recording.rate == 2000
    assert np.array_equal(recording.data, counts[:1, :1000])


def test_a_change_forgets_the_samples_and_the_same_value_changes_nothing(library):
    board = UartBoard(library, muscle(2))
    board.offer_settings()
    board.ask(m.Start(1))
    end = board.ask(m.Stop(2)).sampled
    same = board.ask(m.Configure(3, m.SettingKey.RATE, 1000))
    assert (same.result, same.revision, same.oldest) == (0, 0, 0)
    new = board.ask(m.Configure(4, m.SettingKey.RATE, 500))
    assert (new.revision, new.first, new.oldest, new.sent, new.sampled) == (1, end, end, end, end)


def test_compression_fits_a_stream_that_would_not_fit(library):
    counts = muscle(4)
    formats = [3 | BIG_ENDIAN] * 4
    board = UartBoard(
        library, counts, formats=formats, ring_rows=256, frame_bytes=300, link_rate=11_520
    )
    board.offer_compression()
    with myowire.connect(board.link()) as host:
        recording = host.read(2)
    assert_no_loss(recording)
    assert_faithful(recording, counts, 0)
    with myowire.connect(board.link(), compress=False) as host, pytest.raises(InputError):
        host.read(1)


def compressed(library, counts, formats):
    """The frames and the description that one short run of these counts gives."""
    rows = counts.shape[1]
    board = UartBoard(
        library, counts, formats=formats, rate=50 * rows, frame_bytes=512, baud=3_000_000
    )
    board.offer_compression()
    board.ask(m.Describe(1))
    board.ask(m.Start(2, m.Encoding.COMPRESSED))
    return board.all(m.Data)[0], Description(board.all(m.Info)[0], board.all(m.Channel), [])


def test_compression_gives_the_golden_bytes(library):
    counts = np.array([[100, 1103, 101, 90], [8388607, -8387605, -8388608, 8388598]])
    data, _ = compressed(library, counts, [3 | BIG_ENDIAN] * 2)
    assert data.samples == FRAMES["data, compressed and resent"][24:-4]


@given(st.data())
def test_compression_loses_nothing_in_any_format(library, data):
    format = st.sampled_from([width | order for width in (1, 2, 3, 4) for order in (0, BIG_ENDIAN)])
    formats = data.draw(st.lists(format, min_size=1, max_size=5))
    rows = data.draw(st.integers(2, 16))
    counts = []
    for each in formats:
        half = 1 << data.draw(st.integers(0, 8 * (each & WIDTH_MASK) - 1))
        counts.append(
            data.draw(st.lists(st.integers(-half, half - 1), min_size=rows, max_size=rows))
        )
    frame, description = compressed(library, np.array(counts), formats)
    assert description.unpack(frame).tolist() == counts
    assert len(frame.samples) <= rows * description.info.row_bytes


def test_a_board_with_every_part_passes_check(library):
    board = UartBoard(library, muscle(2), ring_rows=256, link_rate=11_520)
    board.offer_settings()
    board.offer_compression()
    outcomes = {each.name: each for each in check.run(board.link(), check.Limits(duration=3))}
    assert [each for each in outcomes.values() if each.status == "fail"] == []
    assert outcomes["CONFIGURE changes a setting"].status == "pass"
    assert outcomes["Compressed frames decode"].status == "pass"
