"""A weighted sum of positive margins."""

import numpy as np

from fartail._common.arguments import FloatArray
from fartail._margins.margin import Margin
from fartail._numerics.log_prob import LogProb, stacked
from fartail._numerics.logs import log
from fartail.copulas._model import CopulaModel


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

    def levels(self, log_terms: FloatArray) -> LogProb:
        """From the margins' tables, with one term a row."""
        rows = zip(self.margins, log_terms, log(self.weights), strict=True)
        return LogProb.from_log_odds(
            np.stack([it.table.log_odds(row - shift) for it, row, shift in rows])
        )
