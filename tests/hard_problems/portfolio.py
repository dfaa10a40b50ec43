"""Portfolios: both tails, hedges, tiny weights, singular covariances and heavy-tailed clocks."""

import warnings
from functools import partial

import numpy as np
from scipy import special, stats

import fartail as ft
from hard_problems.portfolio_values import Pair, lognormal_sum_sf
from hard_problems.problem import Problem, choose, entry, log_uniform

#: A problem is drawn again if its reference is less accurate, or its event is rarer.
REFERENCE_RTOL = 1e-5
RAREST = 1e-30
#: The rarest event that is asked of a method that does not aim at it.
RAREST_UNAIMED = 2e-3


def any_clock(rng):
    """A clock of about one unit, for fartail and for scipy."""
    kind = choose(rng, "constant", "gamma", "inverse Gaussian", "inverse gamma", "GIG")
    k = float(log_uniform(rng, 0.6, 8))
    if kind == "constant":
        return ft.mixing.Constant(1.0), 1.0
    if kind == "gamma":
        return ft.mixing.Gamma(k, k), stats.gamma(k, scale=1 / k)
    if kind == "inverse Gaussian":
        return ft.mixing.InverseGaussian(1.0, k / 2), stats.invgauss(2 / k, scale=k / 2)
    if kind == "inverse gamma":
        return ft.mixing.InverseGamma(k + 0.6, k + 0.6), stats.invgamma(k + 0.6, scale=k + 0.6)
    lam = rng.uniform(-2, 1.5)
    return ft.mixing.GIG(lam, k**0.5, k**0.5), stats.geninvgauss(lam, k)


def any_pair(rng, shape):
    mixing, clock = any_clock(rng)
    sigma = log_uniform(rng, 0.01, 0.5) * log_uniform(rng, 0.4, 2.5, 2)
    rho = rng.uniform(-0.7, 0.95)
    weights = np.array([1, log_uniform(rng, 0.02, 1)])
    if shape == "hedge":
        rho, weights[1] = log_uniform(rng, 0.005, 0.4) - 1, log_uniform(rng, 1e-3, 2)
    elif shape == "tiny":
        rho, weights[1] = rng.uniform(-0.99, 0.9), log_uniform(rng, 1e-9, 1e-3)
    elif shape == "singular":
        rho = choose(rng, -1.0, -1.0, 1.0)
    drift = choose(rng, 0.0, 1.0) * sigma * rng.uniform(-0.6, 0.3, 2)
    return mixing, Pair(clock, sigma, rho, drift, np.log(weights))


def any_shape(rng):
    return choose(rng, "ordinary", "hedge", "tiny", "singular")


def portfolio_of(rng, mixing, pair, copies):
    """Each asset is split into perfectly correlated copies, which fartail is not told."""
    owner = np.repeat([0, 1], copies)
    parts = np.concatenate([rng.dirichlet(np.ones(it)) for it in copies])
    law = ft.NormalMixture(mixing, pair.cov[np.ix_(owner, owner)], pair.drift[owner])
    return ft.Portfolio(law, np.exp(pair.levels)[owner] * parts), owner


def threshold(rng, pair, sign, deepest):
    weights = np.exp(pair.levels)
    shares = weights / weights.sum()
    scale = choose(rng, np.sqrt(shares @ pair.cov @ shares), shares @ pair.sigma)
    if sign > 0:
        scale = choose(rng, scale, pair.sigma.max())
    return weights.sum() * np.exp(sign * scale * rng.uniform(0.05, choose(rng, 3.0, deepest)))


def settings(rng, method="auto"):
    """Loose tolerances end a run early, when it has seen least."""
    rtol = choose(rng, 0.03, 3e-3) if method == "auto" else 0.03
    return {"method": method, "rtol": rtol, "seed": int(rng.integers(2**31)), "threads": 1}


def problem(book, name, arguments, keywords, value, error):
    return Problem(
        f"{book!r}.{name}(*{arguments}, **{keywords})",
        partial(getattr(book, name), *arguments, **keywords),
        value,
        error=error,
    )


def reference(pair, x, side, u=(0.0, 0.0), rarest=0.0):
    """A value and its relative error. LookupError means that the quadrature is unsure."""
    value, error = pair.integral(x, side, u)
    if not (rarest < value < np.inf and error < REFERENCE_RTOL * value):
        raise LookupError
    return value, error / value


def two_assets(rng, quantities, shape=None, sign=None, methods=("auto",), most_copies=1):
    for _ in range(200):
        mixing, pair = any_pair(rng, shape or any_shape(rng))
        book, owner = portfolio_of(rng, mixing, pair, rng.integers(1, most_copies + 1, 2))
        method, side = choose(rng, *methods), sign or choose(rng, -1, 1)
        if method == "esscher" and isinstance(mixing, ft.mixing.InverseGamma):
            continue
        x = float(threshold(rng, pair, side, 3.0 if method == "plain" else 12.0))
        is_aimed = method == "auto" or (method == "esscher" and side < 0)
        rarest = (RAREST if method == "auto" else 1e-8) if is_aimed else RAREST_UNAIMED
        try:
            return choose(rng, *quantities)(
                rng, book, owner, pair, x, rarest, settings(rng, method)
            )
        except LookupError:
            continue
    raise AssertionError("the quadrature vouches for no problem of this family")


def smaller_tail(pair, x, rarest):
    side = "below" if x < np.exp(pair.levels).sum() else "above"
    tail, error = reference(pair, x, side, rarest=rarest)
    if tail > 1 - max(rarest, 1e-3):
        raise LookupError
    return tail if side == "below" else 1 - tail, tail * error + 2e-16 * (side == "above")


def cdf(_rng, book, _owner, pair, x, rarest, keywords):
    rarest = max(rarest, 1e-13) if x > np.sum(book.weights) else rarest
    return problem(book, "cdf", (x,), keywords, *smaller_tail(pair, x, rarest))


def pdf(_rng, book, _owner, pair, x, rarest, keywords):
    value, error = reference(pair, x, "equal", rarest=rarest)
    return problem(book, "pdf", (x,), keywords, value / x, error * value / x)


def quantile(rng, book, _owner, pair, x, rarest, keywords):
    p, error = smaller_tail(pair, x, max(rarest, 1e-10))
    error = (error + 2e-16) * x / reference(pair, x, "equal")[0] + 1e-14 * x
    if rng.random() < 0.5:
        return problem(book, "ppf", (p,), keywords, x, error)
    return problem(book, "value_at_risk", (1 - p,), keywords, np.sum(book.weights) - x, error)


def means(pair, x, side, powers, rarest):
    condition, error = reference(pair, x, side, rarest=rarest)
    values, errors = np.transpose([reference(pair, x, side, u) for u in powers])
    return values / condition, (errors + error) * values / condition


def shortfall(_rng, book, _owner, pair, x, rarest, keywords):
    p, error = reference(pair, x, "below", rarest=max(rarest, 1e-9))
    values, errors = means(pair, x, "below", np.eye(2), 0.0)
    if p > 0.99:
        raise LookupError
    error = errors.sum() + (error + 2e-16 / p) * (x - values.sum())
    loss = np.sum(book.weights) - values.sum()
    return problem(book, "expected_shortfall", (1 - p,), keywords, loss, error)


def condition(rng, keywords):
    return choose(rng, "below", "equal") if keywords["method"] == "auto" else "below"


def stress(rng, book, owner, pair, x, rarest, keywords):
    given = condition(rng, keywords)
    values, errors = (it / np.exp(pair.levels) for it in means(pair, x, given, np.eye(2), rarest))
    return problem(book, "stress", (x, given), keywords, values[owner], errors[owner])


def mgf(rng, book, _owner, pair, x, rarest, keywords):
    given = condition(rng, keywords)
    u = choose(rng, [0.0, rng.uniform(0, 4)], rng.uniform(0, 3, 2), rng.uniform(-2, 2, 2))
    if min(u) < 0 and isinstance(book.log_returns.mixing, ft.mixing.InverseGamma):
        raise LookupError  # it may diverge beyond the quadrature's last clock
    (value,), (error,) = means(pair, x, given, [u], rarest)
    return problem(book, "conditional_mgf", (list(map(float, u)), x, given), keywords, value, error)


def watched(rng):
    """The stress of an asset of weight 0, up to where it turns infinite, by one integral."""
    mixing, pair = any_pair(rng, "ordinary")
    pair = pair._replace(sigma=log_uniform(rng, 0.1, 2, 2), levels=np.array([0.0, -np.inf]))
    x, given = float(threshold(rng, pair, choose(rng, -1, 1), 6.0)), choose(rng, "below", "equal")
    (a, b), (_, c) = pair.cov

    def log_integrand(s, power):
        t = np.exp(s)
        z = (np.log(x) - t * (pair.drift[0] + power * b)) / np.sqrt(t * a)
        inner = stats.norm.logcdf(z) if given == "below" else -0.5 * z * z - 0.5 * s
        return inner + power * t * (pair.drift[1] + c / 2)

    s = np.zeros(1) if np.isscalar(pair.clock) else np.linspace(-60, 12, 7201)
    log_clock = 0.0 if np.isscalar(pair.clock) else pair.clock.logpdf(np.exp(s)) + s
    logs = np.array([log_integrand(s, power) + log_clock for power in (0, 1)])
    condition, total = special.logsumexp(logs, axis=1)
    has_far_mass = len(s) > 1 and np.any(logs[:, -1] > logs.max(axis=1) - 25)
    if has_far_mass or logs[1, -1] > logs[1, -2:].min():  # infinite, or nearly
        return watched(rng)
    book = ft.Portfolio(ft.NormalMixture(mixing, pair.cov, pair.drift), [1.0, 0.0])
    keywords, value = settings(rng), np.exp(total - condition)
    return Problem(
        f"{book!r}.stress({x}, {given!r}, **{keywords})",
        lambda: entry(book.stress(x, given, **keywords), 1),
        value,
        error=1e-8 * value,
    )


def any_book(rng):
    """Stocks with a few inverse funds and tiny holdings, or the covariance of a short window."""
    d = rng.integers(3, 13)
    sigma = log_uniform(rng, 0.01, 0.3) * log_uniform(rng, 0.5, 2, d)
    loadings = rng.uniform(0.2, 0.95, d) * np.where(rng.random(d) < 0.15, -1, 1)
    corr = np.outer(loadings, loadings) + np.diag(1 - loadings**2)
    if rng.random() < 0.3:
        corr = np.corrcoef(rng.multivariate_normal(np.zeros(d), corr, max(3, d // 2)).T)
    weights = rng.dirichlet(np.ones(d)) * np.where(rng.random(d) < 0.15, 1e-5, 1)
    drift = choose(rng, 0.0, 1.0) * sigma * rng.uniform(-0.3, 0.1, d)
    law = ft.NormalMixture(any_clock(rng)[0], corr * np.outer(sigma, sigma), drift)
    return ft.Portfolio(law, weights), sigma


def crude(rng):
    """Against the law's own draws, which know nothing of lines or ways."""
    book, _ = any_book(rng)
    growth = np.exp(np.minimum(book.log_returns.rvs(100_000, seed=rng.integers(2**31)), 300))
    values, p = growth @ book.weights, choose(rng, 0.02, 0.3, 0.7, 0.98)
    x = float(np.quantile(values, p))
    if rng.random() < 0.5:
        return problem(book, "cdf", (x,), settings(rng), p, 5 * np.sqrt(p * (1 - p) / len(values)))
    worth = values[values <= x]
    loss, excess = np.sum(book.weights) - worth.mean(), np.maximum(x - values, 0) / p
    return problem(book, "expected_shortfall", (1 - p,), settings(rng), loss, 5 * stats.sem(excess))


def far_threshold(rng, book, sigma):
    p = choose(rng, log_uniform(rng, 1e-4, 0.5), 1 - log_uniform(rng, 1e-8, 0.5))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ft.AccuracyWarning)  # any threshold serves
        x = book.ppf(p, n=1, seed=1, threads=1).value
    return float(min(x, np.sum(book.weights) * np.exp(20 * sigma.max())))


def stress_and_mgf(rng):
    """One asset's stress is the mgf at its unit vector, which is sampled in another way."""
    book, sigma = any_book(rng)
    x, i = far_threshold(rng, book, sigma), rng.integers(len(sigma))
    given, first, second = choose(rng, "below", "equal"), settings(rng), settings(rng)
    unit = np.eye(len(sigma))[i]
    first["rtol"] = 0.03

    def run():
        each = book.stress(x, given, **first)
        return [
            (book.weights[i], entry(each, i)),
            (-1, book.conditional_mgf(unit, x, given, **second)),
        ]

    return Problem(
        f"{book!r} at {x}, {given}, asset {i}, {first}, {second}", run, 0.0, error=1e-12 * x
    )


def stress_adds_up(rng):
    book, sigma = any_book(rng)
    x, keywords = far_threshold(rng, book, sigma), settings(rng) | {"rtol": 0.03}

    def run():
        each = book.stress(x, **keywords)
        return [(weight, entry(each, i)) for i, weight in enumerate(book.weights)]

    return Problem(f"{book!r}.stress({x}, **{keywords})", run, x, error=1e-9 * x)


def rivals(rng):
    """Independent assets, any of which may lift the portfolio alone, by convolution."""
    d = rng.integers(3, 9)
    sigma = rng.uniform(0.4, 0.9) * rng.uniform(0.9, 1.1, d)
    weights = log_uniform(rng, 0.5, 1, d)
    x = float(weights.sum() * np.exp(sigma.max() * rng.uniform(0.5, 4)))
    densities = []
    for count in (2000, 3000):
        grid = np.linspace(0, x, count + 1)
        density = stats.lognorm.pdf(grid, sigma[0], scale=weights[0])
        for s, weight in zip(sigma[1:], weights[1:], strict=True):
            term = stats.lognorm.pdf(grid, s, scale=weight) * x / count
            density = np.convolve(density, term)[: count + 1]
        densities.append(density[-1])
    error = abs(densities[1] - densities[0]) + 1e-7 * densities[1]
    if error > 10 * REFERENCE_RTOL * densities[1]:
        return rivals(rng)
    book = ft.Portfolio(ft.NormalMixture(ft.mixing.Constant(1.0), np.diag(sigma**2)), weights)
    return problem(book, "pdf", (x,), settings(rng), densities[1], error)


def crowd(rng):
    """Dozens of independent assets, which may rise all together or one alone."""
    d, sigma = int(log_uniform(rng, 10, 100)), rng.uniform(0.2, 0.7)
    x = d * np.exp(sigma**2 / 2) * (1 + rng.uniform(1, 7) * sigma / np.sqrt(d))
    coarse, fine = (lognormal_sum_sf(sigma, d, x, it) for it in (2000, 4000))
    book = ft.Portfolio(ft.NormalMixture(ft.mixing.Constant(1.0), sigma**2 * np.eye(d)), 1.0)
    keywords = settings(rng) | {"rtol": 0.03}
    return problem(book, "cdf", (x,), keywords, 1 - fine, abs(fine - coarse) + 2e-16)


EVERY = (cdf, pdf, quantile, shortfall, stress, mgf)

FAMILIES = {
    "portfolio: left tail of two assets": partial(two_assets, quantities=EVERY, sign=-1),
    "portfolio: right tail of two assets": partial(
        two_assets, quantities=(cdf, pdf, quantile), sign=1
    ),
    "portfolio: a hedge": partial(two_assets, quantities=EVERY, shape="hedge"),
    "portfolio: a tiny holding": partial(
        two_assets, quantities=(cdf, pdf, stress, stress, mgf, mgf), shape="tiny"
    ),
    "portfolio: one factor": partial(two_assets, quantities=EVERY, shape="singular"),
    "portfolio: plain and Esscher": partial(
        two_assets, quantities=(cdf, quantile, shortfall, stress), methods=("plain", "esscher")
    ),
    "portfolio: book that reduces to two": partial(
        two_assets, quantities=EVERY[:-1], most_copies=8
    ),
    "portfolio: an asset of weight 0": watched,
    "portfolio: independent rivals": rivals,
    "portfolio: a crowd of independent assets": crowd,
    "portfolio: any book against its own draws": crude,
    "portfolio: stress is an mgf": stress_and_mgf,
    "portfolio: stress adds up": stress_adds_up,
}
