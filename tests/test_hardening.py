"""Any input to any public function gives a right answer or a clear error."""

import inspect
import re
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fartail as ft
from estimators import LAW, VG, chain
from public_calls import CALLS, evaluate
from support import assert_interruptible, public_objects, run_python


def with_first(entry):
    def spoil(value):
        if np.ndim(value) == 0:
            return entry
        spoilt = np.array(value, dtype=float)
        spoilt.flat[0] = entry
        return spoilt

    return spoil


def in_pandas(value):
    return [np.array, pd.Series, pd.DataFrame][np.ndim(value)](value)


def as_integers(value):
    return np.asarray(value).astype(np.int16)[()] if np.all(np.mod(value, 1) == 0) else value


SAME = {
    "strided": lambda it: np.stack([it, it], axis=-1)[..., 1] if np.ndim(it) else it,
    "reversed": lambda it: np.flip(np.flip(it).copy()) if np.ndim(it) else it,
    "float32": lambda it: np.float32(it),
    "integer": as_integers,
    "pandas": in_pandas,
}
SPOILT = {
    **{
        str(it): with_first(it)
        for it in (np.nan, np.inf, -np.inf, 1e300, -1e300, 1e-300, 0.0, -1.0, 1e15)
    },
    "empty": lambda it: np.empty((0,) * max(np.ndim(it), 1)),
    "another axis": lambda it: np.stack([it] * 3, axis=-1),
    "text": lambda it: "1",
    "complex": lambda it: np.multiply(it, 1j),
}
FOREIGN = re.compile("incompatible|broadcast|domain error|operand|element|ambiguous|LinAlg|zero-")


def numbers(result):
    return np.asarray(getattr(result, "log_value", result), dtype=float)


def check(call, position, kind):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ft.AccuracyWarning)
        try:
            found = numbers(evaluate(call, position, (SAME | SPOILT)[kind]))
        except (ValueError, TypeError) as error:
            # Only a seed insists on an integer type. Other errors must be fartail's own words.
            assert kind in SPOILT or "seed" in str(error)
            assert not FOREIGN.search(repr(error))
            return
        if kind in SAME:
            np.testing.assert_allclose(found, numbers(evaluate(call)), rtol=1e-12)
        else:
            assert kind not in ("nan", "text", "complex")
            assert caught or not np.isnan(found).any()


@pytest.mark.parametrize("call", [it for it in CALLS if "«" in it])
@settings(max_examples=4, derandomize=True, deadline=None, database=None)
@given(data=st.data())
def test_odd_input_gives_the_same_answer_or_a_clear_error(call, data):
    position = data.draw(st.sampled_from(range(call.count("«"))))
    check(call, position, data.draw(st.sampled_from([*SPOILT, *SAME])))


def test_the_table_of_calls_leaves_nothing_out():
    results = {"Estimate", "Greeks", "Calibration", "SaddlePoint", "DominatingPoint", "MinVariance"}
    without_numbers = {"show_config", "get_include", "get_cmake_dir", "Copula"}
    words = set(re.findall(r"\w+", " ".join(CALLS))) | results | without_numbers
    for name, item in public_objects().items():
        if not (inspect.isclass(item) and issubclass(item, Exception)):
            methods = [it for it in dir(item) if it[0] != "_" and callable(getattr(item, it))]
            assert {name.split(".")[-1], *methods} <= words


def ill_conditioned(size):
    return np.exp(-np.abs(np.subtract.outer(np.arange(size), np.arange(size))) / 50)


# Each takes several seconds, so that no machine ends one before the signal comes.
LONG_CALLS = {
    "simulate": lambda: ft.CGMY(1, 5, 8, 0.5).simulate(np.geomspace(0.01, 1, 2000), 4000),
    "recursion": lambda: ft.price(
        VG, ft.Lookback(np.linspace(0.5, 1, 500), 1, "put", 500), rtol=1e-13
    ),
    "fourier": lambda: ft.price(VG, ft.European(np.linspace(0.5, 2, 3 * 10**6), 1, "put")),
    "implied_vol": lambda: ft.implied_vol(np.full(3 * 10**7, 0.1), 1, 1, "put"),
    "calibrate": lambda: ft.calibrate(ft.Kou, 0.1, np.linspace(0.95, 1.05, 20_000), 1, "put"),
    "programme": lambda: ft.gaussian.dominating_point(chain(3500), 1),
    "small boxes": lambda: ft.gaussian.probability(chain(3), np.full((10**6, 3), 1e9), df=3),
    "truncated_rvs": lambda: ft.gaussian.truncated_rvs(chain(60), 2, size=10**6),
    "mixture draws": lambda: ft.mixing.IntegratedCIR(1, 2, 1, 1, 1).rvs(10**8),
    "mixture cdf": lambda: LAW.marginal([0, 1]).cdf(np.zeros((10**5, 2))),
    "far tail of a law": lambda: LAW.marginal(0).logcdf(np.full(10**7, -1e6)),
    "scenarios": lambda: ft.Portfolio(LAW).scenarios(1e-3, 2 * 10**7),
    "copula scores": lambda: ft.copulas.StudentT(0.5, 1e4).logcdf(np.full((10**7, 2), 1e-310)),
}


@pytest.mark.parametrize("name", LONG_CALLS)
def test_ctrl_c_stops_every_long_loop(name):
    assert_interruptible(LONG_CALLS[name])


@pytest.mark.skipif(sys.platform != "linux", reason="only there does RLIMIT_AS bind")
def test_sizes_beyond_a_memory_cap_are_refused_before_any_work():
    code = """
import resource
import numpy as np, fartail as ft
from scipy import stats

law = ft.NormalMixture(ft.mixing.Gamma(2, 2), np.eye(2))
model, many = ft.BlackScholes(0.2), np.broadcast_to(0.5, (10**9, 2))
joint = ft.Joint(law.copula(), stats.norm())
resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))
for call in (
    lambda: model.simulate([1.0], 10**9),
    lambda: ft.BlackScholes(np.full(10**5, 0.2)),
    lambda: ft.price(model, ft.Asian(1, 1, "put", 10**9)),
    lambda: ft.price(model, ft.European(many, 1, "put")),
    lambda: ft.gaussian.probability(np.broadcast_to(1.0, (20_000, 20_000))),
    lambda: ft.gaussian.probability(np.eye(2), many),
    lambda: ft.gaussian.truncated_rvs(np.eye(2), size=10**9),
    lambda: law.rvs(10**9),
    lambda: law.logpdf(many),
    lambda: law.mixing.rvs(10**9),
    lambda: law.marginal(0).cdf(many),
    lambda: ft.Portfolio(law).scenarios(1.0, 10**9),
    lambda: ft.Portfolio(law).cdf(many),
    lambda: ft.copulas.Clayton(2, 10**6),
    lambda: ft.copulas.Clayton(2).cdf(many),
    lambda: joint.rvs(10**9),
    lambda: joint.sf(many),
):
    try:
        call()
    except ValueError as error:
        print(error)
"""
    result = run_python("-c", code, OPENBLAS_NUM_THREADS="1")
    assert len(result.stdout.splitlines()) == code.count("lambda"), result.stderr
