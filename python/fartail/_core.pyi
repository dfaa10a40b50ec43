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
def nig_clock_parameters(
    alpha: float, beta: float, delta: float, /
) -> tuple[float, float, float]: ...

class Kind:
    put: ClassVar[Kind]
    call: ClassVar[Kind]

class Fixings:
    @staticmethod
    def evenly(count: int, /) -> Fixings: ...
    @staticmethod
    def at(times: ArrayLike, /) -> Fixings: ...

class Option: ...

def european(strike: ArrayLike, maturity: float, kind: Kind, weights: ArrayLike, /) -> Option: ...
def asian(
    strike: ArrayLike, maturity: float, kind: Kind, fixings: Fixings, weights: ArrayLike, /
) -> Option: ...

class Market:
    def __init__(self, spot: ArrayLike, rate: float, dividend: ArrayLike, /) -> None: ...

class PriceProblem(Problem):
    def __init__(self, model: Model, option: Option, market: Market, method: str, /) -> None: ...
    def tilt_shape(self) -> tuple[int, int]: ...
    def leading_tilt(self, strike: int, /) -> FloatArray: ...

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
