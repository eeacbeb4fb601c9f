"""Many scenarios on threads, processes and a local Dask cluster."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import pytest
from pytest import approx
from scipy.optimize import LinearConstraint, rosen

import nlpnet
from nlpnet import Network, cost

SHIPPING = Path(__file__).parent.parent / "examples" / "data" / "shipping.min"


def routes(amount):
    return Network([0, 0], [1, 1], [amount, -amount])


@pytest.fixture(params=["threads", "fork", "spawn", "dask"])
def executor(request):
    if request.param == "threads":
        yield None
    elif request.param == "dask":
        distributed = pytest.importorskip("distributed")
        loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
        with (
            distributed.LocalCluster(n_workers=1, threads_per_worker=2, **loopback) as cluster,
            cluster.get_client() as client,
        ):
            yield client.get_executor()
    else:
        with ProcessPoolExecutor(1, multiprocessing.get_context(request.param)) as pool:
            yield pool


@pytest.mark.filterwarnings("ignore:.*use of fork.*:DeprecationWarning")
def test_every_kind_of_job_comes_back_in_order_and_failures_stay_apart(executor):
    square, file = cost.quadratic(1), nlpnet.read(SHIPPING)
    jobs = [
        (routes(2), square, LinearConstraint([1, 0], 0, 0.5)),
        (routes(2), cost.linear([1, 2, 3])),
        {"network": routes(4), "objective": square, "warm_start": nlpnet.solve(routes(2), square)},
        "no job",
        file,
        partial(nlpnet.minimize, rosen, [0, 0]),
        (routes(-1), square),
        *((routes(amount), square) for amount in range(10)),
    ]
    sided, malformed, warm, nothing, read, general, infeasible, *rest = nlpnet.solve_many(iter(jobs), executor)
    assert sided.x == approx([0.5, 1.5]) and warm.x == approx([2, 2]) and general.x == approx([1, 1], abs=1e-4)
    assert isinstance(malformed, ValueError) and isinstance(nothing, TypeError)
    assert read.fun == file.solve().fun and read.tables.keys() == {"arcs", "nodes"}
    assert infeasible.status == "infeasible"
    assert [result.x.sum() for result in rest] == approx(list(range(10)))


def test_options_apply_unless_a_job_has_its_own():
    job = {"network": routes(2), "objective": cost.quadratic([1, 2])}
    results = nlpnet.solve_many([job, {**job, "method": "ptn"}], method="barrier")
    assert [result.method for result in results] == ["barrier", "ptn"]


def test_a_job_that_cannot_be_sent_costs_only_itself():
    jobs = [(routes(2), cost.function(lambda x: x @ x)), (routes(2), cost.quadratic(1))]
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
        unsent, solved = nlpnet.solve_many(jobs, pool)
    assert isinstance(unsent, Exception) and solved.success


def test_a_bar_is_shown_only_when_asked_for(capsys):
    jobs = [(routes(2), cost.quadratic(1))] * 3
    assert nlpnet.solve_many([]) == [] and len(nlpnet.solve_many(jobs)) == 3
    assert capsys.readouterr().err == ""
    nlpnet.solve_many(jobs, progress=True)
    assert "3/3" in capsys.readouterr().err
