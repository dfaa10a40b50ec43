"""What a family of generators supplies."""

import abc
from typing import ClassVar, NamedTuple

from fartail._common.arguments import FloatArray
from fartail._numerics.log_prob import LogProb
from fartail._numerics.logs import log
from fartail.copulas._generators.frailties import Frailty
from fartail.copulas._parameters import Range


class TailIndices(NamedTuple):
    """How a generator behaves at both ends. The defaults are those of independence."""

    #: The elasticities at 0 and 1, of which a positive and one above 1 give tail dependence.
    at_zero: float = 0.0
    at_one: float = 1.0
    #: The lower weak tail function is `max(l) / norm(l, weak_power)`; 0 makes it vanish.
    weak_power: float = 1.0
    #: The density at (1, 1) falls like this power of the distance; inf if there is none.
    corner_order: float = 0.0


class Generator(abc.ABC):
    """A convex function phi that falls to 0 at t = 1."""

    #: Whether the copula has mass on a curve, so that no likelihood describes it.
    is_singular: ClassVar[bool] = False
    #: That of integrals over its derivatives: a tenth of the default accuracy of a cdf.
    tolerance: ClassVar[float] = 1e-11

    @abc.abstractmethod
    def log_phi(self, t: LogProb) -> FloatArray: ...

    @abc.abstractmethod
    def log_rate(self, t: LogProb) -> FloatArray:
        """`log(-phi' / phi)`."""

    @abc.abstractmethod
    def log_curvature(self, t: LogProb) -> FloatArray:
        """`log(-phi'' / phi')`."""

    @abc.abstractmethod
    def inverse(self, log_s: FloatArray) -> LogProb:
        """The t at which phi is s; 0 past phi(0)."""

    @abc.abstractmethod
    def tails(self) -> TailIndices: ...

    def log_slope(self, t: LogProb) -> FloatArray:
        """`log(-phi')`."""
        return self.log_rate(t) + self.log_phi(t)

    def frailty(self) -> Frailty | None:
        """The law whose Laplace transform is the inverse, if one is known."""
        return None

    def tau(self) -> float | None:
        """Kendall's tau, where a formula is better than the integral."""
        return None


class Family(Generator):
    """A generator with one parameter, called h in formulas. It gives log_slope or log_rate."""

    allowed: ClassVar[Range]

    def __init__(self, theta: float) -> None:
        self.h = theta
        self.log_h = float(log(abs(theta)))
        #: log(h - 1) or log(1 - h).
        self.log_gap = float(log(abs(theta - 1)))

    def log_rate(self, t: LogProb) -> FloatArray:
        return self.log_slope(t) - self.log_phi(t)

    def tails(self) -> TailIndices:
        return TailIndices()
