"""The Greeks that are computed on first use."""

import copy
from collections.abc import Mapping
from typing import Any

import numpy as np

from fartail._common.labels import axes_of, names_of, with_axes
from fartail._common.value import Value
from fartail._engine.estimate import Estimate
from fartail._engine.run import Run
from fartail._pricing.book import Book, variable_of
from fartail._pricing.price import solved

TRADE = ("model", "option", "spot", "rate", "dividend", "cash_dividends")
_BY_ENTRY = ("value", "log_value", "stderr", "rel_error", "n", "variance_ratio", "converged", "df")


def snapshot(argument: Any) -> Any:
    """A copy that the caller cannot change, of a type that pickles."""
    if argument is None or isinstance(argument, float | int | Value):
        return argument
    if isinstance(argument, Mapping):
        return {name: snapshot(it) for name, it in argument.items()}
    if isinstance(argument, list | tuple):
        return [snapshot(it) for it in argument]
    if axes_of(argument) is not None:
        return argument.copy()
    return np.array(argument) if names_of(argument) is None else copy.deepcopy(argument)


def axes_with_assets(book: Book, count: int) -> list[Any] | None:
    """The table's labels, and then `count` axes over the assets, if pandas can hold them."""
    axes, shape = book.table.axes, book.table.shape
    if count == 0:
        return axes
    if (axes is None and book.labels is None) or len(shape) + count > 2:
        return None
    return [*(axes or [None] * len(shape)), *[book.labels] * count]


def derivatives(inputs: dict[str, Any], of: str, name: str = "") -> Estimate:
    """In one variable of the core. `inputs` are the arguments of `greeks`."""
    settings = {it: inputs[it] for it in ("n", "rtol", "seed", "threads")}
    trade = (inputs[it] for it in TRADE)
    book, solution = solved((of, name), inputs["method"], Run(**settings), *trade)
    entries = variable_of((of, name)).entries(inputs["model"]._native)
    positions = np.arange(solution.size).reshape(*book.table.shape, entries)
    solution.warn_if_doubtful(positions if entries > 1 else positions[..., 0])
    if of in ("two_spots", "correlation"):
        rows, columns = np.indices((book.assets, book.assets))
        later = np.maximum(rows, columns)
        chosen = positions[..., later * (later + 1) // 2 + np.minimum(rows, columns)]
        return solution.estimate(chosen, axes_with_assets(book, 2))
    chosen = positions if entries > 1 else positions[..., 0]
    return solution.estimate(chosen, axes_with_assets(book, int(entries > 1)))


def with_diagonal(matrix: Estimate, diagonal: Estimate) -> Estimate:
    fields = {}
    for name in _BY_ENTRY:
        values = np.array(getattr(matrix, name))
        np.einsum("...ii->...i", values)[...] = getattr(diagonal, name)
        fields[name] = with_axes(values, axes_of(matrix.value))
    methods = [*diagonal.method.split("+"), *matrix.method.split("+")[1:]]
    return Estimate(seed=matrix.seed, method="+".join(dict.fromkeys(methods)), **fields)
