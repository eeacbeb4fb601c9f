"""Problem, on the example that Ipopt's manual solves: problem 71 of Hock and Schittkowski."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import rosen, rosen_der, rosen_hess

import nlpnet as cyipopt

START = [1.0, 5.0, 5.0, 1.0]
LIMITS = {"lb": [1.0] * 4, "ub": [5.0] * 4, "cl": [25.0, 40.0], "cu": [2.0e19, 40.0]}


class FirstDerivatives:
    def objective(self, x):
        return x[0] * x[3] * np.sum(x[:3]) + x[2]

    def gradient(self, x):
        return x[0] * x[3] * np.array([1, 1, 1, 0]) + [x[3] * x[:3].sum(), 0, 1, x[0] * x[:3].sum()]

    def constraints(self, x):
        return np.prod(x), np.dot(x, x)

    def jacobian(self, x):
        return np.array([np.prod(x) / x, 2 * x])


class Dense(FirstDerivatives):
    def hessian(self, x, lagrange, obj_factor):
        a, b, c, d = x
        matrix = obj_factor * np.array([[2 * d, 0, 0, 0], [d, 0, 0, 0], [d, 0, 0, 0], [2 * a + b + c, a, a, 0]])
        matrix += lagrange[0] * np.prod(x) / np.outer(x, x) * (1 - np.eye(4)) + 2 * lagrange[1] * np.eye(4)
        return matrix[self.hessianstructure() if hasattr(self, "hessianstructure") else np.tril_indices(4)]


class Sparse(Dense):
    def jacobianstructure(self):
        return [0, 1] * 4, np.repeat(np.arange(4, dtype=np.int32), 2)

    def jacobian(self, x):
        return super().jacobian(x).T.ravel()

    def hessianstructure(self):
        return np.triu_indices(4)[::-1]


class Subclass(cyipopt.Problem, Dense):
    def __init__(self):
        super().__init__(4, 2, **LIMITS)


def problem(callbacks=None, **limits):
    return cyipopt.Problem(n=4, m=2, problem_obj=callbacks or Dense(), **{**LIMITS, **limits})


@pytest.mark.parametrize("nlp", [problem(), problem(Sparse()), problem(FirstDerivatives()), Subclass()])
def test_the_answer_has_ipopts_values_and_signs(nlp):
    x, info = nlp.solve(START)
    assert info["status"] == 0 and isinstance(info["status_msg"], bytes)
    assert x == approx([1, 4.742999, 3.821150, 1.379408], abs=1e-5) and info["x"] is x
    assert info["obj_val"] == approx(17.0140173) and info["g"] == approx([25, 40])
    assert info["mult_g"] == approx([-0.552294, 0.161469], abs=1e-5)
    assert info["mult_x_L"] == approx([1.087871, 0, 0, 0], abs=1e-5) and info["mult_x_U"] == approx(0, abs=1e-5)
    nlp.close()


def test_options(capsys):
    nlp = problem()
    nlp.add_option("sb", "yes")
    nlp.add_option(b"linear_solver", b"ma57")
    nlp.add_option("print_level", 5)
    nlp.add_option("hessian_approximation", "limited-memory")
    with pytest.warns(UserWarning, match="mu_strategy"):
        nlp.add_option("mu_strategy", "adaptive")
    with pytest.raises(ValueError, match="tol"):
        nlp.add_option("tol", -1.0)
    assert nlp.solve(START)[1]["status"] == 0 and "objective" in capsys.readouterr().out
    nlp.add_option("max_iter", 2)
    assert nlp.solve(START)[1]["status"] == -1
    nlp.add_option("max_cpu_time", 1e-9)
    nlp.add_option("max_wall_time", 100.0)
    assert nlp.solve(START)[1]["status"] == -4
    nlp.add_option("max_wall_time", 1e-10)
    assert nlp.solve(START)[1]["status"] == -5


def test_the_last_option_wins_and_a_bad_value_is_named(capsys):
    nlp = problem()
    for name, value in ("print_level", 5), ("verbose", "no"), ("max_wall_time", 0), ("max_cpu_time", 9):
        nlp.add_option(name, value)
    assert nlp.solve(START)[1]["status"] == -5 and not capsys.readouterr().out
    nlp.add_option("max_wall_time", 99)
    nlp.add_option("print_level", 5)
    with pytest.raises(ValueError, match="obj_scaling_factor"):
        nlp.add_option("obj_scaling_factor", "big")
    assert nlp.solve(START)[1]["status"] == 0 and "objective" in capsys.readouterr().out


def test_callbacks_may_write_to_x_and_see_the_length_of_each_step():
    moves = []

    class Shifted:
        def objective(self, x):
            x -= 3
            return x @ x

        def gradient(self, x):
            x -= 3
            return 2 * x

        def intermediate(self, *values):
            moves.append(values[6])

    assert cyipopt.Problem(1, 0, Shifted()).solve([0])[0] == approx([3]) and sum(moves) >= 3 - 1e-6


def test_minimize_ipopt_has_ipopts_digits_beside_a_weakly_active_constraint():
    disc = {"type": "ineq", "fun": lambda x: 2 - x @ x, "jac": lambda x: -2 * x}
    disc["hess"] = lambda x, v: -2 * v[0] * np.eye(2)
    result = cyipopt.minimize_ipopt(rosen, [0, 0], jac=rosen_der, hess=rosen_hess, constraints=disc)
    assert result.success and result.x == approx(1, abs=1e-5)


def test_an_infeasible_problem():
    assert problem(cl=[700, 40]).solve(START)[1]["status"] == 2


def test_intermediate_can_stop_the_run():
    class Impatient(Dense):
        def intermediate(self, alg_mod, iter_count, obj, inf_pr, inf_du, mu, d_norm, reg, alpha_du, alpha_pr, trials):
            self.last = iter_count
            return iter_count < 2

    callbacks = Impatient()
    assert problem(callbacks).solve(START)[1]["status"] == 5 and callbacks.last == 2


def test_multipliers_warm_the_start():
    class Counting(Dense):
        def intermediate(self, alg_mod, iter_count, *rest):
            self.last = iter_count

    callbacks = Counting()
    x, info = problem(callbacks).solve(START)
    cold, callbacks.last = callbacks.last, 0
    again = problem(callbacks).solve(x, lagrange=info["mult_g"], zl=info["mult_x_L"], zu=info["mult_x_U"])[1]
    assert again["status"] == 0 and callbacks.last < cold / 2


class Logarithm:
    def objective(self, x):
        if x[0] <= 0:
            raise cyipopt.CyIpoptEvaluationError
        return np.log(x[0]) - x[0]

    def gradient(self, x):
        return 1 / x - 1

    def hessian(self, x, lagrange, obj_factor):
        return -obj_factor / x**2


@pytest.mark.parametrize(
    ("options", "scaling", "objective"),  # as cyipopt 1.7 answers
    [
        ({}, -1, -np.log(2) - 0.5),
        ({"nlp_scaling_method": "none"}, -1, -np.log(2) - 0.5),
        ({"nlp_scaling_method": "user-scaling"}, 3, -np.log(2) - 0.5),
        ({"nlp_scaling_method": "user-scaling"}, -1, -1),
        ({"nlp_scaling_method": "user-scaling", "obj_scaling_factor": -1.0}, -1, -np.log(2) - 0.5),
    ],
)
def test_the_sign_of_the_scaling_counts_only_when_asked_for(options, scaling, objective):
    nlp = cyipopt.Problem(1, 0, Logarithm(), lb=[0.5], ub=[1.01])
    nlp.set_problem_scaling(scaling)
    for name, value in options.items():
        nlp.add_option(name, value)
    assert nlp.solve([0.6])[1]["obj_val"] == approx(objective)


def test_a_negative_factor_maximises_and_an_evaluation_error_shortens_the_step():
    nlp = cyipopt.Problem(1, 0, Logarithm(), ub=[None])
    nlp.add_option("obj_scaling_factor", -2.0)
    x, info = nlp.solve([5])
    assert x == approx([1]) and info["obj_val"] == approx(-1)
    assert cyipopt.Problem(1, 0, Logarithm(), ub=[-1]).solve([-5])[1]["status"] == -13


def test_bad_input():
    with pytest.raises(ValueError, match="lb has 2 entries, but needs 4"):
        problem(lb=[1, 1])
    with pytest.raises(ValueError, match="no method constraints"):
        problem(Logarithm())
    with pytest.raises(ValueError, match="x has 1 entries"):
        problem().solve([1])


@pytest.mark.parametrize("differenced", [False, True])
def test_the_current_iterate_ends_at_the_answer_and_its_multipliers(differenced):
    class Watched(Subclass):
        def intermediate(self, *_):
            seen.append((self.get_current_iterate(), self.get_current_violations(scaled=True)))

    nlp, seen = Watched(), []
    if differenced:
        nlp.add_option("jacobian_approximation", "finite-difference-values")
        nlp.jacobian = lambda x: 1 / 0
    _, info = nlp.solve(START)
    (first, far), (last, near) = seen[0], seen[-1]
    for name, value in last.items():
        assert value == approx(info[name], abs=1e-5), name
    assert far["g_violation"] == approx([max(0, 25 - first["x"].prod()), abs(first["x"] @ first["x"] - 40)])
    assert far["compl_x_L"][0] == approx(first["mult_x_L"][0] * (first["x"][0] - 1)) and far["compl_x_L"][0] > 1e-3
    assert len(near) == 7 and all(abs(value).max() < 1e-5 for value in near.values())
    with pytest.raises(RuntimeError, match="can only be called during a call to solve"):
        nlp.get_current_iterate()


@pytest.mark.parametrize(
    "options", [{}, {b"maxiter": 99, "disp": 0, "jacobian_approximation": "finite-difference-values"}]
)
def test_minimize_ipopt(options):
    model = Dense()
    rows = [
        {"type": "ineq", "fun": lambda x, least: (x.prod() - least, x.prod() / x), "jac": True, "args": (25,)},
        {
            "type": "eq",
            "fun": lambda x, *, r: x @ x - r,
            "hess": lambda x, v, *, r: 2 * v[0] * np.eye(4),
            "kwargs": {"r": 40},
        },
    ]
    result = cyipopt.minimize_ipopt(
        lambda x, shift, *, scale: (scale * model.objective(x) + shift, scale * model.gradient(x)),
        START,
        args=(3,),
        kwargs={"scale": 1},
        jac=True,
        bounds=[1, 5],
        constraints=rows,
        options=options,
    )
    x, info = problem().solve(START)
    assert (result.status, result.success, result.fun) == (0, True, approx(info["obj_val"] + 3))
    assert result.x == approx(x, abs=1e-6) and result.info["g"] == approx([0, 0], abs=1e-6)
    assert result.info["mult_g"] == approx(info["mult_g"], abs=1e-5) and result.info.keys() == info.keys()


def test_minimize_ipopt_takes_limits_and_scipys_methods():
    def fun(x):
        return np.cosh(x - 1).sum()

    assert cyipopt.minimize_ipopt(fun, [9, 9], options={"maxiter": 1}).status == -1
    assert cyipopt.minimize_ipopt(fun, [9, 9], bounds=[(2, 1e20), (None, 3)]).x == approx([2, 1], abs=1e-5)
    assert "final_simplex" in cyipopt.minimize_ipopt(fun, [9, 9], method="nelder-mead")
    with pytest.raises(ValueError, match='a constraint needs a function "fun"'):
        cyipopt.minimize_ipopt(fun, [9, 9], constraints={"type": "less", "fun": fun})


def test_a_problem_pickled_by_the_first_release_keeps_its_options():
    state = {
        name: value for name, value in vars(problem()).items() if name.endswith(("source", "sizes", "bounds", "limits"))
    }
    old = {"options": {"max_iter": 2}, "clocks": {}, "meaning": {"obj_scaling_factor": 1.0}, "objective_scaling": 1.0}
    nlp = cyipopt.Problem.__new__(cyipopt.Problem)
    nlp.__setstate__(state | {f"_Problem__{name}": value for name, value in old.items()})
    assert nlp.solve(START)[1]["status"] == -1
