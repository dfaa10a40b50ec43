"""Every release's public names and signatures go on working."""

import json
import types

import pytest

from public_api import DATA, breaks, current, describe


@pytest.mark.parametrize("release", ["0.1.0"])
def test_the_api_is_compatible_with_the_release(release):
    record = json.loads((DATA / "api" / f"{release}.json").read_text("utf-8"))
    found = breaks(record, current())
    assert not found, "\n".join(found)


RELEASED = """
def price(model, spot=1.0, *, n=None, seed=None): ...
def convolve(first, *others, **keywords): ...

class Law(ValueError): ...

class Option:
    def __init__(self, strike, kind="put"):
        self.strike = strike
    def __float__(self): ...
    def pay(self, paths): ...
    @classmethod
    def fit(cls, data): ...
    @property
    def dates(self): ...
"""


def api_of(source):
    module = types.ModuleType("library")
    exec(source, vars(module))
    module.__all__ = [name for name in vars(module) if not name.startswith("_")]
    return describe(module, [module.Option(1.0)])


@pytest.mark.parametrize(
    ("old", "new", "name"),
    [
        ("def price(", "def value(", "price"),
        ("def pay(", "def _pay(", "Option.pay"),
        ("def dates(", "def times(", "Option.dates"),
        ("def __float__(", "def __int__(", "Option.__float__"),
        ("self.strike =", "self.level =", "Option.strike"),
        ("(ValueError)", "(Exception)", "Law < builtins.ValueError"),
        ("model, spot", "law, spot", "price"),
        (", seed=None", "", "price"),
        (", **keywords", "", "convolve"),
        ("model, spot=1.0", "spot, model=1.0", "price"),
        ("n=None, seed=None", "seed=None, n=None", "price"),
        ("spot=1.0, *,", "*, spot=1.0,", "price"),
        ("model, spot", "model, /, spot", "price"),
        ("@classmethod", "", "Option.fit"),
        ("@property", "", "Option.dates"),
        ("spot=1.0", "spot=2.0", "price"),
        ("spot=1.0", "spot", "price"),
        ('kind="put"', 'kind="call"', "Option"),
        ("spot=1.0", "rate=0.0, spot=1.0", "price"),
        ("first, *others", "first, second=None, *others", "convolve"),
        ("self, paths", "self, paths, dates", "Option.pay"),
        ("seed=None", "seed=None, threads", "price"),
    ],
)
def test_each_kind_of_break_is_caught(old, new, name):
    found = breaks(api_of(RELEASED), api_of(RELEASED.replace(old, new)))
    assert [message.splitlines()[0] for message in found] == [f"library.{name}"]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("class Law", "def greeks(model): ...\nclass Law"),
        ("self.strike = strike", "self.strike = self.level = strike"),
        ("spot=1.0", "spot=1.0, rate=0.0"),
        ("seed=None", "seed=None, threads=None"),
        ("*others,", "*laws, seed=None,"),
        ("self, paths", "self, paths: list"),
    ],
)
def test_additions_are_allowed(old, new):
    assert old in RELEASED
    assert breaks(api_of(RELEASED), api_of(RELEASED.replace(old, new))) == []


def test_a_break_shows_both_signatures():
    assert breaks({"f": "(a, b=1)"}, {"f": "(a, b=2)"}) == [
        "f\n  released: (a, b=1)\n  now:      (a, b=2)"
    ]
