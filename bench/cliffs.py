"""What an awkward feature costs nlpnet: the time of a network that has it, over that of the same network without.

And what ten times the size costs.
"""

from __future__ import annotations

import time
from collections.abc import Iterator
from dataclasses import replace
from statistics import geometric_mean
from typing import Any

import numpy as np
from scipy.optimize import LinearConstraint

import models
import networks
from convex import size
from report import duration, ratio, section
from shapes import SHAPES
from solvers import nlpnet_problem

REPEATS, SHAPE_REPEATS = 3, 2
# Each model is timed with so many arcs, and with a tenth of them.
GROWN = {
    "storage_grid": 1_000_000,
    "cascade": 1_000_000,
    "tariff_chain": 500_000,
    "dense_rows": 100_000,
    "scattered_rows": 1_000_000,
}
Problem = tuple[Any, ...]  # the arguments of nlpnet.solve


def seconds(problem: Problem, status: str, repeats: int = REPEATS) -> float:
    import nlpnet

    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = nlpnet.solve(*problem)
        times.append(time.perf_counter() - start)
        if result.status != status:
            raise RuntimeError(f"{result.status}: {result.message}")
    return min(times)


def pairs(arcs: int) -> Iterator[tuple[str, str, Problem, Problem, str]]:
    """The feature and what it is compared with, the two problems, and the status that the first must have."""
    network, terms, rows = models.load(f"scattered_rows-{arcs}").for_nlpnet()
    yield "a scattered row for every 50 arcs", "no rows", (network, terms, rows), (network, terms), "optimal"

    two = rows[0].A[[0, 0]]
    low, high = rows[0].lb[0], rows[0].ub[0]
    apart, together = (LinearConstraint(two, [-np.inf, a], [b, np.inf]) for a, b in ((high, low), (low, high)))
    yield "two rows in conflict", "two that agree", (network, terms, apart), (network, terms, together), "infeasible"

    full = networks.load(f"full_cut_quadratic-{arcs}")
    wider = replace(full, upper=1.1 * full.upper + 1)
    yield "a cut that is exactly full", "wider capacities", nlpnet_problem(full), nlpnet_problem(wider), "optimal"


def growth(quick: bool) -> str:
    rows = []
    for family, arcs in GROWN.items():
        sizes = [arcs // (100 if quick else 10), arcs // (10 if quick else 1)]
        small, large = (seconds(models.load(f"{family}-{each}").for_nlpnet(), "optimal") for each in sizes)
        rows.append([family, f"{sizes[0]:,}", duration(small), f"{sizes[1]:,}", duration(large), ratio(large / small)])
    method = f"nlpnet alone, on the models of `bench/models.py`. Each time is the best of {REPEATS}."
    return section("Growth of the models", method, ["model", "arcs", "time", "arcs", "time", "times as long"], rows)


def growth_of_shapes(arcs: int) -> str:
    growths, rows = {}, []
    for shape in SHAPES:
        row = [shape]
        for costs in networks.QUADRATIC_SHARES:
            loaded = (networks.load(f"{shape}_{costs}-{each}") for each in (arcs, 10 * arcs))
            small, large = (seconds(nlpnet_problem(net), "optimal", SHAPE_REPEATS) for net in loaded)
            growths[f"{shape}, {costs}"] = large / small
            row += [duration(large), ratio(large / small)]
        rows.append(row)
    worst = max(growths, key=growths.__getitem__)
    method = f"""nlpnet alone, on the graphs of `bench/shapes.py` with {10 * arcs:,} arcs. Growth is that time over the
        time with {arcs:,}, each the best of {SHAPE_REPEATS}. Mixed costs are quadratic on one arc in a hundred. The
        geometric mean of the growth is {geometric_mean(growths.values()):.1f}, and the worst case is
        {growths[worst]:.1f} ({worst})."""
    columns = ["shape", *(column for costs in networks.QUADRATIC_SHARES for column in (costs, "growth"))]
    return section("Growth of the shapes", method, columns, rows)


def run(quick: bool) -> str:
    arcs, rows = size(quick), []
    for feature, other, hard, easy, status in pairs(arcs):
        slow, fast = seconds(hard, status), seconds(easy, "optimal")
        rows.append([feature, duration(slow), other, duration(fast), ratio(slow / fast)])
    method = (
        f"nlpnet alone, on networks of about {arcs:,} arcs with quadratic costs. Each time is the best of {REPEATS}."
    )
    awkward = section("Awkward networks", method, ["with", "time", "against", "time", "times as long"], rows)
    return "\n".join([awkward, growth(quick), growth_of_shapes(arcs)])
