"""plot.flows on networks that are large, or that have no positions."""

from pathlib import Path

import numpy as np
import pytest
from scipy.spatial import KDTree, procrustes

import nlpnet
from nlpnet._layout import layout

Figure = pytest.importorskip("matplotlib.figure").Figure


def grid(rows, columns):
    node = np.arange(rows * columns).reshape(rows, columns)
    return np.append(node[:, :-1], node[:-1]), np.append(node[:, 1:], node[1:])


def test_a_grid_of_thousands_of_nodes_is_drawn_as_a_grid():
    supply = np.zeros(3000)
    supply[[0, -1]] = 1, -1
    result = nlpnet.solve(nlpnet.Network(*grid(50, 60), supply), nlpnet.cost.quadratic(1))
    points = nlpnet.plot.flows(result, ax=Figure().subplots()).collections[1].get_offsets()
    assert procrustes(np.transpose(np.divmod(np.arange(3000), 60)), points)[2] < 0.01


def test_components_and_twins_do_not_overlap():
    (a, b), star = grid(8, 8), np.arange(129, 140)
    tail, head = np.concatenate([a, a + 64, 0 * star + 128, [140, 140, 142]]), [*b, *b + 64, *star, 141, 141, 142]
    points = layout(150, tail, np.array(head))
    assert KDTree(points).query(points, 2)[0][:, 1].min() > 0.2
    assert np.linalg.norm(points[tail] - points[head], axis=1).max() < 2


def test_integer_positions_place_a_files_labels():
    result = nlpnet.read(Path(__file__).parent.parent / "examples" / "data" / "shipping.min").solve()
    positions = {int(label): (k, k * k) for k, label in enumerate(result.tables["nodes"]["node"])}
    drawn = nlpnet.plot.flows(result, positions, ax=Figure().subplots()).collections[1].get_offsets()
    assert drawn.tolist() == list(map(list, positions.values()))


def test_names_are_drawn_as_they_are_written(tmp_path):
    names = ["$x_1$", "a%s", r"$\frac{$", "_b"]
    network = nlpnet.Network([0, 1, 2], [1, 2, 3], [1, 0, 0, -1], upper=2)
    network.node_labels = names
    result, figure = nlpnet.solve(network, nlpnet.cost.linear(1)), Figure()
    town = nlpnet.water.read(Path(__file__).parent.parent / "examples" / "data" / "hillside.inp")
    run = town.simulate(hours=1)
    run.pressures = dict(zip(names, run.pressures.values(), strict=False))
    words = dict(zip(town.solve().heads, names, strict=False))
    nlpnet.plot.flows(result, ax=figure.add_subplot(2, 2, 1))
    nlpnet.plot.congestion(result, ax=figure.add_subplot(2, 2, 2))
    nlpnet.plot.over_time(run, ax=figure.add_subplot(2, 2, 3))
    nlpnet.plot.water_map(town.solve(), words, node_label=names[2], link_label=names[2], ax=figure.add_subplot(2, 2, 4))
    figure.savefig(tmp_path / "names.png")
    texts = figure.findobj(lambda artist: hasattr(artist, "get_usetex") and artist.get_text() in names)
    assert len(texts) >= 4 * len(names) + 2 and not any(text.get_parse_math() or text.get_usetex() for text in texts)
