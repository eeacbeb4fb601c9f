"""cyipopt's Problem, with its callbacks, statuses and signs."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Indices, Reals, frozen, indices, numbers, reals, require_ordered, returned, snapshot, view
from ._handle import CONTINUE, STOP, UNDEFINED, Handle
from ._result import RESIDUALS, Result, collect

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
}

# The options that limit time, and the status when each is the first to run out.
_CLOCKS = {"max_cpu_time": -4, "max_wall_time": -5, "time_limit": -4}


class CyIpoptEvaluationError(ArithmeticError):
    """Raise this in a callback that has no value at x, and the step is shortened."""


class Problem:
    """A problem in n variables and m constraints, as cyipopt.Problem states it.

    problem_obj, or else a subclass, has the methods objective and gradient, and may have
    constraints, jacobian, jacobianstructure, hessian, hessianstructure and intermediate.
    """

    def __init__(
        self,
        n: int,
        m: int,
        problem_obj: object = None,
        lb: ArrayLike | None = None,
        ub: ArrayLike | None = None,
        cl: ArrayLike | None = None,
        cu: ArrayLike | None = None,
    ) -> None:
        if n <= 0 or m < 0:
            raise ValueError(f"n must be positive and m must not be negative, but they are {n} and {m}")
        if m and cl is None and cu is None:
            raise ValueError("there are constraints, so cl or cu must be given")
        # The names are mangled, because users subclass this and choose names of their own.
        self.__source, self.__sizes = problem_obj, (int(n), int(m))
        self.__bounds, self.__limits = _limits("lb", lb, "ub", ub, int(n)), _limits("cl", cl, "cu", cu, int(m))
        self.__options: dict[str, Any] = {}
        self.__clocks: dict[str, float] = {}
        self.__meaning, self.__objective_scaling = dict(_MEANING), 1.0
        for name in ("objective", "constraints") if m else ("objective",):
            if not callable(getattr(self if problem_obj is None else problem_obj, name, None)):
                raise ValueError(f"problem_obj has no method {name}")

    def add_option(self, keyword: str | bytes, val: Any) -> None:
        """Set an option of nlpnet or of Ipopt. One that only tunes Ipopt is ignored, with a warning."""
        name, value = (text.decode() if isinstance(text, bytes) else text for text in (keyword, val))
        if name in _MEANING:
            self.__meaning[name] = type(_MEANING[name])(value)
            return
        if name in _CLOCKS:
            Handle("create", 0).set_options({"time_limit": value})
            self.__clocks[name] = np.inf if value is None else float(value)
            return
        if name in _TRANSLATIONS:
            name, value = _TRANSLATIONS[name][0], _TRANSLATIONS[name][1](value)
        try:
            Handle("create", 0).set_options({name: value})
        except ValueError as fault:
            if not str(fault).startswith("unknown option"):
                raise
            if name != "sb":  # which only hides Ipopt's banner
                warnings.warn(f"nlpnet ignores the option {name}", stacklevel=2)
        else:
            self.__options[name] = value

    addOption = add_option

    def set_problem_scaling(
        self, obj_scaling: float = 1.0, x_scaling: ArrayLike | None = None, g_scaling: ArrayLike | None = None
    ) -> None:
        """nlpnet scales a problem itself. With nlp_scaling_method=user-scaling, obj_scaling < 0 maximises."""
        self.__objective_scaling = obj_scaling

    def close(self) -> None:
        """Accepted for cyipopt's sake. Nothing is held between solves."""

    def solve(
        self, x: ArrayLike, lagrange: ArrayLike = (), zl: ArrayLike = (), zu: ArrayLike = ()
    ) -> tuple[Reals, dict[str, Any]]:
        """Solve from x, and from any multipliers of an earlier answer. Returns the point and cyipopt's `info`."""
        n, m = self.__sizes
        scaling = self.__objective_scaling if self.__meaning["nlp_scaling_method"] == "user-scaling" else 1.0
        sense = -1.0 if self.__meaning["obj_scaling_factor"] * scaling < 0 else 1.0
        clock = min(self.__clocks, key=self.__clocks.__getitem__, default="time_limit")
        handle = Handle("create", n)
        handle.set_options({**self.__options, "time_limit": self.__clocks.get(clock)})
        handle.call("set_bounds", *self.__with_infinities(*self.__bounds))
        handle.call("set_rows", m, *self.__with_infinities(*self.__limits))
        callbacks = _Callbacks(self if self.__source is None else self.__source, handle, sense)
        callbacks.add_all(n, m)

        start = reals("x", np.ravel(numbers("x", x)), n)
        multipliers = -sense * reals("lagrange", lagrange, m) if np.size(lagrange) else None
        handle.call("set_start", start, multipliers)
        if np.size(zl) and np.size(zu) and (multipliers is not None or m == 0):
            handle.call("set_warm_start", start, None, multipliers, sense * (reals("zl", zl, n) - reals("zu", zu, n)))
        handle.solve()
        result = collect(handle, n, 0, m)
        return result.x, _info(result, callbacks.rows_at(result.x, m), sense, clock)

    def __with_infinities(self, lower: Reals, upper: Reals) -> tuple[Reals, Reals]:
        lowest, highest = self.__meaning["nlp_lower_bound_inf"], self.__meaning["nlp_upper_bound_inf"]
        return np.where(lower <= lowest, -np.inf, lower), np.where(upper >= highest, np.inf, upper)


def _limits(lower_name: str, lower: Any, upper_name: str, upper: Any, count: int) -> tuple[Reals, Reals]:
    def side(name: str, given: Any, absent: float) -> Reals:
        if given is None:
            return np.full(count, absent)
        return reals(name, [absent if value is None else value for value in np.ravel(given).tolist()], count)

    low, high = side(lower_name, lower, -np.inf), side(upper_name, upper, np.inf)
    require_ordered(lower_name, low, upper_name, high)
    return low, high


def _info(result: Result, rows: Reals, sense: float, clock: str) -> dict[str, Any]:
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


class _Callbacks:
    """Hands the methods of a cyipopt callback object to the library. sense is -1 to maximise."""

    def __init__(self, source: Any, handle: Handle, sense: float) -> None:
        self._source, self._handle, self._sense = source, handle, sense

    def _has(self, name: str) -> bool:
        return getattr(self._source, name, None) is not None

    def add_all(self, n: int, m: int) -> None:
        call, sense = self._handle.call, self._sense
        call("set_objective", self._function("objective", sense), self._function("gradient", sense), None)
        if m:
            call("set_nonlinear_rows", self._function("constraints"), None)
        if m and (self._has("jacobian") or self._has("jacobianstructure")):
            rows, cols = self._structure("jacobianstructure", lambda: np.divmod(np.arange(m * n), n))
            call("set_jacobian", len(rows), rows, cols, self._function("jacobian"), None)
        if self._has("hessian"):
            rows, cols = self._structure("hessianstructure", lambda: np.tril_indices(n))
            call("set_hessian", len(rows), rows, cols, self._handle.callback("hessian", self._hessian), None)
        if self._has("intermediate"):
            call("set_iterate_callback", self._handle.callback("iterate", self._intermediate), None)

    def _structure(self, name: str, dense: Callable[[], Any]) -> tuple[Indices, Indices]:
        given_rows, given_cols = getattr(self._source, name)() if self._has(name) else dense()
        rows = indices(f"the rows of {name}", np.ravel(given_rows))
        return rows, indices(f"the columns of {name}", np.ravel(given_cols), len(rows))

    def _evaluate(self, name: str, arguments: tuple[Any, ...], out: Reals, scale: float = 1.0) -> int:
        try:
            np.multiply(returned(name, getattr(self._source, name)(*arguments), len(out)), scale, out=out)
        except CyIpoptEvaluationError:
            return UNDEFINED
        return CONTINUE

    def _function(self, name: str, scale: float = 1.0) -> Any:
        def function(n: int, x: int, count: int, out: int, _data: None) -> int:
            return self._evaluate(name, (snapshot(x, n),), view(out, count), scale)

        return self._handle.callback("function", function) if self._has(name) else None

    def _hessian(self, n: int, x: int, weight: float, m: int, weights: int, count: int, out: int, _data: None) -> int:
        return self._evaluate("hessian", (snapshot(x, n), snapshot(weights, m), self._sense * weight), view(out, count))

    def _intermediate(self, nit: int, _n: int, _x: int, fun: float, residuals: int, step: float, _data: None) -> int:
        primal, dual, gap = view(residuals, len(RESIDUALS)).tolist()
        reply = self._source.intermediate(0, nit, self._sense * fun, primal, dual, gap, 0.0, 0.0, step, step, 0)
        return CONTINUE if reply is None or reply else STOP

    def rows_at(self, x: Reals, m: int) -> Reals:
        rows = np.full(m, np.nan)
        if m:
            self._evaluate("constraints", (frozen(x.copy()),), rows)
        return rows
