"""Trips as users hold them: arrays, sparse matrices, frames and CSV files, by number or under their own labels."""

from __future__ import annotations

import os
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ._arrays import Indices, Reals, indices, numbers, require
from ._handle import Handle
from ._network import Network, node_count

# The names of a list's columns, as the reader of files has them. Single letters count only together.
_ENDS = (
    (
        ("origin", "o_zone_id", "o_node_id", "origin_zone", "from_zone", "orig", "from", "source"),
        ("destination", "d_zone_id", "d_node_id", "destination_zone", "to_zone", "dest", "to", "target"),
    ),
    (("o",), ("d",)),
)
_AMOUNTS = ("trips", "volume", "demand", "flow")
_TRIP_COLUMNS = (b"origin", b"destination", b"trips")


@dataclass(frozen=True, eq=False)
class Trips:
    """A class of vehicles: its trips, each vehicle's load, its own cost on each arc, and the arcs open to it."""

    matrix: Any
    weight: float = 1.0
    toll: ArrayLike = 0.0
    arcs: Any = None


class Names:
    """Turns the user's names of nodes and arcs into their numbers. On a network without labels those are the names."""

    def __init__(self, network: Network, zones: Mapping[Hashable, int] | None = None) -> None:
        """zones has the node of each zone, where trips name those and not nodes."""
        self._network, self._zones = network, zones
        self.node_count = node_count(network)

    @cached_property
    def _numbers(self) -> dict[Hashable, int]:
        """A label is also known by its text, as a CSV file has it."""
        numbers = self._zones or {label: k for k, label in enumerate(self.labels(np.arange(self.node_count)))}
        return {_text(label): k for label, k in numbers.items()} | {str(a): k for a, k in numbers.items()} | {**numbers}

    def labels(self, nodes: Indices) -> list[Hashable]:
        labels = self._network.node_labels
        return list(nodes.tolist()) if labels is None else [labels[node] for node in nodes]

    def nodes(self, name: str, given: Iterable[Hashable]) -> Indices:
        known = self._numbers
        try:
            return np.array([known[label] if label in known else known[_text(label)] for label in given], np.int64)
        except KeyError as unknown:
            noun = "node" if self._zones is None else "zone"
            raise ValueError(f"{name} has {unknown.args[0]}, but the network has no such {noun}") from None

    def arcs(self, name: str, given: Any) -> Indices:
        """Arcs are given by number, by a mask, or by labels that are not numbers."""
        count, labels = len(self._network.tail), self._network.arc_labels or ()
        items = [given] if isinstance(given, str) or np.ndim(np.asarray(given, object)) == 0 else list(given)
        if items and all(isinstance(item, bool | np.bool_) for item in items) and len(items) == count:
            return np.flatnonzero(items)
        if not all(isinstance(item, int | float | np.number) for item in items):
            known = {label: k for k, label in enumerate(labels)}
            if unknown := [item for item in items if item not in known]:
                raise ValueError(f"{name} has {unknown[0]!r}, but the network has no such arc")
            items = [known[item] for item in items]
        arcs = indices(name, items)
        require(name, arcs, (arcs >= 0) & (arcs < count), f"there are {count} arcs, counted from 0")
        return arcs


@dataclass
class _Pairs:
    """Trips between nodes, and all the nodes that their table names."""

    origins: Indices
    destinations: Indices
    trips: ArrayLike
    zones: Indices


def read_classes(trips: Any, zones: Indices | None, names: Names) -> tuple[Indices, dict[Hashable, Trips]]:
    """The zones' nodes, and each class with a square matrix over them. A class that has no name is called None."""
    given = dict(trips) if isinstance(trips, Mapping) else {None: trips}
    classes = {name: one if isinstance(one, Trips) else Trips(one) for name, one in given.items()}
    tables = {name: _read_table(one.matrix, names) for name, one in classes.items() if _is_table(one.matrix)}
    if zones is None and tables and len(tables) == len(classes):
        zones = np.array(list(dict.fromkeys(np.concatenate([t.zones for t in tables.values()]).tolist())), np.int64)
    elif zones is None:
        zones = np.arange(names.node_count)
    for name, one in classes.items():
        matrix = _over_zones(tables[name], zones, names) if name in tables else _square(one.matrix, len(zones))
        classes[name] = replace(one, matrix=matrix)
    return zones, classes


def _is_table(matrix: Any) -> bool:
    return isinstance(matrix, str | os.PathLike) or hasattr(matrix, "columns")


def _square(matrix: Any, zones: int) -> Any:
    matrix = sparse.csr_array(matrix) if sparse.issparse(matrix) else numbers("trips", matrix)
    if matrix.shape != (zones, zones):
        raise ValueError(f"trips has the shape {matrix.shape}, but there are {zones} zones; name their nodes in zones")
    return matrix


def _over_zones(pairs: _Pairs, zones: Indices, names: Names) -> sparse.csr_array:
    place = np.full(names.node_count, -1)
    place[zones] = np.arange(len(zones))
    if len(outside := pairs.zones[place[pairs.zones] < 0]):
        raise ValueError(f"trips names the node {names.labels(outside)[0]!r}, which is not among the zones")
    ends = place[pairs.origins], place[pairs.destinations]
    return sparse.csr_array((pairs.trips, ends), shape=(len(zones), len(zones)))


def read_trips(handle: Handle) -> tuple[Indices, Indices, Reals]:
    """The origins, destinations and trips of the file that a handle has read. The ends count its table of zones."""
    columns = (handle.fetch("get_numbers", [b"data.trips", name], np.float64) for name in _TRIP_COLUMNS)
    origins, destinations, trips = columns
    return origins.astype(np.int64), destinations.astype(np.int64), trips


def _read_table(table: Any, names: Names) -> _Pairs:
    return _read_frame(table, names) if hasattr(table, "columns") else _read_file(table, names)


def _read_file(path: str | os.PathLike[str], names: Names) -> _Pairs:
    os.stat(path)
    handle = Handle("create", 0)
    handle.call("set_reader_option", b"format", b"trips")
    handle.call("read", os.fsencode(path))
    labels = handle.fetch("get_labels", [b"data.zones", b"zone"], np.uint8).tobytes().decode().split("\0")[:-1]
    lines = handle.fetch("get_numbers", [b"data.zones", b"line"], np.float64)
    places = (f"{os.fspath(path)}, line {line:.0f}" for line in lines)
    nodes = np.array([names.nodes(place, [label])[0] for place, label in zip(places, labels, strict=True)], np.int64)
    origins, destinations, trips = read_trips(handle)
    return _Pairs(nodes[origins], nodes[destinations], trips, np.sort(nodes))


def _read_frame(frame: Any, names: Names) -> _Pairs:
    """A frame is a list if it has columns for the origin and the destination, and otherwise a matrix."""
    heading = list(frame.columns)
    columns = [frame.iloc[:, k].to_numpy() for k in range(len(heading))]
    ends = next((found for ends in _ENDS if len(found := _find(heading, *ends)) == len(ends)), None)
    if ends is not None:
        others = _find(heading, _AMOUNTS) or [k for k in range(len(heading)) if k not in ends]
        if len(others) != 1:
            raise ValueError("trips needs a column named trips beside its origins and destinations")
        origins, destinations = (names.nodes("trips", columns[k].tolist()) for k in ends)
        amounts, zones = columns[others[0]], np.unique(np.r_[origins, destinations])
    else:
        rows, across = names.nodes("trips", frame.index), names.nodes("trips", heading)
        origins, destinations, zones = np.tile(rows, len(across)), np.repeat(across, len(rows)), np.r_[rows, across]
        amounts = np.concatenate(columns) if columns else np.zeros(0)
    trips = amounts if amounts.dtype.kind in "iuf" else np.array([_number(cell) for cell in amounts.tolist()])
    if len(wrong := np.flatnonzero(~((trips >= 0) & (trips < np.inf)))):
        start, end = names.labels(np.r_[origins[wrong[0]], destinations[wrong[0]]])
        cell = amounts[wrong[:1]].tolist()[0]
        raise ValueError(f"trips has {cell!r} from {start!r} to {end!r}, but trips are finite and at least 0")
    return _Pairs(origins, destinations, trips, zones)


def _find(heading: Sequence[Hashable], *columns: Sequence[str]) -> list[int]:
    """The place of each column that the heading has, under the first of its names that is there."""
    lowered = ["_".join(str(name).lower().split()) for name in heading]
    found = (next((lowered.index(name) for name in known if name in lowered), None) for known in columns)
    return [place for place in found if place is not None]


def _text(label: Hashable) -> str:
    """A spreadsheet may write a whole number with a point, or drop the zeros before it."""
    text = str(label).removesuffix(".0")
    return (text.lstrip("0") or "0") if text.isdecimal() else text


def _number(cell: Any) -> float:
    """A cell that is no number is NaN."""
    try:
        return float(cell)
    except (TypeError, ValueError):
        return np.nan
