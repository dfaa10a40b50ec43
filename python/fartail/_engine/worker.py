"""What runs in an executor's task. A process builds a call's problem once, and keeps it."""

import sys
import threading
from collections.abc import Callable
from typing import Any

from fartail import _core
from fartail._common.arguments import FloatArray

# A worker keeps the problems of this many calls, and of each so many samplers.
_KEPT_PROBLEMS, _KEPT_SAMPLERS = 4, 8


class Built:
    """A problem, made on first use. Threads that need the same thing wait for the first."""

    def __init__(self, make: Callable[[], Any]) -> None:
        self._make, self._lock = make, threading.RLock()
        self._made: list[Any] = []
        self._samplers: dict[str, Built] = {}

    def get(self) -> Any:
        with self._lock:
            if not self._made:
                self._made.append(self._make())
        return self._made[0]

    def sampler(self, job: tuple[Any, ...]) -> _core.Sampler:
        problem = self.get()
        entry = _kept(
            self._samplers, repr(job), Built(lambda: problem.sampler(job)), _KEPT_SAMPLERS
        )
        sampler: _core.Sampler = entry.get()
        return sampler


#: By token, the problems of the calls that this process is making. Its own threads need no copy.
own_calls: dict[str, Built] = {}
_served_calls: dict[str, Built] = {}


def _kept(cache: dict[Any, Built], key: Any, new: Built, most: int) -> Built:
    entry = cache.setdefault(key, new)
    for old in list(cache)[:-most]:
        cache.pop(old, None)
    return entry


def own_version() -> str:
    return str(sys.modules["fartail"].__version__)


def run_task(
    version: str, token: str, make: Callable[[], Any] | None, action: Callable[..., Any], *rest: Any
) -> Any:
    """`action(built, *rest)`; or None, if this process has no means to the problem."""
    if version != own_version():
        raise RuntimeError(
            f"the executor's worker has fartail {own_version()}, but the caller has "
            f"{version}; install the same version on both"
        )
    built = own_calls.get(token) or _served_calls.get(token)
    if built is None and make is not None:
        built = _kept(_served_calls, token, Built(make), _KEPT_PROBLEMS)
    return None if built is None else action(built, *rest)


def draw_blocks(built: Built, job: tuple[Any, ...], *blocks: int) -> FloatArray:
    return built.sampler(job).draw_blocks(*blocks)
