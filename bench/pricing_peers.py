"""Other ways to price the benchmark contracts, written as a careful user would write them."""

import math

import numba
import numpy as np
import QuantLib as ql

from thesis_model import DRIFT, FIXINGS, NU, SIGMA, THETA

# numba compiles module constants in.
DT = 1 / FIXINGS


@numba.njit(fastmath=True)
def numba_asian_put(rng: np.random.Generator, strike: float, paths: int) -> tuple[float, float]:
    """The mean and the variance of the payoff of Table 3.3's Asian put."""
    total = squares = 0.0
    for _ in range(paths):
        x = running = 0.0
        for _ in range(FIXINGS):
            clock = NU * rng.standard_gamma(DT / NU)
            x += DRIFT * DT + THETA * clock + SIGMA * math.sqrt(clock) * rng.standard_normal()
            running += math.exp(x)
        payoff = max(strike - running / FIXINGS, 0.0)
        total += payoff
        squares += payoff * payoff
    return total / paths, squares / paths - (total / paths) ** 2


def numpy_asian_put(rng: np.random.Generator, strike: float, paths: int) -> float:
    """The same mean, in blocks that fit the cache."""
    block = 500
    total = 0.0
    for _ in range(paths // block):
        clock = rng.gamma(DT / NU, NU, (block, FIXINGS))
        x = rng.standard_normal((block, FIXINGS))
        x *= SIGMA * np.sqrt(clock)
        x += THETA * clock + DRIFT * DT
        np.exp(np.cumsum(x, axis=1, out=x), out=x)
        total += np.maximum(strike - x.mean(axis=1), 0.0).sum()
    return total / (paths // block * block)


def quantlib_asian_put(fixings: int, paths: int, control: bool) -> tuple[float, float]:
    """The price and error of an at-the-money Black-Scholes Asian put, fixed every third day."""
    today = ql.Date(1, 1, 2025)
    ql.Settings.instance().evaluationDate = today
    days = ql.Actual360()
    flat = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.0, days))
    volatility = ql.BlackConstantVol(today, ql.NullCalendar(), SIGMA, days)
    process = ql.BlackScholesMertonProcess(
        ql.QuoteHandle(ql.SimpleQuote(1.0)), flat, flat, ql.BlackVolTermStructureHandle(volatility)
    )
    dates = [today + 3 * (j + 1) for j in range(fixings)]
    option = ql.DiscreteAveragingAsianOption(
        ql.Average.Arithmetic,
        dates,
        ql.PlainVanillaPayoff(ql.Option.Put, 1.0),
        ql.EuropeanExercise(dates[-1]),
    )
    option.setPricingEngine(
        ql.MCDiscreteArithmeticAPEngine(
            process,
            "pseudorandom",
            brownianBridge=False,
            controlVariate=control,
            requiredSamples=paths,
            seed=1,
        )
    )
    return option.NPV(), option.errorEstimate()


@numba.njit(fastmath=True)
def numba_crude(
    rng: np.random.Generator,
    paths: int,
    inverse_gaussian: bool,
    nu: float,
    drift: np.ndarray,
    theta: np.ndarray,
    root: np.ndarray,
    weights: np.ndarray,
    fixings: int,
    strike: float,
    barrier: float,
) -> tuple[float, float]:
    """The mean and variance of a one-year put on a basket's average or, given a barrier, of a
    down-and-out put. `root` is the lower Cholesky factor of the covariance."""
    d, dt = len(theta), 1.0 / fixings
    x, z = np.empty(d), np.empty(d)
    total = squares = 0.0
    for _ in range(paths):
        x[:] = 0.0
        running = basket = 0.0
        for _ in range(fixings):
            if inverse_gaussian:
                clock = rng.wald(dt, dt * dt / nu)
            else:
                clock = nu * rng.standard_gamma(dt / nu)
            deviation, basket = math.sqrt(clock), 0.0
            for i in range(d):
                z[i] = rng.standard_normal()
                noise = 0.0
                for j in range(i + 1):
                    noise += root[i, j] * z[j]
                x[i] += drift[i] * dt + theta[i] * clock + deviation * noise
                basket += weights[i] * math.exp(x[i])
            running += basket
            if basket <= barrier:
                basket = strike
                break
        payoff = max(strike - (basket if barrier > 0 else running / fixings), 0.0)
        total += payoff
        squares += payoff * payoff
    return total / paths, squares / paths - (total / paths) ** 2
