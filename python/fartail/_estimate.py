"""The result type."""

import math
from typing import Any

import numpy as np

from fartail import _core
from fartail._arguments import real_number
from fartail._display import as_html, as_text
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

    Examples
    --------
    >>> found = ft.gaussian.probability(1.0, lower=40)
    >>> found.value, round(found.log_value, 6), found.converged
    (0.0, -804.608442, True)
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
        return as_text(self)

    def _repr_html_(self) -> str:
        return as_html(self)
