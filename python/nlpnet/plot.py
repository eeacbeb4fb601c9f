"""Pictures of flows, traffic, water and convergence. They need matplotlib and networkx, the extra `plot`."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ._arrays import Reals, numbers
from ._congestion import congestion
from ._convert import numbered
from ._drawing import MOST_ANNOTATED, Map, arc_paths, as_written, axes_or_new, frame_map, label_nodes, need, node_points
from ._result import RESIDUALS, Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["congestion", "convergence", "flows", "over_time", "water_map"]

_MOST_ARROWS = 400

# The unit of each column about water, in terms of the result's units.
_WATER_UNITS = {"velocity": "{head}/s", "pressure": "{pressure}"}
_WATER_UNITS |= dict.fromkeys(("head", "head_loss", "elevation"), "{head}")
_WATER_UNITS |= dict.fromkeys(("flow", "demand", "demand_asked", "demand_met"), "{flow}")
_BOW_TIE = [(-1, -0.7), (-1, 0.7), (1, -0.7), (1, 0.7), (-1, -0.7)]
_SYMBOLS = {"reservoir": "v", "tank": "s", "pump": "o", "valve": _BOW_TIE}
_MOST_CURVES = 10  # that can be told apart by colour


def flows(result: Result, positions: Any = None, *, ax: Axes | None = None) -> Axes:
    """Draw each arc as wide as its flow, and colour each node by its potential or head.

    positions maps a node's label to (x, y), or has one such row for each node. Without it,
    the coordinates in the problem's file are used, or else a layout is computed.
    """
    drawn, ax = Map(result, positions), axes_or_new(ax)
    _draw_arcs(ax, arc_paths(drawn.points, drawn.tail, drawn.head), np.nan_to_num(drawn.arcs["flow"]))
    _draw_nodes(ax, drawn.points, drawn.labels, drawn.nodes)
    return frame_map(ax, len(drawn.labels))


def water_map(
    result: Result,
    nodes: Any = "pressure",
    links: Any = "flow",
    *,
    node_label: str | None = None,
    link_label: str | None = None,
    positions: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """Map the steady state of a water network, with symbols for its reservoirs, tanks, pumps and valves.

    nodes and links each name a column of the result's tables, or are a dict or a series of values by ID, such as
    a study's, or None. The labels head the colour bars. A flow or a head loss is drawn by its size, and a closed
    link is dashed. positions is as in flows.
    """
    if not isinstance(result, Result) or not {"states", "heads", "units"} <= result.keys():
        raise ValueError("water_map draws a water network's steady state; give a study's values as nodes or links")
    node_table, link_table = result.tables["nodes"], result.tables["links"]
    node_values, node_title = _water_column("node", nodes, node_table, result.units)
    link_values, link_title = _water_column("link", links, link_table, result.units)
    ids = node_table["node"]
    number = {label: k for k, label in enumerate(ids)}
    tail, head = numbered(link_table["tail"], number), numbered(link_table["head"], number)
    points = node_points(ids, node_table, tail, head, positions)
    paths, few, ax = arc_paths(points, tail, head), len(ids) <= MOST_ANNOTATED, axes_or_new(ax)

    styles = ["dashed" if state == "closed" else "solid" for state in link_table["state"]]
    lines = need("matplotlib.collections").LineCollection(paths, linewidths=3 if few else 1.2, linestyles=styles)
    ax.add_collection(lines)
    dots = ax.scatter(points[:, 0], points[:, 1], s=float(np.clip(12000 / len(ids), 4, 80)), linewidths=0, zorder=3)
    _colour(ax, lines, link_values, link_label or link_title, "YlOrRd", "dimgrey")
    if isinstance(node_values, np.ndarray):  # a source's value lies under its symbol, and would only stretch the scale
        node_values = np.where(np.array(node_table["type"]) == "junction", node_values, np.nan)
    _colour(ax, dots, node_values, node_label or node_title, "viridis", "dimgrey")
    kinds = [kind if kind in ("pipe", "cv", "pump") else "valve" for kind in link_table["type"]]
    _draw_symbols(ax, np.vstack([points, paths[:, 1]]), np.array([*node_table["type"], *kinds]), 150 if few else 36)
    label_nodes(ax, ids, points, (8, 9), fontsize="small")
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=4, frameon=False)
    return frame_map(ax, len(ids))


def over_time(run: Result, quantity: str = "pressure", ids: Any = None, *, ax: Axes | None = None) -> Axes:
    """Plot a run's "head", "pressure" or "demand" at some nodes, or its "flow" in some links, against the hour.

    With no ids, or with many, it draws their median, their quartiles and their range.
    """
    if not isinstance(run, Result) or "times" not in run:
        raise ValueError("over_time takes the result of simulate")
    if (quantity := quantity.removesuffix("s")) not in ("head", "pressure", "demand", "flow"):
        raise ValueError(f"quantity is {quantity!r}, but must be head, pressure, demand or flow")
    series = run[quantity + "s"]
    chosen = list(series) if ids is None else [ids] if isinstance(ids, str) else [str(id) for id in ids]
    for id in (id for id in chosen if id not in series):
        raise ValueError(f"the run has no {quantity} for {id!r}")
    hours, ax = run.times / 3600, axes_or_new(ax)
    above: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "ncols": 5, "frameon": False}
    if len(chosen) > _MOST_CURVES:
        values = np.ma.masked_invalid([series[id] for id in chosen])
        least, low, median, high, most = need("scipy.stats.mstats").mquantiles(values, np.linspace(0, 1, 5), axis=0)
        ax.fill_between(hours, least, most, alpha=0.15, color="C0", linewidth=0, label=f"all {len(chosen)}")
        ax.fill_between(hours, low, high, alpha=0.35, color="C0", linewidth=0, label="the middle half")
        ax.plot(hours, median, color="C0", label="median")
        ax.legend(**above)
    elif chosen:
        marker = "o" if len(hours) == 1 else None
        curves = [ax.plot(hours, series[id], marker=marker)[0] for id in chosen]
        # A legend may drop a label that begins with an underscore, so the names are set afterwards.
        entries = ax.legend(curves, ["ID"] * len(chosen), **above).get_texts()
        for entry, id in zip(entries, chosen, strict=True):
            entry.set_text(id)
        as_written(entries)
    ax.set(xlabel="hours", ylabel=_water_title(quantity, run.units))
    ax.xaxis.set_major_locator(need("matplotlib.ticker").MaxNLocator(steps=[1, 1.2, 2, 2.4, 3, 4.8, 6, 10]))
    ax.margins(x=0)
    ax.grid(alpha=0.3)
    return ax


def convergence(iterates: Iterable[Any], *, ax: Axes | None = None) -> Axes:
    """Plot the three residuals by iteration. Collect the iterates in a list, with callback=iterates.append."""
    if isinstance(iterates, Mapping):
        raise TypeError("convergence takes the list of iterates that callback=iterates.append collects, not a result")
    iterates, ax = list(iterates), axes_or_new(ax)
    for name in RESIDUALS:
        # A residual of zero is drawn at the level of rounding, which a logarithmic axis can show.
        values = np.maximum([iterate.residuals[name] for iterate in iterates], np.finfo(float).eps)
        ax.semilogy([iterate.nit for iterate in iterates], values, marker=".", label=name)
    ax.set(xlabel="iteration", ylabel="relative residual")
    ax.locator_params(axis="x", integer=True)
    ax.legend()
    return ax


def _draw_arcs(ax: Axes, paths: Reals, flow: Reals) -> None:
    share = np.abs(flow) / (np.abs(flow).max(initial=0) or 1)
    thinnest, widest = (0.5, 5.5) if len(flow) <= _MOST_ARROWS else (0.2, 3.5)
    if len(flow) > _MOST_ARROWS:  # a few trunk routes would leave all the rest as hairlines
        share = np.sqrt(share)
    order = np.argsort(share)  # the heaviest on top
    colours = np.where(share > 0, "steelblue", "lightgrey")[order].tolist()
    lines = need("matplotlib.collections").LineCollection
    ax.add_collection(lines(paths[order], linewidths=thinnest + (widest - thinnest) * share[order], colors=colours))
    if len(flow) <= _MOST_ARROWS:
        for k in np.flatnonzero(share):
            middle, target = paths[k, 1], paths[k, 2 if flow[k] > 0 else 0]
            style = {"arrowstyle": "-|>", "color": "steelblue", "mutation_scale": 10 + 18 * share[k]}
            ax.annotate("", middle + 0.3 * (target - middle), middle, arrowprops=style)


def _draw_nodes(ax: Axes, points: Reals, labels: list[Hashable], nodes: Mapping[str, Any]) -> None:
    few, level = len(labels) <= MOST_ANNOTATED, next((name for name in ("potential", "head") if name in nodes), None)
    size, colours = 90 if few else float(np.clip(8000 / len(labels), 0.5, 30)), nodes[level] if level else "dimgrey"
    dots = ax.scatter(points[:, 0], points[:, 1], s=size, c=colours, linewidths=0, zorder=3)
    if level:
        ax.figure.colorbar(dots, ax=ax, label=level, shrink=0.8)
    label_nodes(ax, labels, points, (7, 7))


def _water_title(column: str, units: Mapping[str, str]) -> str:
    unit = _WATER_UNITS.get(column, "").format(**units)
    return column.replace("_", " ") + (f" ({unit})" if unit else "")


def _water_column(noun: str, chosen: Any, table: Mapping[str, Any], units: Mapping[str, str]) -> tuple[Any, str]:
    """The values to draw at each node or link, or None, and their title."""
    if chosen is None:
        return None, ""
    if isinstance(chosen, str):
        if chosen not in table:
            raise ValueError(f"the {noun}s have no column {chosen!r}; they have {', '.join(table)}")
        values = np.abs(table[chosen]) if chosen in ("flow", "head_loss") else table[chosen]
        return values, _water_title(chosen, units)
    if not hasattr(chosen, "items"):
        raise TypeError(f"{noun}s must be the name of a column, or a dict of values by ID")
    given = {str(id): value for id, value in chosen.items()}
    for id in given.keys() - set(table[noun]):
        raise ValueError(f"the network has no {noun} {id!r}")
    title = str(getattr(chosen, "name", None) or "")
    if any(isinstance(value, str) for value in given.values()):
        return [str(given.get(id, "none")) for id in table[noun]], title
    if any(np.ndim(value) for value in given.values()):
        raise ValueError(f"{noun}s must have one value for each ID; from a run, take one time or the least")
    return numbers(f"{noun}s", [given.get(id, np.nan) for id in table[noun]]), title


def _colour(ax: Axes, drawn: Any, values: Any, title: str, palette: str, plain: str) -> None:
    """Colour lines or dots by numbers or by words, and add their colour bar."""
    matplotlib = need("matplotlib")
    if values is None or len(values) == 0 or (not isinstance(values, list) and not np.isfinite(values).any()):
        drawn.set_color(plain)
        return
    if isinstance(values, list):
        words, codes = np.unique(values, return_inverse=True)
        colours = matplotlib.colormaps["tab10"](np.arange(len(words)) % 10)
        drawn.set(array=codes, cmap=matplotlib.colors.ListedColormap(colours), clim=(-0.5, len(words) - 0.5))
        bar = ax.figure.colorbar(drawn, ax=ax, label=title, shrink=0.6)
        bar.set_ticks(range(len(words)), labels=words.tolist())
        as_written(bar.ax.findobj(need("matplotlib.text").Text))
        return
    # In a large network a few trunk mains or pump outlets would take the whole scale.
    known = values[np.isfinite(values)]
    low, high = np.percentile(known, [0, 100] if len(known) <= _MOST_ARROWS else [2, 98])
    if low == high:
        low, high = known.min(), known.max()
    extend = ["neither", "min", "max", "both"][int(known.min() < low) + 2 * int(known.max() > high)]
    shades = matplotlib.colormaps[palette](np.linspace(0.25 if palette == "YlOrRd" else 0, 1, 256))
    scale = matplotlib.colors.ListedColormap(shades).with_extremes(bad="lightgrey")
    drawn.set(array=np.ma.masked_invalid(values), cmap=scale, clim=(low, high))
    as_written([ax.figure.colorbar(drawn, ax=ax, label=title, shrink=0.8, extend=extend).ax.yaxis.label])


def _draw_symbols(ax: Axes, points: Reals, kinds: Any, size: float) -> None:
    for kind, marker in _SYMBOLS.items():
        if (chosen := kinds == kind).any():
            style: dict[str, Any] = {"marker": marker, "facecolors": "white", "edgecolors": "black", "zorder": 4}
            ax.scatter(points[chosen, 0], points[chosen, 1], s=size, label=kind, **style)
