"""Prices and optimal tilts."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fartail import _core
from fartail._common.arguments import FloatArray, Seed, seed_number, string, thread_count
from fartail._engine.estimate import Estimate
from fartail._engine.executor import Executor
from fartail._engine.run import DEFAULT_RTOL, Run
from fartail._engine.solution import Solution
from fartail._pricing.book import PLAIN_NUMBERS, Book, Quantity, is_one_plain_trade, problem_of
from fartail._pricing.market import Cash, Curve, Yields
from fartail._pricing.models import Model
from fartail._pricing.options import Option


def price(
    model: Model,
    option: Option | Sequence[Option],
    spot: ArrayLike = 1.0,
    rate: ArrayLike | Curve = 0.0,
    dividend: Yields = 0.0,
    *,
    method: str = "auto",
    n: int | None = None,
    rtol: float | None = None,
    seed: Seed = None,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: bool = False,
    cash_dividends: Cash = None,
) -> Estimate:
    """The discounted price of an option, with its error bar.

    Parameters
    ----------
    option
        A contract, or a list of contracts of one strike each.
    spot, dividend
        On a basket, one number or one per asset. On one asset they broadcast with the option's
        arrays, or with the list. Labelled values are matched by label.
    rate
        Like `dividend`, yearly and continuously compounded. It broadcasts with the option.
        Either may be a `Curve`, and a basket's `dividend` may mix numbers and curves.
    method
        "auto" for the fastest route, "plain" for crude Monte Carlo, "esscher" for importance
        sampling under `optimal_tilt`, or "fourier" for a one-asset European, digital or geometric
        Asian option.
    n, rtol
        A fixed number of samples, or the relative error to reach. With both, `n` is a cap. With
        neither, `rtol` is 1e-3.
    seed
        An integer, or numpy's `Generator`, `SeedSequence` or `RandomState`. By default one is
        drawn and reported.
    threads, executor
        Who does the work: all usable cores by default, or the workers of a
        `concurrent.futures.Executor` or a Dask `Client`. The result depends on neither.
    progress
        Show a progress bar, with tqdm.
    cash_dividends
        A `Dividends`, or one or None for each asset.

    Examples
    --------
    >>> model = ft.VarianceGamma(sigma=0.2, nu=1.0, theta=-0.2)
    >>> put = ft.price(model, ft.Asian(0.5, 1.0, "put", fixings=100), rtol=1e-4)
    >>> print(f"{put.value:.3e}", put.method)
    3.704e-04 recursion
    """
    if (
        n is None
        and executor is None
        and method == "auto"
        and not progress
        and cash_dividends is None
    ):
        found = _quick_price(model, option, spot, rate, dividend, rtol)
        if found is not None:
            thread_count(threads)
            return Estimate._without_samples(seed_number(seed), *found)
    run = Run(n=n, rtol=rtol, seed=seed, threads=threads, executor=executor, progress=progress)
    book, solution = solved(
        "price", method, run, model, option, spot, rate, dividend, cash_dividends
    )
    return solution.shaped(book.table.shape, book.table.axes)


def _quick_price(model: Any, option: Any, spot: Any, rate: Any, dividend: Any, rtol: Any) -> Any:
    """One plain option takes less time to price than tables, labels and threads take to set up."""
    rtol = DEFAULT_RTOL if rtol is None else rtol
    is_valid = type(rtol) in PLAIN_NUMBERS and 0 < rtol < math.inf
    if not (is_valid and isinstance(model, Model) and isinstance(option, Option)):
        return None
    is_one = is_one_plain_trade(model, option, spot, rate, dividend)
    spots = [spot] if is_one else _plain_spots(model, option, spot)
    if spots is None or not (is_one or {type(rate), type(dividend)} <= PLAIN_NUMBERS):
        return None
    try:
        return _core.quick_price(model._native, option._native, spots, rate, dividend, rtol)
    except TypeError:  # an integer too large for a double
        return None


def _plain_spots(model: Model, option: Option, spot: Any) -> list[Any] | None:
    """Those of a basket in which each asset has a number, and no label needs matching."""
    assets, weights = model._native.assets(), option._arguments.get("weights", ())
    has_each = weights is None or (type(weights) is np.ndarray and len(weights) == assets)
    spots = spot.tolist() if type(spot) is np.ndarray else spot
    is_plain = (
        type(spots) is list and len(spots) == assets > 1 and set(map(type, spots)) <= PLAIN_NUMBERS
    )
    return spots if option._is_single and has_each and is_plain else None


def solved(quantity: Quantity, method: str, run: Run, *arguments: Any) -> tuple[Book, Solution]:
    """The results, in the order of the book's table."""
    book, method = Book(*arguments), string("method", method)
    make_problem = partial(problem_of, quantity, method, *arguments)
    solution = run.solve(make_problem, book.problem(quantity, method))
    if book.order is None:
        return book, solution
    by_item = np.arange(solution.size).reshape(book.order.max() + 1, -1)
    return book, solution.taken(by_item[book.order].ravel())


def optimal_tilt(
    model: Model,
    option: Option,
    spot: ArrayLike = 1.0,
    rate: float | Curve = 0.0,
    dividend: Yields = 0.0,
    cash_dividends: Cash = None,
) -> FloatArray:
    """The Esscher parameter on each time step of positive length, of shape (steps, assets).

    An array of strikes puts its own axes first. Where `method="esscher"` mixes several tilts, this
    is the one it draws most often. Where the price is known without simulation, it is 0.

    Examples
    --------
    >>> model = ft.VarianceGamma(sigma=0.2, nu=1.0, theta=-0.2)
    >>> ft.optimal_tilt(model, ft.European(0.5, 1.0, "put")).round(2)
    array([[-2.84]])
    """
    book = Book(model, option, spot, rate, dividend, cash_dividends)
    if len(book.trades) != 1 or book.order is not None:
        raise ValueError(
            "optimal_tilt takes one option and market, in which only strike is an array"
        )
    problem = book.problem("price", "auto")
    tilts = [problem.leading_tilt(index) for index in range(book.table.size)]
    return np.reshape(tilts, book.table.shape + problem.tilt_shape())
