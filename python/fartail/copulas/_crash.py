"""The crash risk of two long positions (Jaworski 2004, section 6)."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fartail._common.arguments import FloatArray, stored
from fartail._common.errors import AssumptionError
from fartail._common.pointwise import pointwise, positive_number
from fartail._common.value import Value, public
from fartail.copulas._base import Copula, require_copula

# About the cube root of rounding, which is best for a difference of second order.
_STEP = 2.0**-17


@public("fartail.copulas")
class CrashRisk(Value):
    """The result of `crash_risk`. Its probabilities are limits as the crash grows.

    Attributes
    ----------
    first_given_second, second_given_first
        That one position crashes, given that the other does.
    both_given_either
        That both crash, given that at least one does.
    first_worse_given_second, second_worse_given_first
        That one has fallen at least as far as the other, given the other's fall.

    Examples
    --------
    >>> ft.copulas.CrashRisk(ft.copulas.Comonotone(), [1, 4], 3).first_given_second
    0.25
    """

    copula: Copula
    scales: Any
    index: float
    first_given_second: float
    second_given_first: float
    both_given_either: float
    first_worse_given_second: float
    second_worse_given_first: float
    _leading: float

    def __init__(self, copula: Copula, scales: ArrayLike, index: float) -> None:
        if require_copula("copula", copula).dim != 2:
            raise ValueError(f"copula must have dim 2, got {copula.dim}")
        point = copula._points("scales", scales)[0]
        if point.shape != (2,) or not np.all((point > 0) & (point < np.inf)):
            raise ValueError(f"scales must be two positive numbers, got {scales!r}")
        self._keep(
            copula=copula, scales=stored("scales", scales), index=positive_number("index", index)
        )
        leading = copula.tail_function(point)
        if leading == 0:
            raise AssumptionError(
                f"crash_risk needs lower tail dependence, and {copula!r} has none"
            )
        # Differences from the left, so that at a kink a tie counts as worse.
        back = copula.tail_function(point * (1 - _STEP * np.multiply.outer([1, 2], np.eye(2))))
        slopes = (4 * (leading - back[0]) - (leading - back[1])) / (2 * _STEP * point)
        first, second = map(float, point)
        self._derive(
            _leading=leading,
            first_given_second=leading / second,
            second_given_first=leading / first,
            both_given_either=leading / (first + second - leading),
            first_worse_given_second=min(max(float(slopes[1]), 0.0), 1.0),
            second_worse_given_first=min(max(float(slopes[0]), 0.0), 1.0),
        )

    def portfolio(self, c: ArrayLike) -> Any:
        """The limit formula for the chance that a long portfolio keeps at most a fraction c.

        It converges slowly as c falls; docs/copulas.md has its error.
        """

        def formula(flat: FloatArray) -> FloatArray:
            if not np.all((flat >= 0) & (flat < 1)):
                raise ValueError(f"c must lie in [0, 1), got {c!r}")
            return np.asarray(self._leading * (-np.log(flat)) ** -self.index)

        return pointwise("c", c, formula)


def crash_risk(C: Copula, scales: ArrayLike, index: float) -> CrashRisk:
    """The joint crash risk of two assets with `P(log return < -z) ~ scales[i] * z**-index`.

    Raises AssumptionError if the copula `C` has no lower tail dependence.

    Examples
    --------
    >>> risk = ft.copulas.crash_risk(ft.copulas.Clayton(2.0), [0.002, 0.005], index=3.0)
    >>> round(risk.second_given_first, 4), round(risk.portfolio(0.5), 4)
    (0.9285, 0.0056)
    """
    return CrashRisk(require_copula("C", C), scales, index)
