"""Race nlpnet against the fastest peer on small, large and side-constrained networks."""

from __future__ import annotations

from functools import cache

from programs import DATA
from race import race
from report import duration, ratio, section

GENERAL = ("ipopt", "pounce")
# The peers that can win on each family. The rest are several times slower there, or cannot state it.
PEERS = {"random_quadratic": ("clarabel",), "random_linear": ("lemon", "lemon:scaling", "ortools")}
ACCURACY = 1e-7
COLUMNS = ("network", "method", "nlpnet", "fastest peer", "its time", "times as fast")


@cache
def timed(network: str, solver: str) -> tuple[float, float] | None:
    """The best time and the objective, or None without an answer that meets the constraints."""
    arcs = int(network.partition("-")[2] or 0)
    ours = solver.startswith("nlpnet")
    repeat = (50 if ours else 10) if arcs == 0 else 3 if arcs <= (100_000 if ours else 1000) else 1
    answer = race(network, solver, repeat)
    if isinstance(answer, str) or answer[2] > ACCURACY:
        return None
    return answer[:2]


def rivals(network: str) -> tuple[str, ...]:
    return PEERS.get(network.partition("-")[0], GENERAL)


def row(network: str, method: str, peers: tuple[str, ...]) -> list[str]:
    ours = timed(network, f"nlpnet:{method}")
    answers = {peer: answer for peer in peers if (answer := timed(network, peer))}
    if ours is None or not answers:
        return [network, method, duration(ours[0]) if ours else "no answer", "none", "", ""]
    peer = min(answers, key=lambda name: answers[name][0])
    seconds, objective = answers[peer]
    matched = ours[1] - objective <= ACCURACY * abs(objective)
    speed = ratio(seconds / ours[0]) if matched else "worse objective"
    return [network, method, duration(ours[0]), peer, duration(seconds), speed]


def run(quick: bool) -> str:
    middle, large = (1000, 10_000) if quick else (10_000, 100_000)
    families = ("grid_pipes", "banded_balancing", "grid_congested", "random_quadratic")
    dembo = ("w30", "w150", "w666", "mb64", "mb1116") if DATA.is_dir() else ()
    rows = [row(name, "ptn", GENERAL) for name in (*dembo, *(f"{family}-{middle}" for family in families))]
    rows += [row(f"{family}-{large}", method, rivals(family)) for family in families for method in ("auto", "ptn")]
    rows += [row(f"random_linear-{arcs}", "auto", rivals("random_linear")) for arcs in (large, 10 * large)]
    rows += [row(f"side_constrained-{large}", "auto", GENERAL), row(f"side_constrained-{middle}", "auglag", GENERAL)]
    return section(
        "Networks",
        """Each solver runs in its own process, nlpnet from Python with default options. A time is the
        best of its repeats, and covers set-up and solve but not reading files or building the peer's
        model. An answer counts if its balances, bounds and side rows hold to 1e-7 of the largest flow,
        and ours only if its objective is also within 1e-7 of the peer's. Ipopt and POUNCE use the
        adaptive barrier rule, their faster setting here. The first five networks are Dembo's; the
        number after a family is its arcs. `python bench/race.py NETWORK SOLVER...` repeats one row.""",
        COLUMNS,
        rows,
    )
