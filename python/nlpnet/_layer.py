"""A solve as a function of its tensors, for nlpnet.jax and nlpnet.torch."""

from __future__ import annotations

import copy
import dataclasses
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from ._arrays import Reals, reals
from ._network import Network
from ._result import Result
from ._solve import require_network_and_cost, solve
from ._terms import Law, is_on_nodes
from .cost import Cost

# The slope of each built-in law, for parameters that may be complex.
_SLOPES: dict[str, Callable[..., Any]] = {
    "linear": lambda x, c: c + 0 * x,
    "absolute": lambda x, c: c * np.sign(x),
    "quadratic": lambda x, q: 2 * q * x,
    "power": lambda x, a, p: a * p * np.sign(x) * np.abs(x) ** (p - 1),
    "entropy": lambda x, prior: -np.log(prior) + 0 * x,  # but for log x, which has no parameter
    "bpr": lambda x, time, capacity, alpha, beta: time * (1 + alpha * (x / capacity) ** beta),
    "delay": lambda x, capacity: capacity / (capacity - x) ** 2,
    "pump": lambda x, a, b: -np.sqrt(b * (a - x**2)),
}
# The imaginary part of a function, after an imaginary step this small, is its derivative to the last digit.
_COMPLEX_STEP = 1e-100
# How many rounding errors a supply of few bits may carry.
_ROUNDINGS = 8


class Layer:
    """tensors lists those of the network, and then those of each term."""

    def __init__(self, network: Network, objective: Cost, constraints: Any, options: Mapping[str, Any]) -> None:
        require_network_and_cost(network, objective)
        self._network, self._terms = network, objective._terms
        self._constraints, self._options = constraints, {**options, "sensitivity": True}
        places: dict[tuple[int | None, str], Any] = {(None, name): value for name, value in network._tensors.items()}
        for k, term in enumerate(self._terms):
            places.update({(k, name): value for name, value in (getattr(term, "tensors", None) or {}).items()})
        self._places, self.tensors = list(places), list(places.values())

    def _restated(self, values: Sequence[Any]) -> tuple[Network, list[Any]]:
        network, terms = copy.copy(self._network), list(self._terms)
        network._tensors = {}
        for (k, name), value in zip(self._places, values, strict=True):
            if k is None:
                setattr(network, name, reals(name, value, len(getattr(network, name))))
                if name == "supply" and value.dtype != np.float64 and value.dtype.kind == "f":
                    network.supply = _balanced(network, float(np.finfo(value.dtype).eps))
            elif isinstance(term := terms[k], Law):
                parameters = {**term.parameters, name: np.asarray(value, np.float64)}
                terms[k] = dataclasses.replace(term, parameters=parameters, tensors=None)
        return network, terms

    def solve(self, values: Sequence[Any]) -> Result:
        """The solution, with these numpy arrays in the tensors' places."""
        network, terms = self._restated(values)
        result = solve(network, Cost(*terms), self._constraints, **self._options)
        if not result.success:
            raise ValueError(f"the solve ended as {result.status}: {result.message}")
        return result

    def gradients(self, values: Sequence[Any], result: Result, weights: Any) -> list[Any]:
        """The gradient of weights @ x by each tensor, in its own shape and type."""
        by_data, terms, found = result.vjp(x=weights), self._restated(values)[1], []
        for (k, name), value in zip(self._places, values, strict=True):
            each = by_data[name] if k is None else _by_parameter(terms[k], name, self._network, result, by_data.slope)
            found.append(np.asarray(each if value.ndim else each.sum(), value.dtype))
        return found


def _by_parameter(term: Law, name: str, network: Network, result: Result, by_slope: Reals) -> Any:
    x = result.x
    if is_on_nodes(term):  # a node's supply is its outflow - inflow
        x, brought = result.supply, np.multiply(network.gain, by_slope)
        by_slope = np.subtract(np.bincount(network.tail, by_slope, len(x)), np.bincount(network.head, brought, len(x)))
    if (covered := term.arcs.among(len(x))) is not None:
        x, by_slope = x[covered], by_slope[covered]
    x = x if term.target is None else x - term.target
    stepped = {**term.parameters, name: term.parameters[name] + 1j * _COMPLEX_STEP}
    with np.errstate(all="ignore"):  # a law may have no slope at a bound, where its arc does not respond
        rates = _SLOPES[term.name](x, **stepped).imag / _COMPLEX_STEP
        return np.where(np.isfinite(rates), term.weight * by_slope * rates, 0)


def _balanced(network: Network, rounding: float) -> Reals:
    """The supplies, without what their rounding to few bits has added to the total of each component."""
    supply: Reals = network.supply
    nodes = len(supply)
    arcs = sp.coo_array((np.ones(len(network.tail)), (network.tail, network.head)), shape=(nodes, nodes))
    component = connected_components(arcs, directed=False)[1]
    with np.errstate(invalid="ignore"):
        excess = (np.bincount(component, supply) / np.bincount(component, np.abs(supply)))[component]
    return np.where(np.abs(excess) <= _ROUNDINGS * rounding, supply - excess * np.abs(supply), supply)
