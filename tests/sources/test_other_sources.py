"""Sources that don't speak the protocol, and outside programs as clients."""

import sys
import time

import numpy as np
import pytest

import myowire
from myowire import Recording
from myowire.harness import Emulator, assert_faithful
from myowire.live import Feed
from myowire.sources.unindexed.scaling import Column, Scaler, fit
from myowire.wire.cyton import STEP_UV, gain_command
from tests.acquire.test_recorder import Script
from tests.sources.boards import NOISE, assert_right_or_lost, outlet
from tests.sources.fixtures import posix_only
from tests.support.tools import run


def known(channels, rate):
    return Recording((np.arange(4000) - 900 * np.arange(channels)[:, None]) * 100 * STEP_UV, rate)


BRAINFLOW = """
import importlib.resources, sys, time, numpy, brainflow
brainflow.board_shim.files = lambda _: importlib.resources.files("brainflow")  # for Python 3.11
from brainflow import BoardShim, BrainFlowInputParams
params = BrainFlowInputParams()
params.serial_port = sys.argv[1]
board = BoardShim(0, params)
board.prepare_session()
board.start_stream()
while board.get_board_data_count() < 100:
    time.sleep(0.02)
numpy.save(sys.argv[2], board.get_board_data()[BoardShim.get_exg_channels(0), :100])
board.release_session()
"""


@posix_only
def test_brainflow_and_myowire_read_the_same_from_the_emulated_cyton(tmp_path):
    pytest.importorskip("brainflow")
    with Emulator(source := known(8, 250), link="pty", cyton=True) as emulator:
        run(
            sys.executable,
            "-c",
            BRAINFLOW,
            emulator.address.removeprefix("cyton:"),
            tmp_path / "b.npy",
            timeout=60,
        )
        with myowire.connect(emulator.address) as board:
            ours = board.read(0.4)
    assert "too slowly" in board.info.caveats[0]
    np.testing.assert_allclose(np.load(tmp_path / "b.npy"), source.data[:, :100], 1e-6)
    np.testing.assert_allclose(ours.data, source.data[:, :100], 1e-12)


@pytest.mark.parametrize(("channels", "rate"), [(8, 250), (16, 125)])
@pytest.mark.parametrize("fault", ["drop:p=0.05", "drop:p=1,at=2,for=2.5"])
def test_cyton_loss_is_counted_even_when_its_counter_wraps(channels, rate, fault):
    with Emulator(
        source := known(channels, rate), link="virtual", cyton=True, faults=[fault], seed=1
    ) as emulator:
        board = emulator.connect()
        recording = board.read(8)
    assert_faithful(recording, source, 1e-6)
    assert board.health.lost > 50
    assert np.isfinite(recording.data[:, -20:]).any()


def test_text_lines():
    lines = [f"left:{k} right: {k / 4:.2f}\r\n".encode() for k in range(600)]
    lines[300], lines[310] = b"30?,75\r\n", b"Battery is fine\r\n" + lines[310]
    (link := Script([b"booting\n", *lines])).protocol = "text"
    with myowire.connect(link) as board:
        assert (board.info.rate, board.info.names) == (100, ["left", "right"])
        recording = board.read(3)
    first = recording.data[0, 0]
    assert recording.gaps == [(300 - first, 1)]
    assert recording.data[:, -1].tolist() == [first + 299, (first + 299) / 4]


def test_a_plain_inlet_and_myowire_both_read_our_outlet(pylsl):
    source = known(3, 500).replace(names=["VL", "RF", "a<b"])
    with Emulator(source, loop=True) as emulator:
        feed = Feed(emulator.connect(), lsl="test-emg")
        try:
            inlets = [
                pylsl.StreamInlet(pylsl.resolve_byprop("name", f"test-emg{end}", timeout=10)[0])
                for end in ("", "-markers", "-metrics")
            ]
            for inlet in inlets:
                inlet.open_stream(10)
            time.sleep(0.1)
            feed.board.mark("go")
            stream = inlets[0].info()
            assert (stream.get_channel_labels(), stream.nominal_srate()) == (source.names, 500)
            assert stream.get_channel_units() == ["microvolts"] * 3
            values = np.array(inlets[0].pull_chunk(10, 50)[0]).T
            assert inlets[1].pull_sample(10)[0] == ["go"]
            assert len(inlets[2].pull_sample(10)[0]) == 6
            with myowire.connect("lsl:test-emg") as board:
                ours = board.read(0.1)
            assert (ours.names, ours.unit) == (source.names, "uV")
        finally:
            feed.close()
    for got in values, ours.data:
        start = round(got[0, 0] / (100 * STEP_UV))
        assert np.abs(got - source.data[:, (start + np.arange(50)) % 4000]).max() < STEP_UV


@pytest.mark.parametrize(
    ("unit", "form", "size", "stored_as", "factor"),
    [
        ("", "float32", 1e-7, "counts", 1),
        ("volts", "double64", 1e-3, "uV", 1e6),
        ("", "int32", 2_000_000, "counts", 1),
    ],
)
def test_an_lsl_stream_keeps_its_resolution(pylsl, unit, form, size, stored_as, factor):
    signal = NOISE[:2] * size
    with (
        outlet(pylsl, f"test-{unit}-{form}", unit, signal, form) as address,
        myowire.connect(address) as board,
    ):
        recording = board.read(0.1)
    assert (recording.unit, recording.gaps) == (stored_as, [])
    assert_right_or_lost(recording.data, signal * factor, 0.12 * size * factor)


def test_a_signal_that_a_blind_scale_would_flatten_is_lost_and_not_good():
    scaler = Scaler(fit([Column(0, "a")]))
    _, good, news = scaler.convert(np.array([[1e-5, -2e-5]]))
    assert not good.any()
    assert "--set range=N" in news[0]
    _, good, news = Scaler(fit([Column(0, "a")], 0.01)).convert(np.array([[1e-5, -2e-5]]))
    assert (good.all(), news) == (True, [])


@pytest.mark.parametrize(("channels", "rate", "gain"), [(8, 250, 1), (8, 250, 8), (16, 125, 12)])
def test_a_cyton_takes_its_other_gains(channels, rate, gain):
    beyond_gain_24 = np.random.default_rng(0).uniform(-3e5, 3e5, (channels, 300))
    with Emulator(
        source := Recording(beyond_gain_24, rate), link="virtual", cyton=True
    ) as emulator:
        recording = emulator.connect(gain=gain).read(1)
    assert recording.scales[0].step == pytest.approx(4.5e6 / gain / (2**23 - 1))
    assert recording.origin.details["settings"]["gain"] == gain
    assert recording.gaps == []
    assert_faithful(recording, source)


def test_the_gain_command_is_as_openbci_documents_it():
    assert (gain_command(2, 4), gain_command(8, 24)) == (b"x3020110X", b"xQ060110X")


def test_a_gain_that_the_cyton_lacks_or_does_not_confirm_is_refused():
    with Emulator(known(8, 250), link="virtual", cyton=True) as emulator:
        with pytest.raises(myowire.InputError, match="offers 1, 2, 4, 6, 8, 12, 24"):
            emulator.connect(gain=3)
        board = emulator.connect()
        emulator.link().write = lambda data: None
        with pytest.raises(myowire.BoardError, match="didn't confirm gain 8"):
            board.configure(gain=8)


@pytest.mark.parametrize("pause", [10, 25])
def test_a_pause_of_the_host_is_an_exact_gap_on_a_cyton(pause):
    source = Recording(np.random.default_rng(0).normal(0, 50, (8, 8000)), 250)
    with Emulator(source, link="virtual", cyton=True) as emulator:
        board = emulator.connect()
        board.start(pause + 3)
        blocks = [block for _ in range(100) for block in board.poll()]
        emulator.link().wait(pause)
        while (more := board.poll()) is not None:
            blocks += more
    recording = Recording(np.concatenate([block.data for block in blocks], axis=1), 250)
    assert len(recording.gaps) == 1
    assert_faithful(recording, source, STEP_UV)
