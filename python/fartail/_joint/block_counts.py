"""The count of exceedances over independent Gaussian blocks, by convolving each block's own.

The law of a count is held as the logs of its chances, and its entry k is for k or more.
"""

import itertools
import math
from functools import partial

import numpy as np

from fartail import _core
from fartail._common.arguments import FloatArray
from fartail._engine.run import Run
from fartail._engine.solution import Solution
from fartail._joint.structure import one_factor
from fartail._numerics.logs import exp, log_subtract
from fartail._numerics.quadrature import Rows

# The trapezoid rule's step, in widths of the narrowest peak, at which it errs by about rounding.
_SPACING = 0.7
# The relative error of each block from the ends of its grid, and of each unit of the result's log.
_BLOCK_ERROR, _LOG_ROUNDING = 2e-11, 1e-13
# Past this many deviations a factor's grid would be too long.
FARTHEST_BOUND = 100.0
# Two blocks can share a count in few ways, which the search finds sooner than this many tails.
_MANY_TAILS = 40
# A first run of each tail, to this error, shows how much it matters.
_PILOT_RTOL = 0.1
# The simulated tails aim at this share of the goal, as their weights are only estimates.
_SAFETY = 0.9
# A doubt about a tail is passed on if it has this share of the result.
_NOTABLE_WEIGHT = 1e-6


class _SimulatedBlock:
    """A block without a single factor, known by the chances that its count is at least each j."""

    def __init__(self, corr: FloatArray, bounds: FloatArray, k: int, others: int) -> None:
        self.top = min(k, len(bounds))
        # Lower counts cannot reach k, whatever the other coordinates do.
        counts = range(max(1, k - others), self.top + 1)
        self.makers = {
            j: partial(_core.exceedance_problem, corr, bounds, j, None, None) for j in counts
        }
        self._problems = {j: make() for j, make in self.makers.items()}
        self.tails: dict[int, Solution] = {}

    def solve(self, j: int, run: Run) -> None:
        self.tails[j] = run.solve(self.makers[j], self._problems[j])

    def field(self, j: int, name: str) -> float:
        return float(self.tails[j].fields[name][0])

    def log_law(self) -> FloatArray:
        tails = np.r_[np.zeros(self.top + 1), -np.inf]
        for j in self.tails:
            tails[j] = self.field(j, "log_value")
        return log_subtract(tails[:-1], tails[1:])


def convolved_count(
    corr: FloatArray, blocks: list[Rows], bounds: FloatArray, k: int, run: Run
) -> Solution | None:
    """None where the search is the better route."""
    known, simulated = np.zeros((2, 1)), []
    for block in blocks:
        own = corr[np.ix_(block, block)]
        if (loadings := one_factor(own)) is not None:
            known = _with_sector(known, loadings, bounds[block], k)
        elif np.linalg.eigvalsh(own)[0] < 1e-9:  # some counts may be impossible
            return None
        else:
            simulated.append(_SimulatedBlock(own, bounds[block], k, len(bounds) - len(block)))
    if not simulated:
        first, second = known[:, -1]
        error = abs(first - second) + _BLOCK_ERROR * len(blocks) + _LOG_ROUNDING * abs(first)
        return run.known("quadrature", np.minimum((first + second) / 2, 0), error)
    tails = sum(len(it.makers) for it in simulated)
    if tails > _MANY_TAILS and sum(len(it) > 1 for it in blocks) <= 2:
        return None
    return _with_simulated(known[0], simulated, k, run)


def _with_sector(laws: FloatArray, loadings: FloatArray, bounds: FloatArray, k: int) -> FloatArray:
    """The two rows are for two interleaved grids, whose gap shows their error."""
    own = np.sqrt(1 - loadings**2)
    sector = partial(_core.sector_log_law, loadings / own, -bounds / own, k, _SPACING)
    return np.array([_core.add_counts(laws[row], sector(row / 2), k) for row in range(2)])


def _weigh(
    known: FloatArray, blocks: list[_SimulatedBlock], k: int
) -> tuple[float, list[dict[int, float]]]:
    """The log of the result, and its elasticity in each block's each tail."""

    def add(first: FloatArray, second: FloatArray) -> FloatArray:
        return np.array(_core.add_counts(first, second, k))

    laws = [it.log_law() for it in blocks]
    before = list(itertools.accumulate(laws, add, initial=known))
    after = list(itertools.accumulate(laws[:0:-1], add, initial=np.zeros(1)))[::-1]
    total, weights = float(before[-1][k]), []
    for block, *sides in zip(blocks, before, after, strict=False):
        # A tail at j counts when the other blocks have exactly k - j.
        others = add(*sides)
        weights.append(
            {
                j: float(exp(block.field(j, "log_value") + others[k - j] - total))
                for j in block.tails
            }
        )
    return total, weights


def _with_simulated(known: FloatArray, blocks: list[_SimulatedBlock], k: int, run: Run) -> Solution:
    """The tails are independent estimates, and the result is linear in each."""
    parts = [(b, j) for b, block in enumerate(blocks) for j in block.makers]
    for index, (b, j) in enumerate(parts):
        blocks[b].solve(j, run.part(index, _PILOT_RTOL))
    total, weights = _weigh(known, blocks, k)
    whole = sum(weights[b][j] for b, j in parts)
    for index, (b, j) in enumerate(parts):
        # Each takes a share of the variance in proportion to its weight.
        rtol = _SAFETY * run.goal / math.sqrt(weights[b][j] * whole + 1e-300)
        if run.has_goal and blocks[b].field(j, "rel_error") > rtol:
            blocks[b].solve(j, run.part(index, rtol))
    total, weights = _weigh(known, blocks, k)
    error = math.hypot(*(weights[b][j] * blocks[b].field(j, "rel_error") for b, j in parts))
    found = run.known("blocks", np.minimum(total, 0), error + _BLOCK_ERROR * len(known))
    fields = found.fields
    fields["n"][0] = sum(blocks[b].field(j, "n") for b, j in parts)
    fields["df"][0] = min(blocks[b].field(j, "df") for b, j in parts)
    fields["variance_ratio"] = np.expm1([-total]) / (fields["n"] * fields["rel_error"] ** 2)
    for b, j in parts:
        if weights[b][j] > _NOTABLE_WEIGHT and (reason := blocks[b].tails[j].warnings[0]):
            return found.doubted(reason)
    return found
