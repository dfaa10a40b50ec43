"""Values from independent routes. Each case in tests/data/reference names its source.

A case has a `call` and one of: `raises`; `min` and `max`; `expected` with `rtol` and `atol`; or
`expected` with `sigmas`, where `expected_error` is the reference's own error and `max_rel_error`
caps ours. With `log`, the log of the value is compared. `warns` has words of a warning.
"""

import builtins
import contextlib
import functools
import json

import numpy as np
import pytest
from scipy import stats

import fartail as ft
from support import DATA

SUITES = {
    path.stem: json.loads(path.read_text("utf-8")) for path in (DATA / "reference").glob("*.json")
}
CASES = [
    pytest.param(name, case, id=f"{name}-{case['id']}")
    for name in sorted(SUITES)
    for case in SUITES[name]["cases"]
]


@functools.cache
def names_for(suite):
    names = {"ft": ft, "np": np, "stats": stats, "inf": np.inf, "nan": np.nan}
    exec("\n".join(SUITES[suite]["setup"]), names)
    return names


@pytest.mark.parametrize(("suite", "case"), CASES)
def test_reference_value(suite, case):
    if "raises" in case:
        with pytest.raises(getattr(ft, case["raises"], None) or getattr(builtins, case["raises"])):
            eval(case["call"], names_for(suite))
        return
    with pytest.warns(match=case["warns"]) if "warns" in case else contextlib.nullcontext():
        result = found = eval(case["call"], names_for(suite))
    if isinstance(result, ft.Estimate):
        found = result.log_value if case.get("log") else result.value
    found = np.asarray(found, dtype=float)
    if "expected" not in case:
        assert np.all((case.get("min", -np.inf) <= found) & (found <= case.get("max", np.inf)))
    elif "sigmas" in case:
        expected = np.asarray(case["expected"])
        assert np.all(result.rel_error <= case.get("max_rel_error", 0.01))
        ours = result.rel_error * (1 if case.get("log") else np.abs(expected))
        allowed = case["sigmas"] * np.hypot(ours, case.get("expected_error", 0))
        assert np.all(np.abs(found - expected) <= allowed + 1e-9 * np.abs(expected))
    else:
        tolerances = {"rtol": case.get("rtol", 0), "atol": case.get("atol", 0)}
        np.testing.assert_allclose(found, case["expected"], **tolerances)
