"""How an Estimate prints, at a prompt and in a notebook."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from fartail._labels import axes_of

if TYPE_CHECKING:
    from fartail._estimate import Estimate

_MOST_ROWS = 60


def as_text(estimate: "Estimate") -> str:
    positions = np.arange(np.size(estimate.value)).reshape(np.shape(estimate.value))
    shown = np.array2string(
        positions,
        separator=", ",
        threshold=50,
        prefix="Estimate(",
        formatter={"int": _entries(estimate)},
    )
    doubt = "" if np.all(estimate.converged) else ", converged=False"
    samples = int(np.max(np.asarray(estimate.n), initial=0))
    return f"Estimate({shown}, method={estimate.method!r}, n={samples}{doubt})"


def as_html(estimate: "Estimate") -> str:
    """A table with a row for each entry."""
    from html import escape

    shape, size, entry = np.shape(estimate.value), np.size(estimate.value), _entries(estimate)
    axes = axes_of(estimate.value) or [range(length) for length in shape]
    samples, ratios, sound = map(
        np.ravel, (estimate.n, estimate.variance_ratio, estimate.converged)
    )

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
    caption = f"<caption>method {escape(estimate.method)}, seed {estimate.seed}</caption>"
    return f"<table>{caption}{''.join(rows)}</table>"


def _entries(estimate: "Estimate") -> Callable[..., str]:
    value, log_value, error = map(
        np.ravel, (estimate.value, estimate.log_value, estimate.rel_error)
    )
    return lambda i: _with_error(value.item(i), log_value.item(i), error.item(i))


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
