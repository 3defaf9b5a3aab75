"""An OpenBCI Cyton, with or without the Daisy."""

import numpy as np

from myowire.base.errors import BoardError
from myowire.model.recording import Track
from myowire.sources.driver import Driver
from myowire.sources.model import BoardInfo
from myowire.wire import cyton


class Cyton(Driver):
    def describe(self) -> None:
        self.link.write(b"s")
        banner, began, asked = b"", self.link.now(), -np.inf
        while b"$$$" not in banner.partition(b"OpenBCI")[2]:
            if self.link.now() - began > 5:
                raise BoardError(
                    f"No Cyton answers on {self.link.address}. Check that the board is on, and "
                    "that the dongle's switch is at GPIO 6."
                )
            if self.link.now() - asked > 2:
                self.link.write(b"v")  # a soft reset, which also restores gain 24
                asked = self.link.now()
            banner = (banner + self.link.read(0.05))[-2000:]
        self._packets = 2 if b"Daisy" in banner else 1  # for each sample
        rate, top = cyton.RATE / self._packets, 2**23 - 1
        tracks = [
            Track(f"EMG{k + 1}", "uV", cyton.STEP_UV, 0, -top - 1, top)
            for k in range(8 * self._packets)
        ]
        caveats = (
            f"A Cyton samples at {rate:g} Hz, too slowly for full-band sEMG, which needs 1000.",
            "Its packets have no checksum, so a damaged value can pass as a sample.",
        )
        name = "OpenBCI Cyton" + " with Daisy" * (self._packets - 1)
        self.info = BoardInfo(name, rate, tracks, emulated=b"emulated" in banner, caveats=caveats)

    def _start(self) -> None:
        self._decoder = cyton.Decoder()
        self._number: int | None = None  # of the last packet, unwrapped
        self._first, self._daisy = 0, (-1, list[int]())
        self._resume()

    def _resume(self) -> None:
        self.link.write(b"b")

    def _step(self, timeout: float) -> None:
        packets = self._decoder.feed(self._read(timeout))
        self.health.damaged_bytes = self._decoder.skipped
        for place, (counter, counts) in enumerate(packets):
            if self._number is None:
                self._number, self._first = counter - 1, -(-counter // self._packets)
            step = (counter - self._number) % 256
            if place == 0 and self.link.now() - self._heard > 0.8 and self.health.samples:
                # The counter wraps in a second, so the host's clock must count the laps.
                overdue = (self.sample_now() - self.health.samples) * self._packets - len(packets)
                step += 256 * max(round((overdue - step) / 256), 0)
            if step:
                self._number += step
                self._take(self._number, counts)
        if packets:
            self._alive()
            self.clock.taken_before(self.health.samples - 1, self.link.now())

    def _take(self, number: int, counts: list[int]) -> None:
        if self._packets == 2:
            if number % 2 == 0:
                self._daisy = number, counts
            if self._daisy[0] != number - 1:
                return
            counts = counts + self._daisy[1]
        skipped = number // self._packets - self._first - self.health.samples
        self._check_skip(skipped)
        self._emit(skipped, None)
        self._emit(1, np.array(counts, dtype=np.int32)[:, None])

    def _stop(self) -> None:
        self.link.write(b"s")
