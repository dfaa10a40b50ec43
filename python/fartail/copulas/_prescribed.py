"""Jaworski's (2004) copulas with prescribed leading parts."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fartail._common.arguments import FloatArray
from fartail._common.ranks import Ranks
from fartail._common.value import public
from fartail._core import Stream
from fartail._numerics.curves import bisect
from fartail._numerics.log_prob import LogProb
from fartail._numerics.logs import LOG_TWO, log_rest, log_subtract, log_sum, softplus
from fartail._numerics.quadrature import Rows, log_integrals
from fartail.copulas._base import Copula
from fartail.copulas._fitting import best_in_unit_cube, distance_loss
from fartail.copulas._leading_parts import Kinked, LeadingPart, UserLeadingPart
from fartail.copulas._model import (
    CopulaModel,
    Minimum,
    SurvivalModel,
    constant,
    log_lower_bound,
    patched,
)
from fartail.copulas._parameters import Range, checked_parameter
from fartail.copulas._user_functions import OnArrays


class Corner(CopulaModel):
    """`max(L(u, v), u + v - 1)`, for an L other than min."""

    def __init__(self, part: LeadingPart) -> None:
        self._part = part

    def _log_part(self, u: LogProb) -> FloatArray:
        return np.asarray(u.log.min(axis=0) + self._part.log_share(u.log[0] - u.log[1]))

    def log_cdf(self, u: LogProb, upper: bool) -> FloatArray:
        if not upper:
            return np.asarray(np.maximum(self._log_part(u), log_lower_bound(u)))
        share = self._part.log_share(u.log_rest[0] - u.log_rest[1])
        return log_subtract(u.log.min(axis=0), u.log_rest.min(axis=0) + log_rest(share))

    def log_pdf(self, u: LogProb) -> FloatArray:
        found = self._part.log_mixed(u.log[0] - u.log[1]) - log_sum(u.log)
        return np.where(self._log_part(u) > log_lower_bound(u), found, -np.inf)

    def draw(self, stream: Stream, n: int) -> FloatArray:
        first = stream.uniforms(n)

        def conditional(second: FloatArray) -> FloatArray:
            u = LogProb(value=np.stack([first, second]))
            slope = self._part.slopes(u.log[0] - u.log[1]).value[0]
            return np.where(self._log_part(u) >= log_lower_bound(u), slope, 1)

        return np.stack([first, bisect(conditional, stream.uniforms(n), 0, 1)])

    def tau(self) -> float:
        # Along each ray, L is the cdf up to u + v = 1 / (1 - L(t, 1 - t)).
        def integrand(_: Rows, ratio: FloatArray) -> FloatArray:
            flat = ratio.ravel()
            length = -log_rest(self._part.log_share(flat) - softplus(np.abs(flat)))
            found = log_rest(self._part.slopes(flat).log.sum(axis=0)) + 2 * length
            return np.reshape(found - softplus(flat) - softplus(-flat), ratio.shape)

        return 2 * math.exp(log_integrals(integrand, [-40, 0, 40], self._part.tolerance)[0]) - 3

    def log_leading(self, log_u: FloatArray, upper: bool) -> FloatArray:
        return constant(log_u, -np.inf) if upper else self._part.log_share(log_u[0] - log_u[1])

    def weak_tail(self, lambdas: FloatArray, upper: bool) -> FloatArray:
        return constant(lambdas, float(not upper and self._part.coefficient() > 0))


class Patchwork(CopulaModel):
    """One copula on the lower quarter of the square, and another on the upper."""

    def __init__(self, lower: CopulaModel, upper: CopulaModel) -> None:
        self._halves = lower, upper

    def _in_quarters(
        self, u: LogProb, outside: FloatArray, *inside: Callable[[LogProb], FloatArray]
    ) -> FloatArray:
        """Each function of `inside` sees the points of its quarter, stretched to the square."""
        low, high = (np.all(it < -LOG_TWO, axis=0) for it in (u.log, u.log_rest))
        found = patched(outside, low, lambda at: inside[0](LogProb(log=u.log[:, at] + LOG_TWO)))
        return patched(
            found, high, lambda at: inside[1](LogProb(log=u.log_rest[:, at] + LOG_TWO).flipped())
        )

    def log_cdf(self, u: LogProb, upper: bool) -> FloatArray:
        near, far = self._halves[:: -1 if upper else 1]
        return self._in_quarters(
            u,
            u.log.min(axis=0),
            lambda it: near.log_corner(it, upper) - LOG_TWO,
            lambda it: softplus(far.log_corner(it, upper)) - LOG_TWO,
        )

    def log_pdf(self, u: LogProb) -> FloatArray:
        lower, upper = self._halves
        return LOG_TWO + self._in_quarters(
            u, constant(u.log, -np.inf), lower.log_pdf, upper.log_pdf
        )

    def draw(self, stream: Stream, n: int) -> FloatArray:
        lower, upper = (half.draw(stream, n) for half in self._halves)
        return np.where(stream.uniforms(n) < 0.5, lower, 1 + upper) / 2

    def tau(self) -> float:
        return float(0.5 + (self._halves[0].tau() + self._halves[1].tau()) / 4)

    def log_leading(self, log_u: FloatArray, upper: bool) -> FloatArray:
        return self._halves[upper].log_leading(log_u, upper)

    def weak_tail(self, lambdas: FloatArray, upper: bool) -> FloatArray:
        return self._halves[upper].weak_tail(lambdas, upper)


class ThreeSegments(Corner):
    def __init__(self, p: float, q: float) -> None:
        self._knot, self._mass = np.array([[p], [q]]), p + q - 1
        super().__init__(Kinked(min(self._mass / p, 1), min(self._mass / q, 1)))

    def draw(self, stream: Stream, n: int) -> FloatArray:
        segment = np.searchsorted(np.cumsum(1 - self._knot), stream.uniforms(n))
        ends = segment == np.array([[0], [1]])
        return np.asarray(ends + stream.uniforms(n) * (self._knot - ends))

    def tau(self) -> float:
        return 2 * self._mass - 1


def _corner(name: str, function: Any) -> CopulaModel:
    part = UserLeadingPart(name, OnArrays(name, function, 2), extent=100.0)
    return Minimum(2) if part.coefficient() == 1 else Corner(part)


@public("fartail.copulas")
class FromTails(Copula):
    """A bivariate copula with the given leading parts `L(u, v)` in its lower and upper tails.

    Each is concave, homogeneous of degree 1, and between 0 and `min(u, v)`. `lower` alone gives
    `max(L, u + v - 1)`, and `upper` alone its survival copula. With both, each takes a quarter.

    Examples
    --------
    >>> copula = ft.copulas.FromTails(lower=lambda u, v: u * v / (u + v))
    >>> round(copula.tail_dependence("lower"), 12), copula.tail_dependence("upper")
    (0.5, 0.0)
    """

    lower: Any
    upper: Any

    def __init__(
        self, lower: Callable[..., Any] | None = None, upper: Callable[..., Any] | None = None
    ) -> None:
        self._keep(lower=lower, upper=upper)
        halves = [] if lower is None else [_corner("lower", lower)]
        halves += [] if upper is None else [SurvivalModel(_corner("upper", upper))]
        if not halves:
            raise ValueError("FromTails needs lower, upper or both")
        self._set_model(Patchwork(*halves) if len(halves) == 2 else halves[0])


@public("fartail.copulas")
class Singular(Copula):
    """Jaworski's copula with all its mass on the segments from (p, q) to (0, 0), (1, 0) and (0, 1).

    p and q lie in (0, 1], with `p + q > 1`.

    Examples
    --------
    >>> round(ft.copulas.Singular(0.8, 0.5).tail_dependence(), 12)
    0.375
    """

    p: float
    q: float

    def __init__(self, p: float, q: float) -> None:
        allowed = Range(0, 1, without=0)
        self._keep(p=checked_parameter("p", p, allowed), q=checked_parameter("q", q, allowed))
        if self.p + self.q <= 1:
            raise ValueError(f"p + q must exceed 1, got p = {p}, q = {q}")
        self._set_model(Minimum(2) if self.p == self.q == 1 else ThreeSegments(self.p, self.q))

    @classmethod
    def fit(cls, data: ArrayLike) -> Any:
        """The parameters whose cdf is nearest to the empirical copula of raw data."""
        loss = distance_loss(Ranks(data, 2))

        def member(x: FloatArray) -> Copula:
            lost = (1 - 1e-9) * x[0]
            return cls(1 - lost * x[1], 1 - lost * (1 - x[1]))

        return member(best_in_unit_cube(lambda x: loss(member(x)), 2))
