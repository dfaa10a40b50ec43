"""Calling and differentiating the functions that users supply."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fartail._arguments import FloatArray, real_array
from fartail._numerics.logs import quietly

_OFFSETS = np.arange(-3.0, 4.0)
_FIRST = np.array([-1, 9, -45, 0, 45, -9, 1]) / 60
_SECOND = np.array([2, -27, 270, -490, 270, -27, 2]) / 180


def on_arrays(name: str, function: Any, arity: int = 1) -> Callable[..., FloatArray]:
    """`function` for arrays of one shape, even if it was written for numbers."""
    if not callable(function):
        raise TypeError(f"{name} must be a function, got {function!r}")
    probe = np.array([0.25, 0.5, 0.75])
    try:
        with quietly():
            takes_arrays = np.shape(function(*[probe] * arity)) in ((3,), ())
    except (TypeError, ValueError):
        takes_arrays = False

    def guarded(*numbers: float) -> Any:
        try:
            return function(*map(np.float64, numbers))
        except OverflowError:
            return np.inf

    def call(*arrays: FloatArray) -> FloatArray:
        flat = [np.ravel(it) for it in arrays]
        with quietly():
            values = function(*flat) if takes_arrays else list(map(guarded, *flat))
        found = np.broadcast_to(real_array(f"the result of {name}", values), flat[0].shape)
        return found.reshape(np.shape(arrays[0]))

    return call


def derivatives(
    function: Callable[[FloatArray], FloatArray], x: FloatArray, step: Any
) -> tuple[FloatArray, FloatArray]:
    """The first two derivatives, by differences of sixth order."""
    values = function(x[..., None] + np.multiply.outer(step, _OFFSETS))
    values = values - values[..., 3:4]
    return values @ _FIRST / step, values @ _SECOND / step**2
