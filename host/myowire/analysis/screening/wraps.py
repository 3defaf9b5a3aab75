"""A converter that wraps round: past one rail, its samples come out at the other."""

import numpy as np

from myowire.model.recording import Samples

LEAST_JUMP = 0.55  # of the range, in one sample: a wrap is the whole range, less the signal's slope
_LONGEST_S = 0.05  # no action potential stays beyond a rail for longer


def unwrap(row: Samples, rate: float, span: float) -> None:
    """Put back, in place, each stretch between a jump across the range and the jump back.

    `span` is the distance between the rails.
    """
    steps = np.diff(row)
    jumps = np.flatnonzero(np.abs(steps) > LEAST_JUMP * span)
    k = 0
    while k + 1 < len(jumps):
        out = jumps[k]
        back = jumps[k + 1]
        if steps[out] * steps[back] < 0 and back - out <= _LONGEST_S * rate:
            row[out + 1 : back + 1] -= np.sign(steps[out]) * span
            k += 2
        else:
            k += 1
