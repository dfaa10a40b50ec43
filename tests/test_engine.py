"""The keywords that every estimate shares."""

import sys
from functools import partial

import numpy as np
import pytest

import fartail as ft
from fartail import _core
from support import assert_interruptible, assert_within_error, run_python

VG = ft.VarianceGamma(0.2, 1.0, -0.2)
PUT = ft.European(0.9, 1.0, "put")
PUT_PRICE = 0.05651199244752
tilted_put = partial(ft.price, VG, PUT, method="esscher")
BASKET = ft.NormalInverseGaussian([0.2, 0.3], 0.4, -0.1, corr=0.4)
RUNS = {
    "plain": partial(ft.price, VG, ft.Asian([0.8, 1.0], 1, "put", 20), method="plain", n=70_001),
    "rounds": partial(ft.price, VG, ft.Asian(0.8, 1, "put", 100), method="esscher", rtol=2e-3),
    "conditional": partial(ft.price, BASKET, ft.Asian(1.8, 1, "put", 5), n=2**15),
    "mixture": partial(ft.price, BASKET, ft.Asian(3, 1, "call", 5), method="esscher", n=50_000),
}


@pytest.mark.parametrize("run", RUNS.values(), ids=RUNS)
def test_one_seed_gives_the_same_bits_on_any_number_of_threads(run):
    assert run(seed=5, threads=1) == run(seed=5, threads=2) == run(seed=5, threads=7)
    assert np.all(run(seed=5).value != run(seed=6).value)


@pytest.mark.parametrize("seed", [None, np.random.default_rng(3), np.uint64(2**64 - 1)])
def test_the_reported_seed_repeats_the_run(seed):
    first = tilted_put(n=5000, seed=seed)
    assert tilted_put(n=5000, seed=first.seed) == first


def test_n_is_exact_and_rtol_defaults_to_a_thousandth():
    assert tilted_put(n=1e4, seed=1).n == 10_000
    default = tilted_put(seed=1)
    assert default.converged is True
    assert 0.9e-3 < default.rel_error <= 1e-3
    assert_within_error(default, PUT_PRICE)


def test_a_cap_that_is_reached_warns_at_the_callers_line():
    with pytest.warns(ft.AccuracyWarning, match="above rtol") as caught:
        capped = tilted_put(n=5000, rtol=1e-4, seed=1)
    assert (capped.n, capped.converged) == (5000, False)
    assert caught[0].filename == __file__


def test_an_rtol_out_of_reach_ends_early():
    with pytest.warns(ft.AccuracyWarning, match="above rtol"):
        estimate = ft.price(VG, ft.Asian(1.0, 1, "put", 50), method="plain", rtol=1e-9, seed=1)
    assert estimate.n < 2e7


def test_no_hit_is_never_zero_plus_or_minus_zero():
    with pytest.warns(ft.AccuracyWarning, match=r"1 of 2 .* at \[0\], none of the 10000"):
        estimate = ft.price(VG, ft.European([1e-3, 1], 1, "put"), method="plain", n=10_000, seed=1)
    assert estimate.converged.tolist() == [False, True]
    assert (estimate.value[0], estimate.stderr[0], estimate.rel_error[0]) == (0, np.inf, np.inf)


@pytest.mark.parametrize("n", [1, 2, 5])
def test_a_handful_of_samples_is_doubtful(n):
    with pytest.warns(ft.AccuracyWarning):
        assert not tilted_put(n=n, seed=1).converged


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_stops_a_long_run(threads):
    assert_interruptible(lambda: tilted_put(n=2**33, threads=threads))


def test_progress_shows_a_bar_and_changes_nothing(capsys):
    assert tilted_put(seed=1, progress=True) == tilted_put(seed=1)
    assert "100%" in capsys.readouterr().err


def test_progress_without_tqdm_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "tqdm.auto", None)
    with pytest.raises(ImportError, match="pip install tqdm"):
        tilted_put(progress=True)


@pytest.mark.parametrize("name", _core.available_instruction_sets())
def test_each_instruction_set_prices_alike(name):
    code = f"""
import fartail as ft
ft.show_config()
print(ft.price(ft.{VG}, ft.Asian(0.9, 1, "put", 100), method="esscher", n=20000, seed=1).value)
"""
    output = run_python("-c", code, FARTAIL_SIMD=name).stdout
    here = ft.price(VG, ft.Asian(0.9, 1, "put", 100), method="esscher", n=20000, seed=1)
    assert f"instruction set: {name} " in output
    assert float(output.split()[-1]) == pytest.approx(here.value, rel=1e-9)


def test_an_unknown_instruction_set_is_refused():
    assert "FARTAIL_SIMD is 'mmx'" in run_python("-c", "import fartail", FARTAIL_SIMD="mmx").stderr


@pytest.mark.parametrize(
    ("keywords", "error", "message"),
    [
        ({"n": 0}, ValueError, "n must lie"),
        ({"n": 10.5}, ValueError, "n must be a whole number"),
        ({"n": "many"}, TypeError, "n must be an integer"),
        ({"n": 10**30}, ValueError, "n must lie"),
        ({"rtol": 0}, ValueError, "rtol must be positive"),
        ({"rtol": np.nan}, ValueError, "rtol must be positive"),
        ({"seed": -1}, ValueError, "seed must lie"),
        ({"seed": 1.5}, TypeError, "seed must be"),
        ({"threads": 0}, ValueError, "threads must lie"),
        ({"executor": 4}, TypeError, "executor must be"),
        ({"method": "fast"}, ValueError, "method must be one of 'auto'"),
        ({"method": None}, TypeError, "method must be a string"),
        ({"method": "asymptotic"}, ValueError, "does not apply.*'auto', 'plain', 'esscher'"),
    ],
)
def test_bad_keywords_are_named(keywords, error, message):
    with pytest.raises(error, match=message):
        ft.price(VG, PUT, **keywords)
