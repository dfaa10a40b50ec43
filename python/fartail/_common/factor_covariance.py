"""The public covariance on factors."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fartail import _core
from fartail._common.arguments import FloatArray, real_array, stored
from fartail._common.factor_form import FactorForm
from fartail._common.labels import aligned, first_labels, is_labelled, with_axes
from fartail._common.rounding import without_rounding
from fartail._common.value import Value, public


@public("fartail")
class FactorCovariance(Value):
    """`loadings @ factor_cov @ loadings.T + diag(specific)`, for use wherever a `cov` is taken.

    Portfolios, densities, boxes and the quadratic programmes then take work and memory that are
    linear in the assets. `np.asarray` gives the dense matrix, of up to 10,000 rows.

    Parameters
    ----------
    loadings
        A row for each of up to a million assets, and a column for each of up to 1,000 factors. A
        vector is one factor. Labels on the rows name the assets.
    specific
        Each asset's own **variance**, or one number for all. It may be 0.
    factor_cov
        Positive semidefinite; by default the identity.

    Examples
    --------
    >>> np.asarray(ft.FactorCovariance([0.1, 0.2], [0.03, 0.05]))
    array([[0.04, 0.02],
           [0.02, 0.09]])
    """

    loadings: Any
    specific: Any
    factor_cov: Any
    _native: _core.FactorCovariance
    _form: FactorForm
    _labels: Any

    def __init__(
        self, loadings: ArrayLike, specific: ArrayLike, factor_cov: ArrayLike | None = None
    ) -> None:
        self._keep(
            loadings=stored("loadings", loadings, ndim=[1, 2]),
            specific=stored("specific", specific, ndim=[0, 1]),
            factor_cov=None
            if factor_cov is None
            else stored("factor_cov", without_rounding(factor_cov), ndim=[0, 2]),
        )
        given, common = self.loadings, self.factor_cov
        labels = first_labels(given, self.specific)
        rows = real_array("loadings", aligned("loadings", given, labels, axes=[0]))
        own = real_array("specific", aligned("specific", self.specific, labels))
        if is_labelled(given) and given.ndim == 2:
            common = aligned("factor_cov", common, given.columns)
        if common is not None:
            common = np.atleast_2d(real_array("factor_cov", common))
        rows = rows[:, None] if rows.ndim == 1 else rows
        if own.ndim and len(own) != len(rows):
            raise ValueError(f"specific has {len(own)} variances for {len(rows)} rows of loadings")
        native = _core.FactorCovariance(rows, own, common)
        form = FactorForm(native.loadings(), np.broadcast_to(own, len(rows)))
        self._derive(_native=native, _form=form, _labels=labels)

    @property
    def shape(self) -> tuple[int, int]:
        """That of the dense matrix."""
        return (len(self._form.specific),) * 2

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> FloatArray:
        if copy is False:
            raise ValueError("a FactorCovariance holds no dense matrix to share")
        return np.asarray(self._native.dense(), dtype=dtype)


def labelled_covariance(cov: FloatArray | FactorForm, labels: Any) -> Any:
    """A matrix or a FactorCovariance, with pandas labels if these are such."""
    if not isinstance(cov, FactorForm):
        return with_axes(cov, None if labels is None else [labels, labels])
    # With no factor left, one that moves nothing stands in.
    loadings = cov.loadings if cov.loadings.size else np.zeros((len(cov.specific), 1))
    if labels is None:
        return FactorCovariance(loadings, cov.specific)
    return FactorCovariance(with_axes(loadings, [labels, None]), with_axes(cov.specific, [labels]))
