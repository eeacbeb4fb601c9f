"""Describe a problem to the library and run it. Every way into the solver ends here."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import Bounds, OptimizeResult

from ._arrays import Reals, frozen, indices, reals, require, require_ordered, snapshot, view
from ._constraints import Constraints, listed, read_bounds
from ._functions import Functions
from ._handle import CONTINUE, STOP, Handle
from ._network import Network
from ._patterns import PatternGrewError
from ._result import RESIDUALS, Result, Shelf, collect
from ._terms import Function, Law, Separable, Term, require_callable

Callback = Callable[[OptimizeResult], object]

# How far the sample lies from the start, relative to each variable's size: near enough to share
# its domain, and far enough that no derivative vanishes by coincidence.
_SAMPLE_STEP = 1e-3


def sample_near(start: Reals | None, lower: Reals, upper: Reals) -> Reals:
    """A point inside the bounds, at which the user's functions are asked for their sizes and patterns."""
    x = np.clip(0.0 if start is None else start, lower, upper)
    above, below = upper - x, x - lower
    step = np.minimum(np.where(x == 0, 1.0, np.abs(x)), np.maximum(above, below))
    step *= _SAMPLE_STEP * np.random.default_rng(0).uniform(0.5, 1, len(x))
    return frozen(np.where(step < above, x + step, x - step))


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
        self._variables, self._nodes = len(self._lower), 0 if network is None else len(reals("supply", network.supply))
        self._x0 = None if x0 is None else reals("x0", x0, self._variables)
        if self._x0 is not None:
            require("x0", self._x0, np.isfinite(self._x0), "must be finite")
        self._warm_start, self._callback = self._options.pop("warm_start", None), self._options.pop("callback", None)
        self._multipliers0 = self._options.pop("multipliers0", None)

        constraints = listed(constraints)
        for lower, upper in (read_bounds(given, self._variables) for given in constraints if isinstance(given, Bounds)):
            self._lower, self._upper = np.maximum(self._lower, lower), np.minimum(self._upper, upper)
        self._constraints = Constraints(constraints, self._sample) if constraints else None
        self._rows = self._constraints.count if self._constraints else 0

        objectives = [term for term in terms if isinstance(term, Function)]
        nonlinear = self._constraints.nonlinear if self._constraints else []
        self.functions = None
        if objectives or nonlinear:
            wanted = options.get("hessian") in (None, "auto", "exact")
            self.functions = Functions(objectives, nonlinear, self._sample, hessians=wanted)

    @cached_property
    def _sample(self) -> Reals:
        require_ordered("lower", self._lower, "upper", self._upper)
        return sample_near(self._x0, self._lower, self._upper)

    def solve(self) -> Result:
        shelf = getattr(self._warm_start, "_shelf", None) or Shelf()
        if handle := shelf.take():
            handle.call("reset", self._variables)
        else:
            handle = Handle("create", self._variables)
        self._describe(handle)
        result = self._run_with_restarts(handle) if self.functions else self._run(handle)
        vars(result).update(_network=self._network, _shelf=shelf)
        shelf.put(handle)
        return result

    def _describe(self, handle: Handle) -> None:
        n = self._variables
        handle.set_options(self._options)
        if network := self._network:
            ends = indices("tail", network.tail, n), indices("head", network.head, n)
            handle.call("set_network", self._nodes, *ends, reals("supply", network.supply, self._nodes))
        handle.call("set_bounds", self._lower, self._upper)
        for term in self._terms:
            if isinstance(term, Law):
                term.add_to(handle, n)
            elif isinstance(term, Separable):
                term.add_to(handle, self._sample)
        if self._constraints:
            self._constraints.add_to(handle)
        if self.functions:
            self.functions.add_to(handle)
        if self._x0 is not None or self._multipliers0 is not None:
            guesses = None if self._multipliers0 is None else reals("multipliers0", self._multipliers0, self._rows)
            handle.call("set_start", self._x0, guesses)
        if self._warm_start is not None:
            handle.call("set_warm_start", *self._warm_arrays())
        if self._callback is not None:
            watch(handle, self._callback)

    def _warm_arrays(self) -> list[Reals]:
        sizes = {
            "x": self._variables,
            "potentials": self._nodes,
            "multipliers": self._rows,
            "reduced_costs": self._variables,
        }
        if not isinstance(self._warm_start, Mapping) or not sizes.keys() <= self._warm_start.keys():
            raise TypeError("warm_start must be the result of an earlier solve; a plain guess goes in x0")
        return [reals(f"warm_start.{name}", self._warm_start[name], size) for name, size in sizes.items()]

    def _run(self, handle: Handle) -> Result:
        handle.solve()
        return collect(handle, self._variables, self._nodes, self._rows)

    def _run_with_restarts(self, handle: Handle) -> Result:
        """Run, and begin again whenever a derivative outgrows its pattern. Patterns only grow, so this ends."""
        began, limit = time.perf_counter(), self._options.get("time_limit")
        while True:
            try:
                return self._run(handle)
            except PatternGrewError:
                if limit is not None:
                    self._options["time_limit"] = max(0.0, float(limit) - (time.perf_counter() - began))
                handle.call("reset", self._variables)
                self._describe(handle)
