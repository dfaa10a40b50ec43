"""Models, options and estimates are immutable values whose pickles keep loading."""

import operator
import pickle
import pickletools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fartail as ft
from fartail import copulas as cop
from support import DATA, complement

# Stored in data/pickles under these names. Add to them; never rewrite a stored file.
VALUES = {
    "black_scholes": ft.BlackScholes([0.2, 0.3], corr=[[1, 0.5], [0.5, 1]]),
    "variance_gamma": ft.VarianceGamma(0.2, 1.0, -0.2),
    "normal_inverse_gaussian": ft.NormalInverseGaussian([0.2, 0.3], 0.4, -0.1, corr=0.25),
    "european_table": ft.European([[90], [110]], [0, 0.5], ["P", "call"]),
    "european": ft.European([90, 100], 0.5, "put", weights=[1, 2]),
    "asian": ft.Asian(100, 1, "call", [0, 0.5, 1]),
    "merton": ft.Merton(0.15, 0.5, -0.1, 0.2),
    "kou": ft.Kou(0.16, 1.0, 0.4, 10.0, 5.0),
    "cgmy": ft.CGMY(1.0, 5.0, 8.0, 0.5),
    "geometric_asian": ft.Asian(100, 1, "call", 12, average="geometric"),
    "digital": ft.Digital(100, 1, "call"),
    "barrier": ft.Barrier(100, 1, "put", 12, 80, "down-and-out"),
    "lookback": ft.Lookback(100, 1, "put", 12),
    "seasoned_asian": ft.Asian(-1, 1, "call", 3, [1, -1], past=[2.0, -0.5]),
    "seasoned_lookback": ft.Lookback(100, 1, "put", 12, past=[95.0]),
    "rebated_barrier": ft.Barrier(100, 1, "put", 12, 80, "down-and-out", rebate=2.0),
    "double_barrier": ft.DoubleBarrier(100, 1, "put", 12, 80, 120, "in", rebate=2.0),
    "worst_of": ft.WorstOf(1, 1, "put", [0.01, 0.02]),
    "best_of": ft.BestOf(1, 1, "call"),
    "autocall": ft.Autocall([0.5, 1], [1.1, 1], 0.03, 0.6, coupon_barrier=0.8, memory=True),
    "bermudan": ft.Bermudan(100, 1, "put", 4),
    "american": ft.American(100, 1, "put"),
    "curve": ft.Curve([1, 2], [0.02, 0.03]),
    "dividends": ft.Dividends([0.25, 0.75], [2, 3]),
    "payoff": ft.Payoff(abs, 1, 12),
    "calibration": ft.Calibration(ft.BlackScholes(0.2), 0.01, True),
    "greeks": ft.Greeks(
        *[ft.Estimate(1.0, 0.0, 0.1, 0.1, 0, 7, "fourier", np.nan, True)] * 3, None
    ),
    "constant": ft.mixing.Constant(2.0),
    "gamma": ft.mixing.Gamma(2.0, 3.0),
    "inverse_gaussian": ft.mixing.InverseGaussian(2.0, 3.0),
    "inverse_gamma": ft.mixing.InverseGamma(2.0, 3.0),
    "gig": ft.mixing.GIG(1.0, 2.0, 3.0),
    "integrated_cir": ft.mixing.IntegratedCIR(0.04, 2.0, 0.05, 0.5, 1.0),
    "tilted": ft.mixing.IntegratedCIR(0.04, 2.0, 0.05, 0.5, 1.0).tilted(3.0),
    "summed": ft.mixing.Summed(ft.mixing.InverseGamma(2.0, 3.0), 10),
    "named_mixture": ft.NormalMixture(ft.mixing.Gamma(2.0, 3.0), np.eye(2), labels=["a", "b"]),
    "named_copula": cop.StudentT(0.5, 4, labels=["a", "b"]),
    "named_model": ft.BlackScholes({"a": 0.2, "b": 0.3}, 0.5),
    "normal_mixture": ft.NormalMixture(ft.mixing.Gamma(2.0, 3.0), np.eye(2), [0.1, 0.2], 0.3),
    "univariate_mixture": ft.UnivariateMixture(ft.mixing.Constant(2.0), 3.0, 0.1, 0.2),
    "hyperbolic": ft.GeneralizedHyperbolic(1.3, 2.0, -0.7, 0.8, 0.3),
    "convolution": ft.convolve(*[ft.GeneralizedHyperbolic(1.3, 2.0, -0.7, 0.8)] * 2),
    "portfolio": ft.Portfolio(ft.NormalMixture(ft.mixing.Gamma(2.0, 3.0), np.eye(2)), [1, 2]),
    "simple_portfolio": ft.Portfolio(
        ft.NormalMixture(ft.mixing.Gamma(2.0, 3.0), np.eye(2)), [1, -2], "simple"
    ),
    "factor_covariance": (
        FACTORS := ft.FactorCovariance([[0.1, 0.2], [0.3, 0]], [0.5, 0], 2 * np.eye(2))
    ),
    "factor_mixture": ft.NormalMixture(ft.mixing.Gamma(2.0, 3.0), FACTORS),
    "saddle_point": ft.SaddlePoint(1.0, [0.5, 0.5], 2.0),
    "independence": cop.Independence(3),
    "comonotone": cop.Comonotone(3),
    "gaussian_copula": cop.Gaussian([[1, 0.5], [0.5, 1]]),
    "student_copula": cop.StudentT(0.5, 4),
    "clayton": cop.Clayton(2, 3),
    "gumbel": cop.Gumbel(2),
    "frank": cop.Frank(-2),
    "joe": cop.Joe(2),
    "ali_mikhail_haq": cop.AliMikhailHaq(0.5),
    "nelsen": cop.nelsen(12, 1.5),
    "archimedean": cop.Archimedean(complement, complement),
    "galambos": cop.Galambos(2),
    "husler_reiss": cop.HuslerReiss(2),
    "tawn": cop.Tawn(2, 0.5, 0.6),
    "marshall_olkin": cop.MarshallOlkin(0.5, 0.6),
    "extreme_value": cop.ExtremeValue(np.ones_like),
    "archimax": cop.Archimax(cop.Clayton(2), cop.Galambos(2)),
    "from_tails": cop.FromTails(upper=min),
    "singular": cop.Singular(0.8, 0.5),
    "factor": cop.Factor(*[ft.GeneralizedHyperbolic(1.3, 2.0, -0.7, 0.8)] * 2, 0.5, 3),
    "implied": ft.NormalMixture(ft.mixing.Gamma(2.0, 3.0), np.eye(2)).copula(),
    "survival": cop.Clayton(2).survival(),
    "crash_risk": cop.crash_risk(cop.Clayton(2), [1, 2], 3),
    "joint": ft.Joint(cop.Clayton(2), ft.GeneralizedHyperbolic(1.3, 2.0, -0.7, 0.8)),
    "option_book": ft.option_book(np.eye(2), 0.0, 0.25, [1, 2], 0.5),
    "call_value": ft.CallValue(0.04, 0.0, 0.25, 1.0, 0.5),
    "dominating_point": ft.gaussian.dominating_point(np.eye(2), [1, 0]),
    "min_variance": ft.gaussian.MinVariance([0.5, 0.5], 0.5, True),
    "estimate": ft.Estimate(0.0, -1000.0, 0.0, 0.01, 4096, 7, "esscher", np.nan, True),
}
PUBLIC_MODULES = {"fartail", "fartail.gaussian", "fartail.mixing", "fartail.copulas"}
each_value = pytest.mark.parametrize("value", VALUES.values(), ids=VALUES)


@each_value
def test_a_pickle_holds_the_public_class_and_gives_an_equal_value(value):
    data = pickle.dumps(value)
    restored = pickle.loads(data)
    assert restored == value
    assert hash(restored) == hash(value)
    words = [word for _, word, _ in pickletools.genops(data) if isinstance(word, str)]
    assert type(value).__module__ in words
    assert {word for word in words if "fartail" in word} <= PUBLIC_MODULES


@pytest.mark.parametrize("name", VALUES)
def test_stored_pickles_load(name):
    assert pickle.loads((DATA / "pickles" / f"{name}.pickle").read_bytes()) == VALUES[name]


def test_stored_functions_and_methods_load():
    stored = pickle.loads((DATA / "api" / "0.1.0-functions.pickle").read_bytes())
    for name, data in stored.items():
        assert pickle.loads(data) == operator.attrgetter(name.removeprefix("fartail."))(ft), name


@each_value
def test_values_are_immutable(value):
    with pytest.raises(AttributeError, match="immutable"):
        value.strike = 1.0
    assert sum(value == other for other in VALUES.values()) == 1


WITH_FUNCTIONS = {"payoff", "archimedean", "extreme_value", "from_tails"}
SUMMED_UP = {"estimate", "greeks", "named_mixture"}


@pytest.mark.parametrize("name", sorted(VALUES.keys() - WITH_FUNCTIONS - SUMMED_UP))
def test_the_repr_rebuilds_the_value(name):
    names = vars(ft) | vars(ft.gaussian) | vars(ft.mixing) | vars(cop)
    assert eval(repr(VALUES[name]), names) == VALUES[name]


def test_a_value_shares_no_memory_with_its_arguments():
    sigma = np.array([0.2, 0.3])
    model = ft.BlackScholes(sigma)
    sigma[0] = 9.0
    assert model.sigma.tolist() == [0.2, 0.3]
    with pytest.raises(ValueError, match="read-only"):
        model.sigma[0] = 9.0

    labelled = ft.BlackScholes(pd.Series({"a": 0.2, "b": 0.3}))
    copy = labelled.sigma
    copy["a"] = 9.0
    assert labelled.sigma["a"] == 0.2
    assert labelled == pickle.loads(pickle.dumps(labelled)) != model


def test_an_estimate_gives_intervals_and_prints_its_error():
    estimate = ft.Estimate(2.0, np.log(2), 0.01, 0.005, 100, 1, "plain", 1.0, True)
    assert float(estimate) == 2.0
    assert estimate.ci() == pytest.approx((2 - 0.01959963984540054, 2 + 0.01959963984540054))
    assert estimate.ci(0.5)[1] == pytest.approx(2.006744897501961, rel=1e-14)
    assert repr(estimate) == "Estimate(2 +- 0.01, method='plain', n=100)"
    assert "(5.076 +- 0.051)e-435" in repr(VALUES["estimate"])
    with pytest.raises(ValueError, match="level"):
        estimate.ci(95)


def test_frozen_scipy_laws_compare_print_and_pickle_by_their_parameters():
    joint = ft.Joint(cop.Clayton(2), [stats.t(3, scale=2.0), stats.norm()])
    assert joint == pickle.loads(pickle.dumps(joint)) != ft.Joint(joint.copula, joint.margins[::-1])
    assert "margins=[stats.t(3, scale=2.0), stats.norm()]" in repr(joint)
