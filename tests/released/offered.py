"""What a build offers by name, as plain data: Python's signatures, the options, and the command's answers."""

import csv
import inspect
import json
import subprocess
import tempfile
from pathlib import Path

import nlpnet

OPTIONS = {
    "method": ["auto", "ptn", "simplex", "auglag", "barrier", "ngtn"],
    "tol": ["1e-6"],
    "max_iter": ["-1", "1e3"],
    "time_limit": ["inf", "60"],
    "threads": ["0", "2"],
    "verbose": ["yes", "no", "true", "false", "on", "off", "1", "0"],
    "memory_limit": ["0", "4e9"],
    "hessian": ["auto", "exact", "differences", "quasi_newton", "limited_memory"],
    "linear_solver": ["auto", "direct", "iterative", "tree"],
    "line_search": ["auto", "filter", "penalty"],
    "multiplier_update": ["auto", "uo", "us1h", "us1d", "us1q", "us2h", "us2d"],
    "check_derivatives": ["yes", "no"],
}

# The names that nlpnet_get_reals, nlpnet_get_integers and nlpnet_get_text take.
C_RESULTS = {
    "reals": "x reduced_costs potentials multipliers objective feasibility stationarity complementarity penalty "
    "seconds shortfall iterations",
    "integers": "iterations minor_iterations evaluations infeasible_nodes infeasible_arcs infeasible_rows cycle",
    "text": "status method message format tables report summary",
}

# With the examples' data, these bring out every JSON key. Each optimum is unique, and so are its multipliers.
INPUTS = {
    "short.csv": "tail,head,upper,linear\nwell,town,3,1\n",
    "endless.csv": "tail,head,linear\nwell,town,-2\ntown,well,1\n",
    "places.csv": "node,supply\nwell,5\ntown,-5\n",
    "noted.csv": "from;to;law;a;gain;throughput;rain\nwell;pump;quadratic;1,5;0,5;1;2\npump;town;quadratic;2;0,9;1;3\n",
    "odd.csv": 'arc,tail,head,law,a\n=1+1,-west,"a, b",quadratic,1\n"say ""hi""","a, b",Łódź,quadratic,2\n',
    "odd_places.csv": "node,demand\n-west,-2\nŁódź,2\n",
    "accounts.csv": "account,firms,homes,state\nfirms,0,70,20\nhomes,80,0,15\nstate,12,18,0\n",
    "two.min": "p min 2 2\nn 1 5\nn 2 -5\na 1 2 0 3 1\na 1 2 0 9 4\n",
    "dry.inp": "[JUNCTIONS]\nJ 0 10\n[RESERVOIRS]\nR 50\n[PIPES]\nP R J 100 12 100 0 Closed\n",
    "seeping.inp": "[JUNCTIONS]\nA 0 5\n[RESERVOIRS]\nR 0\n[PIPES]\nP R A 1 6 100 0 Closed\n"
    "[PUMPS]\nU R A HEAD c\n[CURVES]\nc 5 300\n",
    # The least x^2 + y^2 with x + y >= 2.
    "disc.nl": "g3 0 1 0\n2 1 1 0 0\n0 1\n0 0\n0 2 0\n0 0 0 1\n0 0 0 0 0\n2 2\n0 0\n0 0 0 0 0\nC0\nn0\n"
    "O0 0\no0\no5\nv0\nn2\no5\nv1\nn2\nr\n2 2\nb\n3\n3\nk1\n1\nJ0 2\n0 1\n1 1\nG0 2\n0 0\n1 0\n",
}

# They run in a folder that has examples/ and files/. What they write goes to $OUT.
COMMANDS = [
    "nlpnet --help && nlpnet -h && nlpnet help && nlpnet --version && nlpnet -v && nlpnet version",
    "nlpnet solve files/absent.csv",
    "nlpnet solve --verbose --check-derivatives --format=dimacs --output $OUT/report.json -- files/two.min",
    "nlpnet solve files/two.min --format dimacs -o - > $OUT/dimacs_arcs.csv",
    "nlpnet solve examples/data/depots_arcs.csv --nodes examples/data/depots_nodes.csv --decimal point --json"
    " -o $OUT/depots_arcs.csv -o $OUT/depots_nodes.csv",
    "nlpnet solve files/odd.csv --nodes files/odd_places.csv -o $OUT/odd_arcs.csv -o $OUT/odd_nodes.csv",
    "nlpnet solve files/noted.csv --nodes files/places.csv --format csv --decimal comma --json",
    "nlpnet solve files/short.csv --nodes files/places.csv --json",
    "nlpnet solve files/endless.csv --json",
    "nlpnet solve examples/data/hillside.inp --format inp --json -o $OUT/water_links.csv -o $OUT/water_nodes.csv",
    "nlpnet solve files/dry.inp --json",
    "nlpnet solve files/seeping.inp --json",
    "nlpnet solve examples/data/rivertown_net.tntp --trips examples/data/rivertown_trips.tntp --tol 1e-12 --json"
    " --assignment user --toll-weight 0.05 --distance-weight 0.1",
    "nlpnet solve examples/data/rivertown_net.tntp --format tntp --assignment system --tol 1e-12"
    " -o $OUT/traffic_links.csv -o $OUT/traffic_unreachable.csv",
    "nlpnet solve files/disc.nl --format nl --json -o $OUT/variables.csv -o $OUT/constraints.csv",
    "cp files/disc.nl $OUT && nlpnet_options=tol=1e-9 nlpnet $OUT/disc -AMPL threads=1 && grep 'objno 0 0' $OUT/*.sol",
    "nlpnet balance examples/data/economy.csv --totals margins --objective entropy --json -o $OUT/balanced.csv",
    "nlpnet solve files/accounts.csv --format balance --totals none --objective least_squares --json",
]


def signatures():
    """The parameters of every public function, class and method, and None for each other public name."""
    found, inherited = {}, {*dir(dict), *dir(Exception)}

    def visit(name, value):
        own = getattr(value, "__module__", "").startswith("nlpnet")
        found[name] = _parameters(value) if own and callable(value) else None
        if inspect.ismodule(value):
            members = value.__all__
        elif inspect.isclass(value):
            members = [member for member in dir(value) if not member.startswith("_") and member not in inherited]
        else:
            members = []
        for member in members:
            visit(f"{name}.{member}", getattr(value, member))

    visit("nlpnet", nlpnet)
    return found


def _parameters(function):
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # a subclass of a built-in class
        return None
    return str(inspect.Signature([parameter.replace(annotation=parameter.empty) for parameter in parameters]))


def answer(command, folder, out=None):
    """The exit status of a command line, the JSON that it prints, and the files that it writes."""
    with tempfile.TemporaryDirectory() as scratch:
        done = subprocess.run(f"OUT='{scratch}'; {command}", shell=True, cwd=folder, capture_output=True, text=True)
        given = {"exit": done.returncode}
        if "--json" in command and done.stdout:
            given["printed"] = json.loads(done.stdout)
        for path in sorted(Path(scratch).iterdir()):
            if path.suffix == ".json":
                given[path.name] = json.loads(path.read_text())
            elif path.suffix == ".csv":
                given[path.name] = columns(path)
                if out is not None:
                    (out / path.name).write_bytes(path.read_bytes())
    return given


def columns(path):
    """A CSV table's columns by name. A cell is a number where it can be."""
    with open(path, encoding="utf-8", newline="") as file:
        names, *rows = csv.reader(file)
    return {name: [_cell(row[k]) for row in rows] for k, name in enumerate(names)}


def _cell(text):
    try:
        return float(text)
    except ValueError:
        return text
