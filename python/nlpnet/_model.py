"""Describe a problem to the library and run it. Every way into the solver ends here."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import Bounds, OptimizeResult

from ._arrays import Reals, reals, require, require_ordered, snapshot, view
from ._constraints import Constraints, listed, read_bounds
from ._functions import Functions
from ._handle import CONTINUE, STOP, Handle
from ._network import Network, describe, node_count
from ._node_terms import NodeTerms
from ._result import RESIDUALS, Result, Shelf, collect
from ._sample import sample_near
from ._sensitivity import Sensitivity, has_sensitivity
from ._terms import Formula, Function, Term, add_term, is_on_nodes, require_callable, tracer
from ._trace import Record, for_jax
from ._warm import matched

Callback = Callable[[OptimizeResult], object]


def watch(handle: Handle, callback: Callback) -> None:
    """Show each iterate to callback, which stops the run by returning True or raising StopIteration."""
    require_callable("callback", callback)

    def iterate(nit: int, n: int, x: int, fun: float, residuals: int, step: float, _data: None) -> int:
        errors = OptimizeResult(zip(RESIDUALS, view(residuals, len(RESIDUALS)).tolist(), strict=True))
        try:
            reply = callback(OptimizeResult(x=snapshot(x, n), fun=fun, nit=nit, residuals=errors, step=step))
        except StopIteration:
            return STOP
        return STOP if reply is True or reply is np.True_ else CONTINUE

    handle.call("set_iterate_callback", handle.callback("iterate", iterate), None)


def warm_arrays(earlier: object, variables: int, nodes: int, rows: int) -> list[Reals]:
    """The arguments of nlpnet_set_warm_start, for a problem of these sizes."""
    sizes = {"x": variables, "potentials": nodes, "multipliers": rows, "reduced_costs": variables}
    if not isinstance(earlier, Mapping) or not sizes.keys() <= earlier.keys():
        raise TypeError("warm_start must be the result of an earlier solve; a plain guess goes in x0")
    return [reals(f"warm_start.{name}", earlier[name], size) for name, size in sizes.items()]


def _record_terms(record: Record, terms: list[Formula | Function], variables: int) -> list[Function]:
    """Trace the terms that ask for it, and return the others, which are called back."""
    called = []
    for term in terms:
        arcs = term.arcs.checked(variables)
        if isinstance(term, Formula):
            record.add_formula(term.fun, arcs)
        elif tracer(term.jac) == "trace":
            record.add_objective(term.fun, arcs)
        elif tracer(term.jac) == "jax":
            fun = for_jax("fun", term.fun, variables if arcs is None else len(arcs))
            if fun.is_recordable():
                record.add_objective(fun, arcs)
            else:
                called.append(Function(fun, fun.gradient, None, fun.hessp, term.arcs))
        else:
            called.append(term)
    return called


class Model:
    """One problem, held for the length of one call."""

    def __init__(
        self,
        network: Network | None,
        bounds: tuple[Reals, Reals],
        terms: tuple[Term, ...],
        constraints: Any,
        x0: ArrayLike | None,
        options: Mapping[str, Any],
    ) -> None:
        self._network, self._terms, self._options = network, terms, dict(options)
        self._lower, self._upper = bounds
        self._variables, self._nodes = len(self._lower), 0 if network is None else node_count(network)
        self._x0 = None if x0 is None else reals("x0", x0, self._variables)
        if self._x0 is not None:
            require("x0", self._x0, np.isfinite(self._x0), "must be finite")
        self._warm_start, self._callback = self._options.pop("warm_start", None), self._options.pop("callback", None)
        self._multipliers0 = self._options.pop("multipliers0", None)

        constraints = [] if type(constraints) is tuple and not constraints else listed(constraints)
        for given in constraints:
            if isinstance(given, Bounds):
                lower, upper = read_bounds(given, self._variables)
                self._lower, self._upper = np.maximum(self._lower, lower), np.minimum(self._upper, upper)
        functions = [term for term in terms if isinstance(term, (Formula, Function)) and not is_on_nodes(term)]
        self._record = Record(self._sample) if functions or constraints else None
        objectives, self.constraints = [], None
        if self._record is not None:
            objectives = _record_terms(self._record, functions, self._variables)
            tracing = next((term.jac for term in terms if isinstance(term, Function) and tracer(term.jac)), None)
            self.constraints = Constraints(constraints, self._sample, self._record, tracing) if constraints else None
        self._rows = self.constraints.count if self.constraints else 0
        self._entries = self.constraints.entries if self.constraints else []

        nonlinear = self.constraints.nonlinear if self.constraints else []
        wanted = options.get("hessian") in (None, "auto", "exact")
        self.functions = None
        if objectives or nonlinear:
            self.functions = Functions(objectives, nonlinear, self._sample, hessians=wanted)
        on_nodes = [term for term in terms if is_on_nodes(term)]
        self._node_terms = NodeTerms(network, on_nodes, hessians=wanted) if on_nodes else None

    @cached_property
    def _sample(self) -> Reals:
        require_ordered("lower", self._lower, "upper", self._upper)
        return sample_near(self._x0, self._lower, self._upper)

    def solve(self, *, with_gradient: bool = False) -> Result:
        """with_gradient adds jac, the gradient of the one term, unless it was approximated."""
        shelf = getattr(self._warm_start, "_shelf", None) or Shelf()
        if handle := shelf.take():
            handle.call("reset", self._variables)
        else:
            handle = Handle("create", self._variables)
        result = self._run(handle)
        if self._record:
            self._record.check_answer(handle, result.x)
        if with_gradient:
            self._add_gradient(handle, result)
        result._attach(_network=self._network, _entries=self._entries, _shelf=shelf)
        if has_sensitivity(self._options, result):
            result._attach(_sensitivity=Sensitivity(handle, result))
        else:
            shelf.put(handle)
        return result

    def _add_gradient(self, handle: Handle, result: Result) -> None:
        if self.functions and self.functions.has_gradient:
            gradient = self.functions.gradient(result.x)
            result.update(jac=gradient, njev=self.functions.gradients, nhev=self.functions.hessians)
        elif self._record and self._record.has_objective:
            result.update(jac=self._record.gradient(handle, result.x), njev=0, nhev=0)

    def _describe(self, handle: Handle) -> None:
        n = self._variables
        handle.set_options(self._options)
        if network := self._network:
            describe(network, handle, n, self._nodes)
        handle.call("set_bounds", self._lower, self._upper)
        for term in self._terms:
            if not is_on_nodes(term):
                add_term(handle, term, n, lambda: self._sample)
        if self._node_terms:
            self._node_terms.add_to(handle)
        if self.constraints:
            self.constraints.add_to(handle)
        if self.functions:
            self.functions.add_to(handle)
        if self._record:
            self._record.add_to(handle)
        if self._x0 is not None or self._multipliers0 is not None:
            guesses = None if self._multipliers0 is None else reals("multipliers0", self._multipliers0, self._rows)
            handle.call("set_start", self._x0, guesses)
        if self._warm_start is not None:
            earlier = matched(self._warm_start, network, self._rows, self._entries) if network else self._warm_start
            handle.call("set_warm_start", *warm_arrays(earlier, n, self._nodes, self._rows))
        if self._callback is not None:
            watch(handle, self._callback)

    def _run(self, handle: Handle) -> Result:
        """Solve, and resume from the best point whenever a derivative outgrows its pattern. Patterns only grow."""
        self._describe(handle)
        handle.solve()
        called = self.functions, self._node_terms.functions if self._node_terms else None
        while any(functions and functions.outgrown for functions in called):
            if handle.integers("iterations")[0]:
                self._x0, self._warm_start = handle.reals("x"), None
            handle.call("reset", self._variables)
            self._describe(handle)
            handle.solve("resume")
        return collect(handle, self._variables, self._nodes, self._rows)
