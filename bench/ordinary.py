"""The spread of the time that random ordinary contracts take at the default settings.

Usage: ordinary.py [seconds]. A contract is stopped after so long. It lists the slowest.
"""

import harness  # isort: skip

import signal
import sys
import time
import warnings
from typing import Any

import numpy as np

import fartail as ft

CONTRACTS, MOST_SECONDS = 800, 10.0
BASKET_SHARE = 0.3
KNOCKS = ["down-and-out", "down-and-in", "up-and-out", "up-and-in"]


def model(rng: np.random.Generator, d: int) -> Any:
    sigma, corr = rng.uniform(0.12, 0.45, d), None
    if d > 1:
        loadings = rng.uniform(0.4, 0.9, d)
        corr = np.outer(loadings, loadings) + np.diag(1 - loadings**2)
    nu, theta = rng.uniform(0.05, 0.6), rng.uniform(-0.3, -0.05, d)
    s, u = sigma[0], rng.uniform
    models = [
        ft.BlackScholes(sigma, corr),
        ft.VarianceGamma(sigma, nu, theta, corr),
        ft.NormalInverseGaussian(sigma, nu, theta, corr),
        ft.Merton(s, u(0.1, 1.5), u(-0.2, 0), u(0.05, 0.25)),
        ft.Kou(s, u(0.5, 3), u(0.2, 0.5), u(10, 40), u(5, 25)),
        ft.CGMY(u(0.2, 1.5), u(4, 10), u(8, 20), u(0.2, 0.9)),
    ]
    return models[rng.integers(3 if d > 1 else 6)]


def contract(index: int) -> tuple[Any, Any]:
    """Strikes and barriers lie within about two deviations of a spot of 100."""
    rng = np.random.default_rng([1, index])
    d = rng.choice([2, 3, 5, 10]) if rng.random() < BASKET_SHARE else 1
    maturity = rng.choice([1 / 12, 0.25, 0.5, 1, 2, 3])
    fixings = int(min(max(maturity * rng.choice([4, 12, 52, 252]), 2), 252))
    deviation = 0.25 * np.sqrt(maturity)
    terms = 100 * np.exp(deviation * rng.uniform(-1.5, 1.5)), maturity, rng.choice(["put", "call"])
    knock = rng.choice(KNOCKS)
    barrier = 100 * np.exp(deviation * rng.uniform(0.1, 2) * (1 if "up" in knock else -1))
    options = [
        ft.European(*terms, 1 / d),
        ft.Digital(*terms, 1 / d),
        ft.Asian(*terms, fixings, 1 / d),
        ft.Asian(*terms, fixings, 1 / d, "geometric"),
        ft.Barrier(*terms, fixings, barrier, knock, 1 / d),
        ft.Lookback(*terms, fixings, 1 / d),
    ]
    return model(rng, d), options[rng.integers(len(options))]


def seconds(index: int, most: float) -> float:
    arguments = contract(index)
    start = time.perf_counter()
    try:
        signal.setitimer(signal.ITIMER_PROF, most)
        ft.price(*arguments, 100, 0.03, 0.01, seed=1, threads=1)
        signal.setitimer(signal.ITIMER_PROF, 0)
    except KeyboardInterrupt:
        return most
    return time.perf_counter() - start


def main(most: float) -> None:
    signal.signal(signal.SIGPROF, signal.default_int_handler)
    with warnings.catch_warnings(record=True) as flagged:
        warnings.simplefilter("always")
        times = np.array([seconds(index, most) for index in range(CONTRACTS)])
    for index in np.argsort(times)[:-11:-1]:
        print(index, harness.duration(times[index]), contract(index)[1], file=sys.stderr)
    figures = map(harness.duration, np.percentile(times, [50, 90, 99]))
    harness.print_table(
        ("contracts", "median", "90th percentile", "99th", f"over {most:g} s", "flagged"),
        [(CONTRACTS, *figures, np.sum(times >= most), len(flagged))],
    )


if __name__ == "__main__":
    main(float(sys.argv[1]) if sys.argv[1:] else MOST_SECONDS)
