"""Find the peer solvers, and compile the small programs in this folder on first use."""

from __future__ import annotations

import os
import shlex
import subprocess
import zlib
from importlib.util import find_spec
from pathlib import Path

HERE = Path(__file__).resolve().parent
DATA = HERE.parent.parent / "shared" / "data"
CACHE = Path.home() / ".cache" / "nlpnet-bench"
ASL = ["-I/usr/include/ampl-netlib-solvers", "-lamplsolver", "-ldl", "-lm"]

# Some machines pin OpenBLAS to an old, slow kernel. A peer must run at its best.
for pin in ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE"):
    os.environ.pop(pin, None)


class NotInstalledError(Exception):
    """A peer, or a library that it needs, is not on this machine."""


def compiled(name: str) -> str:
    source = HERE / name
    program = CACHE / f"{source.stem}-{zlib.crc32(source.read_bytes()):08x}"
    if not program.exists():
        CACHE.mkdir(parents=True, exist_ok=True)
        compiler, flags = ("gcc", ASL) if source.suffix == ".c" else ("g++", ["-llemon"])
        if subprocess.run([compiler, "-O3", "-o", program, source, *flags]).returncode:
            raise NotInstalledError(f"{name} does not compile: docs/benchmarks.md lists the packages to install")
    return str(program)


def package(name: str) -> Path:
    spec = find_spec(name)
    if spec is None or spec.origin is None:
        raise NotInstalledError(f"{name} is missing: pip install -r {HERE / 'requirements.txt'}")
    return Path(spec.origin).parent


def ampl_command(solver: str, model: Path) -> list[str]:
    """The command that solves model and writes its .sol; solver is 'PROGRAM [key=value ...]'."""
    program, *options = shlex.split(solver)
    if program == "ipopt":
        if "IPOPT_LIB" not in os.environ:
            os.environ["IPOPT_LIB"] = str(package("casadi") / "libipopt.so.3")
        program = compiled("ipoptnl.c")
    elif program == "pounce":
        program = str(package("pounce") / "bin" / "pounce")
    return [program, str(model), "-AMPL", *options]
