"""Ipopt's options, statuses and signs, in nlpnet's terms."""

from __future__ import annotations

import json
import warnings
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from ._arrays import Reals
from ._handle import Handle
from ._result import Result

_STATUSES = {
    "optimal": 0,
    "acceptable": 1,
    "infeasible": 2,
    "stalled": 3,
    "unbounded": 4,
    "interrupted": 5,
    "iteration_limit": -1,
    "evaluation_error": -13,
}

_CPU_TIME, _WALL_TIME = -4, -5
_REMARKS = {"interrupted": "; a callback asked for premature termination"}  # which programs look for


class Options:
    """A set of options, of nlpnet or of Ipopt. The library has the table that says what each one means."""

    def __init__(self) -> None:
        self.objective_scaling = 1.0
        self._given: dict[str, Any] = {}
        self._meaning = _meaning_of({})

    def restore(self, given: Mapping[str, Any]) -> None:
        """Take options that were accepted once, without a word."""
        for name, value in given.items():
            with warnings.catch_warnings(), suppress(ValueError):
                warnings.simplefilter("ignore")
                self.add(name, value)

    def add(self, keyword: str | bytes, val: Any, stacklevel: int = 3) -> None:
        """Check and keep one option. One that only tunes Ipopt is ignored, with a warning."""
        name, value = (text.decode() if isinstance(text, bytes) else text for text in (keyword, val))
        key = f"ipopt.{name}"
        given = {other: kept for other, kept in self._given.items() if other != key} | {key: value}  # the last one wins
        try:
            meaning = _meaning_of(given)
        except ValueError as fault:
            if not str(fault).startswith("unknown option"):
                raise
            meaning = {"Ignored": [name]}
        if meaning["Ignored"] or meaning["OptionFile"]:
            warnings.warn(f"nlpnet ignores the option {name}", stacklevel=stacklevel)
        else:
            self._given, self._meaning = given, meaning

    @property
    def own(self) -> dict[str, Any]:
        """Those to give the library."""
        return {**self._given, "verbose": self._meaning["Verbose"]}

    @property
    def sense(self) -> float:
        """-1 to maximise, and otherwise 1."""
        is_reversed = self._meaning["UserScaling"] and self.objective_scaling < 0
        return -1.0 if self._meaning["Maximise"] != is_reversed else 1.0

    @property
    def uses_hessian(self) -> bool:
        return self._meaning["Hessian"] in ("auto", "exact")

    def is_differenced(self, derivative: str) -> bool:
        """Whether the "gradient" or the "jacobian" is to be approximated, even if it is given."""
        return bool(self._meaning.get(f"Difference{derivative.title()}"))

    def with_infinities(self, lower: Reals, upper: Reals) -> tuple[Reals, Reals]:
        lowest, highest = self._meaning["LowerInfinity"], self._meaning["UpperInfinity"]
        return np.where(lower <= lowest, -np.inf, lower), np.where(upper >= highest, np.inf, upper)

    def info(self, result: Result, rows: Reals) -> dict[str, Any]:
        """cyipopt's account of a run."""
        sense, out_of_time = self.sense, _WALL_TIME if self._meaning["WallTime"] else _CPU_TIME
        return {
            "x": result.x,
            "g": rows,
            "obj_val": sense * result.fun,
            "mult_g": -sense * result.multipliers,
            "mult_x_L": sense * np.maximum(result.reduced_costs, 0),
            "mult_x_U": sense * np.maximum(-result.reduced_costs, 0),
            "status": out_of_time if result.status == "time_limit" else _STATUSES[result.status],
            "status_msg": f"{result.status}: {result.message}{_REMARKS.get(result.status, '')}".encode(),
        }


def _meaning_of(given: Mapping[str, Any]) -> dict[str, Any]:
    handle = Handle("create", 0)
    handle.set_options(given)
    return dict(json.loads(handle.text("ipopt")))
