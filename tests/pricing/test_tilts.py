import numpy as np
import pytest
from scipy import optimize, special

import fartail as ft
from support import random_correlation


def dual_objective(model, times, terms, strike, q):
    """The log of the bound on the weighted payoff of the put, for multipliers q > 0."""
    tilt = -np.cumsum(q[::-1], axis=0)[::-1]
    action = np.diff(times, prepend=0) @ model.cumulant(tilt)
    total = 1 + q.sum()
    return total * np.log(strike / total) + special.rel_entr(q, terms).sum() + action


@pytest.mark.parametrize("seed", range(60))
def test_no_nearby_tilt_bounds_the_put_better(seed):
    rng = np.random.default_rng(seed)
    assets, steps = rng.integers(1, 6), rng.integers(2, 30)
    sigma, corr = rng.uniform(0.05, 0.6, assets), random_correlation(rng, assets)
    clock = (sigma, rng.uniform(0.05, 1.5), rng.uniform(-0.3, 0.05, assets), corr)
    model = [
        ft.BlackScholes(sigma, corr),
        ft.VarianceGamma(*clock),
        ft.NormalInverseGaussian(*clock),
    ][seed % 3]
    times = np.sort(rng.uniform(0, 10 ** rng.uniform(-3, 1.4), steps))
    weights = rng.uniform(0.1, 1, assets)
    strike = weights.sum() * 10 ** rng.uniform(-3, 0.5)
    tilt = ft.optimal_tilt(model, ft.Asian(strike, times[-1], "put", times, weights))
    q = np.maximum(np.diff(tilt, axis=0, append=0), 0)
    terms = np.tile(weights / steps, (steps, 1))
    best = dual_objective(model, times, terms, strike, q)
    assert np.isfinite(best)
    for scale in np.repeat([1e-1, 1e-2, 1e-3], 30):
        other = q * np.exp(scale * rng.standard_normal(q.shape))
        for candidate in (other, other * q.sum() / other.sum()):
            value = dual_objective(model, times, terms, strike, candidate)
            assert value >= best - 1e-6 * (1 + abs(best))


def test_the_basket_tilt_is_what_a_general_optimiser_finds():
    model = ft.VarianceGamma([0.2, 0.35], 0.4, [-0.2, 0.0], corr=-0.3)
    times, terms = np.array([0.4, 1.0]), np.array([[0.5, 1.0], [0.5, 1.0]])
    found = optimize.minimize(
        lambda logs: dual_objective(model, times, terms, 2.5, np.exp(logs).reshape(2, 2)),
        np.full(4, -1.0),
        method="Nelder-Mead",
        options={"xatol": 1e-9, "fatol": 1e-15, "maxiter": 5000},
    )
    expected = -np.cumsum(np.exp(found.x).reshape(2, 2)[::-1], axis=0)[::-1]
    tilt = ft.optimal_tilt(model, ft.Asian(2.5, 1.0, "put", times, weights=[1, 2]))
    np.testing.assert_allclose(tilt, expected, rtol=1e-6)


def test_the_asian_tilt_tends_to_its_continuous_limit():
    model = ft.VarianceGamma(0.2, 1.0, -0.2)
    first = [ft.optimal_tilt(model, ft.Asian(1.3, 1, "put", m))[0, 0] for m in (100, 800, 50_000)]
    np.testing.assert_allclose(first, [-2.1584, -2.1667, -2.1679], atol=1e-4)


def test_tilt_shapes():
    model = ft.BlackScholes([0.2, 0.3])
    tilts = ft.optimal_tilt(model, ft.Asian([0.1, 2, 3], 1, "call", [0, 0.5, 0.7, 1]))
    assert tilts.shape == (3, 3, 2)
    assert not tilts[0].any()
    assert np.all(tilts[1:] > 0)
    assert ft.optimal_tilt(model, ft.Asian(1, 1, "put", [0])).shape == (0, 2)
