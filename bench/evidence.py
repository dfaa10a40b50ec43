"""The errors of the limit formulas and of quadrature, and the evidence against the misprints.

A function named `true_*` uses numpy and scipy alone. Nothing here is timed.
"""

import harness  # isort: skip

import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy import integrate, optimize, special, stats

import fartail as ft
import portfolio
from hyperbolic import PARAMETERS
from thesis_model import DRIFT, FIXINGS, NU, SIGMA, THETA

VG = ft.VarianceGamma(SIGMA, NU, THETA)
BASKET_CORR = 0.5 + 0.5 * np.eye(3)
PRINTED_BASKET_PRICES = {1.5: 0.00749572, 4: 1.00791, 4.5: 1.50424}
VG3 = ft.VarianceGamma([SIGMA] * 3, NU, THETA, BASKET_CORR)
# The place, the quantity, its value as printed, as corrected, and by the reference named last.
Row = tuple[str, str, float | str, float, float, str]


def rough(ratio: float) -> str:
    return f"{ratio:.0e}" if ratio >= 1e4 else harness.figure(ratio)


def portfolio_formula() -> None:
    cov = np.outer([0.2, 0.25], [0.2, 0.25]) * [[1, 0.4], [0.4, 1]]
    rows = []
    for name, t in (("a year", 1), ("a month", 1 / 12), ("a day", 1 / 252)):
        clocks = (
            ft.mixing.Gamma(t / 0.25, 1 / 0.25),
            ft.mixing.InverseGaussian(t, t**2 / 0.25),
            ft.mixing.IntegratedCIR(v0=1, kappa=2, theta=1, xi=2, horizon=t),
        )
        books = [ft.Portfolio(ft.NormalMixture(clock, cov), 0.5) for clock in clocks]
        found = [it.cdf(it.ppf(0.01, rtol=1e-6, seed=1).value, method="asymptotic") for it in books]
        rows.append((name, *(rough(it.value / 0.01) for it in found)))
    harness.print_table(("horizon", "variance gamma", "NIG", "Heston"), rows)


def saddle_weights() -> None:
    sizes = (5, 20, 200)
    points = [portfolio.portfolio(*portfolio.equities(size)).saddle_point() for size in sizes]
    counts = [np.count_nonzero(it.weights) for it in points]
    harness.print_table(("assets", *map(str, sizes)), [("with a positive weight", *counts)])


def true_crash(c: float, theta: float, scales: tuple[float, float], index: float) -> float:
    """P((exp(X) + exp(Y)) / 2 <= c) under Clayton's copula, with exact power tails."""

    def given_first(share: float) -> float:
        """The conditional chance, where the first's cdf is `share` of the most it can be."""
        u = most * share
        left = 2 * c - math.exp(-((scales[0] / u) ** (1 / index)))
        v = min(scales[1] * (-math.log(left)) ** -index, 1.0) if left < 1 else 1.0
        return (1 + (u / v) ** theta - u**theta) ** (-1 - 1 / theta)

    most = scales[0] * (-math.log(2 * c)) ** -index
    return most * integrate.quad(given_first, 0, 1, limit=200)[0]


def crash_formula() -> None:
    theta, scales, index, levels = 2.0, (0.002, 0.005), 3.0, (0.1, 1e-3, 1e-30)
    risk = ft.copulas.crash_risk(ft.copulas.Clayton(theta), scales, index)
    ratios = [f"{risk.portfolio(c) / true_crash(c, theta, scales, index):.2f}" for c in levels]
    harness.print_table(("`c`", *(f"{c:g}" for c in levels)), [("formula over truth", *ratios)])


def weibull_formula() -> None:
    rows = []
    for z in (1e-2, 1e-10, 1e-100):
        cells = []
        for d in (2, 5):
            total = ft.Joint(ft.copulas.Gaussian(0.5 + 0.5 * np.eye(d)), stats.weibull_min(2))
            truth = total.sum_cdf(z, seed=1).log_value
            ratio = math.exp(total.sum_cdf(z, method="asymptotic").log_value - truth)
            cells += [f"{truth / math.log(10):.0f}", f"{ratio:.2f}"]
        rows.append((f"{z:g}", *cells))
    harness.print_table(("`z`", "two terms: log10 P", "ratio", "five: log10 P", "ratio"), rows)


def true_log_orthant(d: int, bound: float) -> float:
    """At correlation 1/2, by the trapezoid rule over the common factor."""
    factor, step = np.linspace(-10, 2 * bound + 10, 4001, retstep=True)
    logs = stats.norm.logpdf(factor) + d * special.log_ndtr(factor - math.sqrt(2) * bound)
    return special.logsumexp(logs) + math.log(step)


def gaussian_formula() -> None:
    def ratio(d: int, bound: float) -> str:
        found = ft.gaussian.probability(0.5 + 0.5 * np.eye(d), bound, method="asymptotic")
        return rough(math.exp(found.log_value - true_log_orthant(d, bound)))

    sizes = (2, 5, 20)
    rows = [(bound, *(ratio(d, bound) for d in sizes)) for bound in (3, 10, 40)]
    harness.print_table(("every bound", *(f"d = {d}" for d in sizes)), rows)


def hyperbolic_formula() -> None:
    law, levels = ft.GeneralizedHyperbolic(*PARAMETERS["daily NIG"]), (1e-4, 1e-12, 1e-100)
    ratios = [f"{law.cdf(law.ppf(p), method='asymptotic') / p:.3f}" for p in levels]
    harness.print_table(("`cdf`", *(f"{p:.0e}" for p in levels)), [("formula over truth", *ratios)])


def cumulant(u: np.ndarray) -> np.ndarray:
    return DRIFT * u - np.log1p(-NU * (THETA * u + (SIGMA * u) ** 2 / 2)) / NU


def true_tilt(maturity: float) -> float:
    """The tilt that minimises the largest weighted payoff of a put struck at 1."""

    def bound(u: float) -> float:
        return maturity * cumulant(u) + (u - 1) * math.log(1 - u) - u * math.log(-u)

    edge = (-THETA - math.sqrt(THETA**2 + 2 * SIGMA**2 / NU)) / SIGMA**2
    return optimize.minimize_scalar(bound, bounds=(edge, 0), options={"xatol": 1e-9}).x


def true_basket_put(strike: float) -> float:
    """Over a year: Black's formula in the assets' common move, by quadrature in the rest."""
    common = 1 / np.linalg.inv(BASKET_CORR).sum()
    variances, axes = np.linalg.eigh(BASKET_CORR - common)  # the least is 0
    nodes, weights = special.roots_hermitenorm(24)
    rest = (axes[:, 1:] * np.sqrt(variances[1:])) @ np.reshape(np.meshgrid(nodes, nodes), (2, -1))
    clock = np.exp(np.arange(-30, 4, 0.05))[:, None]
    scale = SIGMA * np.sqrt(clock)
    median = np.exp(DRIFT + THETA * clock) * sum(np.exp(scale * it) for it in rest)
    deviation = scale * math.sqrt(common)
    z = np.log(strike / median) / deviation
    forward = median * np.exp(deviation**2 / 2)
    puts = strike * special.ndtr(z) - forward * special.ndtr(z - deviation)
    masses = stats.gamma.pdf(clock, 1 / NU, scale=NU) * clock * 0.05
    return float(masses[:, 0] @ puts @ np.outer(weights, weights).ravel() / (2 * math.pi))


def transposed_basket_put(strike: float, paths: int = 2_000_000) -> float:
    """The tilted estimator, with its normals mixed by the transpose of the Cholesky factor."""
    rng, cov = np.random.default_rng(1), SIGMA**2 * BASKET_CORR
    u = ft.optimal_tilt(VG3, ft.European(strike, 1, "put"))[0]
    clock = rng.gamma(1 / NU, 1 / (1 / NU - THETA * u.sum() - u @ cov @ u / 2), (paths, 1))
    x = np.sqrt(clock) * rng.standard_normal((paths, 3)) @ np.linalg.cholesky(cov)
    x += DRIFT + clock * (THETA + cov @ u)
    return np.mean(np.maximum(strike - np.exp(x).sum(axis=1), 0) * np.exp(VG3.cumulant(u) - x @ u))


def asian_variance_ratio(strike: float, share: float) -> float:
    """That of Table 3.3's put under a share of the optimal tilt."""
    tilt = share * ft.optimal_tilt(VG, ft.Asian(strike, 1, "put", FIXINGS))
    payoffs, weights = [], []
    for seed in range(20):
        x = VG.simulate(np.arange(1, FIXINGS + 1) / FIXINGS, 20_000, seed, tilt)[..., 0]
        payoffs.append(np.maximum(strike - np.exp(x).mean(axis=1), 0))
        weights.append(np.exp(cumulant(tilt).mean() - np.diff(x, prepend=0) @ tilt[:, 0]))
    payoff, weight = np.concatenate(payoffs), np.concatenate(weights)
    price = ft.price(VG, ft.Asian(strike, 1, "put", FIXINGS)).value
    crude = ft.price(VG, ft.Asian(strike, 1, "put", FIXINGS), method="plain", n=10**6, seed=20)
    return crude.n * crude.stderr**2 / np.mean((payoff * weight - price) ** 2)


def thesis_rows() -> Iterator[Row]:
    for maturity, printed in ((0.25, -2.768), (0.5, -2.447), (2, -1.645), (3, -1.409)):
        ours = ft.optimal_tilt(VG, ft.European(1, maturity, "put"))[0, 0]
        what = f"the tilt at T = {maturity}"
        yield "Genin, Table 3.1", what, printed, ours, true_tilt(maturity), "minimisation"
    for strike, printed in PRINTED_BASKET_PRICES.items():
        ours = ft.price(VG3, ft.European(strike, 1, "put"), rtol=1e-7).value
        what = f"the price at K = {strike}"
        yield "Genin, Table 3.2", what, printed, ours, true_basket_put(strike), "quadrature"


def thesis_causes() -> None:
    """Printed figures beside what the thesis's text gives, and what explains them."""
    rows = [("Table 3.2, price at T = 1", 0.250309, "K = 3, not 1", *map(true_basket_put, (1, 3)))]
    for strike, printed in PRINTED_BASKET_PRICES.items():
        prices = true_basket_put(strike), transposed_basket_put(strike)
        rows.append((f"Table 3.2, price at K = {strike}", printed, "a transposed factor", *prices))
    for strike, printed in ((0.5, 0.0003717), (0.9, 0.02262)):
        dates = (np.arange(FIXINGS) / FIXINGS, FIXINGS)
        prices = (ft.price(VG, ft.Asian(strike, 1, "put", it), rtol=1e-6).value for it in dates)
        rows.append((f"Table 3.3, price at K = {strike}", printed, "`t_1` to `t_100`", *prices))
    for strike, printed in ((1.3, 5.02), (1.5, 6.90)):
        ratios = (round(asian_variance_ratio(strike, share), 1) for share in (1, 0.8))
        place = f"Table 3.3, variance ratio at K = {strike}"
        rows.append((place, printed, "0.8 times the tilt", *ratios))
    harness.print_table(
        ("figure", "printed", "by the text", "cause", "with that cause"),
        [(at, printed, f"{a:.6g}", cause, f"{b:.6g}") for at, printed, cause, a, b in rows],
    )


def true_mixture_corner(
    log_density: Callable[[np.ndarray], np.ndarray], drift: np.ndarray, rho: float, q: float
) -> float:
    """C(q, q) / q for a bivariate normal mixture, by quadrature in the clock and one normal."""
    step = 2e-3  # in the log of the clock; a skew t's margin turns within 1 / sqrt(clock)
    clock = np.exp(np.arange(-10, 24, step))
    mass = np.exp(log_density(clock)) * clock * step

    def scores(slope: float) -> np.ndarray:
        def at(x: float) -> np.ndarray:
            return (x - slope * clock) / np.sqrt(clock)

        return at(optimize.brentq(lambda x: mass @ special.ndtr(at(x)) / q - 1, -1e7, 0))

    first, second = map(scores, drift)
    nodes, weights = special.roots_legendre(96)
    low, high = np.minimum(first, 0) - 12, np.minimum(first, 9)  # the normal is negligible beyond
    z = low + np.outer(nodes + 1, high - low) / 2
    inner = stats.norm.pdf(z) * special.ndtr((second - rho * z) / math.sqrt(1 - rho**2))
    return float(weights @ inner * (high - low) / 2 @ mass / q)


def jaworski_rows() -> Iterator[Row]:
    t, d, (h, psi1, psi2) = 1e-12, 1.5, (2.5, 0.4, 0.9)
    x, y = (1 / t - 1) ** d, (1 / (3 * t) - 1) ** d
    stable = (1 - psi1) * x + (1 - psi2) * y + ((psi1 * x) ** h + (psi2 * y) ** h) ** (1 / h)
    copula = ft.copulas.Archimax(ft.copulas.nelsen(12, d), ft.copulas.Tawn(h, psi1, psi2))
    swapped, ours = copula.tail_function([[3, 1], [1, 3]])
    what = "`L(1, 3)` for Nelsen's 12 at 1.5 with Tawn(2.5, 0.4, 0.9)"
    truth = 1 / (1 + stable ** (1 / d)) / t
    yield "Jaworski, Theorem 6", what, swapped, ours, truth, "the copula at 1e-12"

    copula = ft.copulas.nelsen(14, 3)  # its generator is (x^(-1/3) - 1)^3
    truth = (1 + 2 ** (1 / 3) * (1e-30 ** (-1 / 3) - 1)) ** -3 / 1e-30
    what, ours = "the lower tail dependence at d = 3", copula.tail_dependence("lower")
    yield "Jaworski's table", what, 2 ** (-1 / 3), ours, truth, "the copula at 1e-30"


def mixture_rows() -> Iterator[Row]:
    q, rho = 1e-10, 0.3
    corr, beta, alpha, delta = np.array([[1, rho], [rho, 1]]), np.array([3, -2]), 4.0, 0.2
    copula = ft.NormalMixture.from_gh(-0.5, alpha, beta, delta, 0.0, corr).copula()
    gamma = math.sqrt(alpha**2 - beta @ corr @ beta)
    clock = stats.invgauss(1 / (delta * gamma), scale=delta**2)
    truth = true_mixture_corner(clock.logpdf, corr @ beta, rho, q)
    what = "`C(q, q) / q` at 1e-10 in his NIG example"
    yield "Von Hammerstein, Theorem 4(a)", what, 1, copula.cdf([q, q]) / q, truth, "quadrature"

    drift = np.array([-1.0, 0.0])
    copula = ft.NormalMixture(ft.mixing.InverseGamma(2, 2), corr, drift).copula()
    truth = true_mixture_corner(stats.invgamma(2, scale=2).logpdf, drift, rho, q)
    what = "the same for a skew t with 4 df, drifts (-1, 0) and correlation 0.3"
    yield "Theorem 4(c)", what, "0 or 1", copula.cdf([q, q]) / q, truth, "quadrature"


def corrections() -> None:
    harness.print_table(
        ("place", "quantity", "by the paper", "fartail", "independently", "by"),
        [
            (place, what, it if isinstance(it, str) else f"{it:g}", f"{a:.6g}", f"{b:.6g}", how)
            for place, what, it, a, b, how in (*thesis_rows(), *jaworski_rows(), *mixture_rows())
        ],
    )


def true_hyperbolic_cdf(x: float, parameters: tuple[float, ...]) -> float:
    """The normal cdf integrated over the clock, whose density is normalised by the same rule."""
    lam, alpha, beta, delta, mu = parameters
    clock = np.exp(np.arange(-25, 12, 2e-3))
    logs = lam * np.log(clock) - (delta**2 / clock + (alpha**2 - beta**2) * clock) / 2
    below = special.log_ndtr((x - mu - beta * clock) / np.sqrt(clock))
    return math.exp(special.logsumexp(logs + below) - special.logsumexp(logs))


def quadrature_errors() -> None:
    def gaps(found: ft.copulas.Copula, truth: ft.copulas.Copula, u: list) -> np.ndarray:
        logs = [[it.logcdf(u), it.survival().logcdf(u), it.logpdf(u)] for it in (found, truth)]
        return np.subtract(*logs)

    inside, corners = [[0.3, 0.6], [0.1, 0.1], [0.9, 0.8]], [[1e-12, 1e-10], [1e-6, 1e-6]]
    own = ft.copulas.Archimedean(lambda t: (-np.log(t)) ** 2, lambda s: np.exp(-np.sqrt(s)))
    gumbel, normal = ft.copulas.Gumbel(2), stats.norm()
    errors = {
        "Gaussian orthants in 2 and 3 dimensions, bounds from 0 to 40": [
            ft.gaussian.probability(0.5 + 0.5 * np.eye(d), bound).log_value
            - true_log_orthant(d, bound)
            for d in (2, 3)
            for bound in (0, 3, 10, 40)
        ],
        "the quantiles of two GH laws, in probability, from 1e-300 to 1/2": [
            true_hyperbolic_cdf(ft.GeneralizedHyperbolic(*it).ppf(p), it) / p - 1
            for it in PARAMETERS.values()
            for p in (1e-300, 1e-100, 1e-12, 1e-4, 0.5)
        ],
        "the NIG and skew t copulas' `cdf` at 1e-10": [it[3] / it[4] - 1 for it in mixture_rows()],
        "`Factor` of normal laws, against `Gaussian`": gaps(
            ft.copulas.Factor(normal, normal, 0.5), ft.copulas.Gaussian(0.5), inside + corners
        ),
        "Gumbel's generator as a function, against `Gumbel`": gaps(own, gumbel, inside),
        "the same, near (0, 0)": gaps(own, gumbel, corners),
    }
    rows = [(name, f"{np.abs(it).max():.0e}") for name, it in errors.items()]
    harness.print_table(("quantity", "largest relative error"), rows)


if __name__ == "__main__":
    harness.print_machine("scipy")
    portfolio_formula()
    saddle_weights()
    crash_formula()
    weibull_formula()
    gaussian_formula()
    hyperbolic_formula()
    corrections()
    thesis_causes()
    quadrature_errors()
