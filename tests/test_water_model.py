"""Changing, writing and mapping a water network, and its warnings."""

import copy
import multiprocessing
import pickle
import subprocess
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import epanet_peer
import nlpnet
from epanet_peer import en
from nlpnet._handle import Handle
from water_networks import Day

DATA = Path(__file__).resolve().parent.parent / "examples" / "data"
pytestmark = pytest.mark.filterwarnings("ignore::nlpnet.water.WaterWarning")


@pytest.fixture
def town():
    return nlpnet.water.read(DATA / "hillside.inp")


def grow(town):
    """One edit of every kind."""
    town.set_link("P7", diameter=np.int64(150), status="closed")
    town.set_link("P14", status="cv", leak_area=2, leak_expansion=0.1)
    town.set_link("Reducer", setting=30)
    town.set_node("Mill", demands=[(3, "day"), (2.5, None)], emitter=0.2)
    town.set_node("Tower", level=3, overflow=True)
    town.set_curve("small", [10], [25])
    town.set_pattern("day", np.array([0.9, 1.1]))
    town.add_node("Well", "reservoir", head=60, x=0, y=0)
    town.add_node("Farm", elevation=30, demand=4, pattern="day")
    town.add_link("Bore", "Well", "Farm", "pump", curve="small", speed=1.1)
    town.add_link("P15", "Farm", "Station", length=200, diameter=100, roughness=130)
    town.add_link("Meter", "Farm", "Mill", "tcv", diameter=50, setting=40)
    town.remove_link("P12")
    town.set_options(demand_multiplier=1.1, demand_model="PDA", required_pressure=35, duration=6)
    town.set_section("RULES", "RULE 1\nIF SYSTEM TIME > 2\nTHEN PUMP Bore STATUS IS CLOSED")


def test_epanet_reads_a_changed_network_to_the_same_answer(town, tmp_path):
    before = town.solve()
    grow(town)
    town.write(path := tmp_path / "changed.inp")
    heads, flows = epanet_peer.state(path)
    for result in (town.solve(), town.solve(warm_start=before), nlpnet.read(path).solve()):
        assert result.heads == pytest.approx(heads, abs=1e-3)
        assert result.flows == pytest.approx(flows, abs=1e-3)
    assert town.simulate().heads["Tower"] == pytest.approx(epanet_peer.run(path, 1e-7).heads["Tower"], abs=1e-3)
    assert "a pressure reducing valve feeds the harbour" in path.read_text()


def test_writing_back_every_property_changes_nothing_for_epanet(tmp_path):
    for seed in range(40):
        (path := tmp_path / "day.inp").write_text(Day(seed).text())
        town = nlpnet.water.read(path)
        before = town.solve()
        for node in town.nodes:
            town.set_node(node, **town.node(node))
        for link in town.links:
            town.set_link(link, **town.link(link))
        town.write(again := tmp_path / "again.inp")
        assert np.array_equal(town.solve().x, before.x)
        assert epanet_peer.state(again)[0] == pytest.approx(epanet_peer.state(path)[0], abs=1e-3, rel=1e-3), seed


@pytest.mark.parametrize("name", ["Net3", "BWSN_Network_1", "Richmond_skeleton", "latin1"])
def test_public_files_are_written_whole(data, tmp_path, name):
    def lines(path):
        return {line.rstrip() for line in path.read_bytes().splitlines() if not line.lstrip().startswith(b"[")}

    source = data / "water" / f"{name}.inp"
    nlpnet.water.read(source).write(path := tmp_path / "again.inp")
    assert lines(path) == lines(source)
    assert epanet_peer.state(path) == epanet_peer.state(source)


def test_a_warm_start_saves_iterations(town):
    first = town.solve()
    assert town.solve(warm_start=first).nit == 1
    town.set_link("P2", roughness=110)
    warm, cold = town.solve(warm_start=first), town.solve()
    assert warm.nit < cold.nit
    assert warm.x == pytest.approx(cold.x, abs=1e-5)
    with pytest.raises(TypeError, match="warm_start must be"):
        town.solve(warm_start=town.simulate())


def test_a_result_is_a_whole_dict_however_it_is_read(town):
    plain = nlpnet.read(town.path).solve()
    for read in (dict, copy.copy, copy.deepcopy, lambda r: {**r}, lambda r: r | {}, lambda r: dict(r.items())):
        again = read(town.solve())
        assert (again.keys(), again["heads"], again.get("states")) == (plain.keys(), plain.heads, plain.states)
    assert (len(town.solve()), town.solve().get("flows"), "pressures" in town.solve()) == (
        len(plain),
        plain.flows,
        True,
    )
    assert "Tower" in repr(town.solve()) and "velocities" in dir(town.solve())
    assert type(pickle.loads(pickle.dumps(town.solve()))) is nlpnet.Result
    result = town.solve()
    result.heads = "mine"
    assert dict(result)["heads"] == "mine"


def test_the_tables_follow_the_edits(town):
    town.solve().tables["links"]["type"].clear()
    assert town.solve().tables["links"]["type"][0] == "pipe"
    town.set_link("P1", status="cv", head="School")
    row = town.solve().to_frame("links").loc["P1"]
    assert (row["type"], row["head"]) == ("cv", "School")


def test_velocity_elevation_and_demand_met(town, tmp_path):
    town.set_options(demand_model="PDA", required_pressure=40)
    town.set_node("Heights", emitter=1)
    town.write(tmp_path / "short.inp")
    result = town.solve()
    table = result.to_frame("nodes").query("type == 'junction'")
    with epanet_peer.opened(tmp_path / "short.inp") as (project, nodes, links):
        epanet_peer.start(project)
        for column, what in {
            "elevation": en.ELEVATION,
            "demand_asked": en.FULLDEMAND,
            "demand_met": en.DEMANDFLOW,
        }.items():
            theirs = epanet_peer.node_values(project, {name: nodes[name] for name in table.index}, what)
            assert table[column].to_dict() == pytest.approx(theirs, abs=1e-3)
        velocities = epanet_peer.link_values(project, links, en.VELOCITY)
    assert result.velocities == pytest.approx(velocities, abs=1e-4)
    assert table.demand_met["Heights"] < table.demand_asked["Heights"] < table.demand["Heights"]


def test_warnings_are_raised_from_the_callers_line(town, tmp_path):
    town.set_node("Beach", demand=30)
    town.write(tmp_path / "low.inp")
    for solve in (town.solve, nlpnet.read(tmp_path / "low.inp").solve, town.closures):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            result = solve()
        assert [(w.filename, w.message.kind, w.message.ids) for w in caught] == [
            (__file__, "negative_pressure", ["Beach"])
        ]
        assert [warning.message for warning in result.warnings] == [str(caught[0].message)]


def test_bad_edits_are_named_and_change_nothing(town):
    before = pickle.dumps(town)
    for edit, error, words in [
        (lambda: town.set_link("P99", diameter=1), ValueError, 'no link "P99"'),
        (lambda: town.set_link("P7", diameter=float("nan")), ValueError, "diameter has nan"),
        (lambda: town.set_link("P7", diameter=object()), TypeError, "diameter is a object"),
        (lambda: town.set_link("P7", length=5, diameter=[1]), ValueError, "must be a number"),
        (lambda: town.set_link("P7\0x", length=5), ValueError, "zero byte"),
        (lambda: town.set_node(None), TypeError, "an ID must be"),
        (lambda: town.set_pattern("day", ["high"]), ValueError, "multipliers has a string where it needs a number"),
        (lambda: town.remove_node("Mill"), ValueError, "still in use"),
        (lambda: town.write("/no/such/folder/x.inp"), OSError, "cannot write"),
        (lambda: nlpnet.water.read(DATA / "hillside.inp", epanet=3), ValueError, "must be 2.2 or 2.3"),
    ]:
        with pytest.raises(error, match=words):
            edit()
    assert pickle.dumps(town) == before


def test_the_c_functions_check_their_arguments(town):
    for handle, arguments, words in [
        (Handle("create", 0), (b"set_link", b"P7", None), "not a water network"),
        (town._handle(), (None, b"P7", None), "edit is null"),
        (town._handle(), (b"paint", b"P7", None), 'no edit "paint"'),
        (town._handle(), (b"set_link", None, b"{}"), 'no link ""'),
        (town._handle(), (b"set_link", b"P7", b'{"length": 1} x'), "text after it"),
        (town._handle(), (b"set_curve", b"c", b'{"z": []}'), 'unknown field "z"'),
    ]:
        with pytest.raises(ValueError, match=words):
            handle.call("water_edit", *arguments)


def heads_in_child(town, pipe):
    pipe.send(town.solve().heads)


def test_a_changed_network_survives_copying_and_forking(town):
    grow(town)
    heads = pytest.approx(town.solve().heads, abs=1e-6)
    other = copy.deepcopy(town)
    assert other.solve().heads == heads
    other.set_node("Farm", demand=40)
    assert pickle.loads(pickle.dumps(town.solve())).heads == heads
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe()
    (child := context.Process(target=heads_in_child, args=(town, theirs))).start()
    theirs.close()
    assert ours.recv() == heads
    child.join()


def test_threads_take_turns(town):
    with ThreadPoolExecutor(4) as pool:
        assert {result.x.tobytes() for result in pool.map(lambda _: town.solve(), range(40))} == {
            town.solve().x.tobytes()
        }


def test_the_command_edits(tmp_path):
    def edit(*words):
        return subprocess.run(["nlpnet", "edit", DATA / "hillside.inp", *words], capture_output=True, text=True)

    edits = ["set_link P7 diameter=300 status=closed", "set_pattern day multipliers=[1,2]", "set_node Quay pattern="]
    assert edit(*(f"--edit={text}" for text in edits), "-o", tmp_path / "out.inp").returncode == 0
    town = nlpnet.water.read(tmp_path / "out.inp")
    assert (town.link("P7")["diameter"], town.pattern("day"), town.node("Quay")["pattern"]) == (300, [1, 2], None)
    failed = edit("--edit", "set_link P7 diameter=wide", "-o", tmp_path / "bad.inp")
    assert (failed.returncode, (tmp_path / "bad.inp").exists()) == (2, False)
    assert 'the diameter is "wide"' in failed.stderr
    assert "would replace the input file" in edit("-o", DATA / "hillside.inp").stderr


def test_maps(town):
    figure = pytest.importorskip("matplotlib.figure").Figure()
    result = town.solve()
    ax = nlpnet.plot.water_map(result, "head", "velocity", ax=figure.add_subplot())
    assert [bar.get_ylabel() for bar in figure.axes[1:]] == ["velocity (m/s)", "head (m)"]
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["reservoir", "tank", "pump", "valve"]
    assert ax.collections[1].get_array()[0] == result.heads["Works"]
    ax = nlpnet.plot.water_map(result, {"Market": 7}, "state", ax=figure.add_subplot())
    assert ax.collections[1].get_array().tolist()[:3] == [None, 7, None]
    with pytest.raises(ValueError, match="no column 'age'"):
        nlpnet.plot.water_map(result, "age")
