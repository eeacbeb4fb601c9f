"""Fits, stated as for scipy.optimize.least_squares."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike
from scipy.optimize import Bounds, OptimizeResult
from scipy.sparse.linalg import LinearOperator

from ._arrays import Reals, frozen, numbers, reals, require, view
from ._calls import remembering, with_arguments, with_copies
from ._constraints import Constraints, limits_of, listed, narrowed
from ._functions import Functions
from ._handle import Handle
from ._model import watch
from ._result import Result, collect
from ._sample import sample_near
from ._scipy_options import LOOSEST_TOL, parameters_of
from ._scipy_result import SparingResult
from ._terms import derivative, require_callable, tracer
from ._trace import Record

# Any other failure is -1.
_STATUSES = {"optimal": 1, "acceptable": 2, "iteration_limit": 0, "time_limit": 0, "interrupted": -2}
# Tighter tolerances lengthen the run, but success needs no more of the check than its default.
_DEFAULT_TOL = 1e-8
# Up to these numbers of variables: the library's factor is dense; an operator's entries cost less than
# probing for them; and the covariance costs too little to defer.
_DENSE, _FEW_PRODUCTS, _CHEAP_COVARIANCE = 100, 1000, 30


def least_squares(
    fun: Callable[..., Any],
    x0: ArrayLike,
    jac: Any = "2-point",
    bounds: Any = (-np.inf, np.inf),
    method: str = "trf",
    ftol: float | None = 1e-8,
    xtol: float | None = 1e-8,
    gtol: float | None = 1e-8,
    x_scale: Any = None,
    loss: str | Callable[[Reals], Any] = "linear",
    f_scale: float = 1.0,
    diff_step: ArrayLike | None = None,
    tr_solver: str | None = None,
    tr_options: Mapping[str, Any] | None = None,
    jac_sparsity: Any = None,
    max_nfev: int | None = None,
    verbose: int = 0,
    args: Any = (),
    kwargs: Mapping[str, Any] | None = None,
    callback: Callable[..., Any] | None = None,
    workers: Any = None,
    *,
    constraints: Any = (),
    options: Mapping[str, Any] | None = None,
) -> OptimizeResult:
    """Minimise the loss of the residuals fun(x, *args, **kwargs), as scipy.optimize.least_squares does.

    constraints are those of minimize, and options those of docs/options.md. jac may also be "trace" or "jax".
    The result has scipy's fields, and the covariance of x. tr_solver, tr_options and workers have no effect.
    docs/least-squares.md has the rest.
    """
    start = reals("x0", np.atleast_1d(numbers("x0", x0)))
    require("x0", start, np.isfinite(start), "must be finite")
    require_callable("fun", fun)
    if max_nfev is not None and not max_nfev >= 1:
        raise ValueError(f"max_nfev is {max_nfev}, but must be None or at least 1")
    ftol, xtol, gtol = (0.0 if tol is None else float(tol) for tol in (ftol, xtol, gtol))
    settings = {
        "method": None if method in ("trf", "dogbox", "lm") else method,
        "tol": min(max(ftol, xtol, gtol, _DEFAULT_TOL), LOOSEST_TOL),
        "max_iter": None if max_nfev is None else np.floor(max_nfev) - 1,
        "verbose": verbose >= 2,
        **(options or {}),
    }
    constraints = listed(constraints)
    box = narrowed(_read_bounds(bounds, len(start)), constraints)
    fun, jac = (with_arguments(f, tuple(args), kwargs) for f in (fun, jac))
    fit = _Fit(fun, jac, jac_sparsity, constraints, frozen(np.clip(start, *box)), box)
    is_automatic = x_scale is None or (isinstance(x_scale, str) and x_scale == "jac")
    sizes = None if is_automatic else reals("x_scale", x_scale, len(start))
    steps = fit.coarse_steps if diff_step is None else reals("diff_step", diff_step, len(start))
    result = fit.solve(_Objective(loss, float(f_scale), sizes, steps, ftol, xtol), settings, callback)
    if verbose == 1:
        print(f"{result.message}\n{result.nfev} evaluations, cost {result.cost:.4e}")
    return result


def _read_bounds(bounds: Any, count: int) -> tuple[Reals, Reals]:
    try:
        lower, upper = (bounds.lb, bounds.ub) if isinstance(bounds, Bounds) else bounds
    except (TypeError, ValueError):
        raise ValueError("bounds must be a Bounds, or the pair of the lower bounds and the upper") from None
    return limits_of("bounds", lower, upper, count)


@dataclass
class _Objective:
    """The arguments of nlpnet_set_fit."""

    loss: Any
    scale: float
    sizes: Reals | None
    steps: Reals | None
    ftol: float
    xtol: float

    def add_to(self, handle: Handle, residuals: int) -> None:
        name = str(self.loss).encode()
        handle.call("set_fit", residuals, name, self.scale, self.sizes, self.steps, self.ftol, self.xtol)
        if callable(self.loss):
            handle.call("set_loss", handle.callback("law", self._evaluate), None)

    def _evaluate(self, count: int, z: int, value: int, slope: int, curvature: int, _data: None) -> None:
        parts = numbers("the value of loss", self.loss(view(z, count).copy()))
        if parts.shape != (3, count):
            raise ValueError(f"loss returned the shape {parts.shape}, but must return {(3, count)}")
        for out, part in zip((value, slope, curvature), parts, strict=True):
            view(out, count)[:] = part


class _Fit:
    """The residuals and the constraints of one call."""

    def __init__(
        self, fun: Any, jac: Any, sparsity: Any, constraints: list[Any], start: Reals, box: tuple[Reals, Reals]
    ) -> None:
        """Without tracing or constraints, sizes and patterns come from the calls at the start that the run needs."""
        n, tracing = len(start), tracer(jac)
        self._start, self._box, self._fun = start, box, remembering(with_copies(fun))
        self._is_sparse = (sparsity is not None and not callable(jac)) or (tracing is not None and n > _DENSE)
        self.coarse_steps: Reals | None = None
        sample = sample_near(start, *box) if tracing or constraints else start
        if not tracing:
            fun, jac = self._fun, derivative("jac", jac) and remembering(self._with_entries(with_copies(jac)))
            with np.errstate(all="ignore"):
                values = np.asarray(fun(sample))
            if values.dtype.kind == "f" and values.itemsize < 8:
                self.coarse_steps = np.full(n, np.finfo(values.dtype).eps ** 0.5, float)
            if values.ndim > 1 or not values.size:
                raise ValueError(f"fun returned the shape {values.shape}, but must return a vector of residuals")
        self._record = Record(sample)
        self._rows = Constraints(constraints, sample, self._record, tracing)
        self._count = self._rows.add_residuals(fun, jac, sparsity, sample, is_full=n <= _DENSE)
        self._functions = Functions([], self._rows.nonlinear, sample, hessians=False) if self._rows.nonlinear else None

    def _with_entries(self, jac: Callable[[Reals], Any]) -> Callable[[Reals], Any]:
        def entries(x: Reals) -> Any:
            matrix = jac(x)
            is_operator = isinstance(matrix, LinearOperator)
            self._is_sparse = is_operator or sp.issparse(matrix)
            if is_operator and len(x) <= _FEW_PRODUCTS:
                return np.column_stack([matrix.matvec(unit) for unit in np.eye(len(x))])
            return matrix

        return entries

    def solve(self, objective: _Objective, settings: dict[str, Any], callback: Any) -> OptimizeResult:
        """Solve, and resume from the best point whenever the Jacobian outgrows its pattern."""
        n = len(self._start)
        handle, start, call = Handle("create", n), self._start, "solve"
        while call == "solve" or (self._functions and self._functions.outgrown):
            handle.call("reset", n)
            handle.set_options(settings)
            handle.call("set_bounds", *self._box)
            for part in self._rows, self._functions, self._record:
                if part:
                    part.add_to(handle)
            objective.add_to(handle, self._count)
            handle.call("set_start", start, None)
            if callback is not None:
                watch(handle, self._as_scipy_calls(callback))
            handle.solve(call)
            start, call = handle.reals("x", n), "resume"
        solved = collect(handle, n, 0, self._rows.count)
        if self._record:
            self._record.check_answer(handle, solved.x)
        return self._report(handle, solved)

    def _as_scipy_calls(self, callback: Callable[..., Any]) -> Callable[[OptimizeResult], None]:
        """As in scipy, only StopIteration stops a fit. The residuals of an iterate are found if they are read."""
        takes_result = set(parameters_of(callback)) == {"intermediate_result"}

        def show(iterate: OptimizeResult) -> None:
            if takes_result:
                state = SparingResult(
                    Result(x=iterate.x.copy(), cost=iterate.fun, nit=iterate.nit, nfev=iterate.nit + 1)
                )
                state.defer("fun", lambda: np.array(self._fun(iterate.x), float, ndmin=1))
                callback(intermediate_result=state)
            else:
                callback(iterate.x.copy())

        return show

    def _report(self, handle: Handle, solved: Result) -> OptimizeResult:
        x, (lower, upper), constrained = solved.x, self._box, self._rows.count - self._count
        n, z = len(x), solved.reduced_costs
        try:
            residuals, gradient = handle.reals("fit_residuals", self._count), handle.reals("fit_gradient", n)
        except ValueError:
            if solved.status == "evaluation_error":
                raise ValueError(f"the residuals or their derivatives are not finite at x0: {solved.message}") from None
            return self._unmeasured(solved)
        entries = handle.reals("fit_jacobian")
        rows, cols = handle.integers("fit_rows"), handle.integers("fit_cols")
        jacobian = sp.csr_array((entries, (rows, cols)), shape=(self._count, n))
        jacobians, differences = handle.integers("jacobians differences").tolist()
        # Of a bound's multiplier and its room, each in the units of the residuals, one is negligible.
        curvature = np.bincount(cols, entries**2, n)
        at_lower = (x == lower) | (z > 0) & (x - lower < np.divide(z, curvature, out=np.zeros(n), where=curvature > 0))
        at_upper = (x == upper) | (z < 0) & (x - upper > np.divide(z, curvature, out=np.zeros(n), where=curvature > 0))
        result = self._unmeasured(solved)
        result.update(
            fun=residuals,
            jac=jacobian if self._is_sparse else jacobian.toarray(),
            grad=gradient,
            optimality=solved.residuals.stationarity if constrained else np.abs(gradient - z).max(initial=0),
            active_mask=np.where(at_lower, -1, at_upper.astype(int)),
            nfev=solved.nfev - differences,
            njev=jacobians,
            constr_violation=self._rows.violation(self._rows.values_at(x, constrained)),
        )
        result.defer("covariance", lambda: _covariance(handle, n))
        if n <= _CHEAP_COVARIANCE:
            result.get("covariance")
        return result

    def _unmeasured(self, solved: Result) -> SparingResult:
        """The fields that a run has even if it was stopped before its first Jacobian."""
        kept = ("success", "x", "method", "nit", "nfev", "seconds", "reduced_costs", "infeasibility")
        result = SparingResult(Result({name: solved[name] for name in kept}))
        result.update(status=_STATUSES.get(solved.status, -1), message=f"{solved.status}: {solved.message}")
        result.update(cost=solved.fun, multipliers=solved.multipliers[: -self._count])
        return result


def _covariance(handle: Handle, variables: int) -> Reals:
    matrix = np.empty((variables, variables))
    handle.call("get_covariance", matrix)
    return matrix
