"""The parts of a page, and the page itself. All text is escaped by the template."""

import base64
import io
import math
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import jinja2
import matplotlib
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from myowire import __version__
from myowire.base.files import replacing
from myowire.base.text import printable

# Okabe and Ito's colours, which stay apart for colour-blind readers.
BLUE, ORANGE, GREEN, RED, GREY = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#8A8F98"
COLOURS = BLUE, RED, GREEN, ORANGE, "#CC79A7", "#56B4E9"
_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # a channel's name is never a formula
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.prop_cycle": cycler(color=COLOURS),
    "legend.frameon": False,
    "image.cmap": "viridis",
}


@dataclass
class Section:
    title: str
    parts: list[dict[str, Any]] = field(default_factory=list)

    def text(self, text: str, style: str = "") -> None:
        self.parts.append({"text": printable(text), "style": style})

    def table(self, header: Sequence[str], rows: Iterable[Sequence[Any]], folded: str = "") -> None:
        """With `folded`, the table is shut until that title is clicked."""
        cells = [[(shown(cell), not isinstance(cell, str)) for cell in row] for row in rows]
        self.parts.append({"header": header, "rows": cells, "folded": folded})

    @contextmanager
    def figure(self, height: float, caption: str) -> Iterator[Figure]:
        with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph")  # the tables show names in any script
            figure, image = Figure((9.6, height), layout="constrained"), io.BytesIO()
            yield figure
            figure.savefig(image, format="png", dpi=130, metadata={"Software": None})
        self.parts.append(
            {"image": base64.b64encode(image.getvalue()).decode(), "caption": caption}
        )


def shown(value: Any) -> str:
    if isinstance(value, str):
        return printable(value)
    if value is None or not math.isfinite(value):
        return "–"
    text = f"{value:,.0f}" if abs(value) >= 1000 or value == int(value) else f"{value:.3g}"
    return text.replace("-", "−")


def labels_of(recordings: Sequence[dict[str, Any]]) -> list[str]:
    labels = {"simulated": "Simulated signal", "emulated": "Recorded from an emulated board"}
    return [label for key, label in labels.items() if any(each[key] for each in recordings)]


def write_page(path: Path, title: str, labels: Sequence[str], sections: Sequence[Section]) -> None:
    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    template = jinja2.Environment(loader=loader, autoescape=True).get_template("old_page.html")
    page = template.render(
        title=printable(title), labels=labels, sections=sections, version=__version__
    )
    with replacing(path) as scratch:
        scratch.write_text(page, encoding="utf-8")
