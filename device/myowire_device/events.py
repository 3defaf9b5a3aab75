"""Watches the marker pin and the lead-off bits, and holds the last events (section 6.2)."""

from .ads1299 import CONVERSION_BYTES
from .frames import Framer
from .interfaces import TICKS_MASK, Hardware
from .stream import Stream

_MARKER, _LEAD_OFF = 1, 2
_BOUNCE_US = 20000
_LEADS_EVERY_US = 100000  # a loose lead chatters, and must not flood the link


class Events:
    def __init__(self, hardware: Hardware, stream: Stream) -> None:
        self._hardware, self._stream = hardware, stream
        self._leads = self._sensed = [0] * len(hardware.selects)
        self._held: "list[tuple[int, ...]]" = []
        self.sequence = self._next = 0
        self._pressed = False
        self._pressed_at = self._leads_at = 0

    def new_run(self, sensed: "list[int]") -> None:
        self._leads, self._sensed = [0] * len(sensed), sensed

    def _add(self, index: int, kind: int, channel: int, value: int) -> None:
        self._held.append((self.sequence, index, kind, channel, value))
        self.sequence += 1
        if len(self._held) > 16 + 16 * len(self._leads):
            self._held.pop(0)

    def watch(self, now: int) -> None:
        stream, pin = self._stream, self._hardware.marker
        if pin is not None and not pin.value():
            if not self._pressed:
                self._add(stream.sampled, _MARKER, 0xFFFF, 1)
            self._pressed, self._pressed_at = True, now
        elif (now - self._pressed_at) & TICKS_MASK > _BOUNCE_US:
            self._pressed = False
        if stream.sampled > stream.first and (now - self._leads_at) & TICKS_MASK > _LEADS_EVERY_US:
            self._leads_at = now
            self._watch_leads(stream.sampled - 1)

    def _watch_leads(self, index: int) -> None:
        ring, at = self._stream.ring, self._stream.offset_of(index)
        for chip in range(len(self._leads)):
            if ring[at] & 0xF0 != 0xC0:
                return
            # After the prefix come eight bits for the positive leads, then eight for the negative.
            leads = (ring[at] & 15) << 12 | ring[at + 1] << 4 | ring[at + 2] >> 4
            leads &= self._sensed[chip]
            changed, self._leads[chip] = leads ^ self._leads[chip], leads
            for k in range(8 if changed else 0):
                if changed & 0x101 << k:
                    value = (leads >> 8 + k & 1) | (leads >> k & 1) << 1
                    self._add(index, _LEAD_OFF, 8 * chip + k, value)
            at += CONVERSION_BYTES

    def resend(self, sequence: int) -> None:
        self._next = min(self._next, sequence)

    def next_frame(self, framer: Framer) -> None:
        if self._next < self.sequence:
            event = self._held[max(self._next - self._held[0][0], 0)]
            self._next = event[0] + 1
            framer.event(event, "")
