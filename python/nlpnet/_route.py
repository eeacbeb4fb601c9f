"""Route many commodities over one network."""

from __future__ import annotations

import copy
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ._arrays import Indices, Reals, indices, reals
from ._handle import Handle
from ._model import Callback, Model
from ._network import Network, node_count
from ._progress import Progress, solve_with_progress
from ._result import collect
from ._routes import Routes
from ._trips import Names, Trips, read_classes
from .cost import Cost


def route(
    network: Network,
    objective: Cost,
    trips: Any,
    *,
    zones: Iterable[Hashable] | None = None,
    centroids: Iterable[Hashable] = (),
    turns: Iterable[Sequence[Any]] | None = None,
    warm_start: Routes | None = None,
    callback: Callback | None = None,
    progress: Progress = None,
    **options: Any,
) -> Routes:
    """Send trips[i, j] from node zones[i] to node zones[j], at the least cost of the arcs' totals.

    The objective is convex, separable and never falls; with cost.bpr the answer is the user equilibrium. It and
    network.upper apply to each arc's total. trips is an array, a sparse matrix, a frame or the path of a CSV file,
    or a dict of classes by name, each an nlpnet.Trips. No route passes through a centroid. turns lists
    (arc, next arc, penalty), where inf bans the turn. A network with labels takes those for nodes.

    warm_start is an earlier result, under any costs, bounds and trips. Arcs are matched by their ends.
    progress is a function that is told the share done, True for a bar, or False; a terminal gets one after a second.
    Any other keyword is an option of docs/options.md; tol bounds the relative gap.
    """
    if not isinstance(network, Network):
        raise TypeError(f"network must be an nlpnet.Network, but is of type {type(network).__name__}")
    if not isinstance(objective, Cost):
        raise TypeError(f"objective must be made of terms from nlpnet.cost, but is of type {type(objective).__name__}")
    if warm_start is not None and not isinstance(warm_start, Routes):
        raise TypeError("warm_start must be the result of an earlier route")
    arcs, names = len(indices("tail", network.tail)), Names(network)
    zone_nodes, classes = read_classes(trips, None if zones is None else names.nodes("zones", zones), names)
    bounds = reals("lower", network.lower, arcs), reals("upper", network.upper, arcs)
    handle = Handle("create", arcs)
    stated, numbers = _numbered_alike(network, warm_start)
    Model(stated, bounds, objective._terms, (), None, options)._describe(handle)
    through = names.nodes("centroids", centroids)
    handle.call("set_zones", len(zone_nodes), numbers[zone_nodes], len(through), numbers[through])
    if turns is not None:
        _set_turns(handle, turns, names)
    for name, one in classes.items():
        try:
            _add_trips(handle, one, arcs, names)
        except ValueError as fault:
            raise ValueError(f"class {name!r}: {fault}" if isinstance(trips, Mapping) else str(fault)) from None
    if warm_start is not None:
        handle.call("set_warm_routes", warm_start._routes()._key)
    solve_with_progress(handle, progress, callback, options)
    routes = _collect(handle, network, zone_nodes, list(classes), numbers)
    routes._attach(_node_labels=stated.node_labels)
    return routes


def _numbered_alike(network: Network, earlier: Routes | None) -> tuple[Network, Indices]:
    """The network with its labels numbered as in an earlier run, which a dropped row can upset; and the numbers."""
    labels, known = network.node_labels, None if earlier is None else earlier._node_labels
    is_plain = isinstance(network.supply, np.ndarray) and not network.supply.any() and not np.ndim(network.throughput)
    if labels is None or known is None or not is_plain:
        return network, np.arange(node_count(network))
    places = {label: k for k, label in enumerate(known)}
    numbers = np.array([places.setdefault(label, len(places)) for label in labels], np.int64)
    stated = copy.copy(network)
    stated.tail, stated.head = numbers[network.tail], numbers[network.head]
    stated.supply, stated.node_labels = np.zeros(len(places)), list(places)
    return stated, numbers


def _set_turns(handle: Handle, turns: Iterable[Sequence[Any]], names: Names) -> None:
    rows = list(turns.itertuples(index=False) if hasattr(turns, "itertuples") else turns)
    for k, row in enumerate(rows):
        if np.shape(np.asarray(row, object))[:1] != (3,):
            raise ValueError(f"turns[{k}] must be (arc, next arc, penalty), but is {row!r}")
    first, second = (names.arcs("turns", [row[end] for row in rows]) for end in (0, 1))
    handle.call("set_turns", len(rows), first, second, reals("turns", [row[2] for row in rows], len(rows)))


def _add_trips(handle: Handle, trips: Trips, arcs: int, names: Names) -> None:
    toll = reals("toll", trips.toll, arcs)
    if trips.arcs is not None:
        toll = np.where(np.isin(np.arange(arcs), names.arcs("arcs", trips.arcs)), toll, np.inf)
    matrix: ArrayLike | sparse.csr_array = trips.matrix
    places: tuple[Indices | None, Indices | None] = None, None
    if isinstance(matrix, sparse.csr_array):
        matrix, places = matrix.data, (indices("trips", matrix.indptr), indices("trips", matrix.indices))
    values: Reals = reals("trips", np.ravel(matrix))
    handle.call("add_trips", len(values), *places, values, float(trips.weight), toll)


def _collect(handle: Handle, network: Network, zones: Indices, classes: list[Hashable], numbers: Indices) -> Routes:
    result = collect(handle, len(network.tail), 0, 0)
    routes = Routes(result, relative_gap=handle.reals("relative_gap", 1).item(), zones=zones)
    routes._attach(_network=network, _handle=handle, _classes=classes, _found={})
    if routes.infeasibility is not None:
        pairs, trips = handle.integers("unreachable_pairs").reshape(-1, 3), handle.reals("unreachable_trips")
        labels = Names(network).labels(zones)
        unreachable = [
            (classes[k], labels[i], labels[j], t) for (k, i, j), t in zip(pairs, trips.tolist(), strict=True)
        ]
        routes.infeasibility.update(share=handle.reals("share", 1).item(), unreachable=unreachable)
        if unreachable and network.node_labels is not None:
            ends = "from {} to {}".format(*numbers[zones[pairs[0, 1:]]])
            routes.message = routes.message.replace(ends, "from {1!r} to {2!r}".format(*unreachable[0]))
    return routes
