"""The pictures show the numbers that they should."""

import sys

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from scipy import stats

import fartail as ft

LAW = ft.NormalMixture(ft.mixing.Gamma(1, 1), pd.DataFrame(np.eye(2), list("ab"), list("ab")))
BOOK = ft.Portfolio(LAW)
VG = ft.VarianceGamma(0.2, 1.0, -0.2)


def curves(ax):
    ax.figure.canvas.draw()
    assert ax.get_xlabel() and ax.get_ylabel()
    return {line.get_label(): line.get_ydata() for line in ax.lines}


def test_a_tail_has_its_estimate_band_and_formula():
    x, ax = np.array([1e-3, 0.1, 3.0]), pyplot.subplots()[1]
    assert ft.plot.tail(BOOK, x, ax=ax, seed=1) is ax
    lines = curves(ax)
    assert lines["estimate, 95% band"] == pytest.approx(BOOK.cdf(x, seed=1).value)
    assert lines["asymptotic formula"][:2] == pytest.approx(
        BOOK.cdf(x[:2], method="asymptotic").value
    )
    assert np.isnan(lines["asymptotic formula"][2])
    assert (ax.get_xscale(), ax.get_yscale(), len(ax.collections)) == ("log", "log", 1)


def test_a_formula_that_is_far_off_is_drawn_only_on_request():
    daily = ft.Portfolio(ft.NormalMixture(ft.mixing.Gamma(0.016, 4), 0.04 * np.eye(2)))
    assert "asymptotic formula" not in curves(ft.plot.tail(daily, [1.9, 1.95], seed=1))
    assert "asymptotic formula" in curves(ft.plot.tail(daily, [1.9, 1.95], formula=True, seed=1))


def test_quantiles_reach_the_last_value_in_both_tails():
    data = stats.norm.ppf(np.arange(1, 1000) / 1000)
    ax = ft.plot.qq(stats.norm(scale=2), data)
    seen = curves(ax)["data"]
    assert (seen[0], seen[-1]) == (data[0], data[-1])
    assert ax.lines[0].get_xdata() == pytest.approx(2 * seen)
    assert {"a", "b"} <= curves(ft.plot.qq(LAW, LAW.rvs(100, seed=1))).keys()


def test_the_names_of_twenty_stressed_assets_do_not_overlap():
    book = ft.Portfolio(ft.NormalMixture(ft.mixing.Gamma(1, 1), 1e-4 * (np.eye(20) + 1)))
    ax = ft.plot.stress(book, [18, 19], rtol=0.01, seed=1)
    heights = np.sort([it.xyann[1] for it in ax.texts])
    assert len(heights) == 20
    assert np.diff(heights).min() > 0.03


@pytest.mark.parametrize("event", ["sf", 2])
def test_a_tail_that_underflows_is_drawn_in_logs(event):
    joint = ft.Joint(ft.copulas.Frank(2), stats.norm())
    lines = curves(ft.plot.tail(joint, [10, 50], event=event))
    assert lines["estimate, 95% band"][1] == pytest.approx(joint.sf(50).log_value / np.log(10))
    assert "log-asymptotic formula" in lines


def test_stress_names_the_assets():
    lines = curves(ft.plot.stress(BOOK, [0.5, 1.0], seed=1))
    assert lines["a"] + lines["b"] == pytest.approx([-150, -100])


def test_convergence_shows_the_methods_that_apply():
    lines = curves(ft.plot.convergence(ft.gaussian.probability, 0.5 + 0.5 * np.eye(5), 1.0, seed=1))
    assert list(lines) == ["auto (minimax)", "plain"]
    assert lines["plain"][0] / lines["plain"][-1] == pytest.approx(8, rel=0.3)


@pytest.mark.parametrize(("fixings", "times"), [(2, [0, 1, 2]), ([0, 0.3, 1.5], [0, 0.3, 1.5])])
def test_a_tilt_is_drawn_on_its_steps(fixings, times):
    option = ft.Asian(0.7, 2, "put", fixings)
    (line,) = ft.plot.tilt(VG, option).lines
    assert line.get_xdata() == pytest.approx(times)
    assert line.get_ydata()[:-1] == pytest.approx(ft.optimal_tilt(VG, option)[:, 0])


def test_hill_and_copula():
    data = stats.t(3).rvs(4000, random_state=1)
    (line,) = ft.plot.hill(data).lines
    assert line.get_ydata() == pytest.approx(ft.empirical.hill(data, line.get_xdata()))
    for copula in (ft.copulas.Singular(0.8, 0.5), ft.copulas.Gumbel(2, 3), LAW.copula()):
        assert len(ft.plot.copula(copula, pair=(1, 0), size=50).collections[0].get_offsets()) == 50


def test_a_missing_matplotlib_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.axes", None)
    with pytest.raises(ImportError, match="pip install matplotlib"):
        ft.plot.hill(np.arange(1, 100))


def test_an_estimate_is_a_table_in_a_notebook():
    table = BOOK.stress(pd.Series({"<low>": 0.5}), seed=1)._repr_html_()
    assert table.count("<tr>") == 3
    assert "<td>&lt;low&gt;, b</td><td>0.2" in table
    assert "940 more" in ft.gaussian.probability(1.0, np.ones((1000, 1)))._repr_html_()
    assert "<td>0.1586" in ft.gaussian.probability(1.0, 1)._repr_html_()
