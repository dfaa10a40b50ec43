"""Many integrals of positive functions at once, in logs."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fartail import _core
from fartail._common.arguments import FloatArray
from fartail._common.errors import warn_inaccurate

Rows: TypeAlias = NDArray[np.intp]
#: The log of integrand number rows[i, 0] at each x[i, j].
LogIntegrand: TypeAlias = Callable[[Rows, FloatArray], FloatArray]

# An integral that misses its tolerance, but not this, is still good to the digits that matter.
_WORTH_A_WARNING = 1e-6


def log_integrals(
    integrand: LogIntegrand, edges: list[Any], tolerance: float = 1e-10, parts: int = 1
) -> FloatArray:
    """The log of each row's integral between increasing `edges`: numbers, or one for each row.

    Every peak but the highest must lie near an edge. Runs of `parts` rows are added up.
    """

    def on_pieces(rows: Any, x: FloatArray) -> FloatArray:
        return np.broadcast_to(integrand(rows.astype(np.intp)[:, None], x), x.shape)

    table = np.column_stack(np.broadcast_arrays(*map(np.atleast_1d, edges)))
    logs, missed = _core.log_integrals(on_pieces, table, parts, tolerance)
    if missed > max(_WORTH_A_WARNING, tolerance):
        warn_inaccurate("an integral did not converge, so the result may be inaccurate")
    return logs
