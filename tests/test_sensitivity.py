"""jvp agrees with central differences of solves, and vjp is its transpose."""

import copy
import pickle

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import nlpnet
from nlpnet import cost

NODES, ARCS = 12, 40
PARTS = "x", "potentials", "multipliers", "fun"


def network_problem(kind, seed):
    """A function from a change of the data to the solution, and a change."""
    random = np.random.default_rng(seed)
    tail = np.r_[np.arange(NODES), random.integers(0, NODES, ARCS - NODES)]
    head = (tail + np.r_[np.ones(NODES, int), random.integers(1, NODES, ARCS - NODES)]) % NODES
    flow = random.uniform(0.5, 2, ARCS)
    supply, upper = np.bincount(tail, flow) - np.bincount(head, flow), flow + random.uniform(0.1, 1, ARCS)
    a, c, rows = random.uniform(0.5, 2, ARCS), random.uniform(-3, 1, ARCS), random.normal(size=(3, ARCS))
    law = {
        "linear": cost.Cost(),
        "mixed": cost.quadratic(a[::2], arcs=range(0, ARCS, 2)),
        "entropy": cost.entropy(a),
        "formula": cost.formula(lambda x: a * np.cosh(x)),
        "coupled": cost.function(lambda x: a @ x**2 + np.sum(np.diff(x) ** 2), jac="trace"),
        "differenced": cost.function(lambda x: a @ x**2 + np.sum(np.diff(x) ** 2)),
        "tariffs": cost.piecewise([0.6, 1.2], [0, 0.7, 2]) + cost.quadratic(a[::2], arcs=range(0, ARCS, 2)),
        "markets": cost.quadratic(a) + 2 * cost.quadratic(1, nodes=[1, 4]).about(3) + cost.absolute(1, nodes=[2]),
        "pooled ranges": cost.quadratic(a) + cost.function(lambda s: np.sum(s) ** 2, jac="trace", nodes=[1, 4, 8]),
    }.get(kind, cost.power(a, 2.5))
    count = 3 * (kind in ("rows", "curved rows", "coupled"))

    gain = random.uniform(0.8, 1.1, ARCS) if "gains" in kind else np.ones(ARCS)
    supply, width = supply + np.bincount(head, (1 - gain) * flow), random.uniform(0, 1, NODES) * (np.arange(NODES) < 6)
    stated = {
        "throughput": {"throughput": np.where(np.arange(NODES) % 3, np.inf, np.bincount(head, flow) + 0.05)},
        "reference": {"reference": 7},
    }.get(kind, {"gain": gain})

    def solve(supply_change=0, slope=0, lower=0, upper_change=0, limits=0, **options):
        own = supply + supply_change
        own = Bounds(own - width, own + width) if "ranges" in kind or kind == "markets" else own
        network = nlpnet.Network(tail, head, own, 0.1 + lower, upper + upper_change, **stated)
        low, high = rows @ flow + [0, -np.inf, -99], rows @ flow + [0, 0.01, 99]
        sides = LinearConstraint(rows, low + limits, high + limits) if count else ()
        if kind == "curved rows":
            most = abs(rows) @ flow**2 + [0, 0.01, 99]
            sides = NonlinearConstraint(lambda x: abs(rows) @ x**2, -np.inf, 0.9 * most + limits, jac="trace")
        return nlpnet.solve(network, law + cost.linear(c + slope), sides, tol=1e-11, **options)

    change = [random.normal(size=size) for size in (NODES, ARCS, ARCS, ARCS, count)]
    change[0] -= 0 if "gains" in kind or "ranges" in kind else change[0].mean()
    return solve, dict(zip(("supply", "slope", "lower", "upper", "limits"), change, strict=True))


def check(solve, change, accuracy=1e-4, **options):
    result, step = solve(sensitivity=True, **options), 1e-4
    assert result.success
    ahead, behind = (solve(*(sign * step * part for part in change.values()), **options) for sign in (1, -1))
    moved = result.jvp(**change)
    assert moved.differentiable, moved.message
    for part in PARTS:
        assert moved[part] == pytest.approx((ahead[part] - behind[part]) / (2 * step), rel=accuracy, abs=accuracy), part
    check_transpose(result, change)


def check_transpose(result, change):
    weights = {part: np.random.default_rng(9).normal(size=np.shape(result[part])) for part in PARTS}
    moved, gradient = result.jvp(**change), result.vjp(**weights)
    forwards = sum(np.vdot(weights[part], moved[part]) for part in PARTS)
    assert sum(gradient[name] @ part for name, part in change.items()) == pytest.approx(forwards, rel=1e-7)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", ["power", "entropy", "formula", "mixed", "linear", "rows", "curved rows", "coupled"])
def test_networks(kind, seed):
    check(*network_problem(kind, seed))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "kind", ["gains", "ranges", "gains and ranges", "markets", "pooled ranges", "throughput", "reference", "tariffs"]
)
def test_networks_as_they_are_stated(kind, seed):
    check(*network_problem(kind, seed))


@pytest.mark.parametrize("method", ["ptn", "barrier", "ngtn"])
def test_each_methods_answer(method):
    check(*network_problem("power", 5), method=method)


def test_derivatives_that_are_differenced():
    check(*network_problem("differenced", 0), accuracy=1e-2)


def test_a_general_problem():
    """Hock and Schittkowski's problem 71, whose Hessian is indefinite."""

    def solve(_supply=0, slope=0, lower=0, upper=0, limits=0, **options):
        rows = NonlinearConstraint(lambda x: [x.prod(), x @ x], np.add([25, 40], limits), np.add([np.inf, 40], limits))
        return nlpnet.minimize(
            lambda x: x[0] * x[3] * x[:3].sum() + x[2] + np.sum(slope * x),
            [1, 5, 5, 1],
            jac="trace",
            bounds=Bounds(1 + lower, 5 + upper),
            constraints=rows,
            tol=1e-11,
            options=options,
        )

    sizes = {"supply": 0, "slope": 4, "lower": 4, "upper": 4, "limits": 2}
    check(solve, {name: np.random.default_rng(size).normal(size=size) for name, size in sizes.items()})


@pytest.mark.parametrize("quadratic", [None, np.array([[2, 1, 0], [1, 2, 0], [0, 0, 1]])])
def test_a_program_that_is_updated_keeps_each_results_derivatives(quadratic):
    program = nlpnet.Program(
        [1, 2, 3], quadratic, LinearConstraint([[1, 1, 1], [1, -2, 0]], [3, -9], [3, 1]), Bounds(0, 9)
    )

    def solve(_supply=0, slope=0, lower=0, upper=0, limits=0, **options):
        rows = Bounds(np.add([3, -9], limits), np.add([3, 1], limits))
        program.update(linear=np.add([1, 2, 3], slope), limits=rows, bounds=Bounds(0 + lower, 9 + upper))
        return program.solve(tol=1e-11, **options)

    sizes = {"supply": 0, "slope": 3, "lower": 3, "upper": 3, "limits": 2}
    check(solve, {name: np.random.default_rng(size).normal(size=size) for name, size in sizes.items()})


def test_a_matrix_of_directions():
    solve, change = network_problem("rows", 0)
    result, directions = solve(sensitivity=True), np.random.default_rng(0).normal(size=(ARCS, 3))
    singly = [result.jvp(slope=column, limits=change["limits"]) for column in directions.T]
    columns, rows = (result.jvp(slope=each, limits=change["limits"]) for each in (directions, directions.T))
    for part in PARTS:
        assert np.array_equal(rows[part], [each[part] for each in singly])
        assert np.array_equal(columns[part], rows[part].T)
    assert result.vjp(x=np.eye(ARCS)).slope == pytest.approx(result.jvp(slope=np.eye(ARCS)).x.T, abs=1e-12)
    assert result.vjp(fun=1).supply == pytest.approx(result.potentials)


def lines(objective, constraints=(), **options):
    """Six units over three lines from node 0 to node 1."""
    network = nlpnet.Network([0, 0, 0], [1, 1, 1], [6, -6])
    return nlpnet.solve(network, objective, constraints, sensitivity=True, **options)


@pytest.mark.parametrize("coupling", [cost.Cost(), cost.function(lambda x: (x[0] + x[1] - 5) ** 2, jac="trace")])
def test_a_tie_gives_the_derivative_of_least_norm(coupling):
    result = lines(cost.linear([2, 2, 0]) + cost.quadratic([0, 0, 1]) + coupling, method="barrier", x0=[2, 3, 1])
    assert result.x.min() > 0.1
    moved = result.jvp(supply=[1, -1], slope=[1, -1, 0])
    assert not moved.differentiable
    assert "x is not unique" in moved.message
    assert moved.x == pytest.approx([0.25, 0.25, 0.5] if coupling._terms else [0.5, 0.5, 0], abs=1e-6)
    check_transpose(result, {"supply": np.array([1, -1]), "slope": np.array([1, 0, 3])})


@pytest.mark.parametrize("method", ["ptn", "barrier"])
def test_a_bound_that_is_only_just_active_holds(method):
    moved = lines(cost.quadratic(1) + cost.linear([0, 0, 6]), method=method).jvp(supply=[-1, 1])
    assert "only just active" in moved.message
    assert moved.x == pytest.approx([-0.5, -0.5, 0])


@pytest.mark.parametrize("objective", [cost.quadratic(1), cost.function(lambda x: x @ x + x[0] * x[1], jac="trace")])
def test_a_repeated_row_shares_its_derivative(objective):
    result = lines(objective, LinearConstraint([[0, 0, 1], [0, 0, 1]], 1, 1))
    moved = result.jvp(limits=[1, 1])
    assert "multipliers are not unique" in moved.message
    assert moved.x == pytest.approx([-0.5, -0.5, 1])
    assert moved.multipliers[0] == pytest.approx(moved.multipliers[1])
    assert result.jvp(limits=[2, 0]).x == pytest.approx(moved.x)
    check_transpose(result, {"limits": np.array([1, 3]), "slope": np.array([1, 0, 3])})


def test_a_node_that_no_flow_reaches():
    network = nlpnet.Network([0, 0, 0, 2], [1, 1, 2, 1], [3, -3, 0])
    result = nlpnet.solve(network, cost.quadratic([1, 2, 1, 1]) + cost.linear([0, 0, 9, 9]), sensitivity=True)
    assert result.jvp(supply=[3, -3, 0]).x == pytest.approx([2, 1, 0, 0])
    assert not result.vjp(x=1).differentiable


def test_the_derivatives_outlast_later_solves():
    first = lines(cost.quadratic([1, 2, 2]))
    for _ in range(6):
        lines(cost.quadratic(1), warm_start=first)
    assert first.jvp(supply=[4, -4]).x == pytest.approx([2, 1, 1])


def test_errors():
    result = lines(cost.quadratic(1))
    for arguments, message in [
        ({"supply": [1, 0]}, "supply must sum to zero over each component, but sums to 1"),
        ({"slope": [1, 2]}, r"slope has the shape \(2,\), but needs \(3,\)"),
        ({"slope": np.ones((3, 2)), "lower": np.ones((3, 4))}, "lower has the shape"),
        ({"upper": [[0, 0], [0, np.nan], [0, 0]]}, r"in direction 1, upper\[1\] is NaN"),
    ]:
        with pytest.raises(ValueError, match=message):
            result.jvp(**arguments)
    plain = nlpnet.solve(nlpnet.Network([0], [1], [1, -1]), cost.linear(1))
    for without in plain, pickle.loads(pickle.dumps(result)), copy.deepcopy(result):
        with pytest.raises(ValueError, match="solve with sensitivity=True"):
            without.vjp(x=1)
    with pytest.raises(ValueError, match="ended as infeasible"):
        lines(cost.quadratic(1), Bounds(0, 1)).jvp(slope=1)


@pytest.mark.parametrize("second", ["hess", "hessp", "neither"])
def test_a_fixed_variable_moves_those_that_it_is_coupled_to(second):
    matrix = np.array([[2.0, 0, 1], [0, 4, -3], [1, -3, 9]])
    given = {"hess": {"hess": lambda x: matrix}, "hessp": {"hessp": lambda x, v: matrix @ v}}.get(second, {})
    problem = {"fun": lambda x: x @ matrix @ x / 2, "x0": np.ones(3), "bounds": [(-9, 9), (-9, 9), (1, 1)]}
    result = nlpnet.minimize(**problem, jac=lambda x: matrix @ x, **given, options={"sensitivity": True})
    moved = result.jvp(lower=[0, 0, 1], upper=[0, 0, 1])
    assert moved.differentiable and moved.x == pytest.approx([-1 / 2, 3 / 4, 1], rel=1e-6)
    blind = nlpnet.minimize(**problem, options={"sensitivity": True}).jvp(lower=[0, 0, 1], upper=[0, 0, 1])
    assert not blind.differentiable and "cannot be differenced" in blind.message
