import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import fartail as ft
from support import assert_interruptible, random_correlation

G = ft.gaussian


def kernel(rng, d):
    x = np.sort(rng.uniform(0, rng.uniform(1, 20), d))
    return np.exp(-(np.subtract.outer(x, x) ** 2)) + 10 ** rng.uniform(-11, -6) * np.eye(d)


def ill_conditioned(rng, d):
    vectors = np.linalg.qr(rng.standard_normal((d, d)))[0]
    return (vectors * np.logspace(0, -rng.uniform(6, 11), d)) @ vectors.T


def lattice(rng, d):
    """Small integers give exact ties, repeated rows and dependent constraints."""
    loadings = rng.integers(-1, 3, (d, rng.integers(1, 6)))
    return (loadings @ loadings.T).astype(float)


MATRICES = {
    "random": random_correlation,
    "singular": lambda rng, d: random_correlation(rng, d, rng.integers(1, d + 1)),
    "kernel": kernel,
    "ill-conditioned": ill_conditioned,
    "degenerate": lattice,
}
each_matrix = pytest.mark.parametrize("kind", MATRICES)


@each_matrix
def test_dominating_points_meet_the_optimality_conditions(kind):
    for seed in range(150):
        rng = np.random.default_rng(seed)
        d = rng.integers(1, 120 if seed % 5 == 0 else 15)
        cov = MATRICES[kind](rng, d)
        if kind in ("singular", "degenerate"):  # below a point of the range, often touching it
            lower = cov @ rng.integers(-1, 3, d) - rng.integers(0, 2, d) * rng.integers(0, 3, d)
        else:
            lower = rng.uniform(-0.5, 1.5, d)
        lower[rng.random(d) < 0.1] = -np.inf
        units = 10 ** rng.uniform(-8, 8, d) if seed % 2 else np.ones(d)
        found = G.dominating_point(cov * np.outer(units, units), lower * units)
        point, multipliers = found.point / units, found.multipliers * units
        tolerance = 1e-8 * max(1, lower.max()) + 1e-13 * multipliers.sum()
        assert found.converged
        assert np.all(multipliers >= 0)
        assert np.all(point >= lower - tolerance)
        np.testing.assert_allclose(cov @ multipliers, point, rtol=0, atol=tolerance)
        np.testing.assert_array_equal(found.active, np.flatnonzero(multipliers))
        binding = np.concatenate([found.active, found.ties])
        np.testing.assert_allclose(point[binding], lower[binding], rtol=0, atol=tolerance)
        assert found.value == pytest.approx(point @ multipliers, rel=1e-7)


def test_infeasibility_agrees_with_a_linear_programme():
    outcomes = set()
    for seed in range(200):
        rng = np.random.default_rng(seed)
        d = rng.integers(2, 30)
        loadings = rng.standard_normal((d, rng.integers(1, d)))
        lower = rng.uniform(-1, 1, d)
        zero = np.zeros(loadings.shape[1])
        feasible = optimize.linprog(zero, -loadings, -lower, bounds=(None, None)).status == 0
        outcomes.add(feasible)
        if feasible:
            assert G.dominating_point(loadings @ loadings.T, lower).converged
        else:
            with pytest.raises(ValueError, match="lower is infeasible"):
                G.dominating_point(loadings @ loadings.T, lower)
    assert outcomes == {True, False}


@each_matrix
def test_no_asset_can_lower_the_minimum_variance(kind):
    for seed in range(100):
        rng = np.random.default_rng(seed)
        d = rng.integers(1, 60)
        units = 10 ** rng.uniform(-3, 3, d) if seed % 2 else np.ones(d)
        cov = MATRICES[kind](rng, d) * np.outer(units, units)
        found = G.min_variance(cov)
        deviations = np.sqrt(np.diag(cov))
        assert np.all(found.weights >= 0)
        assert found.weights.sum() == pytest.approx(1, abs=1e-12)
        slack = 1e-10 * deviations * (deviations @ found.weights)
        assert np.all(cov @ found.weights >= found.value - slack)


def test_constants_and_extreme_scales():
    assert G.dominating_point(np.diag([1.0, 0.0]), [2, -1]).point.tolist() == [2, 0]
    with pytest.raises(ValueError, match="coordinate 1, of variance 0, cannot reach 1"):
        G.dominating_point(np.diag([1.0, 0.0]), [2, 1])
    assert G.min_variance(np.diag([1.0, 0.0])).weights.tolist() == [0, 1]
    for size in (1e-200, 1e200):
        found = G.dominating_point([[1, 0.5], [0.5, 1]], [size, -1e300])
        np.testing.assert_allclose(found.point, [size, size / 2])


def test_labels_come_back():
    cov = pd.DataFrame([[1, 0.5], [0.5, 4]], ["a", "b"], ["a", "b"])
    found = G.dominating_point(cov.loc[["b", "a"]], pd.Series({"b": 0, "a": 2}))
    assert found.point.to_dict() == {"a": 2, "b": 1}
    assert G.min_variance(cov).weights.to_dict() == pytest.approx({"a": 0.875, "b": 0.125})


def test_ctrl_c_stops_a_large_programme():
    cov = 0.7 ** np.abs(np.subtract.outer(np.arange(1500.0), np.arange(1500.0)))
    assert_interruptible(lambda: [G.dominating_point(cov, 1) for _ in range(200)])
