"""The plain versions, and so the kernels, against other libraries and known answers."""

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal, stats
from sklearn.metrics import normalized_mutual_info_score

from myowire import metrics
from tests.support import plain

X = np.random.default_rng(0).normal(size=(4, 1500)).cumsum(axis=0)


def test_nmi_is_scikit_learns():
    codes, bins = plain.bin_numbers(X[:, :500])
    assert bins == 16
    expected = [
        [normalized_mutual_info_score(a, b, average_method="min") for a in codes] for b in codes
    ]
    assert_allclose(plain.nmi_matrix(X[:, :500]), expected)


def test_spearman_is_scipys():
    x = np.round(3 * X)
    assert_allclose(plain.spearman_power(x), stats.spearmanr(x * x, axis=1).statistic)


def test_entropies_and_hjorth_are_antropys(monkeypatch):
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")  # or importing compiles much that isn't used here
    import antropy

    row = np.random.default_rng(1).normal(size=5000)
    assert_allclose(plain.sample_entropy(row), antropy.sample_entropy(row))
    assert_allclose(plain.hjorth(X)[1:3], antropy.hjorth_params(X))


def test_spectral_entropy_follows_scipys_spectrogram():
    power = (
        signal.spectrogram(X[0], window="hann", nperseg=256, noverlap=128, mode="magnitude")[2] ** 2
    )
    assert_allclose(plain.spectral_entropy(X[0]), stats.entropy(power).mean() / np.log(129))


def test_network_measures_are_networkxs():
    weights = np.triu(np.random.default_rng(2).random((7, 7)) ** 3, 1)
    weights += weights.T
    graph, found = nx.from_numpy_array(weights), metrics.network_measures(weights)
    assert_allclose(found.clustering, list(nx.clustering(graph, weight="weight").values()))
    assert_allclose(found.degree, [total / 6 for _, total in graph.degree(weight="weight")])
    paths = nx.all_pairs_dijkstra_path_length(graph, weight=lambda a, b, edge: 1 / edge["weight"])
    inverse = [1 / length for _, lengths in paths for length in lengths.values() if length]
    assert found.global_efficiency == pytest.approx(np.mean(inverse))


def test_the_triangle_of_the_methods_page():
    found = metrics.network_measures([[0, 0.8, 0.8], [0.8, 0, 0.1], [0.8, 0.1, 0]])
    assert found.global_efficiency == pytest.approx(2 / 3)
    assert_allclose([found.clustering, found.clustering_unscaled], [[0.5] * 3, [0.4] * 3])


def test_a_sine_has_complexity_one():
    found = metrics.hjorth(np.sin(0.3 * np.arange(20_000)))
    assert_allclose([found.mobility, found.complexity], [[2 * np.sin(0.15)], [1]], rtol=1e-3)


def test_only_phase_coupled_tones_make_a_bispectral_peak():
    rng, t = np.random.default_rng(3), 2 * np.pi * np.arange(256) / 256
    a, b, free = rng.uniform(0, 2 * np.pi, (3, 200, 1))
    pair = np.cos(40 * t + a) + np.cos(15 * t + b)
    x = [(pair + np.cos(55 * t + phase)).ravel() for phase in (a + b, free)]
    coupled, uncoupled = np.abs(metrics.bispectrum(x, hop=256))
    assert np.unravel_index(np.nanargmax(coupled), coupled.shape) == (40, 15)
    assert coupled[40, 15] > 5 * uncoupled[40, 15]
