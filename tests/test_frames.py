"""Frames and graphs as their users make them."""

import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import nlpnet
from nlpnet import Network, cost


def least_cost(network, column="cost"):
    return nlpnet.solve(network, cost.linear(network.arc_data[column])).fun


@pytest.mark.parametrize(
    ("arc_columns", "node_columns", "sign"),
    [
        (["from", "to", "lb", "cap"], ["id", "supply"], 1),
        (["Source", "Target", "Min", "Upper bound (t)"], ["name", "demand"], -1),
        (["origin", "destination", "minimum", "ub"], ["Node ID", "net_supply"], 1),
        (["from_node", "to_node", "lower_bound", "max"], ["label", "Supply [t]"], 1),
    ],
)
def test_a_frame_takes_the_column_names_of_a_file(arc_columns, node_columns, sign, tmp_path):
    arcs = pd.DataFrame([[1, 2, 0, 3, 1], [2, 3, 0, 9, 1], [1, 3, 0, 9, 5], [3, 1, 1, 9, 1]])
    arcs.columns = [*arc_columns, "cost"]
    nodes = pd.DataFrame([[1, 5 * sign], [2, 0], [3, -5 * sign]], columns=node_columns)
    arcs.to_csv(tmp_path / "arcs.csv", index=False)
    nodes.to_csv(tmp_path / "nodes.csv", index=False)
    from_file = nlpnet.read(tmp_path / "arcs.csv", nodes=tmp_path / "nodes.csv").solve().fun
    assert least_cost(Network.from_frame(arcs, nodes)) == from_file == 22


def test_a_synonym_counts_only_where_the_usual_name_is_absent():
    arcs = pd.DataFrame({"tail": ["a"], "head": ["b"], "source": ["survey"], "capacity": [7], "max": [1]})
    nodes = pd.DataFrame({"name": ["Ayr", "Bath"], "supply": [2, -2], "demand": [9, 9]}, ["a", "b"])
    network = Network.from_frame(arcs, nodes)
    assert (network.node_labels, network.upper[0], network.supply[0]) == (["a", "b"], 7, 2)


def test_arrays_from_pandas_change_in_place():
    arcs = pd.DataFrame({"tail": [0], "head": [1], "cost": [1.0]})
    network = Network.from_frame(arcs)
    network.arc_data["cost"] *= 3
    other = Network(arcs["tail"], arcs["head"], pd.Series([5.0, -5.0]))
    other.supply *= 2
    assert nlpnet.solve(other, cost.linear(network.arc_data["cost"])).fun == 30 and arcs.cost[0] == 1


def test_an_absent_weight_is_zero_as_in_networkx():
    graph = nx.DiGraph([("a", "b", {"weight": 2, "length": 1}), ("b", "c")])
    nx.set_node_attributes(graph, {"a": -3, "c": 3}, "demand")
    network = Network.from_networkx(graph)
    assert least_cost(network, "weight") == nx.min_cost_flow_cost(graph)
    assert np.isnan(network.arc_data["length"][1])


def test_a_linear_cost_on_an_undirected_edge_warns():
    graph = nx.Graph()
    graph.add_nodes_from([("c", {"demand": 5}), ("a", {"demand": -5})])
    graph.add_edge("a", "c", weight=2)
    network = Network.from_networkx(graph)
    with pytest.warns(UserWarning, match="cost.absolute"):
        least_cost(network, "weight")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert nlpnet.solve(network, cost.absolute(network.arc_data["weight"])).fun == pytest.approx(10)


def test_a_graph_without_any_weight_has_zeros():
    graph = nx.DiGraph([(0, 1, {"toll": 2}), (1, 0)])
    data = nlpnet.Network.from_networkx(graph).arc_data
    assert data["weight"].tolist() == [0, 0] and np.isnan(data["toll"][1])
