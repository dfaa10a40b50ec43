"""Finds the true values of the coverage study without fartail, and stores them in tests/data.

Usage: coverage_references.py [name ...]
"""

import json
import sys
from pathlib import Path

import numpy as np

TESTS = Path(__file__).parent.parent / "tests"
sys.path.insert(0, str(TESTS))
from references import books, joint_tails, options, portfolios, trades  # noqa: E402

VALUES = options.VALUES | joint_tails.VALUES | portfolios.VALUES | books.VALUES | trades.VALUES
STORE = TESTS / "data" / "coverage.json"


def main(names: list[str]) -> None:
    stored = json.loads(STORE.read_text()) if names else {}
    for name in names or VALUES:
        method, find = VALUES[name]
        value, error = map(np.asarray, find())
        rel_error = float(f"{np.max(error / np.abs(value)):.0e}")
        stored[name] = {"value": value.tolist(), "rel_error": rel_error, "method": method}
        print(name, stored[name], flush=True)
        STORE.write_text(json.dumps(stored, indent=1) + "\n")


if __name__ == "__main__":
    main(sys.argv[1:])
