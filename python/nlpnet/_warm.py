"""Carry an earlier result over to a network that differs, by its labels."""

from __future__ import annotations

from typing import Any

import numpy as np

from ._arrays import Indices, Reals
from ._network import Network


def matched(earlier: Any, network: Network, rows: int) -> Any:
    """The earlier result in this network's order, or as it is if the two have no labels or the same ones.

    Nodes match by their labels, and arcs by those of their ends; parallel arcs match in order.
    """
    old: Network | None = getattr(earlier, "_network", None)
    if old is None or old is network or old.node_labels is None or network.node_labels is None:
        return earlier
    number = {label: k for k, label in enumerate(old.node_labels)}
    nodes = np.array([number.get(label, -1) for label in network.node_labels], np.int64)
    tail, head = nodes[network.tail], nodes[network.head]
    same_nodes = np.array_equal(nodes, np.arange(len(number)))
    if same_nodes and np.array_equal(tail, old.tail) and np.array_equal(head, old.head):
        return earlier
    ends = np.where((tail < 0) | (head < 0), -1, tail * len(number) + head)
    arcs = _places(ends, np.asarray(old.tail) * len(number) + old.head)
    potentials = earlier["potentials"]
    return {
        "x": _taken(earlier["x"], arcs, 0.0),
        "reduced_costs": _taken(earlier["reduced_costs"], arcs, 0.0),
        "potentials": _taken(potentials, nodes, float(np.median(potentials)) if len(potentials) else 0.0),
        "multipliers": np.zeros(rows),  # rows have no labels to match by
    }


def _places(keys: Indices, known: Indices) -> Indices:
    """For the kth occurrence of each key, the place of its kth occurrence among the known ones, or -1."""
    order, known_order = np.argsort(keys, kind="stable"), np.argsort(known, kind="stable")
    keys, known = keys[order], known[known_order]
    place = np.searchsorted(known, keys) + np.arange(len(keys)) - np.searchsorted(keys, keys)
    found = place < np.searchsorted(known, keys, side="right")
    places = np.full(len(keys), -1, np.int64)
    places[order[found]] = known_order[place[found]]
    return places


def _taken(values: Reals, places: Indices, absent: float) -> Reals:
    return np.append(values, absent)[places]
