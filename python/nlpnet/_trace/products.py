"""Products of arrays and of sparse matrices, and the linear algebra that follows from them."""

from __future__ import annotations

import functools
import math
import string
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp

from . import errors
from .array import UFUNCS, Traced, implements, operand, plain

# An array, and a label for each of its axes.
Labelled = tuple[Any, Sequence[Hashable]]

# Expansion by cofactors needs no pivots, and so no branches, but its work grows as the factorial.
_LARGEST_EXPANDED = 5


def _aligned(factor: Labelled, order: list[Hashable]) -> Any:
    """An array with an axis for each label, in this order. Axes with one label give their diagonal."""
    a, labels = factor[0], list(factor[1])
    while repeated := [k for k, label in enumerate(labels) if label in labels[:k]]:
        label = labels[repeated[0]]
        a = np.diagonal(a, 0, labels.index(label), repeated[0])
        del labels[repeated[0]], labels[labels.index(label)]
        labels.append(label)
    lengths = dict(zip(labels, a.shape, strict=True))
    a = a.transpose([labels.index(label) for label in order if label in lengths])
    return a.reshape([lengths.get(label, 1) for label in order])


def contract(first: Labelled, second: Labelled, kept: Sequence[Hashable]) -> Any:
    """The product of two arrays, summed over every label that is not kept."""
    order = list(dict.fromkeys([*kept, *first[1], *second[1]]))
    a, b, summed = _aligned(first, order), _aligned(second, order), tuple(range(len(kept), len(order)))
    if isinstance(a, Traced) == isinstance(b, Traced) or not summed:
        return np.sum(a * b, axis=summed) if summed else a * b
    traced, weights = (a, b) if isinstance(a, Traced) else (b, a)
    shape = np.broadcast_shapes(a.shape, b.shape)[: len(kept)]
    sums = np.arange(math.prod(shape)).reshape(shape + (1,) * len(summed))
    return Traced(traced.tape, traced.tape.sums(shape, sums, traced.nodes, weights))


def _labelled(a: Any, *last: Hashable) -> Labelled:
    """An array whose last axes have these labels. The others count backwards from -1, so that they broadcast."""
    return a, [*range(len(last) - a.ndim, 0), *last]


def _batched(first: Labelled, second: Labelled, *last: Hashable) -> Any:
    batch = sorted({label for label in (*first[1], *second[1]) if isinstance(label, int)})
    return contract(first, second, [*batch, *last])


def sparse_product(matrix: Any, a: Traced) -> Traced:
    entries = sp.coo_array(matrix.reshape(1, -1) if matrix.ndim == 1 else matrix)
    shape = (entries.shape[0], *a.shape[1:])
    sums = np.arange(math.prod(shape)).reshape(shape)[entries.row]
    weights = plain(entries.data).reshape((-1,) + (1,) * (a.ndim - 1))
    product = Traced(a.tape, a.tape.sums(shape, sums, a.nodes[entries.col], weights))
    return product[0] if matrix.ndim == 1 else product


@implements("linalg.matmul")
def _matmul(a: Any, b: Any) -> Any:
    if sp.issparse(a):
        return sparse_product(a, b)
    if sp.issparse(b):
        return sparse_product(b.T, a.T).T
    a, b = operand(a), operand(b)
    rows, cols = ["row"] * (a.ndim > 1), ["col"] * (b.ndim > 1)
    return _batched(_labelled(a, *rows, "inner"), _labelled(b, "inner", *cols), *rows, *cols)


@implements("linalg.vecdot")
def _vecdot(a: Any, b: Any, axis: int = -1) -> Any:
    return _batched(*(_labelled(np.moveaxis(operand(part), axis, -1), "inner") for part in (a, b)))


UFUNCS.update(
    matmul=_matmul,
    vecdot=_vecdot,
    matvec=lambda a, b: _matmul(a, operand(b)[..., None])[..., 0],
    vecmat=lambda a, b: _matmul(operand(a)[..., None, :], b)[..., 0, :],
)


@implements("tensordot", "linalg.tensordot")
def _tensordot(a: Any, b: Any, axes: Any = 2) -> Any:
    a, b = operand(a), operand(b)
    left, right = map(np.atleast_1d, axes) if np.iterable(axes) else (range(a.ndim - axes, a.ndim), range(axes))
    first, second = list(range(a.ndim)), list(range(a.ndim, a.ndim + b.ndim))
    for i, j in zip(left, right, strict=True):
        second[j] = first[i]
    return contract((a, first), (b, second), [k for k in first + second if (k in first) != (k in second)])


@implements("dot")
def _dot(a: Any, b: Any) -> Any:
    a, b = operand(a), operand(b)
    return _tensordot(a, b, (-1, max(b.ndim - 2, 0))) if a.ndim and b.ndim else a * b


implements("inner")(lambda a, b: _tensordot(a, b, (-1, -1)) if np.ndim(a) and np.ndim(b) else np.multiply(a, b))
implements("vdot")(lambda a, b: _dot(operand(a).ravel(), operand(b).ravel()))
implements("outer", "linalg.outer")(lambda a, b: operand(a).reshape(-1, 1) * operand(b).ravel())
implements("linalg.multi_dot")(lambda arrays: functools.reduce(np.dot, arrays))


@implements("einsum")
def _einsum(subscripts: Any, *operands: Any, optimize: Any = False, order: Any = "K") -> Any:
    if not isinstance(subscripts, str):
        return _einsum(*_with_letters([subscripts, *operands]))
    inputs, arrow, output = subscripts.replace(" ", "").partition("->")
    factors = [_lettered(operand(a), letters) for a, letters in zip(operands, inputs.split(","), strict=True)]
    if not arrow:
        output = "..." + "".join(sorted(letter for letter in inputs if letter.isalpha() and inputs.count(letter) == 1))
    batch = sorted({label for _, labels in factors for label in labels if isinstance(label, int)})
    before, dots, after = output.partition("...")
    final = [*before, *(batch if dots else ()), *after]
    if len(factors) == 1:
        factors.append((plain(1.0), []))
    while len(factors) > 1:
        # A factor that shares a label with the first keeps their product small.
        first = factors.pop(0)
        second = factors.pop(next((k for k, (_, own) in enumerate(factors) if {*own} & {*first[1]}), 0))
        needed = {*final, *(label for _, labels in factors for label in labels)}
        kept = [label for label in dict.fromkeys([*first[1], *second[1]]) if label in needed] if factors else final
        factors.insert(0, (contract(first, second, kept), kept))
    return factors[0][0]


def _lettered(a: Any, letters: str) -> Labelled:
    before, _, after = letters.partition("...")
    return a, [*before, *range(len(before) + len(after) - a.ndim, 0), *after]


def _with_letters(arguments: list[Any]) -> list[Any]:
    """einsum's arguments, where each array is followed by a list of its axes, in the form with a string."""

    def spelt(axes: Any) -> str:
        return "".join("..." if k is ... else (string.ascii_uppercase + string.ascii_lowercase)[k] for k in axes)

    output = "->" + spelt(arguments.pop()) if len(arguments) % 2 else ""
    return [",".join(map(spelt, arguments[1::2])) + output, *arguments[::2]]


@implements("kron")
def _kron(a: Any, b: Any) -> Any:
    a, b = operand(a), operand(b)
    ndim = max(a.ndim, b.ndim)
    left, right = ((1,) * (ndim - part.ndim) + part.shape for part in (a, b))
    product = a.reshape([k for n in left for k in (n, 1)]) * b.reshape([k for n in right for k in (1, n)])
    return product.reshape([m * n for m, n in zip(left, right, strict=True)])


@implements("cross", "linalg.cross")
def _cross(a: Any, b: Any, *, axis: int = -1) -> Any:
    a, b = (np.moveaxis(operand(part), axis, -1) for part in (a, b))
    if a.shape[-1] == b.shape[-1] == 2:
        return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]
    return np.moveaxis(a[..., [1, 2, 0]] * b[..., [2, 0, 1]] - a[..., [2, 0, 1]] * b[..., [1, 2, 0]], -1, axis)


@implements("convolve")
def _convolve(a: Any, v: Any, mode: str = "full") -> Any:
    short, long = sorted((np.atleast_1d(operand(part)) for part in (a, v)), key=len)
    spare = len(short) - 1
    margins = {"full": (spare, spare), "same": (spare - spare // 2, spare // 2), "valid": (0, 0)}[mode]
    return np.lib.stride_tricks.sliding_window_view(np.pad(long, margins), len(short)) @ short[::-1]


@implements("correlate")
def _correlate(a: Any, v: Any, mode: str = "valid") -> Any:
    a, v = operand(a), operand(v)
    return _convolve(a, v[::-1], mode) if len(a) >= len(v) else _convolve(v, a[::-1], mode)[::-1]


def _minor(a: Any, i: int, j: int) -> Any:
    return np.delete(np.delete(a, i, -2), j, -1)


@implements("linalg.det")
def _det(a: Traced) -> Any:
    size = a.shape[-1]
    if size > _LARGEST_EXPANDED:
        raise errors.UntraceableError(
            f"it takes the determinant or the inverse of a matrix that depends on x and has over {_LARGEST_EXPANDED} "
            "rows. Make the solution y a part of x, with the constraint A @ y - b = 0"
        )
    return sum((-1) ** j * a[..., 0, j] * _det(_minor(a, 0, j)) for j in range(size)) if size else np.ones(a.shape[:-2])


@implements("linalg.inv")
def _inv(a: Traced) -> Any:
    determinant, span = _det(a), range(a.shape[-1])
    rows = [np.stack([(-1) ** (i + j) * _det(_minor(a, j, i)) / determinant for j in span], -1) for i in span]
    return np.stack(rows, -2)


implements("linalg.solve")(lambda a, b: np.linalg.inv(operand(a)) @ operand(b))


@implements("linalg.matrix_power")
def _matrix_power(a: Traced, n: int) -> Any:
    base = a if n >= 0 else _inv(a)
    return functools.reduce(np.matmul, [base] * abs(n)) if n else np.broadcast_to(np.eye(a.shape[-1]), a.shape)
