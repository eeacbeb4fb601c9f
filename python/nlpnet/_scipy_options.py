"""scipy's options and callbacks, in nlpnet's terms."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from numbers import Integral
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from ._arrays import Reals
from ._calls import warn_caller
from ._handle import Handle
from ._terms import require_callable

# A call written for one of these methods is solved by `auto`.
_METHODS = {
    *("bfgs", "cg", "cobyla", "cobyqa", "dogleg", "l-bfgs-b", "nelder-mead", "newton-cg", "powell", "slsqp", "tnc"),
    *("trust-constr", "trust-exact", "trust-krylov", "trust-ncg"),
}
_NAMES = {"maxiter": "max_iter", "disp": "verbose"}
# These tune scipy's own algorithms, and mean nothing to ours.
_TUNING = {
    *("accuracy", "adaptive", "barrier_tol", "c1", "c2", "catol", "direc", "eps", "eta", "f_target"),
    *("factorization_method", "fatol", "feasibility_tol", "final_tr_radius", "finite_diff_rel_step", "ftol", "gtol"),
    *("hess_inv0", "inexact", "initial_barrier_parameter", "initial_barrier_tolerance", "initial_constr_penalty"),
    *("initial_simplex", "initial_tr_radius", "initial_trust_radius", "iprint", "max_trust_radius", "maxCGit"),
    *("maxcor", "maxfev", "maxfun", "maxls", "mesg_num", "minfev", "norm", "offset", "rescale", "rhobeg", "scale"),
    *("sparse_jacobian", "stepmx", "subproblem_maxiter", "workers", "xatol", "xrtol", "xtol"),
}
# Our tol is relative, so one of 1 or more would pass any point.
LOOSEST_TOL = 0.1


def read_options(method: Any, tol: Any, options: Mapping[str, Any], *, strict: bool) -> dict[str, Any]:
    """The options of a solve. Unless strict, one that nobody knows is only warned of, as in scipy."""
    if isinstance(method, str) and method.lower() in _METHODS:
        method = None
    given = {_NAMES.get(name, name): value for name, value in options.items() if name != "return_all"}
    ignored = {name for name in given if name in _TUNING or not (strict or _is_known(name))}
    if ignored:
        warn_caller(f"nlpnet ignores the options {', '.join(sorted(ignored))}; its accuracy is set by tol")
    settings = {"method": method, "tol": tol} | {name: value for name, value in given.items() if name not in ignored}
    if isinstance(settings["tol"], int | float) and 1 <= settings["tol"] < np.inf:
        settings["tol"] = LOOSEST_TOL
    settings["verbose"] = options.get("disp") or options.get("verbose")
    if isinstance(settings["verbose"], Integral):  # scipy has levels
        settings["verbose"] = int(settings["verbose"]) > 0
    return settings


def _is_known(name: str) -> bool:
    try:
        if name not in ("warm_start", "multipliers0"):
            Handle("create", 0).set_options({name: ""})
    except ValueError as fault:
        return not str(fault).startswith("unknown option")
    return True


def parameters_of(callback: Callable[..., Any]) -> Mapping[str, inspect.Parameter]:
    require_callable("callback", callback)
    try:
        return inspect.signature(callback).parameters
    except (TypeError, ValueError):  # some built-in functions have none
        return {}


class Watcher:
    """Shows each iterate to a callback in the form that scipy would, and keeps the points for return_all."""

    def __init__(self, callback: Callable[..., Any] | None, method: Any, *, keeps_points: bool) -> None:
        self.points: list[Reals] | None = [] if keeps_points else None
        self.cause = ""  # of a stop that the user may not have meant
        self._callback = callback
        parameters = {} if callback is None else parameters_of(callback)
        self._takes_result = set(parameters) == {"intermediate_result"}
        positional = [p for p in parameters.values() if p.kind <= p.VAR_POSITIONAL]
        required = sum(p.default is p.empty and p.kind < p.VAR_POSITIONAL for p in positional)
        takes_two = len(positional) > 1 or any(p.kind == p.VAR_POSITIONAL for p in positional)
        self._takes_state = required == 2 or (takes_two and str(method).lower() == "trust-constr")

    def __bool__(self) -> bool:
        return self._callback is not None or self.points is not None

    def __call__(self, iterate: OptimizeResult) -> bool:
        if self.points is not None:
            self.points.append(iterate.x.copy())
        if self._callback is None:
            return False
        errors = iterate.residuals
        iterate.update(x=iterate.x.copy(), niter=iterate.nit)
        iterate.update(optimality=errors.stationarity, constr_violation=errors.feasibility)
        if self._takes_result:
            reply = self._callback(intermediate_result=iterate)
        else:
            reply = self._callback(iterate.x.copy(), iterate) if self._takes_state else self._callback(iterate.x)
        if reply is True or reply is np.True_:
            function = getattr(self._callback, "func", self._callback)  # of a functools.partial
            self.cause = f"the callback {getattr(function, '__qualname__', type(function).__name__)} returned True"
        return bool(self.cause)
