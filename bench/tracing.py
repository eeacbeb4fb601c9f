"""Time traced numpy code beside the same problems as .nl files, and cost.formula beside the built-in laws."""

from __future__ import annotations

import json
import math
import subprocess
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import rosen

import networks
import nlpnet
from nlpnet import cost
from programs import CACHE
from report import duration, paragraph, section, table

SIZES = {"rocket": (6400, 200), "minsurf": (100, 20), "elec": (125, 20)}  # standard, and quick
REPEATS = 3
SAME_OPTIMUM = 1e-6


def best_of(*solves: Callable[[], float]) -> list[float]:
    """The least time of each solve, taken in turns. Each returns its optimum, and they must agree."""
    seconds, optima = [math.inf] * len(solves), []
    for _ in range(REPEATS):
        for k, solve in enumerate(solves):
            began = time.perf_counter()
            optima.append(solve())
            seconds[k] = min(seconds[k], time.perf_counter() - began)
    if np.ptp(optima) > SAME_OPTIMUM * max(map(abs, optima)):
        raise RuntimeError(f"the optima differ: {optima}")
    return seconds


def optimum(result: Any, objective: str = "fun") -> float:
    if result["status"] != "optimal":
        raise RuntimeError(result["message"])
    return float(result[objective])


def compared(name: str, traced: Callable[[], float], other: Callable[[], float]) -> list[str]:
    ours, theirs = best_of(traced, other)
    return [name, duration(ours), duration(theirs), f"{ours / theirs:.2f}"]


def model_row(name: str, size: int) -> list[str]:
    import formulas

    path, arguments = CACHE / f"twin_{name}_{size}.nl", getattr(formulas, name)(size)
    if not path.exists():
        CACHE.mkdir(parents=True, exist_ok=True)
        getattr(formulas, f"{name}_twin")(size).write(str(partial := path.with_suffix(".part.nl")))
        partial.rename(path)

    def command() -> float:
        printed = subprocess.run(["nlpnet", "solve", str(path), "--json"], capture_output=True).stdout
        return optimum(json.loads(printed), "objective")

    return compared(f"{name}, {size}", lambda: optimum(nlpnet.minimize(**arguments, jac="trace")), command)


def law_rows(arcs: int) -> list[list[str]]:
    net = networks.load(f"grid_congested-{arcs}")
    network = nlpnet.Network(net.tail, net.head, net.supply)
    a = np.random.default_rng(1).uniform(1, 2, len(net.tail))
    b = 20 * np.abs(net.supply).max() * a[::-1]
    laws = {
        "quadratic": (lambda x: a * x**2, cost.quadratic(a)),
        "power": (lambda x: a * abs(x) ** 2.852, cost.power(a, 2.852)),
        "entropy": (lambda x: x * (np.log(x / a) - 1), cost.entropy(a)),
        "bpr": (lambda x: a * (x + 0.03 * b * (x / b) ** 5), cost.bpr(a, b)),
        "delay": (lambda x: x / (b - x), cost.delay(b)),
        "exponential, beside `cost.separable`": (
            lambda x: a * np.expm1(x / b),
            cost.separable(lambda x: (a * np.expm1(x / b), (slope := a / b * np.exp(x / b)), slope / b)),
        ),
    }

    def solving(objective: cost.Cost) -> Callable[[], float]:
        return lambda: optimum(nlpnet.solve(network, objective))

    network.upper = b
    return [compared(name, solving(cost.formula(formula)), solving(law)) for name, (formula, law) in laws.items()]


def tracing_seconds(variables: int) -> float:
    """The time limit ends the solve at once, which leaves the tracing and the comparisons."""
    start, options = np.full(variables, 1.2), {"time_limit": 1e-9}
    return best_of(lambda: len(nlpnet.minimize(rosen, start, jac="trace", options=options).x))[0]


def run(quick: bool) -> str:
    arcs, variables = (3000, 10_000) if quick else (100_000, 1_000_000)
    method = f"""The models of `bench/formulas.py` by `minimize` with `jac="trace"`, the tracing included, beside the
        command on their twins as .nl files, the reading included. Each time is the least of {REPEATS}, and the two
        must reach the same optimum."""
    models = [model_row(name, sizes[quick]) for name, sizes in SIZES.items()]
    laws = f"`cost.formula` beside the same law built in, on a grid of {arcs:,} arcs:"
    large = f"""Tracing `scipy.optimize.rosen` in {variables:,} variables takes {duration(tracing_seconds(variables))},
        with both comparisons of the record and the function. That leaves out compiling the record and planning its
        Hessian, which count towards the solve."""
    return "\n".join(
        [
            section("Tracing", method, ("model", "traced", ".nl", "ratio"), models),
            paragraph(laws),
            table(("law", "formula", "built in", "ratio"), law_rows(arcs)),
            paragraph(large),
        ]
    )
