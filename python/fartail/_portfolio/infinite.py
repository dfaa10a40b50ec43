"""What to tell the user about a mean that the core has found infinite."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fartail import _core
from fartail._common.arguments import FloatArray
from fartail._common.errors import AssumptionError, warn_user
from fartail._engine.solution import Solution

_MOST_NAMES = 10
_HEAVY = "the clock's tail is too heavy for the mean to exist"


@dataclass
class InfiniteMeans:
    book: _core.Book
    weights: FloatArray
    labels: Any
    returns: str

    def warn(self, quantity: str, arguments: FloatArray, found: Solution, u: FloatArray) -> None:
        is_infinite = np.isposinf(found.fields["log_value"])
        if not is_infinite.any():
            return
        if quantity == "expected_shortfall":
            # At the level 1 it is the largest loss, and -inf comes from the gains.
            if np.any(is_infinite & (found.fields["value"] > 0) & (arguments < 1)):
                warn_user(self._shortfall_message())
        elif quantity in ("stress", "conditional_mgf"):
            # Without shorts, positions held are at most x.
            is_bounded = self.returns == "log" and np.all(self.weights >= 0)
            if quantity == "stress":
                blamed, cause = is_infinite.reshape(-1, len(u)).any(axis=0), "the weight is 0"
            else:
                blamed, cause = (u < 0 if is_bounded else u != 0), "u is negative"
            why = f"{cause} there, so " if is_bounded else ""
            warn_user(
                f"{quantity} is infinite for {self._named(np.flatnonzero(blamed))}: {why}the "
                f"condition sets no bound, and {_HEAVY}"
            )

    def require_finite_shortfall(self) -> None:
        if self.book.ruinous_shorts():
            raise AssumptionError(
                f"{self._shortfall_message()}; it has no contributions, but measure='var' has"
            )

    def _shortfall_message(self) -> str:
        if self.returns == "simple":
            return f"expected_shortfall is infinite: {_HEAVY}; value_at_risk is finite"
        return (
            f"expected_shortfall is infinite: the book is short of "
            f"{self._named(self.book.ruinous_shorts())}, whose rise has no bound, and {_HEAVY}. "
            'Use returns="simple", or a clock with a lighter tail'
        )

    def _named(self, assets: Any) -> str:
        labels = range(len(self.weights)) if self.labels is None else list(self.labels)
        names = ", ".join(repr(labels[i]) for i in assets[:_MOST_NAMES])
        return f"asset{'s' * (len(assets) > 1)} {names}{', ...' * (len(assets) > _MOST_NAMES)}"
