"""Contracts that their holder may exercise early."""

from typing import Any

from numpy.typing import ArrayLike

from fartail import _core
from fartail._common.value import public
from fartail._pricing.options import _TABLE_CONVERTERS, Option


@public("fartail")
class American(Option):
    """A put or call on one asset that may be exercised at any time, and pays on exercise.

    Today counts, and so does the moment before an ex-date. The model must have one asset.
    `strike`, `maturity` and `kind` may be arrays, which broadcast to a table of options.

    Parameters
    ----------
    strike
        Positive.
    maturity
        In years. It may be 0.
    kind
        "put" or "call", or "p" or "c", in any letter case.

    Examples
    --------
    >>> put = ft.American(100, 1.0, "put")
    >>> round(ft.price(ft.BlackScholes(0.2), put, spot=100, rate=0.05, rtol=1e-6).value, 4)
    6.0904
    """

    _make_native = staticmethod(_core.american)
    _own_converters = _TABLE_CONVERTERS

    def __init__(self, strike: ArrayLike, maturity: ArrayLike, kind: ArrayLike) -> None:
        self._set_terms(strike=strike, maturity=maturity, kind=kind)


@public("fartail")
class Bermudan(Option):
    """A put or call on one asset that may be exercised at its fixings, and pays on exercise.

    Parameters
    ----------
    strike, maturity, kind
        As in `American`, but only `strike` may be an array, and `maturity` is positive.
    fixings
        A count m, for the times T/m, 2T/m, ..., T; or increasing times in [0, T]; at most 10,000.
        Maturity always counts, and today only when it is listed. A fixing on an ex-date is
        ex-dividend.

    Examples
    --------
    >>> put = ft.Bermudan(110, 1.0, "put", fixings=10)
    >>> round(ft.price(ft.BlackScholes(0.2), put, spot=100, rate=0.1, rtol=1e-6).value, 4)
    10.4795
    """

    fixings: Any
    _make_native = staticmethod(_core.bermudan)

    def __init__(self, strike: ArrayLike, maturity: float, kind: str, fixings: ArrayLike) -> None:
        self._set_terms(strike=strike, maturity=maturity, kind=kind, fixings=fixings)
