"""Inverting and tabulating functions of one variable."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev

from fartail._common.arguments import FloatArray

Curve = Callable[[FloatArray], FloatArray]

_NODES = -np.cos(np.linspace(0, np.pi, 17))
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1))
_MOST_HALVINGS = 30
_MOST_PIECES = 1000


def bisect(
    function: Curve, targets: FloatArray, low: float, high: float, steps: int = 50
) -> FloatArray:
    """Where a non-decreasing function, which may jump, passes each target."""
    x, step = np.full(targets.shape, (low + high) / 2), (high - low) / 4
    for _ in range(steps):
        x += np.where(function(x) < targets, step, -step)
        step /= 2
    return x


class Interpolant:
    """A function in polynomial pieces, to about `tolerance`. Past its ends it goes on straight."""

    def __init__(self, function: Curve, edges: FloatArray, tolerance: float) -> None:
        low, width, before = edges[:-1], np.diff(edges), np.full(len(edges) - 1, np.inf)
        pieces = []
        for halving in range(_MOST_HALVINGS + 1):
            x = low[:, None] + width[:, None] * (0.5 + 0.5 * _NODES)
            coefficients = function(x.ravel()).reshape(x.shape) @ _TO_COEFFICIENTS.T
            error = np.abs(coefficients[:, -2:]).sum(axis=1)
            is_noise = (error < 1e3 * tolerance) & (error > 0.25 * before)
            rough = (error > tolerance) & ~is_noise
            rough &= halving < _MOST_HALVINGS and len(low) < _MOST_PIECES
            pieces.append(np.column_stack([low, width, coefficients])[~rough])
            if not rough.any():
                break
            low = np.concatenate([low[rough], low[rough] + width[rough] / 2])
            width, before = np.tile(width[rough] / 2, 2), np.tile(error[rough], 2)
        table = np.concatenate(pieces)
        table = table[np.argsort(table[:, 0])].T.copy()
        self._low, self._width, self._coefficients = table[0], table[1], table[2:]
        self.ends = float(edges[0]), float(edges[-1])
        self._slopes = [
            chebyshev.chebval(side, chebyshev.chebder(table[2:, piece])) * 2 / table[1, piece]
            for side, piece in ((-1, 0), (1, -1))
        ]

    def __call__(self, x: FloatArray) -> FloatArray:
        inside = np.clip(x, *self.ends)
        piece = np.searchsorted(self._low, inside, side="right") - 1
        twice = 4 * (inside - self._low[piece]) / self._width[piece] - 2
        current, after = np.zeros(x.shape), np.zeros(x.shape)
        for row in self._coefficients[:0:-1]:
            current, after = row[piece] + twice * current - after, current
        beyond = (x - inside) * np.where(x < inside, *self._slopes)
        return np.asarray(self._coefficients[0][piece] + twice / 2 * current - after + beyond)

    def inverse(self, targets: FloatArray) -> FloatArray:
        """Of a function that rises."""
        x, y = self._samples
        inside = np.clip(targets, y[0], y[-1])
        cell = np.clip(np.searchsorted(y, inside), 1, len(y) - 1)
        low, high = x[cell - 1], x[cell]
        slope = np.maximum((y[cell] - y[cell - 1]) / (high - low), 1e-300)
        found = low + (inside - y[cell - 1]) / slope
        for _ in range(5):
            found = np.clip(found + (inside - self(found)) / slope, low, high)
        beyond = (targets - inside) / np.maximum(np.where(targets < inside, *self._slopes), 1e-300)
        return np.asarray(found + beyond)

    @cached_property
    def _samples(self) -> tuple[FloatArray, FloatArray]:
        x = np.r_[
            (self._low[:, None] + self._width[:, None] * np.arange(128) / 128).ravel(), self.ends[1]
        ]
        return x, np.maximum.accumulate(self(x))
