"""Prices and optimal tilts."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fartail import _core
from fartail._common.arguments import FloatArray, Seed, real_array, real_number, string
from fartail._common.labels import aligned, axes_of, first_labels
from fartail._engine.estimate import Estimate
from fartail._engine.executor import Executor
from fartail._engine.run import Run
from fartail._pricing.models import Model, require_one_per_asset
from fartail._pricing.options import Option


def price(
    model: Model,
    option: Option,
    spot: ArrayLike = 1.0,
    rate: float = 0.0,
    dividend: ArrayLike = 0.0,
    *,
    method: str = "auto",
    n: int | None = None,
    rtol: float | None = None,
    seed: Seed = None,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: bool = False,
) -> Estimate:
    """The discounted price of an option, with its error bar.

    Parameters
    ----------
    spot, dividend
        One number, or one per asset. Labelled values are matched by label.
    rate
        Like `dividend`, yearly and continuously compounded.
    method
        "auto" for the fastest route, "plain" for crude Monte Carlo, "esscher" for importance
        sampling under `optimal_tilt`, or "fourier" for a one-asset European, digital or geometric
        Asian option.
    n, rtol
        A fixed number of samples, or the relative error to reach. With both, `n` is a cap. With
        neither, `rtol` is 1e-3.
    seed
        An integer or a `numpy.random.Generator`. By default one is drawn and reported.
    threads, executor
        Who draws the samples: all usable cores by default, or the workers of a
        `concurrent.futures.Executor` or a Dask `Client`. The result depends on neither.
    progress
        Show a progress bar, with tqdm.

    Examples
    --------
    >>> model = ft.VarianceGamma(sigma=0.2, nu=1.0, theta=-0.2)
    >>> put = ft.price(model, ft.Asian(0.5, 1.0, "put", fixings=100), rtol=1e-4)
    >>> print(f"{put.value:.3e}", put.method)
    3.704e-04 recursion
    """
    strike = strike_of(model, option)
    run = Run(n=n, rtol=rtol, seed=seed, threads=threads, executor=executor, progress=progress)
    given = model, option, spot, rate, dividend, string("method", method)
    solution = run.solve(partial(make_problem, "price", *given))
    return solution.shaped(np.shape(strike), axes_of(strike))


def optimal_tilt(
    model: Model,
    option: Option,
    spot: ArrayLike = 1.0,
    rate: float = 0.0,
    dividend: ArrayLike = 0.0,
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
    strike = strike_of(model, option)
    problem = make_problem("price", model, option, spot, rate, dividend, "esscher")
    tilts = [problem.leading_tilt(index) for index in range(np.size(strike))]
    return np.reshape(tilts, np.shape(strike) + problem.tilt_shape())


def strike_of(model: object, option: object) -> Any:
    """The option's strike, once both arguments are known to be what they should."""
    if not isinstance(model, Model):
        raise TypeError(f"model must be a fartail model such as BlackScholes(0.2), got {model!r}")
    if not isinstance(option, Option):
        raise TypeError(f"option must be a fartail option such as European(...), got {option!r}")
    return getattr(option, "strike", 0.0)


def asset_labels(model: Model, option: Option, spot: Any, dividend: Any) -> Any:
    if model._labels is not None:
        return model._labels
    return first_labels(spot, dividend, option._arguments.get("weights"))


def make_problem(
    quantity: str, model: Model, option: Option, spot: Any, rate: Any, dividend: Any, method: str
) -> Any:
    labels = asset_labels(model, option, spot, dividend)
    market = _core.Market(
        real_array("spot", aligned("spot", spot, labels), ndim=[0, 1]),
        real_number("rate", rate),
        real_array("dividend", aligned("dividend", dividend, labels), ndim=[0, 1]),
    )
    require_one_per_asset(
        model._native.assets(),
        spot=spot,
        dividend=dividend,
        weights=option._arguments.get("weights"),
    )
    problem = _core.PriceProblem if quantity == "price" else _core.GreeksProblem
    return problem(model._native, option._native_for(labels), market, method)
