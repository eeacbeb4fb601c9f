"""Race nlpnet.balance and nlpnet.rake against the numpy loops that people write for themselves."""

from __future__ import annotations

import itertools
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from networks import load
from report import duration, ratio, section

TOL = 1e-9
COLUMNS = ("table", "method", "nlpnet", "RAS loop", "its sweeps", "its error", "times as fast")


def ras(prior: Any, rows: np.ndarray, columns: np.ndarray, cap: float) -> tuple[Any, int]:
    """Scale until the totals are met or the allowed seconds are spent. Returns the table and the sweeps."""
    turned, deadline = prior.T.tocsr() if sparse.issparse(prior) else prior.T, time.perf_counter() + cap
    sums, sweeps = prior @ np.ones(len(columns)), 0
    while True:
        r = rows / sums
        s = columns / (turned @ r)
        sums, sweeps = prior @ s, sweeps + 1
        if np.abs(r * sums / rows - 1).max() <= TOL or time.perf_counter() > deadline:
            return prior * r[:, None] * s, sweeps


def error(table: Any, rows: np.ndarray, columns: np.ndarray) -> float:
    return float(max(np.abs(table.sum(1) / rows - 1).max(), np.abs(table.sum(0) / columns - 1).max()))


def row(name: str, prior: Any, rows: np.ndarray, columns: np.ndarray, repeat: int, cap: float) -> list[object]:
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
        table, sweeps = ras(prior, rows, columns, cap)
        theirs = min(theirs, time.perf_counter() - start)
    missed = error(table, rows, columns)
    speed = ("over " if missed > TOL else "") + ratio(theirs / ours)
    return [name, result.method, duration(ours), duration(theirs), f"{sweeps:,}", f"{missed:.0e}", speed]


def best(call: Callable[[], Any], repeat: int = 5) -> tuple[float, Any]:
    seconds = np.inf
    for _ in range(repeat):
        start = time.perf_counter()
        answer = call()
        seconds = min(seconds, time.perf_counter() - start)
    return seconds, answer


def race(name: str, ours: Callable[[], Any], theirs: Callable[[], tuple[np.ndarray, int]]) -> list[object]:
    (seconds, result), (their_seconds, (cells, sweeps)) = best(ours), best(theirs)
    if result.status != "optimal" or not np.allclose(result.x, cells.ravel(), rtol=1e-6, atol=0):
        raise RuntimeError(f"{name}: the answers differ ({result.message})")
    return [name, result.nit, duration(seconds), sweeps, duration(their_seconds), ratio(their_seconds / seconds)]


def ras_with_blocks(prior: np.ndarray, rows: np.ndarray, columns: np.ndarray, blocks: np.ndarray) -> tuple[Any, int]:
    """Two batched products a sweep, which is several times as fast as scaling the table in place."""
    regions = len(blocks)
    strips = prior.reshape(regions, -1, len(columns))
    factors, sweeps = np.ones((regions, len(columns))), 0
    sums = strips.sum(2)
    while True:
        r = rows.reshape(regions, -1) / sums
        parts = (r[:, None, :] @ strips)[:, 0]
        factors *= columns / (parts * factors).sum(0)
        by_block = blocks / (parts * factors).reshape(regions, regions, -1).sum(2)
        factors *= np.repeat(by_block, len(columns) // regions, 1)
        sums, sweeps = (strips @ factors[:, :, None])[..., 0], sweeps + 1
        if max(np.abs(by_block - 1).max(), np.abs((r * sums).ravel() / rows - 1).max()) <= TOL:
            return strips * r[:, :, None] * factors[:, None, :], sweeps


def regional(regions: int, sectors: int) -> tuple[list[list[object]], list[object]]:
    """Each feature beside the plain solve, on regions that trade little, and the race with blocks."""
    import nlpnet

    rng, size = np.random.default_rng(0), regions * sectors
    region = np.arange(size) // sectors
    prior = rng.lognormal(0, 1.5, (size, size)) * np.outer(*rng.lognormal(0, 1, (2, size)))
    prior *= np.where(region[:, None] == region, 1, 0.003)
    truth = prior * rng.lognormal(0, 0.2, prior.shape) * np.outer(*rng.lognormal(0, 0.1, (2, size)))
    rows, columns = truth.sum(1), truth.sum(0)
    trade = truth.reshape(regions, sectors, regions, sectors).sum((1, 3))
    members = np.arange(size).reshape(regions, sectors)
    blocks = [(members[a], members[b], trade[a, b]) for a in range(regions) for b in range(regions)]
    known, signs = rng.random(prior.shape) < 0.05, np.where(rng.random(prior.shape) < 0.005, -1, 1)
    signed = {"prior": prior * signs, "row_totals": (truth * signs).sum(1), "col_totals": (truth * signs).sum(0)}
    cases: dict[str, dict[str, Any]] = {
        "nothing more": {},
        "one fixed cell": {"fixed": {(3, 4): truth[3, 4]}},
        "5% of the cells fixed": {"prior": np.where(known, truth, prior), "fixed": known},
        "totals that disagree, and give": {"row_totals": rows * rng.normal(1.01, 0.01, size), "total_weights": 1e3},
        "0.5% of the cells negative": signed,
        f"{len(blocks)} blocks": {"blocks": blocks},
        "bounds on every cell, of which 0.3% bind": {"lower": 0.55 * truth, "upper": 1.8 * truth},
        "bounds on every cell, of which 30% bind": {"lower": 0.8 * truth, "upper": 1.2 * truth},
        "a weight on every cell": {"weights": rng.lognormal(0, 1, prior.shape)},
    }

    def solve(case: dict[str, Any]) -> Callable[[], Any]:
        return lambda: nlpnet.balance(**{"prior": prior, "row_totals": rows, "col_totals": columns, **case}, tol=TOL)

    timed = {name: best(solve(case)) for name, case in cases.items()}
    if failed := [name for name, (_, result) in timed.items() if result.status != "optimal"]:
        raise RuntimeError(f"not solved: {failed}")
    plain = timed["nothing more"][0]
    features = [
        [name, result.nit, duration(seconds), ratio(seconds / plain)] for name, (seconds, result) in timed.items()
    ]
    name = f"{size} by {size}, with {len(blocks)} blocks"
    return features, race(name, solve({"blocks": blocks}), lambda: ras_with_blocks(prior, rows, columns, trade))


def raked_array(shape: tuple[int, ...]) -> list[object]:
    import nlpnet

    rng, axes = np.random.default_rng(0), range(len(shape))
    prior = rng.lognormal(0, 1, shape)
    truth = prior * rng.lognormal(0, 0.5, shape)
    others = {kept: tuple(set(axes) - set(kept)) for kept in itertools.combinations(axes, 2)}
    totals = {kept: truth.sum(summed, keepdims=True) for kept, summed in others.items()}

    def loop() -> tuple[np.ndarray, int]:
        x, sweeps, worst = prior.copy(), 0, np.inf
        while worst > TOL:
            sweeps, worst = sweeps + 1, 0
            for kept, summed in others.items():
                factors = totals[kept] / x.sum(summed, keepdims=True)
                x *= factors
                worst = max(worst, np.abs(factors - 1).max())
        return x, sweeps

    return race(
        f"{' by '.join(map(str, shape))}, to each pair of axes", lambda: nlpnet.rake(prior, totals, tol=TOL), loop
    )


def raked_surveys(size: int, variables: int) -> Iterator[list[object]]:
    import nlpnet

    rng = np.random.default_rng(0)
    codes, start = [rng.integers(0, 3 + k, size) for k in range(variables)], rng.lognormal(0, 0.3, size)
    truth = start * np.exp(sum(rng.normal(0, 0.3, 3 + k)[code] for k, code in enumerate(codes))).clip(0.55, 2.3)
    sums = [np.bincount(code, truth) for code in codes]
    frame, totals = pd.DataFrame(dict(enumerate(codes))), {k: dict(enumerate(part)) for k, part in enumerate(sums)}

    def loop(limits: tuple[float, float] | None) -> tuple[np.ndarray, int]:
        x, sweeps, worst, bounds = start.copy(), 0, np.inf, np.outer(limits or (), start)
        while worst > TOL:
            sweeps, worst = sweeps + 1, 0
            for code, total in zip(codes, sums, strict=True):
                factors = total / np.bincount(code, x.clip(*bounds) if limits else x)
                x *= factors[code]
                worst = max(worst, np.abs(factors - 1).max())
        return x.clip(*bounds) if limits else x, sweeps

    for limits in None, (0.5, 2.5):
        name = f"{size:,} records, {variables} variables" + (", ratios from 0.5 to 2.5" if limits else "")
        ours = partial(nlpnet.rake, frame, totals, weights=start, ratio=limits, tol=TOL)
        yield race(name, ours, partial(loop, limits))


def plain_tables(quick: bool) -> str:
    cells, size, cap = (10_000, 500, 2) if quick else (100_000, 2000, 40)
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
        {cap} s. Times are the best of five, or of one for a loop that was stopped.""",
        COLUMNS,
        [
            row(f"banded_balancing-{cells}", banded, net.supply[:height], -net.supply[height:], 1, cap),
            row(f"dense, {size:,} by {size:,}", dense, truth.sum(1), truth.sum(0), 5, cap),
        ],
    )


def run(quick: bool) -> str:
    regions, sectors, records = (8, 20, 5000) if quick else (28, 35, 100_000)
    features, with_blocks = regional(regions, sectors)
    shapes = [(20, 30, 40)] if quick else [(20, 30, 40), (100, 100, 100), (50, 40, 20, 2)]
    costs = section(
        "What each feature of a table costs",
        f"""An input-output table of {regions} regions of {sectors} sectors, in which the regions trade little.
        Times are the best of five, and include Python's part.""",
        ("with", "sweeps", "nlpnet", "times the plain solve"),
        features,
    )
    races = section(
        "Blocks and raking",
        f"""Both run to a tolerance of {TOL:g}, and their cells agree to 1e-6. Times are the best of five.
        The loop for a survey is given its levels as integer codes, which nlpnet has to find from the frame.""",
        ("problem", "sweeps", "nlpnet", "the loop's sweeps", "numpy loop", "times as fast"),
        [with_blocks, *map(raked_array, shapes), *raked_surveys(records, 4), *raked_surveys(records, 10)],
    )
    return "\n".join([plain_tables(quick), costs, races])
