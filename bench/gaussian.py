"""Gaussian box probabilities beside scipy, and the quadratic programme beside daqp."""

import harness  # isort: skip

import math
from functools import partial

import daqp
import numpy as np
from scipy import stats

import fartail as ft

probability = partial(ft.gaussian.probability, threads=1)


def factor_and_chain(d: int) -> np.ndarray:
    """One factor, with a tenth of an AR(1) matrix so that no one-factor shortcut applies."""
    loadings = np.sqrt(np.linspace(0.2, 0.7, d))
    factor = np.outer(loadings, loadings) + np.diag(1 - loadings**2)
    return 0.9 * factor + 0.1 * 0.5 ** np.abs(np.subtract.outer(np.arange(d), np.arange(d)))


def scipy_tail(cov: np.ndarray, bound: float, seed: int) -> float:
    rng = np.random.default_rng(seed)
    return float(stats.multivariate_normal.cdf(np.full(len(cov), -bound), cov=cov, rng=rng))


def tails() -> None:
    rows = []
    for d, bound in ((2, 3), (2, 8), (3, 3), (5, 3), (20, 3), (20, 40), (100, 3)):
        cov = factor_and_chain(d)
        seeds = range(20 if d <= 20 else 5)
        truth = probability(cov, bound, n=2**22, seed=1000, threads=None).log_value
        calls = {
            "fartail": lambda: [probability(cov, bound, seed=s).log_value for s in seeds],  # noqa: B023
            "scipy": lambda: [scipy_tail(cov, bound, s) for s in seeds],  # noqa: B023
        }
        with np.errstate(divide="ignore"):
            logs = (calls["fartail"](), np.log(calls["scipy"]()))
        errors = [math.sqrt(np.mean(np.expm1(np.subtract(it, truth)) ** 2)) for it in logs]
        times = harness.best_times(calls)
        rows.append(
            (
                d,
                bound,
                f"{truth / math.log(10):.1f}",
                *(harness.duration(seconds / len(seeds)) for seconds in times.values()),
                harness.figure(times["scipy"] / times["fartail"]),
                f"{errors[0]:.1e}" if d > 3 else f"< {probability(cov, bound).rel_error:.0e}",
                f"{errors[1]:.1e}",
            )
        )
    header = ("d", "t", "log10 P", "fartail", "scipy", "ratio", "fartail's error", "scipy's error")
    harness.print_table(header, rows)


def programme_matrices(d: int) -> dict[str, np.ndarray]:
    rng = np.random.default_rng(1)
    samples = rng.standard_normal((d, 2 * d))
    loadings = rng.standard_normal((d, 5)) * 0.3 + [1, 0, 0, 0, 0]
    vectors = np.linalg.qr(rng.standard_normal((d, d)))[0]
    return {
        "Wishart": samples @ samples.T / (2 * d),
        "five factors": loadings @ loadings.T + np.diag(rng.uniform(0.2, 1.0, d)),
        "condition 1e10": (vectors * np.logspace(0, -10, d)) @ vectors.T,
    }


def daqp_dual(cov: np.ndarray, lower: np.ndarray) -> float:
    d = len(lower)
    return float(
        lower @ daqp.solve(cov, -lower, np.empty((0, d)), np.full(d, 1e30), np.zeros(d))[0]
    )


def daqp_primal(cov: np.ndarray, lower: np.ndarray) -> float:
    d = len(lower)
    found = daqp.solve(np.eye(d), np.zeros(d), np.linalg.cholesky(cov), np.full(d, 1e30), lower)[0]
    return float(found @ found)


def programmes() -> None:
    rows = []
    lower = np.random.default_rng(2).uniform(0.5, 1.5, 500)
    for name, cov in programme_matrices(500).items():
        calls = {
            "fartail": partial(ft.gaussian.dominating_point, cov, lower),
            "dual": partial(daqp_dual, cov, lower),
            "primal": partial(daqp_primal, cov, lower),
        }
        found = ft.gaussian.dominating_point(cov, lower)
        gap = max(abs(peer(cov, lower) / found.value - 1) for peer in (daqp_dual, daqp_primal))
        times = harness.best_times(calls, rounds=9)
        ratio = min(times["dual"], times["primal"]) / times["fartail"]
        durations = map(harness.duration, times.values())
        rows.append((name, len(found.active), *durations, harness.figure(ratio), f"{gap:.0e}"))
    header = ("matrix", "active", "fartail", "daqp, dual", "daqp, primal", "ratio", "gap in value")
    harness.print_table(header, rows)


def sizes() -> None:
    rows = []
    for d in (50, 500, 2000):
        cov = programme_matrices(d)["five factors"]
        for code in (
            "dominating_point(cov, 3)",
            "probability(cov, 3, rtol=0.01, seed=1, threads=1)",
        ):
            call = partial(eval, code, vars(ft.gaussian) | {"cov": cov})
            seconds = harness.best_times({code: call}, rounds=2)[code]
            megabytes = harness.added_megabytes(f"ft.gaussian.{code}", cov=cov)
            rows.append(
                (d, f"`{code.split('(')[0]}`", harness.duration(seconds), f"{megabytes:.1f} MB")
            )
    harness.print_table(("d", "call", "time", "added memory"), rows)


if __name__ == "__main__":
    harness.print_machine("scipy", "daqp")
    tails()
    programmes()
    sizes()
