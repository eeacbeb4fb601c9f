"""General problems, stated as for scipy.optimize.minimize."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult, OptimizeWarning

from ._arrays import numbers, reals
from ._constraints import read_bounds, with_arguments
from ._model import Callback, Model
from ._result import Result
from ._terms import Function, Selection, require_callable

# A call written for one of these methods is solved by `auto`.
_SCIPY_METHODS = {
    *("bfgs", "cg", "cobyla", "cobyqa", "dogleg", "l-bfgs-b", "nelder-mead", "newton-cg", "powell", "slsqp", "tnc"),
    *("trust-constr", "trust-exact", "trust-krylov", "trust-ncg"),
}
_SCIPY_NAMES = {"maxiter": "max_iter", "disp": "verbose"}
# These tune scipy's own algorithms, and mean nothing to ours.
_SCIPY_TUNING = {
    *("accuracy", "adaptive", "barrier_tol", "c1", "c2", "catol", "eps", "eta", "factorization_method", "fatol"),
    *("finite_diff_rel_step", "ftol", "gtol", "initial_barrier_parameter", "initial_barrier_tolerance"),
    *("initial_constr_penalty", "initial_tr_radius", "initial_trust_radius", "iprint", "max_trust_radius", "maxCGit"),
    *("maxcor", "maxfev", "maxfun", "maxls", "norm", "return_all", "rhobeg", "sparse_jacobian", "stepmx", "workers"),
    *("xatol", "xrtol", "xtol"),
}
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
    method: str | None = None,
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
    settings = _settings(method, tol, callback, options or {})
    return _solve(fun, x0, args, (jac, hess, hessp), bounds, constraints, settings)[0]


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

    Its status is scipy's integer. v has the multipliers of each constraint, and then
    those of any bounds, with the signs of scipy's trust-constr.
    """
    settings = _settings(None, None, callback, options)
    result, model = _solve(fun, x0, args, (jac, hess, hessp), bounds, constraints, settings)
    v = [-result.multipliers[rows] for rows in (model.constraints.slices if model.constraints else ())]
    result.update(status=SCIPY_STATUSES[result.status], v=v + [-result.reduced_costs] * (bounds is not None))
    return result


def _solve(
    fun: Any, x0: Any, args: Any, derivatives: tuple[Any, ...], bounds: Any, constraints: Any, settings: dict[str, Any]
) -> tuple[Result, Model]:
    start = reals("x0", np.atleast_1d(numbers("x0", x0)))
    fun, jac, hess, hessp = (
        with_arguments(f, args if isinstance(args, tuple) else (args,)) for f in (fun, *derivatives)
    )
    objective = Function(fun, jac, hess, hessp, Selection(None))
    model = Model(None, read_bounds(bounds, len(start)), (objective,), constraints, start, settings)
    return model.solve(with_gradient=True), model


def _settings(method: Any, tol: float | None, callback: Any, options: Mapping[str, Any]) -> dict[str, Any]:
    if method is scipy_method or (isinstance(method, str) and method.lower() in _SCIPY_METHODS):
        method = None
    settings = {"method": method, "tol": tol, "callback": None if callback is None else _as_scipy_calls(callback)}
    settings.update(
        (_SCIPY_NAMES.get(name, name), value) for name, value in options.items() if name not in _SCIPY_TUNING
    )
    if ignored := sorted(_SCIPY_TUNING.intersection(options)):
        message = f"nlpnet ignores the options {', '.join(ignored)}; its accuracy is set by tol"
        warnings.warn(message, OptimizeWarning, stacklevel=3)
    settings["verbose"] = options.get("disp") or options.get("verbose")
    if isinstance(settings["verbose"], int):  # scipy has levels
        settings["verbose"] = settings["verbose"] > 0
    return settings


def _as_scipy_calls(callback: Callable[..., Any]) -> Callback:
    """scipy tells the three forms of callback apart by their signatures."""
    require_callable("callback", callback)
    try:
        parameters = inspect.signature(callback).parameters
    except (TypeError, ValueError):  # some built-in functions have none
        return lambda iterate: callback(iterate.x)
    if set(parameters) == {"intermediate_result"}:
        return lambda iterate: callback(intermediate_result=iterate)
    if sum(p.default is p.empty and p.kind < p.VAR_POSITIONAL for p in parameters.values()) == 2:
        return lambda iterate: callback(iterate.x, iterate)
    return lambda iterate: callback(iterate.x)
