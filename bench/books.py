"""Long/short books beside crude Monte Carlo, their contributions, and books on factors."""

import harness  # isort: skip

from functools import partial

import numpy as np

import fartail as ft
from portfolio import equities

LEVEL = 0.999
RUN = {"rtol": 1e-3, "seed": 1, "threads": 1}
PLAIN_SAMPLES = 400_000
DAYS = 252
# The share of the assets that are short, and the totals of the two sides.
SIDES = {"130/30": (0.3, 1.3, 0.3), "neutral": (0.5, 1.0, 1.0), "long": (0.0, 1.0, 0.0)}
FACTOR_SIZES = [2000, 20_000]


def signed(sizes: np.ndarray, book: str) -> np.ndarray:
    share, longs, shorts = SIDES[book]
    is_short = np.arange(len(sizes)) < share * len(sizes)
    side_totals = np.where(is_short, sizes[is_short].sum(), sizes[~is_short].sum())
    return np.where(is_short, -shorts, longs) * sizes / side_totals


def law(horizon: str, cov: object) -> ft.NormalMixture:
    """NIG for a day, and variance gamma for a year."""
    if horizon == "daily":
        return ft.NormalMixture(
            ft.mixing.InverseGaussian(1 / DAYS, 1 / DAYS), cov, -0.1, 0.12 / DAYS
        )
    return ft.NormalMixture(ft.mixing.Gamma(4.0, 4.0), cov, -0.1, 0.12)


def measure(
    name: str, horizon: str, cov: object, weights: np.ndarray, **run: object
) -> ft.Estimate:
    return getattr(ft.Portfolio(law(horizon, cov), weights), name)(LEVEL, **run)


def dense_rows() -> list[list[str]]:
    cov, sizes = equities(200)
    rows = []
    for horizon in ("daily", "yearly"):
        for book in SIDES:
            call = partial(measure, horizon=horizon, cov=cov, weights=signed(sizes, book))
            plain = partial(
                call, "expected_shortfall", method="plain", n=PLAIN_SAMPLES, seed=1, threads=1
            )
            calls = {
                "shortfall": partial(call, "expected_shortfall", **RUN),
                "contributions": partial(call, "contributions", **RUN),
                "plain": plain,
            }
            times = harness.best_times(calls, 5 if horizon == "daily" else 1)
            crude = times["plain"] * (plain().rel_error / RUN["rtol"]) ** 2
            rows.append(
                [
                    f"{book}, {horizon}",
                    harness.duration(times["shortfall"]),
                    harness.figure(crude / times["shortfall"]),
                    harness.figure(times["contributions"] / times["shortfall"]),
                ]
            )
    return rows


def factor_book(size: int, book: str) -> dict[str, np.ndarray]:
    """A market and nine styles."""
    rng = np.random.default_rng(size)
    loadings = np.column_stack([0.16 * rng.uniform(0.5, 1.6, size), rng.normal(0, 0.04, (size, 9))])
    specific = rng.uniform(0.12, 0.35, size) ** 2
    return {
        "loadings": loadings,
        "specific": specific,
        "weights": signed(rng.lognormal(0, 0.7, size), book),
    }


def factor_shortfall(
    loadings: np.ndarray, specific: np.ndarray, weights: np.ndarray
) -> ft.Estimate:
    cov = ft.FactorCovariance(loadings, specific)
    return measure("expected_shortfall", "daily", cov, weights, **RUN)


def factor_rows() -> list[list[str]]:
    code = (
        f"clock = ft.mixing.InverseGaussian(1 / {DAYS}, 1 / {DAYS})\n"
        "cov = ft.FactorCovariance(loadings, specific)\n"
        f"Y = ft.NormalMixture(clock, cov, -0.1, 0.12 / {DAYS})\n"
        f"ft.Portfolio(Y, weights).expected_shortfall({LEVEL}, **{RUN})"
    )
    rows = []
    for book in SIDES:
        small, large = (factor_book(size, book) for size in FACTOR_SIZES)
        calls = {
            "small": partial(factor_shortfall, **small),
            "large": partial(factor_shortfall, **large),
        }
        times = harness.best_times(calls, 3)
        rows.append(
            [
                book,
                *map(harness.duration, times.values()),
                harness.figure(times["large"] / times["small"]),
                f"{harness.added_megabytes(code, **large):.0f} MB",
            ]
        )
    return rows


def main() -> None:
    harness.print_machine()
    harness.print_table(
        ["200 assets", "shortfall", 'times sooner than "plain"', "contributions, in shortfalls"],
        dense_rows(),
    )
    harness.print_table(
        ["ten factors, daily", "2,000 assets", "20,000", "ratio", "memory at 20,000"], factor_rows()
    )


if __name__ == "__main__":
    main()
