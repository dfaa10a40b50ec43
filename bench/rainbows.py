"""Worst-of options and autocallables: the time to a relative error of 1e-4, beside "plain".

Crude Monte Carlo is timed on a short run, and scaled by its variance.
"""

import harness  # isort: skip

from functools import partial
from typing import Any

import numpy as np

import fartail as ft

RTOL, PLAIN_PATHS, SEEDS = 1e-4, 2**18, 5
SIGMA, THETA = [0.25, 0.3, 0.2], [-0.15, -0.1, -0.2]
CORR = [[1, 0.56, 0.48], [0.56, 1, 0.42], [0.48, 0.42, 1]]


def race(model: Any, option: Any) -> tuple[object, ...]:
    price = partial(ft.price, model, option, rate=0.03, dividend=0.01, threads=1)
    plain = partial(price, method="plain", n=PLAIN_PATHS, seed=0)
    calls = {str(seed): partial(price, rtol=RTOL, seed=seed) for seed in range(SEEDS)}
    times = harness.best_times(calls | {"plain": plain}, rounds=3)
    crude = times.pop("plain") * (plain().rel_error / RTOL) ** 2
    ours = float(np.median(list(times.values())))
    route = calls["0"]().method
    return route, harness.duration(ours), harness.duration(crude), harness.figure(crude / ours)


def main() -> None:
    three = ft.BlackScholes(SIGMA, CORR)
    jumps = ft.NormalInverseGaussian(SIGMA, 0.3, THETA, CORR)
    ten = ft.BlackScholes(np.linspace(0.2, 0.35, 10), 0.5)
    put = ft.WorstOf(0.9, 1.0, "put")
    note = ft.Autocall(np.arange(1, 13) / 4, 1.0, 0.025, 0.6, coupon_barrier=0.8, memory=True)
    tasks = {
        "worst-of put, 3 assets": (three, put, 500),
        "the same under NIG": (jumps, put, ""),
        "worst-of put, 10 assets": (ten, put, ""),
        "worst-of call, 10 assets": (ten, ft.WorstOf(1.0, 1.0, "call"), ""),
        "autocall, 3 assets, 12 dates": (three, note, 10),
        "the same note under NIG": (jumps, note, ""),
    }
    harness.print_table(
        ("trade", "route", "fartail", "plain", "times sooner", "target"),
        [(name, *race(model, option), target) for name, (model, option, target) in tasks.items()],
    )


if __name__ == "__main__":
    harness.print_machine()
    main()
