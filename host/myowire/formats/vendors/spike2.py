"""CED Spike2's 32-bit .smr files, through Neo."""

from pathlib import Path
from typing import Any

from myowire.base.errors import require
from myowire.base.limits import check_unpacked
from myowire.formats.found import Found, Note, Request, Signal
from myowire.formats.guessing.clock import laid_out, simplest
from myowire.formats.libraries import captured_log

NAME = "Spike2"


def claims(path: Path, head: bytes) -> bool:
    """Whether the file has CED's copyright notice after its version."""
    return head[2:12] == b"(C) CED 87"


def read(path: Path, request: Request) -> Found:
    """The waveform channels, with pauses as lost samples, and the events as markers."""
    rawio = require("neo.rawio", "formats", "A Spike2 file")
    reader = rawio.Spike2RawIO(str(path), ced_units=False, try_signal_grouping=False)
    with captured_log("neo"):
        reader.parse_header()
        segments = range(reader.segment_count(0))
        channels = reader.header["signal_channels"]
        sizes = [reader.get_signal_size(0, s, k) for s in segments for k in range(len(channels))]
        check_unpacked(8 * sum(map(int, sizes)), path)
        start = reader.segment_t_start(0, 0)
        found = Found([_signal(reader, stream, start) for stream in range(len(channels))])
        for segment in segments:
            found.notes += _events(reader, segment, start)
    if len(segments) > 1:
        found.warnings.append("The recording has pauses, which count as lost samples.")
    return found


def _signal(reader: Any, stream: int, start: float) -> Signal:
    channel = reader.header["signal_channels"][stream]
    rate = simplest(float(channel["sampling_rate"]), 1e-9)
    parts = {}
    for segment in range(reader.segment_count(0)):
        stored = reader.get_analogsignal_chunk(0, segment, stream_index=stream)
        # The channels are sampled in turn, so each starts within one step of the first.
        first = int((reader.get_signal_t_start(0, segment, stream) - start) * rate + 1e-6)
        parts[first] = stored[:, 0] * float(channel["gain"]) + float(channel["offset"])
    return Signal(str(channel["name"]), laid_out(parts), rate, str(channel["units"]))


def _events(reader: Any, segment: int, start: float) -> list[Note]:
    notes = []
    for index, channel in enumerate(reader.header["event_channels"]):
        stamps, _, labels = reader.get_event_timestamps(0, segment, index)
        times = reader.rescale_event_timestamp(stamps, "float64", index)
        for k, time in enumerate(times):
            label = str(labels[k]) if k < len(labels) else ""
            notes.append(Note(time - start, 0, f"{channel['name']} {label}".strip()))
    return notes
