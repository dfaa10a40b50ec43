"""The generalized hyperbolic law's cdf, quantile and fit, beside scipy.stats.genhyperbolic."""

import harness  # isort: skip

import warnings
from functools import partial

import numpy as np
from scipy import stats

import fartail as ft

POINTS = 1_000_000
PARAMETERS = {"general": (1.3, 2.0, -0.7, 0.8, 0.3), "daily NIG": (-0.5, 60.0, -8.0, 0.008, 0.001)}


def on_a_new_law(parameters: tuple[float, ...], function: str, values: np.ndarray) -> np.ndarray:
    """A new law has no table yet, so building it is counted."""
    return getattr(ft.GeneralizedHyperbolic(*parameters), function)(values)


def arguments(parameters: tuple[float, ...]) -> dict[str, np.ndarray]:
    """The input of each function."""
    law, levels = ft.GeneralizedHyperbolic(*parameters), np.random.default_rng(1).random(POINTS)
    return {"cdf": law.ppf(levels), "ppf": levels}


def sample(parameters: tuple[float, ...]) -> np.ndarray:
    return ft.GeneralizedHyperbolic(*parameters).rvs(2500, seed=1)


def workloads() -> harness.Workloads:
    calls = {}
    for name, parameters in PARAMETERS.items():
        for function, values in arguments(parameters).items():
            calls[f"{name}, {function}"] = partial(on_a_new_law, parameters, function, values)
        calls[f"{name}, fit"] = partial(ft.GeneralizedHyperbolic.fit, sample(parameters))
    return calls


def lookups() -> None:
    rows = []
    for name, parameters in PARAMETERS.items():
        law = ft.GeneralizedHyperbolic(*parameters)
        for function, values in arguments(parameters).items():
            few = 1000 if function == "cdf" else 40
            ours = partial(on_a_new_law, parameters, function, values)
            theirs = partial(getattr(law.to_scipy(), function), values[:few])
            times = harness.best_times({"ours": ours, "theirs": theirs}, rounds=3)
            each = (times["ours"] / POINTS, times["theirs"] / few)
            gap = np.abs(ours()[:few] - theirs()).max()
            rows.append(
                (
                    name,
                    function,
                    *map(harness.duration, each),
                    harness.figure(each[1] / each[0]),
                    f"{gap:.0e}",
                )
            )
    harness.print_table(("law", "function", "fartail", "scipy", "ratio", "largest gap"), rows)


def fits() -> None:
    rows = []
    warnings.simplefilter("ignore", RuntimeWarning)  # scipy's search strays outside the domain
    for name, parameters in PARAMETERS.items():
        data = sample(parameters)
        calls = {
            "ours": partial(ft.GeneralizedHyperbolic.fit, data),
            "theirs": lambda data=data: stats.genhyperbolic(*stats.genhyperbolic.fit(data)),
        }
        likelihoods = [f"{call().logpdf(data).sum():.3f}" for call in calls.values()]
        times = harness.best_times(calls, rounds=2)
        ratio = harness.figure(times["theirs"] / times["ours"])
        rows.append((name, *map(harness.duration, times.values()), ratio, *likelihoods))
    harness.print_table(
        ("data", "fartail", "scipy", "ratio", "fartail's log-likelihood", "scipy's"), rows
    )


if __name__ == "__main__":
    harness.print_machine("scipy")
    lookups()
    fits()
