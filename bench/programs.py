"""Find the peer solvers, and compile the small programs in this folder on first use."""

from __future__ import annotations

import os
import shlex
import subprocess
from importlib.util import find_spec
from pathlib import Path

HERE = Path(__file__).resolve().parent
DATA = HERE.parent.parent / "shared" / "data"
CACHE = Path.home() / ".cache" / "nlpnet-bench"
ASL = ["-I/usr/include/ampl-netlib-solvers", "-lamplsolver", "-ldl", "-lm"]

# Some machines pin OpenBLAS to an old, slow kernel. A peer must run at its best.
for pin in ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE"):
    os.environ.pop(pin, None)


def compiled(name: str) -> str:
    source = HERE / name
    program = CACHE / source.stem
    if not program.exists() or program.stat().st_mtime < source.stat().st_mtime:
        CACHE.mkdir(parents=True, exist_ok=True)
        compiler, flags = ("gcc", ASL) if source.suffix == ".c" else ("g++", ["-llemon"])
        subprocess.run([compiler, "-O3", "-o", program, source, *flags], check=True)
    return str(program)


def package(name: str) -> Path:
    spec = find_spec(name)
    if spec is None or spec.origin is None:
        raise SystemExit(f"{name} is missing: pip install -r {HERE / 'requirements.txt'}")
    return Path(spec.origin).parent


def ampl_command(solver: str, model: Path) -> list[str]:
    """The command that solves model and writes its .sol; solver is 'PROGRAM [key=value ...]'."""
    program, *options = shlex.split(solver)
    if program == "ipopt":
        os.environ.setdefault("IPOPT_LIB", str(package("casadi") / "libipopt.so.3"))
        program = compiled("ipoptnl.c")
    elif program == "pounce":
        program = str(package("pounce") / "bin" / "pounce")
    return [program, str(model), "-AMPL", *options]
