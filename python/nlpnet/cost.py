"""The terms of an objective, which add with `+`.

A term covers every arc, or those in `arcs`, which is a list of indices or a mask.
Each parameter is a scalar, or has one entry for each arc that the term covers.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike

from ._arrays import numbers
from ._terms import Formula, Function, Law, Selection, Separable, Term

__all__ = [
    "Cost",
    "bpr",
    "delay",
    "entropy",
    "formula",
    "function",
    "linear",
    "power",
    "pump",
    "quadratic",
    "separable",
]


class Cost:
    """A sum of terms, as the functions of this module return it. `Cost()` is zero."""

    def __init__(self, *terms: Term) -> None:
        self._terms = terms

    def __add__(self, other: Cost) -> Cost:
        return Cost(*self._terms, *other._terms) if isinstance(other, Cost) else NotImplemented

    def __radd__(self, other: int) -> Cost:
        return self if isinstance(other, int) and other == 0 else NotImplemented  # sum() begins with 0

    def __repr__(self) -> str:
        return f"<Cost: {' + '.join(term.name for term in self._terms) or 0}>"


def linear(c: ArrayLike, *, arcs: ArrayLike | None = None) -> Cost:
    """c x."""
    return _law("linear", arcs, c=c)


def quadratic(q: ArrayLike, *, arcs: ArrayLike | None = None) -> Cost:
    """q x^2."""
    return _law("quadratic", arcs, q=q)


def power(a: ArrayLike, p: ArrayLike, *, arcs: ArrayLike | None = None) -> Cost:
    """a |x|^p, with p > 1."""
    return _law("power", arcs, a=a, p=p)


def entropy(prior: ArrayLike, *, arcs: ArrayLike | None = None) -> Cost:
    """x (log(x / prior) - 1), on x >= 0. A prior of zero holds x at zero."""
    return _law("entropy", arcs, prior=prior)


def bpr(
    time: ArrayLike, capacity: ArrayLike, alpha: ArrayLike = 0.15, beta: ArrayLike = 4, *, arcs: ArrayLike | None = None
) -> Cost:
    """The integral of the travel time, time (1 + alpha (x / capacity)^beta), on x >= 0."""
    return _law("bpr", arcs, time=time, capacity=capacity, alpha=alpha, beta=beta)


def delay(capacity: ArrayLike, *, arcs: ArrayLike | None = None) -> Cost:
    """x / (capacity - x), on x < capacity."""
    return _law("delay", arcs, capacity=capacity)


def pump(a: ArrayLike, b: ArrayLike, *, arcs: ArrayLike | None = None) -> Cost:
    """Minus the integral of the head gain, sqrt(b (a - x^2)), on x^2 <= a."""
    return _law("pump", arcs, a=a, b=b)


def separable(fun: Callable[..., Any], *, arcs: ArrayLike | None = None) -> Cost:
    """A law of your own. fun(x) returns arrays: the values, the slopes and, optionally, the curvatures."""
    return Cost(Separable(fun, Selection(arcs)))


def formula(fun: Callable[..., Any], *, arcs: ArrayLike | None = None) -> Cost:
    """A law of your own, from its values alone. fun(x) is numpy code that returns each arc's cost, and is traced."""
    return Cost(Formula(fun, Selection(arcs)))


def function(
    fun: Callable[..., Any],
    jac: Callable[..., Any] | bool | str | None = None,
    hess: Callable[..., Any] | None = None,
    hessp: Callable[..., Any] | None = None,
    *,
    arcs: ArrayLike | None = None,
) -> Cost:
    """Any smooth function of the flows, with its derivatives as scipy.optimize.minimize takes them.

    jac="trace" finds them exactly from numpy code, and jac="jax" from JAX code. Either also
    covers each side constraint whose jac is not a function.
    """
    return Cost(Function(fun, jac, hess, hessp, Selection(arcs)))


def _law(name: str, arcs: ArrayLike | None, **parameters: ArrayLike) -> Cost:
    return Cost(
        Law(name, {key: numbers(f"{name}: {key}", value) for key, value in parameters.items()}, Selection(arcs))
    )
