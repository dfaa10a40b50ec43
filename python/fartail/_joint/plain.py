"""Crude Monte Carlo on a copula's own draws."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fartail import _core
from fartail._common.arguments import FloatArray
from fartail._numerics.logs import quietly
from fartail.copulas._model import CopulaModel

BLOCK = 4096


def plain_problem(
    model: CopulaModel, is_hit: Callable[[FloatArray], Any], cost: float
) -> _core.Problem:
    """`cost` is that of `is_hit` for one coordinate, in path steps."""

    def weigh(seed: int, block: int, n: int) -> FloatArray:
        with quietly():
            return np.where(is_hit(model.draw(_core.Stream(seed, block), n)), 0.0, -np.inf)

    return _core.python_problem(weigh, "plain", model.dim * (cost + min(model.cost, 300)), BLOCK)
