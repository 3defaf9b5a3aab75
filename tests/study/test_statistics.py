import numpy as np
import pytest
from scipy import stats

from myowire.study import statistics as st

RANDOM = np.random.default_rng(0)


def test_the_nmi_papers_anova():
    groups = [[(1359.95, 127.92), (1543.62, 194.70)], [(1390.23, 145.06), (1639.98, 200.84)]]
    cells = [
        [mean + sd * stats.zscore(RANDOM.normal(size=10), ddof=1) for mean, sd in row]
        for row in groups
    ]
    found = {test.contrast: test.statistic for test in st.anova(cells, ["level", "fatigue"])}
    assert found == pytest.approx(
        {"fatigue": 16.24, "level": 1.39, "level x fatigue": 0.38}, abs=0.005
    )


def test_thirteen_decreases_out_of_thirteen():
    (test,) = st.wilcoxon(-np.arange(1.0, 14))
    assert (test.p, test.effect) == (pytest.approx(0.000244, abs=5e-7), -1)


@pytest.mark.filterwarnings("ignore")
def test_repeated_measures_match_pingouin_and_statsmodels():
    pingouin, pandas = pytest.importorskip("pingouin"), pytest.importorskip("pandas")
    from statsmodels.stats.anova import AnovaRM

    values = RANDOM.normal(size=(12, 3, 4)).cumsum(axis=2) + np.arange(3)[:, None]
    frame = pandas.DataFrame(
        [(*place, values[place]) for place in np.ndindex(values.shape)], columns=[*"saby"]
    )
    tests = st.repeated_anova(values, "ab")
    plain, mauchly, corrected = tests[::3], tests[1::3], tests[2::3]
    table = AnovaRM(frame, "y", "s", ["a", "b"]).fit().anova_table
    assert [(t.statistic, t.df1, t.df2, t.p) for t in plain] == [
        pytest.approx(row) for row in table.values
    ]
    outside = pingouin.rm_anova(frame, "y", ["a", "b"], "s", effsize="np2").rename(
        columns=lambda c: c.replace("-", "_")
    )
    assert [t.effect for t in plain] == pytest.approx(outside["np2"].tolist())
    assert [t.p for t in corrected[:2]] == pytest.approx(outside["p_GG_corr"].tolist()[:2])
    for test, factor in zip(mauchly, "ab", strict=False):
        sphere = pingouin.sphericity(frame, "y", factor, "s")
        assert (test.statistic, test.p) == (
            pytest.approx(sphere.W),
            pytest.approx(sphere.pval, abs=2e-3),
        )


def test_tukey_and_holm_match_outside_packages():
    multitest = pytest.importorskip("statsmodels.stats.multitest")
    groups = {name: RANDOM.normal(k, 2, 6 + k) for k, name in enumerate("abc")}
    assert [t.p for t in st.tukey(groups)] == pytest.approx(
        stats.tukey_hsd(*groups.values()).pvalue[np.triu_indices(3, 1)]
    )
    p = RANDOM.uniform(0, 0.3, 9)
    assert st.holm(p) == pytest.approx(multitest.multipletests(p, method="holm")[1])


def test_a_design_that_cant_carry_a_test_says_so():
    with pytest.raises(st.Untestable, match="unbalanced"):
        st.anova([[np.arange(3.0)] * 2, [np.arange(4.0)] * 2], "ab")
    with pytest.raises(st.Untestable, match="too small"):
        st.wilcoxon(np.ones(5))


def test_the_one_way_anova_is_scipys():
    groups = {name: RANDOM.normal(k, 2, 6 + k) for k, name in enumerate("abc")}
    (test,) = st.one_way(groups, "level")
    assert (test.statistic, test.p) == pytest.approx(tuple(stats.f_oneway(*groups.values())))
    assert (test.df1, test.df2) == (2, 18)
