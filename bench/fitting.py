"""Count the evaluations of least_squares beside scipy's."""

from __future__ import annotations

import time
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.optimize

import nlpnet
from fits import FAMILIES, Fit
from report import section

# A run has solved a problem if its cost is within these shares of the better run's, and of the cost at the start or 1.
RELATIVE_GAP, ZERO = 1e-6, 1e-14


class Run(NamedTuple):
    calls: int
    cost: float
    success: bool
    seconds: float


def measure(solver: Callable[..., Any], fit: Fit, *, exact: bool) -> Run:
    """Every call of the residuals or of the Jacobian counts, whatever it is for."""
    calls = 0

    def counted(function: Callable[[Any], Any]) -> Callable[[Any], Any]:
        def call(x: Any) -> Any:
            nonlocal calls
            calls += 1
            return function(x)

        return call

    derivatives = {"jac": counted(fit.jac)} if exact else {"jac_sparsity": fit.pattern}
    began = time.perf_counter()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result = solver(counted(fit.fun), np.array(fit.start, float), **derivatives, **fit.arguments)
    return Run(calls, result.cost, result.success, time.perf_counter() - began)


def solved(run: Run, other: Run, fit: Fit) -> bool:
    first = np.sum(fit.fun(np.array(fit.start, float)) ** 2)
    return bool(run.success and run.cost <= other.cost * (1 + RELATIVE_GAP) + ZERO * min(first, 1))


def row(name: str, fits: list[Fit], pairs: list[tuple[Run, Run]]) -> list[str]:
    """pairs has each fit with differences, and then each with its Jacobian."""
    ratios = np.reshape([ours.calls / theirs.calls for ours, theirs in pairs], (2, -1))
    counts = [sum(solved(*pair[::order], fit) for pair, fit in zip(pairs, fits * 2, strict=True)) for order in (1, -1)]
    seconds = np.exp(np.mean([np.log(ours.seconds / theirs.seconds) for ours, theirs in pairs]))
    return [
        name,
        str(len(pairs)),
        *map(str, counts),
        *(f"{r.mean():.2f} ({r.max():.1f})" for r in ratios),
        f"{seconds:.2f}",
    ]


def run(quick: bool) -> str:
    rows, every, both = [], list[Fit](), (list[tuple[Run, Run]](), list[tuple[Run, Run]]())
    ours, theirs = nlpnet.least_squares, scipy.optimize.least_squares
    for name, family in FAMILIES.items():
        fits = list(family())[:: 4 if quick else 1]
        for exact, pairs in zip((False, True), both, strict=True):
            pairs += [(measure(ours, f, exact=exact), measure(theirs, f, exact=exact)) for f in fits]
        every += fits
        rows.append(row(name, fits, both[0][-len(fits) :] + both[1][-len(fits) :]))
    rows.append(row("all", every, both[0] + both[1]))
    heads = ["problems", "runs", "solved", "scipy solved", "calls, by differences", "calls, with `jac`", "time"]
    return section(
        "Least squares",
        """`least_squares` beside scipy's, both with their defaults, on the problems of `bench/fits.py`. Each is run
        with differences and with its Jacobian. Calls are the mean (and the worst) of our calls of `fun` and `jac`
        over scipy's, and time is the geometric mean of the same ratio. A run is solved if it reports success and
        its cost is at most 1e-6 above the other's, or is negligible.""",
        heads,
        rows,
    )
