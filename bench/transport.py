"""Race nlpnet.transport against POT's network simplex and Sinkhorn iteration."""

from __future__ import annotations

import warnings

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import xlogy

from balancing import best
from report import duration, ratio, section

TOL = 1e-8
# Below about this reg, exp(-costs / reg) underflows in POT's iteration.
LEAST_PEER_REG = 1e-3
MOST_PEER_SWEEPS = 3000
KINDS = ("plane", "equal masses", "line", "30 axes", "distances", "rounded", "random", "wide")


def table(kind: str, points: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Masses that sum to 1, and costs of at most 1."""
    rng = np.random.default_rng(1)
    rows, cols = (points // 5, 5 * points) if kind == "wide" else (points, points)
    axes = {"line": 1, "30 axes": 30}.get(kind, 2)
    here, there = rng.normal(0, 1, (rows, axes)), rng.normal(1, np.resize((0.5, 2), axes), (cols, axes))
    costs = cdist(here, there, "euclidean" if kind in ("distances", "rounded") else "sqeuclidean")
    sources, targets = (np.ones(n) if kind == "equal masses" else rng.uniform(0.5, 1.5, n) for n in (rows, cols))
    costs = rng.random((rows, cols)) if kind == "random" else costs.round() if kind == "rounded" else costs
    return sources / sources.sum(), targets / targets.sum(), costs / costs.max()


def row(kind: str, points: int, reg: float) -> list[object]:
    import ot

    import nlpnet

    sources, targets, costs = table(kind, points)

    def objective(plan: np.ndarray) -> float:
        if max(np.abs(plan.sum(1) - sources).max(), np.abs(plan.sum(0) - targets).max()) > TOL * sources.max():
            raise RuntimeError(f"{kind} with reg {reg}: the masses are not met")
        return float((costs * plan + reg * (xlogy(plan, plan) - plan)).sum())

    def peer() -> np.ndarray:
        if reg == 0:
            return np.asarray(ot.emd(sources, targets, costs, numItermax=10**9))
        stop = TOL * sources.max()
        with warnings.catch_warnings():
            warnings.filterwarnings("error", "Sinkhorn did not converge")
            return np.asarray(ot.sinkhorn(sources, targets, costs, reg, numItermax=MOST_PEER_SWEEPS, stopThr=stop))

    seconds, result = best(lambda: nlpnet.transport(sources, targets, costs, reg=reg, tol=TOL), 3)
    ours, start = objective(result.matrix), [kind, f"{points:,}", f"{reg:g}", result.status, duration(seconds)]
    if 0 < reg < LEAST_PEER_REG:
        return [*start, None, None]
    try:
        their_seconds, plan = best(peer, 3)
    except UserWarning:
        return [*start, "unfinished", None]
    if not np.isclose(ours, objective(plan), rtol=1e-6, atol=0):
        raise RuntimeError(f"{kind} with reg {reg}: the objectives differ")
    return [*start, duration(their_seconds), ratio(their_seconds / seconds)]


def run(quick: bool) -> str:
    points = 200 if quick else 1000
    cases = [(kind, size, reg) for size, reg in ((2 * points, 0), (points, 1e-3)) for kind in KINDS]
    return section(
        "Optimal transport",
        f"""The costs are the squared distances between two clouds of points in the plane, scaled to at most 1, but
        for what each table's name says. Rounded ones take about ten values, and the wide table has 25 columns for
        each row. Each plan meets the masses to {TOL:g}, and the objectives agree to 1e-6. Times are the best of three.
        POT runs `emd`, or `sinkhorn` for up to {MOST_PEER_SWEEPS:,} sweeps, and is left out where reg is so small that
        its table underflows.""",
        ("table", "points", "reg", "status", "nlpnet", "POT", "times as fast"),
        [row(*case) for case in (*cases, *((kind, points, 1e-6) for kind in KINDS[:2]))],
    )
