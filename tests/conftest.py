import pytest

import fartail as ft


def pytest_report_header():
    return f"fartail {ft.__version__} from {ft.__file__}"


pytest.register_assert_rewrite("support")
