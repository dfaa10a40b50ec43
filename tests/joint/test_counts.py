"""sf, cdf, at_least and tail_indices."""

import itertools
import math

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, special, stats

import fartail as ft
from fartail import copulas as cop
from support import assert_agree, assert_interruptible, assert_log_within_error, random_correlation


def one_factor(loadings):
    return np.outer(loadings, loadings) + np.diag(1 - np.square(loadings))


def log_counts(loadings, y):
    """The log chance of each number of exceedances in a one-factor block, by the trapezoid rule."""
    m = np.linspace(-60, 60, 6001)
    logs = np.full((len(loadings) + 1, len(m)), -np.inf)
    logs[0] = stats.norm.logpdf(m) + np.log(m[1] - m[0])
    for a, bound in zip(loadings, y, strict=True):
        score = (a * m - bound) / np.sqrt(1 - a * a)
        logs = np.logaddexp(
            logs + special.log_ndtr(-score), np.roll(logs, 1, 0) + special.log_ndtr(score)
        )
    return special.logsumexp(logs, axis=1)


@pytest.mark.parametrize("depth", [1.0, 4.0, 20.0])
@pytest.mark.parametrize(
    ("sizes", "k"), [((4, 3), 2), ((15, 15), 6), ((6, 6, 6, 6), 9), ((40,), 1), ((40,), 37)]
)
def test_separate_blocks_with_both_signs_match_quadrature(sizes, k, depth):
    rng = np.random.default_rng(k)
    blocks = [
        rng.uniform(0.4, 0.9, size) * np.where(rng.random(size) < 0.35 * (k < 30), -1, 1)
        for size in sizes
    ]
    bounds = [depth + rng.uniform(0, 0.3, size) for size in sizes]
    logs = sum(np.ix_(*map(log_counts, blocks, bounds)))
    truth = special.logsumexp(logs[sum(np.ix_(*(np.arange(size + 1) for size in sizes))) >= k])
    joint = ft.Joint(cop.Gaussian(linalg.block_diag(*map(one_factor, blocks))), stats.norm())
    assert_log_within_error(joint.at_least(k, np.concatenate(bounds), rtol=0.01, seed=1), truth)


MATRICES = {
    "blocks": linalg.block_diag(one_factor([0.8] * 8), one_factor([0.7, -0.7] * 5)),
    "negative": 1.05 * np.eye(16) - 0.05,
    "chain": linalg.toeplitz((-0.8) ** np.arange(24)),
    "random": random_correlation(np.random.default_rng(1), 20),
    "singular": random_correlation(np.random.default_rng(2), 7, rank=3),
}


@pytest.mark.parametrize("df", [None, 3.0])
@pytest.mark.parametrize("name", MATRICES)
def test_at_least_agrees_with_crude_monte_carlo(name, df):
    corr = MATRICES[name]
    joint = ft.Joint(cop.Gaussian(corr) if df is None else cop.StudentT(corr, df), stats.norm())
    x = np.linspace(1.2, 1.8, len(corr))
    for k in (1, 2, 5):
        crude = joint.at_least(k, x, method="plain", n=100_000, seed=2)
        assert_agree(joint.at_least(k, x, rtol=0.015, seed=1), crude)


@pytest.mark.parametrize(("size", "k"), [(6, 2), (20, 5)])
def test_a_student_tail_is_homogeneous_at_any_depth(size, k):
    joint = ft.Joint(cop.StudentT(one_factor(np.linspace(0.3, 0.8, size)), 2.5), stats.expon())
    near, far = (joint.at_least(k, x, rtol=5e-3, seed=x) for x in (30, 3000))
    assert abs(near.log_value + 30 - far.log_value - 3000) < 4.5 * np.hypot(
        near.rel_error, far.rel_error
    )


OTHERS = [
    cop.Clayton(2, 5), cop.Gumbel(1.5, 12), cop.Joe(2, 4), cop.Frank(4, 30),
    cop.AliMikhailHaq(0.7, 4), cop.Clayton(1, 6).survival(), cop.Comonotone(4), cop.Gaussian(-0.5),
    cop.Tawn(2, 0.4, 0.9), cop.Singular(0.9, 0.8), cop.Factor(stats.t(4), stats.norm(), 0.4, 8),
    ft.NormalMixture(ft.mixing.Gamma(2, 2), np.eye(3) + 1, [0.2, 0, -0.3]).copula(),
]  # fmt: skip


@pytest.mark.parametrize("copula", OTHERS, ids=lambda it: repr(it)[:30])
def test_other_copulas_agree_with_crude_monte_carlo(copula):
    joint, x = ft.Joint(copula, stats.expon()), np.linspace(0.6, 1.4, copula.dim)
    for k in {1, copula.dim // 2, copula.dim}:
        found = joint.at_least(k, x, rtol=0.01, seed=1)
        assert_agree(found, joint.at_least(k, x, method="plain", n=60_000, seed=2))
    assert_agree(joint.cdf(x, seed=1), joint.cdf(x, method="plain", n=60_000, seed=2))


def test_too_few_hits_are_reported():
    joint = ft.Joint(OTHERS[-1], stats.norm())
    with pytest.warns(ft.AccuracyWarning, match="none of the"):
        assert not joint.at_least(2, 9.0, n=5000, seed=1).converged


def test_certain_coordinates_drop_out():
    joint = ft.Joint(cop.Gaussian(one_factor([0.5] * 4)), stats.uniform())
    assert joint.at_least(2, [-1, 0.7, 2, 2]).value == pytest.approx(0.3)
    assert joint.at_least(2, [[-1, -1, 2, 2], [0.5, 2, 2, 2]]).value.tolist() == [1, 0]


@pytest.mark.parametrize("k", [2, 3, 4])
def test_the_limit_formulas_are_approached(k):
    joint = ft.Joint(
        cop.Gaussian(one_factor([0.3, 0.5, 0.7, 0.8])), [stats.pareto(it) for it in (2, 2, 3, 2.5)]
    )
    x = np.outer([1e2, 1e10, 1e150], [1, 2, 1, 3])
    truth = joint.at_least(k, x, seed=1).log_value
    gaps = np.abs(joint.at_least(k, x, method="asymptotic").log_value - truth)
    assert gaps[2] < min(0.03, gaps[0], gaps[1])
    gaps = np.abs(joint.at_least(k, x, method="log-asymptotic").log_value / truth - 1)
    assert gaps[2] < 0.01


@pytest.mark.parametrize(
    "copula", [cop.Gumbel(2, 3), cop.Frank(3, 3), cop.StudentT(0.3, 4)], ids=repr
)
def test_the_log_asymptotic_formula_is_approached_for_any_copula(copula):
    joint = ft.Joint(copula, stats.norm())
    for call, x in ((joint.sf, 50), (joint.cdf, -50)):
        x = x * np.linspace(1, 0.8, copula.dim)
        assert call(x, method="log-asymptotic").log_value == pytest.approx(
            call(x).log_value, rel=0.01
        )


@pytest.mark.parametrize("seed", range(6))
def test_tail_indices_match_enumeration(seed):
    corr = random_correlation(np.random.default_rng(seed), 8)
    if seed % 2:
        corr = linalg.block_diag(one_factor([0.5] * 5), one_factor([0.2 * seed - 0.1] * 3))
    truth = [
        min(
            ft.gaussian.dominating_point(corr[np.ix_(it, it)], 1).value
            for it in itertools.combinations(range(8), k)
        )
        for k in range(1, 9)
    ]
    assert ft.Joint(cop.Gaussian(corr), stats.t(3)).tail_indices() == pytest.approx(
        3 * np.array(truth)
    )


def test_labels_align_and_come_back():
    copula = cop.Gaussian(pd.DataFrame(one_factor([0.5, 0.5]), list("ab"), list("ab")))
    joint = ft.Joint(copula, {"b": stats.expon(), "a": stats.norm()})
    found = joint.sf(pd.DataFrame({"b": [3.0], "a": [-math.inf]}, ["row"]))
    assert found.log_value["row"] == pytest.approx(-3)
    assert joint.rvs(50, seed=1)["b"].min() > 0


def test_ctrl_c_ends_the_search():
    joint = ft.Joint(cop.Gaussian(random_correlation(np.random.default_rng(1), 150)), stats.t(3))
    assert_interruptible(joint.tail_indices)
