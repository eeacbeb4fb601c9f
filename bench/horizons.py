"""A rolling horizon: each model is solved again an hour later, cold and from the last answer."""

from __future__ import annotations

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from statistics import geometric_mean
from typing import Any

import numpy as np
from scipy.optimize import LinearConstraint

import models
from report import duration, ratio, section

REPEATS = 3
SPARE_HOURS = 2  # so that no window holds the arcs from the last hour to the first
REVISION = 0.01  # the standard deviation of a revised forecast, as a share of it


@dataclass
class Timeline:
    """A model over many hours. Its last node is outside time, and has any supply."""

    model: models.Model
    node_hour: np.ndarray
    arc_hour: np.ndarray

    def window(self, first: int, end: int, past: np.ndarray | None = None) -> tuple[tuple[Any, ...], np.ndarray]:
        """The arguments of nlpnet.solve for these hours, and their arcs. past has the flows decided before."""
        whole, arcs = self.model, self.model.arcs
        inside = np.r_[(self.node_hour >= first) & (self.node_hour < end), True]
        kept = np.flatnonzero((self.arc_hour >= first) & (self.arc_hour < end))
        number = np.where(inside, inside.cumsum(), inside.sum()) - 1
        table = models.Arcs(
            number[arcs.tail[kept]], number[arcs.head[kept]], arcs.upper[kept], arcs.linear[kept], arcs.square[kept],
            arcs.gain[kept],
        )  # fmt: skip
        decided = 0 * arcs.gain if past is None else past * (self.arc_hour < first)
        stock = np.bincount(arcs.head, arcs.gain * decided, len(inside))
        rows = None
        if whole.rows:
            entries = abs(whole.rows.A)
            used = (entries[:, kept].sum(1) > 0) & (entries @ (self.arc_hour >= end) == 0)
            spent = whole.rows.A @ decided
            rows = LinearConstraint(
                whole.rows.A[used][:, kept], *((limit - spent)[used] for limit in (whole.rows.lb, whole.rows.ub))
            )
        problem = models.Model(table, (whole.least + stock)[inside], (whole.most + stock)[inside], rows).for_nlpnet()
        problem[0].node_labels, problem[0].arc_labels = np.flatnonzero(inside).tolist(), kept.tolist()
        return problem, kept

    def revised(self, rng: np.random.Generator) -> Timeline:
        change = 1 + REVISION * rng.normal(size=len(self.model.least))
        return replace(self, model=replace(self.model, least=change * self.model.least, most=change * self.model.most))


def timelines(arcs: int, seed: int = 1) -> Iterator[tuple[str, Timeline]]:
    grid = models.load(f"storage_grid-{arcs}-{seed}")
    hour = np.tile(np.arange(len(grid.least) // 2) // 30, 2)
    line = Timeline(grid, hour, hour[np.where(grid.arcs.tail < len(hour), grid.arcs.tail, grid.arcs.head)])
    yield "storage grid", line
    yield "storage grid, lossless and linear", variant(line, gain=1 + 0 * grid.arcs.gain, square=0 * grid.arcs.square)
    yield "storage grid, every cost curved", variant(line, square=grid.arcs.square + 0.01)
    lakes = models.load(f"cascade-{arcs}-{seed}")
    hour = np.arange(len(lakes.least) - 1) // 10
    line = Timeline(lakes, hour, np.r_[np.tile(hour, 3), hour[::10]])
    yield "cascade with ramps", line
    curved = lakes.arcs.square + 1 / np.minimum(lakes.arcs.upper, 1e3) ** 2
    yield "cascade with ramps, lossless and curved", variant(line, gain=1 + 0 * lakes.arcs.gain, square=curved)


def variant(line: Timeline, **columns: np.ndarray) -> Timeline:
    return replace(line, model=replace(line.model, arcs=replace(line.model.arcs, **columns)))


def rolled(line: Timeline, **options: Any) -> tuple[Any, dict[str, tuple[Any, ...]]]:
    """The answer for the first window, and the problems that follow it."""
    import nlpnet

    end = int(line.node_hour.max()) + 1 - SPARE_HOURS
    problem, kept = line.window(0, end)
    earlier, past = nlpnet.solve(*problem, **options), np.zeros(len(line.arc_hour))
    past[kept] = earlier.x
    return earlier, {
        "an hour later": line.window(1, end + 1, past)[0],
        "an hour shorter": line.window(1, end, past)[0],
        "later, and revised": line.revised(np.random.default_rng(0)).window(1, end + 1, past)[0],
    }


def fastest(problem: tuple[Any, ...], **options: Any) -> tuple[float, float]:
    """The least time, and the optimum."""
    import nlpnet

    times = []
    for _ in range(REPEATS):
        start = time.perf_counter()
        result = nlpnet.solve(*problem, **options)
        times.append(time.perf_counter() - start)
        if result.status != "optimal":
            raise RuntimeError(f"{result.status}: {result.message}")
    return min(times), result.fun


def run(quick: bool) -> str:
    arcs, rows, shares = 10_000 if quick else 100_000, [], []
    for name, line in timelines(arcs):
        earlier, problems = rolled(line)
        pairs = [(fastest(problem), fastest(problem, warm_start=earlier)) for problem in problems.values()]
        if not all(np.isclose(cold[1], warm[1], rtol=1e-7) for cold, warm in pairs):
            raise RuntimeError(f"{name}: a warm start has another optimum")
        shares.append([warm[0] / cold[0] for cold, warm in pairs])
        rows.append(
            [name, int(line.node_hour.max()) + 1 - SPARE_HOURS, duration(pairs[0][0][0]), *map(ratio, shares[-1])]
        )
    for heading, summary in ("geometric mean", geometric_mean), ("worst case", max):
        rows.append([f"**{heading}**", None, None, *(ratio(summary(column)) for column in zip(*shares, strict=True))])
    method = f"""The warm time over the cold time, on models of about {arcs:,} arcs, matching by labels included. The
        revised horizon also has every demand and inflow moved by about {REVISION:.0%}.
        Each time is the best of {REPEATS}."""
    return section("Rolling horizons", method, ["model", "hours", "cold", *problems], rows)
