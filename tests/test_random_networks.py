"""Seeded random networks against an independent check and a peer, and the published optima of Dembo's problems."""

import numpy as np
import pytest
import scipy.sparse as sp
from pytest import approx
from scipy.optimize import linprog

import nlpnet
from certificate import assert_cut, assert_optimal, imbalance
from nlpnet import Network, cost

SEEDS = range(60)


def random_network(rng, nodes=None):
    """A feasible network. Half have small whole numbers for data, which makes them degenerate."""
    nodes = nodes or rng.integers(2, 40)
    arcs = rng.integers(nodes, 5 * nodes)
    draw = (
        (lambda: rng.integers(0, 3, arcs).astype(float)) if rng.random() < 0.5 else (lambda: rng.exponential(2, arcs))
    )
    flow = draw() * (rng.random(arcs) < 0.6)
    lower = np.where(rng.random(arcs) < 0.3, flow - draw(), 0)
    upper = np.where(rng.random(arcs) < 0.7, flow + draw(), np.inf)
    network = Network(rng.integers(0, nodes, arcs), rng.integers(0, nodes, arcs), np.zeros(nodes), lower, upper)
    network.supply = imbalance(network, flow)
    return network


def random_convex_cost(rng, network):
    """An objective with a minimum, and its slopes as a function of the flows."""
    arcs = len(network.tail)
    toll = np.where(np.isfinite(network.upper), rng.normal(0, 3, arcs), rng.uniform(0.1, 3, arcs))
    weight, exponent = rng.uniform(0.1, 3, arcs) * (rng.random(arcs) < 0.7), rng.choice([1.5, 2, 2.852, 4], arcs)
    objective = cost.linear(toll) + cost.power(weight, exponent)
    return objective, lambda x: toll + weight * exponent * np.sign(x) * np.abs(x) ** (exponent - 1)


def incidence(network):
    arcs = np.arange(len(network.tail))
    positions = np.r_[network.tail, network.head], np.r_[arcs, arcs]
    return sp.csr_array((np.repeat([1.0, -1.0], len(arcs)), positions), (len(network.supply), len(arcs)))


@pytest.mark.parametrize("method", ["auto", "ptn", "barrier"])
def test_convex_costs_pass_the_check(method):
    for seed in SEEDS:
        print("seed", seed)
        rng = np.random.default_rng(seed)
        network = random_network(rng)
        objective, slopes = random_convex_cost(rng, network)
        result = nlpnet.solve(network, objective, method=method)
        assert_optimal(network, result, slopes(result.x))


@pytest.mark.parametrize("method", ["auto", "simplex", "ptn", "barrier"])
def test_linear_costs_match_a_peer_whether_solvable_or_not(method):
    seen = set()
    for seed in SEEDS:
        print("seed", seed)
        rng = np.random.default_rng(seed)
        network = random_network(rng)
        prices = rng.integers(-2, 9, len(network.tail)).astype(float)
        network.supply[:2] += np.array([4, -4]) * (seed % 3 == 0)
        result = nlpnet.solve(network, cost.linear(prices), method=method)
        bounds = np.c_[network.lower, network.upper]
        peer = linprog(prices, A_eq=incidence(network), b_eq=network.supply, bounds=bounds, options={"presolve": False})
        assert result.status == {0: "optimal", 2: "infeasible", 3: "unbounded"}[peer.status]
        seen.add(result.status)
        if result.status == "optimal":
            assert_optimal(network, result, prices)
            assert result.fun == approx(peer.fun, rel=1e-7, abs=1e-7)
        elif result.status == "infeasible":
            assert_cut(network, result)
        else:
            assert prices[result.cycle].sum() < 0 and np.isinf(network.upper[result.cycle]).all()
    assert len(seen) == 3


@pytest.mark.parametrize("method", ["auto", "ptn", "barrier"])
def test_warm_starts_follow_changes_of_supplies_bounds_and_costs(method):
    for seed in SEEDS[:20]:
        print("seed", seed)
        rng = np.random.default_rng(seed)
        network, result = random_network(rng), None
        for _ in range(4):
            objective, slopes = random_convex_cost(rng, network)
            result = nlpnet.solve(network, objective, method=method, warm_start=result)
            assert_optimal(network, result, slopes(result.x))
            flow = np.clip(result.x + rng.normal(0, 0.3, len(result.x)), network.lower, network.upper)
            network.supply = network.supply + imbalance(network, flow)
            network.upper = np.maximum(flow, 0.9 * network.upper)


@pytest.mark.parametrize("method", ["auto", "ptn", "barrier"])
def test_a_warm_start_gives_the_same_bits_whatever_was_solved_in_between(method):
    rng = np.random.default_rng(1)
    network = random_network(rng, 300)
    first, second, third = (random_convex_cost(rng, network)[0] for _ in range(3))
    base = nlpnet.solve(network, first, method=method)
    before = nlpnet.solve(network, second, method=method, warm_start=base)
    nlpnet.solve(network, third, method=method, warm_start=base)
    for start in base, dict(base):
        assert np.array_equal(nlpnet.solve(network, second, method=method, warm_start=start).x, before.x)
    assert nlpnet.solve(network, first, method=method, warm_start=base).nit < base.nit / 2


@pytest.mark.parametrize("derivatives", ["hess", "hessp", "jac"])
def test_nonseparable_nonconvex_costs_reach_a_stationary_point(derivatives):
    for seed in SEEDS[:15]:
        print("seed", seed)
        rng = np.random.default_rng(seed)
        network = random_network(rng)
        network.upper = np.minimum(network.upper, 30)
        arcs = len(network.tail)
        coupling = sp.csr_array(rng.normal(size=(arcs, arcs)) * (rng.random((arcs, arcs)) < 2 / arcs))
        matrix = coupling + coupling.T + sp.identity(arcs)
        second = {"hess": {"hess": lambda x, h=matrix: h}, "hessp": {"hessp": lambda x, v, h=matrix: h @ v}, "jac": {}}
        objective = cost.function(lambda x, h=matrix: x @ h @ x / 2, matrix.dot, **second[derivatives])
        result = nlpnet.solve(network, objective + cost.linear(1))
        assert_optimal(network, result, matrix @ result.x + 1)


@pytest.mark.parametrize("method", ["auto", "ptn"])
@pytest.mark.parametrize(
    ("name", "optimum", "evaluations"),
    [
        ("w30", -32393.225738058, 24),
        ("w150", -48198.188803423, 17),
        ("w666", -202604.13257487, 28),
        ("mb64", -7129292, 37),
        ("mb1116", -4205693.2995377, 51),
    ],
)
def test_dembos_problems_take_no_more_evaluations_than_in_his_table(data, method, name, optimum, evaluations):
    file = nlpnet.read(data / "dembo" / f"{name}_arcs.csv", nodes=data / "dembo" / f"{name}_nodes.csv")
    result = nlpnet.solve(file.network, file.objective, method=method)
    assert result.status == "optimal" and result.fun == approx(optimum, rel=1e-9)
    assert np.abs(imbalance(file.network, result.x)).max() <= 1e-9 * np.abs(result.x).max()
    assert result.nfev <= evaluations
