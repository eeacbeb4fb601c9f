"""A solve as a function of its tensors, for nlpnet.jax and nlpnet.torch."""

from __future__ import annotations

import copy
import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.optimize import Bounds
from scipy.sparse.csgraph import connected_components

from ._arrays import Indices, Reals, reals
from ._network import Network, node_count, supply_range
from ._rates import corner_rates, on_corner, slope_rates
from ._result import Result
from ._solve import require_network_and_cost, solve
from ._terms import is_on_nodes
from .cost import Cost

# How many rounding errors a supply of few bits may carry.
_ROUNDINGS = 8
# A flow this near to a bound or a corner, as a share of the largest, is on it.
_NEAR = 1e-8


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
        network._tensors, network.supply = {}, copy.copy(network.supply)
        for (k, name), value in zip(self._places, values, strict=True):
            if k is not None:
                terms[k] = _with(terms[k], name, np.asarray(value, np.float64))
                continue
            holder = network.supply if name in ("lb", "ub") else network
            setattr(holder, name, reals(name, value, len(getattr(holder, name))))
            if name == "supply" and value.dtype != np.float64 and value.dtype.kind == "f":
                network.supply = _balanced(network, float(np.finfo(value.dtype).eps))
        return network, terms

    def solve(self, values: Sequence[Any]) -> Result:
        """The solution, with these numpy arrays in the tensors' places."""
        return self._solved(*self._restated(values))

    def _solved(self, network: Network, terms: list[Any], **more: Any) -> Result:
        result = solve(network, Cost(*terms), self._constraints, **(self._options | more))
        if not result.success:
            raise ValueError(f"the solve ended as {result.status}: {result.message}")
        return result

    def gradients(self, values: Sequence[Any], result: Result, weights: Any) -> list[Any]:
        """The gradient of weights @ x by each tensor, in its own shape and type."""
        (network, terms), by = self._restated(values), result.vjp(x=weights)
        # The flows and then the supplies, each of which is its node's outflow - inflow.
        levels, (least, most), arcs = np.r_[result.x, result.supply], _limits(network), len(result.x)
        brought, nodes = np.multiply(network.gain, by.slope), len(result.supply)
        by_slope = np.r_[
            by.slope, np.bincount(network.tail, by.slope, nodes) - np.bincount(network.head, brought, nodes)
        ]
        near = _NEAR * np.abs(levels).max(initial=0)
        at_least, at_most = levels - least <= near, most - levels <= near
        by_network = {"supply": by.supply, "lower": by.lower * at_least[:arcs], "upper": by.upper * at_most[:arcs]}
        by_network.update(lb=by.supply * at_least[arcs:], ub=by.supply * (at_most & ~at_least)[arcs:])

        found = []
        for (k, name), value in zip(self._places, values, strict=True):
            if k is None:
                found.append(_summed(by_network[name], value))
                continue
            term = terms[k]
            covered = _covered(term, result)
            each = (slope_rates(term, name, levels[covered]).T * by_slope[covered]).T
            held = on_corner(term, levels[covered], near) & ~(at_least | at_most)[covered]
            if held.any() and (rates := corner_rates(term, name, levels[covered])) is not None:
                by_level = self._by_held_level(network, terms, result, weights, covered[held])
                each = np.where(held, rates.T * by_level[covered], each.T).T
            found.append(_summed(each, value))
        return found

    def _by_held_level(self, network: Network, terms: list[Any], result: Result, weights: Any, held: Indices) -> Any:
        """The gradient by flows and supplies that sit on corners. It takes a solve with those fixed where they are."""
        (least, most), arcs, fixed = _limits(network), len(result.x), copy.copy(network)
        least[held] = most[held] = np.r_[result.x, result.supply][held]
        fixed.lower, fixed.upper = least[:arcs], most[:arcs]
        if isinstance(network.supply, Bounds):
            fixed.supply = Bounds(least[arcs:], most[arcs:])
        terms = [_without_breaks(term, result, held) for term in terms]
        by = self._solved(fixed, terms, warm_start=result).vjp(x=weights)
        return np.r_[by.lower + by.upper, by.supply]


def _covered(term: Any, result: Result) -> Indices:
    """A term's places among the flows and then the supplies."""
    first, count = (len(result.x), len(result.supply)) if is_on_nodes(term) else (0, len(result.x))
    chosen: Indices | None = term.arcs.among(count)
    return first + (np.arange(count) if chosen is None else chosen)


def _without_breaks(term: Any, result: Result, places: Indices) -> Any:
    """The term with no break at those places, since a flow that is fixed on one has no derivative."""
    if term.name not in ("piecewise", "absolute"):
        return term
    there = np.isin(_covered(term, result), places)
    if term.name == "absolute":
        return _with(term, "c", np.where(there, 0, term.parameters["c"]))
    return _with(term, "breaks", np.where(there[:, None], np.inf, term.breaks))


def _with(term: Any, name: str, value: Reals) -> Any:
    """A built-in term with numbers in place of one tensor."""
    if name in getattr(term, "parameters", ()):
        return dataclasses.replace(term, parameters={**term.parameters, name: value}, tensors=None)
    own = float(value) if name == "weight" else value if name == "target" else np.atleast_1d(value)
    return dataclasses.replace(term, **{name: own}, tensors=None)


def _limits(network: Network) -> tuple[Reals, Reals]:
    """Those of the flows, and then of the supplies."""
    supply = network.supply
    least, most = supply_range(supply, node_count(network)) if isinstance(supply, Bounds) else (supply, supply)
    return np.r_[network.lower, least], np.r_[network.upper, most]


def _summed(gradient: Any, tensor: Any) -> Any:
    """A gradient by each use of a tensor that was broadcast, as that by the tensor."""
    gradient = gradient.sum(tuple(range(gradient.ndim - tensor.ndim)))
    spread = tuple(axis for axis, length in enumerate(tensor.shape) if length == 1)
    return np.asarray(gradient.sum(spread, keepdims=True), tensor.dtype)


def _balanced(network: Network, rounding: float) -> Reals:
    """The supplies, without what their rounding to few bits has added to the total of each component."""
    supply: Reals = network.supply
    nodes = len(supply)
    arcs = sp.coo_array((np.ones(len(network.tail)), (network.tail, network.head)), shape=(nodes, nodes))
    component = connected_components(arcs, directed=False)[1]
    with np.errstate(invalid="ignore"):
        excess = (np.bincount(component, supply) / np.bincount(component, np.abs(supply)))[component]
    return np.where(np.abs(excess) <= _ROUNDINGS * rounding, supply - excess * np.abs(supply), supply)
