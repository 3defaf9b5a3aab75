"""A board's events and status, as markers for the user and the file."""

from myowire.base.text import plural
from myowire.sources.driver import Driver
from myowire.sources.protocol.tracks import Tracks
from myowire.wire import messages as m

_MARKER, _LEAD_OFF, _NOTE = 1, 2, 3
_GONE = {
    1: ("overrun", "The board's buffer overran"),
    3: ("fault", "The converter's output was invalid"),
}
_MOST_MISSING = 1024


class Events:
    """`offset` turns the board's index into a sample of the recording."""

    def __init__(self, driver: Driver, tracks: Tracks, offset: int, sequence: int) -> None:
        self._driver, self._tracks, self._offset = driver, tracks, offset
        self._first = driver.health.samples
        self._next, self._missing = sequence, dict[int, int]()  # how often each was asked for
        self._leads: dict[int, int] = {}  # each channel's latest event
        self._battery: int | None = None
        self._gone_at = -1e18
        driver.health.leads_off = frozenset()

    @property
    def missed(self) -> int | None:
        """The first event to ask for again."""
        self._missing = {number: tries + 1 for number, tries in self._missing.items() if tries < 20}
        return min(self._missing, default=None)

    def _expect(self, end: int) -> None:
        self._missing |= dict.fromkeys(range(max(self._next, end - _MOST_MISSING), end), 0)
        self._next = max(self._next, end)

    def _sample(self, index: int) -> int:
        return min(max(index + self._offset, self._first), self._driver.health.samples + (1 << 32))

    def on_event(self, event: m.Event) -> None:
        self._expect(event.sequence + 1)
        if self._missing.pop(event.sequence, None) is None:
            return
        driver, sample = self._driver, self._sample(event.index)
        row = self._tracks.row_of.get(event.channel)
        if event.kind in (_MARKER, _NOTE):
            kind = "marker" if event.kind == _MARKER else "note"
            driver.note(kind, event.text or f"Board marker {event.value}", sample)
        elif event.kind == _LEAD_OFF and row is not None and driver.info.tracks[row].emg:
            driver.note(
                "lead-off" if event.value else "lead-on", driver.info.tracks[row].name, sample
            )
            if event.sequence > self._leads.get(row, -1):
                self._leads[row], off = event.sequence, driver.health.leads_off
                driver.health.leads_off = off | {row} if event.value else off - {row}

    def on_gone(self, gone: m.Gone, lost: int) -> None:
        driver = self._driver
        driver.health.overruns += lost if gone.reason == 1 else 0
        # A board that is failing says so in every frame; once a second is enough.
        if lost and gone.reason in _GONE and gone.index - self._gone_at >= driver.info.rate:
            self._gone_at, (kind, cause) = gone.index, _GONE[gone.reason]
            driver.note(kind, f"{cause}: {plural(lost, 'sample')} lost.", self._sample(gone.index))

    def on_status(self, status: m.Status | m.Answer) -> None:
        self._expect(status.events)
        health = self._driver.health
        health.battery_mv = status.battery_mv or None
        health.battery_percent = None if status.battery_percent > 100 else status.battery_percent
        level = (
            health.battery_percent if health.battery_percent is not None else status.battery_mv // 9
        )
        known = health.battery_mv or health.battery_percent is not None
        if known and (self._battery is None or abs(level - self._battery) >= 5):
            self._battery = level
            parts = [f"{status.battery_percent} %"] * (health.battery_percent is not None)
            parts += [f"{status.battery_mv} mV"] * bool(status.battery_mv)
            low = " (low)" if status.battery_percent <= 15 else ""
            self._driver.note("battery", ", ".join(parts) + low, self._sample(status.sampled))
