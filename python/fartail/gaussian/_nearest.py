"""The nearest correlation matrix, by Newton's method on the dual problem (Qi and Sun 2006)."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fartail import _core
from fartail._common.arguments import FloatArray
from fartail._common.coordinates import Coordinates
from fartail._common.errors import warn_inaccurate
from fartail._common.labels import with_axes

# The diagonal's gap to 1 at which it stops, over the largest eigenvalue: a few roundings.
_SETTLED = 1e-13
# It converges quadratically, in under 20 steps on entries of ordinary size.
_MOST_STEPS, _MOST_HALVINGS, _MOST_GRADIENT_STEPS = 200, 40, 200
# Each step is an eigendecomposition: about a minute at this size.
_MOST_ROWS = 5000
_LARGEST_ENTRY = 1e4
# No rounding or edit takes a whole diagonal of ones below this.
_MOST_VARIANCE = 0.5


class _Dual(NamedTuple):
    """The matrix with `shifts` added to its diagonal, and the dual objective there."""

    shifts: FloatArray
    values: FloatArray
    vectors: FloatArray
    objective: float
    gradient: FloatArray

    @classmethod
    def at(cls, matrix: FloatArray, shifts: FloatArray) -> "_Dual":
        values, vectors = np.linalg.eigh(matrix + np.diag(shifts))
        kept = np.maximum(values, 0)
        return cls(shifts, values, vectors, kept @ kept / 2 - shifts.sum(), vectors**2 @ kept - 1)


def nearest_correlation(matrix: ArrayLike) -> Any:
    """The correlation matrix that is nearest in the Frobenius norm. Labels are kept.

    It mends a matrix that was rounded, edited, or estimated pair by pair. The result is then
    singular, as the nearest valid matrix lies on the boundary.

    Examples
    --------
    >>> ft.nearest_correlation([[1, 1, 0], [1, 1, 1], [0, 1, 1]]).round(4)[0]
    array([1.    , 0.7607, 0.1573])
    """
    coordinates = Coordinates(matrix, name="matrix")
    given = (coordinates.cov + coordinates.cov.T) / 2
    if len(given) > _MOST_ROWS:
        raise ValueError(f"matrix has {len(given)} rows, above the limit of {_MOST_ROWS}")
    for i, j in np.argwhere(~(np.abs(given) <= _LARGEST_ENTRY))[:1]:
        raise ValueError(f"matrix must hold correlations, got {given[i, j]} at ({i}, {j})")
    _core.require_memory("matrix", 8.0 * given.size)
    _screen(coordinates.cov)
    np.fill_diagonal(given, 1)  # the diagonal has no bearing on the answer
    dual = _Dual.at(given, np.zeros(len(given)))
    if dual.values[0] < 0:
        dual = _minimised(given, dual)
        root = dual.vectors * np.sqrt(np.maximum(dual.values, 0))
        root /= np.linalg.norm(root, axis=1, keepdims=True)
        given = np.clip(root @ root.T, -1, 1)  # by rounding
        np.fill_diagonal(given, 1)
    return with_axes(given, coordinates.axes and coordinates.axes * 2)


def _screen(matrix: FloatArray) -> None:
    if np.tril(matrix, -1).any() != np.triu(matrix, 1).any():
        warn_inaccurate("matrix has one triangle of zeros, which halves each correlation; fill it")
    elif np.all((np.diag(matrix) > 0) & (np.diag(matrix) < _MOST_VARIANCE)):
        warn_inaccurate("matrix looks like a covariance; divide it by its deviations first")


def _minimised(matrix: FloatArray, dual: _Dual) -> _Dual:
    for _ in range(_MOST_STEPS):
        size = np.abs(dual.gradient).max()
        if size <= _SETTLED * np.abs(dual.values).max():
            return dual
        step = _newton_step(dual)
        for _ in range(_MOST_HALVINGS):
            trial = _Dual.at(matrix, dual.shifts + step)
            # Near the end the objective's gain is lost in its rounding, and the gradient tells.
            if trial.objective < dual.objective or np.abs(trial.gradient).max() < size / 2:
                break
            step /= 2
        dual = trial
    warn_inaccurate("the search did not converge: the result is valid, but may not be the nearest")
    return dual


def _newton_step(dual: _Dual) -> FloatArray:
    """By conjugate gradients, on the derivative of the projection's diagonal."""
    values, vectors = dual.values, dual.vectors
    kept = np.maximum(values, 0)
    gaps = np.subtract.outer(values, values)
    slopes = np.divide(
        np.subtract.outer(kept, kept),
        gaps,
        out=np.outer(values > 0, values > 0) * 1.0,
        where=gaps != 0,
    )
    size = float(np.linalg.norm(dual.gradient))
    ridge = min(size, 1) * 1e-8  # the derivative may be singular away from the answer
    scales = np.einsum("ij,ij->i", vectors**2 @ slopes, vectors**2) + ridge
    step, residual = np.zeros(len(values)), -dual.gradient
    direction = residual / scales
    product = residual @ direction
    for _ in range(_MOST_GRADIENT_STEPS):
        turned = slopes * ((vectors.T * direction) @ vectors)
        image = np.einsum("ij,ij->i", vectors @ turned, vectors) + ridge * direction
        length = product / (direction @ image)
        step, residual = step + length * direction, residual - length * image
        if np.linalg.norm(residual) < size * min(max(size, 1e-6), 0.01):
            break
        product, before = residual @ (residual / scales), product
        direction = residual / scales + product / before * direction
    return step
