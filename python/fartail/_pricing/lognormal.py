"""The Black-Scholes formula and its inverse, on whole tables."""

from typing import Any

from numpy.typing import ArrayLike

from fartail import _core
from fartail._common.arguments import choice
from fartail._common.errors import warn_inaccurate
from fartail._common.labels import with_axes
from fartail._pricing.market import Curve, Dividends
from fartail._pricing.table import QuoteTable


def black_scholes(
    sigma: ArrayLike,
    strike: ArrayLike,
    maturity: ArrayLike,
    kind: ArrayLike,
    spot: ArrayLike = 1.0,
    rate: ArrayLike | Curve = 0.0,
    dividend: ArrayLike | Curve = 0.0,
    cash_dividends: Dividends | None = None,
) -> Any:
    """The Black-Scholes price of each European option, as a plain array.

    All arguments broadcast, so each row may have its own `sigma`. That and `maturity` may be 0.
    The price keeps its relative accuracy however far out of the money it is. Curves and
    `cash_dividends` are as in `price`, and serve every row.

    Examples
    --------
    >>> ft.black_scholes([0.2, 0.3], 100, 1.0, ["call", "P"], spot=100).round(4)
    array([ 7.9656, 11.9235])
    """
    leading = {"sigma": sigma, "strike": strike, "maturity": maturity}
    table = QuoteTable(leading, kind, spot, rate, dividend, cash_dividends)
    prices, (row, fault) = _core.lognormal_prices(*table.for_core())
    if fault:
        raise ValueError(table.place(row) + fault)
    return with_axes(prices.reshape(table.shape), table.axes)


def implied_vol(
    price: ArrayLike,
    strike: ArrayLike,
    maturity: ArrayLike,
    kind: ArrayLike,
    spot: ArrayLike = 1.0,
    rate: ArrayLike | Curve = 0.0,
    dividend: ArrayLike | Curve = 0.0,
    errors: str = "raise",
    cash_dividends: Dividends | None = None,
) -> Any:
    """The volatility at which `black_scholes` gives this price.

    All arguments broadcast, `kind` included. The log of the price is matched, so a price of 1e-300
    is as good as any. One within rounding of a no-arbitrage bound warns, and so does a zero bid.

    Parameters
    ----------
    errors
        What to do about a row that has no volatility, because it is outside those bounds, expired
        or missing a value. "raise" names the first in a ValueError, and "coerce" gives nan.

    Examples
    --------
    >>> round(ft.implied_vol(7.965567455405797, 100, 1.0, "call", spot=100), 12)
    0.2
    >>> ft.implied_vol([8.0, 120.0], 100, 1.0, "C", spot=100, errors="coerce").round(4)
    array([0.2009,    nan])
    """
    coerces = choice("errors", errors, ("raise", "coerce")) == "coerce"
    leading = {"price": price, "strike": strike, "maturity": maturity}
    table = QuoteTable(leading, kind, spot, rate, dividend, cash_dividends, may_be_missing=True)
    vols, fault, doubt, doubts = _core.implied_vols(*table.for_core())
    if fault[1] and not coerces:
        raise ValueError(f"{table.place(fault[0])}{fault[1]}; errors='coerce' gives nan instead")
    if doubts:
        count = f"{doubts} of {table.size} results are doubtful; " if table.shape else ""
        warn_inaccurate(count + table.place(doubt[0]) + doubt[1])
    return with_axes(vols.reshape(table.shape), table.axes)
