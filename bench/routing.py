"""Race route against general solvers, which take a flow for each origin and arc as matrices."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy.sparse as sp
from scipy.optimize import linprog
from scipy.sparse.csgraph import dijkstra

import cities
from capped import CannotStateError, Solve, best_of
from models import planar_edges
from race import CAP, marked
from report import paragraph
from standings import standings

NODES = {"routing": 100, "freight": 120}
PEERS = {"clarabel": "Clarabel", "highs-ds": "HiGHS, simplex", "highs-ipm": "HiGHS, interior"}
REPEATS = 2


@dataclass
class Routing:
    """Each arc's total x pays length x within its capacity, or without lengths x / (capacity - x)."""

    tail: np.ndarray
    head: np.ndarray
    capacity: np.ndarray
    trips: np.ndarray
    length: np.ndarray | None

    def matrices(self) -> tuple[sp.csr_array, np.ndarray, sp.csr_array]:
        """The balances of every origin but at node 0, their levels, and the sums by arc."""
        nodes, arcs = len(self.trips), np.arange(len(self.tail))
        ends = sp.csr_array((np.repeat([1.0, -1.0], len(arcs)), (np.r_[self.tail, self.head], np.r_[arcs, arcs])))
        levels = (np.diag(self.trips.sum(1)) - self.trips)[:, 1:].ravel()
        sums = sp.kron(np.ones((1, nodes)), sp.eye_array(len(arcs)), "csr")
        return sp.kron(sp.eye_array(nodes), ends[1:], "csr"), levels, sums

    def measure(self, flows: np.ndarray) -> tuple[float, float]:
        balances, levels, sums = self.matrices()
        x = sums @ flows
        error = max(abs(balances @ flows - levels).max(), -flows.min(), (x - self.capacity).max()) / (1 + x.max())
        return float(np.sum(x / (self.capacity - x) if self.length is None else self.length * x)), error


def load(name: str) -> Routing:
    """Trips between all pairs of a planar graph, and capacities a little above those of one way to route them."""
    family, size = name.split("-")
    nodes, rng = int(size), np.random.default_rng(1)
    tail, head, length = planar_edges(nodes, rng)
    mass, total = rng.lognormal(0, 1, nodes), np.zeros(len(tail))
    trips = np.outer(mass, mass) * rng.uniform(0.5, 1.5, (nodes, nodes)) * (1 - np.eye(nodes)) / nodes
    arc = {ends: j for j, ends in enumerate(zip(tail.tolist(), head.tolist(), strict=True))}
    for origin, carried in enumerate(trips.copy()):
        graph = sp.csr_array((length * rng.uniform(0.2, 5, len(tail)), (tail, head)))
        distance, parent = dijkstra(graph, indices=origin, return_predecessors=True)
        for node in np.argsort(-distance)[:-1]:
            total[arc[parent[node], node]] += carried[node]
            carried[parent[node]] += carried[node]
    return Routing(tail, head, 1.05 * total + 0.05 * total.mean(), trips, length if family == "freight" else None)


def with_nlpnet(p: Routing) -> Callable[[], np.ndarray]:
    import nlpnet

    network = nlpnet.Network(p.tail, p.head, upper=p.capacity)
    objective = nlpnet.cost.delay(p.capacity) if p.length is None else nlpnet.cost.linear(p.length)
    return lambda: nlpnet.route(network, objective, p.trips).origin_flows.toarray().ravel()


def with_highs(p: Routing, method: str) -> Callable[[], np.ndarray]:
    if p.length is None:
        raise CannotStateError("linear costs only")
    balances, levels, sums = p.matrices()
    return lambda: linprog(p.length @ sums, sums, p.capacity, balances, levels, method=method).x


def with_clarabel(p: Routing) -> Callable[[], np.ndarray]:
    """Delay takes a variable t for each arc: with s = 1 - x / capacity, t s >= 1 is the cone (t + s, t - s, 2)."""
    import clarabel

    balances, levels, sums = p.matrices()
    arcs, flows = sums.shape
    extra = arcs if p.length is None else 0
    pick = sp.eye_array(flows, flows + extra, format="csr")
    rows, sides = [balances @ pick, -pick, sums @ pick], [levels, np.zeros(flows), p.capacity]
    cones = [clarabel.ZeroConeT(len(levels)), clarabel.NonnegativeConeT(flows + arcs)]
    if extra:
        share, t = sp.diags_array(1 / p.capacity) @ sums @ pick, sp.eye_array(arcs, flows + arcs, k=flows)
        rows.append(sp.vstack([share - t, -share - t, 0 * t]).tocsr()[np.arange(3 * arcs).reshape(3, -1).T.ravel()])
        sides.append(np.tile([1.0, -1.0, 2.0], arcs))
        cones += [clarabel.SecondOrderConeT(3)] * arcs
    costs = np.r_[np.zeros(flows), np.ones(arcs)] if extra else p.length @ sums
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    data = sp.csc_matrix((len(costs),) * 2), costs, sp.csc_matrix(sp.vstack(rows)), np.concatenate(sides), cones
    return lambda: np.array(clarabel.DefaultSolver(*data, settings).solve().x)[:flows]


def prepare(name: str, solver: str) -> Solve:
    own = {"nlpnet": with_nlpnet, "clarabel": with_clarabel}
    solve = own[solver](load(name)) if solver in own else with_highs(load(name), solver)

    def timed() -> tuple[np.ndarray, float]:
        start = time.perf_counter()
        return solve(), time.perf_counter() - start

    return timed


def run(quick: bool) -> str:
    method = f"""Trips between all pairs of nodes of a planar network, under delay costs (routing) or linear costs with
        shared capacities (freight), and the [rules of a race](#rules-of-a-race), with {REPEATS} runs for each solver
        and a cap of {CAP:g} s. Our time includes finding each origin's proportional flows."""
    races = {}
    for name in (f"{family}-{nodes // 5 if quick else nodes}" for family, nodes in NODES.items()):
        runs = {solver: best_of(partial(prepare, name, solver), REPEATS, CAP) for solver in ("nlpnet", *PEERS)}
        races[name] = marked(runs, load(name).measure)
    return "\n".join(["## Routing\n", paragraph(method), standings(races, PEERS), cities.run(quick)])
