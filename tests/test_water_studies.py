"""Fire flows, closures, derivatives and calibration."""

import json
import subprocess
from pathlib import Path

import numpy as np
import pytest

import epanet_peer
import nlpnet
from epanet_peer import en
from water_networks import Town

DATA = Path(__file__).resolve().parent.parent / "examples" / "data"
WEEK = DATA / "hillside_week.inp"
PLANTED = {"harbour": 104, "iron": 85, "mains": 122}
pytestmark = pytest.mark.filterwarnings("ignore::nlpnet.water.WaterWarning")


def test_fire_flows_are_epanets(data):
    path = data / "water" / "Net3.inp"
    fire = nlpnet.water.read(path).fire_flow(1500, min_pressure=20)
    assert (fire.status, len(fire.pressures)) == ("optimal", 92)
    with epanet_peer.opened(path) as (project, nodes, _):
        en.addpattern(project, "flat")

        def pressure(name, flow):
            en.adddemand(project, nodes[name], flow, "flat", "fire")
            epanet_peer.start(project)
            en.deletedemand(project, nodes[name], en.getnumdemands(project, nodes[name]))
            return en.getnodevalue(project, nodes[name], en.PRESSURE)

        assert fire.pressures == pytest.approx({name: pressure(name, 1500) for name in fire.pressures}, abs=2e-3)
        for name, flow in fire.available.items():
            assert pressure(name, flow) == pytest.approx(min(20, fire.static_pressures[name]), abs=2e-3)


def test_closures_are_epanets(data):
    path = data / "water" / "Net2.inp"
    closed = nlpnet.water.read(path).closures()
    with epanet_peer.opened(path) as (project, nodes, links):
        epanet_peer.start(project)
        asked = {
            name: flow for name, flow in epanet_peer.node_values(project, nodes, en.FULLDEMAND).items() if flow > 0
        }
        asked.pop("26", None)  # the tank
        for name, k in links.items():
            en.setlinkvalue(project, k, en.INITSTATUS, en.CLOSED)
            epanet_peer.start(project)
            pressures = epanet_peer.node_values(project, nodes, en.PRESSURE)
            en.setlinkvalue(project, k, en.INITSTATUS, en.OPEN)
            sound = max(map(abs, pressures.values())) < 1e4
            assert closed.statuses[name] == ("optimal" if sound else "infeasible")
            if sound:
                assert closed.lowest_pressures[name] == pytest.approx(min(map(pressures.get, asked)), abs=1e-3)
            elif closed.junctions_cut_off[name]:
                assert closed.shortfalls[name] == pytest.approx(sum(asked[n] for n in asked if pressures[n] < -1e4))


def test_the_commands_give_the_same_tables(tmp_path):
    town = nlpnet.water.read(WEEK)
    for words, result, key in [
        (["fire-flow", "--flow", "20", "--min-pressure=14"], town.fire_flow(20, min_pressure=14), "available"),
        (["closures", "--links", "P1, Lift"], town.closures(["P1", "Lift"]), "lowest_pressures"),
        (
            ["calibrate", "--measurements", DATA / "hillside_tests.csv"],
            town.calibrate(tests=DATA / "hillside_tests.csv"),
            "roughness",
        ),
    ]:
        command = ["nlpnet", *words, WEEK, "--json", "-o", tmp_path / "after.inp"]
        assert json.loads(subprocess.run(command, capture_output=True, check=True).stdout)[key] == result[key]
    assert nlpnet.water.read(tmp_path / "after.inp").link("P5")["roughness"] == result.roughness["iron"]
    command = ["nlpnet", "derivatives", WEEK, "--heads=Beach", "--json"]
    printed = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    assert printed["diameter"]["head Beach"] == town.derivatives("Beach").diameter[0].tolist()


def test_bad_arguments_are_named():
    town, measured = nlpnet.water.read(WEEK), {"pressures": {"Mill": 40}}
    for study, words in [
        (lambda: town.fire_flow(0), "flow is 0"),
        (lambda: town.fire_flow("much"), "flow has a string"),
        (lambda: town.fire_flow(5, ["Tower"]), '"Tower" is a tank'),
        (lambda: town.closures(["P1", "P1"]), 'links has "P1" twice'),
        (lambda: town.derivatives(flows=["Mill"]), 'flows: the network has no link "Mill"'),
        (lambda: town.calibrate(), "no measured pressures or flows"),
        (lambda: town.calibrate({"a": ["P1"], "b": ["P1"]}, **measured), "in both group"),
        (lambda: town.calibrate({"a": ["Lift"]}, **measured), "has no roughness"),
        (lambda: town.calibrate(flows={"P1": 3}, pressure_error=1, **measured), "flow_error is needed"),
        (lambda: town.calibrate(tests=[{"levels": {}}]), 'unknown field "levels"'),
        (lambda: town.calibrate(bounds=(150, 100), **measured), "in order"),
        (lambda: town.calibrate(tests=DATA / "hillside.inp"), "no row is a header"),
    ]:
        with pytest.raises(ValueError, match=words):
            study()


def test_derivatives_are_the_slopes_of_epanets_answers():
    town = nlpnet.water.read(WEEK)
    found = town.derivatives()
    assert found.outputs[0] == "head Works"
    with epanet_peer.opened(WEEK, 1e-8) as (project, nodes, links):

        def outputs(k, what, value):
            en.setlinkvalue(project, k, what, value)
            epanet_peer.start(project)
            heads, flows = (
                epanet_peer.node_values(project, nodes, en.HEAD),
                epanet_peer.link_values(project, links, en.FLOW),
            )
            return np.array([*map(heads.get, town.nodes), *map(flows.get, town.links)])

        for column, name in enumerate(town.links[:14]):
            for matrix, what in ((found.roughness, en.ROUGHNESS), (found.diameter, en.DIAMETER)):
                value = en.getlinkvalue(project, links[name], what)
                more, less, _ = (outputs(links[name], what, value + change) for change in (0.5, -0.5, 0))
                assert matrix[:, column] == pytest.approx(more - less, rel=2e-3, abs=2e-5)


def hydrant_tests(town):
    """What gauges would read in three hydrant tests, if the roughnesses were those planted."""
    truth, tests = nlpnet.water.read(town.path), []
    truth.set_pattern("flat", [1])
    for pipe in truth.links:
        if tag := truth.link(pipe)["tag"]:
            truth.set_link(pipe, roughness=PLANTED[tag])
    for node, flow in (("Heights", 15), ("Mill", 30), ("Quay", 25)):
        demands = truth.node(node)["demands"]
        truth.set_node(node, demands=[*demands, (flow, "flat")])
        state = truth.solve()
        truth.set_node(node, demands=demands)
        pressures = {name: state.pressures[name] for name in (node, "Market", "Beach")}
        tests.append({"draws": {node: flow}, "pressures": pressures, "flows": {"Lift": state.flows["Lift"]}})
    return tests


def test_planted_roughnesses_are_found_again():
    town = nlpnet.water.read(WEEK)
    fit = town.calibrate(tests=hydrant_tests(town), apply=True)
    assert fit.status == "optimal"
    assert fit.roughness == pytest.approx(PLANTED, rel=1e-6)
    assert town.link("P4")["roughness"] == fit.roughness["iron"]
    table = fit.tables["measurements"]
    assert abs(table["fitted"] - table["measured"]).max() < 1e-5 < 1 < abs(table["before"] - table["measured"]).max()


def test_standard_errors_match_the_scatter_of_repeated_fits():
    town, random = nlpnet.water.read(WEEK), np.random.default_rng(0)
    exact, fits = hydrant_tests(town), []
    for _ in range(150):
        tests = [
            test
            | {
                kind: {id: v + random.normal(0, size) for id, v in test[kind].items()}
                for kind, size in (("pressures", 0.1), ("flows", 0.5))
            }
            for test in exact
        ]
        fits.append(town.calibrate(tests=tests, pressure_error=0.1, flow_error=0.5))
    assert {fit.status for fit in fits} == {"optimal"}
    for group, planted in PLANTED.items():
        scores = [(fit.roughness[group] - planted) / fit.standard_errors[group] for fit in fits]
        assert (np.mean(scores), np.std(scores)) == pytest.approx((0, 1), abs=0.2)


def test_a_group_that_no_gauge_sees_is_named():
    town = nlpnet.water.read(WEEK)
    fit = town.calibrate(pressures={"Market": 57.5, "Station": 56.2, "Mill": 49, "Heights": 29.5})
    assert fit.success
    assert fit.standard_errors["iron"] < 20 < fit.standard_errors["harbour"] == np.inf
    assert (fit.warnings[0].kind, fit.warnings[0].ids) == ("undetermined", ["harbour"])


def test_planted_roughnesses_in_a_public_network(data):
    town, random = nlpnet.water.read(data / "water" / "ky4.inp"), np.random.default_rng(0)
    groups = {}
    for pipe in (link for link in town.links if town.link(link)["type"] == "pipe"):
        groups.setdefault(f"{min(town.link(pipe)['diameter'], 12) // 4:.0f}", []).append(pipe)
    planted = {name: random.uniform(70, 140) for name in groups}
    truth = nlpnet.water.read(town.path)
    for name, pipes in groups.items():
        for pipe in pipes:
            truth.set_link(pipe, roughness=planted[name])
    fit = town.calibrate(groups, pressures=dict(list(truth.solve().pressures.items())[::25]))
    assert fit.status == "optimal"
    assert fit.roughness == pytest.approx(planted, rel=1e-5)


def test_each_case_is_the_edited_network_solved_afresh(tmp_path):
    compared = 0
    for seed in range(60):
        (path := tmp_path / "town.inp").write_text(Town(seed).text())
        town = nlpnet.water.read(path)
        if not town.solve().success:
            continue
        closed = town.closures()
        for link in town.links:
            status = town.link(link)["status"]
            if f" {link} " in town.section("CONTROLS") or town.link(link).get("pattern"):
                continue
            town.set_link(link, status="closed")
            alone = town.solve()
            town.set_link(link, status=status)
            assert closed.statuses[link] == alone.status or "stalled" in (closed.statuses[link], alone.status), (
                seed,
                link,
            )
            nodes = alone.tables["nodes"]
            if alone.success and np.isfinite(pressures := nodes["pressure"][nodes["demand_asked"] > 0]).any():
                assert closed.lowest_pressures[link] == pytest.approx(np.nanmin(pressures), abs=1e-3), (seed, link)
                compared += 1
    assert compared > 300
