"""XDF, which LabRecorder writes from LSL streams."""

import logging
import struct
from pathlib import Path
from typing import IO, Any

import numpy as np

from myowire.base.errors import InputError, require
from myowire.base.limits import check_metadata_size, check_xml
from myowire.formats.found import Found, Note, Request, Signal, choose, distinct
from myowire.formats.guessing import meaning
from myowire.formats.guessing.stream_clock import stream_clock
from myowire.formats.libraries import captured_log
from myowire.model.recording import Origin

NAME = "XDF"
_SIGNATURE = b"XDF:"
# The tags of chunks.
_FILE_HEADER = 1
_STREAM_HEADER = 2
_SAMPLES = 3
_STREAM_FOOTER = 6
_LENGTH_BYTES = 1, 4, 8
_SHORTEST_CHUNK = 6  # a tag and a stream's number
_RATES_AGREE = 0.01  # a crystal is far better, and an RC oscillator about this good


def claims(path: Path, head: bytes) -> bool:
    """Whether the file has the signature of XDF."""
    return head.startswith(_SIGNATURE)


def read(path: Path, request: Request) -> Found:
    """The EMG stream, or the one asked for, on its time stamps; and the markers of the others."""
    pyxdf = require("pyxdf", "formats", "An XDF file")
    _check_chunks(path)
    with captured_log("pyxdf") as log, path.open("rb") as file:
        # Its smoothing of the stamps would close short gaps.
        streams, _ = pyxdf.load_xdf(file, dejitter_timestamps=False)
    found = Found([])
    if any(record.levelno >= logging.ERROR for record in log):
        found.warnings.append("A part of the file is cut off or unreadable. The rest was read.")
    stream = _choose(streams, request.variable)
    times = stream["time_stamps"]
    nominal = float(_field(stream["info"], "nominal_srate") or 0)
    clock = stream_clock(times, nominal, found.warnings)
    rate = clock.rate
    if nominal and abs(rate / nominal - 1) < _RATES_AGREE:
        found.origin = Origin(measured_rate=rate if rate != nominal else None)
        rate = nominal
    elif not request.rate:
        found.warnings.append(
            f"The stream's nominal rate is {nominal:g} Hz, but its time stamps give {rate:g} Hz, "
            "which is used. --rate settles it."
        )
    found.signals = _signals(stream, clock.spread(stream["time_series"].T), rate)
    kind = _field(stream["info"], "type")
    if kind and not _is_emg(stream) and not any(meaning.says_emg(s.name) for s in found.signals):
        found.warnings.append(f"The stream's type is {kind}, so it may not be EMG.")
    places = np.arange(len(times)) if clock.places is None else clock.places
    for other in streams:
        if other is not stream and _is_markers(other):
            found.notes += _notes(other, np.maximum.accumulate(times), places / rate)
    return found


def _field(node: Any, *path: str) -> Any:
    for key in path:
        node = (node.get(key) or [None])[0] if isinstance(node, dict) else None
    return node or ""


def _channels(stream: Any) -> list[Any]:
    return list((_field(stream["info"], "desc", "channels") or {}).get("channel", []))


def _is_emg(stream: Any) -> bool:
    said = [_field(stream["info"], "type"), _field(stream["info"], "name")]
    said += [_field(channel, "type") for channel in _channels(stream)]
    return any(map(meaning.says_emg, said))


def _is_markers(stream: Any) -> bool:
    irregular = not float(_field(stream["info"], "nominal_srate") or 0)
    typed = "marker" in _field(stream["info"], "type").lower()
    return isinstance(stream["time_series"], list) or (irregular and typed)


def _choose(streams: list[Any], wanted: str | None) -> Any:
    sampled = [s for s in streams if len(s["time_stamps"]) and not _is_markers(s)]
    names = distinct([_field(stream["info"], "name") for stream in sampled], "stream")
    by_name = dict(zip(names, sampled, strict=True))
    if wanted is None:
        typed = [n for n, s in by_name.items() if meaning.says_emg(_field(s["info"], "type"))]
        names = typed or [name for name in names if _is_emg(by_name[name])] or names
    return by_name[names[choose(names, wanted, "stream")]]


def _signals(stream: Any, table: Any, rate: float) -> list[Signal]:
    channels = _channels(stream) + [{}] * len(table)
    typed = any(meaning.says_emg(_field(channel, "type")) for channel in channels)
    kind = _field(stream["info"], "type")
    signals = []
    for row, channel in zip(table, channels, strict=False):
        signal = Signal(_field(channel, "label"), row, rate, _field(channel, "unit"), about=kind)
        if typed:
            signal.emg = meaning.says_emg(_field(channel, "type"))
            signal.why = f"its type is {_field(channel, 'type') or 'not given'}"
        signals.append(signal)
    return signals


def _notes(stream: Any, stamps: Any, seconds: Any) -> list[Note]:
    """A marker stream's samples, at the `seconds` of the EMG samples that have their `stamps`."""
    onsets = np.interp(stream["time_stamps"], stamps, seconds)
    return [
        Note(onset, 0, " ".join(item if isinstance(item, str) else f"{item:g}" for item in sample))
        for onset, sample in zip(onsets, stream["time_series"], strict=True)
    ]


def _length(file: IO[bytes]) -> int | None:
    """A number whose first byte gives its size; None if it isn't one."""
    size = int.from_bytes(file.read(1))
    return int.from_bytes(file.read(size), "little") if size in _LENGTH_BYTES else None


def _check_chunks(path: Path) -> None:
    """pyxdf takes the XML and each count of samples on trust."""
    total = path.stat().st_size
    with path.open("rb") as file:
        file.seek(len(_SIGNATURE))
        while (size := _length(file)) and _SHORTEST_CHUNK <= size <= total - file.tell():
            end = file.tell() + size
            (tag,) = struct.unpack("<H", file.read(2))
            if tag != _FILE_HEADER:
                file.read(4)  # the stream's number
            if tag in (_FILE_HEADER, _STREAM_HEADER, _STREAM_FOOTER):
                check_metadata_size(size, f"A header in {path}")
                check_xml(file.read(end - file.tell()), path)
            elif tag == _SAMPLES and (count := _length(file) or 0) > size:
                raise InputError(f"{path} promises {count:,} samples in a chunk of {size:,} bytes.")
            file.seek(end)
