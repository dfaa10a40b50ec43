"""Calling and differentiating the functions that users supply."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fartail._common.arguments import FloatArray, real_array
from fartail._numerics.logs import quietly

_OFFSETS = np.arange(-3.0, 4.0)
_FIRST = np.array([-1, 9, -45, 0, 45, -9, 1]) / 60
_SECOND = np.array([2, -27, 270, -490, 270, -27, 2]) / 180


class OnArrays:
    """A function for arrays of one shape, even if it was written for numbers."""

    def __init__(self, name: str, function: Any, arity: int = 1) -> None:
        if not callable(function):
            raise TypeError(f"{name} must be a function, got {function!r}")
        self._name, self._function = name, function
        try:
            with quietly():
                self._takes_arrays = np.shape(function(*[np.array([0.25, 0.5, 0.75])] * arity)) in (
                    (3,),
                    (),
                )
        except (TypeError, ValueError):
            self._takes_arrays = False

    def _of_numbers(self, *numbers: float) -> Any:
        try:
            return self._function(*numbers)
        except OverflowError:
            return np.inf

    def __call__(self, *arrays: FloatArray) -> FloatArray:
        flat = [np.ravel(it) for it in arrays]
        with quietly():
            values = (
                self._function(*flat) if self._takes_arrays else list(map(self._of_numbers, *flat))
            )
        found = np.broadcast_to(real_array(f"the result of {self._name}", values), flat[0].shape)
        return found.reshape(np.shape(arrays[0]))


def derivatives(
    function: Callable[[FloatArray], FloatArray], x: FloatArray, step: Any
) -> tuple[FloatArray, FloatArray]:
    """The first two derivatives, by differences of sixth order."""
    values = function(x[..., None] + np.multiply.outer(step, _OFFSETS))
    values = values - values[..., 3:4]
    return values @ _FIRST / step, values @ _SECOND / step**2
