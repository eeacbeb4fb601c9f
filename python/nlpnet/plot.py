"""Pictures of flows and of convergence. They need matplotlib and networkx, which are the extra `plot`."""

from __future__ import annotations

import importlib
from collections.abc import Hashable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ._arrays import Indices, Reals, numbers
from ._convert import numbered
from ._result import RESIDUALS, Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["convergence", "flows"]

_MOST_ANNOTATED = 40  # nodes, beyond which labels would hide the picture
_MOST_ARROWS = 400
_BEND = 0.1  # the gap between parallel arcs, over their length
_MOST_LAID_OUT = 2000  # nodes, since the layout's time grows as their square


def flows(result: Result, positions: Any = None, *, ax: Axes | None = None) -> Axes:
    """Draw each arc as wide as its flow, and colour each node by its potential or head.

    positions maps a node's label to (x, y), or has one such row for each node. Without it,
    the coordinates in the problem's file are used, or else a layout is computed.
    """
    arcs = next((table for table in result.tables.values() if {"tail", "head", "flow"} <= table.keys()), None)
    if arcs is None:
        raise ValueError("the result is not that of a network, so it has no flows to draw")
    nodes = result.tables.get("nodes", {})
    number = {label: k for k, label in enumerate(nodes.get("node", ()))}
    tail, head = numbered(arcs["tail"], number), numbered(arcs["head"], number)
    points = _points(list(number), nodes, tail, head, positions)

    ax = _axes(ax)
    _draw_arcs(ax, _paths(points, tail, head), np.nan_to_num(arcs["flow"]))
    _draw_nodes(ax, points, list(number), nodes)
    ax.set_aspect("equal", adjustable="datalim")
    ax.margins(0.08)
    ax.set_axis_off()
    return ax


def convergence(iterates: Iterable[Any], *, ax: Axes | None = None) -> Axes:
    """Plot the three residuals by iteration. Collect the iterates in a list, with callback=iterates.append."""
    if isinstance(iterates, Mapping):
        raise TypeError("convergence takes the list of iterates that callback=iterates.append collects, not a result")
    iterates, ax = list(iterates), _axes(ax)
    for name in RESIDUALS:
        # A residual of zero is drawn at the level of rounding, which a logarithmic axis can show.
        values = np.maximum([iterate.residuals[name] for iterate in iterates], np.finfo(float).eps)
        ax.semilogy([iterate.nit for iterate in iterates], values, marker=".", label=name)
    ax.set(xlabel="iteration", ylabel="relative residual")
    ax.locator_params(axis="x", integer=True)
    ax.legend()
    return ax


def _need(module: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as fault:
        package = module.partition(".")[0]
        raise ImportError(f"nlpnet.plot needs {package}; install it with `pip install {package}`") from fault


def _axes(ax: Axes | None) -> Axes:
    return _need("matplotlib.pyplot").subplots(layout="constrained")[1] if ax is None else ax


def _points(labels: list[Hashable], nodes: Mapping[str, Any], tail: Indices, head: Indices, positions: Any) -> Reals:
    if isinstance(positions, Mapping):
        for label in (label for label in labels if label not in positions):
            raise ValueError(f"positions lacks the node {label!r}")
        positions = [positions[label] for label in labels]
    elif positions is None and "x" in nodes:
        positions = np.column_stack([nodes["x"], nodes["y"]])
    elif positions is None:
        positions = _layout(len(labels), tail, head)
    points = numbers("positions", positions)
    if points.shape != (len(labels), 2):
        raise ValueError(f"positions has the shape {points.shape}, but needs {(len(labels), 2)}")
    return points


def _layout(count: int, tail: Indices, head: Indices) -> Reals:
    if count > _MOST_LAID_OUT:
        raise ValueError(f"give positions: {count} nodes are too many to lay out")
    networkx = _need("networkx")
    graph = networkx.empty_graph(count)
    graph.add_edges_from(zip(tail.tolist(), head.tolist(), strict=True))
    small = 0 < count <= _MOST_ANNOTATED and networkx.is_connected(graph)
    places = networkx.kamada_kawai_layout(graph) if small else networkx.spring_layout(graph, seed=0)
    return np.array([places[node] for node in range(count)]).reshape(count, 2)


def _paths(points: Reals, tail: Indices, head: Indices) -> Reals:
    """The start, middle and end of each arc. Arcs between the same two nodes bend apart."""
    low, high = np.minimum(tail, head), np.maximum(tail, head)
    _, pair, counts = np.unique(low * len(points) + high, return_inverse=True, return_counts=True)
    rank = np.argsort(np.argsort(pair, kind="stable")) - (np.cumsum(counts) - counts)[pair]
    across = (points[high] - points[low]) @ np.array([[0, 1], [-1, 0]])
    middle = (points[tail] + points[head]) / 2 + _BEND * (rank - (counts[pair] - 1) / 2)[:, None] * across
    return np.stack([points[tail], middle, points[head]], axis=1)


def _draw_arcs(ax: Axes, paths: Reals, flow: Reals) -> None:
    share = np.abs(flow) / (np.abs(flow).max(initial=0) or 1)
    order = np.argsort(share)  # the heaviest on top
    colours = np.where(share > 0, "steelblue", "lightgrey")[order].tolist()
    lines = _need("matplotlib.collections").LineCollection
    ax.add_collection(lines(paths[order], linewidths=0.5 + 5 * share[order], colors=colours))
    if len(flow) <= _MOST_ARROWS:
        for k in np.flatnonzero(share):
            middle, target = paths[k, 1], paths[k, 2 if flow[k] > 0 else 0]
            style = {"arrowstyle": "-|>", "color": "steelblue", "mutation_scale": 10 + 18 * share[k]}
            ax.annotate("", middle + 0.3 * (target - middle), middle, arrowprops=style)


def _draw_nodes(ax: Axes, points: Reals, labels: list[Hashable], nodes: Mapping[str, Any]) -> None:
    few, level = len(labels) <= _MOST_ANNOTATED, next((name for name in ("potential", "head") if name in nodes), None)
    dots = ax.scatter(points[:, 0], points[:, 1], s=90 if few else 6, c=nodes[level] if level else "dimgrey", zorder=3)
    if level:
        ax.figure.colorbar(dots, ax=ax, label=level, shrink=0.8)
    for label, point in zip(labels if few else (), points, strict=False):
        ax.annotate(str(label), point, (7, 7), textcoords="offset points", parse_math=False)
