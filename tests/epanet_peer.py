"""EPANET's toolkit, as the reference for water networks."""

import os
import warnings
from contextlib import contextmanager
from types import SimpleNamespace

import numpy as np
import pytest

en = pytest.importorskip("epanet.toolkit", reason="owa-epanet is not installed")


@contextmanager
def opened(path, accuracy=1e-7, report=os.devnull):
    """A project, with the numbers of its nodes and links by ID."""
    project = en.createproject()
    try:
        en.open(project, str(path), str(report), "")
        for option, value in ((en.ACCURACY, accuracy), (en.TRIALS, 100), (en.UNBALANCED, 10)):
            en.setoption(project, option, value)
        nodes = {en.getnodeid(project, i): i for i in range(1, en.getcount(project, en.NODECOUNT) + 1)}
        links = {en.getlinkid(project, k): k for k in range(1, en.getcount(project, en.LINKCOUNT) + 1)}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield project, nodes, links
    finally:
        en.deleteproject(project)


def node_values(project, nodes, what):
    return {name: en.getnodevalue(project, i, what) for name, i in nodes.items()}


def link_values(project, links, what):
    return {name: en.getlinkvalue(project, k, what) for name, k in links.items()}


def start(project):
    """Solve at time zero."""
    en.closeH(project)
    en.openH(project)
    en.initH(project, en.INITFLOW)
    en.runH(project)


def state(path):
    """The heads and the flows at time zero."""
    with opened(path) as (project, nodes, links):
        start(project)
        return node_values(project, nodes, en.HEAD), link_values(project, links, en.FLOW)


def run(path, accuracy):
    """The report times, the tanks' heads at them, each pump's kilowatt-hours, and whether every step was sound."""
    with opened(path, accuracy) as (project, nodes, links):
        tanks = {name: i for name, i in nodes.items() if en.getnodetype(project, i) == en.TANK}
        pumps = {name: k for name, k in links.items() if en.getlinktype(project, k) == en.PUMP}
        every, step = en.gettimeparam(project, en.REPORTSTEP), 1
        found = SimpleNamespace(times=[], steps=0, sound=True, energy=dict.fromkeys(pumps, 0))
        heads = []
        en.openH(project)
        en.initH(project, 0)
        while step > 0:
            if (now := en.runH(project)) % every == 0:
                found.times.append(now)
                heads.append(list(node_values(project, tanks, en.HEAD).values()))
            found.sound &= en.getstatistic(project, en.RELATIVEERROR) <= accuracy
            if len(nodes) < 100:
                found.sound &= max(map(abs, node_values(project, nodes, en.HEAD).values())) < 2000
                found.sound &= min(link_values(project, pumps, en.FLOW).values(), default=0) >= 0
            power = link_values(project, pumps, en.ENERGY)
            step = en.nextH(project)
            found.steps += 1
            for name in pumps:
                found.energy[name] += power[name] * step / 3600
    found.heads = dict(zip(tanks, np.transpose(heads), strict=True))
    return found
