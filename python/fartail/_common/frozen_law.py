"""The methods of a frozen `scipy.stats` law that follow from its others."""

import abc
import math
from typing import Any

from numpy.typing import ArrayLike

from fartail._common.arguments import FloatArray, Seed, seed_number
from fartail._common.pointwise import pointwise, probabilities, sample_shape
from fartail._common.value import Value


class FrozenLaw(Value, abc.ABC):
    """A law on the line."""

    @abc.abstractmethod
    def ppf(self, p: ArrayLike) -> Any: ...

    @abc.abstractmethod
    def isf(self, p: ArrayLike) -> Any: ...

    @abc.abstractmethod
    def var(self) -> float: ...

    @abc.abstractmethod
    def _draw(self, count: int, seed: int) -> FloatArray: ...

    def std(self) -> float:
        """The standard deviation."""
        return math.sqrt(self.var())

    def median(self) -> float:
        """The median."""
        return float(self.ppf(0.5))

    def interval(self, confidence: ArrayLike) -> tuple[Any, Any]:
        """`(low, high)`, with the chance `confidence` between them and equal chances outside."""
        tail = pointwise(
            "confidence", confidence, lambda flat: (1 - probabilities(flat, "confidence")) / 2
        )
        return self.ppf(tail), self.isf(tail)

    def support(self) -> tuple[float, float]:
        """The least and the greatest value, which may be infinite."""
        return self.interval(1.0)

    def rvs(
        self,
        size: int | tuple[int, ...] | None,
        seed: Seed = None,
        *,
        random_state: Seed = None,
    ) -> Any:
        """Independent draws; with `size=None`, one number. `random_state` is `seed`."""
        if seed is not None and random_state is not None:
            raise TypeError("give seed or random_state, not both")
        shape, count = sample_shape(() if size is None else size)
        draws = self._draw(count, seed_number(random_state if seed is None else seed))
        return draws.item() if size is None else draws.reshape(shape)
