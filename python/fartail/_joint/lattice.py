"""The laws of sums of terms on a lattice, under an exponential tilt.

Each term's mass goes to the two nearest points so that its mean is kept (Gerber 1982).
"""

import math
from collections import Counter
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from fartail._common.arguments import FloatArray
from fartail._joint.common_factors import Given, Group
from fartail._joint.weighted_sum import WeightedSum
from fartail._margins.margin import Margin
from fartail._numerics.log_prob import LogProb
from fartail._numerics.logs import exp, log, log_subtract, log_sum

#: A margin, its weight and its coordinate's law.
Term: TypeAlias = tuple[Margin, float, Given]
#: Convolves two arrays of laws row by row, and cuts the result to the lattice.
Convolve: TypeAlias = Callable[[FloatArray, FloatArray], FloatArray]

# A cdf is averaged over a cell at this many places.
_PLACES_A_CELL = 4
# In lattice points: a piece that stays in cache, and the interpreter's work for one term. A direct
# convolution does this many products in the time of one.
_PIECE, _TERM_OVERHEAD, _PRODUCTS_A_POINT = 2**15, 3000, 400
# A finite log, with room for sums, that stands for -inf.
_LOG_NEVER = -1e100


class Lattice:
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

    def log_masses(self, term: Term, factors: FloatArray) -> FloatArray:
        """A row for each node of the factors. A mass is the rise of the cdf's mean over a cell."""
        margin, weight, law = term
        if (key := (margin, weight, law.transform)) not in self._levels:
            places = self._log_places[:, : self.length(term)] - math.log(weight)
            log_odds = margin.table.log_odds(places)
            self._levels[key] = law.transform(LogProb.from_log_odds(log_odds))[:, None]
        logs = law.log_cdf(self._levels[key], factors)
        means = np.maximum(log_sum(logs), _LOG_NEVER) - math.log(_PLACES_A_CELL)
        return np.hstack([means[:, :1], log_subtract(means[:, 1:], means[:, :-1])])


class Block:
    """A group's terms, and the nodes of its factors that still matter."""

    def __init__(self, total: WeightedSum, group: Group) -> None:
        self.factors, self.log_weights = group.nodes, group.log_weights
        self.terms = Counter(
            (total.margins[i], float(total.weights[i]), law)
            for i, law in zip(group.members, group.laws, strict=True)
        )

    def work(self, lattice: Lattice, is_direct: bool) -> float:
        reached, points = 0, 0.0
        for term, count in self.terms.items():
            length = lattice.length(term)
            powers = [min((count >> it) * length, lattice.size) for it in range(count.bit_length())]
            reached = min(reached + powers[0], lattice.size)
            lengths = np.array([*powers, reached], dtype=float)
            points += float(lengths @ (1 + is_direct * lengths / _PRODUCTS_A_POINT))
        return len(self.factors) * points + _TERM_OVERHEAD * len(self.terms)

    def law(self, lattice: Lattice, tilt: float, convolve: Convolve) -> tuple[FloatArray, float]:
        """That of the block's sum, tilted, over a scale; and the log of that scale."""
        law, log_scale, rows = np.zeros(lattice.size), -math.inf, 1 + _PIECE // lattice.size
        sizes = []
        for first in range(0, len(self.factors), rows):
            log_sizes, laws = self.log_weights[first : first + rows], np.ones((1, 1))
            for term, count in self.terms.items():
                logs = lattice.log_masses(term, self.factors[first : first + rows])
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

    def tilted_moments(self, lattice: Lattice) -> Callable[[float], tuple[float, float]]:
        """From a tilt to the log of the block's mass under it, and its mean."""
        masses = {term: lattice.log_masses(term, self.factors) for term in self.terms}

        def moments(tilt: float) -> tuple[float, float]:
            log_sizes, means = self.log_weights, np.zeros(1)
            for term, count in self.terms.items():
                shares = lattice.shares[: lattice.length(term)]
                logs = masses[term] - tilt * shares
                peaks = logs.max(axis=1)
                parts = exp(logs - peaks[:, None])
                sums = parts.sum(axis=1)
                log_sizes = log_sizes + count * (peaks + log(sums))
                means = means + count * (parts @ shares) / sums
            log_size = float(log_sum(log_sizes))
            return log_size, float(exp(log_sizes - log_size) @ means)

        return moments

    def prune(self, log_share: float) -> None:
        """Leaves out nodes that together had less than this share of the last tilted law."""
        least = min(log_share - math.log(len(self.factors)), self._log_shares.max())
        kept = self._log_shares >= least
        self.factors, self.log_weights = self.factors[kept], self.log_weights[kept]


def _power(law: FloatArray, count: int, convolve: Convolve) -> FloatArray:
    if count == 1:
        return law
    half = _power(law, count // 2, convolve)
    return convolve(convolve(half, half), law) if count % 2 else convolve(half, half)


def by_fft(size: int, first: FloatArray, second: FloatArray) -> FloatArray:
    length = first.shape[1] + second.shape[1] - 1
    padded = 2 ** length.bit_length()
    spectrum = np.fft.rfft(first, padded)
    spectrum = spectrum * (spectrum if second is first else np.fft.rfft(second, padded))
    return np.asarray(np.fft.irfft(spectrum)[:, : min(length, size)])


def directly(size: int, first: FloatArray, second: FloatArray) -> FloatArray:
    """Sums of positive terms, for where even the tilted chance is below the FFT's rounding."""
    return np.array([np.convolve(a, b)[:size] for a, b in zip(first, second, strict=True)])
