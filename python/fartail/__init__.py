"""Rare events in finance: option prices and far-tail probabilities with honest error bars."""

from fartail import gaussian
from fartail._config import __version__, show_config
from fartail._errors import AccuracyWarning, AssumptionError
from fartail._estimate import Estimate
from fartail._pricing.models import BlackScholes, NormalInverseGaussian, VarianceGamma
from fartail._pricing.options import Asian, European
from fartail._pricing.price import optimal_tilt, price

__all__ = [
    "AccuracyWarning",
    "Asian",
    "AssumptionError",
    "BlackScholes",
    "Estimate",
    "European",
    "NormalInverseGaussian",
    "VarianceGamma",
    "__version__",
    "gaussian",
    "optimal_tilt",
    "price",
    "show_config",
]
