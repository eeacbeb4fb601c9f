"""Trips as users hold them: arrays, sparse matrices, frames and CSV files, by number or under their own labels."""

from __future__ import annotations

import csv
import os
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ._arrays import Indices, indices, numbers, require
from ._network import Network, node_count

# The names that the ends of a list of trips go by, in lower case. The second of each is GMNS's.
_ORIGINS = ("origin", "o_zone_id", "from", "source", "o")
_DESTINATIONS = ("destination", "d_zone_id", "to", "target", "d")
_AMOUNTS = ("trips", "volume", "demand", "flow")


@dataclass(frozen=True, eq=False)
class Trips:
    """A class of vehicles: its trips, each vehicle's load, its own cost on each arc, and the arcs open to it."""

    matrix: Any
    weight: float = 1.0
    toll: ArrayLike = 0.0
    arcs: Any = None


class Names:
    """Turns the user's names of nodes and arcs into their numbers. On a network without labels those are the names."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self.node_count = node_count(network)

    @cached_property
    def _numbers(self) -> dict[Hashable, int]:
        """A label is also known by its text, as a CSV file has it."""
        labels = self.labels(np.arange(self.node_count))
        return {str(label): k for k, label in enumerate(labels)} | {label: k for k, label in enumerate(labels)}

    def labels(self, nodes: Indices) -> list[Hashable]:
        labels = self._network.node_labels
        return list(nodes.tolist()) if labels is None else [labels[node] for node in nodes]

    def nodes(self, name: str, given: Iterable[Hashable]) -> Indices:
        known = self._numbers
        try:
            return np.array([known[label] if label in known else known[_text(label)] for label in given], np.int64)
        except KeyError as unknown:
            raise ValueError(f"{name} has {unknown.args[0]}, but the network has no such node") from None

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


def _read_table(table: Any, names: Names) -> _Pairs:
    """A table is a list if it has columns for the origin and the destination, and otherwise a matrix."""
    if hasattr(table, "columns"):
        source, heading, labels = "trips", list(table.columns), list(table.index)
        columns = [table.iloc[:, k].to_numpy() for k in range(len(heading))]
    else:
        source, (heading, columns) = os.fspath(table), _read_csv(table)
    found = [_find(heading, known) for known in (_ORIGINS, _DESTINATIONS, _AMOUNTS)]
    blank = np.nan if None not in found[:2] else 0.0  # a matrix may leave out its zeros
    if found[0] is not None and found[1] is not None:
        others = [k for k in range(len(heading)) if k not in found[:2]]
        if found[2] is None and len(others) != 1:
            raise ValueError(f"{source} needs a column named trips beside its origins and destinations")
        origins, destinations = (names.nodes(source, columns[k].tolist()) for k in (found[0], found[1]))
        amounts, zones = columns[others[0] if found[2] is None else found[2]], np.unique(np.r_[origins, destinations])
    else:
        if not hasattr(table, "columns"):
            labels, heading, columns = columns[0].tolist(), heading[1:], columns[1:]
        rows, across = names.nodes(source, labels), names.nodes(source, heading)
        origins, destinations, zones = np.tile(rows, len(across)), np.repeat(across, len(rows)), np.r_[rows, across]
        amounts = np.concatenate(columns) if columns else np.zeros(0)
    trips = amounts if amounts.dtype.kind in "iuf" else np.array([_number(cell, blank) for cell in amounts.tolist()])
    if len(wrong := np.flatnonzero(~((trips >= 0) & (trips < np.inf)))):
        ends = names.labels(np.r_[origins[wrong[0]], destinations[wrong[0]]])
        cell = amounts[wrong[:1]].tolist()[0]
        raise ValueError(f"{source} has {cell!r} from {ends[0]!r} to {ends[1]!r}, but trips are finite and at least 0")
    return _Pairs(origins, destinations, trips, zones)


def _find(heading: Sequence[Hashable], known: Sequence[str]) -> int | None:
    lowered = [str(name).lower() for name in heading]
    candidates = known if len(heading) <= len(_ORIGINS) else [name for name in known if len(name) > 1]
    return next((lowered.index(name) for name in candidates if name in lowered), None)


def _text(label: Hashable) -> str:
    """A spreadsheet may write a whole number with a point."""
    return str(label).removesuffix(".0")


def _number(cell: Any, blank: float) -> float:
    """A cell that is no number is NaN."""
    try:
        return blank if cell == "" else float(cell)
    except (TypeError, ValueError):
        return np.nan


def _read_csv(path: str | os.PathLike[str]) -> tuple[list[Any], list[Any]]:
    with open(path, "rb") as file:
        content = file.read()
    try:
        text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("latin-1")
    lines = text.replace("\r\n", "\n").replace("\r", "\n").split("\n")
    reader = csv.reader(lines, delimiter=max(",;\t", key=next((line for line in lines if line.strip()), "").count))
    rows: list[list[str]] = []
    try:
        for row in reader:
            if any(cells := [cell.strip() for cell in row]):
                rows.append(cells)
                if len(cells) != len(rows[0]):
                    raise csv.Error(f"it has {len(cells)} cells, but the heading has {len(rows[0])}")
    except csv.Error as fault:
        raise ValueError(f"{os.fspath(path)}, line {reader.line_num}: {fault}") from None
    if len(rows) < 2:
        raise ValueError(f"{os.fspath(path)} has no trips under a heading")
    return rows[0], [np.array(column, object) for column in zip(*rows[1:], strict=True)]
