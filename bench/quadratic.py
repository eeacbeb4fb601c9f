"""Race nlpnet against every general convex solver on seven shapes of graph, with costs that all can state."""

from __future__ import annotations

from convex import PEERS, repeats
from race import CAP, race
from report import paragraph
from shapes import SHAPES
from standings import standings


def run(quick: bool) -> str:
    arcs = 1000 if quick else 10_000
    method = f"""The seven graphs of `bench/shapes.py`, with about {arcs:,} arcs and a quadratic cost on each, under the
        [rules of a race](#rules-of-a-race), with {repeats(arcs)} runs for each solver and a cap of {CAP:g} s."""
    rows = {shape: race(f"{shape}_quadratic-{arcs}", ("nlpnet", *PEERS), repeats(arcs)) for shape in SHAPES}
    return "\n".join(["## Quadratic costs on other graphs\n", paragraph(method), standings(rows, PEERS)])
