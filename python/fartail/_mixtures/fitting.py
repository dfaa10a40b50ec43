"""Maximum likelihood by EM, accelerated by squared extrapolation (Varadhan and Roland 2008).

The steps are those of McNeil, Frey and Embrechts (2005, section 3.2.4).
"""

import math
from typing import Any, NamedTuple

import numpy as np

from fartail import _core
from fartail._common.arguments import FloatArray
from fartail._common.data_table import DataTable
from fartail._common.errors import warn_inaccurate
from fartail._common.factor_form import FactorForm
from fartail._mixtures.factor_rows import FactorRows
from fartail._mixtures.families import LARGEST_SHAPE, ClockMeans, GigClock
from fartail._mixtures.gaps import Rows
from fartail._mixtures.returns import are_constant, require_full_rank
from fartail._mixtures.screening import (
    screen_outliers,
    screen_repeats,
    stepped_cash,
    without_idle_rows,
)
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
# Within this a row lies on the pole.
_POLE_RADIUS = 100 * _LEAST_RADIUS
# Below this `log(delta * gamma)`, "gh" is all but variance gamma, and may have its pole.
_POLE_LOG_SHAPE = -9
# `E T E 1/T - 1`, below which it is rounding.
_LEAST_DISPERSION = 1e-12
# A drift that some rows hardly see must not be divided by.
_LEAST_SPEED_RATIO = 1e-30
# The median row's `E 1/T` over the mean. Below the first a fit has collapsed, as a t law would with
# under 0.2 degrees of freedom. Below the second it is on its way to overflow.
_COLLAPSED_WEIGHT, _RUNAWAY_WEIGHT = 0.01, 1e-7
# A factor gains without end by fitting one row only if there are about as many columns as rows.
_LEAST_WIDE_SHARE = 0.5
# On factors every family starts with a clock of this shape, which lets the rows' sizes differ.
_FACTOR_START_SHAPE = 2.0


class State(NamedTuple):
    clock: GigClock
    shift: FloatArray
    drift: FloatArray
    root: FloatArray  # the lower Cholesky factor of cov, or its loadings and own deviations

    def vector(self) -> FloatArray:
        return np.concatenate([self.clock[1:], self.shift, self.drift, self.root.ravel()])

    def at(self, vector: FloatArray) -> "State":
        size = len(self.shift)
        shift, drift, root = np.split(vector[2:], [size, 2 * size])
        clock = GigClock(self.clock.family, float(vector[0]), float(vector[1])).tamed()
        return State(clock, shift, drift, root.reshape(self.root.shape))


class Evaluated(NamedTuple):
    """A state after its E step."""

    state: State
    log_likelihood: float  # per row, up to a constant
    weights: FloatArray  # E 1/T, given each row
    times: FloatArray  # E T
    hidden: Any
    means: ClockMeans
    touches_pole: bool
    last_gain: float = 0.0


class Fitter:
    """Fits families to standardised rows, and remembers each fit."""

    def __init__(self, rows: Rows | FactorRows) -> None:
        self.rows, self.size, self._keeps_starts = rows, rows.size, False
        zeros = np.zeros(self.size)
        start = self._expect(State(GigClock("gaussian", 0.0, 0.0), zeros, zeros, rows.first_root()))
        first = self._maximise(start)
        self._fits = {
            "gaussian": self._expect(first) if rows.is_solved_at_once else self._search(first)
        }

    def fit(self, family: str) -> Evaluated:
        """The best of the family's own search and the fits of the families nested in it."""
        if family not in self._fits:
            self._fits[family] = max(
                self._candidates(family), key=_merit if family == "gh" else _height
            )
        return self._fits[family]

    def keep_starts(self) -> None:
        """From now on a search fits the clock and the scale, and keeps the rest of its start."""
        self._keeps_starts, self._fits = True, {"gaussian": self._fits["gaussian"]}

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
        if _fits_rows_exactly(self.rows, found):
            return [found]
        # A nested family is fitted in full only if a short search shows that it may do better.
        rivals = [self._expect(self._start("nig", LARGEST_SHAPE))]
        for family in ("nig", "hyperbolic", "vg", "skew-t"):
            start = found.state._replace(clock=self._start(family).clock)
            if not _is_sound(found) or not _is_hopeless(self._search(start, found), found):
                rivals.append(self.fit(family))
        best = max(rivals, key=_merit)
        if _merit(best) < _merit(found):
            return [found]
        return [best, self._search(self._freed(best.state))]

    def _start(self, family: str, shape: float | None = None) -> State:
        """The sample's own moments, and a shape at which the density has no pole."""
        lam = (self.size + 1) / 2 if family == "hyperbolic" else -0.5
        if shape is None and isinstance(self.rows, FactorRows):
            shift, root = self.rows.clock_start()
            return State(
                GigClock(family, lam, math.log(_FACTOR_START_SHAPE)), shift, 0 * shift, root
            )
        shape = shape or (max(2.0, self.size / 2 + 1) if family == "vg" else 2.0)
        return self._fits["gaussian"].state._replace(clock=GigClock(family, lam, math.log(shape)))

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
            if _has_collapsed(current, _RUNAWAY_WEIGHT) or _fits_rows_exactly(self.rows, current):
                break
            if leader is not None and previous > 0 and _is_hopeless(current, leader):
                break
        return current

    def _try(self, state: State) -> Evaluated | None:
        """One more EM step steadies an extrapolated state, which may be no law at all."""
        if not self.rows.is_root(state.root):
            return None
        try:
            with np.errstate(all="raise", under="ignore"):
                return self._expect(self._maximise(self._expect(state)))
        except (ArithmeticError, ValueError):
            return None

    def _expect(self, state: State) -> Evaluated:
        seen = self.rows.whitened(state.shift, state.drift, state.root)
        if state.clock.family == "gaussian":
            height, ones = (
                -seen.squares.mean() / 2 - seen.mean_log_determinant,
                np.ones(self.rows.count),
            )
            return Evaluated(
                state, float(height), ones, ones, seen.hidden, ClockMeans(1, 1, 0), False
            )
        lam, delta, gamma = state.clock.gig()
        radii = np.sqrt(delta**2 + seen.squares)
        floored, speeds = np.maximum(radii, _LEAST_RADIUS), np.sqrt(gamma**2 + seen.speeds)
        moments, touches_pole = np.empty((self.rows.count, 4)), False
        for entries, rows in self.rows.by_entries:
            order = lam - entries / 2
            moments[rows] = _clock_moments(
                order, floored[rows], speeds[rows] if speeds.ndim else speeds
            )
            touches_pole |= order <= 0 and radii[rows].min() < _POLE_RADIUS
        mean_log_scaled, *means = (np.einsum("ij->j", moments) / len(radii)).tolist()
        log_likelihood = (
            mean_log_scaled
            - np.mean(floored * speeds)
            + seen.mean_product
            - (_core.gig_moments(lam, np.array([delta]), gamma)[0, 0] - delta * gamma)
            - seen.mean_log_determinant
        )
        return Evaluated(
            state,
            float(log_likelihood),
            moments[:, 2],
            moments[:, 1],
            seen.hidden,
            ClockMeans(*means),
            touches_pole,
        )

    def _maximise(self, evaluated: Evaluated) -> State:
        clock, means = evaluated.state.clock, evaluated.means
        # A heavy t law may have an infinite E T, and a sure clock tells no drift.
        skewed = (
            clock.family != "t" and _LEAST_DISPERSION < means.time * means.inverse - 1 < math.inf
        )
        _, shift, drift, root = evaluated.state
        if not self._keeps_starts:
            times = evaluated.times if skewed else None
            shift, drift, root = self.rows.regressed(
                shift, evaluated.weights, times, evaluated.hidden
            )
        clock, scale = (clock, 1.0) if clock.family == "gaussian" else clock.improved(means)
        return State(clock, shift, scale * drift, math.sqrt(scale) * root)


def _clock_moments(order: float, radii: FloatArray, speeds: FloatArray) -> FloatArray:
    """`gig_moments`, where each row may have a speed of its own: that only rescales its clock."""
    if speeds.min() == speeds.max():
        return _core.gig_moments(order, radii, float(speeds.max()))
    ratios = np.maximum(speeds / speeds.max(), _LEAST_SPEED_RATIO)
    moments = _core.gig_moments(order, radii * ratios, float(speeds.max()))
    moments[:, [0, 3]] -= np.outer(2 * np.log(ratios), [order, 1])
    moments[:, 1:3] *= ratios[:, None] ** [-2, 2]
    return moments


def _height(fit: Evaluated) -> float:
    return fit.log_likelihood


def _merit(fit: Evaluated) -> tuple[bool, float]:
    """A pole or a spike on a row buys any likelihood, so any sound fit is better."""
    return _is_sound(fit), fit.log_likelihood


def _is_sound(fit: Evaluated) -> bool:
    """Neither on a pole or a spike, nor still sliding towards one."""
    clock = fit.state.clock
    seeks_pole = (
        clock.family == "gh"
        and fit.last_gain > _UNSETTLED
        and clock.log_shape < _POLE_LOG_SHAPE
        and 0 < clock.lam < len(fit.state.shift) / 2
    )
    return not (fit.touches_pole or seeks_pole or _has_collapsed(fit))


def _has_collapsed(fit: Evaluated, least: float = _COLLAPSED_WEIGHT) -> bool:
    """Whether a few rows carry all the weight. Beside a cusp they do so harmlessly."""
    clock = fit.state.clock
    has_spike = clock.family in ("t", "skew-t", "nig") or (
        clock.family == "gh" and (clock.lam < 0 or fit.last_gain > _UNSETTLED)
    )
    return has_spike and bool(np.median(fit.weights) < least * fit.weights.mean())


def _fits_rows_exactly(rows: Rows | FactorRows, fit: Evaluated) -> bool:
    """Whether a factor has gone to one row, whose clock then shrinks without end."""
    is_wide = isinstance(rows, FactorRows) and rows.size > _LEAST_WIDE_SHARE * rows.count
    return is_wide and bool(np.median(fit.weights) < _COLLAPSED_WEIGHT * fit.weights.mean())


def _is_hopeless(runner: Evaluated, leader: Evaluated) -> bool:
    """Gains so far say nothing near the Gaussian, where they come slowly, or beside a cusp."""
    lam, delta, _ = runner.state.clock.gig()
    clock = leader.state.clock
    is_slow = math.hypot(clock.lam, math.exp(clock.log_shape)) > 15 or leader.last_gain > _SETTLED
    if is_slow or (delta == 0 and lam < (len(runner.state.shift) + 1) / 2):
        return False
    return runner.log_likelihood + 10 * runner.last_gain < leader.log_likelihood


def _best_fit(rows: Rows | FactorRows, family: str) -> Evaluated:
    fitter = Fitter(rows)
    if not _fits_rows_exactly(rows, found := fitter.fit(family)):
        return found
    words = (
        f"with so many columns the likelihood of {family!r} has no maximum, since a spare factor "
        "or the shift fits one row exactly"
    )
    fitter.keep_starts()
    if _fits_rows_exactly(rows, found := fitter.fit(family)):
        raise ValueError(f"{words}. Use fewer factors, or more rows")
    warn_inaccurate(f"{words}. So the factors are principal components, and there is no drift")
    return found


def fit_mixture(
    returns: DataTable, family: str, factors: int | None = None
) -> tuple[Mixing, FloatArray | FactorForm, FloatArray, FloatArray]:
    """The mixing law, cov, drift and shift of greatest likelihood. A constant column is cash."""
    is_risky = ~are_constant(returns)
    if family != "gaussian":
        is_risky[is_risky.copy()] = ~stepped_cash(returns.taken(is_risky))
    risky = returns.taken(is_risky)
    if factors is None:
        require_full_rank(risky)
    elif factors >= is_risky.sum():
        raise ValueError(
            f"factors must be below {is_risky.sum()}, the columns that vary, got {factors}"
        )
    elif family != "gaussian":
        risky = without_idle_rows(risky)
    screen_outliers(risky)
    repeats = screen_repeats(risky, family != "gaussian")
    cause = f"; {repeats.words}" if repeats.rows > 1 else ""
    centre, scale = np.nanmean(returns.values, axis=0), np.nanstd(risky.values, axis=0)
    standardised = (risky.values - centre[is_risky]) / scale
    rows = Rows(standardised) if factors is None else FactorRows(standardised, factors)
    try:
        found = _best_fit(rows, family)
    except np.linalg.LinAlgError as error:
        column = risky.column(error.args[0] if isinstance(error.args[0], int) else 0)
        raise ValueError(
            f"the likelihood of {family!r} has no maximum: the others fit {column} exactly on the "
            f"rows that count, so there are too few of those{cause}"
        ) from None
    clock, shift, drift, root = found.state
    if repeats.rows > 1 and _has_collapsed(found):
        raise ValueError(
            f"the scale of the {family!r} fit has collapsed onto repeats: {repeats.words}"
        )
    if found.touches_pole:
        warn_inaccurate(f"the {family!r} fit has put a pole of its density on a row{cause}")
    elif found.last_gain > _UNSETTLED or _has_collapsed(found, _RUNAWAY_WEIGHT):
        warn_inaccurate(f"the {family!r} fit had not converged when it stopped{cause}")
    elif doubt := rows.doubt(root):
        warn_inaccurate(doubt[0].format(risky.column(doubt[1])))
    # Back in the table's order and units, with cash.
    places, scale = np.flatnonzero(is_risky)[rows.order], scale[rows.order]
    drifts = np.zeros(len(centre))
    drifts[places] = drift * scale
    centre[places] += shift * scale
    mixing = Constant(1.0) if family == "gaussian" else simplest_gig(*clock.gig())
    return mixing, rows.covariance(root * scale[:, None], places, len(centre)), drifts, centre
