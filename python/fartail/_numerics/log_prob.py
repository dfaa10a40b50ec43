"""Probabilities that keep their digits next to 0 and next to 1."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from fartail._common.arguments import FloatArray
from fartail._numerics import logs


class LogProb:
    """An array of probabilities t, held in logs. It is built from one form, and others follow.

    Give `value`, `loglog`, `log`, or `log` and `log_rest`.
    """

    def __init__(self, **forms: Any) -> None:
        self._source = next(iter(forms))
        self.__dict__.update(forms)

    @classmethod
    def from_logs(cls, log: FloatArray, log_rest: FloatArray) -> "LogProb":
        """From the logs of t and 1 - t, of which only the smaller need be accurate."""
        lower = log < log_rest
        small = np.where(lower, log, log_rest)
        large = logs.log_rest(small)
        return cls(log=np.where(lower, small, large), log_rest=np.where(lower, large, small))

    @classmethod
    def from_log_odds(cls, log_odds: FloatArray) -> "LogProb":
        shared = logs.softplus(-np.abs(log_odds))
        return cls(log=np.minimum(log_odds, 0) - shared, log_rest=np.minimum(-log_odds, 0) - shared)

    @classmethod
    def from_scores(cls, scores: FloatArray) -> "LogProb":
        """The normal cdf."""
        return cls(log=logs.log_normal_cdf(scores), log_rest=logs.log_normal_cdf(-scores))

    @cached_property
    def value(self) -> FloatArray:
        return logs.exp(self.log)

    @cached_property
    def log(self) -> FloatArray:
        return logs.log(self.value) if self._source == "value" else -logs.exp(self.loglog)

    @cached_property
    def log_rest(self) -> FloatArray:
        """`log(1 - t)`."""
        if self._source == "value":
            return logs.log1p(-self.value)
        return logs.log_chance(self.loglog) if self._source == "loglog" else logs.log_rest(self.log)

    @cached_property
    def loglog(self) -> FloatArray:
        """`log(-log(t))`."""
        # Below -37, `-log(t)` is `1 - t` to rounding.
        direct = logs.log(-self.log)
        return direct if self._source == "value" else np.where(direct < -37, self.log_rest, direct)

    @property
    def log_odds(self) -> FloatArray:
        return self.log - self.log_rest

    @property
    def log_tail(self) -> FloatArray:
        """The log of the smaller of t and 1 - t."""
        return np.asarray(np.minimum(self.log, self.log_rest))

    @property
    def scores(self) -> FloatArray:
        """The normal quantiles."""
        return np.asarray(np.copysign(logs.normal_depth(self.log_tail), self.log_odds))

    def flipped(self) -> "LogProb":
        """1 - t."""
        return LogProb(log=self.log_rest, log_rest=self.log)

    def power(self, exponent: float) -> "LogProb":
        return LogProb(loglog=self.loglog + math.log(exponent))

    def log_line(self, at_zero: float, at_one: float) -> FloatArray:
        """The log of the linear function of t with these non-negative ends."""
        return logs.log_add(logs.log(at_zero) + self.log_rest, logs.log(at_one) + self.log)

    def __getitem__(self, index: Any) -> "LogProb":
        return LogProb(**{name: it[index] for name, it in vars(self).items() if name != "_source"})


def stacked(rows: list[LogProb]) -> LogProb:
    return LogProb(
        log=np.stack([it.log for it in rows]), log_rest=np.stack([it.log_rest for it in rows])
    )
