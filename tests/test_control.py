"""Watching, limiting and stopping a run, side constraints, and what happens to errors in the user's functions."""

import copy
import gc
import pickle
import traceback
import weakref

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import nlpnet
from nlpnet import Network, cost

ROUTES = Network([0, 0, 0], [1, 1, 1], [6, -6])
QUARTIC = cost.power([1, 20, 300], 4)


@pytest.fixture(params=["ptn", "barrier", "auglag", "ngtn"])
def method(request):
    return request.param


def test_nothing_is_printed_unless_asked_for(method, capfd):
    nlpnet.solve(ROUTES, QUARTIC, method=method)
    assert capfd.readouterr() == ("", "")


def test_verbose_prints_a_table_to_sys_stdout(method, capsys):
    result = nlpnet.solve(ROUTES, QUARTIC, method=method, verbose=True)
    lines = capsys.readouterr().out.splitlines()
    assert "objective" in lines[1] and lines[-1].startswith("optimal") and len(lines) > result.nit


def test_the_callback_may_keep_each_iterate(method):
    seen, copies = [], []
    result = nlpnet.solve(ROUTES, QUARTIC, method=method, callback=lambda s: (seen.append(s), copies.append(1 * s.x)))
    assert all(np.array_equal(s.x, x) and not s.x.flags.writeable for s, x in zip(seen, copies, strict=True))
    assert seen[-1].nit == result.nit and seen[-1].x == approx(result.x, abs=1e-5)
    assert seen[-1].residuals.keys() == result.residuals.keys()


@pytest.mark.parametrize("stop", [lambda s: True, lambda s: np.float64(s.fun) > 0, lambda s: next(iter(()))])
def test_the_callback_can_stop_the_run(method, stop):
    result = nlpnet.solve(ROUTES, QUARTIC, method=method, callback=stop)
    assert result.status == "interrupted" and result.nit <= 1 and np.all(result.x >= 0)


@pytest.mark.parametrize(("limit", "status"), [({"max_iter": 0}, "iteration_limit"), ({"time_limit": 0}, "time_limit")])
def test_limits(method, limit, status):
    result = nlpnet.solve(ROUTES, QUARTIC, method=method, **limit)
    assert (result.status, result.success, len(result.x)) == (status, False, 3)


@pytest.mark.parametrize("error", [ZeroDivisionError, KeyboardInterrupt, SystemExit])
@pytest.mark.parametrize("where", ["fun", "jac", "hess", "law", "row", "callback"])
def test_an_exception_ends_the_solve_and_keeps_its_traceback(where, error):
    calls = []

    def fragile(name, value):
        if name == where:
            calls.append(name)
            if len(calls) == 3:
                raise error("third call")
        return value

    objective = cost.separable(lambda x: fragile("law", (x**4, 4 * x**3, 12 * x**2))) + cost.function(
        lambda x: fragile("fun", np.exp(x).sum()),
        lambda x: fragile("jac", np.exp(x)),
        lambda x: fragile("hess", np.diag(np.exp(x))),
    )
    row = NonlinearConstraint(lambda x: fragile("row", x[0]), 0, 1, lambda x: [1, 0, 0], lambda x, v: np.zeros((3, 3)))
    with pytest.raises(error, match="third call") as caught:
        nlpnet.solve(ROUTES, objective, row, callback=lambda s: fragile("callback", None))
    assert len(calls) == 3 and traceback.extract_tb(caught.tb)[-1].name == "fragile"
    assert nlpnet.solve(ROUTES, objective, row).success


def test_functions_cannot_change_the_solvers_x():
    def fun(x):
        x -= [2, 1]
        return x @ x

    assert nlpnet.minimize(fun, [0, 0]).x == pytest.approx([2, 1])


@pytest.mark.parametrize("undefined", [np.nan, np.inf])
def test_an_undefined_value_shortens_the_step(undefined):
    refused = []

    def fun(x):
        refused.append(x[0] <= 0)
        return undefined if refused[-1] else x[0] - np.log(x[0])

    result = nlpnet.minimize(fun, [5], jac=lambda x: 1 - 1 / x, hess=lambda x: x**-2)
    assert result.success and result.x == approx([1]) and any(refused)


def test_a_function_that_is_never_defined_is_named_with_its_index(method):
    result = nlpnet.solve(ROUTES, cost.function(sum, lambda x: [1, np.nan, 1]), method=method)
    assert result.status == "evaluation_error" and "gradient" in result.message and "1" in result.message


def test_a_callback_may_start_another_solve():
    def inner_cost(x):
        inner = nlpnet.solve(Network([0, 0], [1, 1], [x[0], -x[0]]), cost.quadratic(2))
        return inner.fun, -inner.potentials[1:]

    result = nlpnet.solve(ROUTES, cost.function(inner_cost, True, arcs=[0]) + cost.quadratic(1, arcs=[1, 2]))
    assert result.success and result.x == approx([2, 2, 2])


@pytest.mark.parametrize("method", ["auto", "auglag", "barrier", "ngtn"])
def test_side_constraints_have_multipliers_in_their_order(method):
    disc = NonlinearConstraint(
        lambda x: x[1] ** 2, 0, 4, lambda x: [0, 2 * x[1], 0], lambda x, v: np.diag([0, 2 * v[0], 0])
    )
    constraints = [LinearConstraint([[1, 0, 0], [0, 0, 1]], [1, 0], [1, 9]), Bounds(0, 8), disc]
    result = nlpnet.solve(ROUTES, cost.quadratic(1), constraints, method=method, multipliers0=[-1, 0, 0])
    assert result.success and result.x == approx([1, 2, 3], abs=1e-6)
    assert result.multipliers == approx([-4, 0, -0.5], abs=1e-5)


@pytest.mark.parametrize("method", ["auto", "auglag", "barrier"])
def test_side_rows_that_cannot_be_met_are_named(method):
    result = nlpnet.solve(ROUTES, cost.quadratic(1), LinearConstraint(np.eye(3)[:2], [0, 7], 9), method=method)
    assert result.status == "infeasible" and result.infeasibility.rows.tolist() == [1]


def test_bounds_among_the_constraints_narrow_those_of_the_network():
    assert nlpnet.solve(ROUTES, cost.linear([1, 2, 3]), Bounds(-9, 4)).x == approx([4, 2, 0])


@pytest.mark.parametrize("second", ["hess", "hessp"])
def test_functions_on_overlapping_arcs_add(second):
    def square_of_sum(arcs):
        derivatives = {"hess": lambda x: np.full((2, 2), 2), "hessp": lambda x, v: np.full(2, 2 * v.sum())}
        return cost.function(
            lambda x: x.sum() ** 2, lambda x: [2 * x.sum()] * 2, **{second: derivatives[second]}, arcs=arcs
        )

    objective = square_of_sum([1, 0]) + square_of_sum([1, 2]) + square_of_sum([0, 0]) + cost.linear(-4, arcs=[1])
    result = nlpnet.solve(ROUTES, objective + cost.quadratic(1), check_derivatives=True)
    hessian = np.array([[12, 2, 0, 1], [2, 6, 2, 1], [0, 2, 4, 1], [1, 1, 1, 0]])
    assert result.x == approx(np.linalg.solve(hessian, [0, 4, 0, 6])[:3])


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda thing: pickle.loads(pickle.dumps(thing))])
def test_problems_and_results_are_plain_data(clone):
    result = nlpnet.solve(ROUTES, QUARTIC)
    twin = clone(result)
    assert type(twin) is nlpnet.Result and twin.tables["arcs"]["flow"].tolist() == result.x.tolist()
    assert nlpnet.solve(*clone((ROUTES, QUARTIC))).x.tolist() == result.x.tolist()
    assert nlpnet.solve(ROUTES, QUARTIC, warm_start=twin).nit <= 1


def test_a_result_does_not_keep_the_users_functions_alive():
    def fun(x):
        return x @ x

    reference, result = weakref.ref(fun), nlpnet.solve(ROUTES, cost.function(fun))
    del fun
    gc.collect()
    assert result.success and reference() is None


def test_only_the_latest_results_hold_a_handle():
    results = [nlpnet.solve(ROUTES, QUARTIC) for _ in range(20)]
    assert 1 <= sum(type(thing).__name__ == "Handle" for thing in gc.get_objects()) < 10
    assert nlpnet.solve(ROUTES, QUARTIC, warm_start=results[0]).success
