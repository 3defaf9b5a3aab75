"""Assertions on a recording, which say where it is wrong."""

import numpy as np
from numpy.typing import ArrayLike

from myowire.model.recording import Recording


def assert_no_loss(recording: Recording, most: int = 0) -> None:
    __tracebackhide__ = True
    gaps = recording.gaps
    if (lost := sum(gap.length for gap in gaps)) > most:
        where = ", ".join(f"{gap.length} from sample {gap.start}" for gap in gaps[:5])
        raise AssertionError(
            f"{lost} of {recording.n_samples} samples are lost (at most {most} may be): {where}"
            + (f", and {len(gaps) - 5} more gaps" if len(gaps) > 5 else "")
        )


def assert_faithful(
    recording: Recording, expected: Recording | ArrayLike, tolerance: float | None = None
) -> None:
    """Every sample is right or marked lost. `expected` may be longer.

    The tolerance is one count unless given.
    """
    __tracebackhide__ = True
    source = expected if isinstance(expected, Recording) else Recording(expected, recording.rate)
    if source.n_channels != recording.n_channels or source.n_samples < recording.n_samples:
        raise AssertionError(f"Got {recording}, which doesn't fit within {source}")
    steps = np.array([[scale.step] for scale in recording.scales or []] or 0)
    allowed, wrong, first = steps if tolerance is None else tolerance, 0, ""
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
