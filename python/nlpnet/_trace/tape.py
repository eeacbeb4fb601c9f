"""The record of operations on whole arrays of nodes, as nlpnet.h describes it."""

from __future__ import annotations

import ctypes
import math
from typing import Any

import numpy as np

from .._arrays import Reals
from .._handle import Handle

# An array of node numbers, of any shape, or an np.int64 where numpy would have a scalar.
Nodes = Any

_MOST_OPERANDS = 3  # that nlpnet_record_operation takes
_MOST_NODES = 500_000_000  # that the library takes


class Tape:
    """The operations so far. Variable j is node j, and each operation appends its nodes."""

    def __init__(self, variables: int) -> None:
        self.variables = self.size = variables
        # The name of each operation, its number of nodes, and its flat arrays, or its numbers for one node.
        self._operations: list[tuple[str, int, tuple[Any, ...]]] = []
        self._scalars: dict[float, Nodes] = {}
        self.last_norm: tuple[Nodes, Nodes] | None = None  # a Euclidean norm, and its square

    def _append(self, name: str, shape: tuple[int, ...], *data: Any) -> Nodes:
        first, count = self.size, math.prod(shape)
        if first + count > _MOST_NODES:
            raise MemoryError(f"the traced functions take more than {_MOST_NODES} operations")
        if count:
            self._operations.append((name, count, data))
            self.size += count
        return np.arange(first, self.size, dtype=np.int64).reshape(shape) if shape else np.int64(first)

    def constant(self, value: float) -> Nodes:
        if value not in self._scalars:
            self._scalars[value] = self._append("constant", (), np.array([value], np.float64))
        return self._scalars[value]

    def constants(self, values: Reals) -> Nodes:
        return self._append("constant", values.shape, values.flatten()) if values.ndim else self.constant(float(values))

    def apply(self, name: str, *operands: Nodes) -> Nodes:
        """A function of the library's, with its operands broadcast."""
        if not any(nodes.ndim for nodes in operands):
            return self._append(name, (), *map(int, operands))
        shape = np.broadcast_shapes(*(nodes.shape for nodes in operands))
        flat = (
            int(nodes.flat[0]) if nodes.size == 1 else np.broadcast_to(nodes, shape).flatten() for nodes in operands
        )
        return self._append(name, shape, *flat)

    def accumulate(self, name: str, nodes: Nodes) -> Nodes:
        """The running results of a function of two operands, along the first axis."""
        made = np.arange(self.size, self.size + nodes[1:].size).reshape(nodes[1:].shape)
        running = np.concatenate([nodes[:1], made])
        self.apply(name, running[:-1], nodes[1:])
        return running

    def sums(self, shape: tuple[int, ...], sums: Any, nodes: Nodes, weights: Any = 1.0) -> Nodes:
        """New nodes, of which number sums[k] gains weights[k] times nodes[k]. The three are broadcast."""
        sums, nodes, weights = np.broadcast_arrays(sums, nodes, weights)
        kept = weights != 0
        columns = [sums, nodes, weights] if kept.all() else [sums[kept], nodes[kept], weights[kept]]
        kinds = np.int64, np.int64, np.float64
        return self._append(
            "sum", shape, *(a.astype(kind, "C").ravel() for a, kind in zip(columns, kinds, strict=True))
        )

    def send(self, handle: Handle) -> None:
        """Copy the record to a problem that has none."""
        first = ctypes.byref(ctypes.c_int64())
        for name, count, data in self._operations:
            if name == "constant":
                handle.call("record_constants", count, *data, first)
            elif name == "sum":
                handle.call("record_sums", count, len(data[0]), *data, first)
            else:
                operands = [_repeated(nodes, count) if type(nodes) is int else nodes for nodes in data]
                operands += [None] * (_MOST_OPERANDS - len(data))
                handle.call("record_operation", name.encode(), count, *operands, first)

    def reach(self, since: int) -> tuple[Nodes, Nodes]:
        """For each node, numbers that are at most and at least those of the variables on which it depends.

        The operations that made the nodes before `since` are not examined.
        """
        lowest, highest = np.zeros(self.size, np.int32), np.full(self.size, self.variables, np.int32)
        lowest[: self.variables] = highest[: self.variables] = np.arange(self.variables)
        first = self.variables
        for name, count, data in self._operations:
            own, first = slice(first, first + count), first + count
            for ends, outer, none in (lowest, np.minimum, self.variables), (highest, np.maximum, -1):
                if name == "constant":
                    ends[own] = none
                elif own.start >= since:
                    found = np.full(count, none, np.int32)
                    if name == "sum":
                        outer.at(found, data[0], ends[data[1]])
                    for nodes in () if name == "sum" else data:
                        outer(found, ends[nodes], out=found)
                    ends[own] = found
        return lowest, highest


def _repeated(node: int, count: int) -> Any:
    return ctypes.byref(ctypes.c_int64(node)) if count == 1 else np.full(count, node, np.int64)
