"""Each kernel against the plain NumPy version."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal
from scipy.spatial import cKDTree

from myowire import InputError, MyowireWarning, metrics
from myowire.metrics import complexity
from tests.support import plain

SOS = signal.butter(4, [10, 500], "band", output="sos", fs=2048)


def signals(seed, channels, samples, kind="smooth"):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(channels, samples)) + rng.normal(size=samples)
    if kind == "ties":
        return np.round(3 * x)
    if kind == "spiky":
        x[:, samples // 2] = 500
    if kind == "close":  # values that differ only in the bits which a sort key leaves out
        return 1 + np.round(30 * x) * 2.0**-52
    return x


def match_counts(row, m, tolerance):
    return tuple(complexity.match_counts(row[None], m, [tolerance])[0].tolist())


def cases(channels, samples, kinds=("smooth", "ties", "spiky")):
    sizes = st.integers(*channels), st.integers(*samples)
    return st.builds(signals, st.integers(0, 999), *sizes, st.sampled_from(kinds))


@given(cases((1, 19), (40, 700)))
def test_nmi_matrix(x):
    assert_allclose(metrics.nmi_matrix(x), plain.nmi_matrix(x), rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize("window", [64, 500, 512, 513])
def test_nmi_totals_drop_the_partial_window(window):
    x = signals(0, 11, 20 * window + 7)
    assert_allclose(metrics.nmi_totals(x, window), plain.nmi_totals(x, window), rtol=1e-9)


@given(cases((1, 11), (30, 900), ("smooth", "ties", "close")))
def test_spearman_power(x):
    assert_allclose(metrics.spearman_power(x), plain.spearman_power(x), atol=1e-12)


@given(cases((1, 1), (1, 400)), st.integers(1, 4), st.sampled_from([0, 0.3, 1, 2]), st.booleans())
def test_match_counts_equal_brute_force_also_at_distances_of_exactly_r(x, m, r, holes):
    row = x[0]
    if holes:
        row[::17], row[5::41], row[9::53] = np.nan, np.inf, -np.inf
    assert match_counts(row, m, r) == plain.match_counts(row, m, r)


@pytest.mark.parametrize(
    ("samples", "kind", "r"),
    [(60_000, "smooth", 0.05), (60_001, "smooth", 0.1), (70_003, "ties", 1), (65_536, "close", 0)],
)
def test_match_counts_of_long_signals_equal_a_kd_tree(samples, kind, r):
    row = signals(1, 1, samples, kind)[0]
    row[1000:1010] = np.nan
    templates = np.lib.stride_tricks.sliding_window_view(row, 3)
    templates = templates[np.isfinite(templates).all(axis=1)]
    expected = []
    for points in templates, templates[:, :2]:
        unique, weights = np.unique(points, axis=0, return_counts=True)
        tree = cKDTree(unique)
        pairs = tree.count_neighbors(tree, r, p=np.inf, weights=weights.astype(float))
        expected.append((int(pairs) - len(points)) // 2)
    assert match_counts(row, 2, r) == tuple(expected)


@pytest.mark.parametrize("samples", [60_000, 200_000])
def test_counts_dont_overflow_when_every_template_matches(samples):
    pairs = (samples - 2) * (samples - 3) // 2
    assert match_counts(signals(0, 1, samples)[0], 2, 99.0) == (pairs, pairs)


@given(cases((1, 19), (80, 700)), st.integers(1, 9), st.sampled_from(["low", "high"]))
def test_filtfilt(x, order, kind):
    sos = signal.butter(order, 0.2, kind, output="sos")
    assert_allclose(metrics.filtfilt(sos, x), signal.sosfiltfilt(sos, x), rtol=1e-9, atol=1e-9)


@given(cases((1, 6), (256, 1500)))
def test_bispectrum_and_its_features(x):
    expected = np.array([plain.bispectrum(row) for row in x])
    found = metrics.bispectrum(x)
    assert np.isfinite(found[0]).sum() == 4225
    assert_allclose(found[:, plain.F1, plain.F2], expected, atol=1e-9 * np.abs(expected).max())
    features = np.array([plain.bispectral_features(row) for row in x]).T
    assert_allclose(metrics.bispectral_features(x), features, rtol=1e-8)


def test_complexity_measures_never_span_a_gap():
    x = signals(3, 2, 2000)
    x[:, 700:720] = np.nan
    assert_allclose(metrics.hjorth(x), plain.hjorth(x), rtol=1e-9)
    assert_allclose(metrics.sample_entropy(x), [plain.sample_entropy(row) for row in x])
    assert_allclose(metrics.spectral_entropy(x), [plain.spectral_entropy(row) for row in x])
    whole = np.delete(x, np.s_[700:720], axis=1)
    assert_allclose(metrics.spearman_power(x), plain.spearman_power(whole))
    with pytest.warns(MyowireWarning, match="lost"):
        assert np.isnan(metrics.nmi_totals(x)).all(axis=1).tolist() == [False, True, False, False]


EVERY = [
    metrics.nmi_matrix,
    metrics.nmi_totals,
    metrics.spearman_power,
    metrics.sample_entropy,
    metrics.spectral_entropy,
    metrics.hjorth,
    metrics.bispectrum,
    metrics.bispectral_features,
]


def filtered(x, **options):
    return metrics.filtfilt(SOS, x, **options)


@pytest.mark.parametrize("metric", [*EVERY, filtered])
def test_dtype_memory_order_and_threads_change_nothing(metric):
    x = signals(4, 9, 1100, "ties")
    expected = metric(x, jobs=1)
    unaligned = np.frombuffer(b"\0" + x.tobytes(), offset=1).reshape(x.shape)
    wide = np.repeat(np.repeat(x, 2, axis=0), 3, axis=1)
    backwards = x[::-1, ::-1].copy()[::-1, ::-1]
    for form in x.astype("i2"), x.astype(">f4"), x.T.copy().T, wide[::2, ::3], backwards, unaligned:
        assert_array_equal(metric(form, jobs=3), expected)


@pytest.mark.parametrize("metric", EVERY)
@pytest.mark.parametrize(
    ("value", "reason"), [(0.1, "flat"), (8388607, "flat"), (np.nan, "lost"), (np.inf, "infinite")]
)
def test_flat_railed_and_lost_input_is_undefined_with_a_reason(metric, value, reason):
    with pytest.warns(MyowireWarning, match=reason):
        assert np.isnan(metric(np.full((2, 1000), value))).all()


@pytest.mark.parametrize(
    "metric", [metrics.sample_entropy, metrics.spectral_entropy, metrics.bispectral_features]
)
def test_five_samples_are_undefined_with_a_reason(metric):
    with pytest.warns(MyowireWarning, match="no two templates match|needs 256 samples"):
        assert np.isnan(metric([[1, 5, 2, 9, 4]])).all()


@given(
    cases((1, 10), (1, 600)), st.sampled_from([np.nan, np.inf, 1e308, 5e-324]), st.integers(1, 99)
)
def test_extreme_values_never_give_infinity(x, value, step):
    x[0, ::step], x[0, 1::97] = value, -value
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MyowireWarning)
        for metric in EVERY:
            assert not np.isinf(metric(x)).any()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: metrics.nmi_matrix(np.empty((2, 0))), "shape"),
        (lambda: metrics.hjorth(np.ones((2, 2, 2))), "shape"),
        (lambda: metrics.hjorth([[1j]]), "real numbers"),
        (lambda: metrics.nmi_totals([[1, 2]], window=0), "window is 0"),
        (lambda: metrics.sample_entropy([[1, 2]], m=-1), "m is -1"),
        (lambda: metrics.sample_entropy([[1, 2]], r=np.nan), "r is nan"),
        (lambda: metrics.bispectrum([[1, 2]], hop=0), "hop is 0"),
        (lambda: metrics.spearman_power([[1, 2]], jobs=0), "jobs is 0"),
        (lambda: metrics.filtfilt(SOS, np.ones((1, 27))), "more than 27"),
        (lambda: metrics.filtfilt(SOS[:, :5], np.ones((1, 99))), r"\(sections, 6\)"),
        (lambda: metrics.network_measures(np.ones((2, 3))), "square"),
        (lambda: metrics.network_measures(-np.ones((3, 3))), "0 or more"),
    ],
)
def test_bad_arguments_are_named(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
