"""The papers' tests on plain arrays. One that a design can't carry raises `Untestable`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import linalg, stats

from myowire.model.recording import Samples


class Untestable(Exception):
    pass


@dataclass
class Test:
    """Holm's correction runs over the tests of one kind on one measure, within a group."""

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


def _need(values: Samples, least: int) -> None:
    if len(values) < least:
        raise Untestable(f"too small: it needs {least} subjects, and has {len(values)}")
    if not np.ptp(values):
        raise Untestable("the values don't vary")


def holm(p: Sequence[float]) -> Samples:
    order, adjusted = np.argsort(p), np.empty(len(p))
    adjusted[order] = np.minimum(np.maximum.accumulate(np.sort(p) * np.arange(len(p), 0, -1)), 1)
    return adjusted


def shapiro(values: Samples) -> list[Test]:
    _need(values, 3)
    statistic, p = stats.shapiro(values)
    return [Test(n=len(values), statistic=statistic, p=p)]


def kolmogorov(values: Samples) -> list[Test]:
    _need(values, 3)
    found = stats.kstest(stats.zscore(values, ddof=1), "norm")
    note = "against a normal fitted to the same values, so p is too large"
    return [Test(n=len(values), statistic=found.statistic, p=found.pvalue, note=note)]


def t_test(differences: Samples) -> list[Test]:
    _need(differences, 3)
    found, n = stats.ttest_1samp(differences, 0), len(differences)
    size = found.statistic / math.sqrt(n)
    return [
        Test(
            n=n,
            statistic=found.statistic,
            df1=n - 1,
            p=found.pvalue,
            effect_size="Cohen's dz",
            effect=size,
        )
    ]


def wilcoxon(differences: Samples) -> list[Test]:
    moved = differences[differences != 0]
    if len(moved) < 6:
        raise Untestable(
            f"too small: {len(moved)} subjects changed, and 6 are needed to reach 0.05"
        )
    found, ranks = stats.wilcoxon(moved), stats.rankdata(np.abs(moved))
    size = ranks @ np.sign(moved) / ranks.sum()
    return [
        Test(
            n=len(moved),
            statistic=found.statistic,
            p=found.pvalue,
            effect_size="rank-biserial r",
            effect=size,
        )
    ]


def _f_test(name: str, n: int, effect: float, error: float, df1: float, df2: float) -> Test:
    f = effect / df1 / (error / df2)
    test = Test(contrast=name, n=n, statistic=f, df1=df1, df2=df2, p=stats.f.sf(f, df1, df2))
    test.effect_size, test.effect = "partial eta squared", effect / (effect + error)
    return test


def _terms(shape: Sequence[int], names: Sequence[str]) -> list[tuple[str, Samples]]:
    """Orthonormal contrasts over the cells, for each factor and for the two together."""
    means = [np.full((size, 1), size**-0.5) for size in shape]
    apart = [linalg.null_space(mean.T) for mean in means]
    bases = np.kron(apart[0], means[1]), np.kron(means[0], apart[1]), np.kron(*apart)
    return [
        (name, basis)
        for name, basis in zip([*names, " x ".join(names)], bases, strict=True)
        if basis.size
    ]


def anova(cells: Sequence[Sequence[Samples]], names: Sequence[str]) -> list[Test]:
    """Two-way, with every value taken as independent."""
    sizes = sorted({len(cell) for row in cells for cell in row})
    if len(sizes) > 1:
        raise Untestable(f"unbalanced: the groups have from {sizes[0]} to {sizes[-1]} subjects")
    values = np.array(cells).reshape(len(cells) * len(cells[0]), -1).T
    _need(values, 2)
    n, means = len(values), values.mean(axis=0)
    error, freedom = ((values - means) ** 2).sum(), values.size - len(means)
    return [
        _f_test(name, n, n * ((means @ basis) ** 2).sum(), error, basis.shape[1], freedom)
        for name, basis in _terms((len(cells), len(cells[0])), names)
    ]


def repeated_anova(values: Samples, names: Sequence[str]) -> list[Test]:
    """(subjects, a, b), both within subjects: plain, Mauchly's test and Greenhouse-Geisser."""
    _need(values, 3)
    n, tests = len(values), []
    for name, basis in _terms(values.shape[1:], names):
        scores, k = values.reshape(n, -1) @ basis, basis.shape[1]
        spread = np.linalg.eigvalsh(np.atleast_2d(np.cov(scores.T)))
        if not spread.sum() > 0:
            raise Untestable("the values don't vary between subjects")
        sums = n * (scores.mean(axis=0) ** 2).sum(), (n - 1) * spread.sum()
        epsilon = spread.sum() ** 2 / (k * (spread**2).sum())
        plain, corrected = (_f_test(name, n, *sums, e * k, e * k * (n - 1)) for e in (1, epsilon))
        corrected.test, corrected.note = "Greenhouse-Geisser", f"epsilon {epsilon:.3f}"
        mauchly = Test(
            test="Mauchly", contrast=name, n=n, note=f"too small: it needs {k + 1} subjects"
        )
        if n > k > 1 and spread.min() > 1e-12 * spread.max():
            w, freedom = np.prod(spread / spread.mean()), k * (k + 1) / 2 - 1
            chi = -(n - 1 - (2 * k * k + k + 2) / (6 * k)) * math.log(w)
            mauchly.statistic, mauchly.df1, mauchly.p, mauchly.note = (
                w,
                freedom,
                stats.chi2.sf(chi, freedom),
                "",
            )
        elif n > k:
            mauchly.note = "the covariance is singular"
        tests += [plain, mauchly, corrected] if k > 1 else [plain]
    return tests


def tukey(groups: dict[str, Samples], against: str | None = None) -> list[Test]:
    """Every pair, or those with one group. Its p already allows for all pairs."""
    for values in groups.values():
        if len(values) < 3:
            raise Untestable(f"too small: it needs 3 subjects, and has {len(values)}")
    freedom = sum(len(values) - 1 for values in groups.values())
    variance = sum(values.var() * len(values) for values in groups.values()) / freedom
    if not variance > 0:
        raise Untestable("the values don't vary")
    tests = []
    for (a, first), (b, second) in combinations(groups.items(), 2):
        if against in (None, a, b):
            size, n = (
                (second.mean() - first.mean()) / math.sqrt(variance),
                min(len(first), len(second)),
            )
            q = abs(size) / math.sqrt((1 / len(first) + 1 / len(second)) / 2)
            p = stats.studentized_range.sf(q, len(groups), freedom)
            tests.append(
                Test(
                    "",
                    "",
                    "",
                    "",
                    f"{b} - {a}",
                    n,
                    q,
                    len(groups),
                    freedom,
                    p,
                    p,
                    "Cohen's d",
                    size,
                )
            )
    return tests
