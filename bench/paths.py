"""What strikes and Greeks add to a price, and path-dependent baskets beside method="plain"."""

import harness  # isort: skip

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import fartail as ft
from pricing import NIG20, VG, basket_model

SEEDS = range(4)
RTOL = 1e-3
NIG = ft.NormalInverseGaussian(0.2, 0.4, -0.15)
PAIR, FIVE = basket_model(ft.VarianceGamma, 2), basket_model(ft.NormalInverseGaussian, 5)
STRIKES = np.linspace(0.8, 1.2, 21)
KNOCK_OUT = ft.Barrier(1, 1, "put", 252, 0.7, "down-and-out", 0.2)
BASKETS = {
    "weekly knock-in, 2 assets": (PAIR, ft.Barrier(1, 1, "put", 52, 0.8, "down-and-in", 0.5)),
    "daily knock-out, 5 assets": (FIVE, KNOCK_OUT),
    "daily lookback, 5 assets": (FIVE, ft.Lookback(1, 1, "put", 252, 0.2)),
    "weekly geometric Asian, 5 assets": (FIVE, ft.Asian(1, 1, "put", 52, 0.2, "geometric")),
}


def each_seed(call: Callable[..., Any], *arguments: Any, **keywords: Any) -> list[Any]:
    return [call(*arguments, seed=seed, threads=1, **keywords) for seed in SEEDS]


def added_work() -> None:
    def strikes(model: Any, option: Callable[[Any], Any], **keywords: Any) -> list[Any]:
        return [partial(each_seed, ft.price, model, option(it), **keywords) for it in (1, STRIKES)]

    def greeks(*arguments: Any) -> list[Any]:
        return [partial(each_seed, call, *arguments) for call in (ft.price, ft.greeks)]

    tasks = {
        "21 strikes of an Asian": strikes(VG, lambda k: ft.Asian(k, 1, "put", 100)),
        "the same by `esscher`, to 1%": strikes(
            VG, lambda k: ft.Asian(k, 1, "put", 100), method="esscher", rtol=0.01
        ),
        "21 strikes of an Asian on 5 assets": strikes(
            FIVE, lambda k: ft.Asian(k, 1, "put", 12, 0.2)
        ),
        "21 strikes of a put on 2 assets": strikes(PAIR, lambda k: ft.European(k, 1, "put", 0.5)),
        "21 strikes of a lookback on 5 assets": strikes(
            FIVE, lambda k: ft.Lookback(k, 1, "put", 52, 0.2)
        ),
        "Greeks of a daily NIG barrier": greeks(
            NIG, ft.Barrier(1, 1, "put", 252, 0.7, "down-and-out")
        ),
        "Greeks of a put on 20 assets": greeks(NIG20, ft.European(1, 1, "put", 0.05)),
        "Greeks of a daily knock-out on 5 assets": greeks(FIVE, KNOCK_OUT),
    }
    rows = []
    for name, (alone, more) in tasks.items():
        one, all_ = harness.best_times({"alone": alone, "more": more}).values()
        times = (harness.duration(it / len(SEEDS)) for it in (one, all_))
        rows.append((name, alone()[0].method, *times, harness.figure(all_ / one)))
    harness.print_table(("task", "route", "one price", "the task", "ratio"), rows)


def baskets() -> None:
    rows = []
    for name, contract in BASKETS.items():
        ours = partial(each_seed, ft.price, *contract, rtol=RTOL)
        plain = partial(ft.price, *contract, method="plain", n=50_000, seed=1, threads=1)
        found, crude = ours()[0], plain()
        assert found.converged
        assert abs(found.value - crude.value) < 5 * crude.stderr
        times = harness.best_times({"ours": ours, "plain": plain}, rounds=3)
        own, other = times["ours"] / len(SEEDS), times["plain"] * (crude.rel_error / RTOL) ** 2
        rows.append((name, *map(harness.duration, (own, other)), harness.figure(other / own)))
    harness.print_table(("put", '`"auto"`', '`"plain"`', "times sooner"), rows)


if __name__ == "__main__":
    harness.print_machine()
    added_work()
    baskets()
