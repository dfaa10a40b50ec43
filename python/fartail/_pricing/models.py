"""Lévy models."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fartail import _core
from fartail._common.arguments import (
    FloatArray,
    Seed,
    real_array,
    real_number,
    seed_number,
    stored,
    thread_count,
    whole_number,
)
from fartail._common.errors import AssumptionError
from fartail._common.labels import (
    Names,
    aligned,
    axes_of,
    by_last_axis,
    checked_names,
    first_labels,
    kept_names,
    with_axes,
)
from fartail._common.pointwise import positive_number
from fartail._common.rounding import without_rounding
from fartail._common.value import Value, public
from fartail._multivariate.normal_mixture import NormalMixture, labelled_mixture
from fartail.mixing import Constant, Gamma, InverseGaussian
from fartail.mixing._base import Mixing


class Model(Value):
    """A Lévy process X, with the drift that makes each `exp(X_t)` a martingale.

    An asset is `S_t = spot * exp((rate - dividend) * t + X_t)`.
    """

    _family: _core.Family
    _native: _core.Model
    _labels: Any = None

    def cumulant(self, u: ArrayLike) -> Any:
        """`log E exp(<u, X_1>)`, which is inf outside its domain.

        If every parameter of the model is a number, this applies to each entry of `u`. Otherwise
        the last axis of `u` runs over the assets.
        """
        assets = self._native.assets()
        axes = axes_of(u)
        elementwise = all(np.ndim(argument) == 0 for argument in self._arguments.values())
        points = real_array("u", u if elementwise else self._by_asset("u", u))
        if elementwise or (assets == 1 and points.ndim == 0):
            points = points[..., None]
        elif axes is not None:
            axes = axes[:-1] or None
        if points.shape[-1:] != (assets,):
            raise ValueError(f"u must have {assets} values on its last axis, got {points.shape}")
        values = self._native.cumulants(points.reshape(-1, assets))
        return with_axes(values.reshape(points.shape[:-1]), axes)

    def simulate(
        self,
        times: ArrayLike,
        n: int,
        seed: Seed = None,
        tilt: ArrayLike | None = None,
        *,
        threads: int | None = None,
    ) -> FloatArray:
        """Draw `n` paths of X, as an array (n, len(times), assets), with no discretisation error.

        Parameters
        ----------
        times
            Increasing times in years; the first may be 0.
        tilt
            The Esscher parameter on each step of positive length, of shape (steps, assets), as
            `optimal_tilt` returns it. One number, or one per asset, serves every step.
        threads
            All usable cores by default. The paths do not depend on it.
        """
        grid = np.atleast_1d(real_array("times", times, ndim=[0, 1]))
        rows = None
        if tilt is not None:
            rows = real_array("tilt", self._by_asset("tilt", tilt), ndim=[0, 1, 2])
            shape = (int(np.count_nonzero(grid)), self._native.assets())
            if rows.shape in ((), shape[1:]):
                rows = np.broadcast_to(rows, shape)
            rows = rows[:, None] if rows.ndim == 1 else rows
        count = whole_number("n", n, 0, 2**63)
        return self._native.simulate(grid, count, seed_number(seed), rows, thread_count(threads))

    def at(self, t: float) -> NormalMixture:
        """The law of `X_t`, for Black-Scholes, variance gamma and NIG models.

        Examples
        --------
        >>> ft.VarianceGamma(0.2, 0.5, -0.1).at(2.0).mixing
        Gamma(shape=4.0, rate=2.0)
        """
        clock = self._clock_at(positive_number("t", t))
        assets, given = self._native.assets(), self._arguments
        sigma, theta = (
            np.broadcast_to(given.get(name, 0.0), assets) for name in ("sigma", "theta")
        )
        corr = (
            np.eye(assets) if given["corr"] is None else _correlation_matrix(given["corr"], sigma)
        )
        cov = np.asarray(corr) * np.outer(sigma, sigma)
        return labelled_mixture(clock, cov, theta, t * np.array(self._native.drift()), self._labels)

    def _clock_at(self, t: float) -> Mixing:
        raise AssumptionError(f"at() needs a normal mixture, and {type(self).__name__} is not one")

    def _by_asset(self, name: str, value: Any) -> Any:
        """`value` with the labels of its last axis in the order of the model's assets."""
        return by_last_axis(name, value, self._labels)

    def _require_lengths(self, **arguments: Any) -> None:
        require_one_per_asset(self._native.assets(), **arguments)
        if isinstance(self._labels, Names):
            checked_names(self._labels, self._native.assets())

    def _per_asset(self, names: Any, **arguments: Any) -> dict[str, Any]:
        """Copies of the arguments that run over the assets, all in one order; and `labels`."""
        labels = first_labels(*arguments.values())
        if names is not None:
            labels = checked_names(names, None)
        self._derive(_labels=labels)
        if arguments.get("corr") is not None:
            ordered = aligned("corr", arguments["corr"], labels)
            arguments["corr"] = without_rounding(ordered, is_correlation=True)
        return {
            name: None
            if value is None and name == "corr"
            else stored(name, aligned(name, value, labels), [0, 2] if name == "corr" else [0, 1])
            for name, value in arguments.items()
        } | {"labels": kept_names(labels)}


def _correlation_matrix(corr: Any, *per_asset: Any) -> Any:
    """`corr` for the core. A number is the correlation of every pair of assets."""
    if corr is not None and np.size(corr) == 0:
        raise ValueError("corr must not be empty")
    if not isinstance(corr, float):
        return corr
    assets = max(map(np.size, per_asset))
    if not 2 <= assets <= _core.most_assets:
        raise ValueError(
            f"corr is one number, so sigma must list from 2 to {_core.most_assets} assets, "
            f"got {assets}"
        )
    return np.where(np.eye(assets, dtype=bool), 1.0, corr)


@public("fartail")
class BlackScholes(Model):
    """Correlated Brownian motions: `X_t = sigma * W_t - sigma**2 * t / 2`.

    Parameters
    ----------
    sigma
        The volatility: one number, or one per asset of a basket. For a table of options with a
        volatility each, use `black_scholes`.
    corr
        The correlation matrix, which may be singular, or one number for every pair. By default the
        assets are independent.
    labels
        The assets' names, as in `NormalMixture`. A Series, a dict or a table brings its own.

    Examples
    --------
    >>> round(ft.BlackScholes(0.2).cumulant(2.0), 12)
    0.04
    """

    sigma: Any
    corr: Any
    labels: tuple[Hashable, ...] | None
    _family = _core.families["BlackScholes"]

    def __init__(
        self,
        sigma: ArrayLike,
        corr: ArrayLike | None = None,
        labels: Iterable[Hashable] | None = None,
    ) -> None:
        self._keep(**self._per_asset(labels, sigma=sigma, corr=corr))
        matrix = _correlation_matrix(self.corr, self.sigma)
        self._derive(_native=self._family.make([self.sigma], matrix))
        self._require_lengths(sigma=self.sigma)

    def _clock_at(self, t: float) -> Mixing:
        return Constant(t)


class _ClockModel(Model):
    """`theta * T_t + sigma * W(T_t)` on a random clock with `E T_1 = 1` and `Var T_1 = nu`."""

    sigma: Any
    nu: float
    theta: Any
    corr: Any
    labels: tuple[Hashable, ...] | None

    def __init__(
        self,
        sigma: ArrayLike,
        nu: float,
        theta: ArrayLike,
        corr: ArrayLike | None = None,
        labels: Iterable[Hashable] | None = None,
    ) -> None:
        copies = self._per_asset(labels, sigma=sigma, theta=theta, corr=corr)
        self._keep(sigma=copies.pop("sigma"), nu=real_number("nu", nu), **copies)
        matrix = _correlation_matrix(self.corr, self.sigma, self.theta)
        self._derive(_native=self._family.make([self.sigma, self.nu, self.theta], matrix))
        self._require_lengths(sigma=self.sigma, theta=self.theta)


@public("fartail")
class VarianceGamma(_ClockModel):
    """`theta * T_t + sigma * W(T_t)`, plus drift, where one gamma clock T serves all assets.

    Parameters
    ----------
    sigma, theta
        The volatility and the drift on the clock: one number each, or one per asset.
    nu
        The variance of `T_1`, whose mean is 1. The model needs `nu * (theta + sigma**2 / 2) < 1`.
    corr, labels
        The correlation of W and the assets' names, as in `BlackScholes`.

    Examples
    --------
    >>> ft.VarianceGamma(0.2, 1.0, -0.2).simulate([0.5, 1.0], 1000, seed=1).shape
    (1000, 2, 1)
    """

    _family = _core.families["VarianceGamma"]

    def _clock_at(self, t: float) -> Mixing:
        return Gamma(t / self.nu, 1 / self.nu)


@public("fartail")
class NormalInverseGaussian(_ClockModel):
    """`theta * T_t + sigma * W(T_t)`, plus drift, on one inverse Gaussian clock T.

    The parameters are those of `VarianceGamma`. The model needs
    `2 * nu * (theta + sigma**2 / 2) <= 1`.

    Examples
    --------
    >>> ft.NormalInverseGaussian(0.2, 0.5, -0.1).cumulant(-10.0)
    inf
    """

    _family = _core.families["NormalInverseGaussian"]

    def _clock_at(self, t: float) -> Mixing:
        return InverseGaussian(t, t**2 / self.nu)

    @classmethod
    def from_alpha_beta(cls, alpha: float, beta: float, delta: float) -> "NormalInverseGaussian":
        """One asset, from the tail parameter `alpha`, the skew `beta` and the scale `delta`.

        Examples
        --------
        >>> ft.NormalInverseGaussian.from_alpha_beta(5.0, -3.0, 1.0)
        NormalInverseGaussian(sigma=0.5, nu=0.25, theta=-0.75)
        """
        given = real_number("alpha", alpha), real_number("beta", beta), real_number("delta", delta)
        sigma, nu, theta = cls._family.convert(given)
        return cls(sigma, nu, theta)


def require_one_per_asset(assets: int, **arguments: Any) -> None:
    """A number serves every asset. A list of one does not, which only Python can tell."""
    for name, value in arguments.items():
        if assets > 1 and np.shape(value) == (1,):
            raise ValueError(f"{name} has 1 values for {assets} assets")
