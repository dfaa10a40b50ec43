"""Sends ranges of blocks to an executor. Only arguments go out, and only tallies come back."""

import itertools
from collections.abc import Callable
from typing import Any, Protocol, TypeAlias

import numpy as np

from fartail import _core
from fartail._arguments import FloatArray

#: Builds the same problem in any process. It must be picklable.
ProblemFactory: TypeAlias = Callable[[], _core.Problem]

# In path steps: about 50 ms, which pays for scheduling a task and rebuilding its problem.
_LEAST_TASK_COST = 1e7
_MOST_TASKS = 256


class Executor(Protocol):
    """A `concurrent.futures.Executor`, or anything that submits like one."""

    def submit(self, function: Callable[..., Any], /, *args: Any) -> Any: ...


def require_executor(executor: Executor) -> Executor:
    if not callable(getattr(executor, "submit", None)):
        raise TypeError(
            f"executor must be a concurrent.futures.Executor or a Dask Client, got {executor!r}"
        )
    return executor


class RemoteDraw:
    """Draws the blocks that the engine asks for, in tasks on an executor."""

    def __init__(self, executor: Executor, make_problem: ProblemFactory, threads: int) -> None:
        self._executor = executor
        self._make_problem = make_problem
        self._threads = threads

    def __call__(
        self, job: int, seed: int, first: int, last: int, total: int, cost: float
    ) -> FloatArray:
        tasks = max(1, min(int(cost / _LEAST_TASK_COST), last - first, _MOST_TASKS))
        edges = [first + (last - first) * task // tasks for task in range(tasks + 1)]
        futures = []
        try:
            for start, stop in itertools.pairwise(edges):
                task = (job, seed, start, stop, total, self._threads)
                futures.append(self._executor.submit(_draw_blocks, self._make_problem, *task))
            return np.concatenate([future.result() for future in futures])
        except BaseException:
            for future in futures:
                future.cancel()
            raise


def _draw_blocks(make_problem: ProblemFactory, *task: int) -> FloatArray:
    return make_problem().draw_blocks(*task)
