"""Contracts."""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from fartail import _core
from fartail._arguments import choice, real_number, stored, whole_number
from fartail._labels import aligned, is_labelled
from fartail._value import Value, public

Kind = Literal["put", "call"]


class Option(Value):
    """A contract on the basket `sum(weights * S)`, paid at `maturity`."""

    strike: Any
    maturity: float
    kind: Kind
    weights: Any
    _make_native: Any
    _native: _core.Option

    def _set_terms(self, **terms: Any) -> None:
        self._keep(**{name: _CONVERTERS[name](name, value) for name, value in terms.items()})
        self._derive(_native=self._build(labels=None))

    def _native_for(self, labels: Any) -> _core.Option:
        """The core's option, with labelled weights in the order of `labels`."""
        return self._build(labels) if is_labelled(self._arguments.get("weights")) else self._native

    def _build(self, labels: Any) -> _core.Option:
        terms = dict(self._arguments)
        terms["kind"] = getattr(_core.Kind, terms["kind"])
        terms["weights"] = () if self.weights is None else aligned("weights", self.weights, labels)
        if "fixings" in terms:
            evenly = isinstance(terms["fixings"], int)
            terms["fixings"] = (_core.Fixings.evenly if evenly else _core.Fixings.at)(
                terms["fixings"]
            )
        native: _core.Option = self._make_native(*terms.values())
        return native


def _weights(name: str, weights: Any) -> Any:
    if weights is None:
        return None
    weights = stored(name, weights, ndim=[0, 1])
    if np.size(weights) == 0:
        raise ValueError(f"{name} must not be empty")
    return weights


def _fixings(name: str, fixings: Any) -> Any:
    times = stored(name, fixings, ndim=[0, 1])
    return whole_number(name, fixings, 1) if isinstance(times, float) else times


_CONVERTERS: dict[str, Any] = {
    "strike": stored,
    "maturity": real_number,
    "kind": lambda name, kind: choice(name, kind, ("put", "call")),
    "weights": _weights,
    "fixings": _fixings,
}


@public("fartail")
class European(Option):
    """A put or call on `sum(weights * S)` at maturity.

    Parameters
    ----------
    strike
        One positive number, or an array of any shape.
    maturity
        In years.
    kind
        "put" or "call".
    weights
        The non-negative holding of each asset; ones by default.

    Examples
    --------
    >>> ft.European([90, 100], 0.5, "put")
    European(strike=[90.0, 100.0], maturity=0.5, kind='put')
    """

    _make_native = staticmethod(_core.european)

    def __init__(
        self, strike: ArrayLike, maturity: float, kind: Kind, weights: ArrayLike | None = None
    ) -> None:
        self._set_terms(strike=strike, maturity=maturity, kind=kind, weights=weights)


@public("fartail")
class Asian(Option):
    """A put or call on the average of `sum(weights * S)` over the fixings.

    Parameters
    ----------
    strike, maturity, kind, weights
        As in `European`.
    fixings
        A count m, for the times T/m, 2T/m, ..., T; or increasing times in [0, T]. Time 0 counts
        only when it is listed. The option pays at maturity even if the last fixing is earlier.

    Examples
    --------
    >>> ft.Asian(100, 1.0, "call", fixings=12).fixings
    12
    """

    fixings: Any
    _make_native = staticmethod(_core.asian)

    def __init__(
        self,
        strike: ArrayLike,
        maturity: float,
        kind: Kind,
        fixings: ArrayLike,
        weights: ArrayLike | None = None,
    ) -> None:
        self._set_terms(
            strike=strike, maturity=maturity, kind=kind, fixings=fixings, weights=weights
        )
