"""The tail index of a sample."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fartail._common.arguments import FloatArray, real_array
from fartail._common.pointwise import pointwise


def hill(data: ArrayLike, k: ArrayLike) -> Any:
    """Hill's (1975) estimate of the tail index alpha, from the k largest values, or each of many k.

    Its standard error is about `alpha / sqrt(k)`. For a left tail, pass `-data`.

    Examples
    --------
    >>> round(ft.empirical.hill((np.arange(1, 1001) / 1001) ** -0.5, 100), 2)
    2.05
    """
    values = np.sort(real_array("data", data, ndim=[1]))[::-1]
    if not np.isfinite(values).all():
        raise ValueError(f"data must be finite, got {values[~np.isfinite(values)][0]}")

    def estimates(counts: FloatArray) -> FloatArray:
        bad = (counts != np.floor(counts)) | (counts < 1) | (counts >= len(values))
        if bad.any():
            raise ValueError(
                f"k must be a whole number from 1 to {len(values) - 1}, one less than the size of "
                f"data, got {counts[bad][0]:g}"
            )
        if counts.size == 0:
            return counts
        top = values[: int(counts.max()) + 1]
        if top[-1] <= 0:
            raise ValueError(f"k = {len(top) - 1} needs {len(top)} positive values in data")
        # A sum of gaps between neighbours has no cancellation.
        gaps = np.log1p((top[:-1] - top[1:]) / top[1:])
        gaps = np.where(np.isinf(gaps), -np.diff(np.log(top)), gaps)
        totals = np.cumsum(np.arange(1, len(top)) * gaps)[counts.astype(int) - 1]
        if not totals.all():
            raise ValueError(
                f"k = {counts[totals == 0][0]:g} is too small: the largest data are equal"
            )
        return np.asarray(counts / totals)

    return pointwise("k", k, estimates)
