"""The result type."""

import math
from typing import Any

import numpy as np

from fartail import _core
from fartail._arguments import real_number
from fartail._value import Value, frozen, public


@public("fartail")
class Estimate(Value):
    """A result with its error bar.

    With an array of strikes or thresholds, every field but `seed` and `method` is an array of that
    shape, or a pandas object with its labels.

    Attributes
    ----------
    value, log_value
        The result, and the log of its magnitude. `log_value` stays right where `value` underflows.
    stderr, rel_error
        One standard error, and its ratio to the magnitude of `value`. A deterministic route gives
        its error bound, an asymptotic formula nan, and a run without a single hit inf.
    n, seed, method
        The samples used, the seed that repeats the run, and the route taken. Where the entries of
        an array took different routes, their names are joined by "+".
    variance_ratio
        Crude Monte Carlo's variance over this estimator's at equal `n`, or nan.
    converged
        False when `rtol` was not reached or the error bar cannot be trusted.
    df
        The degrees of freedom of `stderr`; inf where `ci` is a normal interval.
    """

    value: Any
    log_value: Any
    stderr: Any
    rel_error: Any
    n: Any
    seed: int
    method: str
    variance_ratio: Any
    converged: Any
    df: Any

    def __init__(
        self,
        value: Any,
        log_value: Any,
        stderr: Any,
        rel_error: Any,
        n: Any,
        seed: int,
        method: str,
        variance_ratio: Any,
        converged: Any,
        df: Any = math.inf,
    ) -> None:
        self._keep(
            value=frozen(value, float),
            log_value=frozen(log_value, float),
            stderr=frozen(stderr, float),
            rel_error=frozen(rel_error, float),
            n=frozen(n, int),
            seed=seed,
            method=method,
            variance_ratio=frozen(variance_ratio, float),
            converged=frozen(converged, bool),
            df=frozen(df, float),
        )

    def ci(self, level: float = 0.95) -> tuple[Any, Any]:
        """The confidence interval `(low, high)` at a `level` in (0, 1)."""
        half_width = self.stderr * _core.critical_value(real_number("level", level), self.df)
        return self.value - half_width, self.value + half_width

    def __float__(self) -> float:
        if np.size(self.value) != 1:
            raise TypeError(f"an Estimate of shape {np.shape(self.value)} is not one number")
        return float(np.asarray(self.value).item())

    def __repr__(self) -> str:
        fields = (np.asarray(it) for it in (self.value, self.log_value, self.rel_error))
        value, log_value, rel_error = (it.ravel() for it in fields)
        positions = np.arange(value.size).reshape(np.shape(self.value))
        shown = np.array2string(
            positions,
            separator=", ",
            threshold=50,
            prefix="Estimate(",
            formatter={"int": lambda i: _with_error(value[i], log_value[i], rel_error[i])},
        )
        doubt = "" if np.all(self.converged) else ", converged=False"
        samples = int(np.max(np.asarray(self.n), initial=0))
        return f"Estimate({shown}, method={self.method!r}, n={samples}{doubt})"


def _with_error(value: float, log_value: float, rel_error: float) -> str:
    """The value to the digits that its error supports, from the logs where it underflows."""
    digits = 6
    if 0 < rel_error < math.inf:
        digits = min(max(2 - math.floor(math.log10(rel_error)), 2), 16)
    if math.isfinite(log_value) and not 1e-300 < abs(value) < math.inf:
        exponent = math.floor(log_value / math.log(10))
        mantissa = math.copysign(10 ** (log_value / math.log(10) - exponent), value)
        return f"{_with_error(mantissa, 0.0, rel_error).join('()')}e{exponent}"
    if math.isnan(rel_error):
        return f"{value:.{digits}g}"
    error = rel_error if math.isinf(rel_error) else abs(value) * rel_error
    return f"{value:.{digits}g} +- {error:.2g}"
