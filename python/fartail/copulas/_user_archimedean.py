"""The copula of a user's generator in three dimensions or more, where no frailty is known."""

import math

import numpy as np
from numpy.polynomial import chebyshev

from fartail._common.arguments import FloatArray
from fartail._common.errors import warn_inaccurate
from fartail._core import Stream
from fartail._numerics.log_prob import LogProb
from fartail._numerics.logs import exp, log, log_sum, quietly
from fartail._numerics.quadrature import Rows
from fartail.copulas._archimedean_model import ArchimedeanModel
from fartail.copulas._generators.user import UserGenerator
from fartail.copulas._model import log_exponentials

MOST_DIMENSIONS = 8
# Derivatives of psi, up to the eighth, are those of a polynomial through these nodes.
_NODES = -np.cos(np.linspace(0, np.pi, 19))
_BASIS = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1))


class UserArchimedeanModel(ArchimedeanModel):
    def __init__(self, generator: UserGenerator, dim: int) -> None:
        super().__init__(generator, dim)
        self.has_density, self.accuracy = False, 1e-4  # its density is too noisy to weigh by
        self._own = generator
        # The radial part of McNeil and Nešlehová (2009) has this survival function.
        with quietly():
            low, high = max(generator.extent[0], -25), min(generator.extent[1], 15)
            log_s = generator.log_phi(LogProb.from_log_odds(np.linspace(high, low, 6000)))
            terms = [self._scaled_derivative(k, log_s)[0] / math.factorial(k) for k in range(dim)]
            self._radii, self._beyond = log_s, sum(terms) * generator.inverse(log_s).value
        if not np.all(self._beyond <= np.minimum.accumulate(self._beyond) + 1e-4):
            raise ValueError(f"inverse must be {dim}-monotone to give a copula of dim {dim}")
        self._beyond = np.minimum.accumulate(self._beyond)

    def _marginal(self, indices: Rows) -> ArchimedeanModel:
        model_type = ArchimedeanModel if len(indices) == 2 else UserArchimedeanModel
        return model_type(self._own, len(indices))

    def _scaled_derivative(self, order: int, log_s: FloatArray) -> tuple[FloatArray, FloatArray]:
        """`(-s)**order psi^(order)(s) / psi(s)` from a polynomial through psi, and its rounding."""
        level = self.generator.inverse(log_s)
        width = np.minimum(0.4, 2 * exp(level.log + self.generator.log_rate(level)))
        near = self.generator.inverse(log_s[:, None] + log(1 + width[:, None] * _NODES))
        weights = chebyshev.chebval(0.0, chebyshev.chebder(_BASIS, order))
        found = np.where(level.log > -np.inf, exp(near.log - level.log[:, None]) @ weights, 0)
        return found / (-width) ** order, 1e-15 * np.abs(weights).sum() / width**order

    def log_pdf(self, u: LogProb) -> FloatArray:
        log_s = log_sum(self.generator.log_phi(u))
        found, rounding = self._scaled_derivative(self.dim, log_s)
        if np.any((found != 0) & (rounding > 1e-3 * found)):
            warn_inaccurate("the density is doubtful: inverse is too flat there to differentiate")
        front = self.generator.inverse(log_s).log - self.dim * log_s
        return np.asarray(front + log(np.abs(found)) + self.generator.log_slope(u).sum(axis=0))

    def draw(self, stream: Stream, n: int) -> FloatArray:
        log_radii = np.interp(-stream.uniforms(n), -self._beyond, self._radii)
        shares = log_exponentials(stream, self.dim * n).reshape(self.dim, n)
        return self.generator.inverse(log_radii + shares - log_sum(shares)).value

    def _without_cancellation(self, a: LogProb, log_p: FloatArray) -> FloatArray:
        found = self._by_inclusion_exclusion(a.flipped(), log_p)
        if np.any(found < np.minimum(a.log.max(axis=0), 0) - 12):
            warn_inaccurate("the survival copula of this generator has lost digits to cancellation")
        return found
