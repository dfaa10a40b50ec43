"""Runs a problem of the core under the keywords that every estimate shares."""

import contextlib
import copy
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fartail import _core
from fartail._common.arguments import Seed, real_number, seed_number, thread_count, whole_number
from fartail._common.errors import warn_inaccurate
from fartail._common.labels import with_axes
from fartail._engine.estimate import Estimate
from fartail._engine.executor import Executor, ProblemFactory, RemoteDraw, require_executor

DEFAULT_RTOL = 1e-3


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
        is_alike = positions.size > 0 and self.methods.count(self.methods[0]) == self.size
        methods = self.methods[:1] if is_alike else map(self.methods.__getitem__, positions.flat)
        method = "+".join(dict.fromkeys(methods)) or "exact"
        fields = {
            name: with_axes(it[positions], axes) if positions.ndim else it.item(positions)
            for name, it in self.fields.items()
        }
        return Estimate(seed=self.seed, method=method, **fields)

    def taken(self, positions: NDArray[np.intp]) -> "Solution":
        chosen = positions.tolist()
        methods, warnings = ([texts[i] for i in chosen] for texts in (self.methods, self.warnings))
        fields = {name: it[positions] for name, it in self.fields.items()}
        return Solution(self.seed, methods, warnings, fields)

    def doubted(self, reason: str) -> "Solution":
        """The same results, none of them converged."""
        fields = self.fields | {"converged": np.zeros(self.size, dtype=bool)}
        return Solution(self.seed, self.methods, [reason] * self.size, fields)

    def warn_if_doubtful(self, positions: NDArray[np.intp]) -> None:
        """`positions` lists every result in order; its shape words the warning."""
        if not any(self.warnings):
            return
        doubtful = [position for position, reason in enumerate(self.warnings) if reason]
        message = self.warnings[doubtful[0]]
        if positions.ndim > 0:
            index = [int(i) for i in np.unravel_index(doubtful[0], positions.shape)]
            message = f"{len(doubtful)} of {self.size} results are doubtful; at {index}, {message}"
        warn_inaccurate(message)

    def shaped(self, shape: tuple[int, ...], axes: list[Any] | None) -> Estimate:
        """All the results, with a warning about the doubtful ones."""
        positions = np.arange(self.size).reshape(shape)
        self.warn_if_doubtful(positions)
        return self.estimate(positions, axes)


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
        self._executor = None if executor is None else require_executor(executor)
        self.seed = seed_number(seed)
        #: The relative error that a route without samples should aim at.
        self.goal = self._rtol or DEFAULT_RTOL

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
        remote = None
        if self._executor is not None:
            remote = RemoteDraw(self._executor, make_problem, self._threads or 1)
        problem = problem or make_problem()
        with _progress_bar() if self._progress else contextlib.nullcontext() as report:
            columns = problem.solve(self._n, self._rtol, self.seed, self._threads, report, remote)
        return self._solution(columns)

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
