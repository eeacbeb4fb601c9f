"""Solve a network."""

from __future__ import annotations

import sys
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Reals, indices, reals
from ._labels import explain_in_labels
from ._model import Callback, Model
from ._network import Network
from ._result import Result
from ._tensors import is_abstract
from ._terms import Law
from .cost import Cost

_METHOD, _TOL = "auto", 1e-8


def solve(
    network: Network,
    objective: Cost,
    constraints: Any = (),
    *,
    method: str = _METHOD,
    x0: ArrayLike | None = None,
    warm_start: Result | None = None,
    callback: Callback | None = None,
    tol: float = _TOL,
    max_iter: int | None = None,
    time_limit: float | None = None,
    threads: int | None = None,
    verbose: bool = False,
    **options: Any,
) -> Result:
    """Find the flows of least cost.

    objective is a sum of terms from nlpnet.cost. constraints are side constraints on the flows,
    as scipy's LinearConstraint, NonlinearConstraint and Bounds. warm_start is the result for a
    network of the same shape, or for any other if both have labels. callback sees each iterate,
    and stops the run by returning True or raising StopIteration. multipliers0 is a guess of the
    side rows' multipliers, and any other keyword is an option of docs/options.md.
    With sensitivity=True, result.jvp and result.vjp give the derivatives of the answer.

    Malformed input raises ValueError or TypeError. A problem that has no solution returns a
    result whose status says so.
    """
    require_network_and_cost(network, objective)
    if "jax" in sys.modules:
        _refuse_tracers(network, objective)
    # A default is not sent to the library, whose own is the same.
    options.update(method=None if method is _METHOD else method, tol=None if tol is _TOL else tol, max_iter=max_iter)
    options.update(time_limit=time_limit, threads=threads, verbose=verbose or None)
    options.update(warm_start=warm_start, callback=callback)
    arcs = len(indices("tail", network.tail))
    bounds = reals("lower", network.lower, arcs), reals("upper", network.upper, arcs)
    if network._undirected:
        _warn_of_reversed_costs(objective, bounds[0])
    result = Model(network, bounds, objective._terms, constraints, x0, options).solve()
    nodes = len(result["potentials"])
    if "supply" not in result:
        result["supply"] = reals("supply", network.supply if nodes else [], nodes).copy()
    result.setdefault("throughput_prices", np.zeros(nodes))
    if network.node_labels is not None:
        explain_in_labels(result, network)
    return result


def require_network_and_cost(network: object, objective: object) -> None:
    if not isinstance(network, Network):
        raise TypeError(f"network must be an nlpnet.Network, but is of type {type(network).__name__}")
    if not isinstance(objective, Cost):
        raise TypeError(f"objective must be made of terms from nlpnet.cost, but is of type {type(objective).__name__}")


def _refuse_tracers(network: Network, objective: Cost) -> None:
    tensors = [network._tensors, *(getattr(term, "tensors", None) or {} for term in objective._terms)]
    if any(is_abstract(value) for each in tensors for value in each.values()):
        raise TypeError("the problem holds arrays that JAX is tracing; solve it with nlpnet.jax.solve")


def _warn_of_reversed_costs(objective: Cost, lower: Reals) -> None:
    """Flow against an undirected edge's arc is negative, and so earns a linear cost."""
    for term in objective._terms:
        if isinstance(term, Law) and term.name == "linear" and term.arcs.noun == "arcs":
            arcs = term.arcs.checked(len(lower))
            if (lower[slice(None) if arcs is None else arcs] < 0).any() and next(iter(term.parameters.values())).any():
                message = "a linear cost on an undirected edge pays for flow one way; cost.absolute charges both ways"
                warnings.warn(message, stacklevel=3)
                return
