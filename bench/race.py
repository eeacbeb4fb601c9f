"""Time nlpnet and its peers on the networks of networks.py, and check each answer.

    python bench/race.py grid_congested-100000 nlpnet ipopt pounce clarabel
    python bench/race.py w666 nlpnet:ptn ipopt --repeat 20

Solvers: nlpnet[:METHOD], ipopt, pounce, clarabel, piqp, lemon, lemon:scaling, ortools.
Each runs in its own process. Times are the best of the repeats and cover the solve with
its set-up, but not reading files or building the peer's model. "error" is the largest
violation of a balance, bound or side row over 1 + the largest flow; "above" is the
objective's relative distance from the lowest among the answers with an error under 1e-7.
"""

from __future__ import annotations

import argparse
import multiprocessing
import os
import signal
from multiprocessing.connection import Connection

import numpy as np

from networks import Network, balance, load
from solvers import SOLVERS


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


def attempt(name: str, solver: str, repeat: int, pipe: Connection) -> None:
    os.setsid()  # so that a time-out ends the peer's own process too
    net, (program, _, variant) = load(name), solver.partition(":")
    try:
        x, seconds = min((SOLVERS[program](net, variant) for _ in range(repeat)), key=lambda answer: answer[1])
        pipe.send((seconds, x, 0.0) if isinstance(x, float) else (seconds, objective(net, x), error(net, x)))
    except Exception as fault:
        pipe.send(f"{type(fault).__name__}: {fault}")


def race(name: str, solver: str, repeat: int = 1, limit: float = 300) -> tuple[float, float, float] | str:
    """Seconds, objective and error, or why there are none."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    child = context.Process(target=attempt, args=(name, solver, repeat, theirs))
    child.start()
    theirs.close()
    try:
        if ours.poll(limit):
            answer: tuple[float, float, float] | str = ours.recv()
            return answer
        if child.pid:
            os.killpg(child.pid, signal.SIGKILL)
        return f"no answer in {limit:g} s"
    except EOFError:
        return "crashed"
    finally:
        child.join()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("network")
    parser.add_argument("solvers", nargs="+")
    parser.add_argument("--repeat", type=int, default=1)
    parser.add_argument("--limit", type=float, default=300, help="seconds for each solver")
    args = parser.parse_args()
    results = {solver: race(args.network, solver, args.repeat, args.limit) for solver in args.solvers}
    best = min((r[1] for r in results.values() if not isinstance(r, str) and r[2] < 1e-7), default=np.nan)
    for solver, r in results.items():
        print(
            f"{args.network:26} {solver:14}",
            r
            if isinstance(r, str)
            else f"{r[0]:10.4f} s  objective {r[1]:<20.14g} above {(r[1] - best) / abs(best):8.1e}  error {r[2]:.1e}",
        )


if __name__ == "__main__":
    main()
