"""Books with shorts: both tails, squeezes, hedges, contributions, factors and simple returns."""

from functools import partial

import numpy as np
from scipy import special, stats

import fartail as ft
from hard_problems.book_values import FewAssets, OneNormal, crowd_of_shorts, over_clock
from hard_problems.portfolio import any_clock, problem, settings
from hard_problems.portfolio_values import log_normal_mass
from hard_problems.problem import choose, log_uniform

#: A problem is drawn again if its reference is less accurate, or its event is rarer.
REFERENCE_RTOL = 1e-4
RAREST = 1e-60
#: A level is 1 - p, which keeps few digits of a smaller p.
RAREST_LEVEL = 1e-9


def any_weights(rng, size):
    """The last is short, and the others may be."""
    signs = np.r_[choose(rng, 1, 1, 1, -1), rng.choice([1, -1], size - 2), -1]
    weights = signs * log_uniform(rng, choose(rng, 0.3, 1e-3), 1, size)
    if signs.max() > 0 and rng.random() < 0.3:  # neutral
        weights[signs < 0] *= -weights[signs > 0].sum() / weights[signs < 0].sum()
    return weights


def few_assets(rng, size):
    mixing, clock = any_clock(rng) if size == 2 else (ft.mixing.Constant(1.0), 1.0)
    sigma = log_uniform(rng, 0.01, 0.5) * log_uniform(rng, 0.4, 2.5, size)
    loadings = choose(rng, rng.uniform(-0.9, 0.95, size), 1 - log_uniform(rng, 1e-4, 0.1, size))
    corr = np.outer(loadings, loadings) + np.diag(1 - loadings**2)
    drift = choose(rng, 0.0, 1.0) * sigma * rng.uniform(-0.6, 0.3, size)
    exact = FewAssets(clock, corr * np.outer(sigma, sigma), drift, any_weights(rng, size))
    return exact, ft.Portfolio(ft.NormalMixture(mixing, exact.cov, drift), exact.weights)


def one_normal(rng, copies=1):
    """With copies, each asset is split into so many on a FactorCovariance."""
    mixing, clock = any_clock(rng)
    size = rng.integers(2, 6)
    sigma = log_uniform(rng, 0.05, 0.4) * rng.uniform(choose(rng, 0.2, -2), 2, size)
    drift = choose(rng, 0.0, 1.0) * np.abs(sigma) * rng.uniform(-0.6, 0.3, size)
    exact = OneNormal(clock, sigma, drift, any_weights(rng, size))
    cov = ft.FactorCovariance(np.repeat(sigma, copies), 0.0) if copies > 1 else exact.cov
    law = ft.NormalMixture(mixing, cov, np.repeat(drift, copies))
    return exact, ft.Portfolio(law, np.repeat(exact.weights / copies, copies))


def integral(exact, x, side, u=None, rarest=0.0):
    """A value and its relative error. LookupError means that the quadrature is unsure."""
    u = np.zeros(len(exact.weights)) if u is None else u
    value, error = over_clock(exact.clock, lambda t: exact.given_clock(t, x, side, u))
    if not (rarest < value < np.inf and error < REFERENCE_RTOL):
        raise LookupError
    return value, error


def growths(exact, x, side):
    """Each asset's conditional mean growth, and its error."""
    mass, error = integral(exact, x, side, rarest=RAREST)
    means, errors = np.transpose([integral(exact, x, side, u) for u in np.eye(len(exact.weights))])
    means /= mass * np.abs(exact.weights)
    return means, means * (errors + error)


def tail(rng, exact, book, x, side):
    name = choose(rng, "cdf" if side == "below" else "sf", "pdf")
    value, error = integral(exact, x, "equal" if name == "pdf" else side, rarest=RAREST)
    return problem(book, name, (x,), settings(rng), value, value * error)


def quantile(rng, exact, book, x, side):
    p, error = integral(exact, x, side, rarest=RAREST)
    spread = p / integral(exact, x, "equal")[0]
    # Under a power tail a far quantile's own digits take billions of samples.
    if p > 0.9 or spread > 5 * (abs(x) + np.abs(exact.weights).sum()):
        raise LookupError
    return problem(
        book, "ppf" if side == "below" else "isf", (p,), settings(rng), x, spread * error
    )


def measure(rng, exact, book, x, _side):
    p, error = integral(exact, x, "below", rarest=RAREST_LEVEL)
    name, kind = choose(
        rng, ("expected_shortfall", "es"), ("contributions", "es"), ("contributions", "var")
    )
    if p > 0.9 or (kind == "es" and not has_light_tail(book)):
        raise LookupError
    means, errors = growths(exact, x, "below" if kind == "es" else "equal")
    losses = exact.weights * (1 - means)
    errors = np.abs(exact.weights) * errors + (error + 1e-16 / p) * np.abs(losses).sum()
    if name == "expected_shortfall":
        return problem(book, name, (1 - p,), settings(rng), losses.sum(), errors.sum())
    return problem(book, name, (1 - p, kind), settings(rng), losses, errors)


def stress(rng, exact, book, x, _side):
    given = choose(rng, "below", "equal")
    if given == "below" and not has_light_tail(book):
        raise LookupError
    return problem(book, "stress", (x, given), settings(rng), *growths(exact, x, given))


def has_light_tail(book):
    law = book.log_returns
    return np.isfinite(law.log_mgf(np.eye(len(book.weights)))).all()


def by_quadrature(rng, make, questions):
    for _ in range(300):
        exact, book = make(rng)
        weights, sizes = exact.weights, np.sqrt(np.diag(exact.cov))
        gross, sign = np.abs(weights).sum(), choose(rng, -1, -1, 1)
        scale = choose(rng, np.sqrt(abs(weights @ exact.cov @ weights)) / gross, sizes.max())
        depth = scale * rng.uniform(0.05, choose(rng, 3.0, 12.0))
        x = float(gross * np.sinh(np.arcsinh(weights.sum() / gross) + sign * depth))
        try:
            return choose(rng, *questions)(rng, exact, book, x, "below" if sign < 0 else "above")
        except LookupError:
            continue
    raise AssertionError("no problem with a sure reference")


def squeezes(rng):
    """One long against a crowd of shorts, any of which may be squeezed, under a common factor."""
    for _ in range(50):
        count, own = int(log_uniform(rng, 3, 60)), rng.uniform(0.3, 1.0)
        long, common, x = rng.uniform(0.05, 0.3), rng.uniform(0.05, 0.2), -log_uniform(rng, 0.5, 6)
        coarse, fine = (crowd_of_shorts(count, own, long, common, x, it) for it in (1500, 3000))
        if fine > RAREST and abs(coarse - fine) < 0.02 * fine:
            cov = common**2 + np.diag(np.r_[long, np.full(count, own)] ** 2)
            weights = np.r_[1, np.full(count, -1 / count)]
            book = ft.Portfolio(ft.NormalMixture(ft.mixing.Constant(1.0), cov), weights)
            keywords = settings(rng) | {"rtol": choose(rng, 0.03, 0.01)}
            value = fine + (fine - coarse) / 3
            return problem(book, "cdf", (x,), keywords, value, abs(coarse - fine) / 2)
    raise AssertionError("no problem with a sure reference")


def against_draws(rng, sizes, count):
    """A book on sectors of either sign, near enough for numpy's own draws."""
    size, factors, shape = int(log_uniform(rng, *sizes)), rng.integers(1, 5), rng.uniform(3, 8)
    scale = log_uniform(rng, 0.01, 0.25)
    loadings = scale * (rng.normal(0, 0.6, (size, factors)) + np.eye(1, factors))
    own, drift = scale * log_uniform(rng, 0.2, 1.8, size), scale * rng.uniform(-0.2, 0.2, size)
    weights = rng.lognormal(0, 1, size) * np.where(
        rng.random(size) < choose(rng, 0, 0.3, 0.5), -1, 1
    )
    clock = rng.gamma(shape, 1 / shape, (count, 1))
    noise = rng.standard_normal((count, factors)) @ loadings.T + own * rng.standard_normal(
        (count, size)
    )
    losses = -np.expm1(clock * drift + np.sqrt(clock) * noise) @ weights
    law = ft.NormalMixture(
        ft.mixing.Gamma(shape, shape), ft.FactorCovariance(loadings, own**2), drift
    )
    level = choose(rng, 0.6, 0.9, 0.97)
    value_at_risk = np.quantile(losses, level)
    name, argument, samples = choose(
        rng,
        ("cdf", weights.sum() - value_at_risk, losses >= value_at_risk),
        (
            "expected_shortfall",
            level,
            value_at_risk + np.maximum(losses - value_at_risk, 0) / (1 - level),
        ),
    )
    keywords = settings(rng) | {"rtol": 0.01}
    error = 5 * samples.std() / np.sqrt(count)
    return problem(
        ft.Portfolio(law, weights), name, (float(argument),), keywords, samples.mean(), error
    )


def simple_returns(rng):
    for _ in range(100):
        mixing, clock = any_clock(rng)
        size, scale = rng.integers(2, 6), log_uniform(rng, 0.005, 0.5)
        root, weights = scale * rng.normal(size=(size, size)), any_weights(rng, size)
        drift, shift = scale * choose(rng, 0, 0.3, 3) * rng.normal(size=(2, size))
        law = ft.NormalMixture(mixing, root @ root.T, drift, shift)
        trend, deviation = weights @ drift, np.linalg.norm(weights @ root)
        y = trend - deviation * log_uniform(rng, 0.1, choose(rng, 5, 30))

        def mean(power, of_density, y=y, trend=trend, deviation=deviation, clock=clock):
            def log_term(t):
                z = (y - trend * t) / (deviation * np.sqrt(t))
                logs = stats.norm.logpdf(z) if of_density else special.log_ndtr(z)
                return np.array([logs + power * np.log(t)] * 2)

            return over_clock(clock, log_term)

        (p, *terms), errors = np.transpose([mean(0, False), mean(1, False), mean(0.5, True)])
        if not (p > RAREST and errors.sum() < 1e-7):
            continue
        slopes = root @ (weights @ root) / deviation
        losses = -weights * (shift + drift * terms[0] / p - slopes * terms[1] / p)
        x, error = weights @ (1 + shift) + y, errors.sum() + 1e-10
        rough = (
            (error + 1e-16 / p)
            * np.abs(weights)
            @ (np.abs(drift) * terms[0] + np.abs(slopes) * terms[1])
            / p
        )
        questions = [("cdf", x, p, p * error), ("ppf", p, x, 10 * (abs(y) + deviation) * error)]
        if p > RAREST_LEVEL:
            questions += [
                ("expected_shortfall", 1 - p, losses.sum(), 10 * rough),
                ("contributions", 1 - p, losses, 10 * rough),
            ]
        name, argument, value, error = choose(rng, *questions)
        keywords = settings(rng, "plain") if p > 0.01 and rng.random() < 0.7 else {}
        book = ft.Portfolio(law, weights, returns="simple")
        return problem(book, name, (float(argument),), keywords, value, error)
    raise AssertionError("no problem with a sure reference")


def factor_box(rng):
    """Three groups of like rows, on one factor and a radius or on two factors."""
    df, counts = (
        choose(rng, None, None, float(log_uniform(rng, 2, 30))),
        log_uniform(rng, 15, 150, 3).astype(int),
    )
    loadings = rng.uniform(choose(rng, 0.1, -0.5), 0.8, (3, 1 if df else choose(rng, 1, 2, 2)))
    own, lower = log_uniform(rng, 0.15, 1, 3), rng.uniform(-3, choose(rng, -1, 3), 3)
    upper = lower + choose(rng, np.inf, np.inf, rng.uniform(1, 6))

    def logs_at(first, second):
        radius = np.exp(second) if df else 1.0
        means = np.multiply.outer(first, loadings[:, 0])
        means = means + np.multiply.outer(second, loadings[:, -1]) * (loadings.shape[1] - 1)
        low, high = ((np.multiply.outer(radius, it) - means) / own for it in (lower, upper))
        prior = (
            stats.chi2.logpdf(df * radius**2, df) + np.log(2 * df * radius**2)
            if df
            else stats.norm.logpdf(second)
        )
        return np.fmax(
            log_normal_mass(low, high) @ counts + prior + stats.norm.logpdf(first), -np.inf
        )

    ranges = np.array([[-60.0, 60.0], [-30.0, 3.0] if df else [-60.0, 60.0]])
    with np.errstate(all="ignore"):
        for points in (61, 61, 61, 241):
            axes = np.linspace(*ranges.T, points).T
            logs = logs_at(*np.meshgrid(*axes, indexing="ij"))
            for k, places in enumerate(np.nonzero(logs > logs.max() - 60)):
                ranges[k] = axes[k, [max(places.min() - 3, 0), min(places.max() + 3, points - 1)]]
    cell = np.prod(axes[:, 1] - axes[:, 0])
    value, coarse = cell * np.exp(logs).sum(), 4 * cell * np.exp(logs[::2, ::2]).sum()
    if not (value > 1e-250 and abs(coarse - value) < REFERENCE_RTOL * value):
        return factor_box(rng)
    cov = ft.FactorCovariance(np.repeat(loadings, counts, axis=0), np.repeat(own**2, counts))
    arguments = (cov, np.repeat(lower, counts), np.repeat(upper, counts), 0.0, df)
    return problem(
        ft.gaussian,
        "probability",
        arguments,
        settings(rng),
        value,
        abs(coarse - value) + 1e-9 * value,
    )


_PAIR, _THREE = partial(few_assets, size=2), partial(few_assets, size=3)
FAMILIES = {
    "book: tails of a pair": partial(by_quadrature, make=_PAIR, questions=[tail, quantile]),
    "book: losses of a pair": partial(
        by_quadrature, make=_PAIR, questions=[measure, measure, stress]
    ),
    "book: three assets": partial(
        by_quadrature, make=_THREE, questions=[tail, quantile, measure, stress]
    ),
    "book: one normal": partial(
        by_quadrature, make=one_normal, questions=[tail, quantile, measure]
    ),
    "book: one normal, on factors": partial(
        by_quadrature, make=partial(one_normal, copies=201), questions=[tail]
    ),
    "book: squeezes in a crowd of shorts": squeezes,
    "book: sectors, against numpy": partial(against_draws, sizes=(4, 40), count=100_000),
    "book: hundreds on factors, against numpy": partial(
        against_draws, sizes=(401, 600), count=10_000
    ),
    "book: simple returns": simple_returns,
    "box: on factors": factor_box,
}
