"""An OpenBCI Cyton, with or without the Daisy."""

from collections.abc import Callable

from myowire.base.errors import BoardError, InputError, LinkError
from myowire.links import Link
from myowire.model.recording import Track
from myowire.sources.model import BoardInfo
from myowire.sources.unindexed.scaling import Channel
from myowire.sources.unindexed.source import Unindexed
from myowire.sources.unindexed.stamps import Counter, Reading
from myowire.sources.unindexed.survey import Timing
from myowire.wire import cyton

_ANSWER_S = 5.0
_ASK_AGAIN_S = 2.0
_MOST_REPLY = 2000  # bytes


class Cyton(Unindexed):
    """Takes the settings `gain` and `impedance`, for all channels alike."""

    def __init__(self, link: Link) -> None:
        super().__init__(link)
        self._gain = cyton.DEFAULT_GAIN
        self._testing = False  # whether the test current flows
        self._banner = b""
        self._decoder = cyton.Decoder()
        self._first_half: tuple[int, list[int]] | None = None  # the Daisy's packet

    @property
    def _packets(self) -> int:
        """For each sample."""
        return 2 if b"Daisy" in self._banner else 1

    def describe(self) -> None:
        self.link.write(cyton.STOP)
        banner = self._ask(cyton.RESET, b"OpenBCI")
        if banner is None:
            raise BoardError(
                f"No Cyton answers on {self.link.address}. Check that the board is on, and "
                "that the dongle's switch is at GPIO 6."
            )
        self._banner = banner
        self._testing = False
        self._set_info(cyton.DEFAULT_GAIN)

    def _ask(self, command: bytes, expected: bytes) -> bytes | None:
        """The reply, once it has `expected` in it and has ended. None if no such reply comes."""
        reply = b""
        began = self.link.now()
        asked = began
        self.link.write(command)
        while cyton.END_OF_REPLY not in reply.partition(expected)[2]:
            if self.link.now() - began > _ANSWER_S:
                return None
            if self.link.now() - asked > _ASK_AGAIN_S:
                self.link.write(command)
                asked = self.link.now()
            reply = (reply + self.link.read(0.05))[-_MOST_REPLY:]
        return reply

    def _set_info(self, gain: int) -> None:
        self._gain = gain
        rate = cyton.RATE / self._packets
        step = cyton.step_uv(gain)
        channels = [
            Channel(k, Track(f"EMG{k + 1}", "uV", step, 0, -cyton.TOP - 1, cyton.TOP))
            for k in range(cyton.CHANNELS * self._packets)
        ]
        info = BoardInfo(
            "OpenBCI Cyton with Daisy" if self._packets == 2 else "OpenBCI Cyton",
            rate,
            (),
            emulated=b"emulated" in self._banner,
            settings={
                "gain": gain,
                "impedance": int(self._testing),
                "test_picoamps": round(1e12 * cyton.harmonic(1, daisy=self._packets == 2)),
                "test_millihertz": round(1000 * cyton.TEST_HZ),
                "series_ohms": cyton.SERIES_OHMS,
            },
            choices={"gain": cyton.GAINS, "impedance": (0, 1)},
            caveats=(
                f"A Cyton samples at {rate:g} Hz, too slowly for full-band sEMG, which needs 1000.",
                "Its packets have no checksum, so a damaged value can pass as a sample.",
            ),
        )
        counter = Counter(1, cyton.COUNTER_LAP // self._packets)
        self._adopt(info, Timing(counter, None, rate, rate), fixed=channels)

    def configure(self, name: str, value: float) -> None:
        """Raises `InputError` for a value it lacks, and `BoardError` if it isn't confirmed."""
        if value == self.info.settings.get(name) and name != "impedance":
            return
        if name not in self.info.choices:
            super().configure(name, value)
        elif value not in self.info.choices[name]:
            offer = ", ".join(map(str, self.info.choices[name]))
            raise InputError(f"The board's {name} can't be {value:g}. It offers {offer}.")
        elif name == "impedance":
            if not self._send_current(bool(value)):
                raise BoardError(
                    f"The Cyton on {self.link.address} didn't confirm switching its test current. "
                    "Connect again, which turns it off; its firmware must be version 2 or later."
                )
            self._testing = bool(value)
            self._set_info(self._gain)
        else:
            if not self._send_gain(int(value)):
                raise BoardError(
                    f"The Cyton on {self.link.address} didn't confirm gain {value:g}, so its "
                    "scale is unknown. Connect again; its firmware must be version 2 or later."
                )
            self._set_info(int(value))

    def _send_gain(self, gain: int) -> bool:
        return self._tell_each_channel(lambda channel: cyton.gain_command(channel, gain))

    def _send_current(self, on: bool) -> bool:
        return self._tell_each_channel(lambda channel: cyton.current_command(channel, on))

    def _tell_each_channel(self, command: Callable[[int], bytes]) -> bool:
        """Returns whether every command was confirmed."""
        self.link.write(cyton.STOP)  # it confirms nothing while it streams
        channels = range(cyton.CHANNELS * self._packets)
        return all(self._ask(command(channel), b"Success") for channel in channels)

    def _start(self) -> None:
        super()._start()
        self._discard_backlog()
        self._stream()

    def _resume(self) -> None:
        super()._resume()
        self._stream()

    def _stream(self) -> None:
        # If it lost power meanwhile, it is back at its default gain.
        if self._gain != cyton.DEFAULT_GAIN and not self._send_gain(self._gain):
            raise LinkError(f"The Cyton on {self.link.address} doesn't confirm its gain.")
        if self._testing and not self._send_current(True):
            raise LinkError(f"The Cyton on {self.link.address} doesn't confirm its test current.")
        self._decoder = cyton.Decoder()
        self._first_half = None
        self.link.write(cyton.START)

    def _readings(self, timeout: float) -> list[Reading]:
        skipped = self._decoder.skipped
        packets = self._decoder.feed(self._read(timeout))
        self.health.damaged_bytes += self._decoder.skipped - skipped
        if self._packets == 1:
            return [Reading(counter, counts) for counter, counts in packets]
        readings = []
        for counter, counts in packets:
            half = self._first_half
            self._first_half = (counter, counts) if counter % 2 == 0 else None
            if half and half[0] == counter - 1:
                readings.append(Reading(counter // 2, counts + half[1]))
        return readings

    def _stop(self) -> None:
        self.link.write(cyton.STOP)
