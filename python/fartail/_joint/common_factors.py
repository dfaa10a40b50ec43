"""Groups of a sum's terms that are independent of each other, and within given a few factors.

One more factor may be shared by all groups: a market, a Student radius or a mixture's clock.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from fartail._common.arguments import FloatArray
from fartail._joint.structure import blocks_of, few_factors, sectors_of
from fartail._numerics.log_prob import LogProb
from fartail._numerics.logs import LOG_ROOT_TWO_PI, exp, log_chance, log_normal_cdf
from fartail._numerics.quadrature import Rows
from fartail.copulas._archimedean_model import ArchimedeanModel
from fartail.copulas._elliptical import GaussianModel
from fartail.copulas._factor import FactorModel
from fartail.copulas._factor_sums import Term
from fartail.copulas._implied import MixtureModel
from fartail.copulas._model import CopulaModel, SurvivalModel
from fartail.mixing import InverseGamma

#: A bound on the relative error of the groups' grids.
GRID_ERROR = 1e-6
# A longer grid would leave no work for the lattice.
_MOST_NODES = 20_000

Transform: TypeAlias = Callable[[LogProb], FloatArray]


class Given(NamedTuple):
    """A coordinate's cdf given its group's factors. Those of alike coordinates are equal."""

    #: From levels to the form that `formula` takes, with the factors and the parameters.
    transform: Transform
    formula: Callable[..., FloatArray]
    parameters: tuple[Any, ...] = ()

    def log_cdf(self, transformed: FloatArray, factors: FloatArray) -> FloatArray:
        return self.formula(transformed, factors, *self.parameters)


class Group(NamedTuple):
    members: Rows
    laws: list[Given]
    #: A quadrature rule for the factors, with a node in each row.
    nodes: FloatArray = np.zeros((1, 1))
    log_weights: FloatArray = np.zeros(1)


class Structure(NamedTuple):
    #: From a depth and the shared factor's normal score. Each grid leaves out a mass of
    #: exp(-depth). None if one would be too long.
    groups: Callable[[float, float], list[Group] | None]
    has_shared_factor: bool = False
    #: Whether a term takes one integral at most.
    is_simple: bool = False


def structure_of(model: CopulaModel) -> Structure | None:
    if isinstance(model, GaussianModel):
        return _gaussian(model) if model.df is None else _student(model, model.df)
    if isinstance(model, MixtureModel):
        transforms = [partial(model.margin_quantiles, i) for i in range(model.dim)]
        shared = dict(zip(model.drift, transforms, strict=True))
        return _on_clock(
            model.corr, model.law.mixing, [shared[it] for it in model.drift], model.drift
        )
    is_survival = isinstance(model, SurvivalModel)
    base = model.model if isinstance(model, SurvivalModel) else model
    if isinstance(base, FactorModel):
        return _factor(base, is_survival)
    return _archimedean(base, is_survival) if isinstance(base, ArchimedeanModel) else None


def _archimedean(model: ArchimedeanModel, is_survival: bool) -> Structure | None:
    if (frailty := model.generator.frailty()) is None:
        return None

    def transform(u: LogProb) -> FloatArray:
        return model.generator.log_phi(u.flipped() if is_survival else u)

    def log_cdf(log_phi: FloatArray, log_v: FloatArray) -> FloatArray:
        return log_chance(log_phi + log_v) if is_survival else -exp(log_phi + log_v)

    def groups(depth: float, _score: float) -> list[Group] | None:
        if (rule := frailty.log_grid(model.dim, depth, _MOST_NODES)) is None:
            return None
        laws = [Given(transform, log_cdf)] * model.dim
        return [Group(np.arange(model.dim), laws, rule[0][:, None], rule[1])]

    return Structure(groups, is_simple=True)


def _factor(model: FactorModel, is_survival: bool) -> Structure:
    def transform(u: LogProb) -> FloatArray:
        return model.quantiles(-u.log_odds if is_survival else u.log_odds)

    def log_cdf(x: FloatArray, _none: FloatArray, own: Term, common: float) -> FloatArray:
        return own.log_tail(x - common, is_survival)

    def groups(_depth: float, score: float) -> list[Group]:
        common = model.common.quantiles(LogProb.from_scores(np.array([score])).log_odds)
        law = Given(transform, log_cdf, (model.own, float(common[0])))
        return [Group(np.arange(model.dim), [law] * model.dim)]

    return Structure(groups, has_shared_factor=True)


def _scores(u: LogProb) -> FloatArray:
    return u.scores


def _gaussian(model: GaussianModel) -> Structure | None:
    """Blocks on one factor each, or sectors under a market, or blocks on a few."""
    transforms, zeros = [_scores] * model.dim, np.zeros(model.dim)
    blocks = _NormalBlocks.of(model.corr, transforms, most_factors=1)
    if blocks is None and (sectors := sectors_of(model.corr)) and len(sectors.common) == 1:
        labels = np.array(sectors.labels)
        members = [np.flatnonzero(labels == it) for it in range(labels.max() + 1)]
        loadings = [sectors.loadings[it, None] for it in members]
        nested = _NormalBlocks(members, loadings, sectors.own, transforms)
        market = sectors.common[0]
        return Structure(lambda depth, score: nested.groups(depth, 1.0, score * market), True)
    if (found := blocks or _NormalBlocks.of(model.corr, transforms)) is None:
        return None
    return Structure(lambda depth, _: found.groups(depth, 1.0, zeros), is_simple=found is blocks)


def _student(model: GaussianModel, df: float) -> Structure | None:
    def quantiles(u: LogProb) -> FloatArray:
        return np.asarray(np.copysign(exp(model.log_sizes(u)), u.log_odds))

    clock = InverseGamma(df / 2, df / 2)
    return _on_clock(model.corr, clock, [quantiles] * model.dim, np.zeros(model.dim))


def _on_clock(
    corr: FloatArray, clock: Any, transforms: list[Any], drift: FloatArray
) -> Structure | None:
    if (blocks := _NormalBlocks.of(corr, transforms, most_factors=1)) is None:
        return None

    def groups(depth: float, score: float) -> list[Group] | None:
        tail = float(exp(log_normal_cdf(-abs(score))))
        root = math.sqrt(clock.ppf(tail) if score < 0 else clock.isf(tail))
        return blocks.groups(depth, 1 / root, root * drift) if 0 < root < math.inf else None

    return Structure(groups, has_shared_factor=True)


class _NormalBlocks(NamedTuple):
    """Independent blocks of normals. Each has a row of loadings for each member."""

    members: list[Rows]
    loadings: list[FloatArray]
    #: By coordinate.
    own: FloatArray
    transforms: list[Any]

    @classmethod
    def of(
        cls, corr: FloatArray, transforms: list[Any], most_factors: int = 3
    ) -> "_NormalBlocks | None":
        """The coordinates that stand alone make one block."""
        blocks = blocks_of(corr)
        found = cls([], [], np.ones(len(corr)), transforms)
        if alone := [it[0] for it in blocks if len(it) == 1]:
            found.members.append(np.array(alone))
            found.loadings.append(np.zeros((len(alone), 1)))
        for block in (it for it in blocks if len(it) > 1):
            if (loadings := few_factors(corr[np.ix_(block, block)], most_factors)) is None:
                return None
            found.members.append(block)
            found.loadings.append(loadings)
            found.own[block] = np.sqrt(1 - (loadings**2).sum(axis=1))
        return found

    def groups(self, depth: float, scale: float, shifts: FloatArray) -> list[Group] | None:
        """Coordinate i is its normal plus `shifts[i]`, over `scale`."""
        groups = []
        for members, loadings in zip(self.members, self.loadings, strict=True):
            own = self.own[members]
            slopes = loadings / own[:, None]
            if slopes.shape[1] > 1:  # along these axes the factors are independent given the terms
                slopes = slopes @ np.linalg.eigh(slopes.T @ slopes)[1]
            if (rule := _normal_rule(slopes, depth, GRID_ERROR / len(self.members))) is None:
                return None
            # Rounding lets equal loadings compare equal, so alike terms are convolved by squaring.
            rows = np.c_[1 / own, shifts[members] / own, slopes].round(12).tolist()
            laws = [
                Given(self.transforms[i], _given_normals, (scale * row[0], *row[1:]))
                for i, row in zip(members, rows, strict=True)
            ]
            groups.append(Group(members, laws, *rule))
        return groups


def _normal_rule(
    slopes: FloatArray, depth: float, error: float
) -> tuple[FloatArray, FloatArray] | None:
    """The trapezoid rule. Given the terms each factor is normal, so its error is known."""
    rank = slopes.shape[1]
    if not slopes.any():
        return np.zeros((1, rank)), np.zeros(1)
    steps = math.pi * np.sqrt(2 / math.log(2 * rank / error) / (1 + (slopes**2).sum(axis=0)))
    # Each further factor multiplies the mass outside a ball by less than its radius.
    radius = math.sqrt(2 * depth + (rank - 1) * math.log(2 * depth))
    counts = np.ceil(radius / steps)
    if not np.prod(2 * counts) < 2 * _MOST_NODES:
        return None
    axes = [step * np.arange(-count, count + 1) for step, count in zip(steps, counts, strict=True)]
    nodes = np.stack([it.ravel() for it in np.meshgrid(*axes)], axis=1)
    squares = (nodes**2).sum(axis=1)
    inside = squares < (radius + steps.max()) ** 2
    return nodes[inside], np.log(steps).sum() - rank * LOG_ROOT_TWO_PI - squares[inside] / 2


def _given_normals(
    quantiles: FloatArray, factors: FloatArray, scale: float, shift: float, *slopes: float
) -> FloatArray:
    return log_normal_cdf(scale * quantiles - (shift + factors @ slopes)[:, None])
