"""Far tails of Gaussian and Student vectors, and the quadratic programme behind them."""

from fartail.gaussian._boxes import probability, truncated_rvs
from fartail.gaussian._programmes import (
    DominatingPoint,
    MinVariance,
    dominating_point,
    min_variance,
)

__all__ = [
    "DominatingPoint",
    "MinVariance",
    "dominating_point",
    "min_variance",
    "probability",
    "truncated_rvs",
]
