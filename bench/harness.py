"""What the benchmarks share. Import it first: it pins every peer library to one thread.

A benchmark imports its peers where it uses them, so that against_release.py runs without them.
"""

import os

for _variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[_variable] = "1"

import importlib.metadata  # noqa: E402
import math  # noqa: E402
import platform  # noqa: E402
import subprocess  # noqa: E402
import sys  # noqa: E402
import tempfile  # noqa: E402
import time  # noqa: E402
from collections.abc import Callable, Iterable, Sequence  # noqa: E402
from pathlib import Path  # noqa: E402

import numpy as np  # noqa: E402

import fartail as ft  # noqa: E402

Workloads = dict[str, Callable[[], object]]


def best_times(calls: Workloads, rounds: int = 5) -> dict[str, float]:
    """The least time of each call. The calls take turns, so that all see the same machine."""
    best = dict.fromkeys(calls, math.inf)
    for _ in range(rounds):
        for name, call in calls.items():
            start = time.perf_counter()
            call()
            best[name] = min(best[name], time.perf_counter() - start)
    return best


def added_megabytes(code: str, **arrays: np.ndarray) -> float:
    """How far `code` raises the peak memory of a new interpreter that holds `arrays` (Linux)."""
    peak = "int(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    with tempfile.TemporaryDirectory() as folder:
        lines = ["import numpy as np, fartail as ft"]
        for name, array in arrays.items():
            np.save(f"{folder}/{name}.npy", array)
            lines.append(f"{name} = np.load('{folder}/{name}.npy')")
        lines += [f"before = {peak}", code, f"print({peak} - before)"]
        return int(subprocess.check_output([sys.executable, "-c", "\n".join(lines)])) * 1024 / 1e6


def duration(seconds: float) -> str:
    for unit, size in (("s", 1.0), ("ms", 1e-3), ("µs", 1e-6)):
        if seconds >= size:
            return f"{figure(seconds / size)} {unit}"
    return f"{figure(seconds * 1e9)} ns"


def figure(number: float) -> str:
    """Three significant digits, without an exponent."""
    return f"{float(f'{number:.3g}'):,.0f}" if number >= 100 else f"{number:.3g}"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = (header, ["---"] * len(header), *rows)
    return "".join("| " + " | ".join(map(str, line)) + " |\n" for line in lines)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print("\n" + table(header, rows), end="", flush=True)


def machine(*peers: str) -> dict[str, str]:
    from fartail import _core

    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    names = [line.split(": ")[1] for line in lines if line.startswith("model name")]
    processor = names[0] if names else platform.processor()
    return {
        "hardware": f"{processor}, {os.cpu_count()} cores, {_core.instruction_set()}",
        "software": f"fartail {ft.__version__}, {_core.compiler}, Python {sys.version.split()[0]}",
        "peers": ", ".join(
            f"{it} {importlib.metadata.version(it)}" for it in dict.fromkeys(("numpy", *peers))
        ),
    }


def print_machine(*peers: str) -> None:
    print(*machine(*peers).values(), sep="\n")
