"""Matrices that are valid only up to the rounding of a narrow dtype."""

from typing import Any

import numpy as np

from fartail._common.labels import axes_of, is_labelled, names_of, with_axes

# A matrix that was computed in its dtype may be off by this many of its roundings.
_ROUNDINGS = 8


def without_rounding(matrix: Any, is_correlation: bool = False) -> Any:
    """A float32 or float16 matrix, or a stack, in doubles and made valid if it nearly is.

    Anything else is returned as it came, for the core to judge. So is a table's order of columns.
    """
    is_table = is_labelled(matrix) or names_of(matrix) is not None
    values = np.asarray(matrix) if is_table else matrix
    dtype = getattr(values, "dtype", None)
    if dtype not in (np.float32, np.float16) or values.ndim < 2 or not values.size:
        return matrix
    if values.shape[-1] != values.shape[-2] or not np.isfinite(values).all():
        return matrix
    slack, cov = _ROUNDINGS * float(np.finfo(dtype).eps), np.asarray(values, dtype=float)
    variances = np.einsum("...ii->...i", cov)
    deviations = np.sqrt(np.where(variances > 0, variances, 1))
    if is_correlation and np.abs(variances - 1).max() <= slack:
        sizes = np.ones(cov.shape)
    else:
        sizes = deviations[..., None] * deviations[..., None, :]
    corr = cov / sizes
    turned = corr.swapaxes(-1, -2)
    if np.abs(corr - turned).max() > slack:
        return matrix
    corr = (corr + turned) / 2
    diagonal = np.einsum("...ii->...i", corr)
    diagonal[variances > 0] = 1
    spectrum = np.linalg.eigvalsh(corr)
    least, largest = spectrum[..., :1], spectrum[..., -1:]
    if np.any(-least > slack * np.maximum(largest, np.sqrt(corr.shape[-1]))):
        return matrix
    # The least shrinkage towards the identity that leaves no negative eigenvalue.
    corr /= 1 + np.maximum(-least, 0)[..., None]
    diagonal[variances > 0] = 1
    return with_axes(corr * sizes, axes_of(matrix))
