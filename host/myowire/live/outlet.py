"""Publishes a board on the Lab Streaming Layer: its samples, markers and live metrics."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from myowire.analysis.series import mean_of
from myowire.base.errors import require
from myowire.model.recording import Marker
from myowire.sources.model import Block, BoardInfo

_METRICS = {
    "rms": "",
    "mdf": "Hz",
    "nmi": "",
    "global_efficiency": "",
    "mobility": "",
    "sample_entropy": "",
}


class Outlet:
    """Three streams: NAME, NAME-markers and NAME-metrics. A lost sample is NaN."""

    def __init__(self, name: str, info: BoardInfo) -> None:
        self._lsl = require("pylsl", "lsl", "An LSL outlet")
        self._info = info
        unit = "microvolts" if info.unit == "uV" else info.unit
        tracks = [
            (t.name, unit if t.emg else t.unit, "EMG" if t.emg else "Misc") for t in info.tracks
        ]
        self._samples = self._open(name, "EMG", info.rate, "double64", tracks)
        self._markers = self._open(
            f"{name}-markers", "Markers", 0, "string", [("marker", "", "Marker")]
        )
        means = [(key, text, "Misc") for key, text in (_METRICS | {"rms": unit}).items()]
        self._metrics = self._open(f"{name}-metrics", "Metrics", 0, "double64", means)

    def _open(
        self, name: str, kind: str, rate: float, form: str, channels: Sequence[tuple[str, str, str]]
    ) -> Any:
        stream = self._lsl.StreamInfo(name, kind, len(channels), rate, form, f"myowire-{name}")
        stream.desc().append_child_value("simulated", str(self._info.simulated).lower())
        listed = stream.desc().append_child("channels")
        for channel in channels:
            node = listed.append_child("channel")
            for key, value in zip(("label", "unit", "type"), channel, strict=True):
                node.append_child_value(key, value)
        return self._lsl.StreamOutlet(stream)

    def _stamp(self, sample: int, now: int) -> float:
        return float(self._lsl.local_clock() - (now - sample) / self._info.rate)

    def push(self, block: Block, now: int) -> None:
        """`now` is the sample that the board is taking."""
        values = np.vstack([block.data, *block.aux.values()]).T.copy()
        self._samples.push_chunk(values, self._stamp(block.start + block.length - 1, now))

    def mark(self, marker: Marker, now: int) -> None:
        text = marker.text if marker.kind == "marker" else f"[{marker.kind}] {marker.text}"
        self._markers.push_sample([text], self._stamp(marker.sample, now))

    def push_metrics(self, metrics: dict[str, Any]) -> None:
        self._metrics.push_sample([float(mean_of(metrics[key], None)) for key in _METRICS])
