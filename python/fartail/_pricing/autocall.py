"""The autocallable note on the worst of several assets."""

from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from fartail import _core
from fartail._common.arguments import real_array, stored
from fartail._common.labels import aligned
from fartail._common.value import public
from fartail._pricing.options import Option


def _times(name: str, fixings: Any) -> Any:
    times = real_array(name, fixings, [0, 1])
    if times.ndim == 0:
        raise ValueError(f"{name} must be a list of times, not a count, got {fixings!r}")
    return stored(name, times)


def _schedule(name: str, values: Any) -> Any:
    numbers = real_array(name, values, [0, 1])
    if numbers.size == 0:
        raise ValueError(f"{name} must not be empty")
    return stored(name, numbers)


def _switch(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, got {value!r}")
    return bool(value)


@public("fartail")
class Autocall(Option):
    """A note of notional 1 on `W = min(weights * S)`, which ends early once `W` is high enough.

    At each fixing, while the note lives, it pays on that date:

    1. the coupon, if `W >= coupon_barrier`, and with `memory` every earlier one still unpaid;
    2. the notional, if `W >= trigger`. The note then ends.

    If it has not ended by then, the last fixing pays 1 if `W > barrier`, and else `min(W, 1)`.

    Parameters
    ----------
    fixings
        Increasing times, never a count. The last is the maturity. Time 0 counts if it is listed.
    trigger
        One level, or one for each fixing. At `inf` the note cannot be called.
    coupon
        An amount a fixing, not a yearly rate: one, or one for each fixing. The arrears of a note
        that has started go into the first.
    barrier
        Watched at the last fixing only. At 0 the notional is safe.
    weights
        Positive, and usually 1 / the initial levels; ones by default.
    coupon_barrier
        Like `trigger`, which is its default.
    memory
        Whether a coupon that is missed is paid with the next one.

    Examples
    --------
    >>> note = ft.Autocall([1, 2, 3, 4, 5], 1.0, 0.08, 0.6, [1 / 100, 1 / 40], memory=True)
    >>> model = ft.BlackScholes([0.3, 0.2], corr=0.6)
    >>> round(ft.price(model, note, [100, 40], 0.03, [0.02, 0.03], rtol=1e-4, seed=1).value, 2)
    0.83
    """

    fixings: Any
    trigger: Any
    coupon: Any
    barrier: float
    coupon_barrier: Any
    memory: bool
    _own_converters: ClassVar[dict[str, Any]] = {
        "fixings": _times,
        "trigger": _schedule,
        "coupon": _schedule,
        "coupon_barrier": lambda name, levels: None if levels is None else _schedule(name, levels),
        "memory": _switch,
    }

    def __init__(
        self,
        fixings: ArrayLike,
        trigger: ArrayLike,
        coupon: ArrayLike,
        barrier: float,
        weights: ArrayLike | None = None,
        coupon_barrier: ArrayLike | None = None,
        memory: bool = False,
    ) -> None:
        self._set_terms(
            fixings=fixings,
            trigger=trigger,
            coupon=coupon,
            barrier=barrier,
            weights=weights,
            coupon_barrier=coupon_barrier,
            memory=memory,
        )
        self._derive(maturity=float(self.fixings[-1]))

    def _build(self, labels: Any, changed: dict[str, Any]) -> _core.Option:
        terms = {name: () if it is None else it for name, it in self._arguments.items()}
        terms["weights"] = aligned("weights", terms["weights"], labels)
        return _core.autocall(*terms.values())
