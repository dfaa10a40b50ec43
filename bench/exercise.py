"""The time to price an American put, beside QuantLib's finite differences and its QdFp engine.

A peer has no error bar, so it gets the quickest of its settings that proves accurate enough.
"""

import harness  # isort: skip

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import QuantLib as ql

import fartail as ft

RTOL, SPOT = 1e-4, 100.0
TODAY, DAYS = ql.Date(1, 1, 2025), ql.Actual360()
FD_NODES = (50, 100, 200, 400, 800, 1600, 3200)
QDFP = ql.QdFpAmericanEngine


def by_quantlib(
    sigma: float, rate: float, strike: float, days: int, engine: Callable[..., Any], *settings: Any
) -> float:
    rates, yields = (ql.YieldTermStructureHandle(ql.FlatForward(TODAY, r, DAYS)) for r in (rate, 0))
    volatility = ql.BlackConstantVol(TODAY, ql.NullCalendar(), sigma, DAYS)
    spot = ql.QuoteHandle(ql.SimpleQuote(SPOT))
    process = ql.BlackScholesMertonProcess(
        spot, yields, rates, ql.BlackVolTermStructureHandle(volatility)
    )
    payoff = ql.PlainVanillaPayoff(ql.Option.Put, strike)
    option = ql.VanillaOption(payoff, ql.AmericanExercise(TODAY, TODAY + days))
    option.setPricingEngine(engine(process, *settings))
    return option.NPV()


def by_fartail(model: Callable[[], Any], rate: Any, strike: float, days: int) -> float:
    option = ft.American(strike, days / 360, "put")
    return ft.price(model(), option, SPOT, rate, rtol=RTOL, threads=1).value


def first_within(calls: Iterable[Callable[[], float]], truth: float) -> Callable[[], float]:
    return next(call for call in calls if abs(call() / truth - 1) < RTOL)


def race(sigma: float, rate: float, strike: float, days: int) -> tuple[str, ...]:
    peer = partial(by_quantlib, sigma, rate, strike, days)
    truth = peer(QDFP, QDFP.highPrecisionScheme())
    schemes = QDFP.fastScheme(), QDFP.accurateScheme()
    # Steps and nodes, by their product.
    grids = sorted(((m, n) for n in FD_NODES for m in (n, 2 * n, 4 * n)), key=lambda g: g[0] * g[1])
    ours = partial(by_fartail, partial(ft.BlackScholes, sigma))
    # A pillar before maturity sends the same put to the grid.
    curve = ft.Curve([days / 720, days / 360], [rate, rate])
    calls = {
        "flat": first_within([partial(ours, rate, strike, days)], truth),
        "curve": first_within([partial(ours, curve, strike, days)], truth),
        "QdFp": first_within((partial(peer, QDFP, it) for it in schemes), truth),
    }
    times = harness.best_times(calls, rounds=30)
    differences = (partial(peer, ql.FdBlackScholesVanillaEngine, *it) for it in grids)
    times |= harness.best_times({"differences": first_within(differences, truth)}, rounds=2)
    sooner = (times["differences"] / times[it] for it in ("flat", "curve"))
    return *map(harness.duration, times.values()), *map(harness.figure, sooner)


def main() -> None:
    ql.Settings.instance().evaluationDate = TODAY
    puts = {
        "a year, at the money": (0.2, 0.05, 100.0, 360),
        "a month, at 95": (0.3, 0.05, 95.0, 30),
        "three years, at 110": (0.3, 0.04, 110.0, 1080),
    }
    peers = "QuantLib, QdFp", "QuantLib, differences"
    harness.print_table(
        ("American put", "fartail", "on a curve", *peers, "times sooner than those", "on a curve"),
        [(name, *race(*terms)) for name, terms in puts.items()],
    )
    models = {
        "variance gamma": partial(ft.VarianceGamma, 0.2, 0.3, -0.15),
        "normal inverse Gaussian": partial(ft.NormalInverseGaussian, 0.2, 0.3, -0.15),
        "Merton": partial(ft.Merton, 0.15, 0.5, -0.1, 0.15),
        "Kou": partial(ft.Kou, 0.16, 1.0, 0.4, 10.0, 5.0),
        "CGMY": partial(ft.CGMY, 0.5, 5.0, 10.0, 0.7),
    }
    rows = []
    for name, model in models.items():
        calls = {str(it): partial(by_fartail, model, 0.05, SPOT, it) for it in (7, 360, 3600)}
        rows.append((name, *map(harness.duration, harness.best_times(calls, rounds=2).values())))
    harness.print_table(("at the money", "a week", "a year", "ten years"), rows)


if __name__ == "__main__":
    harness.print_machine("QuantLib")
    main()
