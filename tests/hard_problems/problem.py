"""What a family draws, and how a result is judged."""

import math
import warnings
import zlib
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import fartail as ft

MOST_STANDARD_ERRORS = 5.0


class Problem(NamedTuple):
    #: Every input, so that a failure can be repeated.
    description: str
    #: Gives an Estimate, or a list of (coefficient, Estimate) for a relation among several.
    run: Callable
    #: The true value. With `high`, the least that it can be.
    low: float
    high: float | None = None
    #: A bound on the reference's own error.
    error: float = 0.0


class Outcome(NamedTuple):
    description: str
    route: str
    flagged: bool
    #: The distance from the truth, where 1 is five standard errors or the stated bound.
    miss: float


def choose(rng, *options):
    return options[rng.integers(len(options))]


def log_uniform(rng, low, high, size=None):
    return np.exp(rng.uniform(math.log(low), math.log(high), size))


def entry(estimate, i):
    arrays = ("value", "log_value", "stderr", "rel_error", "n", "variance_ratio", "converged", "df")
    fields = {name: getattr(estimate, name)[i] for name in arrays}
    return ft.Estimate(seed=estimate.seed, method=estimate.method, **fields)


def judge(name, family, index):
    """Draws problem `index` of a family, which is a function of a Generator, and runs it."""
    problem = family(np.random.default_rng([zlib.crc32(name.encode()), index]))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ft.AccuracyWarning)
        found = problem.run()
    terms = [(1.0, found)] if isinstance(found, ft.Estimate) else found
    value = sum(c * np.asarray(it.value) for c, it in terms)
    # Runs that share a seed may err together, so their errors add.
    allowed = problem.error + sum(
        abs(c) * np.asarray(it.stderr) * np.where(np.asarray(it.n) > 0, MOST_STANDARD_ERRORS, 1.0)
        for c, it in terms
    )
    low = np.asarray(problem.low)
    high = low if problem.high is None else problem.high
    with np.errstate(all="ignore"):
        outside = np.where(
            (low <= value) & (value <= high), 0.0, np.fmax(low - value, value - high)
        )
        miss = np.where(outside == 0, 0.0, np.nan_to_num(outside / allowed, nan=np.inf))
    return Outcome(
        f"{name} {index}: {problem.description} gave {found!r}, for {problem.low!r}",
        "+".join(dict.fromkeys(it.method for _, it in terms)),
        not all(np.all(it.converged) for _, it in terms),
        float(np.max(miss)),
    )
