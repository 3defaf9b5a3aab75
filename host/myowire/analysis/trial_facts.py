"""What a trial that `myowire run` recorded says of itself. A file may hold anything, so check."""

import math
from typing import Any

from myowire.model.recording import Recording


def _fact(recording: Recording, path: str) -> Any:
    value: Any = recording.origin.details.get("trial")
    for key in path.split("."):
        value = value.get(key) if isinstance(value, dict) else None
    return value


def trial_number(recording: Recording, path: str) -> float | None:
    """Return the number at `path`, such as "mvc.force", or None if the file has none there."""
    value = _fact(recording, path)
    return float(value) if isinstance(value, int | float) and math.isfinite(value) else None


def trial_text(recording: Recording, path: str) -> str:
    """Return the text at `path`, or nothing."""
    value = _fact(recording, path)
    return value if isinstance(value, str) else ""


def working_stage(recording: Recording) -> str:
    """Return the name of the stage in which the trial's task was done, if it is marked."""
    name = trial_text(recording, "stage")
    return name if any(marker.text == name for marker in recording.markers) else ""
