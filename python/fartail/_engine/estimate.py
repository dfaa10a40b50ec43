"""The result type."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from fartail import _core
from fartail._common.arguments import real_number
from fartail._common.labels import axes_of
from fartail._common.value import frozen, public
from fartail._engine.as_number import AsNumber

_MOST_ROWS = 60


@public("fartail")
class Estimate(AsNumber):
    """A result with its error bar.

    With an array of strikes or thresholds, every field but `seed` and `method` is an array of that
    shape, or a pandas object with its labels.

    It formats, rounds, compares and converts as its `value`. Adding or multiplying by a constant
    gives an Estimate; other arithmetic gives a plain number.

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

    @classmethod
    def _without_samples(
        cls, seed: int, value: float, log_value: float, stderr: float, rel_error: float, method: str
    ) -> "Estimate":
        """One converged number. It skips the constructor's copies, which take microseconds."""
        fields = _UNSAMPLED.copy()
        fields["value"], fields["log_value"], fields["seed"] = value, log_value, seed
        fields["stderr"], fields["rel_error"], fields["method"] = stderr, rel_error, method
        estimate = object.__new__(cls)
        estimate.__dict__.update(fields, _arguments=fields)
        return estimate

    def ci(self, level: float = 0.95) -> tuple[Any, Any]:
        """The confidence interval `(low, high)` at a `level` in (0, 1)."""
        half_width = self.stderr * _core.critical_value(real_number("level", level), self.df)
        return self.value - half_width, self.value + half_width

    def _identity(self) -> tuple[Any, ...]:
        """Without samples the seed has no bearing."""
        fields = dict(zip(self._arguments, super()._identity(), strict=True))
        if not np.any(self.n):
            del fields["seed"]
        return tuple(fields.values())

    def __repr__(self) -> str:
        positions = np.arange(np.size(self.value)).reshape(np.shape(self.value))
        shown = np.array2string(
            positions,
            separator=", ",
            threshold=50,
            prefix="Estimate(",
            formatter={"int": self._entries()},
        )
        doubt = "" if np.all(self.converged) else ", converged=False"
        samples = int(np.max(np.asarray(self.n), initial=0))
        return f"Estimate({shown}, method={self.method!r}, n={samples}{doubt})"

    def _repr_html_(self) -> str:
        """A table with a row for each entry."""
        from html import escape

        shape, size, entry = np.shape(self.value), np.size(self.value), self._entries()
        axes = axes_of(self.value) or [range(length) for length in shape]
        samples, ratios, sound = map(np.ravel, (self.n, self.variance_ratio, self.converged))

        def row(tag: str, label: str, *cells: str) -> str:
            shown = (label, *cells) if shape else cells
            return "<tr>" + "".join(f"<{tag}>{escape(it)}</{tag}>" for it in shown) + "</tr>"

        rows = [row("th", "", "estimate", "samples", "variance ratio", "converged")]
        for i in range(min(size, _MOST_ROWS)):
            places = zip(axes, np.unravel_index(i, shape), strict=True)
            label = ", ".join(str(axis[place]) for axis, place in places)
            ratio = "" if math.isnan(ratios[i]) else f"{ratios[i]:.3g}"
            verdict = "yes" if sound[i] else "NO"
            rows.append(
                row("td", label, entry(i).replace("+-", "±"), f"{samples[i]:,}", ratio, verdict)
            )
        if size > _MOST_ROWS:
            rows.append(row("td", "…", f"{size - _MOST_ROWS:,} more"))
        caption = f"<caption>method {escape(self.method)}, seed {self.seed}</caption>"
        return f"<table>{caption}{''.join(rows)}</table>"

    def _entries(self) -> Callable[..., str]:
        value, log_value, error = map(np.ravel, (self.value, self.log_value, self.rel_error))
        return lambda i: _with_error(value.item(i), log_value.item(i), error.item(i))


# The constructor's fields in its order, as they stand where nothing was sampled.
_UNSAMPLED = Estimate(
    0.0, 0.0, 0.0, 0.0, n=0, seed=0, method="", variance_ratio=math.nan, converged=True
)._arguments


def _with_error(value: float, log_value: float, rel_error: float) -> str:
    """The value to the digits that its error supports, from the logs where it underflows."""
    digits = 6
    if 0 < rel_error < math.inf:
        digits = min(max(2 - math.floor(math.log10(rel_error)), 2), 16)
    if math.isfinite(log_value) and not 1e-300 < abs(value) < math.inf:
        exponent = math.floor(log_value / math.log(10))
        mantissa = math.copysign(10 ** (log_value / math.log(10) - exponent), value)
        return f"{_with_error(mantissa, 0.0, rel_error).join('()')}e{exponent}"
    if math.isnan(rel_error) or (math.isinf(value) and rel_error == 0):
        return f"{value:.{digits}g}"
    error = rel_error if math.isinf(rel_error) else abs(value) * rel_error
    return f"{value:.{digits}g} +- {error:.2g}"
