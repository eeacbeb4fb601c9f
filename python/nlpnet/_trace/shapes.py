"""The functions that only move entries, which numpy applies to the numbers of the nodes."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np

from . import errors
from .array import FUNCTIONS, Rule, Traced, holds_traced, implements, in_numpy, nodes_of, operand, tape_of
from .errors import UntraceableError


def _for_each(rule: Rule, *names: str) -> None:
    """Make rule(function, ...) the rule for each of these functions."""
    FUNCTIONS.update({function: functools.partial(rule, function) for function in in_numpy(*names)})


def _wrapped(model: Traced, result: Any) -> Any:
    return type(result)(map(model.like, result)) if isinstance(result, list | tuple) else model.like(result)


def _require_plain(*values: Any) -> None:
    if holds_traced(values):
        raise UntraceableError(errors.INDEX)


def _rearranged(function: Rule, a: Any, *args: Any, **options: Any) -> Any:
    _require_plain(*args, *options.values())
    a = operand(a)
    return _wrapped(a, function(a.nodes, *args, **options))


def _with_zeros(function: Rule, a: Traced, *args: Any, **options: Any) -> Traced:
    marked = function(a.nodes + 1, *args, **options)
    return a.like(np.where(marked == 0, a.tape.constant(0.0), marked - 1))


def _selected(function: Rule, condition: Any, a: Any, *args: Any, **options: Any) -> Any:
    return _rearranged(lambda nodes, mask: function(mask, nodes, *args, **options), a, condition)


def _joined(function: Rule, arrays: Any, *args: Any, **options: Any) -> Traced:
    tape = tape_of(arrays)

    def convert(part: Any) -> Any:  # np.block reads nested lists as its layout
        return [*map(convert, part)] if function is np.block and isinstance(part, list) else nodes_of(tape, part)

    parts = convert(arrays) if function is np.block or isinstance(arrays, Traced) else [*map(convert, arrays)]
    return Traced(tape, function(parts, *args, **options), all(getattr(part, "boolean", False) for part in arrays))


def _each(function: Rule, *arrays: Any, **options: Any) -> Any:
    """For a function that returns each of its arguments in another shape."""
    given = [*map(operand, arrays)]
    results = function(*(a.nodes if isinstance(a, Traced) else a for a in given), **options)
    if not isinstance(results, list | tuple):
        return given[0].like(results)
    return type(results)(a.like(r) if isinstance(a, Traced) else r for a, r in zip(given, results, strict=True))


def _full_like(
    a: Any, fill_value: Any, dtype: Any = None, order: Any = "K", subok: bool = True, shape: Any = None, **_device: Any
) -> Any:
    kind, shape = np.dtype(a.dtype if dtype is None else dtype), a.shape if shape is None else shape
    if kind.kind in "iub":
        return np.full(shape, fill_value, kind)
    nodes = np.empty_like(a.nodes, order=order, shape=shape)
    nodes[...] = nodes_of(a.tape, fill_value)
    return Traced(a.tape, nodes).astype(kind, copy=False)


@implements("append")
def _append(arr: Any, values: Any, axis: Any = None) -> Traced:
    return _joined(lambda pair: np.append(pair[0], pair[1], axis), (arr, values))


@implements("insert")
def _insert(arr: Any, obj: Any, values: Any, axis: Any = None) -> Traced:
    _require_plain(obj)
    return _joined(lambda pair: np.insert(pair[0], obj, pair[1], axis), (arr, values))


@implements("pad")
def _pad(array: Traced, pad_width: Any, mode: Any = "constant", **options: Any) -> Traced:
    if mode == "constant":
        options["constant_values"] = nodes_of(array.tape, options.get("constant_values", 0.0))
    elif mode not in ("edge", "wrap", "reflect", "symmetric") or options.get("reflect_type") == "odd":
        raise errors.unknown(f"pad with mode={mode!r}" + " and reflect_type='odd'" * ("reflect_type" in options))
    return array.like(np.pad(array.nodes, pad_width, mode, **options))


def writable(target: Any) -> Traced:
    if not isinstance(target, Traced):
        raise UntraceableError(errors.WRITE)
    return target


@implements("copyto")
def _copyto(dst: Any, src: Any, where: Any = True) -> None:
    writable(dst)[...] = src if where is True else np.where(where, src, dst)


@implements("put")
def _put(a: Any, ind: Any, v: Any, mode: Any = "raise") -> None:
    _require_plain(ind)
    np.put(writable(a).nodes, ind, nodes_of(a.tape, v), mode)


@implements("fill_diagonal")
def _fill_diagonal(a: Any, val: Any, wrap: bool = False) -> None:
    np.fill_diagonal(writable(a).nodes, nodes_of(a.tape, val), wrap)


_for_each(
    _rearranged,
    *("reshape", "ravel", "transpose", "matrix_transpose", "linalg.matrix_transpose", "swapaxes", "moveaxis"),
    *("rollaxis", "squeeze", "expand_dims", "flip", "fliplr", "flipud", "rot90", "roll", "tile", "repeat", "resize"),
    *("take", "take_along_axis", "delete", "diagonal", "linalg.diagonal", "broadcast_to", "copy", "real", "split"),
    *("array_split", "hsplit", "vsplit", "dsplit", "unstack", "lib.stride_tricks.sliding_window_view"),
)
_for_each(_with_zeros, "diag", "diagflat", "triu", "tril")
_for_each(_selected, "compress", "extract")
_for_each(_joined, "concatenate", "stack", "hstack", "vstack", "dstack", "column_stack", "block")
_for_each(_each, "atleast_1d", "atleast_2d", "atleast_3d", "broadcast_arrays", "meshgrid")
_for_each(lambda function, a, *args, **options: function(operand(a).nodes, *args, **options), "shape", "ndim", "size")
_for_each(lambda function, a, *args, **options: function(a.nodes, *args, **options), "iscomplexobj", "isrealobj")
_for_each(
    lambda function, a, *args, **options: function(a.nodes, *args, **options), "triu_indices_from", "tril_indices_from"
)
implements("result_type")(lambda *values: np.result_type(*(a.dtype if isinstance(a, Traced) else a for a in values)))
implements("astype")(lambda a, dtype, **options: a.astype(dtype, **options))
implements("full_like")(_full_like)
implements("zeros_like", "empty_like")(lambda a, *args, **options: _full_like(a, 0.0, *args, **options))
implements("ones_like")(lambda a, *args, **options: _full_like(a, 1.0, *args, **options))
