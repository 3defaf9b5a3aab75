"""Turns plots into the JSON that page.js reads. This is where outside text is made harmless."""

import base64
import html
import json
import math
import re
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from myowire.base.text import printable
from myowire.report.controls import Chosen, Control

# Plotly keeps an axis's categories in a plain object, which has these keys already.
_INHERITED_KEY = re.compile(
    r"__\w+__|constructor|hasOwnProperty|isPrototypeOf|propertyIsEnumerable|to(Locale)?String"
    r"|valueOf"
)


class Template(str):
    """Our own text, with Plotly's tags and %{fields}. Any other string is shown literally."""


def literal(text: str) -> str:
    """Return `text` in a form that Plotly shows as it is, never as a tag, link or field."""
    if _INHERITED_KEY.fullmatch(text):
        return f"&#{ord(text[0])};{text[1:]}"
    return html.escape(printable(text), quote=False).replace("%{", "%&#123;")


class Packer:
    """Collects one page's arrays and controls. Equal arrays are stored once."""

    def __init__(self) -> None:
        self.controls: list[Control] = []
        self._arrays: dict[tuple[tuple[int, ...], bytes], int] = {}

    def number_of(self, control: Control) -> int:
        """Return the control's place on the page, adding it if it is new."""
        if control not in self.controls:
            self.controls.append(control)
        return self.controls.index(control)

    def pack(self, value: object) -> object:
        """Return `value` as JSON values, with references to its arrays and controls."""
        if isinstance(value, str):
            return value if isinstance(value, Template) else literal(value)
        if isinstance(value, np.ndarray) and value.ndim and value.dtype.kind in "fiub":
            return {"$array": self._store(value)}
        if isinstance(value, np.ndarray | np.generic):
            return self.pack(value.tolist())
        if isinstance(value, Mapping):
            return {key: self.pack(item) for key, item in value.items()}
        if isinstance(value, list | tuple | range):
            return [self.pack(item) for item in value]
        if isinstance(value, Control):
            return self.number_of(value)
        if isinstance(value, Chosen):
            return {
                "$control": self.number_of(value.control),
                "options": self.pack(value.options),
                "fallback": self.pack(value.fallback),
            }
        if isinstance(value, float) and not math.isfinite(value):
            return None
        return value

    def script(self, plots: list[object]) -> str:
        """Return the packed plots and their arrays as JSON that is safe in a script element."""
        arrays = [[shape, base64.b64encode(data).decode()] for shape, data in self._arrays]
        text = json.dumps({"plots": plots, "arrays": arrays}, separators=(",", ":"))
        return text.replace("<", "\\u003c")

    def _store(self, values: NDArray[np.generic]) -> int:
        # Single precision has more digits than a plot shows, at half the size.
        with np.errstate(over="ignore"):
            data = values.astype("<f4").tobytes()
        return self._arrays.setdefault((values.shape, data), len(self._arrays))
