"""A board that sends a fixed binary packet, as a description lays it out."""

import math
from collections.abc import Callable, Sequence
from itertools import chain, cycle
from typing import NamedTuple

import numpy as np

from myowire.base.errors import BoardError, InputError
from myowire.formats import distinct
from myowire.formats.guessing import meaning
from myowire.links import Link
from myowire.model.recording import Track
from myowire.sources.model import BoardInfo
from myowire.sources.unindexed.scaling import TOP, Channel, Column
from myowire.sources.unindexed.source import Unindexed, rate_caveats
from myowire.sources.unindexed.stamps import Counter, Reading
from myowire.sources.unindexed.survey import (
    LISTEN_S,
    CounterColumn,
    Heard,
    TimeColumn,
    Timing,
    timer_of,
    timing_of,
)
from myowire.wire.packet.description import Description
from myowire.wire.packet.layout import TICKS_A_SECOND, Decoder, Field, Kind, Layout, Packet

_ASK_AGAIN_S = 1.5  # a sketch may wait a second for the end of a command
_TRY_S = 4.0  # at each speed; opening a port resets some boards, which then take 2 s to listen
_TRIES = 2
_SURE_PACKETS = 8
_SILENCE_S = 0.03  # longer than a USB bridge holds bytes back
_RESONATOR = 0.01  # the share by which a board's clock may be off
_MOST_SEARCHED = 1 << 16  # bytes
_COUNTER = -2  # the columns of what was heard
_TIME = -1


class _Found(NamedTuple):
    layout: Layout
    decoder: Decoder


class Packets(Unindexed):
    """`set_baud` changes the port's speed. `describe` raises `BoardError` if no packet fits."""

    def __init__(
        self, link: Link, description: Description, set_baud: Callable[[int], None] | None = None
    ) -> None:
        if not (link.in_pieces or all(layout.is_framed for layout in description.layouts)):
            raise InputError(
                f"The packet '{description.name}' needs sync bytes, a counter or a checksum to be "
                "found by. Only over BLE can it do without, with whole packets in a notification."
            )
        super().__init__(link)
        self._description = description
        self._set_baud = set_baud
        self._asked_at = -math.inf
        self._data_at = -math.inf

    def describe(self) -> None:
        self._layout, self._decoder = self._find()
        heard = self._listen()
        self._stop()
        timing = self._time(heard) if len(heard.times) else None
        if timing is None:
            raise BoardError(f"Too few packets come from {self.link.address} to tell their rate.")
        self._caveats = _caveats(self._layout)
        rate, remarks = _rate(self._description.rates, timing)
        info = BoardInfo(self._description.name, rate, (), caveats=[*self._caveats, *remarks])
        columns, fixed = _channels(self._layout, heard)
        self._scales = _scales(self._layout, columns)
        self._adopt(info, timing, columns, fixed)

    def _find(self) -> _Found:
        """Ask for packets at each speed that the board may have, until some come."""
        bauds = self._description.bauds if self._set_baud else ()
        received = b""
        for _, baud in zip(range(max(len(bauds), _TRIES)), cycle(bauds or [0])):
            if self._set_baud and baud:
                self._set_baud(baud)
            trials = [_Found(layout, Decoder(layout)) for layout in self._description.layouts]
            good = [0] * len(trials)
            searched = 0
            began = self.link.now()
            while self.link.now() - began < _TRY_S and searched < _MOST_SEARCHED:
                self._ask()
                data = self._read(0.02)
                searched += len(data)
                received = (received + data)[-_MOST_SEARCHED:]
                for k, trial in enumerate(trials):
                    good[k] += sum(packet is not None for packet in trial.decoder.feed(data))
                best = good.index(max(good))
                covered = good[best] * trials[best].layout.size
                if good[best] >= _SURE_PACKETS and covered > trials[best].decoder.skipped / 2:
                    return trials[best]
        self._stop()
        raise BoardError(self._why_not(received))

    def _why_not(self, received: bytes) -> str:
        address = self.link.address
        if not received:
            return f"Nothing comes from {address}. Check the board's power and the baud rate."
        layout = self._description.layouts[0]
        shown = received[-200:]
        hint = "Check the description, and the baud rate, given as packet:PORT@BAUD."
        starts = [k for k in range(len(received)) if received.startswith(layout.sync, k)]
        if layout.sync and len(starts) > _SURE_PACKETS:
            apart = np.diff(starts)
            usual = int(np.bincount(apart).argmax())
            if np.mean(apart == usual) > 0.5:
                shown = received[starts[len(starts) // 2] :]
                hint = f"The sync bytes come every {usual} bytes, and it describes {layout.size}."
                if usual == layout.size:
                    hint = (
                        "The length is right, so check its constants, bits, counter and checksum."
                    )
        return (
            f"What comes from {address} doesn't fit the packet '{self._description.name}'. {hint} "
            f"It sent: {shown[:48].hex(' ').upper()}"
        )

    def _listen(self) -> Heard:
        """A row for each packet: its numbers, then its counter and its time."""
        rows = []
        times = []
        width = len(_per_column(self._layout)) * self._layout.samples + 2
        began = self.link.now()
        while self.link.now() - began < LISTEN_S:
            for packet in self._decoded(0.02):
                row = [*chain(*packet.rows), packet.counter, packet.time] if packet else None
                rows.append(row or [None] * width)
                times.append(self._data_at)
        return Heard(np.array(rows, dtype=np.float64).reshape(-1, width).T, np.array(times))

    def _time(self, heard: Heard) -> Timing | None:
        counter = None
        time = None
        if field := self._layout.only(Kind.COUNTER):
            counter = CounterColumn(_COUNTER, Counter(field.step, field.wrap))
        if field := self._layout.only(Kind.TIME):
            timer = timer_of(heard.table[_TIME])
            if timer is None:
                seen = ", ".join(f"{value:.10g}" for value in heard.table[_TIME, -4:])
                raise BoardError(
                    f"The time in the packets from {self.link.address} doesn't rise evenly: "
                    f"{seen}. Check its place, type and byte order."
                )
            time = TimeColumn(_TIME, timer, TICKS_A_SECOND[field.unit])
        timing = timing_of(heard, counter, time)
        return timing and timing.with_samples(self._layout.samples)

    def configure(self, name: str, value: float) -> None:
        """Takes `rate`, which only changes what the file states, and `range` for wide numbers."""
        if name == "rate":
            self._state_rate(value, self._caveats)
        else:
            super().configure(name, value)

    def _ask(self) -> None:
        now = self.link.now()
        if self._description.start and now - self._asked_at > _ASK_AGAIN_S:
            self._asked_at = now
            self.link.write(self._description.start)

    def _start(self) -> None:
        super()._start()
        if self._description.stop:
            self._read_at = -math.inf  # packets from before the last stop may still be on their way
        self._discard_backlog()
        self._rejoin()

    def _resume(self) -> None:
        super()._resume()
        self._rejoin()

    def _rejoin(self) -> None:
        self._decoder = Decoder(self._layout)
        self._data_at = -math.inf
        self._asked_at = -math.inf

    def _step(self, timeout: float) -> None:
        if self.link.now() - self._data_at > _ASK_AGAIN_S:
            self._ask()  # it hasn't started, or has restarted
        super()._step(timeout)

    def _stop(self) -> None:
        if self._description.stop:
            self.link.write(self._description.stop)

    def _readings(self, timeout: float) -> list[Reading]:
        return [self._reading(packet) for packet in self._decoded(timeout)]

    def _reading(self, packet: Packet | None) -> Reading:
        if packet is None:
            return Reading(math.nan, None)
        for row in packet.rows:
            for place, field in self._scales.items():
                row[place] = (row[place] - field.zero) * field.scale
        stamp = packet.time if packet.counter is None else packet.counter
        return Reading(math.nan if stamp is None else stamp, list(chain(*packet.rows)))

    def _decoded(self, timeout: float) -> list[Packet | None]:
        data = self._read(timeout)
        skipped = self._decoder.skipped
        packets = self._decoder.feed(data)
        self.health.damaged_bytes += self._decoder.skipped - skipped
        if any(packets):
            self._data_at = self.link.now()
        elif not data and self.link.now() - self._data_at > _SILENCE_S:
            packets = self._decoder.flush()
        return packets


def _rate(described: Sequence[float], timing: Timing) -> tuple[float, list[str]]:
    """One described rate is taken at its word. Of several, the one that fits, if any does."""
    found = timing.rate
    nearest = min(described, key=lambda rate: abs(rate - found), default=None)
    if nearest and (len(described) == 1 or abs(nearest / found - 1) < _RESONATOR):
        return nearest, rate_caveats(nearest, found)
    if timing.by_clock:
        return found, []
    return found, [f"The rate, {found:g} Hz, is measured from arrival times. --rate sets it."]


def _caveats(layout: Layout) -> list[str]:
    caveats = []
    if not layout.only(Kind.CHECKSUM):
        caveats.append("These packets have no checksum, so a damaged value can pass as a sample.")
    if not (layout.only(Kind.COUNTER) or layout.only(Kind.TIME)):
        caveats.append("These packets have no counter, so a gap of under 0.1 s goes unnoticed.")
    return caveats


def _per_column(layout: Layout) -> list[Field]:
    return [field for field in layout.signals for _ in range(field.count)]


def _scales(layout: Layout, columns: Sequence[Column]) -> dict[int, Field]:
    fields = _per_column(layout)
    return {column.place: fields[column.place] for column in columns}


def _channels(layout: Layout, heard: Heard) -> tuple[list[Column], list[Channel]]:
    """Integers of up to 24 bits are stored as they come. Other numbers need a scale."""
    fields = _per_column(layout)
    given = [name for f in layout.signals for name in f.names or [""] * f.count]
    numbered = {Kind.EMG: 0, Kind.AUX: 0}
    for place, field in enumerate(fields):
        numbered[field.kind] += 1
        prefix = "EMG" if field.kind is Kind.EMG else "Aux"
        given[place] = given[place] or f"{prefix}{numbered[field.kind]}"
    in_volts = all(meaning.microvolts(f.unit) for f in fields if f.kind is Kind.EMG)
    columns = []
    fixed = []
    for place, (field, name) in enumerate(zip(fields, distinct(given), strict=True)):
        emg = field.kind is Kind.EMG
        unit = field.unit if in_volts or not emg else ""
        low, high = field.limits
        if field.number.form == "f" or high - low > 2 * TOP + 1:
            values = (
                heard.table[place : _COUNTER : len(fields)].ravel() - field.zero
            ) * field.scale
            is_whole = field.number.form != "f" and field.scale == 1
            columns.append(Column(place, name, unit, emg, values, 0 if is_whole else None))
            continue
        step = field.scale
        if emg:
            step *= meaning.microvolts(unit) or 1
            unit = "uV" if in_volts else "counts"
        shift = -(TOP + 1) if high > TOP else 0
        rails = field.bits is not None
        track = Track(name, unit, step, field.zero + shift, low + shift, high + shift, emg, rails)
        fixed.append(Channel(place, track, shift=shift))
    return columns, fixed
