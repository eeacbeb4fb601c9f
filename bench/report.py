"""Format the benchmarks' results as Markdown."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Sequence


def section(heading: str, method: str, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A heading, one paragraph of method, and a table."""
    lines = [columns, ["---"] * len(columns), *rows]
    table = "".join("| " + " | ".join(map(str, line)) + " |\n" for line in lines)
    return f"## {heading}\n\n{textwrap.fill(' '.join(method.split()), 100)}\n\n{table}"


def duration(seconds: float) -> str:
    return f"{1000 * seconds:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def ratio(times: float) -> str:
    return f"{times:.0f}" if times >= 100 else f"{times:.1f}"
