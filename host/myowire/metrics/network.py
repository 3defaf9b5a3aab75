"""Spearman correlation of signal power, and measures of the graph that it makes."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from myowire.base.errors import InputError, warn
from myowire.metrics.kernels import (
    Floats,
    as_signals,
    kernels,
    pointer,
    slices,
    sorted_keys,
    spread,
    stride,
    succeed,
    warn_undefined,
)
from myowire.metrics.store import Rows

_FEWEST_NODES = 3  # clustering counts triangles
# The samples are shared out in parts that don't depend on the number of threads.
_USUAL_PARTS = 16
_SHORTEST_PART = 1 << 13
_LONGEST_PART = 1 << 17
# Fewer samples don't repay that kernel's tables, and more would tie too often in its 32 bits.
_RANKED_BY_COUNTING = range(1 << 13, 1 << 24)


class NetworkMeasures(NamedTuple):
    """Each node's mean edge and clustering, with and without scaling by the largest edge."""

    degree: Floats
    clustering: Floats
    global_efficiency: float
    clustering_unscaled: Floats


def rank_power(row: Floats, ranks: NDArray[np.int32]) -> bool:
    """Fill `ranks` with twice the centred rank of each square, and return True.

    If a sample is lost, or there is none, the ranks are zeros and it returns False.
    """
    n = len(row)
    if n in _RANKED_BY_COUNTING and kernels().ranks_by_counting(pointer(row), n, pointer(ranks)):
        return True
    if not (n and np.isfinite(row).all()):
        ranks[:] = 0
        return False
    keys = sorted_keys(row[None], square=True)
    kernels().power_ranks(pointer(row), n, pointer(keys), pointer(ranks))
    return True


def correlate_ranks(ranks: Rows, jobs: int | None) -> Floats:
    """The correlation of every pair of rows of centred ranks."""
    rows, n = ranks.shape

    def products(part: slice) -> Floats:
        out = np.empty((rows, rows))
        block = ranks[:, part]
        succeed(kernels().gram(pointer(block), stride(block), rows, block.shape[1], pointer(out)))
        return out

    parts = slices(n, min(max(n // _USUAL_PARTS, _SHORTEST_PART), _LONGEST_PART))
    gram = sum(spread(products, parts, jobs), np.zeros((rows, rows)))
    with np.errstate(invalid="ignore"):
        correlation: Floats = gram / np.sqrt(np.outer(gram.diagonal(), gram.diagonal()))
    return correlation


def power_correlation(x: Floats, jobs: int | None) -> Floats:
    """Over the samples that every channel has; a channel with none is left out."""
    ranks = np.empty(x.shape, dtype=np.int32)
    if not all(spread(lambda k: rank_power(x[k], ranks[k]), range(len(x)), jobs)):
        finite = np.isfinite(x)
        keep = np.asarray(finite[finite.any(axis=1)].all(axis=0))
        ranks = ranks[:, : keep.sum()]
        spread(lambda k: rank_power(x[k][keep], ranks[k]), range(len(x)), jobs)
    return correlate_ranks(ranks, jobs)


def spearman_power(x: ArrayLike, *, jobs: int | None = None) -> Floats:
    """Return the signed Spearman correlation of the squared channels: (channels, channels).

    `x` is (channels, samples), and `jobs` limits the cores. A sample that is lost on one channel
    is left out of all. Raises InputError for a wrong shape.
    """
    signals = as_signals(x)
    correlation = power_correlation(signals, jobs)
    undefined = np.isnan(correlation.diagonal())
    warn_undefined("Spearman correlation", undefined, signals, "its power is constant")
    return correlation


def network_measures(adjacency: ArrayLike, *, jobs: int | None = None) -> NetworkMeasures:
    """Return the degree, clustering and efficiency of a weighted graph.

    `adjacency` is (nodes, nodes), and a node with only NaN is left out. Raises InputError unless
    it is symmetric, has three nodes or more, and has no negative weight.
    """
    full = np.array(as_signals(adjacency))
    if full.shape[0] != full.shape[1] or len(full) < _FEWEST_NODES:
        raise InputError(f"The adjacency has shape {full.shape}; it must be square, 3 x 3 or more.")
    np.fill_diagonal(full, np.nan)
    kept = np.flatnonzero(~np.isnan(full).all(axis=1))
    weights = full[np.ix_(kept, kept)]
    np.fill_diagonal(weights, 0)
    if not (
        np.isfinite(weights).all() and (weights >= 0).all() and np.allclose(weights, weights.T)
    ):
        raise InputError("The adjacency must be symmetric, with finite weights of 0 or more.")
    n = len(kept)
    degree, unscaled = np.full((2, len(full)), np.nan)
    if n < _FEWEST_NODES:
        warn("The network measures are undefined: fewer than three nodes have edges.")
        return NetworkMeasures(degree, unscaled.copy(), np.nan, unscaled)
    if n < len(full):
        warn(f"The network measures leave out {len(full) - n} of the nodes, which have no edges.")
    roots = np.cbrt(weights)
    degree[kept] = weights.sum(axis=1) / (n - 1)
    unscaled[kept] = (roots @ roots * roots).sum(axis=1) / ((n - 1) * (n - 2))
    if not weights.any():
        warn("Clustering is undefined: every edge is 0.")
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        paths = 1 / weights  # shortened below by Floyd and Warshall's method
        for via in range(n):
            np.minimum(paths, paths[:, via, None] + paths[via], out=paths)
        efficiency = float((1 / paths[~np.eye(n, dtype=bool)]).mean())
        return NetworkMeasures(degree, unscaled / weights.max(), efficiency, unscaled)
