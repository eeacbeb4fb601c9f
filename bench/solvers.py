"""State a benchmark network for nlpnet and for each peer, every one at its best settings.

Each with_ function builds its solver's model, and returns the function that solves it. That one times
the solver's own set-up and its solve. Files are written in the working folder.
"""

from __future__ import annotations

import re
import subprocess
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.optimize import NonlinearConstraint

from capped import CannotStateError, Solve
from network_nl import write_nl
from networks import Network, Side, independent_nodes
from programs import ampl_command, compiled

Answer = tuple[np.ndarray, float]  # the flows, and seconds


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


def with_nlpnet(net: Network, method: str) -> Solve:
    import nlpnet

    nlpnet.solve(nlpnet.Network([0], [1], [1.0, -1.0]), nlpnet.cost.linear([1.0]))  # loads the library
    problem = nlpnet_problem(net)

    def solve() -> Answer:
        start = time.perf_counter()
        result = nlpnet.solve(*problem, method=method or "auto")
        seconds = time.perf_counter() - start
        if not result.success:
            raise RuntimeError(result.status)
        return result.x, seconds

    return solve


def with_ampl(net: Network, solver: str, timer: str) -> Solve:
    model = Path("model.nl")
    command = ampl_command(solver, model)
    write_nl(net, model)

    def solve() -> Answer:
        log = subprocess.run(command, capture_output=True, text=True).stdout
        body, code = re.split(r"objno \d+ ", model.with_suffix(".sol").read_text())
        model.with_suffix(".sol").unlink()
        if int(code.split()[0]) >= 200:
            raise RuntimeError(f"result code {code.split()[0]}")
        return np.array(body.split()[-len(net.tail) :], float), float(re.findall(timer, log)[-1])

    return solve


def with_ipopt(net: Network, _: str) -> Solve:
    options = "mu_strategy=adaptive bound_relax_factor=0. jac_c_constant=yes mumps_permuting_scaling=0"
    return with_ampl(net, f"ipopt {options}", r"seconds=([\d.]+)")


def with_pounce(net: Network, _: str) -> Solve:
    return with_ampl(net, "pounce mu_strategy=adaptive", r"Total seconds in POUNCE\s+= ([\d.]+)")


def quadratic_part(net: Network) -> tuple[sp.csc_array, np.ndarray]:
    squares = (net.law == "power") & (net.b == 2)
    return sp.diags_array(2 * net.a * squares).tocsc(), ~squares & (net.law != "none")


def conic_side(side: Side, pick: sp.csr_array) -> tuple[sp.csr_array, np.ndarray, Any]:
    """A side row as Clarabel takes it: levels - rows @ x is in the cone. pick has a row for each arc."""
    import clarabel

    if not side.square.any():
        row = sp.csr_array(side.linear[None]) @ pick[side.arcs]
        return sp.vstack([row, -row]), np.array([side.upper, -side.lower]), clarabel.NonnegativeConeT(2)
    if side.lower > -np.inf or side.square.min() <= 0:
        raise CannotStateError("a side row is not a ball")
    # With the square completed, the row is |root x + offset| <= radius.
    root = np.sqrt(side.square)
    offset = side.linear / (2 * root)
    rows = sp.vstack([sp.csr_array((1, pick.shape[1])), sp.diags_array(-root) @ pick[side.arcs]])
    return rows, np.r_[np.sqrt(side.upper + offset @ offset), offset], clarabel.SecondOrderConeT(1 + len(root))


def with_clarabel(net: Network, _: str) -> Solve:
    if "pump" in net.law:
        raise CannotStateError("no cone expresses the pump law")
    import clarabel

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
    sides = [conic_side(side, pick) for side in net.sides]
    rows = sp.vstack([matrix @ pick, -pick[low], pick[high], cone_rows, *(side[0] for side in sides)]).tocsc()
    levels = np.concatenate([supply, -net.lower[low], net.upper[high], cone_levels, *(side[1] for side in sides)])
    cones = [clarabel.ZeroConeT(len(supply)), clarabel.NonnegativeConeT(int(low.sum() + high.sum()))]
    cones += [clarabel.ExponentialConeT() if e else clarabel.PowerConeT(1 / p) for e, p in zip(entropy, b, strict=True)]
    cones += [side[2] for side in sides]
    prices = np.concatenate([net.linear - (net.law == "entropy"), np.ones(len(k))])
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    hessian = (pick.T @ hessian @ pick).tocsc()

    def solve() -> Answer:
        start = time.perf_counter()
        solution = clarabel.DefaultSolver(hessian, prices, rows, levels, cones, settings).solve()
        seconds = time.perf_counter() - start
        if "Solved" not in str(solution.status):
            raise RuntimeError(str(solution.status))
        return np.array(solution.x)[:arcs], seconds

    return solve


def with_piqp(net: Network, _: str) -> Solve:
    hessian, curved = quadratic_part(net)
    if net.sides or curved.any():
        raise CannotStateError("quadratic costs and linear rows only")
    import piqp

    matrix, supply = incidence(net)
    problem = sp.csc_matrix(hessian), net.linear, sp.csc_matrix(matrix), supply

    def solve() -> Answer:
        start, solver = time.perf_counter(), piqp.SparseSolver()
        solver.setup(*problem, x_l=net.lower, x_u=net.upper)
        status = solver.solve()
        seconds = time.perf_counter() - start
        if status != piqp.PIQP_SOLVED:
            raise RuntimeError(str(status))
        return np.array(solver.result.x), seconds

    return solve


def integers(net: Network) -> list[np.ndarray]:
    columns = [net.tail, net.head, net.upper, net.linear, net.supply]
    if (net.law != "none").any() or net.lower.any() or any((c != np.round(c)).any() for c in columns):
        raise CannotStateError("linear costs and integer data only")
    return [column.astype(np.int64) for column in columns]


def with_lemon(net: Network, algorithm: str) -> Solve:
    tail, head, upper, price, supply = (column.tolist() for column in integers(net))
    lines = [f"p min {len(supply)} {len(tail)}", *(f"n {i + 1} {s}" for i, s in enumerate(supply))]
    lines += (f"a {t + 1} {h + 1} 0 {u} {c}" for t, h, u, c in zip(tail, head, upper, price, strict=True))
    command, model = [compiled("lemon_flow.cc"), algorithm], "\n".join(lines) + "\n"

    def solve() -> Answer:
        seconds, *flows = subprocess.check_output(command, input=model, text=True).split()
        return np.array(flows, float), float(seconds)

    return solve


def with_ortools(net: Network, _: str) -> Solve:
    *columns, supply = integers(net)
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

    def solve() -> Answer:
        start, solver = time.perf_counter(), SimpleMinCostFlow()
        arcs = solver.add_arcs_with_capacity_and_unit_cost(*columns)
        solver.set_nodes_supplies(np.arange(len(supply)), supply)
        if (status := solver.solve()) != solver.OPTIMAL:
            raise RuntimeError(str(status))
        return solver.flows(arcs).astype(float), time.perf_counter() - start

    return solve


SOLVERS: dict[str, Callable[[Network, str], Solve]] = {
    f.__name__.removeprefix("with_"): f
    for f in (with_nlpnet, with_ipopt, with_pounce, with_clarabel, with_piqp, with_lemon, with_ortools)
}
