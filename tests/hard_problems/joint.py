"""Joint tails: sectors, margins with several humps, and boxes."""

import math
from functools import partial, reduce

import mpmath
import numpy as np
from scipy import linalg, special, stats

import fartail as ft
from fartail import copulas as cop
from hard_problems import joint_values as exact
from hard_problems.problem import Problem, choose, log_uniform

# The relative error of the references that use the trapezoid rule.
GRID_ERROR = 2e-6


def keywords(rng, *rtols):
    """Loose tolerances end a run early, when it has seen least."""
    rtol = choose(rng, *(rtols or (0.03, 0.01)))
    return {"seed": int(rng.integers(2**31)), "threads": 1, "rtol": rtol}


def problem(inputs, call, value, error=GRID_ERROR):
    return Problem(f"{inputs}, {call.args}, {call.keywords}", call, value, error=error * value)


def elliptical(corr, df):
    return cop.Gaussian(corr) if df is None else cop.StudentT(corr, df)


def scores(df):
    return stats.norm() if df is None else stats.t(df)


def with_factors(loadings):
    corr = loadings @ loadings.T
    np.fill_diagonal(corr, 1)
    return corr


def nested_corr(kinds):
    sectors = [(size, a, b) for copies, size, a, b, _ in kinds for _ in range(copies)]
    market = np.concatenate([np.full(size, a) for size, a, _ in sectors])
    own = linalg.block_diag(*(np.full((size, 1), b) for size, _, b in sectors))
    return with_factors(np.c_[market, own])


def nested_bounds(kinds):
    return np.concatenate([np.full(copies * size, bound) for copies, size, *_, bound in kinds])


def sectors(rng, market=False, student=False, noise=0.0):
    """Sectors of safe names, often beside risky names that are on their own."""
    df = float(log_uniform(rng, 3, 40)) if student else None
    largest = 4 if market and student else 8 if market or student else 15
    strength, kinds = market * log_uniform(rng, 0.02, 0.35), []
    for _ in range(rng.integers(1, 3)):
        bound = scores(df).isf(log_uniform(rng, 1e-7, 1e-2))
        shape = int(rng.integers(2, 7)), int(rng.integers(2, largest + 1))
        kinds.append((*shape, strength * rng.uniform(0.5, 1), rng.uniform(0.4, 0.85), bound))
    if rng.random() < 0.6:
        bound = scores(df).isf(log_uniform(rng, 2e-3, 0.05))
        kinds.append((int(rng.integers(3, 21)), 1, strength * rng.uniform(0.5, 1), 0.0, bound))
    corr, bounds = nested_corr(kinds), nested_bounds(kinds)
    k = int(rng.integers(2, min(13, len(corr))))
    value = exact.nested_tail(kinds, k, df)
    if value < 1e-28:  # beyond the reference's grid
        return sectors(rng, market, student, noise)
    blur = np.triu(rng.normal(0, noise, corr.shape), 1)
    joint = ft.Joint(elliptical(corr + blur + blur.T, df), scores(df))
    call = partial(joint.at_least, k, bounds, **keywords(rng))
    return problem((kinds, df, noise), call, value, GRID_ERROR + 1e3 * noise)


def groups_on_factors(rng, factors, count, largest, df=None):
    """Each group leans its own way, and the safer ones lean harder."""
    groups = []
    for _ in range(count):
        direction, safety = rng.normal(size=factors), rng.random()
        loadings = direction / np.linalg.norm(direction) * (0.15 + 0.7 * safety)
        bound = scores(df).isf(10 ** -(1.3 + safety * rng.uniform(1, 5)))
        groups.append((int(rng.integers(1, largest + 1)), loadings, bound))
    sizes, loadings, bounds = zip(*groups, strict=True)
    return groups, with_factors(np.repeat(loadings, sizes, axis=0)), np.repeat(bounds, sizes)


def on_factors(rng, factors, largest, student=False):
    df = float(log_uniform(rng, 2, 40)) if student and rng.random() < 0.7 else None
    groups, corr, bounds = groups_on_factors(rng, factors, rng.integers(3, 6), largest, df)
    k = int(rng.integers(1, min(11, len(corr))))
    radii, weights = exact.radius_grid(df, bounds.max())
    value = float(exact.factor_counts(groups, radii, 11.0)[k:].sum(axis=0) @ weights)
    if value < 1e-17:
        return on_factors(rng, factors, largest, student)
    call = partial(ft.Joint(elliptical(corr, df), scores(df)).at_least, k, bounds, **keywords(rng))
    return problem((groups, df), call, value)


def blocks(rng, student=False):
    """Uncorrelated blocks that no single factor explains."""
    df = float(log_uniform(rng, 8, 60)) if student else None
    kinds = [groups_on_factors(rng, 2, 3, 2, df) for _ in range(2)]
    owners = [0, 1, *rng.integers(2, size=rng.integers(4))]
    corr = linalg.block_diag(*(kinds[it][1] for it in owners))
    bounds = np.concatenate([kinds[it][2] for it in owners])
    radii, weights = exact.radius_grid(df, bounds.max())
    laws = [exact.factor_counts(it[0], radii, 9.0 if student else 11.0) for it in kinds]
    k = int(rng.integers(1, min(7, len(corr))))
    value = float(reduce(exact.add_counts, (laws[it] for it in owners))[k:].sum(axis=0) @ weights)
    if value < (1e-11 if student else 1e-17):
        return blocks(rng, student)
    call = partial(ft.Joint(elliptical(corr, df), scores(df)).at_least, k, bounds, **keywords(rng))
    return problem(([it[0] for it in kinds], owners, df), call, value)


def one_more_name(rng):
    """On overlapping sectors, for which there is no reference."""
    size, factors, df = rng.integers(10, 25), rng.integers(3, 6), choose(rng, None, None, 6.0)
    loadings = rng.normal(0, 0.1, (size, factors))
    loadings[np.arange(size), rng.integers(factors, size=size)] += rng.uniform(0.1, 2, size)
    corr = with_factors(loadings / np.sqrt(1 + (loadings**2).sum(axis=1, keepdims=True)))
    bounds = scores(df).isf(10 ** -(1.5 + np.abs(loadings).max(axis=1) * rng.uniform(0, 2)))
    k, options = int(rng.integers(3, 8)), keywords(rng, 0.03)
    joint = ft.Joint(elliptical(corr, df), scores(df))

    def run():
        more, fewer = (
            joint.at_least(k, it, **options) for it in (bounds, np.r_[np.inf, bounds[1:]])
        )
        return [(1, more), (-1, fewer)]

    return Problem(f"{corr.tolist()}, {df}, {k}, {bounds.tolist()}, {options}", run, 0.0, np.inf)


def histogram(masses, edges):
    return stats.rv_histogram((masses, edges), density=False)()


def histograms(rng):
    """Bonds that may default, with a recovery on a hump or two. Some bins are empty."""
    kinds = []
    for _ in range(rng.integers(1, 3)):
        p = log_uniform(rng, 1e-12, 1e-2)
        edges = np.r_[0, np.sort(rng.choice(np.arange(2, 100, 2), 3, replace=False)), 100]
        between = p * log_uniform(rng, 1e-3, 1, 2) * (rng.random(2) < 0.7)
        kinds.append(([p * (edges[1] % 10 > 0), *between, 1.0], edges))
    owners = rng.integers(len(kinds), size=rng.integers(2, 9))
    margins = [kinds[it] for it in owners]
    z = float(sum(it[1][-2] for it in margins) * rng.uniform(0.4, 1.02))
    laws = [histogram(*it) for it in kinds]
    joint = ft.Joint(cop.Independence(len(owners)), [laws[it] for it in owners])
    call = partial(joint.sum_cdf, z, **keywords(rng, 0.03, 1e-3))
    return problem((kinds, owners), call, exact.histogram_sum(margins, z), 1e-12)


def gamma_humps(rng):
    p = log_uniform(rng, 1e-12, 1e-2, 2)
    shapes = [choose(rng, 0.5, 1, 3, 10), rng.integers(15, 60), rng.integers(100, 400)]
    law, size = exact.GammaMixture([*p, 1 - p.sum()], shapes), int(rng.integers(2, 25))
    z = shapes[2] * max(size - rng.uniform(0, 4), 0.3)
    value = float(reduce(exact.GammaMixture.plus, [law] * size).cdf(np.array(z)))
    call = partial(ft.Joint(cop.Independence(size), law).sum_cdf, z, **keywords(rng, 0.03, 1e-3))
    return problem((law, size), call, value, 1e-11)


def defaults_as_sum(rng, copula, chances, k, inputs, value):
    """Bonds worth about 0 or about 1, whose sum is small just when k of them default."""
    width = 0.3 / copula.dim
    laws = {p: histogram([p, 0, 1 - p], [0, width, 1 - width, 1]) for p in set(chances)}
    joint = ft.Joint(copula, [laws[p] for p in chances])
    return problem(inputs, partial(joint.sum_cdf, copula.dim - k + 0.5, **keywords(rng)), value)


def correlated_bonds(rng, market, student=False):
    df = float(log_uniform(rng, 3, 40)) if student else None
    a, kinds = market * log_uniform(rng, 0.05, 0.6), []
    for _ in range(rng.integers(1, 3)):
        size, bound = int(rng.integers(1, 3)), scores(df).isf(log_uniform(rng, 1e-9, 1e-2))
        kinds.append((int(rng.integers(2, 4)), size, a, (size > 1) * rng.uniform(0.3, 0.7), bound))
    corr = nested_corr(kinds)
    k = int(rng.integers(1, min(4, len(corr))))
    chances, value = scores(df).sf(nested_bounds(kinds)), exact.nested_tail(kinds, k, df)
    return defaults_as_sum(rng, elliptical(corr, df), chances, k, (kinds, df), value)


def many_bonds(rng):
    """So many groups of them could default that no search can list those."""
    df = choose(rng, None, float(log_uniform(rng, 3, 40)))
    a, kinds = (df is None) * log_uniform(rng, 0.05, 0.5), []
    for _ in range(rng.integers(1, 3)):
        shape = int(rng.integers(2, 5)), int(rng.integers(3, 7))
        bound = scores(df).isf(log_uniform(rng, 1e-6, 1e-2))
        kinds.append((*shape, a, rng.uniform(0.1, 0.6), bound))
    corr, chances = nested_corr(kinds), scores(df).sf(nested_bounds(kinds))
    k = int(rng.integers(3, 7))
    value = exact.nested_tail(kinds, k, df)
    if value < 1e-28:  # beyond the reference's grid
        return many_bonds(rng)
    return defaults_as_sum(rng, elliptical(corr, df), chances, k, (kinds, df), value)


def bonds_in_blocks(rng):
    """Independent blocks that no single factor explains."""
    groups, corr, bounds = groups_on_factors(rng, 2, 4, 2)
    copies, k = int(rng.integers(2, 6)), int(rng.integers(1, 6))
    value = float(reduce(exact.add_counts, [exact.factor_counts(groups)] * copies)[k:].sum())
    copula, chances = cop.Gaussian(np.kron(np.eye(copies), corr)), stats.norm.sf(bounds)
    return defaults_as_sum(rng, copula, np.tile(chances, copies), k, (groups, copies), value)


def bonds_on_a_factor(rng):
    """The double t copula, or its survival copula, which is the same."""
    dfs, rho, size = log_uniform(rng, 3, 20, 2), rng.uniform(0.05, 0.7), int(rng.integers(3, 30))
    bound, k = log_uniform(rng, 2.5, 10), int(rng.integers(1, min(size, 6)))
    copula = cop.Factor(*map(stats.t, dfs), rho, size)
    p, value = (exact.double_t_tail(*dfs, rho, bound, *it) for it in ((1, 1), (size, k)))
    copula = choose(rng, copula, copula.survival())
    return defaults_as_sum(rng, copula, [p] * size, k, (dfs, rho, bound, size, k), value)


def bonds_on_a_clock(rng):
    """The copula of a skewed variance gamma law."""
    shape, rho, size = log_uniform(rng, 1, 10), rng.uniform(0, 0.6), int(rng.integers(3, 20))
    drift, bound = rng.uniform(-0.5, 0.5), -rng.uniform(2.5, 8)
    k = int(rng.integers(1, min(size, 5)))
    law = ft.NormalMixture(ft.mixing.Gamma(shape, shape), rho + (1 - rho) * np.eye(size), drift)
    p, value = (exact.gamma_clock_tail(shape, rho, drift, bound, *it) for it in ((1, 1), (size, k)))
    return defaults_as_sum(rng, law.copula(), [p] * size, k, (shape, rho, drift, p, k), value)


def archimedean_tail(name, theta, d, k, p, survival):
    """That at least k coordinates lie below p, by Jordan's formula in many digits."""
    with mpmath.workdps(200):
        u, h = 1 - mpmath.mpf(p) if survival else mpmath.mpf(p), mpmath.mpf(theta)
        diagonal = {
            "Clayton": lambda j: (j * (u**-h - 1) + 1) ** (-1 / h),
            "Gumbel": lambda j: u ** (j ** (1 / h)),
            "Frank": lambda j: (
                -mpmath.log1p(mpmath.expm1(-h * u) ** j / mpmath.expm1(-h) ** (j - 1)) / h
            ),
        }[name]
        least = d - k + 1 if survival else k
        total = sum(
            (-1) ** (j - least) * math.comb(j - 1, least - 1) * math.comb(d, j) * diagonal(j)
            for j in range(least, d + 1)
        )
        return float(1 - total if survival else total)


def archimedean(rng, as_sum):
    name, survival = choose(rng, "Clayton", "Gumbel", "Frank"), rng.random() < 0.5
    theta, d = (name == "Gumbel") + log_uniform(rng, 0.1, 4), int(rng.integers(2, 9))
    k, p = int(rng.integers(1, min(d, 3) + 1)), float(log_uniform(rng, 1e-9, 1e-2))
    copula, value = getattr(cop, name)(theta, d), archimedean_tail(name, theta, d, k, p, survival)
    if as_sum:
        copula = copula.survival() if survival else copula
        return defaults_as_sum(rng, copula, [p] * d, k, (copula, p, k), value)
    copula = copula if survival else copula.survival()
    call = partial(ft.Joint(copula, stats.expon()).at_least, k, -math.log(p), **keywords(rng))
    return problem(copula, call, value, 1e-12)


def lomax_sum(rng):
    """Under a survival Clayton copula the sum has a beta prime law."""
    size, index = int(choose(rng, 2, 3, 5, 10, 30)), log_uniform(rng, 0.7, 8)
    is_plain = rng.random() < 0.2
    value = float(log_uniform(rng, 0.01, 0.9) if is_plain else log_uniform(rng, 1e-12, 0.1))
    share = special.betaincinv(size, index, value)
    joint = ft.Joint(cop.Clayton(1 / index, size).survival(), stats.lomax(index))
    method = "plain" if is_plain else "auto"
    call = partial(joint.sum_cdf, share / (1 - share), method=method, **keywords(rng))
    return problem(joint.copula, call, value, 1e-9)


def gamma_sum(rng):
    """Terms with one hump, convex in their scores or not."""
    size = int(rng.integers(2, 16))
    if rng.random() < 0.5:
        z = float(size * rng.uniform(0.02, 0.7))
        law, value = stats.uniform(), exact.histogram_sum([([1.0], [0, 1])] * size, z)
    else:
        shape, value = log_uniform(rng, 0.2, 10), float(log_uniform(rng, 1e-20, 0.9))
        law, z = stats.gamma(shape), special.gammaincinv(size * shape, value)
    call = partial(ft.Joint(cop.Independence(size), law).sum_cdf, z, **keywords(rng, 0.03, 3e-3))
    return problem((law.dist.name, law.args, size), call, value, 1e-9)


def narrow_terms(rng):
    """Holdings of unlike sizes over a day, against the copula's own draws."""
    size, strength = int(rng.integers(2, 9)), log_uniform(rng, 0.3, 3)
    corr, df = with_factors(rng.uniform(0.1, 0.9, (size, 1))), float(log_uniform(rng, 3, 30))
    families = cop.Clayton(strength, size), cop.Gumbel(1 + strength, size)
    copula = choose(
        rng, cop.StudentT(corr, df), cop.StudentT(corr, df), cop.Gaussian(corr), *families
    )
    copula = copula.survival() if rng.random() < 0.3 else copula
    sigma, weights = (
        log_uniform(rng, 1e-4, 0.1) * rng.uniform(0.7, 1.4, size),
        log_uniform(rng, 0.2, 5, size),
    )
    draws, p = 200_000, choose(rng, 0.003, 0.05)
    sums = np.exp(special.ndtri(copula.rvs(draws, seed=rng.integers(2**31))) * sigma) @ weights
    joint = ft.Joint(copula, [stats.lognorm(it) for it in sigma])
    call = partial(joint.sum_cdf, float(np.quantile(sums, p)), weights, **keywords(rng))
    return problem((copula, sigma), call, p, 5 / math.sqrt(p * draws))


def box(rng, sizes, student=False, nearly_singular=False):
    size = int(rng.integers(*sizes))
    df = float(log_uniform(rng, 2, 40)) if student else None
    signs = np.where(rng.random(size) < 0.25, -1, 1)
    if nearly_singular:
        # Powers of 2 leave the matrix free of rounding, which would move so thin a box.
        variance = 2.0 ** -rng.integers(20, 44)
        own, loadings = np.full(size, variance**0.5), signs * math.sqrt(1 - variance)
        corr = np.outer(signs, signs) * (1 - variance) + variance * np.eye(size)
        lower = signs * rng.uniform(-3, 3) + own * rng.normal(0, 1, size)
        upper = lower + own * log_uniform(rng, 0.3, 30, size)
    else:
        loadings = signs * rng.uniform(0.1, 0.95, size)
        own, corr = np.sqrt(1 - loadings**2), with_factors(loadings[:, None])
        lower = loadings * rng.uniform(0, 8) + rng.normal(0, 1, size)
        upper = lower + np.where(rng.random(size) < 0.6, np.inf, log_uniform(rng, 0.01, 3, size))
    value, error = exact.one_factor_box(loadings, own, lower, upper, df)
    call = partial(ft.gaussian.probability, corr, lower, upper, df=df, **keywords(rng, 0.03, 3e-3))
    return problem("a box", call, value, error / value + 1e-7 * nearly_singular)


def mixture_orthant(rng):
    """An inverse gamma clock gives the Student copula, by another route."""
    size, df = int(rng.integers(3, 6)), float(log_uniform(rng, 3, 20))
    loadings, bounds = (
        rng.uniform(0.1, 0.9, size),
        log_uniform(rng, 1, 30) * rng.uniform(0.5, 1, size),
    )
    law = ft.NormalMixture(ft.mixing.InverseGamma(df / 2, df / 2), with_factors(loadings[:, None]))
    value, error = exact.one_factor_box(
        loadings, np.sqrt(1 - loadings**2), bounds, np.full(size, np.inf), df
    )
    call = partial(ft.Joint(law.copula(), stats.t(df)).sf, bounds, **keywords(rng))
    return problem((loadings, df), call, value, error / value)


FAMILIES = {
    "joint: independent sectors": sectors,
    "joint: sectors under a market": partial(sectors, market=True),
    "joint: Student sectors": lambda rng: sectors(rng, market=rng.random() < 0.3, student=True),
    "joint: sectors with noise": lambda rng: sectors(rng, market=rng.random() < 0.5, noise=1e-8),
    "joint: independent blocks of two factors": blocks,
    "joint: Student blocks of two factors": partial(blocks, student=True),
    "joint: one factor, both signs": lambda rng: on_factors(
        rng, 1, choose(rng, 2, 9), student=True
    ),
    "joint: two factors": partial(on_factors, factors=2, largest=8),
    "joint: one more name": one_more_name,
    "joint: Archimedean count": partial(archimedean, as_sum=False),
    "joint: sum of histograms": histograms,
    "joint: sum of gamma humps": gamma_humps,
    "joint: sum with one hump": gamma_sum,
    "joint: Gaussian bonds": lambda rng: correlated_bonds(rng, market=rng.random() < 0.7),
    "joint: Student bonds": lambda rng: correlated_bonds(rng, rng.random() < 0.3, student=True),
    "joint: many bonds": many_bonds,
    "joint: bonds in blocks of two factors": bonds_in_blocks,
    "joint: double t bonds": bonds_on_a_factor,
    "joint: bonds on a gamma clock": bonds_on_a_clock,
    "joint: Archimedean bonds": partial(archimedean, as_sum=True),
    "joint: sum of Lomax terms": lomax_sum,
    "joint: narrow terms of unlike sizes": narrow_terms,
    "joint: mixture orthant": mixture_orthant,
    "box: two or three dimensions": lambda rng: box(rng, (2, 4), student=rng.random() < 0.3),
    "box: many dimensions": lambda rng: box(rng, (4, 40)),
    "box: Student": partial(box, sizes=(4, 9), student=True),
    "box: nearly singular": partial(box, sizes=(2, 9), nearly_singular=True),
}
