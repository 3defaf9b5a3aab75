"""The parts of a page, and the page itself: one file that asks for nothing from the network."""

import base64
import functools
import hashlib
import importlib.util
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, NamedTuple

import jinja2

from myowire import __version__
from myowire.base.errors import MyowireError
from myowire.base.files import replacing
from myowire.base.text import printable
from myowire.report import palette
from myowire.report.controls import Selector, Slider
from myowire.report.figures import Plot
from myowire.report.packing import Packer

Tone = Literal["signal", "fatigue", "good", "warning", "fault", "muted"]

_HERE = Path(__file__).parent
_ROUNDS_TO_FOUR_DIGITS = 999.5
_END_OF_HEADLINE = re.compile(r"(?<=[.:]) ")
_COLOURS = {
    "signal": palette.SIGNAL,
    "fatigue": palette.FATIGUE,
    "good": palette.GOOD,
    "warning": palette.WARNING,
    "fault": palette.FAULT,
    "muted": palette.MUTED,
    "ink": palette.INK,
}


@dataclass(frozen=True)
class Badge:
    """A table's cell: a word, with a dot in the colour of its tone."""

    text: str
    tone: Tone


@dataclass(frozen=True)
class Noted:
    """A table's cell: text, with a smaller line beneath it."""

    text: str
    note: str


@dataclass
class Section:
    """A heading and what follows it. All text is shown literally."""

    title: str
    parts: list[dict[str, Any]] = field(default_factory=list)

    def answer(self, text: str, tone: Tone = "signal") -> None:
        """Add what answers the page's question. It is bold up to its first colon or full stop."""
        headline, *rest = _END_OF_HEADLINE.split(text, maxsplit=1)
        self._led(headline, "".join(rest), f"answer {tone}")

    def notice(self, lead: str, text: str, tone: Tone) -> None:
        """Add a paragraph that starts with `lead` in bold, beside a bar in the tone's colour."""
        self._led(lead, text, f"notice {tone}")

    def _led(self, lead: str, text: str, style: str) -> None:
        self.parts.append({"kind": "text", "lead": lead, "text": text, "style": style})

    def text(self, text: str, style: str = "") -> None:
        """Add a paragraph. Its style may be "aside" or "warning"."""
        self._led("", text, style)

    def heading(self, text: str) -> None:
        """Add a heading within the section."""
        self.parts.append({"kind": "heading", "text": text})

    def items(self, texts: Iterable[str], style: str = "") -> None:
        """Add a list, unless it is empty. Its style may be "aside"."""
        if listed := list(texts):
            self.parts.append({"kind": "items", "texts": listed, "style": style})

    def table(
        self,
        header: Sequence[str],
        rows: Iterable[Sequence[Any]],
        folded: str = "",
        *,
        selector: Selector | None = None,
    ) -> None:
        """Add a table of text, numbers, badges and noted cells. Empty columns are left out.

        With `folded`, it is shut until that title is clicked. With a `selector`, it has a row
        for each channel, and a click on a row selects it.
        """
        cells = [[_cell(value) for value in row] for row in rows]
        if not cells:
            return
        filled = [k for k in range(len(cells[0])) if any(row[k].text for row in cells)]
        table = {
            "header": [title for k, title in enumerate(header) if k in filled],
            "rows": [[row[k] for k in filled] for row in cells],
        }
        self.parts.append({"kind": "table", "folded": folded, "selector": selector} | table)

    def figure(self, caption: str, *plots: Plot) -> None:
        """Add plots side by side, with one caption. They stack where the page is narrow."""
        self.parts.append({"kind": "figure", "caption": caption, "plots": plots})

    def beside(self, *columns: "Section") -> None:
        """Add sections as columns, each under its title. They stack where the page is narrow."""
        self.parts.append({"kind": "columns", "columns": columns})


def shown(value: str | float | None) -> str:
    """Return a number as a page shows it: about three digits, or a dash if it is undefined."""
    if isinstance(value, str):
        return printable(value)
    if value is None or not math.isfinite(value):
        return "–"
    whole = abs(value) >= _ROUNDS_TO_FOUR_DIGITS or value == int(value)
    text = f"{round(value):,}" if whole else f"{value:.3g}"
    return text.replace("-", "−")


def signed(value: float, decimals: int = 0) -> str:
    """Return a change with its sign, or a dash if it is undefined."""
    if not math.isfinite(value):
        return "–"
    if round(value, decimals) == 0:
        return f"{0:.{decimals}f}"
    return f"{value:+.{decimals}f}".replace("-", "−")


def with_limits(change: float, low: float, high: float) -> Noted:
    """Return a change over its interval, as a table's cell."""
    if not math.isfinite(low):
        return Noted(signed(change, 1), "")
    return Noted(signed(change, 1), f"{signed(low, 1)}\xa0to\xa0{signed(high, 1)}")


def labels_of(recordings: Sequence[Mapping[str, object]]) -> list[str]:
    """Return the labels that a page on these described recordings must carry."""
    labels = {"simulated": "Simulated signal", "emulated": "Recorded from an emulated board"}
    return [label for key, label in labels.items() if any(each[key] for each in recordings)]


def write_page(
    path: Path,
    title: str,
    labels: Sequence[str],
    sections: Sequence[Section],
    facts: Sequence[str] = (),
) -> None:
    """Write the page, with `facts` under its title. Plots bring plotly.js, which adds 5 MB.

    Raises MyowireError if the file can't be written, or the plotly package is missing.
    """
    drawing = _Drawing()
    body = [drawing.laid_out(section) for section in sections]
    controls = drawing.packer.controls
    scripts = [_plotly(), _script(_HERE / "page.js")] if drawing.plots else []
    page = _template().render(
        title=title,
        labels=labels,
        facts=facts,
        sections=body,
        selectors=[(k, each) for k, each in enumerate(controls) if isinstance(each, Selector)],
        zooms=any(plot["time"] for plot in drawing.plots),
        data=drawing.packer.script(list(drawing.plots)),
        scripts=scripts,
        colours=_COLOURS,
        version=__version__,
    )
    with replacing(path) as scratch:
        # As bytes, since a changed line ending would change the scripts' hashes.
        scratch.write_bytes(page.encode())


class _Drawing:
    """Numbers a page's plots and controls in the order in which they appear."""

    def __init__(self) -> None:
        self.packer = Packer()
        self.plots: list[dict[str, object]] = []

    def laid_out(self, section: Section) -> Section:
        return Section(section.title, [part | self._numbers(part) for part in section.parts])

    def _numbers(self, part: dict[str, Any]) -> dict[str, Any]:
        if part["kind"] == "columns":
            return {"columns": [self.laid_out(column) for column in part["columns"]]}
        if part["kind"] == "table" and part["selector"]:
            return {"control": self.packer.number_of(part["selector"])}
        if part["kind"] != "figure":
            return {}
        known = len(self.packer.controls)
        plots = [(self._add(plot), plot) for plot in part["plots"]]
        new = list(enumerate(self.packer.controls))[known:]
        return {"plots": plots, "sliders": [pair for pair in new if isinstance(pair[1], Slider)]}

    def _add(self, plot: Plot) -> int:
        parts = {"title": plot.title, "traces": plot.traces, "layout": plot.layout}
        packed = {key: self.packer.pack(value) for key, value in parts.items()}
        self.plots.append(packed | {"time": plot.time})
        return len(self.plots) - 1


class _Cell(NamedTuple):
    text: str
    style: str = ""
    note: str = ""


def _cell(value: Any) -> _Cell:
    if isinstance(value, Badge):
        return _Cell(value.text, f"badge {value.tone}")
    if isinstance(value, Noted):
        return _Cell(value.text, note=value.note)
    return _Cell(shown(value), "" if isinstance(value, str) else "number")


def _as_text(value: object) -> object:
    return printable(value) if type(value) is str else value


@functools.cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_HERE), autoescape=True, finalize=_as_text, trim_blocks=True
    )
    return environment.get_template("page.html")


def _plotly() -> tuple[str, str]:
    # Finding the file is enough. Importing the package would only cost time.
    package = importlib.util.find_spec("plotly")
    if package is None or package.origin is None:
        raise MyowireError("A report needs the package plotly. Run: pip install plotly")
    return _script(Path(package.origin).parent / "package_data" / "plotly.min.js")


@functools.cache
def _script(path: Path) -> tuple[str, str]:
    """The code, and the hash by which the page's policy lets it, and nothing else, run."""
    code = path.read_text(encoding="utf-8").replace("</script", "<\\/script")
    return code, base64.b64encode(hashlib.sha256(code.encode()).digest()).decode()
