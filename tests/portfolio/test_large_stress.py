"""The stress of a large book over years, where each asset's own spread is wide."""

import numpy as np
import pytest
from scipy import stats

import fartail as ft
from support import assert_within_error


@pytest.mark.parametrize("given", ["equal", "below"])
def test_like_assets_share_the_fall_and_an_unheld_one_keeps_its_own_mean(given):
    held = 120
    cov = np.pad(0.4 + 0.6 * np.eye(held), (0, 1))
    cov[-1, -1] = 0.5
    returns = ft.NormalMixture(ft.mixing.Constant(1.0), cov)
    book = ft.Portfolio(returns, np.r_[np.full(held, 1 / held), 0])
    found = book.stress(0.5, given, n=2**14, seed=1)
    # By symmetry each held asset has the portfolio's own mean.
    mean = 0.5 if given == "equal" else found.value[:held].mean()
    assert_within_error(found, np.r_[np.full(held, mean), stats.lognorm(np.sqrt(0.5)).mean()])
    # Independent points would leave 0.7%.
    assert np.std(found.value[:held] / mean) < 1.5e-3
