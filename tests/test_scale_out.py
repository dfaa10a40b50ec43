"""Lists and arrays spread over threads and workers, with the same bits as on one thread."""

import pickle
import threading
import time
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from scipy import stats

import fartail as ft
from fartail._engine import run, worker

VG = ft.VarianceGamma(0.2, 0.3, -0.1)
PAIR = ft.NormalInverseGaussian([0.2, 0.3], 0.4, -0.1, corr=0.4)
LAW = ft.NormalMixture(ft.mixing.Gamma(3, 3), 0.02 * (np.eye(4) + 1))
JOINT = ft.Joint(ft.copulas.Gaussian(0.5 * (np.eye(3) + 1)), stats.lognorm(0.5))
BARRIERS = [ft.Barrier(1, 1, "put", 12, it, "down-and-out") for it in np.linspace(0.6, 0.9, 200)]
MIXED = [
    ft.European(2, 1, "put"),
    ft.Asian(1.8, 1, "put", 6),
    ft.Barrier(2, 1, "put", 6, 1.6, "down-and-in"),
    ft.Lookback(1.1, 1, "call", 6, [1, 0]),
]
BOXES = np.linspace(-1, 30, 90)[:, None]
CALLS = {
    "deterministic trades": partial(ft.price, VG, BARRIERS[:20]),
    "mixed trades": partial(ft.price, PAIR, MIXED),
    "their Greeks": partial(ft.greeks, PAIR, MIXED),
    "strikes": partial(ft.price, PAIR, ft.Asian(np.geomspace(0.7, 2.5, 30), 1, "put", 4)),
    "a table": partial(ft.price, VG, ft.European([0.9, 1, 1.1], [[0.5], [1], [0]], "put")),
    "small boxes": partial(ft.gaussian.probability, np.eye(3) + 1, BOXES * np.ones(3)),
    "large boxes": partial(ft.gaussian.probability, np.eye(5) + 1, BOXES[:9] * np.ones(5)),
    "corners": partial(LAW.cdf, -BOXES[3:8] * np.ones(4)),
    "levels": partial(ft.Portfolio(LAW).expected_shortfall, [0.9, 0.99, 0.999]),
    "stresses": partial(ft.Portfolio(LAW).stress, [2, 2.5, 3]),
    "sums": partial(JOINT.sum_cdf, [0, 0.5, 1, 2]),
    "counts": partial(JOINT.at_least, 2, [[3, 3, 3], [4, 5, 6], [9, 8, 7]]),
}


class Elsewhere(ThreadPoolExecutor):
    """Threads that are sent pickles, and cannot see the caller's problem."""

    def __init__(self, workers):
        super().__init__(workers)
        self.sizes = []

    def submit(self, function, *arguments):
        worker.own_calls.update(dict.fromkeys(worker.own_calls))
        data = pickle.dumps((function, arguments))
        self.sizes.append(len(data))
        function, arguments = pickle.loads(data)
        return super().submit(function, *arguments)


@pytest.mark.parametrize("name", CALLS)
def test_the_same_bits_anywhere(name, processes, client):
    call = partial(CALLS[name], rtol=0.01, seed=3)
    alone = call(threads=1)
    assert alone == call(threads=5) == call(executor=processes) == call(executor=client)


@pytest.mark.parametrize("name", ["mixed trades", "their Greeks", "stresses", "sums"])
def test_long_parts_are_handed_back_and_shared_out(name, monkeypatch):
    monkeypatch.setattr(run, "_MOST_PATIENCE", 0)
    call = partial(CALLS[name], n=2**17, seed=3)
    with Elsewhere(3) as pool:
        assert call(executor=pool) == call(threads=1)
        assert len(pool.sizes) > 4


def test_a_list_of_barriers_keeps_eight_workers_busy():
    all_eight = threading.Barrier(8, timeout=60)
    first_eight = iter(range(8))

    class Gated(ThreadPoolExecutor):
        def submit(self, function, *arguments):
            def task():
                if next(first_eight, None) is not None:
                    all_eight.wait()
                return function(*arguments)

            return super().submit(task)

    with Gated(8) as pool:
        assert ft.price(VG, BARRIERS, executor=pool) == ft.price(VG, BARRIERS)


@pytest.mark.parametrize("where", ["threads", "executor"])
def test_a_slow_payoff_is_shared_out(where):
    threads = set()

    def slow(prices):
        threads.add(threading.get_ident())
        time.sleep(0.01)
        return prices[:, 0, 0]

    with ThreadPoolExecutor(3) as pool:
        keywords = {"threads": 3} if where == "threads" else {"executor": pool}
        ft.price(VG, ft.Payoff(slow, 1), method="plain", n=8192, **keywords)
    assert len(threads) >= 3


def test_workers_do_not_repeat_the_pilot_of_a_payoff():
    paths = []

    def put(prices):
        paths.append(len(prices))
        return np.maximum(0.7 - prices[:, 0, 0], 0)

    price = partial(ft.price, VG, ft.Payoff(put, 1), n=10_000, seed=1)
    alone, needed = price(), sum(paths)
    with ThreadPoolExecutor(3) as pool:
        assert price(executor=pool) == alone
    assert sum(paths) == 2 * needed


def test_a_large_model_is_sent_once_to_each_worker():
    model = ft.BlackScholes(np.full(200, 0.2), 0.5 * (np.eye(200) + 1))
    puts = [ft.European(it, 1, "put") for it in range(190, 210)]
    with Elsewhere(2) as pool:
        ft.price(model, puts, method="plain", n=2000, executor=pool)
    assert len(pool.sizes) >= 10
    assert sum(pool.sizes) < 5 * model.corr.nbytes


def test_any_object_that_submits_will_do():
    class Deferred:
        def submit(self, function, *arguments):
            return type("Later", (), {"result": lambda _: function(*arguments)})()

    assert ft.price(VG, BARRIERS[:5], executor=Deferred()) == ft.price(VG, BARRIERS[:5])


def test_margins_that_cannot_travel_stay_with_the_caller(processes):
    class Local(type(stats.expon)):
        pass

    joint = ft.Joint(JOINT.copula, Local(a=0.0, name="local")())
    call = partial(joint.sum_cdf, [0.1, 0.2], rtol=0.01, seed=1)
    assert call(executor=processes) == call()


def test_a_worker_of_another_version_is_refused(monkeypatch):
    class Outdated:
        def submit(self, function, *arguments):
            future = Future()
            with monkeypatch.context() as patched:
                patched.setattr(ft, "__version__", "0.0.1")
                future.set_result(function(*arguments))
            return future

    with pytest.raises(RuntimeError, match=r"worker has fartail 0\.0\.1, but the caller"):
        ft.price(VG, BARRIERS[:2], executor=Outdated())


def test_an_error_in_one_part_reaches_the_caller():
    book = [*MIXED, ft.Payoff(lambda prices: 1 / 0, 1)]
    with ThreadPoolExecutor(2) as pool:
        for keywords in ({"threads": 2}, {"executor": pool}):
            with pytest.raises(ZeroDivisionError):
                ft.price(PAIR, book, **keywords)


def test_dask_tasks_that_fill_the_workers_may_price_on_them(client):
    def from_a_task(seed):
        from distributed import get_client

        put = ft.Asian(1, 1, "put", 20)
        model = ft.BlackScholes(0.2)
        return ft.price(model, put, method="plain", n=100_000, seed=seed, executor=get_client())

    futures = client.map(from_a_task, range(4))
    assert [it.result(timeout=120).n for it in futures] == [100_000] * 4
