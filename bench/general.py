"""Score nlpnet beside Ipopt on general problems: the CUTE models and AC optimal power flow."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path

from programs import CACHE, DATA
from report import duration, ratio, section
from score import Run, models_in, score, speedup

EXACT = ("nlpnet", "ipopt")
QUASI_NEWTON = ("nlpnet hessian=quasi_newton", "ipopt hessian_approximation=limited-memory")
SMALL = 199  # variables
QUICK_BYTES = 300_000


def power_flows(quick: bool) -> list[Path]:
    """The PGLib cases as .nl files, smallest first. Pyomo writes each one once."""
    import opf

    cases = sorted((DATA / "opf").glob("*.m"), key=lambda case: case.stat().st_size)
    paths = []
    for case in cases[:2] if quick else cases:
        path = CACHE / f"{case.stem.removeprefix('pglib_opf_')}.nl"
        if not path.exists():
            CACHE.mkdir(parents=True, exist_ok=True)
            partial = path.with_suffix(".part.nl")
            opf.model(case).write(str(partial))
            partial.rename(path)
        paths.append(path)
    return paths


def tally(runs: Sequence[Run]) -> str:
    local, false = (sum(run.verdict == kind for run in runs) for kind in ("local", "false"))
    return f"{sum(run.solved for run in runs)} ({local} local, {false} false)"


def summary(name: str, models: Sequence[Path], solvers: Sequence[str], limit: float) -> list[object]:
    ours, theirs = score(models, solvers, limit).values()
    return total(name, ours, theirs)


def total(name: str, ours: list[Run], theirs: list[Run]) -> list[object]:
    times, timed = speedup(ours, theirs)
    return [name, len(ours), tally(ours), tally(theirs), "" if math.isnan(times) else f"{ratio(times)} on {timed}"]


def outcome(run: Run) -> str:
    return duration(run.seconds) + ("" if run.verdict == "solved" else f" ({run.verdict})")


def run(quick: bool) -> str:
    if not DATA.is_dir():
        return "## General problems\n\nThe public test problems are not in `../shared/data`.\n"
    cute, small = models_in(DATA / "cute"), models_in(DATA / "cute", SMALL)
    if quick:
        cute, small = [model for model in cute if model.stat().st_size < QUICK_BYTES][::8], small[::8]
    rows = [
        summary("CUTE", cute, EXACT, 10),
        summary("CUTE, written by Pyomo", models_in(DATA / "cute_pyomo"), EXACT, 10),
        summary("CUTE under 200 variables, no Hessian", small, QUASI_NEWTON, 2),
    ]
    ours, theirs = score(power_flows(quick), EXACT, 60).values()
    rows.append(total("AC optimal power flow", ours, theirs))
    for a, b in zip(ours, theirs, strict=True):
        rows.append(
            [a.model, "", outcome(a), outcome(b), ratio(b.seconds / a.seconds) if a.solved and b.solved else ""]
        )
    return section(
        "General problems",
        """Both solvers read the same .nl file with default options, and the AMPL Solver Library judges
        their answers. A model is solved when the solver says so, its violation is at most 1e-6, and its
        objective is within 1e-6 of the best known or its duals show stationarity to 1e-6. Those that
        end above the best known are local, and a claim that misses a hundredfold is false. Times are
        for the whole process, and the ratio is the geometric mean over the models that both solve and
        either takes 0.1 s on. A CUTE model gets 10 s, or 2 s without a Hessian, and a power flow case
        60 s. The CUTE models are R. Vanderbei's AMPL versions, and the cases are from PGLib-OPF v23.07.
        `python bench/score.py FOLDER nlpnet ipopt` repeats one set.""",
        ("models", "count", "nlpnet", "Ipopt", "times as fast"),
        rows,
    )
