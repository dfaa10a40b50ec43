"""Maximum likelihood by EM, accelerated by squared extrapolation (Varadhan and Roland 2008).

The steps are those of McNeil, Frey and Embrechts (2005, section 3.2.4).
"""

import math
from typing import NamedTuple

import numpy as np

from fartail import _core
from fartail._common.arguments import FloatArray
from fartail._common.data_table import DataTable
from fartail._common.errors import warn_inaccurate
from fartail._mixtures.families import LARGEST_SHAPE, ClockMeans, GigClock
from fartail.mixing import Constant
from fartail.mixing._base import Mixing
from fartail.mixing._laws import simplest_gig

FAMILIES = ("gaussian", "vg", "nig", "hyperbolic", "gh", "t", "skew-t")

# In the gain of the log-likelihood per row and cycle: where to stop, and what is worth a warning.
_SETTLED = 1e-9
_UNSETTLED = 1e-6
_MOST_CYCLES = 200
# A row this near the centre, in deviations, counts as this far: the density may have a pole there.
_LEAST_RADIUS = 1e-7


class State(NamedTuple):
    clock: GigClock
    shift: FloatArray
    drift: FloatArray
    root: FloatArray  # the lower Cholesky factor of cov

    def vector(self) -> FloatArray:
        return np.concatenate([self.clock[1:], self.shift, self.drift, self.root.ravel()])

    def at(self, vector: FloatArray) -> "State":
        size = len(self.shift)
        shift, drift, root = np.split(vector[2:], [size, 2 * size])
        clock = GigClock(self.clock.family, float(vector[0]), float(vector[1])).tamed()
        return State(clock, shift, drift, root.reshape(size, size))


class Evaluated(NamedTuple):
    """A state after its E step."""

    state: State
    log_likelihood: float  # per row, up to a constant
    weights: FloatArray  # E 1/T, given each row
    means: ClockMeans
    touches_pole: bool
    last_gain: float = 0.0


class Fitter:
    """Fits families to standardised rows, and remembers each fit."""

    def __init__(self, rows: FloatArray) -> None:
        self.rows = rows
        self.size = rows.shape[1]
        self.root = _cholesky(rows.T @ rows / len(rows))
        self._fits: dict[str, Evaluated] = {}

    def fit(self, family: str) -> Evaluated:
        """The best of the family's own search and the fits of the families nested in it."""
        if family not in self._fits:
            self._fits[family] = max(self._candidates(family), key=lambda it: it.log_likelihood)
        return self._fits[family]

    def _candidates(self, family: str) -> list[Evaluated]:
        if family == "gh":
            return self._general_candidates()
        if family == "skew-t":
            symmetric = self.fit("t")
            clock = symmetric.state.clock._replace(
                family=family, log_shape=min(symmetric.state.clock.log_shape, 4.0)
            )
            return [symmetric, self._search(symmetric.state._replace(clock=clock))]
        return [self._search(self._start(family)), self._expect(self._start(family, LARGEST_SHAPE))]

    def _general_candidates(self) -> list[Evaluated]:
        found = self._search(self._start("gh"))
        # A nested family is fitted in full only if a short search shows that it may do better.
        rivals = [self._expect(self._start("nig", LARGEST_SHAPE))]
        for family in ("nig", "hyperbolic", "vg", "skew-t"):
            start = found.state._replace(clock=self._start(family).clock)
            if not _is_hopeless(self._search(start, found), found):
                rivals.append(self.fit(family))
        best = max(rivals, key=lambda it: it.log_likelihood)
        if best.log_likelihood < found.log_likelihood:
            return [found]
        return [best, self._search(self._freed(best.state))]

    def _start(self, family: str, shape: float | None = None) -> State:
        """The sample's own moments, and a shape at which the density has no pole."""
        lam = (self.size + 1) / 2 if family == "hyperbolic" else -0.5
        shape = shape or (max(2.0, self.size / 2 + 1) if family == "vg" else 2.0)
        zeros = np.zeros(self.size)
        return State(GigClock(family, lam, math.log(shape)), zeros, zeros, self.root)

    def _freed(self, state: State) -> State:
        """A start for "gh" near a nested family's fit."""
        lam, delta, gamma = state.clock.gig()
        return state._replace(clock=GigClock("gh", lam, math.log(delta * gamma or 0.3)))

    def _search(self, start: State, leader: Evaluated | None = None) -> Evaluated:
        """Climbs until the likelihood settles, or has no hope of passing the leader's."""
        current, longest, gain = self._expect(start), 4.0, 0.0
        for _ in range(_MOST_CYCLES):
            first = self._expect(self._maximise(current))
            second = self._maximise(first)
            origin = current.state.vector()
            move = first.state.vector() - origin
            bend = second.vector() - origin - 2 * move
            length = min(max(math.sqrt((move @ move) / (bend @ bend + 1e-300)), 1.0), longest)
            leap = self._try(current.state.at(origin + 2 * length * move + length**2 * bend))
            if leap is not None and leap.log_likelihood >= first.log_likelihood:
                longest *= 4 if length == longest else 1
            else:
                leap, longest = self._expect(second), max(longest / 4, 4.0)
            gain, previous = leap.log_likelihood - current.log_likelihood, gain
            current = (leap if gain > 0 else current)._replace(last_gain=max(gain, 0.0))
            if not gain > 0 or max(gain, previous) < _SETTLED:
                break
            if leader is not None and previous > 0 and _is_hopeless(current, leader):
                break
        return current

    def _try(self, state: State) -> Evaluated | None:
        """One more EM step steadies an extrapolated state, which may be no law at all."""
        if np.any(np.diag(state.root) <= 0):
            return None
        try:
            with np.errstate(all="raise", under="ignore"):
                return self._expect(self._maximise(self._expect(state)))
        except (ArithmeticError, ValueError):
            return None

    def _expect(self, state: State) -> Evaluated:
        lam, delta, gamma = state.clock.gig()
        whitener = np.linalg.inv(state.root)
        points, drift = (self.rows - state.shift) @ whitener.T, whitener @ state.drift
        squares = np.einsum("ij,ij->i", points, points)
        radii = np.sqrt(delta**2 + squares)
        speed = math.sqrt(gamma**2 + drift @ drift)
        order = lam - self.size / 2
        floored = np.maximum(radii, _LEAST_RADIUS)
        moments = _core.gig_moments(order, floored, speed)
        mean_log_scaled, *means = (np.einsum("ij->j", moments) / len(radii)).tolist()
        # The rows have mean 0, so the mean of the points is that of the shift.
        log_likelihood = (
            mean_log_scaled
            - floored.mean() * speed
            - whitener @ state.shift @ drift
            - (_core.gig_moments(lam, np.array([delta]), gamma)[0, 0] - delta * gamma)
            - np.log(np.diag(state.root)).sum()
        )
        return Evaluated(
            state,
            float(log_likelihood),
            moments[:, 2],
            ClockMeans(*means),
            order <= 0 and radii.min() < 100 * _LEAST_RADIUS,
        )

    def _maximise(self, evaluated: Evaluated) -> State:
        clock, weights = evaluated.state.clock, evaluated.weights
        means = evaluated.means
        weighted = weights @ self.rows / len(weights)
        # The rows have mean 0. A t law of few degrees of freedom may have an infinite E T.
        skewed = clock.family != "t" and math.isfinite(means.time)
        drift = -weighted / max(means.inverse * means.time - 1, 1e-12) if skewed else 0 * weighted
        shift = (weighted - drift) / means.inverse
        centred = self.rows - shift
        cov = (centred.T * weights) @ centred / len(weights)
        if skewed:
            cov -= means.time * np.outer(drift, drift)
        clock, scale = clock.improved(means)
        return State(clock, shift, scale * drift, _cholesky(scale * cov))


def _is_hopeless(runner: Evaluated, leader: Evaluated) -> bool:
    """Gains so far say nothing near the Gaussian, where they come slowly, or beside a cusp."""
    lam, delta, _ = runner.state.clock.gig()
    clock = leader.state.clock
    is_slow = math.hypot(clock.lam, math.exp(clock.log_shape)) > 15 or leader.last_gain > _SETTLED
    if is_slow or (delta == 0 and lam < (len(runner.state.shift) + 1) / 2):
        return False
    return runner.log_likelihood + 10 * runner.last_gain < leader.log_likelihood


def fit_mixture(
    returns: DataTable, family: str
) -> tuple[Mixing, FloatArray, FloatArray, FloatArray]:
    """The mixing law, cov, drift and shift of greatest likelihood."""
    centre, scale = returns.values.mean(axis=0), returns.values.std(axis=0)
    fitter = Fitter((returns.values - centre) / scale)
    if family == "gaussian":
        return Constant(1.0), _covariance(fitter.root, scale), np.zeros_like(centre), centre
    commonest = returns.commonest_values()
    worst = max(range(len(commonest)), key=lambda index: commonest[index][0])
    share, value = commonest[worst]
    repeats = f"{returns.column(worst)} is exactly {value:g} in {share:.0%} of the rows"
    if share > 0.5:
        raise ValueError(
            f"{repeats}, so the likelihood has no maximum; drop it, or use longer periods"
        )
    try:
        found = fitter.fit(family)
    except np.linalg.LinAlgError:
        raise ValueError(
            f"the likelihood of {family!r} has no maximum: there are too few rows, or {repeats}"
        ) from None
    cause = f"; {repeats}" if share * len(returns.values) > 1.5 else ""
    if found.touches_pole:
        warn_inaccurate(f"the {family!r} fit has put a pole of its density on a row{cause}")
    elif found.last_gain > _UNSETTLED:
        warn_inaccurate(f"the {family!r} fit had not converged when it stopped{cause}")
    clock, shift, drift, root = found.state
    return (
        simplest_gig(*clock.gig()),
        _covariance(root, scale),
        drift * scale,
        centre + shift * scale,
    )


def _covariance(root: FloatArray, scale: FloatArray) -> FloatArray:
    scaled = root * scale[:, None]
    return scaled @ scaled.T


def _cholesky(cov: FloatArray) -> FloatArray:
    return np.asarray(np.linalg.cholesky(cov), dtype=float)
