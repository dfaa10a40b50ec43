"""Bivariate copulas on a million points, and their fits, beside statsmodels and pyvinecopulib."""

import harness  # isort: skip

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import fartail as ft

POINTS = 1_000_000
CORNER = 1e-15
RHO, DF = 0.5, 4
COPULAS = {
    "Clayton": ft.copulas.Clayton(2),
    "Gumbel": ft.copulas.Gumbel(2),
    "Frank": ft.copulas.Frank(5),
    "Gaussian": ft.copulas.Gaussian(RHO),
    "t": ft.copulas.StudentT(RHO, DF),
}
# Student's quantile has a closed form at 2 and 4 degrees of freedom, which pyvinecopulib uses.
STUDENT_DFS = [2, 3, 4.5, 10]
FITTED_ROWS = 3000
# By pyvinecopulib's name for the family.
FITTED = {
    "gaussian": COPULAS["Gaussian"],
    "student": COPULAS["t"],
    "clayton": COPULAS["Clayton"],
    "gumbel": COPULAS["Gumbel"],
    "frank": COPULAS["Frank"],
    "joe": ft.copulas.Joe(2),
    "tawn": ft.copulas.Tawn(2, 0.5, 0.8),
}


def points() -> np.ndarray:
    return np.random.default_rng(1).random((POINTS, 2))


def workloads() -> harness.Workloads:
    calls, u = {}, points()
    for name, copula in COPULAS.items():
        calls[f"{name}, cdf"] = partial(copula.cdf, u)
        calls[f"{name}, logpdf"] = partial(copula.logpdf, u)
        calls[f"{name}, rvs"] = partial(copula.rvs, POINTS, seed=1)
    return calls


def elliptical_corner(is_student: bool) -> Any:
    """C(u, u), by conditioning on the first coordinate."""
    import mpmath as mp

    def cdf(x: Any, df: int) -> Any:
        if not is_student:
            return mp.ncdf(x)
        tail = mp.betainc(df / 2, 0.5, 0, df / (df + x * x), regularized=True) / 2
        return tail if x < 0 else 1 - tail

    def integrand(s: Any) -> Any:
        x = a / s
        spread = mp.sqrt((1 - RHO**2) * ((DF + x * x) / (DF + 1) if is_student else 1))
        pdf = 3 / (8 * (1 + x * x / DF) ** 2.5) if is_student else mp.npdf(x)
        return pdf * cdf((a - RHO * x) / spread, DF + 1) * -a / s**2

    a = mp.findroot(lambda x: mp.log(cdf(x, DF) / CORNER), -7400 if is_student else -8)
    return mp.quad(integrand, mp.linspace(0, 1, 21))


def families() -> dict[str, tuple[Any, Any, Any]]:
    """Each peer's copula, and the true C(u, u) in the corner."""
    import mpmath as mp
    import pyvinecopulib as pv
    from statsmodels.distributions.copula import api as sm

    mp.mp.dps = 60
    u = mp.mpf(CORNER)

    def vine(family: str, *parameters: float) -> Any:
        return pv.Bicop(
            family=getattr(pv.families, family), parameters=np.c_[list(parameters)].astype(float)
        )

    return {
        "Clayton": (
            sm.ClaytonCopula(2),
            vine("clayton", 2),
            (2 / u**2 - 1) ** -0.5,
        ),
        "Gumbel": (sm.GumbelCopula(2), vine("gumbel", 2), u ** mp.sqrt(2)),
        "Frank": (
            sm.FrankCopula(5),
            vine("frank", 5),
            -mp.log1p(mp.expm1(-5 * u) ** 2 / mp.expm1(-5)) / 5,
        ),
        "Gaussian": (
            sm.GaussianCopula(RHO),
            vine("gaussian", RHO),
            elliptical_corner(False),
        ),
        "t": (
            sm.StudentTCopula(RHO, DF),
            vine("student", RHO, DF),
            elliptical_corner(True),
        ),
    }


def attempted(call: Callable[[], Any]) -> Any:
    try:
        return call()
    except NotImplementedError:
        return None


def main() -> None:
    warnings.simplefilter("ignore")
    u, ours = points(), workloads()
    by_column = np.asfortranarray(u)
    speeds, errors = [], []
    for name, (models, vine, truth) in families().items():
        # statsmodels takes the Gaussian cdf point by point, so it gets a thousandth of them.
        few = 1000 if name == "Gaussian" else 1
        tasks = {
            "cdf": (
                ours[f"{name}, cdf"],
                partial(models.cdf, u[::few]),
                partial(vine.cdf, by_column),
            ),
            "logpdf": (
                ours[f"{name}, logpdf"],
                partial(models.logpdf, u),
                lambda vine=vine: np.log(vine.pdf(by_column)),
            ),
            "rvs": (
                ours[f"{name}, rvs"],
                partial(models.rvs, POINTS),
                partial(vine.simulate, POINTS),
            ),
        }
        for task, calls in tasks.items():
            working = {i: call for i, call in enumerate(calls) if attempted(call) is not None}
            times = harness.best_times(working, rounds=1 if name in ("Gaussian", "t") else 3)
            if task == "cdf" and 1 in times:
                times[1] *= few
            shown = [harness.duration(times[i]) if i in times else "none" for i in range(3)]
            speeds.append(
                (name, task, *shown, harness.figure(min(times[i] for i in times if i) / times[0]))
            )
        corner = np.full((1, 2), CORNER)
        found = [attempted(partial(it.cdf, corner)) for it in (COPULAS[name], models, vine)]
        errors.append(
            (
                name,
                *(
                    "none" if it is None else f"{float(abs(np.ravel(it)[0] / truth - 1)):.0e}"
                    for it in found
                ),
            )
        )
    libraries = ("fartail", "statsmodels", "pyvinecopulib")
    harness.print_table(("copula", "task", *libraries, "faster peer over fartail"), speeds)
    harness.print_table(("copula", *libraries), errors)


def student_degrees() -> None:
    import pyvinecopulib as pv

    rows, u = [], np.asfortranarray(points()[: POINTS // 10])
    for df in STUDENT_DFS:
        ours = ft.copulas.StudentT(RHO, df)
        vine = pv.Bicop(family=pv.families.student, parameters=np.c_[[RHO, df]])
        tasks = {"cdf": vine.cdf, "logpdf": lambda at, vine=vine: np.log(vine.pdf(at))}
        for task, theirs in tasks.items():
            calls = {"fartail": partial(getattr(ours, task), u), "vine": partial(theirs, u)}
            times = harness.best_times(calls, rounds=3)
            each = (harness.duration(it / len(u)) for it in times.values())
            rows.append((df, task, *each, harness.figure(times["vine"] / times["fartail"])))
    harness.print_table(("df", "task", "fartail, a point", "pyvinecopulib", "ratio"), rows)


def vine_fit(family: str, data: np.ndarray) -> Any:
    import pyvinecopulib as pv

    vine = pv.Bicop(family=getattr(pv.families, family))
    vine.fit(pv.to_pseudo_obs(data), pv.FitControlsBicop(parametric_method="mle"))
    return vine


def fits() -> None:
    """Both start from raw data, and so both rank it."""
    import pyvinecopulib as pv

    rows = []
    for family, truth in FITTED.items():
        data = truth.rvs(FITTED_ROWS, seed=1)
        calls = {"fartail": partial(type(truth).fit, data), "vine": partial(vine_fit, family, data)}
        ranks = pv.to_pseudo_obs(data)
        gain = calls["fartail"]().logpdf(ranks).sum() - calls["vine"]().loglik(ranks)
        times = harness.best_times(calls)
        ratio = harness.figure(times["vine"] / times["fartail"])
        durations = map(harness.duration, times.values())
        rows.append((type(truth).__name__, *durations, ratio, f"{gain:+.0e}"))
    header = ("fit", "fartail", "pyvinecopulib", "ratio", "fartail's gain in log-likelihood")
    harness.print_table(header, rows)


if __name__ == "__main__":
    harness.print_machine("statsmodels", "pyvinecopulib")
    main()
    student_degrees()
    fits()
