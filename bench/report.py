"""Format the benchmarks' results as Markdown."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Sequence


def section(heading: str, method: str, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A heading, one paragraph of method, and a table."""
    return f"## {heading}\n\n{paragraph(method)}\n{table(columns, rows)}"


def paragraph(text: str) -> str:
    return textwrap.fill(" ".join(text.split()), 100, break_on_hyphens=False) + "\n"


def table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A cell that is None is left blank."""
    lines = [columns, ["---"] * len(columns), *rows]
    return "".join("| " + " | ".join("" if cell is None else str(cell) for cell in line) + " |\n" for line in lines)


def duration(seconds: float) -> str:
    return f"{1000 * seconds:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def ratio(times: float) -> str:
    return f"{times:.0f}" if times >= 100 else f"{times:.1f}" if times >= 0.995 else f"{times:#.2g}"
