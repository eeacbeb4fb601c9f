"""Warm starts on a rolling horizon, with gains and ramp rows."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import Bounds, LinearConstraint

import nlpnet
from nlpnet import cost


def battery(hours, seed, gain=0.95, revision=0.0):
    """A town with a ramped plant, a dear one and a small battery. Node 0 is outside; both plants' arcs are parallel."""
    rng = np.random.default_rng(seed)
    demand = (6 + 3 * np.sin(np.arange(900) / 4) + rng.uniform(0, 1, 900))[hours]
    demand *= 1 + revision * rng.normal(size=len(hours))
    count = len(hours)
    town, store, outside = 1 + np.arange(count), 1 + count + np.arange(count), np.zeros(count, int)
    tail, head = np.r_[outside, outside, town, store, store], np.r_[town, town, store, town, store[1:], 0]
    supply = Bounds(np.r_[0, -demand, 0 * demand], np.r_[np.inf, -demand, 0 * demand])
    gains, upper = np.repeat([1, 1, gain, gain, 1], count), np.repeat([8, np.inf, 1, 1, 3], count)
    network = nlpnet.Network(tail, head, supply, upper=upper, gain=gains)
    network.node_labels = ["outside", *((kind, t) for kind in ("town", "store") for t in hours)]
    network.arc_labels = [(kind, t) for kind in ("plant", "peak", "in", "out", "keep") for t in hours]
    plant = sp.eye_array(count, len(tail), format="csr")
    terms = cost.linear(np.repeat([1, 20, 0.1, 0.1, 0.05], count)) + cost.power(0.2, 2.5, arcs=np.arange(2 * count))
    return network, terms, LinearConstraint(plant[1:] - plant[:-1], -0.5, 0.5)


def assert_optimal(result, network, ramps, slopes):
    """The conditions for a minimum, written apart from the solver."""
    x, pi, y, change = result.x, result.potentials, result.multipliers, ramps.A @ result.x
    net = np.bincount(network.tail, x) - np.bincount(network.head, network.gain * x)
    assert result.status == "optimal" and net[1:] == pytest.approx(network.supply.lb[1:], abs=1e-6)
    reduced = slopes - pi[network.tail] + network.gain * pi[network.head] - ramps.A.T @ y
    assert np.clip(x - reduced, 0, network.upper) == pytest.approx(x, abs=1e-5)
    assert np.clip(change - y, -0.5, 0.5) == pytest.approx(change, abs=1e-5) and abs(pi[0]) < 1e-6


@pytest.mark.parametrize("gain", [0.95, 1])
@pytest.mark.parametrize(("hours", "revision"), [(range(1, 801), 0), (range(1, 800), 0), (range(1, 801), 0.01)])
def test_only_the_ends_of_a_horizon_are_solved_again(hours, revision, gain):
    earlier, problem = nlpnet.solve(*battery(range(800), 1, gain)), battery(hours, 1, gain, revision)
    cold, seen = nlpnet.solve(*problem), []
    warm = nlpnet.solve(*problem, warm_start=earlier, callback=lambda iterate: seen.append(iterate.fun))
    plants = np.arange(len(warm.x)) < 2 * len(hours)
    slopes = np.repeat([1, 20, 0.1, 0.1, 0.05], len(hours)) + 0.5 * plants * warm.x**1.5
    assert_optimal(warm, problem[0], problem[2], slopes)
    assert warm.fun == pytest.approx(cold.fun, rel=1e-8)
    if not revision:
        assert warm.nit <= 2 < warm.minor_iterations
    else:
        assert seen == pytest.approx([cold.fun] * len(seen), rel=0.01)  # a cold start costs twice as much


def test_rows_and_parallel_arcs_are_matched():
    earlier = nlpnet.solve(*battery(range(40), 2))
    network, _, ramps = battery(range(1, 41), 2)
    order = np.arange(len(network.tail))[::-1]
    turned = nlpnet.Network(network.tail[order], network.head[order], network.supply, upper=network.upper[order])
    turned.node_labels, turned.arc_labels = network.node_labels, network.arc_labels[::-1]
    rows = LinearConstraint(ramps.A[::-1][:, order], -0.5, 0.5)
    start = nlpnet.solve(turned, cost.quadratic(1), rows, warm_start=earlier, method="barrier", max_iter=0)
    assert np.count_nonzero(earlier.multipliers) > 5
    assert start.x[order].reshape(5, 40)[:, :-2] == pytest.approx(earlier.x.reshape(5, 40)[:, 1:-1])
    assert start.multipliers[::-1] == pytest.approx(np.r_[earlier.multipliers[1:], 0])


def test_a_new_hour_that_cannot_be_met_is_refused():
    earlier = nlpnet.solve(*battery(range(800), 3))
    network, terms, ramps = battery(range(1, 801), 3)
    network.upper[[799, 1599]] = 0
    assert nlpnet.solve(network, terms, ramps, warm_start=earlier).status == "infeasible"
