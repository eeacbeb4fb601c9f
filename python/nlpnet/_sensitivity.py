"""The derivatives of a solution, from the handle that holds its factor."""

from __future__ import annotations

import threading
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from ._arrays import Reals, numbers
from ._handle import Handle


class Sensitivity:
    """It has its handle to itself, so that no later solve replaces the factor."""

    def __init__(self, handle: Handle, result: Mapping[str, Any]) -> None:
        self._handle, self._lock = handle, threading.Lock()
        n, nodes, rows = (len(result[name]) for name in ("x", "potentials", "multipliers"))
        self._data = {"supply": (nodes,), "slope": (n,), "lower": (n,), "upper": (n,), "limits": (rows,)}
        self._answer = {"x": (n,), "potentials": (nodes,), "multipliers": (rows,), "fun": ()}
        self._caveat = handle.text("caveat")

    def product(self, name: str, given: Sequence[Any]) -> OptimizeResult:
        """nlpnet_jvp or nlpnet_vjp, of inputs in the order of its arguments."""
        if not self._handle.usable:
            raise ValueError("the derivatives stayed in the process that solved the problem; solve it again here")
        inputs, outputs = (self._data, self._answer) if name == "jvp" else (self._answer, self._data)
        arrays = {key: numbers(key, value) for key, value in zip(inputs, given, strict=True) if value is not None}
        count, axis = _layout(arrays, inputs)
        stacked = [
            _stacked(key, arrays[key], shape, count, axis) if key in arrays else None for key, shape in inputs.items()
        ]
        results = {key: np.empty((count, *shape)) for key, shape in outputs.items()}
        with self._lock:
            self._handle.call(name, count, *stacked, *results.values())
        shaped = {key: value[0] if axis is None else np.moveaxis(value, 0, axis) for key, value in results.items()}
        return OptimizeResult(shaped, differentiable=not self._caveat, message=self._caveat)


def _layout(arrays: dict[str, Reals], shapes: Mapping[str, tuple[int, ...]]) -> tuple[int, int | None]:
    """The number of directions, and the axis along which they lie. They are columns unless the shapes rule that out."""
    matrices = {key: array for key, array in arrays.items() if array.ndim == len(shapes[key]) + 1}
    if not matrices:
        return 1, None
    axis = -1 if all(array.shape[:-1] == shapes[key] for key, array in matrices.items()) else 0
    return next(iter(matrices.values())).shape[axis], axis


def _stacked(name: str, array: Reals, shape: tuple[int, ...], count: int, axis: int | None) -> Reals:
    """A row for each direction. A scalar, or one vector, stands for them all."""
    rows = np.moveaxis(array, axis or 0, 0) if array.ndim == len(shape) + 1 else array
    if rows.shape not in ((), shape, (count, *shape)):
        raise ValueError(
            f"{name} has the shape {array.shape}, but needs {shape}, or a column like that for each direction"
        )
    return np.ascontiguousarray(np.broadcast_to(rows, (count, *shape)))


def has_sensitivity(options: Mapping[str, Any], result: Mapping[str, Any]) -> bool:
    """Whether a solve with these options has left a factor in its handle."""
    return bool(result["success"]) and str(options.get("sensitivity")).strip().lower() in ("1", "true", "yes", "on")


def require(sensitivity: Sensitivity | None, result: Mapping[str, Any]) -> Sensitivity:
    """A result's sensitivity, or the reason why it has none."""
    if not result["success"]:
        raise ValueError(f"the solve ended as {result['status']}, so there is no solution to differentiate")
    if sensitivity is None:
        raise ValueError("the result has no derivatives: solve with sensitivity=True, and note that a copy loses them")
    return sensitivity
