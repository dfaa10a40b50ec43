"""The generalized hyperbolic law."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fartail import _core
from fartail._common.arguments import FloatArray
from fartail._common.errors import warn_inaccurate
from fartail._common.pointwise import finite_number
from fartail._common.value import public
from fartail._mixtures.fitting import fit_mixture
from fartail._mixtures.returns import checked_returns
from fartail._mixtures.tails import PowerTerm, TailExpansion
from fartail._mixtures.univariate import OnClock


@public("fartail")
class GeneralizedHyperbolic(OnClock):
    """`mu + beta * T + sqrt(T) * N`, where T is `mixing.GIG(lam, delta, sqrt(alpha**2 - beta**2))`.

    It behaves like a frozen `scipy.stats` law, with relative accuracy in both tails at any depth.

    Parameters
    ----------
    lam
        -1/2 gives the normal inverse Gaussian law, and 1 the hyperbolic.
    alpha, beta
        The tails fall at the rates `alpha + beta` (left) and `alpha - beta`. With `lam < 0`,
        `abs(beta) == alpha` gives the skew t, and `alpha == 0` Student's t with `df = -2 * lam`.
    delta
        The scale. With `lam > 0`, 0 gives the variance gamma law.
    mu
        The location.

    Examples
    --------
    >>> law = ft.GeneralizedHyperbolic(-0.5, 60.0, -8.0, 0.008, 0.001)
    >>> round(law.isf(1e-300), 6), round(law.logcdf(-20.0), 6)
    (9.999181, -1051.722507)
    """

    lam: float
    alpha: float
    beta: float
    delta: float
    mu: float

    def __init__(
        self, lam: float, alpha: float, beta: float, delta: float, mu: float = 0.0
    ) -> None:
        given = {"lam": lam, "alpha": alpha, "beta": beta, "delta": delta, "mu": mu}
        self._keep(**{name: finite_number(name, value) for name, value in given.items()})
        lam, alpha, beta, delta, mu = self._arguments.values()
        if not abs(beta) <= alpha:
            raise ValueError(
                f"alpha must be at least abs(beta), got alpha = {alpha}, beta = {beta}"
            )
        if abs(beta) == alpha and lam >= 0:
            raise ValueError(f"abs(beta) == alpha needs lam < 0, got lam = {lam}")
        if delta == 0 and lam <= 0:
            raise ValueError(f"delta = 0 needs lam > 0, got lam = {lam}")
        self._set_law(
            _core.gig_mixing(lam, delta, math.sqrt((alpha - beta) * (alpha + beta))), beta, 1.0, mu
        )

    @classmethod
    def fit(cls, data: ArrayLike) -> "GeneralizedHyperbolic":
        """The law of greatest likelihood for one series, limits included.

        Examples
        --------
        >>> data = ft.GeneralizedHyperbolic(-0.5, 2.0, 0.5, 1.0).rvs(5000, seed=1)
        >>> round(ft.GeneralizedHyperbolic.fit(data).cdf(0.0), 1)
        0.4
        """
        sample = checked_returns("data", data)
        if sample.values.shape[1] != 1:
            raise ValueError(f"data must be one series, got shape {sample.values.shape}")
        mixing, cov, drift, shift = fit_mixture(sample, "gh")
        return margin_of(mixing._gig, np.asarray(cov).item(), drift[0], shift[0])

    @classmethod
    def from_scipy(cls, frozen: Any) -> "GeneralizedHyperbolic":
        """The same law as a frozen `scipy.stats.genhyperbolic`, `norminvgauss` or `t`."""
        family = getattr(getattr(frozen, "dist", None), "name", None)
        shapes = {"genhyperbolic": ["p", "a", "b"], "norminvgauss": ["a", "b"], "t": ["df"]}
        if family not in shapes:
            raise TypeError(
                f"frozen must be a frozen scipy.stats law of {list(shapes)}, got {frozen!r}"
            )
        given = {"p": -0.5, "loc": 0.0, "scale": 1.0} | frozen.kwds
        given |= zip([*shapes[family], "loc", "scale"], frozen.args, strict=False)
        p = {name: finite_number(f"frozen's {name}", value) for name, value in given.items()}
        if p["scale"] <= 0 or p.get("df", 1) <= 0:
            raise ValueError(f"frozen must have a positive scale and df, got {given}")
        if family == "t":
            return cls(-p["df"] / 2, 0.0, 0.0, p["scale"] * math.sqrt(p["df"]), p["loc"])
        return cls(p["p"], p["a"] / p["scale"], p["b"] / p["scale"], p["scale"], p["loc"])

    def to_scipy(self) -> Any:
        """A frozen `scipy.stats.genhyperbolic`, or `t` if `alpha` is 0. `delta` must not be 0."""
        from scipy import stats

        if self.delta == 0:
            raise ValueError("delta is 0, and scipy has no variance gamma law")
        if self.alpha == 0:
            return stats.t(-2 * self.lam, self.mu, self.delta / math.sqrt(-2 * self.lam))
        if abs(self.beta) == self.alpha:
            warn_inaccurate("scipy's cdf and quantiles are wrong where abs(beta) equals alpha")
        return stats.genhyperbolic(
            self.lam, self.alpha * self.delta, self.beta * self.delta, self.mu, self.delta
        )

    def _affine(self, scale: float, offset: float) -> "GeneralizedHyperbolic":
        size = abs(scale)
        return GeneralizedHyperbolic(
            self.lam,
            self.alpha / size,
            self.beta / scale,
            self.delta * size,
            scale * self.mu + offset,
        )

    def _log_mgf(self, u: FloatArray) -> FloatArray:
        # At the edge of the domain, rounding must not decide between a finite value and inf.
        edge = np.abs(np.abs(self.beta + u) - self.alpha) <= 1e-15 * self.alpha
        rate = (self._clock.tail() or [0.0])[0]
        return self._clock.log_mgf(np.where(edge & (u != 0), rate, u * (self.beta + u / 2)))

    def _tail(self, side: int) -> TailExpansion:
        lam = self.lam
        if self.alpha == 0:
            log_c = math.lgamma(0.5 - lam) - math.lgamma(-lam) - math.log(math.pi) / 2
            return TailExpansion(0.0, [PowerTerm(log_c - 2 * lam * math.log(self.delta), 2 * lam)])
        log_c = (self._clock.tail() or [0.0])[-1] - lam * math.log(self.alpha)
        return TailExpansion(self.alpha - side * self.beta, [PowerTerm(log_c, lam)])


def margin_of(gig: Any, variance: float, drift: float, shift: float) -> GeneralizedHyperbolic:
    """The law of `shift + T * drift + sqrt(T * variance) * N`, for T with these GIG parameters."""
    lam, delta, gamma = gig
    deviation, beta = math.sqrt(variance), drift / variance
    alpha = math.hypot(gamma / deviation, beta)
    # Only a negative lam lets gamma vanish in the rounding of alpha.
    if lam >= 0 and alpha == abs(beta):
        alpha = math.nextafter(alpha, math.inf)
    return GeneralizedHyperbolic(lam, alpha, beta, delta * deviation, shift)
