"""The clocks."""

import math
from typing import Any

import numpy as np

from fartail import _core
from fartail._common.arguments import FloatArray, real_number, whole_number
from fartail._common.errors import AssumptionError
from fartail._common.pointwise import finite_number, positive_number
from fartail._common.value import public
from fartail.mixing._base import Mixing


@public("fartail.mixing")
class Constant(Mixing):
    """`T = value`, which makes the mixture Gaussian. Its `pdf` is inf there and 0 elsewhere.

    Examples
    --------
    >>> ft.mixing.Constant(2.0).log_mgf(3.0)
    6.0
    """

    value: float

    def __init__(self, value: float) -> None:
        self._keep(value=real_number("value", value))
        self._derive(_native=_core.constant_mixing(self.value))

    def _tilted(self, s: float) -> Mixing:
        return self

    def _summed(self, periods: float) -> Mixing:
        return Constant(periods * self.value)

    def _of_log(self, function: str, t: FloatArray) -> FloatArray:
        chances = np.where((t >= self.value) == function.endswith("cdf"), 1.0, 0.0)
        return np.log(chances) if function.startswith("log") else chances

    def _quantiles(self, function: str, p: FloatArray) -> FloatArray:
        return np.full(p.shape, self.value)

    def _log_densities(self, t: FloatArray) -> FloatArray:
        return np.where(t == self.value, np.inf, -np.inf)


class _GigFamily(Mixing):
    """Any law with density proportional to `t**(lam-1) * exp(-(delta**2/t + gamma**2*t)/2)`."""

    _gig: tuple[float, float, float]

    def _set_gig(self, lam: float, delta: float, gamma: float) -> None:
        self._derive(_gig=(lam, delta, gamma), _native=_core.gig_mixing(lam, delta, gamma))

    def _tilted(self, s: float) -> Mixing:
        lam, delta, gamma = self._gig
        gamma = math.sqrt(max(gamma**2 - 2 * s, 0))
        return GIG(lam, delta, gamma) if isinstance(self, GIG) else simplest_gig(lam, delta, gamma)

    def _summed(self, periods: float) -> Mixing:
        lam, delta, gamma = self._gig
        if delta == 0:
            return simplest_gig(periods * lam, delta, gamma)
        if lam == -0.5:
            return simplest_gig(lam, periods * delta, gamma)
        return Summed(self, periods)


def simplest_gig(lam: float, delta: float, gamma: float) -> Mixing:
    """The law by its special name, if it has one."""
    if delta == 0:
        return Gamma(lam, gamma**2 / 2)
    if gamma == 0:
        return InverseGamma(-lam, delta**2 / 2)
    return InverseGaussian(delta / gamma, delta**2) if lam == -0.5 else GIG(lam, delta, gamma)


@public("fartail.mixing")
class Gamma(_GigFamily):
    """Density proportional to `t**(shape-1) * exp(-rate*t)`: the variance gamma clock.

    Examples
    --------
    >>> round(ft.mixing.Gamma(1.0, 2.0).cdf(0.5), 12)
    0.632120558829
    """

    shape: float
    rate: float

    def __init__(self, shape: float, rate: float) -> None:
        self._keep(shape=positive_number("shape", shape), rate=positive_number("rate", rate))
        self._set_gig(self.shape, 0.0, math.sqrt(2 * self.rate))

    def _tilted(self, s: float) -> Mixing:
        return Gamma(self.shape, self.rate - s)

    def _summed(self, periods: float) -> Mixing:
        return Gamma(periods * self.shape, self.rate)


class _CallableFloat(float):
    """A constructor argument that shares its name with a method."""

    def __call__(self) -> float:
        return float(self)

    def __reduce__(self) -> tuple[type, tuple[float]]:
        return float, (float(self),)


@public("fartail.mixing")
class InverseGaussian(_GigFamily):
    """The law with this `mean` and the variance `mean**3 / shape`: the NIG clock.

    `law.mean` is that argument and, as on every law, `law.mean()` is too.

    Examples
    --------
    >>> round(ft.mixing.InverseGaussian(2.0, 4.0).var(), 12)
    2.0
    """

    shape: float

    def __init__(self, mean: float, shape: float) -> None:
        self._keep(mean=positive_number("mean", mean), shape=positive_number("shape", shape))
        self._derive(mean=_CallableFloat(self._arguments["mean"]))
        self._set_gig(-0.5, math.sqrt(self.shape), math.sqrt(self.shape) / self.mean())

    def _summed(self, periods: float) -> Mixing:
        return InverseGaussian(periods * self.mean(), periods**2 * self.shape)


@public("fartail.mixing")
class InverseGamma(_GigFamily):
    """Density proportional to `t**(-shape-1) * exp(-scale/t)`: the Student t clock.

    Examples
    --------
    >>> ft.mixing.InverseGamma(1.0, 1.0).mean()
    inf
    """

    shape: float
    scale: float

    def __init__(self, shape: float, scale: float) -> None:
        self._keep(shape=positive_number("shape", shape), scale=positive_number("scale", scale))
        self._set_gig(-self.shape, math.sqrt(2 * self.scale), 0.0)


@public("fartail.mixing")
class GIG(_GigFamily):
    """Density proportional to `t**(lam-1) * exp(-(delta**2/t + gamma**2*t)/2)`.

    `delta` may be 0 if `lam > 0`, and `gamma` may be 0 if `lam < 0`.

    Examples
    --------
    >>> ft.mixing.GIG(1.0, 2.0, 5.0).tilted(8.0)
    GIG(lam=1.0, delta=2.0, gamma=3.0)
    """

    lam: float
    delta: float
    gamma: float

    def __init__(self, lam: float, delta: float, gamma: float) -> None:
        self._keep(
            lam=real_number("lam", lam),
            delta=real_number("delta", delta),
            gamma=real_number("gamma", gamma),
        )
        self._set_gig(self.lam, self.delta, self.gamma)


@public("fartail.mixing")
class IntegratedCIR(Mixing):
    """The integral of Heston's variance v up to `horizon`.

    `dv = kappa (theta - v) dt + xi sqrt(v) dW`. The Feller condition need not hold.
    Draws involve no time steps.

    Examples
    --------
    >>> round(ft.mixing.IntegratedCIR(0.04, 2.0, 0.04, 0.5, horizon=1.0).mean(), 12)
    0.04
    """

    v0: float
    kappa: float
    theta: float
    xi: float
    horizon: float

    def __init__(self, v0: float, kappa: float, theta: float, xi: float, horizon: float) -> None:
        given = {"v0": v0, "kappa": kappa, "theta": theta, "xi": xi, "horizon": horizon}
        self._keep(**{name: real_number(name, value) for name, value in given.items()})
        self._derive(_native=_core.integrated_cir_mixing(*self._arguments.values()))

    def _tilted(self, s: float) -> Mixing:
        return Tilted(self, s)

    def _summed(self, periods: float) -> Mixing:
        return Summed(self, periods)


@public("fartail.mixing")
class Tilted(Mixing):
    """What `IntegratedCIR.tilted(s)` returns: that law's density times `exp(s t)`, rescaled.

    Examples
    --------
    >>> law = ft.mixing.IntegratedCIR(0.04, 2.0, 0.04, 0.5, 1.0)
    >>> law.tilted(10.0).mean() > law.mean()
    True
    """

    law: Any
    s: float

    def __init__(self, law: IntegratedCIR, s: float) -> None:
        if not isinstance(law, IntegratedCIR):
            raise TypeError(f"law must be an IntegratedCIR; others have law.tilted(s), got {law!r}")
        self._keep(law=law, s=finite_number("s", s))
        self._derive(_native=law._native.tilted(self.s))

    def _tilted(self, s: float) -> Mixing:
        return Tilted(self.law, self.s + s)

    def _summed(self, periods: float) -> Mixing:
        return Summed(self, periods)


@public("fartail.mixing")
class Summed(Mixing):
    """The sum of `periods` independent copies of a clock, by numerical convolution.

    `NormalMixture.over` gives it where the sum has no closed form. Both tails keep their relative
    accuracy, and its first use builds a table.

    Examples
    --------
    >>> round(ft.mixing.Summed(ft.mixing.InverseGamma(2.0, 2.0), 10).sf(100.0), 4)
    0.003
    """

    law: Any
    periods: int

    def __init__(self, law: Mixing, periods: float) -> None:
        if not isinstance(law, Mixing) or isinstance(law, Constant):
            raise TypeError(f"law must be a random clock from fartail.mixing, got {law!r}")
        if not positive_number("periods", periods).is_integer():
            raise AssumptionError(
                f"periods must be whole, as {law!r} is not closed under sums; got {periods}"
            )
        self._keep(law=law, periods=whole_number("periods", float(periods), 1))
        self._derive(_native=law._native.summed(self.periods))

    def _tilted(self, s: float) -> Mixing:
        return Summed(self.law.tilted(s), self.periods)

    def _summed(self, periods: float) -> Mixing:
        return Summed(self.law, periods * self.periods)
