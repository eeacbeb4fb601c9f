"""Program, linprog and MPS files, against scipy's HiGHS and optima found by hand."""

import copy
import pickle
from pathlib import Path

import numpy as np
import pytest
import scipy.optimize as so
import scipy.sparse as sp
from scipy.optimize import Bounds, LinearConstraint

import nlpnet

WORKSHOP = Path(__file__).parents[1] / "examples" / "data" / "workshop.mps"


@pytest.mark.parametrize("seed", range(60))
def test_linprog_agrees_with_scipy(seed):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(2, 12))
    below, equal = rng.normal(size=(rng.integers(1, 12), n)), rng.normal(size=(rng.integers(n // 2), n))
    point = rng.random(n)
    bounds = [(0, None), (-1, 2), [(0, None if j % 2 else 3) for j in range(n)]][seed % 3]
    matrix = sp.csr_array(below) if seed % 2 else below
    arguments = rng.normal(size=n), matrix, below @ point + rng.normal(1, 1, len(below)), equal, equal @ point, bounds
    ours, theirs = nlpnet.linprog(*arguments), so.linprog(*arguments, options={"presolve": False})
    assert (ours.status, ours.success) == (theirs.status, theirs.success)
    if not theirs.success:
        assert ours.x is None
        assert ours.ineqlin.marginals is None
        return
    for name in ("x", "fun", "slack", "con"):
        np.testing.assert_allclose(ours[name], theirs[name], rtol=1e-5, atol=1e-5)
    for name in ("ineqlin", "eqlin", "lower", "upper"):
        np.testing.assert_allclose(ours[name].marginals, theirs[name].marginals, rtol=1e-5, atol=1e-5)
        np.testing.assert_allclose(ours[name].residual, theirs[name].residual, rtol=1e-5, atol=1e-5)


def nearest():
    """The point of the line x + y = 1 that is nearest to the origin."""
    return nlpnet.Program([0, 0], np.eye(2), LinearConstraint([1, 1], 1, 1))


@pytest.mark.parametrize(
    ("change", "x", "multiplier"),
    [
        ({"linear": [1, 0]}, [0, 1], 1),
        ({"quadratic": sp.csr_array([[4, 1], [1, 2]])}, [0.25, 0.75], 1.75),
        ({"limits": Bounds(4, np.inf)}, [2, 2], 2),
        ({"bounds": [(None, 0.25), (None, None)]}, [0.25, 0.75], 0.75),
    ],
)
def test_each_part_can_be_updated(change, x, multiplier):
    program = nearest()
    np.testing.assert_allclose(program.solve().x, 0.5)
    program.update(**change)
    for same in (copy.copy(program), pickle.loads(pickle.dumps(program)), program):
        result = same.solve()
        np.testing.assert_allclose([*result.x, *result.multipliers], [*x, multiplier], atol=1e-6)
    assert program.solve().nit == 0


def test_a_program_keeps_its_own_data_and_no_options():
    costs, lower = np.array([1.0, 2.0]), np.array([3.0, 4.0])
    program = nlpnet.Program(costs, [[2, 1], [1, 2]], bounds=Bounds(lower))
    costs[:], lower[:] = 0, 0
    assert program.solve(time_limit=0).status == "time_limit"
    assert program.solve().fun == pytest.approx(48)


def test_a_program_recovers_from_being_infeasible():
    program = nearest()
    program.update(bounds=Bounds(1, 2))
    assert list(program.solve().infeasibility.rows) == [0]
    program.update(limits=Bounds(3, 3))
    np.testing.assert_allclose(program.solve().x, 1.5)


def test_a_callback_sees_the_callers_variables_and_can_stop():
    seen = []
    program = nlpnet.Program([1, -1, 2], np.ones((3, 3)), LinearConstraint([1, 2, 3], 5, 9), [(7, 7), (-9, 9), (0, 9)])
    result = program.solve(callback=lambda iterate: seen.append(iterate.x[0]) or iterate.nit == 2)
    assert (result.status, seen) == ("interrupted", [7, 7, 7])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: nlpnet.Program([1, np.nan]), r"linear\[1\] is nan"),
        (lambda: nlpnet.Program([1, 1], [[1, 1], [0, 1]]), r"quadratic\[0, 1\] is 1.0 and quadratic\[1, 0\] is 0.0"),
        (lambda: nlpnet.Program([1, 1], np.eye(3)), "quadratic has the shape"),
        (lambda: nlpnet.Program([1], [[np.inf]]), r"quadratic\[0, 0\] is inf"),
        (lambda: nlpnet.Program([1], constraints={"type": "eq"}), "must be a LinearConstraint"),
        (lambda: nearest().update(limits=Bounds([1, 2], 3)), "limits.lb has 2 entries, but needs 1"),
        (lambda: nlpnet.linprog([1], A_ub=[[1]]), "A_ub and b_ub must be given together"),
        (lambda: nlpnet.linprog([1], A_eq=[[1, 2]], b_eq=[1]), "A_eq has 2 columns"),
        (lambda: nlpnet.linprog([1, 1], integrality=[0, 1]), r"integrality\[1\]"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()


def test_a_file_answers_in_its_own_sense_and_names():
    result = nlpnet.read(WORKSHOP).solve()
    assert result.fun == pytest.approx(2212)
    assert result.tables["constraints"]["constraint"] == ["WOOD", "LABOUR"]
    np.testing.assert_allclose([*result.x, *result.multipliers], [24, 14, 0.94, 4.08], rtol=1e-6)


def test_integers_are_refused_by_name_unless_relaxed(tmp_path):
    path = tmp_path / "whole.mps"
    path.write_text(WORKSHOP.read_text().replace(" UP ", " UI "))
    with pytest.raises(ValueError, match='variable "CHAIRS"; set the option integers'):
        nlpnet.read(path)
    assert nlpnet.read(path, integers="relax").solve().fun == pytest.approx(2212)


def test_a_traced_objective_is_recognised_as_quadratic():
    """The predictor-corrector ignores x0, where the general barrier's first iterate would be."""
    firsts = []
    for power in (2, 4):
        seen = []
        nlpnet.minimize(
            lambda x, power=power: (x[0] - x[1]) ** power + x[0] * x[0] + x[1],
            [50, 60],
            jac="trace",
            bounds=Bounds(-100, 100),
            callback=seen.append,
        )
        firsts.append(seen[0][0])
    assert firsts == [0, 50]


def test_a_linear_program_ends_at_a_vertex_and_goes_on_from_it():
    rng = np.random.default_rng(0)
    rows, costs, limits = rng.random((30, 60)) * (rng.random((30, 60)) < 0.3), -rng.random(60), 1 + rng.random(30)
    program = nlpnet.Program(costs, None, LinearConstraint(rows, ub=limits), Bounds(0, 5))
    for turn in range(6):
        ours, theirs = program.solve(), so.linprog(costs, rows, limits, bounds=(0, 5))
        np.testing.assert_allclose(ours.x, theirs.x, atol=1e-9)
        assert np.array_equal(ours.x == 0, theirs.x == 0)
        assert np.array_equal(ours.multipliers == 0, theirs.ineqlin.marginals == 0)
        assert turn == 0 or (ours.method == "simplex" and ours.nit < 15)
        limits, costs = limits * rng.uniform(0.9, 1.1, 30), costs * rng.uniform(1 - turn % 2 / 20, 1, 60)
        program.update(linear=costs, limits=Bounds(-np.inf, limits))


def test_a_quadratic_program_has_exact_zeros_after_each_update():
    rng = np.random.default_rng(0)
    model, target = rng.normal(size=(40, 20)), rng.normal(size=40)
    program = nlpnet.Program(-model.T @ target, model.T @ model, bounds=Bounds(0))
    for turn in range(6):
        ours, (theirs, _) = program.solve(), so.nnls(model, target)
        np.testing.assert_allclose(ours.x, theirs, atol=1e-12)
        assert np.array_equal(ours.x == 0, theirs == 0)
        assert turn == 0 or ours.nit <= 3
        target = target + 0.1 * rng.normal(size=40)
        program.update(linear=-model.T @ target)


@pytest.mark.parametrize("method", ["auto", "ngtn", "auglag", "ptn"])
def test_rows_that_only_bound_any_objective_keep_their_multipliers(method):
    rows = LinearConstraint([[2, 0, 0], [1, 1, 3], [1, 2, 1]], [4, 9, -np.inf], [np.inf, np.inf, 1e3])
    result = nlpnet.minimize(
        lambda x: np.sum(x**4) / 4, [5, 5, 5], jac=lambda x: x**3, bounds=[(0, 9), (0, 0), (0, 9)],
        constraints=rows, method=method,
    )  # fmt: skip
    second = (7 / 3) ** 3 / 3
    np.testing.assert_allclose([*result.x, *result.multipliers], [2, 0, 7 / 3, (8 - second) / 2, second, 0], atol=1e-5)


@pytest.mark.parametrize("curvature", [0, 1])
def test_a_program_in_an_nl_file_is_recognised(curvature, tmp_path, capsys):
    pyo = pytest.importorskip("pyomo.environ")
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(range(3), bounds=(0, None))
    model.cost = pyo.Objective(expr=curvature * (x[0] - x[1]) ** 2 - 3 * x[0] - 2 * x[1] + x[2] + 7)
    model.first = pyo.Constraint(expr=x[0] + x[1] + x[2] <= 4)
    model.second = pyo.Constraint(expr=2 * x[0] + x[1] + 3 * x[2] <= 6)
    model.third = pyo.Constraint(expr=x[0] + 5 * x[1] - 7 * x[2] <= 30)
    model.write(str(tmp_path / "program.nl"))
    result = nlpnet.read(tmp_path / "program.nl").solve(verbose=True)
    assert "presolve leaves" in capsys.readouterr().out
    assert result.fun == pytest.approx(-3) and sorted(result.x) == [0, pytest.approx(2), pytest.approx(2)]
