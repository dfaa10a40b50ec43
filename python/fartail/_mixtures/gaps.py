"""Rows with missing entries, arranged so that EM has little to fill in (Liu 1999).

The columns go from the fullest to the emptiest. A row's reach is the number of columns up to its
last entry. Those beyond it drop out of a triangular root, so that only the holes before it need
filling, and listing dates leave none.
"""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fartail._common.arguments import FloatArray

Indices = NDArray[np.intp]
# The numbers in one batch of patterns, which keeps memory flat in the rows.
_BATCH = 2**20
# The share of a column's deviation that the others leave.
_NEARLY_SINGULAR = 1e-3


class Holes(NamedTuple):
    """Patterns with equally many rows and holes, one pattern a row of each array."""

    rows: Indices
    columns: Indices
    reaches: Indices


class Filled(NamedTuple):
    """Given its clock T, a hole is `offset + T slope + sqrt(T) N(0, cov)` from the shift."""

    holes: Holes
    offsets: FloatArray  # patterns by rows by holes
    slopes: FloatArray  # patterns by holes
    covs: FloatArray  # patterns by holes by holes


class Whitened(NamedTuple):
    """By row, under the margin of its own entries."""

    squares: FloatArray  # of the point
    speeds: FloatArray  # the squared length of the drift; one number for a full table
    mean_product: float  # of the point and the drift
    mean_log_determinant: float  # of the root
    hidden: Any  # what the M step needs to know of the holes, or of the factors


class Rows:
    """`values` has the rows by falling reach, the columns in `order`, and 0 for a missing entry."""

    def __init__(self, values: FloatArray) -> None:
        seen = ~np.isnan(values)
        self.size = values.shape[1]
        self.order = np.argsort(-seen.sum(axis=0), kind="stable")
        seen = seen[:, self.order]
        reaches = self.size - seen[:, ::-1].argmax(axis=1)
        kept = np.flatnonzero(seen.any(axis=1))
        kept = kept[np.argsort(-reaches[kept], kind="stable")]
        seen, self.reaches = seen[kept], reaches[kept]
        self.values = np.where(seen, values[kept][:, self.order], 0.0)
        self.count = len(kept)
        self.is_full = bool(seen.all())
        self._seen = seen
        self._within = np.arange(self.size) < self.reaches[:, None]
        #: For each reach, from the longest: it, and the rows that have it.
        self.steps = _runs(self.reaches)
        self.by_entries = rows_by_entries(seen)
        self.holes = list(self._patterns(self._within & ~seen))
        #: Whether one M step gives the Gaussian fit.
        self.is_solved_at_once = not self.holes

    def first_root(self) -> FloatArray:
        return np.eye(self.size)

    def is_root(self, root: FloatArray) -> bool:
        return bool(np.all(np.diag(root) > 0))

    def covariance(self, root: FloatArray, places: Indices, size: int) -> FloatArray:
        """Of `size` columns, in which the root's have these places and the others are constant."""
        loadings = np.zeros((size, self.size))
        loadings[places] = root
        return loadings @ loadings.T

    def doubt(self, root: FloatArray) -> tuple[str, int] | None:
        """A warning with a place for a column's name, and that column."""
        own = np.diag(root) / np.linalg.norm(root, axis=1)
        if self.is_full or own.min() >= _NEARLY_SINGULAR:
            return None
        words = "the fitted cov is nearly singular: {} has too few rows in common with the others"
        return words, int(self.order[own.argmin()])

    def _patterns(self, is_hole: NDArray[np.bool_]) -> Iterator[Holes]:
        rows: dict[bytes, list[int]] = {}
        for row in np.flatnonzero(is_hole.any(axis=1)).tolist():
            rows.setdefault(self._seen[row].tobytes(), []).append(row)
        alike: dict[tuple[int, int], list[list[int]]] = {}
        for members in rows.values():
            alike.setdefault((len(members), int(is_hole[members[0]].sum())), []).append(members)
        for (count, holes), patterns in alike.items():
            step = max(_BATCH // (self.size * (count + holes)), 1)
            for first in range(0, len(patterns), step):
                batch = np.array(patterns[first : first + step])
                columns = np.nonzero(is_hole[batch[:, 0]])[1].reshape(-1, holes)
                yield Holes(batch, columns, self.reaches[batch[:, 0]])

    def centred(self, shift: FloatArray) -> FloatArray:
        offsets = self.values - shift
        return offsets if self.is_full else np.multiply(offsets, self._seen, out=offsets)

    def whitened(self, shift: FloatArray, drift: FloatArray, root: FloatArray) -> Whitened:
        whitener = np.linalg.inv(root)
        points, drift = self.centred(shift) @ whitener.T, whitener @ drift
        if not self.is_full:
            points *= self._within
        last = self.size - 1 if self.is_full else self.reaches - 1
        speeds = np.cumsum(drift**2)[last]
        log_determinant = float(np.mean(np.cumsum(np.log(np.diag(root)))[last]))
        filled = []
        for holes in self.holes:
            # A hole's value is free, so its column of the whitener is projected out.
            free = whitener.T[holes.columns] * (np.arange(self.size) < holes.reaches[:, None, None])
            precisions = free @ free.transpose(0, 2, 1)
            covs = np.linalg.inv(precisions)
            offsets = -(points[holes.rows] @ free.transpose(0, 2, 1)) @ covs
            points[holes.rows] += offsets @ free
            pulls = free @ drift
            slopes = np.einsum("pij,pj->pi", covs, pulls)
            speeds[holes.rows] -= np.einsum("pi,pi->p", pulls, slopes)[:, None]
            share = holes.rows.shape[1] / self.count
            log_determinant += share * np.linalg.slogdet(precisions)[1].sum() / 2
            filled.append(Filled(holes, offsets, slopes, covs))
        squares = np.einsum("ij,ij->i", points, points)
        product = float(np.einsum("ij->j", points) @ drift) / self.count
        return Whitened(squares, np.maximum(speeds, 0), product, log_determinant, filled)

    def regressed(
        self, shift: FloatArray, weights: FloatArray, times: FloatArray | None, filled: list[Filled]
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The shift, drift and root of greatest expected likelihood, given each row's `E 1/T`.

        Each column is regressed on 1, on T and on those before it, over the rows that reach it
        (Anderson 1957). Without `times`, each row's `E T`, there is no drift.
        """
        from scipy.linalg import lapack

        lead = 1 if times is None else 2
        offsets = self.centred(shift)
        for it in filled:
            offsets[it.holes.rows[:, :, None], it.holes.columns[:, None]] = it.offsets
        # The sums of y y' / T, for y = (1, T, x).
        sums, lines = np.zeros((lead + self.size,) * 2), np.zeros((self.size, lead + self.size))
        shorter = [reach for reach, _ in self.steps[1:]] + [0]
        for (reach, rows), start in zip(self.steps, shorter, strict=True):
            sums = sums[: lead + reach, : lead + reach]
            part, weighted = offsets[rows, :reach], offsets[rows, :reach].T * weights[rows]
            sums[0, 0] += weights[rows].sum()
            sums[lead:, 0] += np.einsum("ij->i", weighted)
            sums[lead:, lead:] += weighted @ part
            if times is not None:
                sums[1, :2] += len(part), times[rows].sum()
                sums[lead:, 1] += np.einsum("ij->j", part)
            for it in filled:
                _add_holes(sums, it, reach, offsets, times)
            factor, failed = lapack.dpotrf(sums, lower=True)
            if failed:
                raise np.linalg.LinAlgError(int(self.order[max(failed - 1 - lead, 0)]))
            units = np.eye(lead + reach, reach - start, -lead - start)
            solved = lapack.dtrtrs(factor, units, lower=True, trans=1)[0]
            lines[start:reach, : lead + reach] = np.sqrt(rows.stop) * solved.T
        root = np.tril(lapack.dtrtri(lines[:, lead:], lower=True)[0])
        drift = np.zeros(self.size) if times is None else -root @ lines[:, 1]
        return shift - root @ lines[:, 0], drift, root


def _add_holes(
    sums: FloatArray, filled: Filled, reach: int, offsets: FloatArray, times: FloatArray | None
) -> None:
    """What the holes in rows of this reach add to the lower triangle, beside their offsets."""
    chosen = filled.holes.reaches == reach
    if not chosen.any():
        return
    rows, columns = filled.holes.rows[chosen], filled.holes.columns[chosen]
    of_columns = sums[-reach:, -reach:]
    places = (columns[:, :, None] * reach + columns[:, None]).ravel()
    covs = np.bincount(places, filled.covs[chosen].ravel(), reach**2)
    of_columns += rows.shape[1] * covs.reshape(reach, reach)
    if times is None:
        return
    slopes = np.zeros((len(rows), reach))
    np.put_along_axis(slopes, columns, filled.slopes[chosen], axis=1)
    totals = times[rows].sum(axis=1)
    mixed = (offsets[rows, :reach].sum(axis=1) + totals[:, None] * slopes / 2).T @ slopes
    of_columns += mixed + mixed.T
    sums[2:, 0] += rows.shape[1] * slopes.sum(axis=0)
    sums[2:, 1] += totals @ slopes


def rows_by_entries(seen: NDArray[np.bool_]) -> list[tuple[int, Any]]:
    """For each number of entries, it and the rows that have so many."""
    entries = seen.sum(axis=1)
    counts = np.unique(entries)
    return [
        (int(it), slice(None) if len(counts) == 1 else np.flatnonzero(entries == it))
        for it in counts
    ]


def _runs(values: Indices) -> list[tuple[int, slice]]:
    firsts = [0, *(np.flatnonzero(np.diff(values)) + 1).tolist(), len(values)]
    return [(int(values[a]), slice(a, b)) for a, b in itertools.pairwise(firsts)]
