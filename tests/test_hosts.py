"""Python programs that are unfriendly to a library. The C++ ones are in cpp/tests/hosts."""

import pickle
import shutil
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

import fartail as ft
from support import run_python

PUT = ft.European(1, 1, "put")
COUNT_THREADS = """
import threading, time, fartail as ft
seen = set()
def payoff(prices):
    seen.add(threading.get_ident())
    time.sleep(0.001)
    return prices[:, 0, 0]
ft.price(ft.BlackScholes(0.2), ft.Payoff(payoff, 1, 50), method="plain", n=20_000)
print(len(seen))
"""
IN_DAEMONS = {
    "one long call": "ft.price(model, put, method='plain', n=2**40, threads=2)",
    "short calls": "ft.price(model, put)",
    "a payoff": "ft.price(model, ft.Payoff(lambda S: S[:, 8, 0], 1, 9), n=2**40, threads=2)",
}


def test_python_exits_while_daemon_threads_are_pricing():
    threads = "".join(f"start(lambda: {it})\n" for it in IN_DAEMONS.values())
    code = f"""
import threading, time, fartail as ft
model, put = ft.VarianceGamma(0.2, 0.3, -0.1), ft.Asian(1, 1, "put", 20)
def start(call):
    def for_ever():
        while True:
            call()
    threading.Thread(target=for_ever, daemon=True).start()
{threads}
class SlowToGo:
    def __del__(self, sleep=time.sleep):
        sleep(0.3)
import sys
sys.modules["slow"] = SlowToGo()
time.sleep(0.3)
"""
    result = run_python("-c", code)
    assert (result.returncode, result.stderr) == (0, "")


def test_the_environment_sets_the_default_number_of_threads():
    assert run_python("-c", COUNT_THREADS, FARTAIL_THREADS="1").stdout == "1\n"


@pytest.mark.parametrize("text", ["0", "-1", "two", "2.5", "9" * 30])
def test_a_bad_number_of_threads_is_named(text, monkeypatch):
    monkeypatch.setenv("FARTAIL_THREADS", text)
    with pytest.raises(ValueError, match="FARTAIL_THREADS must be a positive whole number"):
        ft.price(ft.BlackScholes(0.2), [PUT, PUT])


GROUPS = {
    "version 2": (
        "0::/desk/job\n",
        {"desk/cpu.max": "50000 100000", "desk/job/cpu.max": "max 100000",
         "desk/job/memory.max": "1000000000"},
    ),
    "version 1": (
        "4:memory:/desk/job\n1:cpu,cpuacct:/job\n",
        {"cpu/job/cpu.cfs_quota_us": "100000", "cpu/job/cpu.cfs_period_us": "100000",
         "cpu/cpu.cfs_quota_us": "-1", "memory/desk/memory.limit_in_bytes": "1000000000"},
    ),
}  # fmt: skip


@pytest.mark.parametrize("version", GROUPS)
def test_the_limits_of_its_own_control_group_bind(version, tmp_path):
    membership, files = GROUPS[version]
    for name, text in (files | {"membership": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    # Only the child sees these mock files, in a mount namespace of its own.
    mounts = 'mount --bind "$0" /sys/fs/cgroup && mount --bind "$0/membership" /proc/$$/cgroup'

    def inside(*command):
        whole = ["unshare", "-rm", "sh", "-c", f'{mounts} && exec "$@"', tmp_path, *command]
        return subprocess.run(whole, capture_output=True, text=True, timeout=120, check=False)

    if not shutil.which("unshare") or inside("true").returncode != 0:
        pytest.skip("needs a mount namespace")
    too_large = "ft.BlackScholes(0.2).simulate([1.0], 10**8)"
    result = inside(sys.executable, "-c", COUNT_THREADS + too_large)
    assert result.stdout == "1\n"
    assert "the limit is 0.75 GB" in result.stderr


def test_it_imports_where_there_is_no_fork():
    code = "import os, numpy, random; vars(os).pop('register_at_fork', None); import fartail"
    assert run_python("-c", code).returncode == 0


@pytest.mark.parametrize("kind", [np.random.SeedSequence, np.random.RandomState, np.random.PCG64])
def test_numpys_sources_of_randomness_are_seeds(kind):
    def price(seed):
        return ft.price(ft.BlackScholes(0.2), PUT, method="plain", n=1000, seed=seed)

    assert price(kind(1)) == price(kind(1)) != price(kind(2))


def test_results_without_samples_are_equal_whatever_their_seeds():
    first, second = (ft.greeks(ft.BlackScholes(0.2), PUT) for _ in range(2))
    assert first.price.seed != second.price.seed
    assert first == second
    assert hash(first.price) == hash(second.price)


@pytest.mark.skipif(not hasattr(stats, "Normal"), reason="needs scipy 1.15")
def test_a_joint_on_scipys_newer_laws_equals_its_pickle():
    def joints(nudge):
        normal = stats.Normal(mu=nudge, sigma=2)
        mixed = stats.Mixture(
            [stats.Normal(), stats.Uniform(a=0, b=1)], weights=[0.5 - nudge, 0.5 + nudge]
        )
        return [ft.Joint(ft.copulas.Clayton(2), it) for it in (normal, 2 * normal + 1, mixed)]

    plain = ft.Joint(ft.copulas.Clayton(2), stats.Normal())
    for joint in [plain, *joints(0.0)]:
        copy = pickle.loads(pickle.dumps(joint))
        assert (copy, hash(copy)) == (joint, hash(joint))
        assert copy.cdf([0.5, 0.7]) == joint.cdf([0.5, 0.7])
    assert all(a != b for a, b in zip(joints(0.0), joints(1e-13), strict=True))
