"""nlpnet.jax.solve and nlpnet.torch.solve pass their frameworks' own gradient checkers."""

import numpy as np
import pytest
from scipy.optimize import Bounds

import nlpnet
from nlpnet import cost

TAIL, HEAD, ENDS = [0, 0, 1, 1, 2, 0, 2], [1, 2, 2, 3, 3, 3, 3], np.array([1.0, 0, 0, -1])
# The amount sent, the lower and upper bounds, a number for each arc, and three for all the arcs of a law.
DATA = [
    np.array(value, float)
    for value in (5, [0, 0, 0.9, 0, 0, 0, 0], [9, 9, 9, 9, 9, 1, 9], np.linspace(1, 2, 7), 2.5, 7, 0.4)
]


def problem(ends, amount, lower, upper, a, p, capacity, alpha):
    terms = cost.linear(a) + cost.quadratic(alpha) + cost.power(a, p) + cost.entropy(a[:2], arcs=[0, 4])
    terms += cost.bpr(a, capacity, alpha, p) + cost.delay(capacity, arcs=[1, 1]) + cost.pump(9 * capacity, p, arcs=[6])
    terms += cost.conical(alpha, capacity, p) + 0.5 * cost.akcelik(alpha, capacity, p, a)
    return nlpnet.Network(TAIL, HEAD, amount * ends, lower, upper), terms


EXPECTED = nlpnet.solve(*problem(ENDS, *DATA)).x


def test_the_example_has_both_kinds_of_bound_active():
    assert EXPECTED[[2, 5]] == pytest.approx([0.9, 1])


def test_jax():
    jax = pytest.importorskip("jax")
    check_grads = pytest.importorskip("jax.test_util").check_grads

    def flows(*data):
        return nlpnet.jax.solve(*problem(ENDS, *data), tol=1e-11)

    def first_flow(amount):
        return flows(amount, *DATA[1:])[0]

    jax.config.update("jax_enable_x64", True)
    data = [*map(jax.numpy.asarray, DATA)]
    assert np.asarray(flows(*data)) == pytest.approx(EXPECTED, abs=1e-6)
    for function in flows, jax.jit(flows):
        check_grads(lambda *given, f=function: f(*map(jax.numpy.asarray, given)), data, 1, modes=["rev"])
    amounts = np.array([4.0, 5.0, 6.0])
    slopes = jax.jit(jax.vmap(jax.grad(first_flow)))(amounts)
    assert np.asarray(slopes) == pytest.approx(
        [float(first_flow(a + 1e-4) - first_flow(a - 1e-4)) / 2e-4 for a in amounts]
    )
    with pytest.raises(ValueError, match="ended as infeasible"):
        jax.grad(first_flow)(99.0)
    with pytest.raises(TypeError, match=r"solve it with nlpnet\.jax\.solve"):
        jax.grad(lambda amount: nlpnet.solve(*problem(ENDS, amount, *DATA[1:])).fun)(5.0)


def test_terms_that_are_weighted_shifted_or_on_nodes():
    jax = pytest.importorskip("jax")
    network = nlpnet.Network(TAIL, HEAD, Bounds([0, 0, 0, -5], [9, 9, 0, -5]), gain=0.9)

    def flows(a, q, c):
        a, q, c = map(jax.numpy.asarray, (a, q, c))
        terms = 3 * cost.quadratic(a).about(0.5) + cost.quadratic(q, nodes=[0, 1]) + cost.absolute(c).about(1)
        return nlpnet.jax.solve(network, terms, tol=1e-11)

    with jax.enable_x64(True):
        data = DATA[3], np.array([1.0, 2.0]), 0.4
        pytest.importorskip("jax.test_util").check_grads(flows, data, 1, modes=["rev"])


def test_jax_in_32_bits():
    jax = pytest.importorskip("jax")
    with jax.enable_x64(False):
        supply = jax.numpy.array([0.7, 0.1, 0.3, -1.1])
        x = nlpnet.jax.solve(nlpnet.Network(TAIL, HEAD, supply), cost.quadratic(1))
    assert x.dtype == np.float32
    assert float(x[3:].sum()) == pytest.approx(1.1)


def test_torch():
    torch = pytest.importorskip("torch")

    def flows(*data):
        return nlpnet.torch.solve(*problem(torch.tensor(ENDS, dtype=data[0].dtype), *data), tol=1e-11)

    data = [torch.tensor(value, requires_grad=True) for value in DATA]
    assert flows(*data).detach().numpy() == pytest.approx(EXPECTED, abs=1e-6)
    assert torch.autograd.gradcheck(flows, data, eps=1e-4, atol=1e-6)
    short = [value.detach().float().requires_grad_() for value in data]
    for each in data, short:
        flows(*each)[0].backward()
    assert short[3].grad.numpy() == pytest.approx(data[3].grad.numpy(), abs=1e-5)


def tariffs(supply, breaks, slopes, weight, target, pumped):
    """Flows and a supply that rest on breaks, on the kink of an absolute cost and on the end of a pump's law."""
    ends = Bounds()
    ends.lb, ends.ub = supply[0], supply[1]
    terms = cost.quadratic(DATA[3]) + weight * cost.entropy(1) + cost.piecewise(breaks, slopes, arcs=[0, 4])
    terms += (weight * cost.absolute(60, arcs=[2])).about(target) + cost.power(1, 3).about(target).about(0.1)
    terms += cost.piecewise(breaks[0] / 2, 1.5 * slopes[0], nodes=[1]) + cost.pump(pumped, 1, arcs=[5])
    return nlpnet.Network(TAIL, HEAD, ends, gain=0.95), terms


RANGES = np.array([[0, 0, 0, -6.0], [9, 9, 0.2, -5]])
TARIFFS = [RANGES, np.array([[0.9, 5], [0.2, 4]]), np.array([[1, 40, 50], [0, 1, 9.0]]), 0.7, 0.3, 0.49]
TARIFFS = [np.array(value) for value in TARIFFS]


def test_the_tariffs_have_every_kind_of_corner():
    result = nlpnet.solve(*tariffs(*TARIFFS))
    assert [*result.x[[0, 2, 5]], *result.supply[1:]] == pytest.approx([0.9, 0.3, 0.7, 0.45, 0.2, -5])


def test_jax_moves_flows_with_their_corners():
    jax = pytest.importorskip("jax")

    def flows(*data):
        return nlpnet.jax.solve(*tariffs(*map(jax.numpy.asarray, data)), tol=1e-11)

    with jax.enable_x64(True):
        pytest.importorskip("jax.test_util").check_grads(jax.jit(flows), TARIFFS, 1, modes=["rev"])
        with pytest.raises(TypeError, match="gain cannot be differentiated"):
            jax.grad(lambda gain: nlpnet.Network(TAIL, HEAD, gain=gain))(0.9)
        with pytest.raises(TypeError, match="weight cannot be differentiated"):
            jax.grad(lambda weight: weight * cost.formula(np.cosh))(0.9)


def test_torch_moves_flows_with_their_corners():
    torch = pytest.importorskip("torch")
    data = [torch.tensor(value, requires_grad=True) for value in TARIFFS]
    assert torch.autograd.gradcheck(lambda *d: nlpnet.torch.solve(*tariffs(*d), tol=1e-11), data, eps=1e-4, atol=1e-6)
