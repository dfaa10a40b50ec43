"""Random models and contracts: the routes agree, and prices obey parity and their bounds."""

import math

import numpy as np
import pytest
from scipy import stats

import fartail as ft
from support import assert_agree, assert_within_error, random_correlation

MARKET = {"rate": 0.04, "dividend": 0.01}
KNOCKS = ("down-and-in", "down-and-out", "up-and-in", "up-and-out")
VG = ft.VarianceGamma(0.2, 1.0, -0.2)
# A short run that misses rtol warns, but its error bar is still what is being tested.
short_runs = pytest.mark.filterwarnings("ignore::fartail.AccuracyWarning")


def random_model(rng, assets):
    sigma, theta = 10 ** rng.uniform(-1.2, -0.3, assets), rng.uniform(-0.35, 0.05, assets)
    nu, corr = 10 ** rng.uniform(-2, 0.1), random_correlation(rng, assets)
    intensity, up, down = 10 ** rng.uniform(-1, 1), rng.uniform(3, 25), rng.uniform(2, 15)
    y = rng.choice([-1, 0, 0.05, 0.5, 1, 1.3, 1.8])
    c = sigma[0] ** 2 / math.gamma(2 - y) / (down ** (y - 2) + up ** (y - 2))
    models = [
        ft.BlackScholes(sigma, corr),
        ft.VarianceGamma(sigma, nu, theta, corr),
        ft.NormalInverseGaussian(sigma, nu, theta, corr),
        ft.Merton(sigma[0], intensity, theta[0], rng.uniform(0, 0.3)),
        ft.Kou(sigma[0], intensity, rng.random(), up, down),
        ft.CGMY(c, down, up, y),
    ]
    return models[rng.integers(6 if assets == 1 else 3)]


class Draw:
    """A model, and terms from three hours to 30 years and from deep in to far out of the money."""

    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        self.assets = rng.choice([1, 1, 1, 2, 3, 5])
        self.model = random_model(rng, self.assets)
        self.maturity = 10 ** rng.uniform(-3.5, 1.48)
        deviation = 0.25 * np.sqrt(self.maturity)
        self.strike = self.assets * np.exp(rng.choice([-5, -2, -0.5, 0, 0.5, 2, 5]) * deviation)
        self.kind = rng.choice(["put", "call"])
        self.fixings = np.linspace(0, self.maturity, rng.choice([3, 5, 13]))[rng.integers(2) :]
        if rng.random() < 0.3:
            self.fixings = np.sort(rng.uniform(0, self.maturity, 4))
        self.knock = rng.choice(KNOCKS)
        distance = deviation * rng.uniform(0.1, 3)
        self.barrier = self.assets * np.exp(distance if "up" in self.knock else -distance)

    def option(self, style, kind=None, knock=None):
        terms = (self.strike, self.maturity, kind or self.kind)
        return {
            "european": ft.European(*terms),
            "digital": ft.Digital(*terms),
            "asian": ft.Asian(*terms, self.fixings),
            "geometric": ft.Asian(*terms, self.fixings, average="geometric"),
            "lookback": ft.Lookback(*terms, self.fixings),
            "barrier": ft.Barrier(*terms, self.fixings, self.barrier, knock or self.knock),
        }[style]

    def price(self, *terms, method="auto"):
        """The estimate; None if its own error bar is in doubt."""
        n = 2**13 if method == "auto" else 50_000
        found = ft.price(
            self.model, self.option(*terms), **MARKET, method=method, n=n, seed=self.rng
        )
        assert found.value >= 0
        return found if found.converged and found.rel_error < 0.1 else None


def combination(*terms):
    """A sum of multiples of estimates, and 4.5 of its standard errors."""
    value = sum(factor * estimate.value for factor, estimate in terms)
    rounding = 1e-13 * max(estimate.value for _, estimate in terms)
    return value, 4.5 * math.hypot(*(estimate.stderr for _, estimate in terms)) + rounding


@short_runs
@pytest.mark.parametrize(
    "style", ["european", "digital", "asian", "geometric", "lookback", "barrier"]
)
def test_routes_agree_within_their_errors(style):
    compared = 0
    for seed in range(50):
        draw = Draw([seed, len(style), ord(style[0])])
        auto = draw.price(style)
        for method in ("esscher", "plain") if auto else ():
            if other := draw.price(style, method=method):
                gap = (
                    0
                    if other.log_value == auto.log_value
                    else np.expm1(auto.log_value - other.log_value)
                )
                assert abs(gap) <= 4.5 * math.hypot(auto.rel_error, other.rel_error), (seed, method)
                compared += 1
    assert compared > 60


@short_runs
@pytest.mark.parametrize("seed", range(60))
def test_parity_and_no_arbitrage_bounds(seed):
    draw = Draw(seed)
    discount = np.exp(-0.04 * draw.maturity)
    prices = {
        (style, kind): draw.price(style, kind)
        for style in ("european", "digital", "asian", "geometric", "lookback")
        for kind in ("put", "call")
    }
    knocks = [draw.price("barrier", "put", knock) for knock in KNOCKS if knock[0] == draw.knock[0]]
    european = prices["european", "put"]
    claims = [
        ([(1, european), (-1, knocks[0]), (-1, knocks[1])], 0, 0),
        ([(1, prices["digital", "put"]), (1, prices["digital", "call"])], discount, discount),
        ([(1, prices["geometric", "put"]), (-1, prices["asian", "put"])], 0, np.inf),
        ([(1, prices["lookback", "put"]), (-1, prices["geometric", "put"])], 0, np.inf),
        ([(1, prices["lookback", "call"]), (-1, prices["asian", "call"])], 0, np.inf),
        ([(1, prices["asian", "call"]), (-1, prices["geometric", "call"])], 0, np.inf),
    ]
    for style, times in (("european", draw.maturity), ("asian", draw.fixings)):
        forward = discount * draw.assets * np.mean(np.exp(0.03 * times))
        parity = forward - discount * draw.strike
        put, call = prices[style, "put"], prices[style, "call"]
        claims += [
            ([(1, call), (-1, put)], parity, parity),
            ([(1, call)], parity, forward),
            ([(1, put)], -parity, discount * draw.strike),
        ]
    testable = [claim for claim in claims if all(estimate for _, estimate in claim[0])]
    assert len(testable) >= 3
    for terms, low, high in testable:
        value, error = combination(*terms)
        assert low - error <= value <= high + error, terms


@pytest.mark.parametrize(
    ("model", "option", "route"),
    [
        (VG, ft.Digital(1, 1, "put"), "fourier"),
        (VG, ft.Asian(1, 1, "put", [0, 1]), "fourier"),
        (VG, ft.Barrier(0.5, 1, "put", 12, 0.6, "down-and-in"), "fourier"),
        (VG, ft.Barrier(0.5, 1, "put", 12, 0.6, "down-and-out"), "exact"),
        (VG, ft.Barrier(1, 1, "put", [0, 1], 1.0, "up-and-out"), "exact"),
        (ft.BlackScholes([0.2] * 3), ft.Lookback(1, 1, "put", 4, [0, 1, 0]), "recursion"),
        (ft.BlackScholes([0.2] * 5), ft.European(2, 1, "put", [1, 0, 0, 1, 0]), "cubature"),
        (ft.BlackScholes([0.2] * 2, -0.8), ft.European(2, 1, "call", [1.5, 0.5]), "cubature"),
        (ft.BlackScholes([0.2] * 5, 0.5), ft.European(7, 1, "call"), "conditional"),
        (ft.BlackScholes([0.2] * 150, 0.5), ft.European(150, 1, "put"), "conditional"),
        (
            ft.BlackScholes([0.2] * 2),
            ft.Barrier(2, 1, "call", 4, 1.8, "down-and-out"),
            "control",
        ),
        (ft.BlackScholes([0.6] * 4), ft.European(25, 1, "call"), "control"),
        (ft.BlackScholes([0.2] * 3, 0.5), ft.Lookback(3, 1, "put", 6), "control"),
        (ft.BlackScholes([0.2] * 9, 0.5), ft.Asian(9, 1, "put", 50), "control"),
        (ft.BlackScholes([0.2] * 2, -1.0), ft.Lookback(2, 1, "put", 6), "esscher"),
    ],
)
def test_the_route_taken(model, option, route):
    found = ft.price(model, option, rtol=0.004, seed=1)
    assert found.method == route
    assert_agree(found, ft.price(model, option, method="esscher", n=50_000, seed=2))


def test_a_basket_barrier_whose_clock_barely_moves():
    model = ft.VarianceGamma([0.2, 0.3], 1.0, -0.2, corr=0.5)
    option = ft.Barrier(1.9, 0.002, "call", 12, 2.1, "up-and-out")
    assert_agree(ft.price(model, option, seed=1), ft.price(model, option, method="plain", seed=2))


@pytest.mark.parametrize("rtol", [1e-3, 2e-4, 1e-5])
def test_the_recursions_bound_holds_where_two_grids_agree_by_accident(rtol):
    found = ft.price(VG, ft.Barrier(0.5, 1.0, "put", 50, 0.3, "down-and-in"), rtol=rtol)
    assert_within_error(found, 0.0015888698934019, sigmas=1)


def test_a_recursion_that_cannot_meet_rtol_hands_over_to_simulation():
    # No grid spans jumps of this size.
    model, call = ft.Kou(0.2, 0.1, 0.5, 10, 0.01), ft.Barrier(1, 1, "call", 12, 0.9, "down-and-out")
    assert ft.price(model, call, rtol=0.05, seed=1).method == "esscher"


def test_a_barrier_that_ends_early_pays_at_maturity():
    # Out at t = 1/2 and exercised at t = 1: bivariate normal probabilities under two measures.
    def chance(drift):
        bounds = [
            (drift * t - np.log(level)) / (0.3 * t**0.5) for level, t in ((0.9, 0.5), (1.1, 1))
        ]
        return stats.multivariate_normal.cdf(
            bounds, cov=[[1, 0.5**0.5], [0.5**0.5, 1]], abseps=1e-9
        )

    option = ft.Barrier(1.1, 1.0, "call", [0.5], 0.9, "down-and-out")
    found = ft.price(ft.BlackScholes(0.3), option, rtol=1e-6)
    assert found.value == pytest.approx(chance(0.045) - 1.1 * chance(-0.045), rel=2e-6)


def test_a_digital_struck_where_the_density_is_infinite():
    symmetric = ft.VarianceGamma(0.5, 1.0, -0.125)  # no drift, so the singular point is the spot
    found = ft.price(symmetric, ft.Digital(1.0, 0.02, "put"), rtol=1e-8)
    truth = stats.gamma(1.02).expect(lambda g: (stats.norm.cdf(0.25 * g**0.5) - 0.5) * 0.02 / g)
    assert found.value == pytest.approx(0.5 + truth, rel=1e-8)


def test_the_conditional_route_covers_the_truth_and_reports_its_gain():
    model = ft.VarianceGamma([0.2, 0.3, 0.25, 0.15], 0.5, -0.2, corr=0.4)
    option = ft.European(3.2, 1.0, "put")
    truth = ft.price(model, option, n=2**20, seed=1000)
    runs = [ft.price(model, option, seed=seed) for seed in range(300)]
    assert np.mean([run.ci()[0] <= truth.value <= run.ci()[1] for run in runs]) >= 0.92
    plain = ft.price(model, option, method="plain", n=2**20, seed=1)
    assert truth.variance_ratio == pytest.approx((plain.stderr / truth.stderr) ** 2, rel=0.3)


def test_a_basket_digital_struck_beside_the_peak_keeps_parity():
    model = ft.VarianceGamma([0.25, 0.01], 0.3, [-0.175, -0.007], -0.047741754044666726)
    options = (ft.Digital(1490.8046932406128, 1 / 252, kind) for kind in ("put", "call"))
    put, call = (
        ft.price(model, it, [525.782964672, 964.523968137], 0.03, seed=1) for it in options
    )
    assert put.value + call.value == pytest.approx(
        np.exp(-0.03 / 252), abs=4.5 * (put.stderr + call.stderr)
    )
