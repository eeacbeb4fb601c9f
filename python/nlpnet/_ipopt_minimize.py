"""cyipopt's minimize_ipopt."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import scipy.optimize
from numpy.typing import ArrayLike
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, OptimizeResult

from ._arrays import Reals, numbers
from ._calls import with_arguments
from ._constraints import listed, read_bounds
from ._ipopt import Options
from ._minimize import minimize

_SCIPY_NAMES = {"maxiter": "max_iter", "disp": "print_level"}
# Ipopt ends with a barrier parameter of a tenth of its tolerance, which sets its digits beside a weakly active
# constraint. So a run with exact derivatives aims that much lower.
_IPOPT_TOL, _AIM = 1e-8, 1e-9


def minimize_ipopt(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: Any = (),
    kwargs: Mapping[str, Any] | None = None,
    method: str | None = None,
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    tol: float | None = None,
    callback: Callable[..., Any] | None = None,
    options: Mapping[Any, Any] | None = None,
) -> OptimizeResult:
    """Minimise fun(x, *args, **kwargs), with the arguments and the result of cyipopt.minimize_ipopt.

    options takes those of Problem.add_option, and maxiter and disp. As in cyipopt, a method hands the problem to scipy.
    """
    for name, given in (("kwargs", kwargs), ("options", options)):
        if given is not None and not isinstance(given, Mapping):
            raise ValueError(f"{name} is {given!r}, but must be a dict")
    fun, jac, hess, hessp = (_bound(f, args, kwargs) for f in (fun, jac, hess, hessp))
    rows = [_constraint(given) for given in listed(constraints)]
    if method is not None:
        return scipy.optimize.minimize(fun, x0, (), method, jac, hess, hessp, bounds, rows, tol, callback, options)

    settings = Options()
    for key, value in {"tol": tol, **(options or {})}.items():
        name = key.decode() if isinstance(key, bytes) else key
        settings.add(_SCIPY_NAMES.get(name, name), 5 if name == "disp" and value is True else value)
    if settings.sense < 0:
        raise ValueError("minimize_ipopt only minimises; negate fun, in place of a negative obj_scaling_factor")
    if settings.is_differenced("jacobian"):
        rows = [NonlinearConstraint(row.fun, row.lb, row.ub) if hasattr(row, "fun") else row for row in rows]
    if settings.is_differenced("gradient") and jac is not True:
        jac = None

    start = np.atleast_1d(numbers("x0", x0))
    if isinstance(bounds, list | tuple | np.ndarray) and len(bounds) in (1, 2) and np.size(bounds) == 2:
        bounds = [np.ravel(bounds)] * len(start)  # one pair for all
    box = Bounds(*settings.with_infinities(*read_bounds(bounds, len(start))))
    is_exact = jac and all(callable(row.jac) for row in rows if isinstance(row, NonlinearConstraint))
    aim = _AIM if is_exact and settings.own.get("ipopt.tol") is None else None
    result = minimize(fun, start, (), None, jac or None, hess, hessp, box, rows, aim, callback, settings.own)
    info = settings.info(result, np.concatenate([np.empty(0), *(_values(row, result.x) for row in rows)]))
    if aim and result.success and max(result.residuals.values()) <= _IPOPT_TOL:
        info["status"] = 0
    counts = {"nfev": result.nfev, "njev": result.njev, "nit": result.nit}
    outcome = {"success": info["status"] == 0, "status": info["status"], "message": info["status_msg"]}
    return OptimizeResult(x=result.x, fun=result.fun, info=info, **outcome, **counts)


def _bound(function: Any, args: Any, kwargs: Mapping[str, Any] | None) -> Any:
    """A function that needs only its leading arguments. Anything else, such as jac=True, stays as it is."""
    return with_arguments(function, tuple(args) if isinstance(args, tuple | list) else (args,), kwargs)


def _constraint(given: Any) -> Any:
    """cyipopt's dicts may also have hess and kwargs, and jac=True where fun returns the Jacobian too."""
    if not isinstance(given, Mapping):
        return given
    if given.get("type") not in ("eq", "ineq") or not callable(given.get("fun")):
        raise ValueError('a constraint needs a function "fun", and a "type" of "eq" or "ineq"')
    both, jac, hess = (_bound(given.get(k), given.get("args", ()), given.get("kwargs")) for k in ("fun", "jac", "hess"))
    fun, jac = ((lambda x: both(x)[0]), (lambda x: both(x)[1])) if jac is True else (both, jac)
    derivatives = {name: f for name, f in (("jac", jac), ("hess", hess)) if f}
    return NonlinearConstraint(fun, 0, 0 if given["type"] == "eq" else np.inf, **derivatives)


def _values(constraint: Any, x: Reals) -> Reals:
    if isinstance(constraint, Bounds):  # which adds no row
        return np.empty(0)
    return np.ravel(constraint.A @ x if isinstance(constraint, LinearConstraint) else constraint.fun(x.copy()))
