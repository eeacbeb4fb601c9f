"""Solve a network inside a JAX program."""

from __future__ import annotations

import functools
from typing import Any

import jax
import numpy as np

from ._layer import Layer
from ._network import Network
from ._result import Result
from .cost import Cost

__all__ = ["solve"]

# The backward pass needs the forward pass's factor. This many are kept; an older problem is solved again.
_KEPT_RESULTS = 16


def solve(network: Network, objective: Cost, constraints: Any = (), **options: Any) -> Any:
    """The flows of nlpnet.solve, under jax.grad, jax.jit and jax.vmap.

    The supplies, the bounds and the parameters of the built-in terms may be JAX's arrays, and are
    differentiated. A problem with no solution raises an error.
    """
    layer, real = Layer(network, objective, constraints, options), jax.dtypes.canonicalize_dtype(np.float64)
    tensors = [t if jax.dtypes.issubdtype(t.dtype, np.floating) else t.astype(real) for t in layer.tensors]
    shapes = [jax.ShapeDtypeStruct(tensor.shape, tensor.dtype) for tensor in tensors]

    @functools.lru_cache(_KEPT_RESULTS)
    def solved(*contents: bytes) -> tuple[list[Any], Result]:
        values = [np.frombuffer(data, s.dtype).reshape(s.shape) for data, s in zip(contents, shapes, strict=True)]
        return values, layer.solve(values)

    def forward(*values: Any) -> Any:
        return solved(*(np.asarray(value).tobytes() for value in values))[1].x.astype(real)

    def backward(weights: Any, *values: Any) -> list[Any]:
        return layer.gradients(*solved(*(np.asarray(value).tobytes() for value in values)), np.asarray(weights))

    def flows(*values: Any) -> Any:
        return _on_host(forward, jax.ShapeDtypeStruct(network.tail.shape, real), *values)

    differentiable = jax.custom_vjp(flows)
    differentiable.defvjp(
        lambda *values: (flows(*values), values),
        lambda values, weights: tuple(_on_host(backward, shapes, weights, *values)),
    )
    return differentiable(*tensors)


def _on_host(function: Any, shapes: Any, *values: Any) -> Any:
    """A plain call where the numbers are known, which spares a compilation and keeps an error's own type."""
    if any(isinstance(value, jax.core.Tracer) for value in values):
        return jax.pure_callback(function, shapes, *values, vmap_method="sequential")
    return jax.tree.map(jax.numpy.asarray, function(*values))
