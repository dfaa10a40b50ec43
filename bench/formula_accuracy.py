"""The relative error of black_scholes against mpmath, by distance from the forward."""

import harness  # isort: skip

from typing import Any

import mpmath
import numpy as np

import fartail as ft

ROWS, DIGITS = 2000, 80
DEPTHS = (0, 0.1), (0.1, 3), (3, 10), (10, 30)
NUDGE = 2 * np.finfo(float).eps


def formula(sigma: Any, strike: Any, t: Any, sign: Any, spot: Any, rate: Any, dividend: Any) -> Any:
    """The price, and the sum of its elasticities in the spot, the strike and sigma."""
    s = sigma * mpmath.sqrt(t)
    asset, cash = spot * mpmath.exp(-dividend * t), strike * mpmath.exp(-rate * t)
    d = mpmath.log(asset / cash) / s + s / 2
    legs = asset * mpmath.ncdf(sign * d), cash * mpmath.ncdf(sign * (d - s))
    price = sign * (legs[0] - legs[1])
    return price, (sum(legs) + asset * mpmath.npdf(d) * s) / price


def errors(depths: tuple[float, float], rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Of each random row, and what the rounding of its arguments may do."""
    maturity, deviation = 10 ** rng.uniform(-3, 1.5, ROWS), 10 ** rng.uniform(-4, 1, ROWS)
    spot, rate, dividend = 10 ** rng.uniform(-2, 4, ROWS), *rng.uniform(-0.02, 0.1, (2, ROWS))
    side, sign = rng.choice([-1.0, 1.0], (2, ROWS))
    distance = side * rng.uniform(*depths, ROWS) * deviation
    strike = spot * np.exp((rate - dividend) * maturity + distance)
    terms, market = (deviation / np.sqrt(maturity), strike, maturity), (spot, rate, dividend)
    found = ft.black_scholes(*terms, np.where(sign > 0, "call", "put"), *market)
    with mpmath.workdps(DIGITS):
        exact = [formula(*map(mpmath.mpf, it)) for it in zip(*terms, sign, *market, strict=True)]
    prices, elasticities = np.array(exact, dtype=float).T
    return np.abs(found / prices - 1), NUDGE * elasticities


def main() -> None:
    rng, rows = np.random.default_rng(1), []
    for depths in DEPTHS:
        error, rounding = errors(depths, rng)
        figures = np.median(error), error.max(), max((error - rounding).max(), 0)
        rows.append(("{} to {}".format(*depths), *(f"{it:.1e}" for it in figures)))
    header = "deviations from the forward", "median error", "largest", "largest, less rounding"
    harness.print_table(header, rows)


if __name__ == "__main__":
    harness.print_machine("mpmath")
    main()
