"""How a solver's run ended, and the one rule by which outcomes become ratios and ratios a mean."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import Enum
from statistics import geometric_mean

from report import duration, ratio


class End(Enum):
    SOLVED = "solved"
    MISSED = "missed accuracy"
    TIMED_OUT = "timed out"
    FAILED = "failed"
    NOT_INSTALLED = "not installed"
    CANNOT_STATE = "cannot state it"


@dataclass(frozen=True)
class Outcome:
    """seconds is the time of an answer, or the cap that a run reached. detail is for a person who asks why."""

    end: End
    seconds: float = 0.0
    detail: str = ""

    def __str__(self) -> str:
        if self.end is End.SOLVED:
            return duration(self.seconds)
        if self.end is End.MISSED:
            return f"missed accuracy ({self.detail}, {duration(self.seconds)})"
        if self.end is End.TIMED_OUT:
            return f"timed out ({duration(self.seconds)})"
        return str(self.end.value)


@dataclass(frozen=True)
class Speedup:
    """The best peer's time over ours. It is 0 where we have no answer."""

    times: float
    lower_bound: bool = False

    def __str__(self) -> str:
        return ("over " if self.lower_bound else "") + ratio(self.times) if self.times else "no answer"


def speedup(ours: Outcome, peers: Iterable[Outcome]) -> Speedup | None:
    """Against the fastest peer that solved the problem, or else against the cap. None if no peer did either."""
    if ours.end is not End.SOLVED:
        return Speedup(0)
    timed = [peer for peer in peers if peer.end in (End.SOLVED, End.TIMED_OUT)]
    if not timed:
        return None
    best = min(timed, key=lambda peer: peer.seconds)
    return Speedup(best.seconds / ours.seconds, best.end is End.TIMED_OUT)


def mean_and_worst(speedups: Mapping[str, Speedup | None]) -> tuple[str, str]:
    """The geometric mean, which says if it leaves any problem out, and the worst case with its name."""
    known = {name: entry for name, entry in speedups.items() if entry is not None}
    if not known:
        return "", ""
    worst = min(known, key=lambda name: known[name].times)
    answered = [entry for entry in known.values() if entry.times]
    times = geometric_mean(entry.times for entry in answered) if answered else 0
    mean = str(Speedup(times, any(entry.lower_bound for entry in answered)))
    if len(answered) < len(speedups):
        mean += f" on {len(answered)} of {len(speedups)}"
    return mean, f"{known[worst]} ({worst})"


def closing_rows(width: int, columns: Mapping[int, Mapping[str, Speedup | None]]) -> list[list[str]]:
    """The last two rows of a table of this width, from the speedups in each of some columns."""
    rows = [[label, *[""] * (width - 1)] for label in ("**geometric mean**", "**worst case**")]
    for column, speedups in columns.items():
        rows[0][column], rows[1][column] = mean_and_worst(speedups)
    return rows
