"""Every example in the docstrings, the manual and examples/ runs."""

import doctest
import importlib
import pkgutil
import re

import numpy as np
import pytest

import fartail as ft
from support import ROOT, run_python

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PYTHON_BLOCK = re.compile(r"```python\n(.*?)```", re.DOTALL)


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


@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda p: p.name)
def test_example_script(script):
    result = run_python("-W", "error", script)
    assert result.returncode == 0, result.stderr
    assert result.stdout
