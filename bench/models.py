"""Networks as people state them: with gains, supply ranges, tariffs and side rows. A name is FAMILY-ARCS[-SEED]."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike
from scipy.optimize import Bounds, LinearConstraint
from scipy.spatial import Delaunay

INF = np.inf


@dataclass
class Arcs:
    """An arc takes x from its tail and brings gain * x to its head, at a cost of linear * x + square * x**2."""

    tail: np.ndarray
    head: np.ndarray
    upper: np.ndarray
    linear: np.ndarray
    square: np.ndarray
    gain: np.ndarray

    def incidence(self, nodes: int) -> sp.csr_array:
        count = len(self.tail)
        places = np.r_[self.tail, self.head], np.tile(np.arange(count), 2)
        return sp.csr_array((np.r_[np.ones(count), -self.gain], places), (nodes, count))


@dataclass
class Model:
    """At a node, least <= outflow - inflow <= most. In a tariff, slopes[:, k] holds up to breaks[:, k]."""

    arcs: Arcs
    least: np.ndarray
    most: np.ndarray
    rows: LinearConstraint | None = None
    tariff: tuple[np.ndarray, np.ndarray] | None = None

    def limits(self) -> tuple[sp.csr_array, np.ndarray, np.ndarray]:
        """The balances and the side rows, as low <= matrix @ x <= high."""
        matrix, low, high = self.arcs.incidence(len(self.least)), self.least, self.most
        if self.rows:
            matrix = sp.vstack([matrix, self.rows.A])
            low, high = np.r_[low, self.rows.lb], np.r_[high, self.rows.ub]
        kept = np.isfinite(low) | np.isfinite(high)
        return sp.csr_array(matrix)[kept], low[kept], high[kept]

    def pieces(self) -> tuple[np.ndarray, np.ndarray]:
        """The width and the slope of each linear piece, with a row for each arc."""
        upper, linear = self.arcs.upper[:, None], self.arcs.linear[:, None]
        if self.tariff is None:
            return upper, linear
        breaks, slopes = self.tariff
        return np.diff(np.c_[breaks, upper], prepend=0), linear + slopes

    def measure(self, x: np.ndarray) -> tuple[float, float]:
        """The objective, and the largest violation over 1 + the largest flow."""
        (matrix, low, high), (widths, slopes) = self.limits(), self.pieces()
        worst = max((low - matrix @ x).max(), (matrix @ x - high).max(), -x.min(), (x - self.arcs.upper).max())
        starts = np.c_[0 * x, widths[:, :-1].cumsum(1)]
        total = (slopes * np.clip(x[:, None] - starts, 0, widths)).sum() + self.arcs.square @ x**2
        return float(total), float(worst / (1 + x.max()))

    def for_nlpnet(self) -> tuple[Any, ...]:
        """The arguments of nlpnet.solve."""
        import nlpnet
        from nlpnet import cost

        arcs = self.arcs
        supply = self.least if (self.least == self.most).all() else Bounds(self.least, self.most)
        terms = cost.linear(arcs.linear) + cost.quadratic(arcs.square)
        if self.tariff is not None:
            terms += cost.piecewise(*self.tariff)
        network = nlpnet.Network(arcs.tail, arcs.head, supply, upper=arcs.upper, gain=arcs.gain)
        return network, terms, [self.rows] if self.rows else ()


def arc_table(*groups: tuple[ArrayLike, ...]) -> Arcs:
    """Each group has the fields of Arcs, in arrays that broadcast together."""
    parts = [[column.ravel() for column in np.broadcast_arrays(*group)] for group in groups]
    tail, head, *rest = (np.concatenate(column) for column in zip(*parts, strict=True))
    return Arcs(tail, head, *(column.astype(float) for column in rest))


def planar_edges(nodes: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The tails, heads and lengths of a triangulation's edges, both ways."""
    points = rng.random((nodes, 2))
    triangles = Delaunay(points).simplices
    one, other = np.unique(np.sort(np.vstack([triangles[:, :2], triangles[:, 1:], triangles[:, ::2]])), axis=0).T
    tail, head = np.r_[one, other].astype(np.int64), np.r_[other, one].astype(np.int64)
    return tail, head, np.linalg.norm(points[tail] - points[head], axis=1)


def daily_load(hours: int, width: int, rng: np.random.Generator) -> np.ndarray:
    cycle = 1 + 0.35 * np.sin(2 * np.pi * np.arange(hours) / 24)[:, None]
    return np.asarray(cycle * rng.uniform(0.9, 1.1, (hours, width)))


def storage_grid(arcs: int, rng: np.random.Generator) -> Model:
    """Thirty regions by the hour: lossy lines, batteries, free wind, fuelled plants, and dear unmet demand."""
    regions, hours = 30, max(2, arcs // 340)
    tail, head, length = planar_edges(regions, rng)
    bus = np.arange(hours * regions).reshape(hours, regions)
    battery, outside = bus + bus.size, 2 * bus.size
    size = rng.uniform(50, 150, regions)
    wind = size * rng.uniform(0, 1.5, regions) * rng.beta(1, 2, (hours, 1))
    table = arc_table(
        (bus[:, tail], bus[:, head], rng.uniform(10, 60, len(tail)), 0.1, 0, 1 - 0.1 * length),
        (outside, bus, wind, 0, 0, 1),
        (outside, bus, 0.8 * size, rng.uniform(20, 60, regions), 10 / size, 1),
        (outside, bus, INF, 1e4, 0, 1),
        (bus, battery, 0.3 * size, 0.5, 0, 0.92),
        (battery, bus, 0.3 * size, 0.5, 0, 0.92),
        (battery, np.roll(battery, -1, 0), 1.2 * size, 0, 0, 0.999),
    )
    supply = np.r_[-(size * daily_load(hours, regions, rng)).ravel(), np.zeros(bus.size)]
    return Model(table, np.r_[supply, -INF], np.r_[supply, INF])


def cascade(arcs: int, rng: np.random.Generator) -> Model:
    """Ten reservoirs by the hour, with evaporation, a ramp limit on each turbine and a load row."""
    lakes, hours = 10, max(2, arcs // 31)
    lake = np.arange(hours * lakes).reshape(hours, lakes)
    sea = lake.size
    below = np.column_stack([lake[:, 1:], np.full(hours, sea)])
    inflow = rng.uniform(2, 8, lakes) * (1 + 0.6 * np.sin(np.arange(hours) / 60)[:, None])
    rating, power = 1.8 * inflow.mean(0).cumsum(), rng.uniform(0.5, 1.5, lakes)
    table = arc_table(
        (lake, below, rating, 0, 0, 1),
        (lake, below, INF, 0.01, 0, 1),
        (lake, np.roll(lake, -1, 0), 30 * rating, 0, 0, 0.9999),
        (np.full(hours, sea), sea, INF, 20, 0.05, 1),  # a thermal plant, which moves no water
    )
    turbine = sp.eye_array(lake.size, len(table.tail), format="csr")
    thermal = sp.eye_array(hours, len(table.tail), k=3 * lake.size)
    matrix = sp.vstack([turbine[lakes:] - turbine[:-lakes], sp.kron(sp.eye_array(hours), [power]) @ turbine + thermal])
    ramp, load = np.tile(0.1 * rating, hours - 1), 0.9 * (power @ rating) * daily_load(hours, 1, rng).ravel()
    rows = LinearConstraint(sp.csr_array(matrix), np.r_[-ramp, load], np.r_[ramp, load + INF])
    return Model(table, np.r_[inflow.ravel(), -INF], np.r_[inflow.ravel(), INF], rows)


def tariff_chain(arcs: int, rng: np.random.Generator) -> Model:
    """Plants that make at most so much, two tiers of depots, and shops. Each lane has a tariff in five steps."""
    width, lanes = max(8, arcs // 24), 8
    start = np.arange(3 * width)[:, None]
    near = rng.integers(-40, 41, (3 * width, lanes)) * (np.arange(lanes) > 0)
    table = arc_table((start, (start // width + 1) * width + (start + near) % width, 100, 0, 0, 1))
    demand, count = rng.uniform(10, 60, width), len(table.tail)
    capacity = demand * rng.uniform(1, 2, width)
    least, most = (np.r_[made, np.zeros(2 * width), -demand] for made in (0 * demand, capacity))
    slopes = rng.uniform(1, 20, (count, 1)) * (1 + np.cumsum(rng.uniform(0, 0.5, (count, 5)), 1))
    return Model(table, least, most, tariff=(np.cumsum(rng.uniform(2, 12, (count, 4)), 1), slopes))


def streets(arcs: int, rng: np.random.Generator, rows: Callable[[np.ndarray], LinearConstraint]) -> Model:
    """A planar network with quadratic costs. rows(flow) gives side rows that a planted flow meets."""
    tail, head, _ = planar_edges(arcs // 6, rng)
    upper = rng.uniform(10, 100, len(tail))
    flow = upper * rng.uniform(0.05, 0.95, len(tail))
    table = arc_table((tail, head, upper, rng.uniform(1, 100, len(tail)), 10 ** rng.uniform(-2, 0, len(tail)), 1))
    supply = table.incidence(arcs // 6) @ flow
    return Model(table, supply, supply, rows(flow))


def scattered_rows(arcs: int, rng: np.random.Generator) -> Model:
    """One two-sided row for every fifty arcs, each on twenty arcs from anywhere."""

    def rows(flow: np.ndarray) -> LinearConstraint:
        count = arcs // 50
        places = np.repeat(np.arange(count), 20), rng.integers(0, len(flow), 20 * count)
        matrix = sp.csr_array((rng.uniform(0.5, 2, 20 * count), places), (count, len(flow)))
        return LinearConstraint(matrix, 0.9 * matrix @ flow, 1.1 * matrix @ flow)

    return streets(arcs, rng, rows)


def dense_rows(arcs: int, rng: np.random.Generator) -> Model:
    """Sixty budgets, each on every arc."""

    def rows(flow: np.ndarray) -> LinearConstraint:
        matrix = sp.csr_array(rng.normal(0, 1, (60, len(flow))))
        return LinearConstraint(matrix, -INF, matrix @ flow)

    return streets(arcs, rng, rows)


FAMILIES = {f.__name__: f for f in (storage_grid, cascade, tariff_chain, scattered_rows, dense_rows)}


def load(name: str) -> Model:
    family, arcs, *seed = name.split("-")
    return FAMILIES[family](int(arcs), np.random.default_rng(int(seed[0]) if seed else 1))
