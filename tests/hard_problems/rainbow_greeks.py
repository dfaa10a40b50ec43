"""Greeks of worst-of and best-of options and of notes, against differences of other prices."""

from typing import NamedTuple

import numpy as np
from scipy import special, stats

import fartail as ft
from hard_problems import option_values as exact
from hard_problems import rainbow_values as values
from hard_problems.pricing import on_clock
from hard_problems.problem import Problem, choose, entry, log_uniform
from hard_problems.rainbows import random_terms

GREEKS = ("delta", "gamma", "cross_gamma", "vega", "rho", "theta", "corr")
# Of the distance over which the price changes much.
STEP = 0.02
# The weights of five points, and of the inner three.
SLOPE = np.array([[1, -8, 0, 8, -1], [0, -6, 0, 6, 0]]) / 12
BEND = np.array([[-1, 16, -30, 16, -1], [0, 12, -24, 12, 0]]) / 12
# After every maturity.
EX_DATE = 5.0


class World(NamedTuple):
    """One-factor assets, each with a yield or a cash dividend."""

    clock: str
    nu: float
    sigma: np.ndarray
    theta: np.ndarray
    loadings: np.ndarray
    spots: np.ndarray
    yields: np.ndarray
    cash: np.ndarray
    rate: float
    elapsed: float = 0.0

    def at(self, date):
        time = date - self.elapsed
        risky = self.spots - self.cash * self.discount(EX_DATE)
        forwards = risky * np.exp((self.rate - self.yields) * time)
        floors = self.cash * np.exp(-self.rate * (EX_DATE - date))
        return values.Assets(self.clock, self.nu, self.sigma, self.theta, forwards, floors, time)

    def discount(self, date):
        return np.exp(-self.rate * (date - self.elapsed))

    def mean(self, date, scale, given):
        """Today's value of given(assets, loadings, time), over the clock."""
        assets = self.at(date)
        times, chances = exact.clock_nodes(self.clock, self.nu, assets.date, 0.7 * scale)
        kept = (chances > 1e-30) & ((times > assets.date) | (chances > 1e-10))
        found = [given(assets, self.loadings, it) for it in times[kept]]
        return self.discount(date) * chances[kept] @ found


def any_world(rng, d, date, clock="calendar", spread=0.1):
    sigma, nu = log_uniform(rng, 0.1, 0.5, d), min(date * log_uniform(rng, 0.05, 0.5), 0.6)
    theta = rng.uniform(-0.3, 0.1, d) * (clock != "calendar")
    loadings = rng.uniform(choose(rng, 0.3, -0.8), 0.9, d)
    spots, has_cash = np.exp(rng.normal(0, spread, d)), rng.random() < 0.3
    yields, cash = rng.uniform(0, 0.04, d) * (not has_cash), rng.uniform(0, 0.1, d) * has_cash
    return World(clock, nu, sigma, theta, loadings, spots, yields, cash, rng.uniform(-0.01, 0.06))


def any_clock(rng):
    return choose(rng, "gamma", "inverse Gaussian") if rng.random() < 0.25 else "calendar"


def derivative(name, world, value, date, width):
    """In the first asset, and for a cross-gamma the second. Corr moves the first's loading."""
    first, second = np.eye(len(world.spots) + 1)[:2, :-1]
    deviation = world.sigma[0] * np.sqrt(date)
    field, direction, span = {
        "vega": ("sigma", first, world.sigma[0] * width / deviation),
        "rho": ("rate", 1, deviation / max(date, 1)),
        "theta": ("elapsed", 1, date * width / deviation),
        "corr": ("loadings", first, (1 - world.loadings[0] ** 2) * min(1, 2 * width / deviation)),
    }.get(name, ("spots", first, width))
    step, order = STEP * span, 2 if name.endswith("gamma") else 1

    def along(direction, scale):
        moves = [getattr(world, field) + k * step * direction for k in range(-2, 3)]
        prices = [value(world._replace(**{field: it}), scale) for it in moves]
        return (SLOPE, BEND)[order - 1] @ prices / step**order

    def rule(scale):
        if name != "cross_gamma":
            return along(direction, scale)
        return (along(first + second, scale) - along(first - second, scale)) / 4

    (rough, _), (fine, coarse) = rule(1.0), rule(0.75)
    rounding = 1e-13 * value(world, 1.0) / step**order
    return fine, abs(fine - coarse) + 2 * abs(fine - rough) + rounding


def problem(rng, world, contract, value, date, width, trailing=0, **keywords):
    """`value(world, scale)` is the price of `contract(weights)`, and turns within `width`.

    With `trailing`, a copy of the first asset may follow it closely on that side, where it never
    decides. It returns None where the reference cannot tell a mistake of 1%.
    """
    d = len(world.spots)
    name = choose(rng, *(it for it in GREEKS if d > 1 or it not in ("cross_gamma", "corr")))
    if name == "corr" and world.loadings[0] == 1:  # it has no room to move
        return None
    truth, error = derivative(name, world, value, date, width)
    if not error < 2e-3 * abs(truth):
        return None
    owner, weights = np.arange(d), np.ones(d)
    if trailing and name != "corr" and rng.random() < 0.3:
        owner = np.append(owner, 0)
        weights = np.append(weights, 1 + trailing * log_uniform(rng, 1e-4, 0.03))
    loadings = world.loadings[owner]
    corr = np.where(owner[:, None] == owner, 1.0, np.outer(loadings, loadings))
    model = on_clock(world.clock, world.sigma[owner], world.nu, world.theta[owner], corr)
    option = contract(weights)
    keywords |= {
        "spot": world.spots[owner].tolist(),
        "rate": world.rate,
        "dividend": world.yields[owner].tolist(),
        "cash_dividends": [
            ft.Dividends([EX_DATE], [it]) if it else None for it in world.cash[owner]
        ],
        "seed": int(rng.integers(2**31)),
        "threads": 1,
    }

    def run():
        greeks = ft.greeks(model, option, **keywords)
        if name == "corr":
            return [(loadings[j], entry(greeks.parameters[name], (0, j))) for j in range(1, d)]
        found = getattr(greeks, name)
        return entry(found, (0, 1)[: np.ndim(found.value)]) if np.ndim(found.value) else found

    return Problem(f"greeks({model!r}, {option!r}, **{keywords}).{name}", run, truth, error=error)


def any_accuracy(rng):
    return choose(rng, {"rtol": 1e-2}, {"rtol": 1e-3}, {"rtol": 0.02, "method": "esscher"})


def one_factor(rng):
    clock, date = any_clock(rng), log_uniform(rng, 0.05, 3)
    world = any_world(rng, rng.integers(2, 6 if clock == "calendar" else 4), date, clock)
    strike, kind, is_worst = random_terms(rng, world.at(date), 7.0)
    sign, needs_all = exact.SIGNS[kind], is_worst == (kind == "call")

    def value(world, scale):
        terms = strike, sign, sign, needs_all, scale
        return world.mean(date, scale, lambda *given: values.over_levels(*given, *terms))

    def contract(weights):
        return (ft.WorstOf if is_worst else ft.BestOf)(strike, date, kind, weights)

    price = value(world, 1.0)
    if not price > 1e-22:  # beyond the reference's grids
        return one_factor(rng)
    width = world.sigma.min() * np.sqrt(date / max(1, -np.log(price) / 2))
    terms = contract, value, date, width, 1 if is_worst else -1
    return problem(rng, world, *terms, **any_accuracy(rng)) or one_factor(rng)


def legendre(edges, count):
    nodes, weights = special.roots_legendre(count)
    halves = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + halves * (1 + nodes)).ravel(), (halves * weights).ravel()


def near_twins(rng):
    """Two assets nearly move as one, and are nearly level. Given their ratio, it is Black's."""
    date, apart = log_uniform(rng, 0.05, 3), log_uniform(rng, 3e-4, 0.2)
    world = any_world(rng, 2, date)
    deviation = world.sigma[0] * np.sqrt(date)
    world = world._replace(
        sigma=world.sigma[0] * np.exp([0, choose(rng, 0, 0.5) * apart * rng.uniform(-1, 1)]),
        loadings=np.array([1 - apart**2 / 2, 1]),
        spots=np.exp([0, choose(rng, 0, 1.5) * deviation * apart * rng.normal()]),
        yields=np.full(2, world.yields[0]),
        cash=np.zeros(2),
    )
    strike, kind, is_worst = random_terms(rng, world.at(date), 6.0)

    def value(world, scale):
        assets, rho = world.at(date), world.loadings[0]
        s, means = world.sigma * np.sqrt(assets.date), assets.log_means(assets.date)
        spread = np.sqrt((s[0] - s[1]) ** 2 + 2 * (1 - rho) * s.prod())
        tie = np.clip((means[1] - means[0]) / spread, -14, 14)
        z, weights = legendre(np.unique([*range(-14, 15, 2), tie]), round(10 / scale))
        logs = means + np.outer(z, s * (s - rho * s[::-1]) * [1, -1] / spread)
        rest = s.prod() * np.sqrt((1 - rho) * (1 + rho)) / spread
        forwards = np.exp((logs.min if is_worst else logs.max)(axis=1) + rest**2 / 2)
        paid = exact.black(forwards, strike, rest, kind)
        return world.discount(date) * (weights * stats.norm.pdf(z)) @ paid

    def contract(weights):
        return (ft.WorstOf if is_worst else ft.BestOf)(strike, date, kind, weights)

    terms = contract, value, date, deviation * apart
    return problem(rng, world, *terms, **any_accuracy(rng)) or near_twins(rng)


def both_below(h, k, rho):
    """For standard normals, by Plackett's identity."""
    angles, weights = legendre(np.array([0, np.arcsin(rho)]), 16)
    exponents = np.multiply.outer(h * k, np.sin(angles)) - (h * h + k * k)[..., None] / 2
    rest = np.exp(exponents / np.cos(angles) ** 2) @ weights / (2 * np.pi)
    return special.ndtr(h) * special.ndtr(k) + rest


def last_date(logs, s, rho, level, barrier):
    """On two lognormal assets: the chance that both reach `level`, and the redemption."""

    def above(level):
        return both_below(*((it - np.log(level)) / s[i] for i, it in enumerate(logs)), rho)

    spread = np.sqrt(s @ s - 2 * rho * s.prod())
    redemption = above(barrier)
    for i, j in ((0, 1), (1, 0)):
        lean = s[i] - rho * s[j]
        bounds = (
            (np.log(barrier) - logs[i]) / s[i] - s[i],
            (logs[j] - logs[i] - s[i] * lean) / spread,
        )
        redemption += np.exp(logs[i] + s[i] ** 2 / 2) * both_below(*bounds, lean / spread)
    return above(level), redemption


def two_date_note(rng):
    """On two assets, or on the first of them. The first fixing may be a day away."""
    first, gap, d = log_uniform(rng, 0.004, 1), rng.uniform(0.25, 1), choose(rng, 1, 2, 2)
    world = any_world(rng, d, first)
    deviation, trigger = world.sigma.min() * np.sqrt(first), rng.uniform(0.95, 1.05)
    levels, barrier = rng.uniform(0.7, 0.9, 2), rng.uniform(0.5, 0.8)
    near = choose(rng, trigger, trigger, levels[0], 0.6 * barrier)
    spots = near * np.exp(deviation * rng.normal(0, choose(rng, 1, 2.5), d))
    world = world._replace(spots=spots, cash=np.zeros(d))
    coupon, memory = rng.uniform(0.01, 0.1), bool(rng.random() < 0.5)

    def value(world, scale):
        assets, rho = world.at(first), world.loadings.prod() * (d - 1)
        means, s = assets.log_means(assets.date), world.sigma * np.sqrt(assets.date)
        cuts = np.clip((np.log([[levels[0]], [trigger]]) - means) / s, -7.5, 7.5)
        axes = [
            legendre(np.unique([-7.5, -2.5, 2.5, 7.5, *it]), round(10 / scale)) for it in cuts.T
        ]
        z = np.meshgrid(*(it[0] for it in axes), indexing="ij")
        weights = axes[0][1] * stats.norm.pdf(axes[0][0])
        logs, sigma = [means[i] + s[i] * z[i] for i in range(d)], np.resize(world.sigma, 2)
        if d == 2:
            given = stats.norm.pdf(z[1], rho * z[0], np.sqrt(1 - rho**2))
            weights = weights[:, None] * axes[1][1] * given
        else:
            logs.append(logs[0] + 30)
        worst = np.exp(np.minimum(*logs))
        pays, lives = worst >= levels[0], (worst < trigger) & (weights > 1e-18)
        drifts = (world.rate - world.yields - sigma**2 / 2) * gap
        later = [it[lives] + drift for it, drift in zip(logs, drifts, strict=True)]
        chance, redemption = last_date(later, sigma * np.sqrt(gap), rho, levels[1], barrier)
        rest = weights[lives] @ (coupon * (1 + memory * ~pays[lives]) * chance + redemption)
        now = np.sum(weights * (coupon * pays + (worst >= trigger)))
        return world.discount(first) * now + world.discount(first + gap) * rest

    def contract(weights):
        return ft.Autocall([first, first + gap], trigger, coupon, barrier, weights, levels, memory)

    keywords = choose(rng, {"rtol": 1e-3}, {"rtol": 1e-4}, {"rtol": 1e-3, "method": "esscher"})
    return problem(rng, world, contract, value, first, deviation, 1, **keywords) or two_date_note(
        rng
    )


def rare_coupons(rng):
    """A note that is never called, whose coupons are large and far."""
    clock, times = any_clock(rng), log_uniform(rng, 0.2, 3) * np.array([rng.uniform(0.5, 0.9), 1])
    world = any_world(rng, rng.integers(1, 5 if clock == "calendar" else 3), times[0], clock)
    # On a random clock the reference for a barrier is too slow.
    depth, barrier = rng.uniform(0, 5), rng.uniform(0.4, 0.9) * (clock == "calendar")
    level = np.exp(world.sigma.mean() * np.sqrt(times[0]) * depth)

    def above(world, scale, date, level):
        terms = np.array([level]), 1, True, scale
        return world.mean(date, scale, lambda *given: values.passing(*given, *terms)[0])

    chances = np.array([above(world, 1.0, it, level) for it in times])
    if not chances.min() > 1e-22:
        return rare_coupons(rng)
    coupons = log_uniform(rng, 0.01, 10, 2) / chances

    def redemption(world, scale):
        terms = barrier, -1, 1, True, scale
        rest = world.mean(times[1], scale, lambda *given: values.over_levels(*given, *terms))
        return rest + (1 - barrier) * above(world, scale, times[1], barrier)

    def value(world, scale):
        rest = redemption(world, scale) if barrier else world.discount(times[1])
        return rest + coupons @ [above(world, scale, it, level) for it in times]

    def contract(weights):
        return ft.Autocall(times, np.inf, coupons, barrier, weights, level)

    terms = contract, value, times[0], world.sigma.min() * np.sqrt(times[0]) / (1 + depth), 1
    return problem(rng, world, *terms, **any_accuracy(rng)) or rare_coupons(rng)


def one_normal(rng):
    """A coupon on two assets of correlation 1 or -1, which reach its level on nearly one draw."""
    date, sign = log_uniform(rng, 0.1, 3), choose(rng, 1, -1)
    world = any_world(rng, 2, date)._replace(loadings=np.array([1, sign]), cash=np.zeros(2))
    deviations, apart = world.sigma * np.sqrt(date), log_uniform(rng, 1e-3, 0.3)

    def margins(world):
        time = date - world.elapsed
        return world.at(date).log_means(time) / (world.sigma * np.sqrt(time))

    wanted = rng.uniform(-1.5, 1.5) * np.array([1, sign]) + [0, sign * apart]
    wanted[0] += 2 * apart * (sign < 0)
    world = world._replace(spots=world.spots * np.exp((wanted - margins(world)) * deviations))

    def value(world, _):
        chances = special.ndtr(margins(world))
        return world.discount(date) * (1 + (chances.min() if sign > 0 else chances.sum() - 1))

    def contract(weights):
        return ft.Autocall([date], np.inf, 1.0, 0.0, weights, 1.0)

    terms = contract, value, date, apart * deviations.min()
    return problem(rng, world, *terms, rtol=3e-4) or one_normal(rng)


FAMILIES = {
    "rainbow Greek: one factor": one_factor,
    "rainbow Greek: near twins": near_twins,
    "rainbow Greek: autocall on two dates": two_date_note,
    "rainbow Greek: autocall with rare coupons": rare_coupons,
    "rainbow Greek: autocall on one normal": one_normal,
}
