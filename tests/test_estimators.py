"""What must hold for every simulated route."""

import multiprocessing
import os
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import numpy as np
import psutil
import pytest

import fartail as ft
from estimators import ESTIMATORS, VG, coverage
from support import assert_interruptible, put_that_dies_once

each_estimator = pytest.mark.parametrize("name", ESTIMATORS)


def run(name, **keywords):
    return ESTIMATORS[name].call(rtol=ESTIMATORS[name].rtol, seed=5, **keywords)


@each_estimator
def test_threads_processes_and_dask_give_the_same_bits(name, processes, client):
    local = run(name, threads=1)
    assert np.all(local.n > 0)
    assert (
        local == run(name, threads=7) == run(name, executor=processes) == run(name, executor=client)
    )


def test_the_cluster_listens_on_loopback_only(client):
    family = [psutil.Process(), *psutil.Process().children(recursive=True)]
    sockets = [it for process in family for it in process.net_connections()]
    assert {it.laddr.ip for it in sockets if it.status == psutil.CONN_LISTEN} == {"127.0.0.1"}


def test_a_dask_run_outlives_a_worker(client, tmp_path):
    option = ft.Payoff(partial(put_that_dies_once, tmp_path, os.getpid()), 1, 100)
    price = partial(ft.price, VG, option, method="plain", n=1_000_000, seed=1)
    assert price(executor=client) == price()
    assert (tmp_path / "died").exists()


def test_tasks_are_coarse_and_only_tallies_come_back():
    sizes = []

    class Recorder(ThreadPoolExecutor):
        def submit(self, function, *arguments):
            future = super().submit(function, *arguments)
            sizes.append(future.result().nbytes)
            return future

    with Recorder(1) as pool:
        ft.price(VG, ft.Asian(1, 1, "put", 100), method="plain", n=500_000, executor=pool)
    assert len(sizes) <= 10
    assert sum(sizes) < 500_000


def test_calls_from_many_threads_do_not_interfere():
    with ThreadPoolExecutor(6) as pool:
        together = list(pool.map(run, [name for name in ESTIMATORS for _ in range(2)]))
    assert together[::2] == together[1::2] == list(map(run, ESTIMATORS))


@pytest.mark.skipif(sys.platform != "linux", reason="only there is fork safe after threads")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_child_can_use_threads():
    before = [run(name, threads=2) for name in ESTIMATORS]
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
        assert list(pool.map(partial(run, threads=2), ESTIMATORS, timeout=120)) == before


@each_estimator
def test_ctrl_c_stops_a_long_run(name):
    assert_interruptible(lambda: ESTIMATORS[name].call(n=2**36, threads=2))


@each_estimator
def test_intervals_cover_the_truth(name):
    # bench/coverage_study.py has 400 seeds. With 40, under 80% is over four deviations short.
    assert coverage(name, range(40))[0] >= 0.8
