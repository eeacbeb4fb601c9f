"""The network: arcs, supplies and bounds, as plain data."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import Bounds

from . import _convert
from ._arrays import Indices, Reals, indices, numbers, reals, require, require_ordered
from ._handle import Handle
from ._tensors import among, detached, undifferentiated


class Network:
    """A directed graph whose arc j runs from node tail[j] to node head[j].

    Nodes count from 0. At each, outflow - inflow = supply, and lower <= flow <= upper on
    each arc. A scalar applies to every node or arc. Arrays of the right type are shared
    and not copied, and every solve reads them afresh.

    supply may be scipy's Bounds(least, most). An arc takes x from its tail and brings gain * x
    to its head. throughput is the most that a node's entering arcs may bring. reference is the
    node, or one in each component, whose potential is zero unless ranges or gains fix it.

    The from_ constructors also set node_labels and arc_labels, the user's own names in the order
    of the arrays, and arc_data, which has an array for each numeric attribute of the arcs.
    """

    node_labels: Sequence[Hashable] | None = None
    arc_labels: Sequence[Hashable] | None = None
    gain: ArrayLike = 1.0
    throughput: ArrayLike = np.inf
    reference: ArrayLike | None = None
    # Those of supply (or its lb and ub), lower and upper that came as arrays of JAX or PyTorch.
    _tensors: Mapping[str, Any] = MappingProxyType({})
    _undirected = False

    def __init__(
        self,
        tail: ArrayLike,
        head: ArrayLike,
        supply: ArrayLike | Bounds = 0.0,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
        *,
        gain: ArrayLike = 1.0,
        throughput: ArrayLike = np.inf,
        reference: ArrayLike | None = None,
    ) -> None:
        ends = {"lb": supply.lb, "ub": supply.ub} if isinstance(supply, Bounds) else {}
        if tensors := among(supply=supply, lower=lower, upper=upper, **ends):
            self._tensors = tensors
            supply = (
                Bounds(detached(ends["lb"], -np.inf), detached(ends["ub"], np.inf)) if ends else detached(supply, 0)
            )
            lower, upper = detached(lower, -np.inf), detached(upper, np.inf)
        self.tail = indices("tail", tail)
        arcs = len(self.tail)
        self.head = indices("head", head, arcs)
        named = int(max(self.tail.max(initial=-1), self.head.max(initial=-1))) + 1
        if isinstance(supply, Bounds):
            nodes = max((np.size(side) for side in (supply.lb, supply.ub) if np.size(side) != 1), default=named)
            self.supply: Any = Bounds(*supply_range(supply, nodes))
        else:
            supply = numbers("supply", supply)
            nodes = len(supply) if supply.ndim else named
            self.supply = reals("supply", supply, nodes)
            require("supply", self.supply, np.isfinite(self.supply), "must be finite")
        self.lower, self.upper = reals("lower", lower, arcs), reals("upper", upper, arcs)
        for name in ("tail", "head", "supply", "lower", "upper"):  # pandas 3 lends its arrays read-only
            if isinstance(array := getattr(self, name), np.ndarray) and not array.flags.writeable:
                setattr(self, name, array.copy())
        self.arc_data: dict[Hashable, Reals] = {}

        for name, end in ("tail", self.tail), ("head", self.head):
            require(name, end, (end >= 0) & (end < nodes), f"there are {nodes} nodes, counted from 0")
        require_ordered("lower", self.lower, "upper", self.upper)
        self.gain, self.throughput = _unless("gain", gain, arcs, 1.0), _unless("throughput", throughput, nodes, np.inf)
        gains, limits = np.atleast_1d(self.gain, self.throughput)
        require("gain", gains, (gains > 0) & (gains < np.inf), "an arc's gain must be positive and finite")
        require("throughput", limits, limits >= 0, "must be at least 0")
        if reference is not None:
            self.reference = chosen = indices("reference", np.atleast_1d(reference))
            require("reference", chosen, (chosen >= 0) & (chosen < nodes), f"there are {nodes} nodes, counted from 0")

    def __repr__(self) -> str:
        return f"<Network of {node_count(self)} nodes and {len(self.tail)} arcs>"

    @classmethod
    def from_networkx(
        cls,
        graph: Any,
        *,
        demand: Hashable = "demand",
        capacity: Hashable = "capacity",
        lower: Hashable = "lower",
        gain: Hashable | None = None,
        throughput: Hashable | None = None,
        reference: Any = None,
    ) -> Network:
        """The network of a graph, with one arc for each edge in the order of graph.edges.

        The keywords name attributes. A node's demand is minus its supply. An undirected edge
        carries up to its capacity either way, and a negative flow runs against its arc. Gains and
        throughputs are read only if they are named. reference is a label, or a list of them.
        """
        edges = graph.edges(keys=True, data=True) if graph.is_multigraph() else graph.edges(data=True)
        arcs, number = [(edge[:-1], edge[-1]) for edge in edges], _convert.distinct("graph", graph.nodes)
        upper = _convert.attribute(arcs, capacity, np.inf)
        floor = _convert.attribute(arcs, lower, 0.0 if graph.is_directed() else -upper)
        tail, head = (_convert.numbered((label[end] for label, _ in arcs), number) for end in (0, 1))
        network = cls(
            tail,
            head,
            0.0 - _convert.attribute(graph.nodes(data=True), demand, 0.0),
            floor,
            upper,
            gain=1.0 if gain is None else _convert.attribute(arcs, gain, 1.0),
            throughput=np.inf if throughput is None else _convert.attribute(graph.nodes(data=True), throughput, np.inf),
            reference=_numbered_reference(reference, number),
        )
        network.node_labels, network.arc_labels = list(number), [label for label, _ in arcs]
        network.arc_data = _convert.numeric_attributes([record for _, record in arcs])
        is_absent = np.array(["weight" not in record for _, record in arcs], bool)
        if "weight" in network.arc_data or is_absent.all():  # an absent one is 0 in networkx's flow problems
            network.arc_data.setdefault("weight", np.zeros(len(arcs)))[is_absent] = 0
        network._undirected = not graph.is_directed()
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
        gain: Hashable | None = None,
        least_supply: Hashable | None = None,
        most_supply: Hashable | None = None,
        throughput: Hashable | None = None,
        reference: Any = None,
    ) -> Network:
        """The network of a pandas frame with one row for each arc.

        nodes is a frame whose column `node`, or else whose index, has the labels; or it is a dict
        or Series from label to supply. The keywords rename columns, which otherwise may have any
        name that a CSV file's may. `lower` and `upper` may be absent, and a blank cell has the
        default. A node that only the arcs name has no supply.

        A gain, an end of a supply range or a throughput is read only from a
        column that is named; a blank end is the node's supply. reference is a label, or a list of them.
        """
        tail, head = (_convert.spelling(arcs, end) or end for end in (tail, head))
        if nodes is None or not hasattr(nodes, "columns"):
            pairs = [] if nodes is None else list(nodes.items())
            labels, supplies = [label for label, _ in pairs], reals("nodes", [value for _, value in pairs])
        else:
            node = _convert.node_column(nodes, arcs, tail, head) if node is None else node
            labels = nodes.index.tolist() if node is None else _convert.label_column(nodes, node)
            optional = supply == "supply" and (least_supply is not None or most_supply is not None)
            if supply == "supply" and not _convert.spelling(nodes, supply) and _convert.spelling(nodes, "demand"):
                supplies = 0.0 - _convert.number_column(nodes, _convert.spelling(nodes, "demand"), 0.0)
            else:
                named = _convert.spelling(nodes, supply)
                supplies = _convert.number_column(nodes, named or (None if optional else supply), 0.0)
        number = _convert.distinct("nodes", labels)
        tails, heads = (_convert.numbered(_convert.label_column(arcs, end), number) for end in (tail, head))
        floor = _convert.number_column(arcs, _convert.spelling(arcs, "lower") if lower is None else lower, 0.0)
        ceiling = _convert.number_column(arcs, _convert.spelling(arcs, "upper") if upper is None else upper, np.inf)
        fixed = np.pad(supplies, (0, len(number) - len(supplies)))
        least, most = (_node_column(nodes, end, fixed) for end in (least_supply, most_supply))
        network = cls(
            tails,
            heads,
            fixed if least is most else Bounds(least, most),
            floor,
            ceiling,
            gain=1.0 if gain is None else _convert.number_column(arcs, gain, 1.0),
            throughput=np.inf if throughput is None else _node_column(nodes, throughput, np.full(len(fixed), np.inf)),
            reference=_numbered_reference(reference, number),
        )
        network.node_labels, network.arc_labels = list(number), arcs.index.tolist()
        numeric = arcs.select_dtypes(["number", "bool"]).items()
        network.arc_data = {name: cells.to_numpy(np.float64, True, np.nan) for name, cells in numeric}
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


def node_count(network: Network) -> int:
    supply = network.supply
    return len(reals("supply", supply.lb if isinstance(supply, Bounds) else supply))


def supply_range(supply: Bounds, nodes: int) -> tuple[Reals, Reals]:
    """The two ends, of which a scalar applies to every node."""
    sides = {"supply.lb": supply.lb, "supply.ub": supply.ub}
    least, most = (
        reals(name, np.ravel(side)[0] if np.size(side) == 1 else side, nodes) for name, side in sides.items()
    )
    require_ordered("supply.lb", least, "supply.ub", most)
    return least, most


def describe(network: Network, handle: Handle, arcs: int, nodes: int) -> None:
    """Give a network to the library."""
    ends, ranged = (
        (indices("tail", network.tail, arcs), indices("head", network.head, arcs)),
        isinstance(network.supply, Bounds),
    )
    handle.call("set_network", nodes, *ends, reals("supply", 0.0 if ranged else network.supply, nodes))
    if ranged:
        handle.call("set_supply_range", *supply_range(network.supply, nodes))
    if isinstance(gain := _unless("gain", network.gain, arcs, 1.0), np.ndarray):
        handle.call("set_gains", gain)
    if isinstance(most := _unless("throughput", network.throughput, nodes, np.inf), np.ndarray):
        handle.call("set_throughput", most)
    if network.reference is not None:
        chosen = indices("reference", np.atleast_1d(network.reference))
        handle.call("set_reference", len(chosen), chosen)


def _unless(name: str, value: ArrayLike, count: int, default: float) -> Reals | float:
    """A vector of count numbers, unless value is the default, which stays a scalar."""
    if type(value) is float and value == default:
        return default
    array = numbers(name, undifferentiated(name, value))
    return default if array.ndim == 0 and array == default else reals(name, array, count)


def _node_column(nodes: Any, column: Hashable | None, blank: Reals) -> Reals:
    if column is None:
        return blank
    if not hasattr(nodes, "columns"):
        raise ValueError(f"the column {column!r} is named, but nodes is not a frame")
    cells = _convert.number_column(nodes, column, np.nan)
    cells = np.pad(cells, (0, len(blank) - len(cells)), constant_values=np.nan)
    return np.where(np.isnan(cells), blank, cells)


def _numbered_reference(reference: Any, number: Mapping[Hashable, int]) -> list[int] | None:
    if reference is None:
        return None
    labels = reference if isinstance(reference, list) else [reference]
    for label in (label for label in labels if label not in number):
        raise ValueError(f"reference names the node {label!r}, which the network does not have")
    return [number[label] for label in labels]


def pick(labels: Sequence[Hashable] | None, chosen: Indices) -> Any:
    """The chosen labels, or without labels the indices themselves."""
    return chosen if labels is None else [labels[k] for k in chosen.tolist()]


def _labelled_supplies(
    labels: Iterable[Hashable] | None, supply: Any, nodes: int
) -> tuple[list[Hashable] | None, Reals | Bounds]:
    number = _convert.distinct("labels", range(nodes) if labels is None else labels)
    if len(number) != nodes:
        raise ValueError(f"labels has {len(number)} entries, but needs {nodes}")
    if hasattr(supply, "items"):
        for label in (label for label, _ in supply.items() if label not in number):
            raise ValueError(f"supply names the node {label!r}, which the network does not have")
        supply = [supply.get(label, 0.0) for label in number]
    checked = Bounds(*supply_range(supply, nodes)) if isinstance(supply, Bounds) else reals("supply", supply, nodes)
    return None if labels is None else list(number), checked
