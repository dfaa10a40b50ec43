"""sum_cdf, and the book of calls."""

import numpy as np
import pytest
from scipy import integrate, linalg, stats

import fartail as ft
from fartail import copulas as cop
from support import assert_agree, assert_log_within_error, random_correlation

MARGINS = [
    stats.gamma(0.5), stats.weibull_min(2, scale=3), stats.lognorm(0.7), stats.uniform(0, 2),
    stats.pareto(2), stats.beta(2, 0.5), stats.invgamma(3), stats.fisk(3),
]  # fmt: skip


@pytest.mark.parametrize("z", [1e-250, 1e-5, 1.0, 30.0])
@pytest.mark.parametrize("shapes", [[2.0, 3.0], [0.5, 2, 3], [1.5] * 30])
def test_independent_gammas_add_up(shapes, z):
    import mpmath

    joint = ft.Joint(cop.Independence(len(shapes)), [stats.gamma(it) for it in shapes])
    truth = float(mpmath.log(mpmath.gammainc(sum(shapes), 0, z, regularized=True)))
    assert_log_within_error(joint.sum_cdf(z, rtol=0.01, seed=1), truth)


def test_comonotone_and_bounded_sums_have_closed_forms():
    assert_log_within_error(
        ft.Joint(cop.Comonotone(3), stats.expon()).sum_cdf(6e-9, [1, 2, 3]),
        np.log(1e-9),
        slack=1e-7,
    )
    cube = ft.Joint(cop.Independence(3), stats.uniform(5, 1))
    assert_log_within_error(
        cube.sum_cdf([15.001, 16.5, 17.5], seed=1), np.log([1e-9 / 6, 0.5, 47 / 48])
    )
    assert cube.sum_cdf([15, 18, np.inf]).value.tolist() == [0, 1, 1]
    assert cube.sum_cdf(11, [0, 2, 0]).value == pytest.approx(0.5)


@pytest.mark.parametrize("df", [None, 1.0, 5.0])
@pytest.mark.parametrize("seed", range(8))
def test_elliptical_sums_agree_with_their_own_draws(seed, df):
    rng = np.random.default_rng(seed)
    size = rng.choice([2, 3, 6, 12])
    corr = random_correlation(rng, size) if seed else linalg.toeplitz((-0.6) ** np.arange(size))
    copula = cop.Gaussian(corr) if df is None else cop.StudentT(corr, df)
    joint, weights = ft.Joint(copula, list(rng.choice(MARGINS, size))), rng.uniform(0.2, 2, size)
    levels = np.array([0.005, 0.5, 0.95])
    found = joint.sum_cdf(
        np.quantile(joint.rvs(60_000, seed=1) @ weights, levels), weights, rtol=5e-3, seed=2
    )
    assert np.all(
        np.abs(found.value - levels)
        < 4.5 * np.hypot(found.stderr, np.sqrt(levels * (1 - levels) / 60_000))
    )


@pytest.mark.parametrize("z", [1e-3, 1e-40, 1e-280])
@pytest.mark.parametrize(
    "copula", [cop.Gaussian(0.6), cop.Gaussian(-0.5), cop.StudentT(0.3, 2)], ids=repr
)
def test_the_far_tail_of_a_pair_lies_under_the_staircase(copula, z):
    from fartail._joint.staircase import staircase
    from fartail._joint.weighted_sum import WeightedSum

    joint = ft.Joint(copula, [stats.weibull_min(3), stats.gamma(1.5)])
    with np.errstate(all="ignore"):
        truth, error = staircase(WeightedSum(copula._model, joint._margins, np.ones(2)), z, 2e-3)
    found = joint.sum_cdf(z, seed=1)
    assert abs(found.log_value - truth) < error + 4.5 * found.rel_error < 0.01


OTHERS = [
    cop.Clayton(2), cop.Singular(0.8, 0.5), cop.MarshallOlkin(0.3, 0.8), cop.Gaussian(-1),
    cop.Clayton(3, 4), cop.Gumbel(2, 3), cop.Frank(5, 6), cop.Joe(2, 3).survival(),
    ft.NormalMixture(ft.mixing.InverseGaussian(1, 2), np.eye(3) + 1, [0.2, 0, -0.3]).copula(),
]  # fmt: skip


@pytest.mark.parametrize("copula", OTHERS, ids=lambda it: repr(it)[:30])
def test_other_copulas_agree_with_crude_monte_carlo(copula):
    joint = ft.Joint(copula, MARGINS[: copula.dim])
    z = np.quantile(joint.rvs(2000, seed=1).sum(axis=1), 0.03)
    found = joint.sum_cdf(z, rtol=0.01, seed=2)
    assert found.method in ("staircase", "shares")
    assert_agree(found, joint.sum_cdf(z, method="plain", n=50_000, seed=3))


def test_a_clayton_sum_keeps_its_accuracy_far_out():
    # There the copula is its leading part, which is homogeneous.
    joint = ft.Joint(cop.Clayton(2, 3), stats.expon())
    near, far = joint.sum_cdf(1e-8, rtol=5e-3, seed=1), joint.sum_cdf(1e-208, rtol=5e-3, seed=2)
    assert far.value * 1e200 == pytest.approx(near.value, rel=0.03)


BOOK = ft.option_book(
    [[0.09, 0.018], [0.018, 0.04]], [0.05, 0], 0.25, [110, 50], [0.75, 0.6], [100, 50]
)
FARM = ft.Joint(
    cop.Gaussian(0.4 + 0.6 * np.eye(3)), [stats.weibull_min(k, scale=8) for k in (2, 1.8, 2.4)]
)


@pytest.mark.parametrize("joint", [BOOK, FARM], ids=["book", "farm"])
def test_the_limit_formulas_are_approached(joint):
    z = [1e-2, 1e-12, 1e-150]
    truth = joint.sum_cdf(z, rtol=2e-3, seed=1).log_value
    gaps = np.abs(joint.sum_cdf(z, method="asymptotic").log_value - truth)
    assert gaps[2] < 0.02 and gaps[2] < gaps[1] < gaps[0]
    assert joint.sum_cdf(z[2], method="log-asymptotic").log_value == pytest.approx(
        truth[2], rel=0.01
    )


def test_a_calls_value_is_black_and_scholess_price():
    call = BOOK.margins[0]
    for score in (-30.0, -3.0, 0.0, 6.0):
        spot = 100 * np.exp(0.05 * 0.25 + 0.15 * score)
        price = ft.price(ft.BlackScholes(0.3), ft.European(110, 0.5, "call"), spot).value
        assert call.logcdf(price) == pytest.approx(stats.norm.logcdf(score), rel=1e-8)
    assert call.cdf(call.ppf([1e-100, 0.3])) == pytest.approx([1e-100, 0.3], rel=1e-9, abs=0)
    assert integrate.quad(call.pdf, 1, 9)[0] == pytest.approx(call.cdf(9) - call.cdf(1))
    draws = call.rvs(200_000, seed=1)
    assert (call.mean(), call.var()) == pytest.approx((draws.mean(), draws.var()), rel=0.03)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: ft.Joint(np.eye(2), stats.norm()), TypeError, "copula"),
        (lambda: ft.Joint(cop.Frank(2), stats.poisson(3)), TypeError, "margins"),
        (lambda: ft.Joint(cop.Frank(2), [stats.norm(), stats.t]), TypeError, r"margins\[1\]"),
        (lambda: ft.Joint(cop.Frank(2), stats.t(-1)), ValueError, "margins"),
        (lambda: FARM.sum_cdf(np.nan), ValueError, "z must"),
        (lambda: FARM.sum_cdf(1, [1, -1, 1]), ValueError, "weights"),
        (lambda: FARM.sf([1, 2]), ValueError, "x must"),
        (lambda: FARM.sf(1, method="esscher"), ValueError, "'auto'"),
        (lambda: FARM.sf(1, rtol=-1), ValueError, "rtol"),
        (lambda: FARM.tail_indices(), ft.AssumptionError, "power"),
        (
            lambda: ft.Joint(cop.Frank(2), stats.t(2)).sf(9, method="asymptotic"),
            ft.AssumptionError,
            "Gaussian",
        ),
        (
            lambda: ft.Joint(cop.Frank(2), stats.invgamma(2)).sum_cdf(0.1, method="log-asymptotic"),
            ft.AssumptionError,
            "slowly",
        ),
    ],
)
def test_bad_input_is_named(call, error, message):
    with pytest.raises(error, match=message):
        call()
