"""The network: arcs, supplies and bounds, as plain data."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Reals, indices, numbers, reals, require, require_ordered


class Network:
    """A directed graph whose arc j runs from node tail[j] to node head[j].

    Nodes count from 0. At each, outflow - inflow = supply, and lower <= flow <= upper on
    each arc. A scalar applies to every node or arc. Arrays of the right type are shared
    and not copied, and every solve reads them afresh.
    """

    node_labels: Sequence[Hashable] | None = None
    arc_labels: Sequence[Hashable] | None = None

    def __init__(
        self,
        tail: ArrayLike,
        head: ArrayLike,
        supply: ArrayLike = 0.0,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
    ) -> None:
        self.tail = indices("tail", tail)
        arcs = len(self.tail)
        self.head = indices("head", head, arcs)
        supply = numbers("supply", supply)
        nodes = len(supply) if supply.ndim else int(max(self.tail.max(initial=-1), self.head.max(initial=-1))) + 1
        self.supply = reals("supply", supply, nodes)
        self.lower, self.upper = reals("lower", lower, arcs), reals("upper", upper, arcs)
        self.arc_data: dict[Hashable, Reals] = {}

        for name, ends in ("tail", self.tail), ("head", self.head):
            require(name, ends, (ends >= 0) & (ends < nodes), f"there are {nodes} nodes, counted from 0")
        require("supply", self.supply, np.isfinite(self.supply), "must be finite")
        require_ordered("lower", self.lower, "upper", self.upper)

    def __repr__(self) -> str:
        return f"<Network of {len(self.supply)} nodes and {len(self.tail)} arcs>"
