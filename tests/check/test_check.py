"""`myowire check` passes good boards, fails broken ones by name, and measures what was put in."""

import json
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

from myowire import Layout, check, simulate
from myowire.harness import Emulator
from myowire.wire import messages as m
from myowire.wire.decoder import Decoder

SOURCE = simulate.grid(Layout.regular(2, 1), 20, 1000).in_memory()
QUICK = check.Limits(duration=3)


def checked(*faults, sent=None, received=None, limits=QUICK, link="virtual"):
    """`sent` and `received` turn each message into the bytes that a broken board would have."""
    with Emulator(SOURCE, link=link, faults=faults) as emulator:
        device, transmit, receive = (
            emulator._device,
            emulator._device.transmit,
            emulator._device.receive,
        )
        if sent:
            device.transmit = lambda: [sent(item) for item in Decoder().feed(b"".join(transmit()))]
        if received:
            device.receive = lambda data: receive(received(data))
        return {outcome.name: outcome for outcome in check.run(emulator.link(), limits)}


def failures(outcomes):
    return "\n".join(
        f"{o.section} {o.name}: {o.detail}" for o in outcomes.values() if o.status == "fail"
    )


@pytest.mark.parametrize("link", ["virtual-ble", "pty", "ble"])
def test_the_emulator_passes(link):
    outcomes = checked(link=link)
    assert not failures(outcomes)
    assert [o.name for o in outcomes.values() if o.status == "skip"] == [
        "Each channel has its own input",
        "No sample is skipped",
        "Repeats its description",
        "EXIT",
    ]


def test_channels_that_dont_fit_the_link_are_left_out_and_put_back():
    with Emulator(link="virtual-ble") as emulator:
        outcomes = {outcome.name: outcome for outcome in check.run(emulator.link(), QUICK)}
        assert emulator.connect().info.settings["channels"] == 64
    assert not failures(outcomes)
    assert "that fit this link" in outcomes["Sends samples"].detail


def changing(kind, **changes):
    def sent(item):
        fields = (
            {k: v(item) if callable(v) else v for k, v in changes.items()}
            if isinstance(item, kind)
            else {}
        )
        return replace(item, **fields).encode()

    return {"sent": sent}


def ignoring(kind):
    return {"received": lambda data: b"" if data[2:3] == bytes([kind.TYPE]) else data}


BROKEN = {
    "wrong CRC": ({"sent": lambda item: item.encode()[:-4] + item.encode()[:-5:-1]}, "wrong CRC"),
    "swapped bytes": (changing(m.Channel, format=lambda c: c.format ^ 8), "4.2 .*other byte order"),
    "skipped index": (
        changing(m.Data, index=lambda d: d.index + (d.index > 500)),
        "5.1 .*skips 1 ",
    ),
    "false rate": (changing(m.Info, rate_num=2100), "True rate.*stated 1050"),
    "STOP unanswered": (ignoring(m.Stop), "didn't answer STOP"),
    "RESEND ignored": (ignoring(m.Resend), "7.6 .*weren't resent"),
    "FLOW ignored": (ignoring(m.Flow), "7.7 .*didn't go on"),
    "newlines": (
        {"sent": lambda item: item.encode().replace(b"\n", b"\r\n")},
        "newlines are rewritten",
    ),
    "no STATUS": (
        {"sent": lambda item: b"" if isinstance(item, m.Status) else item.encode()},
        "without STATUS",
    ),
    "milliseconds": (
        changing(m.Status, clock=lambda s: (s.clock + 3_000_000) % 2**30 // 1000),
        "6.1 .*clock",
    ),
    "wrong scale": (changing(m.Channel, scale=lambda c: 2 * c.scale), r"gain error is \+100"),
    "short rows": (changing(m.Data, samples=lambda d: d.samples[:-3]), "section 5.2"),
    "millivolts": (changing(m.Channel, unit="mV"), "EMG unit is mV"),
    "debug prints": ({"sent": lambda item: item.encode() + b"ok\n"}, "2.1 .*not a frame"),
}


@pytest.mark.parametrize("name", BROKEN)
def test_a_broken_board_fails_with_its_cause(name):
    how, cause = BROKEN[name]
    with pytest.raises(AssertionError, match=cause):
        assert not (found := failures(checked(**how))), found


def test_a_board_that_answers_stop_but_goes_on(monkeypatch):
    monkeypatch.setattr("myowire_device.core.Firmware._stop", lambda self: None)
    assert "7.3 STOP stops: it went on sampling" in failures(checked())


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("noise:channel=2,uv=9", "on channel 2"),
        ("delay:ms=400", "Latency"),
        ("drop:p=0.03", "didn't come"),
    ],
)
def test_a_bad_channel_or_link_fails(fault, cause):
    assert cause in failures(checked(fault))


@pytest.mark.parametrize(("noise", "gain", "ppm"), [(3, 4, 100), (20, -1, -3000)])
def test_noise_gain_and_drift_are_measured_to_5_per_cent(noise, gain, ppm):
    outcomes = checked(
        f"gain:percent={gain}", f"noise:uv={noise}", f"drift:ppm={ppm}", limits=check.Limits()
    )
    values = {key: value for outcome in outcomes.values() for key, value in outcome.values.items()}
    assert values["noise_uv"] == pytest.approx([np.hypot(noise, 0.4)] * 2, rel=0.05)
    assert np.mean(values["gain_error_percent"]) == pytest.approx(gain, rel=0.05)
    assert values["drift_ppm"] == pytest.approx(ppm, rel=0.05)


def test_the_command_exits_1_on_a_link_that_damages_frames(cli, tmp_path):
    with Emulator(SOURCE, link="tcp", faults=["corrupt:count=1,at=1"]) as emulator:
        outcome = cli(
            "check", emulator.address, "--duration", 3, "--json", "--junit", tmp_path / "j.xml"
        )
    failed = [c["section"] for c in json.loads(outcome.out)["checks"] if c["status"] == "fail"]
    assert (outcome.code, failed) == (1, ["5.1", "bench", "2.1"])
    assert ElementTree.parse(tmp_path / "j.xml").find("testsuite").get("failures") == "3"
