"""Read scipy's forms of bounds and constraints."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from ._arrays import Indices, Reals, numbers, reals, require_ordered, returned
from ._calls import warn_caller, with_arguments, with_copies
from ._handle import Handle
from ._terms import derivative, require_callable, tracer
from ._trace import Record, for_jax


@dataclass
class NonlinearRows:
    """One nonlinear constraint, and where its rows stand among all the rows."""

    prefix: str  # of "fun" or "jac" in a message
    rows: slice
    fun: Callable[..., Any]
    jac: Callable[..., Any] | None
    hess: Callable[..., Any] | None
    sparsity: Any
    is_full: bool = False  # a dense Jacobian has every entry, even one that is zero at first

    @property
    def count(self) -> int:
        return int(self.rows.stop - self.rows.start)


@dataclass
class _Traced:
    """A traced constraint. It keeps its values from its last call on numbers, which is at the answer."""

    fun: Callable[..., Any]
    values: Reals

    def __call__(self, x: Any) -> Any:
        values = self.fun(x)
        if type(x) is np.ndarray:
            self.values = np.array(values, float).ravel()
        return values


def listed(constraints: Any) -> list[Any]:
    """One constraint or several, as a list."""
    if constraints is None:
        return []
    return (
        list(constraints)
        if isinstance(constraints, Iterable) and not isinstance(constraints, Mapping)
        else [constraints]
    )


def read_bounds(bounds: Any, count: int) -> tuple[Reals, Reals]:
    """The limits in a Bounds, or in (min, max) pairs where None is no limit."""
    if bounds is None:
        return reals("bounds.lb", -np.inf, count), reals("bounds.ub", np.inf, count)
    if not isinstance(bounds, Bounds):
        try:
            pairs = [(_side(low, -np.inf), _side(high, np.inf)) for low, high in bounds]
        except (TypeError, ValueError):
            raise ValueError("bounds must be a Bounds, or a (min, max) pair for each variable") from None
        return limits_of("bounds", [low for low, _ in pairs], [high for _, high in pairs], count)
    return limits_of("bounds", bounds.lb, bounds.ub, count)


def narrowed(box: tuple[Reals, Reals], constraints: list[Any]) -> tuple[Reals, Reals]:
    """The bounds that also meet each Bounds among the constraints."""
    for lower, upper in (read_bounds(given, len(box[0])) for given in constraints if isinstance(given, Bounds)):
        box = np.maximum(box[0], lower), np.minimum(box[1], upper)
    return box


def _side(limit: Any, absent: float) -> Any:
    if isinstance(limit, np.ndarray) and limit.size == 1:
        limit = limit.item()
    return absent if limit is None else limit


def limits_of(name: str, lb: Any, ub: Any, count: int) -> tuple[Reals, Reals]:
    def side(name: str, value: Any) -> Reals:
        array = numbers(name, value)
        return reals(name, array.reshape(() if array.size == 1 else -1), count)

    lower, upper = side(f"{name}.lb", lb), side(f"{name}.ub", ub)
    require_ordered(f"{name}.lb", lower, f"{name}.ub", upper)
    return lower, upper


def linear_entries(
    name: str, given: Any, variables: int, field: str = ".A"
) -> tuple[int, tuple[Indices, Indices, Reals]]:
    """The number of rows in a matrix, dense or sparse, and its entries, which may share its memory."""
    name += field
    (count, width), rows, cols, values = _entries(given if sp.issparse(given) else numbers(name, given))
    if width != variables:
        raise ValueError(f"{name} has {width} columns, but there are {variables} variables")
    values = numbers(name, values)
    if np.count_nonzero(finite := np.isfinite(values)) < len(values):
        k = np.argmin(finite)
        raise ValueError(f"{name}[{rows[k]}, {cols[k]}] is {values[k]}, but must be finite")
    return int(count), (np.ascontiguousarray(rows, np.int64), np.ascontiguousarray(cols, np.int64), values)


def _entries(matrix: Any) -> tuple[tuple[int, int], Any, Any, Any]:
    """The shape, rows, columns and values. The usual forms are read directly, since converting them is slow."""
    if matrix.ndim == 2 and type(matrix) is np.ndarray:
        rows, cols = matrix.nonzero()
        return (len(matrix), matrix.shape[1]), rows, cols, matrix[rows, cols]
    if matrix.ndim == 2 and getattr(matrix, "format", None) in ("csr", "csc"):
        starts = matrix.indptr
        major, minor = np.arange(len(starts) - 1).repeat(starts[1:] - starts[:-1]), matrix.indices[: starts[-1]]
        rows, cols = (major, minor) if matrix.format == "csr" else (minor, major)
        return matrix.shape, rows, cols, np.ascontiguousarray(matrix.data[: starts[-1]])
    matrix = sp.coo_array(matrix)
    if matrix.ndim == 1:
        matrix = matrix.reshape(1, -1)
    return matrix.shape, matrix.row, matrix.col, matrix.data


class Constraints:
    """All the rows of a problem, in the order in which they were given."""

    def __init__(self, constraints: list[Any], sample: Reals, record: Record, tracing: str | None) -> None:
        """Nonlinear constraints are called at the sample to count their rows. Bounds have no rows.

        Those that are traced go to the record. tracing is the jac of each that has no function for one.
        """
        self._record, self._tracing = record, tracing
        self.count = 0
        self.slices: list[slice] = []
        self.nonlinear: list[NonlinearRows] = []
        self._limits: list[tuple[Reals, Reals]] = []
        self.entries: list[tuple[Any, Any, Reals]] = []
        self._traced: list[tuple[slice, _Traced]] = []
        for k, given in enumerate(constraints):
            name = f"constraints[{k}]"
            constraint = _from_dict(name, given) if isinstance(given, Mapping) else given
            if isinstance(constraint, LinearConstraint):
                rows = self._add_linear(name, constraint, len(sample))
            elif isinstance(constraint, NonlinearConstraint):
                rows = self._add_nonlinear(f"{name}.", constraint, sample)
            elif isinstance(constraint, Bounds):
                continue
            else:
                raise TypeError(f"{name} must be a LinearConstraint, a NonlinearConstraint or a dict, but is {given!r}")
            lower, upper = self._add_limits(limits_of(name, constraint.lb, constraint.ub, rows))
            if np.any(constraint.keep_feasible) and (lower < upper).any():
                warn_caller(f"nlpnet ignores keep_feasible of {name}: only bounds hold wherever a function is called")

    def add_residuals(self, fun: Any, jac: Any, sparsity: Any, sample: Reals, *, is_full: bool) -> int:
        """Add the rows of a fit, which must come last, and return their number."""
        before = len(self.nonlinear)
        count = self._add_nonlinear("", NonlinearConstraint(fun, 0, 0, jac, finite_diff_jac_sparsity=sparsity), sample)
        for rows in self.nonlinear[before:]:
            rows.is_full = is_full
        self._add_limits((np.zeros(count), np.zeros(count)))
        return count

    def _add_limits(self, limits: tuple[Reals, Reals]) -> tuple[Reals, Reals]:
        self._limits.append(limits)
        self.slices.append(slice(self.count, self.count + len(limits[0])))
        self.count += len(limits[0])
        return limits

    def _add_linear(self, name: str, constraint: Any, variables: int) -> int:
        count, (rows, cols, values) = linear_entries(name, constraint.A, variables)
        self.entries.append((rows + self.count if self.count else rows, cols, np.ascontiguousarray(values)))
        return count

    def _add_nonlinear(self, prefix: str, constraint: Any, sample: Reals) -> int:
        require_callable(f"{prefix}fun", constraint.fun)
        fun, hess, tracing = constraint.fun, derivative(f"{prefix}hess", constraint.hess), tracer(constraint.jac)
        jac = None if tracing else derivative(f"{prefix}jac", constraint.jac)
        tracing = None if jac else tracing or self._tracing
        if tracing == "jax":
            fun = for_jax(f"{prefix}fun", fun, len(sample))
            if not fun.is_recordable():
                tracing, jac, hess = None, fun.jacobian, fun.hessian
        else:
            fun, jac, hess = map(with_copies, (fun, jac, hess))
        with np.errstate(all="ignore"):
            values = numbers(f"the value of {prefix}fun", fun(sample))
        rows = slice(self.count, self.count + values.size)
        if values.size and tracing:
            self._traced.append((rows, _Traced(fun, values)))
            self._record.add_rows(f"{prefix}fun", self._traced[-1][1], rows, values)
        elif values.size:
            self.nonlinear.append(NonlinearRows(prefix, rows, fun, jac, hess, constraint.finite_diff_jac_sparsity))
        return values.size

    def values_at(self, x: Reals, count: int) -> Reals:
        """The first count rows at the answer, which the record has been checked at."""
        values = np.zeros(self.count)
        for rows, cols, entries in self.entries:
            values += np.bincount(rows, entries * x[cols], self.count)
        for rows, last in self._traced:
            values[rows] = last.values
        for c in self.nonlinear:
            if c.rows.start < count:
                with np.errstate(all="ignore"):
                    values[c.rows] = returned(f"{c.prefix}fun", c.fun(x), c.count)
        return values[:count]

    def violation(self, values: Reals) -> float:
        """The most by which the first rows, which have these values, pass their limits."""
        if not len(values):
            return 0.0
        lower, upper = (np.concatenate(side)[: len(values)] for side in zip(*self._limits, strict=True))
        with np.errstate(invalid="ignore"):
            return float(np.max(np.maximum(lower - values, values - upper), initial=0.0))

    def add_to(self, handle: Handle) -> None:
        """Describe the limits and the linear rows."""
        if self.count:
            handle.call("set_rows", self.count, *map(np.concatenate, zip(*self._limits, strict=True)))
        if self.entries:
            columns = zip(*self.entries, strict=True)
            rows, cols, values = self.entries[0] if len(self.entries) == 1 else map(np.concatenate, columns)
            handle.call("set_linear_rows", len(rows), rows, cols, values)


def _from_dict(name: str, given: Mapping[str, Any]) -> Any:
    kind = str(given.get("type")).lower()
    if kind not in ("eq", "ineq"):
        raise ValueError(f"{name}['type'] is {given.get('type')!r}, but must be 'eq' or 'ineq'")
    if "fun" not in given:
        raise ValueError(f"{name} has no 'fun'")
    fun, jac, hess = (with_arguments(given.get(key), tuple(given.get("args", ()))) for key in ("fun", "jac", "hess"))
    return NonlinearConstraint(fun, 0.0, 0.0 if kind == "eq" else np.inf, jac, hess)
