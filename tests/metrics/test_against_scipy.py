"""What stands in for SciPy's signal functions, against them."""

from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal, stats

from myowire import InputError, metrics
from myowire.metrics.complexity import window_entropies
from myowire.metrics.design import butterworth
from myowire.metrics.filters import resampled
from myowire.metrics.kernels import kernels, pointer
from myowire.metrics.network import rank_power
from myowire.metrics.segments import statistics
from tests.support import plain

NOISE = np.random.default_rng(0).normal(size=(9, 3001))


@pytest.mark.parametrize("order", [1, 2, 3, 4, 7, 12])
def test_butterworth_filters_as_scipys_does(order):
    for edges, kind, rate in [
        ((10, 500), "band", 2048),
        ((20, 50), "band", 10_240),
        ((10, 450), "band", 1000),
        ((47.5, 52.5), "stop", 2000),
        (40, "high", 1000),
    ]:
        theirs = signal.butter(order, edges, kind, fs=rate, output="sos")
        found = metrics.filtfilt(butterworth(order, edges, kind, rate), NOISE + 100)
        assert_allclose(found, signal.sosfiltfilt(theirs, NOISE + 100), atol=1e-8, err_msg=kind)


@pytest.mark.parametrize("edges", [(0, 10), (20, 10), (10, 500)])
def test_impossible_edges_are_refused(edges):
    with pytest.raises(InputError, match="edges"):
        butterworth(4, edges, "band", 1000)


@pytest.mark.parametrize("ratio", ["125/256", "1/2", "1/20", "1000/1259", "4095/4096", "3/2"])
@pytest.mark.parametrize("samples", [1, 17, 3001])
def test_resampling(ratio, samples):
    row = NOISE[0, :samples]
    expected = signal.resample_poly(row - 0.3, *Fraction(ratio).as_integer_ratio())
    assert_allclose(resampled(row, 0.3, Fraction(ratio)), expected, atol=1e-12)


@pytest.mark.parametrize("size", [1, 7, 16, 333])
def test_window_statistics(size):
    windows = NOISE[:, :size] + 1e6
    windows[1] = 0.1
    windows[2, -1] = np.nan
    windows[3, 0] = np.inf
    found = np.array(statistics(windows))
    assert np.isnan(found[:, 2:4]).all()
    assert found[:, 1].tolist() == [0.1, 0, 0.1, 0.1]
    expected = [measure(windows[4:], axis=1) for measure in (np.mean, np.var, np.min, np.max)]
    assert_allclose(found[:, 4:], expected, rtol=1e-9)


def test_window_entropies():
    windows = NOISE[:5, :300].copy()
    windows[1] = 3
    windows[2, 9] = np.nan
    expected = [np.nan if k in (1, 2) else plain.sample_entropy(windows[k]) for k in range(5)]
    assert_allclose(window_entropies(windows), expected)


def long_rows():
    rng = np.random.default_rng(1)
    x = rng.normal(size=20_011)
    few_ties = x.copy()
    few_ties[:100] = -few_ties[100:200]
    few_ties[200:220] = 0
    few_ties[220:250] = 1 + np.arange(30) * 2.0**-52
    unsampled_peak = x.copy()
    unsampled_peak[[1, 2, 4]] = 1e9, -1e10, 1e9
    yield pytest.param(x, True, id="noise")
    yield pytest.param(x * np.exp(rng.normal(0, 9, len(x))), True, id="bursts")
    yield pytest.param(few_ties, True, id="few ties")
    yield pytest.param(unsampled_peak, True, id="peaks")
    yield pytest.param(np.round(x * 900), False, id="many ties")
    yield pytest.param(1e6 + x, False, id="offset")
    yield pytest.param(np.where(np.arange(len(x)) % 3, x, 1e-9 * x), False, id="every third")
    yield pytest.param(np.append(x, 1e200), False, id="overflow")


@pytest.mark.parametrize(("row", "by_counting"), list(long_rows()))
def test_ranks_of_long_rows(row, by_counting):
    ranks = np.empty(len(row), dtype=np.int32)
    assert kernels().ranks_by_counting(pointer(row), len(row), pointer(ranks)) == by_counting
    assert rank_power(row, ranks)
    with np.errstate(over="ignore"):
        assert_array_equal(ranks, 2 * stats.rankdata(row * row) - len(row) - 1)
