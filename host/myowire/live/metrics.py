"""The five methods on the last few seconds. The filters are causal, unlike those of `analyse`."""

from typing import Any

import numpy as np
from scipy.signal import sosfilt, sosfilt_zi

from myowire.analysis import quality
from myowire.analysis.methods.force import is_force
from myowire.analysis.series import mean_of, median_and_mean
from myowire.analysis.settings import Band, Settings
from myowire.analysis.signals import design
from myowire.base.errors import InputError
from myowire.metrics.bispectral import as_plane, features_of
from myowire.metrics.complexity import hjorth_of, sample_entropy_of, spectral_entropy_of
from myowire.metrics.network import network_measures, power_correlation
from myowire.metrics.nmi import Binned
from myowire.metrics.segments import hann, power, segment_spectra
from myowire.model.recording import Samples
from myowire.sources.model import Block, BoardInfo

SECONDS = 4  # held, and used by the network


class _Recent:
    """The last samples, causally filtered if there is a design. NaN where lost or not yet come."""

    def __init__(self, channels: int, size: int, sos: Samples | None = None) -> None:
        self._store, self._size, self._end = np.full((channels, 2 * size), np.nan), size, size
        self._sos, self._state = sos, None
        self._steady = None if sos is None else sosfilt_zi(sos)[:, None]

    def add(self, values: Samples) -> None:
        if np.isnan(values[0, 0]):
            self._state = None
        elif self._steady is not None:
            state = self._steady * values[:, :1] if self._state is None else self._state
            values, self._state = sosfilt(self._sos, values, zi=state)
        count = min(values.shape[1], self._size)
        if self._end + count > 2 * self._size:
            self._store[:, : self._size], self._end = self.last(self._size), self._size
        self._store[:, self._end : self._end + count] = values[:, -count:]
        self._end += count

    def last(self, count: int) -> Samples:
        return self._store[:, self._end - min(count, self._size) : self._end]


class LiveMetrics:
    """`add` each block, and `compute` at will. `selected` picks the bispectrum's channel."""

    def __init__(self, info: BoardInfo, mains: str | int = "off") -> None:
        if str(mains) not in ("50", "60", "off"):
            raise InputError(f"For live metrics mains is 50, 60 or off; not '{mains}'.")
        if info.rate < 50:
            raise InputError(
                f"Live metrics need a rate of 50 Hz or more; this one is {info.rate:g}."
            )
        self.info, self.selected, self.samples = info, 0, 0
        notches = [] if mains == "off" else [float(hz) for hz in range(int(mains), 501, int(mains))]
        shape, top = (len(info.names), max(round(SECONDS * info.rate), 500)), 0.45 * info.rate

        def recent(band: Band) -> _Recent:
            return _Recent(
                *shape, design((band[0], min(band[1], top)), info.rate, notches, Settings())
            )

        self._raw, self.wide, self._narrow = _Recent(*shape), recent((10, 500)), recent((20, 50))
        aux = [track for track in info.tracks if not track.emg]
        self.force_track = next(
            (t for t in aux if is_force(t.name, t.unit)), aux[0] if aux else None
        )
        self.force = np.nan

    def add(self, block: Block) -> None:
        longest = round(SECONDS * self.info.rate) + 500
        data = (
            np.full((len(self.info.names), min(block.length, longest)), np.nan)
            if block.lost
            else block.data
        )
        for recent in self._raw, self.wide, self._narrow:
            recent.add(data)
        self.samples = block.start + block.length
        if self.force_track and not block.lost:
            self.force = float(block.aux[self.force_track.name].mean())

    def compute(self) -> dict[str, Any]:
        """Each array has a value for each channel; NaN is undefined."""
        info, second = self.info, round(self.info.rate)
        scales = info.scales
        raw, wide = self._raw.last(max(min(2 * second, self.samples), 4)), self.wide.last(second)
        with np.errstate(all="ignore"):
            looks = [
                quality.look_at(row, info.rate, scales[k] if scales else None)
                for k, row in enumerate(raw)
            ]
            judged, hz = quality.judge(looks, info.rate, info.grids), looks[0].hz
            used = np.array([state not in ("flat", "lost") for state in judged.state])
            spectra = power(segment_spectra(wide, hann(second), second)[:, 0])
            band = np.arange(spectra.shape[1]) >= 20  # the bins are 1 Hz apart
            band &= np.arange(spectra.shape[1]) <= 450
            mdf = median_and_mean(np.flatnonzero(band) * info.rate / second, spectra[:, band])[0]
            slower = np.ascontiguousarray(wide[:, :: max(round(info.rate / 1000), 1)])
            complexity = np.array(
                [
                    [
                        *hjorth_of(row)[1:3],
                        sample_entropy_of(row, 2, 0.2),
                        spectral_entropy_of(row, 256, 128),
                    ]
                    for row in slower
                ]
            )
            mdf[~used] = complexity[~used] = np.nan
            epoch = np.ascontiguousarray(self.wide.last(2 * second)[self.selected][None])
            features, size = features_of(epoch, 256, 128)
            return {
                "time": self.samples / info.rate,
                "state": judged.state,
                "rms": np.sqrt(mean_of(wide**2, 1)),
                "mdf": mdf,
                "nmi": self._nmi(used),
                **self._network(used),
                **dict(
                    zip(
                        ("mobility", "complexity", "sample_entropy", "spectral_entropy"),
                        complexity.T,
                        strict=True,
                    )
                ),
                "bispectral": dict(
                    zip(
                        ("channel", "f1", "f2", "nbe", "nbse", "negentropy"),
                        [self.selected + 1, *features[0]],
                        strict=True,
                    )
                ),
                "force": self.force,
                "bispectrum": as_plane(size[0], 256),
                "spectrum": np.array([hz, looks[self.selected].spectrum]),
            }

    def _nmi(self, used: Any) -> float:
        rows = self.wide.last(max(round(self.info.rate) // 500, 1) * 500)[used]
        if len(rows) < 2:
            return np.nan
        binned = Binned(len(rows), rows.shape[1], 500)
        binned.fill(0, np.ascontiguousarray(rows), 1)
        totals = np.concatenate(binned.map(binned.totals, slice(0, binned.count), 1))
        return float(mean_of(totals.sum(axis=1)))

    def _network(self, used: Any) -> dict[str, Any]:
        adjacency, efficiency = np.full((len(used), len(used)), np.nan), np.nan
        rows = self._narrow.last(round(SECONDS * self.info.rate))[
            used, :: max(int(self.info.rate // 500), 1)
        ]
        if len(rows) >= 3 and np.isfinite(rows[0]).mean() > 0.25:
            edges = np.abs(power_correlation(np.ascontiguousarray(rows), 1)) * (
                1 - np.eye(len(rows))
            )
            if np.isfinite(edges).all():
                adjacency[np.ix_(used, used)], efficiency = (
                    edges,
                    network_measures(edges).global_efficiency,
                )
        return {"adjacency": adjacency, "global_efficiency": efficiency}


def brief(metrics: dict[str, Any]) -> dict[str, Any]:
    """Without the two pictures, which only the window needs."""
    return {key: value for key, value in metrics.items() if key not in ("bispectrum", "spectrum")}
