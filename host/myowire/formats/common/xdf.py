"""XDF, which LabRecorder writes from LSL streams."""

from pathlib import Path
from typing import Any

import numpy as np

from myowire.base.errors import require
from myowire.formats.found import Found, Request, Signal, choose
from myowire.formats.guessing import meaning
from myowire.formats.guessing.clock import clock_of

NAME = "XDF"


def claims(path: Path, head: bytes) -> bool:
    return head.startswith(b"XDF:")


def _field(node: Any, *path: str) -> Any:
    for key in path:
        node = (node.get(key) or [None])[0] if isinstance(node, dict) else None
    return node or ""


def read(path: Path, request: Request) -> Found:
    streams, _ = require("pyxdf", "formats", "An XDF file").load_xdf(str(path))
    sampled = [s for s in streams if float(_field(s["info"], "nominal_srate")) > 0]
    sampled = [s for s in sampled if isinstance(s["time_series"], np.ndarray)]
    typed = [s for s in sampled if meaning.says_emg(_field(s["info"], "type"))]
    options = sampled if request.variable else typed or sampled
    names = [_field(stream["info"], "name") for stream in options]
    stream, found = options[choose(names, request.variable, "stream")], Found([])
    rate, times = float(_field(stream["info"], "nominal_srate")), stream["time_stamps"]
    table, clock = stream["time_series"].T, clock_of(times, "s", found.warnings)
    places = clock.places if clock and clock.places is not None else np.arange(len(times))
    listed = (_field(stream["info"], "desc", "channels") or {}).get("channel", [])
    for k, row in enumerate(clock.spread(table) if clock else table):
        channel = listed[k] if k < len(listed) else {}
        kind = _field(channel, "type")
        emg = meaning.says_emg(kind) if kind and typed else None
        found.signals.append(
            Signal(_field(channel, "label"), row, rate, _field(channel, "unit"), emg)
        )
    for other in streams:
        if isinstance(other["time_series"], list) and len(times):
            at = np.interp(other["time_stamps"], times, places) / rate
            found.notes += [
                (t, 0, " ".join(x)) for t, x in zip(at, other["time_series"], strict=True)
            ]
    return found
