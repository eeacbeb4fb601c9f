"""Set the counts of Dembo's form of `ptn` on his five problems beside his, and score `ptn` on general rows."""

from __future__ import annotations

import contextlib
import io
import re
from pathlib import Path
from typing import Any

from scipy.optimize import Bounds, LinearConstraint

import matrices
import nlpnet
from networks import DEMBO, load
from programs import DATA
from report import paragraph, section, table
from score import models_in
from score import run as judged_run
from solvers import nlpnet_problem

# His Table 4.2, at the finer of its tolerances: minor iterations, CG steps and evaluations.
PAPER = {
    "w30": (12, 62, 24),
    "w150": (15, 485, 17),
    "w666": (25, 965, 28),
    "mb64": (16, 125, 37),
    "mb1116": (48, 13997, 51),
}
# His Table 4.12, for mb1116: the same so far, and the superbasics, at the end of each major iteration.
PAPERS_MAJORS = (
    (20, 141, 20, 693),
    (22, 400, 22, 798),
    (33, 4121, 33, 813),
    (41, 11673, 43, 936),
    (46, 13987, 49, 943),
    (48, 13997, 51, 946),
)

LIMIT = 3  # seconds, for each problem with general rows


def solve(name: str, **options: Any) -> tuple[Any, list[list[int]]]:
    """The result, and the numbers in the log's line for each major iteration."""
    with contextlib.redirect_stdout(io.StringIO()) as log:
        result = nlpnet.solve(*nlpnet_problem(load(name)), method="ptn", verbose=True, **options)
    lines = [line for line in log.getvalue().splitlines() if line.startswith("major iteration")]
    return result, [[int(number) for number in re.findall(r"\d+", line)] for line in lines]


def counts(numbers: tuple[int, ...]) -> str:
    return " / ".join(map(str, numbers))


def cell(result: Any) -> str:
    return counts((result.nit, result.minor_iterations, result.nfev)) if result.success else str(result.status)


def solves_matrices(path: Path) -> bool:
    p = matrices.read(path)
    program = nlpnet.Program(p.c, p.P, LinearConstraint(p.A, p.low, p.high), Bounds(p.lower, p.upper))
    result = program.solve(method="ptn", time_limit=LIMIT)
    return bool(result.success) and p.error(result.x, result.multipliers) <= matrices.TOLERANCE


def has_linear_rows(model: Path) -> bool:
    """The third line of a .nl file begins with the number of nonlinear rows."""
    with open(model, "rb") as file:
        return [file.readline() for _ in range(3)][-1].split()[0] == b"0"


def general_rows(quick: bool) -> str:
    some = slice(2 if quick else None)
    solved = {
        folder: {path.name.split(".")[0]: solves_matrices(path) for path in sorted((DATA / folder).iterdir())[some]}
        for folder in ("netlib", "maros")
    }
    models = list(filter(has_linear_rows, models_in(DATA / "cute")))[some]
    solved["CUTE, with linear rows or none"] = {
        m.stem: judged_run("nlpnet method=ptn", m, LIMIT).solved for m in models
    }
    rows = [
        [name, len(ends), sum(ends.values()), ", ".join(model for model, met in ends.items() if not met) or "none"]
        for name, ends in solved.items()
    ]
    text = f"`method=ptn` on any linear rows, with {LIMIT} s for each problem, judged as elsewhere on this page."
    return "\n".join([paragraph(text), table(("set", "problems", "solved", "missed"), rows)])


def run(quick: bool) -> str:
    if not DEMBO.is_dir():
        return "## Dembo's form\n\n" + paragraph("His problems are not in the data folder.")
    rows = []
    majors: list[list[int]] = []
    for name, his in PAPER.items():
        result, majors = solve(name, linear_solver="tree", parameters="ndecr=5")
        others = (cell(solve(name, linear_solver=form)[0]) for form in ("tree", "auto"))
        rows.append([name, counts(his), cell(result), *majors[-1][:2], *others])
    trace = [
        [major, counts(PAPERS_MAJORS[major - 1]) if major <= len(PAPERS_MAJORS) else None, counts((a + b, *rest)), a]
        for major, a, b, *rest in majors
    ]
    return "\n".join(
        [
            section(
                "Dembo's form",
                """Each cell is steps / conjugate gradient steps or linear solves / evaluations. His form is
                `linear_solver=tree` with `ndecr=5`, and its major iterations and relaxing steps follow it.""",
                ("problem", "his Table 4.2", "his form", "major", "relaxing", "`tree`", "default"),
                rows,
            ),
            paragraph("The same so far on mb1116, and the superbasic arcs, at the end of each major iteration."),
            table(("major", "his Table 4.12", "his form", "relaxing"), trace),
            general_rows(quick),
        ]
    )
