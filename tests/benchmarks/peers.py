"""The fastest scripts that we could write with NumPy, SciPy and antropy, to be timed against."""

import numpy as np
from scipy import special

from tests.support import plain


def nmi_totals(x, window=500):
    """One `bincount` for each row of pairs, and a table for n log n."""
    table = special.xlogy(np.arange(window + 1), np.arange(window + 1))
    channels = len(x)
    totals = []
    for start in range(0, x.shape[1] - window + 1, window):
        codes, bins = plain.bin_numbers(x[:, start : start + window])
        cells = bins * bins
        shifted = codes[::-1] + cells * np.arange(channels)[:, None]
        joint = np.zeros((channels, channels))
        for i, row in enumerate(codes * bins):
            rest = channels - i
            counts = np.bincount((shifted[:rest] + row).ravel(), minlength=rest * cells)
            joint[i, i:] = table.take(counts).reshape(rest, cells).sum(axis=1)[::-1]
        joint = table[window] - np.maximum(joint, joint.T)
        alone = joint.diagonal()
        totals.append(((alone[:, None] + alone - joint) / np.minimum.outer(alone, alone)).sum(1))
    return np.array(totals)


def sizes_by_slices(spectra):
    """|B| for each f2 in turn, as a matrix product over the segments. It needs no index arrays."""
    by_bin = np.ascontiguousarray(spectra.transpose(0, 2, 1))
    conjugate = by_bin.conj()
    lines = [
        (by_bin[:, f2 : 129 - f2] * conjugate[:, 2 * f2 :]) @ by_bin[:, f2, :, None]
        for f2 in range(65)
    ]
    return np.abs(np.concatenate(lines, axis=1)[..., 0])


def sizes_by_indices(spectra):
    """|B| over the whole region at once, a channel at a time, as most scripts have it."""
    return np.array(
        [np.abs((s[:, F1] * s[:, F2] * s.conj()[:, F1 + F2]).sum(axis=0)) for s in spectra]
    )


F1, F2 = np.array([(a, b) for b in range(65) for a in range(b, 129 - b)]).T


def bispectral_features(x, sizes_of=sizes_by_slices, at_once=16):
    """The five features of each row, so many rows at a time that they stay in the cache."""
    features = []
    for first in range(0, len(x), at_once):
        rows = x[first : first + at_once]
        z = (rows - rows.mean(axis=1, keepdims=True)) / rows.std(axis=1, keepdims=True)
        segments = np.lib.stride_tricks.sliding_window_view(z, 256, axis=1)[:, ::128]
        centred = segments - segments.mean(axis=2, keepdims=True)
        size = sizes_of(np.fft.rfft(centred * np.hamming(256)))
        weighted = size * np.log(size)
        total = size.sum(axis=1)
        power = np.einsum("ij,ij->i", size, size)
        nbe = np.log(total) - weighted.sum(axis=1) / total
        nbse = np.log(power) - 2 * np.einsum("ij,ij->i", size, weighted) / power
        squares = z * z
        skewness = (squares * z).mean(axis=1)
        kurtosis = (squares * squares).mean(axis=1) - 3
        centre = size @ F1 / total, size @ F2 / total
        entropies = nbe / np.log(len(F1)), nbse / np.log(len(F1))
        features.append([*centre, *entropies, skewness**2 / 12 + kurtosis**2 / 48])
    return np.hstack(features)


def five_methods(x, rate):
    """`plain.five_methods` with the fast peers in it."""
    import antropy

    def sample_entropy(row):
        return antropy.sample_entropy(np.ascontiguousarray(row))

    return plain.five_methods(x, rate, sample_entropy, bispectral_features, nmi_totals)
