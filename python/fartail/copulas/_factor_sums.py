"""Laws on the whole line as tables, and integrals over a common term."""

import math
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from fartail._arguments import FloatArray
from fartail._core import Stream
from fartail._margins.margin import Margin
from fartail._numerics.curves import Curve, Interpolant, bisect
from fartail._numerics.levels import Levels
from fartail._numerics.logs import LOG_TWO, softplus
from fartail._numerics.quadrature import Rows, log_integrals

_PLACES = np.r_[np.arange(0.0, 8), np.geomspace(8, 660, 14)]
# Tables end where a tail is this small, in logs.
_DEEPEST = 2e4


class OddsCurve:
    """The log odds of a law whose median is near 0 and whose spread is near `scale`."""

    def __init__(self, log_odds: Curve, scale: float) -> None:
        self._scale = scale
        places = np.r_[-_PLACES[:0:-1], _PLACES]
        # Each probe is the first beyond the last, so that no law is asked far past its range.
        ends = []
        for side in (-1, 1):
            reached = 1.0
            for place in _PLACES[2:]:
                size = abs(log_odds(np.array([side * scale * math.sinh(place)]))[0])
                if not size < math.inf:
                    break
                reached = place
                if size > _DEEPEST:
                    break
            ends.append(side * reached)
        edges = places[(places >= ends[0]) & (places <= ends[1])]
        self._curve = Interpolant(lambda y: np.arcsinh(log_odds(scale * np.sinh(y))), edges, 1e-11)

    def log_odds(self, x: FloatArray) -> FloatArray:
        return np.asarray(np.sinh(self._curve(np.arcsinh(x / self._scale))))

    def quantiles(self, log_odds: FloatArray) -> FloatArray:
        return np.asarray(
            self._scale * np.sinh(bisect(self._curve, np.arcsinh(log_odds), -700, 700, steps=60))
        )


class Term:
    """A law times `factor`, less its median."""

    def __init__(self, margin: Margin, factor: float) -> None:
        self.margin, self.factor, self.spread = margin, factor, abs(factor) * margin.spread

    def negated(self) -> "Term":
        return Term(self.margin, -self.factor)

    def draw(self, stream: Stream, n: int) -> FloatArray:
        return self.factor * (self.margin.ppf(stream.uniforms(n)) - self.margin.median)

    def log_pdf(self, x: FloatArray) -> FloatArray:
        return self.margin.log_pdf(self.margin.median + x / self.factor) - math.log(
            abs(self.factor)
        )

    @cached_property
    def _curve(self) -> OddsCurve:
        margin = self.margin
        return OddsCurve(lambda x: margin.levels(margin.median + x, False).log_odds, margin.spread)

    def log_tail(self, x: FloatArray, upper: bool) -> FloatArray:
        """`log P(term <= x)`, or `log P(term > x)`."""
        log_odds = self._curve.log_odds(x / self.factor)
        return -softplus(log_odds if upper == (self.factor > 0) else -log_odds)


def log_means(
    common: Term, own: Term, x: FloatArray, function: Callable[[FloatArray], FloatArray]
) -> FloatArray:
    """`log E prod(exp(function(x - common)))`, with the product over the first axis of x.

    The line is cut half way between 0 and the entries of x. Each part is measured from its own
    landmark, so that it keeps its digits however far that lies.
    """
    anchors = np.sort(np.vstack([np.zeros(x.shape[1]), np.where(np.isfinite(x), x, 0)]), axis=0).T
    scale, parts = min(common.spread, own.spread), anchors.shape[1]
    gaps = np.arcsinh(np.diff(anchors, axis=1) / (2 * scale))
    index = min(common.margin.index(side) or 1.0 for side in (-1, 1))
    span = np.arcsinh((np.abs(anchors).max(axis=1, keepdims=True) + common.spread) / scale)
    outer = np.minimum(span + 6 + 40 / index, 690)
    anchors = anchors.ravel()

    def integrand(rows: Rows, s: FloatArray) -> FloatArray:
        offset = scale * np.sinh(s)
        found = common.log_pdf(anchors[rows] + offset) + np.abs(s) + softplus(-2 * np.abs(s))
        for gap in x[:, rows // parts] - anchors[rows]:
            found += function(gap - offset)
        return found

    edges = [-np.hstack([outer, gaps]).ravel(), 0, np.hstack([gaps, outer]).ravel()]
    return log_integrals(integrand, edges, parts=parts) + math.log(scale) - LOG_TWO


def sum_curve(common: Term, own: Term) -> OddsCurve:
    """The table of `common + own`."""

    def log_odds(x: FloatArray) -> FloatArray:
        found = np.empty(x.shape)
        for upper, chosen in ((False, x <= 0), (True, x > 0)):
            tail = log_means(common, own, x[None, chosen], partial(own.log_tail, upper=upper))
            found[chosen] = Levels(log=tail).log_odds * (-1 if upper else 1)
        return found

    return OddsCurve(log_odds, common.spread + own.spread)
