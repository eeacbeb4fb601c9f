"""nlpnet as a solver of cvxpy. Importing this module imports cvxpy."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np
import scipy.sparse as sp
from cvxpy import settings
from cvxpy.constraints import Zero
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers import defines, utilities
from cvxpy.reductions.solvers.qp_solvers.qp_solver import QpSolver
from scipy.optimize import Bounds, LinearConstraint

from ._arrays import Reals
from ._cyipopt import Problem
from ._ipopt import Options
from ._program import Program
from ._result import Result

__all__ = ["Solver"]

_NAME = "NLPNET"
_STATUSES = {
    "optimal": settings.OPTIMAL,
    "acceptable": settings.OPTIMAL_INACCURATE,
    "infeasible": settings.INFEASIBLE,
    "unbounded": settings.UNBOUNDED,
    "iteration_limit": settings.USER_LIMIT,
    "time_limit": settings.USER_LIMIT,
    "interrupted": settings.USER_LIMIT,
}
_CVXPYS_OWN = {"use_quad_obj", "best_of"}  # options that reach a solver too


def _outcome(result: Result) -> tuple[str, dict[str, Any]]:
    stats = {settings.SOLVE_TIME: result.seconds, settings.NUM_ITERS: result.nit, settings.EXTRA_STATS: result}
    return _STATUSES.get(result.status, settings.SOLVER_ERROR), stats


class _Named:
    """What cvxpy asks of every solver."""

    def name(self) -> str:
        return _NAME

    def import_solver(self) -> None:
        """It is imported already."""

    def cite(self, data: Any) -> str:
        return ""


class Solver(_Named, QpSolver):  # type: ignore[misc]
    """Give problem.solve(solver=Solver()) a linear or a quadratic program, or with nlp=True a nonlinear one.

    The other keywords of solve are nlpnet's options. solver_stats.extra_stats has nlpnet's own result.
    """

    BOUNDED_VARIABLES = True

    # cvxpy finds a solver of nonlinear programs only by looking its name up, so this one stands for its name.
    def __eq__(self, other: object) -> bool:
        return isinstance(other, Solver) or (isinstance(other, str) and other == _NAME)

    def __hash__(self) -> int:
        return hash(_NAME)

    def solve_via_data(
        self, data: dict[str, Any], warm_start: bool, verbose: bool, solver_opts: Any, solver_cache: Any = None
    ) -> Result:
        equal, below = data[settings.B], data[settings.G]
        rows = [LinearConstraint(data[settings.A], equal, equal), LinearConstraint(data[settings.F], -np.inf, below)]
        lower, upper = data[settings.LOWER_BOUNDS], data[settings.UPPER_BOUNDS]
        bounds = Bounds(-np.inf if lower is None else lower, np.inf if upper is None else upper)
        quadratic = sp.csr_array(data[settings.P])
        program = Program(data[settings.Q], (quadratic + quadratic.T) / 2 if quadratic.nnz else None, rows, bounds)
        cache = {} if solver_cache is None else solver_cache
        earlier = cache.get(_NAME) if warm_start else None
        if earlier and (len(earlier.x), len(earlier.multipliers)) != (data["n_var"], len(equal) + len(below)):
            earlier = None
        options = {name: value for name, value in solver_opts.items() if name not in _CVXPYS_OWN}
        result = program.solve(warm_start=earlier, verbose=verbose, **options)
        cache[_NAME] = result if result.success else None
        return result

    def invert(self, result: Result, inverse_data: Any) -> Any:
        status, stats = _outcome(result)
        if status not in settings.SOLUTION_PRESENT:
            return failure_solution(status, stats)
        constraints = [*inverse_data[self.EQ_CONSTR], *inverse_data[self.NEQ_CONSTR]]
        duals = utilities.get_dual_values(-result.multipliers, utilities.extract_dual_value, constraints)
        value = result.fun + inverse_data[settings.OFFSET]
        return Solution(status, value, {inverse_data[self.VAR_ID]: result.x}, duals, stats)


class _Oracles:
    """cvxpy's derivatives are those of the point at which it last found the values, so each call finds them first."""

    def __init__(self, oracles: Any) -> None:
        self._oracles = oracles
        self._at: Reals | None = None
        self.jacobianstructure = oracles.jacobianstructure
        if oracles.use_hessian:
            self.hessianstructure = oracles.hessianstructure
            self.hessian = lambda x, rows, weight: self._move(x).hessian(x, rows.copy(), weight)

    def _move(self, x: Reals) -> Any:
        if self._at is None or not np.array_equal(x, self._at):
            self._at = x.copy()
            self._value, self._rows = self._oracles.objective(self._at), np.array(self._oracles.constraints(self._at))
        return self._oracles

    def objective(self, x: Reals) -> Any:
        self._move(x)
        return self._value

    def constraints(self, x: Reals) -> Any:
        self._move(x)
        return self._rows

    def gradient(self, x: Reals) -> Any:
        return self._move(x).gradient(x)

    def jacobian(self, x: Reals) -> Any:
        return self._move(x).jacobian(x)


with suppress(ImportError):  # cvxpy has nonlinear programs from release 1.9
    from cvxpy.reductions.solvers.nlp_solvers.nlp_solver import NLPsolver, Oracles

    class _NonlinearSolver(_Named, NLPsolver):  # type: ignore[misc]
        def solve_via_data(
            self, data: dict[str, Any], warm_start: bool, verbose: bool, solver_opts: Any, solver_cache: Any = None
        ) -> dict[str, Any]:
            options = Options()
            for name, value in {"verbose": verbose, **solver_opts}.items():
                if name not in _CVXPYS_OWN:
                    options.add(name, value)
            oracles = _Oracles(Oracles(data["problem"], verbose=verbose, use_hessian=options.uses_hessian))
            problem = Problem(len(data["x0"]), len(data["cl"]), oracles, data["lb"], data["ub"], data["cl"], data["cu"])
            result, info = problem._solve_with(options, data["x0"])
            return info | {"result": result, "constraints": data["problem"].constraints}

        def invert(self, solved: dict[str, Any], inverse_data: Any) -> Any:
            result, constraints = solved["result"], solved["constraints"]
            status, stats = _outcome(result)
            result.update((key, solved[key]) for key in solved.keys() & {"all_objs_from_best_of"})
            if status not in settings.SOLUTION_PRESENT:
                return failure_solution(status, stats)
            values = {}
            for variable, first in inverse_data.var_offsets.items():
                shape = inverse_data.var_shapes[variable]
                values[variable] = result.x[first : first + int(np.prod(shape))].reshape(shape, order="F")
            signs = [np.full(row.size, -1 if isinstance(row, Zero) else 1) for row in constraints]
            multipliers = np.concatenate([np.empty(0), *signs]) * result.multipliers
            duals = utilities.get_dual_values(multipliers, utilities.extract_dual_value, constraints)
            return Solution(status, result.fun + inverse_data.offset, values, duals, stats)

    defines.SOLVER_MAP_NLP[_NAME] = _NonlinearSolver()
