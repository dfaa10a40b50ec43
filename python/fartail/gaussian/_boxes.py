"""The probability of a box, and draws from inside it."""

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fartail import _core
from fartail._common.arguments import (
    FloatArray,
    Seed,
    real_number,
    seed_number,
    string,
    thread_count,
    whole_number,
)
from fartail._common.coordinates import Coordinates
from fartail._common.factor_covariance import FactorCovariance
from fartail._common.labels import aligned, first_labels, is_labelled, with_axes
from fartail._engine.estimate import Estimate
from fartail._engine.executor import Executor, ProblemFactory
from fartail._engine.run import Run
from fartail._engine.solution import Solution

# The memory that one result takes, in the core and in Python.
_DOUBLES_A_RESULT = 60
# With more boxes than this, the results of ordinary ones are quicker kept in arrays.
_FEW_BOXES = 100


def probability(
    cov: ArrayLike,
    lower: ArrayLike = -math.inf,
    upper: ArrayLike = math.inf,
    mean: ArrayLike = 0.0,
    df: float | None = None,
    *,
    method: str = "auto",
    n: int | None = None,
    rtol: float | None = None,
    seed: Seed = None,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: bool = False,
) -> Estimate:
    """`P(lower < Z < upper)` for `Z ~ N(mean, cov)`, with relative accuracy at any depth.

    Parameters
    ----------
    cov
        Positive semidefinite, and possibly singular. A stack of shape (..., d, d) broadcasts with
        the bounds. A FactorCovariance may have far more rows than a matrix.
    lower, upper, mean
        A number serves every coordinate. Arrays of shape (..., d) give results of shape (...).
    df
        Makes Z a Student vector, `mean + N(0, cov) / sqrt(chi2(df) / df)`.
    method
        "auto" is quadrature in up to three dimensions, and minimax tilting on quasi-random points
        above. "plain" is crude Monte Carlo. "asymptotic" and "log-asymptotic" are limit formulas,
        for the Gaussian law only.
    n, rtol, seed, threads, executor, progress
        As in `fartail.price`.

    Examples
    --------
    >>> tail = ft.gaussian.probability([[1, 0.5], [0.5, 1]], lower=[40, 35])
    >>> round(tail.log_value, 8)
    -958.09464533
    """
    given = {"lower": lower, "upper": upper, "mean": mean}
    coordinates = Coordinates(cov, lower, upper, mean, may_be_stack=True)
    frames = {name: it for name, it in given.items() if is_labelled(it) and np.ndim(it) == 2}
    row_labels = first_labels(*frames.values())
    given |= {name: aligned(name, it, row_labels, axes=[0]) for name, it in frames.items()}
    arrays = [coordinates.values(name, it, batch=True) for name, it in given.items()]
    matrix = coordinates.factored or coordinates.cov
    shapes = [array.shape[:-1] for array in arrays] + [matrix.shape[:-2]]
    try:
        shape = np.broadcast_shapes(*shapes) if any(shapes) else ()
    except ValueError:
        message = f"lower, upper, mean and cov hold batches of unlike shapes {shapes}"
        raise ValueError(message) from None
    problem = box_problem(matrix, arrays, shape, _degrees(df), string("method", method))
    run = Run(n=n, rtol=rtol, seed=seed, threads=threads, executor=executor, progress=progress)
    axes = [row_labels] if frames and shape == (len(row_labels),) else None
    are_small = method == "auto" and coordinates.size in (2, 3)
    if are_small and run.is_local and math.prod(shape) > _FEW_BOXES:
        return _many_small_boxes(run, problem, thread_count(threads), shape, axes)
    return run.solve(problem).shaped(shape, axes)


def _many_small_boxes(
    run: Run, problem: ProblemFactory, threads: int, shape: tuple[int, ...], axes: list[Any] | None
) -> Estimate:
    """The same result. Only the boxes that are not ordinary pass through the engine."""
    numbers, left, others = _core.ordinary_boxes(problem(), run.goal, threads)
    rest = run.solve(problem, others)
    numbers[left] = 0
    value, log_value, rel_error = numbers.T
    fields = {"value": value, "log_value": log_value, "rel_error": rel_error}
    fields |= {"stderr": value * rel_error, "converged": np.ones(len(value), dtype=bool)}
    for name, field in fields.items():
        field[left] = rest.fields[name]
    if any(rest.warnings):
        reasons = np.full(len(value), "", dtype=object)
        reasons[left] = rest.warnings
        whole = Solution(run.seed, [""] * len(value), reasons.tolist(), {})
        whole.warn_if_doubtful(np.arange(len(value)).reshape(shape))
    if len(left) < len(value):  # methods are named in the order of their first use
        rest.methods.insert(np.count_nonzero(left == np.arange(len(left))), "quadrature")
    for name, constant in {"n": 0, "variance_ratio": math.nan, "df": math.inf}.items():
        fields[name] = np.broadcast_to(constant, len(value))
    shaped = {name: with_axes(it.reshape(shape), axes) for name, it in fields.items()}
    return Estimate(seed=run.seed, method="+".join(dict.fromkeys(rest.methods)), **shaped)


def truncated_rvs(
    cov: ArrayLike,
    lower: ArrayLike = -math.inf,
    upper: ArrayLike = math.inf,
    mean: ArrayLike = 0.0,
    size: int = 1,
    seed: Seed = None,
    df: float | None = None,
) -> Any:
    """Exact, independent draws of Z given `lower < Z < upper`, of shape (size, d).

    The arguments are those of `probability`; labelled ones give a DataFrame. Raises ValueError if
    the box has probability 0, or if so few proposals are accepted that it would take minutes.

    Examples
    --------
    >>> draws = ft.gaussian.truncated_rvs([[1, 0.5], [0.5, 1]], lower=30, size=1000, seed=1)
    >>> draws.shape, bool(draws.min() >= 30)
    ((1000, 2), True)
    """
    coordinates = Coordinates(cov, lower, upper, mean)
    draws = _core.truncated_rvs(
        coordinates.cov,
        coordinates.values("lower", lower),
        coordinates.values("upper", upper),
        coordinates.values("mean", mean),
        _degrees(df),
        whole_number("size", size, 0, 2**63),
        seed_number(seed),
    )
    return with_axes(draws, None if coordinates.labels is None else [None, coordinates.labels])


def _degrees(df: float | None) -> float | None:
    return None if df is None else real_number("df", df)


def box_problem(
    cov: FloatArray | FactorCovariance,
    arrays: list[Any],
    shape: tuple[int, ...],
    df: float | None,
    method: str,
) -> ProblemFactory:
    """`arrays` are lower, upper and mean. They and `cov` are broadcast to a batch of `shape`."""
    d, owners = cov.shape[-1], []
    _core.require_memory("the batch", math.prod(shape) * (6.0 * d + _DOUBLES_A_RESULT))

    def rows_of(array: Any) -> FloatArray:
        """One row if all are alike, and the batch is not empty."""
        is_shared = np.ndim(array) <= 1 and 0 not in shape
        rows = np.empty((d,) if is_shared else (*shape, d))
        rows[...] = array
        return rows.reshape(-1, d)

    lower, upper, mean = map(rows_of, arrays)
    if isinstance(cov, FactorCovariance):
        return partial(_factor_box_problem, cov, lower, upper, mean, df, method)
    if cov.ndim > 2:
        indices = np.arange(cov.size // d**2).reshape(cov.shape[:-2])
        owners = np.broadcast_to(indices, shape).ravel().tolist()
    return partial(_core.box_problem, cov, lower, upper, mean, df, method, owners)


def _factor_box_problem(cov: FactorCovariance, *arguments: Any) -> _core.Problem:
    return cov._native.box_problem(*arguments)
