"""The terms of a factor model, and integrals over the common one."""

import math
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from fartail._common.arguments import FloatArray
from fartail._core import Stream
from fartail._margins.margin import Margin
from fartail._margins.tables import OddsCurve
from fartail._numerics.log_prob import LogProb
from fartail._numerics.logs import LOG_TWO, log_at_least, softplus
from fartail._numerics.quadrature import Rows, log_integrals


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
        return OddsCurve(lambda x: margin.log_odds(margin.median + x), margin.spread)

    def quantiles(self, log_odds: FloatArray) -> FloatArray:
        return self.factor * self._curve.quantiles(log_odds if self.factor > 0 else -log_odds)

    def log_tail(self, x: FloatArray, upper: bool) -> FloatArray:
        """`log P(term <= x)`, or `log P(term > x)`."""
        log_odds = self._curve.log_odds(x / self.factor)
        return -softplus(log_odds if upper == (self.factor > 0) else -log_odds)


def log_means(
    common: Term,
    own: Term,
    x: FloatArray,
    function: Callable[[FloatArray], FloatArray],
    k: int | None = None,
) -> FloatArray:
    """`log E prod(exp(function(x - common)))`, with the product over the first axis of x.

    With k, the factors are chances, and at least k of them must come off.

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
        gaps = x[:, rows // parts] - anchors[rows]
        return np.asarray(found + log_at_least((function(gap - offset) for gap in gaps), k))

    edges = [-np.hstack([outer, gaps]).ravel(), 0, np.hstack([gaps, outer]).ravel()]
    return log_integrals(integrand, edges, parts=parts) + math.log(scale) - LOG_TWO


def sum_curve(common: Term, own: Term) -> OddsCurve:
    """The table of `common + own`."""

    def log_odds(x: FloatArray) -> FloatArray:
        found = np.empty(x.shape)
        for upper, chosen in ((False, x <= 0), (True, x > 0)):
            tail = log_means(common, own, x[None, chosen], partial(own.log_tail, upper=upper))
            found[chosen] = LogProb(log=tail).log_odds * (-1 if upper else 1)
        return found

    return OddsCurve(log_odds, common.spread + own.spread)
