"""The chance that a sum is small, by convolution on ever finer lattices.

No way for the sum to be small can be missed, however many there are. The laws are tilted until the
budget is a typical sum, which keeps a far tail above the rounding of the FFT.
"""

import math
from functools import partial, reduce

import numpy as np

from fartail._common.arguments import FloatArray
from fartail._joint.common_factors import GRID_ERROR, Structure
from fartail._joint.lattice import Block, Convolve, Lattice, by_fft, directly
from fartail._joint.weighted_sum import WeightedSum
from fartail._numerics.logs import LOG_ROOT_TWO_PI, exp, log_sum

# The first lattice has at least this many points, and this many for each term.
_FIRST_POINTS, _POINTS_A_TERM = 256, 16
# In lattice points, of about a tenth of a microsecond each.
_MOST_WORK = 2e8
# A lattice's arrays take about two hundred bytes a point.
_MOST_POINTS = 2**21
# The gaps between lattices bound the error only roughly where a density jumps.
_SAFETY = 4
# Gaps are believed once the rounding of all the terms moves the result by less than this share.
_RESOLVED = 0.1
# The nodes that are left out, and the FFT's rounding, may each take the first share of the goal.
# The gap between the shared factor's odd and even nodes, far above its error, may take the second.
_MINOR, _SHARED_SHARE = 1e-3, 0.2
# Unless the integrand is nearly a step, which that gap shows, the rule's error is below this share
# of the harmonic of period four.
_SLOWER_SHARE = 0.2
# The rounding of one FFT, in each entry of a law of mass 1; the error of one margin's table.
_FFT_ROUNDING, _TABLE_ERROR = 2e-16, 1e-8
# The tilt is found among powers of 2 up to this, to a few per cent.
_MOST_TILT_POWER, _TILT_HALVINGS = 24, 9
# In logs: the factors' grids first suit a chance of about 1e-7. If it is smaller they deepen, by at
# most this factor at a time, since grids that are too short give far too little.
_FIRST_DEPTH, _MOST_DEEPENING = 32.0, 4
# The shared factor's first step, in its normal score, and the depth at which its level underflows.
_FIRST_STEP, _DEEPEST_SHARED = 0.5, 660.0


class _Unaffordable(Exception):
    pass


class _Scenarios:
    """The groups' blocks at each score of the shared factor, on an even grid."""

    def __init__(self, structure: Structure, total: WeightedSum, depth: float) -> None:
        self._structure, self._total, self.depth = structure, total, depth
        if structure.has_shared_factor and depth > _DEEPEST_SHARED:
            raise _Unaffordable
        count = math.ceil(math.sqrt(2 * depth) / _FIRST_STEP) * structure.has_shared_factor
        self._step, self.scores = _FIRST_STEP, _FIRST_STEP * np.arange(-count, count + 1)
        self.blocks = [self._blocks_at(it) for it in self.scores]

    def _blocks_at(self, score: float) -> list[Block]:
        if (groups := self._structure.groups(self.depth, score)) is None:
            raise _Unaffordable
        return [Block(self._total, it) for it in groups]

    @property
    def log_weights(self) -> FloatArray:
        if not self._structure.has_shared_factor:
            return np.zeros(1)
        return math.log(self._step) - LOG_ROOT_TWO_PI - self.scores**2 / 2

    def work(self, lattice: Lattice, is_direct: bool) -> float:
        return sum(it.work(lattice, is_direct) for blocks in self.blocks for it in blocks)

    def saddle_point(self, lattice: Lattice) -> float:
        """The tilt, for each unit of the budget, under which the sum's mean is the budget."""
        moments = [[it.tilted_moments(lattice) for it in blocks] for blocks in self.blocks]
        low, high = 0.0, float(_MOST_TILT_POWER)
        for _ in range(_TILT_HALVINGS):
            middle = (low + high) / 2
            log_sizes, means = np.sum([[it(2**middle - 1) for it in row] for row in moments], 1).T
            log_sizes = log_sizes + self.log_weights
            is_above = exp(log_sizes - log_sum(log_sizes)) @ means > 1
            low, high = (middle, high) if is_above else (low, middle)
        return float(2**low - 1)

    def evaluate(
        self, lattice: Lattice, tilt: float, convolve: Convolve
    ) -> tuple[FloatArray, float, float, FloatArray]:
        """Each score's part of the chance, and the largest mass next to the budget, in a unit that
        is the tilted law's mass; the log of that unit; and the log of each score's share of it."""
        untilt, rows = exp(tilt * (lattice.shares[:-2] - 1)), []
        for blocks in self.blocks:
            laws, log_scales = zip(*(it.law(lattice, tilt, convolve) for it in blocks), strict=True)
            law = reduce(convolve, [it[None] for it in laws])[0]
            rows.append((sum(log_scales), law[:-2] @ untilt + law[-2] / 2, law[-3:].max()))
        log_scales, chances, edges = np.transpose(rows)
        log_unit = float(log_sum(log_scales + self.log_weights))
        log_shares = log_scales + self.log_weights - log_unit
        shares = exp(log_shares)
        return shares * chances, float(shares @ edges), log_unit + tilt, log_shares

    def prune(self, log_shares: FloatArray, log_spare: float) -> None:
        """Leaves out nodes that together have less than the spare share of a tilted law, of which
        the scores have those shares."""
        limits = log_spare - math.log(len(self.blocks) * len(self.blocks[0])) - log_shares
        kept = np.flatnonzero(limits < 0)
        rows = slice(max(kept[0] - 1, 0), kept[-1] + 2)
        self.scores, self.blocks = self.scores[rows], self.blocks[rows]
        for blocks, limit in zip(self.blocks, limits[rows], strict=True):
            for block in blocks:
                block.prune(limit)

    def halve_step(self) -> None:
        self._step /= 2
        self.scores = self.scores[0] + self._step * np.arange(2 * len(self.scores) - 1)
        self.blocks = [
            self._blocks_at(it) if i % 2 else self.blocks[i // 2]
            for i, it in enumerate(self.scores)
        ]


def convolved_sum(
    structure: Structure | None, total: WeightedSum, budget: float, goal: float
) -> tuple[float, float] | None:
    """The log of the chance and its relative error; None without factors, or if too slow."""
    try:
        return structure and _refined(structure, total, budget, goal)
    except _Unaffordable:
        return None


def _refined(
    structure: Structure, total: WeightedSum, budget: float, goal: float
) -> tuple[float, float] | None:
    d, minor = total.model.dim, _MINOR * min(goal, 1)
    scenarios = _Scenarios(structure, total, _FIRST_DEPTH)
    grids = structure.has_shared_factor + sum(len(it.factors) > 1 for it in scenarios.blocks[0])
    lattice = Lattice(budget, max(_FIRST_POINTS, 2 ** math.ceil(math.log2(_POINTS_A_TERM * d))))
    tilt, is_direct, spent = None, False, 0.0
    logs: list[float] = []
    while lattice.size < _MOST_POINTS:
        # At least three lattices are needed, and the first also finds the tilt.
        work = scenarios.work(lattice, is_direct)
        if (spent := spent + work) + (2 * work if tilt is None else 0) > _MOST_WORK:
            break
        tilt = scenarios.saddle_point(lattice) if tilt is None else tilt
        convolve = partial(directly if is_direct else by_fft, lattice.size)
        parts, edge, log_unit, log_shares = scenarios.evaluate(lattice, tilt, convolve)
        noise = (not is_direct) * _FFT_ROUNDING * d * exp(tilt * (lattice.shares - 1)).sum()
        if not (chance := parts.sum()) * minor > noise:
            if is_direct:
                break
            is_direct = True
            continue
        log_chance = math.log(chance) + log_unit
        shared_gap = _aliasing(parts / chance) if structure.has_shared_factor else 0.0
        if not logs:
            if grids and (needed := math.log(grids / minor) - log_chance) > scenarios.depth:
                depth = min(needed + 2, _MOST_DEEPENING * scenarios.depth)
                scenarios, tilt, is_direct = _Scenarios(structure, total, depth), None, False
                continue
            # With room for this lattice's error.
            scenarios.prune(log_shares, math.log(_MINOR * minor * chance))
        if shared_gap > _SHARED_SHARE * goal:
            scenarios.halve_step()
            logs = []
            continue
        logs.append(log_chance)
        if len(logs) > 2 and edge * math.sqrt(d) < _RESOLVED * chance:
            gap, value = _limit(np.array(logs))
            error = _SAFETY * gap + shared_gap + 2 * minor + _TABLE_ERROR * (d - value)
            if grids:
                error += GRID_ERROR + grids * math.exp(min(-scenarios.depth - value, 0))
            if error < goal:
                return min(value, 0.0), error
        lattice = Lattice(budget, 2 * lattice.size)
    return None


def _aliasing(shares: FloatArray) -> float:
    """The error of the trapezoid rule on every other node. That can vanish by chance, so a part
    of the next slower harmonic stands in for it if larger."""
    turns = 1j ** (np.arange(len(shares)) % 4)
    return float(max(abs(shares @ turns**2), _SLOWER_SHARE * abs(shares @ turns)))


def _limit(logs: FloatArray) -> tuple[float, float]:
    """The gap and the last value, of the lattices or of Richardson's extrapolation in the step."""
    sequences = logs, logs[1:] + np.diff(logs) / 3
    return min(
        (float(max(abs(it[-1] - it[-2]), abs(it[-2] - it[-3]) / 2)), float(it[-1]))
        for it in sequences
        if len(it) > 2
    )
