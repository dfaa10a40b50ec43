"""Pictures, on matplotlib. Each function takes `ax`, or makes one, and returns the Axes."""

from fartail.plot._contributions import contributions
from fartail.plot._data import copula, hill
from fartail.plot._estimators import convergence, tilt
from fartail.plot._quantiles import qq
from fartail.plot._tails import stress, tail

__all__ = ["contributions", "convergence", "copula", "hill", "qq", "stress", "tail", "tilt"]
