"""Sums of clocks by numerical convolution, against closed forms and quadrature."""

import itertools

import numpy as np
import pytest
from scipy import integrate, special, stats

import fartail as ft
from fartail.mixing import GIG, Gamma, InverseGamma, InverseGaussian, Summed

LEVELS = np.array([1e-100, 1e-30, 1e-3, 0.3])
SEEDS = 3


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


def log_two_fold_tail(law, x, upper):
    """P(A + B beyond x) by quadrature over the smaller of the two, on scipy's own law."""
    log_tail = law.logsf if upper else law.logcdf
    steps = np.linspace(np.log(law.ppf(1e-250)), np.log(x / 2), 2001)
    nodes, weights = np.polynomial.legendre.leggauss(20)
    half = (steps[1] - steps[0]) / 2
    a = np.exp(steps[:-1, None] + half * (1 + nodes))
    twice = np.log(2) + special.logsumexp(law.logpdf(a) + log_tail(x - a), b=a * half * weights)
    square = 2 * log_tail(x / 2)
    return np.logaddexp(twice, square) if upper else twice + np.log1p(-np.exp(square - twice))


@pytest.mark.parametrize("seed", range(SEEDS))
def test_random_inverse_gamma_clocks_sum_as_quadrature_says(seed):
    rng = np.random.default_rng(seed)
    shape, scale = np.exp(rng.uniform([-1, -8], [3.5, 8]))
    law = Summed(InverseGamma(shape, scale), 2)
    one = stats.invgamma(shape, scale=scale)
    for level in 10 ** rng.uniform(-40, -1, 2):
        low, high = 2 * one.ppf(level), one.isf(level)
        assert np.log(law.cdf(low)) == pytest.approx(log_two_fold_tail(one, low, False), abs=1e-6)
        assert np.log(law.sf(high)) == pytest.approx(log_two_fold_tail(one, high, True), abs=1e-6)


@pytest.mark.parametrize("seed", range(SEEDS))
def test_random_gig_clocks_sum_to_a_power_of_their_transform(seed):
    rng = np.random.default_rng(seed)
    lam, (delta, gamma) = rng.uniform(-8, 8), np.exp(rng.uniform(-2.5, 2.5, 2))
    periods = int(rng.choice([3, 10, 21, 252]))
    law = Summed(GIG(lam, delta, gamma), periods)
    y = np.linspace(*np.log([law.ppf(1e-100), law.isf(1e-100)]), 4001)
    for root in gamma * np.exp(rng.uniform(-0.3, 0.3, 2) / np.sqrt(periods * (1 + delta * gamma))):
        s = (gamma**2 - root**2) / 2
        bessel = np.log(special.kve(lam, delta * root) / special.kve(lam, delta * gamma))
        exact = periods * (lam * np.log(gamma / root) + bessel + delta * (gamma - root))
        found = special.logsumexp(law.logpdf(np.exp(y)) + y + s * np.exp(y), b=y[1] - y[0])
        assert found == pytest.approx(exact, abs=1e-6)
