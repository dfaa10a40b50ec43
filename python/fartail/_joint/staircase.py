"""Bounds on the chance that a sum of two terms is small, for any copula, singular ones included."""

import math

import numpy as np

from fartail._common.arguments import FloatArray
from fartail._joint.weighted_sum import WeightedSum
from fartail._numerics.log_prob import LogProb
from fartail._numerics.logs import log_add, log_subtract, log_sum

# The steps may take this many path steps' worth of work: a few seconds.
_MOST_COST = 1e9
# A step is a difference of two cdfs, so the bound allows for this many times the error of one.
_CANCELLATION = 10


def staircase(total: WeightedSum, budget: float, goal: float) -> tuple[float, float]:
    """The log of the chance, and a bound on its relative error.

    The line on which the terms fill the budget is cut into steps. The rectangles under them lie
    inside the event, and those over them cover it. The steps that leave most doubt are halved.
    """

    def log_cdf(first: FloatArray, second: FloatArray) -> FloatArray:
        """Each term's share is given by the log odds of the first's."""
        shares = LogProb.from_log_odds(np.stack([first, -second])).log
        return total.model.log_corner(total.levels(shares + math.log(budget)), False)

    cuts = np.r_[-np.inf, np.linspace(-16, 16, 65), np.inf]
    low, high, finished = cuts[:-1], cuts[1:], np.full(2, -np.inf)
    spent = 0.0
    while True:
        under = log_subtract(log_cdf(high, high), log_cdf(low, high))
        over = log_subtract(log_cdf(high, low), log_cdf(low, low))
        least, most = log_add(finished, [log_sum(under), log_sum(over)])
        middle = float(log_add(least, most)) - math.log(2)
        if middle == -np.inf:
            return middle, 0.0
        error = math.tanh(abs(most - least) / 2)
        spent += 4 * len(low) * (total.model.cost + 100)
        # A step is finished once its doubt is small enough that all of that size would meet the
        # goal.
        is_open = log_subtract(over, under) - middle > 2 * math.log(goal) - 2
        # Nor is it cut finer than its ends are known.
        is_open &= ~(high - low < 1e-12)
        if error < 0.9 * goal or spent > _MOST_COST or not is_open.any():
            return min(middle, 0.0), error + _CANCELLATION * total.model.accuracy
        finished = log_add(
            finished, [log_sum(np.r_[-np.inf, it[~is_open]]) for it in (under, over)]
        )
        low, high = low[is_open], high[is_open]
        cut = np.where(np.isinf(low), 2 * high, np.where(np.isinf(high), 2 * low, (low + high) / 2))
        low, high = np.r_[low, cut], np.r_[cut, high]
