"""From the arguments of `price` to the core's trades: one for each set of terms but the strike."""

from typing import Any, TypeAlias

import numpy as np

from fartail import _core
from fartail._common.arguments import FloatArray, real_array, real_number
from fartail._common.labels import aligned, axes_of, first_labels, is_labelled, with_axes
from fartail._pricing.market import flat_part, schedules_of
from fartail._pricing.models import Model, require_one_per_asset
from fartail._pricing.options import Option
from fartail._pricing.table import Table

# The memory that one trade takes, in the core and in Python.
_DOUBLES_A_TRADE = 300
_ONE_ROW = Table({})
PLAIN_NUMBERS = frozenset({float, int, np.float64})
#: "price", "greeks", or the kind and name of a variable to differentiate in.
Quantity: TypeAlias = str | tuple[str, str]


def is_one_plain_trade(model: Any, option: Any, spot: Any, rate: Any, dividend: Any) -> bool:
    """Whether the core can take these as they are, with no table and no labels."""
    return (
        isinstance(model, Model)
        and isinstance(option, Option)
        and option._is_single
        and {type(spot), type(rate), type(dividend)} <= PLAIN_NUMBERS
        and option._arguments.get("weights") is None
        and "function" not in option._arguments
    )


class Book:
    """The results have the table's shape. `order` gives the place of each among the core's."""

    def __init__(
        self, model: Any, option: Any, spot: Any, rate: Any, dividend: Any, cash: Any
    ) -> None:
        if not isinstance(model, Model):
            raise TypeError(
                f"model must be a fartail model such as BlackScholes(0.2), got {model!r}"
            )
        self._model, self._options = model, listed(option)
        self.assets = model._native.assets()
        self.labels = model._labels
        if cash is None and is_one_plain_trade(model, option, spot, rate, dividend):
            spot, rate, dividend = map(
                real_number, ("spot", "rate", "dividend"), (spot, rate, dividend)
            )
            self.table, self.order = _ONE_ROW, None
            self.trades = [(option._native, _core.Market(spot, rate, dividend))]
            return
        weights = [it._arguments.get("weights") for it in self._options]
        # One asset's spot and dividend run over the rows, unless they are a list of one.
        market = {"spot": spot, "dividend": flat_part(dividend)}
        by_asset = {
            name: it for name, it in market.items() if self.assets > 1 or _is_list_of_one(it)
        }
        if self.labels is None:
            self.labels = first_labels(*by_asset.values(), *weights, cash)
        self._schedules = schedules_of(rate, dividend, cash, self.assets, self.labels)
        self._shared: dict[str, Any] = {
            name: real_array(name, aligned(name, it, self.labels), ndim=[0, 1])
            for name, it in by_asset.items()
        }
        for each in weights:
            amounts = list(each.values()) if isinstance(each, dict) else each
            require_one_per_asset(self.assets, **self._shared, weights=amounts)
        columns = option._columns() if isinstance(option, Option) else {"option": _indices(option)}
        for name, value in (market | {"rate": flat_part(rate)}).items():
            if name not in by_asset:
                (self._shared if type(value) is float else columns)[name] = value
        self.table = Table(columns)
        self.trades, self.order = self._grouped()

    def problem(self, quantity: Quantity, method: str) -> Any:
        if isinstance(quantity, tuple):
            return _core.SensitivityProblem(
                self._model._native, self.trades, method, variable_of(quantity)
            )
        problem = _core.PriceProblem if quantity == "price" else _core.GreeksProblem
        return problem(self._model._native, self.trades, method)

    def _grouped(self) -> tuple[list[tuple[_core.Option, _core.Market]], Any]:
        table = self.table
        keys = {name: it for name, it in table.columns.items() if name != "strike"}
        if all(it.size == 1 for it in keys.values()):
            return [self._trade({name: it.item() for name, it in keys.items()}, None)], None
        if table.size == 0:
            return [], None
        arrays = np.broadcast_arrays(*keys.values())
        rows = np.stack([it.ravel() for it in arrays], axis=1)
        _core.require_memory("the number of rows", _DOUBLES_A_TRADE * len(rows))
        distinct, owners = np.unique(rows, axis=0, return_inverse=True)
        owners = np.broadcast_to(owners.reshape(arrays[0].shape), table.shape).ravel()
        terms = [dict(zip(keys, it, strict=True)) for it in distinct.tolist()]
        if (strikes := table.columns.get("strike")) is None:
            return [self._trade(it, None) for it in terms], owners
        by_owner = np.argsort(owners, kind="stable")
        strikes = np.broadcast_to(strikes, table.shape).ravel()[by_owner]
        parts = np.split(strikes, np.cumsum(np.bincount(owners))[:-1])
        return list(map(self._trade, terms, parts)), np.argsort(by_owner)

    def _trade(
        self, terms: dict[str, Any], strikes: FloatArray | None
    ) -> tuple[_core.Option, _core.Market]:
        terms = terms | self._shared
        option = self._options[int(terms.pop("option", 0))]
        market = _core.Market(
            terms.pop("spot"), terms.pop("rate"), terms.pop("dividend"), *self._schedules
        )
        if "kind" in terms:
            terms["kind"] = "call" if terms["kind"] > 0 else "put"
        if strikes is not None:
            terms["strike"] = strikes
        return option._native_for(self.labels, terms), market


def variable_of(quantity: tuple[str, str]) -> _core.Variable:
    return _core.Variable(_core.Of.__members__[quantity[0]], quantity[1])


def problem_of(quantity: Quantity, method: str, *arguments: Any) -> Any:
    return Book(*arguments).problem(quantity, method)


def _is_list_of_one(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return len(value) == 1 and np.ndim(value[0]) == 0
    return getattr(value, "shape", None) == (1,)


def listed(option: Any) -> list[Option]:
    if isinstance(option, Option):
        return [option]
    is_list = isinstance(option, list | tuple | np.ndarray) or is_labelled(option)
    options = np.array(option, dtype=object).ravel().tolist() if is_list else [option]
    for index, entry in enumerate(options):
        if not isinstance(entry, Option):
            raise TypeError(
                "option must be a fartail option such as European(...), or a list of them, "
                f"got {entry!r}"
            )
        if entry._columns():
            raise ValueError(f"option {index} of the list must have one strike, maturity and kind")
    return options


def _indices(options: Any) -> Any:
    shape = np.array(options, dtype=object).shape
    return with_axes(np.arange(np.prod(shape, dtype=int)).reshape(shape), axes_of(options))
