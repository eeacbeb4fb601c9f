"""Race nlpnet.balance against the plain RAS loop that people write for themselves."""

from __future__ import annotations

import time
from typing import Any

import numpy as np
from scipy import sparse

from networks import load
from report import duration, ratio, section

TOL = 1e-9
COLUMNS = ("table", "method", "nlpnet", "RAS loop", "its sweeps", "its error", "times as fast")


def ras(prior: Any, rows: np.ndarray, columns: np.ndarray, patience: float) -> tuple[Any, int]:
    """Scale until the totals are met or the seconds of patience are spent. Returns the table and the sweeps."""
    turned, deadline = prior.T.tocsr() if sparse.issparse(prior) else prior.T, time.perf_counter() + patience
    sums, sweeps = prior @ np.ones(len(columns)), 0
    while True:
        r = rows / sums
        s = columns / (turned @ r)
        sums, sweeps = prior @ s, sweeps + 1
        if np.abs(r * sums / rows - 1).max() <= TOL or time.perf_counter() > deadline:
            return prior * r[:, None] * s, sweeps


def error(table: Any, rows: np.ndarray, columns: np.ndarray) -> float:
    return float(max(np.abs(table.sum(1) / rows - 1).max(), np.abs(table.sum(0) / columns - 1).max()))


def row(name: str, prior: Any, rows: np.ndarray, columns: np.ndarray, repeat: int, patience: float) -> list[object]:
    import nlpnet

    ours = theirs = np.inf
    for _ in range(5):
        start = time.perf_counter()
        result = nlpnet.balance(prior, rows, columns, tol=TOL)
        ours = min(ours, time.perf_counter() - start)
    if error(result.matrix, rows, columns) > TOL:
        raise RuntimeError(f"{name}: the totals are not met ({result.message})")
    for _ in range(repeat):
        start = time.perf_counter()
        table, sweeps = ras(prior, rows, columns, patience)
        theirs = min(theirs, time.perf_counter() - start)
    missed = error(table, rows, columns)
    speed = ("over " if missed > TOL else "") + ratio(theirs / ours)
    return [name, result.method, duration(ours), duration(theirs), f"{sweeps:,}", f"{missed:.0e}", speed]


def run(quick: bool) -> str:
    cells, size, patience = (10_000, 500, 2) if quick else (100_000, 2000, 40)
    net = load(f"banded_balancing-{cells}")
    height = len(net.supply) // 2
    banded = sparse.csr_array((net.a, (net.tail, net.head - height)))
    rng = np.random.default_rng(0)
    dense = rng.lognormal(0, 1, (size, size))
    truth = dense * rng.lognormal(0, 0.5, dense.shape)
    return section(
        "Table balancing",
        f"""Both run until every total is met to a relative error of {TOL:g}, and return the whole table.
        The loop is two matrix-vector products a sweep, in scipy.sparse or OpenBLAS; it is stopped after
        {patience} s. Times are the best of five, or of one for a loop that was stopped.""",
        COLUMNS,
        [
            row(f"banded_balancing-{cells}", banded, net.supply[:height], -net.supply[height:], 1, patience),
            row(f"dense, {size:,} by {size:,}", dense, truth.sum(1), truth.sum(0), 5, patience),
        ],
    )
