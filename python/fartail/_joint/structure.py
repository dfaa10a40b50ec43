"""The independent blocks of a correlation matrix, and the sectors and factors within them."""

from typing import NamedTuple

import numpy as np

from fartail._common.arguments import FloatArray
from fartail._numerics.quadrature import Rows

# Correlations that a factor explains to within this are explained to rounding.
_ROUNDING = 1e-13
# With less variance of its own, a coordinate makes the integrand too steep for an even grid.
_LEAST_OWN = 2e-3
# Sectors end where the correlations that link the names fall by this factor. All are raised by the
# second number first, so that noise around 0 shows no such fall.
_LEAST_FALL, _NOISE = 1.25, 0.05
# Sectors of unlike strengths make falls too, so this many are tried.
_MOST_FALLS = 3
# What sectors and a market leave unexplained may take this share of the own variances.
_MOST_LEFT_OVER = 0.3
# Further sectors must cut the squared residuals to this share, which those found in noise do not.
_LEAST_GAIN = 0.7
# The fit converges linearly, and is rounding after some tens of rounds if the model holds.
_MOST_ROUNDS = 300
# Several factors may leave this much unexplained, which moves no chance by a millionth. The fit
# would take seconds on a larger block than this.
_FACTORED, _MOST_FACTORED = 1e-11, 100
# Rounds that bring their fit near enough for Newton's method.
_AXIS_ROUNDS = 30


class Sectors(NamedTuple):
    """`corr` is the sectors' factors, plus the common ones, plus the own variances."""

    labels: list[int]
    loadings: FloatArray
    #: One factor a row, the largest first.
    common: FloatArray
    own: FloatArray


class _Fit(NamedTuple):
    sectors: Sectors
    #: What the market and the sectors leave of `corr`, and the share of the own variances it takes.
    residuals: FloatArray
    left_over: float


def blocks_of(corr: FloatArray, threshold: float = 0.0) -> list[Rows]:
    """The groups of coordinates that are linked by correlations above `threshold` in size."""
    linked, pending, blocks = np.abs(corr) > threshold, np.ones(len(corr), dtype=bool), []
    while pending.any():
        before, reached = pending.copy(), np.array([pending.argmax()])
        while len(reached):
            pending[reached] = False
            reached = np.flatnonzero(linked[reached].any(axis=0) & pending)
        blocks.append(np.flatnonzero(before & ~pending))
    return blocks


def one_factor(corr: FloatArray) -> FloatArray | None:
    """The loadings, if one factor explains every correlation of a block."""
    links = corr - np.eye(len(corr))
    i, j = np.unravel_index(np.abs(links).argmax(), links.shape)
    third = np.abs(links[i] * links[j]).argmax()
    if len(corr) == 1:
        return np.zeros(1)
    # Spearman's (1904) triad. A pair may share its correlation in any way.
    squared = links[i, j] * links[i, third] / links[j, third] if len(corr) > 2 else abs(links[i, j])
    if not 0 < squared < 1:
        return None
    loadings = np.asarray(links[i] / np.sqrt(squared))
    loadings[i] = np.sqrt(squared)
    left = links - np.outer(loadings, loadings) + np.diag(loadings**2)
    return loadings if np.abs(left).max() < _ROUNDING and _leaves_own(loadings**2) else None


def few_factors(corr: FloatArray, most: int) -> FloatArray | None:
    """A row of loadings for each coordinate, if up to so many factors explain a block."""
    if (loadings := one_factor(corr)) is not None:
        return loadings[:, None]
    for rank in range(2, min(most, len(corr) - 1) + 1 if len(corr) <= _MOST_FACTORED else 0):
        # Iterated principal axes (Harman 1976), and then Gauss-Newton steps, which converge where
        # those crawl. With one factor less than the size, the first round is exact.
        own = np.full(len(corr), np.linalg.eigvalsh(corr)[0])
        for step in range(2 * _AXIS_ROUNDS):
            values, vectors = np.linalg.eigh(corr - np.diag(own))
            if np.abs(values[:-rank]).max() < _ROUNDING:
                break
            rest = vectors[:, :-rank]
            move = rest**2 @ values[:-rank]
            if step >= _AXIS_ROUNDS:
                move = np.linalg.lstsq((rest @ rest.T) ** 2, move, rcond=_FACTORED)[0]
            own = np.clip(own + move, 0, 1)
        loadings = vectors[:, -rank:] * np.sqrt(np.maximum(values[-rank:], 0))
        if np.abs(values[:-rank]).max() < _FACTORED < values[-rank] and _leaves_own(1 - own):
            return np.asarray(loadings)
    return None


def sectors_of(corr: FloatArray) -> Sectors | None:
    """Sectors under a market factor, if there are several and they explain nearly everything."""
    fits = (_fit_sectors(corr, blocks_of(corr, it)) for it in _sector_thresholds(corr))
    best = min(filter(None, fits), key=lambda fit: fit.left_over, default=None)
    if best is not None:
        return _with_weak_sectors(corr, best).sectors
    market = _fit_sectors(corr, list(np.arange(len(corr))[:, None]))
    if market is None or market.left_over == 0:
        return None
    best = _with_weak_sectors(corr, market)
    return best.sectors if best.left_over == 0 else None


def _with_weak_sectors(corr: FloatArray, best: _Fit) -> _Fit:
    """They stand out only in what the market and the strong ones leave unexplained."""
    while best.left_over > 0:
        labels = np.array(best.sectors.labels)
        linked = (labels[:, None] == labels) | (best.residuals > best.residuals.max() / 2)
        blocks = blocks_of(linked)
        fit = _fit_sectors(corr, blocks) if 1 < len(blocks) <= labels.max() else None
        if fit is None or not np.sum(fit.residuals**2) < _LEAST_GAIN * np.sum(best.residuals**2):
            break
        best = fit
    return best


def _fit_sectors(corr: FloatArray, blocks: list[Rows]) -> _Fit | None:
    labels, loadings = np.zeros(len(corr), dtype=int), np.zeros(len(corr))
    for label, block in enumerate(blocks):
        labels[block] = label
    market = _fit_factor(corr, labels[:, None] != labels)
    left = corr - np.outer(market, market)
    for block in blocks:
        within = np.ix_(block, block)
        loadings[block] = _fit_factor(left[within], ~np.eye(len(block), dtype=bool))
        left[within] -= np.outer(loadings[block], loadings[block])
    if not _leaves_own(market**2 + loadings**2):
        return None
    own = np.sqrt(np.diag(left))
    np.fill_diagonal(left, 0)
    if np.abs(left).max() < 10 * _ROUNDING:
        return _Fit(Sectors(labels.tolist(), loadings, market[None], own), left, 0.0)
    # What is left becomes weak common factors, at the cost of some of the own variances.
    share = -np.linalg.eigvalsh(left / np.outer(own, own))[0]
    if share > _MOST_LEFT_OVER:
        return None
    values, vectors = np.linalg.eigh(np.outer(market, market) + left + np.diag(share * own**2))
    common = (vectors * np.sqrt(np.maximum(values, 0))).T[::-1]
    return _Fit(Sectors(labels.tolist(), loadings, common, own * np.sqrt(1 - share)), left, share)


def _leaves_own(explained: FloatArray) -> bool:
    return bool(np.all(1 - explained > _LEAST_OWN))


def _sector_thresholds(corr: FloatArray) -> list[float]:
    """Single linkage: the steepest falls among the links of the strongest spanning tree."""
    sizes, outside = np.abs(corr), np.arange(len(corr)) > 0
    strongest, links = sizes[0].copy(), []
    while outside.any():  # Prim's algorithm
        joined = np.where(outside, strongest, -1).argmax()
        links.append(strongest[joined])
        outside[joined] = False
        np.maximum(strongest, sizes[joined], out=strongest)
    ordered = np.sort(links)
    falls = (ordered[1:] + _NOISE) / (ordered[:-1] + _NOISE)
    return [ordered[i] for i in np.argsort(-falls)[:_MOST_FALLS] if falls[i] > _LEAST_FALL]


def _fit_factor(corr: FloatArray, counted: np.ndarray) -> FloatArray:
    """The loadings whose products are nearest to the counted entries, by least squares."""
    weights = counted.astype(float)
    target = corr * weights
    if not target.any():
        return np.zeros(len(corr))
    # The strongest coordinate and its strongest partner, between them, see every sign.
    i, j = np.unravel_index(np.abs(target).argmax(), target.shape)
    signs = np.sign(np.where(counted[i], target[i], target[j] * target[i, j]))
    loadings: FloatArray = signs * np.sqrt(np.abs(target).max(axis=1))
    for _ in range(_MOST_ROUNDS):
        step = (target @ loadings / (weights @ loadings**2 + 1e-300) - loadings) / 2
        loadings = loadings + step
        if np.abs(step).max() < _ROUNDING / 100:
            break
    return loadings
