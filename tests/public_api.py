"""Describes the public API, and finds where it breaks the record of a release.

At a release, run this file on the installed package to print that release's record:

    python tests/public_api.py > tests/data/api/0.1.0.json
"""

import ast
import inspect
import json
import pickle
from pathlib import Path

import fartail

DATA = Path(__file__).parent / "data"
MODULE, ATTRIBUTE, BASE = "module", "attribute", "base class"


def describe(module, instances=()):
    """Each public dotted name, with its signature or its kind.

    A field that a constructor sets shows only on an object, so a class is read from its instance
    if `instances` has one.
    """
    api = {}
    for name in module.__all__:
        member, path = getattr(module, name), f"{module.__name__}.{name}"
        if inspect.ismodule(member):
            api |= {path: MODULE} | describe(member, instances)
        elif inspect.isclass(member):
            api |= _describe_class(path, member, [it for it in instances if type(it) is member])
        else:
            api[path] = _signature(member) if callable(member) else ATTRIBUTE
    return api


def _describe_class(path, cls, instances):
    own = [it for it in cls.__mro__ if it.__module__ != "builtins"]
    names = {name for it in own for name in vars(it)}
    names |= {name for it in instances for name in vars(it)}
    if not instances:
        names |= {name for it in own for name in inspect.get_annotations(it)}
    api = {path: "(*args)" if issubclass(cls, BaseException) else _signature(cls)}
    for base in cls.__mro__[1:-1]:
        if "._" not in base.__module__ and base.__module__ != "abc":
            api[f"{path} < {base.__module__}.{base.__name__}"] = BASE
    for name in sorted(names):
        member = getattr(cls, name, None)
        is_method = inspect.isfunction(member) or inspect.ismethod(member)
        is_operator = is_method and name.endswith("__") and name not in _PLUMBING
        if is_operator or name == "_repr_html_" or not name.startswith("_"):
            api[f"{path}.{name}"] = _signature(member) if is_method else ATTRIBUTE
    return api


# These only implement what other tests check: construction, immutability and pickling.
_PLUMBING = {"__init__", "__getattr__", "__setattr__", "__delattr__", "__reduce__"}


def _signature(function):
    """Without annotations, which may name private types."""
    parameters = inspect.signature(function).parameters.values()
    return str(inspect.Signature([it.replace(annotation=it.empty) for it in parameters]))


def _parameters(signature):
    """Positional, keyword-only and ** parameters, as lists of (kind, name, default or None)."""
    found = ast.parse(f"def f{signature}: ...").body[0].args
    named = [("positional only", it) for it in found.posonlyargs]
    named += [("positional", it) for it in found.args]
    defaults = [None] * (len(named) - len(found.defaults)) + found.defaults
    positional = [
        (kind, it.arg, default and ast.unparse(default))
        for (kind, it), default in zip(named, defaults, strict=True)
    ]
    keywords = [
        ("keyword", it.arg, default and ast.unparse(default))
        for it, default in zip(found.kwonlyargs, found.kw_defaults, strict=True)
    ]
    # No caller sees the name of *args or **keywords, or has to pass them.
    positional += [("*", "", "()")] * bool(found.vararg)
    return positional, keywords, [("**", "", "{}")] * bool(found.kwarg)


def is_compatible(old, new):
    """Whether `new` only adds parameters that have defaults, after those of their kind."""
    if not (old.startswith("(") and new.startswith("(")):
        return old == new
    return all(
        now[: len(before)] == before and all(default for *_, default in now[len(before) :])
        for before, now in zip(_parameters(old), _parameters(new), strict=True)
    )


def breaks(record, api):
    """A message for each name of the record that `api` has lost or changed."""
    return [
        f"{name}\n  released: {old}\n  now:      {api.get(name, 'missing')}"
        for name, old in record.items()
        if not is_compatible(old, api.get(name, "missing"))
    ]


def current():
    stored = sorted((DATA / "pickles").glob("*.pickle"))
    return describe(fartail, [pickle.loads(path.read_bytes()) for path in stored])


if __name__ == "__main__":
    print(json.dumps(current(), indent=1))
