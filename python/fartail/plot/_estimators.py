"""How the estimators work."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from fartail._common.arguments import string
from fartail._engine.estimate import Estimate
from fartail._pricing.book import Book
from fartail._pricing.models import Model
from fartail._pricing.options import Option
from fartail._pricing.price import optimal_tilt, price
from fartail.plot._canvas import axes_for, increasing, line_style, name_lines

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def convergence(
    subject: Model | Callable[..., Estimate],
    *arguments: Any,
    ns: ArrayLike = (2**11, 2**13, 2**15, 2**17),
    methods: Sequence[str] | None = None,
    ax: "Axes | None" = None,
    **keywords: Any,
) -> "Axes":
    """The relative error against the number of samples, for each method.

    `subject` is a model, followed by the other arguments of `fartail.price`; or any function that
    returns one Estimate, such as `portfolio.cdf`, followed by its own. By default it shows those of
    "plain", "esscher" and "auto" that apply. A route without samples is a level line.

    Examples
    --------
    >>> model, put = ft.VarianceGamma(0.2, 1.0, -0.2), ft.European(0.7, 1.0, "put")
    >>> len(ft.plot.convergence(model, put, seed=1).lines)
    3
    """
    if not (isinstance(subject, Model) or callable(subject)):
        raise TypeError(f"subject must be a model, or a function for an Estimate, got {subject!r}")
    call = partial(price, subject) if isinstance(subject, Model) else subject
    counts, runs = increasing("ns", ns), {}
    if counts[-1] > 1e10:
        raise ValueError(f"ns must be at most 1e10, got {counts[-1]:g}")
    for method in methods or ("auto", "esscher", "plain"):
        try:
            runs[method] = [
                call(*arguments, method=string("methods", method), n=n, **keywords) for n in counts
            ]
        except ValueError:
            if methods or method == "auto":
                raise
        if np.size(next(iter(runs.values()))[0].value) != 1:
            raise ValueError("subject must give one number, not an array of them")
    ax = axes_for(ax, "samples", "relative error")
    ax.set(xscale="log", yscale="log")
    for method, found in runs.items():
        route = found[-1].method
        samples = [np.max(it.n) or n for it, n in zip(found, counts, strict=True)]
        style, label = "o-" if np.max(found[-1].n) else "--", f"{method} ({route})"
        ax.plot(
            samples,
            [np.max(it.rel_error) for it in found],
            style,
            label=method if route == method else label,
        )
    ax.legend()
    return ax


def tilt(
    model: Model,
    option: Option,
    spot: ArrayLike = 1.0,
    rate: float = 0.0,
    dividend: ArrayLike = 0.0,
    ax: "Axes | None" = None,
) -> "Axes":
    """`fartail.optimal_tilt` over the option's life, with a line for each asset and strike.

    Examples
    --------
    >>> model, put = ft.VarianceGamma(0.2, 1.0, -0.2), ft.Asian(0.7, 1.0, "put", fixings=12)
    >>> ft.plot.tilt(model, put).get_xlabel()
    'time (years)'
    """
    tilts = optimal_tilt(model, option, spot, rate, dividend)
    strikes = np.ravel(getattr(option, "strike", 0.0))
    steps, assets = tilts.shape[-2:]
    fixings = option._arguments.get("fixings", 1)
    if np.ndim(fixings) == 0:
        fixings = np.linspace(0, option._arguments["maturity"], int(fixings) + 1)
    times = np.unique(np.r_[0, fixings, option._arguments["maturity"]])[: steps + 1]
    labels = Book(model, option, spot, rate, dividend, None).labels
    names = [f"asset {i}" for i in range(assets)] if labels is None else list(map(str, labels))
    ax = axes_for(ax, "time (years)", "Esscher parameter")
    for s, rows in enumerate(tilts.reshape(len(strikes), steps, assets) if steps else []):
        for i, name in enumerate(names):
            label = ", ".join(
                [name] * (assets > 1) + [f"strike {strikes[s]:g}"] * (len(strikes) > 1)
            )
            ax.step(
                times,
                np.r_[rows[:, i], rows[-1, i]],
                where="post",
                label=label,
                **line_style(s * assets + i),
            )
    name_lines(ax, len(strikes) * assets)
    return ax
