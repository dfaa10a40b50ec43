"""The moments, density, cdf and draws of a multivariate normal mixture."""

import math
import re
from collections.abc import Callable, Hashable, Iterable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fartail import _core
from fartail._common.arguments import (
    FloatArray,
    Seed,
    real_array,
    seed_number,
    stored,
    string,
    thread_count,
)
from fartail._common.coordinates import Coordinates
from fartail._common.factor_covariance import FactorCovariance
from fartail._common.factor_form import FactorWhitener
from fartail._common.labels import axes_of, is_labelled, kept_names, names_of, with_axes
from fartail._common.pointwise import sample_shape, without_nan
from fartail._common.rounding import without_rounding
from fartail._common.value import Value
from fartail._engine.estimate import Estimate
from fartail._engine.executor import Executor, ProblemFactory
from fartail._engine.run import Run
from fartail._mixtures.hyperbolic import margin_of
from fartail._mixtures.univariate import UnivariateMixture, mean_offsets, require_mixing
from fartail.gaussian._boxes import box_problem
from fartail.mixing import Constant
from fartail.mixing._base import Mixing

# In coordinates: a law that prints as its constructor's call, and the rows of a larger one's table.
_MOST_SPELT_OUT, _MOST_LISTED, _LONGEST_NAME = 5, 12, 24


class MixtureLaw(Value):
    """`shift + T * drift + sqrt(T) * N(0, cov)`. `NormalMixture` adds the laws made from it."""

    mixing: Any
    cov: Any
    drift: Any
    shift: Any
    labels: tuple[Hashable, ...] | None
    _native: _core.NormalMixture
    _coordinates: Coordinates
    _drift: FloatArray
    _shift: FloatArray

    def __init__(
        self,
        mixing: Mixing,
        cov: ArrayLike,
        drift: ArrayLike = 0.0,
        shift: ArrayLike = 0.0,
        labels: Iterable[Hashable] | None = None,
    ) -> None:
        require_mixing(mixing)
        labels = names_of(cov) if labels is None else labels
        given = {"cov": without_rounding(cov), "drift": drift, "shift": shift}
        arrays = {
            name: it if name == "cov" and isinstance(it, FactorCovariance) else stored(name, it)
            for name, it in given.items()
        }
        coordinates = Coordinates(*arrays.values(), labels=labels)
        self._keep(mixing=mixing, **arrays, labels=kept_names(coordinates.labels))
        drift, shift = (
            coordinates.vector("drift", self.drift),
            coordinates.vector("shift", self.shift),
        )
        native = _core.NormalMixture(mixing._native, coordinates.native, drift, shift)
        self._derive(_coordinates=coordinates, _drift=drift, _shift=shift, _native=native)

    def __repr__(self) -> str:
        """A large law, or a fitted one with labels, is summed up in a table."""
        size, labels = len(self._drift), self._coordinates.labels
        if size <= (_MOST_SPELT_OUT if labels is None else 1):
            return super().__repr__()
        names = [str(it)[:_LONGEST_NAME] for it in (range(size) if labels is None else labels)]
        width = max(map(len, names))
        columns = self._shift, self._drift, np.sqrt(self._coordinates.variances)
        lines = [
            f"{name:<{width}}" + "".join(f"{it:11.3g}" for it in row)
            for name, *row in zip(names, *columns, strict=True)
        ]
        if size > _MOST_LISTED:
            lines[_MOST_LISTED // 2 : 1 - _MOST_LISTED // 2] = ["..."]
        clock = re.sub(r"\d+\.\d+(e[-+]\d+)?", lambda it: f"{float(it[0]):.4g}", repr(self.mixing))
        header = " " * width + "".join(f"{it:>11}" for it in ("shift", "drift", "scale"))
        return "\n".join([f"NormalMixture of {size} coordinates on {clock}", header, *lines])

    def mean(self) -> Any:
        """The mean vector. A clock with a power tail can make entries infinite, or nan."""
        return with_axes(
            self._shift + mean_offsets(self.mixing._native, self._drift), self._coordinates.axes
        )

    def covariance(self) -> Any:
        """The covariance matrix, which a clock with a power tail can make infinite."""
        axes = self._coordinates.axes
        moments = self._second_moments(self._coordinates.cov, np.outer(self._drift, self._drift))
        return with_axes(moments, axes and axes * 2)

    def var(self) -> Any:
        """The variance of each coordinate."""
        moments = self._second_moments(self._coordinates.variances, self._drift**2)
        return with_axes(moments, self._coordinates.axes)

    def _second_moments(self, of_noise: FloatArray, of_drift: FloatArray) -> FloatArray:
        parts = (self.mixing.mean(), of_noise), (self.mixing.var(), of_drift)
        first, second = (np.where(it == 0, 0, size) * it for size, it in parts)
        # Where both diverge, the variance of the clock is the stronger.
        return np.asarray(np.where(np.isinf(second), 0, first) + second)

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
        whiten, log_determinant = self._whitening("cov is singular, so the law has no density")
        finite = np.asarray(np.isfinite(rows).all(axis=1))
        offsets = np.where(finite[:, None], rows - self._shift, 0)
        # Scaling each row first keeps its square in range.
        sizes = np.maximum(np.abs(offsets).max(axis=1, initial=0), 1e-300)
        points, drift = whiten(offsets / sizes[:, None]), whiten(self._drift)
        lengths, speed = np.linalg.norm(points, axis=1), float(np.linalg.norm(drift))
        # |point| |drift| - <point, drift>, in a form that does not cancel along the drift.
        turn = points / np.maximum(lengths, 1e-300)[:, None] - drift / max(speed, 1e-300)
        with np.errstate(over="ignore"):
            radii = np.minimum(sizes * lengths, 1e308)
            logs = self.mixing._native.log_kernel(len(self._drift), radii, speed)
            logs -= radii * (speed * np.einsum("ij,ij->i", turn, turn) / 2)
        logs -= log_determinant + len(self._drift) * math.log(2 * math.pi) / 2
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
        run = Run(n=n, rtol=rtol, seed=seed, threads=threads, executor=executor, progress=progress)
        return run.solve(self._orthants(rows, string("method", method))).shaped(shape, axes)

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

    def _whitening(self, complaint: str) -> tuple[Callable[[FloatArray], FloatArray], float]:
        """A linear map that makes inv(cov) the identity, and the log determinant of cov's root."""
        if (form := self._coordinates.form) is not None:
            factors = FactorWhitener(form, complaint)
            return lambda rows: factors.split(rows)[1], factors.log_determinant
        whitener = inverse_root(self._coordinates.cov, complaint)
        return lambda rows: rows @ whitener.T, -np.log(np.diag(whitener)).sum()

    def _orthants(self, corners: FloatArray, method: str) -> ProblemFactory:
        if not isinstance(self.mixing, Constant):
            return partial(_orthant_problem, self, corners, method)
        t, form = self.mixing.value, self._coordinates.form
        cov: FloatArray | FactorCovariance
        if form is None:
            cov = t * self._coordinates.cov
        else:
            cov = FactorCovariance(math.sqrt(t) * form.loadings, t * form.specific)
        arrays = [-np.inf, corners, self._shift + t * self._drift]
        return box_problem(cov, arrays, corners.shape[:1], None, method)

    def _margin(self, i: int) -> Any:
        parameters = self._coordinates.variances[i], self._drift[i], self._shift[i]
        if self.mixing._gig is None:
            return UnivariateMixture(self.mixing, *parameters)
        return margin_of(self.mixing._gig, *parameters)

    def _clock_tilts(self, rows: FloatArray) -> FloatArray:
        with np.errstate(over="ignore", invalid="ignore"):
            tilts = np.einsum("ij,ij->i", rows, self._drift + self._coordinates.times(rows) / 2)
        return np.where(np.isnan(tilts), np.inf, tilts)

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


def _orthant_problem(law: MixtureLaw, corners: FloatArray, method: str) -> _core.Problem:
    return law._native.orthant_problem(corners, method)


def inverse_root(cov: FloatArray, complaint: str) -> FloatArray:
    """The inverse of the lower Cholesky factor."""
    try:
        root = np.linalg.cholesky(cov)
    except np.linalg.LinAlgError:
        raise ValueError(complaint) from None
    deviations = np.sqrt(np.diag(cov))
    if np.any(np.diag(root) < 1e-7 * deviations):
        raise ValueError(complaint)
    return np.asarray(np.linalg.inv(root / deviations[:, None]) / deviations)
