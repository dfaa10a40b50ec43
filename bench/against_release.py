"""Times fartail's side of every benchmark under two installs, and fails if the new one is slower.

Each install runs in a process of its own, and the two take turns on each workload. A benchmark
offers its workloads through `workloads()`, which needs no peer and only the public API.
"""

import argparse
import contextlib
import functools
import importlib
import json
import math
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

SCRIPTS = [
    "pricing", "simulation", "gaussian", "hyperbolic", "portfolio", "copulas", "joint",
    "error_against_time",
]  # fmt: skip
MOST_RATIO = 1.10
TURN_SECONDS = 0.05  # a shorter call is repeated for this long, so that it is timed warm
ROW_SECONDS = 15.0  # a long call averages its own noise, so its row takes no new round after this
RETRIES = 2  # noise only adds time, so a row that is slow by chance recovers when run again
RETRY_ROUNDS = 8  # few rows get here, so they can afford more
CLOCKS = {"wall": time.perf_counter, "cpu": time.process_time}

Ask = Callable[..., Any]
Row = tuple[str, str]  # a script, and the name of one of its workloads


def serve() -> None:
    """Answers each line of input with a script's workloads, or with the time of one of them."""
    import harness

    @functools.lru_cache(maxsize=1)  # the inputs are large
    def workloads(script: str) -> harness.Workloads:
        return importlib.import_module(script).workloads()

    def answer(script: str, name: str | None = None, clock: str = "wall") -> list[str] | float:
        if name is None:
            return list(workloads(script))
        call, now, best = workloads(script)[name], CLOCKS[clock], math.inf
        end = now() + TURN_SECONDS
        while best == math.inf or now() < end:
            start = now()
            call()
            best = min(best, now() - start)
        return best

    print(json.dumps(str(Path(harness.ft.__file__).parent)), flush=True)
    for line in sys.stdin:
        print(json.dumps(answer(*json.loads(line))), flush=True)


@contextlib.contextmanager
def started(install: str) -> Iterator[Ask]:
    """A process that serves `install`: a Python executable, or a folder that holds the package."""
    is_folder = Path(install).is_dir()
    if is_folder and not (Path(install) / "fartail" / "__init__.py").exists():
        sys.exit(f"{install} holds no fartail package")
    with subprocess.Popen(
        [sys.executable if is_folder else install, __file__, "--serve"],
        env=os.environ | {"PYTHONPATH": install if is_folder else ""},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as process:

        def reply() -> Any:
            return json.loads(process.stdout.readline() or sys.exit(f"{install} failed"))

        def ask(*request: str) -> Any:
            print(json.dumps(request), file=process.stdin, flush=True)
            return reply()

        print(f"{install} imports {reply()}", file=sys.stderr)
        yield ask


def chosen_rows(ask: Ask, names: list[str]) -> Iterator[Row]:
    for wanted in names:
        script, _, part = wanted.partition(":")
        found = [name for name in ask(script) if part in name] if script in SCRIPTS else []
        if not found:
            sys.exit(f"no workload matches {wanted!r}; the scripts are {', '.join(SCRIPTS)}")
        yield from ((script, name) for name in found)


def measure(sides: tuple[Ask, Ask], row: Row, best: list[float], rounds: int, clock: str) -> None:
    """Lowers the old and the new time in `best`. The sides take it in turns to go first."""
    end = time.perf_counter() + ROW_SECONDS
    for turn in range(rounds):
        for side in (turn % 2, 1 - turn % 2):
            best[side] = min(best[side], sides[side](*row, clock))
        if time.perf_counter() > end:
            break
    print(f"{best[1] / best[0]:6.2f}  {':'.join(row)}", file=sys.stderr)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for side in ("old", "new"):
        parser.add_argument(side, help="a Python executable, or a folder that holds the package")
    parser.add_argument("names", nargs="*", help="a script, or script:part of a workload's name")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument(
        "--clock",
        choices=CLOCKS,
        default="wall",
        help="cpu is steadier on a busy machine, but blind to how well threads overlap",
    )
    options = parser.parse_intermixed_args()
    if options.rounds < 1:
        parser.error("--rounds must be at least 1")

    times: dict[Row, list[float]] = {}
    slow: list[Row] = []
    for _ in range(1 + RETRIES):
        # New processes each time, since the layout of memory can favour one of them.
        with started(options.old) as old, started(options.new) as new:
            for row in slow or chosen_rows(old, options.names or SCRIPTS):
                best = times.setdefault(row, [math.inf, math.inf])
                measure(
                    (old, new), row, best, RETRY_ROUNDS if slow else options.rounds, options.clock
                )
        ratios = {row: after / before for row, (before, after) in times.items()}
        slow = [row for row, ratio in ratios.items() if ratio > MOST_RATIO]
        if not slow:
            break

    print(f"\n{'new/old':>7}{'old, ms':>12}{'new, ms':>12}  workload")
    for row in sorted(ratios, key=ratios.__getitem__, reverse=True):
        before, after = times[row]
        print(f"{ratios[row]:7.2f}{before * 1e3:12.3f}{after * 1e3:12.3f}  {':'.join(row)}")
    if slow:
        sys.exit(f"{len(slow)} of {len(times)} workloads take over {MOST_RATIO:.2f} times as long")


if __name__ == "__main__":
    if sys.argv[1:] == ["--serve"]:
        serve()
    else:
        main()
