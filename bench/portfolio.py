"""The left tail of yearly variance gamma portfolios, beside crude Monte Carlo."""

import harness  # isort: skip

from functools import partial

import numpy as np

import fartail as ft

SIZES = [20, 200, 2000]


def equities(size: int) -> tuple[np.ndarray, np.ndarray]:
    """A covariance with one market factor and eight sectors, and uneven weights."""
    rng = np.random.default_rng(size)
    market, sectors = 0.16 * rng.uniform(0.5, 1.6, size), rng.integers(8, size=size)
    cov = np.outer(market, market) + 0.1**2 * (sectors[:, None] == sectors)
    weights = rng.lognormal(0, 0.7, size)
    return cov + np.diag(rng.uniform(0.12, 0.35, size) ** 2), weights / weights.sum()


def portfolio(cov: np.ndarray, weights: np.ndarray) -> ft.Portfolio:
    return ft.Portfolio(ft.NormalMixture(ft.mixing.Gamma(4.0, 4.0), cov, -0.1, 0.12), weights)


def shortfall(cov: np.ndarray, weights: np.ndarray) -> ft.Estimate:
    return portfolio(cov, weights).expected_shortfall(0.999, rtol=1e-3, seed=1, threads=1)


def workloads() -> harness.Workloads:
    return {f"shortfall of {size} assets": partial(shortfall, *equities(size)) for size in SIZES}


def numpy_values(cov: np.ndarray, weights: np.ndarray, n: int) -> np.ndarray:
    """Crude draws of the portfolio, in blocks that fit the cache."""
    rng, root, values = np.random.default_rng(1), np.linalg.cholesky(cov).T, []
    for _ in range(n // 500):
        clock = rng.gamma(4.0, 0.25, (500, 1))
        returns = rng.standard_normal((500, len(cov))) @ root
        returns *= np.sqrt(clock)
        returns += 0.12 - 0.1 * clock
        values.append(np.exp(returns, out=returns) @ weights)
    return np.concatenate(values)


def variance_ratios() -> None:
    rows = []
    for size in (20, 200):
        book = portfolio(*equities(size))
        for p in (1e-2, 1e-4, 1e-8):
            x = book.ppf(p, seed=1).value
            found = (book.cdf(x, method=it, n=2**15, seed=2) for it in ("auto", "esscher"))
            rows.append((size, f"{p:.0e}", *(f"{it.variance_ratio:.1e}" for it in found)))
    harness.print_table(("assets", "p", '`"auto"`', '`"esscher"`'), rows)


def time_to_shortfall() -> None:
    holdings, n = equities(200), 500_000
    values = numpy_values(*holdings, n)
    excess = np.maximum(np.quantile(values, 1e-3) - values, 0) / 1e-3
    ours = shortfall(*holdings)
    needed = excess.var() / (1e-3 * ours.value) ** 2
    calls = {"ours": partial(shortfall, *holdings), "numpy": partial(numpy_values, *holdings, n)}
    times = harness.best_times(calls, rounds=3)
    crude = times["numpy"] * needed / n
    results = (ours.value, 1 - np.quantile(values, 1e-3) + excess.mean())
    row = (
        *map(harness.duration, (times["ours"], crude)),
        harness.figure(crude / times["ours"]),
        *(f"{it:.4f}" for it in results),
    )
    harness.print_table(("fartail", "numpy", "times sooner", "fartail's ES", "numpy's"), [row])


def sizes() -> None:
    rows = []
    for size in SIZES:
        cov, weights = equities(size)
        seconds = harness.best_times({"": partial(shortfall, cov, weights)}, rounds=2)[""]
        law = "ft.NormalMixture(ft.mixing.Gamma(4, 4), cov, -0.1, 0.12)"
        code = f"ft.Portfolio({law}, weights).expected_shortfall(0.999, threads=1)"
        megabytes = harness.added_megabytes(code, cov=cov, weights=weights)
        rows.append((size, harness.duration(seconds), f"{megabytes:.1f} MB"))
    harness.print_table(("assets", "time", "added memory"), rows)


if __name__ == "__main__":
    harness.print_machine("numpy")
    variance_ratios()
    time_to_shortfall()
    sizes()
