"""Runs of water networks through time, against EPANET."""

import json
import os
import re
import signal
import subprocess
import threading
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import epanet_peer
import nlpnet
from epanet_peer import en
from water_networks import Day

WEEK = Path(__file__).resolve().parent.parent / "examples" / "data" / "hillside_week.inp"
TIMED = "Anytown BWSN_Network_1 Net1 Net2 Net3 Net6 Richmond_skeleton control_comb sampletown"
pytestmark = pytest.mark.filterwarnings("ignore::nlpnet.water.WaterWarning")


def distance(heads, reference):
    return max((abs(heads[tank] - values).max() for tank, values in reference.items()), default=0)


@pytest.mark.parametrize("name", TIMED.split())
def test_public_networks_agree(data, name):
    """At a tighter accuracy than this, EPANET does not converge on some of them."""
    path = data / "water" / f"{name}.inp"
    ours, theirs = nlpnet.water.read(path).simulate(), epanet_peer.run(path, 1e-5)
    assert ours.status == "optimal"
    assert ours.times.tolist() == theirs.times
    assert distance(ours.heads, theirs.heads) < 0.02
    assert ours.energy == pytest.approx(theirs.energy, rel=1e-3, abs=1)


def verdict(path):
    town = nlpnet.water.read(path)
    ours = town.simulate()
    for pump in (id for warning in ours.warnings if warning.kind == "pump_off_curve" for id in warning.ids):
        if len(flows := town.curve(town.link(pump)["curve"])[0]) > 1 and flows[0] > 0:
            return "no reference"  # below a curve's first flow EPANET does not settle
    try:
        theirs = epanet_peer.run(path, 1e-7)
    except Exception:  # the toolkit has no class of its own for a singular matrix
        return "no reference"
    if not theirs.sound:
        return "no reference"
    assert ours.success, (path, ours.message)
    same = ours.times.tolist() == theirs.times and distance(ours.heads, theirs.heads) < 0.05
    return "same" if same and ours.energy == pytest.approx(theirs.energy, rel=0.01, abs=0.1) else "different"


def test_random_days_agree(tmp_path):
    """A few differ: an event rounds to another second, or EPANET leaves a pump at rest or opens an empty tank."""
    verdicts = Counter()
    for seed in range(200):
        (path := tmp_path / f"{seed}.inp").write_text(Day(seed).text())
        verdicts[verdict(path)] += 1
    assert verdicts["same"] > 100
    assert verdicts["different"] <= 3, verdicts


def test_the_cost_is_that_of_epanets_report(tmp_path):
    town = nlpnet.water.read(WEEK)
    town.set_curve("efficiency", [20, 70, 120], [40, 80, 60])
    town.set_link("Lift", efficiency_curve="efficiency", speed=0.97, price=0.3)
    town.set_section("REPORT", "ENERGY YES")
    town.write(tmp_path / "priced.inp")
    with epanet_peer.opened(tmp_path / "priced.inp", report=tmp_path / "report") as (project, _, _):
        en.solveH(project)
        en.saveH(project)
        en.report(project)
    use, efficiency, _, _, peak, daily = map(
        float, re.search(r"Lift (.*)", (tmp_path / "report").read_text())[1].split()
    )
    run = town.simulate()
    pump = run.to_frame("pumps").loc["Lift"]
    assert (pump.hours / 1.68, pump.efficiency, pump.peak_power) == pytest.approx((use, efficiency, peak), abs=0.02)
    assert run.cost == run.costs["Lift"] == pytest.approx(7 * daily, rel=1e-4)
    town.set_options(demand_charge=5)
    assert town.simulate().cost == pytest.approx(run.cost + 5 * peak, rel=1e-4)


def test_the_command_prints_the_same_run(tmp_path):
    command = ["nlpnet", "simulate", WEEK, "--hours", "30.1", "--json", "-o", tmp_path / "heads.csv"]
    printed = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    run = nlpnet.water.read(WEEK).simulate(30.1)
    assert printed["times"] == run.times.tolist() == list(range(0, 30 * 3600 + 1, 900))
    assert printed["end"] == 30.1 * 3600
    for name in ("heads", "pressures", "flows", "demands"):
        assert printed[name] == {id: values.tolist() for id, values in run[name].items()}
    assert (printed["warnings"], printed["energy"]) == ([], run.energy)
    assert np.array_equal(np.genfromtxt(tmp_path / "heads.csv", delimiter=",", names=True)["Tower"], run.heads["Tower"])


def test_only_the_chosen_ids_are_kept():
    town = nlpnet.water.read(WEEK)
    run = town.simulate(nodes="Tower", links=[])
    assert (list(run.heads), run.flows) == (["Tower"], {})
    assert np.array_equal(run.heads["Tower"], town.simulate().heads["Tower"])
    with pytest.raises(MemoryError, match="report times"):
        town.simulate(1e9)
    with pytest.raises(ValueError, match="hours is -1"):
        town.simulate(-1)


def test_demand_that_is_cut_off_is_a_warning():
    town = nlpnet.water.read(WEEK)
    town.set_section("CONTROLS", town.section("CONTROLS") + "LINK P13 CLOSED AT TIME 2:30\nLINK P13 OPEN AT TIME 3")
    with pytest.warns(nlpnet.water.WaterWarning, match='first at 2:30:00, the demand at junction "Beach"'):
        run = town.simulate(4)
    assert run.success
    assert [(warning.kind, warning.ids) for warning in run.warnings] == [("cut_off", ["Beach"])]
    assert (
        run.times[np.isnan(run.heads["Beach"])].tolist()
        == run.times[run.demands["Beach"] == 0].tolist()
        == [9000, 9900]
    )


def test_ctrl_c_stops_a_long_run():
    town, shares = nlpnet.water.read(WEEK), []
    town.set_options(report_timestep=1000, pattern_timestep="0:01")
    began = threading.Event()
    threading.Thread(target=lambda: began.wait() and os.kill(os.getpid(), signal.SIGINT), daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        town.simulate(1e7, progress=lambda share: (shares.append(share), began.set()))
    assert 0 <= shares[0] <= shares[-1] < 1
    assert town.simulate(1).success


def test_the_command_keeps_what_came_before_ctrl_c(tmp_path):
    edit = "set_options report_timestep=1000 pattern_timestep=0:01"
    command = ["nlpnet", "simulate", WEEK, "--hours=1e7", "--edit", edit, "--verbose", "-o", tmp_path / "run.json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        process.send_signal(signal.SIGINT)
        process.communicate()
    run = json.loads((tmp_path / "run.json").read_text())
    assert (process.returncode, run["status"]) == (1, "interrupted")
    assert len(run["heads"]["Tower"]) == len(run["times"]) > 0


def test_the_bar_is_drawn_and_erased(capsys):
    nlpnet.water.read(WEEK).simulate(progress=True)
    assert re.fullmatch(r"(\r\[[# ]{30}\] +\d+%[^\r]*)+\r +\r", capsys.readouterr().err)


def test_plots_over_time():
    figure = pytest.importorskip("matplotlib.figure").Figure()
    run = nlpnet.water.read(WEEK).simulate(24)
    ax = nlpnet.plot.over_time(run, "flow", ["Lift", "P9"], ax=figure.add_subplot(121))
    assert (ax.get_ylabel(), ax.lines[1].get_xdata()[-1]) == ("flow (LPS)", 24)
    assert np.array_equal(ax.lines[1].get_ydata(), run.flows["P9"])
    median = nlpnet.plot.over_time(run, ax=figure.add_subplot(122)).lines[0].get_ydata()
    assert np.asarray(median) == pytest.approx(np.median(list(run.pressures.values()), axis=0))
    with pytest.raises(ValueError, match="no flow for 'Tower'"):
        nlpnet.plot.over_time(run, "flow", "Tower")
