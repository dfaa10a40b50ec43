"""Sums of independent laws on the line."""

import math
from functools import partial
from typing import Any

import numpy as np

from fartail import _core
from fartail._common.arguments import FloatArray
from fartail._common.value import public
from fartail._mixtures.hyperbolic import GeneralizedHyperbolic
from fartail._mixtures.tails import TailExpansion, tail_of_sum
from fartail._mixtures.univariate import Univariate


@public("fartail")
class Convolution(Univariate):
    """The law of the sum of two independent laws, by numerical integration. See `convolve`.

    Examples
    --------
    >>> law = ft.GeneralizedHyperbolic(1.0, 2.0, 0.0, 1.0)
    >>> round(ft.Convolution(law, law).cdf(0.0), 9)
    0.5
    """

    first: Any
    second: Any

    def __init__(self, first: Univariate, second: Univariate) -> None:
        for name, law in (("first", first), ("second", second)):
            if not isinstance(law, Univariate):
                raise TypeError(
                    f"{name} must be a fartail law such as GeneralizedHyperbolic, got {law!r}"
                )
        self._keep(first=first, second=second)
        self._derive(
            _density=_core.sum_density(first._density, second._density),
            _location=first._location + second._location,
        )

    def mean(self) -> float:
        """The mean: infinite if one tail makes it diverge, and nan if both do."""
        return float(self.first.mean() + self.second.mean())

    def var(self) -> float:
        """The variance, which may be inf."""
        return float(self.first.var() + self.second.var())

    def _affine(self, scale: float, offset: float) -> Univariate:
        return Convolution(self.first.affine(scale, offset), self.second.affine(scale))

    def _log_mgf(self, u: FloatArray) -> FloatArray:
        return np.asarray(self.first._log_mgf(u) + self.second._log_mgf(u))

    def _draw(self, count: int, seed: int) -> FloatArray:
        seeds = np.random.SeedSequence(seed).generate_state(2, np.uint64).tolist()
        return np.asarray(self.first._draw(count, seeds[0]) + self.second._draw(count, seeds[1]))

    def _tail(self, side: int) -> TailExpansion:
        def log_mgf(law: Univariate, rate: float) -> float:
            # Rates that are equal up to rounding must not step over the edge of the domain.
            own = law._tail(side).rate
            return float(
                law._log_mgf(
                    np.array([side * (own if math.isclose(own, rate, rel_tol=1e-12) else rate)])
                )[0]
            )

        laws = (self.first, self.second)
        return tail_of_sum(
            [law._tail(side) for law in laws], [partial(log_mgf, law) for law in laws]
        )


def convolve(first: Univariate, second: Univariate) -> Any:
    """The law of the sum of two independent laws, with the same methods.

    It is a `GeneralizedHyperbolic` where that family is closed. Otherwise it is a `Convolution`,
    which keeps relative accuracy in both tails; its first `cdf` or `ppf` builds a table.

    Examples
    --------
    >>> day = ft.GeneralizedHyperbolic(-0.5, 60.0, -8.0, 0.008)
    >>> ft.convolve(day, day)
    GeneralizedHyperbolic(lam=-0.5, alpha=60.0, beta=-8.0, delta=0.016, mu=0.0)
    """
    if isinstance(first, GeneralizedHyperbolic) and isinstance(second, GeneralizedHyperbolic):
        a, b = sorted((first, second), key=lambda law: law.lam)
        lam = _closed_order(a, b) if (a.alpha, a.beta) == (b.alpha, b.beta) else None
        if lam is not None:
            return GeneralizedHyperbolic(lam, a.alpha, a.beta, a.delta + b.delta, a.mu + b.mu)
    return Convolution(first, second)


def _closed_order(a: GeneralizedHyperbolic, b: GeneralizedHyperbolic) -> float | None:
    """The `lam` of the sum, if it stays in the family. `a` has the lower one."""
    if a.delta == b.delta == 0:
        return a.lam + b.lam
    if (a.lam == -0.5 and abs(b.lam) == 0.5) or (b.delta == 0 and a.lam == -b.lam):
        return b.lam
    return None
