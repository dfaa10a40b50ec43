"""What functions that act on each entry of an array share."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from fartail._common.arguments import FloatArray, real_array, real_number, whole_number
from fartail._common.labels import axes_of, with_axes


def pointwise(name: str, value: Any, function: Callable[[FloatArray], Any]) -> Any:
    """`function` of the flattened entries, in the shape of `value` and with its labels."""
    array = without_nan(name, real_array(name, value))
    with np.errstate(over="ignore", under="ignore", divide="ignore"):
        return with_axes(np.reshape(function(array.ravel()), array.shape), axes_of(value))


def without_nan(name: str, array: FloatArray) -> FloatArray:
    if np.isnan(array).any():
        raise ValueError(f"{name} must not be nan")
    return array


def probabilities(p: FloatArray, name: str = "p") -> FloatArray:
    outside = (p < 0) | (p > 1)
    if outside.any():
        raise ValueError(f"{name} must lie in [0, 1], got {p[outside][0]}")
    return p


def sample_shape(size: Any) -> tuple[tuple[int, ...], int]:
    """The shape that `size`, a count or a tuple of them, asks for, and its number of entries."""
    lengths = size if isinstance(size, tuple | list) else (size,)
    shape = tuple(whole_number("size", length, 0) for length in lengths)
    return shape, whole_number("size", math.prod(shape), 0)


def positive_number(name: str, value: Any) -> float:
    number = real_number(name, value)
    if not 0 < number < math.inf:
        raise ValueError(f"{name} must be positive and finite, got {number}")
    return number


def finite_number(name: str, value: Any) -> float:
    number = real_number(name, value)
    if not math.isfinite(number):
        raise ValueError(f"{name} must be finite, got {number}")
    return number
