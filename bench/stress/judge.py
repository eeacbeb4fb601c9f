"""Judge each answer by the case's own formulas.

A success is false when its point breaks a constraint by 1e-5 of its terms, or when a known feasible point costs
less by 1e-5 of the cost's terms. It is unproven when there is no planted optimum and its duality gap is above that.
"""

import numpy as np

from . import mixtures, networks, programs  # noqa: F401 (they register their families)
from .net import Net

WRONG = 1e-5
VERDICTS = ("ok", "FALSE_opt", "FALSE_inf", "FALSE_unb", "unproven", "gave_up", "RAISED")


def judge(case, result, best):
    """The verdict, and for a false one the relative error."""
    if isinstance(result, Exception):
        return "RAISED", 0
    if result.status in ("infeasible", "unbounded"):
        return "ok" if result.status == case.expect else "FALSE_" + result.status[:3], 0
    if not result.success:
        return "gave_up", 0
    if case.expect != "optimal":
        return "FALSE_opt", case.violation(result.x)
    if not case.convex:  # the gap of the costs made linear at the answer
        case = Net(**vars(case) | {"c": case.laws(result.x)[1], "law": 0 * case.law})
        best = result.x
    error = max(case.violation(result.x), (case.value(result.x) - case.value(best)) / case.size(best))
    if not error <= WRONG:
        return "FALSE_opt", error
    gap = 0 if case.planted else case.gap(result) / case.size(best)
    return "ok" if gap <= WRONG else "unproven", gap


def trial(case, methods, limit):
    results = {}
    for method in (m for m in methods if m in case.methods()):
        try:
            results[method] = case.solve(method=method, threads=1, time_limit=limit)
        except Exception as error:
            results[method] = error
    best = None
    if case.expect == "optimal":
        points = case.known()
        if not case.planted:
            found = points[1:] + [r.x for r in results.values() if not isinstance(r, Exception)]
            points = points[:1] + [x for x in found if case.violation(x) < 1e-13 and np.isfinite(case.value(x))]
        best = min(points, key=case.value)
    return {method: (*judge(case, result, best), result) for method, result in results.items()}
