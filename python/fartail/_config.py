"""The version, and how this copy runs."""

import platform

import numpy as np

from fartail import _core

__version__ = _core.version()

# Reports a bad FARTAIL_SIMD on import, not in the middle of a calculation.
_core.instruction_set()


def show_config() -> None:
    """Print the versions and the instruction set in use, for bug reports and benchmarks."""
    available = ", ".join(_core.available_instruction_sets())
    print(f"fartail {__version__}")
    print(f"Python {platform.python_version()}, numpy {np.__version__}")
    print(f"platform: {platform.system()} {platform.machine()}")
    print(f"instruction set: {_core.instruction_set()} (available: {available})")
