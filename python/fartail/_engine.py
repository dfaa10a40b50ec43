"""Runs a problem of the core under the keywords that every estimate shares."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from fartail._arguments import Seed, real_number, seed_number, thread_count, whole_number
from fartail._errors import warn_inaccurate
from fartail._estimate import Estimate
from fartail._executor import Executor, ProblemFactory, RemoteDraw
from fartail._labels import with_axes


def estimate(
    make_problem: ProblemFactory,
    shape: tuple[int, ...],
    axes: list[Any] | None,
    *,
    n: int | None,
    rtol: float | None,
    seed: Seed,
    threads: int | None,
    executor: Executor | None,
    progress: bool,
) -> Estimate:
    """Solve a problem whose results fill `shape`, and warn about the doubtful ones."""
    samples = None if n is None else whole_number("n", n, 1)
    tolerance = None if rtol is None else real_number("rtol", rtol)
    cores = thread_count(threads)
    remote = None if executor is None else RemoteDraw(executor, make_problem, cores or 1)
    problem = make_problem()
    seed = seed_number(seed)
    with _progress_bar() if progress else contextlib.nullcontext() as report:
        columns = problem.solve(samples, tolerance, seed, cores, report, remote)
    _warn_if_doubtful(columns.pop("warning"), shape)
    method = "+".join(dict.fromkeys(columns.pop("method"))) or "exact"
    fields = {name: with_axes(column.reshape(shape), axes) for name, column in columns.items()}
    return Estimate(seed=seed, method=method, **fields)


def _warn_if_doubtful(reasons: list[str], shape: tuple[int, ...]) -> None:
    doubtful = [position for position, reason in enumerate(reasons) if reason]
    if not doubtful:
        return
    message = reasons[doubtful[0]]
    if shape:
        index = [int(i) for i in np.unravel_index(doubtful[0], shape)]
        message = f"{len(doubtful)} of {len(reasons)} results are doubtful; at {index}, {message}"
    warn_inaccurate(message)


@contextlib.contextmanager
def _progress_bar() -> Iterator[Callable[[int, int], None]]:
    try:
        from tqdm.auto import tqdm
    except ImportError as error:
        raise ImportError("progress=True needs tqdm: pip install tqdm") from error

    with tqdm(unit=" samples", unit_scale=True) as bar:

        def report(done: int, planned: int) -> None:
            bar.total = planned
            bar.update(done - bar.n)

        yield report
