"""A board's events and status, as markers for the user and the file."""

import math

from myowire.base.text import plural
from myowire.sources.driver import Driver
from myowire.sources.protocol.tracks import Tracks
from myowire.wire import messages as m

_GONE: dict[int, tuple[str, str]] = {
    m.GoneReason.OVERRUN: ("overrun", "The board's buffer overran"),
    m.GoneReason.INVALID: ("fault", "The converter's output was invalid"),
}
_MOST_MISSING = 1024
_MOST_REQUESTS = 20  # for one event: about 5 s of pings
_MV_A_PERCENT = 9  # a lithium cell goes from 3.3 V to 4.2 V
_BATTERY_STEP_PERCENT = 5
_LOW_BATTERY_PERCENT = 15


class Events:
    """Each event of a run becomes a marker at most once, however often it is sent.

    `offset` turns the board's index into a sample of the recording.
    """

    def __init__(self, driver: Driver, tracks: Tracks, offset: int, sequence: int) -> None:
        self._driver = driver
        self._tracks = tracks
        self._offset = offset
        self._first = driver.health.samples
        self._next = sequence
        self._missing: dict[int, int] = {}  # how often each was asked for
        self._leads: dict[int, int] = {}  # each channel's latest event
        self._battery: int | None = None
        self._gone_index = -math.inf
        driver.health.leads_off = frozenset()

    def next_request(self) -> int | None:
        """The first event to ask for again. Each call counts as a request."""
        self._missing = {
            number: requests + 1
            for number, requests in self._missing.items()
            if requests < _MOST_REQUESTS
        }
        return min(self._missing, default=None)

    def on_event(self, event: m.Event) -> None:
        """Set a marker for an event that is news."""
        self._expect(event.sequence + 1)
        if self._missing.pop(event.sequence, None) is None:
            return
        text = event.text or f"Board marker {event.value}"
        if event.kind == m.EventKind.MARKER:
            self._driver.note("marker", text, self._sample(event.index))
        elif event.kind == m.EventKind.NOTE:
            self._driver.note("note", text, self._sample(event.index))
        elif event.kind == m.EventKind.LEAD_OFF:
            self._on_lead(event)

    def on_gone(self, gone: m.Gone, lost: int) -> None:
        """Say why `lost` samples are gone."""
        if gone.reason == m.GoneReason.OVERRUN:
            self._driver.health.overruns += lost
        # A board that is failing says so in every frame; once a second is enough.
        due = gone.index - self._gone_index >= self._driver.info.rate
        if lost and due and gone.reason in _GONE:
            self._gone_index = gone.index
            kind, cause = _GONE[gone.reason]
            text = f"{cause}: {plural(lost, 'sample')} lost."
            self._driver.note(kind, text, self._sample(gone.index))

    def on_status(self, status: m.Status | m.Answer) -> None:
        """Learn of missed events, and follow the battery."""
        self._expect(status.events)
        millivolts = status.battery_mv or None
        percent = status.battery_percent if status.battery_percent <= 100 else None
        self._driver.health.battery_mv = millivolts
        self._driver.health.battery_percent = percent
        if millivolts is None and percent is None:
            return
        level = status.battery_mv // _MV_A_PERCENT if percent is None else percent
        if self._battery is None or abs(level - self._battery) >= _BATTERY_STEP_PERCENT:
            self._battery = level
            text = _battery_text(percent, millivolts)
            self._driver.note("battery", text, self._sample(status.sampled))

    def _on_lead(self, event: m.Event) -> None:
        row = self._tracks.row_of.get(event.channel)
        if row is None or not self._driver.info.tracks[row].emg:
            return
        kind = "lead-off" if event.value else "lead-on"
        self._driver.note(kind, self._driver.info.tracks[row].name, self._sample(event.index))
        if event.sequence > self._leads.get(row, -1):
            self._leads[row] = event.sequence
            if event.value:
                self._driver.health.leads_off |= {row}
            else:
                self._driver.health.leads_off -= {row}

    def _expect(self, end: int) -> None:
        first = max(self._next, end - _MOST_MISSING)
        self._missing |= dict.fromkeys(range(first, end), 0)
        self._next = max(self._next, end)

    def _sample(self, index: int) -> int:
        """An event can't lie before its run, or later than the board has had time to get."""
        return min(max(index + self._offset, self._first), self._driver.latest_possible)


def _battery_text(percent: int | None, millivolts: int | None) -> str:
    parts = []
    if percent is not None:
        parts.append(f"{percent} %")
    if millivolts is not None:
        parts.append(f"{millivolts} mV")
    text = ", ".join(parts)
    if percent is not None and percent <= _LOW_BATTERY_PERCENT:
        return f"{text} (low)"
    return text
