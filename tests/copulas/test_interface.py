"""Fits, labels, data and bad input."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import fartail as ft
from fartail import copulas as cop

CORR = np.array([[1, 0.7, 0.2], [0.7, 1, -0.1], [0.2, -0.1, 1]])
THETAS = [2, 2.5, 0.6, 1.7, -3, 2.2, 0.4, 3, 0.5, 0.7, 0.3, 1.6, 2.4, 3, 1.8, 0.8]
THETAS += [2.5, 2.5, 1.2, 0.5, 2, 0.6]
FITTED = [
    *(cop.nelsen(number, theta) for number, theta in enumerate(THETAS, 1)),
    *(cop.Frank(4, 3), cop.Clayton(-0.3), cop.Galambos(1.6), cop.HuslerReiss(0.7)),
    *(cop.Tawn(2.5, 0.4, 0.9), cop.MarshallOlkin(0.3, 0.8), cop.Singular(0.8, 0.5)),
    *(cop.Gaussian(-0.4), cop.Gaussian(CORR), cop.StudentT(0.5, 4), cop.Independence(3)),
]


@pytest.mark.parametrize("truth", FITTED, ids=repr)
def test_a_fit_recovers_the_copula_from_raw_data(truth):
    fitted = type(truth).fit(stats.t(3).ppf(truth.rvs(4000, seed=1)))
    u = np.random.default_rng(2).uniform(0.1, 0.9, (20, truth.dim))
    assert type(fitted) is type(truth)
    assert fitted.cdf(u) == pytest.approx(truth.cdf(u), abs=0.015)


@pytest.mark.parametrize("family", [cop.Gaussian, cop.StudentT])
def test_no_nearby_matrix_is_likelier(family):
    data = cop.StudentT(CORR, 3).rvs(300, seed=1)
    ranks, fitted = stats.rankdata(data, axis=0) / 301, family.fit(data)
    extra = [fitted.df] if family is cop.StudentT else []

    def loss(x):
        return -family([[1, *x[:2]], [x[0], 1, x[2]], [*x[1:3], 1]], *x[3:]).logpdf(ranks).sum()

    start = np.r_[fitted.corr[np.triu_indices(3, 1)], extra]
    assert optimize.minimize(loss, start, method="Nelder-Mead").fun > loss(start) - 1e-6


def test_labels_align_and_come_back():
    data = pd.DataFrame(cop.Gaussian(CORR).rvs(200, seed=1), columns=list("abc"))
    fitted = cop.Gaussian.fit(data)
    assert list(fitted.rvs(2, seed=1).columns) == list(fitted.kendall_tau().index) == list("abc")
    assert fitted.logpdf(data[list("cab")]).equals(fitted.logpdf(data))


def test_shapes():
    copula = cop.Gumbel(2, 3)
    assert copula.cdf(np.full((4, 5, 3), 0.5)).shape == (4, 5)
    assert copula.logpdf(np.empty((0, 3))).shape == (0,)
    assert copula.rvs((2, 4), seed=1).shape == (2, 4, 3)
    assert copula.survival().survival() is copula


def test_the_density_on_the_boundary_is_its_limit():
    assert cop.Frank(3).pdf([0, 0]) == pytest.approx(3 / -np.expm1(-3))
    assert cop.Clayton(2).pdf([[0, 0.5], [1, 1], [0, 0]]) == pytest.approx([0, 3, np.inf])


def test_empirical_measures_match_the_model_at_the_same_level():
    copula, q = cop.Gumbel(1.5), np.array([0.05, 0.02])
    data = copula.rvs(400_000, seed=1)
    for tail, model in (("lower", copula), ("upper", copula.survival())):
        found = ft.empirical.tail_dependence(data, q, tail)
        assert found == pytest.approx(model.cdf(np.c_[q, q]) / q, abs=0.02)
        found = ft.empirical.weak_tail(data, [1, 0.5], q, tail)
        assert found == pytest.approx(np.log(q) / model.logcdf(np.c_[q, q**0.5]), abs=0.01)
    with pytest.warns(ft.AccuracyWarning, match="no row"):
        assert ft.empirical.weak_tail(np.c_[np.arange(99), -np.arange(99)], [1, 1], 0.1) == 0


def test_a_tie_counts_as_worse_in_a_crash():
    risk = cop.crash_risk(cop.Comonotone(), [1, 1], 3)
    assert (risk.first_worse_given_second, risk.both_given_either) == pytest.approx((1, 1))


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: cop.Clayton(0), ValueError, "theta"),
        (lambda: cop.Gumbel(np.nan), ValueError, "theta"),
        (lambda: cop.Joe(2, dim=1), ValueError, "dim"),
        (lambda: cop.nelsen(23, 1), ValueError, "number"),
        (lambda: cop.Gaussian(1.5), ValueError, "corr"),
        (lambda: cop.Gaussian(2 * CORR), ValueError, "corr"),
        (lambda: cop.StudentT(0.5, 0), ValueError, "df"),
        (lambda: cop.Frank(2).cdf([0.5, np.nan]), ValueError, "u must"),
        (lambda: cop.Frank(2).cdf([0.5] * 3), ValueError, "u must have 2"),
        (lambda: cop.Frank(2).weak_tail([0, 0]), ValueError, "lambdas"),
        (lambda: cop.Frank(2).tail_dependence("left"), ValueError, "tail"),
        (lambda: cop.Frank(2).rvs(10**14), ValueError, "size"),
        (lambda: cop.Frank.fit(np.ones((9, 2))), ValueError, "constant"),
        (lambda: cop.Galambos.fit(np.eye(3)), ValueError, "2 columns"),
        (lambda: cop.Archimax.fit(np.eye(3)), TypeError, "no fit"),
        (lambda: cop.Archimax(cop.Gaussian(0), cop.Galambos(1)), TypeError, "archimedean"),
        (lambda: cop.Archimedean(lambda t: 1 - t**2, np.sqrt), ValueError, "convex"),
        (lambda: cop.Archimedean(lambda t: 1 - t, np.sqrt), ValueError, "inverse"),
        (lambda: cop.Archimedean(*[lambda t: 1 - t] * 2, dim=3), ValueError, "3-monotone"),
        (lambda: cop.ExtremeValue(lambda t: 0.4 + 0 * t), ValueError, "pickands"),
        (lambda: cop.FromTails(), ValueError, "lower"),
        (lambda: cop.FromTails(lambda u, v: u * v), ValueError, "homogeneous"),
        (lambda: cop.Factor(stats.expon(), stats.norm(), 0.5), ValueError, "common"),
        (lambda: cop.Factor(stats.norm(), "t", 0.5), TypeError, "idiosyncratic"),
        (
            lambda: cop.Factor(*[stats.laplace()] * 2, 0.5).weak_tail([1, 1]),
            ft.AssumptionError,
            "rates",
        ),
        (lambda: ft.empirical.tail_dependence(np.eye(3), 5), ValueError, "q must"),
    ],
)
def test_bad_input_is_named(call, error, message):
    with pytest.raises(error, match=message):
        call()
