"""Mends the laws of scipy's newer interface, which pickle spoils (seen in scipy 1.17)."""

import sys
from typing import Any

from fartail._common.value import is_scipy_variable


def mend(law: Any) -> None:
    """In place, with the laws that it is made of. A sound law is left as it is."""
    if not is_scipy_variable(law):
        return
    state = vars(law)
    # Any Normal comes back as the standard one, which shows its mu and sigma but ignores them.
    if type(law).__name__ == "StandardNormal" and state.get("_original_parameters"):
        law.__class__ = sys.modules["scipy.stats"].Normal
        law.reset_cache()
    # The marker for no tolerance is known by its identity.
    if type(state.get("_tol")) is object:
        state["_tol"] = vars(sys.modules["scipy.stats"].Normal())["_tol"]
    for part in (state.get("_dist"), *getattr(law, "components", ())):
        mend(part)
