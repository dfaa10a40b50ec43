"""The public class."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fartail import _core
from fartail._common.arguments import FloatArray, Seed, choice, real_array, whole_number
from fartail._common.errors import AssumptionError
from fartail._common.labels import axes_of, is_labelled, labels_of
from fartail._common.pointwise import without_nan
from fartail._common.value import Value, public
from fartail._engine.estimate import Estimate
from fartail._engine.run import Run
from fartail._engine.solution import Solution
from fartail._joint import limits
from fartail._joint.counts import at_least, orthants
from fartail._joint.sums import sum_cdf
from fartail._joint.weighted_sum import WeightedSum
from fartail._margins.margin import Margin
from fartail._numerics.log_prob import LogProb, stacked
from fartail._numerics.logs import quietly
from fartail.copulas._base import Copula, require_copula
from fartail.copulas._model import CopulaModel

_METHODS = ("auto", "plain", "asymptotic", "log-asymptotic")


@public("fartail")
class Joint(Value):
    """The vector X with this copula and these margins.

    `margins` is one law for all coordinates, or one for each: frozen `scipy.stats` laws, fartail's
    own, or any object with `cdf`, `pdf` and `ppf`. If the copula has labels, a dict is matched to
    them.

    The methods that return an Estimate take the keywords of `fartail.price`. `method` is "auto",
    "plain", "log-asymptotic" or, for a Gaussian copula, "asymptotic". A number for `x` serves every
    coordinate, and an `x` of shape (..., d) gives results of shape (...).

    Examples
    --------
    >>> from scipy import stats
    >>> X = ft.Joint(ft.copulas.Gaussian(0.5), stats.pareto(2))
    >>> round(X.sf([1e6, 3e6]).log_value, 6)
    -39.359303
    """

    copula: Copula
    margins: Any
    _margins: list[Margin]

    def __init__(self, copula: Copula, margins: Any) -> None:
        require_copula("copula", copula)
        if isinstance(margins, Mapping) or is_labelled(margins):
            margins = _by_label(margins, copula._labels)
        if not isinstance(margins, list | tuple | np.ndarray):
            self._keep(copula=copula, margins=margins)
            self._derive(_margins=[Margin("margins", margins)] * copula.dim)
            return
        if len(margins) != copula.dim:
            raise ValueError(
                f"margins must be one law or {copula.dim}, one per coordinate, got {len(margins)}"
            )
        self._keep(copula=copula, margins=tuple(margins))
        distinct: dict[int, Margin] = {}
        for i, law in enumerate(self.margins):
            distinct[id(law)] = distinct.get(id(law)) or Margin(f"margins[{i}]", law)
        self._derive(_margins=[distinct[id(law)] for law in self.margins])

    def cdf(self, x: ArrayLike, **keywords: Any) -> Estimate:
        """`P(X_i <= x_i for all i)`, where inf leaves a coordinate out."""
        return self._count(self.copula.dim, x, False, **keywords)

    def sf(self, x: ArrayLike, **keywords: Any) -> Estimate:
        """`P(X_i > x_i for all i)`, where -inf leaves a coordinate out."""
        return self._count(self.copula.dim, x, True, **keywords)

    def at_least(self, k: int, x: ArrayLike, **keywords: Any) -> Estimate:
        """`P(X_i > x_i for at least k of the i)`."""
        return self._count(whole_number("k", k, 1, self.copula.dim), x, True, **keywords)

    def sum_cdf(
        self, z: ArrayLike, weights: ArrayLike = 1.0, *, method: str = "auto", **keywords: Any
    ) -> Estimate:
        """`P(sum(weights * X) <= z)`, for `X >= 0` and `weights >= 0`. `z` may be an array."""
        method, run = choice("method", method, _METHODS), Run(**keywords)
        levels, amounts = without_nan("z", real_array("z", z)), self._points("weights", weights)[0]
        if amounts.ndim != 1 or not (np.all((amounts >= 0) & (amounts < np.inf)) and amounts.any()):
            raise ValueError(f"weights must be finite, non-negative and not all 0, got {weights!r}")
        held = np.flatnonzero(amounts)
        margins = [self._margins[i] for i in held]
        for margin in margins:
            if margin.low < 0:
                raise ValueError(
                    f"sum_cdf needs positive X, but {margin.name} reaches {margin.low:g}"
                )
        with quietly():
            total = WeightedSum(self.copula._model.marginal(held), margins, amounts[held])
        found = run.each(partial(_sum_cdf_at, total, levels.ravel().tolist(), method), levels.size)
        return found.shaped(levels.shape, axes_of(z))

    def tail_indices(self) -> FloatArray:
        """The tail index of the k-th largest coordinate, for k = 1, ..., d.

        It needs a Gaussian copula, and margins whose right tails share one power; otherwise it
        raises AssumptionError. The search gives up with a ValueError after about a million
        programmes.
        """
        corr = limits.gaussian_corr(self.copula._model, "tail_indices")
        with quietly():
            indices = np.array([margin.index(1) or math.nan for margin in self._margins])
        bounded = any(margin.high < math.inf for margin in self._margins)
        if bounded or not (np.isfinite(indices).all() and np.ptp(indices) <= 1e-3 * indices[0]):
            raise AssumptionError(
                f"tail_indices needs unbounded margins with one power tail, got indices {indices}"
            )
        return np.asarray(np.median(indices) * np.array(_core.least_values(corr)[0]))

    def rvs(self, size: int | tuple[int, ...], seed: Seed = None) -> Any:
        """Independent draws, of shape (size, d)."""
        levels = self.copula.rvs(size, seed)
        draws = np.array(levels) if is_labelled(levels) else levels
        for i, margin in enumerate(self._margins):
            draws[..., i] = margin.ppf(draws[..., i])
        return type(levels)(draws, *levels.axes) if is_labelled(levels) else draws

    def _points(self, name: str, value: Any) -> tuple[FloatArray, list[Any] | None]:
        if labels_of(value) is None and real_array(name, value).ndim == 0:
            value = np.full(self.copula.dim, real_array(name, value))
        points, axes = self.copula._points(name, value)
        return without_nan(name, points), axes

    def _count(
        self, k: int, x: ArrayLike, upper: bool, /, *, method: str = "auto", **keywords: Any
    ) -> Estimate:
        method, run = choice("method", method, _METHODS), Run(**keywords)
        points, axes = self._points("x", x)
        columns, model = points.reshape(-1, self.copula.dim).T, self.copula._model
        with quietly():
            u: LogProb = stacked(
                [it.levels(row) for it, row in zip(self._margins, columns, strict=True)]
            )
            u, model = (u.flipped(), model.flipped()) if upper else (u, model)
            if k == model.dim and method == "auto":
                found = orthants(model, u, run)
            else:
                found = run.each(partial(_at_least_at, model, u, k, method), columns.shape[1])
        return found.shaped(points.shape[:-1], axes)


def _sum_cdf_at(total: WeightedSum, zs: list[float], method: str, index: int, run: Run) -> Solution:
    with quietly():
        return sum_cdf(total, zs[index], method, run)


def _at_least_at(
    model: CopulaModel, u: LogProb, k: int, method: str, index: int, run: Run
) -> Solution:
    with quietly():
        return at_least(model, u[:, index], k, method, run)


def _by_label(margins: Any, labels: Any) -> list[Any]:
    if labels is None or len(margins) != len(labels) or set(margins.keys()) != set(labels):
        raise ValueError("margins has labels, so the copula must have the same")
    return [margins[label] for label in labels]
