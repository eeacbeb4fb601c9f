"""What the pictures share: their packages, their axes, their labels, and the places of nodes and arcs."""

from __future__ import annotations

import importlib
from collections.abc import Hashable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ._arrays import Indices, Reals, numbers
from ._convert import numbered
from ._result import Result, Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_ANNOTATED = 40  # nodes, beyond which labels would hide the picture
_BEND = 0.1  # the gap between parallel arcs, over their length
_MOST_LAID_OUT = 200_000  # nodes, beyond which the layout would take minutes


class Map:
    """The tables of a network's result, with its nodes numbered and placed."""

    def __init__(self, result: Result, positions: Any) -> None:
        arcs = next((table for table in result.tables.values() if {"tail", "head", "flow"} <= table.keys()), None)
        if arcs is None:
            raise ValueError("the result is not that of a network, so it has no flows to draw")
        self.arcs, self.nodes = arcs, result.tables.get("nodes", {})
        positions = getattr(result, "_positions", None) if positions is None else positions
        if positions is not None and self.nodes.keys() <= {"node", "x", "y"}:
            self.nodes = Table()  # they hold nothing but the positions that are replaced
        number = {label: k for k, label in enumerate(self.nodes.get("node", ()))}
        self.tail, self.head = numbered(arcs["tail"], number), numbered(arcs["head"], number)
        self.labels = list(number)
        self.points = node_points(self.labels, self.nodes, self.tail, self.head, positions)


def as_written(texts: Iterable[Any]) -> None:
    """Keep a user's names from being read as mathtext or as TeX."""
    for text in texts:
        text.set(parse_math=False, usetex=False)


def label_nodes(ax: Axes, labels: list[Any], points: Reals, offset: tuple[int, int], **style: Any) -> None:
    """Write each node's name beside it, unless there are too many."""
    named = zip(labels, points, strict=True) if len(labels) <= MOST_ANNOTATED else ()
    as_written([ax.annotate(str(label), point, offset, textcoords="offset points", **style) for label, point in named])


def frame_map(ax: Axes, nodes: int) -> Axes:
    ax.set_aspect("equal", adjustable="datalim")
    ax.margins(0.08 if nodes <= MOST_ANNOTATED else 0.02)
    ax.set_axis_off()
    return ax


def need(module: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as fault:
        package = module.partition(".")[0]
        raise ImportError(f"nlpnet.plot needs {package}; install it with `pip install {package}`") from fault


def axes_or_new(ax: Axes | None) -> Axes:
    return need("matplotlib.pyplot").subplots(layout="constrained")[1] if ax is None else ax


def node_points(
    labels: list[Hashable], nodes: Mapping[str, Any], tail: Indices, head: Indices, positions: Any
) -> Reals:
    if hasattr(positions, "columns") and set(map(str, labels)) <= set(map(str, positions.index)):
        positions = dict(zip(positions.index, positions.to_numpy(), strict=True))
    if isinstance(positions, Mapping):
        # A file's labels are text, even where they are numbers.
        known = {str(key).removesuffix(".0"): at for key, at in positions.items()}
        known |= {str(key): at for key, at in positions.items()} | dict(positions)
        for label in (label for label in labels if label not in known and str(label) not in known):
            raise ValueError(f"positions lacks the node {label!r}")
        positions = [known[label if label in known else str(label)] for label in labels]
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
    if 0 < count <= MOST_ANNOTATED:
        networkx = need("networkx")
        graph = networkx.empty_graph(count)
        graph.add_edges_from(zip(tail.tolist(), head.tolist(), strict=True))
        if networkx.is_connected(graph):
            places = networkx.kamada_kawai_layout(graph)
            return np.array([places[node] for node in range(count)])
    from ._layout import layout  # scipy's graph routines are slow to import

    return layout(count, tail, head) if count else np.empty((0, 2))


def arc_paths(points: Reals, tail: Indices, head: Indices, directed: bool = False) -> Reals:
    """The start, middle and end of each arc. Arcs between the same two nodes bend apart: if directed, those one way."""
    low, high = (tail, head) if directed else (np.minimum(tail, head), np.maximum(tail, head))
    _, pair, counts = np.unique(low * len(points) + high, return_inverse=True, return_counts=True)
    rank = np.argsort(np.argsort(pair, kind="stable")) - (np.cumsum(counts) - counts)[pair]
    across = (points[high] - points[low]) @ np.array([[0, 1], [-1, 0]])
    middle = (points[tail] + points[head]) / 2 + _BEND * (rank - (counts[pair] - 1) / 2)[:, None] * across
    return np.stack([points[tail], middle, points[head]], axis=1)
