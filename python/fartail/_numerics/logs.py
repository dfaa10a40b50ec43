"""Elementary functions on the core's vector kernels, with relative accuracy at any depth."""

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np

from fartail import _core
from fartail._common.arguments import FloatArray

LOG_TWO = math.log(2)
LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2


def _kernel(name: str) -> Callable[[Any], FloatArray]:
    return partial(_core.elementary, _core.Elementary.__members__[name])


exp, log, expm1, log1p = map(_kernel, ("exp", "log", "expm1", "log1p"))
#: log(1 - exp(x)); -inf from 0 on.
log_rest = _kernel("log_rest")
#: log(1 + exp(x)).
softplus = _kernel("softplus")
# The next four take log(z) to the log of: log(1 + z), exp(z) - 1, -log(1 - z) and 1 - exp(-z).
log_log1p, log_expm1 = _kernel("log_log1p"), _kernel("log_expm1")
log_hazard, log_chance = _kernel("log_hazard"), _kernel("log_chance")
log_normal_cdf = _kernel("log_normal_cdf")
#: The x >= 0 at which a normal's tail has this log.
normal_depth = _kernel("normal_depth")


def log_add(a: Any, b: Any) -> FloatArray:
    """`log(exp(a) + exp(b))`."""
    high: FloatArray = np.maximum(a, b)
    return high + softplus(np.fmin(np.minimum(a, b) - high, 0))


def log_subtract(a: Any, b: Any) -> FloatArray:
    """`log(exp(a) - exp(b))`; -inf where that is not positive."""
    return np.asarray(a + log_rest(np.fmin(b - a, 0)))


def log_sum(logs: FloatArray) -> FloatArray:
    """The log of the sum of `exp(logs)` over the first axis."""
    if len(logs) == 2:
        return log_add(logs[0], logs[1])
    peak: FloatArray = logs.max(axis=0)
    return peak + log(exp(np.fmin(logs - peak, 0)).sum(axis=0))


def log_at_least(log_chances: Iterable[FloatArray], k: int | None) -> FloatArray:
    """The log of the chance of k or more independent events, or of all if k is None."""
    return np.asarray(sum(log_chances)) if k is None else _core.log_at_least([*log_chances], k)


def log_power(log_base: Any, power: Any) -> FloatArray:
    """`log(base**power)`, in which `0**0` is 1."""
    return np.where(power == 0, 0.0, power * log_base)


def quietly() -> np.errstate:
    """Infinite logs are ordinary values here, and a discarded branch may be nan."""
    return np.errstate(all="ignore")
