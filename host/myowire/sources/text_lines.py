"""A board that prints a line of numbers for each sample, as for Arduino's serial plotter."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from myowire.base.errors import BoardError, InputError
from myowire.formats import distinct
from myowire.model.recording import Track
from myowire.sources.driver import Driver
from myowire.sources.model import BoardInfo

_FIELD = re.compile(r"(?:([^:]+):)?([+-]?[0-9]{1,12}(?:\.([0-9]{0,12}))?)")
_TOP = 2**23 - 1
_LISTEN_S = 2.0


def _fields(line: str) -> list[re.Match[str]]:
    """Nothing, unless the whole line is numbers, each with or without `label:`."""
    parts = re.split(r"[\s,;]+", re.sub(r":\s+", ":", line).strip(" \t\r,;"))
    found = [match for part in parts if (match := _FIELD.fullmatch(part))]
    return found if len(found) == len(parts) else []


class TextLines(Driver):
    _waiting = b""

    def _lines(self, timeout: float) -> list[str]:
        *lines, rest = (self._waiting + self._read(timeout)).split(b"\n")
        self._waiting = rest[-10_000:]
        return [line.decode(errors="replace") for line in lines if line.strip()]

    def describe(self) -> None:
        rows, began, first = list[list[re.Match[str]]](), self.link.now(), None
        arrivals: list[tuple[int, float]] = []
        while first is None or self.link.now() - first < _LISTEN_S:
            if fresh := [row for line in self._lines(0.02) if (row := _fields(line))]:
                rows += fresh
                first = self.link.now() if first is None else first
                arrivals.append((len(rows), self.link.now()))
            elif first is None and self.link.now() - began > 5:
                raise BoardError(
                    f"No lines of numbers come from {self.link.address}. Check the baud rate, "
                    "given as text:PORT@BAUD."
                )
        if len(arrivals) < 4:
            raise BoardError(f"{self.link.address} prints too few lines to tell its rate.")
        count, time = np.array(arrivals[1:]).T  # the first read holds whatever had piled up
        rate = float(f"{np.polyfit(time, count, 1)[0]:.3g}")
        width = Counter(map(len, rows)).most_common(1)[0][0]
        rows = [row for row in rows if len(row) == width]
        tracks = []
        for k, name in enumerate(distinct([field[1] or "" for field in rows[-1]])):
            places = max(len(row[k][3] or "") for row in rows)
            peak = max(abs(float(row[k][2])) for row in rows)
            while peak * 10**places > _TOP / (4 if places else 1):
                places -= 1
            tracks.append(Track(name, "counts", 10.0**-places, 0, -_TOP, _TOP, rails=False))
        caveats = (
            "Text has no index or checksum: a missing line goes unnoticed, and a damaged digit "
            "passes as a sample. The values are uncalibrated.",
            f"The rate, {rate:g} Hz, is measured from arrival times. --rate gives the true one.",
        )
        self.info = BoardInfo("Text lines", max(rate, 1), tracks, caveats=caveats)

    def configure(self, name: str, value: float) -> None:
        if name != "rate":
            super().configure(name, value)
        if not 1 <= value <= 200_000:
            raise InputError(f"The rate is {value:g} Hz; it must be from 1 to 200,000.")
        caveats = list(self.info.caveats[:1])
        if abs(value / self.info.rate - 1) > 0.05:
            caveats.append(f"Lines come at {self.info.rate:g} Hz, not {value:g}.")
        self.info = replace(self.info, rate=value, caveats=caveats)

    def _start(self) -> None:
        self._lines(0)
        self._torn = False

    def _resume(self) -> None:
        self._waiting, self._torn = b"", True

    def _step(self, timeout: float) -> None:
        lines, good = self._lines(timeout), []
        steps = np.array([track.step for track in self.info.tracks])
        if lines and self._torn:
            self._torn, lines = False, lines[1:]
            self._emit(max(self.sample_now() - self.health.samples - len(lines), 1), None)
            self.note("segment", "The link is back. The gap before this is timed by the host.")
        for line in [*lines, None]:
            values = np.array([float(field[2]) for field in _fields(line or "")])
            if (
                len(values) == len(steps)
                and np.abs(counts := np.rint(values / steps)).max() <= _TOP
            ):
                good.append(counts)
                continue
            self._emit(len(good), np.array(good, dtype=np.int32).T)
            good = []
            if line and (len(values) or not line.lstrip()[0].isalpha()):
                self._emit(1, None)  # a damaged sample, rather than a message
                self.health.damaged_bytes += len(line)
        if lines:
            self._alive()
            self.clock.taken_before(self.health.samples - 1, self.link.now())
