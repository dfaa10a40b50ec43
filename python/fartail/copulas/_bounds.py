"""No dependence, and complete dependence."""

import numpy as np
from numpy.typing import ArrayLike

from fartail._arguments import FloatArray
from fartail._core import Stream
from fartail._numerics.levels import Levels
from fartail._ranks import uniform_ranks
from fartail._value import public
from fartail.copulas._base import Copula, dimension
from fartail.copulas._model import Model, constant


class Product(Model):
    is_exchangeable = True

    def __init__(self, dim: int) -> None:
        self.dim = dim

    def log_cdf(self, u: Levels, upper: bool) -> FloatArray:
        return np.asarray(u.log.sum(axis=0))

    def log_pdf(self, u: Levels) -> FloatArray:
        return constant(u.log, 0.0)

    def draw(self, stream: Stream, n: int) -> FloatArray:
        return stream.uniforms(self.dim * n).reshape(self.dim, n)

    def tau(self) -> float:
        return 0.0

    def log_leading(self, log_u: FloatArray, upper: bool) -> FloatArray:
        return constant(log_u, -np.inf)

    def weak_tail(self, lambdas: FloatArray, upper: bool) -> FloatArray:
        return np.asarray(1 / lambdas.sum(axis=0))


class Minimum(Model):
    is_exchangeable = True

    def __init__(self, dim: int) -> None:
        self.dim = dim

    def log_cdf(self, u: Levels, upper: bool) -> FloatArray:
        return np.asarray(u.log.min(axis=0))

    def log_pdf(self, u: Levels) -> FloatArray:
        return constant(u.log, -np.inf)

    def draw(self, stream: Stream, n: int) -> FloatArray:
        return np.tile(stream.uniforms(n), (self.dim, 1))

    def tau(self) -> float:
        return 1.0

    def log_leading(self, log_u: FloatArray, upper: bool) -> FloatArray:
        return constant(log_u, 0.0)

    def weak_tail(self, lambdas: FloatArray, upper: bool) -> FloatArray:
        return constant(lambdas, 1.0)


@public("fartail.copulas")
class Independence(Copula):
    """The product of the levels.

    Examples
    --------
    >>> ft.copulas.Independence(3).weak_tail([1, 2, 3])
    0.5
    """

    def __init__(self, dim: int = 2) -> None:
        self._keep(dim=dimension(dim))
        self._set_model(Product(self.dim))

    @classmethod
    def fit(cls, data: ArrayLike) -> "Independence":
        """The copula of the data's dimension."""
        return cls(len(uniform_ranks(data)))


@public("fartail.copulas")
class Comonotone(Copula):
    """The least of the levels.

    Examples
    --------
    >>> ft.copulas.Comonotone().tail_dependence()
    1.0
    """

    def __init__(self, dim: int = 2) -> None:
        self._keep(dim=dimension(dim))
        self._set_model(Minimum(self.dim))

    @classmethod
    def fit(cls, data: ArrayLike) -> "Comonotone":
        """The copula of the data's dimension."""
        return cls(len(uniform_ranks(data)))
