"""Assertions on a recording, which say where it is wrong."""

import numpy as np
from numpy.typing import ArrayLike

from myowire.model.recording import Recording

_GAPS_NAMED = 5


def assert_no_loss(recording: Recording, most: int = 0) -> None:
    """Raise AssertionError, naming the gaps, if `recording` lost more than `most` samples."""
    __tracebackhide__ = True
    gaps = recording.gaps
    if (lost := sum(gap.length for gap in gaps)) > most:
        where = ", ".join(f"{gap.length} from sample {gap.start}" for gap in gaps[:_GAPS_NAMED])
        if len(gaps) > _GAPS_NAMED:
            where += f", and {len(gaps) - _GAPS_NAMED} more gaps"
        raise AssertionError(
            f"{lost} of {recording.n_samples} samples are lost (at most {most} may be): {where}"
        )


def assert_faithful(
    recording: Recording, expected: Recording | ArrayLike, tolerance: float | None = None
) -> None:
    """Raise AssertionError unless every sample of `recording` is right or marked lost.

    `expected` is a recording or an array of (channels, samples), and may be longer. `tolerance` is
    in the recording's unit, and is one count unless given.
    """
    __tracebackhide__ = True
    source = expected if isinstance(expected, Recording) else Recording(expected, recording.rate)
    if source.n_channels != recording.n_channels or source.n_samples < recording.n_samples:
        raise AssertionError(f"Got {recording}, which doesn't fit within {source}")
    allowed = np.array(tolerance or 0.0)
    if tolerance is None and recording.scales:
        allowed = np.array([[scale.step] for scale in recording.scales])
    wrong = 0
    first = ""
    for start, got in recording.pieces():
        wanted = source.read(start, start + got.shape[1])
        bad = ~np.isnan(got) & ~(np.abs(got - wanted) <= allowed)
        if bad.any() and not first:
            sample, channel = np.argwhere(bad.T)[0]
            first = (
                f"channel {channel + 1} ({recording.names[channel]}), sample {start + sample}: "
                f"got {got[channel, sample]:.9g} {recording.unit}, "
                f"expected {wanted[channel, sample]:.9g}"
            )
        wrong += int(bad.sum())
    if wrong:
        raise AssertionError(f"{wrong} values are wrong, the first on {first}")
