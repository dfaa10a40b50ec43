"""Sends one call's tasks to an executor. Only arguments go out, and only results come back."""

import contextlib
import contextvars
import importlib
import itertools
import math
import os
import pickle
import queue
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, Protocol, TypeAlias, TypeVar

import numpy as np

from fartail import _core
from fartail._common.arguments import FloatArray
from fartail._engine import worker

#: Builds the same problem in any process. It must be picklable.
ProblemFactory: TypeAlias = Callable[[], _core.Problem]
_Result = TypeVar("_Result")

# A task of blocks must pay for its scheduling. It must also end soon after Ctrl-C, and lose little
# if its worker dies.
_LEAST_TASK_SECONDS, _MOST_TASK_SECONDS = 0.025, 2.0
# Enough to even out unequal workers.
_TASKS_A_WORKER = 8
# A task of whole parts takes a share of what is left for each worker, so that the last to end keep
# the others waiting little (Hummel, Schonberg and Flynn 1992). It has between the next two shares
# of a worker's whole, and at least so many path steps, a quarter of a millisecond.
_SHARE_OF_REST, _LEAST_SHARE, _MOST_SHARE = 1 / 3, 1 / 64, 1 / 8
_LEAST_TASK_COST = 5e4
# One task runs and one waits. More would all find a new worker without the problem.
_WAITING_A_WORKER = 2
# For an executor that does not tell.
_SUPPOSED_WORKERS = 32
# Dask's scheduler is slowed by a message of over 10 MB, and warns of it.
_MOST_MESSAGE_BYTES = 8 * 10**6
# On Windows, Ctrl-C does not end a wait.
_WAIT_SECONDS = 0.1


class Executor(Protocol):
    """A `concurrent.futures.Executor`, a Dask `Client`, or anything that submits like them."""

    def submit(self, function: Callable[..., Any], /, *args: Any) -> Any: ...


class Pool:
    """An executor, for the length of one call."""

    def __init__(self, executor: Executor) -> None:
        if not callable(getattr(executor, "submit", None)):
            raise TypeError(
                f"executor must be a concurrent.futures.Executor or a Dask Client, got {executor!r}"
            )
        self._executor: Any = executor
        self.is_dask = any(it.__module__ == "distributed.client" for it in type(executor).__mro__)
        self._abandoned = threading.Event()

    def workers(self) -> int | None:
        if self.is_dask:
            return sum(self._executor.nthreads().values()) or None
        count = getattr(self._executor, "_max_workers", None)
        return count if isinstance(count, int) else None

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        # Dask would otherwise hash each task's arguments, and share tasks between equal calls.
        options = {"pure": False} if self.is_dask else {}
        return self._executor.submit(function, *arguments, **options)

    def pickled(self, value: Any) -> bytes:
        data: bytes = importlib.import_module("cloudpickle" if self.is_dask else "pickle").dumps(
            value
        )
        return data

    def next_from(self, ended: "queue.SimpleQueue[_Result]") -> _Result:
        while not self._abandoned.is_set():
            with contextlib.suppress(queue.Empty):
                return ended.get(timeout=_WAIT_SECONDS)
        raise RuntimeError("the call was abandoned")

    def side_by_side(
        self, function: Callable[[int], _Result], items: list[int], threads: int
    ) -> list[_Result]:
        """`function` of each item, on threads that mostly wait for this pool's tasks."""
        if len(items) <= 1:
            return list(map(function, items))
        left = iter(items)
        ended: queue.SimpleQueue[tuple[int, Any]] = queue.SimpleQueue()

        def work() -> None:
            for item in left:
                try:
                    ended.put((item, function(item)))
                except BaseException as error:
                    ended.put((item, error))
                if self._abandoned.is_set():
                    return

        found = {}
        try:
            for _ in items[:threads]:
                context = contextvars.copy_context()
                threading.Thread(target=context.run, args=(work,), daemon=True).start()
            for _ in items:
                item, found[item] = self.next_from(ended)
                if isinstance(found[item], BaseException):
                    raise found[item]
        except BaseException:
            self._abandoned.set()
            raise
        return [found[it] for it in items]


class Tasks:
    """Runs tasks on one problem. Only the first to reach each worker carries its factory."""

    def __init__(self, pool: Pool, make: Callable[[], Any], problem: Any) -> None:
        self.pool, self._make, self._problem = pool, make, problem
        self._token = os.urandom(16).hex()
        known = pool.workers()
        self.workers = known or _SUPPOSED_WORKERS
        self._carriers = iter(range(known or 1))
        self._sent: Any = None
        self._lock = threading.Lock()

    @contextlib.contextmanager
    def opened(self) -> Iterator["Tasks"]:
        worker.own_calls[self._token] = worker.Built(lambda: self._problem)
        try:
            with _outside_dask_slot():
                yield self
        finally:
            del worker.own_calls[self._token]

    def run(
        self,
        action: Callable[..., _Result],
        arguments: Sequence[tuple[Any, ...]],
        on_result: Callable[[_Result], None] = lambda _: None,
    ) -> list[_Result]:
        """`action(built, *each)` for each of the arguments, in their order."""
        results: dict[int, _Result] = {}
        running: dict[int, Any] = {}
        ended: queue.SimpleQueue[int] = queue.SimpleQueue()

        def submit(index: int, carries: bool) -> None:
            make = self._sent_factory() if carries else None
            task = worker.own_version(), self._token, make, action, *arguments[index]
            future = running[index] = self.pool.submit(worker.run_task, *task)
            if hasattr(future, "add_done_callback"):
                future.add_done_callback(lambda _: ended.put(index))
            else:
                ended.put(index)

        unsent = iter(range(len(arguments)))
        try:
            while len(results) < len(arguments):
                for index in itertools.islice(
                    unsent, _WAITING_A_WORKER * self.workers - len(running)
                ):
                    submit(index, next(self._carriers, None) is not None)
                index = self.pool.next_from(ended)
                if (result := running[index].result()) is None:
                    submit(index, True)
                    continue
                del running[index]
                results[index] = result
                on_result(result)
        except BaseException:
            for future in running.values():
                future.cancel()
            raise
        return [results[index] for index in range(len(arguments))]

    def _sent_factory(self) -> Any:
        """Large arguments go to Dask in pieces. Unlike scattered data, futures outlive a worker."""
        with self._lock:
            if self._sent is None:
                self._sent = self._in_pieces() if self.pool.is_dask else self._make
        return self._sent

    def _in_pieces(self) -> Any:
        data = self.pool.pickled(self._make)
        if len(data) <= _MOST_MESSAGE_BYTES:
            return partial(_made_from, data)
        pieces = [
            self.pool.submit(bytes, data[start : start + _MOST_MESSAGE_BYTES])
            for start in range(0, len(data), _MOST_MESSAGE_BYTES)
        ]
        return self.pool.submit(_factory_of, *pieces)


def _made_from(data: bytes) -> Any:
    return pickle.loads(data)()


def _factory_of(*pieces: bytes) -> Callable[[], Any]:
    return partial(_made_from, b"".join(pieces))


@contextlib.contextmanager
def _outside_dask_slot() -> Iterator[None]:
    """A Dask task gives up its slot while it waits, or such tasks could fill every worker."""
    slot = getattr(sys.modules.get("distributed.threadpoolexecutor"), "thread_state", None)
    task = getattr(sys.modules.get("distributed.worker"), "thread_state", None)
    if not (getattr(slot, "proceed", False) and hasattr(task, "execution_state")):
        yield
        return
    distributed = sys.modules["distributed"]
    distributed.secede()
    try:
        yield
    finally:
        distributed.rejoin()


def shares_of(parts: int, workers: int, least_cost: float) -> list[list[int]]:
    """The parts of each task. Neighbours tend to cost alike, so they are shuffled."""
    left, each = np.random.default_rng(0).permutation(parts), parts / workers
    least = min(max(_LEAST_SHARE * each, parts * _LEAST_TASK_COST / max(least_cost, 1)), each)
    shares = []
    while left.size:
        size = math.ceil(max(min(_SHARE_OF_REST * left.size / workers, _MOST_SHARE * each), least))
        shares.append(sorted(left[:size].tolist()))
        left = left[size:]
    return shares


class RemoteDraw:
    """Draws the blocks that the engine asks for, in tasks."""

    def __init__(self, tasks: Tasks, threads: int) -> None:
        self._tasks, self._threads = tasks, threads

    def __call__(
        self, job: tuple[Any, ...], seed: int, first: int, last: int, total: int, seconds: float
    ) -> FloatArray:
        workers = self._tasks.workers
        wanted = max(_TASKS_A_WORKER * workers, seconds / _MOST_TASK_SECONDS)
        count = math.floor(min(wanted, seconds / _LEAST_TASK_SECONDS, last - first))
        count = max(count - count % workers if count > workers else count, 1)
        edges = [first + (last - first) * task // count for task in range(count + 1)]
        ranges = [(job, seed, *it, total, self._threads) for it in itertools.pairwise(edges)]
        return np.concatenate(self._tasks.run(worker.draw_blocks, ranges))
