"""Greeks in a model's parameters, and those of early exercise under jumps."""

import inspect
from functools import partial

import numpy as np
from scipy import optimize, special

import fartail as ft
from hard_problems import exercise, exercise_values, option_values
from hard_problems.option_values import SIGNS
from hard_problems.pricing import on_clock, strike_for
from hard_problems.problem import Problem, choose, entry, log_uniform

# A problem is drawn again if its reference errs by more than this share.
LOOSEST_REFERENCE = 4e-3
STEPS = np.array([-2, -1, 1, 2])
FINE, COARSE = np.array([[1, -8, 8, -1], [0, -6, 6, 0]]) / 12


def problem(model, option, name, value, error, index=(), **keywords):
    """`name` is an attribute of the Greeks, or "parameters" and a key."""
    attribute, _, key = name.partition(" ")

    def run():
        found = getattr(ft.greeks(model, option, threads=1, **keywords), attribute)
        found = found[key] if key else found
        return entry(found, index) if np.ndim(found.value) else found

    call = f"greeks({model!r}, {option!r}, **{keywords}).{name} {index}"
    return Problem(call, run, value, error=error)


def slope(value_at, step):
    """Of a function of a change that gives a value and its error."""
    values, errors = np.transpose([value_at(step * k) for k in STEPS]) / step
    return FINE @ values, abs((FINE - COARSE) @ values) + np.abs(FINE) @ errors


def arguments(model):
    names = [it for it in inspect.signature(type(model)).parameters if it not in ("corr", "labels")]
    return {it: np.asarray(getattr(model, it)).item() for it in names}


def moved(parameters, name, share):
    """By a share of its size, which `size_of` gives."""
    return (parameters | {name: parameters[name] + share * size_of(parameters[name])}).values()


def size_of(parameter):
    return max(abs(parameter), 0.05)


def levy_exponent(name, *parameters):
    """The cumulant of a year, less any drift, and the ends of its domain."""
    if name == "Merton":
        sigma, rate, mean, std = parameters
        reach = 6 / std
        return (
            lambda z: (sigma * z) ** 2 / 2 + rate * np.expm1(mean * z + (std * z) ** 2 / 2),
            (-reach, reach),
        )
    if name == "Kou":
        sigma, rate, up, rise, fall = parameters
        return (
            lambda z: (sigma * z) ** 2 / 2 + rate * z * (up / (rise - z) - (1 - up) / (fall + z)),
            (-fall, rise),
        )
    if name == "CGMY":
        c, g, m, y = parameters
        return lambda z: c * special.gamma(-y) * ((m - z) ** y - m**y + (g + z) ** y - g**y), (
            -g,
            m,
        )
    sigma, nu, theta = parameters
    low, high = np.sort(np.roots([sigma**2 / 2, theta, -1 / nu]))
    if name == "VarianceGamma":
        return lambda z: -(np.log(1 - z / low) + np.log(1 - z / high)) / nu, (low, high)
    low, high = np.sort(np.roots([sigma**2, 2 * theta, -1 / nu]))
    return lambda z: (1 - np.sqrt(1 - z / low) * np.sqrt(1 - z / high)) / nu, (low, high)


def by_transform(name, parameters, times, strike, kind, digital):
    """On the geometric mean at the times, by a contour through the saddle point.

    Its arms lean to the side where the drift damps them, which serves transforms that hardly decay.
    """
    exponent, (low, high) = levy_exponent(name, *parameters)
    steps, shares = np.diff(times, prepend=0), np.arange(len(times), 0, -1) / len(times)
    level, sign = -exponent(1.0) * np.mean(times) - np.log(strike), SIGNS[kind]

    def log_integrand(z):
        payoff = sign * z if digital else z * (z - 1) / strike
        return level * z + exponent(np.multiply.outer(z, shares)) @ steps - np.log(payoff)

    ends = (low, 0) if kind == "put" else (1, high)
    bounds = np.mean(ends) + 0.499 * np.ptp(ends) * np.array([-1, 1])
    saddle = optimize.minimize_scalar(log_integrand, bounds=bounds).x
    room = np.abs(saddle - np.array(ends)).min()

    def rule(scale):
        lean = 0.0 if name == "Merton" else -np.sign(level) * 0.2 / scale
        t = np.arange(0, 30, 0.02 * scale)
        z = saddle + room * (1j * np.sinh(t) + lean * (np.cosh(t) - 1))
        terms = (np.exp(log_integrand(z)) * room * (1j * np.cosh(t) + lean * np.sinh(t))).imag
        return (terms.sum() - terms[0] / 2) * t[1] / np.pi

    with np.errstate(all="ignore"):
        return option_values.refined(rule)


def settings(rng, route):
    """Only "esscher" can be asked for by name."""
    keywords = {"seed": int(rng.integers(2**31))}
    if route is None:
        return keywords | {"rtol": choose(rng, 1e-3, 1e-4)}
    if route == "esscher":
        return keywords | {"rtol": 0.01, "method": route}
    return keywords | {"rtol": choose(rng, 0.01, 3e-3)}


def one_asset(rng, route=None):
    model, maturity = exercise.any_model(rng)[0], log_uniform(rng, 0.02, 3)
    family, parameters = type(model).__name__, arguments(model)
    if family == "BlackScholes" or (family == "CGMY" and route):
        return one_asset(rng, route)
    kind, style = choose(rng, "put", "call"), choose(rng, ft.European, ft.Digital, ft.Asian)
    strike = strike_for(rng, kind, 1.0, 0.25 * np.sqrt(maturity), choose(rng, 0.3, 2.0, 12.0))
    times, terms = np.array([maturity]), ()
    if style is ft.Asian:
        times = exercise.any_times(rng, maturity, 8)
        terms = times, None, "geometric"
    name = choose(rng, *[it for it in parameters if it != "sigma"])

    def value_at(share):
        changed = moved(parameters, name, share)
        return by_transform(family, changed, times, strike, kind, style is ft.Digital)

    value, error = np.array(slope(value_at, 1e-4)) / size_of(parameters[name])
    if not error < LOOSEST_REFERENCE * abs(value):
        return one_asset(rng, route)
    option = style(strike, maturity, kind, *terms)
    return problem(model, option, f"parameters {name}", value, error, **settings(rng, route))


def two_assets(rng, route=None):
    clock = choose(rng, "calendar", "gamma", "gamma", "inverse Gaussian")
    sigma, maturity = log_uniform(rng, 0.1, 0.4, 2), log_uniform(rng, 0.05, 2)
    nu, rho, spots = log_uniform(rng, 0.05, 0.8), rng.uniform(-0.9, 0.9), rng.dirichlet([3, 3])
    theta = rng.uniform(-0.3, 0.1, 2) * (clock != "calendar")
    kind, digital = choose(rng, "put", "call"), route != "control" and rng.random() < 0.3
    strike = strike_for(rng, kind, 1.0, sigma.mean() * np.sqrt(maturity), choose(rng, 0.5, 7.0))
    name = "corr" if clock == "calendar" else choose(rng, "nu", "nu", "theta", "corr")
    index = {"nu": (), "theta": (int(rng.integers(2)),), "corr": (0, 1)}[name]

    def value_at(h):
        skews = theta + h * (name == "theta") * np.isin([0, 1], index)
        law = clock, nu + h * (name == "nu"), sigma, skews, rho + h * (name == "corr")
        return option_values.pair(*law, spots, strike, maturity, kind, digital)

    value, error = slope(value_at, 2e-3 * (nu if name == "nu" else 1.0))
    if not (error < LOOSEST_REFERENCE * abs(value) and abs(value) > 1e-25):
        return two_assets(rng, route)
    # Two more assets, of no weight to speak of, are too many for cubature.
    d = 4 if route == "conditional" else 2
    corr, weights = np.eye(d), np.append(spots, [1e-30] * (d - 2))
    corr[0, 1] = corr[1, 0] = rho
    option = (ft.Digital if digital else ft.European)(strike, maturity, kind, weights)
    if route == "control":  # a barrier that no path reaches
        barrier = (1e-9, "down-and-out") if kind == "call" else (1e9, "up-and-out")
        option = ft.Barrier(strike, maturity, kind, 2, *barrier, weights)
    model = on_clock(clock, np.resize(sigma, d), nu, np.resize(theta, d), corr)
    return problem(model, option, f"parameters {name}", value, error, index, **settings(rng, route))


def changed_market(market, elapsed, shift):
    """After some time, short of the first pillar, and a shift of the rates."""
    left = market.pillars - elapsed
    rates, yields = (
        (it * market.pillars - it[0] * elapsed) / left for it in (market.rates, market.yields)
    )
    ex_dates = market.ex_dates - elapsed
    return exercise_values.Market(rates + shift, yields, left, ex_dates, market.amounts)


def spot_derivative(order, measure, market, strike, times, kind, nodes):
    """From the lattice's own neighbours of the spot."""
    found = exercise_values.lattice_values(measure, market, strike, times, kind, nodes)
    levels, values = (it[nodes // 2 - 1 : nodes // 2 + 2] for it in found)
    if kind == "call":
        levels, values = 1 / levels, values / levels
    slopes, risky = np.diff(values) / np.diff(levels), market.legs(np.zeros(1), strike)[0][0]
    if order == 1:
        return slopes.mean() / risky
    return 2 * (slopes[1] - slopes[0]) / (levels[2] - levels[0]) / risky**2


def early_exercise(rng, is_american):
    model, maturity = exercise.any_model(rng)[0], log_uniform(rng, 0.05, 5)
    family, parameters = type(model).__name__, arguments(model)
    name = choose(rng, "delta", "gamma", "vega", "rho", "theta")
    if family == "BlackScholes" or (family, name) == ("CGMY", "vega"):
        return early_exercise(rng, is_american)
    (market, keywords), kind = exercise.any_market(rng, maturity), choose(rng, "put", "put", "call")
    strike = np.exp(0.25 * np.sqrt(maturity) * rng.uniform(-1.5, 1.5))
    fixings = exercise.any_times(rng, maturity, 12)
    first = min(fixings[0], market.pillars[0], *market.ex_dates)
    steps = {"theta": min(0.2 * first, 0.01 * maturity), "rho": 5e-4, "vega": 0.01}

    def greek(parts, nodes):
        def terms(h):
            elapsed, shift, share = (h * (name == it) for it in ("theta", "rho", "vega"))
            changed = moved(parameters, "sigma", share) if share else parameters.values()
            now, times = changed_market(market, elapsed, shift), fixings - elapsed
            if is_american:
                times = exercise_values.even_steps(now, maturity - elapsed, 16, parts)
            return exercise_values.levy_measure(family, *changed), now, strike, times, kind, nodes

        if name not in steps:
            return spot_derivative(1 + (name == "gamma"), *terms(0.0))
        # The step shrinks with the grid's, so that the gaps between grids hold its error too.
        h = steps[name] * np.sqrt(2**13 / nodes)
        up, down = (exercise_values.on_lattice(*terms(it)) for it in (h, -h))
        return (up - down) / (2 * h) / (parameters["sigma"] if name == "vega" else 1.0)

    if is_american:
        option = ft.American(strike, maturity, kind)
        values = [2 * greek(2 * n, 2**11 * n) - greek(n, 2**11 * n) for n in (1, 2, 4)]
    else:
        option = ft.Bermudan(strike, maturity, kind, fixings)
        values = [greek(0, 2**k) for k in (13, 14, 15)]
    value, error = values[-1], 2 * np.abs(np.diff(values) * [0.5, 1]).max() + 1e-7
    if not error < LOOSEST_REFERENCE * abs(value):
        return early_exercise(rng, is_american)
    return problem(model, option, name, value, error, rtol=choose(rng, 1e-2, 1e-3), **keywords)


FAMILIES = {
    "sensitivity: a Lévy parameter": one_asset,
    "sensitivity: the same, tilted": partial(one_asset, route="esscher"),
    "sensitivity: two assets": two_assets,
    "sensitivity: two assets, simulated": lambda rng: two_assets(
        rng, choose(rng, "esscher", "control", "conditional")
    ),
    "sensitivity: Lévy Bermudans": partial(early_exercise, is_american=False),
    "sensitivity: Lévy Americans": partial(early_exercise, is_american=True),
}
