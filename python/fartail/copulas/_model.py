"""What a copula supplies. Arrays hold one coordinate a row and one point a column.

A leading part is Jaworski's (2004) `L(u) = lim C(t u) / t`, also called a tail dependence function.
The weak tail function chi is Tankov's (2016).
"""

import abc
import copy
from collections.abc import Callable
from typing import Any

import numpy as np

from fartail._common.arguments import FloatArray
from fartail._core import Stream
from fartail._numerics.log_prob import LogProb
from fartail._numerics.logs import log, log_subtract
from fartail._numerics.quadrature import Rows

# Bounds on the relative error of a cdf. A quadrature's tolerance is 1e-8 or finer, and its error is
# measured by the coarser rule. A simulation runs to the default rtol.
QUADRATURE_ERROR, SIMULATION_ERROR = 1e-8, 1e-3
# The work of one quadrature, in path steps.
QUADRATURE_COST = 1e3


class CopulaModel(abc.ABC):
    """It sees no level of 0, and at least two below 1. `upper` picks the survival copula."""

    dim = 2
    is_exchangeable = False
    #: Whether log_pdf describes all the mass.
    has_density = True
    #: A bound on the relative error of the cdf, and its work for a coordinate, in path steps.
    accuracy = 1e-10  # the default tolerance of an integral; closed forms do better
    cost = 15.0

    @abc.abstractmethod
    def log_cdf(self, u: LogProb, upper: bool) -> FloatArray: ...

    @abc.abstractmethod
    def log_pdf(self, u: LogProb) -> FloatArray: ...

    @abc.abstractmethod
    def draw(self, stream: Stream, n: int) -> FloatArray: ...

    @abc.abstractmethod
    def tau(self) -> Any:
        """A number, or a matrix if pairs differ."""

    @abc.abstractmethod
    def log_leading(self, log_u: FloatArray, upper: bool) -> FloatArray:
        """`log L(u)`, where the least u of each point is 1."""

    @abc.abstractmethod
    def weak_tail(self, lambdas: FloatArray, upper: bool) -> FloatArray:
        """chi, where the largest lambda of each point is 1 and another is positive."""

    def flipped(self) -> "CopulaModel":
        """The law of 1 - U."""
        return SurvivalModel(self)

    def marginal(self, indices: Rows) -> "CopulaModel":
        """The law of some coordinates, in increasing order."""
        if len(indices) == 1:
            return Product(1)
        return self if len(indices) == self.dim else self._marginal(indices)

    def _marginal(self, indices: Rows) -> "CopulaModel":
        """This serves an exchangeable model that keeps nothing else of its dimension."""
        smaller = copy.copy(self)
        smaller.dim = len(indices)
        return smaller

    def log_at_least(self, u: LogProb, k: int, upper: bool) -> FloatArray | None:
        """The chance of k or more coordinates below u, if a common factor makes it one integral."""
        return None

    def ordinary_cdf(self, u: FloatArray) -> FloatArray | None:
        """A quicker formula on the closed cube, if one is accurate at all these points."""
        return None

    def ordinary_log_pdf(self, u: FloatArray) -> FloatArray | None:
        """Likewise."""
        return None

    def log_corner(self, u: LogProb, upper: bool) -> FloatArray:
        """`log_cdf` on the closed cube."""
        least: FloatArray = u.log.min(axis=0)
        if least.min(initial=0) > -np.inf and u.log.max(initial=-1) < 0:
            return np.asarray(np.minimum(self.log_cdf(u, upper), least))
        inside = (least > -np.inf) & ((u.log_rest > -np.inf).sum(axis=0) > 1)
        # The margins bound the cdf, which rounding alone can carry past them.
        return np.minimum(patched(least, inside, lambda at: self.log_cdf(u[:, at], upper)), least)


class SurvivalModel(CopulaModel):
    """The law of 1 - U."""

    def __init__(self, model: CopulaModel) -> None:
        self.model, self.dim, self.is_exchangeable = model, model.dim, model.is_exchangeable
        self.has_density, self.cost = model.has_density, max(model.cost, QUADRATURE_COST)
        self.accuracy = max(model.accuracy, QUADRATURE_ERROR)

    def flipped(self) -> CopulaModel:
        return self.model

    def _marginal(self, indices: Rows) -> CopulaModel:
        return self.model.marginal(indices).flipped()

    def log_at_least(self, u: LogProb, k: int, upper: bool) -> FloatArray | None:
        return self.model.log_at_least(u, k, not upper)

    def log_cdf(self, u: LogProb, upper: bool) -> FloatArray:
        return self.model.log_cdf(u, not upper)

    def log_pdf(self, u: LogProb) -> FloatArray:
        return self.model.log_pdf(u.flipped())

    def draw(self, stream: Stream, n: int) -> FloatArray:
        return 1 - self.model.draw(stream, n)

    def tau(self) -> Any:
        return self.model.tau()

    def log_leading(self, log_u: FloatArray, upper: bool) -> FloatArray:
        return self.model.log_leading(log_u, not upper)

    def weak_tail(self, lambdas: FloatArray, upper: bool) -> FloatArray:
        return self.model.weak_tail(lambdas, not upper)


class RadiallySymmetric(CopulaModel):
    """U and 1 - U have one law."""

    def __init__(self, dim: int) -> None:
        self.dim = dim

    def flipped(self) -> CopulaModel:
        return self


class Product(RadiallySymmetric):
    is_exchangeable = True

    def log_cdf(self, u: LogProb, upper: bool) -> FloatArray:
        return np.asarray(u.log.sum(axis=0))

    def log_pdf(self, u: LogProb) -> FloatArray:
        return constant(u.log, 0.0)

    def draw(self, stream: Stream, n: int) -> FloatArray:
        return stream.uniforms(self.dim * n).reshape(self.dim, n)

    def tau(self) -> float:
        return 0.0

    def log_leading(self, log_u: FloatArray, upper: bool) -> FloatArray:
        return constant(log_u, -np.inf)

    def weak_tail(self, lambdas: FloatArray, upper: bool) -> FloatArray:
        return np.asarray(1 / lambdas.sum(axis=0))


class Minimum(RadiallySymmetric):
    is_exchangeable, has_density = True, False

    def log_cdf(self, u: LogProb, upper: bool) -> FloatArray:
        return np.asarray(u.log.min(axis=0))

    def log_pdf(self, u: LogProb) -> FloatArray:
        return constant(u.log, -np.inf)

    def draw(self, stream: Stream, n: int) -> FloatArray:
        return np.tile(stream.uniforms(n), (self.dim, 1))

    def tau(self) -> float:
        return 1.0

    def log_leading(self, log_u: FloatArray, upper: bool) -> FloatArray:
        return constant(log_u, 0.0)

    def weak_tail(self, lambdas: FloatArray, upper: bool) -> FloatArray:
        return constant(lambdas, 1.0)


def patched(values: FloatArray, where: Any, function: Callable[[Any], Any]) -> FloatArray:
    """A copy of `values`, with `function(where)` in the places that the mask marks."""
    values = values.copy()
    if where.any():
        values[where] = function(where)
    return values


def constant(points: FloatArray, value: float) -> FloatArray:
    return np.full(points.shape[1], value)


def log_lower_bound(u: LogProb) -> FloatArray:
    """`log max(u + v - 1, 0)`."""
    return log_subtract(u.log.min(axis=0), u.log_rest.min(axis=0))


def log_exponentials(stream: Stream, n: int) -> FloatArray:
    return log(-log(stream.uniforms(n)))


def log_gammas(stream: Stream, shape: float, n: int) -> FloatArray:
    """Logs of gamma variates, which themselves underflow at a small shape."""
    if shape >= 1:
        return log(stream.gammas(shape, n))
    return log(stream.gammas(shape + 1, n)) + log(stream.uniforms(n)) / shape
