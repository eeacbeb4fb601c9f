"""Networks from graphs, frames, matrices and files, answered and drawn under the user's own labels."""

import json
import pickle
import runpy
import subprocess
from pathlib import Path

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from pytest import approx

import nlpnet
from nlpnet import Network, cost

DATA = Path(__file__).parent.parent / "examples" / "data"
LABELS = ["mill", ("depot", 2), 7]


def triangle(kind=nx.DiGraph, capacity=3):
    mill, depot, shop = LABELS
    graph = kind()
    graph.add_nodes_from([(mill, {"demand": -5}), (depot, {}), (shop, {"demand": 5})])
    graph.add_edge(mill, depot, weight=1, name="road")
    graph.add_edge(depot, shop, weight=2, capacity=capacity)
    graph.add_edge(mill, shop, weight=4, capacity=4)
    return graph


@pytest.mark.parametrize("kind", [nx.DiGraph, nx.MultiDiGraph])
def test_a_graph_gives_what_networkx_gives(kind):
    graph = triangle(kind)
    if graph.is_multigraph():
        graph.add_edge("mill", 7, weight=0, capacity=1)
    network = Network.from_networkx(graph)
    result = nlpnet.solve(network, cost.linear(network.arc_data["weight"]))
    assert result.fun == nx.min_cost_flow_cost(graph) and network.arc_labels == list(graph.edges)
    assert result.to_frame()["flow"].to_dict()[network.arc_labels[-1]] == 3
    assert result.to_frame("nodes")["potential"].to_dict() == {"mill": 0, ("depot", 2): -1, 7: -4}


def test_an_undirected_edge_carries_flow_either_way():
    graph = nx.Graph([("a", "b", {"capacity": 1}), ("a", "c"), ("c", "b")])
    nx.set_node_attributes(graph, {"a": 3, "b": -3}, "load")
    assert nlpnet.solve(Network.from_networkx(graph, demand="load"), cost.quadratic(1)).x == approx([-1, -2, 2])


def test_a_cut_and_a_cycle_are_told_in_labels():
    result = nlpnet.solve(Network.from_networkx(triangle(capacity=0.5)), cost.linear(1))
    cut = result.infeasibility
    assert (cut.nodes.tolist(), cut.node_labels, cut.shortfall) == ([2], [7], 0.5)
    assert set(cut.arc_labels) == {("mill", 7), (("depot", 2), 7)} and "('mill', 7)" in result.message
    loop = nlpnet.solve(Network.from_networkx(nx.DiGraph(["ab", "ba"])), cost.linear(-1))
    assert loop.status == "unbounded" and "('b', 'a')" in loop.message


ARCS = pd.DataFrame(
    {"Tail": ["mill", "depot", "mill"], "head": ["depot", 7, 7], "capacity": [None, 3, 4], "toll": [1, 2, 4]},
    index=["road", "lane", "rail"],
)


@pytest.mark.parametrize(
    "nodes",
    [
        {"mill": 5, 7: -5},
        pd.Series({7: -5, "mill": 5}),
        pd.DataFrame({"node": ["mill", "depot", 7], "supply": [5, None, -5]}).convert_dtypes(),
        pd.DataFrame({"supply": [5, -5]}, index=["mill", 7]),
    ],
)
def test_a_frame(nodes):
    network = Network.from_frame(ARCS, nodes)
    frame = nlpnet.solve(network, cost.linear(ARCS["toll"])).to_frame()
    assert frame["flow"].to_dict() == {"road": 3, "lane": 3, "rail": 2}
    assert frame["head"].equals(ARCS["head"]) and network.arc_data["toll"].tolist() == [1, 2, 4]


@pytest.mark.parametrize("form", [np.array, sp.csc_array, sp.coo_matrix])
def test_matrices(form):
    supply, upper = {"mill": 5, 7: -5}, [np.inf, 4, 3]
    adjacent = Network.from_sparse(form([[0, 1, 4], [0, 0, 2], [0, 0, 0]]), supply, upper=upper, labels=LABELS)
    incident = Network.from_incidence(form([[1, 1, 0], [-1, 0, 1], [0, -1, -1]]), [5, 0, -5], upper=upper)
    for network in adjacent, incident:
        assert nlpnet.solve(network, cost.linear(adjacent.arc_data["weight"])).x.tolist() == [3, 2, 3]
    assert adjacent.node_labels == LABELS and incident.node_labels is None


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Network.from_networkx(triangle(capacity="3")), r"capacity of \(\('depot', 2\), 7\) is '3'"),
        (lambda: Network.from_frame(ARCS, tail="from"), "no column 'from'"),
        (lambda: Network.from_frame(ARCS, upper="limit"), "no column 'limit'"),
        (lambda: Network.from_frame(ARCS, lower="head"), "column 'head' must hold real numbers"),
        (lambda: Network.from_frame(ARCS, head="capacity"), "blank in row 'road'"),
        (lambda: Network.from_frame(ARCS, pd.DataFrame({"node": [7], "stock": [1]})), "no column 'supply'"),
        (lambda: Network.from_frame(ARCS, pd.Series([1, -1], [7, 7])), "has 7 twice"),
        (lambda: Network.from_incidence([[2], [-2]]), r"matrix\[0, 0\] is 2"),
        (lambda: Network.from_incidence([[1, 1], [-1, 0]]), "column 1 of matrix"),
        (lambda: Network.from_sparse(np.ones((2, 3))), "must be square"),
        (lambda: Network.from_sparse(np.ones((2, 2)), {"c": 1}, labels="ab"), "names the node 'c'"),
        (lambda: Network.from_sparse(np.ones((2, 2)), labels="abc"), "labels has 3 entries"),
    ],
)
def test_bad_sources(build, message):
    with pytest.raises(ValueError, match=message):
        build()


FILES = {
    "csv": (DATA / "depots_arcs.csv", {"nodes": DATA / "depots_nodes.csv"}),
    "dimacs": (DATA / "shipping.min", {}),
    "inp": (DATA / "hillside.inp", {}),
    "tntp": (DATA / "rivertown_net.tntp", {"distance_weight": 0.1}),
}


@pytest.mark.parametrize("kind", FILES)
def test_a_file_gives_what_the_command_gives(kind):
    path, options = FILES[kind]
    flags = [part for name, value in options.items() for part in ("--" + name.replace("_", "-"), str(value))]
    expected = json.loads(subprocess.check_output(["nlpnet", "solve", path, "--json", *flags]))
    file = nlpnet.read(path, **options)
    result = pickle.loads(pickle.dumps(file.solve()))
    assert file.format == kind and result.success and result.nit == expected["iterations"]
    for name in expected.keys() - {"objective", "iterations", "evaluations", "seconds", "potentials"}:
        assert np.all(result[name] == expected[name]), name
    assert result.to_frame()["flow"].tolist() == result.x.tolist()
    assert len(nlpnet.plot.flows(result).collections[0].get_segments()) == len(result.x)
    plt.close()


def test_an_ampl_model(tmp_path):
    pyomo = pytest.importorskip("pyomo.environ")
    model = pyomo.ConcreteModel()
    model.width, model.height = pyomo.Var(initialize=1), pyomo.Var(initialize=1)
    model.area = pyomo.Objective(expr=model.width * model.height, sense=pyomo.maximize)
    model.fence = pyomo.Constraint(expr=model.width + 2 * model.height == 8)
    model.write(str(tmp_path / "field.nl"), io_options={"symbolic_solver_labels": True})
    result = nlpnet.read(tmp_path / "field.nl").solve()
    assert result.fun == approx(8) and result.to_frame()["value"].to_dict() == approx({"width": 4, "height": 2})
    assert result.to_frame("constraints")["multiplier"].to_dict() == approx({"fence": 2})


def test_a_files_network_can_be_changed_and_its_options_do_not_linger():
    file, seen = nlpnet.read(FILES["csv"][0], **FILES["csv"][1]), []
    assert file.solve(max_iter=0, callback=seen.append).status == "iteration_limit"
    count, result = len(seen), file.solve()
    assert result.success and len(seen) == count
    assert nlpnet.solve(file.network, file.objective).to_frame()["flow"].to_dict() == approx(
        result.to_frame()["flow"].to_dict()
    )
    file.network.supply /= 2
    assert nlpnet.solve(file.network, file.objective, warm_start=result).fun < result.fun


def test_an_infeasible_file_names_its_own_nodes(tmp_path):
    (tmp_path / "bögen.csv").write_text("arc,tail,head,upper\nA7,Köln,東京,1\n", "utf-8")
    (tmp_path / "orte.csv").write_text("node,supply\nKöln,2\n東京,-2\n", "utf-8")
    cut = nlpnet.read(tmp_path / "bögen.csv", nodes=tmp_path / "orte.csv").solve().infeasibility
    assert cut.node_labels in (["Köln"], ["東京"]) and cut.arc_labels == ["A7"] and cut.shortfall == 1


def test_a_balanced_table_points_to_its_matrix():
    with pytest.raises(ValueError, match="`matrix`"):
        nlpnet.balance([[1, 2], [3, 4]], [4, 6], [5, 5]).to_frame()


def test_bad_files(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"absent\.csv"):
        nlpnet.read(tmp_path / "absent.csv")
    with pytest.raises(OSError, match=r"absent\.csv"):
        nlpnet.read(DATA / "depots_arcs.csv", nodes=tmp_path / "absent.csv")
    (tmp_path / "arcs.csv").write_text("tail,head,upper\na,b,lots\n")
    with pytest.raises(ValueError, match=r"arcs\.csv.*2"):
        nlpnet.read(tmp_path / "arcs.csv")
    with pytest.raises(ValueError, match="trips"):
        nlpnet.read(DATA / "shipping.min", trips="x")
    with pytest.raises(AttributeError, match="plain network"):
        _ = nlpnet.read(DATA / "hillside.inp").network


def test_flows_are_drawn_where_and_as_wide_as_they_should_be(tmp_path):
    network = Network.from_networkx(triangle())
    result = nlpnet.solve(network, cost.linear(network.arc_data["weight"]))
    ax = nlpnet.plot.flows(result, dict(zip(LABELS, [(0, 0), (1, 1), (2, 0)], strict=True)))
    lines = ax.collections[0]
    assert lines.get_segments()[np.argmin(lines.get_linewidths())].tolist() == [[0, 0], [1, 0], [2, 0]]
    assert {text.get_text() for text in ax.texts} >= set(map(str, LABELS))
    ax.figure.savefig(tmp_path / "flows.png")
    plt.close()
    with pytest.raises(ValueError, match="lacks the node 7"):
        nlpnet.plot.flows(result, {"mill": (0, 0), ("depot", 2): (1, 1)})


def test_convergence_has_a_line_for_each_residual():
    iterates = []
    result = nlpnet.minimize(lambda x: np.cosh(x).sum(), [3, 2], jac=np.sinh, callback=lambda x, s: iterates.append(s))
    lines = {line.get_label(): line.get_ydata() for line in nlpnet.plot.convergence(iterates).lines}
    plt.close()
    assert lines.keys() == result.residuals.keys() and lines["stationarity"][0] > 1e4 * lines["stationarity"][-1]
    with pytest.raises(TypeError, match="list of iterates"):
        nlpnet.plot.convergence(result)
    with pytest.raises(ValueError, match="no flows"):
        nlpnet.plot.flows(result)


@pytest.mark.parametrize(("name", "output"), [("circuit", "mA cross the bridge"), ("spatial_prices", "coast")])
def test_the_examples_pass_their_own_checks(name, output, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(DATA.parent / f"{name}.py")
    plt.close()
    assert output in capsys.readouterr().out
