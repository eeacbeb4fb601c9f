"""The parts of scipy's results that a solve does not need: the gradient by differences, and the inverse Hessian."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse as sp

from ._arrays import Reals, returned
from ._calls import with_copies
from ._lazy import LazyResult
from ._patterns import as_matrix
from ._terms import Function, tracer

# Central differences are best over the cube root of the rounding unit, and nested ones over its fourth root.
_STEP, _NESTED_STEP = 6e-6, 1e-4
_LEAST_UNIT = 1e-3  # the least size of a variable, as in the library's differences


class SparingResult(LazyResult):
    """Its deferred items may cost more than the solve did, so neither a print nor a pickle makes them."""

    def _complete(self) -> None:
        pass


class InverseHessian(np.ndarray[Any, Any]):
    """An array, as from BFGS, that also has the methods of the operator from L-BFGS-B."""

    def todense(self) -> Reals:
        return np.array(self)

    def matvec(self, vector: Any) -> Any:
        return self.todense() @ vector


class Derivatives:
    """Those of an objective at any point, from whatever the user gave. It is called only inside the bounds."""

    def __init__(self, objective: Function, bounds: tuple[Reals, Reals]) -> None:
        self.evaluations = 0
        self._bounds, self._is_joint = bounds, objective.jac is True
        self._fun, self._hess, self._hessp = map(with_copies, (objective.fun, objective.hess, objective.hessp))
        self._jac = None if tracer(objective.jac) else with_copies(objective.jac)

    def _value(self, x: Reals) -> Reals:
        self.evaluations += 1
        return returned("fun", self._fun(x), 1)

    def gradient(self, x: Reals, step: float = _STEP) -> Reals:
        if self._jac is None:
            return self._slopes(self._value, x, step)[:, 0]
        return returned("jac", self._fun(x)[1] if self._is_joint else self._jac(x), len(x))

    def inverse_hessian(self, x: Reals) -> InverseHessian:
        """The pseudo-inverse, if the Hessian is singular. It is taken with a unit diagonal, so no unit makes it so."""
        hessian = self._hessian(x)
        if not np.isfinite(hessian).all():
            return np.full_like(hessian, np.nan).view(InverseHessian)
        size = np.sqrt(np.abs(hessian.diagonal()))
        units = np.outer(*[np.where(size > 0, size, 1)] * 2)
        inverse: Reals = scipy.linalg.pinvh((hessian + hessian.T) / (2 * units)) / units
        return inverse.view(InverseHessian)

    def _hessian(self, x: Reals) -> Reals:
        n = len(x)
        if self._hess:
            matrix = self._hess(x)
            matrix = matrix @ np.eye(n) if hasattr(matrix, "matvec") else as_matrix("hess", matrix, (n, n))
            return np.asarray(matrix.toarray() if sp.issparse(matrix) else matrix, float)
        if self._hessp:
            return np.array([returned("hessp", self._hessp(x, unit), n).copy() for unit in np.eye(n)])
        step = _NESTED_STEP if self._jac is None else _STEP
        return self._slopes(lambda at: self.gradient(at, step), x, step)

    def _slopes(self, function: Callable[[Reals], Reals], x: Reals, step: float) -> Reals:
        """A row for each variable: the slope of a parabola through x and two points, on one side if a bound is near."""
        lower, upper = self._bounds
        near = np.minimum(
            step * np.maximum(np.abs(x), np.clip(np.abs(x).max() or 1, _LEAST_UNIT, 1)), (upper - lower) / 4
        )
        near = np.where(upper - x < x - lower, -near, near)
        far = np.where((lower <= x - near) & (x - near <= upper), -near, 2 * near)
        with np.errstate(all="ignore"):
            base, moved = function(x).copy(), x.copy()
            slopes = np.zeros((len(x), len(base)))  # which a fixed variable keeps
            for j in np.flatnonzero(near):
                for share, move in ((far[j] / near[j], near[j]), (-near[j] / far[j], far[j])):
                    moved[j] = min(max(x[j] + move, lower[j]), upper[j])
                    slopes[j] += share * (function(moved) - base) / (far[j] - near[j])
                moved[j] = x[j]
        return slopes
