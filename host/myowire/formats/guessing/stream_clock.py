"""The rate and the gaps of a stream whose samples were stamped as they arrived."""

import numpy as np

from myowire.base.errors import InputError
from myowire.formats.guessing.clock import Clock, check_gaps, simplest
from myowire.model.recording import Samples

_CATCH_UP_SECONDS = 1.0  # late samples have arrived by then, so a delay that lasts is a loss
_RESET_SECONDS = 1.0  # a longer step back is a clock that was set, not jitter


def stream_clock(times: Samples, nominal: float, warnings: list[str]) -> Clock:
    """The clock that these stamps, in seconds, show. Without any that advance, it is `nominal`.

    Raises InputError if there is no rate either way, or if the gaps are far too long.
    """
    steps = np.diff(times)
    resets = steps < -_RESET_SECONDS
    if resets.all() or not steps[~resets].sum() > 0:
        if not nominal:
            raise InputError("The stream has neither a rate nor time stamps that advance.")
        return Clock(nominal)
    if resets.any():
        warnings.append(f"The time stamps step back {resets.sum()} time(s); read as unbroken.")
        steps[resets] = np.median(steps[~resets])
        times = np.concatenate([[0], np.cumsum(steps)])
    usual = steps[steps <= np.quantile(steps, 0.99, method="lower")]
    # Jitter makes steps short as often as long, whereas a loss only makes them long.
    jitter = float(np.ptp(usual))
    long = steps > 1.5 * usual.max() + 2 * jitter
    step = float(steps[~long].mean())
    if step <= 0:  # whole chunks share a stamp
        long[:] = False
        step = float(steps.mean())
    missing = np.zeros(len(steps))
    lateness = times - step * np.arange(len(times))
    reach = max(round(_CATCH_UP_SECONDS / step), 1)
    starts = [0, *(np.flatnonzero(long) + 1), len(times)]
    for before, at, after in zip(starts, starts[1:-1], starts[2:], strict=False):
        delay = lateness[at:after][:reach].min() - lateness[before:at][-reach:].min()
        if delay > 3 * jitter:
            missing[at - 1] = round(delay / step)
    lost = missing > 0
    check_gaps(len(times), len(times) + missing.sum())
    error = max(jitter / step / len(steps), 1e-9)
    clock = Clock(simplest(1 / float(steps[~lost].mean()), error))
    if lost.any():
        clock.places = np.concatenate([[0], np.cumsum(missing + 1)]).astype(np.intp)
        warnings.append(
            f"The time stamps have {lost.sum()} gap(s), {missing.sum() * step:.3g} s in all, "
            "which count as lost samples."
        )
    return clock
