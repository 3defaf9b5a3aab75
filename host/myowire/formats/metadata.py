"""What a recording knows beyond its samples, as the JSON that our own files carry."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from datetime import datetime
from typing import Any

from myowire.base.errors import InputError
from myowire.formats.edf_fields import FORMAT_VERSION
from myowire.model.layout import Layout
from myowire.model.recording import Origin

SIMULATED_TITLE = "# Simulated signal"  # the first line of such a CSV
NOT_EMG = "not EMG: "  # before the title of a CSV's column that would pass for EMG


def describe(rate: float, grids: Sequence[Layout], origin: Origin) -> dict[str, Any]:
    """What `restore` needs, as JSON values."""
    return {
        "version": FORMAT_VERSION,
        "rate": rate,
        "grids": [asdict(grid) for grid in grids],
        "simulated": origin.simulated,
        "emulated": origin.emulated,
        "started": origin.started and origin.started.isoformat(),
        "measured_rate": origin.measured_rate,
        "details": dict(origin.details),
    }


def restore(metadata: Mapping[str, Any]) -> tuple[list[Layout], Origin]:
    """The grids and the origin. Raises InputError if a later version wrote them."""
    if metadata["version"] > FORMAT_VERSION:
        raise InputError("A later myowire wrote this file. Update myowire to read it.")
    origin = Origin(
        simulated=bool(metadata["simulated"]),
        emulated=bool(metadata["emulated"]),
        started=datetime.fromisoformat(metadata["started"]) if metadata["started"] else None,
        measured_rate=metadata["measured_rate"],
        details=_details(metadata),
    )
    return [Layout(**grid) for grid in metadata["grids"]], origin


def _details(metadata: Mapping[str, Any]) -> dict[str, Any]:
    """The recorder adds each point of its clock under a key of its own, as the file grows."""
    details = dict(metadata["details"])
    if points := [point for key, point in metadata.items() if key.startswith("clock ")]:
        details["clock_points"] = sorted(points)
    return details
