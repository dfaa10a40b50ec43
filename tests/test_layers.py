"""The core keeps the shape that docs/architecture.md describes."""

import graphlib
import re

import pytest

from support import ROOT

CORE = ROOT / "cpp" / "src"
LAYERS = re.findall(
    r"^\| `cpp/src/(\w+)` \|", (ROOT / "docs" / "architecture.md").read_text("utf-8"), re.MULTILINE
)
KEPT_APART = {("routes", "models"), ("routes", "claims"), ("claims", "models")}
# Every spelling of a model or a contract, in code or in a comment.
NAMES = {
    "BlackScholes": r"(?i)black.?scholes",
    "VarianceGamma": r"(?i)variance.?gamma",
    "NormalInverseGaussian": r"(?i)normal.?inverse.?gaussian|\bnig(\b|_)",
    "Merton": r"(?i)merton",
    "Kou": r"(?i)\bk?kou(?!t)",
    "CGMY": r"(?i)cgmy",
    "European": r"(?i)european",
    "Asian": r"(?i)asian",
    "Digital": r"(?i)digital",
    "Barrier": r"(?i)barrier",
    "Lookback": r"(?i)lookback",
    "DoubleBarrier": r"(?i)double.?barrier",
    "WorstOf": r"(?i)worst.?of\b",
    "BestOf": r"(?i)best.?of\b",
    "Autocall": r"(?i)autocall",
    "Bermudan": r"(?i)bermudan",
    "American": r"(?i)american",
    "Payoff": r"\bPayoff\b",
}


def sources(folder):
    paths = sorted(folder.rglob("*.[ch]pp"))
    return {it.relative_to(folder).as_posix(): it.read_text("utf-8") for it in paths}


def includes(text):
    found = re.findall(r'^\s*#\s*include\s*["<]([^">]+\.[ch]pp)[">]', text, re.MULTILINE)
    return [it for it in found if not it.startswith(("fartail/", "xsimd/"))]


def forbidden_includes(files):
    for name, text in files.items():
        for included in includes(text):
            own, other = name.split("/")[0], included.split("/")[0]
            allowed = other in LAYERS[: LAYERS.index(own) + 1] and ".." not in included
            if not allowed or (own, other) in KEPT_APART:
                yield f"{name} includes {included}"


def test_the_manual_lists_every_folder():
    assert sorted(LAYERS) == sorted(it.name for it in CORE.iterdir() if it.is_dir())


def test_no_include_points_up_the_layers():
    assert list(forbidden_includes(sources(CORE))) == []


@pytest.mark.parametrize(
    ("name", "included"),
    [
        ("numerics/a.cpp", "engine/engine.hpp"),
        ("numerics/a.cpp", "numerics/../engine/engine.hpp"),
        ("routes/a.cpp", "models/family.hpp"),
        ("routes/a.hpp", "claims/basket_option.hpp"),
    ],
)
def test_a_forbidden_include_is_found(name, included):
    assert list(forbidden_includes({name: f'#include "{included}"\n'}))


def test_no_headers_include_each_other():
    graph = {name: includes(text) for name, text in sources(CORE).items()}
    assert set(graphlib.TopologicalSorter(graph).static_order()) == set(graph)


def test_every_public_model_and_contract_is_watched():
    headers = "".join(sources(ROOT / "cpp" / "include").values())
    assert set(re.findall(r"class (\w+) : public (?:Model|Option)", headers)) == set(NAMES)


@pytest.mark.parametrize("name", NAMES)
def test_a_model_or_contract_is_defined_in_one_file_and_named_in_at_most_one_more(name):
    """Contracts are described in each other's terms, so their own folder counts once."""
    files = sources(CORE) | sources(ROOT / "cpp" / "bindings")
    naming = [path for path, text in files.items() if re.search(NAMES[name], text)]
    assert 1 <= len({"claims" if it.startswith("claims/") else it for it in naming}) <= 2, naming
    assert sum(f"{name}::{name}(" in text for text in files.values()) == 1
