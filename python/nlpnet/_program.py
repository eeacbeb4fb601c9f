"""Linear and quadratic programs, stated by their matrices."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike
from scipy.optimize import Bounds, LinearConstraint, OptimizeResult

from ._arrays import Indices, Reals, numbers, reals, require
from ._constraints import limits_of, linear_entries, listed, read_bounds
from ._handle import Handle
from ._minimize import SCIPY_STATUSES
from ._model import Callback, warm_arrays, watch
from ._result import Result, collect
from ._sensitivity import Sensitivity, has_sensitivity

Entries = tuple[Indices, Indices, Reals]

# A matrix that was computed as a product may differ from its transpose by this part of its largest entry.
_ASYMMETRY = 1e-10
_NO_ROWS = np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0), np.empty(0), np.empty(0)


class Program:
    """Minimise linear x + x quadratic x / 2, subject to LinearConstraints and bounds.

    quadratic is the whole symmetric matrix, dense or sparse. Variables are free unless bounded.
    The data are copied. A program serves one thread at a time.
    """

    _has_options = False  # whether the last solve left any in the handle

    def __init__(self, linear: ArrayLike, quadratic: Any = None, constraints: Any = (), bounds: Any = None) -> None:
        costs = reals("linear", linear)
        self._variables, self._rows = len(costs), 0
        blocks: list[tuple[Indices, Indices, Reals, Reals, Reals]] = [_NO_ROWS]
        for k, constraint in enumerate(listed(constraints)):
            name = f"constraints[{k}]"
            if not isinstance(constraint, LinearConstraint):
                raise TypeError(f"{name} must be a LinearConstraint, but is {constraint!r}")
            count, (rows, cols, values) = linear_entries(name, constraint.A, self._variables)
            blocks.append((rows + self._rows, cols, values, *limits_of(name, constraint.lb, constraint.ub, count)))
            self._rows += count
        rows, cols, values, lower, upper = map(np.concatenate, zip(*blocks, strict=True))
        # The arguments of each call that describes the program, in the order of the calls.
        self._parts: dict[str, tuple[Any, ...]] = {
            "set_rows": (self._rows, lower, upper),
            "set_linear_rows": (len(rows), rows, cols, values),
        }
        self._changed: set[str] = set()
        self._handle: Handle | None = None
        self._warm = False
        self._point: dict[str, Reals] | None = None  # the last answer, if its result has taken the handle
        self.update(linear=costs, quadratic=quadratic, bounds=bounds)

    def __repr__(self) -> str:
        return f"<Program of {self._variables} variables and {self._rows} rows>"

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_handle": None, "_parts": dict(self._parts), "_changed": set()}

    def update(
        self,
        *,
        linear: ArrayLike | None = None,
        quadratic: Any = None,
        limits: Bounds | None = None,
        bounds: Any = None,
    ) -> None:
        """Replace the parts that are given; limits covers all the rows. The next solve starts from the last answer."""
        n = self._variables
        parts: dict[str, tuple[Any, ...]] = {}
        if linear is not None:
            costs = reals("linear", linear, n).copy()
            require("linear", costs, np.isfinite(costs), "must be finite")
            parts["add_cost"] = b"linear", n, None, costs, None, None, None
        if quadratic is not None:
            triangle = _lower_triangle(quadratic, n)
            parts["set_quadratic"] = len(triangle[0]), *triangle
        if limits is not None:
            if not isinstance(limits, Bounds):
                raise TypeError(f"limits must be a Bounds, but is {limits!r}")
            parts["set_rows"] = self._rows, *map(np.copy, limits_of("limits", limits.lb, limits.ub, self._rows))
        if bounds is not None:
            parts["set_bounds"] = tuple(map(np.copy, read_bounds(bounds, n)))
        self._parts.update(parts)
        self._changed.update(parts)

    def solve(self, *, warm_start: Result | None = None, callback: Callback | None = None, **options: Any) -> Result:
        """Solve, with the options of nlpnet.solve."""
        handle = self._described()
        if self._has_options:
            handle.call("reset_options")
        self._has_options = bool(options) or callback is not None
        if options:
            handle.set_options(options)
        if callback is not None:
            watch(handle, callback)
        earlier, self._point = self._point if warm_start is None else warm_start, None
        if earlier is not None:
            handle.call("set_warm_start", *warm_arrays(earlier, self._variables, 0, self._rows))
        again, self._warm = self._warm and warm_start is None, False
        handle.solve("solve_again" if again else "solve")
        result = collect(handle, self._variables, 0, self._rows)
        self._warm = result["success"]
        if options and has_sensitivity(options, result):
            result._attach(_sensitivity=Sensitivity(handle, result))
            self._point = {name: result[name].copy() for name in ("x", "potentials", "multipliers", "reduced_costs")}
            self._handle = None
        return result

    def _described(self) -> Handle:
        """The handle, once it has been told what has changed. A copy or a forked child makes its own."""
        if self._handle is None or not self._handle.usable:
            self._handle, self._changed, self._warm = Handle("create", self._variables), set(self._parts), False
        for name, arguments in self._parts.items():
            if name in self._changed:
                if name == "add_cost":
                    self._handle.call("clear_costs")
                self._handle.call(name, *arguments)
        self._changed.clear()
        return self._handle


def _lower_triangle(quadratic: Any, variables: int) -> Entries:
    matrix = quadratic if sp.issparse(quadratic) else numbers("quadratic", quadratic)
    if matrix.shape != (variables, variables):
        raise ValueError(f"quadratic has the shape {matrix.shape}, but there are {variables} variables")
    _, (rows, cols, values) = linear_entries("quadratic", matrix, variables, "")
    if not _is_mirrored(rows, cols, values):
        _require_symmetric(sp.csr_array((values, (rows, cols)), matrix.shape))
    lower = rows >= cols
    return rows[lower], cols[lower], values[lower]


def _is_mirrored(rows: Indices, cols: Indices, values: Reals) -> bool:
    """Whether entries in order of rows, or of columns, are exactly those of their transpose. Most matrices pass."""
    if len(rows) and (rows[1:] < rows[:-1]).any():
        rows, cols = cols, rows
    order = np.argsort(cols, kind="stable")
    return bool(((cols[order] == rows) & (rows[order] == cols) & (values[order] == values)).all())


def _require_symmetric(matrix: Any) -> None:
    misses = (matrix - matrix.T).tocoo()
    for k in np.flatnonzero(np.abs(misses.data) > _ASYMMETRY * np.abs(matrix.data).max(initial=0))[:1]:
        i, j = misses.row[k], misses.col[k]
        raise ValueError(
            f"quadratic[{i}, {j}] is {matrix[i, j]} and quadratic[{j}, {i}] is {matrix[j, i]}, "
            "but it must be the whole symmetric matrix"
        )


def linprog(
    c: ArrayLike,
    A_ub: Any = None,
    b_ub: ArrayLike | None = None,
    A_eq: Any = None,
    b_eq: ArrayLike | None = None,
    bounds: Any = (0, None),
    method: str | None = None,
    options: Mapping[str, Any] | None = None,
    integrality: ArrayLike | None = None,
) -> OptimizeResult:
    """Minimise c x subject to A_ub x <= b_ub, A_eq x = b_eq and bounds, as scipy.optimize.linprog does.

    The result has scipy's fields and status. options takes those of docs/options.md, and scipy's maxiter and disp.
    """
    costs = reals("c", np.atleast_1d(np.squeeze(numbers("c", c))))
    require("c", costs, np.isfinite(costs), "must be finite")
    if integrality is not None:
        marks = reals("integrality", integrality, len(costs))
        require("integrality", marks, marks == 0, "only continuous programs are solved")
    below, ceilings = _block("ub", A_ub, b_ub, len(costs))
    equal, levels = _block("eq", A_eq, b_eq, len(costs))
    require("b_ub", ceilings, ceilings > -np.inf, "must be a number or inf")
    require("b_eq", levels, np.isfinite(levels), "must be finite")
    box = _box(bounds, len(costs))
    blocks = (below, -np.inf, ceilings), (equal, levels, levels)
    rows = [LinearConstraint(*block) for block in blocks if block[0].shape[0]]
    found = Program(costs, None, rows, box).solve(**_linprog_options(method, options or {}))

    result = OptimizeResult(status=SCIPY_STATUSES[found.status], success=found.success, message=found.message)
    x, y, reduced = found.x, found.multipliers, found.reduced_costs
    slack, con = ceilings - below @ x, levels - equal @ x
    sides = {
        "ineqlin": (slack, y[: len(slack)]),
        "eqlin": (con, y[len(slack) :]),
        "lower": (x - box.lb, np.maximum(reduced, 0)),
        "upper": (box.ub - x, np.minimum(reduced, 0)),
    }
    point = {"x": x, "fun": found.fun, "slack": slack, "con": con}
    if found.status in ("infeasible", "unbounded"):
        point, sides = dict.fromkeys(point), dict.fromkeys(sides, (None, None))  # type: ignore[arg-type]
    result.update(point, nit=found.nit)
    result.update({name: OptimizeResult(residual=room, marginals=prices) for name, (room, prices) in sides.items()})
    return result


def _block(kind: str, matrix: Any, limits: ArrayLike | None, variables: int) -> tuple[Any, Reals]:
    if (matrix is None) != (limits is None):
        raise ValueError(f"A_{kind} and b_{kind} must be given together")
    if not sp.issparse(matrix):
        matrix = np.empty((0, variables)) if matrix is None or np.size(matrix) == 0 else numbers(f"A_{kind}", matrix)
    count, _ = linear_entries(f"A_{kind}", matrix, variables, "")
    sides = reals(f"b_{kind}", numbers(f"b_{kind}", () if limits is None else limits).reshape(-1), count)
    return matrix.reshape(count, variables), sides


def _box(bounds: Any, variables: int) -> Bounds:
    """scipy's linprog takes one pair for all the variables, and None for its default."""
    if not isinstance(bounds, Bounds):
        pairs = np.array((0, None) if bounds is None or len(bounds) == 0 else bounds, dtype=np.float64, ndmin=2)
        if pairs.shape not in ((1, 2), (variables, 2)):
            raise ValueError("bounds must be a (min, max) pair, or one for each variable")
        bounds = Bounds(*np.where(np.isnan(pairs), [-np.inf, np.inf], pairs).T)
    return Bounds(*read_bounds(bounds, variables))


def _linprog_options(method: str | None, options: Mapping[str, Any]) -> dict[str, Any]:
    """A call written for one of scipy's methods is solved by `auto`, and presolve cannot be turned off."""
    names = {"maxiter": "max_iter", "disp": "verbose"}
    settings = {names.get(name, name): value for name, value in options.items() if name != "presolve"}
    theirs = ("highs", "highs-ds", "highs-ipm", "interior-point", "revised simplex", "simplex")
    return settings if method is None or method.lower() in theirs else settings | {"method": method}
