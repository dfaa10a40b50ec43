"""Calibrates four models to one volatility smile, and then prices exotic options in each.

The models agree on the quotes far better than on the barrier option: that gap is model risk.
"""

import numpy as np

import fartail as ft

MARKET = {"spot": 100.0, "rate": 0.03, "dividend": 0.01}
STRIKES = np.array([75, 85, 92, 100, 108, 115, 125.0])
# An invented equity smile: implied volatilities by maturity.
SMILE = {
    0.5: [0.288, 0.250, 0.225, 0.199, 0.181, 0.174, 0.177],
    1.0: [0.262, 0.236, 0.220, 0.205, 0.193, 0.186, 0.180],
}
EXOTICS = {
    "Asian call": ft.Asian(100, 1.0, "call", fixings=12),
    "down-and-out put": ft.Barrier(100, 1.0, "put", fixings=12, barrier=80, knock="down-and-out"),
    "lookback put": ft.Lookback(90, 1.0, "put", fixings=12),
    "crash digital": ft.Digital(40, 1.0, "put"),
}

quotes = [
    [
        ft.price(ft.BlackScholes(volatility), ft.European(strike, maturity, "call"), **MARKET).value
        for strike, volatility in zip(STRIKES, volatilities, strict=True)
    ]
    for maturity, volatilities in SMILE.items()
]
maturities = np.array(list(SMILE))[:, None]

for model_class in (ft.VarianceGamma, ft.NormalInverseGaussian, ft.Merton, ft.Kou):
    fit = ft.calibrate(model_class, quotes, STRIKES, maturities, "call", **MARKET)
    fitted = ft.price(fit.model, ft.European(STRIKES, 1.0, "call"), **MARKET).value
    print(f"\n{fit.model}\n  rmse {fit.rmse:.4f}")
    print("  one-year smile", ft.implied_vol(fitted, STRIKES, 1.0, "call", **MARKET).round(3))
    for name, option in EXOTICS.items():
        found = ft.greeks(fit.model, option, **MARKET, seed=1)
        price, delta = found.price, found.delta
        print(
            f"  {name:17} {price.value:9.5f} +- {price.stderr:.0e}   "
            f"delta {delta.value:8.5f} +- {delta.stderr:.0e}   by {price.method}"
        )
