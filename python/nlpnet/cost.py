"""The terms of an objective, which add with `+`, scale with `*`, and take a constant.

A term covers every arc, or those in `arcs`, which is a list of indices or a mask. With `nodes` in
place of `arcs` it prices each node's outflow - inflow, for which the network needs a supply range.
Each parameter is a scalar, or has one entry for each arc that the term covers.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import numbers
from ._tensors import among, detached, is_tensor
from ._terms import Constant, Formula, Function, Law, Piecewise, Selection, Separable, Term, evaluate

__all__ = [
    "Cost",
    "absolute",
    "akcelik",
    "bpr",
    "conical",
    "delay",
    "entropy",
    "formula",
    "function",
    "linear",
    "piecewise",
    "power",
    "pump",
    "quadratic",
    "separable",
]


class Cost:
    """A sum of terms, as the functions of this module return it. `Cost()` is zero."""

    def __init__(self, *terms: Term) -> None:
        self._terms = terms

    __array_ufunc__ = None  # so that a numpy number times a cost is a cost

    def __add__(self, other: Cost | float) -> Cost:
        if isinstance(other, Cost):
            return Cost(*self._terms, *other._terms)
        if not isinstance(other, Real):
            return NotImplemented
        return Cost(*self._terms, Constant(_finite("a constant", other))) if other else self

    __radd__ = __add__

    def __mul__(self, weight: Any) -> Cost:
        if isinstance(weight, Real) or (isinstance(weight, np.ndarray) and weight.ndim == 0):
            weight = _finite("a weight", weight)
        elif not is_tensor(weight) or weight.ndim:
            return NotImplemented
        return Cost(*(term.transformed(weight, None) for term in self._terms))

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> Cost:
        return self * (1 / divisor)

    def __neg__(self) -> Cost:
        return self * -1

    def __sub__(self, other: Cost | float) -> Cost:
        return self + -other

    def __rsub__(self, other: float) -> Cost:
        return -self + other

    def about(self, target: ArrayLike) -> Cost:
        """The same cost of x - target. target is a scalar, or has an entry for each arc that each term covers."""
        shift = target if is_tensor(target) else numbers("target", target)
        return Cost(*(term.transformed(1.0, shift) for term in self._terms))

    def __call__(self, x: ArrayLike) -> float:
        """The value at the flows x, or for terms on nodes at the supplies x."""
        return evaluate(self._terms, x)

    def __repr__(self) -> str:
        return f"<Cost: {' + '.join(term.name for term in self._terms) or 0}>"


def linear(c: ArrayLike, *, arcs: ArrayLike | None = None, nodes: ArrayLike | None = None) -> Cost:
    """c x."""
    return _law("linear", Selection(arcs, nodes), c=c)


def quadratic(q: ArrayLike, *, arcs: ArrayLike | None = None, nodes: ArrayLike | None = None) -> Cost:
    """q x^2."""
    return _law("quadratic", Selection(arcs, nodes), q=q)


def power(a: ArrayLike, p: ArrayLike, *, arcs: ArrayLike | None = None, nodes: ArrayLike | None = None) -> Cost:
    """a |x|^p, with p > 1."""
    return _law("power", Selection(arcs, nodes), a=a, p=p)


def entropy(prior: ArrayLike, *, arcs: ArrayLike | None = None, nodes: ArrayLike | None = None) -> Cost:
    """x (log(x / prior) - 1), on x >= 0. A prior of zero holds x at zero."""
    return _law("entropy", Selection(arcs, nodes), prior=prior)


def bpr(
    time: ArrayLike,
    capacity: ArrayLike,
    alpha: ArrayLike = 0.15,
    beta: ArrayLike = 4,
    *,
    arcs: ArrayLike | None = None,
    nodes: ArrayLike | None = None,
) -> Cost:
    """The integral of the travel time, time (1 + alpha (x / capacity)^beta), on x >= 0."""
    return _law("bpr", Selection(arcs, nodes), time=time, capacity=capacity, alpha=alpha, beta=beta)


def conical(
    time: ArrayLike,
    capacity: ArrayLike,
    alpha: ArrayLike = 4,
    *,
    arcs: ArrayLike | None = None,
    nodes: ArrayLike | None = None,
) -> Cost:
    """The integral of Spiess's travel time, time (2 + sqrt(s^2 + beta^2) - s - beta), on x >= 0.

    s is alpha (1 - x / capacity), with alpha > 1, and beta is (2 alpha - 1) / (2 alpha - 2).
    """
    return _law("conical", Selection(arcs, nodes), time=time, capacity=capacity, alpha=alpha)


def akcelik(
    time: ArrayLike,
    capacity: ArrayLike,
    period: ArrayLike,
    j: ArrayLike,
    *,
    arcs: ArrayLike | None = None,
    nodes: ArrayLike | None = None,
) -> Cost:
    """The integral of Akçelik's travel time, time + period / 4 (v - 1 + sqrt((v - 1)^2 + 8 j v / capacity)), on x >= 0.

    v is x / capacity, and both count the vehicles of one period. period is in the units of time.
    """
    return _law("akcelik", Selection(arcs, nodes), time=time, capacity=capacity, period=period, j=j)


def delay(capacity: ArrayLike, *, arcs: ArrayLike | None = None, nodes: ArrayLike | None = None) -> Cost:
    """x / (capacity - x), on x < capacity."""
    return _law("delay", Selection(arcs, nodes), capacity=capacity)


def pump(a: ArrayLike, b: ArrayLike, *, arcs: ArrayLike | None = None, nodes: ArrayLike | None = None) -> Cost:
    """Minus the integral of the head gain, sqrt(b (a - x^2)), on x^2 <= a."""
    return _law("pump", Selection(arcs, nodes), a=a, b=b)


def piecewise(
    breaks: ArrayLike, slopes: ArrayLike, *, arcs: ArrayLike | None = None, nodes: ArrayLike | None = None
) -> Cost:
    """A convex cost that is zero at x = 0. slopes[..., k] holds up to breaks[..., k], and the last slope beyond.

    Each has one row for all the arcs, or a row for each. An arc with fewer pieces has infinite breaks.
    """
    given = {"breaks": breaks, "slopes": slopes}
    tables = [np.atleast_1d(numbers(f"piecewise: {key}", detached(value, math.nan))) for key, value in given.items()]
    return Cost(Piecewise(tables[0], tables[1], Selection(arcs, nodes), tensors=among(**given) or None))


def absolute(c: ArrayLike, *, arcs: ArrayLike | None = None, nodes: ArrayLike | None = None) -> Cost:
    """c |x|, with c >= 0."""
    return _law("absolute", Selection(arcs, nodes), c=c)


def separable(fun: Callable[..., Any], *, arcs: ArrayLike | None = None, nodes: ArrayLike | None = None) -> Cost:
    """A law of your own. fun(x) returns arrays: the values, the slopes and, optionally, the curvatures."""
    return Cost(Separable(fun, Selection(arcs, nodes)))


def formula(fun: Callable[..., Any], *, arcs: ArrayLike | None = None, nodes: ArrayLike | None = None) -> Cost:
    """A law of your own, from its values alone. fun(x) is numpy code that returns each arc's cost, and is traced."""
    return Cost(Formula(fun, Selection(arcs, nodes)))


def function(
    fun: Callable[..., Any],
    jac: Callable[..., Any] | bool | str | None = None,
    hess: Callable[..., Any] | None = None,
    hessp: Callable[..., Any] | None = None,
    *,
    arcs: ArrayLike | None = None,
    nodes: ArrayLike | None = None,
) -> Cost:
    """Any smooth function of the flows or supplies, with its derivatives as scipy.optimize.minimize takes them.

    jac="trace" finds them exactly from numpy code, and jac="jax" from JAX code. Either also
    covers each side constraint whose jac is not a function.
    """
    return Cost(Function(fun, jac, hess, hessp, Selection(arcs, nodes)))


def _finite(name: str, value: Any) -> float:
    if not np.isfinite(float(value)):
        raise ValueError(f"{name} must be finite, but is {value}")
    return float(value)


def _law(name: str, covered: Selection, **parameters: ArrayLike) -> Cost:
    values = {key: numbers(f"{name}: {key}", detached(value, math.nan)) for key, value in parameters.items()}
    return Cost(Law(name, values, covered, tensors=among(**parameters) or None))
