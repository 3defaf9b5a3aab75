"""All that one check of a board found."""

from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from myowire.base.files import StrPath, check_target
from myowire.check import defects
from myowire.check.junit import Outcome
from myowire.check.limits import Limits
from myowire.check.probe import Probe
from myowire.check.samples import rails
from myowire.check.spectrum import Spectrum, spectrum_of
from myowire.wire.messages import Flag


@dataclass(frozen=True)
class Inspection:
    """The `outcomes` of the rules, what the `board` said of itself, and its `channels`' figures.

    `board` and `channels` are empty, and `spectrum` is None, if the board sent no samples.
    """

    address: str
    time: str  # in UTC, as ISO 8601
    limits: Limits
    outcomes: list[Outcome]
    board: dict[str, str | float | bool]
    channels: list[dict[str, str | float]]
    spectrum: Spectrum | None

    @property
    def passed(self) -> bool:
        """Whether no rule failed."""
        return all(outcome.status != "fail" for outcome in self.outcomes)

    def save(self, path: StrPath, *, force: bool = False) -> Path:
        """Write the page that can be filed with the board, as one HTML file, and return its path.

        Raises InputError if the file exists and `force` is false.
        """
        from myowire.report.check import write_report

        target = check_target(path, force=force)
        write_report(self, target)
        return target


def inspection_of(probe: Probe, outcomes: list[Outcome]) -> Inspection:
    """Gather what the probe heard, once the rules have run."""
    time = datetime.now(UTC).isoformat(timespec="seconds")
    if not hasattr(probe, "taken"):
        return Inspection(probe.link.address, time, probe.limits, outcomes, {}, [], None)
    description = probe.description
    board: dict[str, str | float | bool] = {
        "name": description.info.name,
        "firmware": description.info.firmware,
        "serial": description.info.serial,
        "rate": probe.taken.rate,
        "unit": probe.taken.channels[0].unit,
        "simulated": Flag.SIMULATED in description.flags,
        "emulated": Flag.EMULATED in description.flags,
    }
    channels = _channels(probe, outcomes)
    spectrum = spectrum_of(probe.shorted or probe.taken, shorted=probe.shorted is not None)
    if spectrum and len(spectrum.density) != len(channels):  # it described itself anew meanwhile
        spectrum = spectrum_of(probe.taken, shorted=False)
    return Inspection(probe.link.address, time, probe.limits, outcomes, board, channels, spectrum)


def _channels(probe: Probe, outcomes: list[Outcome]) -> list[dict[str, str | float]]:
    taken = probe.taken
    rows: list[dict[str, str | float]] = [
        {
            "name": channel.name or f"EMG{number + 1}",
            "bits": channel.bits,
            "mean": float(values.mean()),
            "rms": float(values.std()),
            "levels": defects.levels(counts),
            "clipped_percent": 100 * float(np.isin(counts, rails(channel)).mean()),
        }
        for number, (channel, counts, values) in enumerate(
            zip(taken.channels, taken.counts, taken.values, strict=True)
        )
    ]
    for outcome in outcomes:
        for key, measured in outcome.values.items():
            if isinstance(measured, list):
                for row, value in zip(rows, measured, strict=False):
                    row[key] = value
    return rows
