"""The portfolio."""

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fartail import _core
from fartail._common.arguments import (
    FloatArray,
    Seed,
    choice,
    real_array,
    real_number,
    seed_number,
    stored,
    whole_number,
)
from fartail._common.errors import AssumptionError, warn_inaccurate
from fartail._common.labels import (
    Names,
    aligned,
    axes_of,
    by_last_axis,
    first_labels,
    is_labelled,
    with_axes,
)
from fartail._common.value import Value, frozen, public
from fartail._engine.estimate import Estimate
from fartail._engine.run import Run
from fartail._multivariate.normal_mixture import NormalMixture
from fartail._portfolio.infinite import InfiniteMeans
from fartail._portfolio.limits import ClockLimit, Limit, LognormalLimit, signed_logs
from fartail.mixing import Constant

_ARGUMENT_NAMES = dict.fromkeys(["ppf", "isf"], "p") | dict.fromkeys(
    ["value_at_risk", "expected_shortfall", "contributions"], "level"
)


@public("fartail")
class SaddlePoint(Value):
    """The result of `Portfolio.saddle_point`.

    `P(X <= x)` decays like `x**rate`. On that event the clock is near `t * log(1 / x)`, and the
    assets' shares of the portfolio are near `weights`.

    Examples
    --------
    >>> found = ft.Portfolio(ft.NormalMixture(ft.mixing.Gamma(1.0, 1.0), np.eye(2))).saddle_point()
    >>> round(found.rate, 9), found.weights
    (2.0, array([0.5, 0.5]))
    """

    t: float
    weights: Any
    rate: float

    def __init__(self, t: float, weights: Any, rate: float) -> None:
        self._keep(t=t, weights=frozen(weights, float), rate=rate)


@public("fartail")
class Portfolio(Value):
    """`X = sum(weights * exp(Y))`, for log returns Y and weights of either sign, in any currency.

    With `returns="simple"` it is `sum(weights * (1 + Y))`, and "auto" is deterministic. A Series
    or dict of weights is matched by label.

    The methods that return an Estimate take an array of thresholds or levels, and the keywords of
    `fartail.price`. "auto" always applies, and "plain" to all but `pdf`, `given="equal"` and
    `measure="var"`. So does "esscher", for log returns without shorts. "asymptotic" is a limit of
    such a book as x goes to 0: it refuses most real covariances, and at short horizons it is off by
    orders of magnitude.

    Examples
    --------
    >>> Y = ft.NormalMixture(ft.mixing.Gamma(1.0, 1.0), np.eye(2))
    >>> round(ft.Portfolio(Y).cdf(0.2231, seed=1).value, 4)
    0.0033
    """

    log_returns: NormalMixture
    weights: Any
    returns: str
    _native: _core.Book
    _weights: FloatArray
    _labels: Any

    def __init__(
        self, log_returns: NormalMixture, weights: ArrayLike = 1.0, returns: str = "log"
    ) -> None:
        if not isinstance(log_returns, NormalMixture):
            raise TypeError(f"log_returns must be a NormalMixture, got {log_returns!r}")
        if log_returns._unit_doubt:
            warn_inaccurate(f"{log_returns._unit_doubt}; log_returns.linear() rescales the law")
        self._keep(
            log_returns=log_returns,
            weights=stored("weights", weights),
            returns=choice("returns", returns, ("log", "simple")),
        )
        coordinates = log_returns._coordinates
        amounts = coordinates.vector("weights", self.weights)
        labels = first_labels(self.weights) if coordinates.labels is None else coordinates.labels
        if isinstance(labels, Names) and is_labelled(self.weights):  # results follow the Series
            labels = aligned("weights", self.weights, labels).index
        native = _core.Book(log_returns._native, amounts, returns == "simple")
        self._derive(_weights=amounts, _labels=labels, _native=native)

    def cdf(self, x: ArrayLike, **keywords: Any) -> Estimate:
        """`P(X <= x)`. Above the median, "auto" holds `1 - cdf` to `rtol`."""
        return self._estimate("cdf", x, **keywords)

    def sf(self, x: ArrayLike, **keywords: Any) -> Estimate:
        """`P(X > x)`, to relative accuracy."""
        return self._estimate("sf", x, **keywords)

    def pdf(self, x: ArrayLike, **keywords: Any) -> Estimate:
        """The density of X."""
        return self._estimate("pdf", x, **keywords)

    def ppf(self, p: ArrayLike, **keywords: Any) -> Estimate:
        """The x with `P(X <= x) == p`."""
        return self._estimate("ppf", p, **keywords)

    def isf(self, p: ArrayLike, **keywords: Any) -> Estimate:
        """The x with `P(X > x) == p`."""
        return self._estimate("isf", p, **keywords)

    def value_at_risk(self, level: ArrayLike, **keywords: Any) -> Estimate:
        """The quantile of the loss `sum(weights) - X`, at a level such as 0.999."""
        return self._estimate("value_at_risk", level, **keywords)

    def expected_shortfall(self, level: ArrayLike, **keywords: Any) -> Estimate:
        """The mean loss beyond `value_at_risk(level)`.

        A short under heavy-tailed log returns makes it infinite. It is then `inf`, with a warning.
        """
        return self._estimate("expected_shortfall", level, **keywords)

    def contributions(self, level: ArrayLike, measure: str = "es", **keywords: Any) -> Estimate:
        """Each asset's Euler contribution to the expected shortfall, or with "var" to the VaR.

        They lie on a last axis of assets, are in currency, and add up to the measure. A hedge's is
        negative. `rtol` is relative to the largest of them.

        Examples
        --------
        >>> Y = ft.NormalMixture(ft.mixing.Gamma(4.0, 4.0), [[0.04, 0.03], [0.03, 0.04]])
        >>> ft.Portfolio(Y, [100, -30]).contributions(0.99, seed=1).value.round()
        array([42., -7.])
        """
        if choice("measure", measure, ("es", "var")) == "es":
            self._infinite_means().require_finite_shortfall()
        given = "below" if measure == "es" else "equal"
        return self._estimate("contributions", level, given, **keywords)

    def stress(self, x: ArrayLike, given: str = "equal", **keywords: Any) -> Estimate:
        """`E[exp(Y_i) | X = x]` on a last axis of assets; with `given="below"`, for `X <= x`.

        With shorts, or for an asset of weight 0, it may be `inf`, with a warning. Under simple
        returns it is the mean of `1 + Y_i`.
        """
        return self._estimate("stress", x, given, **keywords)

    def conditional_mgf(
        self, u: ArrayLike, x: ArrayLike, given: str = "equal", **keywords: Any
    ) -> Estimate:
        """`E[exp(<u, Y + log|weights|>) | X = x]`; with `given="below"`, for `X <= x`.

        With shorts, or a negative entry in u, it may be `inf`, with a warning.
        """
        return self._estimate("conditional_mgf", x, given, u, **keywords)

    def scenarios(self, x: float, size: int, seed: Seed = None) -> Any:
        """Independent draws of `exp(Y)`, or of `1 + Y`, given `X <= x`, one a row."""
        rows = self._native.scenarios(
            real_number("x", x), whole_number("size", size, 0), seed_number(seed)
        )
        return with_axes(rows, None if self._labels is None else [None, self._labels])

    def saddle_point(self) -> SaddlePoint:
        """The likeliest way for the portfolio to fall, in the limit as x goes to 0."""
        t, shares, rate = self._native.saddle_point()
        return SaddlePoint(t, self._by_asset(shares), rate)

    def optimal_tilt(self, x: float) -> Any:
        """The Esscher parameter, per asset, that `method="esscher"` uses at x."""
        return self._by_asset(self._native.optimal_tilt(real_number("x", x)))

    def _by_asset(self, values: list[float]) -> Any:
        return with_axes(np.array(values), None if self._labels is None else [self._labels])

    def _estimate(
        self,
        quantity: str,
        argument: ArrayLike,
        given: str = "below",
        u: ArrayLike = 0.0,
        /,
        *,
        method: str = "auto",
        **keywords: Any,
    ) -> Estimate:
        run = Run(**keywords)
        values = real_array(_ARGUMENT_NAMES.get(quantity, "x"), argument)
        equal = choice("given", given, ("equal", "below")) == "equal"
        powers = self.log_returns._coordinates.vector("u", by_last_axis("u", u, self._labels))
        shape, axes = values.shape, axes_of(argument)
        if quantity in ("stress", "contributions"):
            labelled = (axes is not None or self._labels is not None) and values.ndim <= 1
            axes = [*(axes or [None] * values.ndim), self._labels] if labelled else None
            shape = (*shape, len(self._weights))
        simulated = ["auto"] if equal or quantity == "pdf" else ["auto", "plain", "esscher"]
        chosen = choice("method", method, [*simulated, "asymptotic"])
        make_problem = partial(_problem, self, quantity, values.ravel(), chosen, equal, powers)
        if chosen != "asymptotic":
            solution = run.solve(make_problem)
            self._infinite_means().warn(quantity, values.ravel(), solution, powers)
            return solution.shaped(shape, axes)
        if self.returns == "simple" or quantity in ("sf", "isf", "contributions"):
            raise AssumptionError(
                f"method 'asymptotic' has no formula for {quantity} under {self.returns} "
                "returns; use 'auto'"
            )
        _problem(self, quantity, values.ravel(), "auto", equal, powers)  # checks the arguments
        signs, logs = signed_logs(
            self._limit(), quantity, values.ravel(), self._weights, equal, powers
        )
        return run.known(chosen, logs, math.nan, signs).shaped(shape, axes)

    def _infinite_means(self) -> InfiniteMeans:
        return InfiniteMeans(self._native, self._weights, self._labels, self.returns)

    def _limit(self) -> Limit:
        t, shares, rate = self._native.saddle_point()
        law, held = self.log_returns, self._weights > 0
        cov = law._coordinates.cov[np.ix_(held, held)]
        levels = law._shift[held] + np.log(self._weights[held] / self._weights.sum())
        if isinstance(law.mixing, Constant):
            return LognormalLimit(
                law.mixing.value * cov, levels + law.mixing.value * law._drift[held]
            )
        return ClockLimit(
            cov, levels, law.mixing.tail_constants(), t, rate * np.array(shares)[held]
        )


def _problem(portfolio: Portfolio, quantity: str, *arguments: Any) -> _core.Problem:
    return portfolio._native.problem(_core.Quantity.__members__[quantity], *arguments)
