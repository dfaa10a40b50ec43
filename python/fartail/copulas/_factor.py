"""The one-factor copula (Hull and White 2004)."""

import math
from functools import cached_property, partial
from typing import Any

import numpy as np

from fartail._common.arguments import FloatArray
from fartail._common.errors import AssumptionError
from fartail._common.value import public
from fartail._core import Stream
from fartail._margins.margin import Margin
from fartail._margins.tables import OddsCurve
from fartail._numerics.log_prob import LogProb
from fartail._numerics.logs import log, softplus
from fartail._numerics.quadrature import Rows, log_integrals
from fartail.copulas._base import Copula, dimension
from fartail.copulas._elliptical import GaussianModel
from fartail.copulas._factor_sums import Term, log_means, sum_curve
from fartail.copulas._model import QUADRATURE_ERROR, CopulaModel, Minimum, Product, constant
from fartail.copulas._parameters import Range, checked_parameter

_MOST_DIMENSIONS = 1000
# Two tail indices or rates this close, relatively, count as equal: they are found numerically.
_TIED = 1e-6


class FactorModel(CopulaModel):
    is_exchangeable, accuracy, cost = True, QUADRATURE_ERROR, 5e4

    def __init__(self, common: Term, own: Term, dim: int) -> None:
        self.common, self.own, self.dim = common, own, dim

    @cached_property
    def _sum(self) -> OddsCurve:
        return sum_curve(self.common, self.own)

    def quantiles(self, log_odds: FloatArray) -> FloatArray:
        found = np.where(np.isinf(log_odds), log_odds, self._sum.quantiles(log_odds))
        if np.any(np.isfinite(log_odds) & (np.abs(found) > 1e280)):
            raise ValueError("u is so near 0 or 1 that the quantile of the factors' sum overflows")
        return found

    def _marginal(self, indices: Rows) -> CopulaModel:
        return FactorModel(self.common, self.own, len(indices))

    def log_cdf(self, u: LogProb, upper: bool) -> FloatArray:
        return self.log_at_least(u, None, upper)

    def log_at_least(self, u: LogProb, k: int | None, upper: bool) -> FloatArray:
        x = self.quantiles(-u.log_odds if upper else u.log_odds)
        return log_means(self.common, self.own, x, partial(self.own.log_tail, upper=upper), k)

    def log_pdf(self, u: LogProb) -> FloatArray:
        x = self.quantiles(u.log_odds)
        joint, margins = (
            log_means(self.common, self.own, it, self.own.log_pdf) for it in (x, x.reshape(1, -1))
        )
        return np.asarray(joint - margins.reshape(x.shape).sum(axis=0))

    def draw(self, stream: Stream, n: int) -> FloatArray:
        x = self.common.draw(stream, n) + self.own.draw(stream, self.dim * n).reshape(self.dim, n)
        return LogProb.from_log_odds(self._sum.log_odds(x)).value

    def tau(self) -> float:
        # Two draws are concordant when both own differences fall on one side of the common one.
        common, own = (sum_curve(it, it.negated()) for it in (self.common, self.own))

        def integrand(_: Rows, y: FloatArray) -> FloatArray:
            return -2 * softplus(-own.log_odds(common.quantiles(y))) - softplus(y) - softplus(-y)

        return 4 * math.exp(log_integrals(integrand, [-30, 0, 30], self.accuracy)[0]) - 1

    def _tails(self, upper: bool) -> tuple[bool, float, float]:
        """Whether either term has a power tail; then their indices, or else their rates."""
        side, terms = 1 if upper else -1, (self.common, self.own)
        first, second = (it.margin.index(side) for it in terms)
        is_power = first != math.inf or second != math.inf
        if not is_power:
            first, second = ((it.margin.rate(side) or math.nan) / it.factor for it in terms)
        if (
            first is None
            or second is None
            or not (is_power or abs(first - second) > _TIED * min(first, second))
        ):
            raise AssumptionError(
                "the tails of a factor copula need a power tail in common or idiosyncratic, or "
                "exponential tails of unequal rates"
            )
        return is_power, first, second

    @cached_property
    def _gaussian(self) -> GaussianModel | None:
        """The same copula, if both laws are normal."""
        terms = self.common, self.own
        if any(
            getattr(getattr(it.margin.law, "dist", it.margin.law), "name", "") != "norm"
            for it in terms
        ):
            return None
        rho = 1 / (1 + (self.own.spread / self.common.spread) ** 2)
        return GaussianModel(rho + (1 - rho) * np.eye(self.dim))

    def log_leading(self, log_u: FloatArray, upper: bool) -> FloatArray:
        if self._gaussian is not None:
            return self._gaussian.log_leading(log_u, upper)
        is_power, first, second = self._tails(upper)
        if is_power and math.isclose(first, second, rel_tol=_TIED):
            far = np.array([(1 if upper else -1) * 1e14 * (self.common.spread + self.own.spread)])
            return constant(log_u, -softplus(self.own.log_pdf(far) - self.common.log_pdf(far))[0])
        if is_power or first > second:
            return constant(log_u, 0.0 if first < second else -np.inf)
        return self._log_least_tilted(log_u, upper, first)

    def _log_least_tilted(self, log_u: FloatArray, upper: bool, rate: float) -> FloatArray:
        """`log E min(u V)`, where V is `exp(rate * own)` over its mean, towards that tail."""

        def log_mean(shifts: FloatArray) -> FloatArray:
            def integrand(rows: Rows, s: FloatArray) -> FloatArray:
                y = np.sinh(s)
                x = (y - shifts[:, rows]) / (rate if upper else -rate)
                return np.asarray(y + log(np.cosh(s)) + self.own.log_tail(x, upper).sum(axis=0))

            return log_integrals(integrand, [np.full(shifts.shape[1], -5), 0, 18])

        return log_mean(log_u) - log_mean(np.zeros((1, 1)))

    def weak_tail(self, lambdas: FloatArray, upper: bool) -> FloatArray:
        if self._gaussian is not None:
            return self._gaussian.weak_tail(lambdas, upper)
        is_power, first, second = self._tails(upper)
        if first <= second * (1 + _TIED):
            return constant(lambdas, 1.0)
        # The common term pays for a share s; the coordinates beyond it pay for themselves.
        shares = -np.sort(-lambdas, axis=0)
        above = np.cumsum(shares, axis=0) - shares
        above -= 0 if is_power else shares * np.arange(self.dim)[:, None]
        costs = np.where(shares > 0, shares * (first / second), 0) + above
        return np.asarray(1 / np.minimum(costs.min(axis=0), lambdas.sum(axis=0)))


@public("fartail.copulas")
class Factor(Copula):
    """The copula of `sqrt(rho) * M + sqrt(1 - rho) * Z_i`, in up to 1,000 dimensions.

    M has the law `common`, and each Z_i the law `idiosyncratic`: frozen `scipy.stats` laws or
    fartail's own, with a density on the whole line. The first call builds tables.

    Examples
    --------
    >>> from scipy import stats
    >>> round(ft.copulas.Factor(stats.t(4), stats.t(4), rho=0.5).tail_dependence(), 9)
    0.5
    """

    common: Any
    idiosyncratic: Any
    rho: float

    def __init__(self, common: Any, idiosyncratic: Any, rho: float, dim: int = 2) -> None:
        rho, dim = checked_parameter("rho", rho, Range(0, 1)), dimension(dim, _MOST_DIMENSIONS)
        self._keep(common=common, idiosyncratic=idiosyncratic, rho=rho, dim=dim)
        margins = Margin("common", common), Margin("idiosyncratic", idiosyncratic)
        for margin in margins:
            if math.isfinite(margin.low) or math.isfinite(margin.high):
                raise ValueError(f"{margin.name} must have a density on the whole line")
        if rho in (0, 1):
            self._set_model(Minimum(dim) if rho else Product(dim))
        else:
            terms = Term(margins[0], math.sqrt(rho)), Term(margins[1], math.sqrt(1 - rho))
            self._set_model(FactorModel(*terms, dim))
