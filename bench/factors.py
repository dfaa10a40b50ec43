"""min_variance on a FactorCovariance, beside daqp on the dense matrix."""

import harness  # isort: skip

from functools import partial

import numpy as np

import fartail as ft
from books import factor_book
from gaussian import daqp_dual, daqp_primal

SIZE, FACTORS = 500, 5


def least_variance(loadings: np.ndarray, specific: np.ndarray) -> float:
    return ft.gaussian.min_variance(ft.FactorCovariance(loadings, specific)).value


def main() -> None:
    harness.print_machine("daqp")
    book = factor_book(SIZE, "long")
    loadings, specific = book["loadings"][:, :FACTORS], book["specific"]
    cov, ones = loadings @ loadings.T + np.diag(specific), np.ones(SIZE)
    calls = {
        "fartail": partial(least_variance, loadings, specific),
        "dual": partial(daqp_dual, cov, ones),
        "primal": partial(daqp_primal, cov, ones),
    }
    gap = max(abs(calls[it]() * calls["fartail"]() - 1) for it in ("dual", "primal"))
    times = harness.best_times(calls, rounds=15)
    ratio = min(times["dual"], times["primal"]) / times["fartail"]
    harness.print_table(
        ("fartail", "daqp, dual", "daqp, primal", "ratio", "gap in value"),
        [(*map(harness.duration, times.values()), harness.figure(ratio), f"{gap:.0e}")],
    )


if __name__ == "__main__":
    main()
