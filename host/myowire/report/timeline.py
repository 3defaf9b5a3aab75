"""A plot with a lane for each kind of event, and for the seconds that each method used."""

from collections.abc import Iterable, Sequence

import numpy as np

from myowire.analysis import Analysis
from myowire.analysis.activity import stages
from myowire.model.recording import Samples
from myowire.report import palette
from myowire.report.channels import labels_for
from myowire.report.figures import Plot, hover
from myowire.report.methods import title_of
from myowire.report.view import View

Span = tuple[float, float]

MOST_MARKERS = 1000
_RESOLUTION = 1 / 1500  # of the recording: stretches that are closer are drawn as one
_LANE_PIXELS = 19
_AXIS_PIXELS = 40


def timeline(view: View) -> Plot:
    """Return the plot. Lanes with nothing in them are left out."""
    result = view.result
    source = result.source
    lanes = _Lanes(view.time_plot("Events, and what each method used"), source.duration)
    if "fatigue" in result.methods:
        lanes.add("Contractions", result.fatigue.contractions, palette.SIGNAL)
        for verdict, colour in palette.VERDICTS.items():
            bouts = [(b.start, b.stop) for b in result.fatigue.bouts if b.verdict == verdict]
            lanes.add(f"Verdict: {verdict}", bouts, colour)
    if "repetitions" in result.methods:
        found = result.repetitions
        most = int(np.nanargmax(found.count))
        bursts = np.column_stack([found.onset[:, most], found.offset[:, most]])
        lanes.add("Repetitions", [(a, b) for a, b in bursts], palette.SIGNAL)
    _markers(lanes, result)
    marked = stages(source)
    for name, spans in zip(labels_for(list(marked)), marked.values(), strict=True):
        lanes.add(name, spans, palette.INK)
    lost = [
        (gap.start / source.rate, (gap.start + gap.length) / source.rate) for gap in source.gaps
    ]
    lanes.add("Lost samples", lost, palette.FAULT)
    for kind in dict.fromkeys(problem.kind for problem in result.quality.problems):
        own = [problem for problem in result.quality.problems if problem.kind == kind]
        name = kind.upper() if kind == "ecg" else kind.replace("-", " ").capitalize()
        lanes.add(name, [span for problem in own for span in problem.times], palette.WARNING)
    for name, found in result.methods.items():
        lanes.add(title_of(name), _used_by(found), palette.SERIES[1])
    return lanes.finished()


def _used_by(found: object) -> list[Span]:
    """The parts of a method that has them, such as its phases."""
    starts, stops = (np.atleast_1d(getattr(found, end, [])) for end in ("start", "stop"))
    if len(starts) != len(stops):
        return []
    return list(zip(starts, stops, strict=True))


def _markers(lanes: "_Lanes", result: Analysis) -> None:
    rate = result.source.rate
    markers = result.source.markers[:MOST_MARKERS]
    for lane, wanted in ("Markers", True), ("Board events", False):
        own = [marker for marker in markers if (marker.kind == "marker") == wanted]
        if not own:
            continue
        spans = [(m.sample / rate, (m.sample + m.length) / rate) for m in own if m.length]
        row = lanes.row(lane)
        path = _path(spans)
        lanes.plot.line(path, np.full(len(path), row), colour=palette.INK, hoverinfo="skip")
        lanes.plot.dots(
            np.array([marker.sample / rate for marker in own]),
            np.full(len(own), row),
            colour=palette.INK,
            symbol="triangle-right",
            size=9,
            cliponaxis=False,
            text=[m.text if wanted else f"{m.kind}: {m.text}" for m in own],
            hovertemplate=hover("%{x:.2f} s: %{text}"),
        )


class _Lanes:
    def __init__(self, plot: Plot, duration: float) -> None:
        self.plot = plot
        self._least = _RESOLUTION * duration
        self._names: list[str] = []

    def row(self, name: str) -> int:
        self._names.append(name)
        return len(self._names) - 1

    def add(self, name: str, spans: Sequence[Span], colour: str) -> None:
        if spans:
            self._draw(self.row(name), self._joined(spans), colour)

    def _joined(self, spans: Iterable[Span]) -> Samples:
        """As a path, with a bounded number of points."""
        merged: list[Span] = []
        for start, stop in sorted(spans):
            if merged and start - merged[-1][1] < self._least:
                merged[-1] = merged[-1][0], max(merged[-1][1], stop)
            else:
                merged.append((start, stop))
        return _path(merged)

    def _draw(self, row: int, path: Samples, colour: str) -> None:
        # The ticks at the ends keep the briefest stretch in sight, and outline a pale colour.
        edge = palette.INK if colour == palette.WARNING else colour
        self.plot.line(
            path,
            np.full(len(path), row),
            colour=colour,
            width=9,
            mode="lines+markers",
            marker={"symbol": "line-ns", "size": 7, "line": {"color": edge, "width": 1}},
            hovertemplate=hover("%{x:.2f} s: ", self._names[row]),
        )

    def finished(self) -> Plot:
        count = len(self._names)
        self.plot.height = _AXIS_PIXELS + _LANE_PIXELS * max(count, 1)
        self.plot.y_axis(tickvals=range(count), ticktext=self._names, range=[count - 0.5, -0.5])
        self.plot.y_axis(tickfont={"size": 10}, showgrid=False)
        return self.plot


def _path(spans: Sequence[Span]) -> Samples:
    return np.array([(start, stop, np.nan) for start, stop in spans]).ravel()
