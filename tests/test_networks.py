"""Small networks with known answers, and the odd but ordinary input that must simply work."""

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad
from scipy.optimize import brentq

import nlpnet
from certificate import assert_cut, assert_optimal, imbalance
from nlpnet import Network, cost


@pytest.fixture(params=["auto", "ptn", "barrier"])
def solve(request):
    return lambda *problem: nlpnet.solve(*problem, method=request.param)


@pytest.fixture(params=["auto", "simplex", "ptn", "barrier"])
def solve_linear(request):
    return lambda network, prices: nlpnet.solve(network, cost.linear(prices), method=request.param)


def both_ways(supply):
    left = np.arange(len(supply) - 1)
    return Network(np.r_[left, left + 1], np.r_[left + 1, left], supply)


@pytest.mark.parametrize(
    ("network", "prices", "optimum"),
    [
        pytest.param(both_ways([2, -1, -1]), 0.9, 2.7, id="fractional costs"),
        pytest.param(both_ways([1, -1 / 3, -1 / 3, -1 / 3]), [1, 11, 21] * 2, 46 / 3, id="thirds"),
        pytest.param(Network([0, 1], [1, 0], 0, upper=1), -1, -2, id="bounded negative cycle"),
        pytest.param(Network([0, 1], [1, 2], [2, 0, -2]), 2**30, 2**32, id="large costs"),
        pytest.param(Network([], [], [0]), [], 0, id="one node"),
        pytest.param(Network([], [], []), 1, 0, id="nothing"),
        pytest.param(Network([0, 0], [0, 0], [0], upper=3), [-1, 1], -3, id="self-loops"),
        pytest.param(Network([0, 0], [1, 1], [3, -3], upper=2), [1, 5], 7, id="parallel arcs"),
        pytest.param(Network([0], [1], [-3, 3], lower=-np.inf), 2, -6, id="free arc"),
        pytest.param(Network([0, 0], [1, 1], [1, -1], [-5, 2], [-1, np.inf]), [1, 2], 3, id="negative bounds"),
        pytest.param(Network([0, 0], [1, 1], [3, -3], [2, 0], [2, 9]), [9, 1], 19, id="fixed arc"),
    ],
)
def test_linear_optimum(solve_linear, network, prices, optimum):
    result = solve_linear(network, prices)
    assert_optimal(network, result, np.asarray(prices, float))
    assert result.fun == approx(optimum, rel=1e-8)


def test_a_bottleneck_is_returned_as_a_cut(solve_linear):
    network = Network([0, 1, 1], [1, 2, 3], [7, 0, -2, -5], upper=[7, 5, 4])
    result = solve_linear(network, 1)
    assert_cut(network, result)
    cut = result.infeasibility
    assert (cut.nodes.tolist(), cut.arcs.tolist(), cut.shortfall) == ([3], [2], approx(1))


def test_supplies_that_disagree_are_infeasible_and_the_result_is_safe_to_read(solve_linear):
    result = solve_linear(Network([0], [1], [2, -1]), 1)
    assert (result.status, result.success, result.infeasibility.shortfall) == ("infeasible", False, 1)
    assert "imbalance is 1" in result.message and "infeasible" in repr(result)
    assert (len(result.x), len(result.potentials), len(result.to_frame())) == (1, 2, 1)


def test_an_unbounded_network_returns_its_cycle(solve_linear):
    network = Network([0, 1, 2, 3], [1, 2, 3, 1], [1, -1, 0, 0])
    result = solve_linear(network, [1, 1, -3, 1])
    assert result.status == "unbounded" and sorted(result.cycle) == [1, 2, 3]
    assert np.array_equal(network.head[result.cycle], np.roll(network.tail[result.cycle], -1))


def test_each_component_has_its_own_zero_of_potential(solve):
    result = solve(Network([1, 4], [2, 3], [0, 1, -1, -2, 2, 0]), cost.quadratic(1))
    assert result.x == approx([1, 2])
    assert result.potentials == approx([0, 0, -2, 0, 4, 0], abs=1e-6)


@pytest.mark.parametrize("exponent", [1.5, 2.852, 4])
def test_a_balanced_bridge_carries_no_flow(solve, exponent):
    network = Network([0, 0, 1, 2, 1], [1, 2, 3, 3, 2], [2, 0, 0, -2], lower=-np.inf)
    result = solve(network, cost.power(1, exponent))
    assert result.success and result.x == approx([1, 1, 1, 1, 0], abs=1e-6)


def test_no_supply_means_no_flow_under_a_power_law(solve):
    result = solve(Network([0, 1, 2], [1, 2, 0], lower=-np.inf), cost.power([1, 2, 3], 2.852))
    assert result.success and result.x == approx(0, abs=1e-4)


def test_arcs_forced_to_zero_under_entropy(solve):
    network = Network([0, 0, 0, 0, 0], [1, 1, 2, 1, 1], [3, -3, 0], upper=[9, 9, 9, 0, 9])
    result = solve(network, cost.entropy([1, 2, 1, 1, 0]))
    assert result.success and result.x == approx([1, 2, 0, 0, 0], abs=1e-7)


LAWS = {
    "quadratic": (cost.quadratic(3, arcs=[0]), lambda x: 6 * x, 0),
    "power": (cost.power(2, 2.5, arcs=[0]), lambda x: 5 * x**1.5, 0),
    "entropy": (cost.entropy(0.1, arcs=[0]), lambda x: np.log(x / 0.1), 0),
    "bpr": (cost.bpr(1.5, 0.5, arcs=[0]), lambda x: 1.5 * (1 + 0.15 * (x / 0.5) ** 4), 0),
    "bpr tuned": (cost.bpr(1, 2, 3, 1.5, arcs=[0]), lambda x: 1 + 3 * (x / 2) ** 1.5, 0),
    "delay": (cost.delay(2, arcs=[True, False]), lambda x: 2 / (2 - x) ** 2, 0),
    "pump": (cost.pump(4, 3, arcs=[0]) + cost.linear(5, arcs=0), lambda x: 5 - np.sqrt(3 * (4 - x * x)), 0),
    "separable": (cost.separable(lambda x: (np.exp(x), np.exp(x), np.exp(x)), arcs=[0]), np.exp, 1),
    "no curvature": (cost.separable(lambda x: (np.exp(x), np.exp(x)), arcs=[0]), np.exp, 1),
    "constant curvature": (cost.separable(lambda x: (x * x, 2 * x, 2), arcs=[0]), lambda x: 2 * x, 0),
    "function": (cost.function(lambda x: np.exp(x[0]), np.exp, np.exp, arcs=[0]), np.exp, 1),
    "repeated arc": (cost.quadratic([1, 2], arcs=[0, 0]), lambda x: 6 * x, 0),
    "sum": (sum(cost.quadratic(1, arcs=[0]) for _ in range(3)) + cost.delay(1, arcs=[]), lambda x: 6 * x, 0),
}


@pytest.mark.parametrize("name", LAWS)
def test_each_law_fills_its_arc_until_it_costs_what_the_other_does(solve, name):
    term, slope, at_zero = LAWS[name]
    flow = brentq(lambda x: slope(x) - 2, 1e-9, 1.99)
    result = solve(Network([0, 0], [1, 1], [5, -5]), term + cost.linear(2, arcs=[1]))
    assert result.success and result.x == approx([flow, 5 - flow], rel=1e-6)
    assert result.fun == approx(at_zero + quad(slope, 0, flow)[0] + 2 * (5 - flow), rel=1e-7)
    assert result.potentials == approx([0, -2], rel=1e-6)


def read_only(values):
    array = np.array(values)
    array.setflags(write=False)
    return array


@pytest.mark.parametrize(
    "form",
    [
        list,
        tuple,
        read_only,
        lambda values: np.array(values, np.int8),
        lambda values: np.array(values, np.float32),
        lambda values: np.array(values, ">f8"),
        lambda values: np.array(values, object),
        lambda values: np.repeat(values, 2)[::2],
        lambda values: np.array(values[::-1], float)[::-1],
        lambda values: pytest.importorskip("pandas").Series(values, index=range(9, 9 - len(values), -1)),
    ],
)
def test_every_kind_of_array_gives_the_same_answer(form):
    def solved(form):
        network = Network(*map(form, ([0, 0, 1], [1, 2, 2], [4, 0, -4], [0, 1, 0], [9, 2, 9])))
        return nlpnet.solve(network, cost.power(form([1, 2]), form([3, 2]), arcs=form([0, 1])), x0=form([2, 2, 2]))

    assert solved(form).x.tolist() == solved(np.array).x.tolist() == [2, 2, 2]


@pytest.mark.parametrize("money", [1e-6, 1, 1e6])
@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_units_do_not_matter(solve, unit, money):
    def solved(unit, money):
        network = Network([0, 0, 1, 1, 2], [1, 2, 2, 3, 3], unit * np.array([4, 0, -1, -3]), upper=2.2 * unit)
        tolls, resistances = np.array([1, 0, 2, 0, 1]), np.array([1, 3, 1, 2, 1])
        return solve(network, cost.linear(money / unit * tolls) + cost.power(money / unit**2.5 * resistances, 2.5))

    result, plain = solved(unit, money), solved(1, 1)
    assert result.status == "optimal"
    assert result.x / unit == approx(plain.x, abs=1e-6)
    assert result.fun / money == approx(plain.fun, rel=1e-7)


def test_potentials_and_reduced_costs_are_derivatives_of_the_optimum(solve):
    def solved(supply=0.0, room=0.0):
        network = Network([0, 0, 1], [1, 2, 2], [4 + supply, 0, -4 - supply], upper=[9, 1 + room, 9])
        return solve(network, cost.quadratic([1, 1, 2]))

    result, step = solved(), 1e-3
    assert (solved(supply=step).fun - solved(supply=-step).fun) / (2 * step) == approx(-result.potentials[2], rel=1e-4)
    assert (solved(room=step).fun - solved(room=-step).fun) / (2 * step) == approx(result.reduced_costs[1], rel=1e-4)


def test_arrays_are_shared_left_unchanged_and_read_afresh():
    tail, supply = np.array([0, 0]), np.array([2.0, -2.0])
    network = Network(tail, [1, 1], supply)
    assert network.tail is tail and network.supply is supply
    assert nlpnet.solve(network, cost.quadratic(1)).x == approx([1, 1]) and supply.tolist() == [2, -2]
    supply *= 2
    network.upper = [1, np.inf]
    result = nlpnet.solve(network, cost.quadratic(1))
    assert result.x == approx([1, 3]) and imbalance(network, result.x) == approx(0)
