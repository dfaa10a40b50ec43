"""Greeks near kinks and barriers, against differences of independent prices."""

from functools import partial

import numpy as np

import fartail as ft
from hard_problems import option_values as exact
from hard_problems.pricing import KNOCKS, on_clock, sampled, strike_for
from hard_problems.problem import Problem, choose, entry, log_uniform

# Of a deviation, or of sigma.
STEP = 0.01


def problem(rng, model, option, value_at, deviation, spots=1.0, **keywords):
    """`value_at(spot, sigma)` takes factors on the first asset's, for a value and its error."""
    name = choose(rng, "delta", "gamma", "vega")
    step = STEP * (1.0 if name == "vega" else deviation)
    factors = 1 + step * np.arange(-2, 3)
    values, errors = np.transpose(
        [value_at(*((1.0, it) if name == "vega" else (it, 1.0))) for it in factors]
    )
    unit = step * np.ravel(model.sigma if name == "vega" else spots)[0]
    if name == "gamma":
        fine, coarse = np.array([[-1, 16, -30, 16, -1], [0, 12, -24, 12, 0]]) / (12 * unit**2)
    else:
        fine, coarse = np.array([[1, -8, 0, 8, -1], [0, -6, 0, 6, 0]]) / (12 * unit)
    keywords = {"seed": int(rng.integers(2**31)), "threads": 1} | keywords

    def run():
        found = getattr(ft.greeks(model, option, spots, **keywords), name)
        return entry(found, 0) if np.ndim(found.value) else found

    return Problem(
        f"greeks({model!r}, {option!r}, {np.asarray(spots).tolist()}, **{keywords}).{name}",
        run,
        fine @ values,
        error=abs((fine - coarse) @ values) + np.abs(fine) @ errors,
    )


def scaled(factor, value_and_error):
    return factor * np.array(value_and_error)


def barrier(rng):
    sigma, maturity = rng.uniform(0.1, 0.5), log_uniform(rng, 0.02, 2)
    days = np.sort(rng.choice(np.arange(1, 8), rng.integers(1, 4), replace=False))
    times = maturity * np.append(days, 8) / 8
    kind, knock, s = choose(rng, "put", "call"), choose(rng, *KNOCKS), sigma * np.sqrt(maturity)
    level = np.exp((-1 if knock.startswith("down") else 1) * s * log_uniform(rng, 0.01, 3))
    strike = strike_for(rng, kind, 1.0, s, 2.5)

    def value_at(spot, factor):
        terms = sigma * factor, times, strike / spot, maturity, kind, level / spot, knock
        return scaled(spot, exact.barrier(*terms))

    if value_at(1.0, 1.0)[0] < 1e-8:
        return barrier(rng)
    option = ft.Barrier(strike, maturity, kind, times, level, knock)
    return problem(rng, ft.BlackScholes(sigma), option, value_at, s, rtol=choose(rng, 1e-3, 1e-5))


def two_dates(rng, share=1.0):
    """An Asian or a lookback, which may count today's fixing too. A copy holds the rest."""
    sigma, maturity = rng.uniform(0.1, 0.6), log_uniform(rng, 0.02, 3)
    first, s = maturity * rng.uniform(0.1, 0.8), sigma * np.sqrt(maturity)
    kind, today = choose(rng, "put", "call"), int(rng.random() < 0.5)
    strike, sign = strike_for(rng, kind, 1.0, 0.3 * min(s, 0.5), 5.0), exact.SIGNS[kind]

    def asian(spot, factor):
        deviations = sigma * factor * np.sqrt([maturity, first])
        rest, shares = strike - today * spot / 3, np.full(2, spot / (2 + today))
        terms = deviations, np.zeros(2), np.sqrt(first / maturity), shares, rest, 1.0, kind, False
        return exact.pair("calendar", 0, *terms)

    def lookback(spot, factor):
        earned = today * max(sign * (spot - strike), 0)
        level = (strike + sign * earned) / spot
        later = exact.two_date_lookback(sigma * factor, first, maturity, level, kind)
        return scaled(spot, later) + np.array([earned, 0])

    style, value_at = choose(rng, (ft.Asian, asian), (ft.Lookback, lookback))
    if abs(strike - 1) < 3 * STEP * s:  # today's kink is inside the reference's differences
        return two_dates(rng, share)
    terms = strike, maturity, kind, [0, first, maturity][1 - today :]
    if share == 1:
        rtol = choose(rng, 1e-3, 1e-5)
        return problem(rng, ft.BlackScholes(sigma), style(*terms), value_at, s, rtol=rtol)

    def in_part(*factors):
        return value_at(*(1 + share * (it - 1) for it in factors))

    model = ft.BlackScholes([sigma, sigma], 1.0)
    return problem(rng, model, style(*terms, [share, 1 - share]), in_part, s, rtol=3e-3)


def on_a_clock(rng, held):
    """Short maturities put a kink in the price, where the clock has not moved."""
    clock = choose(rng, "calendar", "gamma", "inverse Gaussian")
    sigma, nu = log_uniform(rng, 0.1, 0.4, 2), log_uniform(rng, 0.05, 0.8)
    theta = rng.uniform(-0.3, 0.1, 2) * (clock != "calendar")
    rho, maturity = rng.uniform(-0.5, 0.8) * (held > 1), log_uniform(rng, 0.02, 2)
    kind, s, weights = choose(rng, "put", "call"), sigma[0] * np.sqrt(maturity), [1, held - 1]
    strike = strike_for(rng, kind, held, s, choose(rng, 0.3, 3.0))

    def value_at(spot, factor):
        terms = sigma * [factor, 1], theta, rho, [spot, held - 1], strike, maturity, kind, False
        return exact.pair(clock, nu, *terms)

    keywords = choose(rng, {"rtol": 1e-3}, {"rtol": 1e-5}, sampled(rng) | {"method": "esscher"})
    model, option = (
        on_clock(clock, sigma, nu, theta, rho),
        ft.European(strike, maturity, kind, weights),
    )
    return problem(rng, model, option, value_at, s / 10, **keywords)


def four_assets(rng):
    """The second asset is split into three copies, which forces simulation."""
    clock = choose(rng, "calendar", "gamma", "inverse Gaussian")
    sigma, nu = log_uniform(rng, 0.1, 0.4, 2), log_uniform(rng, 0.05, 0.8)
    theta = rng.uniform(-0.3, 0.1, 2) * (clock != "calendar")
    rho, maturity, spot = rng.uniform(-0.9, 0.8), log_uniform(rng, 0.02, 2), rng.uniform(0.1, 2)
    kind, s, digital = choose(rng, "put", "call"), sigma[0] * np.sqrt(maturity), rng.random() < 0.4
    strike = strike_for(rng, choose(rng, "put", "call"), 1 + spot, s, choose(rng, 0.3, 4.0))

    def value_at(move, factor):
        terms = sigma * [factor, 1], theta, rho, [spot * move, 1], strike, maturity, kind, digital
        return exact.pair(clock, nu, *terms)

    owner = np.array([0, 1, 1, 1])
    corr = np.where(owner[:, None] == owner, 1.0, rho)
    model = on_clock(clock, sigma[owner], nu, theta[owner], corr)
    option = (ft.Digital if digital else ft.European)(strike, maturity, kind, [1, 0.5, 0.3, 0.2])
    return problem(rng, model, option, value_at, s / 10, [spot, 1, 1, 1], rtol=3e-3)


def digital_function(strike, prices):
    return 1.0 * (prices[:, -1, 0] > strike)


def unseen_kink(rng):
    """Nearly every path pays, so a short run may have none near the strike."""
    sigma = rng.uniform(0.1, 0.4)
    strike = np.exp(-sigma * rng.uniform(1, 5))

    def value_at(spot, factor):
        return exact.black(spot, strike, sigma * factor, "call", digital=True), 1e-15

    option = ft.Payoff(partial(digital_function, strike), 1.0)
    return problem(
        rng, ft.BlackScholes(sigma), option, value_at, sigma, rtol=choose(rng, 0.01, 1e-3)
    )


FAMILIES = {
    "Greek: one asset on a clock": partial(on_a_clock, held=1),
    "Greek: two assets": partial(on_a_clock, held=2),
    "Greek: barrier": barrier,
    "Greek: Asian or lookback on two dates": two_dates,
    "Greek: the same on a basket": partial(two_dates, share=0.6),
    "Greek: four assets": four_assets,
    "Greek: a kink that few paths reach": unseen_kink,
}
