"""The electrode impedances that a recording keeps. A file may hold anything, so they're checked."""

import math
import sys
from typing import NamedTuple

import numpy as np

from myowire.base.text import plural
from myowire.model.recording import Recording
from myowire.report.channels import series_style
from myowire.report.figures import Plot, interval
from myowire.report.page import Section, shown
from myowire.report.view import View


class _Electrode(NamedTuple):
    name: str
    side: str
    state: str
    kohm: float
    within: float


def _number(value: object) -> float:
    if isinstance(value, int | float) and abs(value) <= sys.float_info.max:
        return float(value)
    return math.nan


def _electrodes(source: Recording) -> list[_Electrode]:
    """Those of the recording's own channels."""
    kept = source.origin.details.get("impedance")
    if not isinstance(kept, dict):
        return []
    columns = [kept.get(key) for key in ("names", "sides", "states", "kohm", "within_kohm")]
    lists = [column for column in columns if isinstance(column, list)]
    if len(lists) < len(columns):
        return []
    return [
        _Electrode(name, side, str(state), _number(kohm), _number(within))
        for name, side, state, kohm, within in zip(*lists, strict=False)
        if name in source.names and side in ("", "+", "-")
    ]


def open_electrodes(source: Recording) -> list[str]:
    """Return the channels with an electrode that had no contact."""
    return list(dict.fromkeys(each.name for each in _electrodes(source) if each.state == "open"))


def draw_impedance(section: Section, view: View) -> None:
    """Add each electrode's impedance, if the recording has any."""
    source = view.result.source
    electrodes = _electrodes(source)
    if not electrodes:
        return
    plot = Plot("Electrode impedance", y="kΩ", height=220)
    for number, side in enumerate(dict.fromkeys(each.side for each in electrodes)):
        own = {each.name: (each.kohm, each.within) for each in electrodes if each.side == side}
        kohm, within = np.array([own.get(name, (np.nan, np.nan)) for name in source.names]).T
        style = series_style(number)
        del style["dash"]
        bars = interval(kohm, kohm - within, kohm + within)
        view.channels.dots(plot, kohm, f"{side} electrode" if side else "", error_y=bars, **style)
    plot.y_axis(rangemode="tozero")
    view.channels.mark_column(plot)
    hertz = shown(_number(source.origin.details["impedance"].get("hertz")))
    caption = (
        f"Measured at {hertz} Hz before the recording, with 95 % intervals. Lower is better, and "
        "unequal electrodes let in mains hum."
    )
    if unknown := sum(math.isnan(each.kohm) for each in electrodes):
        caption += f" There is no value for {plural(unknown, 'electrode')}; the table says why."
    section.figure(caption, plot)
    header = "Channel", "Side", "State", "Impedance (kΩ)", "Within (kΩ)"
    section.table(header, electrodes, "Each electrode's impedance")
