"""Real bleak against the firmware behind a Bumble GATT server."""

import asyncio
import json
import os
import subprocess
from contextlib import suppress

import numpy as np
import pytest
from bleak.exc import BleakError

import myowire
from myowire.harness import Emulator, assert_faithful, assert_no_loss
from myowire.links import ble
from tests.support.tools import MYOWIRE

SOURCE = myowire.Recording(np.random.default_rng(0).normal(0, 50, (2, 2500)), 1000)


@pytest.fixture
def private_bus():
    pytest.importorskip("dbus_fast", reason="only Linux has BlueZ")
    from tests.support import bluez

    return bluez.private_bus


def command(bus, *arguments):
    environment = os.environ | {"DBUS_SYSTEM_BUS_ADDRESS": bus}
    return subprocess.run(
        [*MYOWIRE, *map(str, arguments)], env=environment, capture_output=True, text=True
    )


@pytest.mark.parametrize("mtu", [23, 247])
def test_through_a_backend_with_lost_notifications_and_a_dropped_connection(mtu):
    faults = "drop:p=0.05", "unplug:at=0.5,for=0.3"
    with Emulator(
        SOURCE, link="ble", mtu=mtu, faults=faults, config={"buffer_bytes": 10**6}
    ) as emulator:
        assert [name for _, name, _ in ble.scan(0.3, emulator.backend)] == ["myowire-emulator"]
        board = emulator.connect()
        recording = board.read()
    assert recording.n_samples == 2500
    assert board.health.reconnects >= 1  # this link is in real time, so a busy machine may add one
    assert_no_loss(recording)
    assert_faithful(recording, SOURCE)


def test_stock_bleak_finds_and_records_a_board(tmp_path, private_bus):
    with (
        Emulator(SOURCE, link="ble", faults=["drop:p=0.05"]) as emulator,
        private_bus(tmp_path, emulator.backend) as bus,
    ):
        listed = command(bus, "devices", "--scan", 0.5)
        assert "ble:F0:00:00:00:00:01" in listed.stdout, listed.stderr
        done = command(bus, "record", "ble:myowire-emulator", "-o", tmp_path / "a.bdf", "--json")
    assert done.returncode == 0, done.stderr
    assert (json.loads(done.stdout)["samples"], json.loads(done.stdout)["lost"]) == (2500, 0)
    assert_faithful(myowire.read(tmp_path / "a.bdf"), SOURCE)


@pytest.mark.parametrize(
    ("powered", "cause"), [(False, "switched off"), (None, "no Bluetooth adapter")]
)
def test_a_missing_or_switched_off_adapter_is_named(tmp_path, private_bus, powered, cause):
    with private_bus(tmp_path, None, powered) as bus:
        done = command(bus, "info", "ble:anything")
    assert done.returncode == 1
    assert cause in done.stderr
    assert "Traceback" not in done.stderr


def test_a_loop_closes_although_a_task_swallows_its_cancellation():
    async def stubborn():
        with suppress(asyncio.CancelledError):
            await asyncio.sleep(999)
        await asyncio.sleep(999)

    loop = ble.Loop()
    task = asyncio.run_coroutine_threadsafe(stubborn(), loop.loop)
    loop.run(asyncio.sleep(0.01), 5)
    loop.close()
    assert task.cancelled()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("No powered Bluetooth adapters found.", "switched off"),
        ("Bluetooth device is turned off", "switched off"),
        ("Failed to start scanner. Is Bluetooth turned on?", "switched off"),
        ("BLE is not authorized - check macOS privacy settings", "may not use Bluetooth"),
        ("No Bluetooth adapters found.", "no Bluetooth adapter"),
    ],
)
def test_the_cause_is_named_from_the_words_of_bleak_1(words, cause):
    def scanner(*_, **__):
        raise BleakError(words)

    with pytest.raises(myowire.LinkError, match=cause):
        ble.scan(0, ble.Backend(scanner))
