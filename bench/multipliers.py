"""Compare auglag's multiplier updates on generated networks of the kinds and sizes in Mijangos's tables."""

from __future__ import annotations

from typing import Any

import numpy as np

from networks import Network, Side, grid_edges, network, planted
from outcome import End, Outcome, Speedup, closing_rows, speedup
from report import section
from solvers import nlpnet_problem

UPDATES = ("uo", "us1h", "us1d", "us1q", "us2h", "us2d", "auto")
# The kind of network, its nodes and arcs, its side rows, the entries in a row, and the rows whose bounds are tight.
SIZES = (
    ("rmfgen", 360, 1524, 36, 15, 30),
    ("rmfgen", 360, 1524, 180, 2, 12),
    ("rmfgen", 360, 1524, 360, 2, 40),
    ("gridgen", 501, 4008, 50, 4, 10),
    ("rmfgen", 1200, 5420, 120, 2, 24),
    ("rmfgen", 1200, 5420, 600, 2, 20),
    ("gridgen", 1501, 12008, 15, 12, 10),
    ("torus", 3000, 18000, 30, 18, 8),
    ("torus", 3000, 18000, 150, 40, 16),
)
PRICED: dict[str, Any] = {"method": "auglag", "parameters": "penalise_all=yes"}
QUICK_SIZES = 2
AGREEMENT = 1e-7
Arcs = tuple[np.ndarray, np.ndarray]


def both_ways(one: np.ndarray, other: np.ndarray) -> Arcs:
    return np.concatenate([one, other]), np.concatenate([other, one])


def rmfgen(nodes: int, arcs: int, rng: np.random.Generator) -> Arcs:
    """Goldfarb and Grigoriadis's frames: square two-way grids, each matched at random with the next."""
    side = min(range(2, 30), key=lambda side: abs(5 * nodes - 4 * nodes // side - side * side - arcs))
    frame, (tail, head) = side * side, both_ways(*grid_edges(side))
    firsts = range(0, nodes, frame)
    tails = [first + tail for first in firsts] + [first + np.arange(frame) for first in firsts[:-1]]
    heads = [first + head for first in firsts] + [first + rng.permutation(frame) for first in firsts[1:]]
    return np.concatenate(tails), np.concatenate(heads)


def gridgen(nodes: int, arcs: int, rng: np.random.Generator) -> Arcs:
    """Lee and Orlin's kind: a two-way grid, random arcs across it, and one more node with arcs to and from a few."""
    width = 20
    index = np.arange(nodes - 1).reshape(-1, width)
    served = rng.choice(nodes - 1, width, replace=False)
    one = np.concatenate([index[:, :-1].ravel(), index[:-1].ravel(), np.full(width, nodes - 1)])
    tail, head = both_ways(one, np.concatenate([index[:, 1:].ravel(), index[1:].ravel(), served]))
    start = rng.integers(0, nodes - 1, arcs - len(tail))
    end = (start + rng.integers(1, nodes - 1, len(start))) % (nodes - 1)
    return np.concatenate([tail, start]), np.concatenate([head, end])


def torus(nodes: int, arcs: int, _: np.random.Generator) -> Arcs:
    """Goldberg's grid on a torus: each node leads to its next few along both circles."""
    index = np.arange(nodes).reshape(-1, 50)
    heads = [np.roll(index, -1 - k // 2, axis=k % 2).ravel() for k in range(arcs // nodes)]
    return np.tile(index.ravel(), len(heads)), np.concatenate(heads)


KINDS = {kind.__name__: kind for kind in (rmfgen, gridgen, torus)}


def generate(kind: str, nodes: int, arcs: int, rows: int, width: int, tight: int) -> Network:
    """A network with gently quadratic costs, so that few arcs are superbasic, and rows of two kinds in turn."""
    rng = np.random.default_rng([arcs, rows])
    tail, head = KINDS[kind](nodes, arcs, rng)
    upper, flow, supply = planted(tail, head, nodes, rng)
    price, curvature = rng.uniform(1, 100, len(tail)), 10 ** rng.uniform(-2, -0.5, len(tail))
    net = network(tail, head, supply, 0.0, upper, price, "power", curvature, 2.0)
    for row in range(rows):
        picked, weight = np.sort(rng.choice(len(tail), width, replace=False)), rng.uniform(0.5, 2, width)
        centre = flow[picked]
        if row % 2:  # a ball about the planted flow; a loose one holds every flow within the capacities
            level = weight @ centre**2
            radius = 0.3 * level if row < tight else weight @ upper[picked] ** 2
            net.sides.append(Side(picked, -2 * weight * centre, weight, -np.inf, radius - level))
        else:
            level = weight @ centre
            limits = (0.6 * level, 1.1 * level) if row < tight else (-level, weight @ upper[picked] + level)
            net.sides.append(Side(picked, weight, 0 * weight, *limits))
    return net


def outcome(result: Any, optimum: float) -> Outcome:
    if not result.success:
        return Outcome(End.FAILED)
    if (distance := abs(result.fun / optimum - 1)) > AGREEMENT:
        return Outcome(End.MISSED, result.seconds, f"off by {distance:.0e}")
    return Outcome(End.SOLVED, result.seconds)


def cell(result: Any, ended: Outcome) -> str:
    counts = f"{result.nit} / {result.minor_iterations} / {result.penalty:.3g} / " if ended.end is End.SOLVED else ""
    return f"{counts}{ended}" if result.success else str(result.status)


def row(size: tuple[str, int, int, int, int, int]) -> tuple[list[object], list[Speedup | None]]:
    """The cells, and how many times as fast as each named update the last is."""
    import nlpnet

    net = generate(*size)
    problem = nlpnet_problem(net)
    reference = nlpnet.solve(*problem, method="barrier", tol=AGREEMENT / 100)
    results = [nlpnet.solve(*problem, **PRICED, multiplier_update=update) for update in UPDATES]
    last = results[-1]
    superbasic = np.count_nonzero((last.x > net.lower) & (last.x < net.upper)) - (len(net.supply) - 1)
    facts = [size[0], len(net.tail), len(net.sides), np.count_nonzero(last.multipliers), superbasic]
    ends = [outcome(result, reference.fun) for result in results]
    return [*facts, *map(cell, results, ends)], [speedup(ends[-1], [named]) for named in ends[:-1]]


def run(quick: bool) -> str:
    found = {
        f"{cells[0]} {cells[1]} by {cells[2]}": (cells, ratios)
        for cells, ratios in map(row, SIZES[: QUICK_SIZES if quick else None])
    }
    columns = ("network", "arcs", "rows", "active", "superbasic", *(f"`{update}`" for update in UPDATES))
    speedups = {5 + k: {name: ratios[k] for name, (_, ratios) in found.items()} for k in range(len(UPDATES) - 1)}
    return section(
        "Multiplier updates",
        """Each cell is one run of `auglag`: major iterations / minor iterations / final penalty / time.
        A cell has figures only if its objective is within 1e-7 of `barrier`'s. The networks are of the
        kinds that Rmfgen, Gridgen and Grid-on-Torus make, in Mijangos's sizes, with quadratic costs,
        and their rows are in turn two-sided linear and convex quadratic. Every row is penalised, as in his paper.
        The six named updates begin with the paper's penalty of 0.1, and double it; `auto` has its own
        rule. With more than 500 superbasic arcs `us1q` has no factor, and updates as `uo` does. The last two
        rows are of each update's time over that of `auto`, whose worst case is its smallest lead.""",
        columns,
        [*(cells for cells, _ in found.values()), *closing_rows(len(columns), speedups)],
    )
