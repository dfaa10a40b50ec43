"""Draws docs/error_against_time.png: the true error that each method reaches in a given time."""

import harness  # isort: skip

import time
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

import numpy as np
from scipy import stats

import fartail as ft
import gaussian
import pricing

SEEDS = range(8)
Run = Callable[[int], float]
PUT = ft.European(0.6, 1, "put", 0.05)
COV = gaussian.factor_and_chain(20)
price = partial(ft.price, pricing.NIG20, PUT)
probability = partial(ft.gaussian.probability, COV, 3.0)


def curve(truth: float, runs: Iterable[Run]) -> tuple[list[float], list[float]]:
    """Each run's mean time, and its root mean square relative error, over the seeds."""
    times, errors = [], []
    for run in runs:
        run(99)
        start = time.perf_counter()
        values = np.array([run(seed) for seed in SEEDS])
        times.append((time.perf_counter() - start) / len(SEEDS))
        errors.append(float(np.sqrt(np.mean((values / truth - 1) ** 2))))
    return times, errors


def by_size(call: Callable[..., ft.Estimate], method: str, sizes: Iterable[int]) -> list[Run]:
    return [lambda seed, n=n: call(method=method, n=n, seed=seed, threads=1).value for n in sizes]


RUNS = {
    "basket": by_size(price, "auto", 2 ** np.arange(11, 21, 2)),
    "basket, esscher": by_size(price, "esscher", 4 ** np.arange(6, 12)),
    "box": by_size(probability, "auto", 2 ** np.arange(11, 21, 2)),
}


def workloads() -> harness.Workloads:
    """Each of fartail's curves, under one seed."""
    return {name: lambda runs=runs: [run(0) for run in runs] for name, runs in RUNS.items()}


def basket() -> dict[str, tuple[list[float], list[float]]]:
    loop = pricing.crude_loop(pricing.NIG20, PUT)
    truth = price(n=2**23, seed=100).value
    return {
        "fartail": curve(truth, RUNS["basket"]),
        'fartail, "esscher"': curve(truth, RUNS["basket, esscher"]),
        "crude loop in numba": curve(
            truth, [lambda _, n=n: loop(n)[0] for n in 4 ** np.arange(6, 11)]
        ),
    }


def box() -> dict[str, tuple[list[float], list[float]]]:
    truth = probability(n=2**24, seed=100).value

    def scipy(points: int, seed: int) -> float:
        options = {"maxpts": points, "abseps": 1e-300, "rng": np.random.default_rng(seed)}
        return float(stats.multivariate_normal.cdf(np.full(20, -3.0), cov=COV, **options))

    return {
        "fartail": curve(truth, RUNS["box"]),
        "scipy": curve(truth, [partial(scipy, 4**k) for k in range(6, 11)]),
    }


def main() -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3.6), layout="constrained")
    panels = {
        "Put on 20 NIG assets, 40% out of the money": basket(),
        "Gaussian tail in 20 dimensions, 3e-11": box(),
    }
    for ax, (title, curves) in zip(figure.subplots(1, 2, sharey=True), panels.items(), strict=True):
        for name, (times, errors) in curves.items():
            colour = "C0" if name == "fartail" else "C2" if "fartail" in name else "C1"
            ax.loglog(times, errors, "o-", color=colour, label=name)
        ax.set(title=title, xlabel="seconds on one thread, with set-up", ylabel="relative error")
        ax.grid(alpha=0.3)
        ax.legend()
    figure.savefig(Path(__file__).parent.parent / "docs" / "error_against_time.png", dpi=100)


if __name__ == "__main__":
    harness.print_machine("numba", "scipy")
    main()
