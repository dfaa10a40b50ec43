"""Chances of joint events, from numpy and scipy alone."""

import math
from fractions import Fraction

import numpy as np
from scipy import special, stats


def normal_grid(low, high, step):
    nodes = np.arange(low, high, step)
    return nodes, step * np.exp(-(nodes**2) / 2) / math.sqrt(2 * math.pi)


def radius_grid(df, farthest, fineness=1.0):
    """A Student vector is a Gaussian one over the radius. The rule is the trapezoid, in its log."""
    if df is None:
        return np.ones(1), np.ones(1)
    step = min(0.13, 0.45 / math.sqrt(df)) / fineness
    low = -math.log(max(farthest, 1)) - 20 / df - 4 / math.sqrt(df)
    radii = np.exp(np.arange(low, math.log(1 + 7 / math.sqrt(df)), step))
    return radii, step * 2 * df * radii**2 * stats.chi2.pdf(df * radii**2, df)


def add_counts(first, second):
    """Laws of counts along the first axis."""
    total = np.zeros(
        (len(first) + len(second) - 1, *np.broadcast_shapes(first.shape[1:], second.shape[1:]))
    )
    for count, chance in enumerate(second):
        total[count : count + len(first)] += first * chance
    return total


def alike_counts(size, scores):
    counts = np.arange(size + 1).reshape(-1, *[1] * scores.ndim)
    hit, miss = special.log_ndtr(scores), special.log_ndtr(-scores)
    return special.comb(size, counts) * np.exp(counts * hit + (size - counts) * miss)


def factor_counts(groups, radii=(1.0,), extent=14.0):
    """The count's law at each radius. A group has a size, its loadings on each factor, a bound."""
    sizes, loadings, bounds = map(np.array, zip(*groups, strict=True))
    own = np.sqrt(1 - (loadings**2).sum(axis=1))
    steps = 1 / np.sqrt(1 + sizes @ (loadings / own[:, None]) ** 2)
    grids = [normal_grid(-extent, extent, step) for step in steps]
    nodes = np.stack([it.ravel() for it in np.meshgrid(*(it[0] for it in grids))])
    weights = np.prod([it.ravel() for it in np.meshgrid(*(it[1] for it in grids))], axis=0)
    inside = (nodes**2).sum(axis=0) < extent**2
    law = np.ones((1, 1, 1))
    for size, loading, bound, deviation in zip(sizes, loadings, bounds, own, strict=True):
        scores = (loading @ nodes[:, inside] - bound * np.array(radii)[:, None]) / deviation
        law = add_counts(law, alike_counts(size, scores))
    return law @ weights[inside]


def nested_tail(kinds, k, df=None):
    """A kind of sector has its copies, size, market loading, own loading and bound."""
    radii, radius_weights = radius_grid(df, max(it[4] for it in kinds))
    precision = 1 + sum(
        copies * size * a * a / (1 - a * a - b * b) for copies, size, a, b, _ in kinds
    )
    markets, market_weights = np.zeros(1), np.ones(1)
    if precision > 1:
        markets, market_weights = normal_grid(-6, 14 if df is None else 9, 1.1 / precision**0.5)
    law = np.ones((1, 1, 1))
    for copies, size, a, b, bound in kinds:
        own = math.sqrt(1 - a * a - b * b)
        step = 1.1 / math.sqrt(1 + size * (b / own) ** 2)
        nodes, weights = normal_grid(-6, 15 if df is None else 10, step) if b else (0.0, np.ones(1))
        shifts = a * markets[:, None] - bound * radii
        sector = alike_counts(size, (shifts[..., None] + b * nodes) / own) @ weights
        for _ in range(copies):
            law = add_counts(law, sector)
            law = np.concatenate([law[:k], law[k:].sum(axis=0, keepdims=True)])
    return float(market_weights @ law[k] @ radius_weights)


def double_t_tail(common_df, own_df, rho, bound, size, k):
    """That k of `size` sums of a common Student variable and their own exceed the bound."""
    places = np.arange(-14, 14, 0.004)
    common = np.sinh(places)
    chances = stats.t.sf((bound - math.sqrt(rho) * common) / math.sqrt(1 - rho), own_df)
    weights = 0.004 * np.cosh(places) * stats.t.pdf(common, common_df)
    return float(weights @ stats.binom.sf(k - 1, size, chances))


def gamma_clock_tail(shape, rho, drift, bound, size, k):
    """That k of `size` equally correlated variance gamma variables lie below the bound."""
    times = np.exp(np.arange(-12, 5.5, 0.05))
    factors, weights = normal_grid(-12, 12, 0.1)
    shifts = (bound - drift * times) / np.sqrt(times)
    chances = special.ndtr((shifts[:, None] - math.sqrt(rho) * factors) / math.sqrt(1 - rho))
    clock_weights = 0.05 * times * stats.gamma.pdf(times, shape, scale=1 / shape)
    return float(clock_weights @ stats.binom.sf(k - 1, size, chances) @ weights)


def histogram_sum(margins, z):
    """Exactly, for independent histograms with whole edges: each density is a sum of steps."""
    steps = {0: Fraction(1)}
    for masses, edges in margins:
        total = sum(map(Fraction, masses))
        heights = [
            Fraction(it) / total / int(w) for it, w in zip(masses, np.diff(edges), strict=True)
        ]
        jumps = [b - a for a, b in zip([0, *heights], [*heights, 0], strict=True)]
        grown = {}
        for place, size in steps.items():
            for edge, jump in zip(map(int, edges), jumps, strict=True):
                if place + edge < z:
                    grown[place + edge] = grown.get(place + edge, 0) + size * jump
        steps = grown
    d = len(margins)
    return float(
        sum(size * (Fraction(z) - it) ** d for it, size in steps.items()) / math.factorial(d)
    )


class GammaMixture:
    """Gamma laws of scale 1, so that a sum of such margins is one too."""

    def __init__(self, weights, shapes):
        self.weights, self.orders = np.asarray(weights), np.asarray(shapes)

    def __repr__(self):
        return f"GammaMixture({self.weights.tolist()}, {self.orders.tolist()})"

    def cdf(self, x):
        return special.gammainc(self.orders, np.maximum(x, 0)[..., None]) @ self.weights

    def sf(self, x):
        return special.gammaincc(self.orders, np.maximum(x, 0)[..., None]) @ self.weights

    def logpdf(self, x):
        logs = special.xlogy(self.orders - 1, x[..., None]) - special.gammaln(self.orders)
        return np.logaddexp.reduce(logs + np.log(self.weights), axis=-1) - x

    def pdf(self, x):
        return np.exp(self.logpdf(x))

    def ppf(self, q):
        place = np.zeros(np.shape(q))
        for halving in range(55):
            place += np.where(self.cdf(np.exp(place)) < q, 32, -32) / 2**halving
        return np.where(q <= 0, 0.0, np.where(q >= 1, np.inf, np.exp(place)))

    def plus(self, other):
        shapes, owner = np.unique(np.add.outer(self.orders, other.orders), return_inverse=True)
        weights = np.bincount(owner.ravel(), np.outer(self.weights, other.weights).ravel())
        return GammaMixture(weights, shapes)


def log_interval(low, high):
    """The log of a standard normal's mass between two bounds."""
    low, high = np.where(low > 0, -high, low), np.where(low > 0, -low, high)
    upper = special.log_ndtr(high)
    with np.errstate(divide="ignore"):
        return upper + np.log(-np.expm1(np.minimum(special.log_ndtr(low) - upper, 0)))


def one_factor_box(loadings, own, lower, upper, df=None):
    """The chance, and its error. Given the radius the integrand is log-concave, so a grid that
    closes in on its peak finds all of it."""
    radii, weights = radius_grid(df, np.max(np.r_[lower, -upper]) / own.min())
    radii = radii[:, None, None]

    def log_integrand(nodes):
        centres = loadings * nodes[..., None]
        masses = log_interval((lower * radii - centres) / own, (upper * radii - centres) / own)
        return masses.sum(axis=-1) - nodes**2 / 2 - math.log(2 * math.pi) / 2

    low, high, rows = np.full(len(radii), -60.0), np.full(len(radii), 60.0), np.arange(len(radii))
    for _ in range(20):
        nodes = np.linspace(low, high, 17, axis=1)
        logs = log_integrand(nodes)
        matters = logs >= logs.max(axis=1, keepdims=True) - 30
        low = nodes[rows, np.maximum(matters.argmax(axis=1) - 1, 0)]
        high = nodes[rows, np.minimum(17 - matters[:, ::-1].argmax(axis=1), 16)]
        if matters.sum(axis=1).min() > 8:
            break
    count = 801 if df is None else 121
    values = np.exp(log_integrand(np.linspace(low, high, count, axis=1)))
    values *= (weights * (high - low) / (count - 1))[:, None]
    total = values.sum()
    gaps = abs(total - 2 * values[:, ::2].sum())
    if df is not None:
        gaps += abs(total - 2 * values[::2].sum()) ** 2 / total + 1e-7 * total
    return float(total), float(gaps + 1e-10 * total)
