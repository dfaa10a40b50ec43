"""The multivariate normal mixture: ways to make one, and the laws made from it."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fartail._common.arguments import (
    FloatArray,
    choice,
    whole_number,
)
from fartail._common.coordinates import Coordinates
from fartail._common.errors import AssumptionError
from fartail._common.factor_covariance import labelled_covariance
from fartail._common.factor_form import FactorForm, FactorWhitener
from fartail._common.labels import Names, axes_of, kept_names, with_axes
from fartail._common.pointwise import finite_number, positive_number
from fartail._common.value import public
from fartail._mixtures.fitting import FAMILIES, fit_mixture
from fartail._mixtures.mixture_law import MixtureLaw, inverse_root
from fartail._mixtures.returns import checked_returns
from fartail._mixtures.screening import screen_units
from fartail.copulas import Implied
from fartail.mixing import GIG, Constant
from fartail.mixing._base import Mixing

# With missing entries, a step takes the square of this for each entry.
_MOST_FITTED_FACTORS = 200
# A variance below this share of what went into it is 0.
_ROUNDING = 1e-14


@public("fartail")
class NormalMixture(MixtureLaw):
    """`Y = shift + T * drift + sqrt(T) * N(0, cov)`, with T drawn from `mixing`.

    `drift` and `shift` are a number or one per coordinate. `cov` is a matrix or a FactorCovariance.
    It may be singular, but then there is no density. Labels on any argument come back on results,
    and may stand for indices. `labels` names them without pandas: arguments are matched to it, and
    results are arrays.

    Examples
    --------
    >>> Y = ft.NormalMixture(ft.mixing.Gamma(2.0, 2.0), [[1.0, 0.5], [0.5, 1.0]])
    >>> round(Y.cdf([0, 0]).value, 9)
    0.333333333
    """

    # Why a fitted law may not be one of log returns.
    _unit_doubt: str | None = None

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
            ("Delta", coordinates.cov if coordinates.form is None else coordinates.variances),
        ):
            _require_moderate(name, value)
        drift, squared = coordinates.times(skew), float(alpha) ** 2
        radicand = squared - skew @ drift
        if alpha < 0 or not radicand >= -4e-15 * squared:
            raise ValueError(
                f"alpha must be at least sqrt(beta' Delta beta), got {alpha} "
                f"with beta' Delta beta = {skew @ drift}"
            )
        gamma = math.sqrt(radicand) if radicand > 4e-15 * squared else 0.0
        shift = coordinates.vector("mu", mu)
        return labelled_mixture(
            GIG(lam, delta, gamma),
            coordinates.form or coordinates.cov,
            drift,
            shift,
            coordinates.labels,
        )

    @classmethod
    def fit(
        cls,
        log_returns: ArrayLike,
        family: str = "nig",
        missing: str = "raise",
        factors: int | None = None,
    ) -> "NormalMixture":
        """The law of greatest likelihood, by accelerated EM.

        Parameters
        ----------
        log_returns
            An array, or a table of pandas, polars or pyarrow, with one asset a column. A constant
            column is cash. Anything that cannot be fitted raises a ValueError, and anything that
            would mislead the fit warns; both name the column and the cause.
        family
            "gaussian", "vg", "nig", "hyperbolic", "gh", "t" or "skew-t". The clock is scaled to
            `E T = 1`, or to `E 1/T = 1` if it is inverse gamma.
        missing
            "marginalize" fits the entries that are not nan, as with stocks that list late.
        factors
            Makes `cov` a FactorCovariance with so many factors. There may then be more assets than
            rows, and assets that have no row in common.

        Examples
        --------
        >>> truth = ft.NormalMixture(ft.mixing.InverseGamma(2.5, 2.5), np.eye(3))
        >>> round(2 * ft.NormalMixture.fit(truth.rvs(50_000, seed=1), "t").mixing.shape)
        5
        """
        choice("family", family, FAMILIES)
        missing = choice("missing", missing, ("raise", "marginalize"))
        factors = (
            None if factors is None else whole_number("factors", factors, 1, _MOST_FITTED_FACTORS)
        )
        returns = checked_returns("log_returns", log_returns, missing, factors)
        unit_doubt = screen_units(returns)
        law = labelled_mixture(*fit_mixture(returns, family, factors), returns.labels)
        law._derive(_unit_doubt=unit_doubt)
        return law

    def marginal(self, i: Any) -> Any:
        """For one index, that coordinate's law; for a list, the mixture of those, in that order."""
        chosen = self._coordinates.positions("i", i)
        if np.ndim(i) > 0:
            cov, labels = self._coordinates.taken(chosen), self._labels_at(chosen)
            return labelled_mixture(
                self.mixing, cov, self._drift[chosen], self._shift[chosen], labels
            )
        if self._coordinates.variances[chosen[0]] == 0:
            raise ValueError(
                f"i = {i!r} is a coordinate of variance 0 in cov, which has no density"
            )
        return self._margin(chosen[0])

    def conditional(self, indices: Any, values: ArrayLike) -> "NormalMixture":
        """The law of the other coordinates, in their order, given that these take `values`."""
        given = self._coordinates.positions("indices", indices)
        rest = np.setdiff1d(np.arange(len(self._drift)), given)
        if len(rest) == 0 or len(rest) + len(given) != len(self._drift):
            raise ValueError("indices must not repeat, and must leave at least one coordinate")
        known = Coordinates(labelled_covariance(self._coordinates.taken(given), None))
        known.labels = self._labels_at(given)
        offsets = known.vector("values", values) - self._shift[given]
        if not np.isfinite(offsets).all():
            raise ValueError("values must be finite")
        (point, drift), (moved, carried), left = self._regression(
            given, rest, np.array([offsets, self._drift[given]])
        )
        mixing = self.mixing
        if mixing._gig is not None:
            lam, delta, gamma = mixing._gig
            mixing = GIG(lam - len(given) / 2, math.hypot(delta, *point), math.hypot(gamma, *drift))
        elif not isinstance(mixing, Constant):
            raise AssumptionError(f"conditional() needs a constant or GIG clock, not {mixing!r}")
        return labelled_mixture(
            mixing,
            left,
            self._drift[rest] - carried,
            self._shift[rest] + moved,
            self._labels_at(rest),
        )

    def _regression(
        self, given: Any, rest: Any, rows: FloatArray
    ) -> tuple[FloatArray, FloatArray, FloatArray | FactorForm]:
        """Rows of the given coordinates whitened, the rest's means on them, and its covariance."""
        complaint = "cov is singular on indices, so values may be impossible"
        if (form := self._coordinates.form) is not None:
            factors = FactorWhitener(form.taken(given), complaint)
            (means, whitened), (loadings, specific) = factors.split(rows), form.taken(rest)
            return whitened, means @ loadings.T, FactorForm(loadings @ factors.spread, specific)
        cov = self._coordinates.cov
        whitener = inverse_root(cov[np.ix_(given, given)], complaint)
        whitened, loadings = rows @ whitener.T, cov[np.ix_(rest, given)] @ whitener.T
        left = cov[np.ix_(rest, rest)] - loadings @ loadings.T
        return whitened, whitened @ loadings.T, _without_rounding(left, np.diag(cov)[rest])

    def linear(self, matrix: ArrayLike, offset: ArrayLike = 0.0) -> "NormalMixture":
        """The law of `matrix @ Y + offset`. `matrix` may be rectangular, or one row."""
        rows = np.atleast_2d(self._coordinates.values("matrix", matrix, batch=True))
        if rows.ndim != 2 or rows.shape[1] != len(self._drift):
            raise ValueError(f"matrix must have {len(self._drift)} columns, got shape {rows.shape}")
        _require_moderate("matrix", rows)
        cov = self._image(rows)
        axes = axes_of(matrix) if np.ndim(matrix) == 2 else None
        image = Coordinates(labelled_covariance(cov, axes and axes[0]), offset)
        if image.labels is None and np.array_equal(rows, np.diag(np.diag(rows))):
            # Coordinates that are only rescaled are still known by their names.
            own = self._coordinates.labels
            image.labels = None if own is None else Names(own)
        return labelled_mixture(
            self.mixing,
            cov,
            rows @ self._drift,
            rows @ self._shift + image.vector("offset", offset),
            image.labels,
        )

    def _image(self, rows: FloatArray) -> FloatArray | FactorForm:
        """A factor form stays one if no two rows share a coordinate."""
        form = self._coordinates.form
        sizes = (np.abs(rows) @ np.sqrt(self._coordinates.variances)) ** 2
        if form is None or np.count_nonzero(rows, axis=0).max() > 1:
            return _without_rounding(self._coordinates.times(rows) @ rows.T, sizes)
        image = FactorForm(rows @ form.loadings, rows**2 @ form.specific)
        return image.taken(
            np.arange(len(rows)), (image.variances() > _ROUNDING * sizes).astype(float)
        )

    def tilted(self, u: ArrayLike) -> "NormalMixture":
        """The law whose density is proportional to `exp(<u, y>)` times this one's."""
        coordinates = self._coordinates
        tilt, cov = coordinates.vector("u", u), coordinates.form or coordinates.cov
        if math.isinf(self.log_mgf(tilt)):
            raise ValueError("u lies outside the domain of log_mgf")
        mixing = self.mixing.tilted(self._clock_tilts(tilt[None])[0])
        return labelled_mixture(
            mixing, cov, self._drift + coordinates.times(tilt), self._shift, coordinates.labels
        )

    def over(self, periods: float) -> "NormalMixture":
        """The sum of that many independent copies.

        `periods` must be whole, unless the clock is constant, gamma or inverse Gaussian.
        """
        if positive_number("periods", periods) == 1:
            return self
        law = NormalMixture(
            self.mixing._summed(float(periods)),
            self.cov,
            self.drift,
            _times(periods, self.shift),
            self.labels,
        )
        law._derive(_unit_doubt=self._unit_doubt)
        return law

    def copula(self) -> Any:
        """The law's copula, with every method of those in `fartail.copulas`."""
        return Implied(self)

    def _labels_at(self, positions: Any) -> Any:
        labels = self._coordinates.labels
        return None if labels is None else labels[positions]


def labelled_mixture(
    mixing: Mixing, cov: FloatArray | FactorForm, drift: FloatArray, shift: FloatArray, labels: Any
) -> NormalMixture:
    axes = None if labels is None else [labels]
    return NormalMixture(
        mixing,
        labelled_covariance(cov, labels),
        with_axes(drift, axes),
        with_axes(shift, axes),
        kept_names(labels),
    )


def _times(factor: float, values: Any) -> Any:
    if isinstance(values, dict):
        return {label: factor * it for label, it in values.items()}
    return factor * values


def _require_moderate(name: str, value: Any) -> None:
    if not np.all(np.abs(value) <= 1e100):
        raise ValueError(f"{name} must be finite, and at most 1e100 in size")


def _without_rounding(cov: FloatArray, sizes: FloatArray) -> FloatArray:
    """A computed covariance made symmetric, with variances at the rounding of `sizes` set to 0"""
    varies = np.diag(cov) > _ROUNDING * sizes
    return np.asarray((cov + cov.T) / 2 * np.outer(varies, varies))
