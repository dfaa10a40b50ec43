"""The quadratic programmes."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fartail import _core
from fartail._common.coordinates import Coordinates
from fartail._common.errors import warn_inaccurate
from fartail._common.labels import with_axes
from fartail._common.value import Value, frozen, public

_NOT_OPTIMAL = "cov is too ill-conditioned: the optimality conditions do not hold to tolerance"


@public("fartail.gaussian")
class DominatingPoint(Value):
    """The solution of `dominating_point`.

    Attributes
    ----------
    point, value
        The minimiser z and the minimum `z @ inv(cov) @ z`.
    active
        The indices with a positive multiplier, in increasing order.
    multipliers
        `inv(cov) @ point`. For a singular `cov`, one solution of `cov @ multipliers == point`.
    ties
        The indices whose bound binds with multiplier 0.
    converged
        Whether the optimality conditions held when checked on exit.

    Examples
    --------
    >>> ft.gaussian.dominating_point(np.eye(2), [3, 0]).ties
    array([1])
    """

    point: Any
    value: float
    active: NDArray[np.int_]
    multipliers: Any
    ties: NDArray[np.int_]
    converged: bool

    def __init__(
        self, point: Any, value: float, active: Any, multipliers: Any, ties: Any, converged: bool
    ) -> None:
        self._keep(
            point=frozen(point, float),
            value=value,
            active=frozen(active, int),
            multipliers=frozen(multipliers, float),
            ties=frozen(ties, int),
            converged=converged,
        )


@public("fartail.gaussian")
class MinVariance(Value):
    """The solution of `min_variance`: its `weights`, their variance `value`, and `converged`.

    Examples
    --------
    >>> ft.gaussian.min_variance(np.eye(4)).value
    0.25
    """

    weights: Any
    value: float
    converged: bool

    def __init__(self, weights: Any, value: float, converged: bool) -> None:
        self._keep(weights=frozen(weights, float), value=value, converged=converged)


def dominating_point(cov: ArrayLike, lower: ArrayLike) -> DominatingPoint:
    """Minimise `z @ inv(cov) @ z` over `z >= lower`: the likeliest way for N(0, cov) to get there.

    `cov` may be singular; z is then confined to its range, and ValueError says if no such z exists.
    An entry of `lower` may have either sign, or be -inf.

    Examples
    --------
    >>> found = ft.gaussian.dominating_point([[1, 0.5], [0.5, 1]], [4, 1])
    >>> found.point, found.value, found.active
    (array([4., 2.]), 16.0, array([0]))
    """
    coordinates = Coordinates(cov, lower)
    point, value, active, multipliers, ties, converged = _core.dominating_point(
        coordinates.native, coordinates.values("lower", lower)
    )
    if not converged:
        warn_inaccurate(_NOT_OPTIMAL)
    axes = coordinates.axes
    return DominatingPoint(
        with_axes(point, axes), value, active, with_axes(multipliers, axes), ties, converged
    )


def min_variance(cov: ArrayLike) -> MinVariance:
    """Minimise `w @ cov @ w` over weights `w >= 0` that sum to 1.

    Examples
    --------
    >>> ft.gaussian.min_variance([[0.04, 0.0], [0.0, 0.16]]).weights
    array([0.8, 0.2])
    """
    coordinates = Coordinates(cov)
    weights, value, converged = _core.min_variance(coordinates.native)
    if not converged:
        warn_inaccurate(_NOT_OPTIMAL)
    return MinVariance(with_axes(weights, coordinates.axes), value, converged)
