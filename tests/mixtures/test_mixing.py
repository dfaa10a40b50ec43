import numpy as np
import pytest
from scipy import integrate, special, stats

import fartail as ft

M = ft.mixing
LAWS = [
    M.Gamma(2.5, 1.5),
    M.Gamma(0.02, 5.0),
    M.Gamma(1e6, 1e6),
    M.InverseGaussian(0.004, 0.003),
    M.InverseGamma(5.5, 2.0),
    M.GIG(-2.0, 1.5, 1.2),
    M.GIG(0.0, 1e-4, 2.0),
    M.IntegratedCIR(0.2, 0.9, 1.0, 2.0, 1.0),
    M.IntegratedCIR(0.3, 3.0, 0.3, 0.1, 1.0),
    M.IntegratedCIR(0.0, 0.5, 0.02, 1.5, 5.0),
    M.IntegratedCIR(1.0, 2.0, 1.0, 2.5, 1 / 252),
    M.IntegratedCIR(0.04, 20.0, 0.09, 0.5, 10.0).tilted(300.0),
]
each_law = pytest.mark.parametrize("law", LAWS, ids=repr)


@each_law
def test_the_density_has_the_laws_mass_moments_and_mgf(law):
    width = min(np.sqrt(law.var()) / law.mean(), 1.0)
    steps = np.linspace(-7.2 if width == 1 else -4.5, 3.8, 1500)
    offsets = np.maximum(width * np.sinh(steps), -690)
    t = law.mean() * np.exp(offsets)
    mass = np.exp(law.logpdf(t) + np.log(t)) * width * np.cosh(steps)
    s = -1 / np.sqrt(law.var()) * width
    moments = [
        integrate.trapezoid(mass * it, steps) for it in (1, t, (t - law.mean()) ** 2, np.exp(s * t))
    ]
    np.testing.assert_allclose(
        moments, [1, law.mean(), law.var(), np.exp(law.log_mgf(s))], rtol=1e-5
    )


@pytest.mark.parametrize("tilt", [0, 0.8, -3])
@each_law
def test_draws_follow_the_tilted_law(law, tilt):
    rate = law.tail_constants()[0]
    s = tilt * (min(rate, 1 / np.sqrt(law.var())) if tilt > 0 else 1 / np.sqrt(law.var()))
    tilted = law.tilted(s)
    t = law.mean() * np.array([0.999, 1.0, 1.002])
    np.testing.assert_allclose(tilted.logpdf(t), law.logpdf(t) + s * t - law.log_mgf(s), atol=1e-7)
    assert stats.kstest(tilted.rvs(50_000, seed=1), tilted.cdf).pvalue > 1e-4


@pytest.mark.parametrize("law", LAWS[:8], ids=repr)
def test_the_tail_constants_describe_the_far_density(law):
    rate, root, power, log_constant = law.tail_constants()
    t = 1e6 / max(rate, 1)
    formula = log_constant + power * np.log(t) + root * np.sqrt(t) - rate * t
    assert law.logpdf(t) == pytest.approx(formula, abs=2e-3)


def test_tails_of_the_gamma_law_keep_their_relative_accuracy():
    t = np.geomspace(1e-100, 400, 50)
    np.testing.assert_allclose(M.Gamma(2.5, 1.5).cdf(t), special.gammainc(2.5, 1.5 * t), rtol=1e-11)
    np.testing.assert_allclose(M.Gamma(2.5, 1.5).sf(t), special.gammaincc(2.5, 1.5 * t), rtol=1e-11)


def test_ends_of_the_range_and_the_constant_clock():
    for law in LAWS:
        assert law.cdf([-1, 0, np.inf]).tolist() == [0, 0, 1]
        assert law.pdf([-1, np.inf]).tolist() == [0, 0]
    assert [M.Gamma(k, 3.0).pdf(0) for k in (0.5, 1, 2)] == pytest.approx([np.inf, 3, 0])
    constant = M.Constant(2.0)
    assert constant.cdf([1.9, 2]).tolist() == [0, 1]
    assert constant.rvs(3).tolist() == [2, 2, 2]
    assert M.InverseGaussian(2.0, 3.0).mean == M.InverseGaussian(2.0, 3.0).mean() == 2
    with pytest.raises(ValueError, match="outside the domain"):
        M.Gamma(2, 3).tilted(3)


def test_a_clock_has_quantiles_and_serves_as_a_margin():
    from scipy import stats

    clock, peer = ft.mixing.Gamma(2.5, 2.0), stats.gamma(2.5, scale=0.5)
    p = [0, 1e-200, 0.3, 1]
    assert clock.ppf(p) == pytest.approx(peer.ppf(p), rel=1e-10, abs=0)
    assert clock.logsf(clock.isf(1e-200)) == pytest.approx(np.log(1e-200))
    found = ft.Joint(ft.copulas.Independence(), clock).sum_cdf(0.01, seed=1)
    assert found.value == pytest.approx(stats.gamma(5, scale=0.5).cdf(0.01), rel=5e-3, abs=0)
