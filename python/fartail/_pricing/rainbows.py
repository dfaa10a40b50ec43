"""Options on the least or the largest of several assets."""

from numpy.typing import ArrayLike

from fartail import _core
from fartail._common.value import public
from fartail._pricing.options import _TABLE_CONVERTERS, Option


class _Rainbow(Option):
    _own_converters = _TABLE_CONVERTERS

    def __init__(
        self,
        strike: ArrayLike,
        maturity: ArrayLike,
        kind: ArrayLike,
        weights: ArrayLike | None = None,
    ) -> None:
        self._set_terms(strike=strike, maturity=maturity, kind=kind, weights=weights)


@public("fartail")
class WorstOf(_Rainbow):
    """A put or call on `min(weights * S)` at maturity.

    `strike`, `maturity` and `kind` may be arrays, which broadcast to a table of options.

    Parameters
    ----------
    strike
        Positive.
    maturity
        In years. It may be 0.
    kind
        "put" or "call", or "p" or "c", in any letter case.
    weights
        Positive; ones by default. With 1 / the initial levels, the option is on the worst return.

    Examples
    --------
    >>> model = ft.BlackScholes([0.3, 0.2], corr=0.6)
    >>> put = ft.WorstOf(0.9, 1.0, "put", weights=[1 / 100, 1 / 40])
    >>> round(ft.price(model, put, spot=[100, 40], rate=0.02).value, 5)
    0.07341
    """

    _make_native = staticmethod(_core.worst_of)


@public("fartail")
class BestOf(_Rainbow):
    """A put or call on `max(weights * S)` at maturity.

    The parameters are those of `WorstOf`.

    Examples
    --------
    >>> model = ft.BlackScholes([0.25, 0.35], corr=-0.5)
    >>> round(ft.price(model, ft.BestOf(100, 1.0, "put"), spot=[100, 95], rate=0.02).value, 5)
    2.18495
    """

    _make_native = staticmethod(_core.best_of)
