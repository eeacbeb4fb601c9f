"""Solve a network inside a PyTorch program."""

from __future__ import annotations

import functools
from typing import Any

import torch

from ._layer import Layer
from ._network import Network
from .cost import Cost

__all__ = ["solve"]


def solve(network: Network, objective: Cost, constraints: Any = (), **options: Any) -> Any:
    """The flows of nlpnet.solve, under autograd.

    The supplies, the bounds and the parameters of the built-in terms may be tensors on the CPU, and are
    differentiated. A problem with no solution raises ValueError.
    """
    layer = Layer(network, objective, constraints, options)
    return _Flows.apply(layer, *layer.tensors)


class _Flows(torch.autograd.Function):  # type: ignore[misc]
    @staticmethod
    def forward(context: Any, layer: Layer, *tensors: Any) -> Any:
        values = [tensor.detach().numpy().copy() for tensor in tensors]
        result = layer.solve(values)
        context.gradients = functools.partial(layer.gradients, values, result)
        kinds = [tensor.dtype for tensor in tensors if tensor.is_floating_point()] or [torch.float64]
        return torch.tensor(result.x, dtype=functools.reduce(torch.promote_types, kinds))

    @staticmethod
    @torch.autograd.function.once_differentiable  # type: ignore[untyped-decorator]
    def backward(context: Any, weights: Any) -> tuple[Any, ...]:
        return None, *map(torch.from_numpy, context.gradients(weights.numpy()))
