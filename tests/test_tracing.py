"""Solves with jac="trace" and cost.formula, and what they say of functions that cannot be traced."""

import itertools
import math
import pickle
import threading
import warnings

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
from scipy import special
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, OptimizeWarning, rosen, rosen_der, rosen_hess
from scipy.sparse.linalg import aslinearoperator

import nlpnet
from nlpnet import _functions, cost

HS71_OPTIMUM, HS71_X = 17.0140173, [1, 4.7429996, 3.8211500, 1.3794083]  # Hock and Schittkowski, problem 71


def hs71(x):
    return x[0] * x[3] * x[:3].sum() + x[2]


def solve_hs71(sphere, jac="trace", **arguments):
    constraints = [{"type": "ineq", "fun": lambda x, least: np.prod(x) - least, "args": (25,)}, sphere]
    result = nlpnet.minimize(hs71, [1, 5, 5, 1], jac=jac, bounds=Bounds(1, 5), constraints=constraints, **arguments)
    assert result.success, result.message
    assert result.fun == pytest.approx(HS71_OPTIMUM, rel=1e-7)
    assert result.x == pytest.approx(HS71_X, rel=1e-5)
    return result


def test_each_function_is_called_twice_on_numbers_and_once_on_a_stand_in():
    kinds = []

    def sphere(x):
        kinds.append(type(x) is np.ndarray)
        return x @ x

    result = solve_hs71(NonlinearConstraint(sphere, 40, 40))
    assert kinds == [True, False, True]
    assert result.status == "optimal"
    assert result.multipliers == pytest.approx([0.55229366, -0.16146856], rel=1e-5)
    a, b, c, d = result.x
    assert result.jac == pytest.approx([d * (2 * a + b + c), a * d, a * d + 1, a * (a + b + c)])


@pytest.mark.parametrize("method", ["barrier", "ngtn"])
@pytest.mark.parametrize(
    "given",
    [
        {"jac": lambda x: 2 * x},
        {"jac": lambda x: 2 * x, "hess": lambda x, v: 2 * v[0] * sp.eye(4)},
        {"jac": lambda x: 2 * x, "hess": lambda x, v: aslinearoperator(2 * v[0] * np.eye(4))},
        {"jac": lambda x: aslinearoperator(2 * x[None])},
    ],
)
def test_a_constraint_with_its_own_jac_is_called_back(given, method):
    sphere = NonlinearConstraint(lambda x: math.fsum(x**2), 40, 40, **given)
    solve_hs71(sphere, method=method, options={"check_derivatives": True})


def test_one_constraint_may_be_traced_alone():
    solve_hs71(NonlinearConstraint(lambda x: x @ x, 40, 40, jac="trace"), jac=None)
    disc = NonlinearConstraint(lambda x: x @ x, 0, 1, jac="trace")
    options = {"check_derivatives": True}
    result = nlpnet.minimize(rosen, [0, 0], jac=rosen_der, hess=rosen_hess, constraints=disc, options=options)
    assert result.x == pytest.approx([0.7864152, 0.6176983])


def test_rosen_is_recorded_in_whole_arrays(monkeypatch):
    calls, call = [], nlpnet._handle.Handle.call
    monkeypatch.setattr(nlpnet._handle.Handle, "call", lambda *given: calls.append(given[1]) or call(*given))
    result = nlpnet.minimize(rosen, np.full(5000, 1.2), jac="trace")
    assert result.status == "optimal"
    assert result.x == pytest.approx(1)
    assert len(calls) < 40


def test_smooth_functions_are_smooth_where_their_parts_are_not():
    """A norm has a kink at zero but its square has none; nor has logsumexp where its entries tie."""
    assert nlpnet.minimize(lambda x: np.linalg.norm(x) ** 2 - x.sum(), [0, 0], jac="trace").x == pytest.approx(0.5)
    at_zero = nlpnet.minimize(special.logsumexp, np.zeros(4), jac="trace", bounds=Bounds(0, 0))
    assert at_zero.reduced_costs == pytest.approx(0.25)


def test_a_function_may_ignore_x():
    result = nlpnet.minimize(
        lambda x: 3.0, [1.0], jac="trace", constraints={"type": "eq", "fun": lambda x: [x[0] - 2, 0]}
    )
    assert (result.status, result.fun, result.x) == ("optimal", 3, pytest.approx([2]))


def test_verdicts_on_problems_without_an_answer():
    apart = [NonlinearConstraint(lambda x: x @ x, -np.inf, 1), {"type": "ineq", "fun": lambda x: x.sum() - 3}]
    assert nlpnet.minimize(np.sum, [0, 0], jac="trace", constraints=apart).status == "infeasible"
    assert nlpnet.minimize(lambda x: x[0] ** 2 - x[1], [0, 0], jac="trace").status == "unbounded"
    assert not nlpnet.minimize(lambda x: np.log(x[0]), [-1], jac="trace").success
    with pytest.raises(ValueError, match="row 0 has an infinite or undefined constant"):
        nlpnet.minimize(np.sum, [1], jac="trace", constraints={"type": "eq", "fun": lambda x: x * np.nan})


def ring(arcs=60):
    random = np.random.default_rng(3)
    tail = np.r_[np.arange(20), random.integers(0, 20, arcs - 20)]
    head = np.r_[np.roll(np.arange(20), 1), (tail[20:] + random.integers(1, 20, arcs - 20)) % 20]
    supply = random.normal(size=20)
    return nlpnet.Network(tail, head, supply - supply.mean(), upper=9), random.uniform(1, 2, arcs)


NETWORK, C = ring()
EXPONENTIAL = cost.separable(lambda x: (C * np.expm1(x / C), np.exp(x / C), np.exp(x / C) / C))


@pytest.mark.parametrize(
    ("formula", "law"),
    [
        (lambda x: C * x**2 + x, cost.quadratic(C) + cost.linear(1)),
        (lambda x: C * abs(x) ** (1 + C), cost.power(C, 1 + C)),
        (lambda x: x * (np.log(x / C) - 1), cost.entropy(C)),
        (lambda x: special.kl_div(x, C) - C, cost.entropy(C)),
        (lambda x: 2 * (x + 0.03 * C * (x / C) ** 5), cost.bpr(2, C)),
        (lambda x: x / (9 * C - x), cost.delay(9 * C)),
        (lambda x: C * np.expm1(x / C), EXPONENTIAL),
    ],
)
def test_a_formula_has_the_answer_of_its_law(formula, law):
    result, expected = nlpnet.solve(NETWORK, cost.formula(formula)), nlpnet.solve(NETWORK, law)
    assert result.status == "optimal"
    assert result.fun == pytest.approx(expected.fun, rel=1e-8)
    assert result.x == pytest.approx(expected.x, abs=1e-5)


def test_terms_on_some_arcs_add_up_with_their_constants():
    seen, some = [], np.array([5, 3, 5, 40])
    traced = cost.formula(lambda x: x**2 + 10, arcs=some) + cost.function(lambda x: x @ x, jac="trace", arcs=C > 1.5)
    result = nlpnet.solve(NETWORK, traced + EXPONENTIAL + cost.formula(np.exp, arcs=[]), callback=seen.append)
    expected = nlpnet.solve(NETWORK, cost.quadratic(1, arcs=some) + cost.quadratic(1, arcs=C > 1.5) + EXPONENTIAL)
    assert result.fun == pytest.approx(expected.fun + 40)
    assert seen[-1].fun == pytest.approx(result.fun)


def test_a_traced_function_joins_a_called_one_and_covers_the_side_constraints():
    def solve(jac):
        coupled = cost.function(lambda x: x.sum() ** 2, jac, arcs=range(9))
        called = cost.function(lambda x: x @ x, lambda x: 2 * x, lambda x: 2 * np.eye(60))
        return nlpnet.solve(NETWORK, coupled + called, NonlinearConstraint(lambda x: np.exp(x[20:]).sum(), 0, 44))

    result, expected = solve("trace"), solve(None)
    assert result.status == "optimal"
    assert result.multipliers[0] < 0
    assert result.fun == pytest.approx(expected.fun, rel=1e-6)


def test_a_warm_solve_sees_new_data():
    first = nlpnet.solve(NETWORK, cost.formula(lambda x: C * np.cosh(x)))
    second = nlpnet.solve(NETWORK, cost.formula(lambda x: C * np.expm1(x / C)), warm_start=first)
    assert second.fun == pytest.approx(nlpnet.solve(NETWORK, EXPONENTIAL).fun)
    assert pickle.loads(pickle.dumps(second)).fun == second.fun


def test_a_network_is_found_among_traced_rows(capsys):
    def balances(x):
        return np.bincount(NETWORK.tail, x, 20) - np.bincount(NETWORK.head, x, 20) - NETWORK.supply

    rows = [{"type": "eq", "fun": balances}, LinearConstraint(np.ones(60), ub=1e3)]
    arguments = {"jac": "trace", "bounds": Bounds(0, 9), "constraints": rows, "options": {"verbose": True}}
    result = nlpnet.minimize(lambda x: np.sum(C * np.expm1(x / C)) + 7, np.ones(60), **arguments)
    assert "found a network among the rows" in capsys.readouterr().out
    assert result.status == "optimal"
    assert result.fun == pytest.approx(nlpnet.solve(NETWORK, EXPONENTIAL).fun + 7)


def test_a_formula_must_give_each_arc_a_cost_of_its_own_flow():
    for coupled in lambda x: (x - x.mean()) ** 2, lambda x: x[::-1] ** 2, np.cumsum:
        with pytest.raises(ValueError, match=r"entry [01] of formula's fun depends on the flows of other arcs"):
            nlpnet.solve(NETWORK, cost.formula(coupled))
    with pytest.raises(ValueError, match="returned 1 values, but must return 60"):
        nlpnet.solve(NETWORK, cost.formula(np.sum))


def branches(x):
    if x[0] > 0:  # at fault
        return x[0]
    return -x[0]


def writes_one(x):
    out = np.zeros(2)
    out[0] = x[0]  # at fault
    return out.sum()


def writes_many(x):
    out = np.zeros(3)
    out[1:] = x  # at fault
    return out.sum()


def adds_in_place(x):
    out = np.zeros(2)
    out += x  # at fault
    return out.sum()


@pytest.mark.parametrize(
    ("fun", "advice"),
    [
        (branches, "np.where"),
        (writes_one, "np.zeros_like"),
        (writes_many, "np.zeros_like"),
        (adds_in_place, "a = a [+] b"),
        (lambda x: np.add.at(np.zeros(2), [0, 0], x) or 0, "np.zeros_like"),  # at fault
        (lambda x: max(x[0], x[1]), "np.maximum"),  # at fault
        (lambda x: float(x @ x), "Leave out float"),  # at fault
        (lambda x: math.exp(x[0]), "np.exp in place of math.exp"),  # at fault
        (lambda x: x[x > 0].sum(), "np.where"),  # at fault
        (lambda x: C[:2][x > 0].sum(), "np.where"),  # at fault
        (lambda x: x.astype(np.float32).sum(), "float64"),  # at fault
        (lambda x: np.sort(x)[0], "numpy.sort is not traced"),  # at fault
        (lambda x: x.argmax(), "argmax is not traced"),  # at fault
        (lambda x: special.zeta(1 + x).sum(), "zeta is not traced"),  # at fault
        (lambda x: abs(1j * x).sum(), "complex"),  # at fault
        (lambda x: (sp.diags(x) @ x).sum(), "Keep the matrices constant"),  # at fault
        (lambda x: scipy.linalg.expm(np.diag(x)).sum(), "its own jac"),  # at fault
        (lambda x: np.frombuffer(x).sum(), "compiled code"),  # at fault
    ],
)
def test_an_error_shows_the_line_and_what_to_write(fun, advice):
    converters = np.array, np.asarray, special.logsumexp.__code__
    with pytest.raises(TypeError, match=rf"(?s)^fun cannot be traced: .*{advice}.*test_tracing.py.*# at fault$"):
        nlpnet.minimize(fun, [1, 2], jac="trace")
    assert (np.array, np.asarray, special.logsumexp.__code__) == converters


def test_a_fault_of_the_function_itself_is_raised_as_it_is():
    with pytest.raises(IndexError):
        nlpnet.minimize(lambda x: x[2], [1, 2], jac="trace")
    with pytest.raises(TypeError, match='jac must be callable, "trace", "jax"'):
        nlpnet.minimize(np.sum, [1, 2], jac="traced")


def test_a_wrong_trace_is_found_at_the_start():
    calls = itertools.count()
    rows = {"type": "eq", "fun": lambda x: x - [0, 1e-7 * next(calls)]}
    with pytest.raises(ValueError, match=r"entry 1 of constraints\[0\].fun is 2.* at the start, but its trace gives"):
        nlpnet.minimize(np.sum, [1, 2], jac="trace", constraints=rows)


def test_a_wrong_trace_is_found_at_the_answer():
    def fun(x):
        try:
            extra = max(x[0] - 2, 0)
        except TypeError:
            extra = 0
        return (x[0] - 3) ** 2 + extra

    with pytest.raises(ValueError, match=r"fun is (1\.0|0\.999).* at the answer, but its trace gives"):
        nlpnet.minimize(fun, [0], jac="trace")


def test_cancellation_is_no_wrong_trace():
    data = np.random.default_rng(0).normal(size=(30, 400))
    rows = {"type": "eq", "fun": lambda x: data @ x - data.sum(axis=1)}
    assert nlpnet.minimize(lambda x: np.sum((x - 2) ** 2), np.zeros(400), jac="trace", constraints=rows).success


def test_a_stand_in_that_was_kept_is_refused():
    kept = []
    nlpnet.minimize(lambda x: kept.append(x) or x @ x, [1], jac="trace")
    with pytest.raises(TypeError, match="kept from an earlier solve"):
        nlpnet.minimize(lambda x: x @ (x if type(x) is np.ndarray else kept[1]), [1], jac="trace")


def test_other_threads_have_numpy_as_it_is():
    seen = []

    def fun(x):
        other = threading.Thread(target=lambda: seen.append((np.asarray([1, 2]).sum(), special.logsumexp([0, 0]))))
        other.start()
        other.join()
        return x @ x

    nlpnet.minimize(fun, [1], jac="trace")
    assert seen == [(3, math.log(2))] * 3


def test_a_slow_run_with_differences_mentions_tracing_once(monkeypatch):
    _functions._mention_tracing.cache_clear()
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        monkeypatch.setattr(_functions, "_SLOW_SECONDS", math.inf)
        nlpnet.minimize(rosen, [0, 0])
        monkeypatch.setattr(_functions, "_SLOW_SECONDS", -1)
        nlpnet.minimize(rosen, [0, 0], jac=rosen_der)
        assert said == []
        nlpnet.minimize(rosen, [0, 0])
        nlpnet.minimize(rosen, [0, 0])
    assert [(each.category, 'jac="trace"' in str(each.message)) for each in said] == [(OptimizeWarning, True)]
    _functions._mention_tracing.cache_clear()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert nlpnet.minimize(rosen, [0, 0]).success


def test_a_formula_on_nodes_has_the_answer_of_its_law():
    network = nlpnet.Network([0, 1], [2, 2], Bounds([0, 0, -9], [9, 9, -9]), gain=[0.9, 1])
    traced = 2 * cost.formula(lambda s: np.array([1, 3]) * s**2.5, nodes=[0, 1]) + cost.formula(np.exp, nodes=[])
    result, expected = nlpnet.solve(network, traced), nlpnet.solve(network, cost.power([2, 6], 2.5, nodes=[0, 1]))
    assert result.success and result.fun == pytest.approx(expected.fun) == pytest.approx(traced(result.supply))
    assert result.potentials == pytest.approx(expected.potentials)
