"""Time and memory against size, with a plot beside the peers, and the gain from a warm start."""

from __future__ import annotations

import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from flows import ACCURACY, rivals, timed
from networks import Network, load
from programs import HERE
from race import error, objective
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
    """The best time, and the first solve's peak bytes for each arc."""
    checked_solve(load("grid_pipes-50"))  # loads the library
    net = load(name)
    runs = [checked_solve(net)[:2] for _ in range(3 if len(net.tail) < 500_000 else 1)]
    return min(runs)[0], runs[0][1] / len(net.tail)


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


def plot(ours: dict[tuple[str, int], tuple[float, float]], sizes: list[int]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(13, 3.2), layout="constrained")
    panels = figure.subplots(1, len(FAMILIES), sharey=True)
    for axes, family in zip(panels, FAMILIES, strict=True):
        own = [(arcs, seconds) for (name, arcs), (seconds, _) in ours.items() if name == family]
        axes.loglog(*zip(*own, strict=True), "o-", color="black", label="nlpnet")
        for peer in rivals(family):
            reach = sizes if family == "random_linear" else sizes[:-1]
            points = [(arcs, answer[0]) for arcs in reach if (answer := timed(f"{family}-{arcs}", peer))]
            if points:
                axes.loglog(*zip(*points, strict=True), "s--", markersize=4, label=peer)
        axes.set(title=family, xlabel="arcs")
        axes.grid(alpha=0.3)
        axes.legend(fontsize=8)
    panels[0].set_ylabel("seconds")
    figure.savefig(PLOT, dpi=100)


def run(quick: bool) -> str:
    sizes = [1000, 10_000, 100_000] if quick else [1000, 10_000, 100_000, 1_000_000]
    cases = [(family, arcs) for family in FAMILIES for arcs in sizes]
    huge = ("grid_pipes", 10 * sizes[-1])
    # A new process for each case, so that no memory is left over from another.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        ours = {case: pool.submit(measure_size, "{}-{}".format(*case)).result() for case in (*cases, huge)}
        warm = {family: pool.submit(measure_warm, f"{family}-{sizes[-2]}").result() for family in FAMILIES}
    if not quick:
        plot(ours, sizes)
    rows = [
        [
            family,
            *(duration(ours[family, arcs][0]) for arcs in sizes),
            ratio(ours[family, sizes[-1]][0] / ours[family, sizes[-2]][0]),
            f"{ours[family, sizes[-1]][1]:.0f}",
            ratio(warm[family][0] / warm[family][1]),
        ]
        for family in FAMILIES
    ]
    table = section(
        "Size, memory and warm starts",
        f"""Default options, with every answer checked. Growth is the ratio of the last two times.
        Memory is the rise in the process's peak resident size during the solve, at {sizes[-1]:,} arcs.
        The warm gain is the cold time over the warm time at {sizes[-2]:,} arcs, after 1% of the
        supplies change by 5%. With {huge[1]:,} arcs, {huge[0]} takes {duration(ours[huge][0])} and
        {ours[huge][1]:.0f} bytes an arc.""",
        ["family", *(f"{arcs:,} arcs" for arcs in sizes), "growth", "bytes an arc", "warm gain"],
        rows,
    )
    return f"{table}\n![Time against size, for nlpnet and its peers](images/{PLOT.name})\n"
