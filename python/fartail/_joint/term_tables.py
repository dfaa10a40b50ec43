"""The terms of a sum over its budget, as the core reads them: cubic in asinh(score), in logs."""

import math

import numpy as np

from fartail._common.arguments import FloatArray
from fartail._joint.weighted_sum import WeightedSum
from fartail._numerics.log_prob import LogProb
from fartail._numerics.logs import exp, log
from fartail.copulas._elliptical import GaussianModel

# At this step a smooth table's error is _TABLE_ERROR for each unit of the log of the result.
_FINEST_STEP, _MOST_NODES, _TABLE_ERROR = 1 / 128, 2**14, 2e-8
# A quantile function may jump. The step is then divided by this, while the entries are few enough.
_REFINEMENT, _MOST_ENTRIES = 8, 2**22
# Cubic interpolation errs by at most about this share of the fourth difference, next to a kink.
_FOURTH_DIFFERENCE_SHARE = 1 / 8
# The logs of the terms are cut to this size, where a term is nothing or far too much.
_LARGEST_LOG = 1e4
# A term whose slope falls by less than this share, or by this much of the budget, is still convex.
_SLOPE_ROUNDING, _TERM_ROUNDING = 1e-7, 1e-9
# A score this far below the chance of the event, in logs, cannot matter.
_NEGLIGIBLE = 15


class TermTables:
    def __init__(
        self, model: GaussianModel, total: WeightedSum, budget: float, corner: LogProb
    ) -> None:
        self._model, self._total, self._log_budget = model, total, math.log(budget)
        # The tables reach far below the score on the diagonal, and up to those of the corner.
        self.diagonal = shared = total.diagonal(budget)
        #: The log of a factor on the core's result.
        self.log_factor = float(model.finite_scores(shared)[1][0])
        self._excess = -self.log_factor / (model.df or 1)
        # Under one Student radius, hardly any score is far smaller than the largest.
        largest = float(np.max(model.log_sizes(shared), where=shared.log_odds < 0, initial=0))
        self._least_score = math.exp(min(largest - self._excess, 690) - _NEGLIGIBLE)
        self._least_log = float(shared.log.sum()) - _NEGLIGIBLE
        highest = np.max(corner.log_odds, where=np.isfinite(corner.log_odds), initial=60)
        deepest = 16 * shared.log.min() - 100
        ends = model.log_sizes(LogProb.from_log_odds(np.array([deepest, highest])))
        self._low, self._high = np.clip(ends - self._excess + 2, 3, 690)
        self._tabulate(min(int((self._low + self._high) / _FINEST_STEP), _MOST_NODES))

    def _tabulate(self, count: int) -> None:
        nodes = np.linspace(-self._low, self._high, count)
        self.first, self.step, self._scores = nodes[0], nodes[1] - nodes[0], np.sinh(nodes)
        tails = LogProb(log=self._model.log_tails(log(np.abs(self._scores)) + self._excess))
        self._log_odds = -np.sign(nodes) * tails.log_odds
        logs = self._total.log_terms(self._log_odds)
        self.logs: FloatArray = np.clip(logs - self._log_budget, -_LARGEST_LOG, _LARGEST_LOG)

    def are_convex(self) -> bool:
        """Whether each term is convex in its score, up to the budget. Then so is the event."""
        terms = exp(self.logs)
        widths = np.diff(self._scores)
        slopes = np.diff(terms) / widths
        falls = slopes[:, :-1] * (1 - _SLOPE_ROUNDING) - slopes[:, 1:]
        is_bent = falls * np.minimum(widths[1:], widths[:-1]) > _TERM_ROUNDING
        is_likely = -np.abs(self._log_odds[1:-1]) > self._least_log
        return not np.any(is_bent & is_likely & (terms[:, :-2] < 1))

    def refine(self, goal: float) -> float:
        """Until the jumps and kinks are placed well enough, and returns the error that is left."""
        while (error := self._roughness()) > goal and self.logs.size * _REFINEMENT <= _MOST_ENTRIES:
            self._tabulate(self.logs.shape[1] * _REFINEMENT)
        return error

    def _roughness(self) -> float:
        """A term is off by its fourth difference, or its chance by half a cell, if that is less."""
        log_tails = LogProb.from_log_odds(self._log_odds).log
        cells = np.diff(log_tails)[1:-2] / 2
        inner = self.logs[:, 2:-2]
        slips = _FOURTH_DIFFERENCE_SHARE * np.abs(np.diff(self.logs, 4)) * exp(inner)
        matters = (inner < 0) & (log_tails[2:-2] > self._least_log)
        matters &= np.abs(self._scores[2:-2]) > self._least_score
        return float(np.max(np.minimum(slips, cells), where=matters, initial=0))

    @staticmethod
    def smooth_error(log_value: FloatArray) -> FloatArray:
        return np.asarray(_TABLE_ERROR * (1 - np.nan_to_num(log_value, neginf=0)))
