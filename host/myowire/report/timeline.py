"""A plot with a lane for each kind of event, and for the seconds that each method used."""

from collections.abc import Iterable, Sequence

import numpy as np

from myowire.analysis import Analysis
from myowire.model.recording import Samples
from myowire.report import palette
from myowire.report.figures import Plot, hover
from myowire.report.view import View

Span = tuple[float, float]

MOST_MARKERS = 1000
_RESOLUTION = 1 / 1500  # of the recording: stretches that are closer are drawn as one
_LANE_PIXELS = 19
_AXIS_PIXELS = 55


def timeline(view: View) -> Plot:
    """Return the plot. Lanes with nothing in them are left out."""
    result = view.result
    source = result.source
    lanes = _Lanes(view.time_plot("Events, and what each method used"), source.duration)
    if "fatigue" in result.methods:
        lanes.add("contractions", result.fatigue.contractions, palette.SIGNAL)
        for verdict, colour in palette.VERDICTS.items():
            bouts = [(b.start, b.stop) for b in result.fatigue.bouts if b.verdict == verdict]
            lanes.add(f"bout: {verdict}", bouts, colour)
    if "repetitions" in result.methods:
        found = result.repetitions
        most = int(np.nanargmax(found.count))
        bursts = np.column_stack([found.onset[:, most], found.offset[:, most]])
        lanes.add("repetitions", [(a, b) for a, b in bursts], palette.SIGNAL)
    _markers(lanes, result)
    lost = [
        (gap.start / source.rate, (gap.start + gap.length) / source.rate) for gap in source.gaps
    ]
    lanes.add("lost samples", lost, palette.FAULT)
    for kind in dict.fromkeys(problem.kind for problem in result.quality.problems):
        own = [problem for problem in result.quality.problems if problem.kind == kind]
        lanes.add(kind, [span for problem in own for span in problem.times], palette.WARNING)
    for name, found in result.methods.items():
        lanes.add(name, _used_by(found), palette.SERIES[1])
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
    for lane, wanted in ("markers", True), ("board events", False):
        own = [marker for marker in markers if (marker.kind == "marker") == wanted]
        if not own:
            continue
        stages = [(m.sample / rate, (m.sample + m.length) / rate) for m in own if m.length]
        row = lanes.row(lane)
        lanes.draw(row, _path(stages), palette.INK, width=1)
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
            self.draw(self.row(name), self.joined(spans), colour)

    def joined(self, spans: Iterable[Span]) -> Samples:
        """As a path, with a bounded number of points."""
        merged: list[Span] = []
        for start, stop in sorted(spans):
            if merged and start - merged[-1][1] < self._least:
                merged[-1] = merged[-1][0], max(merged[-1][1], stop)
            else:
                merged.append((start, stop))
        return _path(merged)

    def draw(self, row: int, path: Samples, colour: str, width: float = 9) -> None:
        # The ticks at the ends keep the briefest stretch in sight, and outline a pale colour.
        edge = palette.INK if colour == palette.WARNING else colour
        self.plot.line(
            path,
            np.full(len(path), row),
            colour=colour,
            width=width,
            mode="lines+markers",
            marker={"symbol": "line-ns", "size": 7, "line": {"color": edge, "width": 1}},
            hovertemplate=hover("%{x:.2f} s: ", self._names[row]),
        )

    def finished(self) -> Plot:
        count = len(self._names)
        self.plot.height = _AXIS_PIXELS + _LANE_PIXELS * max(count, 1)
        self.plot.y_axis(tickvals=range(count), ticktext=self._names, range=[count - 0.5, -0.5])
        return self.plot


def _path(spans: Sequence[Span]) -> Samples:
    return np.array([(start, stop, np.nan) for start, stop in spans]).ravel()
