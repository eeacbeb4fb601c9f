"""Sums and other reductions, running totals, differences and norms."""

from __future__ import annotations

import functools
import math
from typing import Any

import numpy as np

from . import errors
from .array import UFUNC_METHODS, UFUNCS, Traced, holds_traced, implements, nodes_of, operand, plain
from .shapes import writable

# The ufuncs whose result does not depend on how their operands are grouped.
_ASSOCIATIVE = ("add", "multiply", "minimum", "maximum", "fmin", "fmax", "logaddexp", "logical_and", "logical_or")


def _axes(a: Any, axis: Any) -> list[int]:
    return list(range(a.ndim)) if axis is None else [range(a.ndim)[k] for k in np.atleast_1d(axis)]


def _as_rows(a: Traced, axes: list[int]) -> Any:
    """The nodes, with these axes made into one, the last."""
    nodes = np.moveaxis(np.asarray(a.nodes), axes, range(-len(axes), 0))
    return nodes.reshape((*nodes.shape[: a.ndim - len(axes)], math.prod(a.shape[k] for k in axes)))


def _require_associative(ufunc: Any, method: str) -> None:
    if ufunc.__name__ not in _ASSOCIATIVE:
        raise errors.unknown(f"{ufunc.__name__}.{method}")


def _reduce(
    ufunc: Any,
    a: Any,
    axis: Any = 0,
    dtype: Any = None,
    *,
    keepdims: bool = False,
    initial: Any = None,
    where: Any = True,
) -> Any:
    _require_associative(ufunc, "reduce")
    a, neutral = operand(a), ufunc.identity if initial is None else initial
    if where is not True:
        a = np.where(where, a, neutral if ufunc.identity is None else ufunc.identity)
    axes = _axes(a, axis)
    rows = _as_rows(a, axes)
    shape = rows.shape[:-1]
    if ufunc is np.add:
        total: Any = Traced(a.tape, a.tape.sums(shape, np.arange(math.prod(shape)).reshape((*shape, 1)), rows))
    elif rows.shape[-1] == 0:
        total = np.full(shape, neutral)
    else:  # in a balanced tree, as the gradients along a chain would take quadratic space
        total = a != 0 if ufunc in (np.logical_and, np.logical_or) else Traced(a.tape, a.nodes)
        total = total.like(_as_rows(total, axes))
        while (half := total.shape[-1] // 2) > 0:
            pairs = ufunc(total[..., 0 : 2 * half : 2], total[..., 1 : 2 * half : 2])
            total = np.concatenate([pairs, total[..., 2 * half :]], axis=-1)
        total = total[..., 0].copy()[()]
    total = total if initial is None else ufunc(total, initial)
    return np.expand_dims(total, tuple(axes)) if keepdims else total


def _accumulate(ufunc: Any, a: Traced, axis: Any = 0, dtype: Any = None) -> Traced:
    _require_associative(ufunc, "accumulate")
    a, axis = (a.ravel(), 0) if axis is None else (a, axis)
    name = ufunc.__name__.replace("fmin", "minimum").replace("fmax", "maximum")
    return Traced(a.tape, np.moveaxis(a.tape.accumulate(name, np.moveaxis(a.nodes, axis, 0)), 0, axis))


def _reduceat(ufunc: Any, a: Traced, indices: Any, axis: int = 0) -> Any:
    if ufunc is not np.add:
        raise errors.unknown(f"{ufunc.__name__}.reduceat")
    starts, nodes = plain(indices).astype(np.int64), np.moveaxis(a.nodes, axis, 0)
    lengths = np.maximum(np.diff(starts, append=len(nodes)), 1)
    owners = np.repeat(np.arange(len(starts)), lengths)
    members = np.arange(len(owners)) + (starts - np.cumsum(lengths) + lengths)[owners]
    shape = (len(starts), *nodes.shape[1:])
    sums = a.tape.sums(shape, np.arange(math.prod(shape)).reshape(shape)[owners], nodes[members])
    return Traced(a.tape, np.moveaxis(sums, 0, axis))


def _at(ufunc: Any, a: Any, indices: Any, b: Any = None) -> None:
    if ufunc not in (np.add, np.subtract):
        raise errors.unknown(f"{ufunc.__name__}.at")
    if holds_traced(indices):
        raise errors.UntraceableError(errors.INDEX)
    tape, places = writable(a).tape, np.arange(a.size).reshape(a.shape)[indices]
    touched, owners = np.unique(places, return_inverse=True)
    gains = Traced(tape, tape.sums(touched.shape, owners.reshape(places.shape), nodes_of(tape, b)))
    a.nodes.flat[touched] = ufunc(Traced(tape, a.nodes.flat[touched]), gains).nodes


def _outer(ufunc: Any, a: Any, b: Any) -> Any:
    a, b = operand(a), operand(b)
    return UFUNCS[ufunc.__name__](a.reshape(a.shape + (1,) * b.ndim), b)


UFUNC_METHODS.update(reduce=_reduce, accumulate=_accumulate, reduceat=_reduceat, at=_at, outer=_outer)


def _over_all(rule: Any, ufunc: Any, a: Any, axis: Any = None, *args: Any, **options: Any) -> Any:
    return rule(ufunc, a, axis, *args, **options)


for _ufunc, _names in {
    np.add: ["sum"],
    np.multiply: ["prod"],
    np.maximum: ["max", "amax"],
    np.minimum: ["min", "amin"],
    np.logical_and: ["all"],
    np.logical_or: ["any"],
}.items():
    implements(*_names)(functools.partial(_over_all, _reduce, _ufunc))
implements("cumsum")(functools.partial(_over_all, _accumulate, np.add))
implements("cumprod")(functools.partial(_over_all, _accumulate, np.multiply))
implements("ptp")(lambda a, axis=None, **options: np.max(a, axis, **options) - np.min(a, axis, **options))
implements("count_nonzero")(lambda a, axis=None, **options: np.sum(a != 0, axis, **options))
implements("trace")(lambda a, offset=0, axis1=0, axis2=1: np.diagonal(a, offset, axis1, axis2).sum(axis=-1))


@implements("mean")
def _mean(a: Traced, axis: Any = None, *, keepdims: bool = False, where: Any = True, ddof: float = 0) -> Any:
    count = np.sum(np.broadcast_to(where, a.shape), axis, keepdims=keepdims)
    return np.sum(a, axis, keepdims=keepdims, where=where) / (count - ddof)


@implements("average")
def _average(a: Any, axis: Any = None, weights: Any = None, *, keepdims: bool = False) -> Any:
    a, weights = operand(a), operand(np.ones(np.shape(a)) if weights is None else weights)
    if weights.shape != a.shape:
        weights = np.moveaxis(np.expand_dims(weights, tuple(range(1, a.ndim))), 0, axis)
    return np.sum(a * weights, axis, keepdims=keepdims) / np.sum(weights, axis, keepdims=keepdims)


@implements("var")
def _var(a: Traced, axis: Any = None, *, ddof: float = 0, keepdims: bool = False, where: Any = True) -> Any:
    deviations = a - _mean(a, axis, keepdims=True, where=where)
    return _mean(deviations**2, axis, keepdims=keepdims, where=where, ddof=ddof)


implements("std")(lambda *args, **options: _root(_var(*args, **options)))


@implements("bincount")
def _bincount(x: Any, weights: Any = None, minlength: int = 0) -> Traced:
    bins = plain(x).astype(np.int64)
    return Traced(weights.tape, weights.tape.sums((max(minlength, bins.max(initial=-1) + 1),), bins, weights.nodes))


def _along(a: Any, axis: int, start: int | None, stop: int | None) -> Any:
    return a[(slice(None),) * range(a.ndim)[axis] + (slice(start, stop),)]


@implements("diff")
def _diff(a: Any, n: int = 1, axis: int = -1, prepend: Any = None, append: Any = None) -> Any:
    a = operand(a)
    if n and (prepend is not None or append is not None):
        parts, edge = [operand(part) for part in (prepend, a, append) if part is not None], _along(a, axis, 0, 1).shape
        a = np.concatenate([part if part.ndim else np.broadcast_to(part, edge) for part in parts], axis)
    for _ in range(n):
        a = _along(a, axis, 1, None) - _along(a, axis, None, -1)
    return a


@implements("ediff1d")
def _ediff1d(ary: Any, to_end: Any = None, to_begin: Any = None) -> Any:
    return np.concatenate(
        [operand(p).ravel() for p in (to_begin, np.diff(operand(ary).ravel()), to_end) if p is not None]
    )


@implements("trapezoid", "trapz")
def _trapezoid(y: Any, x: Any = None, dx: Any = 1.0, axis: int = -1) -> Any:
    y = np.moveaxis(operand(y), axis, -1)
    if x is not None:
        x = operand(x)
        dx = np.diff(x if x.ndim == 1 else np.moveaxis(x, axis, -1))
    return np.sum(dx * (y[..., 1:] + y[..., :-1]), axis=-1) / 2


@implements("gradient")
def _gradient(f: Any, *spacings: Any, axis: Any = None, edge_order: int = 1) -> Any:
    f, axes = operand(f), _axes(f, axis)
    steps = spacings * len(axes) if len(spacings) == 1 else spacings or (1.0,) * len(axes)
    slopes = [_slope(f, operand(step), k, edge_order) for step, k in zip(steps, axes, strict=True)]
    return slopes[0] if len(slopes) == 1 else tuple(slopes)


def _slope(f: Any, step: Any, axis: int, edge_order: Any) -> Any:
    """Each slope draws on three neighbours, so numpy's slopes of three combs give the weights."""
    if isinstance(step, Traced) and step.ndim == 0:
        return _slope(f, plain(1.0), axis, edge_order) / step
    f, at = np.moveaxis(f, axis, -1), np.arange(f.shape[axis])
    first, total = np.clip(at - 1, 0, max(len(at) - 3, 0)), np.zeros(f.shape)
    for comb in range(min(3, len(at))):
        weights = np.gradient(1.0 * (at % 3 == comb), plain(step), edge_order=edge_order)
        total = total + weights * f[..., first + (comb - first) % 3]
    return np.moveaxis(total, -1, axis)


def _root(square: Any) -> Any:
    root = np.sqrt(square)
    root.tape.last_norm = root.nodes.copy(), square.nodes
    return root


@implements("linalg.vector_norm")
def _vector_norm(x: Traced, *, axis: Any = None, keepdims: bool = False, ord: Any = 2) -> Any:
    over = {"axis": axis, "keepdims": keepdims}
    if ord == 2:
        return _root(np.sum(x**2, **over))
    if ord in (np.inf, -np.inf):
        return (np.max if ord > 0 else np.min)(abs(x), **over)
    if ord in (0, 1):
        return np.sum(abs(x) if ord else x != 0, **over)
    return np.sum(abs(x) ** ord, **over) ** (1 / ord)


@implements("linalg.norm")
def _norm(x: Traced, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    axes = _axes(x, axis)
    if ord in (None, "fro") or len(axes) == 1:
        return _vector_norm(x, axis=axis, keepdims=keepdims, ord=2 if ord in (None, "fro") else ord)
    if ord not in (1, -1, np.inf, -np.inf):
        raise errors.unknown(f"the matrix norm with ord={ord!r}")
    totals = np.sum(abs(x), axes[0] if abs(ord) == 1 else axes[1], keepdims=True)
    return (np.max if ord > 0 else np.min)(totals, tuple(axes), keepdims=keepdims)
