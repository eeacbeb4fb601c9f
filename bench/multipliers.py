"""Compare auglag's multiplier updates on generated networks of the sizes in Mijangos's tables."""

from __future__ import annotations

from typing import Any

import numpy as np

from networks import Network, Side, grid_edges, network, planted
from outcome import End, Outcome, Speedup, closing_rows, speedup
from report import section
from solvers import nlpnet_problem

UPDATES = ("uo", "us1h", "us1d", "us1q", "us2h", "us2d", "auto")
# Arcs, side rows, entries in a row, and the rows whose bounds are tight.
SIZES = (
    (1524, 36, 15, 30),
    (1524, 180, 2, 12),
    (1524, 360, 2, 40),
    (4008, 50, 4, 10),
    (5420, 120, 2, 24),
    (5420, 600, 2, 20),
    (12008, 15, 12, 10),
    (18000, 150, 40, 16),
    (18000, 600, 4, 20),
)
QUICK_SIZES = 2
AGREEMENT = 1e-7


def generate(arcs: int, rows: int, width: int, tight: int) -> Network:
    """A two-way grid with gently quadratic costs, so that few arcs are superbasic, and rows of two kinds in turn."""
    rng, side = np.random.default_rng([arcs, rows]), round((arcs / 4) ** 0.5 + 0.5)
    one, other = grid_edges(side)
    tail, head = np.concatenate([one, other]), np.concatenate([other, one])
    upper, flow, supply = planted(tail, head, side * side, rng)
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


def row(size: tuple[int, int, int, int]) -> tuple[list[object], list[Speedup | None]]:
    """The cells, and how many times as fast as each named update the last is."""
    import nlpnet

    net = generate(*size)
    problem = nlpnet_problem(net)
    reference = nlpnet.solve(*problem, method="barrier", tol=AGREEMENT / 100)
    results = [nlpnet.solve(*problem, method="auglag", multiplier_update=update) for update in UPDATES]
    last = results[-1]
    superbasic = np.count_nonzero((last.x > net.lower) & (last.x < net.upper)) - (len(net.supply) - 1)
    facts = [len(net.tail), len(net.sides), np.count_nonzero(last.multipliers), superbasic]
    ends = [outcome(result, reference.fun) for result in results]
    return [*facts, *map(cell, results, ends)], [speedup(ends[-1], [named]) for named in ends[:-1]]


def run(quick: bool) -> str:
    found = {
        f"{cells[0]} by {cells[1]}": (cells, ratios)
        for cells, ratios in map(row, SIZES[: QUICK_SIZES if quick else None])
    }
    columns = ("arcs", "rows", "active", "superbasic", *(f"`{update}`" for update in UPDATES))
    speedups = {4 + k: {name: ratios[k] for name, (_, ratios) in found.items()} for k in range(len(UPDATES) - 1)}
    return section(
        "Multiplier updates",
        """Each cell is one run of `auglag`: major iterations / minor iterations / final penalty / time.
        A cell has figures only if its objective is within 1e-7 of `barrier`'s. The networks are two-way
        grids with quadratic costs, and their rows are in turn two-sided linear and convex quadratic.
        The six named updates begin with the paper's penalty of 0.1, and double it; `auto` has its own
        rule. With more than 500 superbasic arcs `us1q` has no factor, and updates as `uo` does. The last two
        rows are of each update's time over that of `auto`, whose worst case is its smallest lead.""",
        columns,
        [*(cells for cells, _ in found.values()), *closing_rows(len(columns), speedups)],
    )
