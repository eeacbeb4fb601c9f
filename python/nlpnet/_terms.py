"""What the terms of an objective hold, and how the separable ones reach the library."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import HessianUpdateStrategy

from ._arrays import Indices, Reals, frozen, indices, numbers, reals, require, returned, snapshot, view
from ._handle import Handle
from ._tensors import added, among, detached, undifferentiated

_MOST_PARAMETERS = 4  # that nlpnet_add_cost takes
_Kind = TypeVar("_Kind", bound="Transformable")


class Selection:
    """The arcs that a term covers, or the nodes."""

    noun = "arcs"

    def __init__(self, arcs: ArrayLike | None, nodes: ArrayLike | None = None) -> None:
        if nodes is not None:
            if arcs is not None:
                raise ValueError("a term covers arcs or nodes, and not both")
            self.noun, arcs = "nodes", nodes
        self._mask_length: int | None = None
        self._chosen: Indices | None = None
        if arcs is not None:
            given = np.atleast_1d(arcs)
            if given.dtype == bool and given.ndim == 1:
                self._mask_length, given = len(given), np.flatnonzero(given)
            self._chosen = indices(self.noun, given)

    def among(self, count: int) -> Indices | None:
        """Their indices in a network of count arcs, or None for all."""
        if self._mask_length not in (None, count):
            raise ValueError(f"the mask {self.noun} has {self._mask_length} entries, but needs {count}")
        return self._chosen

    def checked(self, count: int) -> Indices | None:
        """The same, for indices that are used before the library has seen them."""
        if (arcs := self.among(count)) is not None:
            require(self.noun, arcs, (arcs >= 0) & (arcs < count), f"there are {count} {self.noun}, counted from 0")
        return arcs


@dataclass(kw_only=True)
class Transformable:
    """A term that the library turns into weight * term(x - target)."""

    weight: float = 1.0
    target: Reals | None = None
    tensors: dict[str, Any] | None = None  # the data, those two included, that came as arrays of JAX or PyTorch

    def transformed(self: _Kind, weight: Any, target: Any) -> _Kind:
        tensors = self.tensors or {}
        weight, earlier = weight * tensors.get("weight", self.weight), tensors.get("target", self.target)
        target = earlier if target is None else target if earlier is None else added(target, earlier)
        return replace(
            self,
            weight=float(detached(weight, 1)),
            target=None if target is None else numbers("target", detached(target, 0)),
            tensors={**tensors, **among(weight=weight, target=target)} or None,
        )

    def _transform(self, handle: Handle, count: int) -> None:
        if self.weight != 1 or self.target is not None:
            handle.call(
                "transform_cost", self.weight, None if self.target is None else reals("target", self.target, count)
            )


@dataclass
class Law(Transformable):
    """A cost that the library evaluates itself."""

    name: str
    parameters: dict[str, Reals]
    arcs: Selection

    def add_to(self, handle: Handle, variables: int) -> None:
        arcs = self.arcs.among(variables)
        count = variables if arcs is None else len(arcs)
        arrays = [reals(f"{self.name}: {key}", value, count) for key, value in self.parameters.items()]
        handle.call("add_cost", self.name.encode(), count, arcs, *arrays, *[None] * (_MOST_PARAMETERS - len(arrays)))
        self._transform(handle, count)


@dataclass
class Piecewise(Transformable):
    """A convex cost of straight pieces. Each array has one row, or a row for each arc."""

    breaks: Reals
    slopes: Reals
    arcs: Selection
    name = "piecewise"

    def __post_init__(self) -> None:
        if max(self.breaks.ndim, self.slopes.ndim) > 2 or self.slopes.shape[-1] != self.breaks.shape[-1] + 1:
            shapes = f"breaks has the shape {self.breaks.shape} and slopes {self.slopes.shape}"
            raise ValueError(f"piecewise: {shapes}, but a row of slopes needs one entry more than a row of breaks")

    def add_to(self, handle: Handle, variables: int) -> None:
        arcs = self.arcs.among(variables)
        count = variables if arcs is None else len(arcs)
        tables = []
        for name, table in ("breaks", self.breaks), ("slopes", self.slopes):
            if table.ndim == 2 and len(table) not in (1, count):
                raise ValueError(f"piecewise: {name} has {len(table)} rows, but needs 1 or {count}")
            tables.append(np.ascontiguousarray(np.broadcast_to(table, (count, table.shape[-1]))))
        handle.call("add_piecewise", count, arcs, self.slopes.shape[-1], *tables)
        self._transform(handle, count)


@dataclass
class Separable(Transformable):
    """A law of the user's own."""

    fun: Callable[..., Any]
    arcs: Selection
    name = "separable"

    def __post_init__(self) -> None:
        require_callable("fun", self.fun)

    def transformed(self, weight: Any, target: Any) -> Separable:
        return super().transformed(*_plain(weight, target))

    def add_to(self, handle: Handle, sample: Reals) -> None:
        """Add the term, having called it at the sample to learn whether it gives curvatures."""
        arcs = self.arcs.checked(len(sample))
        flows = sample if arcs is None else frozen(sample[arcs])
        if len(flows) == 0:
            return
        with np.errstate(all="ignore"):
            given = len(self.at(flows))

        def law(count: int, x: int, *outputs: int) -> None:
            for address, part in zip(outputs, self._evaluate(snapshot(x, count), (given,)), strict=False):
                view(address, count)[:] = part

        handle.call("add_separable", len(flows), arcs, handle.callback("law", law), given == 3, None)
        self._transform(handle, len(flows))

    def at(self, flows: Reals) -> list[Reals]:
        """What the function returns at some flows less the target, unweighted."""
        shifted = flows if self.target is None else frozen(flows - reals("target", self.target, len(flows)))
        return self._evaluate(shifted, (2, 3))

    def _evaluate(self, x: Reals, allowed: tuple[int, ...]) -> list[Reals]:
        parts = self.fun(x)
        if isinstance(parts, tuple | list) or np.ndim(parts) == 2:
            arrays = [numbers("the value of separable's fun", part) for part in parts if part is not None]
            if len(arrays) in allowed:
                return [returned("separable's fun", part, len(x)) if part.ndim else part for part in arrays]
        raise ValueError("separable's fun must always return (values, slopes), or always (values, slopes, curvatures)")


@dataclass
class _Transformed:
    """weight * fun(x - target), which serves for a function and for each of its derivatives."""

    fun: Callable[..., Any]
    weight: float
    target: Reals | None

    def __call__(self, x: Any, *more: Any) -> Any:
        value = self.fun(x if self.target is None else x - self.target, *more)
        return tuple(map(self._weighted, value)) if isinstance(value, tuple) else self._weighted(value)

    def _weighted(self, value: Any) -> Any:
        return self.weight * (np.asarray(value) if isinstance(value, list | tuple) else value)


@dataclass
class Formula:
    """A law that is known by its values alone, and is traced."""

    fun: Callable[..., Any]
    arcs: Selection
    name = "formula"

    def __post_init__(self) -> None:
        require_callable("fun", self.fun)

    def transformed(self, weight: Any, target: Any) -> Formula:
        return Formula(_Transformed(self.fun, *_plain(weight, target)), self.arcs)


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

    def transformed(self, weight: Any, target: Any) -> Function:
        weight, target = _plain(weight, target)
        parts: list[Any] = [self.fun, self.jac, self.hess, self.hessp]
        fun, jac, hess, hessp = (_Transformed(part, weight, target) if callable(part) else part for part in parts)
        return Function(fun, jac, hess, hessp, self.arcs)


@dataclass
class Constant:
    """One number."""

    value: float
    name = "constant"

    def transformed(self, weight: Any, target: Any) -> Constant:
        return Constant(float(detached(weight, 1)) * self.value)


def _plain(weight: Any, target: Any) -> tuple[float, Reals | None]:
    """The weight and the target of a term that calls the user's function."""
    weight, target = (
        undifferentiated(f"this term's {name}", v) for name, v in (("weight", weight), ("target", target))
    )
    return float(weight), None if target is None else numbers("target", target)


Term = Law | Piecewise | Constant | Separable | Formula | Function


def add_term(handle: Handle, term: Term, count: int, sample: Callable[[], Reals]) -> None:
    """Give the library a term that it evaluates itself, over count arcs or nodes. Any other is passed over."""
    if isinstance(term, Constant):
        handle.call("add_constant", term.value)
    elif isinstance(term, Law | Piecewise):
        term.add_to(handle, count)
    elif isinstance(term, Separable):
        term.add_to(handle, sample())


def is_on_nodes(term: Term) -> bool:
    return not isinstance(term, Constant) and term.arcs.noun == "nodes"


def evaluate(terms: tuple[Term, ...], x: ArrayLike) -> float:
    """The sum of some terms at x, which is by node for terms on nodes."""
    if len({is_on_nodes(term) for term in terms if not isinstance(term, Constant)}) > 1:
        raise ValueError("terms on nodes and terms on arcs have no one x; evaluate them apart")
    point, total = frozen(reals("x", np.atleast_1d(x)).copy()), np.zeros(1)
    handle = Handle("create", len(point))
    called = 0.0
    for term in terms:
        if not isinstance(term, Separable | Formula | Function):
            add_term(handle, term, len(point), lambda: point)
            continue
        arcs = term.arcs.checked(len(point))
        flows = point if arcs is None else point[arcs]
        if isinstance(term, Separable):
            called += term.weight * np.sum(term.at(flows)[0] * np.ones(len(flows)))
        else:
            called += np.sum(term.fun(flows)[0] if isinstance(term, Function) and term.jac is True else term.fun(flows))
    handle.call("evaluate_costs", point, total)
    return float(total[0] + called)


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
