"""Obeys the host's commands (section 7), and decides which frame goes next."""

from struct import calcsize, unpack_from

from . import frames
from .ads1299 import Ads1299, ChipError
from .description import KEYS, Description
from .events import Events
from .interfaces import TICKS_MASK, Hardware
from .stream import Stream

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable

IDLE, STREAMING, ENDED, FAULT = range(4)
_UNSUPPORTED, _BAD_VALUE, _BUSY, _TOO_FAST, _HARDWARE = range(1, 6)
_STATUS_EVERY_US = 250000


class Refusal(Exception):
    """Its arguments are the result code and the cause."""


class Firmware:
    """Call `poll` over and over until `finished`. It never waits."""

    def __init__(self, config: "dict[str, Any]", hardware: Hardware, boot: int) -> None:
        self._config, self._hardware = config, hardware
        self._framer, self._finder = frames.Framer(boot), frames.CommandFinder()
        self._stream = stream = Stream(hardware, self._framer, config["buffer_bytes"])
        self._description = Description(config, hardware, stream)
        self._events = Events(hardware, stream)
        self._adc = Ads1299(hardware)
        self._answers: "list[tuple[int, int, int, str]]" = []
        self._state, self._fault = IDLE, ""
        self._start_id = self._now = self._status_at = 0
        self._status_due = self._leaving = self.finished = False
        self._commands: "dict[int, tuple[str, Callable[..., None]]]" = {
            frames.DESCRIBE: ("<HH", self._description.ask),
            frames.START: ("<BI", self._start),
            frames.STOP: ("<", self._stop),
            frames.PING: ("<", lambda: None),
            frames.CONFIGURE: ("<BI", self._configure),
            frames.RESEND: ("<QI", stream.resend),
            frames.FLOW: ("<QQ", stream.flow),
            frames.RESEND_EVENTS: ("<I", self._events.resend),
        }
        if hardware.link.can_exit:
            self._commands[frames.EXIT] = "<", self._exit
        self._command_id = 0
        self._power_up()

    def _power_up(self) -> None:
        try:
            for key, value in self._description.settings.items():
                if not self._description.allows(key, value):
                    raise ChipError("the configuration's %s can't be %s" % (key, value))
            self._adc.power_up()
            self._stream.use(self._description.settings["channels"])
        except ChipError as error:
            self._state, self._fault = FAULT, error.args[0]
            self._stream.offsets = self._stream.offsets[:0]

    def poll(self) -> bool:
        """Returns whether it sent anything."""
        hardware, framer = self._hardware, self._framer
        if hardware.watchdog is not None:
            hardware.watchdog.feed()
        self._sample()
        count = hardware.link.read_into(self._finder.space)
        if count:
            self._finder.add(count)
            command = self._finder.take()
            while command is not None:
                self._obey(command[0], command[1])
                command = self._finder.take()
        if framer.frame is None:
            self._next_frame()
        if framer.frame is None:
            self.finished = self._leaving
            return count > 0
        taken = hardware.link.write(framer.frame)
        if taken:
            framer.frame = framer.frame[taken:] if taken < len(framer.frame) else None
        return taken > 0

    def _sample(self) -> None:
        self._stream.update()
        self._now = self._hardware.ticks_us() & TICKS_MASK
        if self._state == STREAMING:
            self._events.watch(self._now)
            if self._hardware.capture.ended:
                self._stop()
                self._state, self._status_due = ENDED, True

    def _next_frame(self) -> None:
        framer = self._framer
        overdue = (self._now - self._status_at) & TICKS_MASK >= _STATUS_EVERY_US
        if self._status_due or (overdue and self._state == STREAMING):
            self._status_due, self._status_at = False, self._now
            framer.status(self._status(), self._fault)
        elif self._answers:
            answer = self._answers.pop(0)
            framer.answer(answer[:3], answer[3], self._status(), self._fault)
        elif not self._leaving:
            self._description.next_frame(framer)
            if framer.frame is None:
                self._events.next_frame(framer)
            if framer.frame is None:
                self._stream.next_frame()

    def _status(self) -> "tuple[int, ...]":
        stream, battery = self._stream, self._hardware.battery
        millivolts, percent = 0, 255
        if battery is not None:
            millivolts = battery.read_u16() * self._config["battery_full_scale_mv"] // 65535
            percent = min(max((millivolts - 3300) // 9, 0), 100)  # a lithium cell, roughly
        places = self._state, stream.first, stream.oldest(), stream.sent, stream.sampled
        overruns = min(stream.overruns, 0xFFFFFFFF)
        return places + (self._now, overruns, self._events.sequence, millivolts, percent)

    def _obey(self, kind: int, payload: bytes) -> None:
        if kind < 0x80 or len(payload) < 2:
            return
        self._command_id = payload[0] | payload[1] << 8
        result, cause = 0, ""
        try:
            if kind not in self._commands:
                raise Refusal(_UNSUPPORTED, "")
            layout, action = self._commands[kind]
            if len(payload) < 2 + calcsize(layout):
                raise Refusal(_BAD_VALUE, "the command is too short")
            action(*unpack_from(layout, payload, 2))
        except Refusal as refusal:
            result, cause = refusal.args
        except ChipError as error:
            result, cause = _HARDWARE, error.args[0]
        if self._command_id and len(self._answers) < 16:
            self._answers.append((self._command_id, kind, result, cause))

    def _start(self, encoding: int, window: int) -> None:
        if self._state == FAULT:
            raise Refusal(_HARDWARE, self._fault)
        if self._state == STREAMING or 0 < self._command_id == self._start_id:
            return
        settings = self._description.settings
        self._check_fit(settings["channels"], settings["rate"], encoding > 0)
        self._adc.configure(self._description.slowdown(), settings)
        self._stream.start(settings["rate"], encoding > 0, window)
        self._adc.start()
        self._events.new_run(self._adc.sensed)
        self._state, self._start_id = STREAMING, self._command_id
        self._now = self._status_at = self._hardware.ticks_us() & TICKS_MASK

    def _check_fit(self, channels: int, rate: int, compress: bool) -> None:
        room, need = self._hardware.link.rate, self._stream.bytes_a_second
        if not room or need(channels, rate, compress) <= room:
            return
        fewer = [n for n in range(1, channels) if need(n, rate, compress) <= room]
        slower = [
            r for r in self._description.choices("rate") if need(channels, r, compress) <= room
        ]
        ways = ["channels 1-%d at %d Hz" % (fewer[-1], rate)] if fewer else []
        ways += ["all at %d Hz" % max(slower)] if slower else []
        wanted = "%d channels at %d Hz need %d B/s" % (
            channels,
            rate,
            need(channels, rate, compress),
        )
        remedy = " or ".join(ways) or "only fewer channels at a lower rate"
        raise Refusal(
            _TOO_FAST, "%s and the link carries %d; %s would fit" % (wanted, room, remedy)
        )

    def _stop(self) -> None:
        if self._state == STREAMING:
            self._stream.stop()
            self._adc.stop()
        if self._state != FAULT:
            self._state = IDLE

    def _configure(self, key: int, value: int) -> None:
        if self._state in (STREAMING, FAULT):
            raise Refusal(_BUSY if self._state == STREAMING else _HARDWARE, self._fault)
        settings = self._description.settings
        if not 1 <= key <= len(KEYS) or not self._description.allows(KEYS[key - 1], value):
            raise Refusal(_BAD_VALUE, "setting %d can't be %d" % (key, value))
        if settings[KEYS[key - 1]] != value:
            settings[KEYS[key - 1]] = value
            self._framer.revision = (self._framer.revision + 1) & 255
            self._stream.use(settings["channels"])

    def _exit(self) -> None:
        self._stop()
        self._leaving = True
