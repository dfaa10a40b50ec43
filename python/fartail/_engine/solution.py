"""Results on their way from the core to an Estimate."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fartail._common.errors import warn_inaccurate
from fartail._common.labels import with_axes
from fartail._engine.estimate import Estimate


@dataclass
class Solution:
    """The results of a problem, field by field."""

    seed: int
    methods: list[str]
    warnings: list[str]
    fields: dict[str, NDArray[Any]]

    @property
    def size(self) -> int:
        return len(self.methods)

    def estimate(self, positions: NDArray[np.intp], axes: list[Any] | None) -> Estimate:
        """The results at `positions`, in that shape."""
        is_alike = positions.size > 0 and self.methods.count(self.methods[0]) == self.size
        methods = self.methods[:1] if is_alike else map(self.methods.__getitem__, positions.flat)
        method = "+".join(dict.fromkeys(methods)) or "exact"
        fields = {
            name: with_axes(it[positions], axes) if positions.ndim else it.item(positions)
            for name, it in self.fields.items()
        }
        return Estimate(seed=self.seed, method=method, **fields)

    def taken(self, positions: NDArray[np.intp]) -> "Solution":
        chosen = positions.tolist()
        methods, warnings = ([texts[i] for i in chosen] for texts in (self.methods, self.warnings))
        fields = {name: it[positions] for name, it in self.fields.items()}
        return Solution(self.seed, methods, warnings, fields)

    def doubted(self, reason: str) -> "Solution":
        """The same results, none of them converged."""
        fields = self.fields | {"converged": np.zeros(self.size, dtype=bool)}
        return Solution(self.seed, self.methods, [reason] * self.size, fields)

    def warn_if_doubtful(self, positions: NDArray[np.intp]) -> None:
        """`positions` lists every result in order; its shape words the warning."""
        if not any(self.warnings):
            return
        doubtful = [position for position, reason in enumerate(self.warnings) if reason]
        message = self.warnings[doubtful[0]]
        if positions.ndim > 0:
            index = [int(i) for i in np.unravel_index(doubtful[0], positions.shape)]
            message = f"{len(doubtful)} of {self.size} results are doubtful; at {index}, {message}"
        warn_inaccurate(message)

    def shaped(self, shape: tuple[int, ...], axes: list[Any] | None) -> Estimate:
        """All the results, with a warning about the doubtful ones."""
        positions = np.arange(self.size).reshape(shape)
        self.warn_if_doubtful(positions)
        return self.estimate(positions, axes)
