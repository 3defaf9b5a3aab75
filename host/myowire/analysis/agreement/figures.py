"""The result of holding a prototype against a reference: the keys of agreement.json."""

from dataclasses import dataclass, field
from typing import Any

from myowire.analysis.agreement.measures import Measure
from myowire.analysis.agreement.timing import Drop, Timing
from myowire.analysis.fields import over, unsaved
from myowire.model.recording import Samples


@dataclass(frozen=True)
class Finding:
    """Whether one limit of the settings holds."""

    name: str
    passed: bool
    detail: str


@dataclass(eq=False, kw_only=True)
class Figures:
    """Each array has an entry for each channel of the prototype, NaN if it has no partner.

    A level is in the unit of its own recording. docs/prototype.md defines each field.
    """

    prototype: dict[str, Any]
    reference: dict[str, Any]
    method: str
    output: str
    delay: float
    delay_error: float
    drift_ppm: float
    drift_error_ppm: float
    overlap: tuple[float, float]
    band: tuple[float, float]
    drops: list[Drop]
    dropped_samples: int | None
    names: list[str]
    partner: list[str | None] = over("channel")
    paired_by: list[str | None] = over("channel")
    gain: Samples = over("channel")
    polarity: Samples = over("channel")
    lag: Samples = over("channel")
    coherence: Samples = over("channel")
    added_noise: Samples = over("channel")
    noise: Samples = over("channel")
    reference_noise: Samples = over("channel")
    snr_db: Samples = over("channel")
    reference_snr_db: Samples = over("channel")
    mains: Samples = over("channel")
    reference_mains: Samples = over("channel")
    motion: Samples = over("channel")
    reference_motion: Samples = over("channel")
    clipped: Samples = over("channel")
    reference_clipped: Samples = over("channel")
    lost: Samples = over("channel")
    reference_lost: Samples = over("channel")
    filled: Samples = over("channel")
    hz: Samples = over("frequency")
    response_db: Samples = over("channel", "frequency")
    coherence_spectrum: Samples = over("channel", "frequency")
    measures: dict[str, Measure] = field()
    partner_channels: list[int | None] = unsaved()
    timing: Timing = unsaved()
    traces: Samples = unsaved()  # (channels, 2, samples): both band-passed, at their strongest
    trace_times: Samples = unsaved()
    levels: Samples = unsaved()  # (channels, 2, points): both envelopes over the overlap
    verdicts: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
