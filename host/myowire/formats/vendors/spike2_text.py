"""Spike2's text export: a summary of the channels, then each channel's values below the last's."""

import re
from array import array
from dataclasses import dataclass, field
from pathlib import Path

from myowire.base.errors import InputError
from myowire.base.tables import Dialect, as_text, first_lines, lines_of
from myowire.formats.found import Found, Note, Request, Signal
from myowire.formats.guessing.clock import laid_out, simplest

NAME = "Spike2 text"
_WAVEFORMS = "Waveform", "RealWave"


@dataclass
class _Channel:
    """`summary` is its row: number, kind, title, then unit, ideal rate and true rate."""

    summary: list[str]
    runs: list[tuple[float, "array[float]"]] = field(default_factory=list)  # each with its start

    @property
    def is_waveform(self) -> bool:
        return self.summary[1] in _WAVEFORMS


def claims(path: Path, head: bytes) -> bool:
    """Whether the file starts with one of the export's two headings, and lists channels."""
    text = as_text(head)
    return text.startswith(('"INFORMATION"', '"SUMMARY"')) and '"CHANNEL"' in text


def read(path: Path, request: Request) -> Found:
    """The waveforms, with pauses as lost samples, and the other channels' events as markers."""
    separator = re.search(r'"CHANNEL"(.)', "\n".join(first_lines(path)))
    dialect = Dialect(separator[1] if separator else "\t")
    channels: dict[str, _Channel] = {}
    channel = None
    notes = []
    for line in filter(None, lines_of(path)):
        cells = dialect.split(line)
        if cells[0] == "CHANNEL":
            if cells[1] not in channels:
                raise InputError(f"{path} has no summary of its channels. Export it with one.")
            channel = channels[cells[1]]
        elif channel is None:
            if len(cells) > 2:
                channels[cells[0]] = _Channel(cells)
        elif cells[0] in ("START", "GAP"):
            channel.runs.append((float(cells[1]), array("d")))
        elif line.startswith('"'):
            continue  # the channel's kind, comment, title and unit
        elif channel.is_waveform:
            channel.runs[-1][1].extend(map(float, filter(None, cells)))
        else:
            code = cells[1].rstrip("?") if len(cells) > 1 else ""
            notes.append(Note(float(cells[0]), 0, f"{channel.summary[2]} {code}".strip()))
    waveforms = [channel for channel in channels.values() if channel.runs]
    start = min((channel.runs[0][0] for channel in waveforms), default=0)
    found = Found([_signal(channel, start) for channel in waveforms])
    found.notes = [note._replace(onset=note.onset - start) for note in notes]
    if any(len(channel.runs) > 1 for channel in waveforms):
        found.warnings.append("The recording has pauses, which count as lost samples.")
    return found


def _signal(channel: _Channel, start: float) -> Signal:
    title, unit, _, true_rate = channel.summary[2:6]
    rate = simplest(float(true_rate), 1e-9)
    # The channels are sampled in turn, so each starts within one step of the first.
    own = channel.runs[0][0]
    offset = int((own - start) * rate)
    parts = {offset + round((time - own) * rate): values for time, values in channel.runs}
    return Signal(title, laid_out(parts), rate, unit)
