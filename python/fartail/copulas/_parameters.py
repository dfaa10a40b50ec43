"""The ranges of the families' parameters."""

import math
from dataclasses import dataclass
from typing import Any

from fartail._common.pointwise import finite_number


@dataclass(frozen=True)
class Range:
    low: float
    high: float = math.inf
    without: float | None = None

    def __contains__(self, theta: object) -> bool:
        return isinstance(theta, float) and self.low <= theta <= self.high and theta != self.without

    def __str__(self) -> str:
        interval = f"[{self.low:g}, {self.high:g}]".replace("[-inf", "(-inf").replace(
            "inf]", "inf)"
        )
        return interval if self.without is None else f"{interval} and not be {self.without:g}"


POSITIVE = Range(0, without=0)


def checked_parameter(name: str, value: Any, allowed: Range, condition: str = "") -> float:
    number = finite_number(name, value)
    if number not in allowed:
        raise ValueError(f"{name} must lie in {allowed}{condition}, got {number}")
    if number != 0 and not 1e-100 <= abs(number) <= 1e12:
        raise ValueError(f"{name} must be between 1e-100 and 1e12 in size, got {number}")
    return number
