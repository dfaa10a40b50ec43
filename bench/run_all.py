"""Runs every benchmark, or those named, and writes the results into the README and docs/.

In a page, the comment <!-- pricing 2 --> stands above the second table that pricing.py prints.
"""

import harness  # isort: skip

import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SCRIPTS = [
    "pricing", "strongest", "tables", "paths", "ordinary", "simulation", "gaussian", "hyperbolic",
    "portfolio", "copulas", "joint", "scaling", "coverage_study", "silent_errors", "evidence",
    "formula_accuracy", "error_against_time",
]  # fmt: skip
PEERS = [
    "scipy",
    "numba",
    "QuantLib",
    "pyfeng",
    "daqp",
    "statsmodels",
    "pyvinecopulib",
    "distributed",
]
# The README's rows: a task, a peer, and the table, row and column that hold the ratio.
HEADLINES = [
    ("variance gamma Asian put, to 0.01%", "crude Monte Carlo in numba", "pricing 1", 0, 5),
    ("put on 20 NIG assets, to 0.01%", "the same", "pricing 1", 4, 5),
    ("Black-Scholes Asian put, to 0.01%", "QuantLib's control-variate engine", "pricing 1", 8, 5),
    ("99.9% shortfall of 200 assets, to 0.1%", "crude Monte Carlo in numpy", "portfolio 2", 0, 2),
    ("Gaussian tail in 100 dimensions, to 0.1%", "scipy, off by over half", "gaussian 1", 6, 5),
]


def block(name: str) -> re.Pattern[str]:
    return re.compile(rf"(?<=<!-- {name} -->\n\n)(?:\|.*\n)+")


def write(name: str, table: str) -> None:
    pages = [page for page in PAGES if block(name).search(page.read_text("utf-8"))]
    if not pages:
        raise LookupError(f"no page has a table below <!-- {name} -->")
    for page in pages:
        page.write_text(block(name).sub(lambda _: table, page.read_text("utf-8")), "utf-8")


def cell(name: str, row: int, column: int) -> str:
    table = block(name).findall((ROOT / "docs" / "benchmarks.md").read_text("utf-8"))[0]
    return table.splitlines()[2 + row].split("|")[1 + column].strip()


def main() -> None:
    for script in sys.argv[1:] or SCRIPTS:
        output = subprocess.check_output(
            [sys.executable, ROOT / "bench" / f"{script}.py"], text=True
        )
        print(output, flush=True)
        for number, table in enumerate(re.findall(r"(?:^\|.*\n)+", output, re.MULTILINE), 1):
            write(f"{script} {number}", table)
    write("machine", harness.table(("", "measured with"), harness.machine(*PEERS).items()))
    rows = [(task, peer, cell(*place)) for task, peer, *place in HEADLINES]
    write("headlines", harness.table(("task", "sooner than", "by a factor of"), rows))


if __name__ == "__main__":
    main()
