"""Water networks, through the command, against EPANET itself."""

import json
import os
import subprocess
import warnings
from collections import Counter
from pathlib import Path

import pytest

from water_networks import Town

en = pytest.importorskip("epanet.toolkit", reason="owa-epanet is not installed")
EXAMPLE = Path(__file__).resolve().parent.parent / "examples" / "data" / "hillside.inp"
SOUND = """2PRVs 5fcvs Elhay-ZeroFlow NET1-PBV NET1cv NET1emit Net1 Net2 Net3 Net6 exnet-3 fcv hanoi-3 ky4 latin1 noflow
sampletown todinitest"""


def solve(path):
    return subprocess.run(["nlpnet", "solve", path, "--json"], capture_output=True, text=True)


class Epanet:
    """EPANET's state at time zero, at the tightest accuracy that it reaches."""

    def __init__(self, path):
        project = en.createproject()
        try:
            en.open(project, str(path), os.devnull, "")
            self.converged = any(self.run(project, 10.0**-digits) for digits in range(8, 3, -1))
            if self.converged:
                self.collect(project)
        finally:
            en.deleteproject(project)

    def run(self, project, accuracy):
        en.setoption(project, en.ACCURACY, accuracy)
        en.setoption(project, en.TRIALS, 100)
        en.closeH(project)
        en.openH(project)
        en.initH(project, en.INITFLOW)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                en.runH(project)
            except Exception:  # the toolkit has no class of its own for a singular matrix
                return False
        return en.getstatistic(project, en.RELATIVEERROR) <= accuracy

    def collect(self, project):
        nodes = {i: en.getnodeid(project, i) for i in range(1, en.getcount(project, en.NODECOUNT) + 1)}
        links = {k: en.getlinkid(project, k) for k in range(1, en.getcount(project, en.LINKCOUNT) + 1)}
        self.heads, self.pressures, self.demands = (
            {name: en.getnodevalue(project, i, what) for i, name in nodes.items()}
            for what in (en.HEAD, en.PRESSURE, en.DEMAND)
        )
        self.flows = {name: en.getlinkvalue(project, k, en.FLOW) for k, name in links.items()}
        self.largest = max(map(abs, self.flows.values()))
        lack, self.doubtful = dict(self.demands), False
        for k, name in links.items():
            tail, head = (nodes[i] for i in en.getlinknodes(project, k))
            lack[tail] += self.flows[name]
            lack[head] -= self.flows[name]
            self.doubtful |= self.is_stuck(project, k, self.flows[name], self.heads[tail] - self.heads[head])
        self.doubtful |= max(map(abs, lack.values())) > 3e-4 * self.largest
        self.doubtful |= min(self.pressures.values()) < -300 or max(map(abs, self.heads.values())) > 2000

    def is_stuck(self, project, link, flow, drop):
        """EPANET can leave a pump or a check valve at rest against its heads, or a pump running backwards."""
        if abs(flow) > 1e-4 * self.largest:
            return flow < 0 and en.getlinktype(project, link) == en.PUMP
        if en.getlinktype(project, link) == en.CVPIPE:
            return drop > 0 and not en.getlinkvalue(project, link, en.STATUS)
        if en.getlinktype(project, link) != en.PUMP or en.getlinkvalue(project, link, en.SETTING) == 0:
            return False
        return en.getlinkvalue(project, link, en.STATUS) > 0 or en.getpumptype(project, link) == en.CONST_HP


def differences(ours, theirs):
    """The names of the heads that differ by over 0.01, and of the flows that differ by over 0.1% of the largest."""
    known = [name for name in theirs.heads if name.isascii() and ours["heads"][name] is not None]
    heads = [name for name in known if abs(ours["heads"][name] - theirs.heads[name]) > 0.01]
    slack = 1e-3 * max(theirs.largest, 1e-3)
    flows = [name for name, flow in theirs.flows.items() if name.isascii() and abs(ours["flows"][name] - flow) > slack]
    return heads + flows


def test_the_example_has_epanets_pressures_and_demands():
    ours, theirs = json.loads(solve(EXAMPLE).stdout), Epanet(EXAMPLE)
    assert differences(ours, theirs) == []
    assert ours["pressures"] == pytest.approx(theirs.pressures, abs=1e-3)
    assert ours["demands"] == pytest.approx(theirs.demands, abs=1e-3)
    assert ours["units"] == {"flow": "LPS", "head": "m", "pressure": "m"}
    assert (ours["states"]["Reducer"], ours["states"]["P14"]) == ("active", "closed")


@pytest.mark.parametrize("name", SOUND.split())
def test_public_networks_agree(data, name):
    path = data / "water" / f"{name}.inp"
    ours = json.loads(solve(path).stdout)
    assert ours["status"] == "optimal"
    assert differences(ours, Epanet(path)) == []


def test_anytown_is_cut_off(data):
    run = solve(data / "water" / "Anytown.inp")
    answer = json.loads(run.stdout)
    assert (run.returncode, answer["status"]) == (1, "infeasible")
    assert answer["infeasibility"]["shortfall"] == pytest.approx(9800)


@pytest.mark.parametrize("name", ["bad_syntax", "bad_values"])
def test_invalid_files_are_refused(data, name):
    run = solve(data / "water" / f"{name}.inp")
    assert run.returncode == 2
    assert f"{name}.inp, line " in run.stderr


def verdict(path):
    run, theirs = solve(path), Epanet(path)
    assert run.returncode < 2, run.stderr
    if not theirs.converged or theirs.doubtful:
        return "no reference"
    ours = json.loads(run.stdout)
    if ours["status"] != "optimal":
        return ours["status"]
    return "different" if differences(ours, theirs) else "same"


def test_random_networks_agree(tmp_path):
    verdicts = {}
    for seed in range(400):
        (path := tmp_path / f"{seed}.inp").write_text(Town(seed).text())
        verdicts[seed] = verdict(path)
    assert {seed: found for seed, found in verdicts.items() if found not in ("same", "no reference")} == {}
    assert Counter(verdicts.values())["same"] > 280
