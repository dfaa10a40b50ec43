"""A weighted sum of positive margins."""

import math

import numpy as np

from fartail._common.arguments import FloatArray
from fartail._margins.margin import Margin
from fartail._numerics.log_prob import LogProb, stacked
from fartail._numerics.logs import log, log_subtract, log_sum
from fartail.copulas._model import CopulaModel

# A cdf is read at these log odds, from far out up to the upper quartile.
_LOG_ODDS = np.sinh(np.linspace(-6, 1, 400))
# The slope of its log must rise by this factor to count, which leaves room for a ripple.
_LEAST_RISE = 2.0
# In asinh(log odds). Two passes over this many places find a log level to a part in a thousand.
_DIAGONAL_RANGE, _DIAGONAL_PLACES = (-30.0, 5.0), 192


class WeightedSum:
    """Each term is measured from its least value, and `budget` is z less the sum of those."""

    def __init__(self, model: CopulaModel, margins: list[Margin], weights: FloatArray) -> None:
        self.model, self.margins, self.weights = model, margins, weights
        self.least = float(weights @ [it.low for it in margins])
        self.most = float(weights @ [it.high for it in margins])

    def corner(self, budget: float) -> FloatArray:
        """The value of each margin at which its term takes all the budget."""
        return np.asarray([it.low for it in self.margins] + budget / self.weights)

    def corner_levels(self, budget: float) -> LogProb:
        return stacked(
            [it.levels(x[None])[0] for it, x in zip(self.margins, self.corner(budget), strict=True)]
        )

    def log_terms(self, log_odds: FloatArray) -> FloatArray:
        """A row for each term, with all of them at each of these levels."""
        quantiles = {it: it.table.log_excesses(log_odds) for it in set(self.margins)}
        return np.stack([quantiles[it] for it in self.margins]) + log(self.weights)[:, None]

    def diagonal(self, budget: float) -> LogProb:
        """A column of one level, just below that at which the terms together take the budget.

        The event holds every point below it, and needs some coordinate below about that level.
        """
        low, high = _DIAGONAL_RANGE
        for _ in range(2):
            places = np.linspace(low, high, _DIAGONAL_PLACES)
            fits = log_sum(self.log_terms(np.sinh(places))[:, 1:-1]) < math.log(budget)
            low, high = places[fits.sum() :][:2]
        return LogProb.from_log_odds(np.full((self.model.dim, 1), math.sinh(low)))

    def may_jump(self, budget: float) -> bool:
        """Whether a cdf is far from log-concave. A few terms may then fall far, in place of all."""
        log_levels = LogProb.from_log_odds(_LOG_ODDS).log
        for margin, weight in set(zip(self.margins, self.weights, strict=True)):
            places = margin.table.log_excesses(_LOG_ODDS)
            slopes = log(np.diff(log_levels)) - log_subtract(places[1:], places[:-1])
            slopes = slopes[(places[1:] < math.log(budget) - math.log(weight)) & (slopes < np.inf)]
            if np.any(slopes - np.minimum.accumulate(slopes) > math.log(_LEAST_RISE)):
                return True
        return False

    def levels(self, log_terms: FloatArray) -> LogProb:
        """From the margins' tables, with one term a row."""
        rows = zip(self.margins, log_terms, log(self.weights), strict=True)
        return LogProb.from_log_odds(
            np.stack([it.table.log_odds(row - shift) for it, row, shift in rows])
        )
