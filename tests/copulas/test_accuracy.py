"""Relative accuracy in every corner, against the defining formulas in mpmath."""

import itertools

import mpmath as mp
import numpy as np
import pytest
from mpmath import exp, expm1, log

import fartail as ft
from fartail import copulas as cop

# The generator, its inverse and some parameters, by Nelsen's number.
GENERATORS = {
    1: (lambda t, h: (t**-h - 1) / h, lambda s, h: (1 + h * s) ** (-1 / h), [-0.6, 1e-7, 30]),
    2: (lambda t, h: (1 - t) ** h, lambda s, h: 1 - s ** (1 / h), [1.001, 2.5]),
    3: (lambda t, h: log((1 - h * (1 - t)) / t), lambda s, h: (1 - h) / (exp(s) - h), [-1, 0.9]),
    4: (lambda t, h: (-log(t)) ** h, lambda s, h: exp(-(s ** (1 / h))), [1 + 1e-8, 1.5, 30]),
    5: (
        lambda t, h: -log(expm1(-h * t) / expm1(-h)),
        lambda s, h: -log(1 + exp(-s) * expm1(-h)) / h,
        [-40, 1e-7, 40],
    ),
    6: (
        lambda t, h: -mp.log1p(-((1 - t) ** h)),
        lambda s, h: 1 - (-expm1(-s)) ** (1 / h),
        [1 + 1e-8, 2, 30],
    ),
    7: (lambda t, h: -log(h * t + 1 - h), lambda s, h: (exp(-s) - 1 + h) / h, [0.4]),
    8: (lambda t, h: (1 - t) / (1 + (h - 1) * t), lambda s, h: (1 - s) / (1 + (h - 1) * s), [3]),
    9: (lambda t, h: log(1 - h * log(t)), lambda s, h: exp((1 - exp(s)) / h), [0.5, 1]),
    10: (lambda t, h: log(2 * t**-h - 1), lambda s, h: (2 / (1 + exp(s))) ** (1 / h), [0.7, 1]),
    11: (lambda t, h: log(2 - t**h), lambda s, h: (2 - exp(s)) ** (1 / h), [0.3, 0.5]),
    12: (lambda t, h: (1 / t - 1) ** h, lambda s, h: 1 / (1 + s ** (1 / h)), [1, 4]),
    13: (lambda t, h: (1 - log(t)) ** h - 1, lambda s, h: exp(1 - (1 + s) ** (1 / h)), [0.3, 9]),
    14: (lambda t, h: (t ** (-1 / h) - 1) ** h, lambda s, h: (1 + s ** (1 / h)) ** -h, [3]),
    15: (lambda t, h: (1 - t ** (1 / h)) ** h, lambda s, h: (1 - s ** (1 / h)) ** h, [1.8]),
    16: (
        lambda t, h: (h / t + 1) * (1 - t),
        lambda s, h: (1 - h - s + mp.sqrt((1 - h - s) ** 2 + 4 * h)) / 2,
        [0.01, 8],
    ),
    17: (
        lambda t, h: -log(((1 + t) ** -h - 1) / (2**-h - 1)),
        lambda s, h: (1 + (2**-h - 1) * exp(-s)) ** (-1 / h) - 1,
        [-9, 2.5],
    ),
    18: (lambda t, h: exp(h / (t - 1)), lambda s, h: 1 + h / log(s), [2, 9]),
    19: (lambda t, h: exp(h / t) - exp(h), lambda s, h: h / log(s + exp(h)), [1.2]),
    20: (lambda t, h: exp(t**-h) - mp.e, lambda s, h: log(s + mp.e) ** (-1 / h), [0.5]),
    21: (*[lambda t, h: 1 - (1 - (1 - t) ** h) ** (1 / h)] * 2, [2]),
    22: (lambda t, h: mp.asin(1 - t**h), lambda s, h: (1 - mp.sin(s)) ** (1 / h), [0.6, 1]),
}
FINITE = {2, 7, 8, 11, 15, 18, 21, 22}
PAIRS = [(1e-40, 3e-40), (1e-50, 1e-9), (1e-30, 0.6), (0.3, 0.8), (1e-3, 2e-3), (0.9, 1 - 1e-12)]


@pytest.fixture(autouse=True)
def many_digits():
    with mp.workdps(400):
        yield


def archimedean(number, theta):
    phi, psi, _ = GENERATORS[number]
    h = mp.mpf(theta)

    def cdf(*u):
        s = sum(phi(it, h) for it in u if it < 1)
        if (number in FINITE or (number == 1 and h < 0)) and s >= phi(mp.mpf(0), h):
            return mp.mpf(0)
        return psi(s, h) if s else mp.mpf(1)

    return cdf


def survival(cdf, a):
    return sum(
        (-1) ** sum(subset)
        * cdf(*(1 - mp.mpf(it) * kept for it, kept in zip(a, subset, strict=True)))
        for subset in itertools.product([0, 1], repeat=len(a))
    )


def density(cdf, u):
    steps = [mp.mpf(min(it, 1 - it)) * mp.mpf(10) ** -25 for it in u]
    return sum(
        int(np.prod(signs))
        * cdf(*(it + sign * step for it, sign, step in zip(u, signs, steps, strict=True)))
        for signs in itertools.product([-1, 1], repeat=len(u))
    ) / mp.fprod(2 * it for it in steps)


def assert_matches(copula, cdf, points, tolerance=1e-10):
    for u in points:
        truths = cdf(*map(mp.mpf, u)), survival(cdf, u), density(cdf, u)
        found = copula.logcdf(u), copula.survival().logcdf(u), copula.logpdf(u)
        assert copula.cdf(u) == pytest.approx(float(truths[0]), rel=tolerance, abs=1e-320)
        # Below these sizes, even 400 digits have cancelled.
        for kind, (ours, truth, floor) in enumerate(
            zip(found, truths, (0, 1e-300, 1e-100), strict=True)
        ):
            if truth > floor:
                assert ours == pytest.approx(float(log(truth)), abs=tolerance, rel=1e-13), (u, kind)
            else:
                assert np.exp(ours) <= floor or truths[0] < 1e-300, (u, kind)


@pytest.mark.parametrize(
    ("number", "theta"), [(n, theta) for n, row in GENERATORS.items() for theta in row[2]]
)
def test_nelsens_families(number, theta):
    assert_matches(cop.nelsen(number, theta), archimedean(number, theta), PAIRS)


@pytest.mark.parametrize(
    ("number", "theta"), [(n, it) for n in (1, 3, 4, 5, 6) for it in GENERATORS[n][2] if it > 0]
)
def test_the_named_families_in_more_dimensions(number, theta):
    points = [(1e-30, 2e-30, 1e-28), (1e-20, 0.5, 1e-5), (0.01, 0.02, 0.9, 1e-4), [0.3] * 7]
    for u in points:
        copula = type(cop.nelsen(number, theta))(theta, len(u))
        assert_matches(copula, archimedean(number, theta), [u], 1e-8)


def tawn(x, y):
    a, b = mp.mpf(0.4) * x, mp.mpf(0.9) * y
    return a + b - (a**2.5 + b**2.5) ** (1 / mp.mpf(2.5))


PARTS = {
    cop.Tawn(2.5, 0.4, 0.9): tawn,
    cop.Galambos(0.25): lambda x, y: (x**-0.25 + y**-0.25) ** -4,
    cop.HuslerReiss(4): lambda x, y: sum(
        p * mp.ncdf(-4 - log(p / q) / 8) for p, q in ((x, y), (y, x))
    ),
    cop.MarshallOlkin(0.25, 0.875): lambda x, y: min(x / 4, 0.875 * y),
}


@pytest.mark.parametrize("extreme", PARTS, ids=repr)
@pytest.mark.parametrize(("number", "theta"), [(4, 1), (1, 2), (12, 1.5), (5, -3)])
def test_extreme_value_and_archimax(extreme, number, theta):
    phi, psi, _ = GENERATORS[number]

    def cdf(u, v):
        x, y = phi(u, mp.mpf(theta)), phi(v, mp.mpf(theta))
        return min(u, v) if max(u, v) == 1 else psi(x + y - PARTS[extreme](x, y), mp.mpf(theta))

    copula = extreme if number == 4 else cop.Archimax(cop.nelsen(number, theta), extreme)
    assert_matches(copula, cdf, PAIRS)


@pytest.mark.parametrize("df", [None, 0.7, 4.0, 3e3])
@pytest.mark.parametrize("rho", [-0.9999, -0.5, 0.0, 0.6, 0.999999])
def test_the_bivariate_cdf_agrees_with_the_cores_own_quadrature(rho, df):
    from scipy import stats

    u = np.array([*PAIRS, (0.5, 0.5), (0.3, 0.7), (0.3, 0.7 + 1e-6), (0.4, 0.4), (1e-9, 1 - 2e-9)])
    copula = cop.Gaussian(rho) if df is None else cop.StudentT(rho, df)
    scores = (
        stats.norm.ppf(u) if df is None else ft.GeneralizedHyperbolic.from_scipy(stats.t(df)).ppf(u)
    )
    truth = ft.gaussian.probability([[1, rho], [rho, 1]], upper=scores, df=df).log_value
    assert copula.logcdf(u) == pytest.approx(truth, abs=2e-9, rel=1e-10)
    assert copula.cdf(u) == pytest.approx(np.exp(truth), rel=1e-7, abs=1e-320)


def test_a_users_generator_keeps_four_digits_in_the_corners():
    own = cop.Archimedean(lambda t: (t**-2 - 1) / 2, lambda s: (1 + 2 * s) ** -0.5)
    u = [*PAIRS, (1e-300, 2e-300)]
    for each, truth in ((own, cop.Clayton(2)), (own.survival(), cop.Clayton(2).survival())):
        assert each.logcdf(u) == pytest.approx(truth.logcdf(u), abs=1e-3)
        assert each.logpdf(u) == pytest.approx(truth.logpdf(u), abs=1e-3)


@pytest.mark.parametrize("drift", [[-1, 0, 0], [-1, -0.5, -0.2], [-2, -1, 0, 0]])
@pytest.mark.parametrize("depth", [1e-14, 1e-18, 1e-22, 1e-40, 1e-100, 1e-300])
def test_a_skew_t_in_more_dimensions_reaches_its_leading_part(drift, depth):
    law = ft.NormalMixture(ft.mixing.InverseGamma(2, 2), 0.3 + 0.7 * np.eye(len(drift)), drift)
    u = np.linspace(1, 2, len(drift))
    assert law.copula().cdf(depth * u) / depth == pytest.approx(law.copula().tail_function(u), 0.01)


def test_a_generator_that_cancels_near_0_goes_on_as_it_was_going():
    own = cop.Archimedean(
        lambda t: -np.log(1 - (1 - t) ** 2), lambda s: 1 - np.sqrt(1 - np.exp(-s))
    )
    u = [(1e-4, 1e-4), (1e-8, 1e-9), (1e-14, 0.5)]
    assert own.logcdf(u) == pytest.approx(cop.Joe(2).logcdf(u), abs=0.01)
    assert own.logpdf(u) == pytest.approx(cop.Joe(2).logpdf(u), abs=0.01)
    assert own.weak_tail([1, 0.6]) == pytest.approx(0.625, abs=1e-3)


def test_family_18_keeps_the_digits_of_a_small_level():
    # The defining formula, in mpmath.
    found = ft.copulas.nelsen(18, 2).cdf([1e-17, 0.99])
    assert found == pytest.approx(1e-17, rel=1e-9, abs=0)
