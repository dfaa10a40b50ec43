"""The core's numerical methods, as the Python side calls them."""

import itertools
import math
import pickle

import mpmath as mp
import numpy as np
import pytest
from scipy import special, stats

import fartail as ft
from fartail._numerics.curves import Interpolant
from fartail._numerics.logs import log_at_least
from fartail._numerics.quadrature import log_integrals


def test_a_batch_of_integrals_holds_far_below_the_least_double():
    rates = np.geomspace(1e-3, 1e6, 1500)
    found = log_integrals(lambda rows, x: -1e4 - rates[rows] * x, [np.zeros(1500), 1.0])
    assert found == pytest.approx(np.log(-np.expm1(-rates) / rates) - 1e4, abs=1e-10)


def test_an_integral_finds_a_jump_beside_an_edge():
    jumps = np.array([1e-9, 0.3, 1 - 1e-6])
    found = log_integrals(lambda rows, x: np.where(x < jumps[rows], 0, -np.inf), [0 * jumps, 1])
    assert found == pytest.approx(np.log(jumps), abs=1e-9)


def test_parts_add_up_and_an_empty_range_has_no_mass():
    found = log_integrals(lambda _, x: x, [[0, 1, 5, 5], [1, 3, 5, 4]], parts=2)
    assert found == pytest.approx([math.log(math.expm1(3)), -np.inf], abs=1e-14)


def test_an_integral_that_cannot_converge_warns():
    with pytest.warns(ft.AccuracyWarning, match="did not converge"):
        log_integrals(lambda _, x: np.sin(1e9 * x), [0, 1])


def test_an_interpolant_follows_a_kink_inverts_and_goes_on_straight():
    def function(x):
        return np.sinh(x) + np.maximum(x - 0.3, 0)

    table = pickle.loads(pickle.dumps(Interpolant.of(function, np.array([-2.0, 0, 3]), 1e-11)))
    x = np.linspace(-2, 3, 1001)
    assert table.value(x) == pytest.approx(function(x), abs=1e-7)  # the kink passes for noise
    assert table.inverse(function(x)) == pytest.approx(x, abs=1e-7)
    far = np.array([-12.0, 13.0])
    straight = function(np.array([-2.0, 3.0])) + 10 * np.array([-np.cosh(2), np.cosh(3) + 1])
    assert table.value(far) == pytest.approx(straight, rel=1e-9)
    assert table.inverse(straight) == pytest.approx(far, rel=1e-9)


@pytest.mark.parametrize("k", range(1, 6))
def test_the_count_of_independent_events_matches_enumeration(k):
    choices = [0.0, -1e-30, -1e-9, -0.7, -30.0, -1e4, -1e12, -np.inf]
    hits = np.random.default_rng(k).choice(choices, (5, 7, 19))
    with np.errstate(divide="ignore"):
        misses = np.log(-np.expm1(hits))
        outcomes = [it for it in itertools.product([0, 1], repeat=5) if sum(it) >= k]
        terms = [np.where(np.reshape(it, (5, 1, 1)), hits, misses).sum(axis=0) for it in outcomes]
        truth = special.logsumexp(terms, axis=0)
    assert log_at_least(hits, k) == pytest.approx(truth, rel=1e-14, abs=2e-14)


@pytest.mark.parametrize("rho", [-0.9, 0.3, 0.9])
@pytest.mark.parametrize("u", [(0.3, 0.6), (1e-3, 0.9), (1e-30, 1e-20)])
def test_the_bivariate_normal_matches_a_precise_integral(rho, u):
    a, b = stats.norm.ppf(u)
    with mp.workdps(30):

        def integrand(x):
            return mp.npdf(x) * mp.ncdf((b - rho * x) / mp.sqrt(1 - mp.mpf(rho) ** 2))

        edges = a - np.r_[np.geomspace(16, 1e-3, 15), 0]
        truth = float(mp.log(mp.quad(lambda x: integrand(x) / integrand(a), edges) * integrand(a)))
    copula = ft.copulas.Gaussian(rho)
    assert copula.logcdf(u) == pytest.approx(truth, rel=1e-13, abs=1e-13)
    assert copula.cdf(u) == pytest.approx(math.exp(truth), rel=1e-11, abs=0)


@pytest.mark.parametrize("variance", [1e-10, 1e-4, 0.2, 50.0])
def test_the_value_of_a_call_keeps_its_digits_out_of_the_money(variance):
    levels = [1e-250, 1e-40, 1e-3, 0.5, 0.999]
    found = ft.CallValue(variance, 0.0, 1.0, strike=1.0, maturity=2.0).ppf(levels)
    with mp.workdps(60):
        s = mp.sqrt(variance)
        for value, z in zip(found, stats.norm.ppf(levels), strict=True):
            truth = mp.exp(s * z) * mp.ncdf(z + s / 2) - mp.ncdf(z - s / 2)
            assert value == pytest.approx(float(truth), rel=1e-9 if s < 1e-3 else 2e-11, abs=1e-307)


def test_a_result_without_samples_is_held_to_rtol():
    joint = ft.Joint(ft.copulas.Clayton(2), stats.norm())
    with pytest.warns(ft.AccuracyWarning, match="above rtol = 1e-14"):
        assert not joint.cdf(-3.0, rtol=1e-14).converged
    assert joint.cdf(-3.0, rtol=1e-6).converged


def test_a_mixture_copula_builds_its_mirror_image_once():
    model = ft.NormalMixture(ft.mixing.Gamma(2, 2), np.eye(2), [0.1, -0.2]).copula()._model
    assert model.flipped() is model.flipped()
