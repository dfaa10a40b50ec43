"""Estimates stand where numbers do, and laws where frozen scipy laws do."""

import math

import numpy as np
import pytest
from scipy import stats

import fartail as ft


def estimate(value, rel_error=0.01):
    return ft.Estimate(value, math.log(value), value * rel_error, rel_error, 9, 1, "plain", 1, True)


def test_an_estimate_formats_rounds_and_compares():
    found = estimate(3.14159)
    assert (f"{found:.2f}", round(found, 2), np.asarray(found)) == ("3.14", 3.14, 3.14159)
    assert (int(found), found // 1, +found, 1**found) == (3, 3, found, 1)
    assert 3 < found <= 4
    assert max(estimate(2), found) is found


def test_a_constant_carries_the_error_along():
    found = estimate(2.0)
    assert ((found * 1e6).value, (1e6 * found).stderr) == pytest.approx((2e6, 2e4))
    assert ((found / 2).stderr, (found / 2).log_value) == pytest.approx((0.01, 0))
    assert ((1 - found).value, (1 - found).rel_error) == pytest.approx((-1, 0.02))


def test_an_estimate_below_the_least_double_keeps_its_size():
    tiny = ft.Estimate(0.0, -1000.0, 0.0, 0.01, 9, 1, "plain", 1, True)
    assert f"{tiny:.3e}" == "5.076e-435"
    assert (tiny * 1e300).value == pytest.approx(5.076e-135, rel=1e-4, abs=0)
    assert tiny > 0


def test_an_estimate_is_accepted_as_an_argument():
    book = ft.Portfolio(ft.NormalMixture(ft.mixing.Gamma(2, 2), np.eye(2)))
    level = book.ppf(0.01, seed=1)
    assert book.cdf(level, seed=1) == book.cdf(level.value, seed=1)


@pytest.mark.parametrize(
    ("law", "peer"),
    [
        (ft.mixing.Gamma(2, 4), stats.gamma(2, scale=0.25)),
        (ft.GeneralizedHyperbolic(-2.5, 0, 0, math.sqrt(5)), stats.t(5)),
        (ft.UnivariateMixture(ft.mixing.Constant(1), 1, 0, 2), stats.norm(2)),
    ],
)
def test_a_law_answers_as_scipy_does(law, peer):
    assert (law.median(), law.std()) == pytest.approx((peer.median(), peer.std()), abs=1e-10)
    assert law.interval(0.9) == pytest.approx(peer.interval(0.9))
    assert law.support() == peer.support()
    assert law.rvs(3, random_state=5).tolist() == law.rvs(3, seed=5).tolist()
