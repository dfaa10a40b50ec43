"""The package has layers: no import cycle among its modules, or among its subpackages."""

import ast
import graphlib
from pathlib import Path

import pytest

import fartail as ft


def import_graph(root):
    """What each module imports of its own package, in functions and for type checkers too."""
    paths = {
        ".".join(path.relative_to(root.parent).with_suffix("").parts): path
        for pattern in ("*.py", "*.pyi")
        for path in root.rglob(pattern)
    }
    graph = {name.removesuffix(".__init__"): set() for name in paths}
    for name, path in paths.items():
        imported = graph[name.removesuffix(".__init__")]
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                imported.update(alias.name for alias in node.names if alias.name in graph)
            elif isinstance(node, ast.ImportFrom):
                above = name.split(".")[: -node.level]
                source = ".".join(filter(None, [*above, node.module]))
                members = (f"{source}.{alias.name}" for alias in node.names)
                imported.update({it if it in graph else source for it in members} & graph.keys())
    return graph


def by_package(graph, depth):
    """The same graph, with each name cut to its first `depth` parts."""
    merged = {}
    for module, imported in graph.items():
        package, *others = (".".join(it.split(".")[:depth]) for it in (module, *imported))
        merged.setdefault(package, set()).update(set(others) - {package})
    return merged


def cycle_in(graph):
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        return error.args[1][::-1]
    return []


def cycles(root):
    graph = import_graph(root)
    found = cycle_in(graph), cycle_in(by_package(graph, 2))
    return [" imports ".join(cycle) for cycle in found if cycle]


def test_there_is_no_import_cycle():
    root = Path(ft.__file__).parent
    assert "fartail.copulas" in import_graph(root)["fartail"]
    assert cycles(root) == []


@pytest.mark.parametrize(
    ("file", "source"),
    [
        ("low/a.py", "import top.high.b"),
        ("low/a.py", "from top.high import b"),
        ("low/a.py", "from ..high.b import name"),
        ("low/a.py", "from top import name"),
        ("low/a.py", "def f():\n    from top.high.b import name"),
        ("low/a.py", "if TYPE_CHECKING:\n    from top.high.b import name"),
        ("low/other.py", "from top.high import b"),  # only the subpackages form this one
        ("low/a.py", "from . import other"),  # and only the modules this one
    ],
)
def test_each_kind_of_cycle_is_found(tmp_path, file, source):
    layered = {
        "__init__.py": "from top.high.b import name",
        "high/__init__.py": "",
        "high/b.py": "from top.low import a",
        "low/__init__.py": "",
        "low/a.py": "import math",
        "low/other.py": "from top.low.a import math",
    }
    root = tmp_path / "top"
    for name, text in layered.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    assert cycles(root) == []
    (root / file).write_text(source)
    assert cycles(root)
