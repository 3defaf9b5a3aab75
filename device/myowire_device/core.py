"""Obeys the host's commands (section 7), and decides which frame goes next."""

from struct import calcsize, unpack_from

from . import frames
from .ads1299 import Ads1299, ChipError
from .budget import Budget
from .description import Description
from .events import Events
from .interfaces import TICKS_MASK, Hardware, ticks_since
from .settings import KEYS, Settings
from .stream import Stream

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable

IDLE, STREAMING, ENDED, FAULT = range(4)
_DONE, _UNSUPPORTED, _BAD_VALUE, _BUSY, _TOO_FAST, _HARDWARE = range(6)

_FIRST_COMMAND = 0x80  # lower types are the board's own frames, which a link may echo
_ID_BYTES = 2
_NO_ANSWER = 0  # the id of a command that wants none
_MOST_ANSWERS = 16
_STATUS_EVERY_US = 250000
_LONGEST_REST_MS = 16
_LATE_MS = 2  # a rest counts whole ticks of 1 ms, and one that ends too soon costs a pass

# A lithium cell, taken as a straight line from empty to full
_EMPTY_MV = 3300
_FULL_MV = 4200
_UNKNOWN_BATTERY = 0, 255


class Refusal(Exception):
    """Its arguments are the result code and the cause."""


class Firmware:
    """The whole protocol, on any `Hardware`. Call `poll` over and over until `finished`.

    `config` has every key of `config.DEFAULTS`, and `boot` is a number that differs at each boot.
    """

    def __init__(self, config: "dict[str, Any]", hardware: Hardware, boot: int) -> None:
        chips = len(hardware.selects)
        self._config = config
        self._hardware = hardware
        self._framer = frames.Framer(boot, hardware.crc32)
        self._finder = frames.CommandFinder()
        self._budget = Budget(config, chips, hardware.link)
        self._settings = Settings(config, chips, self._budget)
        self._stream = Stream(hardware, self._framer, self._budget)
        self._description = Description(
            config, hardware, self._settings, self._budget, self._stream
        )
        self._events = Events(hardware, self._stream)
        self._adc = Ads1299(hardware)
        self._commands: "dict[int, tuple[str, Callable[..., None]]]" = {
            frames.DESCRIBE: ("<HH", self._description.ask),
            frames.START: ("<BI", self._start),
            frames.STOP: ("<", self._stop),
            frames.PING: ("<", lambda: None),
            frames.CONFIGURE: ("<BI", self._configure),
            frames.RESEND: ("<QI", self._stream.resend),
            frames.FLOW: ("<QQ", self._stream.flow),
            frames.RESEND_EVENTS: ("<I", self._events.resend),
        }
        if hardware.link.can_exit:
            self._commands[frames.EXIT] = "<", self.leave
        self._answers: "list[tuple[tuple[int, int, int], str]]" = []
        self._command_id = _NO_ANSWER  # of the command being obeyed
        self._start_id = _NO_ANSWER  # of the START that began the last run
        self._state = IDLE
        self._fault = ""
        self._now = 0  # the ticks at which the stream was last updated
        self._status_at = 0
        self._status_due = False
        self._only_samples = False  # nothing else was due when the last frame was chosen
        self._leaving = False
        self.finished = False
        self._power_up()

    def _power_up(self) -> None:
        try:
            for key, value in self._settings.values.items():
                if not self._settings.allows(key, value):
                    raise ChipError("the configuration's %s can't be %s" % (key, value))
            self._adc.power_up()
            self._stream.use(self._settings.values["channels"])
        except ChipError as error:
            self._state = FAULT
            self._fault = error.args[0]
            self._stream.offsets = self._stream.offsets[:0]

    def poll(self) -> bool:
        """Obeys what has come, and sends what it can. Returns whether any byte came or went."""
        framer = self._framer
        self._sample()
        heard = self._listen()
        if framer.frame is None:
            self._next_frame()
        if framer.frame is None:
            self.finished = self._leaving
            return heard
        taken = self._hardware.link.write(framer.frame)
        if taken == len(framer.frame):
            framer.frame = None
        elif taken:
            framer.frame = framer.frame[taken:]
        return taken > 0

    def rest_ms(self, busy: bool) -> int:
        """How long the next `poll` can wait, unless a command comes. `busy` is the last result."""
        least = 0 if busy else 1
        if self._framer.frame is not None or not self._only_samples:
            return least
        if self._state != STREAMING:
            return 0 if busy else _LONGEST_REST_MS
        left_us = self._stream.due_in_us() - ticks_since(self._now, self._hardware.ticks_us())
        if left_us <= 0:
            return least
        return min(left_us // 1000 + _LATE_MS, _LONGEST_REST_MS)

    def leave(self) -> None:
        """Stops the chips. `finished` follows once the last answer has gone."""
        self._stop()
        self._leaving = True

    def _sample(self) -> None:
        self._stream.update()
        self._now = self._hardware.ticks_us() & TICKS_MASK
        if self._state == STREAMING:
            self._events.watch(self._now)
            if self._hardware.capture.ended:
                self._stop()
                self._state = ENDED
                self._status_due = True

    def _listen(self) -> bool:
        count = self._hardware.link.read_into(self._finder.space)
        if not count:
            return False
        self._only_samples = False
        self._finder.add(count)
        command = self._finder.take()
        while command is not None:
            self._obey(command[0], command[1])
            command = self._finder.take()
        return True

    def _next_frame(self) -> None:
        framer = self._framer
        self._only_samples = False
        overdue = ticks_since(self._status_at, self._now) >= _STATUS_EVERY_US
        if self._status_due or (overdue and self._state == STREAMING):
            self._status_due = False
            self._status_at = self._now
            framer.status(self._status(), self._fault)
        elif self._answers:
            head, cause = self._answers.pop(0)
            framer.answer(head, cause, self._status(), self._fault)
        elif not self._leaving:
            self._description.next_frame(framer)
            if framer.frame is None:
                self._events.next_frame(framer)
            if framer.frame is None:
                self._only_samples = True
                self._stream.next_frame()

    def _status(self) -> "tuple[int, ...]":
        stream = self._stream
        places = self._state, stream.first, stream.oldest(), stream.sent, stream.sampled
        overruns = min(stream.overruns, 0xFFFFFFFF)
        return places + (self._now, overruns, self._events.sequence) + self._battery()

    def _battery(self) -> "tuple[int, int]":
        """Its millivolts and per cent."""
        battery = self._hardware.battery
        if battery is None:
            return _UNKNOWN_BATTERY
        millivolts = battery.read_u16() * self._config["battery_full_scale_mv"] // 65535
        percent = 100 * (millivolts - _EMPTY_MV) // (_FULL_MV - _EMPTY_MV)
        return millivolts, min(max(percent, 0), 100)

    def _obey(self, kind: int, payload: bytes) -> None:
        if kind < _FIRST_COMMAND or len(payload) < _ID_BYTES:
            return
        self._command_id = unpack_from("<H", payload)[0]
        result = _DONE
        cause = ""
        try:
            if kind not in self._commands:
                raise Refusal(_UNSUPPORTED, "")
            layout, action = self._commands[kind]
            if len(payload) < _ID_BYTES + calcsize(layout):
                raise Refusal(_BAD_VALUE, "the command is too short")
            action(*unpack_from(layout, payload, _ID_BYTES))
        except Refusal as refusal:
            result, cause = refusal.args
        except ChipError as error:
            result = _HARDWARE
            cause = error.args[0]
        if self._command_id != _NO_ANSWER and len(self._answers) < _MOST_ANSWERS:
            self._answers.append(((self._command_id, kind, result), cause))

    def _start(self, encoding: int, window: int) -> None:
        if self._state == FAULT:
            raise Refusal(_HARDWARE, self._fault)
        repeated = self._command_id != _NO_ANSWER and self._command_id == self._start_id
        if self._state == STREAMING or repeated:
            return
        settings = self._settings
        rate = settings.values["rate"]
        compress = encoding > 0
        objection = self._budget.objection(
            settings.values["channels"], rate, compress, settings.choices("rate")
        )
        if objection:
            raise Refusal(_TOO_FAST, objection)
        self._adc.configure(settings.slowdown(), settings.values)
        self._stream.start(rate, compress, window)
        self._adc.start()
        self._events.new_run(rate, self._adc.sensed, settings.note())
        self._state = STREAMING
        self._start_id = self._command_id
        self._now = self._hardware.ticks_us() & TICKS_MASK
        self._status_at = self._now

    def _stop(self) -> None:
        if self._state == STREAMING:
            self._stream.stop()
            self._adc.stop()
        if self._state != FAULT:
            self._state = IDLE

    def _configure(self, key: int, value: int) -> None:
        if self._state == STREAMING:
            raise Refusal(_BUSY, "")
        if self._state == FAULT:
            raise Refusal(_HARDWARE, self._fault)
        if not 1 <= key <= len(KEYS) or not self._settings.allows(KEYS[key - 1], value):
            raise Refusal(_BAD_VALUE, "setting %d can't be %d" % (key, value))
        if self._settings.change(KEYS[key - 1], value):
            self._framer.revision = (self._framer.revision + 1) & 255
            self._stream.use(self._settings.values["channels"])
