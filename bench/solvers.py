"""Run nlpnet and each peer on a benchmark network, every one at its best settings."""

from __future__ import annotations

import re
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.optimize import NonlinearConstraint

from network_nl import write_nl
from networks import Network, independent_nodes
from programs import ampl_command, compiled

Answer = tuple[np.ndarray | float, float]  # the flows (or only their cost), and seconds


def incidence(net: Network) -> tuple[sp.csc_array, np.ndarray]:
    arcs, kept = np.arange(len(net.tail)), independent_nodes(net)
    signs = np.repeat([1.0, -1.0], len(arcs))
    matrix = sp.csr_array((signs, (np.concatenate([net.tail, net.head]), np.tile(arcs, 2))))
    return matrix[kept].tocsc(), net.supply[kept]


def side_constraint(net: Network) -> NonlinearConstraint:
    rows = np.concatenate([np.full(len(s.arcs), i) for i, s in enumerate(net.sides)])
    arcs, shape = np.concatenate([s.arcs for s in net.sides]), (len(net.sides), len(net.tail))
    linear = sp.csr_array((np.concatenate([s.linear for s in net.sides]), (rows, arcs)), shape)
    square = sp.csr_array((np.concatenate([s.square for s in net.sides]), (rows, arcs)), shape)
    return NonlinearConstraint(
        lambda x: linear @ x + square @ (x * x),
        [s.lower for s in net.sides],
        [s.upper for s in net.sides],
        jac=lambda x: linear + square * (2 * x),
        hess=lambda x, y: sp.diags_array(2 * (y @ square)),
    )


def nlpnet_problem(net: Network) -> tuple[Any, ...]:
    """The arguments of nlpnet.solve."""
    import nlpnet
    from nlpnet import cost

    terms = cost.linear(net.linear)
    for law in ("power", "entropy", "pump"):
        if len(arcs := np.flatnonzero(net.law == law)):
            parameters = (net.a[arcs],) if law == "entropy" else (net.a[arcs], net.b[arcs])
            terms = terms + getattr(cost, law)(*parameters, arcs=arcs)
    network = nlpnet.Network(net.tail, net.head, net.supply, net.lower, net.upper)
    return network, terms, [side_constraint(net)] if net.sides else ()


def with_nlpnet(net: Network, method: str) -> Answer:
    import nlpnet

    nlpnet.solve(nlpnet.Network([0], [1], [1.0, -1.0]), nlpnet.cost.linear([1.0]))  # loads the library
    problem = nlpnet_problem(net)
    start = time.perf_counter()
    result = nlpnet.solve(*problem, method=method or "auto")
    seconds = time.perf_counter() - start
    if not result.success:
        raise RuntimeError(result.status)
    return result.x, seconds


def with_ampl(net: Network, solver: str, timer: str) -> Answer:
    with tempfile.TemporaryDirectory() as folder:
        model = Path(folder) / "model.nl"
        write_nl(net, model)
        log = subprocess.run(ampl_command(solver, model), capture_output=True, text=True).stdout
        body, code = re.split(r"objno \d+ ", model.with_suffix(".sol").read_text())
    if int(code.split()[0]) >= 200:
        raise RuntimeError(f"result code {code.split()[0]}")
    return np.array(body.split()[-len(net.tail) :], float), float(re.findall(timer, log)[-1])


def with_ipopt(net: Network, _: str) -> Answer:
    options = "mu_strategy=adaptive bound_relax_factor=0. jac_c_constant=yes mumps_permuting_scaling=0"
    return with_ampl(net, f"ipopt {options}", r"seconds=([\d.]+)")


def with_pounce(net: Network, _: str) -> Answer:
    return with_ampl(net, "pounce mu_strategy=adaptive", r"Total seconds in POUNCE\s+= ([\d.]+)")


def quadratic_part(net: Network) -> tuple[sp.csc_array, np.ndarray]:
    squares = (net.law == "power") & (net.b == 2)
    return sp.diags_array(2 * net.a * squares).tocsc(), ~squares & (net.law != "none")


def with_clarabel(net: Network, _: str) -> Answer:
    import clarabel

    if net.sides or "pump" in net.law:
        raise RuntimeError("not modelled")
    hessian, curved = quadratic_part(net)
    arcs, curved = len(net.tail), np.flatnonzero(curved)
    width, k = arcs + len(curved), np.arange(len(curved))
    entropy, a, b = net.law[curved] == "entropy", net.a[curved], net.b[curved]
    # Each curved arc has a variable t and a cone: (t, 1, x scaled) for a power, (-t, x, a) for entropy.
    cone_rows = sp.csr_array(
        (
            np.concatenate([np.where(entropy, 1.0, -1.0), -np.where(entropy, 1, a ** (1 / np.maximum(b, 1)))]),
            (np.concatenate([3 * k, 3 * k + 2 - entropy]), np.concatenate([arcs + k, curved])),
        ),
        (3 * len(k), width),
    )
    cone_levels = np.column_stack([0 * a, ~entropy, entropy * a]).ravel()
    matrix, supply = incidence(net)
    pick = sp.eye_array(arcs, width, format="csr")
    low, high = np.isfinite(net.lower) & (net.law != "entropy"), np.isfinite(net.upper)
    rows = sp.vstack([matrix @ pick, -pick[low], pick[high], cone_rows]).tocsc()
    levels = np.concatenate([supply, -net.lower[low], net.upper[high], cone_levels])
    cones = [clarabel.ZeroConeT(len(supply)), clarabel.NonnegativeConeT(int(low.sum() + high.sum()))]
    cones += [clarabel.ExponentialConeT() if e else clarabel.PowerConeT(1 / p) for e, p in zip(entropy, b, strict=True)]
    prices = np.concatenate([net.linear - (net.law == "entropy"), np.ones(len(k))])
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    hessian = (pick.T @ hessian @ pick).tocsc()
    start = time.perf_counter()
    solution = clarabel.DefaultSolver(hessian, prices, rows, levels, cones, settings).solve()
    seconds = time.perf_counter() - start
    if "Solved" not in str(solution.status):
        raise RuntimeError(str(solution.status))
    return np.array(solution.x)[:arcs], seconds


def with_piqp(net: Network, _: str) -> Answer:
    import piqp

    hessian, curved = quadratic_part(net)
    if net.sides or curved.any():
        raise RuntimeError("quadratic costs only")
    matrix, supply = incidence(net)
    solver = piqp.SparseSolver()
    start = time.perf_counter()
    solver.setup(sp.csc_matrix(hessian), net.linear, sp.csc_matrix(matrix), supply, x_l=net.lower, x_u=net.upper)
    status = solver.solve()
    if status != piqp.PIQP_SOLVED:
        raise RuntimeError(str(status))
    return np.array(solver.result.x), time.perf_counter() - start


def integers(net: Network) -> list[np.ndarray]:
    columns = [net.tail, net.head, net.upper, net.linear, net.supply]
    if (net.law != "none").any() or net.lower.any() or any((c != np.round(c)).any() for c in columns):
        raise RuntimeError("linear costs and integer data only")
    return [column.astype(np.int64) for column in columns]


def with_lemon(net: Network, algorithm: str) -> Answer:
    tail, head, upper, price, supply = (column.tolist() for column in integers(net))
    lines = [f"p min {len(supply)} {len(tail)}", *(f"n {i + 1} {s}" for i, s in enumerate(supply))]
    lines += (f"a {t + 1} {h + 1} 0 {u} {c}" for t, h, u, c in zip(tail, head, upper, price, strict=True))
    output = subprocess.check_output([compiled("lemon_flow.cc"), algorithm], input="\n".join(lines) + "\n", text=True)
    total, seconds = map(float, output.split())
    return total, seconds


def with_ortools(net: Network, _: str) -> Answer:
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

    *columns, supply = integers(net)
    start, solver = time.perf_counter(), SimpleMinCostFlow()
    arcs = solver.add_arcs_with_capacity_and_unit_cost(*columns)
    solver.set_nodes_supplies(np.arange(len(supply)), supply)
    solver.solve()
    return solver.flows(arcs).astype(float), time.perf_counter() - start


SOLVERS: dict[str, Callable[[Network, str], Answer]] = {
    f.__name__.removeprefix("with_"): f
    for f in (with_nlpnet, with_ipopt, with_pounce, with_clarabel, with_piqp, with_lemon, with_ortools)
}
