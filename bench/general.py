"""Score nlpnet beside Ipopt on general problems: the CUTE models and AC optimal power flow."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from outcome import closing_rows, mean_and_worst, speedup
from programs import CACHE, DATA
from report import paragraph, section, table
from score import Run, models_in, score, timed_speedups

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
    """The number solved, and every other verdict. A false claim is counted even where there is none."""
    counts = Counter(run.verdict for run in runs)
    others = (f"{counts[kind]} {kind}" for kind in sorted(counts.keys() - {"solved", "local"} | {"false"}))
    return f"{sum(run.solved for run in runs)} ({counts['local']} local); {', '.join(others)}"


def summary(name: str, models: Sequence[Path], solvers: Sequence[str], limit: float) -> list[object]:
    ours, theirs = score(models, solvers, limit).values()
    timed = timed_speedups(ours, theirs)
    return [name, len(ours), tally(ours), tally(theirs), len(timed), *mean_and_worst(timed)]


def cell(run: Run) -> str:
    return str(run.outcome) + (" (local)" if run.verdict == "local" else "")


def race_table(heading: str, models: Sequence[Path], limit: float) -> str:
    pairs = list(zip(*score(models, EXACT, limit).values(), strict=True))
    speedups = {a.model: speedup(a.outcome, [b.outcome]) for a, b in pairs}
    rows = [[a.model, cell(a), cell(b), speedups[a.model]] for a, b in pairs]
    return table((heading, "nlpnet", "Ipopt", "times as fast"), [*rows, *closing_rows(4, {-1: speedups})])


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
    sets = section(
        "General problems",
        """Both solvers read the same .nl file with default options and run once, and the AMPL Solver Library
        judges their answers. A model is solved when the solver says so, its violation is at most 1e-6, and its
        objective is within 1e-6 of the best known or its duals show stationarity to 1e-6. Those that
        end above the best known are local, and a claim that misses a hundredfold is false. Times are
        for the whole process. The ratios of Ipopt's time to ours are over the timed models: those that both solve
        and either takes 0.1 s on. The cap is 10 s, or 2 s without a Hessian. The CUTE models are R. Vanderbei's
        AMPL versions. `python bench/score.py FOLDER nlpnet ipopt` repeats one set.""",
        ("models", "count", "nlpnet solves", "Ipopt solves", "timed", "geometric mean", "worst case"),
        rows,
    )
    cases = "AC optimal power flow on the cases of PGLib-OPF v23.07, by the same rules and with a cap of 60 s."
    return "\n".join([sets, paragraph(cases), race_table("case", power_flows(quick), 60)])
