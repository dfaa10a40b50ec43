"""The Gaussian and Student copulas, in logs."""

import math
from collections.abc import Callable
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np

from fartail import _core, gaussian
from fartail._common.arguments import FloatArray
from fartail._common.errors import warn_inaccurate
from fartail._core import Stream
from fartail._engine.estimate import Estimate
from fartail._mixtures.hyperbolic import GeneralizedHyperbolic
from fartail._numerics.log_prob import LogProb
from fartail._numerics.logs import (
    exp,
    log,
    log1p,
    log_add,
    log_normal_cdf,
    normal_depth,
    softplus,
)
from fartail._numerics.quadrature import Rows, log_integrals
from fartail.copulas._model import (
    QUADRATURE_COST,
    QUADRATURE_ERROR,
    SIMULATION_ERROR,
    CopulaModel,
    RadiallySymmetric,
    constant,
    log_gammas,
    log_lower_bound,
    patched,
)

# Where a cdf is simulated, it is always from this seed.
SEED = 0
# A table fills as it is read, at some microseconds a piece, so the last few are kept.
_student_table = lru_cache(maxsize=16)(_core.StudentTable)


def log_probabilities(estimator: Callable[..., Estimate], is_quadrature: bool) -> FloatArray:
    if not is_quadrature:
        return np.asarray(estimator(seed=SEED).log_value)
    # Giving n lifts rtol, which the mere rounding of a huge log would break.
    found = estimator(n=1)
    if np.any(found.rel_error > SIMULATION_ERROR + 1e-9 * np.abs(found.log_value)):
        warn_inaccurate("the quadrature behind this cdf did not converge")
    return np.asarray(found.log_value)


class GaussianModel(RadiallySymmetric):
    df: float | None = None

    def __init__(self, corr: FloatArray) -> None:
        self.corr, self.dim = corr, len(corr)
        self.is_exchangeable = bool(np.ptp(corr[np.triu_indices(self.dim, 1)]) == 0)
        self.accuracy = QUADRATURE_ERROR if self.dim == 2 else SIMULATION_ERROR
        self.cost = QUADRATURE_COST if self.dim == 2 else self.cost

    def _marginal(self, indices: Rows) -> CopulaModel:
        corr = self.corr[np.ix_(indices, indices)]
        return GaussianModel(corr) if self.df is None else StudentModel(corr, self.df)

    @property
    def is_singular(self) -> bool:
        return bool(self._spectrum[0][0] == 0)

    def log_sizes(self, u: LogProb) -> FloatArray:
        """The logs of the sizes of the margin's quantiles."""
        return log(normal_depth(u.log_tail))

    def log_tails(self, log_sizes: FloatArray) -> FloatArray:
        """The inverse of that."""
        return log_normal_cdf(-exp(log_sizes))

    @cached_property
    def _spectrum(self) -> tuple[FloatArray, FloatArray]:
        values, vectors = np.linalg.eigh(self.corr)
        # An eigenvalue within the rounding of the largest counts as 0.
        return np.where(values > 2e-16 * self.dim * values[-1], values, 0), vectors

    def scores(self, u: LogProb) -> tuple[FloatArray, FloatArray]:
        """The margin's quantiles over a scale, and for each point the log of that scale."""
        return u.scores, constant(u.log, 0.0)

    def log_cdf(self, u: LogProb, upper: bool) -> FloatArray:
        if self.dim == 2:
            if abs(rho := self.corr[0, 1]) == 1:
                return u.log.min(axis=0) if rho > 0 else log_lower_bound(u)
            return self._log_bivariate(u, rho)
        scores, log_factor = self.finite_scores(u)
        estimator = partial(gaussian.probability, self.corr, upper=scores.T, df=self.df)
        return log_probabilities(estimator, self.dim == 3) + log_factor

    def ordinary_cdf(self, u: FloatArray) -> FloatArray | None:
        if self.dim > 2:
            return None
        found = _core.plackett_cdf(self.corr[0, 1], self.df, u, self.ordinary_scores(u))
        return patched(
            found, np.isnan(found), lambda at: exp(self.log_corner(LogProb(value=u[:, at]), False))
        )

    def ordinary_scores(self, u: FloatArray) -> FloatArray:
        """The margin's quantiles; not finite where they are too large."""
        return np.asarray(np.copysign(self._depths(log(np.minimum(u, 1 - u))), u - 0.5))

    def _depths(self, log_tails: FloatArray) -> FloatArray:
        return normal_depth(log_tails)

    def finite_scores(self, u: LogProb, k: int = 0) -> tuple[FloatArray, FloatArray]:
        """Bounds for the core, and the log of a factor on the chance of k of them, or of all."""
        return self.scores(u)

    def _log_bivariate(self, u: LogProb, rho: float) -> FloatArray:
        return _core.bivariate_log_cdf(rho, *u.scores)

    def _log_forms(self, scores: FloatArray) -> tuple[FloatArray, float]:
        """`x' inv(corr) x`, and half the log of the determinant."""
        values, vectors = self._spectrum
        return (1 / values) @ (vectors.T @ scores) ** 2, float(log(values).sum() / 2)

    def log_pdf(self, u: LogProb) -> FloatArray:
        if self.is_singular:
            return constant(u.log, -np.inf)
        return self._log_density(u)

    def _log_density(self, u: LogProb) -> FloatArray:
        scores = u.scores
        form, log_root = self._log_forms(scores)
        return np.asarray(((scores**2).sum(axis=0) - form) / 2 - log_root)

    def draw_normals(self, stream: Stream, n: int) -> FloatArray:
        return np.asarray(self.root @ stream.normals(self.dim * n).reshape(self.dim, n))

    @cached_property
    def root(self) -> FloatArray:
        """The symmetric square root, which does not depend on the choice of eigenvectors."""
        values, vectors = self._spectrum
        return np.asarray(vectors * np.sqrt(values) @ vectors.T)

    def draw(self, stream: Stream, n: int) -> FloatArray:
        return exp(log_normal_cdf(self.draw_normals(stream, n)))

    def tau(self) -> Any:
        return 2 / math.pi * np.arcsin(self.corr)

    def log_leading(self, log_u: FloatArray, upper: bool) -> FloatArray:
        return constant(log_u, 0.0 if self.corr.min() == 1 else -np.inf)

    def weak_tail(self, lambdas: FloatArray, upper: bool) -> FloatArray:
        def chi(point: FloatArray) -> float:
            kept = point > 1e-200
            scales = point[kept] ** -0.5
            return gaussian.min_variance(
                self.corr[np.ix_(kept, kept)] * np.outer(scales, scales)
            ).value

        return np.array([chi(point) for point in lambdas.T])


class StudentModel(GaussianModel):
    df: float

    def __init__(self, corr: FloatArray, df: float) -> None:
        super().__init__(corr)
        self.df = df
        self._log_peak = _core.student_log_density(df, 0.0)
        # Past this log x, the tail is exp(_log_front) x**-df to rounding.
        self._log_far = 20 + math.log1p(df)
        self._log_front = self._log_peak + (df - 1) / 2 * math.log(df)

    @cached_property
    def _margin(self) -> GeneralizedHyperbolic:
        return GeneralizedHyperbolic(-self.df / 2, 0.0, 0.0, math.sqrt(self.df))

    def _depths(self, log_tails: FloatArray) -> FloatArray:
        return _student_table(self.df).depths(log_tails)

    def log_sizes(self, u: LogProb) -> FloatArray:
        log_tail = u.log_tail
        far = (self._log_front - log_tail) / self.df
        return np.where(far < self._log_far, log(self._depths(log_tail)), far)

    def scores(self, u: LogProb) -> tuple[FloatArray, FloatArray]:
        sizes = self.log_sizes(u)
        scale = np.maximum(sizes.max(axis=0), 0)
        return np.copysign(exp(sizes - scale), u.log_odds), scale

    def finite_scores(self, u: LogProb, k: int = 0) -> tuple[FloatArray, FloatArray]:
        # Far out, the probability is homogeneous of degree -df in the bounds, so they are pulled in
        # to exp(60), where that holds to rounding and their squares are still finite.
        sizes = np.where(u.log == -np.inf, 0, self.log_sizes(u))
        excess = np.maximum(np.sort(np.where(u.log_odds < 0, sizes, 0), axis=0)[k - 1] - 60, 0)
        scores = np.copysign(exp(sizes - excess), u.log_odds)
        return np.where(u.log == -np.inf, -np.inf, scores), -self.df * excess

    def _log_kernel(self, log_form: FloatArray) -> FloatArray:
        return -self.df / 2 * softplus(log_form - math.log(self.df))

    def _log_bivariate(self, u: LogProb, rho: float) -> FloatArray:
        """Plackett's derivative in the correlation `tanh(w)`, integrated from -1 on.

        It takes the quantiles in logs, since they may be too large for the core.
        """
        (a, b), log_scale = self.scores(u)
        plus, minus = (2 * (log(np.abs(it) / 2) + log_scale) for it in (a + b, a - b))
        end = math.atanh(rho)

        def integrand(rows: Rows, w: FloatArray) -> FloatArray:
            shrink = softplus(-2 * w)
            form = log_add(plus[rows], minus[rows] + 2 * w) + shrink
            return self._log_kernel(form) - w - shrink

        turn = np.clip(np.nan_to_num((plus - minus) / 4), -36, end)
        found = log_integrals(integrand, [turn - 40, turn, end], 1e-9) - math.log(math.pi)
        return log_add(found, log_lower_bound(u))

    @cached_property
    def _log_centre(self) -> float:
        """The log density at the centre, if the coordinates are uncorrelated."""
        # Each dimension adds the peak of a t density with one more degree of freedom.
        df = self.df
        return sum(
            _core.student_log_density(df + k, 0.0) + math.log1p(k / df) / 2 - self._log_peak
            for k in range(self.dim)
        )

    def ordinary_log_pdf(self, u: FloatArray) -> FloatArray | None:
        scores = self.ordinary_scores(u)
        if self.is_singular or math.isnan(scores.max()):
            return None
        df, (form, log_root) = self.df, self._log_forms(scores)
        margins = log1p(scores * scores * (1 / df)).sum(axis=0) * ((df + 1) / 2)
        joint = log1p(form * (1 / df)) * ((df + self.dim) / 2)
        return np.asarray(margins - joint + (self._log_centre - log_root))

    def _log_density(self, u: LogProb) -> FloatArray:
        df, (scores, scale) = self.df, self.scores(u)
        form, log_root = self._log_forms(scores)
        joint = (1 + self.dim / df) * self._log_kernel(log(form) + 2 * scale)
        margins = self._log_kernel(
            2 * self.log_sizes(u) if scale.max() > 300 else 2 * (log(np.abs(scores)) + scale)
        )
        return np.asarray(self._log_centre - log_root + joint - (1 + 1 / df) * margins.sum(axis=0))

    def draw(self, stream: Stream, n: int) -> FloatArray:
        normals = self.draw_normals(stream, n)
        log_radii = (log_gammas(stream, self.df / 2, n) + math.log(2 / self.df)) / 2
        tails = self._tails(log(np.abs(normals)) - log_radii)
        return np.where(normals < 0, tails, 1 - tails)

    def log_tails(self, log_sizes: FloatArray) -> FloatArray:
        far, near = self._log_front - self.df * log_sizes, log_sizes < self._log_far
        return patched(far, near, lambda at: _core.student_log_tail(self.df, exp(log_sizes[at])))

    def _tails(self, log_sizes: FloatArray) -> FloatArray:
        far = exp(self._log_front - self.df * log_sizes)
        return patched(
            far, log_sizes < self._log_far, lambda at: self._margin.cdf(-exp(log_sizes[at]))
        )

    def log_leading(self, log_u: FloatArray, upper: bool) -> FloatArray:
        # At a depth where every margin is a power, C(t u) / t is its limit to rounding.
        depth = self.df * (self._log_far + 5) - self._log_front + log_u.max(axis=0)
        return np.asarray(self.log_cdf(LogProb(log=log_u - depth), upper) + depth)

    def weak_tail(self, lambdas: FloatArray, upper: bool) -> FloatArray:
        if not self.is_singular:
            return constant(lambdas, 1.0)
        return np.where(super().weak_tail(lambdas, upper) > 1e-12, 1.0, 0.0)
