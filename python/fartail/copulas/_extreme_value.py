"""The bivariate extreme-value families, and their Archimax copulas."""

from collections.abc import Callable
from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from fartail._common.arguments import FloatArray
from fartail._common.ranks import Ranks
from fartail._common.value import public
from fartail._numerics.log_prob import LogProb
from fartail.copulas import _leading_parts as parts
from fartail.copulas._archimax import ArchimaxModel, ExtremeValueModel
from fartail.copulas._archimedean import Gumbel, WithGenerator
from fartail.copulas._archimedean_model import ArchimedeanModel
from fartail.copulas._base import Copula, require_copula
from fartail.copulas._bounds import Comonotone, Independence
from fartail.copulas._fitting import (
    best_in_unit_cube,
    best_parameter,
    distance_loss,
    likelihood_loss,
)
from fartail.copulas._generators import named
from fartail.copulas._model import CopulaModel, Minimum, Product
from fartail.copulas._parameters import POSITIVE, Range, checked_parameter
from fartail.copulas._shortcuts import QuickTawn, tawn_log_pdf
from fartail.copulas._user_functions import OnArrays

_UNIT = Range(0, 1)


def _chosen(part: parts.LeadingPart, general: CopulaModel, at_zero: CopulaModel) -> CopulaModel:
    """The two ends of the range of H have formulas of their own."""
    coefficient = part.coefficient()
    is_zero = coefficient == 0 and isinstance(part, parts.Kinked | parts.UserLeadingPart)
    return at_zero if is_zero else Minimum(2) if coefficient == 1 else general


def _logistic(theta: float, a: float, b: float) -> parts.LeadingPart:
    return parts.AsymmetricLogistic(theta, a, b) if theta > 1 and a * b > 0 else parts.Kinked(0, 0)


class _WithPart(Copula):
    _part: parts.LeadingPart

    def _set_part(self, part: parts.LeadingPart) -> None:
        self._derive(_part=part)
        self._set_model(_chosen(part, ExtremeValueModel(part), Product(2)))


def _fit_positive(family: Callable[[float], Copula], data: ArrayLike) -> Any:
    loss = likelihood_loss(Ranks(data, 2))
    return family(best_parameter(lambda it: loss(family(it)), POSITIVE))


@public("fartail.copulas")
class Galambos(_WithPart):
    """The upper tail function is `(x**-theta + y**-theta)**(-1 / theta)`, for `theta > 0`.

    Examples
    --------
    >>> round(ft.copulas.Galambos(1.0).tail_dependence("upper"), 12)
    0.5
    """

    theta: float

    def __init__(self, theta: float) -> None:
        self._keep(theta=checked_parameter("theta", theta, POSITIVE))
        self._set_part(parts.NegativeLogistic(self.theta))

    @classmethod
    def fit(cls, data: ArrayLike) -> Any:
        """The `theta` of greatest likelihood for the ranks of raw data."""
        return _fit_positive(cls, data)


@public("fartail.copulas")
class HuslerReiss(_WithPart):
    """The upper tail coefficient is `2 Phi(-lam)`, for `lam > 0`: small means strong dependence.

    Examples
    --------
    >>> round(ft.copulas.HuslerReiss(1.959964).tail_dependence("upper"), 6)
    0.05
    """

    lam: float

    def __init__(self, lam: float) -> None:
        self._keep(lam=checked_parameter("lam", lam, POSITIVE))
        self._set_part(parts.Lognormal(self.lam))

    @classmethod
    def fit(cls, data: ArrayLike) -> Any:
        """The `lam` of greatest likelihood for the ranks of raw data."""
        return _fit_positive(cls, data)


@public("fartail.copulas")
class Tawn(_WithPart):
    """The upper tail function is `a + b - (a**theta + b**theta)**(1 / theta)`.

    Here `a = psi1 x` and `b = psi2 y`, with `theta >= 1` and both psi in [0, 1].

    Examples
    --------
    >>> round(ft.copulas.Tawn(2.0, 0.3, 0.4).tail_dependence("upper"), 12)
    0.2
    """

    theta: float
    psi1: float
    psi2: float

    def __init__(self, theta: float, psi1: float, psi2: float) -> None:
        self._keep(
            theta=checked_parameter("theta", theta, Range(1)),
            psi1=checked_parameter("psi1", psi1, _UNIT),
            psi2=checked_parameter("psi2", psi2, _UNIT),
        )
        part = _logistic(self.theta, self.psi1, self.psi2)
        if isinstance(part, parts.AsymmetricLogistic):
            self._derive(_part=part)
            self._set_model(QuickTawn(self.theta, self.psi1, self.psi2))
        else:
            self._set_part(part)

    @classmethod
    def fit(cls, data: ArrayLike) -> Any:
        """The likeliest parameters for the ranks of raw data, with theta up to 1000."""
        ranks = Ranks(data, 2)
        loglog, general = LogProb(value=ranks.levels).loglog, likelihood_loss(ranks)
        is_tied = ranks.tied_column is not None

        def theta(x: FloatArray) -> float:
            return float(1 / (1 - 0.999 * x[0]))

        def loss(x: FloatArray) -> float:
            found = None if is_tied else tawn_log_pdf(theta(x), x[1:, None], loglog)
            return general(cls(theta(x), *x[1:])) if found is None else -float(found.mean())

        best = best_in_unit_cube(loss, 3, is_smooth=not is_tied)
        return cls(theta(best), *best[1:])


@public("fartail.copulas")
class MarshallOlkin(_WithPart):
    """`min(u**(1 - alpha1) v, u v**(1 - alpha2))`, with both alpha in [0, 1].

    Examples
    --------
    >>> round(ft.copulas.MarshallOlkin(0.3, 0.8).tail_dependence("upper"), 12)
    0.3
    """

    alpha1: float
    alpha2: float

    def __init__(self, alpha1: float, alpha2: float) -> None:
        self._keep(
            alpha1=checked_parameter("alpha1", alpha1, _UNIT),
            alpha2=checked_parameter("alpha2", alpha2, _UNIT),
        )
        self._set_part(parts.Kinked(self.alpha1, self.alpha2))

    @classmethod
    def fit(cls, data: ArrayLike) -> Any:
        """The parameters whose cdf is nearest to the empirical copula of raw data."""
        loss = distance_loss(Ranks(data, 2))
        return cls(*best_in_unit_cube(lambda x: loss(cls(*x)), 2))


@public("fartail.copulas")
class ExtremeValue(_WithPart):
    """`exp(-(x + y) pickands(y / (x + y)))`, with `x = -log(u)` and `y = -log(v)`.

    `pickands` is convex and lies between `max(t, 1 - t)` and 1. It is differentiated numerically.

    Examples
    --------
    >>> round(ft.copulas.ExtremeValue(lambda t: 1 - t * (1 - t)).tail_dependence("upper"), 12)
    0.5
    """

    pickands: Any

    def __init__(self, pickands: Callable[[Any], Any]) -> None:
        self._keep(pickands=pickands)
        function = partial(_from_pickands, OnArrays("pickands", pickands))
        # 1 - A keeps half its digits as far as this log ratio.
        self._set_part(parts.UserLeadingPart("pickands", function, extent=18.0))


def _from_pickands(pickands: OnArrays, x: FloatArray, y: FloatArray) -> FloatArray:
    return (x + y) * (1 - pickands(y / (x + y)))


@public("fartail.copulas")
class Archimax(Copula):
    """Jaworski's quasi-Archimedean copula `psi(x + y - H(x, y))` at `x = phi(u)`, `y = phi(v)`.

    phi is the generator of `archimedean`, and H the upper tail function of `extreme_value`.

    Examples
    --------
    >>> both = ft.copulas.Archimax(ft.copulas.Clayton(1.0), ft.copulas.Galambos(1.0))
    >>> round(both.tail_dependence("lower"), 6), round(both.tail_dependence("upper"), 6)
    (0.666667, 0.5)
    """

    archimedean: Copula
    extreme_value: Copula

    def __init__(self, archimedean: Copula, extreme_value: Copula) -> None:
        self._keep(archimedean=archimedean, extreme_value=extreme_value)
        for name, copula in self._arguments.items():
            if require_copula(name, copula).dim != 2:
                raise ValueError(f"{name} must have dim 2, got {copula!r}")
        if not isinstance(archimedean, WithGenerator | Independence):
            raise TypeError(f"archimedean must be an Archimedean copula, got {archimedean!r}")
        generator = getattr(archimedean, "_generator", named.Gumbel(1.0))
        part = _part_of(extreme_value)
        self._set_model(_chosen(part, ArchimaxModel(generator, part), ArchimedeanModel(generator)))


def _part_of(copula: Copula) -> parts.LeadingPart:
    if isinstance(copula, _WithPart):
        return copula._part
    if isinstance(copula, Gumbel):
        return _logistic(copula.theta, 1, 1)
    if isinstance(copula, Independence | Comonotone):
        return parts.Kinked(*[float(isinstance(copula, Comonotone))] * 2)
    raise TypeError(f"extreme_value must be an extreme-value copula, got {copula!r}")
