"""A contract that pays a user's function."""

from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike

from fartail import _core
from fartail._common.arguments import FloatArray, real_array
from fartail._common.value import public
from fartail._pricing.options import Option, native_fixings


@public("fartail")
class Payoff(Option):
    """Pays `function(S)` at maturity.

    Parameters
    ----------
    function
        Takes prices of shape (paths, fixings, assets) and returns one finite payoff per path, of
        either sign. It is called on batches of a few hundred paths, from several threads, and an
        exception in it reaches the caller of `price`. Under an executor it must be picklable.
    maturity, fixings
        As in `Asian`.

    Examples
    --------
    >>> exchange = ft.Payoff(lambda S: np.maximum(S[:, -1, 0] - S[:, -1, 1], 0), maturity=1.0)
    >>> round(ft.price(ft.BlackScholes([0.2, 0.2], corr=0.5), exchange, seed=1).value, 2)
    0.08
    """

    function: Callable[[FloatArray], ArrayLike]
    fixings: Any

    def __init__(
        self, function: Callable[[FloatArray], ArrayLike], maturity: float, fixings: ArrayLike = 1
    ) -> None:
        if not callable(function):
            raise TypeError(f"function must be callable, got {function!r}")
        self._set_terms(function=function, maturity=maturity, fixings=fixings)

    def _build(self, labels: Any, changed: dict[str, Any]) -> _core.Option:
        # The core's copy must not refer back to this object, or neither could ever be collected.
        function = self._arguments["function"]

        def checked(prices: FloatArray) -> FloatArray:
            payoffs = real_array("the result of function", function(prices))
            if payoffs.shape != prices.shape[:1]:
                raise ValueError(
                    f"function must return one payoff per path, of shape {prices.shape[:1]}, "
                    f"got shape {payoffs.shape}"
                )
            return payoffs

        return _core.payoff(checked, self.maturity, native_fixings(self.fixings))
