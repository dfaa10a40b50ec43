"""The multivariate normal mixture."""

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fartail import _core, gaussian
from fartail._arguments import (
    FloatArray,
    Seed,
    choice,
    real_array,
    seed_number,
    stored,
    string,
    thread_count,
)
from fartail._coordinates import Coordinates
from fartail._engine import estimate
from fartail._errors import AssumptionError
from fartail._estimate import Estimate
from fartail._executor import Executor
from fartail._labels import axes_of, is_labelled, with_axes
from fartail._mixtures.fitting import FAMILIES, fit_mixture
from fartail._mixtures.hyperbolic import margin_of
from fartail._mixtures.returns import checked_returns
from fartail._mixtures.univariate import UnivariateMixture, mean_offsets, require_mixing
from fartail._pointwise import finite_number, positive_number, sample_shape, without_nan
from fartail._value import Value, public
from fartail.mixing import GIG, Constant
from fartail.mixing._base import Mixing


@public("fartail")
class NormalMixture(Value):
    """`Y = shift + T * drift + sqrt(T) * N(0, cov)`, with T drawn from `mixing`.

    `drift` and `shift` are a number or one per coordinate. `cov` may be singular, but then there is
    no density. Labels on any argument come back on results, and may stand for indices.

    Examples
    --------
    >>> Y = ft.NormalMixture(ft.mixing.Gamma(2.0, 2.0), [[1.0, 0.5], [0.5, 1.0]])
    >>> round(Y.cdf([0, 0]).value, 9)
    0.333333333
    """

    mixing: Any
    cov: Any
    drift: Any
    shift: Any
    _native: _core.NormalMixture
    _coordinates: Coordinates
    _drift: FloatArray
    _shift: FloatArray

    def __init__(
        self, mixing: Mixing, cov: ArrayLike, drift: ArrayLike = 0.0, shift: ArrayLike = 0.0
    ) -> None:
        require_mixing(mixing)
        self._keep(
            mixing=mixing,
            cov=stored("cov", cov),
            drift=stored("drift", drift),
            shift=stored("shift", shift),
        )
        coordinates = Coordinates(self.cov, self.drift, self.shift)
        drift, shift = (
            coordinates.vector("drift", self.drift),
            coordinates.vector("shift", self.shift),
        )
        native = _core.NormalMixture(mixing._native, coordinates.cov, drift, shift)
        self._derive(_coordinates=coordinates, _drift=drift, _shift=shift, _native=native)

    @classmethod
    def from_gh(
        cls,
        lam: float,
        alpha: float,
        beta: ArrayLike,
        delta: float,
        mu: ArrayLike,
        Delta: ArrayLike,
    ) -> "NormalMixture":
        """The multivariate generalized hyperbolic law. `Delta` may have any determinant."""
        coordinates = Coordinates(Delta, beta, mu)
        skew = coordinates.vector("beta", beta)
        for name, value in (
            ("alpha", finite_number("alpha", alpha)),
            ("beta", skew),
            ("Delta", coordinates.cov),
        ):
            _require_moderate(name, value)
        drift, squared = coordinates.cov @ skew, float(alpha) ** 2
        radicand = squared - skew @ drift
        if alpha < 0 or not radicand >= -4e-15 * squared:
            raise ValueError(
                f"alpha must be at least sqrt(beta' Delta beta), got {alpha} "
                f"with beta' Delta beta = {skew @ drift}"
            )
        gamma = math.sqrt(radicand) if radicand > 4e-15 * squared else 0.0
        shift = coordinates.vector("mu", mu)
        return labelled_mixture(
            GIG(lam, delta, gamma), coordinates.cov, drift, shift, coordinates.labels
        )

    @classmethod
    def fit(cls, log_returns: ArrayLike, family: str = "nig") -> "NormalMixture":
        """The law of greatest likelihood, by accelerated EM.

        Parameters
        ----------
        log_returns
            An array, Series or DataFrame with one asset a column. Anything that cannot be fitted
            raises a ValueError that names the column and the cause.
        family
            "gaussian", "vg", "nig", "hyperbolic", "gh", "t" or "skew-t". The clock is scaled to
            `E T = 1`, or to `E 1/T = 1` if it is inverse gamma.

        Examples
        --------
        >>> truth = ft.NormalMixture(ft.mixing.InverseGamma(2.5, 2.5), np.eye(3))
        >>> round(2 * ft.NormalMixture.fit(truth.rvs(50_000, seed=1), "t").mixing.shape)
        5
        """
        choice("family", family, FAMILIES)
        returns = checked_returns("log_returns", log_returns)
        return labelled_mixture(*fit_mixture(returns, family), returns.labels)

    def mean(self) -> Any:
        """The mean vector. A clock with a power tail can make entries infinite, or nan."""
        return with_axes(
            self._shift + mean_offsets(self.mixing._native, self._drift), self._coordinates.axes
        )

    def covariance(self) -> Any:
        """The covariance matrix, which a clock with a power tail can make infinite."""
        parts = (
            (self.mixing.mean(), self._coordinates.cov),
            (self.mixing.var(), np.outer(self._drift, self._drift)),
        )
        first, second = (np.where(it == 0, 0, size) * it for size, it in parts)
        # Where both diverge, the variance of the clock is the stronger.
        axes = self._coordinates.axes
        return with_axes(np.where(np.isinf(second), 0, first) + second, axes and axes * 2)

    def var(self) -> Any:
        """The variance of each coordinate."""
        return with_axes(np.diag(self.covariance()).copy(), self._coordinates.axes)

    def log_mgf(self, u: ArrayLike) -> Any:
        """`log E exp(<u, Y>)` over the last axis of `u`, which is inf outside its domain."""
        rows, shape, axes = self._points("u", u)
        if not np.isfinite(rows).all():
            raise ValueError("u must be finite")
        return with_axes(
            (rows @ self._shift + self.mixing.log_mgf(self._clock_tilts(rows))).reshape(shape), axes
        )

    def logpdf(self, y: ArrayLike) -> Any:
        """The log density, over the last axis of `y`."""
        rows, shape, axes = self._points("y", y)
        whitener = _whitener(self._coordinates.cov, "cov is singular, so the law has no density")
        finite = np.asarray(np.isfinite(rows).all(axis=1))
        offsets = np.where(finite[:, None], rows - self._shift, 0)
        # Scaling each row first keeps its square in range.
        sizes = np.maximum(np.abs(offsets).max(axis=1, initial=0), 1e-300)
        points, drift = offsets / sizes[:, None] @ whitener.T, whitener @ self._drift
        lengths, speed = np.linalg.norm(points, axis=1), float(np.linalg.norm(drift))
        # |point| |drift| - <point, drift>, in a form that does not cancel along the drift.
        turn = points / np.maximum(lengths, 1e-300)[:, None] - drift / max(speed, 1e-300)
        with np.errstate(over="ignore"):
            radii = np.minimum(sizes * lengths, 1e308)
            logs = self.mixing._native.log_kernel(len(drift), radii, speed)
            logs -= radii * (speed * np.einsum("ij,ij->i", turn, turn) / 2)
        logs += np.log(np.diag(whitener)).sum() - len(drift) * math.log(2 * math.pi) / 2
        return with_axes(np.where(finite, logs, -np.inf).reshape(shape), axes)

    def pdf(self, y: ArrayLike) -> Any:
        """The density, over the last axis of `y`."""
        with np.errstate(over="ignore"):
            return np.exp(self.logpdf(y))

    def cdf(
        self,
        y: ArrayLike,
        *,
        method: str = "auto",
        n: int | None = None,
        rtol: float | None = None,
        seed: Seed = None,
        threads: int | None = None,
        executor: Executor | None = None,
        progress: bool = False,
    ) -> Estimate:
        """`P(Y <= y)` over the last axis of `y`, where inf leaves a coordinate out.

        "auto" is quadrature in up to two dimensions, and minimax tilting given the clock above.
        "plain" is crude Monte Carlo. The keywords are those of `fartail.price`.
        """
        rows, shape, axes = self._points("y", y)
        keywords: dict[str, Any] = {
            "n": n,
            "rtol": rtol,
            "seed": seed,
            "threads": threads,
            "executor": executor,
            "progress": progress,
        }
        if isinstance(self.mixing, Constant):
            upper = with_axes(rows.reshape(*shape, rows.shape[1]), axes and [*axes, None])
            mean, cov = (
                self._shift + self.mixing.value * self._drift,
                self.mixing.value * self._coordinates.cov,
            )
            return gaussian.probability(cov, upper=upper, mean=mean, method=method, **keywords)
        return estimate(
            partial(_orthant_problem, self, rows, string("method", method)), shape, axes, **keywords
        )

    def rvs(
        self, size: int | tuple[int, ...], seed: Seed = None, *, threads: int | None = None
    ) -> Any:
        """Independent draws of shape (size, d), which do not depend on `threads`."""
        shape, count = sample_shape(size)
        draws = self._native.draw(count, seed_number(seed), thread_count(threads))
        labels = self._coordinates.labels
        labelled = labels is not None and len(shape) == 1
        return with_axes(
            draws.reshape(*shape, draws.shape[1]), [None, labels] if labelled else None
        )

    def marginal(self, i: Any) -> Any:
        """For one index, that coordinate's law; for a list, the mixture of those, in that order."""
        chosen = self._coordinates.positions("i", i)
        cov, drift, shift = (
            self._coordinates.cov[np.ix_(chosen, chosen)],
            self._drift[chosen],
            self._shift[chosen],
        )
        if np.ndim(i) > 0:
            return labelled_mixture(self.mixing, cov, drift, shift, self._labels_at(chosen))
        if cov[0, 0] == 0:
            raise ValueError(
                f"i = {i!r} is a coordinate of variance 0 in cov, which has no density"
            )
        if self.mixing._gig is None:
            return UnivariateMixture(self.mixing, cov[0, 0], drift[0], shift[0])
        return margin_of(self.mixing._gig, cov[0, 0], drift[0], shift[0])

    def conditional(self, indices: Any, values: ArrayLike) -> "NormalMixture":
        """The law of the other coordinates, in their order, given that these take `values`."""
        given = self._coordinates.positions("indices", indices)
        rest = np.setdiff1d(np.arange(len(self._drift)), given)
        if len(rest) == 0 or len(rest) + len(given) != len(self._drift):
            raise ValueError("indices must not repeat, and must leave at least one coordinate")
        cov = self._coordinates.cov
        labels = self._labels_at(given)
        known = Coordinates(
            with_axes(cov[np.ix_(given, given)], None if labels is None else [labels] * 2)
        )
        whitener = _whitener(known.cov, "cov is singular on indices, so values may be impossible")
        point = whitener @ (known.vector("values", values) - self._shift[given])
        if not np.isfinite(point).all():
            raise ValueError("values must be finite")
        drift, loadings = whitener @ self._drift[given], cov[np.ix_(rest, given)] @ whitener.T
        mixing = self.mixing
        if mixing._gig is not None:
            lam, delta, gamma = mixing._gig
            mixing = GIG(lam - len(given) / 2, math.hypot(delta, *point), math.hypot(gamma, *drift))
        elif not isinstance(mixing, Constant):
            raise AssumptionError(f"conditional() needs a constant or GIG clock, not {mixing!r}")
        left = _without_rounding(
            cov[np.ix_(rest, rest)] - loadings @ loadings.T, np.diag(cov)[rest]
        )
        return labelled_mixture(
            mixing,
            left,
            self._drift[rest] - loadings @ drift,
            self._shift[rest] + loadings @ point,
            self._labels_at(rest),
        )

    def linear(self, matrix: ArrayLike, offset: ArrayLike = 0.0) -> "NormalMixture":
        """The law of `matrix @ Y + offset`. `matrix` may be rectangular, or one row."""
        rows = np.atleast_2d(self._coordinates.values("matrix", matrix, batch=True))
        if rows.ndim != 2 or rows.shape[1] != len(self._drift):
            raise ValueError(f"matrix must have {len(self._drift)} columns, got shape {rows.shape}")
        _require_moderate("matrix", rows)
        cov = self._coordinates.cov
        cov = _without_rounding(rows @ cov @ rows.T, (np.abs(rows) @ np.sqrt(np.diag(cov))) ** 2)
        axes = axes_of(matrix) if np.ndim(matrix) == 2 else None
        image = Coordinates(with_axes(cov, axes and axes[:1] * 2), offset)
        return labelled_mixture(
            self.mixing,
            cov,
            rows @ self._drift,
            rows @ self._shift + image.vector("offset", offset),
            image.labels,
        )

    def tilted(self, u: ArrayLike) -> "NormalMixture":
        """The law whose density is proportional to `exp(<u, y>)` times this one's."""
        tilt, cov = self._coordinates.vector("u", u), self._coordinates.cov
        if math.isinf(self.log_mgf(tilt)):
            raise ValueError("u lies outside the domain of log_mgf")
        mixing = self.mixing.tilted(self._clock_tilts(tilt[None])[0])
        return labelled_mixture(
            mixing, cov, self._drift + cov @ tilt, self._shift, self._coordinates.labels
        )

    def over(self, periods: float) -> "NormalMixture":
        """The sum of that many independent copies, where the clock is closed under sums."""
        if positive_number("periods", periods) == 1:
            return self
        return NormalMixture(
            self.mixing._summed(float(periods)), self.cov, self.drift, periods * self.shift
        )

    def copula(self) -> Any:
        """The law's copula, with every method of those in `fartail.copulas`."""
        from fartail.copulas import Implied

        return Implied(self)

    def _clock_tilts(self, rows: FloatArray) -> FloatArray:
        with np.errstate(over="ignore", invalid="ignore"):
            tilts = np.einsum("ij,ij->i", rows, self._drift + rows @ self._coordinates.cov / 2)
        return np.where(np.isnan(tilts), np.inf, tilts)

    def _labels_at(self, positions: Any) -> Any:
        labels = self._coordinates.labels
        return None if labels is None else labels[positions]

    def _points(
        self, name: str, value: Any
    ) -> tuple[FloatArray, tuple[int, ...], list[Any] | None]:
        """The points as rows, with the shape and labels of their batch."""
        size = len(self._drift)
        # In one dimension, a plain series is a batch of points.
        if size == 1 and np.ndim(value) == 1 and np.size(value) != 1:
            points, axes = real_array(name, value)[:, None], axes_of(value)
        else:
            points = self._coordinates.values(name, value, batch=True)
            axes = [value.index] if is_labelled(value) and value.ndim == 2 else None
        rows = np.broadcast_to(points, (*points.shape[:-1], size)).reshape(-1, size)
        return without_nan(name, rows), points.shape[:-1], axes


def labelled_mixture(
    mixing: Mixing, cov: FloatArray, drift: FloatArray, shift: FloatArray, labels: Any
) -> NormalMixture:
    axes = None if labels is None else [labels]
    return NormalMixture(
        mixing, with_axes(cov, axes and axes * 2), with_axes(drift, axes), with_axes(shift, axes)
    )


def _require_moderate(name: str, value: Any) -> None:
    if not np.all(np.abs(value) <= 1e100):
        raise ValueError(f"{name} must be finite, and at most 1e100 in size")


def _orthant_problem(law: NormalMixture, corners: FloatArray, method: str) -> _core.Problem:
    return law._native.orthant_problem(corners, method)


def _whitener(cov: FloatArray, complaint: str) -> FloatArray:
    """The inverse of the lower Cholesky factor."""
    try:
        root = np.linalg.cholesky(cov)
    except np.linalg.LinAlgError:
        raise ValueError(complaint) from None
    deviations = np.sqrt(np.diag(cov))
    if np.any(np.diag(root) < 1e-7 * deviations):
        raise ValueError(complaint)
    return np.asarray(np.linalg.inv(root / deviations[:, None]) / deviations)


def _without_rounding(cov: FloatArray, sizes: FloatArray) -> FloatArray:
    """A computed covariance made symmetric, with variances at the rounding of `sizes` set to 0"""
    varies = np.diag(cov) > 1e-14 * sizes
    return np.asarray((cov + cov.T) / 2 * np.outer(varies, varies))
