"""The papers' tests on plain arrays. One that a design can't carry raises `Untestable`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import scipy  # which loads `stats` on first use, so that a study's workers start without it

from myowire.model.recording import Samples
from myowire.report.study.labels import ALPHA

LEAST_SUBJECTS = 3  # two leave one degree of freedom, and Shapiro-Wilk none
SIGNLESS = "partial eta squared"  # the effect size that doesn't say which way
CORRECTED = "Greenhouse-Geisser"
_LEAST_SIGNED_RANKS = 6  # five give a p of 0.0625 at best
_SINGULAR = 1e-12  # a covariance's least eigenvalue over its greatest


class Untestable(Exception):
    """The values can't carry the test. The message is the reason."""


@dataclass
class Test:
    """A row of tests.csv. If the test couldn't run, `p` is NaN and `note` says why.

    Holm's correction runs over the tests of one kind on one measure, within a group.
    """

    __test__ = False
    group: str = ""
    method: str = ""
    measure: str = ""
    test: str = ""
    contrast: str = ""
    n: int = 0
    statistic: float = math.nan
    df1: float = math.nan
    df2: float = math.nan
    p: float = math.nan
    p_holm: float = math.nan
    effect_size: str = ""
    effect: float = math.nan
    note: str = ""


def _need_subjects(values: Samples, least: int = LEAST_SUBJECTS) -> None:
    if len(values) < least:
        raise Untestable(f"too small: it needs {least} subjects, and has {len(values)}")


def _need(values: Samples, least: int = LEAST_SUBJECTS) -> None:
    _need_subjects(values, least)
    if not np.ptp(values):
        raise Untestable("the values don't vary")


def holm(p: Sequence[float]) -> Samples:
    """Return the p values after Holm's correction."""
    scaled = np.sort(p) * np.arange(len(p), 0, -1)
    adjusted = np.empty(len(p))
    adjusted[np.argsort(p)] = np.minimum(np.maximum.accumulate(scaled), 1)
    return adjusted


def shapiro(values: Samples) -> list[Test]:
    """Test the values for normality, after Shapiro and Wilk."""
    _need(values)
    statistic, p = scipy.stats.shapiro(values)
    return [Test(n=len(values), statistic=statistic, p=p)]


def kolmogorov(values: Samples) -> list[Test]:
    """Test the values for normality, after Kolmogorov and Smirnov."""
    _need(values)
    found = scipy.stats.kstest(scipy.stats.zscore(values, ddof=1), "norm")
    note = "against a normal fitted to the same values, so p is too large"
    return [Test(n=len(values), statistic=found.statistic, p=found.pvalue, note=note)]


def t_test(differences: Samples) -> list[Test]:
    """Test whether the mean is 0."""
    _need(differences)
    found = scipy.stats.ttest_1samp(differences, 0)
    n = len(differences)
    test = Test(n=n, statistic=found.statistic, df1=n - 1, p=found.pvalue)
    test.effect_size = "Cohen's dz"
    test.effect = found.statistic / math.sqrt(n)
    return [test]


def wilcoxon(differences: Samples) -> list[Test]:
    """Test by signed ranks whether the differences centre on 0. Those that are 0 don't count."""
    moved = differences[differences != 0]
    if len(moved) < _LEAST_SIGNED_RANKS:
        raise Untestable(
            f"too small: {len(moved)} subjects changed, and {_LEAST_SIGNED_RANKS} are needed to "
            f"reach {ALPHA}"
        )
    found = scipy.stats.wilcoxon(moved)
    ranks = scipy.stats.rankdata(np.abs(moved))
    test = Test(n=len(moved), statistic=found.statistic, p=found.pvalue)
    test.effect_size = "rank-biserial r"
    test.effect = ranks @ np.sign(moved) / ranks.sum()
    return [test]


def _f_test(name: str, n: int, effect: float, error: float, df1: float, df2: float) -> Test:
    """From the sums of squares of the effect and of its error."""
    f = effect / df1 / (error / df2)
    test = Test(contrast=name, n=n, statistic=f, df1=df1, df2=df2, p=scipy.stats.f.sf(f, df1, df2))
    test.effect_size = SIGNLESS
    test.effect = effect / (effect + error)
    return test


def _terms(shape: Sequence[int], names: Sequence[str]) -> list[tuple[str, Samples]]:
    """Orthonormal contrasts over the cells, for each factor and for the two together."""
    means = [np.full((size, 1), size**-0.5) for size in shape]
    apart = [scipy.linalg.null_space(mean.T) for mean in means]
    bases = np.kron(apart[0], means[1]), np.kron(means[0], apart[1]), np.kron(*apart)
    named = zip([*names, " x ".join(names)], bases, strict=True)
    return [(name, basis) for name, basis in named if basis.size]


def _within(groups: dict[str, Samples]) -> tuple[float, int]:
    """The sum of squares within the groups, and its degrees of freedom."""
    for values in groups.values():
        _need_subjects(values)
    squares = sum(values.var() * len(values) for values in groups.values())
    if not squares > 0:
        raise Untestable("the values don't vary")
    return squares, sum(len(values) - 1 for values in groups.values())


def one_way(groups: dict[str, Samples], name: str) -> list[Test]:
    """Test whether the groups' means differ, with every value taken as independent."""
    error, freedom = _within(groups)
    mean = np.concatenate(list(groups.values())).mean()
    effect = sum(len(values) * (values.mean() - mean) ** 2 for values in groups.values())
    n = min(map(len, groups.values()))
    return [_f_test(name, n, effect, error, len(groups) - 1, freedom)]


def anova(cells: Sequence[Sequence[Samples]], names: Sequence[str]) -> list[Test]:
    """Test two factors and their interaction, with every value taken as independent."""
    sizes = sorted({len(cell) for row in cells for cell in row})
    if len(sizes) > 1:
        raise Untestable(f"unbalanced: the groups have from {sizes[0]} to {sizes[-1]} subjects")
    shape = len(cells), len(cells[0])
    values = np.array(cells).reshape(math.prod(shape), sizes[0]).T
    _need(values, 2)
    n = len(values)
    means = values.mean(axis=0)
    error = ((values - means) ** 2).sum()
    if not error > 0:
        raise Untestable("the values don't vary between subjects")
    freedom = values.size - len(means)
    return [
        _f_test(name, n, n * ((means @ basis) ** 2).sum(), error, basis.shape[1], freedom)
        for name, basis in _terms(shape, names)
    ]


def repeated_anova(values: Samples, names: Sequence[str]) -> list[Test]:
    """Test two factors within subjects, from values (subjects, a, b).

    A term with several degrees of freedom gets Mauchly's test and Greenhouse-Geisser's too.
    """
    _need(values)
    n = len(values)
    tests = []
    for name, basis in _terms(values.shape[1:], names):
        scores = values.reshape(n, -1) @ basis
        k = basis.shape[1]
        spread = np.linalg.eigvalsh(np.atleast_2d(np.cov(scores.T)))
        if not spread.sum() > 0:
            raise Untestable("the values don't vary between subjects")
        effect = n * (scores.mean(axis=0) ** 2).sum()
        error = (n - 1) * spread.sum()
        tests.append(_f_test(name, n, effect, error, k, k * (n - 1)))
        if k > 1:
            epsilon = spread.sum() ** 2 / (k * (spread**2).sum())
            corrected = _f_test(name, n, effect, error, epsilon * k, epsilon * k * (n - 1))
            corrected.test = CORRECTED
            corrected.note = f"epsilon {epsilon:.3f}"
            tests += [_mauchly(name, n, spread), corrected]
    return tests


def _mauchly(name: str, n: int, spread: Samples) -> Test:
    """From the eigenvalues of the contrasts' covariance."""
    k = len(spread)
    test = Test(test="Mauchly", contrast=name, n=n)
    if n <= k:
        test.note = f"too small: it needs {k + 1} subjects"
    elif spread.min() <= _SINGULAR * spread.max():
        test.note = "the covariance is singular"
    else:
        test.statistic = float(np.prod(spread / spread.mean()))
        test.df1 = k * (k + 1) / 2 - 1
        chi = -(n - 1 - (2 * k * k + k + 2) / (6 * k)) * math.log(test.statistic)
        test.p = scipy.stats.chi2.sf(chi, test.df1)
    return test


def tukey(groups: dict[str, Samples], against: str | None = None) -> list[Test]:
    """Test every pair of groups, or the pairs with one. Its p already allows for all pairs."""
    squares, freedom = _within(groups)
    spread = math.sqrt(squares / freedom)
    tests = []
    for (a, first), (b, second) in combinations(groups.items(), 2):
        if against not in (None, a, b):
            continue
        size = (second.mean() - first.mean()) / spread
        q = abs(size) / math.sqrt((1 / len(first) + 1 / len(second)) / 2)
        p = scipy.stats.studentized_range.sf(q, len(groups), freedom)
        tests.append(
            Test(
                contrast=f"{b} - {a}",
                n=min(len(first), len(second)),
                statistic=q,
                df1=len(groups),
                df2=freedom,
                p=p,
                p_holm=p,
                effect_size="Cohen's d",
                effect=size,
            )
        )
    return tests
