"""Sensitivities of a price."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fartail._common.arguments import Seed
from fartail._common.value import Value, public
from fartail._engine.estimate import Estimate
from fartail._engine.executor import Executor
from fartail._engine.run import Run
from fartail._pricing.market import Cash, Curve, Yields
from fartail._pricing.models import Model
from fartail._pricing.options import Option
from fartail._pricing.price import solved


@public("fartail")
class Greeks(Value):
    """The result of `greeks`: four Estimates.

    With several assets, all but `price` have a last axis that runs over them.

    Attributes
    ----------
    price
        The discounted price.
    delta, gamma
        Its first and second derivative in each asset's own spot.
    vega
        Its derivative in each `sigma`, with the martingale drift moving too. None for CGMY.

    Examples
    --------
    >>> round(ft.greeks(ft.BlackScholes(0.2), ft.European(1.0, 1.0, "put")).delta.value, 4)
    -0.4602
    """

    price: Estimate
    delta: Estimate
    gamma: Estimate
    vega: Estimate | None

    def __init__(
        self, price: Estimate, delta: Estimate, gamma: Estimate, vega: Estimate | None
    ) -> None:
        self._keep(price=price, delta=delta, gamma=gamma, vega=vega)


def greeks(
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
) -> Greeks:
    """The price with its delta, gamma and vega, each with an error bar.

    The arguments are those of `price`. `rtol` binds the price only, so read each Greek's `stderr`.

    Examples
    --------
    >>> found = ft.greeks(ft.BlackScholes(0.2), ft.European(100, 1.0, "call"), spot=100)
    >>> round(found.delta.value, 6), round(found.vega.value, 4)
    (0.539828, 39.6953)
    """
    run = Run(n=n, rtol=rtol, seed=seed, threads=threads, executor=executor, progress=progress)
    book, solution = solved(
        "greeks", method, run, model, option, spot, rate, dividend, cash_dividends
    )
    assets, shape = book.assets, book.table.shape
    kinds = 3 if "sigma" in model._arguments else 2
    positions = np.arange(solution.size).reshape(*shape, 1 + kinds * assets)
    solution.warn_if_doubtful(positions)
    axes = by_asset = book.table.axes
    if assets > 1:
        labelled = (axes is not None or book.labels is not None) and len(shape) <= 1
        by_asset = [*(axes or [None] * len(shape)), book.labels] if labelled else None

    def greek(kind: int) -> Estimate:
        first = 1 + kind * assets
        chosen: Any = first if assets == 1 else slice(first, first + assets)
        return solution.estimate(positions[..., chosen], by_asset)

    price = solution.estimate(positions[..., 0], axes)
    return Greeks(price, greek(0), greek(1), greek(2) if kinds == 3 else None)
