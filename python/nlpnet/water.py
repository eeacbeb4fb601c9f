"""Water networks: change an EPANET model, solve it, run it through time, study it and calibrate it."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ._arrays import Reals
from ._files import WaterWarning, report, warn
from ._handle import Handle
from ._model import Callback, watch
from ._progress import Progress, shown
from ._result import Result
from ._water_model import Model, encode

__all__ = ["Town", "WaterWarning", "read"]


def read(path: str | os.PathLike[str], *, epanet: str | float | None = None) -> Town:
    """Read an EPANET input file. epanet="2.2" reads its pressure units as that release does."""
    return Town(path, epanet=epanet)


class Town(Model):
    """A water network, in its file's units. docs/water.md describes it.

    Each method that solves takes the options of nlpnet.solve, such as tol, time_limit and threads, and raises
    the result's warnings as WaterWarning. progress is a function that is told the share done, True for a
    bar on standard error, or False; by default a terminal or a notebook gets the bar after a second.
    """

    def solve(self, *, warm_start: Result | None = None, callback: Callback | None = None, **options: Any) -> Result:
        """The steady state at time zero. warm_start is an earlier one, even from before parts were added or removed."""
        with self._lock:
            handle = self._begin(options, callback, warm_start)
            handle.solve()
            if self._layouts is None:
                self._layouts = json.loads(handle.text("tables"))
            result = report(handle, self._layouts, self._labels, lazy=True)
            if not self._labels:
                for name, table in result.tables.items():
                    fixed = (column for column in ("node", "link", "tail", "head", "type") if column in table)
                    self._labels |= {(name, c): table[c].copy() for c in fixed if isinstance(table[c], list)}
        return warn(result)

    def simulate(
        self,
        hours: float | None = None,
        *,
        nodes: Iterable[str] | None = None,
        links: Iterable[str] | None = None,
        progress: Progress = None,
        **options: Any,
    ) -> Result:
        """Run through time, by default for the file's duration, and keep the report times of these nodes and links.

        The result has times in seconds; heads, pressures, demands and flows, an array for each ID; and energy,
        in kilowatt-hours for each pump. If a step fails, what came before it is kept.
        """
        arguments = {"hours": hours, "nodes": _ids(nodes), "links": _ids(links)}
        return self._study("simulate", arguments, options, progress)

    def fire_flow(
        self,
        flow: float,
        nodes: Iterable[str] | None = None,
        *,
        min_pressure: float | None = None,
        progress: Progress = None,
        **options: Any,
    ) -> Result:
        """Draw flow more at each junction in turn. The result has a row for each, and pressures has its own pressure.

        With min_pressure, available has the most that each can give while it keeps that pressure.
        """
        arguments = {"flow": flow, "nodes": _ids(nodes), "min_pressure": min_pressure}
        return self._study("fire_flow", arguments, options, progress)

    def closures(self, links: Iterable[str] | None = None, *, progress: Progress = None, **options: Any) -> Result:
        """Close each link in turn. The result has a row for each, with its shortfall and its lowest pressure."""
        return self._study("closures", {"links": _ids(links)}, options, progress)

    def derivatives(
        self, heads: Iterable[str] | None = None, flows: Iterable[str] | None = None, **options: Any
    ) -> Result:
        """Exact derivatives of these nodes' heads and these links' flows, or with neither of them all.

        The result's roughness, diameter and demand are matrices. They have a row for each of its outputs,
        which are the heads and then the flows, and a column for each of its links or nodes.
        """
        result = self._study("derivatives", {"heads": _ids(heads), "flows": _ids(flows)}, options)
        result.outputs = list(result.demand)
        for name, columns in (("roughness", result.links), ("diameter", result.links), ("demand", result.nodes)):
            result[name] = np.array(list(result[name].values())).reshape(len(result.outputs), len(columns))
        return result

    def calibrate(
        self,
        groups: Mapping[str, Iterable[str]] | None = None,
        *,
        pressures: Mapping[str, float] | None = None,
        flows: Mapping[str, float] | None = None,
        tests: Iterable[Mapping[str, Any]] | str | os.PathLike[str] = (),
        pressure_error: float | None = None,
        flow_error: float | None = None,
        bounds: tuple[float, float] | None = None,
        apply: bool = False,
        **options: Any,
    ) -> Result:
        """Fit one roughness for each group of pipes, by default each tag, to measurements at time zero.

        tests holds more steady states, each a dict with any of draws (the flows taken at hydrants), pressures,
        flows and name; or it is the path of a table of them. The errors are the measurements' standard deviations.
        The result has roughness and standard_errors by group. With apply, a fit that succeeds changes the pipes.
        """
        if groups is not None and not isinstance(groups, Mapping):
            raise TypeError("groups must be a dict of lists of pipes, by the name of each group")
        lower, upper = (None, None) if bounds is None else bounds
        arguments: dict[str, Any] = {"pressure_error": pressure_error, "flow_error": flow_error, "apply": bool(apply)}
        arguments |= {"lower": lower, "upper": upper}
        arguments["groups"] = None if groups is None else {name: _ids(pipes) for name, pipes in groups.items()}
        if isinstance(tests, str | os.PathLike):
            arguments["measurements"], tests = os.fspath(tests), ()
        first = [] if pressures is None and flows is None else [{"pressures": pressures, "flows": flows}]
        arguments["tests"] = [_test(test) for test in (*first, *tests)] or None
        return self._study("calibrate", arguments, options)

    def _begin(self, options: Mapping[str, Any], callback: Callback | None, warm_start: Result | None) -> Handle:
        handle = self._handle()
        handle.call("reset_options")
        handle.set_options(options)
        if callback is not None:
            watch(handle, callback)
        if warm_start is not None:
            handle.call("set_warm_start", *self._warm_arrays(warm_start), None, None)
        return handle

    def _warm_arrays(self, earlier: Result) -> list[Reals]:
        """An earlier steady state's flows and heads in today's order, with NaN for a part that it lacks."""
        if not isinstance(earlier, Result) or not all(key in earlier for key in ("flows", "heads", "states")):
            raise TypeError("warm_start must be the result of an earlier solve of a water network")
        arrays = []
        for noun, column in (("link", "flow"), ("node", "head")):
            table, ids = earlier.tables[noun + "s"], self._outline()[noun + "s"]
            values = table[column]
            if table[noun] != ids or len(values) != len(ids):
                known = dict(zip(table[noun], values, strict=True))
                values = [known.get(id, np.nan) for id in ids]
            arrays.append(np.ascontiguousarray(values, float))
        return arrays

    def _study(
        self, study: str, arguments: Mapping[str, Any], options: dict[str, Any], progress: Progress = False
    ) -> Result:
        given = encode(arguments)
        callback, warm_start = options.pop("callback", None), options.pop("warm_start", None)
        with self._lock, shown(progress) as show:
            handle = self._begin(options, callback or (None if show is None else lambda it: show(it.step)), warm_start)
            handle.solve("water_study", study.encode(), given)
            result = report(handle)
            if arguments.get("apply"):
                self._forget()
                self._copy_file()
        return warn(result, depth=2)


def _ids(ids: Iterable[str] | None) -> list[str] | None:
    """A list of IDs, from one or from many."""
    if ids is None:
        return None
    return [str(id) for id in ids] if isinstance(ids, Iterable) and not isinstance(ids, str) else [str(ids)]


def _test(test: Mapping[str, Any]) -> dict[str, Any]:
    if not isinstance(test, Mapping):
        raise TypeError("tests must be a list of dicts, each with any of draws, pressures, flows and name")
    parts = {name: part for name, part in test.items() if part is not None}
    return {name: str(part) if name == "name" else dict(part) for name, part in parts.items()}
