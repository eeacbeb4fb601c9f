"""Score AMPL solvers on .nl models, judging every answer with nlcheck.

    python bench/score.py FOLDER nlpnet ipopt pounce
    python bench/score.py FOLDER "nlpnet method=ngtn" --limit 20 --max-variables 200

A model is solved when the solver says so, its violation is at most 1e-6, and either its
objective is within 1e-6 of the best known (best_known.csv) or its duals show stationarity
to 1e-6. A claim of "optimal" that misses these a hundredfold is false. Times are for the
whole process. The solvers take turns on each model, so their ratio is from one run.
"""

from __future__ import annotations

import argparse
import csv
import json
import math
import shutil
import subprocess
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from outcome import End, Outcome, Speedup, mean_and_worst, speedup
from programs import HERE, NotInstalledError, ampl_command, compiled

TOLERANCE = 1e-6
TIMED_FROM = 0.1  # seconds; below this a run is mostly process start


@dataclass
class Run:
    model: str
    solver: str
    seconds: float
    verdict: str  # solved, local (solved, but above the best known), false, or how End words any other end
    objective: float = math.nan
    violation: float = math.inf
    stationarity: float = math.inf
    result: int = -1

    @property
    def solved(self) -> bool:
        return self.verdict in ("solved", "local")

    @property
    def outcome(self) -> Outcome:
        if self.verdict == "false":
            return Outcome(End.MISSED, self.seconds, "false claim")
        return Outcome(End.SOLVED if self.solved else End(self.verdict), self.seconds)


def variables(model: Path) -> int:
    with open(model, "rb") as file:
        file.readline()
        return int(file.readline().split()[0])


def verdict(check: dict[str, float], best: tuple[float, int] | None) -> str:
    gap = math.inf if best is None else best[1] * (check["objective"] - best[0]) / (1 + abs(best[0]))
    error = max(check["violation"], min(gap, check["stationarity"]))
    if not 0 <= check["result"] < 200:
        return "failed"
    if error <= TOLERANCE:
        return "local" if best and gap > 100 * TOLERANCE else "solved"
    return "false" if check["result"] == 0 and error > 100 * TOLERANCE else "failed"


def run(solver: str, model: Path, limit: float) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(shutil.copy(model, Path(folder) / "model.nl"))
        try:
            command = ampl_command(solver, copy)
            start = time.perf_counter()
            subprocess.run(command, capture_output=True, timeout=limit, check=False)
        except subprocess.TimeoutExpired:
            return Run(model.stem, solver, limit, End.TIMED_OUT.value)
        except (NotInstalledError, FileNotFoundError):
            return Run(model.stem, solver, 0, End.NOT_INSTALLED.value)
        seconds = time.perf_counter() - start
        judged = subprocess.run(
            [compiled("nlcheck.c"), copy, copy.with_suffix(".sol")], capture_output=True, check=False
        )
    if judged.returncode:
        return Run(model.stem, solver, seconds, "failed")
    check = json.loads(judged.stdout.splitlines()[-1])
    return Run(model.stem, solver, seconds, verdict(check, best_known().get(model.stem)), **check)


@cache
def best_known() -> dict[str, tuple[float, int]]:
    """Each model's best objective by any peer, and its sense: 1 to minimise, -1 to maximise."""
    with open(HERE / "best_known.csv") as file:
        return {row["model"]: (float(row["objective"]), int(row["sense"])) for row in csv.DictReader(file)}


def models_in(path: Path, max_variables: float = math.inf) -> list[Path]:
    models = sorted(path.glob("*.nl")) if path.is_dir() else [path]
    return [model for model in models if variables(model) <= max_variables]


def score(models: Sequence[Path], solvers: Sequence[str], limit: float) -> dict[str, list[Run]]:
    """Each solver's runs, in the order of the models."""
    runs: dict[str, list[Run]] = {solver: [] for solver in solvers}
    for model in models:
        for solver in solvers:
            runs[solver].append(run(solver, model, limit))
    return runs


def timed_speedups(ours: list[Run], theirs: list[Run]) -> dict[str, Speedup | None]:
    """Their time over ours, where both solve and either takes a while."""
    return {
        a.model: speedup(a.outcome, [b.outcome])
        for a, b in zip(ours, theirs, strict=True)
        if a.solved and b.solved and max(a.seconds, b.seconds) >= TIMED_FROM
    }


def report(runs: dict[str, list[Run]]) -> None:
    first = next(iter(runs))
    for solver, its in runs.items():
        for kind in sorted({r.verdict for r in its} - {"solved"}):
            if names := [r.model for r in its if r.verdict == kind]:
                print(f"{solver}: {kind} ({len(names)}): {' '.join(names)}")
    for solver, its in runs.items():
        line = (
            f"{solver}: solved {sum(r.solved for r in its)} of {len(its)}, "
            f"false {sum(r.verdict == 'false' for r in its)}"
        )
        if solver != first and (timed := timed_speedups(runs[first], its)):
            mean, worst = mean_and_worst(timed)
            line += f"; {first} is {mean} times as fast on {len(timed)} timed models, and at worst {worst}"
        print(line)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("models", type=Path, help="a folder of .nl files, or one file")
    parser.add_argument("solvers", nargs="+", help="'ipopt', 'pounce' or a program, with any key=value options")
    parser.add_argument("--limit", type=float, default=60, help="seconds for one model")
    parser.add_argument("--max-variables", type=int, default=10**9)
    args = parser.parse_args()
    report(score(models_in(args.models, args.max_variables), args.solvers, args.limit))


if __name__ == "__main__":
    main()
