import os
import sys

import pytest

import fartail as ft


def pytest_report_header():
    return f"fartail {ft.__version__} from {ft.__file__}"


pytest.register_assert_rewrite("support")
os.environ["MPLBACKEND"] = "Agg"


@pytest.fixture(autouse=True)
def close_figures():
    yield
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")
