"""Whether the two devices give the same numbers, window by window."""

import math
import warnings
from dataclasses import dataclass

import numpy as np

from myowire import metrics
from myowire.analysis.agreement.response import rest_and_activity
from myowire.analysis.fields import unsaved
from myowire.base.errors import MyowireWarning
from myowire.model.recording import Samples

_WINDOW_S = 1.0
_MOST_WINDOWS = 120  # evenly spread; more would hardly narrow the limits
LEAST_WINDOWS = 3
_LIMITS_SD = 1.96  # 95 % of the differences lie within this many of their SD
_LEAST_PRESENT = 0.5  # of a window
NAMES = {
    "rms": "Level (RMS)",
    "arv": "Level (rectified mean)",
    "mdf": "Median frequency",
    "mobility": "Hjorth mobility",
    "complexity": "Hjorth complexity",
    "sample_entropy": "Sample entropy",
    "spectral_entropy": "Spectral entropy",
    "nbe": "Bispectral entropy",
    "nbse": "Squared bispectral entropy",
    "nmi": "Total NMI",
    "degree": "Network degree",
}


@dataclass(frozen=True)
class Statistics:
    """Bland and Altman's bias and limits of prototype - reference, and two intraclass correlations.

    `icc` is ICC(2,1), for absolute agreement. `icc_consistency` is ICC(3,1), which forgives a bias.
    """

    count: int
    mean: float  # of the reference
    bias: float
    low: float
    high: float
    icc: float
    icc_consistency: float


@dataclass(frozen=True, eq=False)
class Measure:
    """One measure's statistics over all channels and for each, and its (windows, channels)."""

    pooled: Statistics
    channels: list[Statistics]
    prototype: Samples = unsaved()
    reference: Samples = unsaved()


def statistics(own: Samples, other: Samples) -> Statistics:
    """Return the agreement of two devices' values, over the places where both are defined."""
    both = np.isfinite(own) & np.isfinite(other)
    count = int(both.sum())
    if count < LEAST_WINDOWS:
        return Statistics(count, *[math.nan] * 6)
    differences = own[both] - other[both]
    bias = float(differences.mean())
    spread = float(differences.std(ddof=1))
    # The mean squares of the two-way analysis of variance, for two raters.
    rows = float((own[both] + other[both]).var(ddof=1)) / 2
    columns = count * bias**2 / 2
    error = spread**2 / 2
    absolute = (rows - error) / (rows + error + 2 * (columns - error) / count or math.nan)
    consistency = (rows - error) / (rows + error or math.nan)
    reach = _LIMITS_SD * spread
    mean = float(other[both].mean())
    return Statistics(count, mean, bias, bias - reach, bias + reach, absolute, consistency)


def windows_of(rows: Samples, rate: float) -> Samples:
    """Return (rows, windows, samples): every second of the rows, or an even spread of them."""
    size = round(_WINDOW_S * rate)
    count = rows.shape[1] // size
    picked = np.linspace(0, count - 1, min(count, _MOST_WINDOWS)).round().astype(int)
    return rows[:, size * picked[:, None] + np.arange(size)]


def means_of(windows: Samples) -> Samples:
    """Return the mean along the last axis, NaN where too much is lost."""
    present = np.isfinite(windows).mean(axis=-1)
    sums = np.nan_to_num(windows).mean(axis=-1)
    return np.asarray(sums / np.where(present >= _LEAST_PRESENT, present, np.nan))


def _median_frequency(rows: Samples, rate: float) -> Samples:
    size = rows.shape[1]
    power = np.abs(np.fft.rfft(np.nan_to_num(rows) * np.hanning(size))) ** 2
    upper_edges = np.fft.rfftfreq(size, 1 / rate) + rate / size / 2
    totals = np.cumsum(power, axis=1)
    return np.array([np.interp(row[-1] / 2, row, upper_edges) for row in totals])


def _of_window(rows: Samples, rate: float) -> dict[str, Samples]:
    hjorth = metrics.hjorth(rows, jobs=1)
    segment = min(256, 2 ** int(math.log2(rows.shape[1] / 2)))
    bispectral = metrics.bispectral_features(rows, segment, segment // 2, jobs=1)
    values = {
        "rms": np.sqrt(hjorth.activity),
        "arv": means_of(np.abs(rows)),
        "mdf": _median_frequency(rows, rate),
        "mobility": hjorth.mobility,
        "complexity": hjorth.complexity,
        "sample_entropy": metrics.sample_entropy(rows, jobs=1),
        "spectral_entropy": metrics.spectral_entropy(rows, segment, segment // 2, jobs=1),
        "nbe": bispectral.nbe,
        "nbse": bispectral.nbse,
    }
    if len(rows) >= 2:
        values["nmi"] = metrics.nmi_totals(rows, rows.shape[1], jobs=1)[0]
    if len(rows) >= 3:
        edges = np.abs(metrics.spearman_power(rows, jobs=1))
        values["degree"] = metrics.network_measures(edges, jobs=1).degree
    return values


def of_windows(own: Samples, other: Samples, rate: float) -> dict[str, tuple[Samples, Samples]]:
    """Return each measure of both devices as (windows, pairs), NaN at rest and in gaps.

    `own` and `other` are band-passed (windows, pairs, samples), with the same samples lost.
    """
    levels = np.sqrt(means_of(other**2))
    used = np.isfinite(levels)
    for pair, whole in enumerate(used.T.copy()):
        if whole.any():
            used[whole, pair] = rest_and_activity(levels[whole, pair])[1]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MyowireWarning)  # an undefined value is left out
        sides = [[_of_window(rows, rate) for rows in side] for side in (own, other)]
    results = {}
    for name in sides[0][0]:
        first, second = (np.where(used, [w[name] for w in side], np.nan) for side in sides)
        results[name] = first, second
    return results


def measure_of(own: Samples, other: Samples) -> Measure:
    """Return the statistics of two devices' (windows, channels)."""
    channels = [statistics(a, b) for a, b in zip(own.T, other.T, strict=True)]
    return Measure(statistics(own, other), channels, own, other)
