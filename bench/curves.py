"""What curves and cash dividends add to the time of a price."""

import harness  # isort: skip

from functools import partial
from typing import Any

import numpy as np

import fartail as ft

RTOL, ROUNDS = 1e-4, 40
PILLARS = np.array([1 / 52, 1 / 12, 0.25, 0.5, 0.75, 1, 1.5, 2, 3, 5, 7, 10])
DESK = {
    "rate": ft.Curve(PILLARS, 0.04 - 0.02 * np.exp(-PILLARS)),
    "dividend": ft.Curve(PILLARS, 0.005 + 0.005 * np.exp(-PILLARS)),
    "cash_dividends": ft.Dividends(np.arange(0.1, 2, 0.25), np.full(8, 0.6)),
}


def row(model: Any, option: Any) -> tuple[str, ...]:
    price = partial(ft.price, model, option, 100.0, rtol=RTOL, seed=1, threads=1)
    calls = {"flat": partial(price, 0.03, 0.03), "desk": partial(price, **DESK)}
    flat, desk = harness.best_times(calls, ROUNDS).values()
    return harness.duration(flat), harness.duration(desk), f"{desk / flat - 1:.0%}"


def main() -> None:
    nig = ft.NormalInverseGaussian(0.22, 0.3, -0.12)
    strip = ft.European(np.linspace(60, 140, 100), 1.0, "put")
    tasks = {
        "100 NIG strikes": (nig, strip),
        "100 Black-Scholes strikes": (ft.BlackScholes(0.2), strip),
        "NIG Asian, 52 fixings": (nig, ft.Asian(100, 1.0, "put", 52)),
        "NIG barrier, 52 fixings": (nig, ft.Barrier(100, 1.0, "put", 52, 75, "down-and-out")),
    }
    harness.print_table(
        ("trade", "flat rates", "two curves and eight dividends", "added"),
        [(name, *row(*task)) for name, task in tasks.items()],
    )


if __name__ == "__main__":
    harness.print_machine()
    main()
