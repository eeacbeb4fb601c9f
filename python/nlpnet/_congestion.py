"""A map of volume over capacity."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Reals, reals, require
from ._drawing import Map, arc_paths, axes_or_new, frame_map, label_nodes, need
from ._result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The bands and their colours. Blue to red, and not green to red, can be told apart by the colour-blind.
_BANDS = (0, 0.5, 0.75, 0.9, 1, 1.25)
_COLOURS = ("#4575b4", "#91bfdb", "#fdd66f", "#fc8d59", "#d7301f", "#67000d")
_GAP = 0.07  # between a link and the middle of its road, over the widest link's width


def congestion(
    result: Result, positions: Any = None, *, capacity: ArrayLike | None = None, ax: Axes | None = None
) -> Axes:
    """Colour each link by its volume over its capacity, and draw it as wide as its flow, on the right of its road.

    capacity is by default that of the result's file, or else the network's upper bounds. A closed link is
    dashed, and one without a capacity is grey. positions is as in flows.
    """
    drawn = Map(result, positions)
    flow = np.abs(np.nan_to_num(drawn.arcs["flow"]))
    loads, closed = _loads(result, drawn.arcs, flow, capacity)
    matplotlib, ax = need("matplotlib"), axes_or_new(ax)
    widest = float(np.clip(90 / np.sqrt(max(len(flow), 1)), 1.5, 7))
    widths = np.where(closed, 1, widest * (0.12 + 0.88 * flow / (flow.max(initial=0) or 1)))
    paths = arc_paths(drawn.points, drawn.tail, drawn.head, directed=True)
    along = paths[:, 2] - paths[:, 0]
    right = np.nan_to_num(along[:, ::-1] * [1, -1] / np.maximum(np.hypot(*along.T), 1e-300)[:, None])
    order = np.argsort(np.where(closed, np.inf, np.nan_to_num(loads, nan=-1)))  # the worst on top

    def draw(links: Any, **style: Any) -> Any:
        inches = right[links] * (widths[links, None] / 2 + _GAP * widest) / 72
        style.update(linewidths=widths[links], offsets=inches, offset_transform=ax.figure.dpi_scale_trans)
        lines = need("matplotlib.collections").LineCollection(paths[links], transform=ax.transData, **style)
        return ax.add_collection(lines, autolim=False)

    palette = matplotlib.colors.ListedColormap(_COLOURS).with_extremes(bad="lightgrey")
    bands = matplotlib.colors.BoundaryNorm(_BANDS, len(_COLOURS), extend="max")
    open_links = order[~closed[order]]
    lines = draw(open_links, array=np.ma.masked_invalid(loads[open_links]), cmap=palette, norm=bands)
    ax.figure.colorbar(lines, ax=ax, label="volume / capacity", shrink=0.8)
    if closed.any():
        draw(closed, colors="black", linestyles="dashed", label="closed")
        ax.legend(loc="upper center", bbox_to_anchor=(0.5, 0), frameon=False)
    size = min(widest**2, 1200 / max(len(drawn.labels), 1))
    ax.scatter(drawn.points[:, 0], drawn.points[:, 1], s=size, c="dimgrey", linewidths=0, zorder=3)
    label_nodes(ax, drawn.labels, drawn.points, (8, 8), fontsize="small")
    return frame_map(ax, len(drawn.labels))


def _loads(result: Result, arcs: dict[str, Any], flow: Reals, capacity: ArrayLike | None) -> tuple[Reals, Any]:
    """Each link's volume over its capacity, or NaN, and whether it is closed."""
    network = result._network
    upper = np.full(len(flow), np.inf) if network is None else reals("upper", network.upper, len(flow))
    closed = ((upper == 0) | np.isinf(arcs.get("time", 0.0))) & (flow == 0)
    if capacity is None and "volume_over_capacity" in arcs:
        return arcs["volume_over_capacity"], closed
    if capacity is None:
        capacity = upper if network is None else network.arc_data.get("capacity", upper)
        if not (np.isfinite(capacity) & ~closed).any():
            raise ValueError("the result knows no capacities; give them as capacity")
    limits = reals("capacity", capacity, len(flow))
    require("capacity", limits, ~(limits < 0), "it must be at least 0")
    return np.divide(flow, limits, out=np.full(len(flow), np.nan), where=(limits > 0) & (limits < np.inf)), closed
