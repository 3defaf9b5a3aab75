"""A file for the monitor's panels: read a piece at a time, and never as a whole."""

from typing import Any

import numpy as np

from myowire.analysis.methods.force import is_force
from myowire.analysis.rows import filter_runs
from myowire.live.causal import causal_design
from myowire.live.history import BAND
from myowire.live.metrics import SECONDS, LiveMetrics
from myowire.metrics.filters import ZeroPhase
from myowire.model.recording import Recording, Samples, Track, true_runs
from myowire.sources.model import Block, BoardInfo

_SETTLING_S = 0.5  # read on each side of a piece, so that the filter's edges fall outside it
_FINEST_COUNT = 2**30


class Playback:
    """A `columns.Source` on a recording. Raises InputError if its rate is too low for EMG."""

    def __init__(self, recording: Recording, mains: str = "off") -> None:
        self.end = recording.n_samples
        self.force = next((n for n, aux in recording.aux.items() if is_force(n, aux.unit)), None)
        self._recording = recording
        self._mains = mains
        self._filter = ZeroPhase(causal_design(BAND, recording.rate, mains))

    def read(self, start: int, stop: int, channels: list[int], filtered: bool) -> Samples:
        """Return these samples of these channels, NaN where lost or beyond the ends."""
        margin = round(_SETTLING_S * self._recording.rate) if filtered else 0
        first = max(start - margin, 0)
        rows = np.ascontiguousarray(self._recording.read(first, max(stop + margin, 0), channels))
        if filtered and rows.size:
            filter_runs(self._filter, rows)
        values = np.full((len(channels), stop - start), np.nan)
        begin = max(start, 0)
        part = rows[:, begin - first : max(stop - first, 0)]
        values[:, begin - start : begin - start + part.shape[1]] = part
        return values

    def info(self, peak: float = 1) -> BoardInfo:
        """Describe the file as a board whose counts can hold values up to `peak`."""
        recording = self._recording
        tracks = []
        for number, name in enumerate(recording.names):
            scale = recording.scales[number] if recording.scales else None
            if scale:
                rails = round(scale.low / scale.step), round(scale.high / scale.step)
                tracks.append(Track(name, recording.unit, scale.step, 0, *rails))
            else:
                step = peak / _FINEST_COUNT
                limits = -_FINEST_COUNT, _FINEST_COUNT
                tracks.append(Track(name, recording.unit, step, 0, *limits, rails=False))
        return BoardInfo("file", recording.rate, tracks, recording.grids)

    def metrics_at(self, sample: int, selected: int) -> dict[str, Any]:
        """Return the live metrics as the monitor would have shown them at `sample`."""
        length = round((SECONDS + _SETTLING_S) * self._recording.rate)
        stop = min(max(sample, length), self.end)
        data = self._recording.read(max(stop - length, 0), stop)
        there = np.isfinite(data)
        dead = ~there.any(axis=1)  # such a channel mustn't void the others
        whole = np.asarray(there[~dead].all(axis=0) & there.any())
        data[~there] = 0
        info = self.info(float(np.abs(data).max()) or 1)
        steps = np.array([[track.step] for track in info.tracks])
        counts = np.rint(data / steps).astype(np.int32)
        live = LiveMetrics(info, self._mains)
        live.selected = selected
        for start, end in sorted(true_runs(whole) + true_runs(~whole)):
            part = counts[:, start:end] if whole[start] else None
            live.add(Block(info, start, end - start, start, part))
        return live.compute()

    def force_at(self, sample: int) -> float:
        """Return the force at `sample`, or NaN if the file has none there."""
        if self.force is None:
            return np.nan
        row = list(self._recording.aux).index(self.force)
        return float(self._recording.read_aux(sample, sample + 1)[row, 0])
