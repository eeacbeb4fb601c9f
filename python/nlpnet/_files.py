"""Problems read from files."""

from __future__ import annotations

import errno
import json
import os
import re
import tempfile
import warnings
from collections import deque
from collections.abc import Mapping, Sequence
from copy import copy
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, OptimizeResult

from . import cost
from ._arrays import Reals
from ._handle import Handle
from ._lazy import LazyResult
from ._model import Callback
from ._network import Network
from ._progress import Progress, solve_with_progress
from ._result import Result, Table, collect
from ._route import route
from ._routes import Routes
from ._trips import Names, read_classes, read_trips

# The columns a, b, c and d hold the parameters of a law in this number.
_PARAMETERS = {"linear": 1, "quadratic": 1, "power": 2, "entropy": 1, "bpr": 4, "delay": 1, "pump": 2}
_PARAMETERS |= {"conical": 3, "akcelik": 4}
_DATA = "data."  # begins the names of the tables that hold the problem and not its answer
_ROADS = ("tntp", "gmns", "links")
_OTHER_FILES = {"nodes", "trips", "margins", "cell_weights"}  # the options that name one
_SCRATCH = "nlpnet-frames-"  # begins the name of the folder where frames are written for the readers

Labels = dict[tuple[str, str], list[str]]  # columns of text, by table and name


class WaterWarning(UserWarning):
    """Something to know before trusting a water network's answer. Each is in result.warnings too."""

    def __init__(self, message: str, kind: str = "", ids: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.kind, self.ids = kind, list(ids)


def read(path: Any, **options: Any) -> File:
    """Read a .nl, .mps, .csv, .xlsx, .min, .inp or .tntp file, or a GMNS folder. docs/files.md lists the options.

    A road network's links, and its options trips and nodes, may each be a pandas frame in place of a file.
    """
    file = File(path, **options)
    for message in file._fetch("warnings")["warnings"]["message"] if file.format in _ROADS else ():
        warnings.warn(_without_scratch(message), stacklevel=2)
    return file


class File:
    """A problem that nlpnet.read has read. Another process, or a second thread at once, reads the file again."""

    _frames: Mapping[str, str] = {}  # as CSV, by option; the main one is under "links"

    def __init__(self, path: Any, **options: Any) -> None:
        self._options = {name: value for name, value in options.items() if value is not None}
        tables = {"links": path} | {name: self._options.pop(name) for name in self._options.keys() & _OTHER_FILES}
        self._frames = {name: _as_csv(table) for name, table in tables.items() if hasattr(table, "to_csv")}
        if self._frames and "trips" not in tables and ("links" in self._frames or not os.path.isdir(path)):
            raise TypeError("only a road network is read from frames, and needs trips; see Network.from_frame")
        paths = {name: os.path.abspath(table) for name, table in tables.items() if name not in self._frames}
        self.path = paths.pop("links", "links")
        if "links" not in self._frames and not os.path.exists(self.path):
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), os.fspath(path))
        self._options |= paths
        self._idle: deque[Handle] = deque(maxlen=1)
        handle = self._take()
        self.format = handle.text("format")
        self._idle.append(handle)

    def __repr__(self) -> str:
        return f"<File {self.path!r} of format {self.format}>"

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("path", "format", "_options", "_frames")} | {
            "_idle": deque(maxlen=1)
        }

    def _take(self) -> Handle:
        try:
            if (handle := self._idle.pop()).usable:
                return handle
        except IndexError:
            pass
        if not self._frames:
            return _open(self.path, self._options)
        with tempfile.TemporaryDirectory(prefix=_SCRATCH) as folder:
            paths = {name: os.path.join(folder, f"{name}.csv") for name in self._frames}
            for name, path in paths.items():
                with open(path, "w", encoding="utf-8", newline="") as file:
                    file.write(self._frames[name])
            usual = {"decimal": "point"} if {"links", "trips"} <= paths.keys() else {}
            try:
                return _open(paths.pop("links", self.path), usual | self._options | paths)
            except ValueError as fault:
                raise ValueError(_without_scratch(str(fault))) from None

    def solve(self, *, callback: Callback | None = None, progress: Progress = None, **options: Any) -> Result:
        """Solve, with the options of nlpnet.solve. The result also has what the command's --json has.

        progress is for a road network, and is as in nlpnet.route.
        """
        if progress and self.format not in _ROADS:
            raise ValueError(f"progress is for road networks, but this file is of format {self.format}")
        handle = self._take()
        try:
            handle.call("reset_options")
            handle.set_options(options)
            solve_with_progress(handle, self.format in _ROADS and progress, callback, options)
            if self.format not in _ROADS:
                return warn(report(handle))
            result = report(handle)
            for warning in result.warnings:  # which read has raised
                warning.message = _without_scratch(warning.message)
            return result
        finally:
            self._idle.append(handle)

    def route(self, trips: Any = None, objective: cost.Cost | None = None, **options: Any) -> Routes:
        """nlpnet.route on a road network, with its zones, centroids and turns, and by default its trips and objective.

        trips, or each of its classes, is a matrix in the order of zones, or a frame or a file under their IDs.
        """
        zones, nodes, turns = self._roads["zones"], self._roads["nodes"], self._roads["turns"]
        places = Names(self.network).nodes("zones", zones["node"])
        names = Names(self.network, dict(zip(zones["zone"], places.tolist(), strict=True)))
        classes = read_classes(self.trips if trips is None else trips, places, names)[1]
        centroids = [nodes["node"][node] for node in np.flatnonzero(nodes["centroid"])]
        given: dict[str, Any] = {"centroids": centroids, "turns": list(zip(*turns.values(), strict=True))} | options
        objective = self.objective if objective is None else objective
        routes = route(self.network, objective, classes.get(None, classes), zones=zones["node"], **given)
        if "x" in nodes:
            routes._attach(_positions=dict(zip(nodes["node"], zip(nodes["x"], nodes["y"], strict=True), strict=True)))
        return routes

    def _fetch(self, name: str = "") -> dict[str, Table]:
        """The tables of the problem itself, or one of them."""
        handle = self._take()
        layouts = [layout for layout in json.loads(handle.text("tables")) if layout["name"].startswith(_DATA + name)]
        tables = {layout["name"].removeprefix(_DATA): _table(handle, layout) for layout in layouts}
        self._idle.append(handle)
        return tables

    @cached_property
    def _data(self) -> dict[str, Table]:
        if "arcs" not in (tables := self._fetch()):
            raise AttributeError(f"a file of format {self.format} does not hold a plain network")
        return tables

    @property
    def _roads(self) -> dict[str, Table]:
        if self.format not in _ROADS:
            raise AttributeError(f"a file of format {self.format} does not hold a road network")
        return self._data

    @property
    def zones(self) -> list[str]:
        """The IDs of a road network's zones, in the order of trips and of a result's matrices."""
        return list(self._roads["zones"]["zone"])

    @cached_property
    def trips(self) -> sparse.csr_array:
        """A road network's trips from zone to zone."""
        count, handle = len(self.zones), self._take()
        origins, destinations, trips = read_trips(handle)
        self._idle.append(handle)
        return sparse.csr_array((trips, (origins, destinations)), shape=(count, count))

    @cached_property
    def network(self) -> Network:
        """The network of a .csv or .min file, to change and give to nlpnet.solve, or that of a road network."""
        arcs, nodes = self._data["arcs"], self._data["nodes"]
        number = {label: k for k, label in enumerate(nodes["node"])}
        tail, head = ([number[label] for label in arcs[end]] for end in ("tail", "head"))
        network = Network(
            tail,
            head,
            Bounds(nodes["supply"], nodes["most_supply"]) if "most_supply" in nodes else nodes["supply"],
            arcs["lower"],
            arcs["upper"],
            gain=arcs.get("gain", 1.0),
            throughput=nodes.get("throughput", np.inf),
            reference=np.flatnonzero(nodes["reference"]) if "reference" in nodes else None,
        )
        network.node_labels, network.arc_labels = nodes["node"], arcs.get("arc")
        if self.format in _ROADS:
            network.arc_data = {name: arcs[name] for name in ("free_flow_time", "capacity", "length", "toll")}
        return network

    @cached_property
    def objective(self) -> cost.Cost:
        """The costs of a .csv or .min file, or of a road network."""
        arcs = self._data["arcs"]
        objective, laws = cost.linear(arcs["linear"]), np.array(arcs.get("law", []), str)
        for law, count in _PARAMETERS.items():
            if len(chosen := np.flatnonzero(laws == law)):
                objective += getattr(cost, law)(*(arcs[name][chosen] for name in "abcd"[:count]), arcs=chosen)
        if slopes := [column for name, column in arcs.items() if name.startswith("slope_")]:
            breaks = [column for name, column in arcs.items() if name.startswith("break_")]
            objective += cost.piecewise(np.reshape(breaks, (len(breaks), len(slopes[0]))).T, np.transpose(slopes))
        if (prices := self._data["nodes"].get("node_cost")) is not None:
            objective += cost.linear(prices[prices != 0], nodes=prices != 0)
        return objective


def _open(path: str, options: Mapping[str, Any]) -> Handle:
    handle = Handle("create", 0)
    for name, value in options.items():
        handle.call("set_reader_option", name.encode(), os.fsencode(str(value)))
    handle.call("read", os.fsencode(path))
    return handle


def _as_csv(frame: Any) -> str:
    """The index is written too, as it may hold IDs, unless a column repeats it."""
    return str(frame.to_csv(index=not set(frame.index.names) & set(getattr(frame, "columns", ()))))


def _without_scratch(message: str) -> str:
    return re.sub(re.escape(os.path.join(tempfile.gettempdir(), _SCRATCH)) + r"\w+.", "", message)


def _numbers(handle: Handle, table: bytes, shape: tuple[int, int]) -> Reals:
    """All of a table's columns of numbers, as rows."""
    out = np.empty(shape)
    handle.call("get_numbers", table, None, out.size, out, None)
    return out


def _table(handle: Handle, layout: dict[str, Any], labels: Labels | None = None) -> Table:
    name, rows, columns = layout["name"].encode(), layout["rows"], layout["columns"]
    count = sum(not column["labels"] for column in columns)
    numbers = iter(_numbers(handle, name, (count, rows)))
    table: Table = {}
    for column in columns:
        heading = column["name"]
        while heading in table:  # an ID in a run's table may be "time"
            heading += " "
        if not column["labels"]:
            table[heading] = next(numbers)
        elif labels is not None and (layout["name"], heading) in labels:
            table[heading] = labels[layout["name"], heading].copy()
        else:
            text = handle.fetch("get_labels", [name, heading.encode()], np.uint8).tobytes().decode(errors="replace")
            table[heading] = text.split("\0")[:-1]
    return table


def report(
    handle: Handle, layouts: list[dict[str, Any]] | None = None, labels: Labels | None = None, lazy: bool = False
) -> Result:
    """The result, with the format's own values and tables. Layouts and labels that are known are not asked for."""
    result, values = collect(handle), json.loads(handle.text("report"))
    if lazy:
        result = LazyResult(result)
    named = values.get("infeasibility")
    if named and "nodes" in named and result.infeasibility is not None:
        result.infeasibility.update(node_labels=named.get("nodes"), arc_labels=named.get("arcs"))
    repeats = {*result, "objective", "iterations", "evaluations"}
    result.update((name, value) for name, value in values.items() if name not in repeats)
    if "warnings" in result:
        result.warnings = [OptimizeResult(warning) for warning in result.warnings]

    tables = {}
    for layout in json.loads(handle.text("tables")) if layouts is None else layouts:
        if not layout["name"].startswith(_DATA):
            table = tables[layout["name"]] = _table(handle, layout, labels)
            keyed = {column["key"]: column["name"] for column in layout["columns"]}
            for key in (key for key in keyed if key and key not in repeats):
                if isinstance(result, LazyResult) and layout["keyed"]:
                    result.defer(key, partial(_by_name, next(iter(table.values())), copy(table[keyed[key]])))
                else:
                    column = table[keyed[key]]
                    result[key] = _by_name(next(iter(table.values())), column) if layout["keyed"] else column
            if layout["key"]:
                names = (column["name"] for column in layout["columns"][1:])
                result[layout["key"]] = dict(zip(names, list(table.values())[1:], strict=True))
    result._attach(_tables=tables)
    return result


def warn(result: Result, depth: int = 1) -> Result:
    """Raise a result's warnings, as from the line that is depth calls above this one's caller."""
    for warning in result.get("warnings", ()):
        warnings.warn(WaterWarning(warning.message, warning.kind, warning.ids), stacklevel=depth + 2)
    return result


def _by_name(names: list[str], values: Reals | list[str]) -> dict[str, Any]:
    return dict(zip(names, values if isinstance(values, list) else values.tolist(), strict=True))
