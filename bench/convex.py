"""Race nlpnet against every general convex solver, on Dembo's networks and on large generated ones."""

from __future__ import annotations

from outcome import Outcome
from programs import DATA
from race import CAP, race
from report import paragraph
from standings import standings

PEERS = {"ipopt": "Ipopt", "pounce": "POUNCE", "clarabel": "Clarabel", "piqp": "PIQP"}
DEMBO = ("w30", "w150", "w666", "mb64", "mb1116")
# Each family, and the paper's method that suits it.
FAMILIES = {
    "grid_pipes": "ptn",
    "banded_balancing": "ptn",
    "grid_congested": "ptn",
    "random_quadratic": "ptn",
    "side_constrained": "auglag",
}
DEMBO_REPEATS = 10


def size(quick: bool) -> int:
    return 2000 if quick else 100_000


def repeats(arcs: int) -> int:
    """A peer takes most of the cap on 100,000 arcs, so there every solver runs once."""
    return 3 if arcs < 100_000 else 1


def outcomes(family: str, arcs: int) -> dict[str, Outcome]:
    named = f"nlpnet:{FAMILIES[family]}"
    found = race(f"{family}-{arcs}", ("nlpnet", named, *PEERS), repeats(arcs))
    return {**found, "named": found[named]}


def run(quick: bool) -> str:
    arcs = size(quick)
    generated = f"""Generated networks of {arcs:,} arcs, under the [rules of a race](#rules-of-a-race), with
        {"one run" if repeats(arcs) == 1 else f"{repeats(arcs)} runs"} for each solver and a cap of {CAP:g} s.
        The ratio is that of the default method. The column after its time is for `ptn`, or with side rows
        `auglag`. PIQP takes only quadratic costs and linear rows."""
    rows = {family: outcomes(family, arcs) for family in FAMILIES}
    parts = ["## Convex networks\n", paragraph(generated), standings(rows, PEERS, {"named": "`ptn` or `auglag`"})]
    if (DATA / "dembo").is_dir():
        dembo = f"""Dembo's networks, with {DEMBO_REPEATS} runs for each solver. No cone of Clarabel's expresses the law
            of a pump, which the first three have."""
        rows = {name: race(name, ("nlpnet", *PEERS), DEMBO_REPEATS) for name in DEMBO}
        parts += [paragraph(dembo), standings(rows, PEERS)]
    return "\n".join(parts)
