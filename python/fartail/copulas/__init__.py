"""Copula families, with their strong and weak tail functions."""

from fartail.copulas._archimedean import (
    AliMikhailHaq,
    Archimedean,
    Clayton,
    Frank,
    Gumbel,
    Joe,
    Nelsen,
    nelsen,
)
from fartail.copulas._base import Copula, Survival
from fartail.copulas._bounds import Comonotone, Independence
from fartail.copulas._correlated import Gaussian, StudentT
from fartail.copulas._crash import CrashRisk, crash_risk
from fartail.copulas._extreme_value import (
    Archimax,
    ExtremeValue,
    Galambos,
    HuslerReiss,
    MarshallOlkin,
    Tawn,
)
from fartail.copulas._factor import Factor
from fartail.copulas._implied import Implied
from fartail.copulas._prescribed import FromTails, Singular

__all__ = [
    "AliMikhailHaq",
    "Archimax",
    "Archimedean",
    "Clayton",
    "Comonotone",
    "Copula",
    "CrashRisk",
    "ExtremeValue",
    "Factor",
    "Frank",
    "FromTails",
    "Galambos",
    "Gaussian",
    "Gumbel",
    "HuslerReiss",
    "Implied",
    "Independence",
    "Joe",
    "MarshallOlkin",
    "Nelsen",
    "Singular",
    "StudentT",
    "Survival",
    "Tawn",
    "crash_risk",
    "nelsen",
]
