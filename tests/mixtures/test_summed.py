"""Sums of clocks by numerical convolution, against closed forms and quadrature."""

import itertools

import numpy as np
import pytest
from scipy import integrate, stats

import fartail as ft
from fartail.mixing import GIG, Gamma, InverseGamma, InverseGaussian, Summed

LEVELS = np.array([1e-100, 1e-30, 1e-3, 0.3])


@pytest.mark.parametrize(
    ("clock", "periods", "exact"),
    [
        (Gamma(0.7, 2), 10, Gamma(7, 2)),
        (InverseGaussian(1, 0.8), 21, InverseGaussian(21, 0.8 * 21**2)),
        (InverseGamma(0.5, 1), 10, InverseGamma(0.5, 100)),
    ],
    ids=repr,
)
def test_both_tails_keep_their_relative_accuracy(clock, periods, exact):
    law = Summed(clock, periods)
    assert law.cdf(exact.ppf(LEVELS)) == pytest.approx(LEVELS, rel=1e-8, abs=0)
    assert law.sf(exact.isf(LEVELS)) == pytest.approx(LEVELS, rel=1e-8, abs=0)


@pytest.mark.parametrize("x", [-0.5, -6.0, -300.0])
def test_two_days_of_students_t_are_its_convolution(x):
    law = ft.NormalMixture(InverseGamma(2, 2), [[1.0]]).over(2).marginal(0)
    t, cuts = stats.t(4), [-np.inf, x, x / 2, 0, np.inf]
    parts = [
        integrate.quad(lambda y: t.pdf(y) * t.cdf(x - y), low, high, epsabs=0, epsrel=1e-10)[0]
        for low, high in itertools.pairwise(cuts)
    ]
    assert law.cdf(x) == pytest.approx(sum(parts), rel=1e-7, abs=0)


@pytest.mark.parametrize("clock", [InverseGamma(2.5, 2.5), GIG(-2, 1.6, 0.4)], ids=repr)
def test_the_ten_day_value_at_risk_is_that_of_summed_days(clock):
    day = ft.NormalMixture(clock, 1e-4 * (np.eye(2) + 1), -1e-3, 1e-3)
    losses = 2 - np.exp(day.rvs((100_000, 10), seed=1).sum(axis=1)).sum(axis=1)
    limit = ft.Portfolio(day.over(10)).value_at_risk(0.99, seed=1).value
    assert np.mean(losses > limit) == pytest.approx(0.01, abs=4 * np.sqrt(0.01 / len(losses)))


def test_periods_must_be_whole_and_of_a_sane_number():
    with pytest.raises(ft.AssumptionError, match="periods must be whole"):
        Summed(InverseGamma(2, 2), 2.5)
    with pytest.raises(ValueError, match="periods"):
        Summed(InverseGamma(2, 2), 10**7)
