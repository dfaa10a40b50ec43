"""Groups of a sum's terms that are independent of each other, and within given one factor."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fartail._common.arguments import FloatArray
from fartail._joint.structure import blocks_of, one_factor
from fartail._numerics.log_prob import LogProb
from fartail._numerics.logs import LOG_ROOT_TWO_PI, exp, log_chance, log_normal_cdf
from fartail._numerics.quadrature import Rows
from fartail.copulas._archimedean_model import ArchimedeanModel
from fartail.copulas._elliptical import GaussianModel
from fartail.copulas._model import CopulaModel, SurvivalModel

#: A bound on the relative error of a factor's grid.
GRID_ERROR = 1e-6
# In logs: the factor's mass that is left out lies this far below the event's.
_NEGLIGIBLE = 20.0
# A longer grid would leave no work for the lattice.
_MOST_NODES = 20_000


class Group(NamedTuple):
    members: Rows
    loadings: FloatArray
    #: A quadrature rule for the factor.
    nodes: FloatArray
    log_weights: FloatArray
    #: From levels to the form that `log_cdf` takes, with a loading and values of the factor.
    transform: Callable[[LogProb], FloatArray]
    log_cdf: Callable[[FloatArray, float, FloatArray], FloatArray]


def groups_of(model: CopulaModel, inside: LogProb) -> list[Group] | None:
    """None if there is no such structure. Every point below the levels `inside` is in the event."""
    if isinstance(model, GaussianModel):
        return _gaussian(model.corr, inside.scores) if model.df is None else None
    is_survival = isinstance(model, SurvivalModel)
    base = model.model if isinstance(model, SurvivalModel) else model
    if not isinstance(base, ArchimedeanModel) or (frailty := base.generator.frailty()) is None:
        return None
    # A frailty makes the dependence positive, so the product of the levels is a lower bound.
    rule = frailty.log_grid(model.dim, _NEGLIGIBLE - float(inside.log.sum()), _MOST_NODES)
    if rule is None:
        return None

    def transform(u: LogProb) -> FloatArray:
        return base.generator.log_phi(u.flipped() if is_survival else u)

    def log_cdf(log_phi: FloatArray, _: float, log_v: FloatArray) -> FloatArray:
        return log_chance(log_phi + log_v) if is_survival else -exp(log_phi + log_v)

    return [Group(np.arange(model.dim), np.zeros(model.dim), *rule, transform, log_cdf)]


def _gaussian(corr: FloatArray, scores: FloatArray) -> list[Group] | None:
    blocks, zero = blocks_of(corr), np.zeros(1)
    alone = np.array([it[0] for it in blocks if len(it) == 1], dtype=np.intp)
    groups = [Group(alone, np.zeros(len(alone)), zero, zero, lambda u: u.log, lambda x, *_: x)]
    for block in (it for it in blocks if len(it) > 1):
        if (loadings := one_factor(corr[np.ix_(block, block)])) is None:
            return None
        # Given the terms the factor is normal with one precision, so the rule's error is known.
        own = 1 - loadings**2
        precision = 1 + np.sum(loadings**2 / own)
        step = math.pi * math.sqrt(2 / math.log(2 * len(blocks) / GRID_ERROR) / precision)
        squares = np.sum(np.minimum(scores[block], 0) ** 2 / own)
        count = (math.sqrt(squares) + math.sqrt(2 * _NEGLIGIBLE)) / step
        if not 2 * count < _MOST_NODES:
            return None
        nodes = step * np.arange(-math.ceil(count), count + 1)
        rule = nodes, math.log(step) - LOG_ROOT_TWO_PI - nodes**2 / 2
        # Equal loadings must compare equal, so that alike terms are convolved by squaring.
        groups.append(Group(block, loadings.round(14), *rule, lambda u: u.scores, _given_normal))
    return [it for it in groups if len(it.members)]


def _given_normal(scores: FloatArray, loading: float, factors: FloatArray) -> FloatArray:
    return log_normal_cdf((scores - loading * factors) / math.sqrt(1 - loading**2))
