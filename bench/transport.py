"""Race nlpnet.transport against POT's network simplex and Sinkhorn iteration."""

from __future__ import annotations

import numpy as np
from scipy.special import xlogy

from balancing import best
from report import duration, ratio, section

TOL = 1e-8
# Below about this reg, exp(-costs / reg) underflows in POT's iteration.
LEAST_PEER_REG = 1e-3


def clouds(points: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Two clouds in the plane, with squared distances scaled to at most 1."""
    rng = np.random.default_rng(1)
    here, there = rng.normal(0, 1, (points, 1, 2)), rng.normal(1, (0.5, 2), (1, points, 2))
    costs, masses = ((here - there) ** 2).sum(2), rng.uniform(0.5, 1.5, (2, points))
    return masses[0] / masses[0].sum(), masses[1] / masses[1].sum(), costs / costs.max()


def row(points: int, reg: float) -> list[object]:
    import ot

    import nlpnet

    sources, targets, costs = clouds(points)

    def objective(plan: np.ndarray) -> float:
        if max(np.abs(plan.sum(1) - sources).max(), np.abs(plan.sum(0) - targets).max()) > TOL * sources.max():
            raise RuntimeError(f"{points} points with reg {reg}: the masses are not met")
        return float((costs * plan + reg * (xlogy(plan, plan) - plan)).sum())

    def peer() -> np.ndarray:
        if reg == 0:
            return np.asarray(ot.emd(sources, targets, costs, numItermax=10**9))
        return np.asarray(ot.sinkhorn(sources, targets, costs, reg, numItermax=10**7, stopThr=TOL * sources.max()))

    seconds, result = best(lambda: nlpnet.transport(sources, targets, costs, reg=reg, tol=TOL), 3)
    ours, start = objective(result.matrix), [f"{points:,}", f"{reg:g}", result.status, duration(seconds)]
    if 0 < reg < LEAST_PEER_REG:
        return [*start, None, None]
    their_seconds, plan = best(peer, 3)
    if not np.isclose(ours, objective(plan), rtol=1e-6, atol=0):
        raise RuntimeError(f"{points} points with reg {reg}: the objectives differ")
    return [*start, duration(their_seconds), ratio(their_seconds / seconds)]


def run(quick: bool) -> str:
    points = 200 if quick else 1000
    return section(
        "Optimal transport",
        f"""Two clouds of points in the plane, with squared distances scaled to at most 1. Each plan meets the masses
        to {TOL:g}, and the objectives agree to 1e-6. Times are the best of three. POT runs `emd` or `sinkhorn`, and
        is left out where reg is so small that its table underflows.""",
        ("points", "reg", "status", "nlpnet", "POT", "times as fast"),
        [row(2 * points, 0), row(points, 1e-3), row(points, 1e-6)],
    )
