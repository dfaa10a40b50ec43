"""The Archimedean families."""

from collections.abc import Callable
from typing import Any, ClassVar

from numpy.typing import ArrayLike

from fartail._common.arguments import whole_number
from fartail._common.ranks import Ranks
from fartail._common.value import public
from fartail.copulas._archimedean_model import ArchimedeanModel
from fartail.copulas._base import Copula, dimension
from fartail.copulas._fitting import (
    FEW_ROWS,
    best_parameter,
    distance_loss,
    mean_rank_loss,
    rough_tau,
)
from fartail.copulas._generators.base import Generator
from fartail.copulas._generators.nelsen import FAMILIES
from fartail.copulas._generators.user import UserGenerator
from fartail.copulas._model import Product
from fartail.copulas._parameters import Range, checked_parameter
from fartail.copulas._shortcuts import quickest
from fartail.copulas._ties import pair_likelihoods
from fartail.copulas._user_archimedean import MOST_DIMENSIONS, UserArchimedeanModel

_INDEPENDENT = {3: 0.0, 4: 1.0, 6: 1.0, 7: 1.0, 13: 1.0, 17: -1.0}
# Roughly the theta with a given Kendall's tau, in the families whose likelihood has one peak.
_STARTS: dict[int, Callable[[float], float]] = {
    1: lambda tau: max(2 * tau / (1 - tau), -0.04),  # further down, a point may have no density
    4: lambda tau: 1 / (1 - tau),
    5: lambda tau: tau * (9 - 5 * abs(tau)) / (1 - abs(tau)),
    6: lambda tau: (1 + 0.8 * tau) / (1 - tau),
}


class WithGenerator(Copula):
    _generator: Generator


class OneParameter(WithGenerator):
    """A family of Nelsen's table."""

    number: ClassVar[int]
    theta: float
    _is_named: ClassVar[bool] = True

    def __init__(self, theta: float, dim: int = 2) -> None:
        dim = dimension(dim)
        self._keep(theta=self._checked(theta, dim), dim=dim)
        self._build(dim)

    @classmethod
    def _allowed(cls, dim: int) -> Range:
        allowed = FAMILIES[cls.number].allowed
        return Range(max(allowed.low, 0), allowed.high, allowed.without) if dim > 2 else allowed

    @classmethod
    def _checked(cls, theta: float, dim: int) -> float:
        return checked_parameter("theta", theta, cls._allowed(dim), " for dim > 2" * (dim > 2))

    def _build(self, dim: int) -> None:
        self._derive(_generator=FAMILIES[self.number](self.theta))
        if _INDEPENDENT.get(self.number) == self.theta:
            self._set_model(Product(dim))
        else:
            self._set_model(
                quickest(self.number, self.theta, dim) or ArchimedeanModel(self._generator, dim)
            )

    @classmethod
    def fit(cls, data: ArrayLike) -> Any:
        """The `theta` that best fits the ranks of raw data; see `Copula.fit`."""
        if not hasattr(cls, "number"):
            raise TypeError("fit needs one family: call it on nelsen(number, theta)")
        ranks = Ranks(data, None if cls._is_named else 2)
        allowed, is_tied = cls._allowed(ranks.dim), ranks.tied_column is not None
        pairs = {} if FAMILIES[cls.number].is_singular else pair_likelihoods(ranks)
        loss = (distance_loss if FAMILIES[cls.number].is_singular else mean_rank_loss)(ranks)

        def member(theta: float, dim: int = ranks.dim) -> Copula:
            return cls(theta, dim) if cls._is_named else Nelsen(cls.number, theta)

        def at(theta: float) -> float:
            if not pairs:
                return loss(member(theta))
            margin = member(theta, 2)
            return sum(it.loss(margin) for it in pairs.values()) / len(pairs)

        has_start = cls.number in _STARTS and ranks.count >= FEW_ROWS and not is_tied
        start = _STARTS[cls.number](rough_tau(ranks.levels)) if has_start else None
        return member(best_parameter(at, allowed, start))


@public("fartail.copulas")
class Clayton(OneParameter):
    """The generator `(t**-theta - 1) / theta`, for `theta >= -1` but not 0; positive if `dim > 2`.

    Examples
    --------
    >>> round(ft.copulas.Clayton(1.0).tail_dependence(), 12)
    0.5
    """

    number = 1


@public("fartail.copulas")
class AliMikhailHaq(OneParameter):
    """The generator `log((1 - theta (1 - t)) / t)`, for theta in [-1, 1); from 0 if `dim > 2`.

    Examples
    --------
    >>> round(ft.copulas.AliMikhailHaq(-1.0).cdf([0.5, 0.5]), 12)
    0.2
    """

    number = 3


@public("fartail.copulas")
class Gumbel(OneParameter):
    """The generator `(-log(t))**theta`, for `theta >= 1`.

    Examples
    --------
    >>> ft.copulas.Gumbel(2.0, dim=5).kendall_tau()
    0.5
    """

    number = 4


@public("fartail.copulas")
class Frank(OneParameter):
    """The generator `-log(expm1(-theta t) / expm1(-theta))`; theta is positive if `dim > 2`.

    Examples
    --------
    >>> round(ft.copulas.Frank(-900.0).logcdf([0.4, 0.4001]), 6)
    -186.712395
    """

    number = 5


@public("fartail.copulas")
class Joe(OneParameter):
    """The generator `-log(1 - (1 - t)**theta)`, for `theta >= 1`.

    Examples
    --------
    >>> round(ft.copulas.Joe(2.0).tail_dependence("upper"), 6)
    0.585786
    """

    number = 6


@public("fartail.copulas")
class Nelsen(OneParameter):
    """A bivariate family of Nelsen's table, as `nelsen` returns it for those without a name.

    Examples
    --------
    >>> ft.copulas.nelsen(12, 1.5)
    Nelsen(number=12, theta=1.5)
    """

    _is_named = False

    def __new__(cls, number: int, theta: float) -> "Nelsen":
        return object.__new__(_NUMBERED[whole_number("number", number, 1, len(FAMILIES))])

    def __init__(self, number: int, theta: float) -> None:
        self._keep(number=type(self).number, theta=self._checked(theta, 2))
        self._build(2)

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return Nelsen, (self.number, self.theta)


# Each family has a class of its own, so that type(copula).fit knows which one is meant.
_NUMBERED: dict[int, type[Nelsen]] = {
    number: type("Nelsen", (Nelsen,), {"number": number, "__module__": Nelsen.__module__})
    for number in FAMILIES
}
_NAMED = {it.number: it for it in (Clayton, AliMikhailHaq, Gumbel, Frank, Joe)}


def nelsen(number: int, theta: float) -> Any:
    """Family 1 to 22 of Table 4.1 in Nelsen (2006), An Introduction to Copulas.

    Examples
    --------
    >>> ft.copulas.nelsen(1, 2.0)
    Clayton(theta=2.0, dim=2)
    """
    number = whole_number("number", number, 1, len(FAMILIES))
    return _NAMED[number](theta) if number in _NAMED else Nelsen(number, theta)


@public("fartail.copulas")
class Archimedean(WithGenerator):
    """`inverse(sum(generator(u)))` for your own convex generator, in up to 8 dimensions.

    Derivatives and tails are found numerically, to about six digits inside the cube and four in its
    corners. An AccuracyWarning says when they do not settle.

    Examples
    --------
    >>> own = ft.copulas.Archimedean(lambda t: 1 / t - 1, lambda s: 1 / (1 + s))
    >>> round(own.tail_dependence(), 6), round(own.kendall_tau(), 6)
    (0.5, 0.333333)
    """

    generator: Any
    inverse: Any

    def __init__(
        self, generator: Callable[[Any], Any], inverse: Callable[[Any], Any], dim: int = 2
    ) -> None:
        dim = whole_number("dim", dim, 2, MOST_DIMENSIONS)
        self._keep(generator=generator, inverse=inverse, dim=dim)
        own = UserGenerator(generator, inverse)
        self._derive(_generator=own)
        self._set_model(ArchimedeanModel(own) if dim == 2 else UserArchimedeanModel(own, dim))
