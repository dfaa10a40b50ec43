"""Laws as tables of their log odds."""

import math

import numpy as np

from fartail._common.arguments import FloatArray
from fartail._numerics.curves import Curve, Interpolant
from fartail._numerics.logs import exp, log, log_rest, softplus

# The first edges, in asinh(x / scale), out to the range of a double.
_PLACES = np.r_[np.arange(1.0, 8), np.geomspace(8, 660, 14)]
# Tables end where a tail is this small, in logs.
_DEEPEST = 2e4
# The error allowed in asinh(log odds): a tenth of the tolerance of the integrals that use a table.
_TOLERANCE = 1e-11


class OddsCurve:
    """The log odds of a law on the line whose median is near 0 and whose spread is near `scale`.

    Where `log_odds` gives out, the table goes on as it was going.
    """

    def __init__(
        self, log_odds: Curve, scale: float, extent: tuple[float, float] = (math.inf, math.inf)
    ) -> None:
        self._scale = scale

        def curve(y: FloatArray) -> FloatArray:
            return np.asarray(np.arcsinh(log_odds(scale * np.sinh(y))))

        low, high = (
            _last_place(curve, side, math.asinh(it / scale))
            for side, it in zip((-1, 1), extent, strict=True)
        )
        edges = np.r_[
            -low, -_PLACES[low > _PLACES + 0.01][::-1], 0, _PLACES[high > _PLACES + 0.01], high
        ]
        self._curve = Interpolant.of(curve, edges, _TOLERANCE)

    def log_odds(self, x: FloatArray) -> FloatArray:
        return np.asarray(np.sinh(self._curve.value(np.arcsinh(x / self._scale))))

    def quantiles(self, log_odds: FloatArray) -> FloatArray:
        return np.asarray(self._scale * np.sinh(self._curve.inverse(np.arcsinh(log_odds))))


def _last_place(curve: Curve, side: int, limit: float) -> float:
    """It walks outwards, so that no law is asked far past its range."""

    def size(place: float) -> float:
        return float(abs(curve(np.array([side * place]))[0]))

    reached = 0.0
    for place in [*_PLACES[limit > _PLACES], min(limit, _PLACES[-1])]:
        if not (found := size(place)) < math.inf:
            for _ in range(6):
                middle = (reached + place) / 2
                reached, place = (middle, place) if size(middle) < math.inf else (reached, middle)
            break
        reached = place
        if found > math.asinh(_DEEPEST):
            break
    return reached


class ExcessTable:
    """A law with a least value, in the log of its excess over that, far below the least double."""

    def __init__(
        self, low: float, high: float, quartiles: FloatArray, log_odds: Curve, log_pdf: Curve
    ) -> None:
        self._low, self._log_width = low, math.log(high - low)
        self._law_log_odds, self._law_log_pdf = log_odds, log_pdf
        lower, self._centre, upper = self._place(log(quartiles - low))
        # Next to an end other than 0, a double resolves little.
        first = math.log(low) - 14 if low else -700.0
        last = 700.0 if math.isinf(high) else 14 + self._log_width - math.log(high)
        first -= self._log_width if math.isfinite(high) else 0
        extent = max(self._centre - first, 1.0), max(last - self._centre, 1.0)
        self._curve = OddsCurve(self._own_log_odds, (upper - lower) / 2, extent)

    def _place(self, log_excess: FloatArray) -> FloatArray:
        """On the whole line: the log of the excess, or its log odds in a bounded support."""
        if math.isinf(self._log_width):
            return log_excess
        return log_excess - self._log_width - log_rest(log_excess - self._log_width)

    def _log_excess(self, place: FloatArray) -> FloatArray:
        return place if math.isinf(self._log_width) else self._log_width - softplus(-place)

    def _own_log_odds(self, offset: FloatArray) -> FloatArray:
        return self._law_log_odds(self._low + exp(self._log_excess(self._centre + offset)))

    def log_odds(self, log_excess: FloatArray) -> FloatArray:
        offset = self._place(log_excess) - self._centre
        return np.where(np.isinf(offset), offset, self._curve.log_odds(offset))

    def log_excesses(self, log_odds: FloatArray) -> FloatArray:
        return self._log_excess(self._centre + self._curve.quantiles(log_odds))

    def log_density(self, log_excess: FloatArray) -> FloatArray:
        """That of the log of the excess."""
        found = self._law_log_pdf(self._low + exp(log_excess)) + log_excess
        return np.where(found < np.inf, found, -np.inf)
