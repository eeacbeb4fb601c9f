"""What route returns."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ._arrays import Indices, Reals, reals
from ._handle import Handle
from ._network import Network, node_count
from ._result import Result, Table
from ._trips import Names


class Routes(Result):
    """The flows of many commodities. docs/routing.md describes each field.

    x has the arcs' totals, by weight, and all other flows count vehicles. Their split among origins and routes
    is not unique; this is the proportional one. Where a method takes a class by name, the default is all of them.
    """

    relative_gap: float
    zones: Indices

    _network: Network
    _handle: Handle | None = None
    _node_labels: Sequence[Hashable] | None = None  # in the order in which the handle has them
    _classes: list[Hashable]
    _found: dict[str, Any]

    @property
    def class_flows(self) -> dict[Hashable, Reals]:
        """Each class's flow on each arc. Trips that were given without a class are under None."""
        if "classes" not in self._found:
            flows = {name: self._fetch("get_class_flows", len(self.x), k) for k, name in enumerate(self._classes)}
            self._found["classes"] = flows
        return dict(self._found["classes"])

    @property
    def origin_flows(self) -> sparse.csr_array:
        """The flow on each arc, in a row for each zone that it comes from."""
        if "origins" not in self._found:
            arcs, flows = [np.zeros(0, np.int64)], [np.zeros(0)]
            for zone in range(len(self.zones)):
                row = self._sum("get_origin_flows", len(self.x), None, zone)
                arcs.append(np.flatnonzero(row))
                flows.append(row[arcs[-1]])
            parts = np.concatenate(flows), np.concatenate(arcs), np.cumsum([len(row) for row in arcs])
            self._found["origins"] = sparse.csr_array(parts, shape=(len(self.zones), len(self.x)))
        return self._found["origins"]

    def skim(self, values: ArrayLike | None = None, *, of: Hashable = None) -> Reals:
        """From zone to zone: the least cost with every toll, or the mean sum of values along the routes in use.

        of names the class, and may be left out if there is only one.
        """
        classes = self._pick(of)
        if len(classes) != 1:
            raise ValueError(f"each class has its own skim; name one of {self._classes} with of=")
        given = None if values is None else reals("values", values, len(self.x))
        return self._fetch("skim", (len(self.zones),) * 2, classes[0], given)

    def select(self, arcs: Any, *, of: Hashable = None) -> Reals:
        """From zone to zone: the trips that use at least one of these arcs."""
        chosen = Names(self._network).arcs("arcs", arcs)
        return self._sum("select", (len(self.zones),) * 2, of, len(chosen), chosen)

    def paths(
        self, origin: Hashable, destination: Hashable, *, of: Hashable = None, most: int = 1000
    ) -> list[tuple[Indices, float]]:
        """The routes between two zones' nodes, as arcs and flows: the busiest first, and at most so many."""
        handle, flows, places = self._routes(), dict[tuple[int, ...], float](), []
        for name, label in ("origin", origin), ("destination", destination):
            found = np.flatnonzero(self.zones == Names(self._network).nodes(name, [label]))
            if not len(found):
                raise ValueError(f"{name} is {label!r}, which is not among the zones")
            places.append(int(found[0]))
        for k in self._pick(of):
            handle.call("find_paths", k, *places, most)
            routes = np.split(handle.integers("path_arcs"), np.cumsum(handle.integers("path_lengths")))[:-1]
            for arcs, flow in zip(map(tuple, routes), handle.reals("path_flows").tolist(), strict=True):
                flows[arcs] = flows.get(arcs, 0) + flow
        return [(np.array(arcs), flows[arcs]) for arcs in sorted(flows, key=flows.__getitem__, reverse=True)[:most]]

    @property
    def tables(self) -> dict[str, Table]:
        """The arcs under the user's own labels, with a column for each class that has a name."""
        bare = Result(self, potentials=np.zeros(node_count(self._network)))
        bare._attach(_network=self._network)
        named = {} if self._classes == [None] else {f"flow_{name}": flow for name, flow in self.class_flows.items()}
        return {"arcs": bare.tables["arcs"] | named}

    def _routes(self) -> Handle:
        if self._handle is None or not self._handle.usable:
            raise ValueError(
                "the routes stay in the process that found them; read what you need before a result leaves it"
            )
        return self._handle

    def _pick(self, name: Hashable) -> Sequence[int]:
        if name is not None and name not in self._classes:
            raise ValueError(f"there is no class {name!r}; the classes are {self._classes}")
        return range(len(self._classes)) if name is None else [self._classes.index(name)]

    def _fetch(self, call: str, shape: int | tuple[int, ...], *arguments: Any) -> Reals:
        out = np.empty(shape)
        self._routes().call(call, *arguments, out)
        return out

    def _sum(self, call: str, shape: int | tuple[int, ...], name: Hashable, *arguments: Any) -> Reals:
        return sum((self._fetch(call, shape, k, *arguments) for k in self._pick(name)), np.zeros(shape))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in super().__getstate__().items() if name != "_handle"}
