"""Curves and cash dividends."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from fartail import _core
from fartail._common.arguments import FloatArray, real_array
from fartail._common.labels import aligned, axes_of, is_labelled, with_axes
from fartail._common.value import Value, frozen, public


def _column(name: str, values: ArrayLike) -> FloatArray:
    column: FloatArray = frozen(np.atleast_1d(real_array(name, values, ndim=[0, 1])), float)
    return column


@public("fartail")
class Curve(Value):
    """Continuously compounded zero rates, to pass as `rate` or `dividend`.

    The log of the discount is linear between today and the pillars, and its last slope goes on for
    ever. That is QuantLib's `DiscountCurve`.

    Parameters
    ----------
    times
        The pillars, in years: positive and increasing.
    rates
        One for each pillar, of either sign.

    Examples
    --------
    >>> curve = ft.Curve([1.0, 2.0], [0.02, 0.03])
    >>> round(ft.price(ft.BlackScholes(0.2), ft.European(1.0, 1.5, "put"), rate=curve).value, 4)
    0.0772
    """

    times: FloatArray
    rates: FloatArray
    _native: _core.Curve

    def __init__(self, times: ArrayLike, rates: ArrayLike) -> None:
        self._keep(times=_column("times", times), rates=_column("rates", rates))
        self._derive(_native=_core.Curve(self.times, self.rates))

    @classmethod
    def from_discounts(cls, times: ArrayLike, discounts: ArrayLike) -> "Curve":
        """The curve with these discount factors. A time 0 is allowed, with the discount 1.

        Examples
        --------
        >>> ft.Curve.from_discounts([0, 1, 2], [1, 0.98, 0.95]).rates.round(4)
        array([0.0202, 0.0256])
        """
        curve = _core.Curve.from_discounts(_column("times", times), _column("discounts", discounts))
        return cls(curve.times(), curve.rates())


@public("fartail")
class Dividends(Value):
    """An asset's cash dividends, to pass as `cash_dividends`.

    They are escrowed: the model moves the price less the present value of the dividends still to
    come, those after the option's maturity included. A fixing on an ex-date is ex-dividend.

    Parameters
    ----------
    times
        The ex-dates, in years: positive and increasing.
    amounts
        One for each, for a share.

    Examples
    --------
    >>> call, cash = ft.European(100, 1.0, "call"), ft.Dividends([0.25, 0.75], [2.0, 2.0])
    >>> round(ft.price(ft.BlackScholes(0.2), call, 100, cash_dividends=cash).value, 4)
    5.9677
    """

    times: FloatArray
    amounts: FloatArray
    _native: _core.Dividends

    def __init__(self, times: ArrayLike, amounts: ArrayLike) -> None:
        self._keep(times=_column("times", times), amounts=_column("amounts", amounts))
        self._derive(_native=_core.Dividends(self.times, self.amounts))


Yields: TypeAlias = ArrayLike | Curve | Sequence[float | Curve] | Mapping[Any, float | Curve]
Cash: TypeAlias = Dividends | Sequence[Dividends | None] | Mapping[Any, Dividends | None] | None


class Schedules(NamedTuple):
    """What the core's market holds besides flat rates."""

    rate: _core.Curve
    dividend: list[_core.Curve]
    cash: list[_core.Dividends]


_FLAT, _NO_CASH = _core.Curve(), _core.Dividends((), ())


def _entries(value: Any) -> list[Any] | None:
    """Those of a list, dict or Series that may hold objects."""
    if isinstance(value, Mapping):
        return list(value.values())
    is_array = isinstance(value, np.ndarray) or is_labelled(value)
    if isinstance(value, list | tuple) or (is_array and value.ndim == 1 and value.dtype == object):
        return list(value)
    return None


def _holds_curve(value: Any) -> bool:
    return any(isinstance(it, Curve) for it in _entries(value) or ())


def flat_part(value: Any) -> Any:
    """A rate or dividend with 0 for each curve, and with its labels."""
    if not _holds_curve(value):
        return 0.0 if isinstance(value, Curve) else value
    flat = [0.0 if isinstance(it, Curve) else it for it in _entries(value) or ()]
    if isinstance(value, Mapping):
        return dict(zip(value, flat, strict=True))
    return with_axes(real_array("dividend", flat, ndim=[1]), axes_of(value))


def schedules_of(rate: Any, dividend: Any, cash: Any, assets: int, labels: Any = None) -> Schedules:
    if _holds_curve(rate):
        raise ValueError("rate must be one curve, not a list that holds curves")

    def by_asset(name: str, value: Any) -> list[Any]:
        entries = _entries(aligned(name, value, labels)) or []
        if len(entries) != assets:
            raise ValueError(f"{name} has {len(entries)} entries for {assets} assets")
        return entries

    yields = by_asset("dividend", dividend) if _holds_curve(dividend) else []
    payments = [cash] if _entries(cash) is None else by_asset("cash_dividends", cash)
    for it in payments:
        if not (it is None or isinstance(it, Dividends)):
            raise TypeError(
                f"cash_dividends must be a Dividends, or one or None for each asset, got {it!r}"
            )
    return Schedules(
        rate._native if isinstance(rate, Curve) else _FLAT,
        [
            getattr(it, "_native", _FLAT)
            for it in ([dividend] if isinstance(dividend, Curve) else yields)
        ],
        [] if cash is None else [_NO_CASH if it is None else it._native for it in payments],
    )
