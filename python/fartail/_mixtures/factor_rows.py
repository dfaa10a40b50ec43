"""The E and M steps of a fit on factors (Rubin and Thayer 1982), in work linear in the columns.

A root holds each column's loadings, and last its own deviation. Given the factors the columns are
independent, so a missing entry simply drops out.
"""

from typing import NamedTuple

import numpy as np

from fartail._common.arguments import FloatArray
from fartail._common.factor_form import FactorForm
from fartail._mixtures.gaps import Indices, Whitened, rows_by_entries

# A specific variance is kept above this share of its column's, where the likelihood may have no
# maximum.
_LEAST_SPECIFIC = 1e-6
# EM nears that floor ever more slowly, so within this factor a variance counts as on it.
_NEAR_FLOOR = 30
# A start leaves each column at least this share of its variance, and each factor this much.
_LEAST_START = 0.05
# In a start, a row counts as larger by this share of a usual one, so that none is blown up.
_LEAST_ROW_SHARE = 0.2


class FactorMeans(NamedTuple):
    """Given its row and its clock T, the factors are `offset - T slope + sqrt(T) N(0, cov)`.

    In a full table the last two are the same for every row, and have a first axis of length 1.
    """

    offsets: FloatArray
    slopes: FloatArray
    covs: FloatArray


class FactorRows:
    """`values` has the rows that are not empty, with 0 for a missing entry."""

    is_solved_at_once = False

    def __init__(self, values: FloatArray, factors: int) -> None:
        seen = ~np.isnan(values)
        kept = seen.any(axis=1)
        seen = seen[kept]
        self.values = np.where(seen, values[kept], 0.0)
        self.count, self.size = self.values.shape
        self.order, self.factors = np.arange(self.size), factors
        self.is_full = bool(seen.all())
        self.by_entries = rows_by_entries(seen)
        self._entries = seen.sum(axis=0)
        self._seen = (seen[:1] if self.is_full else seen).astype(float)

    def first_root(self) -> FloatArray:
        return self._components(self.values)

    def clock_start(self) -> tuple[FloatArray, FloatArray]:
        """A shift and a root from rows of like size. Otherwise a factor would go to each of the
        largest rows, and in a wide table a clock could then shrink onto those without end."""
        squares = np.einsum("ij,ij->i", self.values, self.values) / self._seen.sum(axis=1)
        weights = 1 / (squares / np.mean(squares**0.5) ** 2 + _LEAST_ROW_SHARE)
        shift = weights @ self.values / (weights @ np.broadcast_to(self._seen, self.values.shape))
        return shift, self._components(self._centred(shift) * np.sqrt(weights)[:, None])

    def _components(self, offsets: FloatArray) -> FloatArray:
        """The principal components, from the smaller of the two Gram matrices."""
        is_wide = self.size > self.count
        sizes = np.sqrt(np.einsum("ij,ij->j", offsets, offsets) / self._entries)
        table = offsets * (np.sqrt(self.count) / self._entries / sizes)
        spectrum, axes = np.linalg.eigh(table @ table.T if is_wide else table.T @ table)
        top, axes = np.maximum(spectrum[-self.factors :], _LEAST_START), axes[:, -self.factors :]
        loadings = table.T @ axes if is_wide else axes * np.sqrt(top)
        explained = np.einsum("ij,ij->i", loadings, loadings)
        loadings /= np.sqrt(np.maximum(explained / (1 - _LEAST_START), 1))[:, None]
        root = np.column_stack([loadings, np.sqrt(np.maximum(1 - explained, _LEAST_START))])
        return np.asarray(root * sizes[:, None])

    def is_root(self, root: FloatArray) -> bool:
        return bool(np.all(root[:, -1] > 0))

    def covariance(self, root: FloatArray, places: Indices, size: int) -> FactorForm:
        """Of `size` columns, in which the root's have these places and the others are constant."""
        whole = np.zeros((size, self.factors + 1))
        whole[places] = root
        return FactorForm(whole[:, :-1], whole[:, -1] ** 2)

    def _centred(self, shift: FloatArray) -> FloatArray:
        offsets = self.values - shift
        return offsets if self.is_full else np.multiply(offsets, self._seen, out=offsets)

    def whitened(self, shift: FloatArray, drift: FloatArray, root: FloatArray) -> Whitened:
        own, k = root[:, -1], self.factors
        loadings, points, drift = root[:, :-1] / own[:, None], self._centred(shift), drift / own
        points /= own
        if self.is_full:
            precisions = (loadings.T @ loadings)[None] + np.eye(k)
        else:
            parts = [self._seen @ (loadings * column[:, None]) for column in loadings.T]
            precisions = np.stack(parts, axis=1) + np.eye(k)
        covs = np.asarray(np.linalg.inv(precisions), dtype=float)
        offsets = (covs @ (points @ loadings)[..., None])[..., 0]
        slopes = (covs @ (self._seen @ (loadings * drift[:, None]))[..., None])[..., 0]
        # Sums of squares, since Woodbury's difference would cancel.
        points -= offsets @ loadings.T
        if not self.is_full:
            points *= self._seen
        squares = np.einsum("ij,ij->i", points, points) + np.einsum("ij,ij->i", offsets, offsets)
        speeds, product = np.zeros(len(slopes)), 0.0
        if drift.any():
            left = (drift - slopes @ loadings.T) * self._seen
            speeds = np.einsum("ij,ij->i", left, left) + np.einsum("ij,ij->i", slopes, slopes)
            product = float(np.sum(points @ drift)) / self.count
        log_determinant = np.mean(np.linalg.slogdet(precisions)[1] / 2 + self._seen @ np.log(own))
        means = FactorMeans(offsets, slopes, covs)
        return Whitened(
            squares, speeds[0] if self.is_full else speeds, product, float(log_determinant), means
        )

    def regressed(
        self, shift: FloatArray, weights: FloatArray, times: FloatArray | None, hidden: FactorMeans
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Each column is regressed on 1, on T and on the factors, with the weight 1/T.

        The factors are then regressed on the first two and folded in, which is a parameter
        expansion (Liu, Rubin and Wu 1998). Without `times` there is no drift.
        """
        lead, k = (1 if times is None else 2), self.factors
        # By row, the means of u u' / T for u = (1, T, factors), which is a + T b + noise.
        a, b = np.zeros((2, self.count, lead + k))
        a[:, 0], a[:, lead:] = 1, hidden.offsets
        moments = weights[:, None, None] * a[:, :, None] * a[:, None]
        moments[:, lead:, lead:] += hidden.covs
        if times is not None:
            b[:, 1], b[:, lead:] = 1, -hidden.slopes
            mixed = (a + times[:, None] * b / 2)[:, :, None] * b[:, None]
            moments += mixed + mixed.transpose(0, 2, 1)
        total, offsets = moments.sum(axis=0), self._centred(shift)
        right = offsets.T @ moments[:, 0]
        if self.is_full:
            lines = np.linalg.solve(total, right.T).T
        else:
            sums = (self._seen.T @ moments.reshape(self.count, -1)).reshape(self.size, *total.shape)
            lines = np.linalg.solve(sums, right[..., None])[..., 0]
        left = weights @ np.square(offsets, out=offsets) - np.einsum("ij,ij->i", lines, right)
        own = np.sqrt(np.maximum(left / self._entries, _LEAST_SPECIFIC))
        trends = np.linalg.solve(total[:lead, :lead], total[:lead, lead:])
        spread = np.linalg.cholesky(
            (total[lead:, lead:] - total[lead:, :lead] @ trends) / self.count
        )
        means = lines[:, :lead] + lines[:, lead:] @ trends.T
        drift = np.zeros(self.size) if times is None else means[:, 1]
        return shift + means[:, 0], drift, np.column_stack([lines[:, lead:] @ spread, own])

    def doubt(self, root: FloatArray) -> tuple[str, int] | None:
        """A warning with a place for a column's name, and that column."""
        column = int(root[:, -1].argmin())
        if root[column, -1] ** 2 > _NEAR_FLOOR * _LEAST_SPECIFIC:
            return None
        words = (
            "the factors fit {} all but exactly, so its specific variance is at or near its floor; "
            "use fewer factors, or drop a column that repeats it"
        )
        return words, column
