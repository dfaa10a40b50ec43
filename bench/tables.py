"""Everyday work on whole tables of options, beside QuantLib and a few lines of numpy."""

import harness  # isort: skip

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import optimize, special

import fartail as ft

ROWS, CALLS, TERMS = 100_000, 1000, 256
NIG = 0.2, 0.4, -0.15


def quantlib_prices() -> Callable[[], None]:
    """The cheapest way there: one option and engine, priced again as its spot moves."""
    import QuantLib as ql

    today, days, spot = ql.Date(1, 1, 2025), ql.Actual360(), ql.SimpleQuote(100.0)
    ql.Settings.instance().evaluationDate = today
    curves = (ql.YieldTermStructureHandle(ql.FlatForward(today, it, days)) for it in (0.01, 0.03))
    volatility = ql.BlackVolTermStructureHandle(
        ql.BlackConstantVol(today, ql.NullCalendar(), 0.2, days)
    )
    process = ql.BlackScholesMertonProcess(ql.QuoteHandle(spot), *curves, volatility)
    option = ql.VanillaOption(
        ql.PlainVanillaPayoff(ql.Option.Put, 95.0), ql.EuropeanExercise(today + 360)
    )
    option.setPricingEngine(ql.AnalyticEuropeanEngine(process))

    def run() -> None:
        for i in range(CALLS):
            spot.setValue(100 + 0.001 * i)
            option.NPV()

    return run


def single_prices() -> None:
    model, put = ft.BlackScholes(0.2), ft.European(95.0, 1.0, "put")
    for i in range(CALLS):
        ft.price(model, put, 100 + 0.001 * i, 0.03, 0.01)


def numpy_formula(sigma: np.ndarray, strike: np.ndarray, t: np.ndarray) -> np.ndarray:
    s, asset, cash = sigma * np.sqrt(t), 100 * np.exp(-0.01 * t), strike * np.exp(-0.03 * t)
    d = np.log(asset / cash) / s + s / 2
    return asset * special.ndtr(d) - cash * special.ndtr(d - s)


def cosine_puts(parameters: np.ndarray, strikes: np.ndarray, t: float) -> np.ndarray:
    """The series of Fang and Oosterlee (2008) under NIG, on a unit spot."""
    sigma, nu, theta = parameters

    def cumulant(z: np.ndarray) -> np.ndarray:
        return (1 - np.sqrt(1 - 2 * nu * (theta * z + sigma**2 * z * z / 2))) / nu

    variance = sigma**2 + nu * theta**2
    half = (
        10 * np.sqrt(t * variance + np.sqrt(3 * t * nu) * variance) + np.abs(np.log(strikes)).max()
    )
    u = np.arange(TERMS) * np.pi / (2 * half)
    payoff = half * np.sinc(u * half / np.pi)
    payoff -= (np.cos(u * half) + u * np.sin(u * half) - np.exp(-half)) / (1 + u * u)
    terms = (
        np.exp(t * (cumulant(1j * u) - 1j * u * cumulant(1 + 0j)) + 1j * u * half) * payoff / half
    )
    terms[0] /= 2
    return strikes * (np.exp(-1j * np.outer(np.log(strikes), u)) @ terms).real


def tasks() -> dict[str, tuple[Callable[[], object], str, Callable[[], object]]]:
    rng = np.random.default_rng(1)
    rows = rng.uniform(0.15, 0.5, ROWS), rng.uniform(80, 130, ROWS), rng.uniform(0.1, 2, ROWS)
    market, formula = ("call", 100, 0.03, 0.01), partial(numpy_formula, *rows)
    model, strikes = ft.NormalInverseGaussian(*NIG), np.linspace(0.5, 1.5, 1000)
    strip = ft.European(strikes, 1.0, "put")
    np.testing.assert_allclose(
        ft.price(model, strip).value, cosine_puts(NIG, strikes, 1), atol=1e-7
    )

    smile, times = np.linspace(0.75, 1.25, 50), np.linspace(0.2, 2, 10)

    def surface(parameters: np.ndarray) -> np.ndarray:
        return np.array([cosine_puts(parameters, smile, it) for it in times])

    quotes = surface(NIG) * (1 + 0.01 * rng.standard_normal((10, 50)))
    fit = partial(ft.calibrate, ft.NormalInverseGaussian, quotes, smile, times[:, None], "put")
    peer_fit = partial(
        optimize.least_squares,
        lambda it: (surface(it) - quotes).ravel(),
        [0.25, 0.2, -0.1],
        bounds=([0.01, 0.01, -1], [2, 5, 1]),
    )
    assert fit().rmse <= 1.001 * np.sqrt(np.mean(peer_fit().fun ** 2))
    return {
        "1,000 Black-Scholes prices, one at a time": (single_prices, "QuantLib", quantlib_prices()),
        "`black_scholes` on 100,000 rows": (
            partial(ft.black_scholes, *rows, *market),
            "the formula in numpy",
            formula,
        ),
        "`implied_vol` on them": (
            partial(ft.implied_vol, formula(), *rows[1:], *market),
            "the same formula, forwards",
            formula,
        ),
        "1,000 NIG strikes": (
            partial(ft.price, model, strip, threads=1),
            "a cosine series of 256 terms",
            partial(cosine_puts, NIG, strikes, 1.0),
        ),
        "NIG fitted to 500 noisy quotes": (fit, "that series in `least_squares`", peer_fit),
    }


def main() -> None:
    rows = []
    for name, (ours, peer, theirs) in tasks().items():
        times = harness.best_times({"ours": ours, "theirs": theirs}, rounds=15)
        ratio = harness.figure(times["theirs"] / times["ours"])
        rows.append((name, peer, *map(harness.duration, times.values()), ratio))
    harness.print_table(("task", "peer", "fartail", "the peer", "times as fast"), rows)


if __name__ == "__main__":
    harness.print_machine("scipy", "QuantLib")
    main()
