"""The methods in plain NumPy, as the definitions read. The kernels are checked against these."""

from fractions import Fraction

import numpy as np
from scipy import signal, stats


def bin_numbers(x):
    bins = next(b for b in range(1, 999) if b**3 >= 8 * x.shape[1])
    low, high = x.min(axis=1, keepdims=True), x.max(axis=1, keepdims=True)
    return np.minimum(np.floor((x - low) * bins / (high - low)), bins - 1).astype(np.intp), bins


def _entropy(weights):
    p = weights / weights.sum(axis=-1, keepdims=True)
    return -(p * np.log(np.where(p > 0, p, 1))).sum(axis=-1)


def nmi_matrix(x):
    codes, bins = bin_numbers(x)
    alone = np.array([_entropy(np.bincount(row)) for row in codes])
    out = np.empty((len(x), len(x)))
    for i, row in enumerate(codes):
        rest = len(x) - i
        cells = row * bins + codes[i:] + (np.arange(rest) * bins * bins)[:, None]
        joint = _entropy(np.bincount(cells.ravel(), minlength=rest * bins * bins).reshape(rest, -1))
        out[i, i:] = out[i:, i] = (alone[i] + alone[i:] - joint) / np.minimum(alone[i], alone[i:])
    return out


def nmi_totals(x, window=500):
    starts = range(0, x.shape[1] - window + 1, window)
    return np.array([nmi_matrix(x[:, s : s + window]).sum(axis=1) for s in starts])


def spearman_power(x):
    return np.atleast_2d(np.corrcoef(stats.rankdata(x * x, axis=1)))


def match_counts(row, m, tolerance):
    if len(row) <= m:
        return 0, 0
    templates = np.lib.stride_tricks.sliding_window_view(row, m + 1)
    templates = templates[np.isfinite(templates).all(axis=1)]
    a = b = 0
    for i in range(len(templates)):
        close = np.abs(templates[i + 1 :] - templates[i]) <= tolerance
        b += int(close[:, :m].all(axis=1).sum())
        a += int(close.all(axis=1).sum())
    return a, b


def sample_entropy(row, m=2, r=0.2):
    a, b = match_counts(row, m, r * np.nanstd(row))
    return -np.log(a / b)


def hjorth(x):
    v0, v1, v2 = (np.nanvar(np.diff(x, order), axis=1) for order in range(3))
    mobility = np.sqrt(v1 / v0)
    return v0, mobility, np.sqrt(v2 / v1) / mobility, np.sqrt(v2 / v1 - v1 / v0)


def _spectra(row, taper):
    segments = np.lib.stride_tricks.sliding_window_view(row, 256)[::128]
    segments = segments[np.isfinite(segments).all(axis=1)]
    return np.fft.rfft((segments - segments.mean(axis=1, keepdims=True)) * taper)


def spectral_entropy(row):
    spectra = _spectra(row, signal.windows.hann(256, sym=False))
    return _entropy(np.abs(spectra) ** 2).mean() / np.log(129)


F1, F2 = np.array([(a, b) for a in range(129) for b in range(a + 1) if a + b <= 128]).T


def bispectrum(row):
    spectra = _spectra((row - row.mean()) / row.std(), np.hamming(256))
    return (spectra[:, F1] * spectra[:, F2] * spectra[:, F1 + F2].conj()).mean(axis=0)


def bispectral_features(row):
    size, z = np.abs(bispectrum(row)), (row - row.mean()) / row.std()
    squares = z * z
    return (
        (F1 * size).sum() / size.sum(),
        (F2 * size).sum() / size.sum(),
        _entropy(size) / np.log(4225),
        _entropy(size**2) / np.log(4225),
        (squares * z).mean() ** 2 / 12 + ((squares * squares).mean() - 3) ** 2 / 48,
    )


def band(x, low, high, rate):
    sos = signal.butter(4, [low, min(high, 0.45 * rate)], "band", output="sos", fs=rate)
    return signal.sosfiltfilt(sos, x)


def pool(values, parts):
    size = len(values) // parts
    return values[len(values) % parts :].reshape(parts, size, *values.shape[1:]).mean(axis=1)


def five_methods(x, rate, entropy=sample_entropy, epoch_features=None, totals=nmi_totals):
    """What a careful script computes for the five papers, with mains off.

    The benchmark passes faster ways to the same entropy, bispectral features and NMI totals.
    """
    out = {}
    wide, second = band(x, 10, 500, rate), round(rate)
    out["nmi.per_channel"] = pool(totals(wide), 10)
    adjacency = np.abs(spearman_power(band(x, 20, 50, rate)[:, second:-second]))
    out["network.adjacency"] = adjacency - np.diag(adjacency.diagonal())

    slow = x
    if rate > 1000:
        ratio = Fraction(1000 / rate).limit_denominator(4096)
        slow = signal.resample_poly(x - x.mean(axis=1)[:, None], *ratio.as_integer_ratio(), axis=1)
    slow = band(slow, 10, 400, float(rate * ratio) if rate > 1000 else rate)
    zones = np.split(slow[:, slow.shape[1] % 6 :], 6, axis=1)
    out["complexity.complexity"] = np.array([hjorth(zone)[2] for zone in zones])
    for name, measure in ("sample_entropy", entropy), ("spectral_entropy", spectral_entropy):
        out[f"complexity.{name}"] = np.array([[measure(row) for row in zone] for zone in zones])

    mapped = band(x, 20, 500, rate)[:, : x.shape[1] // second * second]
    out["topomap.rms"] = pool(np.sqrt((mapped.reshape(len(x), -1, second) ** 2).mean(axis=2)).T, 9)

    epoch = round(2 * rate)
    starts = range(0, x.shape[1] - epoch + 1, epoch)
    each = epoch_features or (lambda rows: np.transpose([*map(bispectral_features, rows)]))
    features = np.array([np.transpose(each(wide[:, s : s + epoch])) for s in starts])
    for k, name in enumerate(["f1", "f2", "nbe", "nbse", "negentropy"]):
        out[f"bispectral.{name}"] = features[..., k]
    return out
