"""National Instruments' TDMS files, through npTDMS."""

import logging
from pathlib import Path
from typing import Any

import numpy as np

from myowire.base.errors import require
from myowire.base.limits import check_unpacked
from myowire.formats.found import Found, Request, Signal, check_size, choose
from myowire.formats.guessing import meaning
from myowire.formats.guessing.clock import simplest
from myowire.formats.guessing.columns import add_columns
from myowire.formats.libraries import captured_log

NAME = "TDMS"


def claims(path: Path, head: bytes) -> bool:
    """Whether the file starts with a TDMS segment."""
    return head.startswith(b"TDSm")


def read(path: Path, request: Request) -> Found:
    """The channels of the group that is asked for, or of the only one with samples."""
    nptdms = require("nptdms", "formats", "A TDMS file")
    with (
        captured_log("nptdms") as log,
        path.open("rb") as source,
        nptdms.TdmsFile.open(source) as file,
    ):
        groups = {
            group.name: sampled
            for group in file.groups()
            if (sampled := [channel for channel in group.channels() if _is_sampled(channel)])
        }
        names = list(groups)
        if request.variable is None:
            names = [name for name in names if meaning.says_emg(name)] or names
        channels = groups[names[choose(names, request.variable, "group")]]
        check_size(len(channels), max(map(len, channels)))
        check_unpacked(8 * sum(map(len, channels)), path)
        signals = [_signal(channel) for channel in channels]
    found = Found([])
    found.warnings += dict.fromkeys(
        f"npTDMS reports: {record.getMessage()}"
        for record in log
        if record.levelno >= logging.WARNING
    )
    if len({(signal.length, signal.rate) for signal in signals}) > 1:
        found.signals = signals
    else:
        table = np.array([signal.data for signal in signals], dtype=np.float64)
        titles = [(signal.name, signal.unit) for signal in signals]
        add_columns(found, table, titles, signals[0].rate, request)
    return found


def _is_sampled(channel: Any) -> bool:
    return len(channel) > 1 and channel.dtype.kind in "iufM"


def _signal(channel: Any) -> Signal:
    values = channel[:]
    name, unit = meaning.split_title(channel.name)
    if values.dtype.kind == "M":
        return Signal(name, (values - values[0]) / np.timedelta64(1, "s"), None, "s")
    step = channel.properties.get("wf_increment", 1)
    # LabVIEW writes a step of one second where it knows none.
    rate = simplest(1 / step, 1e-9) if 0 < step != 1 else None
    return Signal(name, values, rate, str(channel.properties.get("unit_string", unit)))
