"""The time that method="auto" takes to reach a relative error of 1e-4, beside crude Monte Carlo."""

import harness  # isort: skip

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

import fartail as ft
from thesis_model import DRIFT, NU, SIGMA, THETA

RTOL = 1e-4
SEEDS = range(8)
VG = ft.VarianceGamma(SIGMA, NU, THETA)


def basket_model(family: Any, d: int) -> Any:
    chain = 0.6 ** np.abs(np.subtract.outer(np.arange(d), np.arange(d)))
    return family(np.linspace(0.15, 0.35, d), 0.5, np.linspace(-0.1, -0.25, d), 0.3 + 0.7 * chain)


VG3 = ft.VarianceGamma([0.2] * 3, 1.0, -0.2, 0.5 + 0.5 * np.eye(3))
NIG20 = basket_model(ft.NormalInverseGaussian, 20)
CONTRACTS = [
    *(("Table 3.3's Asian", VG, ft.Asian(k, 1, "put", 100)) for k in (1, 0.5)),
    *(("Table 3.2's basket", VG3, ft.European(k, 1, "put")) for k in (3, 1.5)),
    *(("20-asset NIG basket", NIG20, ft.European(k, 1, "put", 0.05)) for k in (1, 0.6)),
    ("barrier at 0.7, 50 fixings", VG, ft.Barrier(1, 1, "put", 50, 0.7, "down-and-out")),
    (
        "5-asset Asian, 12 fixings",
        basket_model(ft.VarianceGamma, 5),
        ft.Asian(1, 1, "put", 12, 0.2),
    ),
]
DIFFUSIVE = ("Black-Scholes Asian, 120 fixings", ft.BlackScholes(0.2), ft.Asian(1, 1, "put", 120))
STRIKES = np.linspace(0.5, 1.5, 100)
MATURITIES = {"a year": 1.0, "a week": 1 / 52}


def prices(model: Any, option: Any) -> list[ft.Estimate]:
    return [ft.price(model, option, rtol=RTOL, seed=seed, threads=1) for seed in SEEDS]


def strip(maturity: float) -> np.ndarray:
    return ft.price(VG, ft.European(STRIKES, maturity, "put"), threads=1).value


def workloads() -> harness.Workloads:
    return {
        f"{name}, strike {option.strike:g}": partial(prices, model, option)
        for name, model, option in [*CONTRACTS, DIFFUSIVE]
    } | {f"strip, {name}": partial(strip, maturity) for name, maturity in MATURITIES.items()}


def crude_loop(model: Any, option: Any) -> Callable[[int], tuple[float, float]]:
    import pricing_peers as peers

    rng = np.random.default_rng(1)
    if model is VG and isinstance(option, ft.Asian):
        return partial(peers.numba_asian_put, rng, option.strike)
    sigma, theta = np.broadcast_arrays(np.atleast_1d(model.sigma), model.theta)
    corr = np.eye(1) if model.corr is None else model.corr
    s, nu = theta + sigma**2 / 2, model.nu
    is_nig = isinstance(model, ft.NormalInverseGaussian)
    drift = -2 * s / (1 + np.sqrt(1 - 2 * nu * s)) if is_nig else np.log1p(-nu * s) / nu
    law = (is_nig, nu, drift, theta.copy(), np.linalg.cholesky(corr * np.outer(sigma, sigma)))
    weights = np.full(len(sigma), option.weights or 1.0)
    terms = (getattr(option, "fixings", 1), option.strike, getattr(option, "barrier", 0.0))
    return lambda paths: peers.numba_crude(rng, paths, *law, weights, *terms)


def race(
    name: str, model: Any, option: Any, peer: Callable[[int], tuple[float, float]], paths: int
) -> tuple[object, ...]:
    """`peer` gives a mean and a variance from a number of paths."""
    mean, variance = peer(5 * paths)
    times = harness.best_times(
        {"ours": partial(prices, model, option), "peer": lambda: peer(paths)}
    )
    found = prices(model, option)[0]
    assert found.converged
    assert abs(mean - found.value) < 5 * np.sqrt(variance / (5 * paths)), (mean, found)
    ours = times["ours"] / len(SEEDS)
    theirs = times["peer"] / paths * variance / (RTOL * found.value) ** 2
    return (
        name,
        f"{option.strike:g}",
        found.method,
        harness.duration(ours),
        harness.duration(theirs),
        harness.figure(theirs / ours),
    )


def quantlib_with_control(paths: int) -> tuple[float, float]:
    import pricing_peers as peers

    mean, error = peers.quantlib_asian_put(120, paths, control=True)
    return mean, error**2 * paths


def time_to_accuracy() -> None:
    rows = [race(*it, crude_loop(*it[1:]), 200_000) for it in CONTRACTS]
    rows.append(race(*DIFFUSIVE, quantlib_with_control, 10_000))
    harness.print_table(("put", "strike", "route", "fartail", "peer", "times sooner"), rows)


def clock_integral(strikes: np.ndarray, maturity: float) -> np.ndarray:
    """An independent reference: Black-Scholes puts integrated over the gamma clock."""
    clock = np.exp(np.arange(-300, 6, 0.02))[:, None]
    density = stats.gamma.pdf(clock, maturity / NU, scale=NU) * clock * 0.02
    centre, deviation = DRIFT * maturity + THETA * clock, SIGMA * np.sqrt(clock)
    z = (np.log(strikes) - centre) / deviation
    puts = strikes * stats.norm.cdf(z) - np.exp(centre + deviation**2 / 2) * stats.norm.cdf(
        z - deviation
    )
    limit = np.maximum(strikes - np.exp(DRIFT * maturity), 0)
    return limit + (density * (puts - limit)).sum(axis=0)


def strips() -> None:
    import pyfeng

    rows = []
    for name, maturity in MATURITIES.items():
        calls = {
            "fartail": partial(strip, maturity),
            "PyFENG": lambda t=maturity: pyfeng.VarGammaFft(SIGMA, nu=NU, theta=THETA).price(
                STRIKES, 1.0, t, cp=-1
            ),
        }
        truth = clock_integral(STRIKES, maturity)
        errors = [f"{np.abs(call() / truth - 1).max():.0e}" for call in calls.values()]
        rows.append((name, *map(harness.duration, harness.best_times(calls).values()), *errors))
    harness.print_table(
        ("maturity", "fartail", "PyFENG", "fartail's error", "PyFENG's error"), rows
    )


if __name__ == "__main__":
    harness.print_machine("numba", "QuantLib", "pyfeng")
    time_to_accuracy()
    strips()
