"""Five equal holdings: the trapezoid rule for the clock, and one normal in closed form."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
from scipy import special, stats

from references.common import (
    Found,
    Lines,
    Reference,
    along_the_sum,
    chain,
    entry,
    log_grid,
    on_sobol_points,
)

WEIGHT, POWERS = 0.2, np.array([1, 0, 2, 0, -1])
GAMMA_CLOCK = log_grid(stats.gamma(4, scale=0.25).pdf, -3, 3, 0.1)


def heston_density(t: np.ndarray) -> np.ndarray:
    """Of the integrated variance, by inverting the bond price of Cox, Ingersoll and Ross."""
    kappa, xi, step = 2.0, 1.5, 0.02
    s = 1j * step * (np.arange(40_000) + 0.5)
    root = np.sqrt(kappa**2 - 2 * xi**2 * s)
    decay = np.exp(-root)
    below = (root + kappa + (root - kappa) * decay) / (2 * root)
    logs = 2 * kappa / xi**2 * ((kappa - root) / 2 - np.log(below)) + s * (1 - decay) / root / below
    return step / np.pi * np.exp(logs - s * t[:, None]).real.sum(axis=1)


class Book:
    def __init__(self, clock: Found, drift: float, shift: float, u: np.ndarray) -> None:
        times, self._weights = clock
        slopes, others = along_the_sum(0.05 * chain(5))
        t = times[:, None, None]
        across = np.sqrt(t) * (special.ndtri(u) @ others)
        self.lines = Lines(np.log(WEIGHT) + shift + drift * t + across, np.sqrt(t) * slopes)

    def mean(self, values: np.ndarray) -> Any:
        return self._weights @ values.mean(axis=1)

    def cdf_and_pdf(self, x: float) -> tuple[float, float]:
        root = self.lines.root(x)
        return self.mean(special.ndtr(root)), self.mean(self.lines.density(root))

    def quantile(self, p: float, x: float) -> float:
        for _ in range(5):
            cdf, pdf = self.cdf_and_pdf(x)
            x *= np.exp(np.log(p / cdf) * cdf / (x * pdf))
        return x

    def risk(self) -> list[float]:
        x = self.quantile(1e-3, 0.4)
        shortfall = 1 - x + self.mean(self.lines.put(x, self.lines.root(x))) / 1e-3
        return [self.quantile(1e-8, 0.08), 1 - self.quantile(0.01, 0.55), 1 - x, shortfall]

    def stresses(self) -> np.ndarray:
        root = self.lines.root(0.5)
        density, terms = self.lines.density(root), self.lines.terms(root)
        at_level = self.mean(density[..., None] * np.dstack([terms, (terms**POWERS).prod(axis=2)]))
        below = self.mean(self.lines.means_below(root)) / self.mean(special.ndtr(root))
        return np.r_[at_level / self.mean(density), below] / np.r_[[WEIGHT] * 5, 1, [WEIGHT] * 5]


def on_gamma_clock(quantity: Callable[[Book], Any]) -> Callable[[], Found]:
    return cache(
        partial(on_sobol_points, lambda u: quantity(Book(GAMMA_CLOCK, -0.1, 0.12, u)), 4, 13)
    )


def heston_cdf() -> Found:
    clock = log_grid(heston_density, -2, 2.9, 0.08)
    return on_sobol_points(lambda u: Book(clock, 0.0, 0.0, u).cdf_and_pdf(0.2)[0], 4, 14)


TAIL = on_gamma_clock(partial(Book.cdf_and_pdf, x=0.2))
RISK, STRESSES = on_gamma_clock(Book.risk), on_gamma_clock(Book.stresses)

VALUES: dict[str, Reference] = {
    name: ("exact along one normal, over the clock, on scipy's Sobol points", find)
    for name, find in {
        "portfolio cdf": entry(TAIL, 0),
        "portfolio cdf, Heston": heston_cdf,
        "portfolio cdf, esscher": entry(TAIL, 0),
        "portfolio pdf": entry(TAIL, 1),
        "portfolio quantile": entry(RISK, 0),
        "value at risk, plain": entry(RISK, 1),
        "value at risk": entry(RISK, 2),
        "expected shortfall": entry(RISK, 3),
        "expected shortfall, esscher": entry(RISK, 3),
        "stress": entry(STRESSES, slice(5)),
        "conditional mgf": entry(STRESSES, 5),
        "stress, esscher": entry(STRESSES, slice(6, None)),
    }.items()
}
