"""Traffic equilibrium on generated cities: its time in passes, its memory, and its warm starts."""

from __future__ import annotations

import json
import multiprocessing
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from multipliers import both_ways
from report import duration, paragraph, ratio, table
from shapes import lattice

GAP, MANY_ZONES_GAP = 1e-8, 1e-4
GAP_ROUNDING = 1e-12
REPEATS = 2
ORIGINS_AT_ONCE = 500
# A command's peak counts that of the process which starts it, so a small one does, and then prints it.
PEAK = """import resource, subprocess, sys
subprocess.run(sys.argv[1:])
print("", resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"""


@dataclass
class City:
    """The zones are the first nodes, and so are the centroids. A closed link has an infinite time."""

    tail: np.ndarray
    head: np.ndarray
    capacity: np.ndarray
    minutes: np.ndarray
    alpha: float
    beta: float
    trips: sp.csr_array
    centroids: int

    def judge(self, flows: np.ndarray) -> tuple[float, float]:
        """The larger of the relative gap and the relative imbalance, and the seconds of one pass."""
        nodes, zones, kept = self.tail.max() + 1, np.arange(self.trips.shape[0]), np.isfinite(self.minutes)
        imbalance = np.bincount(self.tail[kept], flows[kept], nodes) - np.bincount(self.head[kept], flows[kept], nodes)
        imbalance[zones] -= self.trips.sum(1) - self.trips.sum(0)
        price = self.minutes * (1 + self.alpha * (flows / self.capacity) ** self.beta)
        head, sinks = (np.where(ends < self.centroids, ends + nodes, ends) for ends in (self.head, zones))
        order = np.argsort(price)
        cheapest = order[np.unique((self.tail * 2 * nodes + head)[order], return_index=True)[1]]  # of parallel links
        graph = sp.csr_array((price[cheapest], (self.tail[cheapest], head[cheapest])), (nodes + self.centroids,) * 2)
        least = seconds = 0.0
        for origins in np.array_split(zones, 1 + len(zones) // ORIGINS_AT_ONCE):
            start = time.perf_counter()
            distances = dijkstra(graph, indices=origins)[:, sinks]
            seconds += time.perf_counter() - start
            least += self.trips[origins].multiply(distances).sum()
        return max(abs(1 - least / (price[kept] @ flows[kept])), abs(imbalance).max() / self.trips.sum()), seconds

    def write(self, folder: Path) -> Path:
        zones, net = f"<NUMBER OF ZONES> {self.trips.shape[0]}\n", folder / "city_net.tntp"
        columns = self.tail + 1, self.head + 1, self.capacity, self.minutes, self.minutes, self.alpha, self.beta
        header = f"{zones}<FIRST THRU NODE> {self.centroids + 1}\n<END OF METADATA>"
        np.savetxt(net, np.column_stack(np.broadcast_arrays(*columns)), "%.17g", header=header, comments="")
        with (folder / "city_trips.tntp").open("w") as file:
            file.write(f"{zones}<END OF METADATA>\n")
            for origin, row in enumerate(self.trips.toarray().tolist(), 1):
                file.write(f"Origin {origin}\n" + "".join(f"{to} : {trips:.6g};\n" for to, trips in enumerate(row, 1)))
        return net


def streets(side: int, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    """A grid with an arterial at every fifth street and a freeway at every twentieth."""
    points = np.column_stack(np.divmod(np.arange(side * side), side)) + rng.uniform(-0.3, 0.3, (side * side, 2))
    tail, head = both_ways(*lattice(side, side))
    line = np.where(abs(tail - head) == 1, tail // side, tail % side)
    rank = (line % 5 == 0) + (line % 20 == 0).astype(int)
    minutes = np.linalg.norm(points[tail] - points[head], axis=1) * np.array([1.5, 0.9, 0.45])[rank]
    return points, tail, head, np.array([600, 1800, 6000])[rank] * rng.uniform(0.8, 1.2, len(tail)), minutes


def rounded(trips: np.ndarray) -> sp.csr_array:
    """To the six digits that a file holds."""
    return sp.csr_array([np.char.mod("%.6g", row).astype(float) for row in trips])


def region(links: int, rng: np.random.Generator) -> City:
    """A zone to forty links, and gravity trips between all of them."""
    side, zones = round((links / 4.4) ** 0.5), links // 40
    points, tail, head, capacity, minutes = streets(side, rng)
    centres = np.clip(rng.normal(side / 2, side / 3.5, (zones, 2)), 0, side) + rng.uniform(-1, 1, (zones, 2))
    zone, gate = both_ways(np.repeat(np.arange(zones), 2), zones + KDTree(points).query(centres, 2)[1].ravel())
    size, apart = rng.lognormal(0, 0.6, zones), np.linalg.norm(centres[:, None] - centres, axis=2)
    trips = np.outer(size, size) * np.exp(-apart / 12) * (1 - np.eye(zones))
    capacity, minutes = np.r_[capacity, np.full(len(zone), 1e5)], np.r_[minutes, np.ones(len(zone))]
    ends = np.r_[zones + tail, zone], np.r_[zones + head, gate]
    return City(*ends, capacity, minutes, 0.15, 4, rounded(trips * 900 * zones / trips.sum()), zones)


def jam(links: int, rng: np.random.Generator) -> City:
    """Equal streets under a power of 1.5. One in seven is narrow, and all of those overflow."""
    side, zones = round((links / 4) ** 0.5), 50
    tail, head = both_ways(*lattice(side, side))
    zone, gate = both_ways(np.repeat(np.arange(zones), 2), zones + rng.integers(0, side * side, 2 * zones))
    capacity = np.r_[np.where(rng.random(len(tail)) < 0.15, 1e3, 1.5e6), np.full(len(zone), 1.5e6)]
    trips = rounded(8000 * rng.lognormal(0, 1, (zones, zones)) * (1 - np.eye(zones)))
    ends = np.r_[zones + tail, zone], np.r_[zones + head, gate]
    return City(*ends, capacity, np.full(len(capacity), 0.75), 0.1, 1.5, trips, zones)


def all_zones(zones: int, rng: np.random.Generator) -> City:
    """Every node is a zone, with trips to a tenth of the others anywhere in the city, and fewer to the far ones."""
    points, tail, head, capacity, minutes = streets(int(np.ceil(zones**0.5)), rng)
    rows = []
    for origin, point in enumerate(points):
        taken = (rng.random(len(points)) < 0.1) & (np.arange(len(points)) != origin)
        rows.append(sp.csr_array([taken * np.exp(-np.linalg.norm(points - point, axis=1) / 12)]))
    trips = sp.vstack(rows, "csr")
    return City(tail, head, capacity, minutes, 0.15, 4, trips * (100 * zones / trips.sum()), 0)


def load(name: str) -> City:
    family, size = name.split("-")
    return {"region": region, "jam": jam, "zones": all_zones}[family](int(size), np.random.default_rng(1))


def route(city: City, trips: Any = None, upper: Any = np.inf, **options: Any) -> tuple[Any, float]:
    """The result and its seconds. The network lacks the links that are closed."""
    import nlpnet

    kept, zones = np.isfinite(city.minutes), range(city.trips.shape[0])
    network = nlpnet.Network(city.tail[kept], city.head[kept], upper=upper)
    law = nlpnet.cost.bpr(city.minutes[kept], city.capacity[kept], city.alpha, city.beta)
    trips, start = city.trips if trips is None else trips, time.perf_counter()
    result = nlpnet.route(network, law, trips, zones=zones, centroids=zones[: city.centroids], **options)
    return result, time.perf_counter() - start


def by_command(city: City) -> tuple[np.ndarray, float, float]:
    """The flows, the seconds of the solve, and the command's peak in megabytes."""
    with tempfile.TemporaryDirectory() as folder:
        command = ["nlpnet", "solve", str(city.write(Path(folder))), f"--tol={GAP}", "--json"]
        lines = subprocess.run([sys.executable, "-S", "-c", PEAK, *command], check=True, capture_output=True).stdout
    printed, kilobytes = lines.rsplit(maxsplit=1)
    answer = json.loads(printed)
    return np.array(answer["flows"]), answer["seconds"], int(kilobytes) / 1024


def in_python(name: str) -> tuple[np.ndarray, float, float]:
    """The same for a process that also builds the city."""
    result, seconds = route(load(name), tol=MANY_ZONES_GAP)
    return result.x, seconds, float(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024


def cold_row(name: str) -> list[object]:
    """This needs a process of its own, for the sake of the peak."""
    city, many = load(name), name.startswith("zones")
    flows, seconds, megabytes = in_python(name) if many else by_command(city)
    gap, one_pass = city.judge(flows)
    missed = "" if gap <= (MANY_ZONES_GAP if many else GAP) + GAP_ROUNDING else ", missed"
    sizes = f"{len(city.tail):,}", f"{city.trips.shape[0]:,}"
    return [name, *sizes, f"{gap:.0e}{missed}", duration(seconds), ratio(seconds / one_pass), f"{megabytes:.0f} MB"]


def changes(city: City, flows: np.ndarray) -> Iterator[tuple[str, City, City, dict[str, Any]]]:
    """Each change's name, the city that it makes, and a city and arguments that state it."""
    import nlpnet

    used = np.flatnonzero((flows > 0) & (np.minimum(city.tail, city.head) >= city.centroids))
    ranked, links = used[np.argsort(-flows[used])], np.arange(len(flows))
    for name, place in ("median link", 0.5), ("link at the top tenth", 0.1), ("busiest link", 0):
        shut = links == ranked[int(place * len(ranked))]
        closed = replace(city, minutes=np.where(shut, np.inf, city.minutes))
        yield f"{name} closed by `upper`", closed, city, {"upper": np.where(shut, 0, np.inf)}
        if place == 0.5:
            yield f"{name} closed to the class", closed, city, {"trips": nlpnet.Trips(city.trips, arcs=~shut)}
            yield f"{name} left out", closed, closed, {}
    noise = np.random.default_rng(2).uniform(0.9, 1.1, city.trips.shape)
    for name, changed in {
        "time doubled on the link at the top tenth": replace(
            city, minutes=city.minutes * (1 + (links == ranked[len(ranked) // 10]))
        ),
        "each pair's trips moved by up to 10%": replace(city, trips=sp.csr_array(city.trips.multiply(noise))),
        "5% more trips": replace(city, trips=1.05 * city.trips),
    }.items():
        yield name, changed, changed, {}


def warm_rows(city: City) -> Iterator[list[object]]:
    first = route(city)[0]
    for name, changed, stated, arguments in changes(city, first.x):
        cells, times = list[object]([name]), []
        for start in None, first:
            runs = [route(stated, **arguments, warm_start=start) for _ in range(REPEATS)]
            (result, seconds), flows = min(runs, key=lambda run: run[1]), np.zeros(len(city.tail))
            flows[np.isfinite(stated.minutes)] = result.x
            missed = "" if changed.judge(flows)[0] <= GAP + GAP_ROUNDING else ", missed"
            cells.append(f"{duration(seconds)} ({result.nit}){missed}")
            times.append(seconds)
        yield [*cells, ratio(times[0] / times[1])]


def run(quick: bool) -> str:
    names = ["region-2000", "jam-500", "zones-300"] if quick else ["region-40000", "jam-5000", "zones-7000"]
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        cold = pool.map(cold_row, names, chunksize=1)
    warm = "region-2000" if quick else "region-10000"
    cities = f"""User equilibrium on generated cities, on every core, with each gap recomputed from the link flows.
        A pass is what SciPy takes, on one core, to find the shortest paths from every zone once. The first two are
        solved to a gap of {GAP:g} by the command, from TNTP files. In the last every node is a zone with trips to a
        tenth of the others. It is solved to {MANY_ZONES_GAP:g} in Python, and its memory includes the interpreter."""
    starts = f"""{warm} after one change, to a gap of {GAP:g}, from nothing and from the routes before it. A time is the
        best of {REPEATS} calls of `route`, with the iterations in brackets. Links are ranked by their flows."""
    return "\n".join(
        [
            "### Cities\n",
            paragraph(cities),
            table(["city", "links", "zones", "gap", "time", "passes", "peak memory"], cold),
            "### Warm starts\n",
            paragraph(starts),
            table(["change", "cold", "warm", "ratio"], warm_rows(load(warm))),
        ]
    )
