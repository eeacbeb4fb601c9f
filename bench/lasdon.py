"""Score Gajulapalli and Lasdon's form of `barrier` on the small CUTE models, with the counts of their Table 3."""

from __future__ import annotations

import re
import subprocess
from pathlib import Path
from statistics import fmean, median

from programs import DATA, ampl_command
from report import paragraph, section, table
from score import models_in, score

DEFAULT, THEIRS = "nlpnet method=barrier", "nlpnet method=barrier line_search=penalty"
SMALL, LIMIT = 120, 10
COLUMNS = (
    *("outer iterations", "inner iterations", "Newton steps"),
    *("uphill directions", "line search failures", "diagonal corrections"),
)
# The means of their Table 3, with the true Hessian.
PAPER = {"34 Fortran models": (17.6, 33.1, 14.5, 6.6, 6.2, 11.4), "89 GAMS models": (13.4, 24.3, 6.5, 2.3, 0.5, 2.6)}


def logged(model: Path) -> tuple[list[int], int]:
    """The counts of one solve, and how often it started again."""
    flags = ["--method", "barrier", "--line-search", "penalty", "--verbose"]
    command = [ampl_command(THEIRS, model)[0], "solve", str(model), *flags]
    ended = subprocess.run(command, capture_output=True, text=True, timeout=10 * LIMIT, check=False)
    log = ended.stdout + ended.stderr
    return [sum(map(int, re.findall(rf"{name} (\d+)", log))) for name in COLUMNS], log.count("starting again from")


def run(quick: bool) -> str:
    title = "Gajulapalli and Lasdon's form"
    if not (DATA / "cute").is_dir():
        return f"## {title}\n\n" + paragraph("The CUTE models are not in the data folder.")
    models = models_in(DATA / "cute", 2 if quick else SMALL)
    runs = score(models, (DEFAULT, THEIRS), LIMIT)
    solved = [logged(model) for model, ended in zip(models, runs[THEIRS], strict=True) if ended.solved]
    scores = [
        [form, len(its), sum(r.solved for r in its), ", ".join(r.model for r in its if not r.solved) or "none"]
        for form, its in zip(("the default", "theirs"), runs.values(), strict=True)
    ]
    by_column = list(zip(*(counts for counts, _ in solved), strict=True))
    ours = [
        [f"our {name} on {len(solved)} CUTE models", *(f"{summary(column):.1f}" for column in by_column)]
        for name, summary in (("mean", fmean), ("median", median))
    ]
    return "\n".join(
        [
            section(
                title,
                f"""`line_search=penalty` on the CUTE models with at most {SMALL} variables, judged by bench/score.py.
                No peer solves argauss or lewispol. Their form solves {sum(not again for _, again in solved)} at its
                first attempt, and the rest after starting again.""",
                ("form", "models", "solved", "missed"),
                scores,
            ),
            paragraph("""The counts of their Table 3, over all the attempts on each model that is solved.
                Their models are not ours, and they stop at 1e-4 where we stop at 1e-8."""),
            table(("", *COLUMNS), [*([f"their mean on {name}", *means] for name, means in PAPER.items()), *ours]),
        ]
    )
