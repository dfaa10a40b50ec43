"""Spreads, worst-of options and autocallables on lognormal assets, with every spot at 1."""

import numpy as np

from hard_problems import rainbow_values as exact
from hard_problems.spreads import lognormal_sum
from references.common import Found, Reference

SIGMAS, LOADINGS = np.linspace(0.2, 0.3, 5), np.full(5, 0.6)
ONE_FACTOR = "quadrature over one factor"


def assets_at(date: float) -> exact.Assets:
    return exact.Assets("calendar", 0.0, SIGMAS, np.zeros(5), np.ones(5), np.zeros(5), date)


def asian_spread() -> Found:
    times, cov = np.array([0.5, 1.0]), np.array([[0.09, 0.036], [0.036, 0.04]])
    terms = np.kron(cov, np.minimum.outer(times, times)), np.array([0.5, 0.5, -0.5, -0.5])
    return lognormal_sum(*terms, 0.3, "call", False)


def note() -> Found:
    coupons = [exact.all_above(assets_at(date), LOADINGS, 0.8) for date in (0.5, 1.0)]
    value, error = 0.05 * np.sum(coupons, axis=0) + exact.redemption(assets_at(1.0), LOADINGS, 0.6)
    return value, error


VALUES: dict[str, Reference] = {
    "Asian spread, conditional": ("Black's formula, over three normals", asian_spread),
    "worst-of call, conditional": (
        ONE_FACTOR,
        lambda: exact.rainbow(assets_at(1.0), LOADINGS, 2.0, "call", True),
    ),
    "autocall, conditional": (ONE_FACTOR, note),
}
