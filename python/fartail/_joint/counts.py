"""The chance that at least k coordinates of a copula lie below their levels."""

import itertools
import math
from functools import partial
from typing import Any

import numpy as np

from fartail import _core
from fartail._common.arguments import FloatArray
from fartail._engine.run import Run
from fartail._engine.solution import Solution
from fartail._joint import limits
from fartail._joint.block_counts import FARTHEST_BOUND, convolved_count
from fartail._joint.plain import plain_problem
from fartail._joint.structure import blocks_of, sectors_of
from fartail._numerics.log_prob import LogProb
from fartail._numerics.logs import exp, log, log_at_least, log_sum
from fartail.copulas._elliptical import GaussianModel
from fartail.copulas._implied import MixtureModel
from fartail.copulas._model import QUADRATURE_ERROR, SIMULATION_ERROR, CopulaModel, Minimum, Product
from fartail.gaussian._boxes import box_problem

# Inclusion and exclusion may take this many path steps' worth of work.
_MOST_COST = 3e9
# The relative error that a result inherits from each unit of its log: some tens of roundings.
_LOG_ROUNDING = 1e-14
# That which each coordinate adds to a count of independent events: a few roundings.
_COUNT_ROUNDING = 1e-15


def _bounded(run: Run, method: str, logs: Any, accuracy: float) -> Solution:
    return run.known(method, logs, accuracy + _LOG_ROUNDING * np.abs(logs))


def orthants(model: CopulaModel, u: LogProb, run: Run) -> Solution:
    """All of them, at each column of u."""
    if isinstance(model, GaussianModel):
        scores, log_factor = model.finite_scores(u)
        problem = box_problem(
            model.corr, [-np.inf, scores.T, 0.0], scores.shape[1:], model.df, "auto"
        )
        return run.adjusted(run.solve(problem), log_factor)
    if isinstance(model, MixtureModel) and model.dim > 2:
        return run.solve(model.law._orthants(model.quantiles(u).T, "auto"))
    method = "exact" if model.accuracy < QUADRATURE_ERROR / 10 else "quadrature"
    return _bounded(run, method, model.log_corner(u, False), model.accuracy)


def at_least(model: CopulaModel, u: LogProb, k: int, method: str, run: Run) -> Solution:
    """At one point."""
    if method == "asymptotic":
        limits.gaussian_corr(model, "method 'asymptotic'")
    # Coordinates that are certain, one way or the other, drop out.
    kept = np.flatnonzero(np.isfinite(u.log_odds))
    k -= int(np.sum(u.log_odds == np.inf))
    if not 0 < k <= len(kept):
        return run.known("exact", 0.0 if k <= 0 else -np.inf, 0.0)
    model, u = model.marginal(kept), u[kept]
    if method == "asymptotic":
        return run.known(method, limits.log_count(model, u, k), math.nan)
    if method == "log-asymptotic":
        return run.known(method, limits.count_exponent(model, -u.log, k), math.nan)
    found = _without_plain_draws(model, u, k, run) if method == "auto" else None
    return found or run.solve(partial(_plain_problem, model, u.value, k))


def _without_plain_draws(model: CopulaModel, u: LogProb, k: int, run: Run) -> Solution | None:
    if k == model.dim:
        return orthants(model, u[:, None], run)
    if isinstance(model, Product | Minimum):
        logs = log_at_least(u.log, k) if isinstance(model, Product) else np.sort(u.log)[-k]
        return _bounded(run, "exact", logs, _COUNT_ROUNDING * model.dim)
    if isinstance(model, GaussianModel) and model.dim > 2:
        return _elliptical(model, u, k, run)
    if (given_factor := model.log_at_least(u[:, None], k, False)) is not None:
        return _bounded(run, "quadrature", given_factor, QUADRATURE_ERROR)
    return _by_inclusion_exclusion(model, u, k, run)


def _elliptical(model: GaussianModel, u: LogProb, k: int, run: Run) -> Solution:
    limits.require_size(model, _core.most_joint_dimensions, "at_least")
    scores, log_factor = model.finite_scores(u[:, None], k)
    # The core squares these.
    bounds = np.clip(-scores[:, 0], -1e140, 1e140)
    # A Student radius brings the k-th bound down to about the root of df.
    shrink = 1.0 if model.df is None else np.sort(bounds)[k - 1] / math.sqrt(model.df + 1)
    has_grids = bounds.max() < FARTHEST_BOUND * max(shrink, 1)
    blocks = blocks_of(model.corr) if has_grids and model.df is None else []
    if len(blocks) > 1 and (found := convolved_count(model.corr, blocks, bounds, k, run)):
        return found
    sectors = sectors_of(model.corr) if has_grids else None
    problem = partial(_core.exceedance_problem, model.corr, bounds, k, model.df, sectors)
    return run.adjusted(run.solve(problem), log_factor)


def _by_inclusion_exclusion(model: CopulaModel, u: LogProb, k: int, run: Run) -> Solution | None:
    """Jordan's formula (Feller 1968, IV.5). None if the subsets are too many, or terms cancel."""
    d, sizes = model.dim, range(k, model.dim + 1)
    are_alike = limits.are_alike(model, u.log_odds)
    count = len(sizes) if are_alike else sum(math.comb(d, size) for size in sizes)
    # The terms of a simulated cdf are too noisy to subtract.
    if model.accuracy > SIMULATION_ERROR / 10 or count > _MOST_COST / (model.cost * d):
        return None
    terms = np.empty(len(sizes))
    for size in sizes:
        subsets = np.array(
            [range(size)] if are_alike else list(itertools.combinations(range(d), size))
        )
        inside = np.zeros((d, len(subsets)), dtype=bool)
        inside[subsets.T, np.arange(len(subsets))] = True
        logs = model.log_corner(
            LogProb.from_log_odds(np.where(inside, u.log_odds[:, None], np.inf)), False
        )
        copies = math.comb(size - 1, k - 1) * (math.comb(d, size) if are_alike else 1)
        terms[size - k] = log_sum(logs) + math.log(copies)
    if terms.max() == -np.inf:
        return run.known("exact", -np.inf, 0.0)
    parts = exp(terms - terms.max())
    total = parts[::2].sum() - parts[1::2].sum()
    error = (model.accuracy + _LOG_ROUNDING * abs(terms.max())) * parts.sum() / total
    if not 0 < error < run.goal:
        return None
    return run.known("inclusion-exclusion", np.minimum(terms.max() + log(total), 0), error)


def _plain_problem(model: CopulaModel, levels: FloatArray, k: int) -> _core.Problem:
    return plain_problem(model, lambda u: (u <= levels[:, None]).sum(axis=0) >= k, 0)
