"""Takes curves from QuantLib, and prices a small book with Greeks beside QuantLib's engines.

It needs `pip install QuantLib`.
"""

import numpy as np
import QuantLib as ql

import fartail as ft

TODAY, YEAR = ql.Date(2, 1, 2025), ql.Actual360()
SPOTS, SIGMAS, CORR = [100.0, 96.0], [0.25, 0.2], 0.6
ql.Settings.instance().evaluationDate = TODAY


def day(years: float) -> ql.Date:
    return TODAY + round(360 * years)


def bootstrapped(deposits: dict[int, float]) -> ql.PiecewiseLogLinearDiscount:
    helpers = [
        ql.DepositRateHelper(
            rate, ql.Period(months, ql.Months), 0, ql.NullCalendar(), ql.Unadjusted, False, YEAR
        )
        for months, rate in deposits.items()
    ]
    return ql.PiecewiseLogLinearDiscount(TODAY, helpers, YEAR)


def from_quantlib(curve: ql.PiecewiseLogLinearDiscount) -> ft.Curve:
    return ft.Curve.from_discounts(curve.times(), curve.data())


rates = bootstrapped({3: 0.021, 6: 0.026, 12: 0.033, 24: 0.038})
yields = bootstrapped({6: 0.004, 24: 0.008})
processes = [
    ql.BlackScholesMertonProcess(
        ql.QuoteHandle(ql.SimpleQuote(spot)),
        ql.YieldTermStructureHandle(yields),
        ql.YieldTermStructureHandle(rates),
        ql.BlackVolTermStructureHandle(ql.BlackConstantVol(TODAY, ql.NullCalendar(), sigma, YEAR)),
    )
    for spot, sigma in zip(SPOTS, SIGMAS, strict=True)
]
curves = {"rate": from_quantlib(rates), "dividend": from_quantlib(yields)}
cash = ft.Dividends([0.25, 0.75], [1.5, 1.5])
schedule = ql.DividendVector([day(it) for it in cash.times], list(cash.amounts))

stock = {"model": ft.BlackScholes(SIGMAS[0]), "spot": SPOTS[0]}
payer = stock | {"cash_dividends": cash}
pair = {"model": ft.BlackScholes(SIGMAS, CORR), "spot": SPOTS}
put, at_one_year = ql.PlainVanillaPayoff(ql.Option.Put, 100), ql.EuropeanExercise(day(1))
past, months, levels = [104.0, 99.0, 96.5], np.arange(1, 13) / 12, 1 / np.array(SPOTS)
escrowed = ql.FdBlackScholesVanillaEngine.Escrowed


def by(engine: ql.PricingEngine, option: ql.Instrument) -> float:
    option.setPricingEngine(engine)
    return option.NPV()


def geometric_asian() -> float:
    fixings = [day(it) for it in months]
    terms = ql.Average.Geometric, np.prod(past), len(past), fixings, put, at_one_year
    engine = ql.AnalyticDiscreteGeometricAveragePriceAsianEngine(processes[0])
    return by(engine, ql.DiscreteAveragingAsianOption(*terms))


def american() -> float:
    scheme = ql.FdmSchemeDesc.Douglas()
    engine = ql.FdBlackScholesVanillaEngine(
        processes[0], schedule, 800, 800, 0, scheme, False, -1, escrowed
    )
    return by(engine, ql.VanillaOption(put, ql.AmericanExercise(TODAY, day(1))))


BOOK = {
    "put, cash dividends": (
        payer,
        ft.European(100, 1, "put"),
        by(
            ql.AnalyticDividendEuropeanEngine(processes[0], schedule),
            ql.VanillaOption(put, at_one_year),
        ),
    ),
    "the same, American": (payer, ft.American(100, 1, "put"), american()),
    "seasoned geometric Asian": (
        stock,
        ft.Asian(100, 1, "put", months, average="geometric", past=past),
        geometric_asian(),
    ),
    "double barrier, rebate": (payer, ft.DoubleBarrier(100, 1, "put", 12, 75, 130, rebate=1), None),
    "spread call": (
        pair,
        ft.European(5, 1, "call", [1, -1]),
        by(
            ql.ChoiBasketEngine(
                ql.GeneralizedBlackScholesProcessVector(processes), [[1, CORR], [CORR, 1]]
            ),
            ql.BasketOption(
                ql.AverageBasketPayoff(ql.PlainVanillaPayoff(ql.Option.Call, 5), ql.Array([1, -1])),
                at_one_year,
            ),
        ),
    ),
    "worst-of put": (
        pair,
        ft.WorstOf(100, 1, "put"),
        by(ql.StulzEngine(*processes, CORR), ql.BasketOption(ql.MinBasketPayoff(put), at_one_year)),
    ),
    "autocall": (pair, ft.Autocall([0.5, 1, 1.5, 2], 1, 0.04, 0.6, levels, 0.8, memory=True), None),
}

print(
    f"{'':25}"
    + "".join(
        f"{it:>11}" for it in ("QuantLib", "fartail", "error", "delta", "vega", "theta", "rho")
    )
)
for name, (market, option, peer) in BOOK.items():
    found = ft.greeks(option=option, **market, **curves, seed=1)
    firsts = (np.ravel(it.value)[0] for it in (found.delta, found.vega, found.theta, found.rho))
    print(
        f"{name:25}{'no engine' if peer is None else f'{peer:.5f}':>11}"
        f"{found.price.value:11.5f}{found.price.stderr:11.0e}"
        + "".join(f"{it:11.4f}" for it in firsts)
    )
print("Delta and vega are those of the first asset.")
print("QuantLib's Asian engine reads the curves at maturity only, and its American is on a grid.")
