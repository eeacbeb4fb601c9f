"""The interpreter stays in charge: signals, threads, forks and memory."""

import gc
import multiprocessing
import os
import signal
import subprocess
import sys
import textwrap
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import greenlet
import numpy as np
import pytest

import nlpnet
from nlpnet import Network, cost
from nlpnet._handle import Handle
from nlpnet._library import library

pytestmark = pytest.mark.filterwarnings("ignore:.*use of fork.*:DeprecationWarning")


def grid(side, seed=0):
    rng, node = np.random.default_rng(seed), np.arange(side * side).reshape(side, side)
    tail, head = np.r_[node[:-1].ravel(), node[:, :-1].ravel()], np.r_[node[1:].ravel(), node[:, 1:].ravel()]
    supply = rng.normal(size=node.size)
    return Network(tail, head, supply - supply.mean(), -np.inf), cost.power(rng.uniform(1, 100, len(tail)), 2.852)


def flows(seed):
    return nlpnet.solve(*grid(20, seed)).x.tolist()


def run(script):
    command = [sys.executable, "-Wignore::DeprecationWarning", "-c", "import os, nlpnet\n" + textwrap.dedent(script)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


class Alarm(Exception):
    pass


@pytest.fixture
def alarm():
    """Sets a timer that raises, as Ctrl-C does, once the process has worked for so many seconds."""

    def ring(*_):
        raise Alarm

    previous = signal.signal(signal.SIGVTALRM, ring)
    yield lambda seconds: signal.setitimer(signal.ITIMER_VIRTUAL, seconds)
    signal.setitimer(signal.ITIMER_VIRTUAL, 0)
    signal.signal(signal.SIGVTALRM, previous)


# This takes minutes, in a solver that never enters Python but to poll.
SLOW = {"method": "ptn", "linear_solver": "tree", "tol": 1e-14, "time_limit": 100}


@pytest.mark.parametrize("many", [False, True])
def test_ctrl_c_ends_a_solve_that_is_inside_the_library(many, capfd):
    problem, hook = grid(400), sys.unraisablehook
    threading.Timer(0.2, signal.pthread_kill, [threading.get_ident(), signal.SIGINT]).start()
    previous, began = signal.signal(signal.SIGINT, signal.default_int_handler), time.process_time()
    with pytest.raises(KeyboardInterrupt):
        nlpnet.solve_many([problem] * 8, **SLOW) if many else nlpnet.solve(*problem, **SLOW)
    signal.signal(signal.SIGINT, previous)
    assert time.process_time() - began < SLOW["time_limit"] / 10
    assert sys.unraisablehook is hook and capfd.readouterr().err == ""


def test_a_signal_is_never_lost_between_callbacks(alarm):
    network, _ = grid(30)
    objective = cost.separable(lambda x: (np.cosh(x), np.sinh(x), np.cosh(x)))
    for attempt in range(30):
        with pytest.raises(Alarm):
            alarm(0.001 + attempt / 5000)
            for _ in range(1000):
                assert nlpnet.solve(network, objective, callback=lambda iterate: None).success


def test_a_signal_is_never_lost_while_handles_are_freed(alarm):
    """Python discards what a handler raises inside a finaliser, and nearly all this time is spent in them."""
    for _ in range(5):
        handles = [Handle("create", 0) for _ in range(20_000)]
        with pytest.raises(Alarm):
            alarm(0.001)
            handles.clear()
            while signal.getitimer(signal.ITIMER_VIRTUAL)[0]:
                pass
            time.sleep(0.1)


def test_a_handle_in_a_cycle_is_freed():
    handle = Handle("create", 0)
    handle.cycle, key = handle, handle._key
    del handle
    gc.collect()
    assert library().nlpnet_free(key) != 0


def test_other_threads_run_during_a_solve():
    problem, ticks = grid(100), 0
    with ThreadPoolExecutor(1) as pool:
        interval = sys.getswitchinterval()
        sys.setswitchinterval(1000)  # so that the lock changes hands only when it is given up
        future = pool.submit(nlpnet.solve, *problem, **{**SLOW, "time_limit": 0.3})
        while not future.done():
            ticks += 1
            time.sleep(0.001)
        sys.setswitchinterval(interval)
    assert future.result().status == "time_limit" and ticks > 0


def test_eight_threads_give_the_serial_answers():
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(flows, range(32))) == [flows(seed) for seed in range(32)]


def test_threads_may_share_a_warm_start():
    base = nlpnet.solve(*grid(20))

    def again(seed):
        return nlpnet.solve(*grid(20, seed), warm_start=base).x.tolist()

    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(again, range(32))) == [again(seed) for seed in range(32)]


@pytest.mark.parametrize("method", ["auto", "ptn", "barrier"])
def test_the_number_of_threads_changes_no_bit(method):
    problem = grid(100)
    one, *others = (nlpnet.solve(*problem, method=method, threads=threads).x for threads in (1, 2, 5))
    assert all(np.array_equal(one, other) for other in others)


def test_a_fork_pool_works_after_the_parent_has_solved():
    expected = [flows(seed) for seed in range(8)]
    with multiprocessing.get_context("fork").Pool(2, maxtasksperchild=1) as pool:
        assert pool.map_async(flows, range(8), 1).get(60) == expected


def test_children_and_grandchildren_can_use_and_drop_what_they_inherit():
    script = f"""
        file = nlpnet.read({os.path.join(os.path.dirname(__file__), "..", "examples", "data", "shipping.min")!r})
        problem = nlpnet.Network([0, 0], [1, 1], [2, -2]), nlpnet.cost.quadratic(1)
        result, spare = nlpnet.solve(*problem), nlpnet.solve(*problem)
        for generation in range(3):
            if child := os.fork():
                raise SystemExit(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
            os.closerange(3, 1000)
            spare = None
            result = nlpnet.solve(*problem, warm_start=result)
            print(result.status, file.solve().status, flush=True)
    """
    assert run(script).split() == ["optimal"] * 6


def test_a_child_that_cannot_load_a_copy_is_told_to_spawn(monkeypatch):
    flows(0)
    monkeypatch.delattr(os, "memfd_create")
    with multiprocessing.get_context("fork").Pool(1) as pool, pytest.raises(RuntimeError, match="spawn"):
        pool.apply_async(flows, [0]).get(60)


def test_the_interpreter_can_exit_while_a_daemon_thread_solves():
    script = """
        import threading
        started = threading.Event()
        def work():
            while True:
                nlpnet.minimize(lambda x: started.set() or x @ x, [1.0] * 50)
        threading.Thread(target=work, daemon=True).start()
        print(started.wait())
    """
    assert run(script) == "True\n"


def test_memory_stays_flat():
    script = """
        def resident_after(solves):
            for _ in range(solves):
                nlpnet.solve(nlpnet.Network([0, 0], [1, 1], [2, -2]), nlpnet.cost.quadratic(1), callback=id)
            with open("/proc/self/statm") as sizes:
                return int(sizes.read().split()[1]) * os.sysconf("SC_PAGE_SIZE")
        print(-resident_after(2000) + resident_after(5000))
    """
    assert int(run(script)) < 8e6  # a leaked handle is several thousand bytes


def test_a_factor_that_would_not_fit_is_a_memory_error():
    with pytest.raises(MemoryError):
        nlpnet.solve(*grid(100), linear_solver="direct", memory_limit=1e4)


def test_a_solve_is_refused_while_another_greenlet_is_inside_one():
    pause = greenlet.getcurrent().switch

    def solve(on_call):
        return nlpnet.minimize(lambda x: (on_call(), (x[0] - 3) ** 2)[1], [0.0])

    paused = greenlet.greenlet(solve)
    paused.switch(pause)
    with pytest.raises(RuntimeError, match="another greenlet"):
        solve(list)
    while not paused.dead:
        result = paused.switch()
    assert result.x == pytest.approx([3]) and solve(list).x == pytest.approx([3])
