"""Importance sampling of a small sum, for any copula that has a density.

A point holds the log of each term over the budget that the sum leaves. Pilots fit its law
by weighted moments, as in the cross-entropy method (Rubinstein 1997).
"""

import abc
import math

import numpy as np

from fartail import _core
from fartail._common.arguments import FloatArray
from fartail._joint.plain import BLOCK
from fartail._joint.weighted_sum import WeightedSum
from fartail._numerics.log_prob import LogProb
from fartail._numerics.logs import exp, log, log1p, log_subtract, log_sum, quietly, softplus
from fartail.copulas._model import log_gammas

# Relative variances of one weight: at the first no other law is tried, and at the second the pilots
# stop, since a block of samples then meets the default rtol within a few rounds.
_GOOD_ENOUGH, _NEARLY_EXACT = 0.1, 0.01
# Weights are tempered until this share of them count, by Kish's (1965) effective sample size.
_LEAST_EFFECTIVE_SHARE = 0.1
# In logs: the change of level over which a cdf's power is read, and the least width of a term.
_POWER_STEP, _LEAST_WIDTH = 0.3, 1e-6
# The work of reading one margin's table and density, in path steps.
_TABLE_COST = 80


class Shares(abc.ABC):
    #: Of one weight, in the last pilot.
    relative_variance = math.inf

    def __init__(self, total: WeightedSum, budget: float) -> None:
        self._total, self._log_budget = total, math.log(budget)

    @abc.abstractmethod
    def _propose(self, stream: _core.Stream, n: int) -> tuple[FloatArray, FloatArray]:
        """Points, one a column, and the log of their density."""

    @abc.abstractmethod
    def _refit(self, points: FloatArray, weights: FloatArray) -> None: ...

    def draw(self, stream: _core.Stream, n: int) -> tuple[FloatArray, FloatArray]:
        """Points, and their log weights."""
        total, (points, own) = self._total, self._propose(stream, n)
        found = -softplus(log_sum(points))
        log_terms = points + found + self._log_budget
        for margin, row in zip(total.margins, log_terms - log(total.weights)[:, None], strict=True):
            found += margin.table.log_density(row)
        inside = found > -np.inf
        found[inside] += total.model.log_pdf(total.levels(log_terms[:, inside]))
        return points, np.where(found < np.inf, found - own, -np.inf)

    def problem(self) -> _core.Problem:
        def weigh(seed: int, block: int, n: int) -> FloatArray:
            with quietly():
                return self.draw(_core.Stream(seed, block), n)[1]

        model = self._total.model
        return _core.python_problem(weigh, "shares", model.dim * (_TABLE_COST + model.cost), BLOCK)

    def _run_pilots(self, rounds: int) -> None:
        d = self._total.model.dim
        size = max(BLOCK // 2, 30 * d)
        for pilot in range(rounds):
            points, log_weights = self.draw(_core.Stream(0, pilot), size)
            hits = log_weights > -np.inf
            if hits.sum() < 4 * d:
                continue
            points, log_weights = points[:, hits], log_weights[hits] - log_weights.max()
            weights = exp(log_weights)
            self.relative_variance = float(size * (weights @ weights) / weights.sum() ** 2 - 1)
            if self.relative_variance < _NEARLY_EXACT:
                return
            while weights.sum() ** 2 < _LEAST_EFFECTIVE_SHARE * len(weights) * (weights @ weights):
                weights = exp(log_weights := 0.7 * log_weights)
            self._refit(points, weights)


class DirichletShares(Shares):
    """Exact in the limit, for independent terms whose cdfs fall like powers.

    The share of the budget that the sum takes has a power law of its own, since dependence can
    change that and leave the terms' shares of the sum alone.
    """

    def __init__(self, total: WeightedSum, budget: float) -> None:
        super().__init__(total, budget)
        # Near the diagonal each cdf goes as this power of its term.
        levels = LogProb(log=total.diagonal(budget).log[0] - np.array([_POWER_STEP, 0]))
        rises = np.diff(total.log_terms(levels.log_odds))[:, 0]
        self._powers = np.clip(np.nan_to_num(_POWER_STEP / rises), 0.05, 1e4)
        self._sum_power = float(self._powers.sum())
        self._run_pilots(5)

    def _propose(self, stream: _core.Stream, n: int) -> tuple[FloatArray, FloatArray]:
        points = np.stack([log_gammas(stream, it, n) for it in self._powers])
        points -= log_sum(points)
        taken = LogProb(log=log(stream.uniforms(n)) / self._sum_power)
        front = math.lgamma(self._powers.sum()) - sum(map(math.lgamma, self._powers))
        own = math.log(self._sum_power) + self._sum_power * taken.log + taken.log_rest
        return points + taken.log_odds, front + self._powers @ points + own

    def _refit(self, points: FloatArray, weights: FloatArray) -> None:
        log_odds, weights = log_sum(points), weights / weights.sum()
        self._sum_power = float(1 / (softplus(-log_odds) @ weights))
        shares = exp(points - log_odds)
        means = shares @ weights
        spread = ((shares - means[:, None]) ** 2).sum(axis=0) @ weights
        self._powers = np.clip(means * ((1 - means @ means) / spread - 1), 0.02, 1e4)


class StudentShares(Shares):
    def __init__(self, total: WeightedSum, budget: float) -> None:
        super().__init__(total, budget)
        d = total.model.dim
        # It starts a little below the diagonal, as wide as the terms move there. What the sum
        # leaves of the budget is in every coordinate.
        terms = total.log_terms(total.diagonal(budget).log_odds[0] - np.array([1.0, 2.0]))
        self._centre = terms[:, 0] - log_subtract(self._log_budget, log_sum(terms[:, 0]))
        widths = np.clip(2 * (terms[:, 0] - terms[:, 1]), _LEAST_WIDTH, 1)
        self._root, self._df = (
            np.linalg.cholesky(np.diag(widths**2) + 1 - widths.min() ** 2),
            6.0 + d,
        )
        self._run_pilots(14)

    def _propose(self, stream: _core.Stream, n: int) -> tuple[FloatArray, FloatArray]:
        d, df = len(self._root), self._df
        units = stream.normals(d * n).reshape(d, n) / np.sqrt(2 * stream.gammas(df / 2, n))
        front = math.lgamma((df + d) / 2) - math.lgamma(df / 2) - d / 2 * math.log(df * math.pi)
        own = front - log(np.diag(self._root)).sum() - (df + d) / 2 * log1p((units**2).sum(axis=0))
        return self._centre[:, None] + self._root @ units * math.sqrt(df), own

    def _refit(self, points: FloatArray, weights: FloatArray) -> None:
        self._centre = np.average(points, axis=1, weights=weights)
        fitted = np.cov(points, aweights=weights, bias=True)
        self._root[:] = np.linalg.cholesky(0.85 * fitted + 0.1 * self._root @ self._root.T)


def best_shares(total: WeightedSum, budget: float) -> Shares:
    dirichlet = DirichletShares(total, budget)
    if not dirichlet.relative_variance > _GOOD_ENOUGH:
        return dirichlet
    # The Student law's tails are the safer, so it wins a close contest.
    student = StudentShares(total, budget)
    return dirichlet if 2 * dirichlet.relative_variance < student.relative_variance else student
