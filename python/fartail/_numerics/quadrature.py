"""Many integrals of positive functions at once, in logs."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from fartail._common.arguments import FloatArray
from fartail._common.errors import warn_inaccurate
from fartail._numerics.logs import exp, log

Rows: TypeAlias = NDArray[np.intp]
#: The log of integrand number rows[i, 0] at each x[i, j].
LogIntegrand: TypeAlias = Callable[[Rows, FloatArray], FloatArray]

_MOST_ROUNDS = 40
_MOST_PANELS_A_ROW = 600
_ROWS_AT_ONCE = 256
_QUARTERS = np.linspace(0, 1, 5)


def _clenshaw_curtis(nodes: FloatArray) -> FloatArray:
    moments = [2 / (1 - k * k) if k % 2 == 0 else 0.0 for k in range(len(nodes))]
    return np.asarray(np.linalg.solve(chebyshev.chebvander(nodes, len(nodes) - 1).T, moments))


# The rule includes a panel's ends, so it cannot step over a jump or a peak that lies beside one.
_NODES = -np.cos(np.linspace(0, np.pi, 33))
_WEIGHTS = _clenshaw_curtis(_NODES)
_ERROR_WEIGHTS = _WEIGHTS.copy()
_ERROR_WEIGHTS[::2] -= _clenshaw_curtis(_NODES[::2])


def log_integrals(
    integrand: LogIntegrand, edges: list[Any], tolerance: float = 1e-10, parts: int = 1
) -> FloatArray:
    """The log of each row's integral between increasing `edges`: numbers, or one for each row.

    Every peak but the highest must lie near an edge. Runs of `parts` rows are added up.
    """
    table = np.column_stack(np.broadcast_arrays(*map(np.atleast_1d, edges))).astype(float)
    step = max(_ROWS_AT_ONCE // parts, 1) * parts
    found = [
        _refine(integrand, table[first : first + step], first, tolerance, parts)
        for first in range(0, len(table), step)
    ]
    return np.concatenate([np.empty(0), *found])


def _refine(
    integrand: LogIntegrand, table: FloatArray, first: int, tolerance: float, parts: int
) -> FloatArray:
    count = len(table) // parts
    rows = np.arange(len(table))
    scale, done = np.full(count, -np.inf), np.zeros(count)
    for round_ in range(_MOST_ROUNDS):
        low, high = table[:, :-1].ravel(), table[:, 1:].ravel()
        kept = high > low
        rows, low, high = np.repeat(rows, table.shape[1] - 1)[kept], low[kept], high[kept]
        x = low[:, None] + (high - low)[:, None] * (0.5 + 0.5 * _NODES)
        logs = integrand(first + rows[:, None], x)
        logs = np.where(logs < np.inf, logs, -np.inf)  # a node may land on a pole
        peak = logs.max(axis=1, initial=-1e308)
        values = exp(logs - peak[:, None])
        size, owner = peak + log((high - low) / 2), rows // parts

        old_scale, scale = scale, scale.copy()
        np.maximum.at(scale, owner, size)
        done *= exp(np.fmin(old_scale - scale, 0))
        unit = exp(np.fmin(size - scale[owner], 0))
        mass, error = unit * (values @ _WEIGHTS), unit * np.abs(values @ _ERROR_WEIGHTS)
        total = (done + np.bincount(owner, mass, count))[owner]
        # A log is known no better than its rounding, nor a place better than its own.
        noise = 1e-15 * (np.abs(peak) + np.abs(low) / (high - low))
        rough = error > tolerance * total + noise * mass
        if round_ + 1 == _MOST_ROUNDS or rough.sum() > _MOST_PANELS_A_ROW * (count + 3) / 4:
            if np.any(np.bincount(owner, error / total)[owner[rough]] > max(1e-6, tolerance)):
                warn_inaccurate("an integral did not converge, so the result may be inaccurate")
            rough[:] = False
        done += np.bincount(owner, np.where(rough, 0, mass), count)
        if not rough.any():
            break
        # Coarse panels overstate their mass, so only finished ones may set the next scale.
        scale, done = scale + log(done), np.where(done > 0, 1.0, 0.0)
        rows, table = rows[rough], low[rough, None] + (high - low)[rough, None] * _QUARTERS
    return scale + log(done)
