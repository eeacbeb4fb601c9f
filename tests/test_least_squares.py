"""least_squares, beside scipy's and beside answers that are known."""

import inspect
import pickle

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse as sp
from pytest import approx
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint
from scipy.sparse.linalg import aslinearoperator

from nlpnet import least_squares

T = np.linspace(0, 4, 30)
Y = 2.5 * np.exp(-1.3 * T) + 0.5 + 0.05 * np.random.default_rng(0).normal(size=30)
TIGHT = {"ftol": 1e-14, "xtol": 1e-14, "gtol": 1e-14}


def decay(b, y=Y, *, t=T):
    return b[0] * np.exp(-b[1] * t) + b[2] - y


def decay_jac(b, y=Y, *, t=T):
    return np.column_stack([np.exp(-b[1] * t), -b[0] * t * np.exp(-b[1] * t), np.ones_like(t)])


BEST = scipy.optimize.least_squares(decay, [1, 1, 0], decay_jac, **TIGHT)


def test_the_signature_begins_with_scipys():
    theirs = list(inspect.signature(scipy.optimize.least_squares).parameters)
    assert list(inspect.signature(least_squares).parameters)[: len(theirs)] == theirs


@pytest.mark.parametrize("form", ["2-point", "3-point", "cs", "trace", np.asarray, sp.csr_array, aslinearoperator])
def test_each_form_of_jacobian_gives_scipys_result(form):
    jac = form if isinstance(form, str) else lambda *given, t: form(decay_jac(*given, t=t))
    result = least_squares(decay, [0, 0, 0], jac, args=(Y,), kwargs={"t": T})
    assert (result.success, result.status, result.method) == (True, 1, "squares") and set(BEST) <= set(result)
    assert result.x == approx(BEST.x) and result.cost == approx(BEST.cost) and result.optimality < 1e-6
    assert result.fun == approx(decay(result.x), abs=1e-14) and result.grad == approx(0, abs=1e-6)
    assert result.jac @ np.eye(3) == approx(decay_jac(result.x), abs=1e-6) and 0 < result.njev <= result.nfev < 25


@pytest.mark.parametrize("jac", ["2-point", decay_jac])
def test_a_fit_takes_about_as_many_calls_as_scipys(jac):
    calls = {least_squares: [], scipy.optimize.least_squares: []}
    for solver, points in calls.items():
        solver(lambda b, points=points: points.append(b) or decay(b), [1, 1, 0], jac)
    assert len(calls[least_squares]) <= 1.5 * len(calls[scipy.optimize.least_squares])


def cubic_root(z):
    return np.array([3 * ((1 + z) ** (1 / 3) - 1), (1 + z) ** (-2 / 3), -2 / 3 * (1 + z) ** (-5 / 3)])


@pytest.mark.parametrize("method", ["trf", "barrier"])
@pytest.mark.parametrize("loss", ["linear", "soft_l1", "huber", "cauchy", "arctan", cubic_root])
def test_each_loss(loss, method):
    arguments = {"loss": loss, "f_scale": 0.1, "args": (Y + 2 * (np.arange(30) % 9 == 4),)}
    ours = least_squares(decay, [2, 1, 0.4], decay_jac, method=method, **arguments)
    theirs = scipy.optimize.least_squares(decay, [2, 1, 0.4], decay_jac, **arguments, **TIGHT)
    assert ours.success and ours.cost == approx(theirs.cost, rel=1e-9) and ours.x == approx(theirs.x, rel=1e-5)
    assert ours.jac == approx(theirs.jac, abs=1e-3)


@pytest.mark.parametrize("bounds", [([0, 0, 0.6], [2, 9, 9]), Bounds([0, 0, 0.6], [2, 9, 9])])
def test_bounds_hold_at_every_call(bounds):
    def inside(b):
        assert b[0] <= 2 and b[2] >= 0.6
        return decay(b)

    result = least_squares(inside, [5, 1, 1], bounds=bounds)
    theirs = scipy.optimize.least_squares(decay, [1, 1, 1], bounds=bounds, **TIGHT)
    assert result.x == approx(theirs.x, rel=1e-5) and result.active_mask.tolist() == [1, 0, -1]
    assert result.reduced_costs == approx(theirs.grad, abs=1e-4) and (result.covariance.diagonal() > 0).tolist() == [
        0,
        1,
        0,
    ]


def test_functions_may_be_undefined_on_a_bound_and_may_write_to_x():
    def fun(x):
        x[:] = np.log(x)
        return x - [1, -30]

    with np.errstate(divide="ignore"):
        assert least_squares(fun, [0, 1], bounds=(0, np.inf)).x == approx(np.exp([1, -30]), rel=1e-9, abs=0)


@pytest.mark.parametrize("unit", [1e-12, 1e9])
@pytest.mark.parametrize("x_scale", [None, "jac", "given"])
def test_units_change_nothing(unit, x_scale):
    units = np.array([unit, 1 / unit, unit])
    x_scale = units if x_scale == "given" else x_scale
    result = least_squares(lambda b: unit * decay(b / units), units, x_scale=x_scale)
    assert result.status == 1 and result.x / units == approx(BEST.x) and result.nfev < 15


def test_the_covariance_is_that_of_curve_fit():
    _, expected = scipy.optimize.curve_fit(lambda t, *b: decay(b, 0), T, Y, [1, 1, 0])
    assert pickle.loads(pickle.dumps(least_squares(decay, [1, 1, 0]))).covariance == approx(expected, rel=1e-4)
    twice = least_squares(lambda b: decay([b[0], b[1], b[2] + b[3]]), [1, 1, 0, 0], "trace").covariance
    assert twice[:2, :2] == approx(expected[:2, :2], rel=1e-4) and np.isinf(twice[2:]).all()
    assert np.isinf(least_squares(lambda x: x - 1, [0, 0]).covariance).all()


@pytest.mark.parametrize("jac", ["2-point", decay_jac, "trace"])
@pytest.mark.parametrize(
    "row", [LinearConstraint([1, 0, 1], 2.8, 2.8), {"type": "ineq", "fun": lambda b: 2.8**3 - (b[0] + b[2]) ** 3}]
)
def test_a_constraint_is_as_good_as_an_elimination(row, jac):
    idle = NonlinearConstraint(lambda b: b[1] ** 2, -np.inf, 100)
    result = least_squares(decay, [1, 1, 0], jac, constraints=[row, idle])
    best, expected = scipy.optimize.curve_fit(lambda t, a, k: decay([a, k, 2.8 - a], 0), T, Y, [1, 1], **TIGHT)
    assert result.success and result.x[:2] == approx(best, rel=1e-5) and result.constr_violation < 1e-7
    assert result.covariance[:2, :2] == approx(expected, rel=1e-3) and result.covariance[2] == approx(
        -result.covariance[0]
    )
    slope = 1 if isinstance(row, LinearConstraint) else -3 * 2.8**2
    assert result.multipliers == approx([result.grad[0] / slope, 0], rel=1e-4, abs=1e-9)


def test_constraints_that_cannot_be_met():
    result = least_squares(decay, [1, 1, 0], bounds=(0, 1), constraints=LinearConstraint([1, 1, 0], 3))
    assert result.status == -1 and result.message.startswith("infeasible") and result.infeasibility.rows.tolist() == [0]


@pytest.mark.parametrize(
    ("fun", "start", "arguments", "least"),
    [
        (lambda x: x[0] * x[1] * T - T, [0, 0], {}, 0),
        (lambda x: x[0] * x[1] * T + T, [0, 0], {}, 0),
        (lambda x: x[0] * x[1] * T - T, [0, 0], {"bounds": (0, 9)}, 0),
        (lambda x: [x[0], x[0] ** 2 - 1], [0], {}, 0.375),
        (lambda x: x - [0.5, 0], [-1, 0], {"constraints": NonlinearConstraint(lambda x: x @ x, 1, 1)}, 0.125),
    ],
)
def test_a_saddle_or_a_maximum_is_left(fun, start, arguments, least):
    result = least_squares(fun, start, **arguments)
    assert result.success and result.cost == approx(least, abs=1e-7)


def test_noise_and_single_precision():
    def noisy(b):
        return decay(b) + 1e-7 * np.sin(1e12 * (b.sum() + T))

    for fun, arguments in (noisy, {}), (noisy, {"diff_step": 1e-3}), (lambda b: decay(b).astype(np.float32), {}):
        result = least_squares(fun, [1, 1, 0], **arguments)
        assert result.success and result.cost == approx(BEST.cost, rel=1e-4)


def test_a_kink_ends_the_run():
    result = least_squares(lambda x: abs(x - 1) + 1, [2.3])
    assert result.x == approx([1], abs=1e-5) and result.nit < 300


def test_a_wrong_jacobian_is_no_success_and_can_be_named():
    def wrong(b):
        return decay_jac(b) * [1, -1, 1]

    assert not least_squares(decay, [1, 1, 0], wrong).success
    with pytest.raises(ValueError, match="Jacobian"):
        least_squares(decay, [1, 1, 0], wrong, options={"check_derivatives": True})


@pytest.mark.parametrize("form", ["pattern", "sparse", "operator", "trace"])
def test_a_large_sparse_system(form):
    n, calls = 1200, []

    def broyden(x):
        calls.append(None)
        padded = np.concatenate([[0], x, [0]])
        return (3 - 2 * x) * x - padded[:-2] - 2 * padded[2:] + 1

    def jac(x):
        return sp.diags([-np.ones(n - 1), 3 - 4 * x, -2 * np.ones(n - 1)], [-1, 0, 1])

    forms = {"sparse": jac, "operator": lambda x: aslinearoperator(jac(x)), "trace": "trace"}
    result = least_squares(broyden, -np.ones(n), forms.get(form, "2-point"), jac_sparsity=jac(np.ones(n)))
    assert result.success and result.cost < 1e-14 and abs(result.jac - jac(result.x)).max() < 1e-6 and len(calls) < 40


def test_an_operator_whose_entries_appear_only_later():
    def fun(x):
        return np.concatenate([x - 3, np.maximum(x - 1, 0) ** 2])

    def jac(x):
        return aslinearoperator(sp.vstack([sp.identity(len(x)), sp.diags(2 * np.maximum(x - 1, 0))]))

    result = least_squares(fun, np.zeros(1001), jac)
    assert result.success and result.x - 3 == approx(-2 * (result.x - 1) ** 3) and result.jac.nnz == 2002


def test_sparse_entries_that_appear_only_later():
    result = least_squares(decay, [0, 1, 0], lambda b: sp.csr_array(decay_jac(b)))
    assert result.success and result.x == approx(BEST.x)


def test_limits_and_callbacks(capsys):
    def stop(intermediate_result):
        assert intermediate_result.cost == approx(intermediate_result.fun @ intermediate_result.fun / 2)
        raise StopIteration

    points = []
    assert least_squares(decay, [1, 1, 0], callback=points.append, verbose=1).x == approx(points[-1])
    assert capsys.readouterr().out.startswith("optimal")
    assert least_squares(decay, [1, 1, 0], callback=stop).status == -2
    limited = least_squares(decay, [1, 1, 0], max_nfev=2)
    assert (limited.status, limited.success, limited.nfev) == (0, False, 2)
    timed = least_squares(decay, [1, 1, 0], options={"time_limit": 0})
    assert timed.status == 0 and timed.x == approx([1, 1, 0])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"loss": "l1"}, 'loss is "l1"'),
        ({"loss": lambda z: z}, "loss returned the shape"),
        ({"f_scale": 0}, "f_scale is 0"),
        ({"x_scale": [1, -1, 1]}, r"x_scale\[1\] is -1"),
        ({"diff_step": [1, 1]}, "diff_step has 2 entries"),
        ({"bounds": [(0, 1)] * 3}, "the pair of the lower bounds and the upper"),
        ({"max_nfev": 0}, "max_nfev is 0"),
        ({"method": "newton"}, "option method"),
        ({"jac": lambda b: np.eye(3)}, "^jac returned the shape"),
        ({"args": (np.nan,)}, "not finite at x0"),
        ({"args": (np.ones((2, 1)),)}, "a vector of residuals"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ValueError, match=message):
        least_squares(decay, [1, 1, 0], **arguments)
