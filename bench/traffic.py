"""Traffic equilibrium beside AequilibraE's biconjugate Frank-Wolfe method."""

from __future__ import annotations

import json
import os
import re
import subprocess
import time
import warnings
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from capped import Solve, best_of
from outcome import End, Outcome, Speedup, closing_rows, speedup
from programs import DATA
from report import section

# The toll weight, the distance weight and the published objective.
NETWORKS = {
    "SiouxFalls": (0.0, 0.0, 4231335.28710744),
    "Anaheim": (0.0, 0.0, 1286032.17109603),
    "Barcelona": (0.0, 0.0, 1265654.92203176),
    "ChicagoSketch": (0.02, 0.04, 17313018.7387477),
}
LOOSE, TIGHT = 1e-4, 1e-10
GAP_ROUNDING = 1e-13  # by which two computations of one gap may differ
PUBLISHED_TO = 1e-9  # how near the objective at the tight gap must be to the published one
CAP = 60.0
Run = tuple[np.ndarray, float]  # flows and seconds


@dataclass
class Roads:
    """A TNTP problem, read apart from the solver. Nodes count from zero."""

    tail: np.ndarray
    head: np.ndarray
    capacity: np.ndarray
    time: np.ndarray
    alpha: np.ndarray
    beta: np.ndarray
    charge: np.ndarray
    trips: np.ndarray
    first_through: int

    def delay(self, flow: np.ndarray) -> np.ndarray:
        return np.asarray(self.time * self.alpha * (flow / self.capacity) ** self.beta)

    def objective(self, flow: np.ndarray) -> float:
        return float(flow @ (self.time + self.charge + self.delay(flow) / (self.beta + 1)))

    def gap(self, flow: np.ndarray) -> float:
        """The relative gap, or infinity if the flows do not carry the trips."""
        zones, nodes = len(self.trips), max(self.tail.max(), self.head.max()) + 1
        excess = np.bincount(self.tail, flow, nodes) - np.bincount(self.head, flow, nodes)
        excess[:zones] -= self.trips.sum(1) - self.trips.sum(0)
        if np.abs(excess).max() > 1e-9 * self.trips.sum():
            return np.inf
        cost = self.time + self.charge + self.delay(flow)

        def entrance(node: np.ndarray) -> np.ndarray:  # routes end at a copy of a centroid, so that none passes through
            return np.where(node < self.first_through, node + nodes, node)

        graph = csr_array((cost, (self.tail, entrance(self.head))), shape=(2 * nodes, 2 * nodes))
        distance = dijkstra(graph, indices=np.arange(zones))[:, entrance(np.arange(zones))]
        wanted = self.trips > 0
        return float(1 - distance[wanted] @ self.trips[wanted] / (flow @ cost))


def read(name: str) -> Roads:
    toll_weight, distance_weight, _ = NETWORKS[name]
    metadata, rows = (DATA / "traffic" / f"{name}_net.tntp").read_text().split("<END OF METADATA>")
    count = {key: int(value) for key, value in re.findall(r"<([A-Z ]+)>\s*(\d+)", metadata)}
    columns = np.loadtxt(rows.replace(";", "").splitlines(), comments="~", unpack=True)
    tail, head, capacity, length, free_time, alpha, beta, _, toll, _ = columns
    trips = np.zeros((count["NUMBER OF ZONES"],) * 2)
    for block in (DATA / "traffic" / f"{name}_trips.tntp").read_text().split("Origin")[1:]:
        origin, *entries = re.findall(r"[^\s:;]+", block)
        trips[int(origin) - 1, np.array(entries[::2], int) - 1] = np.array(entries[1::2], float)
    np.fill_diagonal(trips, 0)
    charge = toll_weight * toll + distance_weight * length
    ends = tail.astype(int) - 1, head.astype(int) - 1
    return Roads(*ends, capacity, free_time, alpha, beta, charge, trips, count["FIRST THRU NODE"] - 1)


def perturbed(roads: Roads) -> Roads:
    """Lower each capacity by up to 30%, and move each time by up to 10%."""
    rng, links = np.random.default_rng(0), len(roads.tail)
    capacity, free_time = roads.capacity * rng.uniform(0.7, 1, links), roads.time * rng.uniform(0.9, 1.1, links)
    return replace(roads, capacity=capacity, time=free_time)


def ours(name: str, roads: Roads, gap: float) -> Solve:
    """State these roads, with the charge as their length, for the trips of the named network."""
    columns = [roads.tail + 1, roads.head + 1, roads.capacity, roads.charge, roads.time, roads.alpha, roads.beta]
    metadata = f"<FIRST THRU NODE> {roads.first_through + 1}\n<END OF METADATA>"
    path, trips = Path("roads.tntp"), DATA / "traffic" / f"{name}_trips.tntp"
    np.savetxt(path, np.column_stack(columns), "%.17g", header=metadata, comments="")
    command = ["nlpnet", "solve", str(path), "--json", f"--tol={gap}", f"--trips={trips}", "--distance-weight=1"]

    def solve() -> Run:
        answer = json.loads(subprocess.run(command, check=True, capture_output=True).stdout)
        return np.array(answer["flows"]), answer["seconds"]

    return solve


def peer(roads: Roads, gap: float) -> Solve:
    warnings.simplefilter("ignore")
    return partial(biconjugate_frank_wolfe, roads, gap)


def biconjugate_frank_wolfe(roads: Roads, gap: float) -> Run:
    os.environ["AEQ_SHOW_PROGRESS"] = "FALSE"
    import pandas as pd
    from aequilibrae.matrix import AequilibraeMatrix
    from aequilibrae.paths import Graph, TrafficAssignment, TrafficClass

    zones, links = np.arange(len(roads.trips)) + 1, np.arange(len(roads.tail)) + 1
    graph = Graph()
    # It refuses a time of zero and a power below one. These stand-ins change no cost that matters.
    graph.network = pd.DataFrame(
        {
            "link_id": links,
            "a_node": roads.tail + 1,
            "b_node": roads.head + 1,
            "direction": 1,
            "capacity": roads.capacity,
            "time": np.maximum(roads.time, 1e-12),
            "alpha": roads.alpha,
            "beta": np.where(roads.alpha == 0, 1, roads.beta),
            "charge": roads.charge,
        }
    )
    graph.prepare_graph(zones)
    graph.set_graph("time")
    graph.set_blocked_centroid_flows(roads.first_through > 0)
    matrix = AequilibraeMatrix()
    matrix.create_empty(zones=len(zones), matrix_names=["trips"], memory_only=True)
    matrix.index[:] = zones
    matrix.matrix["trips"][:] = roads.trips
    matrix.computational_view(["trips"])
    cars = TrafficClass("cars", graph, matrix)
    if roads.charge.any():
        cars.set_fixed_cost("charge")
    assignment = TrafficAssignment()
    assignment.set_classes([cars])
    assignment.set_vdf("BPR")
    assignment.set_vdf_parameters({"alpha": "alpha", "beta": "beta"})
    assignment.set_capacity_field("capacity")
    assignment.set_time_field("time")
    assignment.set_algorithm("bfw")
    assignment.max_iter, assignment.rgap_target = 10_000, gap
    began = time.perf_counter()
    assignment.execute()
    seconds = time.perf_counter() - began
    return assignment.results()["trips_tot"].reindex(links, fill_value=0).to_numpy(), seconds


def checked(roads: Roads, gap: float, outcome: Outcome, flow: np.ndarray | None) -> Outcome:
    if flow is None or abs(reached := roads.gap(flow)) <= gap + GAP_ROUNDING:
        return outcome
    return replace(outcome, end=End.MISSED, detail=f"gap {reached:.1e}" if np.isfinite(reached) else "flows unbalanced")


def row(name: str, repeats: int, perturb: bool) -> tuple[list[object], list[Speedup | None]]:
    """The cells after the name, and the two ratios among them."""
    roads = perturbed(read(name)) if perturb else read(name)
    grace = 10  # AequilibraE is imported and builds its graph before its clock starts
    theirs = checked(roads, LOOSE, *best_of(partial(peer, roads, LOOSE), repeats, CAP, grace))
    loose = checked(roads, LOOSE, *best_of(partial(ours, name, roads, LOOSE), repeats, CAP, grace))
    tight, flow = best_of(partial(ours, name, roads, TIGHT), repeats, CAP, grace)
    tight, published = checked(roads, TIGHT, tight, flow), None
    if flow is not None and not perturb:
        distance = abs(roads.objective(flow) / NETWORKS[name][2] - 1)
        published = f"{distance:.0e}"
        if distance > PUBLISHED_TO:
            tight = replace(tight, end=End.MISSED, detail=f"objective off by {published}")
    ratios = [speedup(loose, [theirs]), speedup(tight, [theirs])]
    return [theirs, loose, ratios[0], tight, ratios[1], published], ratios


def run(quick: bool) -> str:
    names, repeats = (list(NETWORKS)[:2], 1) if quick else (list(NETWORKS), 2)
    found = {name: row(name, repeats, perturb=False) for name in names}
    found[f"{names[-1]}, perturbed"] = row(names[-1], repeats, perturb=True)
    columns = ["network", "AequilibraE, 1e-4", "nlpnet, 1e-4", "ratio", "nlpnet, 1e-10", "ratio", "objective"]
    speedups = {column: {name: ratios[k] for name, (_, ratios) in found.items()} for k, column in enumerate((3, 5))}
    return section(
        "Traffic equilibrium",
        f"""User equilibrium on networks from Transportation Networks for Research, beside the
        biconjugate Frank-Wolfe method of AequilibraE, each on every core. A time is the best of two
        runs under a cap of {CAP:g} s, and leaves out reading the files. Each relative gap is recomputed from the
        link flows with SciPy's shortest paths. Both ratios are to AequilibraE's time for a gap of 1e-4, and the
        last column is the relative distance from the published objective at 1e-10. "Flows unbalanced" marks
        an answer that does not conserve flow at every node, as at a dead end in Barcelona. The perturbed
        network has each capacity lowered by up to 30% and each time moved by up to 10%.""",
        columns,
        [*([name, *cells] for name, (cells, _) in found.items()), *closing_rows(len(columns), speedups)],
    )
