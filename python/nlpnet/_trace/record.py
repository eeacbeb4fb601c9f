"""The traced functions of one problem, and the comparison of their record with the functions themselves."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

import numpy as np

from .._arrays import Indices, Reals, frozen, returned
from .._handle import Handle
from .array import Traced, nodes_of
from .errors import explained
from .redirect import redirected
from .tape import Tape

if TYPE_CHECKING:
    from .jax_function import JaxFunction

# A function and its record agree if they differ by at most this share of the value, which allows for two
# implementations of a special function, plus this multiple of the bound on the record's rounding errors.
_RELATIVE_GAP = 1e-10
_ROUNDING_FACTOR = 64


@dataclass
class _Part:
    """One traced function. It takes the variables in arcs, or all. Without rows, it belongs to the objective."""

    name: str
    fun: Callable[..., Any]
    arcs: Indices | None
    rows: slice | None
    nodes: Indices
    at_sample: Reals


class Record:
    """Each function is called once at the sample, once on a stand-in, and once at the answer."""

    def __init__(self, sample: Reals) -> None:
        self._sample, self._tape = sample, Tape(len(sample))
        self._parts: list[_Part] = []
        self._compared = False

    def __bool__(self) -> bool:
        return bool(self._parts)

    @property
    def has_objective(self) -> bool:
        return any(part.rows is None for part in self._parts)

    def add_objective(self, fun: Callable[..., Any], arcs: Indices | None) -> None:
        self._add("fun", fun, arcs, None, returned("fun", _value(fun, self._sample, arcs), 1))

    def add_formula(self, fun: Callable[..., Any], arcs: Indices | None) -> None:
        name, since = "formula's fun", self._tape.size
        variables = np.arange(len(self._sample)) if arcs is None else arcs
        part = self._add(name, fun, arcs, None, returned(name, _value(fun, self._sample, arcs), len(variables)))
        lowest, highest = self._tape.reach(since)
        for k in np.flatnonzero((lowest[part.nodes] < variables) | (highest[part.nodes] > variables))[:1]:
            raise ValueError(
                f"entry {k} of {name} depends on the flows of other arcs; "
                'write cost.function(lambda x: fun(x).sum(), jac="trace") for such a cost'
            )

    def add_rows(self, name: str, fun: Callable[..., Any], rows: slice, at_sample: Reals) -> None:
        self._add(name, fun, None, rows, at_sample.flatten())

    def _add(self, name: str, fun: Any, arcs: Indices | None, rows: slice | None, value: Reals) -> _Part:
        x = Traced(self._tape, np.arange(len(self._sample)) if arcs is None else arcs.copy())
        value = value.copy()  # the function may return an array that it reuses
        try:
            with redirected(), np.errstate(all="ignore"):
                nodes = nodes_of(self._tape, fun(x)).flatten()
        except MemoryError:
            raise
        except Exception as failure:
            raise explained(name, failure) from failure
        if len(nodes) != len(value):
            raise ValueError(f"{name} returned {len(value)} values for numbers, but {len(nodes)} when it was traced")
        self._parts.append(_Part(name, fun, arcs, rows, nodes, value))
        return self._parts[-1]

    def add_to(self, handle: Handle) -> None:
        """Describe the functions to a problem that has its rows."""
        self._tape.send(handle)
        objective = _joined([part.nodes for part in self._parts if part.rows is None])
        rows = _joined([np.arange(part.rows.start, part.rows.stop) for part in self._parts if part.rows])
        nodes = _joined([part.nodes for part in self._parts if part.rows])
        handle.call("set_expressions", len(objective), objective, len(rows), rows, nodes)
        if not self._compared:
            self._compare(handle, "start", self._sample, [part.at_sample for part in self._parts])
            self._compared = True

    def check_answer(self, handle: Handle, x: Reals, place: str = "answer") -> list[Reals]:
        """The functions' own values at x. It raises an error unless the record has the same."""
        x = frozen(x.copy())
        values = [returned(part.name, _value(part.fun, x, part.arcs), len(part.nodes)).copy() for part in self._parts]
        self._compare(handle, place, x, values)
        return values

    def gradient(self, handle: Handle, x: Reals) -> Reals:
        """That of the traced part of the objective."""
        nodes, gradient = _joined([part.nodes for part in self._parts if part.rows is None]), np.empty(len(x))
        handle.call("evaluate_nodes", x, len(nodes), nodes, np.empty(len(nodes)), None, gradient)
        return gradient

    def _compare(self, handle: Handle, place: str, x: Reals, values: list[Reals]) -> None:
        nodes, real = _joined([part.nodes for part in self._parts]), np.concatenate([np.empty(0), *values])
        recorded, errors = np.empty(len(nodes)), np.zeros(len(nodes))
        for bounds in None, errors:  # the bounds take longer, and are seldom needed
            handle.call("evaluate_nodes", x, len(nodes), nodes, recorded, bounds, None)
            with np.errstate(all="ignore"):
                allowed = _RELATIVE_GAP * np.abs(real) + _ROUNDING_FACTOR * np.nan_to_num(errors, nan=0, posinf=np.inf)
                agrees = np.where(np.isfinite(real), np.abs(real - recorded) <= allowed, ~np.isfinite(recorded))
            if agrees.all():
                return
        k = int(np.argmin(agrees))
        ends = np.cumsum([len(part.nodes) for part in self._parts])
        owner = int(np.searchsorted(ends, k, "right"))
        part = self._parts[owner]
        entry = f"entry {k - ends[owner] + len(part.nodes)} of " if len(part.nodes) > 1 else ""
        raise ValueError(
            f"{entry}{part.name} is {real[k]} at the {place}, but its trace gives {recorded[k]}. "
            "A traced function must do the same operations at every call: it may not draw random numbers, keep state, "
            "catch errors, test the type of x, or rely on what numpy does with NaN"
        )


class TracedApart:
    """A formula or an objective with a record of its own. A call returns its value and its gradient.

    It serves for nodes, whose supplies are not variables of the problem's record.
    """

    def __init__(self, fun: Callable[..., Any], covered: Indices | None, sample: Reals, *, is_formula: bool) -> None:
        own = sample if covered is None else frozen(sample[covered])
        self._record, self._handle = Record(own), Handle("create", len(own))
        if len(own):
            (self._record.add_formula if is_formula else self._record.add_objective)(fun, None)
            self._record.add_to(self._handle)

    def __call__(self, x: Reals) -> tuple[Reals, Reals]:
        return self._record.check_answer(self._handle, x, "iterate")[0], self._record.gradient(self._handle, x)


def for_jax(name: str, fun: Callable[..., Any], size: int) -> JaxFunction:
    """Prepare a function that is written for JAX, which is imported only now."""
    if find_spec("jax") is None:
        raise ImportError('jac="jax" needs JAX: pip install jax')
    from .jax_function import JaxFunction

    return JaxFunction(name, fun, size)


def _value(fun: Callable[..., Any], x: Reals, arcs: Indices | None) -> Any:
    with np.errstate(all="ignore"):
        return fun(x if arcs is None else frozen(x[arcs]))


def _joined(parts: list[Indices]) -> Indices:
    return np.concatenate([np.empty(0, np.int64), *parts])
