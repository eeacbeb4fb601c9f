"""minimize and scipy_method, called as scipy's users call them."""

import functools
import inspect
import pickle

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse as sp
from pytest import approx
from scipy.optimize import (
    BFGS,
    Bounds,
    LinearConstraint,
    NonlinearConstraint,
    OptimizeWarning,
    rosen,
    rosen_der,
    rosen_hess,
    rosen_hess_prod,
)
from scipy.sparse.linalg import aslinearoperator

import nlpnet
from nlpnet import minimize


def squares(x):
    return x @ x


@pytest.fixture(params=["exact", "gradient", "none"])
def known(request):
    """Chooses among a function's derivatives those that the solver is told."""
    count = ["none", "gradient", "exact"].index(request.param)
    return lambda *derivatives: dict(zip(["jac", "hess"][:count], derivatives, strict=False))


@pytest.fixture
def of_squares(known):
    return known(lambda x: 2 * x, lambda x: 2 * np.eye(len(x)))


def test_a_tiny_box_and_a_steep_slope(known):
    result = minimize(lambda x: 1e12 * x, 1e-12, bounds=[(5e-13, 1.5e-12)], **known(lambda x: 1e12, lambda x: 0))
    assert result.success and result.x[0] == approx(5e-13, rel=1e-6, abs=0) and result.fun == approx(0.5)


def test_bounds_that_contradict_a_row(of_squares):
    row = LinearConstraint([1, 1], 1, 1)
    result = minimize(squares, [1, 2], bounds=[(2, None), (0, None)], constraints=row, **of_squares)
    assert result.status == "infeasible" and not result.success
    assert result.infeasibility.rows.tolist() == [0] and result.infeasibility.shortfall == approx(1, rel=1e-4)


def test_a_start_on_the_boundary(of_squares):
    result = minimize(squares, [0, 0.5], bounds=Bounds(0, 1), **of_squares)
    assert result.success and result.x == approx([0, 0], abs=1e-4)


def test_functions_are_never_called_outside_the_box():
    def inside(x):
        assert np.abs(x).max() <= 1
        return x

    def fun(point):
        x, y = inside(point)
        return np.exp(x) * (4 * x * x + 2 * y * y + 4 * x * y + 2 * y + 1)

    parabola = {"type": "eq", "fun": lambda x: inside(x)[0] ** 2 + x[1] - 1}
    result = minimize(fun, [0.99, -0.99], bounds=[(-1, 1)] * 2, constraints=parabola)
    assert result.success and parabola["fun"](result.x) == approx(0, abs=1e-7)
    nearby = np.clip(result.x[0] + np.array([-1e-3, 1e-3]), -1, 1)
    assert all(fun([x, 1 - x * x]) >= result.fun - 1e-7 for x in nearby) and result.fun >= 1.5093


def test_multipliers_are_derivatives_by_the_right_hand_side(known):
    rows = LinearConstraint([[1, -1], [-1, -1]], ub=0)
    result = minimize(lambda x: x[1], [1, 3], constraints=rows, **known(lambda x: [0, 1], lambda x: np.zeros((2, 2))))
    assert result.success and result.multipliers == approx([-0.5, -0.5], abs=1e-6)


@pytest.mark.parametrize("row", [LinearConstraint([1, 1], 1, 1), {"type": "eq", "fun": lambda x: x.sum() - 1}])
def test_a_row_stated_three_times(of_squares, row):
    result = minimize(squares, [3, -1], constraints=[row] * 3, **of_squares)
    assert result.success and result.x == approx([0.5, 0.5], abs=1e-6) and result.multipliers.sum() == approx(1)


@pytest.mark.parametrize(
    "derivatives",
    [
        {},
        {"jac": "3-point", "hess": BFGS()},
        {"jac": rosen_der},
        {"jac": rosen_der, "hess": "2-point"},
        {"jac": rosen_der, "hess": rosen_hess},
        {"hess": rosen_hess},
        {"jac": rosen_der, "hessp": rosen_hess_prod},
        {"jac": rosen_der, "hess": lambda x: aslinearoperator(rosen_hess(x))},
        {"jac": rosen_der, "hess": rosen_hess, "options": {"hessian": "quasi_newton"}},
        {"jac": rosen_der, "hessp": rosen_hess_prod, "method": "ngtn"},
        {"jac": rosen_der, "method": "L-BFGS-B"},
    ],
    ids=lambda derivatives: "+".join(derivatives),
)
def test_rosenbrock_with_each_kind_of_derivative(derivatives):
    result = minimize(rosen, [1.3, 0.7, 0.8, 1.9, 1.2], **derivatives)
    assert result.success and result.x == approx(1, abs=1e-4)
    assert isinstance(result, scipy.optimize.OptimizeResult) and result.nfev >= result.nit > 0


def test_a_function_that_returns_its_gradient_is_called_once_at_a_point():
    points = []

    def both(x, shift):
        points.append(x.tobytes())
        return rosen(x - shift), rosen_der(x - shift)

    result = minimize(both, [0, 0], args=2.0, jac=True, hess=lambda x, shift: rosen_hess(x - shift))
    assert result.x == approx([3, 3]) and result.jac == approx(rosen_der(result.x - 2))
    assert len(points) <= result.nfev + 1


def hock_schittkowski_71(form):
    """The problem's arguments, with its matrices in the given form."""

    def hess(x):
        a, b, c, d = x
        return form(np.array([[2 * d, d, d, 2 * a + b + c], [d, 0, 0, a], [d, 0, 0, a], [2 * a + b + c, a, a, 0]]))

    def product_hess(x, v):
        return form(v[0] * x.prod() / np.outer(x, x) * (1 - np.eye(4)))

    product = NonlinearConstraint(np.prod, 25, np.inf, lambda x: form(x.prod() / x[None]), product_hess)
    sphere = NonlinearConstraint(squares, 40, 40, lambda x: form(2 * x[None]), lambda x, v: form(2 * v[0] * np.eye(4)))
    return {
        "fun": lambda x: x[0] * x[3] * x[:3].sum() + x[2],
        "x0": [1, 5, 5, 1],
        "jac": lambda x: x[0] * x[3] * np.array([1, 1, 1, 0]) + [x[3] * x[:3].sum(), 0, 1, x[0] * x[:3].sum()],
        "hess": hess,
        "bounds": Bounds(1, 5),
        "constraints": [product, LinearConstraint(np.ones(4), ub=100), sphere],
    }


def with_repeats(matrix):
    half = sp.coo_array(matrix / 2)
    return sp.coo_array((np.tile(half.data, 2), (np.tile(half.row, 2), np.tile(half.col, 2))), half.shape)


FORMS = [np.asarray, np.ndarray.tolist, sp.csr_array, sp.csc_matrix, sp.dia_array, sp.lil_array, with_repeats]


@pytest.mark.parametrize("form", [*FORMS, aslinearoperator])
def test_every_form_of_matrix(form):
    result = minimize(**hock_schittkowski_71(form))
    assert result.status == "optimal" and result.fun == approx(17.0140173, rel=1e-7)
    assert result.multipliers == approx([0.55229366, 0, -0.16146856], abs=1e-6)
    if form is not aslinearoperator:
        assert result.nit == minimize(**hock_schittkowski_71(np.asarray)).nit < 20


def test_dicts_with_arguments_and_only_some_derivatives():
    constraints = (
        {"type": "ineq", "fun": lambda x, a: x[0] - a * x[1] + 2, "jac": lambda x, a: [1, -a], "args": (2,)},
        {"type": "INEQ", "fun": lambda x: [-x[0] - 2 * x[1] + 6, -x[0] + 2 * x[1] + 2]},
        {"type": "ineq", "fun": lambda x: []},
    )
    result = minimize(lambda x: squares(x - [1, 2.5]), (2, 0), bounds=((0, None),) * 2, constraints=constraints)
    assert result.x == approx([1.4, 1.7]) and result.multipliers == approx([0.8, 0, 0], abs=1e-6)


@pytest.mark.parametrize("size", [6, 300])
@pytest.mark.parametrize("form", [np.asarray, sp.csr_array, sp.coo_array])
def test_derivatives_whose_entries_appear_only_later(form, size):
    """A hinge has no derivatives at the start, and holds each variable to 1.5 in the end."""

    def hinge(x):
        return np.maximum(x - 1, 0)

    limit = NonlinearConstraint(
        lambda x: hinge(x) ** 3,
        -np.inf,
        0.125,
        lambda x: form(np.diag(3 * hinge(x) ** 2)),
        lambda x, v: form(np.diag(6 * v * hinge(x))),
    )
    target, seen = np.linspace(2, 3, size), []
    result = minimize(
        lambda x: squares(x - target),
        np.zeros(size),
        jac=lambda x: 2 * (x - target),
        hess=lambda x: 2 * sp.identity(size),
        constraints=limit,
        callback=lambda intermediate_result: seen.append(intermediate_result.nit),
    )
    assert result.status == "optimal" and result.x == approx(1.5, rel=1e-6)
    assert seen == sorted(seen) and seen[-1] == result.nit


def test_a_declared_sparsity_makes_differences_cheap():
    size, calls = 400, []

    def rows(x):
        calls.append(None)
        return x[1:] * x[:-1]

    band = sp.eye(size - 1, size) + sp.eye(size - 1, size, k=1)
    chain = NonlinearConstraint(rows, 1, np.inf, finite_diff_jac_sparsity=band)
    result = minimize(squares, np.full(size, 2.0), jac=lambda x: 2 * x, constraints=chain)
    assert result.success and result.fun == approx(size, rel=1e-6)
    assert len(calls) < size * result.nit / 2


def test_a_network_is_recognised_in_a_linear_constraint():
    balances = LinearConstraint(sp.csr_array([[0, -1, -1], [-1, -1, 0]]), [-3, -3], [-3, -3])
    arguments = {"jac": lambda x: 2 * x, "hess": lambda x: 2 * sp.identity(3), "bounds": Bounds(0, np.inf)}
    for method in None, "ptn":
        result = minimize(squares, np.zeros(3), method=method, constraints=balances, **arguments)
        assert result.method == "ptn" and result.x == approx([1, 2, 1]) and result.multipliers == approx([-2, -2])


def test_each_form_of_callback():
    points, pairs, states = [], [], []
    for callback in points.append, lambda x, state: pairs.append(state), lambda intermediate_result: states.append(1):
        result = minimize(rosen, [0, 0], jac=rosen_der, callback=callback)
    assert len(points) == len(pairs) == len(states) >= result.nit
    assert points[-1] == approx(result.x) and pairs[-1].fun == approx(result.fun, abs=1e-12)


def test_scipys_options(capsys):
    with pytest.warns(OptimizeWarning, match="ftol"):
        result = minimize(rosen, [0, 0], method="SLSQP", options={"maxiter": 3, "disp": True, "ftol": 1e-9})
    assert (result.status, result.nit) == ("iteration_limit", 3) and "objective" in capsys.readouterr().out


def test_a_warm_start_saves_iterations():
    problem = hock_schittkowski_71(np.asarray)
    cold = minimize(**problem)
    problem["bounds"] = Bounds(1.01, 5)
    warm = minimize(**problem, options={"warm_start": cold})
    assert warm.x == approx(minimize(**problem).x) and warm.nit < cold.nit


def test_scipy_method_has_scipys_statuses_and_signs():
    problem = hock_schittkowski_71(np.asarray)
    ours = scipy.optimize.minimize(**problem, method=nlpnet.scipy_method, tol=1e-9)
    theirs = scipy.optimize.minimize(**problem, method="trust-constr", options={"gtol": 1e-12, "barrier_tol": 1e-10})
    assert (ours.status, ours.success) == (0, True) and ours.x == approx(theirs.x, abs=1e-5)
    for mine, other in zip(ours.v, theirs.v, strict=True):
        assert mine == approx(other, abs=1e-4)

    def stop(x):
        raise StopIteration

    assert scipy.optimize.minimize(**problem, method=nlpnet.scipy_method, options={"maxiter": 1}).status == 1
    assert scipy.optimize.minimize(**problem, method=nlpnet.scipy_method, callback=stop).status == 99


def test_scipy_method_passes_arguments_and_a_joint_gradient():
    result = scipy.optimize.minimize(
        lambda x, a: (squares(x - a), 2 * (x - a)), [0, 0], (3,), nlpnet.scipy_method, True, bounds=[(None, 1), (0, 9)]
    )
    assert result.x == approx([1, 3])


def through_scipy(fun, x0, **arguments):
    return scipy.optimize.minimize(fun, x0, method=nlpnet.scipy_method, **arguments)


@pytest.fixture(params=[minimize, through_scipy])
def door(request):
    return request.param


def spoiling(function):
    def spoil(*arrays):
        value = np.array(function(*arrays))
        for array in arrays:
            array[:] = np.nan
        return value

    return spoil


def test_every_function_may_write_to_its_arguments(door):
    problem = hock_schittkowski_71(np.asarray)
    problem |= {name: spoiling(problem[name]) for name in ("fun", "jac", "hess")}
    for row in problem["constraints"][::2]:
        row.fun, row.jac, row.hess = map(spoiling, (row.fun, row.jac, row.hess))
    assert door(**problem, callback=lambda x: x.fill(0)).fun == approx(17.0140173, rel=1e-7)
    both = door(lambda x: (rosen(x), spoiling(rosen_der)(x)), [0, 0], jac=True, hessp=spoiling(rosen_hess_prod))
    assert both.x == approx(1, abs=1e-6) and both.hess_inv == approx(np.linalg.inv(rosen_hess(both.x)))


@pytest.mark.parametrize("jac", [None, "trace"])
def test_weights_may_be_normalised_in_place(jac):
    def risk(weights):
        weights /= weights.sum()
        return weights**2 @ [1, 2, 3]

    def budget(weights):
        weights -= 0.5
        return weights.sum()

    result = minimize(risk, [1, 1, 1], jac=jac, bounds=[(0.01, 1)] * 3, constraints={"type": "eq", "fun": budget})
    assert result.success and result.fun == approx(6 / 11) and result.x.sum() == approx(1.5)


def test_the_gradient_and_the_inverse_hessian(door, known):
    def inside(x):
        assert x[0] <= 0.5 and x[2] == 1
        return rosen(x)

    result = door(inside, [0, 0, 1], bounds=[(None, 0.5), (-9, 9), (1, 1)], **known(rosen_der, rosen_hess))
    assert result.jac[:2] == approx(rosen_der(result.x)[:2], abs=1e-5) and result.jac[0] < -1
    assert result.constr_violation == 0 and result.njev >= 0
    free = door(rosen, [0, 0, 0], **known(rosen_der, rosen_hess))
    assert "hess_inv" in free and "hess_inv" not in pickle.loads(pickle.dumps(free)) and "hess_inv" not in repr(free)
    assert free.hess_inv == approx(np.linalg.inv(rosen_hess(np.ones(3))), rel=1e-3)
    assert free["hess_inv"].todense() == approx(pickle.loads(pickle.dumps(free)).hess_inv)


@pytest.mark.parametrize("jac", [None, "trace"])
def test_the_violation_is_absolute(jac):
    rows = [LinearConstraint([1, 1], ub=-50), {"type": "ineq", "fun": lambda x: -300 - x @ x}]
    result = minimize(squares, [3, 4], jac=jac, constraints=rows, options={"maxiter": 1})
    assert result.constr_violation == approx(300 + result.fun)
    result = through_scipy(squares, [3, 4], constraints=rows[0], bounds=[(0, 9)] * 2)
    assert result.status == 2 and result.maxcv == approx(50, rel=1e-4) and result.constr[0] == approx(result.x.sum())


def scipys_option_names():
    module = scipy.optimize._minimize
    given = {*inspect.signature(scipy.optimize.minimize).parameters, "func", "grad", "unknown_options"}
    methods = [f for name, f in vars(module).items() if name.startswith("_minimize_") and "scalar" not in name]
    methods.append(scipy.optimize._trustregion._minimize_trust_region)
    names = {name for method in methods for name in inspect.signature(method).parameters}
    return sorted(names - given - {"trust_region_options", "subproblem"})


def test_every_option_of_scipys_methods_is_taken(door):
    with pytest.warns(OptimizeWarning, match="initial_simplex") as caught:
        result = door(rosen, [0, 0], options=dict.fromkeys(scipys_option_names()) | {"return_all": True})
    assert result.success and caught[0].filename == __file__
    assert result.allvecs[0] == approx(0) and result.allvecs[-1] == approx(1, abs=1e-4)


def test_an_unknown_option_is_an_error_but_through_scipy():
    with pytest.raises(ValueError, match="unknown option"):
        minimize(rosen, [0, 0], options={"max_iters": 1})
    with pytest.warns(OptimizeWarning, match="max_iters"):
        assert through_scipy(rosen, [0, 0], options={"max_iters": 1, "method": "ngtn"}).method == "ngtn"


def test_a_tolerance_of_zero_asks_for_every_digit(door, known):
    result = door(lambda x: np.sum(np.exp(x) - 3 * x), [0, 5], tol=0, **known(lambda x: np.exp(x) - 3))
    assert result.success and result.x == approx(np.log(3), abs=1e-12 if result.njev else 1e-8)
    assert door(rosen, [0, 0], tol=0, options={"maxiter": 3}).nit == 3
    assert door(rosen, [0, 0], tol=5).success and through_scipy(rosen, [0, 0], tol=1e-30).success


def test_callbacks_with_optional_and_starred_parameters():
    seen = []
    minimize(rosen, [0, 0], callback=lambda x, state=None: seen.append(state))
    minimize(rosen, [0, 0], callback=lambda *, intermediate_result: seen.append(None))
    assert set(seen) == {None}
    for callback in lambda x, state=None: seen.append(state), lambda *given: seen.append(given[1]):
        result = minimize(rosen, [0, 0], method="trust-constr", callback=callback)
        assert seen[-1].niter == result.nit and seen[-1].optimality < 1e-6 and seen[-1].constr_violation == 0


def test_a_callback_that_returns_true_is_named(door):
    class Bar:
        def update(self, *_):
            return True

    for callback in Bar().update, functools.partial(Bar().update, 1):
        result = door(rosen, [0, 0], callback=callback)
        assert not result.success and result.message.endswith("Bar.update returned True")
        assert result.jac == approx(rosen_der(result.x), abs=1e-6)


def test_keep_feasible_is_honoured_for_bounds_and_warned_of_for_rows(door, recwarn):
    equal = LinearConstraint([1, -1], 0, 0, keep_feasible=True)
    assert door(rosen, [0, 0], bounds=Bounds(0, 2, keep_feasible=True), constraints=equal).success and not recwarn
    with pytest.warns(OptimizeWarning, match=r"keep_feasible of constraints\[1\]"):
        door(rosen, [0, 0], constraints=[equal, NonlinearConstraint(squares, 0, 1, keep_feasible=True)])


def test_scipys_global_methods_call_scipy_method():
    def wells(x):
        return np.cos(14.5 * x[0] - 0.3) + (x[0] + 0.2) * x[0]

    local = {"method": nlpnet.scipy_method}
    hopped = scipy.optimize.basinhopping(wells, [1.0], niter=30, minimizer_kwargs=local, seed=1)
    annealed = scipy.optimize.dual_annealing(wells, [(-2, 2)], maxiter=20, minimizer_kwargs=local, seed=1)
    assert hopped.fun == approx(-1.0009, abs=1e-4) and annealed.fun == approx(hopped.fun)


@pytest.mark.parametrize("method", ["barrier", "ngtn"])
class TestPointsThatOnlyLookOptimal:
    def test_a_steep_variable_on_its_bound_excuses_no_other(self, method):
        slopes, bounds = np.array([1e13, -1]), [(1, None), (0, 1e9)]
        result = nlpnet.minimize(lambda x: slopes @ x, [1, 1], jac=lambda x: slopes, bounds=bounds, method=method)
        assert result.success and result.x == pytest.approx([1, 1e9])

    def test_an_inflection_is_left(self, method):
        result = nlpnet.minimize(lambda x: x[0] ** 3 + x[0] ** 4, [1.0], method=method)
        assert result.success and result.x == pytest.approx([-0.75], abs=1e-6)

    def test_a_gentle_slope_over_a_long_range_is_not_passed_over(self, method):
        def fun(x):
            return (x[1] - 3) ** 2 - 1e-12 * x[0], np.array([-1e-12, 2 * (x[1] - 3)])

        result = nlpnet.minimize(fun, [0, 0], jac=True, bounds=[(0, 1.5e12), (None, None)], method=method)
        assert result.fun < -0.5 and (not result.success or result.fun == pytest.approx(-1.5))

    def test_the_corner_of_a_complementarity_row_is_left(self, method):
        row = NonlinearConstraint(np.prod, -np.inf, 0)
        options = {"bounds": [(0, None)] * 2, "constraints": row, "method": method}
        result = nlpnet.minimize(lambda x: np.sum((x - 1) ** 2), [0.5, 0.5], **options)
        assert result.success and result.fun == pytest.approx(1, abs=1e-6)

    def test_a_true_minimum_beside_lower_ones_is_kept(self, method):
        start = 2000 * np.pi + 0.1
        result = nlpnet.minimize(
            lambda x: 0.01 * x[0] - np.cos(x[0]), [start], jac=lambda x: 0.01 + np.sin(x), hess=np.cos, method=method
        )
        assert result.success and abs(result.x[0] - start) < 1


@pytest.mark.parametrize("penalty", [1e6, 1e10, 1e12])
def test_a_penalty_that_need_not_be_paid_leaves_nothing_in_the_objective(penalty):
    def slopes(x):
        assert x[1] > 0, "a function may be undefined on a bound"
        return np.array([0, penalty])

    limits = {"bounds": [(-2, 4), (0, None)], "constraints": LinearConstraint([[2, 1]], lb=1.8)}
    result = nlpnet.minimize(lambda x: penalty * x[1], [-1, 1], jac=slopes, hess=lambda _: np.zeros((2, 2)), **limits)
    assert result.success
    assert result.fun < 1e-9
