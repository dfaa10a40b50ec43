"""Contracts."""

from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from fartail import _core
from fartail._common.arguments import choice, real_array, real_number, stored, whole_number
from fartail._common.labels import aligned, axes_of, labels_of, with_axes
from fartail._common.value import Value, public
from fartail._pricing.table import Table, sign_of, signs_of


class Option(Value):
    """A contract on the basket `sum(weights * S)`, paid at `maturity`."""

    strike: Any
    maturity: Any
    kind: Any
    weights: Any
    _make_native: Any
    _native: _core.Option
    #: Whether it has one strike, maturity and kind.
    _is_single = True
    _own_converters: ClassVar[dict[str, Any]] = {}
    _choices: ClassVar[dict[str, Any]] = {
        "kind": _core.Kind.__members__,
        "average": _core.Average.__members__,
        "knock": _core.Knock.__members__,
    }

    def _set_terms(self, **terms: Any) -> None:
        converters = dict.fromkeys(self._choices, self._chosen) | _CONVERTERS | self._own_converters
        self._keep(**{name: converters[name](name, value) for name, value in terms.items()})
        columns = self._columns()
        checked = {}
        if columns.keys() - {"strike"}:
            # The core takes one maturity and kind at a time, so it checks the extremes.
            maturities = Table(columns).columns.get("maturity", np.array(self.maturity))
            checked = {"kind": "put", "maturity": maturities.min(initial=1)}
            self._build(None, checked | {"maturity": maturities.max(initial=1)})
        self._derive(_native=self._build(None, checked), _is_single=not columns)

    def _chosen(self, name: str, value: Any) -> str:
        return choice(name, value, self._choices[name])

    def _columns(self) -> dict[str, Any]:
        """The terms that are arrays."""
        terms = ((name, self._arguments.get(name, 0.0)) for name in ("strike", "maturity", "kind"))
        return {name: it for name, it in terms if not isinstance(it, float | str)}

    def _native_for(self, labels: Any, changed: dict[str, Any]) -> _core.Option:
        """The core's option with some other terms, and labelled weights in that order."""
        is_own = not changed and labels_of(self._arguments.get("weights")) is None
        return self._native if is_own else self._build(labels, changed)

    def _build(self, labels: Any, changed: dict[str, Any]) -> _core.Option:
        terms = self._arguments | changed
        for name in self._choices.keys() & terms.keys():
            terms[name] = self._choices[name][terms[name]]
        for name in {"weights", "past"} & terms.keys():
            terms[name] = () if terms[name] is None else terms[name]
        if "weights" in terms:
            terms["weights"] = aligned("weights", terms["weights"], labels)
        if "fixings" in terms:
            terms["fixings"] = native_fixings(terms["fixings"])
        native: _core.Option = self._make_native(*terms.values())
        return native


def native_fixings(fixings: Any) -> _core.Fixings:
    return _core.Fixings.evenly(fixings) if isinstance(fixings, int) else _core.Fixings.at(fixings)


def _weights(name: str, weights: Any) -> Any:
    if weights is None:
        return None
    weights = stored(name, weights, ndim=[0, 1])
    if (len(weights) if isinstance(weights, dict) else np.size(weights)) == 0:
        raise ValueError(f"{name} must not be empty")
    return weights


def _fixings(name: str, fixings: Any) -> Any:
    times = stored(name, fixings, ndim=[0, 1])
    return whole_number(name, fixings, 1) if isinstance(times, float) else times


def _kind(_name: str, kind: Any) -> str:
    return "call" if sign_of(kind) > 0 else "put"


def _kinds(name: str, kinds: Any) -> Any:
    if isinstance(kinds, str):
        return _kind(name, kinds)
    words = np.where(signs_of(kinds) > 0, "call", "put")
    words.flags.writeable = False
    return with_axes(words, axes_of(kinds))


_CONVERTERS: dict[str, Any] = {
    "kind": _kind,
    "strike": stored,
    "maturity": real_number,
    "barrier": real_number,
    "lower": real_number,
    "upper": real_number,
    "weights": _weights,
    "fixings": _fixings,
    "past": lambda name, past: (
        None if past is None else stored(name, real_array(name, past, [0, 1]))
    ),
    "rebate": real_number,
    "function": lambda name, function: function,
}
_TABLE_CONVERTERS = {"maturity": stored, "kind": _kinds}


@public("fartail")
class European(Option):
    """A put or call on `sum(weights * S)` at maturity.

    `strike`, `maturity` and `kind` may be arrays, which broadcast to a table of options.

    Parameters
    ----------
    strike
        Of either sign, or 0.
    maturity
        In years. It may be 0.
    kind
        "put" or "call", or "p" or "c", in any letter case.
    weights
        The holding of each asset, of either sign and not all 0; ones by default.

    Examples
    --------
    >>> ft.European([90, 100], 0.5, "put")
    European(strike=[90.0, 100.0], maturity=0.5, kind='put')
    """

    _make_native = staticmethod(_core.european)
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
class Asian(Option):
    """A put or call on the average of `sum(weights * S)` over the fixings.

    Parameters
    ----------
    strike, maturity, kind, weights
        As in `European`, but only `strike` may be an array, and `maturity` is positive.
    fixings
        A count m, for the times T/m, 2T/m, ..., T; or increasing times in [0, T]. Time 0 counts
        only when it is listed. The option pays at maturity even if the last fixing is earlier.
    average
        "arithmetic" or "geometric". The latter needs a positive strike, and no negative weight.
    past
        The basket's values at the fixings that have passed. Each counts as much as one still to
        come, of which there may then be none.

    Examples
    --------
    >>> ft.Asian(100, 1.0, "call", fixings=12).fixings
    12
    """

    fixings: Any
    average: str
    past: Any
    _make_native = staticmethod(_core.asian)

    def __init__(
        self,
        strike: ArrayLike,
        maturity: float,
        kind: str,
        fixings: ArrayLike,
        weights: ArrayLike | None = None,
        average: str = "arithmetic",
        past: ArrayLike | None = None,
    ) -> None:
        self._set_terms(
            strike=strike,
            maturity=maturity,
            kind=kind,
            fixings=fixings,
            weights=weights,
            average=average,
            past=past,
        )


@public("fartail")
class Digital(Option):
    """Pays 1 if `sum(weights * S)` ends below the strike (put) or above it (call).

    The parameters are those of `European`.

    Examples
    --------
    >>> round(ft.price(ft.BlackScholes(0.2), ft.Digital(1.0, 1.0, "put")).value, 6)
    0.539828
    """

    _make_native = staticmethod(_core.digital)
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
class Lookback(Option):
    """A put on the least value of `sum(weights * S)` over the fixings, or a call on the largest.

    The parameters are those of a geometric `Asian`.

    Examples
    --------
    >>> round(ft.price(ft.VarianceGamma(0.2, 1.0, -0.2), ft.Lookback(0.5, 1.0, "put", 50)).value, 4)
    0.0045
    """

    fixings: Any
    past: Any
    _make_native = staticmethod(_core.lookback)

    def __init__(
        self,
        strike: ArrayLike,
        maturity: float,
        kind: str,
        fixings: ArrayLike,
        weights: ArrayLike | None = None,
        past: ArrayLike | None = None,
    ) -> None:
        self._set_terms(
            strike=strike, maturity=maturity, kind=kind, fixings=fixings, weights=weights, past=past
        )
