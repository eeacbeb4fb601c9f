"""What the terms of an objective hold, and how the separable ones reach the library."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import HessianUpdateStrategy

from ._arrays import Indices, Reals, frozen, indices, numbers, reals, require, returned, snapshot, view
from ._handle import Handle

_MOST_PARAMETERS = 4  # that nlpnet_add_cost takes


class Selection:
    """The arcs that a term covers."""

    def __init__(self, arcs: ArrayLike | None) -> None:
        self._mask_length: int | None = None
        self._chosen: Indices | None = None
        if arcs is not None:
            given = np.atleast_1d(arcs)
            if given.dtype == bool and given.ndim == 1:
                self._mask_length, given = len(given), np.flatnonzero(given)
            self._chosen = indices("arcs", given)

    def among(self, count: int) -> Indices | None:
        """Their indices in a network of count arcs, or None for all."""
        if self._mask_length not in (None, count):
            raise ValueError(f"the mask arcs has {self._mask_length} entries, but needs {count}")
        return self._chosen

    def checked(self, count: int) -> Indices | None:
        """The same, for indices that are used before the library has seen them."""
        if (arcs := self.among(count)) is not None:
            require("arcs", arcs, (arcs >= 0) & (arcs < count), f"there are {count} arcs, counted from 0")
        return arcs


@dataclass
class Law:
    """A cost that the library evaluates itself."""

    name: str
    parameters: dict[str, Reals]
    arcs: Selection

    def add_to(self, handle: Handle, variables: int) -> None:
        arcs = self.arcs.among(variables)
        count = variables if arcs is None else len(arcs)
        arrays = [reals(f"{self.name}: {key}", value, count) for key, value in self.parameters.items()]
        handle.call("add_cost", self.name.encode(), count, arcs, *arrays, *[None] * (_MOST_PARAMETERS - len(arrays)))


@dataclass
class Separable:
    """A law of the user's own."""

    fun: Callable[..., Any]
    arcs: Selection
    name = "separable"

    def __post_init__(self) -> None:
        require_callable("fun", self.fun)

    def add_to(self, handle: Handle, sample: Reals) -> None:
        """Add the term, having called it at the sample to learn whether it gives curvatures."""
        arcs = self.arcs.checked(len(sample))
        flows = sample if arcs is None else frozen(sample[arcs])
        if len(flows) == 0:
            return
        with np.errstate(all="ignore"):
            given = len(self._evaluate(flows, (2, 3)))

        def law(count: int, x: int, *outputs: int) -> None:
            for address, part in zip(outputs, self._evaluate(snapshot(x, count), (given,)), strict=False):
                view(address, count)[:] = part

        handle.call("add_separable", len(flows), arcs, handle.callback("law", law), given == 3, None)

    def _evaluate(self, x: Reals, allowed: tuple[int, ...]) -> list[Reals]:
        parts = self.fun(x)
        if isinstance(parts, tuple | list) or np.ndim(parts) == 2:
            arrays = [numbers("the value of separable's fun", part) for part in parts if part is not None]
            if len(arrays) in allowed:
                return [returned("separable's fun", part, len(x)) if part.ndim else part for part in arrays]
        raise ValueError("separable's fun must always return (values, slopes), or always (values, slopes, curvatures)")


@dataclass
class Formula:
    """A law that is known by its values alone, and is traced."""

    fun: Callable[..., Any]
    arcs: Selection
    name = "formula"

    def __post_init__(self) -> None:
        require_callable("fun", self.fun)


@dataclass
class Function:
    """Any smooth function, with such derivatives as the user has."""

    fun: Callable[..., Any]
    jac: Any
    hess: Any
    hessp: Any
    arcs: Selection
    name = "function"

    def __post_init__(self) -> None:
        require_callable("fun", self.fun)
        self.jac = self.jac if self.jac is True or tracer(self.jac) else derivative("jac", self.jac)
        if tracer(self.jac):  # the record gives the second derivatives too
            self.hess = self.hessp = None
        self.hess, self.hessp = derivative("hess", self.hess), derivative("hessp", self.hessp)


Term = Law | Separable | Formula | Function


def require_callable(name: str, value: object) -> None:
    if not callable(value):
        raise TypeError(f"{name} must be callable, but is of type {type(value).__name__}")


def tracer(jac: Any) -> str | None:
    """Which kind of tracing a jac asks for, if any."""
    return jac if isinstance(jac, str) and jac in ("trace", "jax") else None


def derivative(name: str, value: Any) -> Callable[..., Any] | None:
    """The user's function, or None for any of scipy's ways of asking for an approximation."""
    if value is None or value is False or isinstance(value, HessianUpdateStrategy):
        return None
    if isinstance(value, str) and value in ("2-point", "3-point", "cs"):
        return None
    if isinstance(value, str) and name.endswith("jac"):
        raise TypeError(f'{name} must be callable, "trace", "jax" or "2-point", but is {value!r}')
    require_callable(name, value)
    return value  # type: ignore[no-any-return]
