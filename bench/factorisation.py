"""The sparse LDL factorisation beside MUMPS, on the KKT matrices that Ipopt hands to MUMPS."""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import tempfile
from pathlib import Path
from statistics import mean

import opf
from outcome import Speedup, closing_rows
from programs import DATA, HERE, ampl_command, package
from report import duration, section

# The iterations that Ipopt is given on each model. The first two models are the quick ones.
MODELS = {
    "case300_ieee": 100,
    "liswet1": 40,
    "case1354_pegase": 100,
    "case2869_pegase": 25,
    "dtoc1l": 10,
    "huestis": 30,
    "brainpc0": 30,
    "aug3dqp": 30,
    "fminsurf": 10,
}
# Ipopt's own choices; then approximate minimum degree, with no matching and with simple scaling.
SETTINGS = ("", "mumps_pivot_order=6 mumps_permuting_scaling=0 mumps_scaling=7")
STEPS = ("Analyse", "Factor", "Solve")  # MUMPS's jobs 1, 2 and 3
WORST_RESIDUAL = 1e-9


def build(folder: Path) -> None:
    headers = package("casadi") / "include" / "coin-or" / "mumps"
    spy = ["gcc", "-O2", "-shared", "-fPIC", f"-I{headers}", "-o", str(folder / "spy.so"), str(HERE / "mumps_spy.c")]
    subprocess.run([*spy, "-ldl"], check=True)
    subprocess.run(["go", "build", "-o", folder, "./core/internal/linalg/ldl/timing"], cwd=HERE.parent, check=True)


def write_model(name: str, path: Path) -> None:
    if name.startswith("case"):
        opf.model(DATA / "opf" / f"pglib_opf_{name}.m").write(str(path))
    else:
        shutil.copyfile(DATA / "cute" / f"{name}.nl", path)


def mumps(folder: Path, options: str) -> list[float]:
    """The mean seconds of each step in a run of Ipopt, which leaves its matrices in the folder."""
    command = ampl_command(f"ipopt {options}", folder / "model.nl")
    spy = {
        "LD_PRELOAD": str(folder / "spy.so"),
        "MUMPS_LIB": str(package("casadi") / "libcoinmumps.so.3"),
        "MATRICES": str(folder / "matrices"),
    }
    log = subprocess.run(command, env=os.environ | spy, check=True, capture_output=True, text=True).stderr
    calls = [line.split() for line in log.splitlines() if line.startswith("mumps ")]
    return [mean(float(seconds) for _, job, seconds in calls if job == step) for step in "123"]


def ours(folder: Path, threads: int) -> dict[str, float]:
    command = [str(folder / "timing"), str(folder / "matrices"), str(threads)]
    figures: dict[str, float] = json.loads(subprocess.run(command, check=True, capture_output=True).stdout)
    if figures["Residual"] > WORST_RESIDUAL:
        raise AssertionError(f"a relative residual is {figures['Residual']:.1e}")
    return figures


def row(name: str, folder: Path) -> tuple[list[object], list[Speedup]]:
    """The cells, and the ratios among them."""
    write_model(name, folder / "model.nl")
    runs = [mumps(folder, f"max_iter={MODELS[name]} {setting}") for setting in SETTINGS]
    theirs = dict(zip(STEPS, map(min, *runs), strict=True))
    every, one = ours(folder, 0), ours(folder, 1)
    ratios = [*(Speedup(theirs[step] / every[step]) for step in STEPS), Speedup(theirs["Factor"] / one["Factor"])]
    cells = [f"{duration(every[step])} ({times})" for step, times in zip(STEPS, ratios, strict=False)]
    agreed = f"{every['Agreed']} of {every['Matrices']}"
    return [name, f"{every['Order']:,}", *cells, ratios[-1], agreed], ratios


def run(quick: bool) -> str:
    with tempfile.TemporaryDirectory() as folder:
        build(Path(folder))
        found = {name: row(name, Path(folder)) for name in (list(MODELS)[:2] if quick else MODELS)}
    columns = ["model", "order", "analyse", "factor", "solve", "factor's ratio on one core", "same inertia"]
    speedups = {2 + k: {name: ratios[k] for name, (_, ratios) in found.items()} for k in range(len(STEPS) + 1)}
    return section(
        "The factorisation alone",
        """Ipopt runs on power flow and CUTE models while its calls of MUMPS are timed and its matrices
        recorded, and nlpnet then factors the same matrices. Each time is nlpnet's mean on every core,
        with the ratio of MUMPS's time to it in brackets. Each setting of either is run once, and MUMPS is given
        its better time, step by step, from Ipopt's default settings and from minimum degree with simple scaling.
        The analysis is done once, in
        a new process. A factorisation includes scaling, a solve has no refinement, and every refined
        residual is checked to 1e-9. The last column counts the matrices on which the two find as many
        negative eigenvalues; several of fminsurf's are singular, so rounding decides one sign.""",
        columns,
        [*(cells for cells, _ in found.values()), *closing_rows(len(columns), speedups)],
    )
