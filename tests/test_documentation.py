"""Every example in the docstrings, the manual and examples/ runs."""

import doctest
import importlib
import inspect
import pkgutil
import re

import numpy as np
import pytest

import fartail as ft
from support import ROOT, public_objects, run_python

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PYTHON_BLOCK = re.compile(r"```python\n(.*?)```", re.DOTALL)
SHORT_RUNS = {"var_backtest.py": ["100"]}


def documented_objects():
    found = {}
    for info in pkgutil.walk_packages(ft.__path__, "fartail."):
        for item in vars(importlib.import_module(info.name)).values():
            if callable(item) and str(getattr(item, "__module__", "")).startswith("fartail"):
                found[f"{item.__module__}.{item.__name__}"] = item
    return found


def test_docstring_examples():
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for name, item in documented_objects().items():
        for test in doctest.DocTestFinder().find(item, name, False, {"ft": ft, "np": np}):
            runner.run(test)
    assert runner.tries > 0
    assert runner.failures == 0


@pytest.mark.parametrize(
    "page", [page for page in PAGES if "```python" in page.read_text("utf-8")], ids=lambda p: p.name
)
def test_code_in_the_manual(page):
    code = "\n".join(PYTHON_BLOCK.findall(page.read_text("utf-8")))
    result = run_python("-W", "error", "-c", code)
    assert result.returncode == 0, result.stderr


@pytest.mark.parametrize("script", sorted((ROOT / "examples").rglob("*.py")), ids=lambda p: p.name)
def test_example_script(script):
    result = run_python("-W", "error", script, *SHORT_RUNS.get(script.name, []))
    assert result.returncode == 0, result.stderr
    assert result.stdout


@pytest.mark.parametrize("name", public_objects())
def test_every_public_name_has_an_example_and_every_method_a_docstring(name):
    item = public_objects()[name]
    assert ">>>" in item.__doc__
    methods = [getattr(item, it) for it in dir(item) if not it.startswith("_")]
    assert all(inspect.getdoc(it) for it in methods if inspect.isroutine(it))


def test_every_other_block_in_the_manual_is_one_that_ci_runs():
    embedded = "".join(
        it.read_text("utf-8") for it in (ROOT / "examples" / "embedding").glob("*.[ct]*")
    )
    for page in PAGES:
        for language, code in re.findall(r"```(\w*)\n(.*?)```", page.read_text("utf-8"), re.DOTALL):
            if language == "sh":
                assert f"run_blocks {page.relative_to(ROOT)}" in (ROOT / ".ci" / "run").read_text(
                    "utf-8"
                )
            else:
                assert language == "python" or code in embedded
