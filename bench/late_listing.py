"""Fits to 21 stocks of which 7 list late, beside the same fit to the full table."""

import harness  # isort: skip

from functools import partial

import numpy as np

import fartail as ft

STOCKS, ROWS = 21, 2500


def tables(rows: int) -> tuple[np.ndarray, np.ndarray]:
    """The full table, and the same with each third stock listing on a day of its own."""
    loadings = np.linspace(0.4, 0.8, STOCKS)
    cov = 3e-4 * (np.outer(loadings, loadings) + np.diag(1 - loadings**2))
    full = ft.NormalMixture(ft.mixing.GIG(-1.5, 1.5, 0.5), cov, -5e-4).rvs(rows, seed=1)
    late = full.copy()
    for column, share in zip(range(0, STOCKS, 3), np.linspace(0.1, 0.8, STOCKS // 3), strict=True):
        late[: int(share * rows), column] = np.nan
    return full, late


def row(family: str, rows: int) -> tuple[object, ...]:
    full, late = tables(rows)
    calls = {
        "full": partial(ft.NormalMixture.fit, full, family),
        "late": partial(ft.NormalMixture.fit, late, family, "marginalize"),
    }
    times = harness.best_times(calls, rounds=2)
    memory = harness.added_megabytes(
        f"ft.NormalMixture.fit(late, {family!r}, 'marginalize')", late=late
    )
    ratio = harness.figure(times["late"] / times["full"])
    return family, f"{rows:,}", *map(harness.duration, times.values()), ratio, f"{memory:.0f} MB"


if __name__ == "__main__":
    harness.print_machine()
    harness.print_table(
        ("family", "rows", "full table", "late listings", "ratio", "added memory"),
        [row(it, rows) for it in ("gaussian", "t", "nig", "gh") for rows in (ROWS, 10 * ROWS)],
    )
