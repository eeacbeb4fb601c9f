"""cyipopt's Problem, with its callbacks, statuses and signs."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import approx_fprime
from scipy.sparse import csr_array

from ._arrays import Indices, Reals, indices, numbers, reals, require_ordered, returned, snapshot, view
from ._handle import CONTINUE, STOP, UNDEFINED, Handle
from ._ipopt import Options
from ._ipopt_iterate import Estimate
from ._result import RESIDUALS, Result, collect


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
        self.__options = Options()
        self.__running: _Callbacks | None = None
        for name in ("objective", "constraints") if m else ("objective",):
            if not callable(getattr(self if problem_obj is None else problem_obj, name, None)):
                raise ValueError(f"problem_obj has no method {name}")

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Release 0.1.0 kept each kind of option in an attribute of its own."""
        vars(self).update(state)
        if "_Problem__meaning" in state:
            given = [vars(self).pop(f"_Problem__{kind}") for kind in ("options", "clocks", "meaning")]
            self.__options, self.__running = Options(), None
            self.__options.objective_scaling = vars(self).pop("_Problem__objective_scaling")
            self.__options.restore(given[0] | given[1] | given[2])

    def add_option(self, keyword: str | bytes, val: Any) -> None:
        """Set an option of nlpnet or of Ipopt. One that only tunes Ipopt is ignored, with a warning."""
        self.__options.add(keyword, val)

    addOption = add_option

    def set_problem_scaling(
        self, obj_scaling: float = 1.0, x_scaling: ArrayLike | None = None, g_scaling: ArrayLike | None = None
    ) -> None:
        """nlpnet scales a problem itself. With nlp_scaling_method=user-scaling, obj_scaling < 0 maximises."""
        self.__options.objective_scaling = obj_scaling

    def close(self) -> None:
        """Accepted for cyipopt's sake. Nothing is held between solves."""

    def solve(
        self, x: ArrayLike, lagrange: ArrayLike = (), zl: ArrayLike = (), zu: ArrayLike = ()
    ) -> tuple[Reals, dict[str, Any]]:
        """Solve from x, and from any multipliers of an earlier answer. Returns the point and cyipopt's `info`."""
        info = self._solve_with(self.__options, x, lagrange, zl, zu)[1]
        return info["x"], info

    def _solve_with(
        self, options: Options, x: ArrayLike, lagrange: ArrayLike = (), zl: ArrayLike = (), zu: ArrayLike = ()
    ) -> tuple[Result, dict[str, Any]]:
        """solve, for the doors that are built on this one. Returns nlpnet's own result, and `info`."""
        n, m = self.__sizes
        handle = Handle("create", n)
        sense, bounds, limits = (
            options.sense,
            options.with_infinities(*self.__bounds),
            options.with_infinities(*self.__limits),
        )
        handle.set_options(options.own)
        handle.call("set_bounds", *bounds)
        handle.call("set_rows", m, *limits)
        callbacks = _Callbacks(self if self.__source is None else self.__source, handle, options)
        callbacks.add_all(n, m)

        start = reals("x", np.ravel(numbers("x", x)), n)
        multipliers = -sense * reals("lagrange", lagrange, m) if np.size(lagrange) else None
        handle.call("set_start", start, multipliers)
        if np.size(zl) and np.size(zu) and (multipliers is not None or m == 0):
            handle.call("set_warm_start", start, None, multipliers, sense * (reals("zl", zl, n) - reals("zu", zu, n)))
        outer, self.__running = self.__running, callbacks
        try:
            handle.solve()
        finally:
            self.__running = outer
        result = collect(handle, n, 0, m)
        return result, options.info(result, callbacks.rows_at(result.x, m))

    def get_current_iterate(self, scaled: bool = False) -> dict[str, Reals]:
        """In intermediate: x, g, and estimates of mult_g, mult_x_L and mult_x_U there. Nothing is scaled."""
        return self.__current("get_current_iterate").iterate()

    def get_current_violations(self, scaled: bool = False) -> dict[str, Reals]:
        """In intermediate: how far x, with those estimates, is from each of the optimality conditions."""
        return self.__current("get_current_violations").violations()

    def __current(self, name: str) -> Estimate:
        running, options = self.__running, self.__options
        if running is None or running.x is None:
            raise RuntimeError(f"{name} can only be called during a call to solve, from intermediate")
        bounds, limits = options.with_infinities(*self.__bounds), options.with_infinities(*self.__limits)
        return Estimate(running.x, *running.derivatives_at(running.x, self.__sizes[1]), bounds, limits, options.sense)


def _limits(lower_name: str, lower: Any, upper_name: str, upper: Any, count: int) -> tuple[Reals, Reals]:
    def side(name: str, given: Any, absent: float) -> Reals:
        if given is None:
            return np.full(count, absent)
        return reals(name, [absent if value is None else value for value in np.ravel(given).tolist()], count)

    low, high = side(lower_name, lower, -np.inf), side(upper_name, upper, np.inf)
    require_ordered(lower_name, low, upper_name, high)
    return low, high


class _Callbacks:
    """Hands the methods of a cyipopt callback object to the library."""

    def __init__(self, source: Any, handle: Handle, options: Options) -> None:
        self._source, self._handle, self._options, self._sense = source, handle, options, options.sense
        self._positions: tuple[Indices, Indices] | None = None  # of the Jacobian's entries
        self.x: Reals | None = None  # while intermediate is being shown it
        self._last: Reals | None = None  # the iterate before

    def _has(self, name: str) -> bool:
        return getattr(self._source, name, None) is not None and not self._options.is_differenced(name)

    def add_all(self, n: int, m: int) -> None:
        call, sense = self._handle.call, self._sense
        call("set_objective", self._function("objective", sense), self._function("gradient", sense), None)
        if m:
            call("set_nonlinear_rows", self._function("constraints"), None)
        if m and (self._has("jacobian") or self._has("jacobianstructure")):
            rows, cols = self._positions = self._structure("jacobianstructure", lambda: np.divmod(np.arange(m * n), n))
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
            return self._evaluate(name, (view(x, n).copy(),), view(out, count), scale)

        return self._handle.callback("function", function) if self._has(name) else None

    def _hessian(self, n: int, x: int, weight: float, m: int, weights: int, count: int, out: int, _data: None) -> int:
        arguments = view(x, n).copy(), view(weights, m).copy(), self._sense * weight
        return self._evaluate("hessian", arguments, view(out, count))

    def _intermediate(self, nit: int, n: int, x: int, fun: float, residuals: int, step: float, _data: None) -> int:
        primal, dual, gap = view(residuals, len(RESIDUALS)).tolist()
        self.x = snapshot(x, n)
        move = 0.0 if self._last is None else float(np.abs(self.x - self._last).max())
        self._last = self.x
        try:
            reply = self._source.intermediate(0, nit, self._sense * fun, primal, dual, gap, move, 0.0, step, step, 0)
        finally:
            self.x = None
        return CONTINUE if reply is None or reply else STOP

    def rows_at(self, x: Reals, m: int) -> Reals:
        rows = np.full(m, np.nan)
        if m:
            self._evaluate("constraints", (x.copy(),), rows)
        return rows

    def derivatives_at(self, x: Reals, m: int) -> tuple[Reals, Reals, Any]:
        """The objective's gradient, the constraints and their Jacobian, by differences where they are not given."""
        source, rows = self._source, self.rows_at(x, m)
        source.objective(x.copy())  # a gradient may count on its value having been found
        gradient = source.gradient(x.copy()) if self._has("gradient") else approx_fprime(x.copy(), source.objective)
        jacobian = csr_array((m, len(x)))
        if m and self._has("jacobian"):
            jacobian = csr_array((np.ravel(source.jacobian(x.copy())), self._positions), shape=(m, len(x)), dtype=float)
        elif m:
            jacobian = csr_array(approx_fprime(x, lambda at: self.rows_at(at, m)).reshape(m, len(x)))
        return returned("gradient", gradient, len(x)), rows, jacobian
