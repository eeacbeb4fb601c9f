"""What a release stored still opens whole: its pickles, and the tables that its -o wrote."""

import csv
import pickle

import numpy as np
import pytest

import nlpnet
from header import ROOT

from . import stored
from .compare import AGREEMENT, losses

SHARED = ROOT.parent / "shared" / "released" / "0.1.0.pickle"


def load(path):
    return pickle.loads(path.read_bytes())


def assert_same_answer(old, new, agreement=AGREEMENT):
    assert new.status == old.status
    if old.success:
        assert list(losses({"fun": old.fun, "x": old.x}, new, agreement)) == []


def test_a_pickle_shows_all_that_it_showed(release):
    objects, shown = load(release.folder / "objects.pickle"), load(release.folder / "shown.pickle")
    assert list(losses(shown, stored.shown(objects))) == []
    assert list(losses(shown, stored.shown(pickle.loads(pickle.dumps(objects))))) == []
    for name, result in shown["results"].items():
        for table, columns in result.get("tables", {}).items():
            assert set(columns) <= set(objects["results"][name].to_frame(table).reset_index())


def test_a_pickled_network_has_every_attribute_of_a_new_one(release):
    new = stored.shown(nlpnet.Network([0], [1]))
    for network, objective, *_ in load(release.folder / "objects.pickle")["problems"].values():
        assert new.keys() - stored.shown(network).keys() == set()
        assert repr(network).startswith("<Network") and repr(objective).startswith("<Cost")


def test_pickled_problems_solve_cold_and_from_their_pickled_results(release):
    objects = load(release.folder / "objects.pickle")
    for name, (network, objective, *rows) in objects["problems"].items():
        old = objects["results"][name]
        assert_same_answer(old, nlpnet.solve(network, objective, *rows))
        assert_same_answer(old, nlpnet.solve(network, objective + nlpnet.cost.linear(0), *rows, warm_start=old))
    for name, file in objects["files"].items():
        # A relative gap is of second order in the flows, so one of 1e-8 fixes them to about 1e-4.
        assert_same_answer(objects["results"][name], file.solve(), 3e-4 if name == "traffic" else AGREEMENT)


def test_new_results_have_every_key_of_the_old(release):
    old = load(release.folder / "shown.pickle")["results"]
    assert list(losses(old, stored.shown(stored.results()), None)) == []


def test_the_shared_pickle():
    if not SHARED.exists():
        pytest.skip(f"there is no {SHARED}; the pickles in tests/released are tested without it")
    old = load(SHARED)
    assert_same_answer(old["result"], nlpnet.solve(old["network"], old["objective"]))
    assert_same_answer(old["result"], nlpnet.solve(old["network"], old["objective"], warm_start=old["result"]))
    assert set(old["labelled_result"].to_frame("nodes").index) == {"mill", "shop", "depot"}
    assert old["labelled_result"].tables["arcs"]["arc"] == old["labelled_network"].arc_labels
    assert old["infeasible_result"].infeasibility.shortfall == 1
    assert old["balance_result"].matrix.sum() == pytest.approx(old["balance_result"].x.sum())


def rows_of(path):
    """The rows of a table, without the apostrophes that keep a label as text in a spreadsheet."""
    with open(path, encoding="utf-8", newline="") as file:
        return [{name: cell.removeprefix("'") for name, cell in row.items()} for row in csv.DictReader(file)]


@pytest.mark.parametrize(
    ("arcs", "nodes", "ignored"),
    [
        ("depots_arcs", "depots_nodes", {"flow", "reduced_cost", "potential"}),
        ("odd_arcs", "odd_nodes", {"flow", "reduced_cost", "potential"}),
        ("dimacs_arcs", None, {"flow", "reduced_cost"}),
        ("traffic_links", None, {"flow", "time"}),
        ("water_links", "water_nodes", {"link", "flow", "head_loss", "state", "head", "pressure"}),
    ],
)
def test_a_table_of_flows_opens_as_its_network(release, arcs, nodes, ignored):
    arcs, nodes = (name and release.folder / "tables" / f"{name}.csv" for name in (arcs, nodes))
    file, rows = nlpnet.read(arcs, nodes=nodes), rows_of(arcs)
    result = file.solve()
    assert result.success and set(result.ignored_columns) == ignored
    for column in {"arc", "tail", "head"} & rows[0].keys():
        assert result.tables["arcs"][column] == [row[column] for row in rows]
    if nodes:
        assert file.network.node_labels == [row["node"] for row in rows_of(nodes)]


def test_a_balanced_table_opens_as_balanced(release):
    path = release.folder / "tables" / "balanced.csv"
    *rows, _ = (list(row.values()) for row in rows_of(path))
    result = nlpnet.read(path, format="balance").solve()
    assert result.success and result.rows == [row[0] for row in rows]
    assert np.allclose(result.matrix, np.array([row[1:-1] for row in rows], float), rtol=1e-8)
