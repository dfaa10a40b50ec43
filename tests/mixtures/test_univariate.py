"""One table of laws drives the same checks for all of them."""

import mpmath
import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import fartail as ft
from support import assert_interruptible

GH = ft.GeneralizedHyperbolic
HESTON = ft.mixing.IntegratedCIR(0.04, 2.0, 0.04, 0.5, 1.0)
HYPERBOLIC = {
    "general": GH(1.3, 2.0, -0.7, 0.8, 0.3),
    "daily nig": GH(-0.5, 60.0, -8.0, 0.008, 0.001),
    "order zero": GH(0.0, 1.0, 0.3, 1e-12),
    "large order": GH(180.0, 2.0, 0.5, 0.01),
    "nearly gaussian": GH(-0.5, 200.0, 120.0, 100.0),
    "vg": GH(1.7, 3.0, 1.0, 0.0, -0.2),
    "vg with a log pole": GH(0.5, 3.0, 1.0, 0.0),
    "vg with a pole": GH(0.1, 5.0, -1.0, 0.0),
    "t": GH(-1.5, 0.0, 0.0, 2.0, 0.5),
    "cauchy": GH(-0.5, 0.0, 0.0, 1.0),
    "t of many degrees": GH(-5e4, 0.0, 0.0, 300.0),
    "skew t": GH(-2.5, 0.75, 0.75, 1.5, -0.5),
    "left skew t": GH(-40.0, 3.0, -3.0, 9.0),
    "nearly skew t": GH(-1.2, 1.0, 0.999999, 1.0),
    "tiny scale": GH(2.0, 3e12, 1e12, 1e-12),
}
SUMS = {
    "unequal rates": ft.convolve(GH(-0.5, 2.0, 0.5, 1.0, 0.1), GH(1.0, 3.0, -1.0, 0.5, -0.4)),
    "equal rates": ft.convolve(GH(1.0, 2.0, 0.5, 1.0), GH(2.5, 2.0, 0.5, 0.3)),
    "equal rates, one light": ft.convolve(GH(-1.5, 2.0, 0.5, 1.0), GH(0.7, 2.0, 0.5, 0.3)),
    "two poles": ft.convolve(GH(0.15, 2.0, 0.5, 0.0), GH(0.2, 3.0, -1.0, 0.0)),
    "power and exponential": ft.convolve(GH(-2.5, 0.75, 0.75, 1.5), GH(1.0, 3.0, 0.0, 0.5)),
    "two powers": ft.convolve(GH(-1.5, 0.0, 0.0, 2.0), GH(-2.5, 0.0, 0.0, 1.0, 4.0)),
}
LAWS = (
    HYPERBOLIC
    | SUMS
    | {
        "gaussian": ft.UnivariateMixture(ft.mixing.Constant(2.0), 3.0, 0.5, -1.0),
        "heston": ft.UnivariateMixture(HESTON, 1.0, -0.5, 0.02),
    }
)
each_law = pytest.mark.parametrize("law", LAWS.values(), ids=LAWS)
LEVELS = np.concatenate([np.geomspace(1e-300, 0.4, 400), 1 - np.geomspace(0.3, 1.2e-16, 100)])


@each_law
def test_quantiles_round_trip_in_both_tails(law):
    for quantile, own, other in ((law.ppf, law.cdf, law.sf), (law.isf, law.sf, law.cdf)):
        x = quantile(LEVELS)
        np.testing.assert_allclose(own(x), LEVELS, rtol=1e-9)
        np.testing.assert_allclose(other(x), 1 - LEVELS, rtol=1e-9)


@each_law
def test_the_cdf_rises_and_adds_to_one_with_the_sf(law):
    far = np.geomspace(1e-3, 1e200, 25) if law is not LAWS["heston"] else np.array([1, 200, 1e200])
    x = np.sort(np.concatenate([law.ppf(LEVELS), law.isf(LEVELS), far, -far, [-np.inf, np.inf]]))
    cdf, sf, logcdf, logsf = law.cdf(x), law.sf(x), law.logcdf(x), law.logsf(x)
    assert np.all(np.diff(cdf) >= -1e-13 * cdf[1:])
    assert np.all(logcdf[:-1] <= logcdf[1:] * (1 - 1e-12))
    assert np.all(logsf[1:] <= logsf[:-1] * (1 - 1e-12))
    np.testing.assert_allclose(cdf + sf, 1, rtol=3e-16)
    np.testing.assert_allclose(np.exp([logcdf, logsf]), [cdf, sf], rtol=1e-12, atol=1e-305)
    assert (cdf[0], cdf[-1]) == (0, 1)


@each_law
def test_the_density_integrates_to_the_cdf(law):
    for quantile, tail in ((law.ppf, law.logcdf), (law.isf, law.logsf)):
        for p in (1e-100, 1e-5, 0.05):
            low, high = np.sort(quantile([p, 2 * p]))
            mass = integrate.fixed_quad(
                lambda x, p=p: np.exp(law.logpdf(x) - np.log(p)), low, high, n=30
            )[0]
            assert mass == pytest.approx(1, rel=1e-8)
        # Past the table's end the tail is integrated, and must join on smoothly.
        x = quantile(1e-300)
        x = x + (x - quantile(1e-200)) * np.linspace(0, 0.4, 4)
        slopes = np.exp(law.logpdf(x) - tail(x)) * abs(x[1] - x[0])
        np.testing.assert_allclose(-np.diff(tail(x)), (slopes[1:] + slopes[:-1]) / 2, rtol=0.01)


@each_law
def test_draws_follow_the_cdf_and_the_moments(law):
    draws = law.rvs(100_000, seed=1)
    assert stats.kstest(draws, law.cdf).pvalue > 1e-4
    u = 0.1 / (law.ppf(0.9) - law.ppf(0.1))
    if np.isfinite(law.log_mgf([-30 * u, 30 * u])).all():
        assert abs(draws.mean() - law.mean()) < 4.5 * law.std() / np.sqrt(draws.size)
        assert draws.var() == pytest.approx(law.var(), rel=0.1)
        growth = np.exp(u * draws - law.log_mgf(u))
        assert abs(growth.mean() - 1) < 4.5 * stats.sem(growth)


@pytest.mark.parametrize(
    "law", [HYPERBOLIC["general"], SUMS["unequal rates"], LAWS["gaussian"]], ids=type
)
def test_an_affine_map_moves_the_quantiles(law):
    np.testing.assert_allclose(
        law.affine(-2.5, 1).isf(LEVELS), 1 - 2.5 * law.ppf(LEVELS), rtol=1e-9
    )


@pytest.mark.parametrize("name", [*HYPERBOLIC, *SUMS])
def test_the_asymptotic_formulas_approach_the_truth_and_invert(name):
    law = LAWS[name]
    for side, tail, quantile in ((-1, law.logcdf, law.ppf), (1, law.logsf, law.isf)):
        # The formulas hold beyond alpha delta^2 and, for a t law, df delta.
        start = {"nearly gaussian": 1e3, "t of many degrees": 1e3}.get(name, abs(quantile(1e-30)))
        distances = start * np.array([1e3, 1e6])
        gaps = np.abs(tail(side * distances, "asymptotic") - tail(side * distances))
        assert gaps[1] < max(gaps[0] / 50, 1e-6, 1e-13 * abs(tail(side * distances[1])))
        assert gaps[1] < 0.01
        if name in ("general", "vg", "t", "skew t") or name in SUMS:
            assert tail(quantile(1e-50, "asymptotic"), "asymptotic") == pytest.approx(np.log(1e-50))


def test_a_tail_of_order_zero_gains_a_logarithm():
    law = ft.convolve(GH(0.0, 2.0, 0.5, 1.0), GH(1.0, 2.0, 0.5, 0.3))
    gaps = [abs(law.logsf(x, "asymptotic") - law.logsf(x)) for x in (1e3, 1e9)]
    assert gaps[1] < min(gaps[0], 0.05)


@pytest.mark.parametrize("lam", [-80.3, -2.0, -1e-9, 0.3, 0.5, 0.5 + 1e-6, 1.45, 7.0, 180.2])
@pytest.mark.parametrize("delta", [1e-60, 1e-11, 1e-9, 0.02, 3.0, 1e5, 1e9])
def test_the_density_matches_mpmaths_bessel_functions(lam, delta):
    x = np.array([0.0, 1e-30, 0.4, -30.0]) * max(1, delta**0.5)
    with mpmath.workdps(40):
        order, r = mpmath.mpf(lam), [mpmath.hypot(delta, it) for it in x]
        norm = mpmath.sqrt(2 * mpmath.pi) * delta**order * mpmath.besselk(order, delta)
        truth = [
            float(mpmath.log(it ** (order - 0.5) * mpmath.besselk(order - 0.5, it) / norm))
            for it in r
        ]
    tolerance = 1e-13 + 2e-15 * abs(lam) * (1 + np.log1p(abs(lam)) + abs(np.log(delta)))
    np.testing.assert_allclose(
        GH(lam, 1.0, 0.0, delta).logpdf(x), truth, rtol=1e-14, atol=tolerance
    )


@pytest.mark.parametrize(
    "pair",
    [
        (GH(-0.5, 2, 1, 1.0), GH(-0.5, 2, 1, 0.5, 1)),
        (GH(0.5, 2, 1, 1.0), GH(-0.5, 2, 1, 0.5)),
        (GH(1.2, 2, 1, 0.0), GH(-1.2, 2, 1, 0.5)),
        (GH(0.1, 2, 1, 0.0), GH(0.3, 2, 1, 0.0)),
        (GH(-0.5, 0, 0, 1.0), GH(-0.5, 0, 0, 3.0)),
        (GH(-0.5, 200, 120, 100.0), GH(-0.5, 200, 120, 0.01)),
    ],
)
def test_numerical_sums_match_the_closed_forms(pair):
    exact = ft.convolve(*pair)
    assert isinstance(exact, GH)
    x = exact.ppf(LEVELS[::10])
    np.testing.assert_allclose(
        ft.Convolution(*pair).logcdf(x), exact.logcdf(x), rtol=1e-9, atol=1e-9
    )


def test_divergent_moments():
    assert np.isnan(HYPERBOLIC["cauchy"].mean())
    assert (GH(-0.8, 0, 0, 1, 2).mean(), GH(-0.8, 0, 0, 1).var()) == (2, np.inf)
    assert GH(-0.8, 1, -1, 1).mean() == -np.inf


def test_scipy_laws_convert_both_ways_and_shapes_and_labels_are_kept():
    for frozen in (
        stats.t(4, 1, scale=2),
        stats.genhyperbolic(1.5, b=-1, a=3, loc=2),
        stats.norminvgauss(2, 1),
    ):
        law = GH.from_scipy(frozen)
        np.testing.assert_allclose(law.cdf([-1, 2.5]), frozen.cdf([-1, 2.5]), rtol=1e-7)
        np.testing.assert_allclose(law.to_scipy().pdf([-1, 2.5]), frozen.pdf([-1, 2.5]), rtol=1e-12)
    assert isinstance(law.cdf(0), float)
    assert law.rvs((2, 3), seed=1).shape == law.sf(np.ones((2, 3), dtype=int)).shape == (2, 3)
    assert law.ppf(pd.Series({"median": 0.5})).index.tolist() == ["median"]


def test_ctrl_c_stops_a_long_evaluation():
    assert_interruptible(lambda: SUMS["two poles"].logpdf(np.ones(10**6)))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: GH(1, np.nan, 0, 1), "alpha must be finite"),
        (lambda: GH(1, 2, 0, -1), "delta must be non-negative"),
        (lambda: LAWS["vg"].cdf([0, np.nan]), "x must not be nan"),
        (lambda: LAWS["vg"].ppf(1.5), r"p must lie in \[0, 1\]"),
        (lambda: LAWS["vg"].cdf(0, method="plain"), "method must be one of"),
        (lambda: LAWS["vg"].cdf(1, method="asymptotic"), "needs a point in its tail"),
        (lambda: LAWS["vg"].isf(0.9, "asymptotic"), "smaller p"),
        (lambda: LAWS["heston"].sf(3, method="asymptotic"), "does not apply"),
        (lambda: LAWS["vg"].to_scipy(), "delta is 0"),
        (lambda: LAWS["vg"].affine(0), "scale must not be 0"),
        (lambda: LAWS["vg"].rvs(10**14), "size is too large"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_narrow_law_far_from_its_location_is_normal():
    law = ft.GeneralizedHyperbolic(1, 2, 0.5, 1e15)
    assert law.cdf(law.mean() - 2 * law.std()) == pytest.approx(0.02275013, rel=1e-5)
