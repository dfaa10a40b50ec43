"""Joint tails of a Gaussian copula: variance ratios to crude Monte Carlo, and the subset search."""

import harness  # isort: skip

from functools import partial

import numpy as np
from scipy import stats

import fartail as ft

SIZES = [16, 20]


def with_factors(loadings: np.ndarray) -> np.ndarray:
    corr = loadings @ loadings.T
    np.fill_diagonal(corr, 1)
    return corr


def three_factors(size: int, seed: int) -> np.ndarray:
    rng = np.random.default_rng(seed)
    loadings = rng.standard_normal((size, 3))
    return with_factors(
        loadings / np.sqrt((loadings**2).sum(axis=1) + rng.uniform(0.5, 2, size))[:, None]
    )


def calls(z: float) -> ft.Estimate:
    return ft.option_book(0.1 + 0.1 * np.eye(3), -0.1, 0.25, 1.0, 0.5).sum_cdf(z, seed=1, threads=1)


def exceedances(corr: np.ndarray, x: float) -> ft.Estimate:
    return ft.Joint(ft.copulas.Gaussian(corr), stats.norm()).at_least(10, x, seed=1, threads=1)


def estimates() -> harness.Workloads:
    return {
        "Tankov's three calls, z = 1e-2": partial(calls, 1e-2),
        "the same, z = 1e-6": partial(calls, 1e-6),
        "10 of 50, one factor": partial(
            exceedances, with_factors(np.linspace(0.3, 0.8, 50)[:, None]), 2.95
        ),
        "10 of 50, three factors": partial(exceedances, three_factors(50, 0), 2.7),
    }


def search_matrices(size: int) -> list[np.ndarray]:
    return [three_factors(size, seed) for seed in range(10)]


def paretos(size: int) -> list[ft.Joint]:
    return [ft.Joint(ft.copulas.Gaussian(it), stats.pareto(2)) for it in search_matrices(size)]


def workloads() -> harness.Workloads:
    def search(vectors: list[ft.Joint]) -> list[np.ndarray]:
        return [it.tail_indices() for it in vectors]

    return estimates() | {f"tail_indices, d = {d}": partial(search, paretos(d)) for d in SIZES}


def variance_ratios() -> None:
    problems = estimates()
    times, rows = harness.best_times(problems, rounds=3), []
    for name, problem in problems.items():
        found = problem()
        rows.append(
            (
                name,
                f"{found.value:.1e}",
                f"{found.variance_ratio:.1e}",
                harness.duration(times[name]),
            )
        )
    harness.print_table(("problem", "p", "variance ratio", "time to 0.1%"), rows)


def searches() -> None:
    from fartail import _core  # the count of programmes is not public

    rows = []
    for size in SIZES:
        matrices = search_matrices(size)
        counts = [_core.least_values(it)[1] for it in matrices]
        times = harness.best_times(
            {str(i): partial(_core.least_values, it) for i, it in enumerate(matrices)}, rounds=1
        )
        rows.append(
            (
                size,
                f"{np.mean(counts):,.0f}",
                f"{max(counts):,}",
                f"{100 * max(counts) / 2**size:.2g}%",
                harness.duration(max(times.values())),
            )
        )
    harness.print_table(
        ("d", "programmes, mean", "most", "share of all subsets", "longest time"), rows
    )


if __name__ == "__main__":
    harness.print_machine("scipy")
    variance_ratios()
    searches()
