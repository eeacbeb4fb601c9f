"""cost.function of the supplies, against the same function of the flows, and against the meaning of a potential."""

import numpy as np
import pytest
from pytest import approx
from scipy import sparse
from scipy.optimize import Bounds, NonlinearConstraint

import nlpnet
from nlpnet import Network, cost

NODES, ARCS = 9, 30
CHOSEN = [4, 0, 7, 2]  # the third has a fixed supply


def pooled(s):
    return np.sum(s) ** 2 + np.sum(np.cosh(s / 3))


def slopes(s):
    return 2 * np.sum(s) + np.sinh(s / 3) / 3


def curvatures(s):
    return 2 + np.diag(np.cosh(s / 3) / 9)


DERIVATIVES = {
    "none": {},
    "gradient": {"jac": slopes},
    "matrix": {"jac": slopes, "hess": curvatures},
    "products": {"jac": slopes, "hessp": lambda s, v: curvatures(s) @ v},
    "traced": {"jac": "trace"},
}


class Market:
    """Five nodes have ranges, and there are gains if the seed is odd."""

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        self.tail = np.arange(ARCS) % NODES
        self.head = (self.tail + np.r_[np.ones(NODES, int), rng.integers(1, NODES, ARCS - NODES)]) % NODES
        self.gain = rng.uniform(0.8, 1, ARCS) if seed % 2 else np.ones(ARCS)
        self.balance = np.eye(NODES)[self.tail].T - np.eye(NODES)[self.head].T * self.gain
        self.middle = self.balance @ rng.uniform(0.5, 2, ARCS)
        self.width = rng.uniform(0.5, 3, NODES) * (np.arange(NODES) < 5)
        self.carriage = cost.quadratic(rng.uniform(0.1, 1, ARCS))

    def solve(self, term, shift=0, constraints=(), **options):
        supply = Bounds(self.middle + shift - self.width, self.middle + shift + self.width)
        network = Network(self.tail, self.head, supply, gain=self.gain)
        result = nlpnet.solve(network, self.carriage + term, constraints, **options)
        assert result.success, result.message
        return result

    def on_arcs(self):
        rows = self.balance[CHOSEN]
        return cost.function(lambda x: pooled(rows @ x), lambda x: slopes(rows @ x) @ rows)


@pytest.mark.parametrize("method", ["auto", "ptn", "barrier", "auglag", "ngtn"])
@pytest.mark.parametrize("derivatives", DERIVATIVES)
@pytest.mark.parametrize("seed", range(2))
def test_it_is_the_function_of_the_flows(seed, derivatives, method):
    market, term = Market(seed), cost.function(pooled, nodes=CHOSEN, **DERIVATIVES[derivatives])
    result, expected = market.solve(term, method=method), market.solve(market.on_arcs())
    assert result.fun == approx(expected.fun, rel=1e-7) and result.x == approx(expected.x, abs=1e-4)
    assert result.fun == approx(market.carriage(result.x) + term(result.supply))


@pytest.mark.parametrize("own", ["matrix", "products", "traced", "gradient"])
@pytest.mark.parametrize("derivatives", DERIVATIVES)
def test_it_adds_to_functions_of_the_flows_and_to_tariffs(derivatives, own):
    market = Market(2)
    others = cost.function(pooled, arcs=[3, 5], **DERIVATIVES[own]) + cost.piecewise([0.2], [0, 1], nodes=[0, 1, 2])
    most = NonlinearConstraint(lambda x: x @ x, 0, 25, lambda x: 2 * x, lambda x, w: 2 * w[0] * np.eye(ARCS))
    result = market.solve(others + cost.function(pooled, nodes=CHOSEN, **DERIVATIVES[derivatives]), constraints=most)
    expected = market.solve(others + market.on_arcs(), constraints=most)
    assert result.fun == approx(expected.fun, rel=1e-7) and result.x == approx(expected.x, abs=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_a_potential_is_the_price_of_a_supply(seed):
    market, term = Market(seed), cost.function(pooled, slopes, curvatures, nodes=CHOSEN)
    result, step = market.solve(term, tol=1e-11), 1e-4 * np.eye(NODES)[8]
    rise = market.solve(term, step, tol=1e-11).fun - market.solve(term, -step, tol=1e-11).fun
    assert result.potentials[8] == approx(rise / 2e-4, rel=1e-5)
    inside = (abs(result.supply - market.middle) < market.width - 1e-6)[CHOSEN]
    assert inside.any() and result.potentials[CHOSEN][inside] == approx(-slopes(result.supply[CHOSEN])[inside])


def test_it_is_called_only_within_the_ranges():
    market, seen = Market(0), []
    market.solve(cost.function(lambda s: seen.append(s) or pooled(s), nodes=range(NODES)))
    assert (abs(np.array(seen) - market.middle) <= market.width + 1e-15).all()


def test_it_takes_a_weight_a_target_and_jax():
    pytest.importorskip("jax")
    market = Market(1)
    expected = market.solve(3 * cost.quadratic(1, nodes=CHOSEN).about(1))
    for jac in "trace", "jax":
        term = 3 * cost.function(lambda s: (s**2).sum(), jac, nodes=CHOSEN).about(1)
        assert market.solve(term + cost.function(np.sum, jac, nodes=[])).x == approx(expected.x, abs=1e-6)


def test_a_hessian_may_outgrow_its_pattern():
    def hessian(s):
        return sparse.csr_array(np.diag([6 * max(0, s[0] - 1)]))

    term = cost.function(lambda s: max(0, s[0] - 1) ** 3, lambda s: 3 * np.maximum(0, s - 1) ** 2, hessian, nodes=[0])
    result = nlpnet.solve(Network([0], [1], Bounds([0, -9], [9, 0])), term + cost.linear(-12))
    assert result.success and result.supply == approx([3, -3])


def test_bad_input_is_named():
    ranged = Network([0], [1], Bounds(-1, 1))
    with pytest.raises(ValueError, match=r"cost\.function: a cost on nodes needs a supply range"):
        nlpnet.solve(Network([0], [1], [1, -1]), cost.function(pooled, nodes=[0]))
    with pytest.raises(ValueError, match="there are 2 nodes"):
        nlpnet.solve(ranged, cost.function(pooled, nodes=[2]))
    with pytest.raises(ZeroDivisionError):
        nlpnet.solve(ranged, cost.function(lambda s: 1 // 0, nodes=[0]) + cost.function(pooled))
