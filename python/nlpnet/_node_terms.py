"""The terms that price the supplies of a network's nodes."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy.optimize import Bounds

from ._arrays import Reals
from ._functions import Functions
from ._handle import Handle
from ._network import Network, node_count, supply_range
from ._sample import sample_near
from ._terms import Formula, Function, Separable, Term, add_term, tracer
from ._trace import TracedApart, for_jax


class NodeTerms:
    """functions joins those that are not separable, and is None without any."""

    def __init__(self, network: Network | None, terms: list[Term], *, hessians: bool) -> None:
        if network is None or not isinstance(network.supply, Bounds):
            remedy = "pass supply=Bounds(least, most)"
            raise ValueError(f"cost.{terms[0].name}: a cost on nodes needs a supply range; {remedy}")
        self._supply, self._count = network.supply, node_count(network)
        self._separable = [self._as_law(term) for term in terms if not isinstance(term, Function)]
        called = [self._as_callbacks(term) for term in terms if isinstance(term, Function)]
        self.functions = Functions(called, [], self._sample, hessians=hessians) if called else None

    @cached_property
    def _sample(self) -> Reals:
        return sample_near(None, *supply_range(self._supply, self._count))

    def _as_law(self, term: Term) -> Term:
        if not isinstance(term, Formula):
            return term
        law = TracedApart(term.fun, term.arcs.checked(self._count), self._sample, is_formula=True)
        return Separable(law, term.arcs)

    def _as_callbacks(self, term: Function) -> Function:
        nodes = term.arcs.checked(self._count)
        if nodes is not None and len(nodes) == 0 and tracer(term.jac):  # there is nothing to trace
            return Function(term.fun, np.zeros_like, None, None, term.arcs)
        if tracer(term.jac) == "trace":
            return Function(TracedApart(term.fun, nodes, self._sample, is_formula=False), True, None, None, term.arcs)
        if tracer(term.jac) == "jax":
            fun = for_jax("fun", term.fun, self._count if nodes is None else len(nodes))
            return Function(fun, fun.gradient, None, fun.hessp, term.arcs)
        return term

    def add_to(self, handle: Handle) -> None:
        handle.call("price_nodes", 1)
        for term in self._separable:
            add_term(handle, term, self._count, lambda: self._sample)
        if self.functions:
            self.functions.add_to(handle)
        handle.call("price_nodes", 0)
