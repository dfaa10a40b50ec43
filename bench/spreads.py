"""Spreads beside crude Monte Carlo and QuantLib's ChoiBasketEngine, on one thread with set-up.

The engine has no error bar, so it gets the quickest of its settings that proves accurate enough.
"""

import harness  # isort: skip

import math
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import QuantLib as ql
from scipy import optimize

import fartail as ft
from strongest import DAYS, LAMBDAS, MOST_NODES, TODAY

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from hard_problems.spreads import lognormal_sum

RTOL = 1e-4
PLAIN_PATHS = 2**21
FAR_PRICE = 1e-30
DEFAULT_LAMBDA = 10.0
MOST_SECONDS = 0.5


def cpu_time(call: Callable[[], object]) -> float:
    """The least of five batches, each long enough for the clock."""
    start = time.process_time()
    call()
    repeats = math.ceil(0.01 / max(time.process_time() - start, 1e-5))
    best = math.inf
    for _ in range(5):
        start = time.process_time()
        for _ in range(repeats):
            call()
        best = min(best, (time.process_time() - start) / repeats)
    return best


class Spread:
    """A one-year call on assets that are long and short in turn."""

    def __init__(self, d: int) -> None:
        self.sigma = np.linspace(0.2, 0.35, d)
        self.corr = 0.3 + 0.7 * 0.5 ** np.abs(np.subtract.outer(np.arange(d), np.arange(d)))
        self.spots = np.linspace(100.0, 90.0, d)
        self.weights = (-1.0) ** np.arange(d)
        self.model = ft.BlackScholes(self.sigma, self.corr)
        self.forward = float(self.weights @ self.spots)
        flat = ql.YieldTermStructureHandle(ql.FlatForward(TODAY, 0.0, DAYS))
        volatilities = (
            ql.BlackConstantVol(TODAY, ql.NullCalendar(), it, DAYS) for it in self.sigma
        )
        self.processes = ql.GeneralizedBlackScholesProcessVector(
            [
                ql.BlackScholesMertonProcess(
                    ql.QuoteHandle(ql.SimpleQuote(spot)),
                    flat,
                    flat,
                    ql.BlackVolTermStructureHandle(it),
                )
                for spot, it in zip(self.spots, volatilities, strict=True)
            ]
        )

    def ours(self, strike: float, **settings: Any) -> Callable[[], Any]:
        option = ft.European(strike, 1.0, "call", self.weights)
        return partial(ft.price, self.model, option, self.spots, seed=1, threads=1, **settings)

    def choi(self, strike: float, lam: float) -> Callable[[], float]:
        call = ql.PlainVanillaPayoff(ql.Option.Call, strike)
        payoff = ql.AverageBasketPayoff(call, ql.Array(self.weights.tolist()))
        option = ql.BasketOption(payoff, ql.EuropeanExercise(TODAY + 360))
        corr = ql.Matrix(self.corr.tolist())

        def value() -> float:
            option.setPricingEngine(ql.ChoiBasketEngine(self.processes, corr, lam, MOST_NODES))
            return float(option.NPV())

        return value

    def truth(self, strike: float) -> float:
        """By an independent quadrature, or else by a far tighter run."""
        if len(self.sigma) > 4:
            return float(self.ours(strike, rtol=RTOL / 5)().value)
        cov = self.corr * np.outer(self.sigma, self.sigma)
        # A long asset comes last, where it is integrated in closed form.
        order = np.argsort(self.weights, kind="stable")
        terms = cov[np.ix_(order, order)], (self.weights * self.spots)[order]
        return float(lognormal_sum(*terms, strike, "call", False, 16.0)[0])


def against_plain() -> tuple[object, ...]:
    spread = Spread(3)
    plain = spread.ours(spread.forward, method="plain", n=PLAIN_PATHS, rtol=None)
    crude = cpu_time(plain) * (plain().rel_error / RTOL) ** 2
    ours = cpu_time(spread.ours(spread.forward, rtol=RTOL))
    return harness.duration(ours), harness.duration(crude), harness.figure(crude / ours), "3,000"


def near_the_money(d: int) -> tuple[object, ...]:
    spread = Spread(d)
    truth = spread.truth(spread.forward)
    ours = spread.ours(spread.forward, rtol=RTOL)
    row = d, harness.duration(cpu_time(ours)), f"{abs(ours().value / truth - 1):.0e}"
    for lam in LAMBDAS:
        peer, start = spread.choi(spread.forward, lam), time.process_time()
        error = abs(peer() / truth - 1)
        if error < RTOL or time.process_time() - start > MOST_SECONDS:
            break
    theirs = cpu_time(peer)
    return *row, harness.duration(theirs), f"{error:.0e}", harness.figure(theirs / cpu_time(ours))


def far_out(d: int) -> tuple[object, ...]:
    spread = Spread(d)

    def excess(log_strike: float) -> float:
        found = spread.ours(math.exp(log_strike), rtol=0.01)()
        return float(found.log_value) - math.log(FAR_PRICE)

    strike = math.exp(optimize.brentq(excess, math.log(200), math.log(2e4), xtol=1e-3))
    ours, peer = (
        spread.ours(strike, rtol=RTOL if d <= 4 else 1e-3),
        spread.choi(strike, DEFAULT_LAMBDA),
    )
    # On many assets the independent value is that of the tilted paths.
    truth = (
        spread.truth(strike) if d <= 4 else spread.ours(strike, rtol=2e-3, method="esscher")().value
    )
    start = time.process_time()
    error = peer() / truth - 1
    theirs = harness.duration(time.process_time() - start)
    return (
        d,
        harness.duration(cpu_time(ours)),
        f"{ours().value / truth - 1:.0e}",
        theirs,
        f"{error:.0e}",
    )


def main() -> None:
    ql.Settings.instance().evaluationDate = TODAY
    sizes = (2, 3, 4, 10)
    harness.print_table(
        ("three assets to 1e-4", "plain", "times sooner", "target"), [against_plain()]
    )
    header = ("fartail", "its error", "Choi", "its error")
    harness.print_table(("assets, to 1e-4", *header, "times sooner"), map(near_the_money, sizes))
    harness.print_table(("assets, at 1e-30", *header), map(far_out, sizes))


if __name__ == "__main__":
    harness.print_machine("QuantLib")
    main()
