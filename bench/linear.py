"""Race nlpnet against the solvers made for linear minimum-cost flow, on eight shapes of graph."""

from __future__ import annotations

from convex import size
from outcome import Outcome
from race import CAP, race
from report import paragraph
from shapes import SHAPES
from standings import standings

PEERS = {"lemon": "LEMON, simplex", "lemon:scaling": "LEMON, cost scaling", "ortools": "OR-Tools"}
REPEATS = 2


def outcomes(family: str, arcs: int) -> dict[str, Outcome]:
    return race(f"{family}-{arcs}", ("nlpnet", *PEERS), REPEATS)


def run(quick: bool) -> str:
    arcs = size(quick)
    method = f"""The seven graphs of `bench/shapes.py` and a random one, with about {arcs:,} arcs, under the
        [rules of a race](#rules-of-a-race), with {REPEATS} runs for each solver and a cap of {CAP:g} s. The data
        are whole numbers, as these peers need."""
    rows = {shape: outcomes(f"{shape}_linear", arcs) for shape in (*SHAPES, "random")}
    return "\n".join(["## Linear networks\n", paragraph(method), standings(rows, PEERS)])
