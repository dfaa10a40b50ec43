"""The algebra of a covariance on factors, in work that is linear in its rows."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fartail._common.arguments import FloatArray

# A share of a coordinate's variance that is rounding.
_LEAST_SHARE = 1e-14


class FactorForm(NamedTuple):
    """`loadings @ loadings.T + diag(specific)`."""

    loadings: FloatArray
    specific: FloatArray

    def variances(self) -> FloatArray:
        return np.asarray(np.einsum("ij,ij->i", self.loadings, self.loadings) + self.specific)

    def times(self, rows: FloatArray) -> FloatArray:
        return np.asarray(rows @ self.loadings @ self.loadings.T + rows * self.specific)

    def taken(self, chosen: NDArray[np.intp], scales: FloatArray | None = None) -> "FactorForm":
        """That of those coordinates, each times its scale."""
        scales = np.ones(len(chosen)) if scales is None else scales
        return FactorForm(
            self.loadings[chosen] * scales[:, None], self.specific[chosen] * scales**2
        )


class FactorWhitener:
    """What the coordinates of a FactorForm tell about its factors.

    Those without a part of their own fix some of the factors. The others are a least-squares
    problem, whose residual has the quadratic form as its squared length. Woodbury's identity would
    give that as a difference, which cancels where the specific variances are small.
    """

    def __init__(self, form: FactorForm, complaint: str) -> None:
        from scipy import linalg

        variances = form.variances()
        self._is_exact = form.specific <= _LEAST_SHARE * variances
        exact, factors = form.loadings[self._is_exact], form.loadings.shape[1]
        count = len(exact)
        if count > factors:
            raise ValueError(complaint)
        axes, upper = (
            np.linalg.qr(exact.T, mode="complete") if count else (np.eye(factors), exact.T)
        )
        pivots = np.diag(upper[:count]) ** 2
        if np.any(pivots <= _LEAST_SHARE * variances[self._is_exact]):
            raise ValueError(complaint)
        self._unmixer = (
            linalg.solve_triangular(upper[:count], np.eye(count)) if count else upper[:0]
        )
        self._fixed, free = axes[:, :count], axes[:, count:]
        self._scales = form.specific[~self._is_exact] ** -0.5
        self._scaled = form.loadings[~self._is_exact] * self._scales[:, None]
        stacked = np.vstack([self._scaled @ free, np.eye(factors - count)])
        self._basis, root = np.linalg.qr(stacked)
        #: Given the coordinates, the factors are their mean plus this times standard normals.
        self.spread: FloatArray = free @ np.linalg.inv(root)
        #: Of the root of the covariance.
        self.log_determinant = float(
            np.log(pivots).sum() / 2
            + np.log(np.abs(np.diag(root))).sum()
            - np.log(self._scales).sum()
        )

    def split(self, rows: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The factors' means, and linear images whose inner products are those under inv(cov)."""
        exact = rows[..., self._is_exact] @ self._unmixer
        fixed = exact @ self._fixed.T
        left = rows[..., ~self._is_exact] * self._scales - fixed @ self._scaled.T
        fitted = left @ self._basis[: len(self._scales)]
        residuals = -fitted @ self._basis.T
        residuals[..., : len(self._scales)] += left
        return fixed + fitted @ self.spread.T, np.concatenate([exact, residuals], axis=-1)
