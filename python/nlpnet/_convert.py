"""Read the arcs and nodes of a network out of graphs, frames and matrices."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable, Mapping
from numbers import Real
from typing import Any, cast

import numpy as np
import scipy.sparse as sp

from ._arrays import Indices, Reals, numbers, reals

# The other names of a column, as the CSV reader has them, from the most to the least specific.
_SYNONYMS: dict[Hashable, tuple[str, ...]] = {
    "tail": ("from", "from_node", "source", "origin"),
    "head": ("to", "to_node", "target", "destination"),
    "lower": ("lower_bound", "lb", "min", "minimum"),
    "upper": ("capacity", "upper_bound", "ub", "cap", "max", "maximum"),
    "node": ("node_id", "id", "name", "label"),
    "supply": ("net_supply",),
    "demand": (),
}


def numbered(labels: Iterable[Hashable], number: dict[Hashable, int]) -> Indices:
    """The number of each label. A new label is given the next one."""
    return np.fromiter((number.setdefault(label, len(number)) for label in labels), np.int64)


def distinct(name: str, labels: Iterable[Hashable]) -> dict[Hashable, int]:
    """The number of each label, none of which may repeat."""
    number: dict[Hashable, int] = {}
    for k, label in enumerate(labels):
        if number.setdefault(label, k) != k:
            raise ValueError(f"{name} has {label!r} twice, at {number[label]} and {k}")
    return number


def attribute(records: Iterable[tuple[Hashable, Mapping[Hashable, Any]]], name: Hashable, default: Any) -> Reals:
    """One attribute of each labelled node or edge. default is a number, or one for each."""
    records = list(records)
    values = np.full(len(records), default, np.float64)
    for k, (label, record) in enumerate(records):
        if (value := record.get(name)) is not None:
            if isinstance(value, str) or not hasattr(value, "__float__") or value != value:
                raise ValueError(f"the {name} of {label!r} is {value!r}, but must be a number")
            values[k] = value
    return values


def numeric_attributes(records: list[Mapping[Hashable, Any]]) -> dict[Hashable, Reals]:
    """Each attribute that is a number wherever it appears. It is NaN elsewhere."""
    names = dict.fromkeys(name for record in records for name in record)
    columns = {name: [record.get(name, np.nan) for record in records] for name in names}
    return {
        name: np.array(cells, np.float64) for name, cells in columns.items() if all(isinstance(c, Real) for c in cells)
    }


def find_column(frame: Any, name: Hashable) -> Any:
    """The column of that name in any letter case, or None."""
    matches = [key for key in frame.columns if key == name]
    matches = matches or [key for key in frame.columns if str(key).strip().lower() == str(name).lower()]
    if len(matches) > 1:
        raise ValueError(f"there are {len(matches)} columns named {name!r}")
    return frame[matches[0]] if matches else None


def spelling(frame: Any, name: Hashable) -> Hashable | None:
    """The frame's own name for a usual column: that name, or else a synonym, perhaps with a unit in brackets."""
    if (found := find_column(frame, name)) is not None:
        return cast("Hashable", found.name)
    plain: dict[Hashable, Hashable] = {
        "_".join(re.findall(r"[^\W_]+", re.split(r"[(\[]", str(key))[0].lower())): key for key in frame.columns
    }
    words = (name, *_SYNONYMS[name]) if name in _SYNONYMS else ()
    return next((plain[word] for word in words if word in plain), None)


def node_column(nodes: Any, arcs: Any, *ends: Hashable) -> Hashable | None:
    """The column of the nodes' labels, or None for the index. A synonym must match more of the arcs' ends than that."""
    name = spelling(nodes, "node")
    if name is None or find_column(nodes, "node") is not None:
        return name
    used = {label for end in ends for label in label_column(arcs, end)}
    return name if len(used.intersection(nodes[name].tolist())) > len(used.intersection(nodes.index.tolist())) else None


def column(frame: Any, name: Hashable) -> Any:
    """The same, for a column that must be there."""
    if (found := find_column(frame, name)) is None:
        raise ValueError(f"there is no column {name!r}; the columns are {', '.join(map(repr, frame.columns))}")
    return found


def label_column(frame: Any, name: Hashable) -> list[Hashable]:
    labels = column(frame, name)
    for row in labels.index[labels.isna()][:1]:
        raise ValueError(f"the column {name!r} is blank in row {row!r}")
    return list(labels.tolist())


def number_column(frame: Any, name: Hashable | None, default: float) -> Reals:
    """A column whose blank cells have the default. With no name, every cell has."""
    values = np.full(len(frame), default)
    if name is not None:
        found = column(frame, name)
        filled = found.notna().to_numpy()
        values[filled] = reals(f"the column {found.name!r}", found.to_numpy()[filled])
    return values


def stored_entries(matrix: Any) -> Any:
    """The entries of a dense or sparse matrix in row order, with repeats added."""
    given = matrix if sp.issparse(matrix) else numbers("matrix", matrix)
    if given.ndim != 2:
        raise ValueError(f"matrix has the shape {given.shape}, but must be two-dimensional")
    rows = sp.csr_array(given, copy=True)
    rows.sum_duplicates()
    return rows.tocoo()


def incidence_ends(entries: Any) -> tuple[Indices, Indices]:
    """The row of the 1 and of the -1 in each column. An empty column is a loop, which is put at node 0."""
    arcs, plus, minus = entries.shape[1], entries.data == 1, entries.data == -1
    for k in np.flatnonzero(~plus & ~minus & (entries.data != 0))[:1]:
        raise ValueError(f"matrix[{entries.row[k]}, {entries.col[k]}] is {entries.data[k]}, but must be 1, -1 or 0")
    tails, heads = (np.bincount(entries.col[sign], minlength=arcs) for sign in (plus, minus))
    for k in np.flatnonzero((tails != heads) | (tails > 1))[:1]:
        raise ValueError(
            f"column {k} of matrix has {tails[k]} entries of 1 and {heads[k]} of -1, but needs one of each"
        )
    tail, head = np.zeros(arcs, np.int64), np.zeros(arcs, np.int64)
    tail[entries.col[plus]], head[entries.col[minus]] = entries.row[plus], entries.row[minus]
    return tail, head
