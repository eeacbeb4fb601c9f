"""Time and memory against size, with a plot beside the peers, and the gain from a warm start."""

from __future__ import annotations

import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import numpy as np

import convex
import linear
from networks import Network, load
from outcome import End, Outcome, Speedup, closing_rows
from programs import HERE
from race import ACCURACY, error, objective
from report import duration, ratio, section
from solvers import nlpnet_problem

FAMILIES = ("grid_pipes", "grid_congested", "banded_balancing", "random_quadratic", "random_linear")
PLOT = HERE.parent / "docs" / "images" / "scaling.png"


def resident(field: str) -> int:
    return 1024 * int(Path("/proc/self/status").read_text().split(field)[1].split()[0])


def checked_solve(net: Network, **options: Any) -> tuple[float, int, Any]:
    """Seconds, the memory that the solve added at its peak, and the result."""
    import nlpnet

    problem = nlpnet_problem(net)
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before, start = resident("VmRSS:"), time.perf_counter()
    result = nlpnet.solve(*problem, **options)
    seconds, peak = time.perf_counter() - start, resident("VmHWM:") - before
    if not result.success or error(net, result.x) > ACCURACY:
        raise RuntimeError(f"{result.status}: {result.message}")
    return seconds, peak, result


def measure_size(name: str) -> tuple[float, float]:
    """The seconds of one solve, and its peak bytes for each arc."""
    checked_solve(load("grid_pipes-50"))  # loads the library
    net = load(name)
    seconds, peak, _ = checked_solve(net)
    return seconds, peak / len(net.tail)


def perturbed(net: Network, rng: np.random.Generator) -> Network:
    """Change 1% of the supplies by 5%, up or down so that the changes nearly cancel."""
    supply, drift = net.supply.copy(), 0.0
    nodes = rng.choice(len(supply), max(2, len(supply) // 100), replace=False)
    for node in nodes[np.argsort(-np.abs(supply[nodes]))]:
        change = np.copysign(0.05 * supply[node], -drift)
        supply[node] += change
        drift += change
    supply[nodes] -= drift / len(nodes)
    return replace(net, supply=supply)


def measure_warm(name: str) -> tuple[float, float]:
    """The best cold and warm times on the changed network."""
    net = load(name)
    changed = perturbed(net, np.random.default_rng(0))
    colds = [checked_solve(changed) for _ in range(2)]
    warms = [checked_solve(changed, warm_start=checked_solve(net)[2]) for _ in range(2)]
    cold, warm = (objective(changed, runs[0][2].x) for runs in (colds, warms))
    if abs(warm - cold) > ACCURACY * abs(cold):
        raise RuntimeError(f"{name}: the warm objective {warm} is not the cold one, {cold}")
    return min(run[0] for run in colds), min(run[0] for run in warms)


def plot(races: dict[str, dict[int, dict[str, Outcome]]]) -> None:
    """Each family's times against its sizes. A triangle marks the cap that a peer reached."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(13, 3.2), layout="constrained")
    panels = figure.subplots(1, len(races), sharey=True)
    for axes, (family, by_size) in zip(panels, races.items(), strict=True):
        for k, (solver, label) in enumerate({"nlpnet": "nlpnet", **convex.PEERS, **linear.PEERS}.items()):
            found = {arcs: outcomes[solver] for arcs, outcomes in by_size.items() if solver in outcomes}
            for end, style in (End.SOLVED, "s--" if k else "o-"), (End.TIMED_OUT, "^"):
                if points := [(arcs, outcome.seconds) for arcs, outcome in found.items() if outcome.end is end]:
                    axes.loglog(*zip(*points, strict=True), style, color=f"C{k - 1}" if k else "black", label=label)
                    label = ""  # one entry in the legend is enough
        axes.set(title=family, xlabel="arcs")
        axes.grid(alpha=0.3)
        axes.legend(fontsize=8)
    panels[0].set_ylabel("seconds")
    figure.savefig(PLOT, dpi=100)


def mean_and_largest(values: dict[str, float], layout: str) -> tuple[str, str]:
    worst = max(values, key=values.__getitem__)
    return f"{geometric_mean(values.values()):{layout}}", f"{values[worst]:{layout}} ({worst})"


def run(quick: bool) -> str:
    small, raced = [500] if quick else [1000, 10_000], convex.size(quick)
    large, huge = 10 * raced, 100 * raced
    races = {
        family: {
            arcs: (convex if family in convex.FAMILIES else linear).outcomes(family, arcs) for arcs in (*small, raced)
        }
        for family in FAMILIES
    }
    # A new process for each case, so that no memory is left over from another.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        alone = {family: pool.submit(measure_size, f"{family}-{large}").result() for family in FAMILIES}
        huge_seconds, huge_bytes = pool.submit(measure_size, f"{FAMILIES[0]}-{huge}").result()
        warm = {family: pool.submit(measure_warm, f"{family}-{raced}").result() for family in FAMILIES}
    growth, memory, gains, rows = {}, {}, {}, []
    for family, by_size in races.items():
        (seconds, memory[family]), before = alone[family], by_size[raced]["nlpnet"]
        if before.end is not End.SOLVED:
            raise RuntimeError(f"{family}-{raced}: {before} {before.detail}")
        by_size[large] = {"nlpnet": Outcome(End.SOLVED, seconds)}
        growth[family], gains[family] = seconds / before.seconds, Speedup(warm[family][0] / warm[family][1])
        times = (by_size[arcs]["nlpnet"] for arcs in (*small, large))
        rows.append([family, *times, ratio(growth[family]), f"{memory[family]:.0f}", gains[family]])
    if not quick:
        plot(races)
    mean, worst = closing_rows(len(rows[0]), {-1: gains})
    mean[-3], worst[-3] = mean_and_largest(growth, ".1f")
    mean[-2], worst[-2] = mean_and_largest(memory, ".0f")
    table = section(
        "Size, memory and warm starts",
        f"""Default options, with every answer checked. Growth is the time at {large:,} arcs over that at
        {raced:,}. Memory is the rise in the process's peak resident size during the solve, at {large:,} arcs.
        The warm gain is the cold time over the warm time at {raced:,} arcs, after 1% of the
        supplies change by 5%. With {huge:,} arcs, {FAMILIES[0]} takes {duration(huge_seconds)} and
        {huge_bytes:.0f} bytes an arc. In the plot, a triangle marks the cap that a peer reached.""",
        ["family", *(f"{arcs:,} arcs" for arcs in (*small, large)), "growth", "bytes an arc", "warm gain"],
        [*rows, mean, worst],
    )
    return f"{table}\n![Time against size, for nlpnet and its peers](images/{PLOT.name})\n"
