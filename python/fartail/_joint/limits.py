"""Limit formulas for joint tails, in logs: Genin (2018, chapter 5) and Tankov (2016)."""

import itertools
import math

import numpy as np

from fartail import _core
from fartail._common.arguments import FloatArray
from fartail._common.errors import AssumptionError
from fartail._joint.weighted_sum import WeightedSum
from fartail._numerics.log_prob import LogProb
from fartail._numerics.logs import LOG_ROOT_TWO_PI, exp, log, log_sum
from fartail.copulas._elliptical import GaussianModel
from fartail.copulas._model import CopulaModel, Product

# Subsets whose programme is this far above the least are negligible: their share is exp(-30).
_MARGIN = 60.0
# A formula that needs more subsets than this is slower than simulation.
_MOST_SUBSETS = 20_000


def require_size(model: CopulaModel, most: int, subject: str) -> None:
    if model.dim > most:
        raise ValueError(f"{subject} takes a copula of up to {most} coordinates, got {model.dim}")


def gaussian_corr(model: CopulaModel, subject: str) -> FloatArray:
    if isinstance(model, Product):
        return np.eye(model.dim)
    if not isinstance(model, GaussianModel) or model.df is not None:
        hint = "; use 'auto', 'plain' or 'log-asymptotic'" * subject.startswith("method")
        raise AssumptionError(f"{subject} needs a Gaussian copula{hint}")
    if model.is_singular:
        raise AssumptionError(f"{subject} needs corr to be positive definite")
    return model.corr


def _log_orthant(corr: FloatArray, y: FloatArray) -> tuple[float, list[int], FloatArray]:
    """`log P(Z > y)`, the active coordinates, and the log of each one's Mills ratio."""
    if y.max() <= 0:
        raise AssumptionError("the asymptotic formula needs some threshold to lie in the tail")
    return _core.orthant_limit(corr, y)


def are_alike(model: CopulaModel, values: FloatArray) -> bool:
    return model.is_exchangeable and np.ptp(values) == 0


def _subsets(corr: FloatArray, y: FloatArray, k: int, margin: float) -> list[list[int]]:
    is_complete, subsets = _core.likeliest_subsets(corr, y, k, margin, _MOST_SUBSETS)
    if not is_complete:
        raise ValueError(f"k = {k} leaves too many subsets for a limit formula; use method 'auto'")
    return subsets


def log_count(model: CopulaModel, u: LogProb, k: int) -> float:
    corr, y = gaussian_corr(model, "method 'asymptotic'"), -u.scores
    if are_alike(model, y):
        return math.log(math.comb(len(y), k)) + _log_orthant(corr[:k, :k], y[:k])[0]
    terms = [_log_orthant(corr[np.ix_(it, it)], y[it])[0] for it in _subsets(corr, y, k, _MARGIN)]
    return float(log_sum(np.array(terms)))


def log_sum_cdf(total: WeightedSum, budget: float, corner: LogProb) -> float:
    for margin in total.margins:
        if margin.index(-1) in (None, math.inf):
            raise AssumptionError(
                f"the asymptotic formula needs each cdf to fall like a power at its lower end, and "
                f"that of {margin.name} does not"
            )
    if np.any(corner.log_odds == np.inf):
        raise AssumptionError("the asymptotic formula needs z / weights to lie inside each support")
    y, x = -corner.scores, total.corner(budget)
    value, active, log_mills = _log_orthant(gaussian_corr(total.model, "method 'asymptotic'"), y)
    densities = np.array([total.margins[i].log_pdf(x[i, None])[0] for i in active])
    # The local power of each term in the joint cdf.
    powers = exp(
        log(budget / total.weights[active])
        + densities
        + y[active] ** 2 / 2
        + LOG_ROOT_TWO_PI
        - log_mills
    )
    return value + sum(map(math.lgamma, 1 + powers)) - math.lgamma(1 + powers.sum())


def count_exponent(model: CopulaModel, depths: FloatArray, k: int) -> float:
    """The log of the chance of the likeliest subset, from minus the logs of the levels."""
    d = model.dim
    if k == 1:
        return -float(depths.min())
    if isinstance(model, GaussianModel) and model.df is None and not model.is_exchangeable:
        subsets = _subsets(model.corr, np.sqrt(2 * depths), k, 0.0) or [list(range(k))]
    elif model.is_exchangeable or model.weak_tail(np.ones((d, 1)), False)[0] == 1:
        subsets = [np.argsort(depths)[:k].tolist()]
    elif math.comb(d, k) <= _MOST_SUBSETS // 10:
        subsets = list(map(list, itertools.combinations(range(d), k)))
    else:
        raise ValueError(f"k = {k} leaves too many subsets for a limit formula; use method 'auto'")
    lambdas = np.zeros((d, len(subsets)))
    for column, subset in zip(lambdas.T, subsets, strict=True):
        column[subset] = np.maximum(depths[subset], 1e-150)
    largest = lambdas.max(axis=0)
    found = -float(np.min(largest / model.weak_tail(lambdas / largest, False)))
    if found == -math.inf:
        raise AssumptionError("method 'log-asymptotic' needs a weak tail function above 0")
    return found


def sum_exponent(total: WeightedSum, corner: LogProb) -> float:
    for margin in total.margins:
        if not margin.has_slow_log(-1):
            raise AssumptionError(
                "method 'log-asymptotic' needs each log cdf to vary slowly at its lower end, "
                f"and that of {margin.name} does not"
            )
    return count_exponent(total.model, -corner.log, total.model.dim)
