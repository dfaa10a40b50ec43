"""Trades in life on curves and cash dividends, and their Greeks."""

from functools import partial

import numpy as np

import fartail as ft
from hard_problems import trade_values as exact
from hard_problems.pricing import on_clock, sampled, strike_for
from hard_problems.problem import Problem, choose, entry, log_uniform


def any_market(rng, maturity):
    pillars = maturity * np.sort(rng.uniform(0.1, 1.5, rng.integers(1, 4)))
    rates = np.cumsum(rng.uniform(-0.05, 0.15, len(pillars)) * np.diff(pillars, prepend=0))
    ex_dates = maturity * np.sort(rng.uniform(0.05, 1.3, choose(rng, 0, 1, 3)))
    amounts = log_uniform(rng, 0.003, 0.1, len(ex_dates))
    return exact.Market(pillars, rates / pillars, rng.uniform(0, 0.05), ex_dates, amounts)


def keywords_for(rng, market):
    return {
        "rate": ft.Curve(market.pillars, market.rates),
        "dividend": market.dividend,
        "cash_dividends": ft.Dividends(market.ex_dates, market.amounts),
        "seed": int(rng.integers(2**31)),
        "threads": 1,
    }


def lognormal(sigma, copies):
    """Perfectly correlated copies make a basket of it."""
    return ft.BlackScholes([sigma] * copies, 1.0 if copies > 1 else None)


def any_law(rng, may_jump, copies):
    sigma = rng.uniform(0.12, 0.4)
    if may_jump and copies == 1 and rng.random() < 0.3:
        law = exact.JumpDiffusion(sigma + 0.1, *rng.uniform([0.1, -0.1, 0.03], [1, 0.03, 0.1]))
        return law, ft.Merton(*law)
    return exact.JumpDiffusion(sigma), lognormal(sigma, copies)


def barriers(rng, law, maturity, weights, deepest):
    s, kind = law.sigma * np.sqrt(maturity), choose(rng, "put", "call")
    times = maturity * np.sort(rng.choice(np.arange(1, 7), rng.integers(1, 5), replace=False) / 6)
    lower, upper = np.exp(s * log_uniform(rng, 0.05, deepest, 2) * [-1, 1])
    knock, rebate = choose(rng, "in", "out"), choose(rng, 0, 0, log_uniform(rng, 1e-4, 0.1))
    terms = strike_for(rng, kind, 1.0, s, deepest / 2), maturity, kind
    side = choose(rng, "down", "up", "both", "both")
    if side == "both":
        option = ft.DoubleBarrier(*terms, times, lower, upper, knock, weights, rebate)
    else:
        level, lower, upper = (lower, lower, np.inf) if side == "down" else (upper, 0, upper)
        option = ft.Barrier(*terms, times, level, f"{side}-and-{knock}", weights, rebate)
    return option, lambda *given: exact.corridor(*given, times, *terms, lower, upper, knock, rebate)


def seasoned(rng, law, maturity, weights, deepest):
    s, kind = law.sigma * np.sqrt(maturity), choose(rng, "put", "call")
    past = np.exp(s * rng.normal(size=rng.integers(0, 3)))
    times = maturity * np.array([rng.uniform(0.2, 0.8), 1])
    strike = strike_for(rng, kind, 1.0, 0.5 * s, deepest / 2)
    style, terms = choose(rng, "arithmetic", "geometric", "lookback"), (strike, maturity, kind)
    if style == "lookback":
        option = ft.Lookback(*terms, times, weights, past)
    else:
        option = ft.Asian(*terms, times, weights, style, past)
    return option, lambda *given: exact.two_dates(*given, times, strike, kind, past, style)


def price(rng, contract, copies):
    maturity = log_uniform(rng, 0.1, 3)
    (law, model), market = any_law(rng, contract is barriers, copies), any_market(rng, maturity)
    option, value_in = contract(rng, law, maturity, 1 / copies, choose(rng, 2, 8))
    value, error = value_in(law, market)
    if not (value > 1e-25 and error < 1e-4 * value):  # beyond the reference's grid
        return price(rng, contract, copies)
    keywords = keywords_for(rng, market)
    keywords |= choose(rng, {}, {"rtol": 1e-5}) if copies == 1 else sampled(rng)
    if contract is seasoned and copies == 1 and len(market.amounts):
        keywords["rtol"] = 3e-3  # these may need simulation
    run = partial(ft.price, model, option, **keywords)
    return Problem(f"price({model!r}, {option!r}, **{keywords})", run, value, error=error)


def greek(rng, contract, copies):
    maturity = log_uniform(rng, 0.1, 3)
    law, market = exact.JumpDiffusion(rng.uniform(0.12, 0.4)), any_market(rng, maturity)
    option, value_in = contract(rng, law, maturity, 1 / copies, 3)
    name = choose(rng, "theta", "rho", "delta", "gamma", "vega" if copies == 1 else "cross_gamma")
    step = 2e-3 * (min(maturity / 6, *market.ex_dates, 1) if name == "theta" else law.sigma)
    moved = {
        "theta": lambda h: (law, market._replace(elapsed=h)),
        "rho": lambda h: (law, market._replace(rates=market.rates + h)),
        "vega": lambda h: (law._replace(sigma=law.sigma + h), market),
    }.get(name, lambda h: (law, market._replace(spot=1 + h / copies)))
    values, errors = np.transpose([value_in(*moved(step * k)) for k in range(-2, 3)])
    if not (values[2] > 1e-12 and errors[2] < 1e-7 * values[2]):
        return greek(rng, contract, copies)
    fine, coarse = np.array([[1, -8, 0, 8, -1], [0, -6, 0, 6, 0]]) / (12 * step)
    if name.endswith("gamma"):  # the cross-gamma of two copies is the gamma of either
        fine, coarse = np.array([[-1, 16, -30, 16, -1], [0, 12, -24, 12, 0]]) / (12 * step**2)
    model, keywords = lognormal(law.sigma, copies), keywords_for(rng, market)
    keywords["rtol"] = 1e-3 if copies == 1 and contract is barriers else 5e-3

    def run():
        found = getattr(ft.greeks(model, option, **keywords), name)
        return entry(found, (0, 1)[: np.ndim(found.value)]) if np.ndim(found.value) else found

    return Problem(
        f"greeks({model!r}, {option!r}, **{keywords}).{name}",
        run,
        fine @ values,
        error=abs((fine - coarse) @ values) + np.abs(fine) @ errors,
    )


def corridor_parity(rng):
    """On clocks whose steps are sharp. In plus out is the vanilla, and one pays the rebate."""
    maturity, kind = log_uniform(rng, 0.1, 2), choose(rng, "put", "call")
    sigma, clock = rng.uniform(0.12, 0.35), choose(rng, "gamma", "inverse Gaussian")
    model = on_clock(clock, sigma, rng.uniform(0.05, 0.6), rng.uniform(-0.3, 0), None)
    market, s = any_market(rng, maturity), sigma * np.sqrt(maturity)
    terms = strike_for(rng, kind, 1.0, s, 2), maturity, kind
    levels = choose(rng, 2, 4, 12), *np.exp(s * rng.uniform(0.2, 3, 2) * [-1, 1])
    rebate, keywords = choose(rng, 0, 0.02), keywords_for(rng, market)
    legs = [(1, ft.DoubleBarrier(*terms, *levels, it, rebate=rebate)) for it in ("in", "out")]
    legs.append((-1, ft.European(*terms)))
    return Problem(
        f"{legs!r} in {model!r}, {keywords}",
        lambda: [(sign, ft.price(model, option, **keywords)) for sign, option in legs],
        rebate * market.discount(maturity),
        error=1e-14,
    )


FAMILIES = {
    "trade: barriers and rebates": partial(price, contract=barriers, copies=1),
    "trade: the same on a basket": partial(price, contract=barriers, copies=2),
    "trade: corridor on a clock": corridor_parity,
    "trade: Asian or lookback with a past": lambda rng: price(rng, seasoned, choose(rng, 1, 2)),
    "trade: Greek of a barrier": lambda rng: greek(rng, barriers, choose(rng, 1, 1, 2)),
    "trade: Greek with a past": lambda rng: greek(rng, seasoned, choose(rng, 1, 2)),
}
