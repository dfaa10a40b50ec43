"""Inverting and tabulating functions of one variable."""

from collections.abc import Callable

import numpy as np

from fartail import _core
from fartail._common.arguments import FloatArray

Curve = Callable[[FloatArray], FloatArray]

# A kink is never smooth, so halving stops at a billionth of a piece, or at this many pieces.
_MOST_HALVINGS, _MOST_PIECES = 30, 1000
# Roughness within this factor of the tolerance is noise, if halving does not cut it to a quarter.
_NOISE_FACTOR = 1e3


def bisect(
    function: Curve, targets: FloatArray, low: float, high: float, steps: int = 50
) -> FloatArray:
    """Where a non-decreasing function, which may jump, passes each target."""
    x, step = np.full(targets.shape, (low + high) / 2), (high - low) / 4
    for _ in range(steps):
        x += np.where(function(x) < targets, step, -step)
        step /= 2
    return x


class Interpolant(_core.ChebyshevPieces):
    """The core's pieces, cut until they follow a rising function to about `tolerance`."""

    def __init__(self, edges: FloatArray, samples: FloatArray) -> None:
        super().__init__(edges, samples)
        self._arguments = edges, samples

    def __reduce__(self) -> tuple[type, tuple[FloatArray, FloatArray]]:
        return Interpolant, self._arguments

    @classmethod
    def of(cls, function: Curve, edges: FloatArray, tolerance: float) -> "Interpolant":
        low, width, before = edges[:-1], np.diff(edges), np.full(len(edges) - 1, np.inf)
        pieces = []
        for halving in range(_MOST_HALVINGS + 1):
            x = low[:, None] + width[:, None] / 2 * np.add(1, _core.chebyshev_nodes)
            samples = function(x.ravel()).reshape(x.shape)
            error = np.array([_core.roughness(row) for row in samples])
            is_noise = (error < _NOISE_FACTOR * tolerance) & (error > before / 4)
            rough = (error > tolerance) & ~is_noise
            rough &= halving < _MOST_HALVINGS and len(low) < _MOST_PIECES
            pieces += np.column_stack([low, samples])[~rough].tolist()
            if not rough.any():
                break
            low = np.concatenate([low[rough], low[rough] + width[rough] / 2])
            width, before = np.tile(width[rough] / 2, 2), np.tile(error[rough], 2)
        table = np.array(sorted(pieces))
        return cls(np.r_[table[:, 0], edges[-1]], table[:, 1:])
