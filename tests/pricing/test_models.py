import numpy as np
import pytest
from scipy import stats

import fartail as ft
from support import assert_agree, random_correlation

CORR = np.array([[1, 0.5, -0.3], [0.5, 1, 0.1], [-0.3, 0.1, 1]])
SIGMA = np.array([0.2, 0.3, 0.15])
MODELS = [
    ft.BlackScholes(0.3),
    ft.BlackScholes(SIGMA, CORR),
    ft.BlackScholes(SIGMA, np.ones((3, 3))),
    ft.VarianceGamma(0.2, 1.0, -0.2),
    ft.VarianceGamma(SIGMA, 0.05, [-0.1, 0.1, 0.0], CORR),
    ft.NormalInverseGaussian(0.25, 0.8, -0.1),
    ft.NormalInverseGaussian(SIGMA, 0.3, -0.1),
    ft.Merton(0.15, 0.5, -0.1, 0.2),
    ft.Merton(0.15, 2e7, 0.0, 5e-5),
    ft.Kou(0.16, 12.0, 0.4, 20.0, 15.0),
    ft.Kou(0.16, 1.0, 0.0, 0.5, 5.0),
    *(ft.CGMY(0.3, 5.0, 8.0, y) for y in (-1.5, 0.0, 1e-4, 0.5, 0.97, 1.0, 1.6)),
]


@pytest.mark.parametrize("tilted", [False, True])
@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_paths_have_the_models_moment_generating_function(model, tilted):
    rng = np.random.default_rng(1)
    times = np.array([0.0, 0.001, 0.3, 2.0])
    assets = model.simulate([1.0], 0).shape[2]
    tilt = rng.uniform(-0.8, 0.8, (3, assets)) * tilted
    paths = model.simulate(times, 200_000, seed=2, tilt=tilt if tilted else None)
    assert not paths[:, 0].any()
    for u in rng.uniform(-0.5, 0.5, (3, 3, assets)):
        values = np.exp((np.diff(paths, axis=1) * u).sum(axis=(1, 2)))
        exponents = np.ravel(model.cumulant(tilt + u) - model.cumulant(tilt))
        assert abs(values.mean() - np.exp(np.diff(times) @ exponents)) < 4.5 * stats.sem(values)


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_every_asset_is_a_martingale(model):
    assets = model.simulate([1.0], 0).shape[2]
    np.testing.assert_allclose(model.cumulant(np.eye(assets)), 0, atol=1e-15)


def test_nig_paths_follow_scipys_law():
    alpha, beta, delta, t = 15.0, -5.0, 0.5, 0.7
    drift = delta * (np.sqrt(alpha**2 - (beta + 1) ** 2) - np.sqrt(alpha**2 - beta**2))
    law = stats.norminvgauss(alpha * delta * t, beta * delta * t, drift * t, delta * t)
    model = ft.NormalInverseGaussian.from_alpha_beta(alpha, beta, delta)
    draws = model.simulate(np.linspace(0.1, t, 7), 400_000, seed=1)[:, -1, 0]
    levels = np.array([1e-4, 0.01, 0.3, 0.7, 0.99, 0.9999])
    below = (draws[:, None] <= law.ppf(levels)).mean(axis=0)
    assert np.all(np.abs(below - levels) < 4.5 * np.sqrt(levels * (1 - levels) / draws.size))


@pytest.mark.parametrize(("size", "rank"), [(5, 2), (40, 3), (40, 39), (70, None)])
def test_paths_have_the_given_correlation_singular_or_not(size, rank):
    corr = random_correlation(np.random.default_rng(size), size, rank)
    draws = ft.BlackScholes(0.2, corr).simulate([1.0], 50_000, seed=1)[:, 0]
    np.testing.assert_allclose(np.corrcoef(draws.T), corr, atol=0.025)
    assert np.linalg.matrix_rank(np.cov(draws.T), tol=1e-12) == (rank or size)


@pytest.mark.parametrize("y", [-0.7, 0.02, 0.4, 0.9, 1.0, 1.9])
@pytest.mark.parametrize("t", [0.002, 3.0])
def test_cgmy_steps_follow_the_law_of_the_transform(y, t):
    model = ft.CGMY(0.4, 4.0, 9.0, y)
    draws = model.simulate([t], 400_000, seed=1).ravel()
    edges = np.quantile(draws, [1e-4, 0.001, 0.2, 0.8, 0.999, 0.9999]) + 1e-7
    levels = ft.price(model, ft.Digital(np.exp(edges), t, "put")).value
    below = (draws[:, None] < edges).mean(axis=0)
    assert np.all(np.abs(below - levels) < 4.5 * np.sqrt(levels * (1 - levels) / draws.size))


def test_the_cgmy_tilt_may_lie_on_the_edge_of_the_domain():
    model, put = ft.CGMY(0.05, 4.0, 9.0, 1.4), ft.European(0.6, 1.0, "put")
    assert ft.optimal_tilt(model, put)[0, 0] == pytest.approx(-4.0, abs=1e-8)
    assert_agree(ft.price(model, put, method="esscher", n=200_000, seed=1), ft.price(model, put))
    on_edge = model.simulate([1.0], 200_000, seed=1, tilt=-4.0)
    weights = np.exp(4.5 * on_edge)
    assert abs(weights.mean() - np.exp(model.cumulant(0.5) - model.cumulant(-4))) < 4.5 * stats.sem(
        weights, None
    )


def test_the_nig_domain_is_closed():
    model = ft.NormalInverseGaussian.from_alpha_beta(15.0, -5.0, 0.5)
    drift = 0.5 * (np.sqrt(209) - np.sqrt(200))
    edges = np.array([-10.0, 20.0])
    np.testing.assert_allclose(model.cumulant(edges), edges * drift + 0.5 * np.sqrt(200), rtol=1e-7)


def test_cumulant_shapes():
    assert isinstance(MODELS[0].cumulant(2), float)
    assert MODELS[0].cumulant(np.zeros((4, 2))).shape == (4, 2)
    assert MODELS[1].cumulant(np.zeros((4, 2, 3))).shape == (4, 2)
    assert ft.BlackScholes([0.3]).cumulant(np.zeros((4, 1))).shape == (4,)
    assert MODELS[1].cumulant([1e300, -1e300, 0]) == np.inf


def test_simulate_ignores_threads_and_broadcasts_the_tilt():
    model = MODELS[4]
    full = model.simulate([0.5, 1], 30_001, 1, [[1, 2, 3], [1, 2, 3]], threads=1)
    np.testing.assert_array_equal(model.simulate([0.5, 1], 30_001, 1, [1, 2, 3], threads=7), full)
    assert not model.simulate([0.0], 3).any()
