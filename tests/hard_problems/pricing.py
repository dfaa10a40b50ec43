"""Options: far strikes, several ways to be exercised, short maturities and unseen detours."""

from functools import partial

import numpy as np

import fartail as ft
from hard_problems import option_values as exact
from hard_problems.problem import Problem, choose, log_uniform

MOST_SAMPLES = 2**23
KNOCKS = ("down-and-in", "down-and-out", "up-and-in", "up-and-out")


def problem(rng, model, option, value, error, spot=1.0, **keywords):
    keywords = {"seed": int(rng.integers(2**31)), "threads": 1} | keywords
    return Problem(
        f"price({model!r}, {option!r}, {np.asarray(spot).tolist()}, **{keywords})",
        partial(ft.price, model, option, spot, **keywords),
        value,
        error=error,
    )


def sampled(rng):
    """Loose tolerances end a run early, when it has seen least."""
    keywords = choose(rng, {"rtol": 0.03}, {"rtol": 0.01}, {"rtol": 0.03, "method": "esscher"})
    return keywords | {"n": MOST_SAMPLES}


def strike_for(rng, kind, forward, deviation, deepest=8.0):
    return forward * np.exp(exact.SIGNS[kind] * deviation * rng.uniform(-0.3 * deepest, deepest))


def on_clock(clock, sigma, nu, theta, corr):
    if clock == "calendar":
        return ft.BlackScholes(sigma, corr)
    return (ft.VarianceGamma if clock == "gamma" else ft.NormalInverseGaussian)(
        sigma, nu, theta, corr
    )


def two_assets(rng, copies, one_held=False, **keywords):
    """Each asset is split into perfectly correlated copies, which fartail is not told."""
    clock = choose(rng, "calendar", "gamma", "inverse Gaussian")
    sigma, nu = log_uniform(rng, 0.04, 0.5, 2), log_uniform(rng, 0.05, 0.8)
    theta = rng.uniform(-0.4, 0.1, 2) * (clock != "calendar")
    rho = 0.0 if one_held else rng.uniform(-0.9, 0.9)
    maturity, spots = (
        log_uniform(rng, 0.02, 2),
        np.array([1, log_uniform(rng, 0.05, 1) * (not one_held)]),
    )
    kind, digital = choose(rng, "put", "call", "call"), rng.random() < 0.3
    deviation = np.sqrt(maturity * np.max(sigma**2 + nu * theta**2))
    strike = strike_for(rng, kind, spots.sum(), deviation, choose(rng, 1.0, 6.0))
    value, error = exact.pair(clock, nu, sigma, theta, rho, spots, strike, maturity, kind, digital)
    if not (value > 1e-30 and error < 1e-3 * value):  # beyond the reference's grid
        return two_assets(rng, copies, one_held, **keywords)
    owner = np.repeat([0, 1], copies)
    corr = np.where(owner[:, None] == owner, 1.0, rho)
    weights = spots[owner] * np.concatenate([rng.dirichlet(np.ones(it)) for it in copies])
    option = (ft.Digital if digital else ft.European)(strike, maturity, kind, weights)
    return problem(
        rng, on_clock(clock, sigma[owner], nu, theta[owner], corr), option, value, error, **keywords
    )


def hedged_pair(rng):
    """Along a line such a basket crosses its strike twice, which makes a kink for a rule."""
    sigma, nu, theta = rng.uniform(0.15, 0.45, 2), rng.uniform(0.1, 0.8), rng.uniform(-0.3, 0, 2)
    rho, spots, maturity = rng.uniform(-0.9, -0.3), rng.dirichlet([3, 3]), log_uniform(rng, 0.05, 1)
    kind = choose(rng, "put", "call")
    strike = strike_for(rng, kind, 1.0, 0.2 * np.sqrt(maturity), 3.0)
    value, error = exact.pair("gamma", nu, sigma, theta, rho, spots, strike, maturity, kind, False)
    model, option = ft.VarianceGamma(sigma, nu, theta, rho), ft.European(strike, maturity, kind)
    return problem(rng, model, option, value, error, spots, rtol=choose(rng, 1e-3, 1e-4, 1e-5))


def far_call(rng):
    """Three assets with nearly equal claims to carry the call, and a copy that forces sampling."""
    sigma = rng.uniform(0.2, 0.4) * rng.uniform(0.8, 1.15, 3)
    loadings = rng.uniform(-0.3, 0.8, 3)
    corr = np.outer(loadings, loadings) + np.diag(1 - loadings**2)
    spots = log_uniform(rng, 0.3, 1, 3)
    strike = spots.sum() * np.exp(sigma.mean() * rng.uniform(1, 6))
    value, error = exact.triple(corr * np.outer(sigma, sigma), spots, strike, "call")
    owner = [0, 1, 2, 2]
    model = ft.BlackScholes(sigma[owner], corr[np.ix_(owner, owner)])
    option = ft.European(strike, 1.0, "call", [1, 1, 0.5, 0.5])
    return problem(rng, model, option, value, error, spots[owner], **sampled(rng))


def jumps(rng):
    sigma, std = log_uniform(rng, 0.03, 0.4), choose(rng, 0.0, log_uniform(rng, 0.01, 0.3))
    intensity, mean = log_uniform(rng, 0.01, 5), rng.uniform(-0.4, 0.3)
    maturity, kind, digital = (
        log_uniform(rng, 1 / 365, 2),
        choose(rng, "put", "call"),
        rng.random() < 0.3,
    )
    strike = strike_for(rng, kind, 1.0, choose(rng, sigma * np.sqrt(maturity), 0.15), 12.0)
    value = exact.merton(sigma, intensity, mean, std, strike, maturity, kind, digital)
    option = (ft.Digital if digital else ft.European)(strike, maturity, kind)
    return problem(
        rng, ft.Merton(sigma, intensity, mean, std), option, value, 1e-9 * value + 1e-300
    )


def barrier(rng, assets):
    """The other assets are copies of the first, or have no weight to speak of."""
    sigma, maturity = rng.uniform(0.1, 0.5), log_uniform(rng, 0.02, 2)
    days = np.sort(rng.choice(np.arange(1, 8), rng.integers(1, 5), replace=False))
    times = maturity * np.append(days, [8] if rng.random() < 0.8 else []) / 8
    kind, knock, deviation = (
        choose(rng, "put", "call"),
        choose(rng, *KNOCKS),
        sigma * np.sqrt(maturity),
    )
    level = np.exp((-1 if knock.startswith("down") else 1) * deviation * rng.uniform(0.2, 4))
    strike = strike_for(rng, kind, 1.0, deviation, 2.5)
    value, error = exact.barrier(sigma, times, strike, maturity, kind, level, knock)
    if value < 1e-18:  # a recursion finds a knock-in as a difference, and must hand over
        return barrier(rng, assets)
    if assets == 1:
        model, weights, keywords = ft.BlackScholes(sigma), None, {}
    else:
        rho, weights = choose(rng, (1.0, [0.5, 0.5]), (0.0, [1, 1e-13]))
        model, keywords = ft.BlackScholes([sigma, sigma], rho), sampled(rng)
    option = ft.Barrier(strike, maturity, kind, times, level, knock, weights)
    return problem(rng, model, option, value, error + 1e-10 * value, **keywords)


def pair_barrier(rng):
    """Two unlike assets, so that one may hit the barrier and the other carry the payoff."""
    sigma, rho = rng.uniform(0.1, 0.5, 2), rng.uniform(-0.7, 0.9)
    spots, first = rng.dirichlet([3, 3]), rng.uniform(0.2, 0.8)
    kind, knock = choose(rng, "put", "call"), choose(rng, *KNOCKS, "down-and-in", "up-and-in")
    deviation = np.sqrt(spots**2 @ sigma**2 + 2 * rho * np.prod(spots * sigma))
    # A knock-out's basket may start past the barrier, since today is no fixing.
    depth = rng.uniform(-3 if knock.endswith("out") else 0.2, 4)
    level = np.exp((-1 if knock.startswith("down") else 1) * deviation * depth)
    strike, watches_end = strike_for(rng, kind, 1.0, deviation, 4.0), rng.random() < 0.7
    value, error = exact.pair_barrier(
        sigma, rho, spots, first, strike, kind, level, knock, watches_end
    )
    if not (value > 1e-20 and error < 1e-3 * value):  # beyond the reference's grid
        return pair_barrier(rng)
    option = ft.Barrier(strike, 1.0, kind, [first, 1.0][: 1 + watches_end], level, knock)
    return problem(rng, ft.BlackScholes(sigma, rho), option, value, error, spots, **sampled(rng))


def two_dates(rng):
    """An Asian on two dates is a basket of two, and a lookback is one integral."""
    sigma, maturity, kind = (
        rng.uniform(0.1, 0.6),
        log_uniform(rng, 0.05, 3),
        choose(rng, "put", "call"),
    )
    times = maturity * np.array([rng.uniform(0.1, 0.8), 1])
    strike = strike_for(rng, kind, 1.0, sigma * np.sqrt(maturity), 6.0)
    style = choose(rng, ft.Asian, ft.Lookback)
    if style is ft.Lookback:
        value, error = exact.two_date_lookback(sigma, *times, strike, kind)
    else:
        deviations, rho = sigma * np.sqrt(times[::-1]), np.sqrt(times[0] / maturity)
        value, error = exact.pair(
            "calendar", 0, deviations, np.zeros(2), rho, [0.5, 0.5], strike, 1.0, kind, False
        )
    if rng.random() < 0.4:
        return problem(
            rng, ft.BlackScholes(sigma), style(strike, maturity, kind, times), value, error
        )
    option = style(strike, maturity, kind, times, [0.3, 0.7])
    return problem(rng, ft.BlackScholes([sigma, sigma], 1.0), option, value, error, **sampled(rng))


def last_price_payoff(strike, sign, prices):
    return np.maximum(sign * (prices[:, -1, 0] - strike), 0)


def user_function(rng):
    sigma, kind, plain = rng.uniform(0.1, 0.5), choose(rng, "put", "call"), rng.random() < 0.3
    strike = strike_for(rng, kind, 1.0, sigma, 2.0 if plain else 6.0)
    option = ft.Payoff(
        partial(last_price_payoff, strike, exact.SIGNS[kind]), 1.0, choose(rng, 1, 3)
    )
    value = exact.black(1.0, strike, sigma, kind)
    return problem(
        rng,
        ft.BlackScholes(sigma),
        option,
        value,
        0.0,
        rtol=0.03,
        method="plain" if plain else "auto",
    )


def any_basket(rng):
    d = rng.integers(2, 7)
    loadings = rng.uniform(-0.5, 0.95, d)
    corr = np.outer(loadings, loadings) + np.diag(1 - loadings**2)
    clock, sigma = choose(rng, "calendar", "gamma", "inverse Gaussian"), rng.uniform(0.1, 0.4, d)
    model = on_clock(clock, sigma, log_uniform(rng, 0.05, 0.5), rng.uniform(-0.3, 0.1, d), corr)
    return model, rng.dirichlet(np.ones(d)), sigma.mean()


def relation(rng, model, terms, low, high):
    keywords = {"seed": int(rng.integers(2**31)), "threads": 1} | sampled(rng)
    return Problem(
        f"{terms!r} in {model!r}, {keywords}",
        lambda: [(sign, ft.price(model, option, **keywords)) for sign, option in terms],
        low,
        high,
        1e-14,
    )


def basket_above_parts(rng):
    model, weights, sigma = any_basket(rng)
    strike = np.exp(sigma * rng.uniform(1, 12))
    alone = np.where(np.arange(len(weights)) == np.argmax(model.sigma), weights, 0.0)
    terms = [
        (1, ft.European(strike, 1.0, "call", weights)),
        (-1, ft.European(strike, 1.0, "call", alone)),
    ]
    return relation(rng, model, terms, 0.0, np.inf)._replace(error=0.0)


def parity(rng):
    model, weights, sigma = any_basket(rng)
    strike, maturity = np.exp(sigma * rng.uniform(-2, 4)), log_uniform(rng, 0.1, 2)
    style = choose(rng, ft.Digital, ft.European, partial(ft.Asian, fixings=3))
    call, put = (style(strike, maturity, kind, weights=weights) for kind in ("call", "put"))
    sign, total = (1, 1.0) if style is ft.Digital else (-1, 1.0 - strike)
    return relation(rng, model, [(1, call), (sign, put)], total, total)


def in_plus_out(rng):
    model, weights, sigma = any_basket(rng)
    kind, side = choose(rng, "put", "call"), choose(rng, "down", "up")
    strike = strike_for(rng, kind, 1.0, 0.5 * sigma, 3.0)
    level = np.exp((-1 if side == "down" else 1) * sigma * rng.uniform(0.3, 2))
    fixings = int(rng.integers(2, 6))
    terms = [
        (1, ft.Barrier(strike, 1.0, kind, fixings, level, f"{side}-and-{it}", weights))
        for it in ("in", "out")
    ]
    return relation(rng, model, [*terms, (-1, ft.European(strike, 1.0, kind, weights))], 0.0, 0.0)


FAMILIES = {
    "option: one asset on a clock": lambda rng: two_assets(rng, (1, 1), one_held=True),
    "option: narrow jumps": jumps,
    "option: two assets": lambda rng: two_assets(rng, (1, 1), rtol=choose(rng, 1e-3, 1e-5)),
    "option: two assets that hedge each other": hedged_pair,
    "option: basket that reduces to two": lambda rng: two_assets(
        rng, rng.integers(2, 4, 2), **sampled(rng)
    ),
    "option: far call on three assets": far_call,
    "option: barrier": partial(barrier, assets=1),
    "option: basket barrier": partial(barrier, assets=2),
    "option: barrier on two unlike assets": pair_barrier,
    "option: Asian or lookback on two dates": two_dates,
    "option: user's function": user_function,
    "option: basket call above one asset's": basket_above_parts,
    "option: put-call parity": parity,
    "option: in plus out": in_plus_out,
}
