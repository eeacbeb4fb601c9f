"""Benchmark networks: the five Dembo problems and seeded synthetic families.

A name is a Dembo problem (w30, w150, w666, mb64, mb1116) or FAMILY-ARCS[-SEED], such
as random_quadratic-100000. Each graph of shapes.py gives three families: SHAPE_linear,
SHAPE_quadratic, and SHAPE_mixed, where one arc in a hundred is quadratic. At each node,
outflow - inflow = supply. An arc costs linear * x plus its law:

    none      0
    power     a * |x|**b
    entropy   x * (log(x / a) - 1)
    pump      -integral from 0 to x of sqrt(b * (a - t**2)) dt
"""

from __future__ import annotations

import csv
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from programs import DATA
from shapes import SHAPES, balance

DEMBO = DATA / "dembo"


@dataclass
class Side:
    """The row lower <= sum(linear * x[arcs] + square * x[arcs]**2) <= upper."""

    arcs: np.ndarray
    linear: np.ndarray
    square: np.ndarray
    lower: float
    upper: float


@dataclass
class Network:
    tail: np.ndarray
    head: np.ndarray
    supply: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    linear: np.ndarray
    law: np.ndarray
    a: np.ndarray
    b: np.ndarray
    sides: list[Side]


def network(
    tail: np.ndarray,
    head: np.ndarray,
    supply: np.ndarray,
    lower: ArrayLike = 0.0,
    upper: ArrayLike = np.inf,
    linear: ArrayLike = 0.0,
    law: ArrayLike = "none",
    a: ArrayLike = 0.0,
    b: ArrayLike = 0.0,
) -> Network:
    given = {"lower": lower, "upper": upper, "linear": linear, "law": law, "a": a, "b": b}
    columns = {name: np.broadcast_to(value, len(tail)).copy() for name, value in given.items()}
    return Network(tail, head, supply, sides=[], **columns)


def grid_edges(side: int) -> tuple[np.ndarray, np.ndarray]:
    index = np.arange(side * side).reshape(side, side)
    tail = np.concatenate([index[:, :-1].ravel(), index[:-1].ravel()])
    head = np.concatenate([index[:, 1:].ravel(), index[1:].ravel()])
    return tail, head


def grid_pipes(arcs: int, rng: np.random.Generator) -> Network:
    """Free flows under Hazen-Williams friction; resistances span four decades."""
    side = round((arcs / 2) ** 0.5)
    tail, head = grid_edges(side)
    supply = -rng.uniform(0, 1, side * side)
    sources = rng.choice(side * side, max(2, side * side // 500), replace=False)
    supply[sources] = 0
    supply[sources] = -supply.sum() / len(sources)
    resistance = 10 ** rng.uniform(-4, 0, len(tail))
    return network(tail, head, supply, -np.inf, law="power", a=resistance, b=2.852)


def planted(
    tail: np.ndarray, head: np.ndarray, nodes: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Capacities, a flow strictly inside them, and the supplies that it meets."""
    upper = rng.uniform(10, 100, len(tail))
    flow = upper * rng.uniform(0.05, 0.95, len(tail))
    return upper, flow, balance(tail, head, flow, nodes)


def grid_congested(arcs: int, rng: np.random.Generator) -> Network:
    """Two-way streets with capacities and fifth-power (BPR) congestion."""
    side = round((arcs / 4) ** 0.5)
    one, other = grid_edges(side)
    tail, head = np.concatenate([one, other]), np.concatenate([other, one])
    upper, _, supply = planted(tail, head, side * side, rng)
    time = rng.uniform(1, 10, len(tail))
    return network(tail, head, supply, 0.0, upper, time, "power", 0.03 * time / (upper / 2) ** 4, 5.0)


def random_graph(arcs: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray, int]:
    nodes = arcs // 8
    tail = rng.integers(0, nodes, arcs)
    head = (tail + rng.integers(1, nodes, arcs)) % nodes
    tail[:nodes], head[:nodes] = np.arange(nodes), np.roll(np.arange(nodes), -1)
    return tail, head, nodes


def random_quadratic(arcs: int, rng: np.random.Generator) -> Network:
    """An expander, so direct factors fill in; half of the arcs are purely linear."""
    tail, head, nodes = random_graph(arcs, rng)
    upper, _, supply = planted(tail, head, nodes, rng)
    law = np.where(rng.random(arcs) < 0.5, "power", "none")
    return network(tail, head, supply, 0.0, upper, rng.uniform(1, 100, arcs), law, 10 ** rng.uniform(-2, 0, arcs), 2.0)


def random_linear(arcs: int, rng: np.random.Generator) -> Network:
    """Integer data, so integer-only solvers can take it too."""
    tail, head, nodes = random_graph(arcs, rng)
    upper, flow, _ = planted(tail, head, nodes, rng)
    supply = balance(tail, head, np.round(flow), nodes)
    return network(tail, head, supply, 0.0, np.ceil(upper), rng.integers(1, 10001, arcs).astype(float))


def banded_balancing(arcs: int, rng: np.random.Generator) -> Network:
    """A sparse table coupled only near its diagonal, where RAS scaling crawls."""
    rows = arcs // 10
    tail = np.repeat(np.arange(rows), 10)
    column = (tail + np.tile([0, 1, 2, 3, 5, 8, 13, 21, 34, 55], rows)) % rows
    prior = np.exp(rng.normal(0, 2, len(tail)))
    truth = prior * np.exp(rng.normal(0, 0.5, len(tail)))
    head = rows + column
    return network(tail, head, balance(tail, head, truth, 2 * rows), law="entropy", a=prior)


def side_constrained(arcs: int, rng: np.random.Generator) -> Network:
    """A quadratic grid with 100 side rows: linear ranges and convex quadratic budgets."""
    side = round((arcs / 4) ** 0.5)
    one, other = grid_edges(side)
    tail, head = np.concatenate([one, other]), np.concatenate([other, one])
    upper, flow, supply = planted(tail, head, side * side, rng)
    net = network(
        tail,
        head,
        supply,
        0.0,
        upper,
        rng.uniform(1, 100, len(tail)),
        "power",
        10 ** rng.uniform(-2, 0, len(tail)),
        2.0,
    )
    for row in range(100):
        picked = np.sort(rng.choice(len(tail), 20, replace=False))
        weight = rng.uniform(0.5, 2, 20)
        if row % 2:
            linear, square = -2 * weight * flow[picked], weight
            least = -weight @ flow[picked] ** 2
            net.sides.append(Side(picked, linear, square, -np.inf, 0.8 * least))
        else:
            level = weight @ flow[picked]
            net.sides.append(Side(picked, weight, 0 * weight, 0.6 * level, 1.1 * level))
    return net


def priced(shape: str, quadratic_share: float, arcs: int, rng: np.random.Generator) -> Network:
    tail, head, supply, upper, price = SHAPES[shape](arcs, rng)
    law = np.where(rng.random(len(tail)) < quadratic_share, "power", "none")
    return network(tail, head, supply, 0.0, 1.0 * upper, 1.0 * price, law, 10 ** rng.uniform(-2, 0, len(tail)), 2.0)


QUADRATIC_SHARES = {"linear": 0.0, "mixed": 0.01, "quadratic": 1.0}
FAMILIES = {
    f.__name__: f
    for f in (grid_pipes, grid_congested, random_quadratic, random_linear, banded_balancing, side_constrained)
} | {f"{shape}_{costs}": partial(priced, shape, share) for shape in SHAPES for costs, share in QUADRATIC_SHARES.items()}


def read_dembo(name: str) -> Network:
    with open(DEMBO / f"{name}_arcs.csv") as file:
        arcs = list(csv.DictReader(file))
    with open(DEMBO / f"{name}_nodes.csv") as file:
        supply = np.array([float(row["supply"]) for row in csv.DictReader(file)])
    kinds = {"tail": int, "head": int, "law": str}
    columns = {key: np.array([kinds.get(key, float)(row[key]) for row in arcs]) for key in arcs[0]}
    return Network(supply=supply, sides=[], **columns)


def load(name: str) -> Network:
    family, *numbers = name.split("-")
    if not numbers:
        return read_dembo(family)
    seed = int(numbers[1]) if len(numbers) > 1 else 1
    return FAMILIES[family](int(numbers[0]), np.random.default_rng(seed))


def independent_nodes(net: Network) -> np.ndarray:
    """All nodes but one in each component: the last balance follows from the others."""
    nodes = len(net.supply)
    graph = coo_array((np.ones(len(net.tail)), (net.tail, net.head)), shape=(nodes, nodes))
    _, roots = np.unique(connected_components(graph, directed=False)[1], return_index=True)
    return np.setdiff1d(np.arange(nodes), roots)
