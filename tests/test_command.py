"""The nlpnet command, run as a user runs it."""

import csv
import json
import random
import resource
import signal
import subprocess
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).resolve().parent.parent / "examples" / "data"
ARCS, NODES = EXAMPLES / "depots_arcs.csv", EXAMPLES / "depots_nodes.csv"
SHIPPING, ECONOMY = EXAMPLES / "shipping.min", EXAMPLES / "economy.csv"
USES, SURVEY, CENSUS = EXAMPLES / "use_table.csv", EXAMPLES / "survey.csv", EXAMPLES / "survey_totals.csv"
NET, TRIPS = EXAMPLES / "rivertown_net.tntp", EXAMPLES / "rivertown_trips.tntp"
VILLAGE = EXAMPLES / "millbrook"
# A command for each reader, with the file that it reads last.
READERS = {
    "arcs": ("solve", "--nodes", NODES, ARCS),
    "nodes": ("solve", ARCS, "--nodes", NODES),
    "dimacs": ("solve", SHIPPING),
    "water": ("solve", EXAMPLES / "hillside.inp"),
    "roads": ("solve", "--trips", TRIPS, NET),
    "trips": ("solve", NET, "--trips", TRIPS),
    "junctions": ("solve", VILLAGE, "--nodes", VILLAGE / "node.csv"),
    "demand": ("solve", VILLAGE, "--trips", VILLAGE / "demand.csv"),
    "balance": ("balance", ECONOMY),
    "records": ("rake", "--weights", "weight", "--margins", CENSUS, SURVEY),
    "margins": ("rake", SURVEY, "--margins", CENSUS),
}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def nlpnet(*arguments, **how):
    return subprocess.run(["nlpnet", *map(str, arguments)], capture_output=True, encoding="utf-8", timeout=60, **how)


def answer(*arguments, code=0):
    run = nlpnet(*arguments, "--json")
    assert run.returncode == code, run.stdout + run.stderr
    return json.loads(run.stdout, parse_constant=pytest.fail)


def write(name, text):
    Path(name).write_text(text, encoding="utf-8")
    return name


def rows(path):
    return list(csv.reader(Path(path).read_text(encoding="utf-8").splitlines()))


def limit(kind, size):
    return lambda: resource.setrlimit(kind, (size, size))


@pytest.mark.parametrize("command", READERS.values(), ids=READERS)
def test_json_has_the_promised_keys(command):
    run = nlpnet(*command, "--json", "--verbose")
    found = json.loads(run.stdout)
    assert (run.returncode, found["status"]) == (0, "optimal")
    assert found.keys() >= {"method", "objective", "iterations", "evaluations", "seconds"}


SAVED = {
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "latin1": lambda text: text.encode("latin-1"),
    "title": lambda text: ("Survey of March\n\n" + text.replace("\n", "\n\n")).encode(),
}


@pytest.mark.parametrize("command", READERS.values(), ids=READERS)
def test_files_as_people_save_them_give_the_clean_result(command):
    *start, clean = command
    expected, text = answer(*command) | {"seconds": 0}, clean.read_text(encoding="utf-8")
    forms = {name: save(text) for name, save in SAVED.items()}
    if clean.suffix == ".csv":
        forms["semicolons"] = text.replace(",", ";").replace(".", ",").encode()
    for name, content in forms.items():
        (path := Path(name + clean.suffix.upper())).write_bytes(content)
        assert answer(*start, path) | {"seconds": 0} == expected, name


def test_a_linear_answer_carries_its_own_proof():
    found = answer("solve", SHIPPING)
    arcs = [line.split()[1:] for line in SHIPPING.read_text().splitlines() if line.startswith("a")]
    assert found["objective"] == sum(float(arc[4]) * flow for arc, flow in zip(arcs, found["flows"], strict=True))
    for (tail, head, lower, upper, cost), flow in zip(arcs, found["flows"], strict=True):
        reduced = float(cost) - found["potentials"][tail] + found["potentials"][head]
        assert flow == float(lower if reduced > 0 else upper) or reduced == 0


@pytest.mark.parametrize(
    ("name", "optimum"),
    [
        ("w30", -32393.225738058),
        ("w150", -48198.188803423),
        ("w666", -202604.13257487),
        ("mb64", -7129292),
        ("mb1116", -4205693.2995377),
    ],
)
def test_dembos_tables(data, name, optimum):
    found = answer("solve", data / "dembo" / f"{name}_arcs.csv", "--nodes", data / "dembo" / f"{name}_nodes.csv")
    assert found["objective"] == pytest.approx(optimum, rel=1e-8)
    assert max(found["residuals"].values()) <= 1e-8


def test_other_statuses_exit_with_one():
    short = answer("solve", write("short.min", "p min 2 1\nn 1 5\nn 2 -5\na 1 2 0 3 1\n"), code=1)
    assert (short["status"], short["infeasibility"]["shortfall"]) == ("infeasible", 2)
    assert answer("solve", write("loop.csv", "tail,head,cost\nA,B,1\nB,A,-2\n"), code=1)["status"] == "unbounded"
    assert answer(*READERS["water"], "--max-iter", 1, code=1)["status"] == "iteration_limit"
    assert answer(*READERS["roads"], "--time-limit=0", code=1)["status"] == "time_limit"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((), "Usage"),
        (("slove", SHIPPING), "is not a command"),
        (("solve",), "takes one file"),
        (("solve", ARCS, NODES), "takes one file"),
        (("solve", "missing.min"), "missing.min: no such file"),
        (("solve", SHIPPING, "--tol", "tight"), "--tol: option tol"),
        (("solve", SHIPPING, "--tolerance", "1e-6"), "unknown option"),
        (("solve", SHIPPING, "--nodes", NODES), 'has no option "nodes"'),
        (("solve", SHIPPING, "-o"), "needs a value"),
        (("solve", SHIPPING, "-o", "no/such/folder.csv"), "there is no folder"),
        (("solve", SHIPPING, "--json", "-o", "-"), "cannot share"),
        (("balance", ECONOMY, "--total-weights", "1,2,3"), "option total_weights"),
        (("balance", ECONOMY, "--sheet", "2024"), "not a workbook"),
        (("balance", ECONOMY, "--cell-weights", ECONOMY), "among the cells"),
        (("rake", SURVEY), "--margins"),
        ((*READERS["margins"], "--ratio", "2,1"), "option ratio"),
        (("solve", NODES), "line 1: no row is a header"),
        ((*READERS["water"], "--method", "ptn"), "its own Newton method"),
    ],
)
def test_bad_input_exits_with_two(arguments, words):
    run = nlpnet(*arguments)
    assert (run.returncode, run.stdout) == (2, "")
    assert words in run.stderr


def test_help_and_version():
    assert "nlpnet solve FILE" in nlpnet("solve", "--help", check=True).stdout
    assert nlpnet("--version", check=True).stdout.startswith("nlpnet ")


def test_outputs_hold_every_digit():
    found = answer(*READERS["arcs"], "-o", "flows.csv", "-o", "all.json", "-o", "prices.csv")
    assert json.loads(Path("all.json").read_text()) == found
    assert [float(row[3]) for row in rows("flows.csv")[1:]] == found["flows"]
    assert {row[0]: float(row[1]) for row in rows("prices.csv")[1:]} == found["potentials"]
    assert nlpnet(*READERS["arcs"], "-o", "-").stdout == Path("flows.csv").read_text(encoding="utf-8")


def test_a_failed_write_leaves_the_old_output():
    write("flows.csv", "old")
    run = nlpnet(*READERS["water"], "-o", "flows.csv", preexec_fn=limit(resource.RLIMIT_FSIZE, 100))
    assert run.returncode == 2
    assert "cannot write flows.csv" in run.stderr
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("flows.csv", "old")]


def test_the_input_is_never_replaced():
    run = nlpnet("balance", write("table.csv", ECONOMY.read_text()), "-o", "./table.csv")
    assert (run.returncode, Path("table.csv").read_text()) == (2, ECONOMY.read_text())


def test_labels_stay_text_in_a_spreadsheet():
    arcs = write("arcs.csv", "tail,head,lower,upper\n=1+1,+44,-2,-2\n+44,-x,-2,0\n-x,@home,-2,0\n@home,=1+1,-2,0\n")
    assert list(answer("solve", arcs, "-o", "out.csv")["potentials"]) == ["=1+1", "+44", "-x", "@home"]
    assert [row[:3] for row in rows("out.csv")[1:3]] == [["'=1+1", "'+44", "-2"], ["'+44", "'-x", "-2"]]
    assert list(answer("solve", "out.csv")["potentials"]) == ["=1+1", "+44", "-x", "@home"]


def test_ctrl_c_keeps_the_best_point():
    draw, nodes = random.Random(1), 20_000
    ends = [(i, (i + step) % nodes) for i in range(nodes) for step in (1, 141)]
    lines = (f"{tail},{head},50,{draw.uniform(-9, 9)},power,{draw.random()},1.5\n" for tail, head in ends)
    write("arcs.csv", "tail,head,upper,linear,law,a,b\n" + "".join(lines))
    command = ["nlpnet", "solve", "arcs.csv", "--verbose", "--tol", "1e-300", "--json", "-o", "flows.csv"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as run:
        run.stderr.readline()
        run.send_signal(signal.SIGINT)
        found = json.loads(run.communicate(timeout=60)[0])
    assert (run.returncode, found["status"]) == (1, "interrupted")
    assert len(rows("flows.csv")) == 1 + len(ends)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("nodes.min", "p min 2000000000 1\na 1 2 0 1 1\n"),
        ("arcs.min", "p min 2 200000000\na 1 2 0 1 1\n"),
        ("links_net.tntp", "<NUMBER OF LINKS> 2000000000\n1 2 1 1 1 0.15 4 ;\n"),
        ("zones_net.tntp", "<NUMBER OF ZONES> 9000000000\n1 2 1 1 1 0.15 4 ;\n"),
        ("model.nl", "g3 1 1 0\n 2000000000 2000000000 1 0 0\n 0 0\n 0 0\n 0 0 0\n 0 0 0 1\n 0 0 0 0 0\n 0 0\n 0 0\n"),
    ],
)
def test_a_header_that_claims_billions_is_refused_in_little_memory(name, text):
    run = nlpnet("solve", write(name, text), preexec_fn=limit(resource.RLIMIT_DATA, 400 << 20))
    assert run.returncode == 2
    assert run.stderr.startswith(f"nlpnet: {name}")


@pytest.mark.parametrize(
    ("name", "head", "line"),
    [
        ("arcs.csv", "tail,head\n", "{0},x{0}\n"),
        ("arcs.min", "p min 1000000 1000000\n", "a 1 2 0 1 1\n"),
        ("town.inp", "[JUNCTIONS]\n", "{0} 0\n"),
        ("town_net.tntp", "", "1 2 1 1 1 1 4;\n"),
    ],
)
def test_a_file_that_would_not_fit_is_refused(name, head, line):
    write(name, head + "".join(map(line.format, range(1_000_000))))
    run = nlpnet("solve", name, preexec_fn=limit(resource.RLIMIT_DATA, 200 << 20))
    assert run.returncode == 2
    assert f"reading {name} needs about" in run.stderr


@pytest.mark.parametrize(
    ("name", "field"), [("a.csv", "a,"), ("a.min", "a\v"), ("a.inp", "1 "), ("a_net.tntp", "a "), ("a.mps", "a ")]
)
def test_a_line_that_would_not_fit_is_refused(name, field):
    run = nlpnet("solve", write(name, field * 15_000_000), preexec_fn=limit(resource.RLIMIT_DATA, 1500 << 20))
    assert run.returncode == 2
    assert f"reading {name} needs about" in run.stderr


def test_a_pipe_is_read_like_a_file():
    run = nlpnet("solve", "/dev/stdin", "--format", "dimacs", "--json", input="c\n" * 99_999 + SHIPPING.read_text())
    assert json.loads(run.stdout)["flows"] == answer("solve", SHIPPING)["flows"]


def test_a_ragged_table_is_refused_in_little_memory():
    ragged = write("ragged.csv", "1," * 100_000 + "1\n" + "1,1\n" * 100_000)
    run = nlpnet("balance", ragged, preexec_fn=limit(resource.RLIMIT_DATA, 400 << 20))
    assert run.returncode == 2
    assert "very different lengths" in run.stderr


def test_balance_gives_the_gras_answer_in_the_files_layout():
    table = write("gras.csv", "by,a,b,c,d,total\nx,7,3,5,-3,15\ny,2,9,8,0,26\nz,-2,0,2,0,-1\ntotal,9,16,17,-2,\n")
    found, written = answer("balance", table, "-o", "out.csv"), rows("out.csv")
    assert found["matrix"][0] == pytest.approx([8.4243, 3.3752, 5.2004, -2], abs=1e-4)
    assert (written[0], [row[0] for row in written]) == (rows(table)[0], [row[0] for row in rows(table)])
    assert [float(row[-1]) for row in written[1:-1]] == pytest.approx([15, 26, -1])


def test_the_summary_shows_a_table_once():
    summary = nlpnet("balance", ECONOMY).stdout
    assert summary.count("12.74107") == 1 and max(map(len, summary.splitlines())) < 120


def test_balance_names_totals_that_disagree():
    found = answer("balance", write("t.csv", ",a,b,c,total\nx,1,1,1,40\ny,1,1,1,60\ntotal,50,31,20\n"), code=1)
    assert found["status"] == "infeasible"
    assert "100" in found["message"] and "101" in found["message"]


def test_totals_that_disagree_leave_the_best_table_or_may_give():
    table = write("t.csv", ",x,y,Total\na,10,20,36\nb,30,40,70\nTotal,45,60,105\n")
    found = answer("balance", table, "-o", "best.csv", code=1)
    assert "total_weights" in found["message"] and found["infeasibility"]["shortfall"] == 1
    written = rows("best.csv")
    assert [float(row[-1]) for row in written[1:3]] == pytest.approx([36 * 105.5 / 106, 70 * 105.5 / 106], rel=1e-4)
    assert [float(cell) for cell in written[3][1:3]] == pytest.approx([45 * 105.5 / 105, 60 * 105.5 / 105], rel=1e-4)
    given = answer("balance", table, "--total-weights", "1e9,inf")
    assert given["row_totals"] + given["col_totals"] == pytest.approx([36 * 105 / 106, 70 * 105 / 106, 45, 60])


def test_cell_weights_come_from_a_table_of_the_same_labels():
    table = write("t.csv", ",x,y,Total\na,1,1,6\nb,1,1,2\nTotal,,\n")
    found = answer("balance", table, "--cell-weights", write("w.csv", ",x,y\na,,2\nb,1,1\n"))
    assert found["matrix"] == [pytest.approx([4, 2]), pytest.approx([1, 1])]


def test_a_published_table_is_written_in_its_layout_and_reads_back():
    found = answer("balance", USES, "--total-weights", 100, "-o", "out.csv", "-o", "all.json")
    assert rows("out.csv")[:2] == rows(USES)[3:5]
    assert [row[:2] for row in rows("out.csv")[2:]] == [row[:2] for row in rows(USES)[5:10]]
    again = answer("balance", "out.csv")
    assert (again["rows"], again["columns"]) == (found["rows"], found["columns"])
    assert again["matrix"] == [pytest.approx(row) for row in found["matrix"]]


def test_workbooks_pass_to_and_from_another_library():
    openpyxl = pytest.importorskip("openpyxl")
    book = openpyxl.Workbook()
    for name, total in ("2023", 8), ("2024", 12):
        sheet = book.create_sheet(name)
        for row in ["Uses"], [], [None, None, "007", "b", "Total"], [None, "=1+1", 1, 3, total], [None, "Total"]:
            sheet.append(row)
        sheet["B4"].data_type, sheet["H9"] = "s", 99
    book.save("in.xlsx")
    assert "choose one with --sheet" in nlpnet("balance", "in.xlsx").stderr
    answer("balance", "in.xlsx", "--sheet", 2024, "--cells", "B3:E5", "-o", "out.xlsx")
    written = openpyxl.load_workbook("out.xlsx").active
    assert list(written.values) == [(None, "007", "b", "Total"), ("=1+1", 3, 9, 12), ("Total", 3, 9, None)]
    assert written["A2"].data_type == "s"


def test_a_network_is_read_from_two_sheets():
    openpyxl = pytest.importorskip("openpyxl")
    book = openpyxl.Workbook()
    for name, path in ("arcs", ARCS), ("nodes", NODES):
        sheet = book.create_sheet(name)
        for row in rows(path):
            sheet.append(row)
    book.save("net.xlsx")
    found = answer("solve", "net.xlsx", "--sheet", "arcs", "--nodes-sheet", "nodes")
    assert found["flows"] == answer(*READERS["arcs"])["flows"]


def test_rake_adds_a_column_that_meets_the_totals():
    found = answer(*READERS["records"], "--ratio", "0.55,1.7", "-o", "out.csv")
    header, *records = rows("out.csv")
    assert [header[:-1], *(record[:-1] for record in records)] == rows(SURVEY)
    assert [float(record[-1]) for record in records] == found["weights"]
    assert found["ratios"][0] >= 0.55 - 1e-12 and found["ratios"][1] == pytest.approx(1.7)
    for *levels, total in rows(CENSUS)[1:]:
        inside = [
            row for row in records if all(level in ("", own) for level, own in zip(levels, row[1:4], strict=True))
        ]
        assert sum(float(row[-1]) for row in inside) == pytest.approx(float(total))
