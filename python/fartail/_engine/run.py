"""Runs a problem of the core under the keywords that every estimate shares."""

import contextlib
import copy
import math
import pickle
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from fartail import _core
from fartail._common.arguments import Seed, real_number, seed_number, thread_count, whole_number
from fartail._engine.executor import Executor, Pool, ProblemFactory, RemoteDraw, Tasks, shares_of
from fartail._engine.solution import Solution
from fartail._engine.worker import Built

DEFAULT_RTOL = 1e-3
# A worker hands a part back if a round would take longer than the first number of seconds times the
# parts for each worker, or than the second. All workers then share its blocks.
_PATIENCE_A_PART, _MOST_PATIENCE = 0.1, 2.0
# A level that takes less is mostly Python, which threads would only slow.
_LEAST_THREADED_SECONDS = 2e-3

#: The one result of a level, by its index. It should be picklable.
Levels = Callable[[int, "Run"], Solution]
_Report = Callable[[int, int], None]


class _Declined(Exception):
    """A round would outlast the patience of the run."""


class Run:
    """The checked keywords of one call, with its seed fixed."""

    def __init__(
        self,
        *,
        n: int | None = None,
        rtol: float | None = None,
        seed: Seed = None,
        threads: int | None = None,
        executor: Executor | None = None,
        progress: bool = False,
        **unknown: Any,
    ) -> None:
        for name in unknown:
            raise TypeError(f"got an unexpected keyword argument {name!r}")
        self._n = None if n is None else whole_number("n", n, 1)
        self._rtol = None if rtol is None else real_number("rtol", rtol)
        if self._rtol is not None and not 0 < self._rtol < math.inf:
            raise ValueError(f"rtol must be positive and finite, got {rtol}")
        self._threads, self._progress = thread_count(threads), progress
        self._pool = None if executor is None else Pool(executor)
        self._patience = math.inf
        self.seed = seed_number(seed)
        #: The relative error that a route without samples should aim at.
        self.goal = self._rtol or DEFAULT_RTOL

    @property
    def is_local(self) -> bool:
        return self._pool is None

    @property
    def has_goal(self) -> bool:
        """Whether it samples until the goal is met, rather than a given number of times."""
        return self._n is None or self._rtol is not None

    def part(self, index: int, rtol: float) -> "Run":
        """For one of several independent estimates that make up a result."""
        part = self.aiming_at(rtol)
        part.seed = int(np.random.SeedSequence([self.seed, index]).generate_state(1, np.uint64)[0])
        return part

    def leaving_room_for(self, rel_error: float) -> "Run":
        """For an estimate that will get this independent error added, if the goal allows it."""
        fits = 0 < rel_error < 0.9 * self.goal
        return self.aiming_at(math.sqrt(self.goal**2 - rel_error**2)) if fits else self

    def aiming_at(self, rtol: float) -> "Run":
        run = copy.copy(self)
        if self.has_goal:
            run._rtol = run.goal = rtol
        return run

    def solve(self, make_problem: ProblemFactory, problem: _core.Problem | None = None) -> Solution:
        """`problem` is one that `make_problem` has already made."""
        problem = problem or make_problem()
        with _progress_bar() if self._progress else contextlib.nullcontext() as report:
            if self._pool is None:
                solution, declined = self._parts_of(problem, None, report)
                if declined:
                    raise _Declined
                return solution
            with Tasks(self._pool, make_problem, problem).opened() as tasks:

                def by_blocks(part: int, report: _Report | None = None) -> Solution:
                    remote = RemoteDraw(tasks, self._threads or 1)
                    return self._parts_of(problem, [part], report, remote)[0]

                firsts = problem.firsts().tolist()
                if len(firsts) == 2:
                    return by_blocks(0, report)
                return self._spread(tasks, firsts, problem.least_cost(), by_blocks, report)

    def each(self, levels: Levels, count: int) -> Solution:
        """Independent results, each of which has a set-up in Python and problems of its own."""
        if count <= 1:
            return self.joined([levels(index, self) for index in range(count)])
        quiet = copy.copy(self)
        quiet._progress = False
        if self._pool is None:
            return self.joined(self._on_threads(levels, count))
        try:
            data = self._pool.pickled(levels)
        except Exception:  # the problems that it makes may travel all the same
            data = b""
        with (
            _progress_bar() if self._progress else contextlib.nullcontext() as report,
            Tasks(self._pool, partial(_levels_from, data), levels).opened() as tasks,
        ):
            firsts = list(range(count + 1))
            return self._spread(tasks, firsts, math.inf, lambda it: levels(it, quiet), report)

    def _on_threads(self, levels: Levels, count: int) -> list[Solution]:
        start = time.perf_counter()
        found = {0: levels(0, self)}
        threads = _core.most_threads(self._threads)
        if self._progress or time.perf_counter() - start < _LEAST_THREADED_SECONDS:
            threads = 1
        if (at_once := min(threads, count - 1)) == 1:
            return [found[0], *(levels(index, self) for index in range(1, count))]
        share = copy.copy(self)
        share._threads = math.ceil(threads / at_once)

        def solve(index: int) -> None:
            found[index + 1] = levels(index + 1, share)

        _core.on_threads(solve, count - 1, at_once)
        return [found[index] for index in range(count)]

    def _parts_of(
        self,
        problem: _core.Problem,
        parts: list[int] | None,
        report: _Report | None = None,
        remote: RemoteDraw | None = None,
    ) -> tuple[Solution, list[int]]:
        """The results, and the parts that have none."""
        settings = self._n, self._rtol, self.seed, self._threads
        columns, declined = problem.solve(parts, self._patience, *settings, report, remote)
        return self._solution(columns), declined

    def _spread(
        self,
        tasks: Tasks,
        firsts: list[int],
        least_cost: float,
        by_blocks: Callable[[int], Solution],
        report: _Report | None,
    ) -> Solution:
        """Workers solve whole parts. Those that they decline are solved here, `by_blocks`."""
        parts = len(firsts) - 1
        shares = shares_of(parts, tasks.workers, least_cost)
        there = copy.copy(self)
        there._pool, there._progress, there._threads = None, False, self._threads or 1
        there._patience = min(_PATIENCE_A_PART * max(parts / tasks.workers, 1), _MOST_PATIENCE)
        samples = 0

        def tell(solution: Solution) -> None:
            nonlocal samples
            samples += int(solution.fields["n"].sum())
            if report is not None:
                report(samples, samples)

        found = tasks.run(_solve_share, [(there, it) for it in shares], lambda it: tell(it[0]))
        declined = sorted(part for _, some in found for part in some)
        late = tasks.pool.side_by_side(by_blocks, declined, tasks.workers)
        for solution in late:
            tell(solution)
        left_out = set(declined)
        order = [part for share in shares for part in share if part not in left_out] + declined
        places = [place for part in order for place in range(firsts[part], firsts[part + 1])]
        return self.joined([*(it for it, _ in found), *late]).taken(np.argsort(places))

    def known(self, method: str, logs: Any, rel_errors: Any, signs: Any = 1.0) -> Solution:
        """Results that took no samples. A limit formula has the error nan."""
        rel_errors = np.where(np.isneginf(logs) & ~np.isnan(rel_errors), 0.0, rel_errors)
        return self._held_to_rtol(method, logs, rel_errors, signs)

    def adjusted(self, solution: Solution, log_factor: Any, rel_error: Any = 0.0) -> Solution:
        """Probabilities times a factor far below 1, with an independent error added."""
        if not (np.any(log_factor) or np.any(rel_error)):
            return solution
        old = solution.fields
        logs, errors = old["log_value"] + log_factor, np.hypot(old["rel_error"], rel_error)
        new = self._held_to_rtol("", logs, errors, 1.0)
        with np.errstate(over="ignore", invalid="ignore"):
            new.fields["variance_ratio"] = old["variance_ratio"] * np.exp(-log_factor)
        new.fields["converged"] &= old["converged"]
        warnings = [a or b for a, b in zip(solution.warnings, new.warnings, strict=True)]
        fields = new.fields | {"n": old["n"], "df": old["df"]}
        return Solution(self.seed, solution.methods, warnings, fields)

    def _held_to_rtol(self, method: str, *parts: Any) -> Solution:
        rows = np.stack(np.broadcast_arrays(*parts), axis=-1).reshape(-1, len(parts))
        return self._solution(_core.held_to_rtol(method, rows, self._n, self._rtol))

    def _solution(self, columns: dict[str, Any]) -> Solution:
        return Solution(self.seed, columns.pop("method"), columns.pop("warning"), columns)

    def joined(self, parts: list[Solution]) -> Solution:
        parts = parts or [self.known("exact", [], 0.0)]
        return Solution(
            self.seed,
            [method for part in parts for method in part.methods],
            [reason for part in parts for reason in part.warnings],
            {name: np.concatenate([it.fields[name] for it in parts]) for name in parts[0].fields},
        )


def _levels_from(data: bytes) -> Levels | None:
    try:
        levels: Levels = pickle.loads(data)
    except Exception:  # a margin's class may be unknown here
        return None
    return levels


def _solve_share(built: Built, run: Run, parts: list[int]) -> tuple[Solution, list[int]]:
    """A worker's task: the results of some parts, and those that it declines."""
    work = built.get()
    if isinstance(work, _core.Problem):
        return run._parts_of(work, parts)
    found = {}
    for part in parts if work is not None else []:
        with contextlib.suppress(_Declined):
            found[part] = work(part, run)
    return run.joined(list(found.values())), [it for it in parts if it not in found]


@contextlib.contextmanager
def _progress_bar() -> Iterator[_Report]:
    try:
        from tqdm.auto import tqdm
    except ImportError as error:
        raise ImportError("progress=True needs tqdm: pip install tqdm") from error

    with tqdm(unit=" samples", unit_scale=True) as bar:

        def report(done: int, planned: int) -> None:
            bar.total = planned
            bar.update(done - bar.n)

        yield report
