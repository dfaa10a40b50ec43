"""A margin whose own tail underflows, or loses its digits, is extended or refused."""

import mpmath as mp
import numpy as np
import pytest
from scipy import special, stats

import fartail as ft

UPPER = {
    "pareto": (stats.pareto(2.5), lambda x: x**-2.5, [1e5, 1e86, 1e90, 1e125, 1e300]),
    "steep pareto": (stats.pareto(30), lambda x: x**-30, [3, 1e10, 1e100]),
    "fisk": (stats.fisk(3), lambda x: 1 / (1 + x**3), [1e3, 1e5, 1e7, 1e200]),
    "burr": (stats.burr(2, 3), lambda x: -mp.expm1(-3 * mp.log1p(x**-2)), [1e4, 1e8, 1e250]),
    "t": (stats.t(3), lambda x: mp.betainc(1.5, 0.5, 0, 3 / (3 + x * x), True) / 2, [1e3, 1e200]),
    "invgamma": (stats.invgamma(3), lambda x: mp.gammainc(3, 0, 1 / x, True), [1e4, 1e250]),
    "laplace": (stats.laplace(), lambda x: mp.exp(-x) / 2, [20, 720, 5000]),
    "gamma": (stats.gamma(2.5), lambda x: mp.gammainc(2.5, x, mp.inf, True), [30, 730, 1e4]),
    "normal": (stats.norm(), lambda x: mp.ncdf(-x), [6, 37.9, 1e3]),
    "beta": (stats.beta(2, 3), lambda x: mp.betainc(3, 2, 0, 1 - x, True), [0.999, 1 - 1e-12]),
}
LOWER = {
    "gamma": (stats.gamma(4), lambda x: mp.gammainc(4, 0, x, True), [1e-3, 1e-79, 1e-300]),
    "weibull": (stats.weibull_min(3), lambda x: -mp.expm1(-(x**3)), [1e-4, 1e-105, 1e-290]),
    "beta": (stats.beta(5, 2), lambda x: mp.betainc(5, 2, 0, x, True), [1e-2, 1e-200]),
    "invgamma": (stats.invgamma(3), lambda x: mp.gammainc(3, 1 / x, mp.inf, True), [0.02, 1e-4]),
}


@pytest.mark.parametrize(
    ("side", "name"), [*(("sf", it) for it in UPPER), *(("cdf", it) for it in LOWER)]
)
def test_a_scipy_tail_is_right_at_any_depth(side, name):
    law, tail, points = (UPPER if side == "sf" else LOWER)[name]
    x = np.c_[points, np.full(len(points), -np.inf if side == "sf" else np.inf)]
    found = getattr(ft.Joint(ft.copulas.Independence(), law), side)(x).log_value
    assert found == pytest.approx([float(mp.log(tail(mp.mpf(it)))) for it in points], rel=1e-8)


class WithoutLogs:
    cdf, pdf, ppf = stats.norm().cdf, stats.norm().pdf, stats.norm().ppf


def test_any_object_with_the_methods_serves_until_it_gives_out():
    joint = ft.Joint(ft.copulas.Independence(), WithoutLogs())
    assert joint.sf(20).log_value == pytest.approx(2 * stats.norm.logsf(20), rel=1e-10)
    with pytest.raises(ValueError, match="margins underflows at 50"):
        joint.sf(50)


@pytest.mark.parametrize(
    "law",
    [
        stats.pareto(3),
        stats.lomax(3, scale=1e6),
        stats.burr12(1.5, 2),
        stats.invweibull(3),
        stats.genpareto(1 / 3),
        stats.f(4, 6),
        stats.betaprime(2, 3),
        ft.GeneralizedHyperbolic(-1.5, 0, 0, 1),
    ],
)
def test_the_tail_index_is_found(law):
    assert ft.Joint(ft.copulas.Independence(), law).tail_indices() == pytest.approx(
        [3, 6], rel=1e-6
    )


def test_hill_estimates_the_index_of_each_order_statistic():
    joint = ft.Joint(ft.copulas.Gaussian(0.6), stats.pareto(2))
    draws = np.sort(joint.rvs(400_000, seed=1), axis=1)
    found = [ft.empirical.hill(draws[:, -k], 2000) for k in (1, 2)]
    assert found == pytest.approx(joint.tail_indices(), rel=0.08)


def test_a_law_is_never_called_from_two_threads_at_once():
    class Unsafe(WithoutLogs):
        inside = most = 0

        def ppf(self, p):
            self.inside += 1
            self.most = max(self.most, self.inside)
            found = special.ndtr(special.ndtri(p)) ** 2  # these release the GIL
            self.inside -= 1
            return found

    law = Unsafe()
    ft.Joint(ft.copulas.Independence(), law).sum_cdf(1, method="plain", n=400_000, threads=4)
    assert law.most == 1


class SearchedQuantiles:
    """A normal law whose `ppf` stops where its cdf has rounded to 0 or 1."""

    cdf, logpdf = stats.norm().cdf, stats.norm().logpdf

    def ppf(self, p):
        return np.clip(special.ndtri(p), -38.5, 8.3)


def test_the_support_does_not_end_where_ppf_gives_out():
    found = ft.Joint(ft.copulas.Independence(), SearchedQuantiles()).sf([12, -np.inf])
    assert found.log_value == pytest.approx(stats.norm.logsf(12), rel=1e-9)


@pytest.mark.skipif(not hasattr(stats, "Mixture"), reason="scipy has no Mixture")
def test_a_scipy_mixture_has_its_whole_support():
    law = stats.Mixture([stats.Normal(), stats.Normal(mu=0, sigma=3)], weights=[0.9, 0.1])
    found = ft.Joint(ft.copulas.Independence(), law).sf([31, -np.inf])
    assert found.value == pytest.approx(2.489967123215156e-26, rel=1e-6, abs=0)  # by mpmath


def test_a_quartile_may_lie_next_to_the_end():
    found = ft.Joint(ft.copulas.Independence(), stats.beta(2, 0.08)).sum_cdf(1.5, seed=1)
    assert found.value == pytest.approx(0.0365057, abs=1e-6 + 4.5 * found.stderr)  # by quadrature
    far = ft.Joint(ft.copulas.Independence(), stats.uniform(1e9, 1)).sf([1e9 + 1 - 2**-22, 0])
    assert far.value == pytest.approx(2**-22, rel=1e-6)


@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize(
    "masses", [[2e-12, 0, 1e-12, 1], [0, 0, 1e-12, 1], [1e-20, 0, 0, 1], [1e-9, 1e-13, 0, 1]]
)
def test_a_far_tail_may_have_gaps(masses, side):
    edges, x = np.array([0, 8, 18, 74, 100.0]), np.array([5, 12, 50.0])
    truth = np.interp(x, edges, np.cumsum([0, *masses])) / sum(masses)
    if side < 0:
        law = stats.rv_histogram((masses, edges), density=False)()
        found = ft.Joint(ft.copulas.Independence(2), law).cdf(np.c_[x, np.full(3, np.inf)])
    else:  # scipy takes this tail as 1 - cdf
        law = stats.rv_histogram((masses[::-1], -edges[::-1]), density=False)()
        found = ft.Joint(ft.copulas.Independence(2), law).sf(-np.c_[x, np.full(3, np.inf)])
    np.testing.assert_allclose(found.value, truth, rtol=1e-7)


def test_a_narrow_hump_far_out_is_not_lost():
    masses, edges = [1e-14, 1e-10, 1e-14, 1], [0, 30, 30.01, 90, 100]
    law = stats.rv_histogram((masses, edges), density=False)()
    assert ft.Joint(ft.copulas.Independence(2), law).cdf([60, np.inf]).value == pytest.approx(
        1e-10 + 1e-14 * (1 + 29.99 / 59.99), rel=1e-7, abs=0
    )
