"""Recognise the arrays of JAX and PyTorch, without importing either."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np


def is_tensor(value: Any) -> bool:
    """Whether a value is an array of a framework that may be differentiating it."""
    kinds = (getattr(sys.modules.get(module), name, None) for module, name in (("jax", "Array"), ("torch", "Tensor")))
    return any(kind is not None and isinstance(value, kind) for kind in kinds)


def is_abstract(value: Any) -> bool:
    """Whether a value is one of JAX's tracers, whose numbers are not known yet."""
    return "jax" in sys.modules and is_tensor(value) and isinstance(value, sys.modules["jax"].core.Tracer)


def detached(value: Any, unknown: float) -> Any:
    """A tensor's numbers, or `unknown` in each place if it has none yet. Anything else is returned as it is."""
    if not is_tensor(value):
        return value
    if is_abstract(value):
        return np.full(value.shape, unknown)
    return value.detach().cpu().numpy() if hasattr(value, "detach") else np.asarray(value)


def among(**values: Any) -> dict[str, Any]:
    """Those of the values that are tensors."""
    return {name: value for name, value in values.items() if is_tensor(value)}


def added(a: Any, b: Any) -> Any:
    """a + b, where PyTorch would not take a numpy array."""
    if hasattr(a, "new_tensor") != hasattr(b, "new_tensor"):
        tensor, array = (a, b) if hasattr(a, "new_tensor") else (b, a)
        return tensor + tensor.new_tensor(array)
    return a + b


def undifferentiated(name: str, value: Any) -> Any:
    """The value, which must not be a tensor whose gradient is wanted."""
    if is_abstract(value) or (is_tensor(value) and getattr(value, "requires_grad", False)):
        raise TypeError(f"{name} cannot be differentiated; only supplies, bounds and the data of built-in terms can")
    return value
