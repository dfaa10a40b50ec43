"""Three assets with two shorts, either of which may be squeezed; and sixty rows on two factors."""

import numpy as np
from scipy import optimize, special, stats

from hard_problems.book_values import FewAssets
from hard_problems.books import growths, integral
from references.common import Found, Reference, refined

WEIGHTS, SIGMA = np.array([1.0, -0.3, -0.2]), np.array([0.15, 0.5, 0.6])
COV = np.outer(SIGMA, SIGMA) * (0.3 + 0.7 * np.eye(3))
BOOK = FewAssets(1.0, COV, np.zeros(3), WEIGHTS)
RATIOS = "quadrature over the log ratios"


def chance(x: float) -> Found:
    value, error = integral(BOOK, x, "below")
    return value, value * error


def quantile() -> float:
    return optimize.brentq(lambda x: np.log(chance(x)[0] / 1e-4), -3, -1)


def contributions(side: str) -> Found:
    means, errors = growths(BOOK, quantile(), side)
    return WEIGHTS * (1 - means), np.abs(WEIGHTS) * errors


def factor_box(step: float) -> float:
    line = np.arange(-12, 12, 0.05 * step)
    first, second = np.meshgrid(line, line)
    logs = sum(30 * special.log_ndtr(0.6 * first + it * second - 1.0) for it in (0.4, -0.2))
    return (
        np.sum(np.exp(logs) * stats.norm.pdf(first) * stats.norm.pdf(second)) * (0.05 * step) ** 2
    )


def simple_shortfall() -> Found:
    deviation = np.sqrt(WEIGHTS @ COV @ WEIGHTS)
    return deviation * stats.norm.pdf(special.ndtri(0.01)) / 0.01, 0.0


VALUES: dict[str, Reference] = {
    "shorts, cdf": (RATIOS, lambda: chance(-3.0)),
    "shorts, value at risk": (
        RATIOS,
        lambda: (WEIGHTS.sum() - quantile(), chance(quantile())[1] / 1e-4),
    ),
    "shorts, expected shortfall": (RATIOS, lambda: tuple(map(np.sum, contributions("below")))),
    "contributions": (RATIOS, lambda: contributions("below")),
    "contributions to VaR": (RATIOS, lambda: contributions("equal")),
    "simple returns, plain": ("closed form", simple_shortfall),
    "box on factors": ("quadrature over the factors", lambda: refined(factor_box)),
}
