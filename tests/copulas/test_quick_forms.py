"""The quick formulas for ordinary points, and the fits that lean on them."""

import numpy as np
import pytest
from scipy import optimize, stats

from fartail import copulas as cop

POINTS = np.r_[np.random.default_rng(1).random((300, 2)) ** 3, [[0.5, 0.5], [0.3, 0.7]]]


@pytest.mark.parametrize("df", [0.2, 1, 2, 4, 4.5, 12, 75])
@pytest.mark.parametrize("rho", [-0.97, -0.3, 0.6, 0.999])
def test_the_student_cdf_matches_its_quadrature_in_logs(rho, df):
    copula = cop.StudentT(rho, df)
    assert copula.cdf(POINTS) == pytest.approx(np.exp(copula.logcdf(POINTS)), rel=2e-10, abs=0)


@pytest.mark.parametrize("df", [0.7, 2, 4.5, 200])
def test_the_student_density_matches_scipy(df):
    x = stats.t(df).ppf(POINTS)
    joint = stats.multivariate_t(shape=[[1, -0.6], [-0.6, 1]], df=df).logpdf(x)
    truth = joint - stats.t(df).logpdf(x).sum(axis=1)
    assert cop.StudentT(-0.6, df).logpdf(POINTS) == pytest.approx(truth, rel=0, abs=1e-10)


@pytest.mark.parametrize(
    "copula",
    [cop.Clayton(3), cop.Clayton(-0.3), cop.Joe(4), cop.Tawn(3, 0.4, 1), cop.Tawn(1.01, 0.9, 0.1)],
    ids=repr,
)
def test_a_density_is_the_same_beside_a_point_on_the_boundary(copula):
    general = copula.logpdf(np.r_[POINTS, [[0, 1]]])[:-1]
    assert copula.logpdf(POINTS) == pytest.approx(general, rel=1e-11, abs=1e-12)


@pytest.mark.parametrize("rho", [-0.4, 0.03, 0.6, 0.99])
@pytest.mark.parametrize(
    ("family", "low"), [(cop.Clayton, -0.4), (cop.Gumbel, 1), (cop.Frank, -10), (cop.Joe, 1)]
)
def test_no_theta_is_likelier_than_the_fit(family, low, rho):
    data = cop.Gaussian(rho).rvs(400, seed=2)
    ranks = stats.rankdata(data, axis=0) / 401

    def loss(theta):
        return min(-family(theta).logpdf(ranks).sum(), 1e9)

    best = optimize.minimize_scalar(loss, bounds=(low, 60), options={"xatol": 1e-9})
    assert loss(family.fit(data).theta) < best.fun + 1e-9


def test_no_nearby_tawn_copula_is_likelier():
    data = cop.Tawn(2.5, 0.5, 0.8).rvs(500, seed=1)
    ranks, fitted = stats.rankdata(data, axis=0) / 501, cop.Tawn.fit(data)
    start = [fitted.theta, fitted.psi1, fitted.psi2]

    def loss(x):
        return -cop.Tawn(*x).logpdf(ranks).sum()

    assert optimize.minimize(loss, start, method="Nelder-Mead").fun > loss(start) - 1e-7


@pytest.mark.parametrize(
    ("rival", "ranks"),
    [
        (cop.Clayton(-0.5), [7, 4, 3, 9, 2, 5, 1, 10, 8, 6]),
        (cop.StudentT(0.9, 0.7), [1, 4, 2, 3, 5, 9, 8, 6, 7, 10, 11, 12]),
    ],
)
def test_a_fit_to_few_rows_finds_the_higher_peak(rival, ranks):
    points = np.c_[1 : len(ranks) + 1, ranks] / (len(ranks) + 1)
    assert type(rival).fit(points).logpdf(points).sum() >= rival.logpdf(points).sum()
