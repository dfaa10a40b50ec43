"""How often each simulated route's 95% interval holds the truth, over 400 seeds."""

import harness  # isort: skip

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import fartail as ft

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from estimators import ESTIMATORS, REFERENCES, coverage


def row(name: str) -> tuple[str, ...]:
    warnings.simplefilter("ignore", ft.AccuracyWarning)  # those runs are counted too
    covered, converged = coverage(name, range(400))
    reference = REFERENCES[name]["method"]
    return name, f"{ESTIMATORS[name].rtol:g}", reference, f"{covered:.1%}", f"{converged:.1%}"


if __name__ == "__main__":
    harness.print_machine("scipy")
    with ProcessPoolExecutor() as pool:
        rows = pool.map(row, sys.argv[1:] or ESTIMATORS)
        harness.print_table(("estimator", "rtol", "reference", "covered", "converged"), rows)
