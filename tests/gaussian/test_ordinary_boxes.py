"""Batches of small boxes, most of which take Plackett's identity."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import fartail as ft
from support import random_correlation

probability = ft.gaussian.probability
inf = np.inf


def given_factor(loadings, lower, upper):
    """Given one factor the coordinates are independent. The trapezoid rule integrates over it."""
    rest = np.sqrt(1 - loadings**2)
    step = rest.min() / 3
    factor = np.arange(-round(13 / step), round(13 / step) + 1) * step
    a, b = ((it[..., None, :] - np.outer(factor, loadings)) / rest for it in (lower, upper))
    masses = special.ndtr(np.minimum(b, -a)) - special.ndtr(np.minimum(a, -b))
    return masses.prod(axis=-1) @ stats.norm.pdf(factor) * step


def given_radius(loadings, lower, upper, df):
    step = min(0.08, 0.2 / np.sqrt(df))
    low, high = -45 / df - 7 / np.sqrt(df), np.log1p(10 / np.sqrt(df))
    radii = np.exp(np.arange(round(low / step), high / step) * step)
    weights = np.exp(df * (np.log(radii) - (radii**2 - 1) / 2))
    stretched = (np.multiply.outer(radii, it) for it in (lower, upper))
    return weights @ given_factor(loadings, *stretched) / weights.sum()


def one_factor(loadings):
    return np.outer(loadings, loadings) + np.diag(1 - loadings**2)


def mixed_boxes(n, d):
    """Orthants of every orientation, strips, and boxes from narrow to wide."""
    rng = np.random.default_rng(n)
    lower = rng.normal(-0.5, 1.3, (n, d))
    upper = lower + 10 ** rng.uniform(-1.3, 0.8, (n, d))
    kinds = rng.integers(0, 4, (n, d))
    return np.where(kinds == 0, -inf, lower), np.where(kinds == 1, inf, upper)


LOADINGS = [[0.8, 0.6], [0.97, -0.95], [0.1, -0.2], [0.8, -0.6, 0.5], [0.97, 0.9, -0.95]]


@pytest.mark.parametrize("loadings", LOADINGS, ids=str)
def test_normal_boxes_lie_within_their_bounds(loadings):
    loadings = np.array(loadings)
    box = mixed_boxes(300, len(loadings))
    found, truth = probability(one_factor(loadings), *box), given_factor(loadings, *box)
    assert np.all(np.abs(found.value / truth - 1) < np.minimum(found.rel_error + 2e-14, 1e-12))
    assert found.rel_error.max() < 2e-10


@pytest.mark.parametrize("df", [2.5, 4, 7, 300])
@pytest.mark.parametrize("loadings", [[0.8, 0.7], [0.9, -0.8], [0.8, -0.6, 0.5]], ids=str)
def test_student_boxes_lie_within_their_bounds(loadings, df):
    loadings = np.array(loadings)
    box = mixed_boxes(8, len(loadings))
    found = probability(one_factor(loadings), *box, df=df)
    truth = given_radius(loadings, *box, df)
    assert np.all(np.abs(found.value / truth - 1) < np.minimum(found.rel_error + 1e-13, 1e-11))


@pytest.mark.parametrize("df", [None, 0.05, 2, 3.3, 1e9])
def test_octants_at_the_centre_have_their_closed_form(df):
    rng = np.random.default_rng(1)
    stack = np.array([random_correlation(rng, 3) for _ in range(50)])
    angles = np.arcsin(stack[:, [0, 0, 1], [1, 2, 2]]).sum(axis=1)
    found = probability(stack, upper=0, df=df)
    assert found.value == pytest.approx(1 / 8 + angles / (4 * np.pi), rel=1e-11, abs=0)


@pytest.mark.parametrize(("d", "df"), list(itertools.product([2, 3], [None, 3.5])))
def test_a_box_has_the_same_digits_alone_in_a_batch_and_in_a_stack(d, df):
    cov, (lower, upper) = one_factor(np.array([0.9, -0.7, 0.4])[:d]), mixed_boxes(150, d)
    lower[3], upper[3], lower[5, 0], upper[5, 0], upper[7] = 40, 50, -inf, inf, lower[7]
    whole = probability(cov, lower, upper, df=df, threads=2).log_value
    stacked = probability(np.tile(cov, (150, 1, 1)), lower, upper, df=df, threads=1).log_value
    alone = [probability(cov, lower[i], upper[i], df=df).log_value for i in range(12)]
    assert np.array_equal(whole, stacked)
    assert np.array_equal(whole[:12], alone)


def test_a_large_batch_has_the_fields_and_the_warning_of_a_small_one():
    cov, (lower, upper) = one_factor(np.array([0.9, -0.7])), mixed_boxes(200, 2)
    lower[0], upper[0], lower[20], upper[20] = -inf, inf, 1e8, inf
    results = []
    for n in (50, 200):
        with pytest.warns(ft.AccuracyWarning, match=rf"1 of {n} results are doubtful; at \[20\]"):
            results.append(probability(cov, pd.DataFrame(lower[:n]), upper[:n], seed=1))
    few, many = results
    assert few.method == many.method == "exact+quadrature"
    for name in ("value", "log_value", "stderr", "rel_error", "n", "variance_ratio", "converged"):
        assert getattr(many, name)[:50].equals(getattr(few, name))


def test_a_tight_rtol_gets_the_finer_quadrature():
    cov, box = one_factor(np.array([0.8, -0.6])), mixed_boxes(2000, 2)
    assert probability(cov, *box).rel_error.max() > 3e-12
    assert probability(cov, *box, rtol=3e-12).converged.all()


def test_the_first_bad_row_is_named_on_any_thread():
    upper = np.zeros((20_000, 2))
    upper[9000, 1], upper[9064:, 0] = np.nan, np.nan
    with pytest.raises(ValueError, match="coordinate 1"):
        probability(np.eye(2), upper=upper, threads=4)
