"""The filters that the methods use. SciPy has the same, but takes over a second to import."""

from functools import lru_cache
from typing import Literal

import numpy as np

from myowire.base.errors import InputError
from myowire.metrics.kernels import Floats

RESAMPLING_REACH = 10  # samples of the slower rate to each side, as in `resample_poly`
_KAISER_BETA = 5.0  # as there too
_TAPS_AT_ONCE = 8  # the widest vector


def butterworth(
    order: int,
    edges: float | tuple[float, float],
    kind: Literal["high", "band", "stop"],
    rate: float,
) -> Floats:
    """Return the second-order sections of the filter that `scipy.signal.butter` designs.

    `edges` are in Hz: one for "high", and two for "band" and "stop". Raises InputError unless they
    lie between 0 and half the rate.
    """
    hz = np.array(edges, dtype=np.float64, ndmin=1)
    if not (hz[0] > 0 and hz[-1] < rate / 2 and (np.diff(hz) > 0).all()):
        raise InputError(f"A filter's edges are {edges} Hz; they must rise from 0 to {rate / 2:g}.")
    warped = np.tan(np.pi * hz / rate).tolist()
    # The analogue low-pass has these poles and their conjugates, and -1 too if its order is odd.
    poles = np.exp(1j * np.pi * (order + 1 + 2 * np.arange(order // 2)) / (2 * order)).tolist()
    if kind == "high":
        sections = [_digital([1, 0, 0], _with_conjugate(warped[0] * pole)) for pole in poles]
        if order % 2:
            sections.append(np.array([1, -1, 0, 1 + warped[0], warped[0] - 1, 0]))
        return _normalised(np.array(sections))
    width = warped[1] - warped[0]
    centre_squared = warped[0] * warped[1]
    notch = [1, 0, centre_squared]
    sections = []
    for pole in poles:
        middle = pole * width / 2
        reach = (middle**2 - centre_squared) ** 0.5
        lower, upper = sorted([middle - reach, middle + reach], key=abs)
        sections += [
            _digital(notch if kind == "stop" else [0, 0, width**2], _with_conjugate(upper)),
            _digital(notch if kind == "stop" else [1, 0, 0], _with_conjugate(lower)),
        ]
    if order % 2:
        sections.append(
            _digital(notch if kind == "stop" else [0, width, 0], [1, width, centre_squared])
        )
    return _normalised(np.array(sections))


def _with_conjugate(root: complex) -> list[float]:
    return [1, -2 * root.real, abs(root) ** 2]


def _digital(numerator: list[float], denominator: list[float]) -> Floats:
    """The bilinear transform of a ratio of quadratics in s, each with its highest power first."""
    parts = [[a + b + c, 2 * (c - a), a - b + c] for a, b, c in (numerator, denominator)]
    return np.ravel(parts)


def _normalised(sections: Floats) -> Floats:
    """With all the gain in the first section, which is the form that the kernel runs fastest."""
    gain = np.prod(sections[:, 0] / sections[:, 3])
    sos = sections / sections[:, [0, 0, 0, 3, 3, 3]]
    sos[0, :3] *= gain
    return sos


@lru_cache(maxsize=8)
def resampling_taps(up: int, down: int) -> Floats:
    """Return the low-pass of `resample_poly` as (phases, taps), the oldest sample's tap first."""
    longer = max(up, down)
    places = np.arange(-RESAMPLING_REACH * longer, RESAMPLING_REACH * longer + 1)
    taps = np.sinc(places / longer) * np.kaiser(len(places), _KAISER_BETA)
    padded = np.pad(taps * (up / taps.sum()), (0, -len(taps) % (up * _TAPS_AT_ONCE)))
    return np.ascontiguousarray(padded.reshape(-1, up)[::-1].T)
