"""Seven graphs that are neither square grids nor expanders, with whole numbers for data."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

AMPLE = 1e6  # a capacity that never binds


class Shape(NamedTuple):
    tail: np.ndarray
    head: np.ndarray
    supply: np.ndarray
    upper: np.ndarray
    price: np.ndarray


def balance(tail: np.ndarray, head: np.ndarray, flow: np.ndarray, nodes: int) -> np.ndarray:
    """Outflow - inflow at each node."""
    return np.bincount(tail, flow, nodes) - np.bincount(head, flow, nodes)


def lattice(*sides: int) -> tuple[np.ndarray, np.ndarray]:
    """An arc from each point of a box to the next along each axis."""
    index = np.arange(np.prod(sides)).reshape(sides)
    tail, head = ([np.delete(index, end, axis).ravel() for axis in range(len(sides))] for end in (-1, 0))
    return np.concatenate(tail), np.concatenate(head)


def around_a_flow(tail: np.ndarray, head: np.ndarray, rng: np.random.Generator) -> Shape:
    """Random capacities and prices, and the supplies of a random flow within those capacities."""
    upper = rng.integers(10, 100, len(tail))
    flow = np.round(upper * rng.uniform(0.05, 0.95, len(tail)))
    supply = balance(tail, head, flow, max(tail.max(), head.max()) + 1)
    return Shape(tail, head, supply, upper, rng.integers(1, 100, len(tail)))


def cube(arcs: int, rng: np.random.Generator) -> Shape:
    """A grid in three dimensions."""
    side = round((arcs / 3) ** (1 / 3))
    return around_a_flow(*lattice(side, side, side), rng)


def ladder(arcs: int, rng: np.random.Generator) -> Shape:
    """One source and one sink at the ends of a long two-way strip."""
    one, other = lattice(arcs // 10, 3)
    tail, head = np.r_[one, other], np.r_[other, one]
    supply = np.zeros(head.max() + 1)
    supply[[0, -1]] = 100, -100
    return Shape(tail, head, supply, rng.integers(50, 100, len(tail)), rng.integers(1, 100, len(tail)))


def timechain(arcs: int, rng: np.random.Generator) -> Shape:
    """Twenty places over many periods; everything enters at the start and leaves at the end."""
    places, periods = 20, arcs // 80
    tail = np.repeat(np.arange(places * periods), 4)
    place = np.where(np.arange(len(tail)) % 4 == 0, tail % places, rng.integers(0, places, len(tail)))
    head = (tail // places + 1) * places + place
    supply = np.r_[np.full(places, 30.0), np.zeros(places * (periods - 1)), np.full(places, -30.0)]
    return Shape(tail, head, supply, rng.integers(30, 60, len(tail)), rng.integers(1, 100, len(tail)))


def torus(arcs: int, rng: np.random.Generator) -> Shape:
    """Jumps whose capacity falls with their length, and one source and one sink."""
    nodes = arcs // 8
    rows = round(nodes ** (1 / 3))
    tail, jump = np.repeat(np.arange(nodes), 8), np.tile([*(rows * np.arange(1, 7)), 2, 1], nodes)
    upper = np.where(jump == 1, 1e5, np.ceil(rng.integers(1, 1000, len(tail)) / (1 + jump // rows) ** 2))
    price = np.where(jump == 1, 500, rng.integers(0, 10000, len(tail)) // np.where(jump == 2, 100, 1))
    return Shape(tail, np.minimum(tail + jump, nodes), np.r_[5000.0, np.zeros(nodes - 1), -5000.0], upper, price)


def hubs(arcs: int, rng: np.random.Generator) -> Shape:
    """A scale-free graph."""
    nodes = arcs // 5
    weight = 1 / np.arange(1, nodes + 1)
    tail, head = np.repeat(np.arange(nodes), 5), rng.choice(nodes, 5 * nodes, p=weight / weight.sum())
    return around_a_flow(tail, np.where(head == tail, (head + 1) % nodes, head), rng)


def assignment(arcs: int, rng: np.random.Generator) -> Shape:
    """A complete bipartite graph, with one unit at each node."""
    side = round(arcs**0.5)
    tail, column = np.divmod(np.arange(side * side), side)
    supply = np.repeat([1.0, -1.0], side)
    return Shape(tail, side + column, supply, np.full(len(tail), AMPLE), rng.integers(1, 1000, len(tail)))


def full_cut(arcs: int, rng: np.random.Generator) -> Shape:
    """A sparse random graph whose supplies need all of one cut's capacity, so it has no interior."""
    nodes = arcs // 2
    tail = rng.integers(0, nodes, arcs)
    head = (tail + rng.integers(1, nodes, arcs)) % nodes
    flow = rng.integers(1, 10, arcs) * (rng.random(arcs) < 0.7)
    upper, inside = flow + rng.integers(1, 10, arcs), np.arange(nodes) < nodes // 2
    leaves, enters = inside[tail] & ~inside[head], inside[head] & ~inside[tail]
    flow[enters], upper[leaves] = 0, flow[leaves]
    return Shape(tail, head, balance(tail, head, flow, nodes), upper, rng.integers(0, 10, arcs))


SHAPES = {shape.__name__: shape for shape in (cube, ladder, timechain, torus, hubs, assignment, full_cut)}
