"""All that one check of a board found."""

from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from myowire.check import defects
from myowire.check.junit import Outcome
from myowire.check.limits import Limits
from myowire.check.probe import Probe
from myowire.check.samples import rails
from myowire.wire.messages import Flag


@dataclass(frozen=True)
class Inspection:
    """The `outcomes` of the rules, what the `board` said of itself, and its `channels`' figures.

    `board` and `channels` are empty if the board never got as far as sending samples.
    """

    address: str
    time: str  # in UTC, as ISO 8601
    limits: Limits
    outcomes: list[Outcome]
    board: dict[str, str | float | bool]
    channels: list[dict[str, str | float]]

    @property
    def passed(self) -> bool:
        """Whether no rule failed."""
        return all(outcome.status != "fail" for outcome in self.outcomes)


def inspection_of(probe: Probe, outcomes: list[Outcome]) -> Inspection:
    """Gather what the probe heard, once the rules have run."""
    time = datetime.now(UTC).isoformat(timespec="seconds")
    if not hasattr(probe, "taken"):
        return Inspection(probe.link.address, time, probe.limits, outcomes, {}, [])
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
    return Inspection(probe.link.address, time, probe.limits, outcomes, board, channels)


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
