"""Carry an earlier result over to a network that differs, by its labels."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from ._arrays import Indices, Reals
from ._network import Network

Entries = Sequence[tuple[Indices, Indices, Reals]]  # the rows, columns and values of each linear constraint
_ODD = 0x2545F4914F6CDD1D  # multiplying by it, modulo 2^64, scatters small numbers


def matched(earlier: Any, network: Network, rows: int, entries: Entries) -> Any:
    """The earlier result in this network's order, or as it is if the two have no labels or the same ones.

    Nodes match by their labels, and arcs by those of their ends; parallel arcs match by their own labels,
    or else in order. Linear rows match by their arcs and signs.
    """
    old: Network | None = getattr(earlier, "_network", None)
    if old is None or old is network or old.node_labels is None or network.node_labels is None:
        return earlier
    count, nodes = len(old.node_labels), _numbers(network.node_labels, old.node_labels)
    tail, head = nodes[network.tail], nodes[network.head]
    same_nodes = np.array_equal(nodes, np.arange(count))
    if same_nodes and np.array_equal(tail, old.tail) and np.array_equal(head, old.head):
        return earlier
    ends = np.where((tail < 0) | (head < 0), -1, tail * count + head)
    old_ends = np.asarray(old.tail) * count + old.head
    arcs = _places(ends, old_ends)
    names, old_names = _arc_names(network), _arc_names(old)
    if names is not None and old_names is not None:
        named = _namesakes(names, old_names, arcs)
        same = (named >= 0) & (old_ends[named] == ends)
        taken = np.zeros(len(old_ends) + 1, bool)
        taken[named[same]] = True
        arcs = np.where(same, named, np.where(taken[arcs], -1, arcs))
    potentials, multipliers = earlier["potentials"], earlier["multipliers"]
    known = _row_keys(earlier._entries, len(multipliers), np.arange(len(old.tail)))
    return {
        "x": _taken(earlier["x"], arcs, 0.0),
        "reduced_costs": _taken(earlier["reduced_costs"], arcs, 0.0),
        "potentials": _taken(potentials, nodes, float(np.median(potentials)) if len(potentials) else 0.0),
        "multipliers": _taken(multipliers, _places(_row_keys(entries, rows, arcs), known), 0.0),
    }


def _arc_names(network: Network) -> Indices | None:
    """The hashes of the arcs' labels, unless those are a frame's default ones, which are only their positions."""
    if network.arc_labels is None:
        return None
    names = np.fromiter(map(hash, network.arc_labels), np.int64)
    return None if np.array_equal(names, np.arange(len(network.tail))) else names


def _namesakes(names: Indices, known: Indices, guess: Indices) -> Indices:
    """The place of each name among the known ones, or -1. Most are at the places guessed."""
    right = (guess >= 0) & (known[guess] == names)
    unclaimed = np.ones(len(known), bool)
    unclaimed[guess[right]] = False
    candidates, places = np.flatnonzero(unclaimed), guess.copy()
    places[~right] = np.append(candidates, -1)[_places(names[~right], known[candidates])]
    return places


def _numbers(labels: Any, known: Any) -> Indices:
    """The place of each label among the known ones, or -1."""
    number = dict(zip(known, itertools.count()))
    return np.fromiter(map(number.get, labels, itertools.repeat(-1)), np.int64, len(labels))


def _row_keys(entries: Entries, count: int, arcs: Indices) -> Indices:
    """A hash of each row's signs and of what `arcs` calls its arcs. Rows without linear entries share one."""
    keys = np.zeros(count, np.int64)
    for rows, columns, values in entries:
        mixed = (3 * arcs[columns] + np.sign(values).astype(np.int64) + 5) * _ODD
        np.add.at(keys, rows, (mixed ^ (mixed >> 32)) * _ODD)
    return keys


def _places(keys: Indices, known: Indices) -> Indices:
    """For the kth occurrence of each key, the place of its kth occurrence among the known ones, or -1."""
    order, known_order = np.argsort(keys, kind="stable"), np.argsort(known, kind="stable")
    keys, known = keys[order], known[known_order]
    firsts = np.flatnonzero(np.r_[True, keys[1:] != keys[:-1]][: len(keys)])
    shifts = np.searchsorted(known, keys[firsts]) - firsts
    place = np.arange(len(keys)) + shifts.repeat(np.diff(firsts, append=len(keys)))
    found = place < len(known)
    found[found] = known[place[found]] == keys[found]
    places = np.full(len(keys), -1, np.int64)
    places[order[found]] = known_order[place[found]]
    return places


def _taken(values: Reals, places: Indices, absent: float) -> Reals:
    return np.append(values, absent)[places]
