"""The chance that a sum is small, by convolution, where groups of terms each have one factor.

Each term's mass goes to the two nearest points of a lattice so that its mean is kept (Gerber 1982).
The laws are tilted until the budget is a typical sum, which keeps a far tail above the rounding of
the FFT. No way for the sum to be small can be missed, however many there are.
"""

import math
from collections import Counter
from collections.abc import Callable
from functools import partial, reduce
from typing import TypeAlias

import numpy as np

from fartail._common.arguments import FloatArray
from fartail._joint.common_factors import GRID_ERROR, Group, groups_of
from fartail._joint.weighted_sum import WeightedSum
from fartail._margins.margin import Margin
from fartail._numerics.log_prob import LogProb
from fartail._numerics.logs import exp, log, log_subtract, log_sum
from fartail.copulas._model import CopulaModel

#: A margin, its weight and its loading.
Term: TypeAlias = tuple[Margin, float, float]
#: Convolves two arrays of laws row by row, and cuts the result to the lattice.
Convolve: TypeAlias = Callable[[FloatArray, FloatArray], FloatArray]

# The first lattice has at least this many points, and this many for each term.
_FIRST_POINTS, _POINTS_A_TERM = 256, 16
# A cdf is averaged over a cell at this many places.
_PLACES_A_CELL = 4
# In lattice points, of about a tenth of a microsecond each: the work allowed, and a piece that
# stays in cache. A direct convolution does this many products in that time.
_MOST_WORK, _PIECE, _PRODUCTS_A_POINT = 1e8, 2**15, 400
# A lattice's arrays take about two hundred bytes a point.
_MOST_POINTS = 2**21
# The gaps between lattices bound the error only roughly where a density jumps.
_SAFETY = 4
# Gaps are believed once the rounding of all the terms moves the result by less than this share.
_RESOLVED = 0.1
# The nodes that are left out, and the FFT's rounding, may each take this share of the goal.
_MINOR = 1e-3
# A finite log, with room for sums, that stands for -inf.
_LOG_NEVER = -1e100
# The rounding of one FFT, in each entry of a law of mass 1; the error of one margin's table.
_FFT_ROUNDING, _TABLE_ERROR = 2e-16, 1e-8
# The tilt is found among powers of 2 up to this, to a few per cent.
_MOST_TILT_POWER, _TILT_HALVINGS = 24, 9


class _Lattice:
    """The points 0, 1, ..., size - 1, of which the last but one stands for the budget."""

    def __init__(self, budget: float, size: int) -> None:
        self.size, self.shares = size, np.arange(size) / (size - 2)
        self._step = budget / (size - 2)
        inside = (np.arange(_PLACES_A_CELL)[:, None] + 0.5) / _PLACES_A_CELL / (size - 2)
        self._log_places = log(self.shares + inside) + math.log(budget)
        self._levels: dict[tuple[Margin, float, object], FloatArray] = {}

    def length(self, term: Term) -> int:
        """How many points a term can reach."""
        margin, weight, _ = term
        return int(min(np.float64(weight * (margin.high - margin.low)) / self._step + 3, self.size))

    def log_masses(self, group: Group, term: Term, factors: FloatArray) -> FloatArray:
        """A row for each value of the factor. A mass is the rise of the cdf's mean over a cell."""
        margin, weight, loading = term
        if (key := (margin, weight, group.transform)) not in self._levels:
            places = self._log_places[:, : self.length(term)] - math.log(weight)
            log_odds = margin.table.log_odds(places)
            self._levels[key] = group.transform(LogProb.from_log_odds(log_odds))[:, None]
        logs = group.log_cdf(self._levels[key], loading, factors[:, None])
        means = np.maximum(log_sum(logs), _LOG_NEVER) - math.log(_PLACES_A_CELL)
        return np.hstack([means[:, :1], log_subtract(means[:, 1:], means[:, :-1])])


class _Block:
    """A group's terms, and the nodes of its factor that still matter."""

    def __init__(self, total: WeightedSum, group: Group) -> None:
        self.group, self.factors, self.log_weights = group, group.nodes, group.log_weights
        self.terms = Counter(
            (total.margins[i], float(total.weights[i]), float(loading))
            for i, loading in zip(group.members, group.loadings, strict=True)
        )

    def work(self, lattice: _Lattice, is_direct: bool) -> float:
        reached, points = 0, 0.0
        for term, count in self.terms.items():
            length = lattice.length(term)
            powers = [min((count >> it) * length, lattice.size) for it in range(count.bit_length())]
            reached = min(reached + powers[0], lattice.size)
            lengths = np.array([*powers, reached], dtype=float)
            points += float(lengths @ (1 + is_direct * lengths / _PRODUCTS_A_POINT))
        return len(self.factors) * points

    def law(self, lattice: _Lattice, tilt: float, convolve: Convolve) -> tuple[FloatArray, float]:
        """That of the block's sum, tilted, over a scale; and the log of that scale."""
        law, log_scale, rows = np.zeros(lattice.size), -math.inf, 1 + _PIECE // lattice.size
        sizes = []
        for first in range(0, len(self.factors), rows):
            log_sizes, laws = self.log_weights[first : first + rows], np.ones((1, 1))
            for term, count in self.terms.items():
                logs = lattice.log_masses(self.group, term, self.factors[first : first + rows])
                logs = logs - tilt * lattice.shares[: logs.shape[1]]
                log_mass = log_sum(logs.T)
                log_sizes = log_sizes + count * log_mass
                power = _power(exp(logs - log_mass[:, None]), count, convolve)
                laws = power if laws.size == 1 else convolve(laws, power)
            sizes.append(log_sizes)
            before, log_scale = log_scale, float(log_sum(np.r_[log_scale, log_sizes]))
            law *= exp(before - log_scale)
            law[: laws.shape[1]] += (exp(log_sizes - log_scale)[:, None] * laws).sum(axis=0)
        self._log_shares = np.concatenate(sizes) - log_scale
        return law, log_scale

    def prune(self, log_share: float) -> None:
        """Leaves out nodes that together had less than this share of the last tilted law."""
        kept = self._log_shares > log_share - math.log(len(self.factors))
        self.factors, self.log_weights = self.factors[kept], self.log_weights[kept]


def convolved_sum(
    model: CopulaModel, total: WeightedSum, budget: float, goal: float
) -> tuple[float, float] | None:
    """The log of the chance and its relative error; None without factors, or if too slow."""
    d = model.dim
    equal_shares = total.levels(np.full((d, 1), math.log(budget) - math.log(d)))
    if (groups := groups_of(model, equal_shares[:, 0])) is None:
        return None
    blocks, minor = [_Block(total, it) for it in groups], _MINOR * min(goal, 1) / len(groups)
    known_error = 2 * _MINOR * goal + GRID_ERROR * any(len(it.nodes) > 1 for it in groups)
    size = max(_FIRST_POINTS, 2 ** math.ceil(math.log2(_POINTS_A_TERM * d)))
    tilt, is_direct, spent, logs = None, False, 0.0, []
    while size < _MOST_POINTS:
        lattice = _Lattice(budget, size)
        if (spent := spent + sum(it.work(lattice, is_direct) for it in blocks)) > _MOST_WORK:
            break
        convolve = partial(_directly if is_direct else _by_fft, size)
        tilt = _saddle_point(blocks, lattice) if tilt is None else tilt
        laws, log_scales = zip(*(it.law(lattice, tilt, convolve) for it in blocks), strict=True)
        law = reduce(convolve, [it[None] for it in laws])[0]
        untilt = exp(tilt * (lattice.shares[:-1] - 1))
        chance = law[:-2] @ untilt[:-1] + law[-2] / 2
        noise = (not is_direct) * _FFT_ROUNDING * d * untilt.sum()
        if not chance * _MINOR * goal > noise:
            if is_direct:
                return None
            is_direct = True
            continue
        logs.append(math.log(chance) + sum(log_scales) + tilt)
        if len(logs) > 2 and law[-3:].max() * math.sqrt(d) < _RESOLVED * chance:
            gap, value = _limit(np.array(logs))
            error = _SAFETY * gap + known_error + _TABLE_ERROR * (d - value)
            if error < goal:
                return min(value, 0.0), error
        if len(logs) == 1:
            for block in blocks:
                block.prune(math.log(_MINOR * minor * chance))  # with room for this lattice's error
        size *= 2
    return None


def _limit(logs: FloatArray) -> tuple[float, float]:
    """The gap and the last value, of the lattices or of Richardson's extrapolation in the step."""
    sequences = logs, logs[1:] + np.diff(logs) / 3
    return min(
        (float(max(abs(it[-1] - it[-2]), abs(it[-2] - it[-3]) / 2)), float(it[-1]))
        for it in sequences
        if len(it) > 2
    )


def _saddle_point(blocks: list[_Block], lattice: _Lattice) -> float:
    """The tilt, for each unit of the budget, under which the sum's mean is the budget."""
    masses = [
        {term: lattice.log_masses(it.group, term, it.factors) for term in it.terms} for it in blocks
    ]

    def mean(tilt: float) -> float:
        found = 0.0
        for block, by_term in zip(blocks, masses, strict=True):
            log_sizes, means = block.log_weights, np.zeros(1)
            for term, count in block.terms.items():
                shares = lattice.shares[: lattice.length(term)]
                logs = by_term[term] - tilt * shares
                peaks = logs.max(axis=1)
                parts = exp(logs - peaks[:, None])
                sums = parts.sum(axis=1)
                log_sizes = log_sizes + count * (peaks + log(sums))
                means = means + count * (parts @ shares) / sums
            found += float(np.sum(exp(log_sizes - log_sum(log_sizes)) * means))
        return found

    low, high = 0.0, float(_MOST_TILT_POWER)
    for _ in range(_TILT_HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if mean(2**middle - 1) > 1 else (low, middle)
    return float(2**low - 1)


def _power(law: FloatArray, count: int, convolve: Convolve) -> FloatArray:
    if count == 1:
        return law
    half = _power(law, count // 2, convolve)
    return convolve(convolve(half, half), law) if count % 2 else convolve(half, half)


def _by_fft(size: int, first: FloatArray, second: FloatArray) -> FloatArray:
    length = first.shape[1] + second.shape[1] - 1
    padded = 2 ** length.bit_length()
    spectrum = np.fft.rfft(first, padded)
    spectrum = spectrum * (spectrum if second is first else np.fft.rfft(second, padded))
    return np.asarray(np.fft.irfft(spectrum)[:, : min(length, size)])


def _directly(size: int, first: FloatArray, second: FloatArray) -> FloatArray:
    """Sums of positive terms, for where even the tilted chance is below the FFT's rounding."""
    return np.array([np.convolve(a, b)[:size] for a, b in zip(first, second, strict=True)])
