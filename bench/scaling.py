"""Threads and Dask workers on a book and on one long job, and the time to import fartail."""

import harness  # isort: skip

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
from distributed import Client, LocalCluster

import fartail as ft

MODEL, PUT = ft.VarianceGamma(0.2, 1.0, -0.2), ft.Asian(0.9, 1.0, "put", 100)
price = partial(ft.price, MODEL, PUT, method="esscher", seed=1, threads=1)


TRADES, BARRIERS, MANY_WORKERS = 2000, 200, 8


@contextmanager
def dask(workers: int) -> Iterator[Client]:
    with (
        LocalCluster(
            n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        Client(cluster) as client,
    ):
        client.run(ft.black_scholes, 0.2, 1, 1, "put")  # the workers import fartail
        yield client


def trade(rng: np.random.Generator) -> Any:
    """On one of three assets or, one time in four, on their basket."""
    weights = np.full(3, 1 / 3) if rng.random() < 0.25 else np.eye(3)[rng.integers(3)]
    maturity, fixings = rng.choice([0.25, 0.5, 1, 2]), rng.choice([12, 52, 252])
    terms = rng.uniform(0.9, 1.1), maturity, rng.choice(["put", "call"])
    knock = "down-and-in" if terms[2] == "put" else "down-and-out"
    options = [
        ft.European(*terms, weights),
        ft.Digital(*terms, weights),
        ft.Asian(*terms, fixings, weights),
        ft.Barrier(*terms, fixings, rng.uniform(0.7, 0.85), knock, weights),
        ft.Lookback(*terms, fixings, weights),
    ]
    return options[rng.integers(len(options))]


def workers() -> None:
    rng = np.random.default_rng(1)
    model = ft.VarianceGamma([0.2, 0.25, 0.3], 0.2, -0.15, 0.5)
    n = int(5 * 10**6 / harness.best_times({"": partial(price, n=10**6)}, rounds=2)[""])
    jobs = {
        f"{TRADES:,} mixed trades": partial(
            ft.price, model, [trade(rng) for _ in range(TRADES)], seed=1
        ),
        "one long simulation": partial(price, n=n),
    }
    rows = []
    for name, job in jobs.items():
        local = {str(it): partial(job, threads=it) for it in (1, 2)}
        one, two = harness.best_times(local, rounds=2).values()
        remote = []
        for count in (1, 2):  # even an idle cluster takes time from the others
            with dask(count) as client:
                remote += harness.best_times({"": partial(job, executor=client)}, rounds=2).values()
        ratios = one / two, remote[0] / remote[1], one / remote[1]
        rows.append((name, harness.duration(one), *(f"{it:.2f}" for it in ratios)))
    speeds = "two threads over one", "two Dask workers over one", "over one thread"
    harness.print_table(("job", "one thread", *speeds), rows)


def busy_workers() -> None:
    spans = []

    class Watched(ThreadPoolExecutor):
        def submit(self, function: Any, /, *arguments: Any) -> Any:
            def task() -> Any:
                start = time.perf_counter()
                result = function(*arguments)
                spans.append(time.perf_counter() - start)
                return result

            return super().submit(task)

    levels = np.linspace(0.6, 0.95, BARRIERS)
    options = [ft.Barrier(1, 1, "put", 52, it, "down-and-out") for it in levels]
    with Watched(MANY_WORKERS) as pool:
        start = time.perf_counter()
        ft.price(MODEL, options, executor=pool)
        busy = sum(spans) / (time.perf_counter() - start)
    row = BARRIERS, MANY_WORKERS, len(spans), f"{busy:.1f}"
    harness.print_table(("barrier options", "workers", "tasks", "busy, on average"), [row])


def imports() -> None:
    # An installed package has its bytecode, so a checkout is allowed to write its own.
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
    best = {"numpy": 1e9, "fartail": 1e9}
    for name in [*best] * 15:
        code = f"from time import perf_counter as t; s = t(); import {name}; print(t() - s)"
        seconds = float(subprocess.check_output([sys.executable, "-c", code], env=environment))
        best[name] = min(best[name], seconds)
    row = (*map(harness.duration, best.values()), f"{best['fartail'] / best['numpy']:.2f}")
    harness.print_table(("`import numpy`", "`import fartail`", "ratio"), [row])


if __name__ == "__main__":
    harness.print_machine("distributed")
    workers()
    busy_workers()
    imports()
