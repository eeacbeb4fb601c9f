"""Steady states of water networks beside EPANET's."""

from __future__ import annotations

import json
import os
import subprocess
import tempfile
import time
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from epanet import toolkit as en

from programs import DATA
from report import duration, ratio, section

FILES = ("Net3", "ky4", "exnet-3", "Net6")


@dataclass
class State:
    heads: dict[str, float]
    flows: dict[str, float]
    seconds: float


def write_grid(path: Path, pipes: int) -> None:
    """A square grid of about so many pipes, fed from a reservoir at each corner."""
    side, random = round(0.5 + np.sqrt(pipes / 2)), np.random.default_rng(1)
    node = np.arange(side * side).reshape(side, side)
    ends = [*zip(node[:, :-1].flat, node[:, 1:].flat, strict=True), *zip(node[:-1].flat, node[1:].flat, strict=True)]
    lines = ["[OPTIONS]", "UNITS LPS", "[JUNCTIONS]"]
    lines += [f"{i} {random.uniform(0, 30):.2f} {random.uniform(0, 2000 / side**2):.5f}" for i in node.flat]
    lines += ["[RESERVOIRS]", *(f"R{k} {120 + k}" for k in range(4)), "[PIPES]"]
    lines += [f"M{k} R{k} {corner} 50 1000 130" for k, corner in enumerate(node[:: side - 1, :: side - 1].flat)]
    sizes = random.integers(50, 300, len(ends)), random.choice([150, 200, 300, 400], len(ends))
    for k, ((tail, head), length, diameter) in enumerate(zip(ends, *sizes, strict=True)):
        lines.append(f"{k} {tail} {head} {length} {diameter} {random.integers(90, 140)}")
    path.write_text("\n".join(lines) + "\n")


def epanet_run(path: Path, accuracy: float) -> State | None:
    """EPANET's state at time zero, or None if it does not reach the accuracy."""
    project = en.createproject()
    en.open(project, str(path), os.devnull, "")
    en.setoption(project, en.ACCURACY, accuracy)
    en.setoption(project, en.TRIALS, 100)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        start = time.perf_counter()
        en.openH(project)
        en.initH(project, 0)
        en.runH(project)
        seconds = time.perf_counter() - start
    nodes, links = (range(1, en.getcount(project, kind) + 1) for kind in (en.NODECOUNT, en.LINKCOUNT))
    heads = {en.getnodeid(project, i): en.getnodevalue(project, i, en.HEAD) for i in nodes}
    flows = {en.getlinkid(project, k): en.getlinkvalue(project, k, en.FLOW) for k in links}
    reached = en.getstatistic(project, en.RELATIVEERROR) <= accuracy
    en.deleteproject(project)
    return State(heads, flows, seconds) if reached else None


def nlpnet_run(path: Path) -> State:
    answer = json.loads(subprocess.run(["nlpnet", "solve", path, "--json"], capture_output=True, check=True).stdout)
    return State(answer["heads"], answer["flows"], answer["seconds"])


def compare(path: Path, repeats: int) -> list[object]:
    accuracy, first = next((a, state) for a in 10.0 ** np.arange(-8, -2) if (state := epanet_run(path, a)))
    again = (epanet_run(path, accuracy) or first for _ in range(repeats - 1))
    theirs = min([first, *again], key=lambda state: state.seconds)
    ours = min((nlpnet_run(path) for _ in range(repeats)), key=lambda state: state.seconds)
    head = max(abs(value - theirs.heads[name]) for name, value in ours.heads.items() if value is not None)
    flow = max(abs(value - theirs.flows[name]) for name, value in ours.flows.items())
    times = duration(ours.seconds), duration(theirs.seconds), ratio(theirs.seconds / ours.seconds)
    return [
        path.stem,
        f"{len(ours.flows):,}",
        *times,
        f"{head:.0e}",
        f"{flow / max(map(abs, theirs.flows.values())):.0e}",
    ]


def run(quick: bool) -> str:
    files = [DATA / "water" / f"{name}.inp" for name in FILES]
    rows = [compare(path, 9) for path in files if path.exists()]
    with tempfile.TemporaryDirectory() as folder:
        write_grid(grid := Path(folder) / "grid.inp", 10_000 if quick else 100_000)
        rows.append(compare(grid, 1))
    return section(
        "Water networks",
        """The steady state at time zero, beside EPANET 2.3 at the tightest accuracy that it reaches (1e-8 at best).
        Both times include the ordering and leave out reading the file; nlpnet runs as a new process each time. The
        files' times are the best of nine. The differences are the largest in any head, in the file's units, and in
        any flow, as a share of the largest flow.""",
        ["network", "links", "nlpnet", "EPANET", "times as fast", "head difference", "flow difference"],
        rows,
    )
