"""The version, and how this copy runs."""

import os
import platform

import numpy as np

from fartail import _core

__version__ = _core.version()

# Reports a bad FARTAIL_SIMD on import, not in the middle of a calculation.
_core.instruction_set()


def show_config() -> None:
    """Print the versions and the instruction set in use, for bug reports and benchmarks.

    Examples
    --------
    >>> ft.show_config()
    fartail ...
    instruction set: ...
    """
    available = ", ".join(_core.available_instruction_sets())
    print(f"fartail {__version__}, built by {_core.compiler}")
    print(f"Python {platform.python_version()}, numpy {np.__version__}")
    print(f"platform: {platform.system()} {platform.machine()}")
    print(f"instruction set: {_core.instruction_set()} (available: {available})")


def get_include() -> str:
    """The folder to search for `<fartail/fartail.hpp>`.

    Examples
    --------
    >>> import os
    >>> "fartail.hpp" in os.listdir(os.path.join(ft.get_include(), "fartail"))
    True
    """
    return os.path.join(os.path.dirname(_core.__file__), "include")


def get_cmake_dir() -> str:
    """The value of `fartail_DIR` for CMake's `find_package(fartail CONFIG)`.

    Examples
    --------
    >>> import os
    >>> "fartailConfig.cmake" in os.listdir(ft.get_cmake_dir())
    True
    """
    return os.path.join(os.path.dirname(_core.__file__), "lib", "cmake", "fartail")
