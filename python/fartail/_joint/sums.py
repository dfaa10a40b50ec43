"""The chance that a weighted sum is small: which route it takes, and the core's tables."""

import math
from functools import partial
from typing import Any

import numpy as np

from fartail import _core, gaussian
from fartail._common.arguments import FloatArray
from fartail._engine.run import Run
from fartail._engine.solution import Solution
from fartail._joint import limits
from fartail._joint.common_factors import structure_of
from fartail._joint.convolution import convolved_sum
from fartail._joint.counts import orthants
from fartail._joint.plain import BLOCK, plain_problem
from fartail._joint.shares import DirichletShares, best_shares
from fartail._joint.staircase import staircase
from fartail._joint.term_tables import TermTables
from fartail._joint.weighted_sum import WeightedSum
from fartail._numerics.log_prob import LogProb
from fartail._numerics.logs import log
from fartail.copulas._elliptical import GaussianModel
from fartail.copulas._model import CopulaModel, Minimum, Product

# The tables' jumps and kinks may take this share of the goal.
_TABLE_SHARE = 0.1
# One term is one margin's cdf, which Margin holds to ten digits.
_MARGIN_ERROR = 1e-10
# Crude Monte Carlo is as good as anything above this probability, which this many draws reveal.
_COMMON, _TRIAL_DRAWS = 0.1, 256
# From this many terms on, Dirichlet shares and a convolution over several factors compete.
_MANY_TERMS = 8
# Those shares do if one weight has less than this relative variance. They run in Python, at about
# this many times the cost of the core's sampler.
_MOST_SHARES_VARIANCE, _SHARES_COST = 5, 3
# Where no route follows every way it serves down to a chance of about 1e-4. Below that the result
# is in doubt, and not worth a long run.
_LONG_TRIAL_DRAWS, _ENOUGH_HITS, _DOUBTFUL_RTOL = 2**16, 6, 0.1
# An estimate and a lower bound may each be this many standard errors off by chance.
_BOUND_ERRORS = 4
_BELOW_CORNER = (
    "the estimate is below the chance that all the terms are small together, so the samples have "
    "missed a way for the event to happen"
)
_ONE_WAY = (
    "a margin has several humps or a long left tail, so the sum can be small in several ways, and "
    "under this copula only one is sampled; try method='plain'"
)


def sum_cdf(total: WeightedSum, z: float, method: str, run: Run) -> Solution:
    model, budget = total.model, z - total.least
    if method == "asymptotic":
        limits.gaussian_corr(model, "method 'asymptotic'")
    if budget <= 0 or z >= total.most:
        return run.known("exact", 0.0 if budget > 0 else -np.inf, 0.0)
    corner = total.corner_levels(budget)
    if method == "asymptotic":
        return run.known(method, limits.log_sum_cdf(total, budget, corner), math.nan)
    if method == "log-asymptotic":
        return run.known(method, limits.sum_exponent(total, corner), math.nan)
    if method == "auto":
        if model.dim == 1:
            return run.known("exact", corner.log, _MARGIN_ERROR)
        if (elliptical := _as_elliptical(model)) is not None:
            return _on_tables(elliptical, total, budget, corner, run)
        if model.dim == 2:
            return run.known("staircase", *staircase(total, budget, run.goal))
        if model.has_density and _trial_hits(total, z, _TRIAL_DRAWS) < _COMMON * _TRIAL_DRAWS:
            return _by_density(total, z, run)
    return run.solve(partial(_plain_problem, total, z))


def _trial_hits(total: WeightedSum, z: float, draws: int) -> int:
    return int(_is_hit(total, z, total.model.draw(_core.Stream(0, 0), draws)).sum())


def _by_density(total: WeightedSum, z: float, run: Run) -> Solution:
    budget = z - total.least
    if not total.may_jump(budget):
        found = run.solve(best_shares(total, budget).problem)
        return _audited(found, total.model, total.diagonal(budget))
    if convolved := convolved_sum(structure_of(total.model), total, budget, run.goal):
        return run.known("convolution", *convolved)
    if _trial_hits(total, z, _LONG_TRIAL_DRAWS) >= _ENOUGH_HITS:
        return run.solve(partial(_plain_problem, total, z))
    rough = run.aiming_at(max(run.goal, _DOUBTFUL_RTOL))
    return rough.solve(best_shares(total, budget).problem).doubted(_ONE_WAY)


def _audited(found: Solution, model: CopulaModel, diagonal: LogProb) -> Solution:
    """The event holds the corner below the diagonal, whose chance the copula knows."""
    log_most = found.fields["log_value"][0] + np.log1p(_BOUND_ERRORS * found.fields["rel_error"][0])
    if not log_most < diagonal.log[0, 0]:  # no corner is likelier than that
        return found
    if isinstance(model, GaussianModel):
        corner = orthants(model, diagonal, Run(n=1, seed=0, threads=1)).fields
        log_corner, error = corner["log_value"][0], corner["rel_error"][0]
    else:
        log_corner, error = model.log_corner(diagonal, False)[0], model.accuracy
    is_short = log_most < log_corner + log(max(1 - _BOUND_ERRORS * error, 0))
    return found.doubted(_BELOW_CORNER) if is_short else found


def _as_elliptical(model: CopulaModel) -> GaussianModel | None:
    """The model, if the core can find a line along which all its coordinates fall."""
    if isinstance(model, Product | Minimum):
        limits.require_size(model, _core.most_joint_dimensions, "sum_cdf")
        return GaussianModel(np.maximum(np.eye(model.dim), isinstance(model, Minimum)))
    if not isinstance(model, GaussianModel):
        return None
    limits.require_size(model, _core.most_joint_dimensions, "sum_cdf")
    return model if gaussian.min_variance(model.corr).value > 1e-9 else None


def _on_tables(
    model: GaussianModel, total: WeightedSum, budget: float, corner: LogProb, run: Run
) -> Solution:
    tables = TermTables(model, total, budget, corner)
    is_convex = tables.are_convex()
    if not is_convex and (convolved := _convolved_if_quicker(model, total, budget, run)):
        return run.known("convolution", *convolved)
    roughness = tables.refine(_TABLE_SHARE * run.goal)
    make_problem = partial(
        _core.sum_problem, model.corr, model.df, tables.logs, tables.first, tables.step, is_convex
    )
    problem = make_problem()
    if is_convex and (shares := _quicker_shares(model, total, budget, problem)):
        found, log_factor = run.solve(shares.problem), 0.0
    else:
        sampled = run.leaving_room_for(roughness)
        found, log_factor = sampled.solve(make_problem, problem), tables.log_factor
    error = np.hypot(tables.smooth_error(found.fields["log_value"]), roughness)
    found = run.adjusted(found, log_factor, error)
    return found if is_convex else _audited(found, model, tables.diagonal)


def _convolved_if_quicker(
    model: GaussianModel, total: WeightedSum, budget: float, run: Run
) -> tuple[float, float] | None:
    """Several integrals take seconds. So does the search, if it must list groups of many terms."""
    has_many_ways = model.dim >= _MANY_TERMS and total.may_jump(budget)
    structure = structure_of(model) if has_many_ways or model.df is None else None
    if structure is None or not (structure.is_simple or has_many_ways):
        return None
    return convolved_sum(structure, total, budget, run.goal)


def _quicker_shares(
    model: GaussianModel, total: WeightedSum, budget: float, problem: _core.Problem
) -> DirichletShares | None:
    """Many weakly dependent terms, far out, have Dirichlet shares, which no normal law follows."""
    if model.dim < _MANY_TERMS or model.df is not None or model.is_singular:
        return None
    shares = DirichletShares(total, budget)
    if not shares.relative_variance < _MOST_SHARES_VARIANCE:
        return None
    error = Run(n=BLOCK, seed=0, threads=1).solve(lambda: problem).fields["rel_error"][0]
    return shares if _SHARES_COST * shares.relative_variance < BLOCK * error**2 else None


def _is_hit(total: WeightedSum, z: float, u: FloatArray) -> Any:
    terms = zip(total.weights, total.margins, u, strict=True)
    return sum(weight * margin.ppf(row) for weight, margin, row in terms) <= z


def _plain_problem(total: WeightedSum, z: float) -> _core.Problem:
    return plain_problem(total.model, partial(_is_hit, total, z), 30)
