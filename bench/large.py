"""Score nlpnet beside Ipopt on large nonlinear programs of the COPS and Mittelmann kinds."""

from __future__ import annotations

from pathlib import Path

from general import race_table
from large_models import MODELS
from programs import CACHE
from report import paragraph

CAP = 30  # seconds for one run
QUICK = ("beam", "camshape", "heat")


def written(name: str) -> Path:
    """The model as a .nl file, which Pyomo writes once."""
    build, size = MODELS[name]
    path = CACHE / f"{name}_{size}.nl"
    if not path.exists():
        CACHE.mkdir(parents=True, exist_ok=True)
        partial = path.with_suffix(".part.nl")
        build(size).pyomo.write(str(partial))
        partial.rename(path)
    return path


def run(quick: bool) -> str:
    method = f"""Models of the COPS and Mittelmann kinds, from `bench/large_models.py`: optimal control, parameter
        estimation, control of partial differential equations, obstacles and dense problems. The rules are those
        of the [general problems](#general-problems), with a cap of {CAP} s. The number in a name is the model's
        size, such as the intervals of its grid."""
    models = [written(name) for name in (QUICK if quick else sorted(MODELS))]
    return "\n".join(["## Large nonlinear programs\n", paragraph(method), race_table("model", models, CAP)])
