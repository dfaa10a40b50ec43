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
    "pricing", "strongest", "tables", "paths", "ordinary", "curves", "spreads", "rainbows",
    "exercise", "simulation", "gaussian", "hyperbolic", "late_listing", "portfolio", "books",
    "factors", "copulas", "joint", "scaling", "coverage_study", "silent_errors", "evidence",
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
# The README's rows: a task; the table, row and column of its ratio to crude Monte Carlo; and its
# strongest peer, with the place of that ratio.
Place = tuple[str, int, int] | None
HEADLINES: list[tuple[str, Place, str, Place]] = [
    ("variance gamma Asian put, to 0.01%", ("pricing 1", 0, 5), "none prices it", None),
    ("put on 20 NIG assets, to 0.01%", ("pricing 1", 4, 5), "none prices it", None),
    ("Black-Scholes Asian put, to 0.01%", None, "", ("strongest 1", 0, 4)),
    ("put on 4 Black-Scholes assets, to 0.01%", None, "", ("strongest 1", 3, 4)),
    ("100 variance gamma strikes, to 0.01%", None, "", ("strongest 1", 6, 4)),
    ("99.9% shortfall of 200 assets, to 0.1%", ("portfolio 2", 0, 2), "none measures it", None),
    ("Gaussian tail in 100 dimensions, to 0.1%", None, "scipy, far off", ("gaussian 1", 6, 5)),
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


def headline(task: str, crude: Place, peer: str, best: Place) -> tuple[str, ...]:
    """A peer that is not named is the one that its table found quickest."""
    if best and not peer:
        peer = cell(*best[:2], 1)
    return task, cell(*crude) if crude else "", peer, cell(*best) if best else ""


def main() -> None:
    for script in sys.argv[1:] or SCRIPTS:
        output = subprocess.check_output(
            [sys.executable, ROOT / "bench" / f"{script}.py"], text=True
        )
        print(output, flush=True)
        for number, table in enumerate(re.findall(r"(?:^\|.*\n)+", output, re.MULTILINE), 1):
            write(f"{script} {number}", table)
    write("machine", harness.table(("", "measured with"), harness.machine(*PEERS).items()))
    header = "task", "times sooner than crude Monte Carlo", "strongest peer", "times sooner than it"
    write("headlines", harness.table(header, [headline(*it) for it in HEADLINES]))


if __name__ == "__main__":
    main()
