"""Places on a page for the nodes of a graph that has none."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.sparse import coo_array, csgraph

from ._arrays import Indices, Reals

_PIVOTS = 60
_MOST_SWEEPS, _PAIRS = 100, 4e7  # the sweeps stop at either: the second counts nodes times pivots


def layout(count: int, tail: Indices, head: Indices) -> Reals:
    """A row (x, y) for each node, with arcs about one long. Components are packed in rows, the largest first."""
    ends = np.concatenate([tail, head]), np.concatenate([head, tail])
    graph = (coo_array((ends[0] != ends[1], ends), shape=(count, count)).tocsr() > 0).astype(float)
    component = csgraph.connected_components(graph, directed=False)[1]
    order = np.argsort(component, kind="stable")
    graph, stops = graph[order][:, order], np.cumsum(np.bincount(component))
    spans = sorted(zip([0, *stops[:-1]], stops, strict=False), key=lambda span: span[0] - span[1])
    parts = [_place(graph[a:b, a:b]) if b - a > 2 else np.array([[0.0, 0], [1, 0]])[: b - a] for a, b in spans]

    points, sizes = np.zeros((count, 2)), [np.ptp(part, axis=0) + 1.5 for part in parts]
    width = 1.3 * np.sqrt(sum(size.prod() for size in sizes))
    x = top = height = 0.0
    for (a, b), part, size in zip(spans, parts, sizes, strict=True):
        if x > 0 and x + size[0] > width:
            x, top, height = 0.0, top - height, 0.0
        points[order[a:b]] = part - [part[:, 0].min() - x, part[:, 1].max() - top]
        x, height = x + size[0], max(height, size[1])
    return points


def _place(graph: Any) -> Reals:
    """One component: classical scaling of the distances to a few far-flung pivots, and then stress majorisation
    over the arcs and those distances, in which a pivot stands for the nodes nearest to it."""
    count = graph.shape[0]
    pivots, rows, nearest = [0], [], np.full(count, np.inf)
    for _ in range(min(count, _PIVOTS)):
        rows.append(csgraph.dijkstra(graph, indices=pivots[-1], unweighted=True))
        nearest = np.minimum(nearest, rows[-1])
        pivots.append(int(nearest.argmax()))
    hops, pivots = np.transpose(rows), pivots[:-1]

    squares = hops**2 - (hops**2).mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    values, vectors = np.linalg.eigh(squares.T @ squares)
    plane = squares @ vectors[:, :-3:-1] / np.maximum(values[:-3:-1], 1) ** 0.25
    # Places are complex numbers. The jitter parts nodes that are alike to every pivot.
    z = plane @ [1, 1j]
    z *= hops.sum() / (np.abs(z[:, None] - z[pivots]).sum() or 1)
    z += np.random.default_rng(0).normal(0, 0.1, (count, 2)) @ [1, 1j]

    region = np.bincount(hops.argmin(axis=1), minlength=len(pivots))
    weight = np.divide(np.minimum(region, hops), hops**2, out=np.zeros_like(hops), where=hops > 0)
    tail, head = graph.nonzero()
    total, reach, arcs = weight.sum(axis=1) + graph.sum(axis=1), weight * hops, graph.astype(complex)
    for _ in range(min(_MOST_SWEEPS, int(_PAIRS / hops.size) + 1)):
        arcs.data = _unit(z[tail] - z[head])
        push = (reach * _unit(z[:, None] - z[pivots])).sum(axis=1) + arcs.sum(axis=1)
        z += 0.8 * ((weight @ z[pivots] + graph @ z + push) / total - z)  # a full step can swing for ever
    return np.column_stack([z.real, z.imag])


def _unit(z: Any) -> Any:
    return z * (1 / np.maximum(np.abs(z), 1e-9))
