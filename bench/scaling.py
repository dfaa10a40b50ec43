"""Dask workers on one long job, and the time to import fartail."""

import harness  # isort: skip

import os
import subprocess
import sys
from functools import partial

from distributed import Client, LocalCluster

import fartail as ft

MODEL, PUT = ft.VarianceGamma(0.2, 1.0, -0.2), ft.Asian(0.9, 1.0, "put", 100)
price = partial(ft.price, MODEL, PUT, method="esscher", seed=1, threads=1)


def on_dask(workers: int, n: int) -> float:
    with (
        LocalCluster(
            n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        Client(cluster) as client,
    ):
        price(n=n // 20, executor=client)  # the workers import fartail
        return harness.best_times({"": partial(price, n=n, executor=client)}, rounds=1)[""]


def workers() -> None:
    n = int(20 * 10**6 / harness.best_times({"": partial(price, n=10**6)}, rounds=2)[""])
    local = harness.best_times({"": partial(price, n=n)}, rounds=1)[""]
    times = {"no executor": local, "one Dask worker": on_dask(1, n), "two": on_dask(2, n)}
    rows = [
        (name, harness.duration(it), f"{times['one Dask worker'] / it:.2f}")
        for name, it in times.items()
    ]
    harness.print_table(("one thread each", "time", "speed over one worker"), rows)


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
    imports()
