"""A dense, sparse or pandas table as a flat list of cells, and back again."""

from __future__ import annotations

import sys
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ._arrays import Indices, Reals, numbers, reals
from ._handle import Handle


def is_pandas(value: Any, kind: str) -> bool:
    return "pandas" in sys.modules and isinstance(value, getattr(sys.modules["pandas"], kind))


def plain(name: str, value: Any) -> Reals:
    """An array of numbers, with NaN for what pandas calls missing."""
    if is_pandas(value, "DataFrame") or is_pandas(value, "Series"):
        value = _with_nan(value)
    return numbers(name, value)


def _with_nan(table: Any) -> Any:
    values = table.to_numpy()
    return table.to_numpy(na_value=np.nan) if values.dtype == object and table.isna().to_numpy().any() else values


def set_names(handle: Handle, labels: Iterable[Hashable]) -> None:
    """Give the library the labels to use in its messages."""
    names = "".join(str(label).replace("\0", " ") + "\0" for label in labels).encode(errors="replace")
    handle.call("set_table_names", len(names), names)


class Axis:
    """The rows or the columns. Their labels are those of a frame, and otherwise their positions."""

    def __init__(self, owner: str, noun: str, length: int, index: Any = None) -> None:
        self._owner, self.noun, self._index = owner, noun, index
        self.labels: Sequence[Hashable] = range(length) if index is None else index.tolist()
        self._groups: dict[tuple[int, ...], dict[Hashable, Indices]] = {}

    @cached_property
    def _positions(self) -> dict[Hashable, int | None]:
        positions: dict[Hashable, int | None] = {}
        for position, label in enumerate(self.labels):
            positions[label] = None if label in positions else position
        return positions

    def find(self, name: str, labels: Any) -> Indices:
        """The positions of one label, or of a list of them."""
        if isinstance(labels, slice):
            return np.arange(len(self.labels))[labels]
        if np.isscalar(labels) or (isinstance(labels, tuple) and labels in self._positions):
            labels = [labels]
        labels = list(labels)
        for label in labels:
            if isinstance(label, bool | np.bool_):
                raise TypeError(f"{name} must list {self.noun}s, and not be a mask")
            if self._positions.get(label) is None:
                count = "several" if label in self._positions else "none"
                raise ValueError(f"{name} names the {self.noun} {label!r}, but {self._owner} has {count} of that name")
        return np.array([self._positions[label] for label in labels], dtype=np.int64)

    def select(self, name: str, chosen: Any) -> Indices:
        """As find, and also by levels: a dict of labels by level, or one label of the first."""
        if self._index is None and type(chosen) in (np.ndarray, list, range):
            positions = np.asarray(chosen)
            if positions.dtype == np.int64 and positions.ndim == 1:
                return positions  # which the library checks
        if isinstance(chosen, Mapping):
            return self._group(name, self._levels(name, list(chosen)), tuple(chosen.values()))
        if self._index is not None and self._index.nlevels > 1 and np.isscalar(chosen):
            return self._group(name, (0,), (chosen,))
        return self.find(name, chosen)

    def groups(self, name: str, index: Any) -> list[Indices]:
        """The positions under each label of a pandas index. Its levels go by their names, or else are the first."""
        levels = self._levels(name, [k if level is None else level for k, level in enumerate(index.names)])
        return [self._group(name, levels, label if index.nlevels > 1 else (label,)) for label in index]

    def _levels(self, name: str, levels: list[Hashable]) -> tuple[int, ...]:
        names = [] if self._index is None else list(self._index.names)
        numbered = {**{k: k for k in range(len(names))}, **{level: k for k, level in enumerate(names)}}
        for level in levels:
            if level not in numbered:
                raise ValueError(f"{name} names the level {level!r}, but the {self.noun}s of prior have {names}")
        return tuple(numbered[level] for level in levels)

    def _group(self, name: str, levels: tuple[int, ...], labels: tuple[Hashable, ...]) -> Indices:
        if levels not in self._groups:
            members: dict[Hashable, list[int]] = {}
            columns = [self._index.get_level_values(level).tolist() for level in levels]
            for position, key in enumerate(zip(*columns, strict=True)):
                members.setdefault(key, []).append(position)
            self._groups[levels] = {key: np.array(part, np.int64) for key, part in members.items()}
        if not all(isinstance(label, Hashable) for label in labels):
            raise TypeError(f"{name} must give one label for each level")
        if labels not in self._groups[levels]:
            shown = labels[0] if len(labels) == 1 else labels
            raise ValueError(f"{name} names the {self.noun}s {shown!r}, but prior has none of that name")
        return self._groups[levels][labels]

    def like_labels(self, values: Reals) -> Any:
        """A series under a frame's labels, or else the array."""
        return values if self._index is None else sys.modules["pandas"].Series(values, self._index)

    def align(self, name: str, labels: Any) -> Indices:
        """The positions of another table's labels, which may be a part of these in any order."""
        if list(labels) == list(self.labels):
            return np.arange(len(labels))
        positions = self.find(name, list(labels))
        repeated = np.flatnonzero(np.bincount(positions) > 1)
        if len(repeated):
            raise ValueError(f"{name} names the {self.noun} {self.labels[repeated[0]]!r} more than once")
        return positions

    def totals(self, name: str, given: Any) -> Reals | None:
        """One total for each line, with NaN where it is not known."""
        if given is None:
            return None
        if isinstance(given, Mapping):
            positions, values = self.align(name, list(given)), reals(name, list(given.values()))
        elif is_pandas(given, "Series") and not isinstance(self.labels, range):
            positions, values = self.align(name, given.index), plain(name, given)
        else:
            values = plain(name, given)
            # A sparse matrix's sums come as one row or one column.
            return reals(name, values.ravel() if 1 in values.shape else values, len(self.labels))
        totals = np.full(len(self.labels), np.nan)
        totals[positions] = values
        return totals


class Table:
    """A prior, or costs. Its cells run row by row: all of them, or those that a sparse matrix stores."""

    def __init__(self, prior: Any, name: str = "prior") -> None:
        self._prior, self.labelled = prior, is_pandas(prior, "DataFrame")
        values = prior if sparse.issparse(prior) else plain(name, prior)
        if values.ndim != 2:
            raise ValueError(f"{name} has the shape {values.shape}, but must be two-dimensional")
        self.shape: tuple[int, int] = values.shape
        self.rows = Axis(name, "row", self.shape[0], prior.index if self.labelled else None)
        self.columns = Axis(name, "column", self.shape[1], prior.columns if self.labelled else None)
        self.layout: tuple[Indices, Indices] | None = None
        if sparse.issparse(prior):
            self._store(prior)
        else:
            self.cells = np.ascontiguousarray(values).reshape(-1)

    def _store(self, matrix: Any) -> None:
        matrix = _compressed("prior", matrix)
        self.cells, self.layout = matrix.data, (matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64))

    def _places(self) -> Indices:
        """Where each cell would stand in the dense table."""
        return np.arange(len(self.cells)) if self.layout is None else _places(*self.layout, self.shape[1])

    def locate(self, name: str, keys: list[Any]) -> Indices:
        """The numbers of some cells, each a pair (row, column). A sparse table stores those that it lacks."""
        if not all(isinstance(key, tuple) and len(key) == 2 for key in keys):
            raise TypeError(f"each key of {name} must be a pair (row, column)")
        rows, columns = self.rows.find(name, [i for i, _ in keys]), self.columns.find(name, [j for _, j in keys])
        if self.layout is None:
            return rows * self.shape[1] + columns
        old_rows, old_columns = np.divmod(self._places(), self.shape[1])
        positions = np.concatenate([old_rows, rows]), np.concatenate([old_columns, columns])
        self._store(sparse.coo_array((np.concatenate([self.cells, np.zeros(len(rows))]), positions), self.shape))
        return np.searchsorted(self._places(), rows * self.shape[1] + columns)

    def each_cell(self, name: str, given: Any, otherwise: float) -> Reals:
        """Read a table shaped like the prior, or one number. What it leaves out, or gives as NaN, is `otherwise`."""
        is_frame = self.labelled and is_pandas(given, "DataFrame")
        if is_frame and not (given.index.equals(self._prior.index) and given.columns.equals(self._prior.columns)):
            positions = np.ix_(self.rows.align(name, given.index), self.columns.align(name, given.columns))
            given, part = np.full(self.shape, np.nan), plain(name, given)
            given[positions] = part
        elif not sparse.issparse(given):
            given = plain(name, given)
        if given.shape == ():
            return np.array([otherwise if np.isnan(given) else given])
        if given.shape != self.shape:
            raise ValueError(f"{name} has the shape {given.shape}, but prior has {self.shape}")
        if sparse.issparse(given):
            given, values = _compressed(name, given), np.full(len(self.cells), np.nan)
            places = _places(given.indptr, given.indices, self.shape[1])
            _, here, there = np.intersect1d(self._places(), places, assume_unique=True, return_indices=True)
            values[here] = given.data[there]
        else:
            values = given.ravel() if self.layout is None else given.ravel()[self._places()]
        missing = np.isnan(values)
        return np.where(missing, otherwise, values) if missing.any() else values

    def like_prior(self, cells: Reals) -> Any:
        """A table of the prior's own kind."""
        if self.layout is not None:
            kind = sparse.csr_matrix if sparse.isspmatrix(self._prior) else sparse.csr_array
            return kind((cells, self.layout[1], self.layout[0]), self.shape).asformat(self._prior.format)
        matrix = cells.reshape(self.shape)
        if self.labelled:
            return sys.modules["pandas"].DataFrame(matrix, self._prior.index, self._prior.columns, copy=False)
        return matrix


def _compressed(name: str, matrix: Any) -> Any:
    """A copy by rows, in order and without repeats."""
    matrix = sparse.csr_array(matrix, copy=True)
    matrix.data = numbers(name, matrix.data)
    matrix.sum_duplicates()
    return matrix


def _places(row_start: Indices, columns: Indices, width: int) -> Indices:
    return np.repeat(np.arange(len(row_start) - 1) * width, np.diff(row_start)) + columns
