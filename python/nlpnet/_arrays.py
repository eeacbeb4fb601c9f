"""Turn what users pass into the arrays that the library reads, copying only when it must."""

from __future__ import annotations

import ctypes
import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

Reals = NDArray[np.float64]
Indices = NDArray[np.int64]

# One ctypes type that spans any array, because making a type for each length is slow.
_MEMORY = ctypes.c_char * sys.maxsize
_AT: Any = (ctypes.c_char * 0).from_buffer


def pointer(array: NDArray[Any]) -> Any:
    """What ctypes passes as the address of a contiguous array. The general way takes four times as long."""
    return _AT(array) if array.flags.carray else array.ctypes.data


def numbers(name: str, value: Any) -> Reals:
    """value as real numbers, in whatever shape it has."""
    if type(value) is np.ndarray and value.dtype == np.float64:
        return value
    if type(value) is float:
        return np.array(value)
    try:
        if value is None or np.iscomplexobj(value):
            raise TypeError("it is None" if value is None else "it is complex")
        if isinstance(value, np.ma.MaskedArray):
            value = np.ma.filled(value.astype(np.float64), np.nan)
        return np.asarray(value, dtype=np.float64)
    except TypeError as fault:
        raise TypeError(f"{name} must hold real numbers: {fault}") from None
    except (ValueError, OverflowError) as fault:
        raise ValueError(f"{name} must hold real numbers: {fault}") from None


def reals(name: str, value: Any, count: int | None = None) -> Reals:
    """A contiguous vector of count numbers. A scalar stands for them all."""
    array = numbers(name, value)
    if array.ndim == 0 and count is not None:
        filled = np.empty(count)
        filled.fill(array)
        return filled
    return _vector(name, array, count)


def indices(name: str, value: Any, count: int | None = None) -> Indices:
    """A contiguous vector of whole numbers."""
    array = value
    if type(array) is not np.ndarray or array.dtype.kind not in "iu":
        array = reals(name, value)
        require(name, array, (array == np.trunc(array)) & (np.abs(array) < 2.0**63), "must be a whole number")
    return _vector(name, array.astype(np.int64, copy=False), count)


def _vector(name: str, array: NDArray[Any], count: int | None) -> NDArray[Any]:
    if array.ndim != 1:
        raise ValueError(f"{name} has the shape {array.shape}, but must be one-dimensional")
    if count is not None and len(array) != count:
        raise ValueError(f"{name} has {len(array)} entries, but needs {count}")
    return np.ascontiguousarray(array)


def require(name: str, array: NDArray[Any], good: NDArray[np.bool_], rule: str) -> None:
    """Raise an error that names the first entry that is not good."""
    if np.count_nonzero(good) < good.size:  # on a short array, all() takes several times as long
        first = int(np.argmin(good))
        raise ValueError(f"{name}[{first}] is {array[first]}, but {rule}")


def require_ordered(lower_name: str, lower: Reals, upper_name: str, upper: Reals) -> None:
    """Raise an error unless each pair of limits has a number between them."""
    ordered = (lower <= upper) & (lower < np.inf) & (upper > -np.inf)
    if np.count_nonzero(ordered) == ordered.size:
        return
    require(lower_name, lower, lower < np.inf, "must be a number or -inf")
    require(upper_name, upper, upper > -np.inf, "must be a number or inf")
    k = int(np.argmax(lower > upper))
    raise ValueError(f"{lower_name}[{k}] is {lower[k]}, above {upper_name}[{k}], which is {upper[k]}")


def returned(name: str, value: Any, count: int) -> Reals:
    """What the user's function `name` returned, as a vector of count numbers."""
    array = numbers(f"the value of {name}", value)
    if array.size != count:
        raise ValueError(f"{name} returned {array.size} values, but must return {count}")
    return array.reshape(count)


def view(address: int | None, count: int) -> Reals:
    """The library's own array, which lasts only as long as the callback."""
    return np.frombuffer(_MEMORY.from_address(address), np.float64, count) if address else np.empty(0)  # type: ignore[call-overload,no-any-return,unused-ignore]


def frozen(array: Reals) -> Reals:
    """Make an array of our own read-only, before users see it."""
    array.setflags(write=False)
    return array


def snapshot(address: int | None, count: int) -> Reals:
    """A read-only copy of the library's array, which users may keep."""
    return frozen(view(address, count).copy())
