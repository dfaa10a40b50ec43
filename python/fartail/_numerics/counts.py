"""The chance that several independent events happen."""

from collections.abc import Iterable

import numpy as np

from fartail._common.arguments import FloatArray
from fartail._numerics.logs import log_add, log_rest


def log_at_least(log_chances: Iterable[FloatArray], k: int | None) -> FloatArray:
    """The log of the chance of k or more, or of all if k is None. Nothing is subtracted."""
    if k is None:
        return np.asarray(sum(log_chances))
    reached: FloatArray | None = None  # row j: at least j so far
    for hit in log_chances:
        if reached is None:
            reached = np.full((k + 1, *np.shape(hit)), -np.inf)
            reached[0] = 0
        reached[1:] = log_add(reached[1:] + log_rest(hit), reached[:-1] + hit)
    return np.asarray(-np.inf if reached is None else reached[k])
