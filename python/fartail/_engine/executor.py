"""Sends ranges of blocks to an executor. Only arguments go out, and only tallies come back."""

import importlib
import itertools
import pickle
import time
from collections.abc import Callable
from functools import cached_property
from typing import Any, Protocol, TypeAlias

import numpy as np

from fartail import _core
from fartail._common.arguments import FloatArray

#: Builds the same problem in any process. It must be picklable.
ProblemFactory: TypeAlias = Callable[[], _core.Problem]

# The time of one path step, the unit in which samplers give their cost.
_SECONDS_A_STEP = 5e-9
# A task must pay for its scheduling, and several times over for rebuilding its problem.
_LEAST_TASK_SECONDS = 0.1
_WORK_OVER_SETUP = 10
_MOST_TASKS = 256
# Dask's scheduler is slowed by a message of over 10 MB, and warns of it.
_MOST_MESSAGE_BYTES = 8 * 10**6


class Executor(Protocol):
    """A `concurrent.futures.Executor`, a Dask `Client`, or anything that submits like them."""

    def submit(self, function: Callable[..., Any], /, *args: Any) -> Any: ...


def require_executor(executor: Executor) -> Executor:
    if not callable(getattr(executor, "submit", None)):
        raise TypeError(
            f"executor must be a concurrent.futures.Executor or a Dask Client, got {executor!r}"
        )
    return executor


class RemoteDraw:
    """Draws the blocks that the engine asks for, in tasks on an executor.

    The time that passes between its calls is set-up, which each task will repeat. It decides only
    how the blocks are shared out, so the result does not depend on it.
    """

    def __init__(self, executor: Executor, make_problem: ProblemFactory, threads: int) -> None:
        self._executor, self._make_problem, self._threads = executor, make_problem, threads
        # Dask would otherwise hash each task's arguments, and share tasks between equal calls.
        self._is_dask = any(it.__module__ == "distributed.client" for it in type(executor).__mro__)
        self._options = {"pure": False} if self._is_dask else {}
        self._idle_since, self._setup = time.perf_counter(), 0.0

    def __call__(
        self, job: int, seed: int, first: int, last: int, total: int, cost: float
    ) -> FloatArray:
        self._setup = max(self._setup, time.perf_counter() - self._idle_since)
        least = max(_LEAST_TASK_SECONDS, _WORK_OVER_SETUP * self._setup)
        tasks = max(1, min(int(cost * _SECONDS_A_STEP / least), last - first, _MOST_TASKS))
        edges = [first + (last - first) * task // tasks for task in range(tasks + 1)]
        futures = []
        try:
            for start, stop in itertools.pairwise(edges):
                task = (self._sent_factory, job, seed, start, stop, total, self._threads)
                futures.append(self._executor.submit(_draw_blocks, *task, **self._options))
            return np.concatenate([future.result() for future in futures])
        except BaseException:
            for future in futures:
                future.cancel()
            raise
        finally:
            self._idle_since = time.perf_counter()

    @cached_property
    def _sent_factory(self) -> Any:
        """Large arguments go to Dask once. Unlike scattered data, futures outlive a worker."""
        if not self._is_dask:
            return self._make_problem
        data = importlib.import_module("cloudpickle").dumps(self._make_problem)
        if len(data) <= _MOST_MESSAGE_BYTES:
            return self._make_problem
        pieces = [
            self._executor.submit(bytes, data[start : start + _MOST_MESSAGE_BYTES], **self._options)
            for start in range(0, len(data), _MOST_MESSAGE_BYTES)
        ]
        return self._executor.submit(_unpickled, *pieces, **self._options)


def _unpickled(*pieces: bytes) -> Any:
    return pickle.loads(b"".join(pieces))


def _draw_blocks(make_problem: ProblemFactory, *task: Any) -> FloatArray:
    return make_problem().draw_blocks(*task)
