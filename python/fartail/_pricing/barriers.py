"""Contracts that barriers switch on or off."""

from typing import Any

from numpy.typing import ArrayLike

from fartail import _core
from fartail._common.value import public
from fartail._pricing.options import Option


@public("fartail")
class Barrier(Option):
    """A European option that a barrier on `sum(weights * S)` switches on or off.

    Parameters
    ----------
    strike, maturity, kind, fixings, weights
        As in a geometric `Asian`. The barrier is watched at the fixings only; the payoff is that at
        maturity.
    barrier
        The level. It is hit when the basket is at it or beyond it.
    knock
        "down-and-in", "down-and-out", "up-and-in" or "up-and-out".
    rebate
        What it pays at maturity if it has knocked out, or has never knocked in.

    Examples
    --------
    >>> put = ft.Barrier(1.0, 1.0, "put", fixings=50, barrier=0.7, knock="down-and-out")
    >>> round(ft.price(ft.VarianceGamma(0.2, 1.0, -0.2), put).value, 4)
    0.0317
    """

    fixings: Any
    barrier: float
    knock: str
    rebate: float
    _make_native = staticmethod(_core.barrier)

    def __init__(
        self,
        strike: ArrayLike,
        maturity: float,
        kind: str,
        fixings: ArrayLike,
        barrier: float,
        knock: str,
        weights: ArrayLike | None = None,
        rebate: float = 0.0,
    ) -> None:
        self._set_terms(
            strike=strike,
            maturity=maturity,
            kind=kind,
            fixings=fixings,
            barrier=barrier,
            knock=knock,
            weights=weights,
            rebate=rebate,
        )


@public("fartail")
class DoubleBarrier(Option):
    """A European option that is switched off, or on, if `sum(weights * S)` leaves a corridor.

    Parameters
    ----------
    strike, maturity, kind, fixings, weights, rebate
        As in `Barrier`.
    lower, upper
        The levels. Each is hit when the basket is at it or beyond it.
    knock
        "out" or "in".

    Examples
    --------
    >>> call = ft.DoubleBarrier(97, 1.0, "call", fixings=6, lower=83, upper=127)
    >>> round(ft.price(ft.NormalInverseGaussian(0.22, 0.3, -0.12), call, 100, 0.03, 0.01).value, 2)
    4.86
    """

    fixings: Any
    lower: float
    upper: float
    knock: str
    rebate: float
    _make_native = staticmethod(_core.double_barrier)
    _choices = Option._choices | {"knock": _core.DoubleKnock.__members__}

    def __init__(
        self,
        strike: ArrayLike,
        maturity: float,
        kind: str,
        fixings: ArrayLike,
        lower: float,
        upper: float,
        knock: str = "out",
        weights: ArrayLike | None = None,
        rebate: float = 0.0,
    ) -> None:
        self._set_terms(
            strike=strike,
            maturity=maturity,
            kind=kind,
            fixings=fixings,
            lower=lower,
            upper=upper,
            knock=knock,
            weights=weights,
            rebate=rebate,
        )
