"""The limit formulas of a tail (von Hammerstein 2016), and of the tail of a sum."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fartail._common.arguments import FloatArray
from fartail._common.errors import AssumptionError
from fartail._numerics.curves import bisect


class PowerTerm(NamedTuple):
    """`exp(log_c) * y**(lam - 1)` in a density, times `log(y)` if `has_log`."""

    log_c: float
    lam: float
    has_log: bool = False


class TailExpansion(NamedTuple):
    """At a distance y from the location, the density is `exp(-rate y)` times the terms' sum."""

    rate: float
    terms: list[PowerTerm]

    def log_mass(self, y: FloatArray) -> FloatArray:
        """The log of the mass beyond y."""
        if np.any(y <= self._first_valid()):
            raise AssumptionError(
                f"the asymptotic formula needs a point in its tail, over {self._first_valid():g} "
                "beyond the law's location"
            )
        log_y = np.log(np.minimum(y, np.finfo(float).max))
        total = np.full(y.shape, -np.inf)
        for term in self.terms:
            if self.rate == 0:
                part = term.lam * log_y - math.log(-term.lam)
            else:
                part = (term.lam - 1) * log_y - self.rate * y - math.log(self.rate)
            total = np.logaddexp(total, term.log_c + part + (np.log(log_y) if term.has_log else 0))
        return np.where(np.isinf(y), -np.inf, total)

    def distance(self, p: FloatArray) -> FloatArray:
        """The larger y at which the formula gives the mass p, by bisection in log y."""
        mode = max(term.lam - 1 for term in self.terms) / self.rate if self.rate else 0.0
        first = max(mode, 3 * self._first_valid(), 1e-300)
        log_p = np.log(p)
        if np.any(log_p > self.log_mass(np.array([first]))):
            raise AssumptionError(
                "the asymptotic formula needs a smaller p: it never reaches this one"
            )
        log_y = bisect(lambda it: -self.log_mass(np.exp(it)), -log_p, math.log(first), 710, 64)
        return np.where(p == 0, np.inf, np.exp(log_y))

    def _first_valid(self) -> float:
        return float(any(term.has_log for term in self.terms))


def tail_of_sum(
    tails: list[TailExpansion], log_mgfs: list[Callable[[float], float]]
) -> TailExpansion:
    """`log_mgfs` are those of the two distances."""
    rate = min(tail.rate for tail in tails)
    # Each tail counts with the other law's generating function at its rate, where that is finite.
    tied = math.isclose(tails[0].rate, tails[1].rate, rel_tol=1e-12)
    terms = []
    for own, other, log_mgf in zip(tails, tails[::-1], log_mgfs[::-1], strict=True):
        if (own.rate == rate and not tied) or (tied and max(it.lam for it in other.terms) < 0):
            factor = log_mgf(min(rate, other.rate))
            terms += [term._replace(log_c=term.log_c + factor) for term in own.terms]
    if terms:
        return TailExpansion(rate, terms)
    leading = (max(tail.terms, key=lambda term: term.lam) for tail in tails)
    low, high = sorted(leading, key=lambda term: term.lam)
    if low.has_log or high.has_log:
        raise AssumptionError("the asymptotic formula needs tails without a logarithmic factor")
    log_c = low.log_c + high.log_c
    lam = low.lam + high.lam
    if low.lam == 0:
        log_c += math.log(2) * (high.lam == 0)
    else:
        log_c += math.lgamma(low.lam) + math.lgamma(high.lam) - math.lgamma(lam)
    return TailExpansion(rate, [PowerTerm(log_c, lam, has_log=low.lam == 0)])
