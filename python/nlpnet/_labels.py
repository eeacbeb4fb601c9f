"""Answer in the labels that a network came with."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

from ._arrays import Indices
from ._network import Network, pick
from ._result import Result

_MOST_LISTED = 8  # labels in a message


def explain_in_labels(result: Result, network: Network) -> None:
    """Name the cut or the cycle of a result by its labels, where the library has used indices."""
    if (cut := result.infeasibility) is not None and len(cut.nodes):
        cut.update(node_labels=pick(network.node_labels, cut.nodes), arc_labels=_arc_labels(network, cut.arcs))
        nodes, amount = _listed("node", cut.node_labels), f"{cut.shortfall:.6g}"
        limits = [f"the bounds of {_listed('arc', _ends(network, cut.arcs))}"] if len(cut.arcs) else []
        if cut.throughput_prices is not None and len(full := cut.throughput_prices.nonzero()[0]):
            limits.insert(0, f"the throughput of {_listed('node', pick(network.node_labels, full))}")
        if limits:
            verb = "fall" if len(cut.arcs) else "falls"
            result.message = f"the supply at {nodes} cannot be met: {' and '.join(limits)} {verb} short by {amount}"
        else:
            result.message = f"the supplies of the component with {nodes} do not sum to zero: the imbalance is {amount}"
    if result.cycle is not None and len(result.cycle):
        arcs = _listed("arc", _ends(network, result.cycle))
        caveat = "".join(result.message.partition(";")[1:]) if result.unproven else ""
        result.message = f"the cost falls without end around the cycle of {arcs}{caveat}"


def _ends(network: Network, arcs: Indices) -> list[tuple[Hashable, Hashable]]:
    tails, heads = (pick(network.node_labels, ends[arcs]) for ends in (network.tail, network.head))
    return list(zip(tails, heads, strict=True))


def _arc_labels(network: Network, arcs: Indices) -> Any:
    return _ends(network, arcs) if network.arc_labels is None else pick(network.arc_labels, arcs)


def _listed(noun: str, labels: list[Any]) -> str:
    rest = f" and {len(labels) - _MOST_LISTED} more" if len(labels) > _MOST_LISTED else ""
    return f"{noun}{'s' * (len(labels) > 1)} {', '.join(map(repr, labels[:_MOST_LISTED]))}{rest}"
