"""nlpnet.casadi, against the Ipopt in CasADi's own wheel."""

import numpy as np
import pytest

casadi = pytest.importorskip("casadi", reason="CasADi is not installed")

from nlpnet.casadi import nlpsol  # noqa: E402

QUIET = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes", "tol": 1e-10}}


def hs071(kind):
    x, p = kind.sym("x", 4), kind.sym("p", 2)
    f, g = x[0] * x[3] * casadi.sum1(x[:3]) + p[0] * x[2], [x[0] * x[1] * x[2] * x[3], casadi.sumsqr(x) - p[1]]
    return {"x": x, "p": p, "f": f, "g": casadi.vertcat(*g)}


HS071 = {"x0": [1, 5, 5, 1], "p": [1, 40], "lbx": 1, "ubx": 5, "lbg": [25, 0], "ubg": casadi.DM([casadi.inf, 0])}


def swing_up(steps=30):
    """Multiple shooting, with a call of one function for each step."""
    state, force = casadi.MX.sym("state", 2), casadi.MX.sym("force")
    rate = casadi.vertcat(state[1], force - casadi.sin(state[0]))
    step = casadi.Function("step", [state, force], [state + 0.2 * rate])
    states, forces = casadi.MX.sym("states", 2, steps + 1), casadi.MX.sym("forces", 1, steps)
    g = casadi.horzcat(states[:, 0], step.map(steps)(states[:, :-1], forces) - states[:, 1:], states[:, -1] - [2, 0])
    nlp = {"x": casadi.veccat(states, forces), "f": casadi.sumsqr(forces), "g": casadi.vec(g)}
    most = np.append(np.full(states.numel(), np.inf), np.full(steps, 0.9))
    return nlp, {"lbx": -most, "ubx": most, "lbg": 0, "ubg": 0}


def rosenbrock():
    x = casadi.SX.sym("x", 2)
    return {"x": x, "f": (1 - x[0]) ** 2 + 100 * (x[1] - x[0] ** 2) ** 2}, {"ubx": [0.5, 2]}


@pytest.mark.parametrize("options", [{}, {"expand": True}, {"ipopt.hessian_approximation": "limited-memory"}])
@pytest.mark.parametrize(
    "case", [lambda: (hs071(casadi.SX), HS071), lambda: (hs071(casadi.MX), HS071), swing_up, rosenbrock]
)
def test_every_output_is_ipopts(case, options):
    nlp, inputs = case()
    solver = nlpsol("ours", nlp, options)
    ours, theirs = solver(**inputs), casadi.nlpsol("theirs", "ipopt", nlp, QUIET)(**inputs)
    assert (solver.stats()["success"], solver.stats()["return_status"]) == (True, "Solve_Succeeded")
    assert ours.keys() == theirs.keys()
    for name, expected in theirs.items():
        assert ours[name].shape[0] == expected.shape[0]
        assert ours[name].full().ravel() == pytest.approx(expected.full().ravel(), abs=1e-5), name


def test_a_warm_start_and_new_parameters():
    solver = nlpsol("ours", "ipopt", hs071(casadi.SX), QUIET)
    first, cold = solver(**HS071), solver.stats()["iter_count"]
    warm = {"x0": first["x"], "lam_x0": first["lam_x"], "lam_g0": first["lam_g"], "p": [1, 40.01]}
    assert float(solver(**HS071 | warm)["f"] - first["f"]) == pytest.approx(-0.01 * float(first["lam_p"][1]), rel=0.01)
    assert solver.stats()["iter_count"] < cold


def test_failures_and_bad_arguments():
    nlp = hs071(casadi.SX)
    solver = nlpsol("ours", nlp, {"ipopt.max_iter": 1})
    solver(**HS071)
    assert (solver.stats()["success"], solver.stats()["return_status"]) == (False, "Maximum_Iterations_Exceeded")
    with pytest.raises(RuntimeError, match="infeasible"):
        nlpsol("ours", nlp, {"error_on_fail": True})(**HS071 | {"p": [1, 1]})
    with pytest.raises(ValueError, match="lbx has 2 entries, but needs 4"):
        solver(lbx=[0, 0])
    with pytest.raises(TypeError, match="no input 'start'"):
        solver(start=0)
    with pytest.raises(ValueError, match="only continuous"):
        nlpsol("ours", nlp, {"discrete": [False, True, False, False]})
    with pytest.warns(UserWarning, match="ignores the option jit"):
        nlpsol("ours", nlp, {"jit": True})


def test_inputs_may_be_a_dict_or_in_order():
    x = casadi.SX.sym("x")
    solver, inputs = nlpsol("line", {"x": x, "f": (x - 2) ** 2, "g": x}), [0, [], -9, 9, 0, 1, 0, 0]
    for at, multiplier in (solver(*inputs)[::4], solver.call(inputs)[::4], [*solver.call({"ubg": 1}).values()][::4]):
        assert abs(at - 1) < 1e-7 and abs(multiplier - 2) < 1e-6
    with pytest.raises(TypeError, match="given 2 inputs"):
        solver(0, [])
