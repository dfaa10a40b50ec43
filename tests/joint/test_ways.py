"""Events that can happen in several ways, against values found without fartail."""

import numpy as np
import pytest
from scipy import linalg, stats

import fartail as ft
from fartail import copulas as cop
from hard_problems import joint_values as exact
from hard_problems.joint import histogram, nested_bounds, nested_corr
from support import assert_agree, assert_log_within_error


def bond(p):
    return histogram([p, p / 10, 1 - 1.1 * p], [0, 0.5, 0.95, 1])


def test_safe_sectors_count_beside_risky_names():
    # Each sector's count by a one-factor integral, then an exact convolution of the counts.
    corr = linalg.block_diag(*[0.5 + 0.5 * np.eye(15)] * 3, np.eye(20))
    bounds = stats.norm.isf([1e-6] * 45 + [0.02] * 20)
    found = ft.Joint(cop.Gaussian(corr), stats.norm()).at_least(10, bounds)
    assert found.log_value == pytest.approx(-23.548824858095596, abs=1e-8)


@pytest.mark.parametrize(("market", "df"), [(0.0, None), (0.1, None), (0.0, 20.0)])
def test_a_dozen_sectors_share_the_count(market, df):
    kinds = [(12, 5, market, 0.7, 4.0)]
    copula = cop.StudentT(nested_corr(kinds), df) if df else cop.Gaussian(nested_corr(kinds))
    joint = ft.Joint(copula, stats.t(df) if df else stats.norm())
    found = joint.at_least(12, nested_bounds(kinds), rtol=3e-3, seed=1)
    assert_log_within_error(found, np.log(exact.nested_tail(kinds, 12, df)), slack=1e-6)


def test_any_of_five_bonds_may_default():
    # By direct convolution on a grid of step 1/2000.
    found = ft.Joint(cop.Independence(5), bond(1e-10)).sum_cdf(4.4)
    assert found.value == pytest.approx(4.8963e-10, rel=1e-4 + found.rel_error, abs=0)


def test_hundreds_of_bonds_are_convolved():
    margin = [1e-5, 0, 1], [0, 1, 19, 20]
    found = ft.Joint(cop.Independence(200), histogram(*margin)).sum_cdf(3800)
    # With j defaults the sum is 19 (200 - j) and 200 uniform terms.
    uniforms = [exact.histogram_sum([([1], [0, 1])] * 200, 19 * j) for j in range(12)]
    truth = stats.binom.pmf(range(12), 200, 1e-5 / (1 + 1e-5)) @ uniforms
    assert found.value == pytest.approx(truth, rel=found.rel_error, abs=0)


def test_a_convolution_is_right_below_the_rounding_of_the_fft():
    margin = [1e-30, 0, 1], [0, 50, 95, 100]
    found = ft.Joint(cop.Independence(4), histogram(*margin)).sum_cdf(375)
    truth = exact.histogram_sum([margin] * 4, 375)
    assert found.value == pytest.approx(truth, rel=found.rel_error, abs=0)


@pytest.mark.parametrize(
    "copula",
    [
        cop.Joe(1.5, 4), cop.Joe(2, 4).survival(), cop.AliMikhailHaq(0.8, 4),
        cop.AliMikhailHaq(0.5, 4).survival(), cop.Gaussian(linalg.toeplitz(0.4 ** np.arange(4))),
        cop.StudentT(0.2 + 0.8 * np.eye(4), 5), cop.Factor(stats.gumbel_l(), stats.t(5), 0.4, 4),
        cop.Factor(stats.gumbel_l(), stats.t(5), 0.4, 4).survival(),
        ft.NormalMixture(ft.mixing.Gamma(2, 2), linalg.toeplitz(0.5 ** np.arange(4))).copula(),
        ft.NormalMixture(ft.mixing.Gamma(2, 2), np.eye(4) + 1, [-0.5, 0, 0.5, 0.5]).copula(),
    ],
    ids=lambda it: repr(it)[:30],
)  # fmt: skip
def test_dependent_bonds_agree_with_crude_monte_carlo(copula):
    joint = ft.Joint(copula, bond(0.02))
    crude = joint.sum_cdf(2.9, method="plain", n=300_000, seed=2)
    assert_agree(joint.sum_cdf(2.9, rtol=0.01, seed=1), crude)


def test_weak_sectors_are_found_under_a_market():
    kinds = [(2, 5, 0.4, 0.12, 3.5), (2, 4, 0.4, 0.6, 4.0)]
    bounds = nested_bounds(kinds)
    laws = {it: histogram([1, 0, 1 / stats.norm.sf(it) - 1], [0, 1, 99, 100]) for it in bounds}
    found = ft.Joint(cop.Gaussian(nested_corr(kinds)), [laws[it] for it in bounds]).sum_cdf(1350)
    assert found.method == "convolution"
    assert found.value == pytest.approx(exact.nested_tail(kinds, 5), rel=found.rel_error, abs=0)


@pytest.mark.parametrize("copula", [cop.StudentT(0.5, 4), cop.Clayton(1, 3).survival()], ids=repr)
def test_narrow_terms_of_unlike_sizes_agree_with_crude_monte_carlo(copula):
    joint, weights = ft.Joint(copula, stats.lognorm(0.001)), np.arange(1.0, copula.dim + 1)
    z = 0.998 * weights.sum()
    crude = joint.sum_cdf(z, weights, method="plain", n=300_000, seed=2)
    assert_agree(joint.sum_cdf(z, weights, rtol=0.01, seed=1), crude)


def test_more_ways_than_a_mixture_can_cover_are_reported():
    joint = ft.Joint(cop.Gaussian(linalg.toeplitz(0.1 ** np.arange(30))), bond(1e-4))
    with pytest.warns(ft.AccuracyWarning, match="too many separate ways"):
        found = joint.sum_cdf(22.5, seed=1)
    assert not found.converged and found.n < 10**5


def test_humps_that_no_route_can_follow_are_reported():
    law = ft.NormalMixture(ft.mixing.InverseGaussian(1, 2), linalg.toeplitz(0.5 ** np.arange(4)))
    with pytest.warns(ft.AccuracyWarning, match="several humps"):
        assert not ft.Joint(law.copula(), bond(1e-6)).sum_cdf(3.4, n=4096, seed=1).converged


def test_thirty_dependent_lomax_terms_have_a_beta_prime_sum():
    joint = ft.Joint(cop.Clayton(0.5, 30).survival(), stats.lomax(2))
    found = joint.sum_cdf(stats.betaprime(30, 2).ppf(1e-6), rtol=3e-3, seed=1)
    assert_log_within_error(found, np.log(1e-6))


@pytest.mark.parametrize(
    ("masses", "z"), [([0, 0, 1e-6, 1], 56), ([0, 1, 1, 0], 25), ([0, 1, 0, 1], 20)]
)
def test_a_histogram_may_end_in_empty_bins(masses, z):
    margin = masses, [0, 8, 18, 74, 100]
    found = ft.Joint(cop.Independence(3), histogram(*margin)).sum_cdf(z, seed=1)
    assert abs(found.value - exact.histogram_sum([margin] * 3, z)) <= 4 * found.stderr
