"""The chance that a weighted sum is small: which route it takes, and the core's tables."""

import math
from functools import partial
from typing import Any

import numpy as np

from fartail import _core, gaussian
from fartail._common.arguments import FloatArray
from fartail._engine.executor import ProblemFactory
from fartail._engine.run import Run, Solution
from fartail._joint import limits
from fartail._joint.plain import plain_problem
from fartail._joint.shares import DirichletShares, shares_problem
from fartail._joint.staircase import staircase
from fartail._joint.weighted_sum import WeightedSum
from fartail._numerics.levels import Levels
from fartail._numerics.logs import log
from fartail.copulas._elliptical import GaussianModel
from fartail.copulas._model import Minimum, Model, Product

_FINEST_STEP = 1 / 128
_MOST_NODES = 2**14
# The error that interpolation adds, for each unit of the log of the result.
_TABLE_ERROR = 2e-8
# Crude Monte Carlo is as good as anything above this probability.
_COMMON = 0.1
_MANY = 8


def sum_cdf(total: WeightedSum, z: float, method: str, run: Run) -> Solution:
    model, room = total.model, z - total.least
    if method == "asymptotic":
        limits.gaussian_corr(model, "method 'asymptotic'")
    if room <= 0 or z >= total.most:
        return run.known("exact", 0.0 if room > 0 else -np.inf, 0.0)
    corner = total.corner_levels(room)
    if method == "asymptotic":
        return run.known(method, limits.log_sum_cdf(total, room, corner), math.nan)
    if method == "log-asymptotic":
        return run.known(method, limits.sum_exponent(total, corner), math.nan)
    if method == "auto":
        if model.dim == 1:
            return run.known("exact", corner.log, 1e-10)
        if (elliptical := _as_elliptical(model)) is not None:
            return _on_tables(elliptical, total, room, corner, run)
        if model.dim == 2:
            return run.known("staircase", *staircase(total, room, run.goal))
        if (
            model.has_density
            and _is_hit(total, z, model.draw(_core.Stream(0, 0), 256)).mean() < _COMMON
        ):
            return run.solve(partial(shares_problem, total, room, False))
    return run.solve(partial(_plain_problem, total, z))


def _as_elliptical(model: Model) -> GaussianModel | None:
    """The model, if the core can find a line along which all its coordinates fall."""
    if isinstance(model, Product | Minimum):
        limits.require_size(model, _core.most_joint_dimensions, "sum_cdf")
        return GaussianModel(np.maximum(np.eye(model.dim), isinstance(model, Minimum)))
    if not isinstance(model, GaussianModel):
        return None
    limits.require_size(model, _core.most_joint_dimensions, "sum_cdf")
    return model if gaussian.min_variance(model.corr).value > 1e-9 else None


def _on_tables(
    model: GaussianModel, total: WeightedSum, room: float, corner: Levels, run: Run
) -> Solution:
    # The tables reach far below the scores at equal shares, and up to those of the corner.
    shared = total.levels(np.full((model.dim, 1), math.log(room) - math.log(model.dim)))
    log_factor = float(model.finite_scores(shared)[1][0])
    excess = -log_factor / (model.df or 1)
    highest = np.max(corner.log_odds, where=np.isfinite(corner.log_odds), initial=60)
    ends = model.log_sizes(Levels.from_log_odds(np.array([16 * shared.log.min() - 100, highest])))
    low, high = np.clip(ends - excess + 2, 3, 690)
    nodes = np.linspace(-low, high, min(int((low + high) / _FINEST_STEP), _MOST_NODES))
    tails = Levels(log=model.log_tails(log(np.abs(np.sinh(nodes))) + excess))
    log_odds = -np.sign(nodes) * tails.log_odds
    quantiles = {margin: margin.table.log_excesses(log_odds) for margin in set(total.margins)}
    tables = np.stack([quantiles[it] for it in total.margins]) + log(total.weights)[:, None]
    tables = np.clip(tables - math.log(room), -1e4, 1e4)
    problem = partial(_sum_problem, model.corr, model.df, tables, nodes[0], nodes[1] - nodes[0])
    if _shares_are_quicker(model, total, room, problem):
        found, log_factor = run.solve(partial(shares_problem, total, room, True)), 0.0
    else:
        found = run.solve(problem)
    depth = 1 - np.nan_to_num(found.fields["log_value"], neginf=0)
    return run.widened(found.scaled(log_factor), _TABLE_ERROR * depth)


def _shares_are_quicker(
    model: GaussianModel, total: WeightedSum, room: float, problem: ProblemFactory
) -> bool:
    """Many weakly dependent terms, far out, have Dirichlet shares, which no normal law follows."""
    if model.dim < _MANY or model.df is not None or model.is_singular:
        return False
    variance = DirichletShares(total, room).relative_variance
    if not variance < 5:
        return False
    pilot = Run(n=4096, seed=0, threads=1).solve(problem).fields
    return bool(3 * variance < 4096 * pilot["rel_error"][0] ** 2)


def _sum_problem(*arguments: Any) -> _core.Problem:
    return _core.sum_problem(*arguments)


def _is_hit(total: WeightedSum, z: float, u: FloatArray) -> Any:
    terms = zip(total.weights, total.margins, u, strict=True)
    return sum(weight * margin.ppf(row) for weight, margin, row in terms) <= z


def _plain_problem(total: WeightedSum, z: float) -> _core.Problem:
    return plain_problem(total.model, partial(_is_hit, total, z), 30)
