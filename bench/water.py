"""Water networks beside EPANET: steady states, runs through time and studies."""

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
from water_loops import compare_cases, compare_run

FILES = ("Net3", "ky4", "exnet-3", "Net6")
TIMED = ("Richmond_skeleton", "Net3", "BWSN_Network_1", "Anytown", "Net6")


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


def present(names: tuple[str, ...]) -> list[Path]:
    return [path for name in names if (path := DATA / "water" / f"{name}.inp").exists()]


def run(quick: bool) -> str:
    return "\n".join([steady_states(quick), runs(quick), studies(quick)])


def runs(quick: bool) -> str:
    return section(
        "Water networks through time",
        """Each file's whole duration, beside EPANET 2.3 at an accuracy of 1e-5, on one core. Neither time has the
        reading of the file. nlpnet keeps every head and flow at each report time, and EPANET is asked only for the
        tanks' heads. Each time is the best of five. The difference is the largest in any tank's head.""",
        ["network", "links", "steps", "nlpnet", "EPANET", "times as fast", "head difference"],
        [compare_run(path, 1 if quick else 5) for path in present(TIMED)],
    )


def studies(quick: bool) -> str:
    jobs = {"fire_flow": 4000, "closures": 1000, "edits": 100}
    return section(
        "Water studies",
        """Calls from Python, beside two loops over EPANET's toolkit at an accuracy of 1e-5: the usual one, which calls
        `initH` for each case, and a tuned one, which carries each case's flows and statuses into the next. `fire_flow`
        and `closures` use every core, and the toolkit one. `edits` widens a pipe, solves warm and reads the whole
        result, while the toolkit is asked for one pressure. Each time is the best of three. The difference is the
        largest in the pressure read, as a share of it or of 100.""",
        ["network", "job", "cases", "nlpnet", "times the usual loop", "times the tuned loop", "pressure difference"],
        [
            compare_cases(path, job, most // 10 if quick else most, 1 if quick else 3)
            for job, most in jobs.items()
            for path in present(FILES)
        ],
    )


def steady_states(quick: bool) -> str:
    rows = [compare(path, 9) for path in present(FILES)]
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
