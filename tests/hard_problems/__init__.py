"""Families of hard problems whose answers are known without fartail.

Each module lists its families in FAMILIES. tests/test_silent_errors.py draws a few problems from
each, and bench/silent_errors.py thousands.
"""

import importlib
import pkgutil

FAMILIES = {
    name: family
    for module in pkgutil.iter_modules(__path__)
    for name, family in getattr(
        importlib.import_module(f"{__name__}.{module.name}"), "FAMILIES", {}
    ).items()
}
