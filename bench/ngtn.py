"""The method without a factorisation: where the factor fills in, at its paper's size, and on CUTE."""

from __future__ import annotations

import math
import re
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

from network_nl import limits, total
from outcome import End, Outcome, Speedup, closing_rows, speedup
from programs import DATA, ampl_command
from report import section
from score import TOLERANCE, models_in
from score import run as judged_run

NGTN, BARRIER = "nlpnet method=ngtn", "nlpnet method=barrier"
PER_ROW = 5


def write_planted(n: int, m: int, path: Path) -> float:
    """Write a convex model that is made from its solution, and return the optimum.

    It minimises the sum of x^2/2 + x^4/4 + tilt x over x >= 0. A third of the rows are linear
    equalities, and the others are inequalities with a square, of which half are active.
    """
    rng = np.random.default_rng(1)
    x = np.where((np.arange(n) < m) | (np.arange(n) % 3 > 0), rng.uniform(0.5, 1.5, n), 0)
    curved = 2 * m // 3
    y = np.r_[-rng.uniform(0.5, 1.5, curved) * (np.arange(curved) % 2), rng.normal(size=m - curved)]
    # Row i leans on variable i, which keeps the rows independent. Its other columns are anywhere.
    gaps = np.cumsum(rng.integers(1, n // PER_ROW, (m, PER_ROW - 1)), axis=1)
    columns = (np.arange(m)[:, None] + np.c_[np.zeros(m, int), gaps]) % n
    entries = np.c_[np.full(m, 3.0), rng.uniform(-1, 1, (m, PER_ROW - 1))]
    levels = (entries * x[columns]).sum(axis=1)
    levels[:curved] += x[:curved] ** 2 + (y[:curved] == 0)
    tilt = np.where(x > 0, -x - x**3, rng.uniform(0.5, 1.5, n))
    tilt += np.bincount(columns.ravel(), (entries * y[:, None]).ravel(), n)
    tilt[:curved] += 2 * y[:curved] * x[:curved]
    with open(path, "w") as out:
        out.write(f"g3 0 1 0\n{n} {m} 1 0 {m - curved}\n{curved} 1\n0 0\n{curved} {n} {curved}\n0 0 0 1\n")
        out.write(f"0 0 0 0 0\n{entries.size} {n}\n0 0\n0 0 0 0 0\n")
        out.writelines(f"C{i}\n" + (f"o5\nv{i}\nn2\n" if i < curved else "n0\n") for i in range(m))
        out.write("O0 0\n" + total([f"o2\nn{1 / p}\no5\nv{j}\nn{p}\n" for j in range(n) for p in (2, 4)]))
        out.write(f"x{n}\n" + "".join(f"{j} 1\n" for j in range(n)) + "r\n")
        out.writelines(limits(-np.inf if i < curved else level, level) for i, level in enumerate(levels.tolist()))
        out.write("b\n" + "2 0\n" * n + f"k{n - 1}\n")
        out.writelines(f"{count}\n" for count in np.bincount(columns.ravel(), minlength=n).cumsum()[:-1].tolist())
        for i, row in enumerate(zip(columns.tolist(), entries.tolist(), strict=True)):
            out.write(f"J{i} {PER_ROW}\n" + "".join(f"{j} {a!r}\n" for j, a in sorted(zip(*row, strict=True))))
        out.write(f"G0 {n}\n" + "".join(f"{j} {slope!r}\n" for j, slope in enumerate(tilt.tolist())))
    return float(np.sum(x**2 / 2 + x**4 / 4 + tilt * x))


def peak_megabytes(model: Path) -> float:
    """The whole process's peak resident memory under ngtn, as last seen before it ends."""
    peak = 0.0
    with subprocess.Popen(ampl_command(NGTN, model), stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            if found := re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text()):
                peak = int(found[1]) * 1024 / 1e6
            time.sleep(0.002)
    return peak


def timed(solver: str, model: Path, limit: float, optimum: float) -> Outcome:
    """One run, which must reach the optimum."""
    ended = judged_run(solver, model, limit)
    if not 0 <= ended.result < 200:  # no solution is claimed
        return ended.outcome
    distance = max(ended.violation, abs(ended.objective / optimum - 1))
    return Outcome(End.SOLVED if distance <= TOLERANCE else End.MISSED, ended.seconds, f"off by {distance:.0e}")


def fill_in(quick: bool) -> str:
    rows, limit = [], 3 if quick else 10
    speedups: dict[str, dict[str, Speedup | None]] = {BARRIER: {}, "ipopt": {}}
    with tempfile.TemporaryDirectory() as folder:
        model = Path(folder) / "planted.nl"
        for n, m in [(3500, 2000)] if quick else [(3500, 2000), (7000, 4000), (70_000, 40_000)]:
            optimum = write_planted(n, m, model)
            ours = timed(NGTN, model, limit, optimum)
            row = [f"{n:,}", f"{m:,}", ours, f"{peak_megabytes(model):.0f} MB" if ours.end is End.SOLVED else None]
            for peer, by_size in speedups.items():
                theirs = timed(peer, model, limit, optimum)
                by_size[f"{n:,}"] = speedup(ours, [theirs])
                row += [theirs, by_size[f"{n:,}"]]
            rows.append(row)
    method = f"""Convex models with a quartic objective, bounds, linear equalities and quadratic inequalities. Each
        row has {PER_ROW} entries in random columns, so a factor fills in. Every solver reads the same .nl file, runs
        once with a cap of {limit} s, and must reach the known optimum to 1e-6. Time and peak memory are the whole
        process's, and each ratio is to `ngtn`. The last model has the size of the largest in Ni's paper."""
    columns = ["variables", "rows", "`ngtn`", "its memory", "`barrier`", "ratio", "Ipopt", "ratio"]
    closing = closing_rows(len(columns), {-3: speedups[BARRIER], -1: speedups["ipopt"]})
    return section("Without a factorisation", method, columns, [*rows, *closing])


def cute(quick: bool) -> str:
    limit = 2
    models = models_in(DATA / "cute", 4 if quick else math.inf)
    rows = []
    for form, solver in ("with the safeguard", NGTN), ("Ni's iteration alone", NGTN + """ 'parameters="alone=yes"'"""):
        runs = [judged_run(solver, model, limit) for model in models]
        missed = ", ".join(outcome.model for outcome in runs if not outcome.solved) or "none"
        rows.append([form, len(runs), sum(o.solved for o in runs), sum(o.verdict == "false" for o in runs), missed])
    method = f"""The CUTE models under `method=ngtn`, with {limit} s for each, judged by bench/score.py. Most of those
        that it misses are long chains of equations, too ill-conditioned for a diagonal preconditioner."""
    return section("`ngtn` on CUTE", method, ["form", "models", "solved", "false `optimal`", "missed"], rows)


def run(quick: bool) -> str:
    return "\n".join([fill_in(quick), cute(quick)] if (DATA / "cute").is_dir() else [fill_in(quick)])
