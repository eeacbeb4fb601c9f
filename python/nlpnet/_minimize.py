"""General problems, stated as for scipy.optimize.minimize."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from ._arrays import Reals, numbers, reals
from ._calls import with_arguments, with_copies
from ._constraints import listed, narrowed, read_bounds
from ._model import Model
from ._result import Result
from ._scipy_options import Watcher, read_options
from ._scipy_result import Derivatives, SparingResult
from ._terms import Function, Selection

# To scipy, tol=0 means as accurately as possible. This is about the least that rounding lets the check confirm.
_LEAST_TOL = 1e-13
# scipy's methods agree on 0 for success and 99 for a stop by the callback. The rest are those of linprog.
SCIPY_STATUSES = {
    "optimal": 0,
    "acceptable": 0,
    "iteration_limit": 1,
    "time_limit": 1,
    "infeasible": 2,
    "unbounded": 3,
    "evaluation_error": 4,
    "stalled": 4,
    "interrupted": 99,
}


def minimize(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: Any = (),
    method: str | Callable[..., Any] | None = None,
    jac: Any = None,
    hess: Any = None,
    hessp: Callable[..., Any] | None = None,
    bounds: Any = None,
    constraints: Any = (),
    tol: float | None = None,
    callback: Callable[..., Any] | None = None,
    options: Mapping[str, Any] | None = None,
) -> Result:
    """Minimise fun(x, *args), with the arguments of scipy.optimize.minimize.

    Derivatives may be dense, sparse or a LinearOperator, and those left out are approximated.
    jac="trace" finds them all exactly from numpy code, for fun and for each constraint whose jac
    is not a function, and jac="jax" does so from JAX code: see docs/tracing.md.
    options takes those of docs/options.md, warm_start, multipliers0, and scipy's maxiter and disp.
    """
    method, options = None if method is scipy_method else method, options or {}
    watcher = Watcher(callback, method, keeps_points=bool(options.get("return_all")))
    settings = read_options(method, tol, options, strict=True)
    return _solve(_objective(fun, args, jac, hess, hessp), x0, bounds, constraints, watcher, settings)[0]


def scipy_method(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: Any = (),
    jac: Any = None,
    hess: Any = None,
    hessp: Callable[..., Any] | None = None,
    bounds: Any = None,
    constraints: Any = (),
    callback: Callable[..., Any] | None = None,
    **options: Any,
) -> OptimizeResult:
    """The `method` to give scipy.optimize.minimize.

    Its status is scipy's integer, and it has the fields of trust-constr's result too. v has the
    multipliers of each constraint, and then those of any bounds, with that method's signs.
    """
    watcher = Watcher(callback, None, keeps_points=bool(options.get("return_all")))
    settings = read_options(None, None, options, strict=False)
    if isinstance(settings["tol"], float) and 0 < settings["tol"] < _LEAST_TOL:
        settings["tol"] = 0
    result, rows, values = _solve(_objective(fun, args, jac, hess, hessp), x0, bounds, constraints, watcher, settings)
    has_bounds = bounds is not None
    result.update(
        status=SCIPY_STATUSES[result.status],
        v=[-result.multipliers[part] for part in rows] + [-result.reduced_costs] * has_bounds,
        constr=[values[part] for part in rows] + [result.x.copy()] * has_bounds,
        maxcv=result.constr_violation,
        optimality=result.residuals.stationarity,
        niter=result.nit,
        execution_time=result.seconds,
    )
    result.update({"grad": result.jac} if dict.__contains__(result, "jac") else {})
    return result


def _objective(fun: Any, args: Any, *derivatives: Any) -> Function:
    fun, jac, hess, hessp = (
        with_arguments(f, args if isinstance(args, tuple) else (args,)) for f in (fun, *derivatives)
    )
    return Function(
        with_copies(fun) if isinstance(jac, str) and jac == "trace" else fun, jac, hess, hessp, Selection(None)
    )


def _solve(
    objective: Function, x0: Any, bounds: Any, constraints: Any, watcher: Watcher, settings: dict[str, Any]
) -> tuple[Result, list[slice], Reals]:
    """The result, the rows of each constraint, and the values of all the rows."""
    start, constraints = reals("x0", np.atleast_1d(numbers("x0", x0))), listed(constraints)
    box = narrowed(read_bounds(bounds, len(start)), constraints)

    def run(**changes: Any) -> tuple[Result, Model]:
        model = Model(None, box, (objective,), constraints, start, {"callback": watcher or None} | settings | changes)
        return model.solve(with_gradient=True), model

    solved, model = _run_to_rounding(run, settings) if settings["tol"] == 0 else run()
    result = SparingResult(solved)
    result._attach(**vars(solved))
    rows = model.constraints
    values = rows.values_at(result.x, rows.count) if rows else np.empty(0)
    result.constr_violation = rows.violation(values) if rows else 0.0
    _add_derivatives(result, Derivatives(objective, box))
    if watcher.cause:
        result.message += f", because {watcher.cause}"
    if watcher.points is not None:
        result.allvecs = watcher.points
    return result, rows.slices if rows else [], values


def _run_to_rounding(run: Callable[..., tuple[Result, Model]], settings: dict[str, Any]) -> tuple[Result, Model]:
    """Aim at the least tolerance. A run that falls short of it is judged again, from where it ended, at the default."""
    first, model = run(tol=_LEAST_TOL)
    limit = settings.get("max_iter")
    if first.status != "stalled" and (first.status != "iteration_limit" or limit is not None):
        return first, model
    left = {"max_iter": None if limit is None or float(limit) < 0 else max(0, float(limit) - first.nit)}
    if settings.get("time_limit") is not None:
        left["time_limit"] = max(0, float(settings["time_limit"]) - first.seconds)
    result, model = run(tol=None, warm_start=first, **left)
    for count in {"nit", "minor_iterations", "nfev", "njev", "nhev", "seconds"} & first.keys():
        result[count] += first[count]
    return result, model


def _add_derivatives(result: SparingResult, derivatives: Derivatives) -> None:
    """A run that was cut short is not kept waiting for the differences of its gradient."""
    x = result.x.copy()
    result.defer("hess_inv", lambda: derivatives.inverse_hessian(x))
    if "jac" in result:
        return
    result.update(njev=0, nhev=0)
    if result.status in ("interrupted", "time_limit", "evaluation_error"):
        result.defer("jac", lambda: derivatives.gradient(x))
    else:
        result.jac = derivatives.gradient(x)
        result.nfev += derivatives.evaluations
