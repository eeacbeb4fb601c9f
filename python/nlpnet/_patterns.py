"""Fit derivative matrices, whose stored entries may vary between calls, to the fixed pattern that the library needs."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse as sp

from ._arrays import Indices, Reals, numbers

# A pattern that has proved too small is made full if it then has no more entries than this,
# since another restart would cost more than the zeros do.
_SMALL_MATRIX = 40_000


class PatternGrewError(Exception):
    """A matrix had a nonzero outside its pattern. The pattern now has it, and the run must start again."""


def from_jax_sparse(value: Any) -> Any:
    """One of JAX's sparse matrices as scipy's. Anything else is returned as it is."""
    if not type(value).__module__.startswith("jax.experimental.sparse"):
        return value
    matrix = value.to_bcoo() if hasattr(value, "to_bcoo") else value
    if not hasattr(matrix, "update_layout") or matrix.ndim != 2:
        return np.asarray(matrix.todense())
    matrix = matrix.update_layout(n_batch=0, n_dense=0)
    positions, data = np.asarray(matrix.indices), np.asarray(matrix.data)
    stored = (positions < matrix.shape).all(axis=1)  # JAX pads with positions that are out of range
    return sp.coo_array((data[stored], tuple(positions[stored].T)), shape=matrix.shape)


def as_matrix(name: str, value: Any, shape: tuple[int, int]) -> Any:
    """The dense or sparse matrix that the user's function `name` returned, with its shape checked."""
    value = from_jax_sparse(value)
    matrix = value if sp.issparse(value) else numbers(f"the value of {name}", value)
    if matrix.ndim < 2 and min(shape) == 1 and np.prod(matrix.shape) == max(shape):
        matrix = matrix.reshape(shape)
    if matrix.shape != shape:
        raise ValueError(f"{name} returned the shape {matrix.shape}, but must return {shape}")
    return matrix


class Pattern:
    """The positions at which a matrix has been seen to have entries. A symmetric one keeps its lower triangle."""

    def __init__(
        self, name: str, shape: tuple[int, int], example: Any, *, symmetric: bool = False, full: bool = False
    ) -> None:
        """With full, a dense example stands for every position, whatever its zeros."""
        self._name, self._shape, self._symmetric = name, shape, symmetric
        self._keys: Indices = np.empty(0, np.int64)  # row * width + column, in order
        matrix = as_matrix(name, example, shape)
        if full and not sp.issparse(matrix):
            self._adopt(np.arange(matrix.size))
        else:
            entries = sp.coo_array(matrix)
            self._extend(entries.row, entries.col)

    def _extend(self, rows: Any, cols: Any) -> None:
        if self._symmetric:
            rows, cols = np.maximum(rows, cols), np.minimum(rows, cols)
        keys = np.sort(np.concatenate([self._keys, rows.astype(np.int64) * self._shape[1] + cols]))
        self._adopt(keys[np.diff(keys, prepend=-1) != 0])

    def _adopt(self, keys: Indices) -> None:
        self._keys = keys
        self.rows, self.cols = np.divmod(self._keys, max(self._shape[1], 1))
        self._diagonal = len(self.rows) == min(self._shape) and np.array_equal(self.rows, self.cols)
        self._layout: tuple[Any, ...] = (None,)

    def values(self, value: Any) -> Reals:
        """The entries of a matrix, in the order of rows and cols."""
        matrix = as_matrix(self._name, value, self._shape)
        if sp.issparse(matrix):
            return self._sparse_values(matrix)
        if len(self._keys) == matrix.size:
            return np.ravel(matrix)
        values: Reals = matrix[self.rows, self.cols]
        kept = np.tril(matrix) if self._symmetric else matrix
        if np.count_nonzero(kept) > np.count_nonzero(values):
            return self._sparse_values(sp.csr_array(matrix))
        return values

    def _sparse_values(self, matrix: Any) -> Reals:
        if self._diagonal and matrix.format == "dia" and matrix.offsets.tolist() == [0]:
            return numbers(self._name, matrix.diagonal())
        if matrix.format not in ("csr", "csc", "coo"):
            matrix = matrix.tocsr()
        storage = (matrix.row, matrix.col) if matrix.format == "coo" else (matrix.indptr, matrix.indices)
        if matrix.format != self._layout[0] or not all(map(np.array_equal, storage, self._layout[1:])):
            self._locate(matrix.tocoo(copy=False))
            self._layout = (matrix.format, *(array.copy() for array in storage))
        data = numbers(f"the value of {self._name}", matrix.data)[: len(self._places)]
        if len(self._strays) and not np.isfinite(data[self._strays]).all():
            return np.full(len(self._keys), np.nan)  # undefined here, which says nothing of the structure
        if len(self._strays) and data[self._strays].any():
            self._grow(matrix.tocoo(copy=False))
        return np.bincount(self._places, data, len(self._keys) + 1)[:-1]  # type: ignore[return-value,unused-ignore]

    def _locate(self, entries: Any) -> None:
        """Find the place of each stored entry. Those that have none share a spare place at the end."""
        keys = entries.row.astype(np.int64) * self._shape[1] + entries.col
        self._places = np.searchsorted(self._keys, keys)
        absent = np.append(self._keys, -1)[self._places] != keys
        self._places[absent] = len(self._keys)
        self._strays = np.flatnonzero(absent & (entries.row >= entries.col) if self._symmetric else absent)

    def _grow(self, entries: Any) -> None:
        self._extend(entries.row, entries.col)
        if self._shape[0] * self._shape[1] <= _SMALL_MATRIX:
            self._extend(*np.ones(self._shape).nonzero())
        elif self._symmetric:
            self._extend(np.arange(self._shape[0]), np.arange(self._shape[0]))
        raise PatternGrewError
