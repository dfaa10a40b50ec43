"""A book of Black-Scholes calls, valued at a horizon."""

import numpy as np
from numpy.typing import ArrayLike

from fartail import _core
from fartail._common.coordinates import Coordinates
from fartail._common.labels import kept_names, with_axes
from fartail._common.pointwise import positive_number
from fartail._joint.call_value import CallValue
from fartail._joint.joint import Joint
from fartail.copulas import Gaussian


def option_book(
    cov: ArrayLike,
    drift: ArrayLike,
    horizon: float,
    strikes: ArrayLike,
    maturities: ArrayLike,
    spot: ArrayLike = 1.0,
) -> Joint:
    """The Joint of the values at `horizon` of one Black-Scholes call on each asset.

    The log returns until then are `N(drift * horizon, cov * horizon)`, and the rate is 0.
    `maturities` count from today, and must exceed `horizon`.

    Examples
    --------
    >>> book = ft.option_book(0.1 + 0.1 * np.eye(3), -0.1, 0.25, strikes=1.0, maturities=0.5)
    >>> round(book.sum_cdf(1e-30, seed=1).log_value, 1)
    -97.3
    """
    coordinates = Coordinates(cov, drift, strikes, maturities, spot)
    variances, horizon = np.diag(coordinates.cov), positive_number("horizon", horizon)
    if len(variances) < 2 or not np.all((variances > 0) & (variances < np.inf)):
        raise ValueError("cov must have 2 or more coordinates, of positive and finite variance")
    given = {"drift": drift, "strikes": strikes, "maturities": maturities, "spot": spot}
    vectors = {name: coordinates.vector(name, it) for name, it in given.items()}
    for name, least in (("strikes", 0), ("maturities", horizon)):
        if not np.all((vectors[name] > least) & (vectors[name] < np.inf)):
            raise ValueError(
                f"{name} must be finite and exceed {'horizon' if least else 0}, got {given[name]!r}"
            )
    corr = coordinates.cov / np.outer(np.sqrt(variances), np.sqrt(variances))
    rows = list(zip(variances, *vectors.values(), strict=True))
    calls = {row: CallValue(row[0], row[1], horizon, *row[2:]) for row in rows}
    axes = coordinates.axes
    return Joint(
        Gaussian(
            with_axes(_core.checked_correlation("cov", corr), axes and axes * 2),
            kept_names(coordinates.labels),
        ),
        [calls[row] for row in rows],
    )
