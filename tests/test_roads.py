"""Road networks from TNTP, GMNS, tables and frames, with their progress and their map."""

import json
import pickle
import shutil
import subprocess
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

import nlpnet

DATA = Path(__file__).resolve().parent.parent / "examples" / "data"
VILLAGE, TOWN = DATA / "millbrook", DATA / "rivertown_net.tntp"


def command(*arguments):
    return subprocess.run(["nlpnet", "solve", *map(str, arguments)], capture_output=True, text=True, timeout=60)


def village_by_routes():
    """The equilibrium over every route that the movements allow, from the tables as pandas reads them."""
    links, moves, demand = (pd.read_csv(VILLAGE / f"{name}.csv") for name in ("link", "movement", "demand"))
    arcs = []
    for link in links.itertuples():
        ends = link.from_node_id, link.to_node_id
        arcs += [(link, *way) for way in ([ends] if link.directed else [ends, ends[::-1]])]
    free = np.array([60 * link.length / link.free_speed for link, *_ in arcs])
    capacity = np.array([link.capacity * link.lanes for link, *_ in arcs])

    def routes(path, penalty, node, goal):
        if node == goal:
            yield np.bincount(path, minlength=len(arcs)), penalty
        listed = moves[(moves.node_id == node) & (moves.ib_link_id == (arcs[path[-1]][0].link_id if path else 0))]
        allowed = dict(zip(listed.ob_link_id, listed.penalty / 60, strict=True))
        for k, (link, tail, head) in enumerate(arcs):
            is_new = all(arcs[used][1] != head for used in path)
            if node == tail != goal and is_new and (not allowed or link.link_id in allowed):
                yield from routes([*path, k], penalty + allowed.get(link.link_id, 0), head, goal)

    at = {1: "homes", 2: "works", 3: "school"}
    found = [(k, *route) for k, o, d, _ in demand.itertuples() for route in routes([], 0, at[o], at[d])]
    pair, uses, penalties = map(np.array, zip(*found, strict=True))

    def beckmann(flows):
        x = flows @ uses
        value = free @ (x + 0.03 * x**5 / capacity**4) + penalties @ flows
        return value, uses @ (free * (1 + 0.15 * (x / capacity) ** 4)) + penalties

    totals = optimize.LinearConstraint(np.eye(len(demand))[pair].T, demand.volume, demand.volume)
    start, bounds = (demand.volume / np.bincount(pair)).to_numpy()[pair], optimize.Bounds(0, np.inf)
    best = optimize.minimize(beckmann, start, jac=True, bounds=bounds, constraints=totals, tol=1e-12)
    return best.fun, best.x @ uses, capacity, best.x @ beckmann(best.x)[1]


def test_a_gmns_folder_is_the_equilibrium_over_its_routes():
    objective, flows, capacity, total_cost = village_by_routes()
    file = nlpnet.read(VILLAGE)
    result, printed = file.solve(tol=1e-12), json.loads(command(VILLAGE / "link.csv", "--format=gmns", "--json").stdout)
    assert result.fun == pytest.approx(objective, rel=1e-8) == printed["objective"]
    assert result.total_cost == pytest.approx(total_cost, rel=1e-5)
    assert_allclose(result.volume_over_capacity, flows / capacity, atol=1e-4)
    assert result.links[:3] == printed["links"][:3] == ["1", "1", "2"]
    assert_allclose(file.route(tol=1e-12).x, result.x, atol=1e-3)


def test_a_system_optimum_counts_its_turns():
    file = nlpnet.read(VILLAGE, assignment="system")
    planned, selfish = file.solve(), nlpnet.read(VILLAGE).solve()
    assert planned.flows @ planned.costs < planned.total_cost < selfish.total_cost
    assert file.route().fun == pytest.approx(planned.total_cost)


def test_a_file_routes_classes_by_zone_and_starts_warm():
    file = nlpnet.read(VILLAGE)
    assert file.zones == ["1", "2", "3"] and file.trips[0, 1] == 1100
    vans = pd.DataFrame({"origin": [3], "destination": [1], "trips": [40.0]})
    classes = {"cars": VILLAGE / "demand.csv", "vans": nlpnet.Trips(vans, weight=2)}
    before = file.route(classes)
    assert before.select([4], of="vans")[2, 0] == pytest.approx(40) and before.x[4] == pytest.approx(450 + 80)
    file.network.upper[np.array(file.network.arc_labels) == "12"] = 0
    after = file.route(classes, warm_start=before)
    assert after.success and after.x[8] == 0 and after.skim(of="cars")[0, 1] > before.skim(of="cars")[0, 1]
    with pytest.raises(ValueError, match="trips has 9, but the network has no such zone"):
        file.route(vans.assign(origin=9))


def town_as_frames():
    file = nlpnet.read(TOWN)
    names, arcs = np.array([f"n{label}" for label in file.network.node_labels]), file.network.arc_data
    links = pd.DataFrame({"From": names[file.network.tail], "To": names[file.network.head]})
    links = links.assign(time=arcs["free_flow_time"], capacity=arcs["capacity"])
    return links, pd.DataFrame(file.trips.toarray(), names[:4], names[:4])


def test_frames_lists_matrices_and_workbooks_agree_with_tntp(tmp_path):
    want, (links, matrix) = nlpnet.read(TOWN).solve(tol=1e-12), town_as_frames()
    pairs = matrix.stack().rename_axis(["origin", "destination"]).rename("cars")
    links.to_csv(tmp_path / "roads.csv", sep=";", decimal=",", index=False)
    matrix.to_csv(tmp_path / "matrix.csv", encoding="utf-16")
    matrix.rename(index=lambda name: name[1:], columns=lambda name: name[1:]).to_csv(tmp_path / "numbered.csv")
    sources = [(links, {"trips": trips}) for trips in (matrix, pairs, pairs.reset_index(), tmp_path / "matrix.csv")]
    sources.append((tmp_path / "roads.csv", {"trips": matrix}))
    if find_spec("openpyxl"):
        with pd.ExcelWriter(tmp_path / "both.xlsx") as book:
            links.to_excel(book, sheet_name="roads", index=False)
            matrix.to_excel(book, sheet_name="peak")
        sources.append((tmp_path / "both.xlsx", {"sheet": "roads", "trips_sheet": "peak"}))
    files = [nlpnet.read(path, centroids="zones", **options) for path, options in sources]
    for file in *files, nlpnet.read(TOWN, trips=tmp_path / "numbered.csv"):
        assert_allclose(pickle.loads(pickle.dumps(file)).solve(tol=1e-12).flows, want.flows, atol=0.02)
    run = command(tmp_path / "roads.csv", "--trips", tmp_path / "matrix.csv", "--centroids", "zones", "--json")
    assert json.loads(run.stdout)["objective"] == pytest.approx(want.fun)


def test_faults_of_frames_and_files_name_their_place(tmp_path):
    links, matrix = town_as_frames()
    with pytest.raises(ValueError, match=r"^links\.csv, line 2: time is -1"):
        nlpnet.read(links.assign(time=-1), trips=matrix)
    with pytest.raises(TypeError, match="needs trips"):
        nlpnet.read(links)
    (tmp_path / "trips.csv").write_text("origin,destination,trips\n0,1,5\n1,7,5\n")
    with pytest.raises(ValueError, match=r"trips\.csv, line 3 has 7, but the network has no such node"):
        nlpnet.route(nlpnet.Network([0], [1]), nlpnet.cost.linear(1), tmp_path / "trips.csv")
    assert "has no link.csv" in command(tmp_path).stderr
    shutil.copytree(VILLAGE, tmp_path / "village")
    assert "would replace the input" in command(tmp_path / "village", "-o", tmp_path / "village" / "node.csv").stderr


@pytest.fixture
def published(tmp_path):
    """Zones among nodes of any size, counts that differ, and times that are missing. Only closed links reach zone 7."""
    rows = [(2146237932, 75, 9, 4), (75, 1000000, 9, ""), (75, 1000000, 9, 5), (75, 7, 9, "inf")]
    links = "".join(f"\t{tail}\t{head}\t{size}\t0.0\t{time}\t0.15\t4\t50\t0\t1\t;\n" for tail, head, size, time in rows)
    (tmp_path / "X_network_2016.tntp").write_text(f"<NUMBER OF ZONES> 4\n<END OF METADATA>\n{links}")
    trips = "<NUMBER OF ZONES> 3\n<END OF METADATA> \nOrigin\t2146237932\n\t1000000 :\t9.0;\t7 :\t2.0;\n"
    (tmp_path / "X_trips_2016.tntp").write_text(trips)
    (tmp_path / "X_node_2016.tntp").write_text("node\tx\ty\t;\n7 0 1\n75 0 0\n1000000 1 0\n2146237932 -1 0\n")
    return tmp_path / "X_network_2016.tntp"


def test_tntp_as_it_is_published(published):
    with pytest.warns(UserWarning, match="closes the link|NUMBER OF ZONES") as raised:
        result = nlpnet.read(published).solve()
    assert [warning.kind for warning in result.warnings] == ["closed", "count"] and len(raised) == 2
    assert result.status == "infeasible" and result.unreachable_destinations == ["7"]
    assert result.flows.tolist() == [9, 0, 9, 0] and result.total_cost == pytest.approx(9 * 9 * 1.15)
    assert result.to_frame("nodes").loc["2146237932"].tolist() == [-1, 0]
    run = command(published, "-o", "-")
    assert "closes the link" in run.stderr and run.stdout.splitlines()[2] == "75,1000000,0,inf,inf,"


def test_progress_rises_to_the_whole(capsys):
    file, shares, iterates = nlpnet.read(TOWN), [], []
    file.solve(progress=shares.append, callback=iterates.append)
    assert shares == sorted(shares) and 0 < shares[-2] < shares[-1] == 1 and len(shares) == len(iterates)
    file.route()
    assert capsys.readouterr().err == ""
    file.route(progress=True)
    assert "] 100%" in (drawn := capsys.readouterr().err) and drawn.endswith(" \r")


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_map_colours_each_open_link_by_its_load(published):
    figure = pytest.importorskip("matplotlib.figure").Figure()
    result = nlpnet.read(published).solve()
    lines, closed, dots = nlpnet.plot.congestion(result, ax=figure.add_subplot()).collections
    assert lines.get_array().tolist() == [1, 1] and len(closed.get_segments()) == 2
    assert dots.get_offsets().tolist() == [[0, 1], [0, 0], [1, 0], [-1, 0]]
    assert nlpnet.plot.congestion(nlpnet.read(VILLAGE).route(), ax=figure.add_subplot()).dataLim.x1 == 3.8
    places = {7: (0, 5), 75.0: (0, 0), 1000000: (1, 0), 2146237932: (2, 2)}
    for positions in places, pd.DataFrame(places).T:
        assert nlpnet.plot.flows(result, positions, ax=figure.add_subplot()).collections[1].get_offsets().max() == 5
    routed = nlpnet.route(nlpnet.Network([0, 1], [1, 0]), nlpnet.cost.linear(1), [[0, 6], [2, 0]])
    lines = nlpnet.plot.congestion(routed, capacity=[4, 8], ax=figure.add_subplot()).collections[0]
    assert lines.get_array().tolist() == [0.25, 1.5] and np.dot(*lines.get_offsets()) < 0
    with pytest.raises(ValueError, match="give them as capacity"):
        nlpnet.plot.congestion(routed)
    figure.savefig(published.with_suffix(".png"))
