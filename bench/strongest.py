"""The time to a relative error of 1e-4, beside the strongest methods that pip installs.

A peer has no error bar, so it gets the quickest of its settings that proves accurate enough.
"""

import harness  # isort: skip

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pyfeng
import QuantLib as ql

import fartail as ft
from thesis_model import NU, SIGMA, THETA

RTOL = 1e-4
LAMBDAS = (1, 2, 3, 4, 6, 8, 11, 15, 20, 30, 45)
MOST_NODES, MOST_SECONDS = 2**16, 1.0
TODAY, DAYS = ql.Date(1, 1, 2025), ql.Actual360()
#: Each method's settings, from the cheapest.
Peers = dict[str, Iterator[Callable[[], Any]]]


def process(sigma: float, spot: float = 1.0) -> Any:
    flat = ql.YieldTermStructureHandle(ql.FlatForward(TODAY, 0.0, DAYS))
    volatility = ql.BlackConstantVol(TODAY, ql.NullCalendar(), sigma, DAYS)
    return ql.BlackScholesMertonProcess(
        ql.QuoteHandle(ql.SimpleQuote(spot)), flat, flat, ql.BlackVolTermStructureHandle(volatility)
    )


def by_engine(option: Any, engine: Callable[[], Any]) -> float:
    option.setPricingEngine(engine())
    return option.NPV()


def pyfeng_sums(sigma: np.ndarray, corr: np.ndarray, strike: float) -> Peers:
    def put(family: Any, **settings: Any) -> float:
        model = family(sigma, cor_m=corr, **settings)
        return model.price(strike, np.ones(len(sigma)), 1.0, cp=-1)

    def nodes(lam: float) -> float:
        model = pyfeng.BsmBasketChoi2018(sigma, cor_m=corr, lam=lam)
        return np.prod(model.v_mat(np.ones(len(sigma)))[1], dtype=float)

    affordable = (it for it in LAMBDAS if nodes(it) <= MOST_NODES)
    return {
        "PyFENG, Ju's expansion": iter([partial(put, pyfeng.BsmBasketJu2002)]),
        "PyFENG, Choi": (partial(put, pyfeng.BsmBasketChoi2018, lam=it) for it in affordable),
    }


def asian(fixings: int, strike: float) -> tuple[Any, Any, Peers]:
    dates = [TODAY + 360 // fixings * (j + 1) for j in range(fixings)]
    payoff, exercise = ql.PlainVanillaPayoff(ql.Option.Put, strike), ql.EuropeanExercise(dates[-1])
    option = ql.DiscreteAveragingAsianOption(ql.Average.Arithmetic, dates, payoff, exercise)
    engines = (partial(ql.ChoiAsianEngine, process(0.2), it, MOST_NODES) for it in LAMBDAS)
    roots = np.sqrt(np.arange(1, fixings + 1) / fixings)
    corr = np.minimum.outer(roots, roots) / np.maximum.outer(roots, roots)
    peers = pyfeng_sums(0.2 * roots, corr, strike)
    peers["QuantLib, Choi"] = (partial(by_engine, option, it) for it in engines)
    return ft.BlackScholes(0.2), ft.Asian(strike, 1, "put", fixings), peers


def basket(d: int, strike: float) -> tuple[Any, Any, Peers]:
    sigma = np.linspace(0.15, 0.35, d)
    corr = 0.3 + 0.7 * 0.6 ** np.abs(np.subtract.outer(np.arange(d), np.arange(d)))
    payoff = ql.AverageBasketPayoff(ql.PlainVanillaPayoff(ql.Option.Put, strike), d)
    option = ql.BasketOption(payoff, ql.EuropeanExercise(TODAY + 360))
    law = ql.GeneralizedBlackScholesProcessVector(list(map(process, sigma))), corr.tolist()
    engines = (partial(ql.ChoiBasketEngine, *law, it, MOST_NODES) for it in LAMBDAS)
    peers = pyfeng_sums(sigma, corr, strike)
    peers["QuantLib, Choi"] = (partial(by_engine, option, it) for it in engines)
    return ft.BlackScholes(sigma, corr), ft.European(strike, 1, "put", 1 / d), peers


def strip() -> tuple[Any, Any, Peers]:
    strikes = np.linspace(0.5, 1.5, 100)

    def puts(family: Any, **settings: Any) -> np.ndarray:
        model = family(SIGMA, nu=NU, theta=THETA)
        vars(model).update(settings)
        return model.price(strikes, 1.0, 1.0, cp=-1)

    peers: Peers = {
        "PyFENG, FFT": iter([partial(puts, pyfeng.VarGammaFft)]),
        "PyFENG, cosines": (partial(puts, pyfeng.VarGammaCos, n_cos=2**k) for k in range(6, 13)),
        "PyFENG, Gauss": (partial(puts, pyfeng.VarGammaQuad, n_quad=2**k) for k in range(3, 8)),
    }
    return ft.VarianceGamma(SIGMA, NU, THETA), ft.European(strikes, 1, "put"), peers


def race(model: Any, option: Any, peers: Peers) -> tuple[object, ...]:
    price = partial(ft.price, model, option, seed=1, threads=1)
    truth = price(rtol=RTOL / 20).value
    calls = {"fartail": partial(price, rtol=RTOL)}
    for name, settings in peers.items():
        for call in settings:
            start = time.perf_counter()
            if np.abs(call() / truth - 1).max() < RTOL:
                calls[name] = call
            if name in calls or time.perf_counter() - start > MOST_SECONDS:
                break
    times = harness.best_times(calls, rounds=5)
    ours = times.pop("fartail")
    if not times:
        return "none is accurate enough", harness.duration(ours), "", ""
    name = min(times, key=times.__getitem__)
    return name, *map(harness.duration, (ours, times[name])), harness.figure(times[name] / ours)


def main() -> None:
    ql.Settings.instance().evaluationDate = TODAY
    tasks = {
        "Asian, 120 fixings": asian(120, 1.0),
        "the same, struck at 0.7": asian(120, 0.7),
        "Asian, 12 fixings": asian(12, 1.0),
        "4 assets": basket(4, 1.0),
        "20 assets": basket(20, 1.0),
        "the same, struck at 0.6": basket(20, 0.6),
        "100 variance gamma strikes": strip(),
    }
    harness.print_table(
        ("put", "quickest peer", "fartail", "the peer", "times sooner"),
        [(name, *race(*task)) for name, task in tasks.items()],
    )


if __name__ == "__main__":
    harness.print_machine("QuantLib", "pyfeng")
    main()
