"""Runs, studies and edits of water networks, beside loops over EPANET's toolkit."""

from __future__ import annotations

import os
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from epanet import toolkit as en

import nlpnet
from report import duration, ratio

ACCURACY = 1e-5
FIRE_FLOW = {"GPM": 1000, "LPS": 60}


def fastest(repeats: int, *jobs: Callable[[], tuple[float, Any]]) -> list[tuple[float, Any]]:
    """The least time of each job, with its answer. The jobs take turns."""
    rounds = [[job() for job in jobs] for _ in range(repeats)]
    return [min(runs, key=lambda run: run[0]) for runs in zip(*rounds, strict=True)]


def timed(job: Callable[[], Any]) -> tuple[float, Any]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        start = time.perf_counter()
        answer = job()
        return time.perf_counter() - start, answer


@contextmanager
def opened(path: Path, accuracy: float) -> Iterator[Any]:
    project = en.createproject()
    en.open(project, str(path), os.devnull, "")
    en.setstatusreport(project, 0)
    for option, value in ((en.ACCURACY, accuracy), (en.TRIALS, 100), (en.UNBALANCED, 10)):
        en.setoption(project, option, value)
    try:
        yield project
    finally:
        en.deleteproject(project)


def epanet_run(path: Path) -> tuple[float, dict[str, Any]]:
    """The seconds of a run, and the tanks' heads at the report times."""
    with opened(path, ACCURACY) as project:
        nodes = range(1, en.getcount(project, en.NODECOUNT) + 1)
        tanks = [i for i in nodes if en.getnodetype(project, i) == en.TANK]
        every, heads = en.gettimeparam(project, en.REPORTSTEP), []

        def run() -> None:
            en.openH(project)
            en.initH(project, 0)
            step = 1
            while step > 0:
                if en.runH(project) % every == 0:
                    heads.append([en.getnodevalue(project, i, en.HEAD) for i in tanks])
                step = en.nextH(project)

        seconds = timed(run)[0]
        return seconds, dict(zip((en.getnodeid(project, i) for i in tanks), np.transpose(heads), strict=True))


def compare_run(path: Path, repeats: int) -> list[object]:
    def ours() -> tuple[float, Any]:
        run = timed(nlpnet.water.read(path).simulate)[1]
        return run.seconds, run

    (our_time, run), (their_time, heads) = fastest(repeats, ours, lambda: epanet_run(path))
    difference = max(abs(run.heads[tank] - values).max() for tank, values in heads.items())
    times = duration(our_time), duration(their_time), ratio(their_time / our_time)
    return [path.stem, f"{len(run.flows):,}", run.steps, *times, f"{difference:.0e}"]


def epanet_loop(path: Path, job: str, ids: list[str], flow: float, restart: bool) -> tuple[float, Any]:
    """The seconds of a loop over cases, and one pressure from each. With restart, initH begins each case."""
    with opened(path, ACCURACY) as project:
        en.addpattern(project, "flat")
        flow /= en.getoption(project, en.DEMANDMULT)

        def pressure(node: int) -> float:
            if restart:
                en.initH(project, 0)
            with suppress(Exception):  # the toolkit has no class of its own for a singular matrix
                en.runH(project)
            return float(en.getnodevalue(project, node, en.PRESSURE))

        def fire_flow(id: str) -> float:
            en.adddemand(project, node := en.getnodeindex(project, id), flow, "flat", "fire")
            found = pressure(node)
            en.deletedemand(project, node, en.getnumdemands(project, node))
            return found

        def change(id: str) -> float:
            link = en.getlinkindex(project, id)
            what = en.DIAMETER if job == "edits" else en.INITSTATUS if restart else en.STATUS
            old = en.getlinkvalue(project, link, what)
            en.setlinkvalue(project, link, what, 1.5 * old if job == "edits" else en.CLOSED)
            found = pressure(1)
            en.setlinkvalue(project, link, what, old)
            return found

        def loop() -> list[float]:
            en.openH(project)
            en.initH(project, 0)
            en.runH(project)
            return [(fire_flow if job == "fire_flow" else change)(id) for id in ids]

        return timed(loop)


def edit_loop(town: nlpnet.water.Town, pipes: list[str]) -> list[float]:
    base, first, pressures = town.solve(), town.nodes[0], []
    for pipe in pipes:
        old = town.link(pipe)["diameter"]
        town.set_link(pipe, diameter=1.5 * old)
        pressures.append(town.solve(warm_start=base).pressures[first])
        town.set_link(pipe, diameter=old)
    return pressures


def compare_cases(path: Path, job: str, most: int, repeats: int) -> list[object]:
    town = nlpnet.water.read(path)
    flow, tables = FIRE_FLOW[town.units["flow"]], timed(town.solve)[1].tables
    noun, kind = ("node", "junction") if job == "fire_flow" else ("link", "pipe")
    ids = [id for id, found in zip(tables[noun + "s"][noun], tables[noun + "s"]["type"], strict=True) if found == kind]
    ids = ids[:: -(-len(ids) // most)]
    ours = {
        "fire_flow": lambda: list(town.fire_flow(flow, ids).pressures.values()),
        "closures": lambda: town.closures(ids),
        "edits": lambda: edit_loop(town, ids),
    }[job]
    (our_time, answer), (usual, theirs), (tuned, _) = fastest(
        repeats,
        lambda: timed(ours),
        lambda: epanet_loop(path, job, ids, flow, restart=True),
        lambda: epanet_loop(path, job, ids, flow, restart=False),
    )
    difference = None
    if job != "closures":
        difference = f"{np.nanmax(abs(np.subtract(answer, theirs)) / np.maximum(100, np.abs(theirs))):.0e}"
    return [path.stem, job, len(ids), duration(our_time), ratio(usual / our_time), ratio(tuned / our_time), difference]
