"""What a user chooses while reviewing a recording, kept as a settings file for `analyse`."""

from pathlib import Path
from typing import Any

import tomli_w

from myowire import analysis
from myowire.analysis.marker_edits import with_markers
from myowire.base.errors import InputError
from myowire.base.files import replacing
from myowire.base.text import printable
from myowire.base.toml_files import load_toml
from myowire.formats import pick
from myowire.model.recording import Marker, Recording

_TITLE = "# Choices made in myowire view. Use them with: myowire analyse FILE --settings THIS\n"


class Choices:
    """`span` is in seconds, `rejected` counts from 0, and `markers` are the user's own.

    An earlier file at `path` is taken up, and its other settings are kept. Raises InputError if it
    is wrong, or if `view` didn't write it and `force` is false.
    """

    def __init__(self, recording: Recording, path: Path, force: bool = False) -> None:
        self.path = path
        self._recording = recording
        self._table: dict[str, Any] = {}
        if path.exists():
            self._table = load_toml(path)
            if not (force or path.read_text("utf-8-sig").startswith(_TITLE)):
                raise InputError(
                    f"{path} was not written by view, and saving would drop its comments. "
                    "Give another --settings, or pass --force."
                )
        settings = analysis.settings_from(self._table)
        self.span = _in_seconds(settings.span, recording.duration)
        self.rejected = set(pick(settings.exclude, recording.names) if settings.exclude else [])
        self.markers = _own(with_markers(recording, settings.markers))

    def nearest_marker(self, sample: int) -> Marker | None:
        """Return the marker that begins nearest to `sample`, if there is any."""
        return min(self.markers, key=lambda marker: abs(marker.sample - sample), default=None)

    def save(self) -> None:
        """Write the file. Raises MyowireError if it can't be."""
        recording = self._recording
        table = {k: v for k, v in self._table.items() if k not in ("exclude", "markers")}
        if self.span:
            table["span"] = "{:.3f}:{:.3f}".format(*self.span)
        elif _in_seconds(table.get("span"), recording.duration):
            del table["span"]
        if self.rejected:
            table["exclude"] = [recording.names[channel] for channel in sorted(self.rejected)]
        self.markers.sort(key=lambda marker: marker.sample)
        if self.markers != _own(recording):
            table["markers"] = [
                {
                    "time": marker.sample / recording.rate,
                    "seconds": marker.length / recording.rate,
                    "text": printable(marker.text),
                }
                for marker in self.markers
            ]
        with replacing(self.path) as scratch:
            scratch.write_text(_TITLE + tomli_w.dumps(table), encoding="utf-8")


def _own(recording: Recording) -> list[Marker]:
    return [marker for marker in recording.markers if marker.kind == "marker"]


def _in_seconds(span: object, duration: float) -> tuple[float, float] | None:
    """None for no span, and for one that is "auto" or goes by markers."""
    ends = span if isinstance(span, list) else str(span).split(":")
    try:
        start, stop = ends
        return float(start or 0), float(stop or duration)
    except ValueError:
        return None
