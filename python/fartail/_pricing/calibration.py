"""From quoted prices back to a model."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fartail import _core
from fartail._common.arguments import FloatArray, choice
from fartail._common.errors import warn_inaccurate
from fartail._common.value import Value, public

# A stored `ft.implied_vol` names this module.
from fartail._pricing.lognormal import implied_vol as implied_vol
from fartail._pricing.market import Curve, Dividends
from fartail._pricing.models import Model
from fartail._pricing.table import QuoteTable


@public("fartail")
class Calibration(Value):
    """The result of `calibrate`.

    Attributes
    ----------
    model
        The fitted model.
    rmse
        The root mean square of model price less quoted price.
    converged
        False if the search was cut short, or if no model of the class comes near the quotes.

    Examples
    --------
    >>> found = ft.calibrate(ft.BlackScholes, [0.0797, 0.0429], [1.0, 1.1], 1.0, "call")
    >>> round(found.model.sigma, 3), found.converged
    (0.2, True)
    """

    model: Any
    rmse: float
    converged: bool

    def __init__(self, model: Model, rmse: float, converged: bool) -> None:
        self._keep(model=model, rmse=rmse, converged=converged)


def calibrate(
    model_class: type[Model],
    prices: ArrayLike,
    strikes: ArrayLike,
    maturities: ArrayLike,
    kind: ArrayLike,
    spot: ArrayLike = 1.0,
    rate: ArrayLike | Curve = 0.0,
    dividend: ArrayLike | Curve = 0.0,
    weights: ArrayLike | None = None,
    start: Model | None = None,
    cash_dividends: Dividends | None = None,
) -> Calibration:
    """Fit a one-asset model to European option prices, by least squares in price.

    The arrays broadcast to one entry per quote. Noise may put quotes outside the no-arbitrage
    bounds. A fit that has not converged says so and warns. Curves and `cash_dividends` are as in
    `price`.

    Parameters
    ----------
    weights
        They multiply each quote's price error. "vega" is one over its Black-Scholes vega, which
        comes close to fitting implied volatilities. A quote without one is then left out.
    start
        A model of the class, such as yesterday's fit. The search then starts from it alone.

    Examples
    --------
    >>> strikes = [0.8, 0.9, 1.0, 1.1, 1.2]
    >>> quotes = ft.price(ft.VarianceGamma(0.2, 0.4, -0.2), ft.European(strikes, 0.5, "put")).value
    >>> round(ft.calibrate(ft.VarianceGamma, quotes, strikes, 0.5, "put").model.nu, 6)
    0.4
    """
    is_model = isinstance(model_class, type) and issubclass(model_class, Model)
    if not (is_model and hasattr(model_class, "_family")):
        names = ", ".join(_core.families)
        raise TypeError(f"model_class must be one of {names}, got {model_class!r}")
    is_named = isinstance(weights, str) and choice("weights", weights, ["vega"])
    given = 1.0 if weights is None or is_named else weights
    leading = {"prices": prices, "strikes": strikes, "maturities": maturities}
    table = QuoteTable(leading, kind, spot, rate, dividend, cash_dividends, weights=given)
    quotes = table.for_core()
    scales = _inverse_vegas(*quotes) if is_named else table.flat("weights")
    parameters, rmse, warning = _core.calibrate(
        model_class._family, *quotes, scales, _parameters_of(start, model_class)
    )
    if is_named and not scales.all():
        warn_inaccurate(
            f"weights='vega' left out {np.sum(scales == 0)} of {table.size} quotes, which have no "
            "implied volatility above 0"
        )
    if warning:
        warn_inaccurate(warning)
    return Calibration(model_class(*parameters), rmse, not warning)


def _inverse_vegas(*quotes: Any) -> FloatArray:
    """Over the largest of them."""
    vegas = _core.implied_vegas(*quotes)
    least = vegas.min(where=vegas > 0, initial=np.inf)
    return np.asarray(np.divide(least, vegas, out=np.zeros_like(vegas), where=vegas > 0))


def _parameters_of(start: Model | None, model_class: type[Model]) -> list[float]:
    if start is None:
        return []
    if not isinstance(start, model_class):
        raise TypeError(f"start must be a {model_class.__name__}, got {start!r}")
    if start._native.assets() > 1:
        raise ValueError(f"start must have one asset, got {start._native.assets()}")
    return [
        np.asarray(it).item()
        for name, it in start._arguments.items()
        if name not in ("corr", "labels")
    ]
