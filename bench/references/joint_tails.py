"""Boxes, counts and sums. Given a common factor, the scores of `chain` are a Markov chain."""

from collections.abc import Callable
from functools import partial, reduce

import numpy as np
from scipy import optimize, signal, special, stats

from hard_problems import joint_values as exact
from references.common import (
    Found,
    Reference,
    along_the_sum,
    chain,
    log_grid,
    on_sobol_points,
    refined,
)

SHAPES = np.linspace(1.5, 2.5, 12)
GAMMA_CLOCK = stats.gamma(4, scale=0.25)


def legendre(low: np.ndarray, high: np.ndarray, count: int) -> Found:
    points, weights = special.roots_legendre(count)
    half = (high - low)[:, None] / 2
    return low[:, None] + half * (points + 1), half * weights


def chain_counts(bounds: np.ndarray, rho: float, scale: float, needs_all: bool) -> np.ndarray:
    """The law of the number of scores above their bounds; with `needs_all`, its last entry."""
    factors, factor_weights = exact.normal_grid(-5, 10, 0.4 * scale)
    law, before = np.ones((len(factors), 1, 1)), None
    for bound in bounds:
        edges = np.clip((bound - 0.3**0.5 * factors) / 0.7**0.5, -7, 30)
        count = round(22 / scale)
        sides = [legendre(edges, np.maximum(edges, 0) + 7, count)]
        sides += [] if needs_all else [legendre(np.full_like(edges, -7.5), edges, count)]
        nodes, weights = map(np.hstack, zip(*sides, strict=True))
        centres, deviation = (0.0, 1.0) if before is None else (rho * before, (1 - rho**2) ** 0.5)
        gaps = nodes[:, None, :] - np.atleast_2d(centres)[..., None]
        law = law @ np.exp(-((gaps / deviation) ** 2) / 2)
        law *= weights[:, None, :] / (deviation * np.sqrt(2 * np.pi))
        if not needs_all:
            law = np.pad(law, ((0, 0), (0, 1), (0, 0)))
            law[..., :count] = np.roll(law[..., :count], 1, axis=1)
        before = nodes
    return factor_weights @ law.sum(axis=2)


def chain_tail(
    bounds: np.ndarray, k: int, scale: float, rho: float = 0.6, df: float | None = None
) -> float:
    needs_all = k == len(bounds)
    radii, weights = exact.radius_grid(df, bounds.max(), 0.7 / scale)
    laws = [chain_counts(bounds * it, rho, scale, needs_all) for it in radii]
    return weights @ np.array(laws)[:, 0 if needs_all else k :].sum(axis=1)


def weibull_scores(size: int, x: float, df: float | None = None) -> np.ndarray:
    return (stats.t(df) if df else stats.norm()).isf(np.exp(-(x ** SHAPES[:size])))


def alternating_box(scale: float) -> float:
    (nodes,), (weights,) = legendre(np.array([0.5]), np.array([3.0]), round(30 / scale))
    kernel = stats.norm.pdf(nodes, -0.6 * nodes[:, None], 0.8) * weights
    return (weights * stats.norm.pdf(nodes) @ np.linalg.matrix_power(kernel, 11)).sum()


def mixture_orthant(bounds: np.ndarray, sign: float, scale: float) -> float:
    """That `sign` times each of the mixture's coordinates lies above `sign` times its bound."""
    times, weights = log_grid(GAMMA_CLOCK.pdf, -4, 3.5, 0.2 * scale)
    scores = sign * (bounds - 0.12 + 0.1 * times[:, None]) / np.sqrt(0.05 * times[:, None])
    return weights @ [chain_tail(it, 5, scale) for it in scores]


def mixture_copula_tail(scale: float) -> float:
    times, weights = log_grid(GAMMA_CLOCK.pdf, -5, 4, 0.05)

    def gap(y: float, log_tail: float) -> float:
        tails = stats.norm.sf(y, 0.12 - 0.1 * times, np.sqrt(0.05 * times))
        return np.log(weights @ tails) - log_tail

    bounds = [optimize.brentq(gap, 0, 4, (-(3.0**it),)) for it in SHAPES[:5]]
    return mixture_orthant(np.array(bounds), 1, scale)


def three_blocks(scale: float) -> float:
    blocks = weibull_scores(12, 2.5).reshape(3, 4)
    return reduce(np.convolve, [chain_counts(it, 0.6, scale, False) for it in blocks])[5:].sum()


def clayton_count() -> Found:
    frailties, weights = log_grid(stats.gamma(0.5).pdf, -40, 4, 0.1)
    below = np.exp(-np.outer((-np.expm1(-(1.5 ** SHAPES[:4]))) ** -2 - 1, frailties))
    counts = reduce(exact.add_counts, [np.array([it, 1 - it]) for it in below])
    return counts[2:].sum(axis=0) @ weights, 0


def elliptical_sum(df: float | None, u: np.ndarray) -> float:
    """Four Weibull terms below 0.01, by bisection along the normal of the scores' sum."""
    slopes, others = along_the_sum(chain(4))
    normals, radii, weights = special.ndtri(u[:, :3]), np.ones((len(u), 1)), 1.0
    if df:  # a smaller radius, since the event needs one
        radii = 0.2 * np.sqrt(stats.chi2.ppf(u[:, 3:], df / 2) / df)
        weights = stats.chi2.pdf(df * radii**2, df) / stats.chi2.pdf(df * radii**2 * 25, df / 2)
        weights = weights[:, 0] / 25
    low, high = np.full(len(u), -15.0), np.full(len(u), 5.0)
    for _ in range(24):
        middle = (low + high) / 2
        scores = (normals @ others + middle[:, None] * slopes) / radii
        levels = special.stdtr(df, scores) if df else special.ndtr(scores)
        total = ((-np.log1p(-np.minimum(levels, 0.5))) ** (1 / SHAPES[:4])).sum(axis=1)
        low, high = np.where(total < 0.01, middle, low), np.where(total < 0.01, high, middle)
    return np.mean(weights * special.ndtr((low + high) / 2))


def archimedean_sum(
    generator: Callable[[np.ndarray], np.ndarray], frailty: Found, size: int, z: float, scale: float
) -> float:
    """Given the frailty the Weibull terms are independent, and are rounded to a lattice."""
    count = round(2000 / scale)
    edges = z * (np.arange(count + 1) + 0.5) / (count + 0.5)
    laws = [
        np.diff(np.exp(-np.outer(frailty[0], generator(-np.expm1(-(edges**it))))), prepend=0)
        for it in SHAPES[:size]
    ]
    total = reduce(lambda a, b: signal.fftconvolve(a, b, axes=1)[:, : count + 1], laws)
    return frailty[1] @ total.sum(axis=1)


def on_chain(*arguments: object, **keywords: object) -> Reference:
    return MARKOV, partial(refined, partial(chain_tail, *arguments, **keywords))


MARKOV, FRAILTY = "Markov recursion", "convolution, over the frailty"
LINES = "exact along one normal, on scipy's Sobol points"
COUNTS = np.arange(1, 400)
SECTORS = [(5, 4, 0.0, 0.3**0.5, stats.t(8).isf(stats.norm.sf(3.0)))]

VALUES: dict[str, Reference] = {
    "Gaussian box, plain": on_chain(np.full(3, 1.5), 3),
    "Gaussian box": on_chain(np.full(6, 4.0), 6),
    "Gaussian box, no factor": (MARKOV, partial(refined, alternating_box)),
    "Student box": on_chain(np.full(6, 20.0), 6, df=4),
    "mixture cdf": (MARKOV, partial(refined, partial(mixture_orthant, np.full(5, -1.5), -1))),
    "mixture cdf, plain": (
        MARKOV,
        partial(refined, partial(mixture_orthant, np.full(5, -0.1), -1)),
    ),
    "joint sf, mixture copula": (MARKOV, partial(refined, mixture_copula_tail)),
    "at_least, subsets": on_chain(weibull_scores(6, 3.0), 2),
    "at_least, factors": on_chain(np.full(18, 3.5), 7, rho=0.3),
    "at_least, Student subsets": on_chain(weibull_scores(5, 4.0, 4), 2, df=4),
    "at_least, Student factors": on_chain(
        np.full(18, stats.t(4).isf(stats.norm.sf(5.0))), 7, rho=0.3, df=4
    ),
    "at_least, sectors": (
        "convolution, over the factors",
        lambda: (exact.nested_tail(SECTORS, 6, 8), 0),
    ),
    "at_least, blocks": (MARKOV, partial(refined, three_blocks)),
    "at_least, plain": (FRAILTY, clayton_count),
    "sum_cdf": (LINES, partial(on_sobol_points, partial(elliptical_sum, None), 3, 17)),
    # The sum is small just when a bond defaults.
    "sum_cdf, several ways": on_chain(np.full(4, stats.norm.isf(1e-6)), 1),
    "sum_cdf, Student": (LINES, partial(on_sobol_points, partial(elliptical_sum, 4), 4, 14)),
    "sum_cdf, Student shares": (
        FRAILTY,
        partial(
            refined,
            partial(
                archimedean_sum,
                lambda u: u**-2 - 1,
                log_grid(stats.gamma(0.5).pdf, -50, 0, 0.2),
                3,
                0.01,
            ),
        ),
    ),
    "sum_cdf, Dirichlet shares": (
        FRAILTY,
        partial(
            refined,
            partial(
                archimedean_sum,
                lambda u: -np.log(np.expm1(-3 * u) / np.expm1(-3)),
                (COUNTS, stats.logser.pmf(COUNTS, -np.expm1(-3))),
                5,
                0.3,
            ),
        ),
    ),
}
