"""The exception and the warning of the public API."""

import inspect
import warnings

from fartail._common.value import public


@public("fartail")
class AssumptionError(ValueError):
    """The hypothesis of a formula fails. The message names it.

    Examples
    --------
    >>> ft.copulas.crash_risk(ft.copulas.Independence(), [1, 1], 3)
    Traceback (most recent call last):
    fartail.AssumptionError: crash_risk needs lower tail dependence, ...
    """


@public("fartail")
class AccuracyWarning(UserWarning):
    """A result missed its tolerance, or its error bar cannot be trusted.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", ft.AccuracyWarning)
    ...     ft.gaussian.probability(1.0, lower=9, method="plain", n=1000)
    Traceback (most recent call last):
    fartail.AccuracyWarning: none of the 1000 samples hit the event
    """


def warn_user(message: str, category: type[Warning] = UserWarning) -> None:
    """Issue a warning that points at the user's own line."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("fartail."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def warn_inaccurate(message: str) -> None:
    warn_user(message, AccuracyWarning)
