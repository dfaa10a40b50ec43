import itertools
from concurrent.futures import ThreadPoolExecutor

import mpmath
import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

import fartail as ft
from support import (
    assert_agree,
    assert_interruptible,
    assert_log_within_error,
    assert_within_error,
    random_correlation,
)

probability = ft.gaussian.probability
inf = np.inf


def one_factor(loadings):
    return np.outer(loadings, loadings) + np.diag(1 - np.square(loadings))


def one_factor_log_probability(loadings, lower, upper):
    """Given the factor the coordinates are independent: the trapezoid rule around the peak."""
    rest = np.sqrt(1 - np.square(loadings))

    def log_integrand(factor):
        a, b = ((bound - np.multiply.outer(factor, loadings)) / rest for bound in (lower, upper))
        near, far = (special.log_ndtr(np.where(a > -b, x, y)) for x, y in ((-a, b), (-b, a)))
        return (near + np.log(-np.expm1(far - near))).sum(axis=-1) + stats.norm.logpdf(factor)

    peak = optimize.minimize_scalar(lambda factor: -log_integrand(factor)).x
    step = min(rest) / np.sqrt(len(rest)) / 4
    return special.logsumexp(log_integrand(peak + np.arange(-10, 10, step))) + np.log(step)


def random_box(rng, d):
    """A mix of upper tails, lower tails and intervals, at a random depth."""
    lower = rng.choice([0.5, 3, 30]) * rng.uniform(-1, 1.5, d)
    upper = lower + np.where(rng.random(d) < 0.6, inf, 10 ** rng.uniform(-2, 1, d))
    flipped = rng.random(d) < 0.3
    return np.where(flipped, -upper, lower), np.where(flipped, -lower, upper)


@pytest.mark.parametrize("d", [2, 3])
def test_small_boxes_match_the_one_factor_integral(d):
    for seed in range(150):
        rng = np.random.default_rng(seed)
        loadings = np.tanh(rng.standard_normal(d) * rng.choice([1, 3])).clip(-0.99995, 0.99995)
        box = random_box(rng, d)
        estimate = probability(one_factor(loadings), *box)
        truth = one_factor_log_probability(loadings, *box)
        assert estimate.method == "quadrature"
        assert (
            estimate.rel_error
            < 1e-9 + 1e-15 * abs(truth) / np.linalg.eigvalsh(one_factor(loadings))[0] * 10
        )
        assert_log_within_error(estimate, truth, sigmas=1, slack=3e-12)


# An octant that only the gap can reach is lost in the rounding of cov, and says so.
@pytest.mark.filterwarnings("ignore::fartail.AccuracyWarning")
@pytest.mark.parametrize("gap", [1, 1e-2, 1e-5, 1e-9, 0])
def test_the_eight_octants_of_a_nearly_singular_law_add_up(gap):
    sides = np.array(list(itertools.product([False, True], repeat=3)))
    for seed in range(40):
        rng = np.random.default_rng(seed)
        cov = random_correlation(rng, 3, rank=1 + seed % 2) + gap * random_correlation(rng, 3)
        corner = rng.standard_normal(3)
        octants = probability(cov, np.where(sides, corner, -inf), np.where(sides, inf, corner))
        assert np.all(octants.converged | (octants.log_value < -1e3))
        assert octants.value.sum() == pytest.approx(1, abs=1e-10)
        margin = stats.norm.sf(corner[0], scale=np.sqrt(cov[0, 0]))
        assert octants.value[sides[:, 0]].sum() == pytest.approx(margin, abs=1e-10)


@pytest.mark.parametrize("df", [None, 2.5])
@pytest.mark.parametrize("rho", [0.3, -0.99])
def test_a_tiny_box_holds_its_area_times_the_density(rho, df):
    cov, corner, width = [[1, rho], [rho, 1]], np.array([3.0, -2.5]), 2.0**-40
    law = stats.multivariate_normal(cov=cov) if df is None else stats.multivariate_t(None, cov, df)
    estimate = probability(cov, corner, corner + width, df=df)
    assert estimate.log_value == pytest.approx(law.logpdf(corner) + 2 * np.log(width), abs=1e-9)


@pytest.mark.parametrize("df", [1e-3, 0.5, 7, 29, 31, 500, 1e7])
def test_student_intervals_match_mpmath(df):
    def tail(x):
        half = mpmath.betainc(df / 2, 0.5, 0, df / (df + mpmath.mpf(x) ** 2), regularized=True) / 2
        return half if x > 0 else 1 - half

    for low, high in ((-2, 0.1), (0.3, inf), (1.8, 6), (4, 4 + 1e-9), (-1e-8, 1e-7), (30, inf)):
        with mpmath.workdps(50):
            truth = float(mpmath.log(tail(low) - tail(high)))
        assert_log_within_error(probability([[1]], low, high, df=df), truth, sigmas=1, slack=0)


@pytest.mark.parametrize("df", [0.05, 1, 4, 300, 1e12])
@pytest.mark.parametrize("bound", [-1, 2, 1e3, 1e200])
def test_student_halves_add_up_to_the_margin(bound, df):
    if df > 1e3 and bound > 1e3:
        bound = 1e4
    cov = [[1, 0.6], [0.6, 1]]
    halves = probability(
        cov, [[bound, 0.7 * bound], [bound, -inf]], [[inf, inf], [inf, 0.7 * bound]], df=df
    )
    margin = probability([[1]], bound, df=df).log_value
    assert special.logsumexp(halves.log_value) == pytest.approx(margin, abs=1e-9, rel=1e-13)


@pytest.mark.parametrize("seed", range(40))
def test_large_boxes_match_the_one_factor_integral(seed):
    rng = np.random.default_rng(seed)
    d = rng.integers(4, 40)
    loadings, box = rng.uniform(-0.5, 0.97, d), random_box(rng, d)
    estimate = probability(one_factor(loadings), *box, seed=seed)
    assert (estimate.method, estimate.df) == ("minimax", 31)
    assert_log_within_error(estimate, one_factor_log_probability(loadings, *box))


@pytest.mark.parametrize("seed", range(40))
def test_simulation_agrees_with_quadrature_when_a_bound_is_idle(seed):
    rng = np.random.default_rng(seed)
    cov, df = random_correlation(rng, 4), [None, 0.3, 5, 2000][seed % 4]
    lower, upper = random_box(rng, 3)
    exact = probability(cov[:3, :3], lower, upper, df=df)
    estimate = probability(cov, [*lower, -1e100], [*upper, inf], df=df, seed=seed)
    assert_log_within_error(estimate, exact.log_value)


@pytest.mark.parametrize("seed", range(30))
def test_general_and_singular_matrices_agree_with_crude_monte_carlo(seed):
    rng = np.random.default_rng(seed)
    d = rng.integers(4, 14)
    cov = random_correlation(rng, d, rank=rng.integers(2, d + 3))
    inside = rng.multivariate_normal(np.zeros(d), cov, method="eigh") / 2
    box = inside - rng.uniform(0.5, 2, d), inside + rng.choice([1.5, inf], d)
    df = [None, None, 3][seed % 3]
    plain = probability(cov, *box, df=df, method="plain", n=300_000, seed=1)
    assert_agree(probability(cov, *box, df=df, rtol=3e-3, seed=2), plain)


@pytest.mark.parametrize("nugget", [0, 1e-12, 1e-8, 1e-4])
def test_a_smooth_process_stays_high(nugget):
    x = np.linspace(0, 3, 60)
    cov = np.exp(-(np.subtract.outer(x, x) ** 2)) + nugget * np.eye(60)
    plain = probability(cov, 1, method="plain", n=400_000, seed=1)
    assert_agree(probability(cov, 1, rtol=0.005, seed=1), plain)
    assert probability(cov, 8, rtol=0.02, seed=1).converged


@pytest.mark.parametrize("seed", range(10))
def test_ill_conditioned_tails_need_few_samples_and_split_consistently(seed):
    rng = np.random.default_rng(seed)
    vectors = np.linalg.qr(rng.standard_normal((25, 25)))[0]
    cov = (vectors * np.logspace(0, -7, 25)) @ vectors.T
    lower = 6 * np.sqrt(np.diag(cov))
    whole = probability(cov, lower, n=2**16, seed=1)
    assert whole.rel_error < 0.02
    middle = ft.gaussian.dominating_point(cov, lower).point[0] * (1 + 1e-6)
    halves = probability(
        cov, [lower, [middle, *lower[1:]]], [[middle] + [inf] * 24, [inf] * 25], n=2**16, seed=2
    )
    error = np.hypot(whole.rel_error, halves.rel_error.max())
    assert abs(special.logsumexp(halves.log_value) - whole.log_value) < 4.5 * error


@pytest.mark.parametrize(("d", "bound"), [(5, 3), (5, -4.5), (12, 3), (12, -1)])
def test_intervals_cover_the_truth(d, bound):
    loadings = np.linspace(0.4, 0.85, d)
    truth = np.exp(one_factor_log_probability(loadings, np.full(d, bound), np.full(d, inf)))
    runs = [probability(one_factor(loadings), bound, seed=seed).ci() for seed in range(400)]
    assert np.mean([low <= truth <= high for low, high in runs]) >= 0.92


def test_independent_blocks_multiply_and_meet_rtol_together():
    sizes = [1, 2, 3, 5, 5, 5, 9]
    block = np.repeat(np.arange(len(sizes)), sizes)[np.random.default_rng(0).permutation(30)]
    cov = 0.5 * (block[:, None] == block) + 0.5 * np.eye(30)
    estimate = probability(cov, 0, rtol=2e-4, seed=1)
    assert estimate.rel_error <= 2e-4
    assert_within_error(estimate, 1 / np.prod(np.add(sizes, 1)))
    independent = probability(np.eye(1000), 2)
    assert independent.n == 0
    assert_log_within_error(independent, 1000 * stats.norm.logsf(2))


def test_constants_and_impossible_boxes_are_exact():
    assert probability(np.diag([1.0, 0]), [0, 1], [inf, 3], mean=[0, 2]).value == pytest.approx(0.5)
    assert probability(np.diag([1.0, 0]), [0, 2], [inf, 3], mean=[0, 2]).value == 0
    for d in (2, 3, 6):
        centred = probability(np.eye(d) - 1 / d, 0.1)
        assert (centred.log_value, centred.stderr, centred.converged) == (-inf, 0, True)
    assert probability([[1, 0.5], [0.5, 1]], 0, 1e308).value == pytest.approx(1 / 3)


def test_a_batch_matches_single_calls_on_any_threads_or_executor():
    rng = np.random.default_rng(0)
    cov, lower, mean = random_correlation(rng, 6), rng.uniform(0, 2, (2, 3, 6)), rng.random((3, 6))
    lower[0, 0, 2:] = -inf
    batch = probability(cov, lower, mean=mean, n=60_000, seed=1, threads=1)
    assert batch.method == "quadrature+minimax"
    assert batch.n[1, 2] == 2**16
    assert batch.value[1, 2] == probability(cov, lower[1, 2], mean=mean[2], n=60_000, seed=1).value
    with ThreadPoolExecutor(2) as pool:
        assert batch == probability(cov, lower, mean=mean, n=60_000, seed=1, executor=pool)
    assert batch == probability(cov, lower, mean=mean, n=60_000, seed=1, threads=7)
    assert probability(cov, np.empty((0, 6))).value.shape == (0,)


def test_the_variance_ratio_and_the_cap():
    cov = random_correlation(np.random.default_rng(0), 6)
    with pytest.warns(ft.AccuracyWarning, match="above rtol"):
        estimate = probability(cov, 1, n=10_000, rtol=1e-9, seed=1)
    assert estimate.n == 8192
    p = estimate.value
    assert estimate.variance_ratio == pytest.approx(p * (1 - p) / estimate.n / estimate.stderr**2)


def test_labels_align_and_come_back():
    cov = pd.DataFrame([[1, 0.5], [0.5, 4]], ["a", "b"], ["a", "b"])
    lower = pd.DataFrame({"b": [1, 2], "a": [3, 4]}, ["mild", "harsh"])
    estimate = probability(cov, lower, mean=pd.Series({"b": 1, "a": 0}))
    assert estimate.value["harsh"] == probability(cov.to_numpy(), [4, 2], mean=[0, 1]).value


@pytest.mark.parametrize(
    ("lower", "upper"),
    [([1, 1, 0.9], inf), ([1, 0.5, 0.5], inf), ([1, -inf, 0.5], [2, 0.5, 9]), (-inf, [-1, 3, -1])],
)
def test_the_asymptotic_formulas_approach_the_truth(lower, upper):
    def gap(t, method):
        box = (0.5 + 0.5 * np.eye(3), t * np.asarray(lower), t * np.asarray(upper))
        return abs(probability(*box, method=method).log_value - probability(*box).log_value)

    assert gap(300, "asymptotic") < min(0.01, gap(30, "asymptotic") / 5)
    assert gap(300, "log-asymptotic") / 300**2 < 1e-3


def test_many_ties_give_one_answer_with_no_error_bar():
    first, second = (
        probability(0.5 + 0.5 * np.eye(6), [40] + [20] * 5, method="asymptotic") for _ in range(2)
    )
    ties = one_factor_log_probability(np.full(5, 3**-0.5), np.zeros(5), np.full(5, inf))
    assert first.log_value == second.log_value
    assert first.log_value == pytest.approx(stats.norm.logpdf(40) - np.log(40) + ties, abs=1e-3)
    assert np.isnan(first.stderr)


def test_ctrl_c_stops_a_batch_of_quadratures():
    cov = 0.5 + 0.5 * np.eye(3)
    assert_interruptible(lambda: probability(cov, np.full((5000, 3), 1e70), df=3))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"cov": [1, 2]}, "cov must be a square matrix"),
        ({"cov": np.ones((2, 3))}, "cov must be a square matrix"),
        ({"cov": np.broadcast_to(1.0, (10_001, 10_001))}, "1 to 10000 rows"),
        ({"cov": [[1, np.nan], [np.nan, 1]]}, "cov must be finite"),
        ({"cov": [[1, 0], [0, -1]]}, "cov has the negative variance -1 at index 1"),
        ({"cov": [[1, 1e-3], [1e-3, 0]]}, "cov must be positive semidefinite"),
        ({"lower": [1]}, "lower must be a number or have 2 values"),
        ({"lower": 2, "upper": [3, 1]}, "lower must not exceed upper.*coordinate 1"),
        ({"lower": np.ones((3, 2)), "mean": np.ones((4, 2))}, "unlike shapes"),
        ({"lower": np.broadcast_to(1.0, (10**12, 2))}, "is too large"),
        ({"upper": np.nan}, "upper must not be nan"),
        ({"lower": 1e200}, "lower lies over .* beyond the supported range"),
        ({"mean": inf}, "mean must be finite"),
        ({"df": np.nan}, "df must be positive"),
        ({"method": "esscher"}, "use one of 'auto', 'plain', 'asymptotic', 'log-asymptotic'"),
        ({"method": "asymptotic", "df": 3}, "use one of 'auto', 'plain'$"),
        ({"method": "asymptotic", "cov": np.ones((2, 2))}, "non-singular"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        probability(**{"cov": np.eye(2), "lower": 1} | arguments)


def test_a_tiny_deviation_counts_in_a_box_that_is_as_thin():
    rho = 1 - 4e-12
    found = ft.gaussian.probability(rho + (1 - rho) * np.eye(4), 0, 1e-6, seed=1)
    # By a one-factor integral, which the rounding of rho moves a little.
    assert found.log_value == pytest.approx(-20.29497402726317, abs=1e-3 + 4.5 * found.rel_error)
