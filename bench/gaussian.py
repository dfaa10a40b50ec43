"""Gaussian box probabilities beside scipy, and the quadratic programme beside daqp."""

import harness  # isort: skip

import math
from functools import partial

import numpy as np
from scipy import stats

import fartail as ft

probability = partial(ft.gaussian.probability, threads=1)
# A dimension, and the bound on every coordinate.
TAILS = [(2, 3), (2, 8), (3, 3), (5, 3), (20, 3), (20, 40), (100, 3)]
LOWER = np.random.default_rng(2).uniform(0.5, 1.5, 500)
# A dimension, the degrees of freedom, the kind of box, and whether each has a matrix of its own.
BATCHES = [
    *((d, None, kind, False) for d in (2, 3) for kind in ("orthants", "two-sided")),
    *((d, None, "orthants", True) for d in (2, 3)),
    *((d, 4.5, kind, False) for d in (2, 3) for kind in ("orthants", "two-sided")),
]
BOXES = {2: 10_000, 3: 1000}
SIZES = [50, 500, 2000]
SIZED_CALLS = {
    "dominating_point": "dominating_point(cov, 3)",
    "probability": "probability(cov, 3, rtol=0.01, seed=1, threads=1)",
}


def factor_and_chain(d: int) -> np.ndarray:
    """One factor, with a tenth of an AR(1) matrix so that no one-factor shortcut applies."""
    loadings = np.sqrt(np.linspace(0.2, 0.7, d))
    factor = np.outer(loadings, loadings) + np.diag(1 - loadings**2)
    return 0.9 * factor + 0.1 * 0.5 ** np.abs(np.subtract.outer(np.arange(d), np.arange(d)))


def seeds_for(d: int) -> range:
    return range(20 if d <= 20 else 5)


def log_tails(cov: np.ndarray, bound: float) -> list[float]:
    return [probability(cov, bound, seed=seed).log_value for seed in seeds_for(len(cov))]


def scipy_tail(cov: np.ndarray, bound: float, seed: int) -> float:
    rng = np.random.default_rng(seed)
    return float(stats.multivariate_normal.cdf(np.full(len(cov), -bound), cov=cov, rng=rng))


def tails() -> None:
    rows = []
    for d, bound in TAILS:
        cov = factor_and_chain(d)
        seeds = seeds_for(d)
        truth = probability(cov, bound, n=2**22, seed=1000, threads=None).log_value
        calls = {
            "fartail": partial(log_tails, cov, bound),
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
    import daqp

    d = len(lower)
    return float(
        lower @ daqp.solve(cov, -lower, np.empty((0, d)), np.full(d, 1e30), np.zeros(d))[0]
    )


def daqp_primal(cov: np.ndarray, lower: np.ndarray) -> float:
    import daqp

    d = len(lower)
    found = daqp.solve(np.eye(d), np.zeros(d), np.linalg.cholesky(cov), np.full(d, 1e30), lower)[0]
    return float(found @ found)


def programmes() -> None:
    rows, lower = [], LOWER
    for name, cov in programme_matrices(len(lower)).items():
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


def sized_call(code: str, cov: np.ndarray) -> object:
    return eval(code, vars(ft.gaussian) | {"cov": cov})


def sizes() -> None:
    rows = []
    for d in SIZES:
        cov = programme_matrices(d)["five factors"]
        for name, code in SIZED_CALLS.items():
            seconds = harness.best_times({name: partial(sized_call, code, cov)}, rounds=2)[name]
            megabytes = harness.added_megabytes(f"ft.gaussian.{code}", cov=cov)
            rows.append((d, f"`{name}`", harness.duration(seconds), f"{megabytes:.1f} MB"))
    harness.print_table(("d", "call", "time", "added memory"), rows)


def batch(d: int, kind: str, is_stack: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The matrices, and the lower and upper bounds. Correlations have either sign."""
    rng, n = np.random.default_rng(3), BOXES[d]
    upper = rng.standard_normal((n, d))
    lower = upper - (rng.uniform(0.5, 3, (n, d)) if kind == "two-sided" else np.inf)
    loadings = rng.uniform(-0.95, 0.95, (n, d)) if is_stack else np.array([0.8, 0.625, -0.5])[:d]
    cov = loadings[..., None] * loadings[..., None, :]
    cov[..., range(d), range(d)] = 1
    return cov, lower, upper


def scipy_boxes(
    cov: np.ndarray, lower: np.ndarray, upper: np.ndarray, df: float | None
) -> np.ndarray:
    if cov.ndim == 3:  # scipy takes one matrix a call
        return np.array([scipy_boxes(*box, df) for box in zip(cov, lower, upper, strict=True)])
    rng = np.random.default_rng(1)
    if df is None:
        return stats.multivariate_normal.cdf(upper, cov=cov, lower_limit=lower, rng=rng)
    return stats.multivariate_t.cdf(upper, shape=cov, df=df, lower_limit=lower, random_state=rng)


def batches() -> None:
    rows = []
    for d, df, kind, is_stack in BATCHES:
        cov, lower, upper = batch(d, kind, is_stack)
        # Where scipy is slow it gets only the first boxes. Its time is the same for each.
        few = slice(None if (d, df, is_stack) == (2, None, False) else 100)
        calls = {
            "fartail": partial(probability, cov, lower, upper, df=df),
            "scipy": partial(
                scipy_boxes, cov[few] if is_stack else cov, lower[few], upper[few], df
            ),
        }
        found, times = calls["fartail"](), harness.best_times(calls, rounds=3)
        ours, theirs = times["fartail"] / len(upper), times["scipy"] / len(upper[few])
        rows.append(
            (
                d,
                "normal" if df is None else f"t({df})",
                kind + ", a matrix each" * is_stack,
                *map(harness.duration, (ours, theirs)),
                harness.figure(theirs / ours),
                f"{found.rel_error.max():.0e}",
                f"{np.abs(calls['scipy']() - found.value[few]).max():.0e}",
            )
        )
    times_a_box = ("fartail, a box", "scipy, a box", "ratio")
    errors = ("fartail's largest relative bound", "largest absolute gap")
    harness.print_table(("d", "law", "boxes", *times_a_box, *errors), rows)


def workloads() -> harness.Workloads:
    calls = {f"d = {d}, t = {t}": partial(log_tails, factor_and_chain(d), t) for d, t in TAILS}
    for name, cov in programme_matrices(len(LOWER)).items():
        calls[name] = partial(ft.gaussian.dominating_point, cov, LOWER)
    for d in SIZES:
        cov = programme_matrices(d)["five factors"]
        for name, code in SIZED_CALLS.items():
            calls[f"{name}, d = {d}"] = partial(sized_call, code, cov)
    for d in BOXES:
        cov, lower, upper = batch(d, "two-sided", False)
        calls[f"a batch, d = {d}"] = partial(probability, cov, lower[:500], upper[:500])
    return calls


if __name__ == "__main__":
    harness.print_machine("scipy", "daqp")
    tails()
    programmes()
    sizes()
    batches()
