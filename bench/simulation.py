"""Path throughput on the Asian put of Genin's Table 3.3, beside numba, numpy and QuantLib."""

import harness  # isort: skip

from functools import partial

import numpy as np

import fartail as ft
from thesis_model import FIXINGS, NU, SIGMA, THETA

PATHS = 100_000
MODEL = ft.VarianceGamma(SIGMA, NU, THETA)
PUT = ft.Asian(0.9, 1.0, "put", FIXINGS)


def workloads() -> harness.Workloads:
    price = partial(ft.price, n=PATHS, seed=1, threads=1)
    diffusive_put = ft.Asian(1.0, FIXINGS / 120, "put", FIXINGS)
    million = partial(ft.price, MODEL, PUT, method="esscher", n=1_000_000, seed=1)
    return {
        "plain": lambda: price(MODEL, PUT, method="plain").value,
        "esscher": lambda: price(MODEL, PUT, method="esscher").value,
        "Black-Scholes": lambda: price(ft.BlackScholes(SIGMA), diffusive_put, method="plain").value,
        "one thread": partial(million, threads=1),
        "two threads": partial(million, threads=2),
        "tilt": partial(ft.optimal_tilt, MODEL, PUT),
    }


def throughput() -> None:
    import pricing_peers as peers

    rng, ours = np.random.default_rng(1), workloads()
    calls = {
        "fartail, plain": ours["plain"],
        "fartail, esscher": ours["esscher"],
        "numba loop": lambda: peers.numba_asian_put(rng, PUT.strike, PATHS)[0],
        "blocked numpy": lambda: peers.numpy_asian_put(rng, PUT.strike, PATHS),
    }
    diffusive_calls = {
        "fartail, plain": ours["Black-Scholes"],
        "QuantLib": lambda: peers.quantlib_asian_put(FIXINGS, PATHS, control=False)[0],
    }
    rows = []
    for model, group in (("variance gamma", calls), ("Black-Scholes", diffusive_calls)):
        prices = {name: call() for name, call in group.items()}
        times = harness.best_times(group, rounds=7)
        for name, seconds in times.items():
            ratio = harness.figure(seconds / times["fartail, plain"])
            rows.append(
                (model, name, f"{prices[name]:.4f}", harness.duration(seconds / PATHS), ratio)
            )
    harness.print_table(("model", "code", "price", "time per path", "over fartail, plain"), rows)


def scaling() -> None:
    ours = workloads()
    times = harness.best_times({it: ours[it] for it in ("one thread", "two threads", "tilt")}, 7)
    small, large = (
        harness.added_megabytes(f"ft.price(ft.{MODEL}, ft.{PUT}, method='esscher', n={n})")
        for n in (10**5, 10**7)
    )
    tilt_share = times["tilt"] / times["one thread"]
    speed_up = times["one thread"] / times["two threads"]
    harness.print_table(
        ("esscher", "measured"),
        [
            ("a million paths on one thread", harness.duration(times["one thread"])),
            ("finding the tilt", f"{harness.duration(times['tilt'])}, {tilt_share:.2%} of that"),
            (
                "speed on two threads",
                f"{speed_up:.2f} times that on one",
            ),
            ("peak memory from 1e5 to 1e7 paths", f"{large - small:+.1f} MB"),
        ],
    )


if __name__ == "__main__":
    harness.print_machine("numba", "QuantLib")
    throughput()
    scaling()
