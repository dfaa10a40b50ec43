"""Laws of the random clock T in a normal mixture."""

from fartail.mixing._laws import (
    GIG,
    Constant,
    Gamma,
    IntegratedCIR,
    InverseGamma,
    InverseGaussian,
    Summed,
    Tilted,
)

__all__ = [
    "GIG",
    "Constant",
    "Gamma",
    "IntegratedCIR",
    "InverseGamma",
    "InverseGaussian",
    "Summed",
    "Tilted",
]
