"""What several test files share."""

import contextlib
import itertools
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest

import fartail as ft

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
_batches = itertools.count()


def assert_within_error(estimate, truth, sigmas=4.5, slack=1e-12):
    gap = np.abs(estimate.value - truth)
    assert np.all(gap <= sigmas * estimate.stderr + slack * np.abs(truth)), (estimate, truth)


def assert_log_within_error(estimate, log_truth, sigmas=4.5, slack=1e-13):
    gap = np.abs(estimate.log_value - log_truth)
    allowed = sigmas * estimate.rel_error + slack * (1 + np.abs(log_truth))
    assert np.all(gap <= allowed), (estimate, estimate.log_value, log_truth)


def assert_agree(first, second, sigmas=4.5):
    gap = np.abs(first.value - second.value)
    allowed = sigmas * np.hypot(first.stderr, second.stderr) + 1e-12 * np.abs(first.value)
    assert np.all(gap <= allowed), (first, second)


def assert_interruptible(call):
    """Ctrl-C must end `call`, which would otherwise run for many seconds."""
    # A process started in the background ignores the signal unless told otherwise.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    # The timer's thread can only run if the GIL is released.
    timer = threading.Timer(0.15, signal.raise_signal, (signal.SIGINT,))
    start = time.process_time()
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            call()
        # Python raises it after any native call, so only the work done shows that it was heard.
        assert time.process_time() - start < 3
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, previous)


def run_python(*arguments, **environment):
    return subprocess.run(
        [sys.executable, *map(str, arguments)],
        env=os.environ | environment,
        capture_output=True,
        text=True,
        timeout=300,
        check=False,
    )


def random_correlation(rng, size, rank=None):
    loadings = rng.standard_normal((size, rank or size + 2)) + rng.uniform(0, 1)
    loadings /= np.linalg.norm(loadings, axis=1, keepdims=True)
    return loadings @ loadings.T


def complement(t):
    """A generator that is its own inverse. A stored pickle names it."""
    return 1 - t


def put_that_dies_once(folder, parent, paths):
    """A payoff that kills the first worker process to have priced a few hundred batches."""
    if os.getpid() != parent and next(_batches) == 200:
        with contextlib.suppress(FileExistsError):
            (folder / "died").touch(exist_ok=False)
            os._exit(1)
    return np.maximum(1 - paths[:, :, 0].mean(axis=1), 0)


def public_objects():
    modules = (ft, ft.gaussian, ft.mixing, ft.copulas, ft.empirical, ft.plot)
    found = {f"{it.__name__}.{name}": getattr(it, name) for it in modules for name in it.__all__}
    return {name: item for name, item in found.items() if callable(item)}
