"""Rare events in finance: option prices and far-tail probabilities with honest error bars."""

from fartail import _moved as _moved
from fartail import copulas, empirical, gaussian, mixing, plot
from fartail._common.config import __version__, get_cmake_dir, get_include, show_config
from fartail._common.errors import AccuracyWarning, AssumptionError
from fartail._common.factor_covariance import FactorCovariance
from fartail._engine.estimate import Estimate
from fartail._joint.call_value import CallValue
from fartail._joint.joint import Joint
from fartail._joint.option_book import option_book
from fartail._mixtures.hyperbolic import GeneralizedHyperbolic
from fartail._mixtures.sums import Convolution, convolve
from fartail._mixtures.univariate import UnivariateMixture
from fartail._multivariate.normal_mixture import NormalMixture
from fartail._portfolio.portfolio import Portfolio, SaddlePoint
from fartail._pricing.autocall import Autocall
from fartail._pricing.barriers import Barrier, DoubleBarrier
from fartail._pricing.calibration import Calibration, calibrate
from fartail._pricing.exercise import American, Bermudan
from fartail._pricing.greeks import Greeks, greeks
from fartail._pricing.jump_models import CGMY, Kou, Merton
from fartail._pricing.lognormal import black_scholes, implied_vol
from fartail._pricing.market import Curve, Dividends
from fartail._pricing.models import BlackScholes, NormalInverseGaussian, VarianceGamma
from fartail._pricing.options import Asian, Digital, European, Lookback
from fartail._pricing.payoff import Payoff
from fartail._pricing.price import optimal_tilt, price
from fartail._pricing.rainbows import BestOf, WorstOf
from fartail.gaussian._nearest import nearest_correlation

__all__ = [
    "CGMY",
    "AccuracyWarning",
    "American",
    "Asian",
    "AssumptionError",
    "Autocall",
    "Barrier",
    "Bermudan",
    "BestOf",
    "BlackScholes",
    "Calibration",
    "CallValue",
    "Convolution",
    "Curve",
    "Digital",
    "Dividends",
    "DoubleBarrier",
    "Estimate",
    "European",
    "FactorCovariance",
    "GeneralizedHyperbolic",
    "Greeks",
    "Joint",
    "Kou",
    "Lookback",
    "Merton",
    "NormalInverseGaussian",
    "NormalMixture",
    "Payoff",
    "Portfolio",
    "SaddlePoint",
    "UnivariateMixture",
    "VarianceGamma",
    "WorstOf",
    "__version__",
    "black_scholes",
    "calibrate",
    "convolve",
    "copulas",
    "empirical",
    "gaussian",
    "get_cmake_dir",
    "get_include",
    "greeks",
    "implied_vol",
    "mixing",
    "nearest_correlation",
    "optimal_tilt",
    "option_book",
    "plot",
    "price",
    "show_config",
]
