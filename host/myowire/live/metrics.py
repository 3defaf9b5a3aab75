"""The five methods on the last few seconds. The filters are causal, unlike those of `analyse`."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from myowire.analysis import quality
from myowire.analysis.methods.force import is_force
from myowire.analysis.series import mean_of, median_and_mean
from myowire.base.errors import InputError
from myowire.live.causal import Recent, causal_design, notches_of
from myowire.live.verdict import RunningVerdict
from myowire.metrics.bispectral import as_plane, features_of
from myowire.metrics.complexity import hjorth_of, sample_entropy_of, spectral_entropy_of
from myowire.metrics.network import network_measures, power_correlation
from myowire.metrics.nmi import Binned
from myowire.metrics.segments import hann, power, segment_spectra
from myowire.model.recording import Samples, Scale
from myowire.sources.model import Block, BoardInfo

SECONDS = 4  # held, and used by the network

_LEAST_RATE = 50  # in Hz: below it nothing is left of the network's band
_WIDE = 10, 500
_NARROW = 20, 50
_NMI_WINDOW = 500  # samples
_SEGMENT = 256, 128  # samples and hop, for spectral entropy and the bispectrum
_COMPLEXITY_RATE = 1000
_NETWORK_RATE = 500  # ample for its band
_COMPLEXITY = "mobility", "complexity", "sample_entropy", "spectral_entropy"
_BISPECTRAL = "f1", "f2", "nbe", "nbse", "negentropy"


class LiveMetrics:
    """`add` each block, and `compute` at will. `selected` picks the bispectrum's channel."""

    def __init__(self, info: BoardInfo, mains: str | int = "off") -> None:
        if info.rate < _LEAST_RATE:
            raise InputError(
                f"Live metrics need a rate of {_LEAST_RATE} Hz or more; this one is {info.rate:g}."
            )
        self.info = info
        self.selected = 0
        self.samples = 0
        notches = notches_of(mains)
        shape = len(info.names), max(round(SECONDS * info.rate), _NMI_WINDOW)

        self._raw = Recent(*shape)
        self.wide = Recent(*shape, causal_design(_WIDE, info.rate, mains))
        self._narrow = Recent(*shape, causal_design(_NARROW, info.rate, mains))
        aux = [track for track in info.tracks if not track.emg]
        forces = [track for track in aux if is_force(track.name, track.unit)]
        self.force_track = next(iter(forces or aux), None)
        self.force = np.nan
        self._force_name = forces[0].name if len(forces) == 1 else None
        self._verdict = RunningVerdict(info.rate, list(info.names), info.scales, notches)

    def add(self, block: Block) -> None:
        """Take the board's next block, lost or not."""
        if block.lost:
            longest = round(SECONDS * self.info.rate) + _NMI_WINDOW
            data = np.full((len(self.info.names), min(block.length, longest)), np.nan)
        else:
            data = block.data
        for recent in self._raw, self.wide, self._narrow:
            recent.add(data)
        self.samples = block.start + block.length
        force = block.aux[self._force_name] if self._force_name and not block.lost else None
        self._verdict.add(self.samples - data.shape[1], data, force)
        if self.force_track and not block.lost:
            self.force = float(block.aux[self.force_track.name].mean())

    def compute(self) -> dict[str, Any]:
        """Return the metrics. Each array has a value for each channel; NaN is undefined.

        "fatigue" has the verdict on the last ten minutes, and "problems" those of the last 10 s.
        """
        info = self.info
        second = round(info.rate)
        scales: Sequence[Scale | None] = info.scales or [None] * len(info.names)
        raw = self._raw.last(max(min(2 * second, self.samples), 4))
        wide = self.wide.last(second)
        with np.errstate(all="ignore"):
            looks = [quality.look_at(r, info.rate, s) for r, s in zip(raw, scales, strict=True)]
            states = quality.judge(looks, info.rate, info.grids).state
            used = np.array([state not in ("flat", "lost") for state in states])
            epoch = np.ascontiguousarray(self.wide.last(2 * second)[self.selected][None])
            features, size = features_of(epoch, *_SEGMENT)
            bispectral = dict(zip(_BISPECTRAL, features[0], strict=True))
            return {
                "time": self.samples / info.rate,
                "state": states,
                "rms": np.sqrt(mean_of(wide**2, 1)),
                "mdf": np.where(used, self._median_frequency(wide), np.nan),
                "nmi": self._nmi(used),
                **self._network(used),
                **self._complexity(wide, used),
                "bispectral": {"channel": self.selected + 1, **bispectral},
                "force": self.force,
                **self._verdict.compute(),
                "bispectrum": as_plane(size[0], _SEGMENT[0]),
                "spectrum": np.array([looks[0].hz, looks[self.selected].spectrum]),
            }

    def _median_frequency(self, wide: Samples) -> Samples:
        second = wide.shape[1]
        spectra = power(segment_spectra(wide, hann(second), second)[:, 0])
        bins = np.arange(spectra.shape[1])  # 1 Hz apart
        band = (bins >= quality.EMG_BAND[0]) & (bins <= quality.EMG_BAND[1])
        return median_and_mean(bins[band] * self.info.rate / second, spectra[:, band])[0]

    def _complexity(self, wide: Samples, used: Any) -> dict[str, Samples]:
        slower = np.ascontiguousarray(wide[:, :: max(round(self.info.rate / _COMPLEXITY_RATE), 1)])
        values = np.full((len(wide), len(_COMPLEXITY)), np.nan)
        for channel in np.flatnonzero(used):
            row = slower[channel]
            entropies = sample_entropy_of(row, 2, 0.2), spectral_entropy_of(row, *_SEGMENT)
            values[channel] = [*hjorth_of(row)[1:3], *entropies]
        return dict(zip(_COMPLEXITY, values.T, strict=True))

    def _nmi(self, used: Any) -> float:
        windows = max(round(self.info.rate) // _NMI_WINDOW, 1)
        rows = self.wide.last(windows * _NMI_WINDOW)[used]
        if len(rows) < 2:
            return np.nan
        binned = Binned(len(rows), rows.shape[1], _NMI_WINDOW)
        binned.fill(0, np.ascontiguousarray(rows), 1)
        totals = np.concatenate(binned.map(binned.totals, slice(0, binned.count), 1))
        return float(mean_of(totals.sum(axis=1)))

    def _network(self, used: Any) -> dict[str, Any]:
        adjacency = np.full((len(used), len(used)), np.nan)
        efficiency = np.nan
        step = max(int(self.info.rate // _NETWORK_RATE), 1)
        rows = self._narrow.last(round(SECONDS * self.info.rate))[used, ::step]
        if len(rows) >= 3 and np.isfinite(rows[0]).mean() > 1 / SECONDS:
            edges = np.abs(power_correlation(np.ascontiguousarray(rows), 1))
            np.fill_diagonal(edges, 0)
            if np.isfinite(edges).all():
                adjacency[np.ix_(used, used)] = edges
                efficiency = network_measures(edges).global_efficiency
        return {"adjacency": adjacency, "global_efficiency": efficiency}


def brief(metrics: dict[str, Any]) -> dict[str, Any]:
    """Without the two pictures, which only the window needs."""
    return {key: value for key, value in metrics.items() if key not in ("bispectrum", "spectrum")}
