"""Watches the marker pin and the lead-off bits, and holds the last events (section 6.2)."""

from .ads1299 import CHANNELS_A_CHIP, CONVERSION_BYTES
from .frames import Framer
from .interfaces import Hardware, ticks_since
from .stream import Stream

_MARKER, _LEAD_OFF, _NOTE = range(1, 4)
_NO_CHANNEL = 0xFFFF
_MARKER_CODE = 1
_BOUNCE_US = 20000
_LEADS_EVERY_US = 100000  # a loose lead chatters, and must not flood the link
_PREFIX = 0xC  # the first four bits of a good conversion


class Events:
    """`_held` has the last events without a gap, and `sequence` is the number of the next."""

    def __init__(self, hardware: Hardware, stream: Stream) -> None:
        chips = len(hardware.selects)
        self._hardware = hardware
        self._stream = stream
        self._held: "list[tuple[tuple[int, ...], str]]" = []
        self._most_held = 16 + 2 * CHANNELS_A_CHIP * chips  # every lead off and on, and some more
        self.sequence = 0
        self._next = 0  # to send
        self._rate = 0
        self._sensed = [0] * chips
        self._leads = [0] * chips
        self._leads_at = 0
        self._pressed = False
        self._pressed_at = 0

    def new_run(self, rate: int, sensed: "list[int]", note: str) -> None:
        """Every lead counts as attached again. A `note` for the user may be empty."""
        self._rate = rate
        self._sensed = sensed
        self._leads = [0] * len(sensed)
        self._hardware.marker_fell_at = None
        if note:
            self._add(self._stream.first, _NOTE, _NO_CHANNEL, 0, note)

    def _add(self, index: int, kind: int, channel: int, value: int, text: str = "") -> None:
        self._held.append(((self.sequence, index, kind, channel, value), text))
        self.sequence += 1
        if len(self._held) > self._most_held:
            self._held.pop(0)

    def watch(self, now: int) -> None:
        """Call it while streaming, with the time at which the stream was last updated."""
        stream = self._stream
        if self._hardware.marker is not None:
            self._watch_marker(now)
        if stream.sampled > stream.first and ticks_since(self._leads_at, now) > _LEADS_EVERY_US:
            self._leads_at = now
            self._watch_leads(stream.sampled - 1)

    def _watch_marker(self, now: int) -> None:
        hardware = self._hardware
        low = not hardware.marker.value()
        fell_at = hardware.marker_fell_at
        if fell_at is not None:
            hardware.marker_fell_at = None
        if low or fell_at is not None:
            if not self._pressed:
                self._add(self._sample_at(fell_at), _MARKER, _NO_CHANNEL, _MARKER_CODE)
            self._pressed = True
            self._pressed_at = now
        elif self._pressed and ticks_since(self._pressed_at, now) > _BOUNCE_US:
            self._pressed = False

    def _sample_at(self, ticks: "int | None") -> int:
        """The sample that was being taken at a recent time, or else now."""
        stream = self._stream
        if ticks is None:
            return stream.sampled
        stream.update()
        ago_us = ticks_since(ticks, self._hardware.ticks_us())
        return max(stream.sampled - (ago_us * self._rate + 500000) // 1000000, stream.first)

    def _watch_leads(self, index: int) -> None:
        ring = self._stream.ring
        at = self._stream.offset_of(index)
        for chip in range(len(self._leads)):
            # The prefix, eight bits for the positive leads, eight for the negative, four of GPIO.
            status = ring[at] << 16 | ring[at + 1] << 8 | ring[at + 2]
            if status >> 20 != _PREFIX:
                return
            leads = (status >> 4) & self._sensed[chip]
            if leads != self._leads[chip]:
                self._report_leads(index, chip, leads)
            at += CONVERSION_BYTES

    def _report_leads(self, index: int, chip: int, leads: int) -> None:
        for channel in range(CHANNELS_A_CHIP):
            state = _lead_state(leads, channel)
            if state != _lead_state(self._leads[chip], channel):
                self._add(index, _LEAD_OFF, CHANNELS_A_CHIP * chip + channel, state)
        self._leads[chip] = leads

    def resend(self, sequence: int) -> None:
        """Obey RESEND_EVENTS."""
        self._next = min(self._next, sequence)

    def next_frame(self, framer: Framer) -> None:
        """Leaves a frame in the framer, if one is due."""
        if self._next < self.sequence:
            oldest = self.sequence - len(self._held)
            self._next = max(self._next, oldest)
            numbers, text = self._held[self._next - oldest]
            self._next += 1
            framer.event(numbers, text)


def _lead_state(leads: int, channel: int) -> int:
    """Bit 0 is set if the channel's positive lead is off, and bit 1 if its negative lead is."""
    positive = (leads >> (CHANNELS_A_CHIP + channel)) & 1
    negative = (leads >> channel) & 1
    return positive | negative << 1
