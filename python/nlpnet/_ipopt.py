"""Ipopt's options, statuses and signs, in nlpnet's terms."""

from __future__ import annotations

import warnings
from collections.abc import Callable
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

# Ipopt's options that have a counterpart: its name, and how the value is converted.
_TRANSLATIONS: dict[str, tuple[str, Callable[[Any], Any]]] = {
    "print_level": ("verbose", lambda level: int(level) >= _TABLE_PRINT_LEVEL),
    "hessian_approximation": ("hessian", lambda kind: "quasi_newton" if kind == "limited-memory" else "auto"),
    "derivative_test": ("check_derivatives", lambda kind: kind != "none"),
    "linear_solver": ("linear_solver", lambda _: "auto"),
}
_TABLE_PRINT_LEVEL = 5  # at which Ipopt prints its iterations

# Ipopt's options that change what the problem means, with their defaults.
_MEANING: dict[str, Any] = {
    "nlp_lower_bound_inf": -1e19,
    "nlp_upper_bound_inf": 1e19,
    "obj_scaling_factor": 1.0,
    "nlp_scaling_method": "gradient-based",
    "gradient_approximation": "exact",
    "jacobian_approximation": "exact",
}

# The options that limit time, and the status when each is the first to run out.
_CLOCKS = {"max_cpu_time": -4, "max_wall_time": -5, "time_limit": -4}


class Options:
    """A set of options, of nlpnet or of Ipopt."""

    def __init__(self) -> None:
        self.meaning, self.objective_scaling = dict(_MEANING), 1.0
        self._own: dict[str, Any] = {}
        self._clocks: dict[str, float] = {}

    def restore(self, own: dict[str, Any], clocks: dict[str, float], meaning: dict[str, Any]) -> None:
        """Take options that have been checked and translated already."""
        self._own, self._clocks, self.meaning = own, clocks, self.meaning | meaning

    def add(self, keyword: str | bytes, val: Any, stacklevel: int = 3) -> None:
        """Check and keep one option. One that only tunes Ipopt is ignored, with a warning."""
        name, value = (text.decode() if isinstance(text, bytes) else text for text in (keyword, val))
        if name in _MEANING:
            self.meaning[name] = type(_MEANING[name])(value)
            return
        if name in _CLOCKS:
            Handle("create", 0).set_options({"time_limit": value})
            self._clocks[name] = np.inf if value is None else float(value)
            return
        if name in _TRANSLATIONS:
            name, value = _TRANSLATIONS[name][0], _TRANSLATIONS[name][1](value)
        try:
            Handle("create", 0).set_options({name: value})
        except ValueError as fault:
            if not str(fault).startswith("unknown option"):
                raise
            if name != "sb":  # which only hides Ipopt's banner
                warnings.warn(f"nlpnet ignores the option {name}", stacklevel=stacklevel)
        else:
            self._own[name] = value

    @property
    def own(self) -> dict[str, Any]:
        """Those to give the library."""
        return {**self._own, "time_limit": min(self._clocks.values(), default=None)}

    @property
    def sense(self) -> float:
        """-1 to maximise, and otherwise 1."""
        scaling = self.objective_scaling if self.meaning["nlp_scaling_method"] == "user-scaling" else 1.0
        return -1.0 if self.meaning["obj_scaling_factor"] * scaling < 0 else 1.0

    def is_differenced(self, derivative: str) -> bool:
        """Whether the "gradient" or the "jacobian" is to be approximated, even if it is given."""
        return bool(self.meaning.get(f"{derivative}_approximation") == "finite-difference-values")

    def with_infinities(self, lower: Reals, upper: Reals) -> tuple[Reals, Reals]:
        lowest, highest = self.meaning["nlp_lower_bound_inf"], self.meaning["nlp_upper_bound_inf"]
        return np.where(lower <= lowest, -np.inf, lower), np.where(upper >= highest, np.inf, upper)

    def info(self, result: Result, rows: Reals) -> dict[str, Any]:
        """cyipopt's account of a run."""
        sense, clock = self.sense, min(self._clocks, key=self._clocks.__getitem__, default="time_limit")
        return {
            "x": result.x,
            "g": rows,
            "obj_val": sense * result.fun,
            "mult_g": -sense * result.multipliers,
            "mult_x_L": sense * np.maximum(result.reduced_costs, 0),
            "mult_x_U": sense * np.maximum(-result.reduced_costs, 0),
            "status": _CLOCKS[clock] if result.status == "time_limit" else _STATUSES[result.status],
            "status_msg": f"{result.status}: {result.message}".encode(),
        }
