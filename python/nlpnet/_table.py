"""A dense, sparse or pandas table as a flat list of cells, and back again."""

from __future__ import annotations

import sys
from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ._arrays import Indices, Reals, numbers, reals


def _is_pandas(value: Any, kind: str) -> bool:
    return "pandas" in sys.modules and isinstance(value, getattr(sys.modules["pandas"], kind))


def _plain(name: str, value: Any) -> Reals:
    """An array of numbers, with NaN for what pandas calls missing."""
    if _is_pandas(value, "DataFrame") or _is_pandas(value, "Series"):
        value = value.to_numpy(na_value=np.nan) if value.isna().to_numpy().any() else value.to_numpy()
    return numbers(name, value)


class Axis:
    """The rows or the columns. Their labels are those of a frame, and otherwise their positions."""

    def __init__(self, noun: str, labels: Sequence[Hashable]) -> None:
        self.noun, self.labels = noun, labels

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
                raise ValueError(f"{name} names the {self.noun} {label!r}, but prior has {count} of that name")
        return np.array([self._positions[label] for label in labels], dtype=np.int64)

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
        elif _is_pandas(given, "Series") and not isinstance(self.labels, range):
            positions, values = self.align(name, given.index), _plain(name, given)
        else:
            values = _plain(name, given)
            # A sparse matrix's sums come as one row or one column.
            return reals(name, values.ravel() if 1 in values.shape else values, len(self.labels))
        totals = np.full(len(self.labels), np.nan)
        totals[positions] = values
        return totals


class Table:
    """A prior. Its cells run row by row: all of them, or those that a sparse matrix stores."""

    def __init__(self, prior: Any) -> None:
        self._prior, self.labelled = prior, _is_pandas(prior, "DataFrame")
        values = prior if sparse.issparse(prior) else _plain("prior", prior)
        if values.ndim != 2:
            raise ValueError(f"prior has the shape {values.shape}, but must be two-dimensional")
        self.shape: tuple[int, int] = values.shape
        self.rows = Axis("row", list(prior.index) if self.labelled else range(self.shape[0]))
        self.columns = Axis("column", list(prior.columns) if self.labelled else range(self.shape[1]))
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

    def overwrite(self, name: str, values: Mapping[tuple[Hashable, Hashable], float]) -> Indices:
        """Replace some cells, leaving the caller's table as it was, and return their numbers."""
        if not all(isinstance(key, tuple) and len(key) == 2 for key in values):
            raise TypeError(f"each key of {name} must be a pair (row, column)")
        rows, columns = self.rows.find(name, [i for i, _ in values]), self.columns.find(name, [j for _, j in values])
        if self.layout is not None:
            old_rows, old_columns = np.divmod(self._places(), self.shape[1])
            positions = np.concatenate([old_rows, rows]), np.concatenate([old_columns, columns])
            self._store(sparse.coo_array((np.concatenate([self.cells, np.zeros(len(rows))]), positions), self.shape))
        chosen = np.searchsorted(self._places(), rows * self.shape[1] + columns)
        self.cells = self.cells.copy()
        self.cells[chosen] = reals(name, list(values.values()))
        return chosen

    def each_cell(self, name: str, given: Any, otherwise: float) -> Reals:
        """Read a table shaped like the prior. What it leaves out, or gives as NaN, is `otherwise`."""
        if self.labelled and _is_pandas(given, "DataFrame"):
            positions = np.ix_(self.rows.align(name, given.index), self.columns.align(name, given.columns))
            given, part = np.full(self.shape, np.nan), _plain(name, given)
            given[positions] = part
        elif not sparse.issparse(given):
            given = _plain(name, given)
        if given.shape == ():
            return np.where((self.cells == 0) | np.isnan(given), otherwise, given)
        if given.shape != self.shape:
            raise ValueError(f"{name} has the shape {given.shape}, but prior has {self.shape}")
        if sparse.issparse(given):
            given, values = _compressed(name, given), np.full(len(self.cells), np.nan)
            places = _places(given.indptr, given.indices, self.shape[1])
            _, here, there = np.intersect1d(self._places(), places, assume_unique=True, return_indices=True)
            values[here] = given.data[there]
        else:
            values = given.reshape(-1)[self._places()]
        return np.where(np.isnan(values), otherwise, values)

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
