"""Sensitivities of a price."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fartail._common.arguments import Seed
from fartail._common.value import Value, public
from fartail._engine.estimate import Estimate
from fartail._engine.executor import Executor
from fartail._engine.run import Run
from fartail._pricing.book import listed
from fartail._pricing.market import Cash, Curve, Yields
from fartail._pricing.models import Model
from fartail._pricing.options import Option
from fartail._pricing.payoff import Payoff
from fartail._pricing.price import solved
from fartail._pricing.sensitivities import (
    TRADE,
    axes_with_assets,
    derivatives,
    snapshot,
    with_diagonal,
)


@public("fartail")
class Greeks(Value):
    """The result of `greeks`, as Estimates.

    With several assets, whatever each has of its own gets a last axis that runs over them. `theta`,
    `rho`, `cross_gamma` and `parameters` are computed on first use, in this process and with the
    same seed. They need the `inputs` of the call, and are None without them, as in the pickle of a
    `Payoff`'s Greeks.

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
    >>> found = ft.greeks(ft.BlackScholes(0.2), ft.European(1.0, 1.0, "put"))
    >>> round(found.delta.value, 4), round(found.theta.value, 4)
    (-0.4602, -0.0397)
    """

    price: Estimate
    delta: Estimate
    gamma: Estimate
    vega: Estimate | None
    _inputs: dict[str, Any] | None

    def __init__(
        self,
        price: Estimate,
        delta: Estimate,
        gamma: Estimate,
        vega: Estimate | None,
        inputs: dict[str, Any] | None = None,
    ) -> None:
        self._keep(price=price, delta=delta, gamma=gamma, vega=vega)
        self._derive(_inputs=inputs)

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        # A user's function may not pickle, or may be missing where the pickle is read.
        options = listed(self._inputs["option"]) if self._inputs else []
        inputs = None if any(isinstance(it, Payoff) for it in options) else self._inputs
        return type(self), (*self._arguments.values(), inputs)

    @cached_property
    def theta(self) -> Estimate | None:
        """The derivative in time, by the year.

        Every date comes nearer, while spots and forward rates stay. A fixing today has passed.
        """
        return None if self._inputs is None else derivatives(self._inputs, "time")

    @cached_property
    def rho(self) -> Estimate | None:
        """The derivative in a parallel shift of the zero rates, by the unit."""
        return None if self._inputs is None else derivatives(self._inputs, "rate")

    @cached_property
    def cross_gamma(self) -> Estimate | None:
        """The second derivatives in the spots, on two last axes. With one asset it is `gamma`."""
        if self._inputs is None:
            return None
        if self._inputs["model"]._native.assets() == 1:
            return self.gamma
        return with_diagonal(derivatives(self._inputs, "two_spots"), self.gamma)

    @property
    def parameters(self) -> dict[str, Estimate] | None:
        """The derivative in each of the model's arguments, with the drift moving too.

        With several assets "corr" is a matrix with a diagonal of 0. An entry moves a correlation
        together with its mirror image.
        """
        return None if self._inputs is None else dict(self._parameters)

    @cached_property
    def _parameters(self) -> dict[str, Estimate]:
        inputs = self._inputs or {}
        model, found = inputs["model"], {}
        for name in model._arguments:
            if name == "sigma" and self.vega is not None:
                found[name] = self.vega
            elif name not in ("corr", "labels"):
                found[name] = derivatives(inputs, "parameter", name)
        if model._native.assets() > 1:
            found["corr"] = derivatives(inputs, "correlation")
        return found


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
    """The price with its Greeks, each with an error bar.

    The arguments are those of `price`. `rtol` binds the price only, so read each Greek's `stderr`.

    Examples
    --------
    >>> found = ft.greeks(ft.BlackScholes(0.2), ft.European(100, 1.0, "call"), spot=100)
    >>> round(found.delta.value, 6), round(found.vega.value, 4)
    (0.539828, 39.6953)
    """
    run = Run(n=n, rtol=rtol, seed=seed, threads=threads, executor=executor, progress=progress)
    trade = model, option, spot, rate, dividend, cash_dividends
    book, solution = solved("greeks", method, run, *trade)
    assets, shape = book.assets, book.table.shape
    kinds = 3 if "sigma" in model._arguments else 2
    positions = np.arange(solution.size).reshape(*shape, 1 + kinds * assets)
    solution.warn_if_doubtful(positions)
    axes, by_asset = book.table.axes, axes_with_assets(book, int(assets > 1))

    def greek(kind: int) -> Estimate:
        first = 1 + kind * assets
        chosen: Any = first if assets == 1 else slice(first, first + assets)
        return solution.estimate(positions[..., chosen], by_asset)

    price = solution.estimate(positions[..., 0], axes)
    inputs = dict(zip(TRADE, map(snapshot, trade), strict=True))
    inputs.update(method=method, n=n, rtol=rtol, seed=solution.seed, threads=threads)
    return Greeks(price, greek(0), greek(1), greek(2) if kinds == 3 else None, inputs)
