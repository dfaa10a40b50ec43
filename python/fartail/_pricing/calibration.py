"""From quoted prices back to a volatility or a model."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fartail import _core
from fartail._common.arguments import FloatArray, choice, real_array, real_number
from fartail._common.errors import warn_inaccurate
from fartail._common.labels import aligned, axes_of, is_labelled, with_axes
from fartail._common.value import Value, public
from fartail._pricing.models import Model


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


def implied_vol(
    price: ArrayLike,
    strike: ArrayLike,
    maturity: ArrayLike,
    kind: ArrayLike,
    spot: ArrayLike = 1.0,
    rate: ArrayLike = 0.0,
    dividend: ArrayLike = 0.0,
) -> Any:
    """The Black-Scholes volatility at which a European option has this price.

    All arguments broadcast, `kind` included. The log of the price is matched, so a price of 1e-300
    is as good as any. A price outside the no-arbitrage bounds raises ValueError, and one within
    rounding of a bound warns.

    Examples
    --------
    >>> round(ft.implied_vol(7.965567455405797, 100, 1.0, "call", spot=100), 12)
    0.2
    """
    rows, axes = _quote_rows(
        price=price,
        strike=strike,
        maturity=maturity,
        kind=kind,
        spot=spot,
        rate=rate,
        dividend=dividend,
    )
    volatilities, warning = _core.implied_vols(rows.reshape(-1, rows.shape[-1]))
    if warning:
        warn_inaccurate(warning)
    return with_axes(volatilities.reshape(rows.shape[:-1]), axes)


def calibrate(
    model_class: type[Model],
    prices: ArrayLike,
    strikes: ArrayLike,
    maturities: ArrayLike,
    kind: ArrayLike,
    spot: float = 1.0,
    rate: float = 0.0,
    dividend: float = 0.0,
) -> Calibration:
    """Fit a one-asset model to European option prices, by least squares in price.

    `prices`, `strikes`, `maturities` and `kind` broadcast to one entry per quote. Noise may put
    quotes outside the no-arbitrage bounds. A fit that has not converged says so and warns.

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
    rows, _ = _quote_rows(prices=prices, strikes=strikes, maturities=maturities, kind=kind)
    market = _core.Market(
        real_number("spot", spot), real_number("rate", rate), real_number("dividend", dividend)
    )
    parameters, rmse, warning = _core.calibrate(model_class._family, rows.reshape(-1, 4), market)
    if warning:
        warn_inaccurate(warning)
    return Calibration(model_class(*parameters), rmse, not warning)


def _quote_rows(**columns: Any) -> tuple[FloatArray, list[Any] | None]:
    """The broadcast arguments along a new last axis, with calls as 1, and their labels."""
    axes = next((axes_of(it) for it in columns.values() if is_labelled(it)), None)
    arrays = []
    for name, column in columns.items():
        if axes is not None and is_labelled(column):
            for back in range(1, min(column.ndim, len(axes)) + 1):
                column = aligned(name, column, axes[-back], axes=[column.ndim - back])
        arrays.append(_is_call(column) if name == "kind" else real_array(name, column))
    try:
        shape = np.broadcast_shapes(*(array.shape for array in arrays))
    except ValueError:
        shapes = ", ".join(f"{name} {it.shape}" for name, it in zip(columns, arrays, strict=True))
        raise ValueError(f"the shapes of the arguments disagree: {shapes}") from None
    _core.require_memory("the number of quotes", 3.0 * len(arrays) * math.prod(shape))
    fits = axes is not None and tuple(map(len, axes)) == shape
    return np.stack(np.broadcast_arrays(*arrays), axis=-1), axes if fits else None


def _is_call(kind: Any) -> FloatArray:
    kinds = np.asarray(kind, dtype=object)
    for entry in kinds[(kinds != "put") & (kinds != "call")]:
        choice("kind", entry, ("put", "call"))
    return np.asarray(kinds == "call", dtype=float)
