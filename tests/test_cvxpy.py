"""nlpnet.cvxpy, against the Clarabel that cvxpy brings."""

import numpy as np
import pytest

cp = pytest.importorskip("cvxpy", reason="cvxpy is not installed")

from nlpnet.cvxpy import Solver  # noqa: E402

RANDOM = np.random.default_rng(0)
A, B, C = RANDOM.normal(size=(8, 5)), RANDOM.normal(size=8), RANDOM.uniform(1, 2, size=(3, 4))
nonlinear = pytest.mark.skipif(not hasattr(cp.Problem, "is_dnlp"), reason="this cvxpy has no nonlinear programs")


def transport():
    x = cp.Variable((3, 4), nonneg=True)
    return cp.Problem(
        cp.Minimize(cp.sum(cp.multiply(C, x)) + 7), [x.sum(axis=1) <= [4.1, 5.2, 6.3], x.sum(axis=0) == [1, 2, 3, 4]]
    )


def lasso():
    x = cp.Variable(5)
    return cp.Problem(cp.Minimize(cp.sum_squares(A @ x - B) + cp.norm1(x)))


def portfolio():
    x = cp.Variable(5, bounds=[0, 0.4])
    return cp.Problem(cp.Maximize(B[:5] @ x - cp.quad_form(x, A.T @ A)), [cp.sum(x) == 1, x[0] >= 0.3])


def entropy():
    x = cp.Variable((2, 3), nonneg=True)
    return cp.Problem(
        cp.Maximize(cp.sum(cp.entr(x))), [x.sum(axis=1) == [0.4, 0.6], x[:, 0] >= [0.2, 0.1], x[1, 2] <= 0.15]
    )


def answer(problem, **options):
    value = problem.solve(**options)
    assert problem.status == "optimal"
    parts = [value, *(x.value for x in problem.variables()), *(row.dual_value for row in problem.constraints)]
    return np.concatenate([np.ravel(part) for part in parts])


@pytest.mark.parametrize("make", [transport, lasso, portfolio])
def test_values_and_duals_are_clarabels(make):
    assert answer(make(), solver=Solver()) == pytest.approx(answer(make(), solver=cp.CLARABEL), abs=1e-5)


@nonlinear
@pytest.mark.parametrize("make", [entropy, portfolio, transport])
def test_convex_nonlinear_programs_are_clarabels(make):
    assert answer(make(), solver=Solver(), nlp=True) == pytest.approx(answer(make(), solver=cp.CLARABEL), abs=1e-3)


@nonlinear
@pytest.mark.parametrize("options", [{}, {"hessian_approximation": "limited-memory"}, {"best_of": 2}])
def test_a_nonconvex_program(options):
    x = cp.Variable(4, bounds=[1, 5])
    x.value = np.array([1.0, 5, 5, 1])
    rows = [x[0] * x[1] * x[2] * x[3] >= 25, cp.sum_squares(x) == 40]
    problem = cp.Problem(cp.Minimize(x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2]), rows)
    assert problem.solve(solver=Solver(), nlp=True, **options) == pytest.approx(
        17.0140173
    )  # Hock and Schittkowski's 71


def test_parameters_statuses_and_options():
    x, least = cp.Variable(2), cp.Parameter()
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x)), [cp.sum(x) >= least, x <= 2])
    for least.value, value in ((2, 2), (3, 4.5), (5, np.inf), (1, 0.5)):
        assert problem.solve(solver=Solver(), tol=1e-9) == pytest.approx(value)
    assert problem.solver_stats.extra_stats.status == "optimal"
    assert cp.Problem(cp.Minimize(x[0]), [x[1] >= x[0]]).solve(solver=Solver()) == -np.inf
    with pytest.raises(ValueError, match="unknown option"):
        problem.solve(solver=Solver(), eps_abs=1)
    with pytest.raises(cp.SolverError):
        entropy().solve(solver=Solver())
