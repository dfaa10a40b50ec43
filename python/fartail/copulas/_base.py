"""What every copula can do."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fartail import _core
from fartail._common.arguments import (
    FloatArray,
    Seed,
    choice,
    real_array,
    seed_number,
    whole_number,
)
from fartail._common.labels import by_last_axis, is_labelled, with_axes
from fartail._common.pointwise import sample_shape
from fartail._common.value import Value, public
from fartail._numerics.log_prob import LogProb
from fartail._numerics.logs import exp, log, quietly
from fartail.copulas._model import CopulaModel, patched

# Blocks of about this many numbers stay in the cache.
_BLOCK = 12_000


@public("fartail.copulas")
class Copula(Value):
    """The methods of every copula. Points lie on the last axis, and results are plain arrays.

    A DataFrame of points gives a Series. This class is not for subclassing.

    Examples
    --------
    >>> isinstance(ft.copulas.Clayton(2.0), ft.copulas.Copula)
    True
    """

    dim: int
    _model: CopulaModel
    _labels: Any = None

    def __init__(self) -> None:
        raise TypeError("Copula is the common type of the families; construct one of those")

    def _set_model(self, model: CopulaModel) -> None:
        self._derive(_model=model, dim=model.dim)

    def cdf(self, u: ArrayLike) -> Any:
        """`P(U <= u)`."""

        def at(points: FloatArray) -> FloatArray:
            if (found := self._model.ordinary_cdf(points)) is None:
                found = exp(self._model.log_corner(LogProb(value=points), False))
            return np.asarray(np.minimum(found, points.min(axis=0)))

        return self._map("u", u, 1, at)

    def logcdf(self, u: ArrayLike) -> Any:
        """`log P(U <= u)`, right even where that underflows."""
        return self._map("u", u, 1, lambda it: self._model.log_corner(LogProb(value=it), False))

    def pdf(self, u: ArrayLike) -> Any:
        """The density of the absolutely continuous part; on the boundary, its limit."""
        return self._map("u", u, 1, lambda points: exp(self._log_densities(points)))

    def logpdf(self, u: ArrayLike) -> Any:
        """The log of `pdf`."""
        return self._map("u", u, 1, self._log_densities)

    def rvs(self, size: int | tuple[int, ...], seed: Seed = None) -> Any:
        """Independent draws, of shape (size, dim)."""
        shape, count = sample_shape(size)
        _core.require_memory("size", float(count) * self.dim)
        draws, step, seed = np.empty((count, self.dim)), self._step, seed_number(seed)
        with quietly():
            for block, first in enumerate(range(0, count, step)):
                rows = draws[first : first + step]
                rows.T[:] = self._model.draw(_core.Stream(seed, block), len(rows))
        labelled = self._labels is not None and len(shape) == 1
        return with_axes(
            draws.reshape(*shape, self.dim), [None, self._labels] if labelled else None
        )

    def survival(self) -> "Copula":
        """The copula of `1 - U`, with relative accuracy in its own lower corner."""
        return Survival(self)

    def kendall_tau(self) -> Any:
        """Kendall's tau; a matrix for a copula of more than two coordinates that has a matrix."""
        with quietly():
            tau = np.asarray(self._model.tau(), dtype=float)
        if tau.ndim == 2 and self.dim == 2:
            return float(tau[0, 1])
        return with_axes(tau, None if self._labels is None else [self._labels] * 2)

    def tail_dependence(self, tail: str = "lower") -> float:
        """The strong coefficient `lim C(t, ..., t) / t`, in the "lower" or "upper" tail."""
        return float(self.tail_function(np.ones(self.dim), tail))

    def tail_function(self, u: ArrayLike, tail: str = "lower") -> Any:
        """The leading part `L(u) = lim C(t u) / t`, for any `u >= 0`."""
        upper = is_upper(tail)

        def at(points: FloatArray) -> FloatArray:
            least = points.min(axis=0)

            def scaled(where: Any) -> FloatArray:
                ratios = log(points[:, where]) - log(least[where])
                return np.asarray(
                    least[where] * exp(np.minimum(self._model.log_leading(ratios, upper), 0))
                )

            return patched(least, least > 0, scaled)

        return self._map("u", u, np.finfo(float).max, at)

    def weak_tail(self, lambdas: ArrayLike, tail: str = "lower") -> Any:
        """Tankov's `chi = lim max(lambdas) log(t) / log C(t**lambdas)`. A 0 drops a coordinate."""
        upper = is_upper(tail)

        def at(points: FloatArray) -> FloatArray:
            if not points.any(axis=0).all():
                raise ValueError("lambdas must not all be 0")
            points = points / points.max(axis=0)
            several = np.count_nonzero(points, axis=0) > 1
            return patched(
                np.ones(several.shape),
                several,
                lambda where: self._model.weak_tail(points[:, where], upper),
            )

        return self._map("lambdas", lambdas, np.finfo(float).max, at)

    @classmethod
    def fit(cls, data: ArrayLike) -> "Copula":
        """The member of a parametric family that best fits the ranks of raw data.

        It maximises the likelihood of `rank / (n + 1)`, where a tied value stands for its whole
        interval of ranks. A family with mass on a curve has no likelihood, and minimises the
        distance to the empirical copula instead.

        Examples
        --------
        >>> data = ft.copulas.Gumbel(2.0).rvs(5000, seed=1)
        >>> round(ft.copulas.Gumbel.fit(data).theta, 1)
        2.0
        """
        raise TypeError(
            f"{cls.__name__} is built from functions, laws or other copulas, and has no fit. Fit "
            "those: for instance Clayton.fit(-data).survival(), or NormalMixture.fit(data).copula()"
        )

    @property
    def _step(self) -> int:
        return max(_BLOCK // self.dim, 32)

    def _log_densities(self, points: FloatArray) -> FloatArray:
        if (found := self._model.ordinary_log_pdf(points)) is not None:
            return found
        if points.min() > 0 and points.max() < 1:
            return self._model.log_pdf(LogProb(value=points))
        exact = LogProb(value=points).log_odds
        near, nearer = (
            self._model.log_pdf(
                LogProb.from_log_odds(np.where(np.isinf(exact), np.sign(exact) * depth, exact))
            )
            for depth in (350, 700)
        )
        return np.where(np.abs(nearer - near) > 1e-3, np.copysign(np.inf, nearer - near), nearer)

    def _map(
        self, name: str, value: Any, most: float, function: Callable[[FloatArray], FloatArray]
    ) -> Any:
        points, axes = self._points(name, value)
        rows = points.reshape(-1, self.dim)
        results = np.empty(len(rows))
        with quietly():
            for first in range(0, len(rows), self._step):
                block = np.ascontiguousarray(rows[first : first + self._step].T)
                if not (block.min() >= 0 and block.max() <= most):
                    rule = "lie in [0, 1]" if most == 1 else "be finite and non-negative"
                    raise ValueError(
                        f"{name} must {rule}, got {block[~((block >= 0) & (block <= most))][0]}"
                    )
                results[first : first + self._step] = function(block)
        if math.isnan(results.max(initial=0)):
            raise ValueError(
                f"{name} = {rows[np.isnan(results)][0]} is out of the numerical range of {self!r}"
            )
        return with_axes(results.reshape(points.shape[:-1]), axes)

    def _points(self, name: str, value: Any) -> tuple[FloatArray, list[Any] | None]:
        """The points, and the labels of their batch."""
        value = by_last_axis(name, value, self._labels)
        axes = [value.index] if is_labelled(value) and value.ndim == 2 else None
        points = real_array(name, value)
        if points.shape[-1:] != (self.dim,):
            raise ValueError(
                f"{name} must have {self.dim} values on its last axis, got shape {points.shape}"
            )
        return points, axes


@public("fartail.copulas")
class Survival(Copula):
    """The copula of `1 - U`, as `copula.survival()` returns it.

    Examples
    --------
    >>> round(ft.copulas.Clayton(2.0).survival().logcdf([1e-300, 1e-200]), 6)
    -1150.193934
    """

    copula: Copula

    def __init__(self, copula: Copula) -> None:
        self._keep(copula=require_copula("copula", copula))
        self._derive(_labels=copula._labels)
        self._set_model(copula._model.flipped())

    def survival(self) -> Copula:
        """The original copula."""
        return self.copula


def require_copula(name: str, copula: Any) -> Copula:
    if not isinstance(copula, Copula):
        raise TypeError(f"{name} must be a copula from fartail.copulas, got {copula!r}")
    return copula


def is_upper(tail: str) -> bool:
    return choice("tail", tail, ("lower", "upper")) == "upper"


def dimension(dim: int, most: int = _core.most_dimensions) -> int:
    return whole_number("dim", dim, 2, most)
