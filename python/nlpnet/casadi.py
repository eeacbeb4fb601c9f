"""CasADi's nlpsol, solved by nlpnet. Importing this module imports CasADi."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import casadi
import numpy as np

from ._arrays import Reals
from ._cyipopt import Problem
from ._ipopt import Options

__all__ = ["Solver", "nlpsol"]

# Ipopt's names for its statuses, which CasADi reports.
_STATUSES = {
    0: "Solve_Succeeded",
    1: "Solved_To_Acceptable_Level",
    2: "Infeasible_Problem_Detected",
    3: "Search_Direction_Becomes_Too_Small",
    4: "Diverging_Iterates",
    5: "User_Requested_Stop",
    -1: "Maximum_Iterations_Exceeded",
    -4: "Maximum_CpuTime_Exceeded",
    -5: "Maximum_WallTime_Exceeded",
    -13: "Invalid_Number_Detected",
}
_DEFAULTS = {"x0": 0, "p": 0, "lbx": -np.inf, "ubx": np.inf, "lbg": -np.inf, "ubg": np.inf, "lam_x0": 0, "lam_g0": 0}
# These steer CasADi's own printing and checks.
_INERT = {"print_time", "record_time", "verbose_init", "show_eval_warnings", "inputs_check", "calc_lam_p"}


def nlpsol(name: str, *arguments: Any) -> Solver:
    """nlpsol(name, nlp, options={}), or with CasADi's own arguments nlpsol(name, plugin, nlp, options={}).

    nlp is a dict of the SX or MX expressions x, f and perhaps g and p. options takes nlpnet's and
    Ipopt's, bare, as "ipopt.tol" or as {"ipopt": {...}}, and CasADi's expand and error_on_fail.
    """
    given = arguments[1:] if arguments and isinstance(arguments[0], str) else arguments
    if not 1 <= len(given) <= 2 or not all(isinstance(part, Mapping) for part in given):
        raise TypeError("nlpsol takes a name, a dict of the expressions x, f, g and p, and perhaps a dict of options")
    return Solver(name, given[0], given[1] if len(given) == 2 else {})


class Solver:
    """Call it with numbers for any of x0, p, lbx, ubx, lbg, ubg, lam_x0 and lam_g0. It serves one thread at a time."""

    def __init__(self, name: str, nlp: Mapping[str, Any], options: Mapping[str, Any]) -> None:
        if "x" not in nlp or not nlp.keys() <= {"x", "f", "g", "p"}:
            raise ValueError(f"nlp has the keys {', '.join(nlp)}, but needs x, and may have f, g and p")
        if any(options.get("discrete", ())):
            raise ValueError("nlpnet solves only continuous problems, but the option discrete marks some variables")
        self._name, self._raises = name, bool(options.get("error_on_fail"))
        self._stats: dict[str, Any] = {}
        self._options = Options()
        for key, value in options.items():
            group = value if key in ("ipopt", "nlpnet") else {key.removeprefix("ipopt.").removeprefix("nlpnet."): value}
            for option in (k for k in group if k not in _INERT | {"expand", "error_on_fail", "discrete"}):
                self._options.add(option, group[option], stacklevel=4)
        self._model = _Model(nlp, bool(options.get("expand")), self._options.uses_hessian)

    def __repr__(self) -> str:
        return f"<nlpnet's solver {self._name!r} of {self._model.n} variables and {self._model.m} constraints>"

    def __call__(self, *inputs: Any, **given: Any) -> Any:
        """Returns x, f, g, lam_x, lam_g and lam_p as DM, with CasADi's signs: named, unless the inputs are not."""
        if inputs and given:
            raise TypeError("the solver's inputs must all be named, or else none")
        return tuple(self.call(inputs)) if inputs else self.call(given)

    def name(self) -> str:
        return self._name

    def call(self, given: Mapping[str, Any] | Sequence[Any]) -> Any:
        """The same for a dict of the inputs, or a list of them all."""
        if isinstance(given, Mapping):
            return self._solve(given)
        if len(given) != len(_DEFAULTS):
            raise TypeError(f"the solver was given {len(given)} inputs, but has {', '.join(_DEFAULTS)}")
        return list(self._solve(dict(zip(_DEFAULTS, given, strict=True))).values())

    def _solve(self, given: Mapping[str, Any]) -> dict[str, Any]:
        model, began = self._model, time.perf_counter()
        for unknown in given.keys() - _DEFAULTS.keys():
            raise TypeError(f"the solver has no input {unknown!r}; it has {', '.join(_DEFAULTS)}")
        sizes = {name: len(model.p) if name == "p" else model.m if "g" in name else model.n for name in _DEFAULTS}
        v = {name: _vector(name, given.get(name), default, sizes[name]) for name, default in _DEFAULTS.items()}
        model.p[:] = v["p"]
        problem = Problem(model.n, model.m, model, v["lbx"], v["ubx"], v["lbg"], v["ubg"])
        warm = (v["lam_g0"], np.maximum(-v["lam_x0"], 0), np.maximum(v["lam_x0"], 0))
        is_warm = v["lam_g0"].any() or v["lam_x0"].any()
        result, info = problem._solve_with(self._options, v["x0"], *(warm if is_warm else ()))
        x = result.x
        self._stats = {
            "success": result.success,
            "return_status": _STATUSES[info["status"]],
            "iter_count": result.nit,
            "t_wall_total": time.perf_counter() - began,
            "message": info["status_msg"].decode(),
        }
        if self._raises and not self._stats["success"]:
            raise RuntimeError(f"the solver {self._name} ended with {self._stats['message']}")
        answer = {"x": x, "f": info["obj_val"], "g": info["g"], "lam_x": info["mult_x_U"] - info["mult_x_L"]}
        answer |= {"lam_g": info["mult_g"], "lam_p": -model.by_parameters(x, info["mult_g"], 1.0)}
        return {name: casadi.DM(np.reshape(values, (-1, 1))) for name, values in answer.items()}

    def stats(self) -> dict[str, Any]:
        """success, return_status, iter_count, t_wall_total and message, of the last call."""
        return dict(self._stats)


def _vector(name: str, given: Any, default: float, size: int) -> Reals:
    """CasADi takes one number for all the entries, and none for the default."""
    values = np.ravel(np.asarray(casadi.DM([] if given is None else given)), order="F")
    if len(values) not in (0, 1, size):
        raise ValueError(f"{name} has {len(values)} entries, but needs {size}")
    return np.full(size, values if len(values) else default, dtype=float)


class _Model:
    """The callbacks of a Problem. CasADi's functions read and write these arrays in place."""

    def __init__(self, nlp: Mapping[str, Any], expand: bool, exact: bool) -> None:
        x = nlp["x"] if isinstance(nlp["x"], casadi.SX | casadi.MX) else nlp["x"].cat  # or it is a struct
        kind = type(x)
        p, f, g = (
            kind(getattr(part, "cat", part))
            for part in (nlp.get("p", kind(0, 1)), nlp.get("f", 0), nlp.get("g", kind(0, 1)))
        )
        if f.numel() != 1:
            raise ValueError(f"f has the shape {f.shape}, but must be a scalar")
        self.n, self.m = x.numel(), g.numel()
        g, rows, weight = casadi.vec(g), kind.sym("y", self.m), kind.sym("weight")
        self._inputs = [np.zeros(size) for size in (self.n, p.numel(), self.m, 1)]
        self.p, self._symbols, self._expand = self._inputs[1], [x, p, rows, weight], expand
        lagrangian, jacobian = weight * f + casadi.dot(rows, g), casadi.jacobian(g, x)

        self.objective, self.gradient = (
            self._compile(casadi.densify(f)),
            self._compile(casadi.densify(casadi.gradient(f, x))),
        )
        self.constraints, self.jacobian = self._compile(casadi.densify(g)), self._compile(jacobian)
        self.jacobianstructure = jacobian.sparsity().get_triplet
        self.by_parameters = self._compile(casadi.densify(casadi.gradient(lagrangian, p)))
        if exact:
            hessian = casadi.tril(casadi.hessian(lagrangian, x)[0])
            self.hessian, self.hessianstructure = self._compile(hessian), hessian.sparsity().get_triplet

    def _compile(self, expression: Any) -> Callable[..., Reals]:
        """The stored entries, as a function of x and perhaps of the multipliers and the objective's weight."""
        function = casadi.Function("part", self._symbols, [expression])
        function = function.expand() if self._expand else function
        (buffer, evaluate), out = function.buffer(), np.zeros(function.nnz_out(0))
        for k, array in enumerate(self._inputs):
            buffer.set_arg(k, array.data)
        buffer.set_res(0, out.data)
        x, _, rows, weight = self._inputs

        def call(at: Reals, *more: Any) -> Reals:
            x[:] = at
            if more:
                rows[:], weight[:] = more
            evaluate()
            if buffer.ret():  # the buffer must also outlive evaluate
                out[:] = np.nan
            return out.copy()

        return call
