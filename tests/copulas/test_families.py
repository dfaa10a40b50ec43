"""One table of families, at weak, ordinary and extreme parameters, drives these properties."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats

import fartail as ft
from fartail import copulas as cop
from fartail._numerics.log_prob import LogProb
from fartail._numerics.logs import quietly

THETAS = {
    1: [-1, -0.6, 1e-9, 2, 900], 2: [1, 2.5, 300], 3: [-1, 1e-9, 0.6, 0.9999],
    4: [1, 1 + 1e-9, 1.7, 900], 5: [-900, -3, 1e-9, 4, 900], 6: [1 + 1e-9, 2.2, 900],
    7: [1e-3, 0.4, 1], 8: [1, 3, 900], 9: [1e-6, 0.5, 1], 10: [1e-2, 0.7, 1], 11: [1e-3, 0.3, 0.5],
    12: [1, 1.6, 900], 13: [0.3, 2.4, 900], 14: [1, 3, 900], 15: [1, 1.8, 300], 16: [0, 0.8, 1e6],
    17: [-900, 1e-9, 2.5, 900], 18: [2, 2.5, 300], 19: [1e-3, 1.2, 300], 20: [1e-2, 0.5, 30],
    21: [1, 2, 300], 22: [1e-3, 0.6, 1],
}  # fmt: skip
CORR = np.array([[1, 0.7, 0.2], [0.7, 1, -0.1], [0.2, -0.1, 1]])
NIG = [ft.GeneralizedHyperbolic(-0.5, size, 0.2, size) for size in (1.0, 3.0)]
TAWN = cop.Tawn(2.5, 0.4, 0.9)


def harmonic(u, v):
    return u * v / (u + v)


def mixture(clock, drift):
    return ft.NormalMixture(clock, [[1, 0.3], [0.3, 1]], drift).copula()


FAMILIES = {
    **{f"nelsen {n} at {it}": cop.nelsen(n, it) for n, thetas in THETAS.items() for it in thetas},
    **{
        repr(it): it
        for it in [
            cop.Independence(3), cop.Comonotone(3), cop.Clayton(2, 3), cop.Gumbel(1.5, 3),
            cop.Frank(5, 4), cop.Joe(2.5, 3), cop.AliMikhailHaq(0.8, 3), cop.Clayton(2).survival(),
            *map(cop.Gaussian, (-1, -0.999, 0, 0.6, 0.9999, 1, CORR)),
            cop.StudentT(0.4, 3.5), cop.StudentT(-0.9, 0.1), cop.StudentT(0.999, 40),
            *map(cop.Galambos, (0.05, 1.6, 900)), *map(cop.HuslerReiss, (1e-3, 0.7, 5)),
            TAWN, cop.Tawn(1 + 1e-6, 1, 0.01), cop.Tawn(900, 0.5, 1), cop.Tawn(3, 0, 1),
            cop.MarshallOlkin(0.3, 0.8), cop.MarshallOlkin(1, 0.01), cop.MarshallOlkin(1, 1),
            cop.Singular(0.8, 0.5), cop.Singular(1, 0.01), cop.Singular(0.999, 0.999),
            cop.Archimax(cop.nelsen(12, 1.5), TAWN), cop.Archimax(cop.Gumbel(2), cop.Galambos(1)),
            cop.Archimax(cop.nelsen(2, 2), cop.MarshallOlkin(0.3, 0.8)),
            cop.Archimax(cop.Frank(-3), cop.Gumbel(2)), cop.Archimax(cop.nelsen(19, 1), TAWN),
        ]
    },
    "own generator": cop.Archimedean(lambda t: (1 / t - 1) ** 2, lambda s: 1 / (1 + np.sqrt(s))),
    "own, of numbers": cop.Archimedean(lambda t: t**-2 - 1, lambda s: 1 / math.sqrt(1 + s)),
    "own, finite": cop.Archimedean(lambda t: (1 - t) ** 2, lambda s: 1 - np.sqrt(s)),
    "own, in three": cop.Archimedean(lambda t: np.log(t) ** 2, lambda s: np.exp(-np.sqrt(s)), 3),
    "own pickands": cop.ExtremeValue(lambda t: 1 - 0.5 * t + 0.3 * t**2 + 0.2 * t**3),
    "kinked pickands": cop.ExtremeValue(lambda t: max(t, 1 - t, 0.75)),
    "lower part": cop.FromTails(harmonic),
    "upper part": cop.FromTails(upper=lambda u, v: min(u / 2, v)),
    "patchwork": cop.FromTails(harmonic, lambda u, v: np.minimum(0.3 * u, 0.6 * v)),
    "nig": mixture(ft.mixing.InverseGaussian(1.0, 2.0), [0.5, -0.3]),
    "vg": mixture(ft.mixing.Gamma(2.0, 2.0), [-0.2, 0.0]),
    "skew t": mixture(ft.mixing.InverseGamma(2.0, 2.0), [-1.0, 0.0]),
    "skew t, drifting": mixture(ft.mixing.InverseGamma(2.0, 2.0), [1.0, 0.5]),
    "factor, heavy common": cop.Factor(stats.t(3), stats.norm(), 0.3),
    "factor, equal powers": cop.Factor(stats.t(4), stats.t(4), 0.7, 3),
    "factor, heavy own": cop.Factor(stats.t(4), stats.t(3), 0.5),
    "factor, slow common": cop.Factor(*NIG, 0.5),
    "factor, slow own": cop.Factor(stats.logistic(), stats.laplace(), 0.3),
}  # fmt: skip
each_family = pytest.mark.parametrize("name", FAMILIES)
LEVELS = [0, 1e-300, 1e-12, 0.01, 0.3, 0.52, 0.8, 0.999, 1 - 1e-12, 1]


def grid(copula, levels):
    return np.array(list(itertools.product(levels, repeat=copula.dim)))


@each_family
def test_margins_bounds_and_rectangles(name):
    copula = FAMILIES[name]
    levels = LEVELS if copula.dim == 2 else [0, 1e-12, 0.3, 0.8, 1]
    u = grid(copula, levels)
    for each in (copula, copula.survival()) if "own, in" not in name else (copula,):
        cdf = each.cdf(u)
        assert np.all(cdf <= u.min(axis=1))
        assert np.all(cdf >= u.sum(axis=1) - (copula.dim - 1) - 1e-9)
        on_edge = (u < 1).sum(axis=1) <= 1
        assert cdf[on_edge] == pytest.approx(u.min(axis=1)[on_edge], rel=1e-12, abs=0)
        near_edge = (u < 1 - 1e-11).sum(axis=1) <= 1
        assert cdf[near_edge] == pytest.approx(u.min(axis=1)[near_edge], abs=1e-9)
        masses = cdf.reshape([len(levels)] * copula.dim)
        for axis in range(copula.dim):
            masses = np.diff(masses, axis=axis)
        assert masses.min() > -1e-9


@each_family
def test_the_survival_copula_is_inclusion_exclusion(name):
    copula = FAMILIES[name]
    for a in np.random.default_rng(1).uniform(0.02, 0.9, (4, copula.dim)):
        subsets = grid(copula, [0, 1])
        truth = copula.cdf(1 - a * subsets) @ (-1) ** subsets.sum(axis=1)
        assert copula.survival().cdf(a) == pytest.approx(truth, abs=1e-8)


@each_family
def test_draws_follow_the_cdf_and_tau(name):
    copula, n = FAMILIES[name], 20_000
    draws = copula.rvs(n, seed=1)
    u = grid(copula, [0.03, 0.3, 0.6, 0.97, 1] if copula.dim == 2 else [0.2, 0.7, 1])
    cdf, shares = copula.cdf(u), np.all(draws[:, None] <= u, axis=2).mean(axis=0)
    assert np.all(np.abs(shares - cdf) <= 4.5 * np.sqrt(cdf * (1 - cdf) / n) + 2 / n)
    tau = copula.kendall_tau()
    found = stats.kendalltau(draws[:, 0], draws[:, 1])[0]
    assert found == pytest.approx(tau if np.ndim(tau) == 0 else tau[0, 1], abs=0.025)


@each_family
def test_the_density_is_the_mixed_difference_of_the_cdf(name):
    copula = FAMILIES[name]
    step = 2e-5 if copula.dim == 2 else 3e-3
    signs = grid(copula, [-1, 1])
    for u in np.random.default_rng(2).uniform(0.1, 0.9, (5, copula.dim)):
        truth = copula.cdf(u + step * signs) @ signs.prod(axis=1) / (2 * step) ** copula.dim
        assert copula.pdf(u) == pytest.approx(truth, rel=2e-3, abs=1e-3)
    if name not in ("own, in three", "skew t, drifting"):  # these warn in a corner
        assert not np.isnan(copula.logpdf(grid(copula, [0, 1e-30, 0.5, 1]))).any()


def deep_logcdf(copula, log_u, tail):
    """`logcdf`, at levels that may be too small for a double."""
    with quietly():
        return copula._model.log_corner(LogProb(log=np.array(log_u)[:, None]), tail == "upper")[0]


@each_family
@pytest.mark.parametrize("tail", ["lower", "upper"])
def test_the_tail_functions_are_their_limits(name, tail):
    copula = FAMILIES[name]
    is_closed_form = name.startswith("nelsen") or name[0].isupper()
    depth = 1e6 if is_closed_form else 20 if "own, in" in name else 400
    u, lambdas = (np.resize(it, copula.dim) for it in ([1, 0.7, 2], [1, 0.6, 0.8]))
    leading = copula.tail_function(u, tail)
    ratio = np.exp(deep_logcdf(copula, np.log(u) - depth, tail) + depth)
    assert ratio == pytest.approx(leading, rel=1e-6 if is_closed_form else 5e-3, abs=1e-6)
    if "own, in" not in name:
        # Next to independence, a generator shows its own tail only very far out.
        depth *= 1e6 if name.startswith("nelsen") else 1
        found = -depth / deep_logcdf(copula, -depth * lambdas, tail)
        assert found == pytest.approx(copula.weak_tail(lambdas, tail), abs=0.03)
    assert copula.weak_tail(np.eye(copula.dim)[0], tail) == 1
