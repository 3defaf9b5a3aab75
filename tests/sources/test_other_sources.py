"""Sources that don't speak the protocol, and outside programs as clients."""

import sys
import time

import numpy as np
import pytest

import myowire
from myowire import Recording
from myowire.harness import Emulator, assert_faithful
from myowire.live import Feed
from myowire.wire.cyton import STEP_UV
from tests.acquire.test_recorder import Script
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


@pytest.fixture
def pylsl(tmp_path, monkeypatch):
    """liblsl reads its configuration once, at first use."""
    (tmp_path / "lsl.cfg").write_text(
        "[ports]\nIPv6 = disable\n[multicast]\nResolveScope = machine\nListenAddress = 127.0.0.1\n"
        "MachineAddresses = {127.0.0.1}\nAddressesOverride = {127.0.0.1}\n"
        "[lab]\nKnownPeers = {127.0.0.1}\n[log]\nlevel = -3\n"
    )
    monkeypatch.setenv("LSLAPICFG", str(tmp_path / "lsl.cfg"))
    return pytest.importorskip("pylsl")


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
