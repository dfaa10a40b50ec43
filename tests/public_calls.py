"""A valid call of every public function and method, for the tests that spoil its arguments.

Each is a Python expression, with its numeric arguments between « and ». Those are whole numbers or
halves and quarters, so that every dtype holds them exactly.
"""

import re

import numpy as np
from scipy import stats

import fartail as ft

COV = "«[[1, 0.5], [0.5, 2]]»"
RUN = "n=«2048», rtol=«0.5», seed=«1», threads=«1»"
MARKET = "«1», «0», «0»"
NAMES = {
    "ft": ft,
    "np": np,
    "stats": stats,
    "cop": ft.copulas,
    "VG": ft.VarianceGamma(0.25, 0.5, -0.25),
    "PUT": ft.European(1, 1, "put"),
    "GH": ft.GeneralizedHyperbolic(1, 2, 0.5, 1),
    "Y": (law := ft.NormalMixture(ft.mixing.Gamma(2, 2), [[1, 0.5], [0.5, 2]], -0.25)),
    "X": ft.Portfolio(law),
    "J": ft.Joint(ft.copulas.Gaussian(0.5 + 0.5 * np.eye(3)), stats.weibull_min(2)),
    "K": ft.Joint(ft.copulas.Clayton(2, 3), stats.pareto(2)),
    "DATA": law.rvs(400, seed=1).astype(np.float32).astype(float),
}
MODELS = [
    "BlackScholes(«[0.25, 0.5]», «[[1, 0.5], [0.5, 1]]»)",
    "VarianceGamma(«0.25», «0.5», «-0.25»)",
    "NormalInverseGaussian(«0.25», «0.5», «-0.25»)",
    "NormalInverseGaussian.from_alpha_beta(«8», «-2», «0.5»)",
    "Merton(«0.25», «1», «-0.25», «0.25»)",
    "Kou(«0.25», «1», «0.5», «8», «4»)",
    "CGMY(«1», «4», «8», «0.5»)",
]
OPTIONS = [
    "European(«[1, 2]», «1», 'put', «1»)",
    "Digital(«1», «1», 'call', «1»)",
    "Asian(«1», «1», 'put', «[0.5, 1]», «1», past=«[1, 2]»)",
    "Barrier(«1», «1», 'put', «4», «0.5», 'down-and-out', «1», «0.25»)",
    "DoubleBarrier(«1», «1», 'put', «4», «0.5», «2», 'in', «1», «0.25»)",
    "WorstOf(«1», «1», 'put', «1»)",
    "BestOf(«1», «1», 'call', «1»)",
    "Autocall(«[0.5, 1]», «1», «0.25», «0.5», «1», «0.75»)",
    "Bermudan(«1», «1», 'put', «4»)",
    "American(«1», «1», 'put')",
    "Lookback(«1», «1», 'call', «4», «1», «[1, 2]»)",
    "Payoff(lambda S: S[:, -1, 0], «1», «2»)",
]
CLOCKS = [
    "Constant(«1»)",
    "Gamma(«2», «2»)",
    "InverseGaussian(«1», «2»)",
    "InverseGamma(«3», «2»)",
    "GIG(«1», «1», «2»)",
    "IntegratedCIR(«1», «2», «1», «1», «1»)",
    "Tilted(ft.mixing.IntegratedCIR(1, 2, 1, 1, 1), «0.5»)",
]
LAWS = [
    "GeneralizedHyperbolic(«1», «2», «0.5», «1», «0»)",
    "UnivariateMixture(ft.mixing.Gamma(2, 2), «1», «0.5», «0»)",
    "CallValue(«0.25», «0», «0.25», «1», «0.5», «1»)",
]
COPULAS = [
    *(f"{name}(«2»)" for name in ("Independence", "Comonotone", "Galambos", "HuslerReiss")),
    *(f"{name}(«2», «2»)" for name in ("Clayton", "Gumbel", "Frank", "Joe")),
    "AliMikhailHaq(«0.5», «2»)",
    "Gaussian(«[[1, 0.5], [0.5, 1]]»)",
    "StudentT(«0.5», «4»)",
    "nelsen(«12», «2»)",
    "Nelsen(«19», «2»)",
    "Archimedean(lambda t: 1 / t - 1, lambda s: 1 / (1 + s), «2»)",
    "Tawn(«2», «0.5», «1»)",
    "MarshallOlkin(«0.5», «0.25»)",
    "ExtremeValue(lambda t: 1 - t * (1 - t))",
    "Archimax(cop.Clayton(«2»), cop.Galambos(«1»))",
    "FromTails(lambda u, v: u * v / (u + v))",
    "Singular(«0.75», «0.5»)",
    "Factor(stats.t(3), GH, «0.5», «2»)",
    "Implied(Y)",
    "Survival(cop.Joe(«2»))",
]
COPULA_METHODS = [
    *(f"{name}(«[[0.25, 0.5]]»)" for name in ("cdf", "logcdf", "pdf", "logpdf")),
    "tail_function(«[1, 2]»)",
    "weak_tail(«[1, 2]», 'upper')",
    "rvs(«3», «1»)",
    "kendall_tau()",
    "survival().tail_dependence()",
]
DISTRIBUTION = [f"{name}(«[0.25, 0.5]»)" for name in ("pdf", "logpdf", "cdf", "sf")]
QUANTILES = [f"{name}(«[0.25, 0.5]»)" for name in ("logcdf", "logsf", "ppf", "isf")]
SUMMARIES = ["median()", "std()", "support()", "interval(«0.5»)"]
MOMENTS = ["mean()", "var()", "rvs(«3», «1»)"]

CALLS = [
    "ft.price(VG, PUT, 1, ft.Curve(«[0.5, 2]», «[0.25, 0.5]»))",
    "ft.price(VG, PUT, 1, 0, ft.Curve.from_discounts(«[0.5, 2]», «[0.75, 0.5]»))",
    "ft.price(VG, PUT, cash_dividends=ft.Dividends(«[0.5, 2]», «[0.25, 0.25]»))",
    *(f"ft.greeks(VG, ft.European(«1», «1», 'put'), {MARKET}).{it}" for it in ("theta", "rho")),
    *(f"ft.price(ft.{it}, PUT, n=2048, seed=1)" for it in MODELS),
    *(
        f"ft.{it}.{use}"
        for it in MODELS[1:]
        for use in ("cumulant(«0.5»)", "simulate(«[1, 2]», «3», «1», «0.5»)")
    ),
    *(f"ft.price(VG, ft.{it}, n=2048, seed=1)" for it in OPTIONS),
    *(f"ft.price(VG, PUT, {MARKET}, method='{it}', {RUN})" for it in ("auto", "esscher")),
    "VG.at(«2»).mean()",
    f"ft.greeks(VG, PUT, {MARKET}, {RUN}).delta",
    f"ft.optimal_tilt(VG, PUT, {MARKET})",
    f"ft.black_scholes(«[0.25, 0.5]», «1», «1», 'call', {MARKET})",
    "ft.price(VG, ft.European(«[1, 2]», «[1, 0.5]», ['c', 'p']), «[1, 2]», «[0, 0.25]», «0»)",
    "ft.calibrate(ft.BlackScholes, [0.25, 0.5], 1, 1, 'call', weights=«[1, 2]»).rmse",
    f"ft.implied_vol(«[0.25, 0.5]», «1», «1», 'call', {MARKET})",
    f"ft.calibrate(ft.BlackScholes, «[0.25, 0.25]», «[1, 1]», «1», 'call', {MARKET}).rmse",
    "ft.price(VG, PUT).ci(«0.5»)",
    f"ft.gaussian.probability({COV}, «[1, 2]», «[3, 4]», «0», «4», {RUN})",
    f"ft.gaussian.probability({COV}, «[1, 2]», method='asymptotic')",
    f"ft.gaussian.truncated_rvs({COV}, «[1, 2]», «[3, 4]», «0», «3», «1», «4»)",
    f"ft.gaussian.dominating_point({COV}, «[1, 2]»).point",
    f"ft.gaussian.min_variance({COV}).weights",
    *(
        f"ft.mixing.{it}.{use}"
        for it in CLOCKS[1:]
        for use in (*DISTRIBUTION, *QUANTILES, "tail_constants()")
    ),
    *(
        f"ft.mixing.{it}.{use}"
        for it in CLOCKS
        for use in (*MOMENTS, "log_mgf(«-1»)", "tilted(«-1»).mean()")
    ),
    *(f"ft.{it}.{use}" for it in LAWS for use in (*DISTRIBUTION, *QUANTILES, *SUMMARIES, *MOMENTS)),
    "GH.affine(«2», «1»).std()",
    "GH.log_mgf(«0.5»)",
    "GH.isf(«0.0009765625», method='asymptotic')",
    "GH.logsf(«50», method='asymptotic')",
    "ft.GeneralizedHyperbolic.from_scipy(GH.affine(«2»).to_scipy()).mean()",
    "ft.GeneralizedHyperbolic.fit(«DATA[:, 0]»).cdf(0)",
    "ft.convolve(GH, GH.affine(«2»)).pdf(«1»)",
    "ft.Convolution(GH, GH).log_mgf(«0.5»)",
    *(
        f"ft.NormalMixture(Y.mixing, {COV}, «[0, 1]», «0»).{use}"
        for use in (
            *MOMENTS,
            "covariance()",
            "logpdf(«[1, 2]»)",
            "pdf(«[1, 2]»)",
            "log_mgf(«[0.25, 0]»)",
            "cdf(«[1, 2]», seed=1)",
            "copula().cdf([0.5, 0.5])",
        )
    ),
    f"ft.NormalMixture.from_gh(«1», «4», «[1, 0]», «1», «[0, 0]», {COV}).mean()",
    "ft.NormalMixture.fit(«DATA»).mean()",
    "ft.mixing.Summed(ft.mixing.InverseGaussian(1, 2), «2»).mean()",
    "ft.nearest_correlation(«[[1, 2], [2, 1]]»)",
    *(
        f"Y.{it}.mean()"
        for it in (
            "marginal(«1»)",
            "conditional(«[0]», «[1]»)",
            f"linear({COV}, «1»)",
            "tilted(«[0.25, 0]»)",
            "over(«2»)",
        )
    ),
    f"ft.Portfolio(ft.NormalMixture(Y.mixing, {COV}, «0», «0»), «[1, 2]»).cdf(0.5, n=2048, seed=1)",
    *(
        f"X.{name}(«[0.25, 0.5]», {keywords})"
        for name in ("cdf", "pdf", "ppf", "value_at_risk", "expected_shortfall", "stress")
        for keywords in ("n=2048, seed=1", "method='asymptotic'")
    ),
    f"X.conditional_mgf(«[1, 0]», «0.5», 'below', method='esscher', {RUN})",
    *(
        f"ft.Portfolio(Y, «[1, -0.5]», '{returns}').{use}, n=2048, seed=1)"
        for returns in ("log", "simple")
        for use in ("sf(«[0.25, 2]»", "isf(«0.25»", "contributions(«0.75»")
    ),
    f"ft.gaussian.min_variance(ft.FactorCovariance({COV}, «[1, 2]», {COV})).weights",
    "ft.NormalMixture.fit(«DATA», 'gaussian', factors=«1»).mean()",
    "ft.plot.contributions(X, «0.75», n=2048, seed=1).get_xlim()",
    "X.scenarios(«0.5», «3», «1»)",
    "X.optimal_tilt(«0.5»)",
    "ft.Portfolio(Y, «[1, 2]»).saddle_point().weights",
    *(f"cop.{it}.{use}" for it in COPULAS for use in COPULA_METHODS),
    *(
        f"cop.{it}.fit(«DATA»).cdf([0.5, 0.5])"
        for it in ("Frank", "Gaussian", "StudentT", "Galambos", "Singular")
    ),
    *(
        f"cop.{it}(cop.Clayton(2), «[1, 2]», «3»).portfolio(«0.5»)"
        for it in ("crash_risk", "CrashRisk")
    ),
    *(
        f"{joint}.{use}, n=2048, seed=1, method='{method}')"
        for joint, methods in (
            ("J", ("auto", "asymptotic", "plain")),
            ("K", ("auto", "log-asymptotic")),
        )
        for method in methods
        for use in (
            "sf(«[1, 2, 1.5]»",
            "cdf(«[0.5, 1.25, 2]»",
            "at_least(«2», «[1, 2, 1.5]»",
            f"sum_cdf(«{1.25 if joint == 'J' else 4.5}», «[1, 2, 1]»",
        )
    ),
    "J.rvs(«3», «1»)",
    "ft.Joint(cop.Gaussian(«0.5»), stats.pareto(«2»)).tail_indices()",
    f"ft.option_book({COV}, «0», «0.25», «[1, 2]», «0.5», «1»).sum_cdf(0.01, n=2048, seed=1)",
    "ft.empirical.hill(«DATA[:, 0]», «[3, 5]»)",
    "ft.empirical.tail_dependence(«DATA», «0.25»)",
    "ft.empirical.weak_tail(«DATA», «[1, 1]», «0.25»)",
    "ft.plot.tail(X, «[0.25, 0.5]», n=2048, seed=1).lines[0].get_xdata()",
    "ft.plot.stress(X, «[0.25, 0.5]», n=2048, seed=1).lines[0].get_ydata()",
    "ft.plot.convergence(VG, PUT, ns=«[100, 200]», seed=1).lines[0].get_ydata()",
    f"ft.plot.tilt(VG, PUT, {MARKET}).lines[0].get_ydata()",
    "ft.plot.qq(GH, DATA[:, 0]).lines[0].get_ydata()",
    "ft.plot.hill(«DATA[:, 0]», ks=«[3, 5]»).lines[0].get_ydata()",
    "ft.plot.copula(cop.Frank(2), pair=«[0, 1]», size=«5», seed=«1»).get_xlim()",
]
ARGUMENT = re.compile("«(.*?)»")


def evaluate(call, position=None, change=None):
    """The call's result, with `change` applied to its argument number `position`."""
    numbers = iter(range(call.count("«")))
    source = ARGUMENT.sub(
        lambda it: f"change({it[1]})" if next(numbers) == position else it[1], call
    )
    return eval(source, NAMES | {"change": change})
