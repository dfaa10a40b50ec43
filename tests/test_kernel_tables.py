"""The core's tables meet the bounds that their headers state, and come from the scripts."""

import runpy

import pytest

from support import ROOT

TOOL = runpy.run_path(str(ROOT / "tools" / "fit_kernels.py"))


@pytest.mark.parametrize("name", TOOL["KERNELS"])
def test_a_table_meets_its_stated_bound(name):
    tables, bound = TOOL["read_header"](name)
    assert bound / 2 < TOOL["largest_error"](name, tables) <= bound


@pytest.mark.parametrize("name", [name for name in TOOL["KERNELS"] if "tail" not in name])
def test_the_script_reproduces_a_polynomial(name):
    assert TOOL["fitted"](name) == TOOL["read_header"](name)[0]


def test_the_script_knows_every_table():
    source = "".join(it.read_text("utf-8") for it in TOOL["HEADERS"].glob("*.hpp"))
    known = sum(len(TOOL["read_header"](name)[0]) for name in TOOL["KERNELS"])
    assert source.count("[] = {") == known


def test_the_sobol_table_holds_the_numbers_that_scipy_ships():
    tool = runpy.run_path(str(ROOT / "tools" / "sobol_table.py"))
    assert tool["HEADER"].read_text("utf-8") == tool["header_text"]()
