"""Pyomo drives the command as it drives any AMPL solver."""

import math
import shutil

import pytest

pe = pytest.importorskip("pyomo.environ")


def solve(model, **options):
    model.dual = pe.Suffix(direction=pe.Suffix.IMPORT_EXPORT)
    return solve_again(model, **options)


def solve_again(model, **options):
    results = pe.SolverFactory("asl:nlpnet").solve(model, options=options, load_solutions=False)
    if pe.check_optimal_termination(results):
        model.solutions.load_from(results)
    return results.solver


def hs071():
    """Problem 71 of Hock and Schittkowski."""
    m = pe.ConcreteModel()
    m.x = x = pe.Var(range(4), bounds=(1, 5), initialize=dict(enumerate([1, 5, 5, 1])))
    m.cost = pe.Objective(expr=x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2])
    m.product = pe.Constraint(expr=x[0] * x[1] * x[2] * x[3] >= 25)
    m.sphere = pe.Constraint(expr=sum(x[j] ** 2 for j in x) == 40)
    return m


def one_variable(objective, bounds=(None, None), start=1):
    m = pe.ConcreteModel()
    m.x = pe.Var(bounds=bounds, initialize=start)
    m.cost = pe.Objective(expr=objective(m.x))
    return m


def test_the_solver_is_found_and_has_a_version():
    solver = pe.SolverFactory("asl:nlpnet")
    assert solver.available()
    assert len(solver.version()) >= 3


@pytest.mark.parametrize("options", [{}, {"method": "ngtn"}, {"hessian": "quasi_newton", "tol": 1e-9}])
def test_published_optimum_and_duals(options):
    m = hs071()
    assert solve(m, **options).termination_condition == "optimal"
    assert pe.value(m.cost) == pytest.approx(17.0140173, abs=1e-6)
    assert [m.dual[m.product], m.dual[m.sphere]] == pytest.approx([0.55229366, -0.16146856], abs=1e-6)


def test_a_maximum_has_duals_in_its_own_sense():
    m = pe.ConcreteModel()
    m.x, m.y = pe.Var(bounds=(0, None), initialize=1), pe.Var(bounds=(0, None), initialize=1)
    m.utility = pe.Objective(expr=5 + pe.log(m.x) + 2 * pe.log(m.y), sense=pe.maximize)
    m.budget = pe.Constraint(expr=m.x + m.y <= 6)
    solve(m)
    assert [m.x.value, m.y.value, m.dual[m.budget]] == pytest.approx([2, 4, 3 / 6], abs=1e-6)


@pytest.mark.parametrize(
    "name",
    [
        "sin",
        "cos",
        "tan",
        "asin",
        "acos",
        "atan",
        "sinh",
        "cosh",
        "tanh",
        "asinh",
        "acosh",
        "atanh",
        "exp",
        "log",
        "log10",
        "sqrt",
    ],
)
def test_each_function_is_inverted(name):
    answer = 1.4 if name == "acosh" else 0.4
    level = getattr(math, name)(answer)
    m = one_variable(lambda x: x, (answer - 0.3, answer + 0.5), answer + 0.2)
    m.row = pe.Constraint(expr=getattr(pe, name)(m.x) == level)
    solve(m)
    slope = (getattr(math, name)(answer + 1e-6) - getattr(math, name)(answer - 1e-6)) / 2e-6
    assert [m.x.value, m.dual[m.row]] == pytest.approx([answer, 1 / slope], rel=1e-6)


def test_named_expressions_branches_and_absolute_values():
    m = pe.ConcreteModel()
    m.x, m.y = pe.Var(initialize=3), pe.Var(initialize=-1)
    m.gap = pe.Expression(expr=m.x * m.y - 2)
    huber = pe.Expr_if(IF=abs(m.gap) <= 1, THEN=m.gap**2, ELSE=2 * abs(m.gap) - 1)
    m.cost = pe.Objective(expr=huber + abs(m.x - 4) ** 3 + (m.x - 4) ** 2)
    m.limit = pe.Constraint(expr=m.gap <= 5)
    assert solve(m).termination_condition == "optimal"
    assert [m.x.value, m.y.value] == pytest.approx([4, 0.5], abs=1e-5)


def test_a_solution_and_its_duals_start_the_next_solve():
    m = hs071()
    solve(m, method="ngtn")
    assert solve_again(m, method="ngtn", max_iter=5).termination_condition == "optimal"


@pytest.mark.parametrize("redundant", [True, False])
def test_a_network_in_any_order_and_sign_takes_the_network_path(redundant):
    arcs, supply = [(0, 1), (0, 2), (1, 2), (1, 3), (2, 3)], [4, 0, 0, -4]
    m = pe.ConcreteModel()
    m.flow = pe.Var(arcs, bounds=(0, 3))
    m.cost = pe.Objective(expr=sum((1 + i + j) * m.flow[i, j] ** 2 for i, j in arcs))
    m.balance = pe.ConstraintList()
    for node, factor in [(2, -1), (0, 1), (3, 2.5), (1, -1)][: 3 + redundant]:
        outflow = sum(m.flow[arc] * ((arc[0] == node) - (arc[1] == node)) for arc in arcs)
        m.balance.add(factor * outflow == factor * supply[node])
    general = m.clone()
    assert "ptn iterations" in solve(m).message
    solve(general, method="ngtn")
    assert [m.flow[arc].value for arc in arcs] == pytest.approx([general.flow[arc].value for arc in arcs], abs=1e-6)


def test_other_outcomes_reach_pyomo():
    infeasible = hs071()
    infeasible.small = pe.Constraint(expr=sum(infeasible.x.values()) <= 3)
    assert solve(infeasible).termination_condition == "infeasible"
    assert solve(one_variable(lambda x: x)).termination_condition == "unbounded"
    assert solve(hs071(), max_iter=1).termination_condition == "maxIterations"
    assert solve(one_variable(pe.log, (-2, -1), -1.5)).termination_condition == "internalSolverError"


def test_refusals_are_logged_by_name(caplog):
    from pyomo.common.errors import ApplicationError

    m = hs071()
    m.count = pe.Var(within=pe.Integers)
    m.enough = pe.Constraint(expr=m.count >= m.x[0])
    with pytest.raises(ApplicationError):
        pe.SolverFactory("asl:nlpnet").solve(m, symbolic_solver_labels=True)
    assert "integer variables (1: count)" in caplog.text
    with pytest.raises(ApplicationError):
        solve(hs071(), tolerance=1e-6)
    assert 'unknown option "tolerance"' in caplog.text


def as_ipopt(interface="ipopt"):
    return pe.SolverFactory(interface, executable=shutil.which("nlpnet"))


@pytest.mark.parametrize("name", ["nlpnet", "ipopt"])
@pytest.mark.parametrize("sense", [pe.minimize, pe.maximize])
def test_bound_multipliers_are_derivatives_by_the_bounds(sense, name):
    m = pe.ConcreteModel()
    m.x, m.y = pe.Var(bounds=(0, 1)), pe.Var(bounds=(2, 1e20))
    m.cost = pe.Objective(expr=sense * ((m.x - 3) ** 2 + 3 * m.y**2), sense=sense)
    m.ipopt_zL_out, m.ipopt_zU_out = (pe.Suffix(direction=pe.Suffix.IMPORT) for _ in range(2))
    (as_ipopt() if name == "ipopt" else pe.SolverFactory(name)).solve(m)
    assert [m.ipopt_zL_out[m.x], m.ipopt_zL_out[m.y]] == pytest.approx([0, 12 * sense], abs=1e-6)
    assert m.ipopt_zU_out[m.x] == pytest.approx(-4 * sense) and m.y not in m.ipopt_zU_out


def test_ipopts_options_are_taken_and_tee_shows_the_iterations(capsys):
    options = {"max_cpu_time": 60, "linear_solver": "ma27", "mu_strategy": "adaptive", "OF_max_iter": 2}
    results = as_ipopt().solve(hs071(), options=options, tee=True, load_solutions=False)
    assert results.solver.termination_condition == "maxIterations"
    shown = capsys.readouterr().out
    assert "stationarity" in shown and '"mu_strategy"' in shown
    as_ipopt().solve(hs071(), options={"print_level": 0}, tee=True)
    assert "stationarity" not in capsys.readouterr().out


def test_pyomos_new_interface_works():
    m = hs071()
    as_ipopt("ipopt_v2").solve(m, options={"tol": 1e-9, "acceptable_iter": 3})
    assert pe.value(m.cost) == pytest.approx(17.0140173, abs=1e-6)


@pytest.mark.parametrize("sense", [pe.minimize, pe.maximize])
def test_ipopts_suffixes_make_a_warm_start(sense):
    m = hs071()
    m.cost.set_value(sense * m.cost.expr)
    m.cost.sense = sense
    m.ipopt_zL_out, m.ipopt_zU_out = (pe.Suffix(direction=pe.Suffix.IMPORT) for _ in range(2))
    m.ipopt_zL_in, m.ipopt_zU_in = (pe.Suffix(direction=pe.Suffix.EXPORT) for _ in range(2))
    assert solve(m).termination_condition == "optimal"
    m.ipopt_zL_in.update(m.ipopt_zL_out)
    m.ipopt_zU_in.update(m.ipopt_zU_out)
    assert solve_again(m, warm_start_init_point="yes", max_iter=1).termination_condition == "optimal"
