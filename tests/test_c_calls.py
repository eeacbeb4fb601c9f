"""Every function of nlpnet.h, called as C calls it: rightly, and then with each argument wrong in turn."""

import ctypes
import json
import math
import re
import tempfile
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import header
from nlpnet import _library

C = SimpleNamespace(**{name.removeprefix("NLPNET_"): value for name, value in header.CONSTANTS.items()})
DATA = header.ROOT / "examples" / "data"
SCALARS = {"int": ctypes.c_int, "int64_t": ctypes.c_int64, "double": ctypes.c_double}
ELEMENTS = {"int": np.intc, "int64_t": np.int64, "double": np.float64, "char": np.uint8, "nlpnet_problem": np.uintp}


def convert(kind, value):
    if kind in SCALARS:
        return SCALARS[kind](value)
    if value is None or isinstance(value, int):
        return ctypes.c_void_p(value)
    if isinstance(value, str):
        return ctypes.c_char_p(value.encode())
    if kind in header.CALLBACKS:
        return value
    return np.asarray(value, ELEMENTS[kind.removeprefix("const ").split()[0]]).ctypes.data_as(ctypes.c_void_p)


def call(name, *values):
    """The code that a function returns, with its arguments converted as the header says."""
    kinds = header.FUNCTIONS[f"nlpnet_{name}"][1].values()
    return _library.library()[f"nlpnet_{name}"](*(convert(*pair) for pair in zip(kinds, values, strict=True)))


def last_error():
    return _library.library().nlpnet_last_error().decode()


class Problem:
    """Calls that must succeed."""

    def __init__(self, variables):
        handle = np.zeros(1, np.uintp)
        assert call("create", variables, handle) == C.OK
        self.handle = int(handle[0])
        self.kept = []

    def __getattr__(self, name):
        def method(*values):
            self.kept.append(values)
            assert call(name, self.handle, *values) == C.OK, last_error()

        return method

    def run(self, name="solve", *values):
        status = np.full(1, -1, np.intc)
        getattr(self, name)(*values, status)
        return status[0]

    def get(self, kind, *names):
        length = np.zeros(1, np.int64)
        getattr(self, f"get_{kind}")(*names, 0, None, length)
        out = np.zeros(length[0], {"integers": np.int64, "text": np.uint8, "labels": np.uint8}.get(kind, float))
        getattr(self, f"get_{kind}")(*names, len(out), out, None)
        return out.tobytes().decode()[:-1] if out.dtype == np.uint8 else out.tolist()


def view(address, count):
    return np.ctypeslib.as_array((ctypes.c_double * count).from_address(address))


def function(body):
    def callback(n, x, count, out, data):
        view(out, count)[:] = body(view(x, n))
        return C.CONTINUE

    return _library.CALLBACKS["nlpnet_function"](callback)


def replying(kind, reply=C.CONTINUE):
    return _library.CALLBACKS[f"nlpnet_{kind}"](lambda *_: reply)


def network():
    """Three units over two lines, with a row that does not bind: the flows are 2 and 1."""
    p = Problem(2)
    p.set_network(2, [0, 0], [1, 1], [3, -3])
    p.add_cost("quadratic", 2, None, [1, 2], None, None, None)
    p.set_rows(1, [-math.inf], [10])
    p.set_linear_rows(1, [0], [0], [1])
    assert p.run() == C.OPTIMAL
    return p


def fit():
    """The mean of 1 and 3."""
    p = Problem(1)
    p.set_rows(2, [1, 3], [1, 3])
    p.set_linear_rows(2, [0, 1], [0, 0], [1, 1])
    p.set_fit(2, "linear", 1.0, None, None, 1e-8, 1e-8)
    assert p.run() == C.OPTIMAL and p.get("reals", "x fit_residuals") == pytest.approx([2, 1, -1])
    return p


def sensitive():
    p = network()
    p.set_option("sensitivity", "yes")
    assert p.run() == C.OPTIMAL
    return p


def file():
    p = Problem(0)
    p.read(str(DATA / "shipping.min"))
    assert p.run() == C.OPTIMAL
    return p


def town():
    p = Problem(0)
    p.read(str(DATA / "hillside.inp"))
    return p


def table(cells=4):
    p = Problem(cells)
    p.set_table(2, 2, [0, 2, cells], [0, 1, 0, 1][:cells], 0, 0)
    return p


def array():
    p = Problem(4)
    p.set_array(2, [2, 2], None, 0, math.inf)
    p.add_margin(1, [0], [5, 5])
    return p


def routing():
    p = Problem(2)
    p.set_network(2, [0, 0], [1, 1], [0, 0])
    p.add_cost("quadratic", 2, None, [1, 2], None, None, None)
    p.set_zones(2, None, 0, None)
    p.add_trips(4, None, None, [0, 3, 0, 0], 1.0, None)
    assert p.run() == C.OPTIMAL
    return p


STATUS, LENGTH = np.zeros(1, np.intc), np.zeros(1, np.int64)
NAMES = list(b"a\0b\0c\0d\0")
PARTS = "supply slope lower upper limits x potentials multipliers objective"

# For each function: a problem, the arguments of a good call after the handle, and those that may be null.
CALLS = {
    "reset": (network, [3], ""),
    "free": (network, [], ""),
    "set_option": (network, ["method", "barrier"], ""),
    "set_number": (network, ["tol", 1e-6], ""),
    "reset_options": (network, [], ""),
    "set_bounds": (network, [[0, 0], [1, 1]], ""),
    "set_network": (network, [2, [0, 1], [1, 0], [1, -1]], ""),
    "set_supply": (network, [[1, -1]], ""),
    "add_cost": (network, ["bpr", 1, [1], [1], [1], [1], [1]], "d"),
    "add_separable": (network, [1, [1], replying("law"), 1, None], ""),
    "set_supply_range": (network, [[0, -1], [1, -1]], ""),
    "set_gains": (network, [[1, 0.5]], "gain"),
    "set_throughput": (network, [[1, 2]], "most"),
    "set_reference": (network, [1, [1]], ""),
    "add_piecewise": (network, [1, [1], 2, [1], [1, 2]], ""),
    "add_constant": (network, [1.5], ""),
    "transform_cost": (network, [2.0, [1, 2]], "target"),
    "price_nodes": (network, [1], ""),
    "evaluate_costs": (network, [[1, 2], np.zeros(1)], ""),
    "clear_costs": (network, [], ""),
    "set_objective": (network, [replying("function"), replying("function"), None], "objective gradient"),
    "set_rows": (network, [1, [0], [1]], ""),
    "set_linear_rows": (network, [1, [0], [1], [5]], ""),
    "set_quadratic": (network, [1, [0], [1], [5]], ""),
    "set_nonlinear_rows": (network, [replying("function"), None], "function"),
    "set_jacobian": (network, [1, [0], [1], replying("function"), None], "jacobian"),
    "set_jacobian_products": (network, [replying("product"), replying("product"), None], "product transpose"),
    "set_hessian": (network, [1, [0], [1], replying("hessian"), None], "hessian"),
    "set_hessian_product": (network, [replying("hessian_product"), None], "product"),
    "set_fit": (fit, [2, "huber", 1.0, [1], [1e-6], 1e-8, 1e-8], "x_scale diff_step"),
    "set_loss": (fit, [replying("law"), None], ""),
    "get_covariance": (fit, [np.zeros(1)], ""),
    "record_constants": (network, [1, [2.5], LENGTH], ""),
    "record_operation": (network, ["where", 1, [0], [1], [0], LENGTH], ""),
    "record_sums": (network, [1, 1, [0], [1], [2.5], LENGTH], ""),
    "set_expressions": (network, [1, [0], 1, [0], [1]], ""),
    "evaluate_nodes": (network, [[1, 2], 1, [1], np.zeros(1), np.zeros(1), np.zeros(2)], "errors gradient"),
    "set_start": (network, [[1, 2], [0]], "x multipliers"),
    "set_warm_start": (network, [[1, 2], [0, 0], [0], [0, 0]], ""),
    "set_iterate_callback": (network, [replying("iterate"), None], "callback"),
    "set_poll_callback": (network, [replying("poll"), None], "callback"),
    "set_log_callback": (network, [replying("log"), None], "callback"),
    "solve": (network, [STATUS], ""),
    "solve_again": (network, [STATUS], ""),
    "resume": (network, [STATUS], ""),
    "jvp": (sensitive, [1, *np.zeros((9, 2))], PARTS),
    "vjp": (sensitive, [1, *np.zeros((9, 2))], PARTS),
    "set_reader_option": (network, ["format", "dimacs"], ""),
    "read": (network, [str(DATA / "shipping.min")], ""),
    "get_numbers": (file, ["arcs", "flow", 999, np.zeros(999), LENGTH], "column length"),
    "get_labels": (file, ["arcs", "tail", 999, np.zeros(999), LENGTH], "column length"),
    "set_table": (network, [2, 2, [0, 1, 2], [1, 0], 0, 0], ""),
    "set_table_names": (table, [8, NAMES], ""),
    "set_cells": (table, ["lower", 1, [0]], ""),
    "fix_cells": (lambda: table(3), [1, [0], [2]], ""),
    "set_total_weights": (table, [[1, 2], [3, math.inf]], "row_weights col_weights"),
    "add_block": (table, [1, [0], 1, [1], 2.0], ""),
    "balance": (table, [[1, 2, 3, 4], [4, 6], [5, 5], np.zeros(4), STATUS], "row_totals col_totals"),
    "transport": (table, [[1, 2, 3, 1], [4, 6], [5, 5], 0.5, np.zeros(4), STATUS], ""),
    "set_array": (network, [1, [2], None, 0.5, 2.0], ""),
    "add_margin": (array, [1, [1], [4, 6]], ""),
    "rake": (array, [[1, 2, 3, 4], np.zeros(4), STATUS], ""),
    "water_edit": (town, ["set_options", None, "{}"], "properties"),
    "water_get": (town, ["network", None, 1000, np.zeros(1000), LENGTH], "length"),
    "water_study": (town, ["closures", "{}", STATUS], "arguments"),
    "water_write": (town, [str(Path(tempfile.mkdtemp()) / "town.inp")], ""),
    "set_zones": (routing, [1, [1], 1, [0]], ""),
    "set_turns": (routing, [1, [0], [1], [2]], ""),
    "add_trips": (routing, [1, [0, 1, 1], [1], [3], 2.0, [0, 1]], "toll"),
    "set_warm_routes": (routing, [routing().handle], ""),
    "get_class_flows": (routing, [0, np.zeros(2)], ""),
    "get_origin_flows": (routing, [0, 0, np.zeros(2)], ""),
    "skim": (routing, [0, [1, 2], np.zeros(4)], "values"),
    "select": (routing, [0, 1, [1], np.zeros(4)], ""),
    "find_paths": (routing, [0, 0, 1, 5], ""),
    "get_reals": (network, ["x", 2, np.zeros(2), LENGTH], "length"),
    "get_integers": (network, ["iterations", 1, np.zeros(1), LENGTH], "length"),
    "get_text": (network, ["status", 8, np.zeros(8), LENGTH], "length"),
}


def wrong_values(name, kind, good):
    if kind == "int64_t":
        return [-1, -(2**63)] + ([0] if name == "capacity" else [500_000_001, 2**32 + 1, 2**63 - 1])
    if kind == "const int64_t *" and good is not None:
        return [None, *([*good[:-1], index] for index in (-1, 3, 2**32, 2**63 - 1, -(2**63)))]
    return [] if kind in SCALARS or good is None else [None]


def test_every_function_is_listed():
    assert {f"nlpnet_{name}" for name in [*CALLS, "version", "last_error", "create"]} == set(header.FUNCTIONS)


@pytest.mark.parametrize("name", CALLS)
def test_a_bad_handle_is_refused(name):
    freed = Problem(2)
    freed.free()
    other = np.zeros(100)
    for handle in None, freed.handle, 1, 2**64 - 1, other.ctypes.data, freed.handle + 2**40:
        assert call(name, handle, *CALLS[name][1]) == C.ERROR_HANDLE
        assert "null, freed or was never created" in last_error()


@pytest.mark.parametrize("name", CALLS)
def test_a_bad_argument_is_named_and_changes_nothing(name):
    make, good, optional = CALLS[name]
    p = make()
    for k, (parameter, kind) in enumerate(list(header.FUNCTIONS[f"nlpnet_{name}"][1].items())[1:]):
        for wrong in wrong_values(parameter, kind, good[k]):
            values = [*good[:k], wrong, *good[k + 1 :]]
            if parameter in optional.split():
                assert call(name, make().handle, *values) == C.OK, last_error()
            else:
                assert call(name, p.handle, *values) == C.ERROR_INPUT, (parameter, wrong)
                assert re.search(rf"\b{parameter}\b", last_error()), (parameter, wrong, last_error())
    if make is network:
        assert p.run() == C.OPTIMAL
        assert p.get("reals", "x") == pytest.approx([2, 1])
    assert call(name, p.handle, *good) == C.OK, last_error()


@pytest.mark.parametrize("variables", [-1, 500_000_001, 2**63 - 1])
def test_a_failed_create_gives_no_handle(variables):
    handle = np.ones(1, np.uintp)
    assert call("create", variables, handle) == C.ERROR_INPUT
    assert handle[0] == 0
    assert call("create", 1, None) == C.ERROR_INPUT


@pytest.mark.parametrize("make", [lambda: Problem(4), file, table, array])
@pytest.mark.parametrize("name", [name for name in CALLS if name.startswith(("get_", "solve", "balance", "rake"))])
def test_a_call_out_of_turn_is_no_fault(name, make):
    assert call(name, make().handle, *CALLS[name][1]) in (C.OK, C.ERROR_INPUT)


@pytest.mark.parametrize("make", [file, table, array])
def test_a_part_that_would_be_ignored_is_refused(make):
    assert call("clear_costs", make().handle) == C.ERROR_INPUT
    assert "nlpnet_reset" in last_error()


def test_indices_count_from_the_base_both_ways():
    p = Problem(2)
    p.set_number("index_base", 1)
    assert call("set_network", p.handle, 3, [1, 0], [2, 3], [2, 0, -2]) == C.ERROR_INPUT
    assert last_error().startswith("tail[2] is 0")
    p.set_network(3, [1, 2], [2, 3], [2, 0, -2])
    p.set_bounds([0, 0], [5, 1])
    assert p.run() == C.INFEASIBLE
    assert p.get("integers", "infeasible_arcs") == [2]
    assert p.get("integers", "infeasible_nodes") in ([3], [1, 2])


def test_each_status_has_its_name():
    ends = [("max_iter", 0, C.ITERATION_LIMIT), ("time_limit", 0, C.TIME_LIMIT), ("tol", 1e-8, C.OPTIMAL)]
    p = network()
    for option, value, status in ends:
        p.reset_options()
        p.set_number(option, value)
        assert p.run() == status == getattr(C, p.get("text", "status").upper())


@pytest.mark.parametrize(
    ("reply", "outcome"),
    [(C.UNDEFINED, C.EVALUATION_ERROR), (C.STOP, C.INTERRUPTED), (C.ABORT, None), (-1, None), (99, None)],
)
@pytest.mark.parametrize("method", ["ptn", "auglag", "barrier", "ngtn"])
def test_replies(method, reply, outcome):
    p = Problem(2)
    p.set_network(2, [0, 0], [1, 1], [3, -3])
    p.set_option("method", method)
    p.set_objective(replying("function", reply), function(lambda x: x), None)
    if outcome is None:
        assert call("solve", p.handle, STATUS) == C.ERROR_CALLBACK
        assert call("get_reals", p.handle, "x", 0, None, LENGTH) == C.ERROR_INPUT
    else:
        assert p.run() == outcome
        assert np.isfinite(p.get("reals", "x")).all()


def with_faults(method, spoil):
    """Minimise exp(x0) + exp(x1) over two lines; spoil(part, x, values) may change what a callback writes."""

    def spoilt(part, body):
        return function(lambda x: spoil(part, x, np.atleast_1d(body(x))))

    def hessian(n, x, weight, m, row_weights, count, out, data):
        x = view(x, n)
        view(out, 2)[:] = spoil("Hessian", x, weight * np.exp(x) + (2 * view(row_weights, m)[0] if m else 0))
        return C.CONTINUE

    p = Problem(2)
    p.set_network(2, [0, 0], [1, 1], [3, -3])
    p.set_option("method", method)
    p.set_start([0.1, 2.9], None)
    p.set_objective(spoilt("objective", lambda x: np.exp(x).sum()), spoilt("gradient", np.exp), None)
    p.set_hessian(2, [0, 1], [0, 1], _library.CALLBACKS["nlpnet_hessian"](hessian), None)
    if method != "ptn":
        p.set_rows(1, [-math.inf], [4.51])
        p.set_nonlinear_rows(spoilt("row", lambda x: x @ x), None)
        p.set_jacobian(2, [0, 0], [0, 1], spoilt("Jacobian", lambda x: 2 * x), None)
    return p


FAULTS = [
    (method, part)
    for method in ("ptn", "auglag", "barrier", "ngtn")
    for part in ("objective", "gradient", "Hessian", "row", "Jacobian")[: 3 if method == "ptn" else 5]
]


@pytest.mark.parametrize("bad", [math.nan, math.inf, -math.inf])
@pytest.mark.parametrize(("method", "part"), FAULTS)
def test_a_function_that_is_never_finite_is_named(method, part, bad):
    p = with_faults(method, lambda name, x, values: [*values[:-1], bad] if name == part else values)
    if p.run() in (C.OPTIMAL, C.ACCEPTABLE) and part == "Hessian":
        assert p.get("reals", "x") == pytest.approx([1.5, 1.5], abs=1e-6)  # the method did without it
    else:
        assert p.get("text", "status") == "evaluation_error"
        assert re.search(
            {"objective": "objective", "row": "(row|constraint).* 0"}.get(part, rf"{part}.* 1\b"),
            p.get("text", "message"),
        )


@pytest.mark.parametrize("bad", [math.nan, math.inf, -math.inf])
@pytest.mark.parametrize(("method", "part"), [fault for fault in FAULTS if fault[1] != "Hessian"])
def test_a_step_to_where_a_function_is_not_finite_is_shortened(method, part, bad):
    """The first point tried that is well on the way to the answer is a hole in the function's domain."""
    holes = []

    def spoil(name, x, values):
        if name == part and not holes and x[0] > 1.2 and abs(x[0] - 1.5) > 1e-3:
            holes.append(x[0])
        return values + bad if name == part and holes and abs(x[0] - holes[0]) < 1e-9 else values

    p = with_faults(method, spoil)
    assert p.run() == C.OPTIMAL, p.get("text", "message")
    assert p.get("reals", "x") == pytest.approx([1.5, 1.5], abs=1e-6)
    assert holes


def test_a_file_answers_in_its_own_names(tmp_path):
    (tmp_path / "arcs.txt").write_text('tail,head,linear\nÖl,"a,b",2\nÖl,"a,b",3\n', encoding="utf-8")
    (tmp_path / "nodes.csv").write_text('node,supply\nÖl,4\n"a,b",-4\n', encoding="utf-8")
    p = Problem(0)
    p.set_reader_option("format", "csv")
    p.set_reader_option("nodes", str(tmp_path / "nodes.csv"))
    assert call("read", p.handle, str(tmp_path / "absent")) == C.ERROR_FILE
    p.read(str(tmp_path / "arcs.txt"))
    assert p.get("numbers", "data.nodes", "supply") == [4, -4]
    assert p.run() == p.run("solve_again") == C.OPTIMAL
    assert p.get("numbers", "arcs", None) == [4, 0, 0, 1]
    assert p.get("labels", "nodes", "node") == "Öl\0a,b"
    assert json.loads(p.get("text", "report"))["objective"] == 8
    assert [t["name"] for t in json.loads(p.get("text", "tables"))] == ["arcs", "nodes", "data.arcs", "data.nodes"]
    assert call("get_numbers", p.handle, "arcs", "tail", 0, None, LENGTH) == C.ERROR_INPUT
    assert "flow" in last_error()


@pytest.mark.parametrize("base", [0, 1])
def test_records_are_raked(base):
    p, cells = Problem(3), np.zeros(3)
    p.set_number("index_base", base)
    assert call("set_array", p.handle, 2, [2, 2], np.add([0, 0, 1, 0, 1, 2], base), 0, 9) == C.ERROR_INPUT
    assert last_error().startswith(f"levels[{5 + base}] is {2 + base}")
    p.set_array(2, [2, 2], np.add([0, 0, 1, 0, 1, 1], base), 0, 9)
    p.add_margin(1, [base], [5, 4])
    p.add_margin(1, [base + 1], [2, 7])
    assert p.run("rake", np.ones(3), cells) == C.OPTIMAL
    assert cells == pytest.approx([2, 3, 4])


@pytest.mark.parametrize("base", [0, 1])
def test_a_sparse_table_with_a_block(base):
    p, cells = Problem(5), np.zeros(5)
    p.set_number("index_base", base)
    p.set_table(2, 3, np.add([0, 3, 5], base), np.add([0, 1, 2, 0, 1], base), 1, 0)
    p.add_block(1, [base], 1, [base], 2.5)
    assert p.run("balance", np.ones(5), [6, 4], [4, 5, 1], cells) == C.OPTIMAL
    assert cells == pytest.approx([2.5, 2.5, 1, 1.5, 2.5])
    assert call("balance", p.handle, cells, None, None, cells, STATUS) == C.ERROR_INPUT
