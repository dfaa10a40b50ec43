"""The families that have a correlation matrix."""

import math
from collections.abc import Callable, Hashable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fartail import _core
from fartail._common.arguments import FloatArray, stored
from fartail._common.coordinates import Coordinates
from fartail._common.errors import warn_inaccurate
from fartail._common.labels import checked_names, kept_names, names_of, with_axes
from fartail._common.pointwise import positive_number
from fartail._common.ranks import Ranks
from fartail._common.rounding import without_rounding
from fartail._common.value import public
from fartail._numerics.log_prob import LogProb
from fartail._numerics.logs import exp, log1p, quietly
from fartail.copulas._base import Copula
from fartail.copulas._elliptical import GaussianModel, StudentModel
from fartail.copulas._fitting import FEW_ROWS
from fartail.copulas._ties import PairLikelihood, pair_likelihoods
from fartail.gaussian._nearest import nearest_correlation

# Beyond the upper end, no sample of a practical size tells the law from the Gaussian.
_FITTED_DF = 0.5, 1e4
# A scan of that range takes this many points, a factor of 2 apart.
_SCANNED_DF = 15
# With ties, each of about this many values of df takes a search for every pair, with a slower cdf.
_SEARCHES_FOR_DF = 30
# A correlation of 0.99999.
_FARTHEST_FISHER_Z = 6.0


class _Correlated(Copula):
    corr: Any
    labels: tuple[Hashable, ...] | None

    def _checked_corr(self) -> FloatArray:
        given = self.corr
        if np.ndim(given) == 0:
            given = [[1.0, given], [given, 1.0]]
        elif np.ndim(given) != 2 or not 2 <= len(given) == given.shape[1] <= _core.most_dimensions:
            raise ValueError(
                f"corr must be a number, or a square matrix of 2 to {_core.most_dimensions} rows, "
                f"got shape {np.shape(given)}"
            )
        coordinates = Coordinates(given, labels=self.labels, name="corr")
        self._derive(_labels=coordinates.labels)
        return _core.checked_correlation("corr", coordinates.cov)


@public("fartail.copulas")
class Gaussian(_Correlated):
    """The copula of a normal vector. `corr` is a matrix, or a number for two coordinates.

    Above three dimensions `cdf` is simulated to 0.1%, from a fixed seed; `ft.Joint` gives control.
    `labels` is as in `NormalMixture`.

    Examples
    --------
    >>> round(ft.copulas.Gaussian(0.3).weak_tail([1, 1]), 12)
    0.65
    """

    def __init__(self, corr: ArrayLike, labels: Iterable[Hashable] | None = None) -> None:
        self._keep(corr=_stored(corr), labels=_names(corr, labels))
        self._set_model(GaussianModel(self._checked_corr()))

    @classmethod
    def fit(cls, data: ArrayLike) -> Any:
        """The `corr` of greatest likelihood for the ranks of raw data."""
        ranks = Ranks(data)
        if pairs := pair_likelihoods(ranks):
            corr = _pair_by_pair(pairs, ranks.dim, cls)[0]
        else:
            scores = LogProb(value=_full_rank(ranks)).scores
            corr = _likeliest_corr(scores, None, np.asarray(np.corrcoef(scores)))
        return cls(_as_argument(corr, ranks), kept_names(ranks.table.labels))


@public("fartail.copulas")
class StudentT(_Correlated):
    """The copula of a Student vector with `df` degrees of freedom, from 0.01 to 1e8.

    Examples
    --------
    >>> round(ft.copulas.StudentT(0.4, df=3.5).tail_dependence(), 8)
    0.22971254
    """

    df: float

    def __init__(
        self, corr: ArrayLike, df: float, labels: Iterable[Hashable] | None = None
    ) -> None:
        self._keep(corr=_stored(corr), df=positive_number("df", df), labels=_names(corr, labels))
        if not 0.01 <= self.df <= 1e8:
            raise ValueError(f"df must lie between 0.01 and 1e8, got {df}")
        self._set_model(StudentModel(self._checked_corr(), self.df))

    @classmethod
    def fit(cls, data: ArrayLike) -> Any:
        """The likeliest `corr`, and `df` from 0.5 to 1e4, for the ranks of raw data."""
        from scipy.optimize import minimize_scalar

        table = Ranks(data)
        pairs = pair_likelihoods(table, _SEARCHES_FOR_DF)
        ranks = LogProb(value=table.levels if pairs else _full_rank(table))
        corr: FloatArray = np.asarray(np.corrcoef(ranks.scores))

        def loss(log_df: float) -> float:
            nonlocal corr
            df = math.exp(log_df)
            if pairs:
                corr, least = _pair_by_pair(pairs, table.dim, lambda rho: cls(rho, df))
                return least
            with quietly():
                scores, log_scale = StudentModel(corr, df).scores(ranks)
                corr = _likeliest_corr(scores * exp(log_scale), df, corr)
                return -float(StudentModel(corr, df).log_pdf(ranks).mean())

        low, high = map(math.log, _FITTED_DF)
        if ranks.scores.shape[1] < FEW_ROWS:
            grid = np.linspace(low, high, _SCANNED_DF)
            nearest, gap = min(grid, key=loss), grid[1] - grid[0]
            low, high = max(low, nearest - gap), min(high, nearest + gap)
        best = minimize_scalar(loss, bounds=(low, high), method="bounded").x
        loss(best)
        return cls(_as_argument(corr, table), math.exp(best), kept_names(table.table.labels))


def _stored(corr: Any) -> Any:
    return stored("corr", without_rounding(corr, is_correlation=True))


def _names(corr: Any, labels: Any) -> tuple[Hashable, ...] | None:
    if labels is None:
        return kept_names(names_of(corr))
    return tuple(checked_names(labels, len(corr) if np.ndim(corr) else 2))


def _pair_by_pair(
    pairs: dict[tuple[int, int], PairLikelihood], dim: int, family: Callable[[float], Copula]
) -> tuple[FloatArray, float]:
    """The polychoric correlations (Olsson 1979), made valid together, and their mean loss."""
    from scipy.optimize import minimize_scalar

    corr, total = np.eye(dim), 0.0
    for (i, j), likelihood in pairs.items():
        found = minimize_scalar(
            lambda z, it=likelihood: it.loss(family(math.tanh(z))),
            bounds=(-_FARTHEST_FISHER_Z, _FARTHEST_FISHER_Z),
            method="bounded",
        )
        corr[i, j] = corr[j, i] = math.tanh(found.x)
        total += float(found.fun)
    return nearest_correlation(corr), total / len(pairs)


def _full_rank(table: Ranks) -> FloatArray:
    ranks = table.levels
    if np.linalg.eigvalsh(np.corrcoef(ranks))[0] < 1e-10:
        raise ValueError(
            "data has no joint density: two columns have the same or opposite ranks, or there are "
            "more columns than rows"
        )
    return ranks


def _as_argument(corr: FloatArray, ranks: Ranks) -> Any:
    return corr[0, 1] if len(corr) == 2 else with_axes(corr, [ranks.table.labels] * 2)


def _likeliest_corr(scores: FloatArray, df: float | None, start: FloatArray) -> FloatArray:
    """Iterates on the optimality condition: corr - scatter is `corr diag(multipliers) corr`."""
    size, count = scores.shape
    corr, step, plain = start, 1.0, scores @ scores.T / count

    def measure(at: FloatArray) -> tuple[float, FloatArray]:
        """The loss, and the weighted scatter matrix."""
        values, vectors = np.linalg.eigh(at)
        if values[0] <= 0:
            return math.inf, at
        log_determinant = float(np.log(values).sum())
        if df is None:
            return log_determinant + float(np.vdot(vectors / values, plain @ vectors)), plain
        forms = (1 / values) @ (vectors.T @ scores) ** 2
        kernel = (df + size) * float(log1p(forms / df).mean())
        return log_determinant + kernel, scores / (df + forms) @ scores.T * ((df + size) / count)

    least, scatter = measure(corr)
    for _ in range(500):
        multipliers = np.linalg.solve(corr * corr, 1 - np.diag(scatter))
        change = scatter + corr * multipliers @ corr - corr
        if np.abs(change).max() * step < 1e-8:
            break
        trial = corr + step * (change + change.T) / 2
        np.fill_diagonal(trial, 1)
        loss, found = measure(trial)
        if loss < least:
            corr, least, scatter, step = trial, loss, found, min(1.0, 2 * step)
        else:
            step /= 4
    else:
        warn_inaccurate("the fit of corr did not converge")
    return corr
