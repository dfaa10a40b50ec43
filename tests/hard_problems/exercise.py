"""Early exercise: far strikes, spots beside the boundary, curves, dividends and sharp peaks."""

from functools import partial

import numpy as np

import fartail as ft
from hard_problems import exercise_values as exact
from hard_problems.option_values import SIGNS
from hard_problems.pricing import strike_for
from hard_problems.problem import Problem, choose, log_uniform


def problem(model, option, value, error, spot=1.0, greek=None, **keywords):
    def run():
        if greek is None:
            return ft.price(model, option, spot, threads=1, **keywords)
        return getattr(ft.greeks(model, option, spot, threads=1, **keywords), greek)

    call = f"{greek or 'price'}({model!r}, {option!r}, {spot}, **{keywords})"
    return Problem(call, run, value, error=error)


def any_market(rng, maturity):
    """For the reference, and as keywords. Rates and yields may be negative."""
    pillars = np.sort(rng.uniform(0.1, 1.2, choose(rng, 1, 1, 3))) * maturity
    forwards = rng.uniform([[-0.02], [-0.03]], [[0.1], [0.08]], (2, len(pillars)))
    forwards[1] *= rng.random() < 0.6
    rates, yields = np.cumsum(forwards * np.diff(pillars, prepend=0), axis=1) / pillars
    ex_dates = np.sort(rng.uniform(0.02, 1.3, choose(rng, 0, 0, 1, 4))) * maturity
    amounts = rng.uniform(0.002, 0.03, len(ex_dates))
    keywords = {"rate": ft.Curve(pillars, rates), "dividend": ft.Curve(pillars, yields)}
    if len(ex_dates):
        keywords["cash_dividends"] = ft.Dividends(ex_dates, amounts)
    return exact.Market(rates, yields, pillars, ex_dates, amounts), keywords


def any_model(rng):
    sigma, intensity = rng.uniform(0.1, 0.4), log_uniform(rng, 0.1, 3)
    clock = sigma, log_uniform(rng, 0.05, 0.6), rng.uniform(-0.3, 0.05)
    y = rng.uniform(0.1, 1.5)
    name, *parameters = choose(
        rng,
        ("BlackScholes", sigma),
        ("VarianceGamma", *clock),
        ("NormalInverseGaussian", *clock),
        ("Merton", sigma, intensity, rng.uniform(-0.2, 0.05), rng.uniform(0.05, 0.25)),
        ("Kou", sigma, intensity, *rng.uniform([0.2, 8, 4], [0.6, 30, 20])),
        ("CGMY", log_uniform(rng, 0.5, 4) * 30**-y, *rng.uniform([3, 6], [10, 20]), y),
    )
    return getattr(ft, name)(*parameters), exact.levy_measure(name, *parameters)


def any_times(rng, maturity, most):
    days = rng.choice(np.arange(1, 2 * most), rng.integers(1, most), replace=False)
    return maturity * np.append(np.sort(days), 2 * most) / (2 * most)


def far_bermudan(rng):
    sigma, maturity = rng.uniform(0.08, 0.6), log_uniform(rng, 0.02, 10)
    (market, keywords), times = any_market(rng, maturity), any_times(rng, maturity, 6)
    kind = choose(rng, "put", "call")
    strike = strike_for(rng, kind, 1.0, sigma * np.sqrt(maturity), choose(rng, 2.0, 15.0))
    rule = partial(exact.lognormal_bermudan, sigma, market, strike, times, kind)
    coarse, value = rule(10), rule(14)
    if not value > 1e-200:
        return far_bermudan(rng)
    option, error = ft.Bermudan(strike, maturity, kind, times), abs(value - coarse) + 1e-12 * value
    rtol = choose(rng, 1e-3, 1e-5, 1e-7)
    return problem(ft.BlackScholes(sigma), option, value, error, rtol=rtol, **keywords)


def levy_option(rng, is_american):
    (model, measure), maturity = any_model(rng), log_uniform(rng, 0.01, 10)
    (market, keywords), kind = any_market(rng, maturity), choose(rng, "put", "put", "call")
    strike = np.exp(0.25 * np.sqrt(maturity) * rng.uniform(-1.5, 1.5))
    if is_american:
        option = ft.American(strike, maturity, kind)
        value, error = exact.lattice_american(measure, market, strike, maturity, kind)
    else:
        times = any_times(rng, maturity, 12)
        option = ft.Bermudan(strike, maturity, kind, times)
        value, error = exact.lattice_bermudan(measure, market, strike, times, kind)
    return problem(model, option, value, error, rtol=choose(rng, 1e-3, 1e-4), **keywords)


def lognormal_american(rng, greek=False):
    """A call is the put with the spot and the strike exchanged, and the rate and the yield."""
    sigma, maturity = rng.uniform(0.1, 0.6), log_uniform(rng, 0.01, 10)
    rate, dividend = log_uniform(rng, 0.005, 0.12), choose(rng, 0.0, rng.uniform(-0.01, 0.1))
    kind, deviation = choose(rng, "put", "call"), sigma * np.sqrt(maturity)

    def put(nodes, factor=1.0):
        return exact.LognormalAmerican(sigma * factor, rate, dividend, maturity, nodes)

    puts = put(30), put(48)
    distance = choose(rng, -1, 1, 1, 1) * log_uniform(rng, 0.01, 3 if greek else 20)
    ratio = puts[1].boundary * np.exp(distance * deviation)
    spot, name = ratio ** -SIGNS[kind], choose(rng, "delta", "gamma", "vega") if greek else None

    def value_of(it, step):
        def at(level, of=it):
            return of(level) if kind == "put" else level * of(1 / level)

        if name is None:
            return at(spot)
        if name == "vega":
            up, down = (at(spot, put(len(it.roots) - 1, 1 + h)) for h in (step / 10, -step / 10))
            return (up - down) / (sigma * step / 5)
        h = spot * deviation * step
        up, down = at(spot + h), at(spot - h)
        return (up - down) / (2 * h) if name == "delta" else (up + down - 2 * at(spot)) / h**2

    coarse, value = value_of(puts[0], 2e-3), value_of(puts[1], 1e-3)
    rounding = 1e-9 * abs(value) + (1e-9 / (spot * deviation) ** 2 if name == "gamma" else 0)
    rates = (rate, dividend) if kind == "put" else (dividend, rate)
    # A curve with a pillar is not known to be flat, so that the grid has its turn too.
    curve = choose(rng, rates[0], ft.Curve([0.4 * maturity, maturity], [rates[0]] * 2))
    rtol = choose(rng, 1e-3, 1e-4, 1e-7 if curve is rates[0] else 1e-5)
    return problem(
        ft.BlackScholes(sigma),
        ft.American(1.0, maturity, kind),
        value,
        2 * abs(value - coarse) + rounding,
        spot,
        name,
        rate=curve,
        dividend=rates[1],
        rtol=rtol,
    )


def nearly_perpetual(rng):
    """Exercise after maturity would be worth less than the discounted strike."""
    parameters = rng.uniform([0.1, 0.1, 0.2, 8, 4], [0.4, 3, 0.6, 30, 20])
    rate, strike = rng.uniform(0.1, 0.5), log_uniform(rng, 0.7, 1.3)
    value = exact.perpetual_kou_put(*parameters, rate, strike)
    maturity = np.log(1e6 * strike / value) / rate
    option = ft.American(strike, maturity, "put")
    return problem(ft.Kou(*parameters), option, value, 1e-6 * value, rate=rate)


FAMILIES = {
    "exercise: lognormal Bermudans, far out": far_bermudan,
    "exercise: Lévy Bermudans": partial(levy_option, is_american=False),
    "exercise: Lévy Americans": partial(levy_option, is_american=True),
    "exercise: lognormal Americans": lognormal_american,
    "exercise: Greeks by the boundary": partial(lognormal_american, greek=True),
    "exercise: nearly perpetual Kou puts": nearly_perpetual,
}
