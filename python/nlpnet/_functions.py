"""Join the user's objectives and nonlinear constraints into the library's callbacks."""

from __future__ import annotations

import functools
import math
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.optimize import OptimizeWarning
from scipy.sparse.linalg import LinearOperator

from ._arrays import Indices, Reals, frozen, returned, snapshot, view
from ._calls import remembering, with_copies
from ._constraints import NonlinearRows
from ._handle import CONTINUE, STOP, Handle
from ._patterns import Pattern, PatternGrewError, as_matrix
from ._terms import Function

# A run with differences is slow from here on: the user has begun to wait.
_SLOW_SECONDS = 2.0


@functools.cache
def _mention_tracing() -> None:
    """Speak once in a process. A hint must not end a run, even where warnings are errors."""
    with suppress(OptimizeWarning):
        warnings.warn(
            'nlpnet is approximating derivatives by differences, which is slow. With jac="trace" it finds exact ones '
            "from plain numpy code: see docs/tracing.md",
            OptimizeWarning,
            stacklevel=1,
        )


class _Objective:
    """One cost.function, seen as a function of all the variables."""

    def __init__(self, term: Function, variables: int) -> None:
        self.arcs = term.arcs.checked(variables)
        self.size = variables if self.arcs is None else len(self.arcs)
        fun, self.jac, self.hess, self.hessp = map(with_copies, (term.fun, term.jac, term.hess, term.hessp))
        self.fun = fun
        if term.jac is True:
            both = remembering(lambda x: _pair(fun(x)))
            self.fun, self.jac = lambda x: both(x)[0], lambda x: both(x)[1]

    def own(self, x: Reals) -> Reals:
        return x if self.arcs is None else frozen(x[self.arcs])

    def add(self, values: Reals, out: Reals) -> None:
        out += values if self.arcs is None else np.bincount(self.arcs, values, len(out))

    def positions(self, indices: Indices) -> Indices:
        return indices if self.arcs is None else self.arcs[indices]


def _pair(value: Any) -> Any:
    if not isinstance(value, tuple | list) or len(value) != 2:
        raise ValueError("with jac=True, fun must return the value and the gradient")
    return value


def _operator(name: str, value: Any, shape: tuple[int, int]) -> Any:
    if not isinstance(value, LinearOperator):
        return as_matrix(name, value, shape)
    if value.shape != shape:
        raise ValueError(f"{name} returned the shape {value.shape}, but must return {shape}")
    return value


class Functions:
    """The part of a problem that is written in Python.

    The library takes each kind of derivative for all the functions or for none, and approximates what it lacks.
    """

    def __init__(self, terms: list[Function], rows: list[NonlinearRows], sample: Reals, *, hessians: bool) -> None:
        """Derivatives are called at the sample to learn their form and their patterns."""
        self._rows = rows
        self._objectives = [_Objective(term, len(sample)) for term in terms]
        self.gradients = self.hessians = 0
        self.outgrown = False  # says that a pattern has grown since add_to, and has stopped the run
        self.has_gradient = bool(terms) and all(f.jac for f in self._objectives)
        self._has_jacobian = bool(rows) and all(part.jac for part in rows)
        is_differenced = not (all(f.jac for f in terms) and all(c.jac for c in rows))
        self._slow_after = time.monotonic() + _SLOW_SECONDS if is_differenced else math.inf
        self._has_hessian = hessians and all(f.hess or f.hessp for f in self._objectives) and all(c.hess for c in rows)
        with np.errstate(all="ignore"):
            self._jacobian_patterns = self._probe_jacobians(sample)
            self._hessian_patterns = self._probe_hessians(sample) if self._has_hessian else None

    def _probe_jacobians(self, x: Reals) -> list[Pattern] | None:
        examples = [c.jac(x) if self._has_jacobian and c.jac else c.sparsity for c in self._rows]
        if any(example is None or isinstance(example, LinearOperator) for example in examples):
            return None
        parts = zip(self._rows, examples, strict=True)
        return [
            Pattern(f"{c.prefix}jac", (c.count, len(x)), e, full=c.is_full and self._has_jacobian) for c, e in parts
        ]

    def _probe_hessians(self, x: Reals) -> list[Pattern] | None:
        if not all(f.hess for f in self._objectives):
            return None
        weights = np.random.default_rng(0).uniform(1, 2, self._rows[-1].rows.stop if self._rows else 0)
        examples = self._hessian_matrices(x, frozen(weights))
        if any(isinstance(example, LinearOperator) for example in examples):
            return None
        sizes = [("hess", f.size) for f in self._objectives] + [(f"{c.prefix}hess", len(x)) for c in self._rows]
        return [Pattern(name, (n, n), e, symmetric=True) for (name, n), e in zip(sizes, examples, strict=True)]

    def _hessian_matrices(self, x: Reals, weights: Reals) -> list[Any]:
        """The second derivatives of each objective, or None where it has only products, and then of each constraint."""
        self.hessians += 1
        matrices = [f.hess(f.own(x)) if f.hess else None for f in self._objectives]
        return matrices + [c.hess(x, weights[c.rows]) for c in self._rows if c.hess]

    def add_to(self, handle: Handle) -> None:
        """Describe the functions, with their patterns as they now stand."""
        self.outgrown = False
        if self._objectives:
            gradient = handle.callback("function", self._gradient) if self.has_gradient else None
            handle.call("set_objective", handle.callback("function", self._value), gradient, None)
        if self._rows:
            handle.call("set_nonlinear_rows", handle.callback("function", self._row_values), None)
        if self._rows and self._jacobian_patterns:
            self._add_jacobian(handle, self._jacobian_patterns)
        elif self._has_jacobian:
            self._add_jacobian_products(handle)
        if self._hessian_patterns:
            self._add_hessian(handle, self._hessian_patterns)
        elif self._has_hessian:
            self._add_hessian_products(handle)

    def _mention_tracing_if_slow(self) -> None:
        if time.monotonic() > self._slow_after:
            _mention_tracing()

    def _value(self, n: int, point: int, _count: int, out: int, _data: None) -> None:
        self._mention_tracing_if_slow()
        x = snapshot(point, n)
        view(out, 1)[0] = sum(returned("fun", f.fun(f.own(x)), 1)[0] for f in self._objectives)

    def _gradient(self, n: int, point: int, _count: int, out: int, _data: None) -> None:
        view(out, n)[:] = self.gradient(view(point, n))

    def gradient(self, point: Reals) -> Reals:
        """The sum of the objectives' gradients, which they must all have."""
        x, gradient = frozen(point.copy()), np.zeros(len(point))
        self.gradients += 1
        for f in self._objectives:
            f.add(returned("jac", f.jac(f.own(x)), f.size), gradient)
        return gradient

    def _while_patterns_hold(self, body: Callable[..., None]) -> Callable[..., int]:
        def guarded(*arguments: Any) -> int:
            try:
                if not self.outgrown:
                    body(*arguments)
            except PatternGrewError:
                self.outgrown = True
            return STOP if self.outgrown else CONTINUE

        return guarded

    def _row_values(self, n: int, point: int, count: int, out: int, _data: None) -> None:
        self._mention_tracing_if_slow()
        x, values = snapshot(point, n), view(out, count)
        values[:] = 0
        for c in self._rows:
            values[c.rows] = returned(f"{c.prefix}fun", c.fun(x), c.count)

    def _add_jacobian(self, handle: Handle, patterns: list[Pattern]) -> None:
        parts = list(zip(self._rows, patterns, strict=True))

        @self._while_patterns_hold
        def jacobian(n: int, point: int, count: int, out: int, _data: None) -> None:
            x = snapshot(point, n)
            np.concatenate([pattern.values(c.jac(x)) for c, pattern in parts if c.jac], out=view(out, count))

        rows = np.concatenate([pattern.rows + c.rows.start for c, pattern in parts])
        cols = np.concatenate([pattern.cols for pattern in patterns])
        callback = handle.callback("function", jacobian) if self._has_jacobian else None
        handle.call("set_jacobian", len(rows), rows, cols, callback, None)

    def _add_jacobian_products(self, handle: Handle) -> None:
        @remembering
        def operators(x: Reals) -> list[tuple[slice, Any]]:
            return [(c.rows, _operator(f"{c.prefix}jac", c.jac(x), (c.count, len(x)))) for c in self._rows if c.jac]

        def product(n: int, point: int, length: int, vector: int, count: int, out: int, _data: None) -> None:
            v, result = snapshot(vector, length), view(out, count)
            result[:] = 0
            for rows, operator in operators(snapshot(point, n)):
                result[rows] = operator @ v

        def transpose(n: int, point: int, length: int, vector: int, count: int, out: int, _data: None) -> None:
            v = snapshot(vector, length)
            view(out, count)[:] = sum(operator.T @ v[rows] for rows, operator in operators(snapshot(point, n)))

        handle.call(
            "set_jacobian_products", handle.callback("product", product), handle.callback("product", transpose), None
        )

    def _add_hessian(self, handle: Handle, patterns: list[Pattern]) -> None:
        rows, cols = [pattern.rows for pattern in patterns], [pattern.cols for pattern in patterns]
        scales = []
        for k, f in enumerate(self._objectives):
            rows[k], cols[k] = f.positions(rows[k]), f.positions(cols[k])
            # An arc that is listed twice folds a pair of off-diagonal entries on to the diagonal.
            scales.append(1.0 + ((rows[k] == cols[k]) & (patterns[k].rows != patterns[k].cols)))

        @self._while_patterns_hold
        def hessian(n: int, point: int, weight: float, m: int, weights: int, count: int, out: int, _data: None) -> None:
            matrices = self._hessian_matrices(snapshot(point, n), snapshot(weights, m))
            values = [pattern.values(matrix) for pattern, matrix in zip(patterns, matrices, strict=True)]
            for k, scale in enumerate(scales):
                values[k] = weight * scale * values[k] if weight else np.zeros(len(scale))
            np.concatenate(values, out=view(out, count))

        entries = sum(map(len, rows))
        handle.call(
            "set_hessian",
            entries,
            np.concatenate(rows),
            np.concatenate(cols),
            handle.callback("hessian", hessian),
            None,
        )

    def _add_hessian_products(self, handle: Handle) -> None:
        matrices = remembering(self._hessian_matrices)

        def product(
            n: int, point: int, weight: float, m: int, weights: int, vector: int, out: int, _data: None
        ) -> None:
            x, v, result = snapshot(point, n), snapshot(vector, n), view(out, n)
            operators = matrices(x, snapshot(weights, m))
            result[:] = 0
            for f, operator in zip(self._objectives if weight else (), operators, strict=False):
                if operator is None:
                    f.add(weight * returned("hessp", f.hessp(f.own(x), f.own(v)), f.size), result)
                else:
                    f.add(weight * (_operator("hess", operator, (f.size, f.size)) @ f.own(v)), result)
            for c, operator in zip(self._rows, operators[len(self._objectives) :], strict=True):
                result += _operator(f"{c.prefix}hess", operator, (n, n)) @ v

        handle.call("set_hessian_product", handle.callback("hessian_product", product), None)
