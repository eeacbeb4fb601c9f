"""Time the derivatives of an answer beside its solve, and a PyTorch layer beside cvxpylayers."""

from __future__ import annotations

import timeit
from collections.abc import Callable
from importlib.util import find_spec
from typing import Any

import numpy as np
import scipy.sparse as sp

import networks
import nlpnet
from report import duration, paragraph, ratio, section, table
from solvers import nlpnet_problem

FAMILIES = ("grid_pipes", "grid_congested", "random_quadratic", "side_constrained")
REPEATS = 3
PEER_SETTINGS = {"Clarabel": {"solve_method": "Clarabel"}, "SCS": {"solve_method": "SCS", "eps": 1e-6}}


def least(work: Callable[[], object]) -> float:
    return min(timeit.repeat(work, number=1, repeat=REPEATS))


def product_row(name: str) -> list[str]:
    problem = nlpnet_problem(networks.load(name))
    direction = np.random.default_rng(1).normal(size=len(problem[0].tail))
    results: list[Any] = []
    plain = least(lambda: nlpnet.solve(*problem))
    factored = least(lambda: results.append(nlpnet.solve(*problem, sensitivity=True)))
    first = least(lambda: results.pop().vjp(x=direction))
    return [name, duration(plain), duration(factored), duration(first), f"{first / plain:.2f}"]


def layer_rows(arcs: int) -> list[list[str]]:
    import cvxpy
    import torch
    from cvxpylayers.torch import CvxpyLayer

    # The graph is given data of order one, without which the peer's gradient has no correct digit.
    net, random = networks.load(f"random_quadratic-{arcs}"), np.random.default_rng(1)
    n, nodes = len(net.tail), len(net.supply)
    flow, net.a, net.linear = random.uniform(0, 1, n), random.uniform(0.5, 2, n), random.uniform(-2, 1, n)
    net.supply = np.bincount(net.tail, flow, nodes) - np.bincount(net.head, flow, nodes)
    network, weights = nlpnet.Network(net.tail, net.head, net.supply, 0, 1), torch.tensor(random.normal(size=n))
    incidence = sp.csr_array((np.repeat([1.0, -1.0], n), (np.append(net.tail, net.head), np.tile(np.arange(n), 2))))
    x, c, kept = cvxpy.Variable(n), cvxpy.Parameter(n), networks.independent_nodes(net)
    rules = [incidence[kept] @ x == net.supply[kept], x >= 0, x <= 1]
    peer = CvxpyLayer(cvxpy.Problem(cvxpy.Minimize(c @ x + net.a @ cvxpy.square(x)), rules), [c], [x])

    def timed(flows: Callable[[Any], Any]) -> tuple[float, np.ndarray]:
        slope = torch.tensor(net.linear, requires_grad=True)
        began = timeit.default_timer()
        (gradient,) = torch.autograd.grad(flows(slope) @ weights, slope)
        return timeit.default_timer() - began, gradient.numpy()

    ours, gradient = timed(lambda c: nlpnet.torch.solve(network, nlpnet.cost.linear(c) + nlpnet.cost.quadratic(net.a)))
    rows = [["nlpnet", duration(ours), "", ""]]
    for name, settings in PEER_SETTINGS.items():
        theirs, other = timed(lambda c, settings=settings: peer(c, solver_args=settings)[0])  # type: ignore[misc]
        gap = np.linalg.norm(other - gradient) / np.linalg.norm(gradient)
        rows.append([f"cvxpylayers, {name}", duration(theirs), ratio(theirs / ours), f"{gap:.1e}"])
    return rows


def run(quick: bool) -> str:
    arcs, layer_arcs = (3000, 300) if quick else (100_000, 10_000)
    method = f"""A solve, the same with `sensitivity=True`, and the first `vjp` after it.
        Each time is the least of {REPEATS}."""
    columns = ("network", "solve", "with the factor", "first product", "product over solve")
    parts = [section("Sensitivities", method, columns, [product_row(f"{family}-{arcs}") for family in FAMILIES])]
    if find_spec("cvxpylayers") is None:
        return "\n".join([*parts, paragraph("The layer was not timed: pip install torch cvxpylayers.")])
    layer = f"""A forward and a backward pass in PyTorch, by the linear costs of a quadratic flow on
        {layer_arcs:,} arcs. Each time is of one run, and cvxpylayers' leaves out its compilation."""
    columns = ("layer", "both passes", "times as long", "relative gap in the gradient")
    return "\n".join([*parts, paragraph(layer), table(columns, layer_rows(layer_arcs))])
