from collections.abc import Callable
from typing import Any, ClassVar

from numpy.typing import ArrayLike

from fartail._arguments import FloatArray

most_assets: int
most_dimensions: int

def version() -> str: ...
def instruction_set() -> str: ...
def available_instruction_sets() -> list[str]: ...
def require_memory(name: str, doubles: float, /) -> None: ...
def critical_value(level: ArrayLike, df: ArrayLike) -> Any: ...

class Problem:
    def solve(
        self,
        n: int | None,
        rtol: float | None,
        seed: int,
        threads: int,
        progress: Callable[[int, int], None] | None,
        remote: Callable[[int, int, int, int, int, float], FloatArray] | None,
        /,
    ) -> dict[str, Any]: ...
    def draw_blocks(
        self, job: int, seed: int, first: int, last: int, total: int, threads: int, /
    ) -> FloatArray: ...

class Model:
    def assets(self) -> int: ...
    def cumulants(self, points: FloatArray, /) -> FloatArray: ...
    def simulate(
        self, times: FloatArray, n: int, seed: int, tilt: FloatArray | None, threads: int, /
    ) -> FloatArray: ...

def black_scholes(sigma: ArrayLike, corr: ArrayLike | None, /) -> Model: ...
def variance_gamma(
    sigma: ArrayLike, nu: float, theta: ArrayLike, corr: ArrayLike | None, /
) -> Model: ...
def normal_inverse_gaussian(
    sigma: ArrayLike, nu: float, theta: ArrayLike, corr: ArrayLike | None, /
) -> Model: ...
def merton(sigma: float, intensity: float, jump_mean: float, jump_std: float, /) -> Model: ...
def kou(
    sigma: float, intensity: float, p_up: float, eta_up: float, eta_down: float, /
) -> Model: ...
def cgmy(C: float, G: float, M: float, Y: float, /) -> Model: ...
def nig_clock_parameters(
    alpha: float, beta: float, delta: float, /
) -> tuple[float, float, float]: ...

class Kind:
    __members__: ClassVar[dict[str, Kind]]

class Average:
    __members__: ClassVar[dict[str, Average]]

class Knock:
    __members__: ClassVar[dict[str, Knock]]

class ModelFamily:
    __members__: ClassVar[dict[str, ModelFamily]]

class Fixings:
    @staticmethod
    def evenly(count: int, /) -> Fixings: ...
    @staticmethod
    def at(times: ArrayLike, /) -> Fixings: ...

class Option: ...

def european(strike: ArrayLike, maturity: float, kind: Kind, weights: ArrayLike, /) -> Option: ...
def asian(
    strike: ArrayLike,
    maturity: float,
    kind: Kind,
    fixings: Fixings,
    weights: ArrayLike,
    average: Average,
    /,
) -> Option: ...
def digital(strike: ArrayLike, maturity: float, kind: Kind, weights: ArrayLike, /) -> Option: ...
def barrier(
    strike: ArrayLike,
    maturity: float,
    kind: Kind,
    fixings: Fixings,
    barrier: float,
    knock: Knock,
    weights: ArrayLike,
    /,
) -> Option: ...
def lookback(
    strike: ArrayLike, maturity: float, kind: Kind, fixings: Fixings, weights: ArrayLike, /
) -> Option: ...
def payoff(
    function: Callable[[FloatArray], FloatArray], maturity: float, fixings: Fixings, /
) -> Option: ...

class Market:
    def __init__(self, spot: ArrayLike, rate: float, dividend: ArrayLike, /) -> None: ...

class PriceProblem(Problem):
    def __init__(self, model: Model, option: Option, market: Market, method: str, /) -> None: ...
    def tilt_shape(self) -> tuple[int, int]: ...
    def leading_tilt(self, strike: int, /) -> FloatArray: ...

class GreeksProblem(Problem):
    def __init__(self, model: Model, option: Option, market: Market, method: str, /) -> None: ...

def implied_vols(rows: FloatArray, /) -> tuple[FloatArray, str]: ...
def calibrate(
    family: ModelFamily, rows: FloatArray, market: Market, /
) -> tuple[list[float], float, str]: ...
def dominating_point(
    cov: FloatArray, lower: FloatArray, /
) -> tuple[FloatArray, float, Any, FloatArray, Any, bool]: ...
def min_variance(cov: FloatArray, /) -> tuple[FloatArray, float, bool]: ...
def box_problem(
    cov: FloatArray,
    lower: FloatArray,
    upper: FloatArray,
    mean: FloatArray,
    df: float | None,
    method: str,
    /,
) -> Problem: ...
def truncated_rvs(
    cov: FloatArray,
    lower: FloatArray,
    upper: FloatArray,
    mean: FloatArray,
    df: float | None,
    size: int,
    seed: int,
    /,
) -> FloatArray: ...
