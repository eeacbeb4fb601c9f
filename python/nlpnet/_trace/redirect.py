"""Reach the few functions that numpy's protocols do not, such as np.asarray and scipy.special.logsumexp.

They are replaced for as long as some function is being traced. A call with no stand-in, or from
another thread, goes to the original.
"""

from __future__ import annotations

import functools
import inspect
import operator
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from types import FunctionType
from typing import Any

import numpy as np
import scipy.sparse
import scipy.special

from . import errors, special
from .array import Rule, holds_traced, operand

_CONVERTERS = ("array", "asarray", "asanyarray", "ascontiguousarray", "asarray_chkfinite")
_EXTREMES = ("max", "min", "amax", "amin")  # given a list, these would compare its entries one by one

_lock = threading.Lock()
_tracing: list[int] = []  # the threads, each as often as it has entered
_undo = ExitStack()


@contextmanager
def redirected() -> Iterator[None]:
    with _lock:
        if not _tracing:
            _replace_all()
        _tracing.append(threading.get_ident())
    try:
        yield
    finally:
        with _lock:
            _tracing.remove(threading.get_ident())
            if not _tracing:
                _undo.close()


def _replace_all() -> None:
    for name in _CONVERTERS:
        _replace(np, name, _converter(getattr(np, name)))
    for name in _EXTREMES:
        _replace(np, name, _taking_lists(getattr(np, name)))
    for rule in special.logsumexp, special.softmax, special.log_softmax:
        _replace_body(inspect.unwrap(getattr(scipy.special, rule.__name__)), rule)
    _replace_body(scipy.sparse.coo_array.dot, operator.matmul)  # the other formats call their own @


def _replace(owner: Any, name: str, value: Any) -> None:
    _undo.callback(setattr, owner, name, getattr(owner, name))
    setattr(owner, name, value)


def _is_traced_call(*values: Any) -> bool:
    return threading.get_ident() in _tracing and holds_traced(values)


def _converter(original: Rule) -> Rule:
    @functools.wraps(original)
    def convert(*args: Any, **options: Any) -> Any:
        if not _is_traced_call(*args[:1]):
            return original(*args, **options)
        caller = sys._getframe(1)
        if errors.is_in_sparse(caller):
            if not caller.f_code.co_name.endswith("_dispatch"):
                raise errors.UntraceableError(errors.SPARSE)
            return np.empty((), object)  # a sparse matrix leaves its product with a single object to that object
        given, dtype = operand(args[0]), args[1] if len(args) > 1 else options.get("dtype")
        copy = options.get("copy", original.__name__ == "array") is True
        converted = given.astype(given.dtype if dtype is None else dtype, copy=copy)
        return converted[(None,) * (options.get("ndmin", 0) - converted.ndim) + (...,)]

    return convert


def _taking_lists(original: Rule) -> Rule:
    @functools.wraps(original)
    def reduce(a: Any, *args: Any, **options: Any) -> Any:
        return original(operand(a) if _is_traced_call(a) else a, *args, **options)

    return reduce


def _forward(*args: Any, _to: Rule, **options: Any) -> Any:
    return _to(*args, **options)


def _replace_body(function: Any, rule: Rule) -> None:
    """Change the function itself, since its callers have mostly imported it by name."""
    original = FunctionType(function.__code__, function.__globals__, function.__name__, function.__defaults__)
    original.__kwdefaults__ = function.__kwdefaults__

    def choose(*args: Any, **options: Any) -> Any:
        return (rule if _is_traced_call(*args, *options.values()) else original)(*args, **options)

    _replace(function, "__kwdefaults__", {**(function.__kwdefaults__ or {}), "_to": choose})
    _replace(function, "__code__", _forward.__code__)
