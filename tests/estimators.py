"""One call for each simulated route. The tests and bench/coverage_study.py share this table."""

import json
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import stats

import fartail as ft
from fartail import copulas as cop
from support import DATA

#: By name, from bench/coverage_references.py.
REFERENCES = json.loads((DATA / "coverage.json").read_text("utf-8"))


class Estimator(NamedTuple):
    call: Callable
    #: Loose enough to be quick.
    rtol: float


def coverage(name, seeds):
    """The share of 95% intervals that hold the truth, and the share of converged runs."""
    (call, rtol), truth = ESTIMATORS[name], np.array(REFERENCES[name]["value"])
    runs = [call(rtol=rtol, seed=seed, threads=1) for seed in seeds]
    covered = [(low <= truth) & (truth <= high) for low, high in (it.ci() for it in runs)]
    return np.mean(covered), np.mean([it.converged for it in runs])


def by(method, call, rtol):
    return Estimator(partial(call, method=method), rtol)


def range_of(paths):
    return np.ptp(paths[:, :, 0], axis=1)


def greek(name, **keywords):
    return getattr(ft.greeks(BASKET, ft.Asian(3.6, 1, "put", 3), **keywords), name)


def chain(size, rho=0.6):
    return 0.3 + 0.7 * rho ** np.abs(np.subtract.outer(np.arange(size), np.arange(size)))


def blocks(count, corr):
    return np.kron(np.eye(count), corr)


def price(model, option):
    return partial(ft.price, model, option)


VG = ft.VarianceGamma(0.2, 1.0, -0.2)
PAIR = ft.NormalInverseGaussian([0.2, 0.3], 0.4, -0.1, corr=0.4)
BASKET = ft.VarianceGamma(np.linspace(0.15, 0.3, 4), 0.5, -0.15, chain(4))
FIVE = ft.BlackScholes(np.linspace(0.2, 0.3, 5), 0.36)
PUT = ft.European(0.7, 1, "put")
LAW = ft.NormalMixture(ft.mixing.Gamma(4, 4), 0.05 * chain(5), -0.1, 0.12)
BOOK = ft.Portfolio(LAW, 0.2)
HESTON = ft.Portfolio(
    ft.NormalMixture(ft.mixing.IntegratedCIR(1, 2, 1, 1.5, 1), 0.05 * chain(5)), 0.2
)
SHORTED = ft.NormalMixture(
    ft.mixing.Constant(1.0), np.outer(*[[0.15, 0.5, 0.6]] * 2) * chain(3, 0.0)
)
SHORTS, SIMPLE = (ft.Portfolio(SHORTED, [1, -0.3, -0.2], it) for it in ("log", "simple"))
SECTORS = ft.FactorCovariance(np.repeat([[0.6, 0.4], [0.6, -0.2]], 30, axis=0), 1.0)
BOND = stats.rv_histogram(([1e-6, 0, 1 - 1e-6], [0, 0.1, 0.95, 1]), density=False)()
WEIBULLS = [stats.weibull_min(shape) for shape in np.linspace(1.5, 2.5, 12)]


def joint(copula, margins=None):
    return ft.Joint(copula, margins or WEIBULLS[: copula.dim])


ESTIMATORS = {
    "put, plain": by("plain", price(VG, PUT), 0.03),
    "put, esscher": by("esscher", price(VG, PUT), 0.01),
    "Merton put, esscher": by("esscher", price(ft.Merton(0.15, 0.5, -0.1, 0.2), PUT), 0.01),
    "Kou put, esscher": by("esscher", price(ft.Kou(0.16, 1, 0.4, 10, 5), PUT), 0.01),
    "CGMY put, esscher": by("esscher", price(ft.CGMY(1, 5, 8, 0.5), PUT), 0.01),
    "Asian put, esscher": by("esscher", price(VG, ft.Asian(0.6, 1, "put", 12)), 0.01),
    "barrier, esscher": by(
        "esscher", price(VG, ft.Barrier(1, 1, "put", 12, 0.6, "down-and-in")), 0.01
    ),
    "lookback, esscher": by("esscher", price(VG, ft.Lookback(1.5, 1, "call", 12)), 0.02),
    "basket call, esscher": by("esscher", price(PAIR, ft.European(3.5, 1, "call")), 0.01),
    "Payoff": Estimator(price(VG, ft.Payoff(range_of, 1, 6)), 0.01),
    "basket put, conditional": Estimator(price(BASKET, ft.European(3, 1, "put")), 1e-3),
    "basket digital, conditional": Estimator(price(BASKET, ft.Digital(2, 1, "put")), 1e-3),
    "basket Asian, conditional": Estimator(price(PAIR, ft.Asian(1.8, 1, "put", 5)), 1e-3),
    "basket barrier, control": Estimator(
        price(PAIR, ft.Barrier(2, 1, "put", 5, 1.5, "down-and-out")), 1e-3
    ),
    "Asian spread, conditional": Estimator(
        price(ft.BlackScholes([0.3, 0.2], 0.6), ft.Asian(0.3, 1, "call", 2, [1, -1])), 1e-3
    ),
    "worst-of call, conditional": Estimator(price(FIVE, ft.WorstOf(2, 1, "call")), 3e-3),
    "autocall, conditional": Estimator(
        price(FIVE, ft.Autocall([0.5, 1], np.inf, 0.05, 0.6, coupon_barrier=0.8)), 1e-3
    ),
    **{name: Estimator(partial(greek, name), 1e-3) for name in ("delta", "gamma", "vega")},
    "Gaussian box, plain": by("plain", partial(ft.gaussian.probability, chain(3), 1.5), 0.03),
    "Gaussian box": Estimator(partial(ft.gaussian.probability, chain(6), 4.0), 1e-3),
    "Gaussian box, no factor": Estimator(
        partial(ft.gaussian.probability, (chain(12, -0.6) - 0.3) / 0.7, 0.5, 3), 1e-3
    ),
    "box on factors": Estimator(partial(ft.gaussian.probability, SECTORS, 1.0), 3e-3),
    "Student box": Estimator(partial(ft.gaussian.probability, chain(6), 20.0, df=4), 2e-3),
    "mixture cdf": Estimator(partial(LAW.cdf, -1.5), 2e-3),
    "mixture cdf, plain": by("plain", partial(LAW.cdf, -0.1), 0.03),
    "portfolio cdf": Estimator(partial(BOOK.cdf, 0.2), 1e-3),
    "portfolio cdf, Heston": Estimator(partial(HESTON.cdf, 0.2), 1e-3),
    "portfolio cdf, esscher": by("esscher", partial(BOOK.cdf, 0.2), 0.03),
    "portfolio pdf": Estimator(partial(BOOK.pdf, 0.2), 1e-3),
    "portfolio quantile": Estimator(partial(BOOK.ppf, 1e-8), 1e-3),
    "value at risk": Estimator(partial(BOOK.value_at_risk, 0.999), 1e-3),
    "value at risk, plain": by("plain", partial(BOOK.value_at_risk, 0.99), 0.01),
    "expected shortfall": Estimator(partial(BOOK.expected_shortfall, 0.999), 1e-3),
    "expected shortfall, esscher": by("esscher", partial(BOOK.expected_shortfall, 0.999), 2e-3),
    "stress": Estimator(partial(BOOK.stress, 0.5), 1e-3),
    "stress, esscher": by("esscher", partial(BOOK.stress, 0.5, "below"), 0.01),
    "conditional mgf": Estimator(partial(BOOK.conditional_mgf, [1, 0, 2, 0, -1], 0.5), 3e-3),
    "shorts, cdf": Estimator(partial(SHORTS.cdf, -3.0), 2e-3),
    "shorts, value at risk": Estimator(partial(SHORTS.value_at_risk, 0.9999), 1e-3),
    "shorts, expected shortfall": Estimator(partial(SHORTS.expected_shortfall, 0.9999), 1e-3),
    "contributions": Estimator(partial(SHORTS.contributions, 0.9999), 5e-3),
    "contributions to VaR": Estimator(partial(SHORTS.contributions, 0.9999, "var"), 5e-3),
    "simple returns, plain": by("plain", partial(SIMPLE.expected_shortfall, 0.99), 0.01),
    "joint sf, mixture copula": Estimator(partial(joint(LAW.copula()).sf, 3.0), 3e-3),
    "at_least, subsets": Estimator(partial(joint(cop.Gaussian(chain(6))).at_least, 2, 3.0), 5e-3),
    "at_least, factors": Estimator(
        partial(joint(cop.Gaussian(chain(18, 0.3)), stats.norm()).at_least, 7, 3.5), 0.01
    ),
    "at_least, Student subsets": Estimator(
        partial(joint(cop.StudentT(chain(5), 4)).at_least, 2, 4.0), 0.01
    ),
    "at_least, Student factors": Estimator(
        partial(joint(cop.StudentT(chain(18, 0.3), 4), stats.norm()).at_least, 7, 5.0), 0.015
    ),
    "at_least, sectors": Estimator(
        partial(joint(cop.StudentT(blocks(5, chain(4, 0.0)), 8), stats.norm()).at_least, 6, 3.0),
        0.01,
    ),
    "at_least, blocks": Estimator(
        partial(joint(cop.Gaussian(blocks(3, chain(4)))).at_least, 5, 2.5), 0.01
    ),
    "at_least, plain": by("plain", partial(joint(cop.Clayton(2, 4)).at_least, 2, 1.5), 0.03),
    "sum_cdf": Estimator(partial(joint(cop.Gaussian(chain(4))).sum_cdf, 0.01), 2e-3),
    "sum_cdf, several ways": Estimator(
        partial(joint(cop.Gaussian(chain(4)), BOND).sum_cdf, 3.4), 0.01
    ),
    "sum_cdf, Student": Estimator(partial(joint(cop.StudentT(chain(4), 4)).sum_cdf, 0.01), 5e-3),
    "sum_cdf, Student shares": Estimator(partial(joint(cop.Clayton(2, 3)).sum_cdf, 0.01), 0.01),
    "sum_cdf, Dirichlet shares": Estimator(partial(joint(cop.Frank(3, 5)).sum_cdf, 0.3), 5e-3),
}
