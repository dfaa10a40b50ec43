"""Private modules that have moved. A stored function or method is pickled under its module."""

import importlib
import sys

_MOVED = {
    "_config": "_common.config",
    "_estimate": "_engine.estimate",
    "_mixtures.normal_mixture": "_multivariate.normal_mixture",
}

for _old, _new in _MOVED.items():
    sys.modules[f"fartail.{_old}"] = importlib.import_module(f"fartail.{_new}")
