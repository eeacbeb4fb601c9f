"""The network: arcs, supplies and bounds, as plain data."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _convert
from ._arrays import Indices, Reals, indices, numbers, reals, require, require_ordered


class Network:
    """A directed graph whose arc j runs from node tail[j] to node head[j].

    Nodes count from 0. At each, outflow - inflow = supply, and lower <= flow <= upper on
    each arc. A scalar applies to every node or arc. Arrays of the right type are shared
    and not copied, and every solve reads them afresh.

    The from_ constructors also set node_labels and arc_labels, the user's own names in the order
    of the arrays, and arc_data, which has an array for each numeric attribute of the arcs.
    """

    node_labels: Sequence[Hashable] | None = None
    arc_labels: Sequence[Hashable] | None = None

    def __init__(
        self,
        tail: ArrayLike,
        head: ArrayLike,
        supply: ArrayLike = 0.0,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
    ) -> None:
        self.tail = indices("tail", tail)
        arcs = len(self.tail)
        self.head = indices("head", head, arcs)
        supply = numbers("supply", supply)
        nodes = len(supply) if supply.ndim else int(max(self.tail.max(initial=-1), self.head.max(initial=-1))) + 1
        self.supply = reals("supply", supply, nodes)
        self.lower, self.upper = reals("lower", lower, arcs), reals("upper", upper, arcs)
        self.arc_data: dict[Hashable, Reals] = {}

        for name, ends in ("tail", self.tail), ("head", self.head):
            require(name, ends, (ends >= 0) & (ends < nodes), f"there are {nodes} nodes, counted from 0")
        require("supply", self.supply, np.isfinite(self.supply), "must be finite")
        require_ordered("lower", self.lower, "upper", self.upper)

    def __repr__(self) -> str:
        return f"<Network of {len(self.supply)} nodes and {len(self.tail)} arcs>"

    @classmethod
    def from_networkx(
        cls, graph: Any, *, demand: Hashable = "demand", capacity: Hashable = "capacity", lower: Hashable = "lower"
    ) -> Network:
        """The network of a graph, with one arc for each edge in the order of graph.edges.

        The keywords name attributes. A node's demand is minus its supply. An undirected edge
        carries up to its capacity either way, and a negative flow runs against its arc.
        """
        edges = graph.edges(keys=True, data=True) if graph.is_multigraph() else graph.edges(data=True)
        arcs, number = [(edge[:-1], edge[-1]) for edge in edges], _convert.distinct("graph", graph.nodes)
        upper = _convert.attribute(arcs, capacity, np.inf)
        floor = _convert.attribute(arcs, lower, 0.0 if graph.is_directed() else -upper)
        tail, head = (_convert.numbered((label[end] for label, _ in arcs), number) for end in (0, 1))
        network = cls(tail, head, 0.0 - _convert.attribute(graph.nodes(data=True), demand, 0.0), floor, upper)
        network.node_labels, network.arc_labels = list(number), [label for label, _ in arcs]
        network.arc_data = _convert.numeric_attributes([record for _, record in arcs])
        return network

    @classmethod
    def from_frame(
        cls,
        arcs: Any,
        nodes: Any = None,
        *,
        tail: Hashable = "tail",
        head: Hashable = "head",
        lower: Hashable | None = None,
        upper: Hashable | None = None,
        node: Hashable | None = None,
        supply: Hashable = "supply",
    ) -> Network:
        """The network of a pandas frame with one row for each arc.

        nodes is a frame whose column `node`, or else whose index, has the labels; or it is a dict
        or Series from label to supply. The keywords rename columns. `lower` and `upper` (or
        `capacity`) may be absent, and a blank cell has the default. A node that only the arcs
        name has no supply.
        """
        if nodes is None or not hasattr(nodes, "columns"):
            pairs = [] if nodes is None else list(nodes.items())
            labels, supplies = [label for label, _ in pairs], reals("nodes", [value for _, value in pairs])
        else:
            indexed = node is None and _convert.find_column(nodes, "node") is None
            labels = nodes.index.tolist() if indexed else _convert.label_column(nodes, "node" if node is None else node)
            supplies = _convert.number_column(nodes, supply, 0.0)
        number = _convert.distinct("nodes", labels)
        tails, heads = (_convert.numbered(_convert.label_column(arcs, end), number) for end in (tail, head))
        floor = _convert.number_column(arcs, lower, 0.0, "lower")
        ceiling = _convert.number_column(arcs, upper, np.inf, "upper", "capacity")
        network = cls(tails, heads, np.pad(supplies, (0, len(number) - len(supplies))), floor, ceiling)
        network.node_labels, network.arc_labels = list(number), arcs.index.tolist()
        numeric = arcs.select_dtypes(["number", "bool"]).items()
        network.arc_data = {name: cells.to_numpy(np.float64, na_value=np.nan) for name, cells in numeric}
        return network

    @classmethod
    def from_incidence(
        cls,
        matrix: Any,
        supply: ArrayLike | Mapping[Any, float] = 0.0,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
        *,
        labels: Iterable[Hashable] | None = None,
    ) -> Network:
        """The network whose balances are matrix @ x = supply: each column has 1 at its tail and -1 at its head.

        labels names the rows, and supply may then be a dict.
        """
        entries = _convert.stored_entries(matrix)
        names, supplies = _labelled_supplies(labels, supply, entries.shape[0])
        network = cls(*_convert.incidence_ends(entries), supplies, lower, upper)
        network.node_labels = names
        return network

    @classmethod
    def from_sparse(
        cls,
        matrix: Any,
        supply: ArrayLike | Mapping[Any, float] = 0.0,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
        *,
        labels: Iterable[Hashable] | None = None,
    ) -> Network:
        """The network with an arc from i to j for each stored entry (i, j) of a square matrix, row by row.

        The entries become arc_data["weight"]. labels names the rows, and supply may then be a dict.
        """
        entries = _convert.stored_entries(matrix)
        if entries.shape[0] != entries.shape[1]:
            raise ValueError(f"matrix has the shape {entries.shape}, but must be square")
        names, supplies = _labelled_supplies(labels, supply, entries.shape[0])
        network = cls(entries.row, entries.col, supplies, lower, upper)
        network.node_labels, network.arc_data = names, {"weight": reals("matrix", entries.data)}
        return network


def pick(labels: Sequence[Hashable] | None, chosen: Indices) -> Any:
    """The chosen labels, or without labels the indices themselves."""
    return chosen if labels is None else [labels[k] for k in chosen.tolist()]


def _labelled_supplies(
    labels: Iterable[Hashable] | None, supply: Any, nodes: int
) -> tuple[list[Hashable] | None, Reals]:
    number = _convert.distinct("labels", range(nodes) if labels is None else labels)
    if len(number) != nodes:
        raise ValueError(f"labels has {len(number)} entries, but needs {nodes}")
    if hasattr(supply, "items"):
        for label in (label for label, _ in supply.items() if label not in number):
            raise ValueError(f"supply names the node {label!r}, which the network does not have")
        supply = [supply.get(label, 0.0) for label in number]
    return None if labels is None else list(number), reals("supply", supply, nodes)
