"""The table of a series of races."""

from __future__ import annotations

from collections.abc import Mapping

from outcome import Outcome, closing_rows, speedup
from report import table


def standings(
    races: Mapping[str, Mapping[str, Outcome]], peers: Mapping[str, str], others: Mapping[str, str] | None = None
) -> str:
    """Every outcome of each race, and nlpnet's speedup. peers and others give a heading for each solver.

    The others are shown beside nlpnet, and count in no ratio.
    """
    headings = {"nlpnet": "nlpnet", **(others or {}), **peers}
    speedups = {name: speedup(found["nlpnet"], (found[peer] for peer in peers)) for name, found in races.items()}
    rows = [[name, *(found[solver] for solver in headings), speedups[name]] for name, found in races.items()]
    columns = ["network", *headings.values(), "times as fast"]
    return table(columns, [*rows, *closing_rows(len(columns), {-1: speedups})])
