"""Runs a problem of the core under the keywords that every estimate shares."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fartail._arguments import Seed, real_number, seed_number, thread_count, whole_number
from fartail._errors import warn_inaccurate
from fartail._estimate import Estimate
from fartail._executor import Executor, ProblemFactory, RemoteDraw
from fartail._labels import with_axes


@dataclass
class Solution:
    """The results of a problem, field by field."""

    seed: int
    methods: list[str]
    warnings: list[str]
    fields: dict[str, NDArray[Any]]

    @property
    def size(self) -> int:
        return len(self.methods)

    def estimate(self, positions: NDArray[np.intp], axes: list[Any] | None) -> Estimate:
        """The results at `positions`, in that shape."""
        method = "+".join(dict.fromkeys(map(self.methods.__getitem__, positions.flat))) or "exact"
        fields = {name: with_axes(it[positions], axes) for name, it in self.fields.items()}
        return Estimate(seed=self.seed, method=method, **fields)

    def warn_if_doubtful(self, positions: NDArray[np.intp]) -> None:
        """`positions` lists every result in order; its shape words the warning."""
        doubtful = [position for position, reason in enumerate(self.warnings) if reason]
        if not doubtful:
            return
        message = self.warnings[doubtful[0]]
        if positions.ndim > 0:
            index = [int(i) for i in np.unravel_index(doubtful[0], positions.shape)]
            message = f"{len(doubtful)} of {self.size} results are doubtful; at {index}, {message}"
        warn_inaccurate(message)


def solve(
    make_problem: ProblemFactory,
    *,
    n: int | None,
    rtol: float | None,
    seed: Seed,
    threads: int | None,
    executor: Executor | None,
    progress: bool,
) -> Solution:
    samples = None if n is None else whole_number("n", n, 1)
    tolerance = None if rtol is None else real_number("rtol", rtol)
    cores = thread_count(threads)
    remote = None if executor is None else RemoteDraw(executor, make_problem, cores or 1)
    problem = make_problem()
    seed = seed_number(seed)
    with _progress_bar() if progress else contextlib.nullcontext() as report:
        columns = problem.solve(samples, tolerance, seed, cores, report, remote)
    return Solution(seed, columns.pop("method"), columns.pop("warning"), columns)


def estimate(
    make_problem: ProblemFactory, shape: tuple[int, ...], axes: list[Any] | None, **keywords: Any
) -> Estimate:
    """Solve a problem whose results fill `shape`, and warn about the doubtful ones."""
    solution = solve(make_problem, **keywords)
    positions = np.arange(solution.size).reshape(shape)
    solution.warn_if_doubtful(positions)
    return solution.estimate(positions, axes)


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
