"""Hunts for results that are wrong and converged, on problems whose answers are known.

Usage: silent_errors.py [problems a family] [part of a family's name ...]. It lists every failure.
"""

import harness  # isort: skip

import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from hard_problems import FAMILIES
from hard_problems.problem import Outcome, judge

PROBLEMS = 100


def outcome(task: tuple[str, int]) -> Outcome:
    name, index = task
    try:
        return judge(name, FAMILIES[name], index)
    except ValueError as error:
        return Outcome(f"{name} {index}: {error}", "refused", True, 0.0)


def row(name: str, outcomes: list[Outcome]) -> tuple[object, ...]:
    converged = [it.miss for it in outcomes if not it.flagged]
    routes = Counter(route for it in outcomes for route in it.route.split("+"))
    return (
        name,
        ", ".join(route for route, _ in routes.most_common()),
        len(outcomes),
        len(outcomes) - len(converged),
        sum(miss > 1 for miss in converged),
        f"{max(converged, default=0):.2f}",
    )


def main(count: int, parts: list[str]) -> int:
    rows, everything = [], []
    with ProcessPoolExecutor() as pool:
        for name in FAMILIES:
            if parts and not any(part in name for part in parts):
                continue
            start = time.perf_counter()
            outcomes = list(pool.map(outcome, [(name, index) for index in range(count)]))
            for it in outcomes:
                if it.flagged or it.miss > 1:
                    print(
                        "flagged" if it.flagged else f"WRONG by {it.miss:.3g}",
                        it.description,
                        file=sys.stderr,
                    )
            print(name, "took", harness.duration(time.perf_counter() - start), file=sys.stderr)
            rows.append(row(name, outcomes))
            everything += outcomes
    total = ("all", "", *row("", everything)[2:])
    header = ("family", "routes", "problems", "flagged", "wrong in silence", "worst miss")
    harness.print_table(header, [*rows, total])
    return int(any(it.miss > 1 and not it.flagged for it in everything))


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else PROBLEMS, sys.argv[2:]))
