"""Problems read from files."""

from __future__ import annotations

import errno
import json
import os
import warnings
from collections import deque
from collections.abc import Sequence
from copy import copy
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy.optimize import Bounds, OptimizeResult

from . import cost
from ._arrays import Reals
from ._handle import Handle
from ._lazy import LazyResult
from ._model import Callback, watch
from ._network import Network
from ._result import Result, Table, collect

# The columns a, b, c and d hold the parameters of a law in this number.
_PARAMETERS = {"linear": 1, "quadratic": 1, "power": 2, "entropy": 1, "bpr": 4, "delay": 1, "pump": 2}
_DATA = "data."  # begins the names of the tables that hold the problem and not its answer

Labels = dict[tuple[str, str], list[str]]  # columns of text, by table and name


class WaterWarning(UserWarning):
    """Something to know before trusting a water network's answer. Each is in result.warnings too."""

    def __init__(self, message: str, kind: str = "", ids: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.kind, self.ids = kind, list(ids)


def read(path: str | os.PathLike[str], **options: Any) -> File:
    """Read a .nl, .mps, .csv, .xlsx, .min, .inp or .tntp file. docs/files.md lists the options, such as nodes."""
    return File(path, **options)


class File:
    """A problem that nlpnet.read has read. Another process, or a second thread at once, reads the file again."""

    def __init__(self, path: str | os.PathLike[str], **options: Any) -> None:
        self.path = os.path.abspath(path)
        if not os.path.exists(self.path):
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), os.fspath(path))
        self._options = {name: value for name, value in options.items() if value is not None}
        for name in self._options.keys() & {"nodes", "trips", "margins", "cell_weights"}:
            self._options[name] = os.path.abspath(self._options[name])
        self._idle: deque[Handle] = deque(maxlen=1)
        handle = self._take()
        self.format = handle.text("format")
        self._idle.append(handle)

    def __repr__(self) -> str:
        return f"<File {self.path!r} of format {self.format}>"

    def __getstate__(self) -> dict[str, Any]:
        return {"path": self.path, "format": self.format, "_options": self._options, "_idle": deque(maxlen=1)}

    def _take(self) -> Handle:
        try:
            if (handle := self._idle.pop()).usable:
                return handle
        except IndexError:
            pass
        handle = Handle("create", 0)
        for name, value in self._options.items():
            handle.call("set_reader_option", name.encode(), os.fsencode(str(value)))
        handle.call("read", os.fsencode(self.path))
        return handle

    def solve(self, *, callback: Callback | None = None, **options: Any) -> Result:
        """Solve, with the options of nlpnet.solve. The result also has what the command's --json has."""
        handle = self._take()
        try:
            handle.call("reset_options")
            handle.set_options(options)
            if callback is not None:
                watch(handle, callback)
            handle.solve()
            return warn(report(handle))
        finally:
            self._idle.append(handle)

    @cached_property
    def _data(self) -> dict[str, Table]:
        handle = self._take()
        layouts = [layout for layout in json.loads(handle.text("tables")) if layout["name"].startswith(_DATA)]
        tables = {layout["name"].removeprefix(_DATA): _table(handle, layout) for layout in layouts}
        self._idle.append(handle)
        if not tables:
            raise AttributeError(f"a file of format {self.format} does not hold a plain network")
        return tables

    @cached_property
    def network(self) -> Network:
        """The network of a .csv or .min file, to change and give to nlpnet.solve."""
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
        return network

    @cached_property
    def objective(self) -> cost.Cost:
        """The costs of a .csv or .min file."""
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
