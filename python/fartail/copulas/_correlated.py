"""The families that have a correlation matrix."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fartail import _core
from fartail._common.arguments import FloatArray, stored
from fartail._common.coordinates import Coordinates
from fartail._common.errors import warn_inaccurate
from fartail._common.labels import is_labelled, with_axes
from fartail._common.pointwise import positive_number
from fartail._common.ranks import uniform_ranks
from fartail._common.value import public
from fartail._numerics.log_prob import LogProb
from fartail._numerics.logs import exp, log1p, quietly
from fartail.copulas._base import Copula
from fartail.copulas._elliptical import GaussianModel, StudentModel
from fartail.copulas._fitting import FEW_ROWS

# Beyond the upper end, no sample of a practical size tells the law from the Gaussian.
_FITTED_DF = 0.5, 1e4
# A scan of that range takes this many points, a factor of 2 apart.
_SCANNED_DF = 15


class _Correlated(Copula):
    corr: Any

    def _checked_corr(self) -> FloatArray:
        given = self.corr
        if np.ndim(given) == 0:
            given = [[1.0, given], [given, 1.0]]
        elif np.ndim(given) != 2 or not 2 <= len(given) == given.shape[1] <= _core.most_dimensions:
            raise ValueError(
                f"corr must be a number, or a square matrix of 2 to {_core.most_dimensions} rows, "
                f"got shape {np.shape(given)}"
            )
        coordinates = Coordinates(given)
        self._derive(_labels=coordinates.labels)
        return _core.checked_correlation("corr", coordinates.cov)


@public("fartail.copulas")
class Gaussian(_Correlated):
    """The copula of a normal vector. `corr` is a matrix, or a number for two coordinates.

    Above three dimensions `cdf` is simulated to 0.1%, from a fixed seed; `ft.Joint` gives control.

    Examples
    --------
    >>> round(ft.copulas.Gaussian(0.3).weak_tail([1, 1]), 12)
    0.65
    """

    def __init__(self, corr: ArrayLike) -> None:
        self._keep(corr=stored("corr", corr))
        self._set_model(GaussianModel(self._checked_corr()))

    @classmethod
    def fit(cls, data: ArrayLike) -> Any:
        """The `corr` of greatest likelihood for the ranks of raw data."""
        scores = LogProb(value=_full_rank(data)).scores
        return cls(
            _as_argument(_likeliest_corr(scores, None, np.asarray(np.corrcoef(scores))), data)
        )


@public("fartail.copulas")
class StudentT(_Correlated):
    """The copula of a Student vector with `df` degrees of freedom, from 0.01 to 1e8.

    Examples
    --------
    >>> round(ft.copulas.StudentT(0.4, df=3.5).tail_dependence(), 8)
    0.22971254
    """

    df: float

    def __init__(self, corr: ArrayLike, df: float) -> None:
        self._keep(corr=stored("corr", corr), df=positive_number("df", df))
        if not 0.01 <= self.df <= 1e8:
            raise ValueError(f"df must lie between 0.01 and 1e8, got {df}")
        self._set_model(StudentModel(self._checked_corr(), self.df))

    @classmethod
    def fit(cls, data: ArrayLike) -> Any:
        """The likeliest `corr`, and `df` from 0.5 to 1e4, for the ranks of raw data."""
        from scipy.optimize import minimize_scalar

        ranks = LogProb(value=_full_rank(data))
        corr: FloatArray = np.asarray(np.corrcoef(ranks.scores))

        def loss(log_df: float) -> float:
            nonlocal corr
            df = math.exp(log_df)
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
        return cls(_as_argument(corr, data), math.exp(best))


def _full_rank(data: Any) -> FloatArray:
    ranks = uniform_ranks(data)
    if np.linalg.eigvalsh(np.corrcoef(ranks))[0] < 1e-10:
        raise ValueError(
            "data has no joint density: two columns have the same or opposite ranks, or there are "
            "more columns than rows"
        )
    return ranks


def _as_argument(corr: FloatArray, data: Any) -> Any:
    if len(corr) == 2:
        return corr[0, 1]
    return with_axes(corr, [data.columns] * 2 if is_labelled(data) else None)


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
