import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fartail as ft
from support import assert_interruptible, random_correlation

G = ft.gaussian
inf = np.inf
RNG = np.random.default_rng(0)
BOXES = {
    "tail": (random_correlation(RNG, 3), [6, -inf, 4], [inf, -1, 5], None),
    "free coordinate": (random_correlation(RNG, 3), [-inf, 2, -inf], inf, None),
    "factor": (0.4 + 0.6 * random_correlation(RNG, 12, 200), 3, inf, None),
    "singular": (random_correlation(RNG, 4, 2), -1.5, [0.5, 1, 2, inf], None),
    "student": (random_correlation(RNG, 3), [20, -inf, 4], [inf, -1, 50], 3),
    "narrow student": (random_correlation(RNG, 6), 0.1, 0.2, 0.7),
    "nearly gaussian": (random_correlation(RNG, 2), [5, 1], inf, 400),
}


@pytest.mark.parametrize("name", BOXES)
def test_draws_follow_the_conditional_law(name):
    cov, lower, upper, df = BOXES[name]
    draws = G.truncated_rvs(cov, lower, upper, 0.1, 100_000, seed=1, df=df)
    assert np.all((draws >= lower) & (draws <= upper))
    law = {"mean": 0.1, "df": df, "rtol": 5e-4, "seed": 2}
    whole = G.probability(cov, lower, upper, **law).log_value
    for i, level in ((0, 0.1), (1, 0.5), (-1, 0.99)):
        cut = np.broadcast_to(lower, len(cov)).astype(float)
        cut[i] = np.quantile(draws[:, i], level)
        share = np.exp(G.probability(cov, cut, upper, **law).log_value - whole)
        error = np.hypot(np.sqrt(level * (1 - level) / len(draws)), 7e-4 * share)
        assert abs(share - (1 - level)) < 4.5 * error


def test_one_dimension_matches_scipy():
    far = G.truncated_rvs([[4.0]], 100, 100.1, size=20_000, seed=1)[:, 0]
    assert stats.kstest(far, stats.truncnorm(50, 50.05, scale=2).cdf).pvalue > 1e-3
    heavy = G.truncated_rvs([[1.0]], size=20_000, seed=1, df=0.5)[:, 0]
    assert stats.kstest(heavy, stats.t(0.5).cdf).pvalue > 1e-3


def test_shapes_seeds_constants_and_labels():
    cov = pd.DataFrame(np.diag([1.0, 0.0]), ["a", "b"], ["a", "b"])
    for df in (None, 4):
        draws = G.truncated_rvs(cov, 1, mean=pd.Series({"b": 2, "a": 0}), size=5, seed=1, df=df)
        assert draws["b"].tolist() == [2] * 5
        assert draws.equals(G.truncated_rvs(cov, 1, mean=[0, 2], size=5, seed=1, df=df))
    assert G.truncated_rvs(np.eye(3)).shape == (1, 3)
    assert G.truncated_rvs(np.eye(3), size=0).shape == (0, 3)


def test_what_cannot_be_sampled_is_refused():
    chain = 0.9 ** np.abs(np.subtract.outer(np.arange(600), np.arange(600)))
    with pytest.raises(ValueError, match="hopeless: the acceptance rate is about"):
        G.truncated_rvs(chain, 3, size=10, seed=1)
    for cov, upper in ((np.eye(2), 1), (np.eye(4) - 0.25, inf), ([[1, -1], [-1, 1]], inf)):
        with pytest.raises(ValueError, match="probability 0"):
            G.truncated_rvs(cov, 1, upper)
    with pytest.raises(ValueError, match="size is too large"):
        G.truncated_rvs(np.eye(2), size=10**13)


def test_ctrl_c_stops_sampling():
    chain = 0.9 ** np.abs(np.subtract.outer(np.arange(60), np.arange(60)))
    assert_interruptible(lambda: G.truncated_rvs(chain, 3, size=500_000, seed=1))
