"""The setting `markers`, which stands in for the markers that people put into a recording."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from myowire.base.errors import InputError
from myowire.model.recording import Marker, Recording

Edits = Sequence[Mapping[str, Any]]


def are_markers(value: object) -> bool:
    """Whether it is a list of tables, each with a `time`, a `text` and perhaps `seconds`."""
    return isinstance(value, list | tuple) and all(map(_is_marker, value))


def _is_marker(table: object) -> bool:
    if not isinstance(table, Mapping) or table.keys() - {"seconds"} != {"time", "text"}:
        return False
    times = table["time"], table.get("seconds", 0)
    are_times = all(isinstance(time, int | float) and 0 <= time < math.inf for time in times)
    return are_times and isinstance(table["text"], str)


def with_markers(recording: Recording, edits: Edits | None) -> Recording:
    """Return the recording with `edits` as its markers, beside the recorder's own events.

    Raises InputError for a marker beyond its end.
    """
    if edits is None:
        return recording
    markers = [marker for marker in recording.markers if marker.kind != "marker"]
    for edit in edits:
        if edit["time"] > recording.duration:
            raise InputError(
                f"The marker '{edit['text']}' of the settings is at {edit['time']:g} s, "
                f"but the recording ends at {recording.duration:g} s."
            )
        length = min(edit.get("seconds", 0), recording.duration) * recording.rate
        markers.append(Marker(round(edit["time"] * recording.rate), edit["text"], round(length)))
    return recording.replace(markers=markers)
