"""`myowire flash` with the real mpremote, in this process and on the emulated chip's clock."""

import contextlib
import subprocess
import sys
from types import SimpleNamespace

import mpremote.main
import mpremote.transport_serial
import numpy as np
import pytest

import myowire
from myowire.acquire import flash
from myowire_device.config import REPL_PHRASE
from tests.silicon.signals import random_counts, to_counts

# The emulated chip has no radio, so this takes the place of MicroPython's module.
NO_RADIO = """
def UUID(text):
    return bytes(16)

class BLE:
    def gatts_register_services(self, services):
        return ((1, 2),)

    def __getattr__(self, name):
        return lambda *given, **named: None
"""

# What 0.1.0 did on a board that used its radio.
WATCHDOG_AND_CTRL_C = """
import machine, os, time
if "myowire.repl" in os.listdir():
    os.remove("myowire.repl")
else:
    watchdog = machine.WDT(timeout=1000)
    while True:
        watchdog.feed()
        time.sleep_ms(10)
"""


class Port:
    """As much of pyserial as mpremote uses."""

    def __init__(self, pico):
        self._pico = pico
        self._waiting = b""
        self.write = pico.write
        self.open = pico.open
        self.close = pico.close

    def isOpen(self):
        return self._pico.state.open

    def inWaiting(self):
        if not self._waiting:
            self._waiting = self._pico.read(0.002)
        return len(self._waiting)

    def read(self, size):
        end = self._pico.now() + 10
        while len(self._waiting) < size and self._pico.now() < end:
            self._waiting += self._pico.read(0.01)
        data = self._waiting[:size]
        self._waiting = self._waiting[size:]
        return data


def run_flash(pico, monkeypatch, config):
    def run(command, cwd, **_):
        monkeypatch.setattr(sys, "argv", command[2:])
        with contextlib.chdir(cwd):
            return subprocess.CompletedProcess(command, mpremote.main.main(), "", "")

    # mpremote's pauses are only for a byte to come, which `inWaiting` has waited for.
    clock = SimpleNamespace(monotonic=pico.now, sleep=lambda seconds: None)
    monkeypatch.setattr(mpremote.transport_serial, "time", clock)
    monkeypatch.setattr("serial.serial_for_url", lambda *_, **__: Port(pico))
    monkeypatch.setattr(flash, "SerialLink", lambda port: pico)
    monkeypatch.setattr(flash, "subprocess", SimpleNamespace(run=run))
    monkeypatch.setattr(flash, "time", SimpleNamespace(sleep=pico.wait))
    flash.flash("pico", "pico2w", config)


def running(power_on, folder, what):
    """A Pico that has been up for a while, with a watchdog of 1 s unless it has no program."""
    folder.mkdir()
    if what in ("usb", "ble"):
        flash.stage(folder, "pico2w", {"link": what, "watchdog_ms": 1000})
        (folder / "bluetooth.py").write_text(NO_RADIO, encoding="utf-8")
    elif what == "watchdog":
        (folder / "main.py").write_text(WATCHDOG_AND_CTRL_C, encoding="utf-8")
    pico = power_on(random_counts(8), staged=folder)
    pico.wait(0.7)
    return pico


def test_flash_replaces_the_firmware_of_a_board_that_uses_its_radio(
    power_on, tmp_path, monkeypatch
):
    pico = running(power_on, tmp_path / "before", "ble")
    run_flash(pico, monkeypatch, {"name": "new"})
    pico.wait(0.5)
    with myowire.connect(pico) as board:
        assert board.info.name == "new"
        assert np.array_equal(to_counts(board.read(0.1).data), random_counts(8)[:, :200])
    assert pico.state.boots == 3  # to stop the watchdog, and to start the new firmware


@pytest.mark.parametrize("before", ["usb", "watchdog", "nothing"])
def test_flash_gets_past_whatever_else_was_running(power_on, tmp_path, monkeypatch, before):
    def stage_little(folder, *_):
        (folder / "myowire_device").mkdir()
        (folder / "myowire_device/new.py").write_text("WORD = 'replaced'", encoding="utf-8")
        (folder / "config.json").write_text("{}", encoding="utf-8")
        (folder / "main.py").write_text("from myowire_device.new import WORD", encoding="utf-8")

    pico = running(power_on, tmp_path / "before", before)
    monkeypatch.setattr(flash, "stage", stage_little)
    run_flash(pico, monkeypatch, {})
    pico.wait(1.5)
    pico.open()
    pico.write(b"print(WORD)\r")
    pico.wait(0.1)
    assert b"\r\nreplaced\r\n" in pico.read(0)
    assert pico.state.boots == 3


def test_the_phrase_leads_to_a_repl_that_outlasts_the_watchdog(power_on):
    pico = power_on(random_counts(8), {"watchdog_ms": 1000})
    pico.open()
    pico.write(REPL_PHRASE[:4] + REPL_PHRASE)
    pico.wait(3)
    pico.open()
    pico.write(b"print(6 * 7)\r")
    pico.wait(0.1)
    assert b"\r\n42\r\n" in pico.read(0)
    assert pico.state.boots == 2
