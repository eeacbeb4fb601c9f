"""Time nlpnet and its peers on the networks of networks.py, and check each answer.

    python bench/race.py grid_congested-100000 nlpnet ipopt pounce clarabel
    python bench/race.py w666 nlpnet:ptn ipopt --repeat 20

Solvers: nlpnet[:METHOD], ipopt, pounce, clarabel, piqp, lemon, lemon:scaling, ortools.
Each runs in its own process. Times are the best of the repeats and cover the solve with
its set-up, but not reading files or building the peer's model. "error" is the largest
violation of a balance, bound or side row over 1 + the largest flow; "above" is the
objective's relative distance from the lowest among the answers with an error under 1e-7.
An answer is accurate when both are at most 1e-7.
"""

from __future__ import annotations

import argparse
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np

from capped import Solve, best_of
from networks import Network, load
from outcome import End, Outcome
from shapes import balance
from solvers import SOLVERS

ACCURACY = 1e-7
CAP = 15.0  # seconds for one run of any solver
ARCS_READ_A_SECOND = 100_000  # at the least, by a peer that reads its model from a file


def objective(net: Network, x: np.ndarray) -> float:
    total = net.linear @ x
    for law in ("power", "entropy", "pump"):
        v, a, b = (column[net.law == law] for column in (x, net.a, net.b))
        if law == "power":
            total += a @ np.abs(v) ** b
        elif law == "entropy":
            total += v @ (np.log(np.maximum(v, 1e-300) / a) - 1)
        else:
            total -= 0.5 * np.sqrt(b) @ (v * np.sqrt(a - v * v) + a * np.arcsin(v / np.sqrt(a)))
    return float(total)


def error(net: Network, x: np.ndarray) -> float:
    worst = [
        np.abs(balance(net.tail, net.head, x, len(net.supply)) - net.supply).max(),
        (net.lower - x).max(),
        (x - net.upper).max(),
    ]
    for s in net.sides:
        value = s.linear @ x[s.arcs] + s.square @ x[s.arcs] ** 2
        worst += [s.lower - value, value - s.upper]
    return float(np.max(worst) / (1 + np.abs(x).max()))


def prepare(name: str, solver: str) -> Solve:
    program, _, variant = solver.partition(":")
    return SOLVERS[program](load(name), variant)


@cache
def race(name: str, solvers: Sequence[str], repeats: int, cap: float = CAP) -> dict[str, Outcome]:
    """Every solver's outcome, on equal terms. A race is run once, however many tables and plots show it."""
    net = load(name)
    grace = 1 + len(net.tail) / ARCS_READ_A_SECOND
    return judged(net, {solver: best_of(partial(prepare, name, solver), repeats, cap, grace) for solver in solvers})


def judged(net: Network, runs: dict[str, tuple[Outcome, np.ndarray | None]]) -> dict[str, Outcome]:
    """The outcomes, with each answer that is not accurate marked so."""
    return marked(runs, lambda x: (objective(net, x), error(net, x)))


def marked(
    runs: dict[str, tuple[Outcome, np.ndarray | None]], measure: Callable[[np.ndarray], tuple[float, float]]
) -> dict[str, Outcome]:
    """As judged, for any problem. measure gives an answer's objective and its error."""
    answers = {solver: measure(x) for solver, (_, x) in runs.items() if x is not None}
    lowest = min((value for value, violation in answers.values() if violation <= ACCURACY), default=math.nan)
    outcomes = {solver: outcome for solver, (outcome, _) in runs.items()}
    for solver, (value, violation) in answers.items():
        above = (value - lowest) / (abs(lowest) or 1)
        if not violation <= ACCURACY:
            outcomes[solver] = replace(outcomes[solver], end=End.MISSED, detail=f"error {violation:.0e}")
        elif not above <= ACCURACY:
            outcomes[solver] = replace(outcomes[solver], end=End.MISSED, detail=f"{above:.0e} above")
        else:
            detail = f"objective {value:<20.14g} above {above:7.1e}  error {violation:.1e}"
            outcomes[solver] = replace(outcomes[solver], detail=detail)
    return outcomes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("network")
    parser.add_argument("solvers", nargs="+")
    parser.add_argument("--repeat", type=int, default=1)
    parser.add_argument("--limit", type=float, default=300, help="seconds for each run")
    args = parser.parse_args()
    if unknown := {solver.partition(":")[0] for solver in args.solvers} - SOLVERS.keys():
        parser.error(f"no solver is called {' or '.join(sorted(unknown))}")
    if args.repeat < 1:
        parser.error("--repeat must be at least 1")
    for solver, outcome in race(args.network, tuple(args.solvers), args.repeat, args.limit).items():
        print(f"{args.network:26} {solver:14} {outcome!s:>10}  {'' if outcome.end is End.MISSED else outcome.detail}")


if __name__ == "__main__":
    main()
