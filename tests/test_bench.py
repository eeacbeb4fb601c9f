"""The benchmarks treat every solver alike, and hide no outcome."""

import json
import re
import subprocess
import sys
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from header import ROOT

sys.path.append(str(ROOT / "bench"))

import capped
import networks
import race
import run
import shapes
from outcome import End, Outcome, Speedup, mean_and_worst, speedup
from standings import standings

OURS, CAPPED = Outcome(End.SOLVED, 0.5), Outcome(End.TIMED_OUT, 15)
MISSED, FAILED = Outcome(End.MISSED, 1, "error 2e-05"), Outcome(End.FAILED)


def test_a_ratio_is_to_the_fastest_accurate_peer_or_else_to_the_cap():
    assert speedup(OURS, [Outcome(End.SOLVED, 4), Outcome(End.SOLVED, 2), MISSED, CAPPED]) == Speedup(4)
    assert speedup(OURS, [MISSED, CAPPED]) == Speedup(30, lower_bound=True)
    assert speedup(OURS, [MISSED, FAILED, Outcome(End.NOT_INSTALLED)]) is None


def test_a_mean_says_what_it_leaves_out():
    assert mean_and_worst({"a": Speedup(8), "b": Speedup(0.5)}) == ("2.0", "0.50 (b)")
    assert mean_and_worst({"a": Speedup(8, True), "b": Speedup(2), "c": None}) == ("over 4.0 on 2 of 3", "2.0 (b)")
    assert mean_and_worst({"a": Speedup(8), "b": speedup(MISSED, [OURS])}) == ("8.0 on 1 of 2", "no answer (b)")


def test_a_table_shows_every_outcome():
    peers = {"a": MISSED, "b": CAPPED, "c": Outcome(End.NOT_INSTALLED)}
    assert standings({"ring": {"nlpnet": OURS, **peers}}, {name: name for name in peers}).splitlines()[2:] == [
        "| ring | 500 ms | missed accuracy (error 2e-05, 1 s) | timed out (15 s) | not installed | over 30.0 |",
        "| **geometric mean** |  |  |  |  | over 30.0 |",
        "| **worst case** |  |  |  |  | over 30.0 (ring) |",
    ]


def test_one_accuracy_is_asked_of_every_solver():
    net = networks.network(np.array([0, 0]), np.array([1, 1]), np.array([2.0, -2]), law="power", a=1.0, b=2.0)
    flows = {"peer": [1, 1], "nlpnet": [1.01, 0.99], "short": [1, 0.999], "undefined": [1, np.nan]}
    ends = race.judged(net, {solver: (OURS, np.array(x)) for solver, x in flows.items()})
    assert [solver for solver, outcome in ends.items() if outcome.end is End.SOLVED] == ["peer"]
    assert ends["nlpnet"] == replace(OURS, end=End.MISSED, detail="1e-04 above")


def logged(log, program):
    """A stand-in for a solver, whose runs each add a line to the log and then run a program."""

    def solve():
        with open(log, "a") as file:
            file.write("run\n")
        exec(program)
        return np.zeros(1), {1: 3.0, 2: 1.0, 3: 2.0}[len(log.read_text().split())]

    return solve


@pytest.mark.parametrize(
    ("program", "cap", "expected", "runs"),
    [
        ("", 60, (End.SOLVED, 1.0), 3),
        ("import time; time.sleep(600)", 1, (End.TIMED_OUT, 1), 1),
        ("import an_absent_peer", 60, (End.NOT_INSTALLED, 0), 1),
        ("import os; os._exit(1)", 60, (End.FAILED, 0), 1),
    ],
)
def test_only_a_run_that_ends_well_is_repeated(program, cap, expected, runs, tmp_path):
    outcome, _ = capped.best_of(partial(logged, tmp_path / "log", program), 3, cap, grace=0)
    assert (outcome.end, outcome.seconds) == expected
    assert len((tmp_path / "log").read_text().split()) == runs


def test_a_real_race():
    ends = race.race("ladder_quadratic-200", ("nlpnet", "lemon"), 1)
    assert [outcome.end for outcome in ends.values()] == [End.SOLVED, End.CANNOT_STATE]


def test_the_shapes_are_those_of_the_independent_generator(data):
    names = [f"{shape}_{costs}-2000" for shape in shapes.SHAPES for costs in networks.QUADRATIC_SHARES]
    fields = ["tail", "head", "supply", "lower", "upper", "linear", "law", "a", "b"]
    columns = f"[[getattr(networks.load(name), field).tolist() for field in {fields}] for name in {names}]"
    program = f"import json, networks; print(json.dumps({columns}))"
    if not (judge := data.parent / "judge").is_dir():
        pytest.skip(f"the independent generator is not in {judge}")
    theirs = json.loads(subprocess.check_output([sys.executable, "-Bc", program], cwd=judge))
    for name, expected in zip(names, theirs, strict=True):
        assert [getattr(networks.load(name), field).tolist() for field in fields] == expected, name


def test_each_section_of_the_page_has_its_benchmark():
    marks = re.findall(r"^<!-- (\w+) -->$", run.PAGE.read_text(), re.M)
    assert marks and set(marks) <= set(run.SECTIONS)
    assert [name for name in run.SECTIONS if not (ROOT / "bench" / f"{name}.py").exists()] == []
