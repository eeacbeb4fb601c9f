"""Gains, ranges, throughputs, tariffs and the algebra of terms, against HiGHS and against their definitions."""

import json
import pickle
import subprocess

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import Bounds, LinearConstraint, linprog

import nlpnet
from nlpnet import Network, cost

INF = np.inf


class Case:
    """A random linear network with every kind of limit. The tariff of arc j is the largest of some lines."""

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        n, m = rng.integers(2, 8), rng.integers(3, 20)
        self.tail, self.head = rng.integers(0, n, (2, m))
        self.gain = rng.choice([1, 0.9, 0.5, 1.25], m) if seed % 2 else np.ones(m)
        self.lower, self.upper = rng.choice([0, 0, 0, -2, 0.5], m), rng.choice([1, 3, 8, 8, INF], m)
        fixed = rng.integers(-2, 3, n)
        self.least, self.most = fixed - rng.choice([0, 2, INF], n), fixed + rng.choice([0, 4, INF], n)
        self.throughput = rng.choice([INF, INF, 2, 5], n)
        self.c, self.node_price = rng.integers(-4, 6, m), rng.integers(0, 4, n)
        self.breaks, self.slopes = np.sort(rng.integers(-3, 12, (m, 2)) * 0.3), np.sort(rng.integers(-3, 6, (m, 3)))
        self.row = rng.integers(0, 3, (int(seed % 3 == 0), m))
        self.brings = np.eye(n)[self.head].T * self.gain
        self.balance = np.eye(n)[self.tail].T - self.brings

    def tariff(self, x):
        edges = np.pad(self.breaks, ((0, 0), (1, 1)), constant_values=(-INF, INF))
        spans = edges[:, :-1], edges[:, 1:]
        return (self.slopes * (np.clip(x[:, None], *spans) - np.clip(0, *spans))).sum(1)

    def solve(self, **options):
        limits = {"gain": self.gain, "throughput": self.throughput}
        network = Network(self.tail, self.head, Bounds(self.least, self.most), self.lower, self.upper, **limits)
        objective = cost.linear(self.c) + cost.piecewise(self.breaks, self.slopes)
        objective += cost.linear(self.node_price, nodes=range(len(self.least)))
        return nlpnet.solve(network, objective, [LinearConstraint(self.row, ub=20)] * len(self.row), **options)

    def peer(self):
        m = len(self.c)
        rows = np.vstack([self.balance, -self.balance, self.brings, self.row])
        limits = np.r_[self.most, -self.least, self.throughput, [20] * len(self.row)]
        rows, limits = np.c_[rows, 0 * rows][limits < INF], limits[limits < INF]
        for slope, at in zip(self.slopes.T, self.breaks.T[[0, 0, 1]], strict=True):
            rows, limits = np.r_[rows, np.c_[np.diag(slope), -np.eye(m)]], np.r_[limits, slope * at - self.tariff(at)]
        costs = np.r_[self.c + self.node_price @ self.balance, np.ones(m)]
        bounds = np.c_[np.r_[self.lower, [-INF] * m], np.r_[self.upper, [INF] * m]]
        return linprog(costs, rows, limits, bounds=bounds, options={"presolve": False})

    def force(self, potentials, throughput_prices, multipliers):
        return potentials @ self.balance + throughput_prices @ self.brings + multipliers @ self.row


def least_over(weights, lower, upper):
    used = abs(weights) > 1e-9
    return np.minimum(weights[used] * lower[used], weights[used] * upper[used]).sum()


@pytest.mark.parametrize("seed", range(150))
def test_agrees_with_highs_and_proves_it(seed):
    case = Case(seed)
    result, peer = case.solve(), case.peer()
    assert result.status == {0: "optimal", 2: "infeasible", 3: "unbounded"}[peer.status]
    if result.status == "infeasible":
        proof = result.infeasibility
        needed = least_over(proof.potentials, case.least, case.most) + 20 * proof.multipliers.sum()
        needed += least_over(proof.throughput_prices, -INF * case.throughput, case.throughput)
        z = case.force(proof.potentials, proof.throughput_prices, proof.multipliers)
        assert needed + least_over(-z, case.lower, case.upper) > 1e-6
        assert len(proof.nodes) or len(proof.rows)
        return
    x, supply = result.x, result.supply
    assert (case.lower <= x).all() and (x <= case.upper).all() and (case.brings @ x <= case.throughput + 1e-6).all()
    assert supply == approx(case.balance @ x, abs=1e-6) and (case.least <= supply).all() and (supply <= case.most).all()
    if result.status == "unbounded":
        far = x + 1000 * result.ray
        assert case.c @ far + case.tariff(far).sum() + case.node_price @ case.balance @ far < result.fun - 1
        assert (case.balance @ far <= case.most + 1e-5).all() and (case.balance @ far >= case.least - 1e-5).all()
        return
    assert result.fun == approx(peer.fun, abs=1e-6)
    slope = case.force(result.potentials, result.throughput_prices, result.multipliers) + result.reduced_costs - case.c
    below, above = ((case.tariff(x + step) - case.tariff(x)) / step for step in (-1e-4, 1e-4))
    assert (below - 1e-4 <= slope).all() and (slope <= above + 1e-4).all()
    gap = abs(x[:, None] - case.breaks)
    assert not ((gap > 0) & (gap < 1e-6))[np.diff(case.slopes) > 0].any()
    assert case.solve(warm_start=result).fun == approx(peer.fun, abs=1e-6)


def two_lines(total=6, **more):
    return Network([0, 0], [1, 1], [total, -total], **more)


@pytest.mark.parametrize("method", ["auto", "ptn", "barrier", "auglag", "ngtn"])
def test_a_curved_arc_rests_exactly_on_a_break_and_callbacks_see_only_the_users_arcs(method):
    seen, objective = [], cost.quadratic([1, 1]) + cost.piecewise([2.1], [0, 9], arcs=[0])
    result = nlpnet.solve(two_lines(), objective, method=method, callback=lambda it: seen.append(it.x))
    assert result.x[0] == 2.1 and result.fun == approx(2.1**2 + 3.9**2) and seen[-1] == approx(result.x, abs=1e-3)


@pytest.mark.parametrize(
    "term",
    [
        cost.linear([1, 2]),
        cost.quadratic([1, 2]),
        cost.power([1, 2], 1.5),
        cost.entropy([1, 2]),
        cost.bpr([1, 2], 3),
        cost.delay([7, 9]),
        cost.pump([50, 80], 2),
        cost.absolute([1, 2]) + 3,
        cost.piecewise([1, 2], [[-1, 0, 4], [1, 2, 3]]) + cost.piecewise([1.5], [0, 1]),
        cost.separable(lambda x: (np.cosh(x), np.sinh(x))),
        cost.formula(np.cosh),
        cost.function(lambda x: (x @ x + x[0] * x[1], 2 * x + x[::-1]), jac=True),
        cost.function(lambda x: x @ x, lambda x: 2 * x, lambda x: [[2, 0], [0, 2]]),
    ],
    ids=repr,
)
@pytest.mark.parametrize("target", [None, [0.5, -1]])
def test_the_algebra_of_terms(term, target):
    changed = (np.float64(2.5) * (term if target is None else term.about(target))) / 2 + 4
    pull, shift = cost.quadratic(0.3, arcs=[0]), np.zeros(2) if target is None else np.array(target)

    def value(first):
        return 1.25 * term(np.array([first, 6 - first]) - shift) + 4 + 0.3 * first**2

    assert changed([2, 4]) + pull([2, 4]) == approx(value(2))
    result = nlpnet.solve(two_lines(lower=0.5), changed + pull)
    assert result.success and result.fun == approx(value(result.x[0]))
    assert result.fun <= min(map(value, np.linspace(0.5, 5.5, 21))) + 1e-7


def test_values_by_their_definitions():
    assert cost.piecewise([-1, 2, INF], [-3, 1, 5, 0])([-2, 0, 3]) == approx(2 + 0 + 7)
    assert (cost.absolute(2).about(1) - 1)([0, 4]) == 7 and sum([cost.linear(3), cost.quadratic(1)])([2]) == 10
    assert pickle.loads(pickle.dumps(3 * cost.power(1, 3, nodes=[1])))([9, 2]) == approx(24)


def test_a_market_with_a_demand_curve():
    network = Network([0], [1], Bounds([0, -INF], [INF, 0]))
    surplus = cost.quadratic([1, 0.5], nodes=[0, 1]) + cost.linear(12, nodes=[1])
    result = nlpnet.solve(network, surplus + cost.absolute(3, nodes=[0]))
    assert result.supply == approx([3, -3]) and result.potentials == approx([-9, -9])
    assert list(result.tables["nodes"]) == ["node", "potential", "supply"]


@pytest.mark.parametrize("gain", [1, 0.5])
def test_a_reference_has_potential_zero(gain):
    network = Network([0, 1, 3], [1, 2, 4], [2, 0, -2 * gain, 1, -1], gain=[gain, 1, 1], reference=[1, 4])
    result = nlpnet.solve(network, cost.quadratic(1))
    assert result.potentials == approx([4, 0, -4 * gain, 2, 0], abs=1e-6) and (result.supply == network.supply).all()


def test_no_flow_at_all_is_an_answer_with_gains():
    result = nlpnet.solve(Network([0, 1, 1], [1, 0, 1], gain=[1.5, 1, 0.5]), cost.linear([1, 1, -1.9]))
    assert result.success and abs(result.fun) < 1e-9


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: two_lines(gain=[1, 0]), r"gain\[1\]"),
        (lambda: two_lines(throughput=-1), "throughput"),
        (lambda: two_lines(reference=2), "reference"),
        (lambda: Network([0], [1], Bounds([0, 1], [0, 0])), r"supply.lb\[1\]"),
        (lambda: cost.piecewise([1], [1]), "one entry more"),
        (lambda: cost.linear(1, arcs=[0], nodes=[0]), "not both"),
        (lambda: np.nan * cost.linear(1), "finite"),
        (lambda: (cost.linear(1) + cost.linear(1, nodes=[0]))([1]), "apart"),
        (lambda: nlpnet.solve(two_lines(reference=[0, 1]), cost.Cost()), "nodes 0 and 1"),
        (lambda: nlpnet.solve(two_lines(), cost.linear(1, nodes=[0])), "supply range"),
        (lambda: nlpnet.solve(two_lines(), cost.piecewise([1], [[0, 1], [1, 0]])), "slope of arc 1 falls"),
        (lambda: nlpnet.solve(two_lines(), -cost.absolute(1, arcs=[1])), "slope of arc 1 falls"),
        (lambda: nlpnet.solve(two_lines(), cost.piecewise([2, 1], [0, 1, 2])), "break 1 of arc 0"),
        (lambda: nlpnet.solve(two_lines(), cost.piecewise([np.nan], [0, 1])), "break 0 of arc 0"),
        (lambda: nlpnet.solve(two_lines(), cost.linear(1).about([1, 2, 3])), "target"),
        (lambda: nlpnet.solve(Network([0], [1], Bounds(-1, 1)), cost.absolute(-1, nodes=[1])), "slope of node 1"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()


ARCS = "tail,head,efficiency,upto,first,then\nhill,town,0.9,50,0,20\nbay,town,,,,\n"
NODES = "node,demand,most,price,limit\nhill,,80,18,\nbay,,100,30,\ntown,90,,,{}\n"


def test_columns_are_read_only_when_named(tmp_path):
    (tmp_path / "arcs.csv").write_text(ARCS)
    named = {
        "gain": "efficiency",
        "breaks": "upto",
        "slopes": "first,then",
        "most_supply": "most",
        "node_cost": "price",
    }

    def answer(limit, **options):
        (tmp_path / "nodes.csv").write_text(NODES.format(limit))
        flags = [part for name, value in options.items() for part in ("--" + name.replace("_", "-"), value)]
        command = ["nlpnet", "solve", "arcs.csv", "--nodes", "nodes.csv", "--json", *flags]
        return json.loads(subprocess.run(command, capture_output=True, cwd=tmp_path, timeout=60).stdout)

    assert answer("")["hints"] == ['column "efficiency" is read only if --gain names it']
    assert "the throughput of node" in answer(85, throughput="limit", **named)["message"]
    found = answer("", throughput="limit", reference="town", **named)
    assert found["flows"] == approx([50, 45]) and found["supply"] == approx({"hill": 50, "bay": 45, "town": -90})
    file = nlpnet.read(tmp_path / "arcs.csv", nodes=tmp_path / "nodes.csv", **named)
    assert nlpnet.solve(file.network, file.objective).fun == approx(found["objective"]) == approx(2250)


def horizon(hours, **more):
    """A plant and a leaking store, by the hour."""
    pd = pytest.importorskip("pandas")
    arcs = [(f"plant {t}", f"town {t}", 1.0) for t in hours] + [(f"town {t}", f"town {t + 1}", 0.9) for t in hours[:-1]]
    nodes = [(f"plant {t}", 0, 9) for t in hours] + [(f"town {t}", -5 - 3 * np.sin(t), None) for t in hours]
    frames = (
        pd.DataFrame(arcs, columns=["tail", "head", "kept"]),
        pd.DataFrame(nodes, columns=["node", "supply", "most"]),
    )
    return Network.from_frame(*frames, most_supply="most", **more)


def test_a_frame_names_its_columns_and_a_refusal_its_labels():
    network = horizon(range(3), gain="kept", reference="town 1")
    assert network.gain.tolist() == [1, 1, 1, 0.9, 0.9] and network.reference.tolist() == [4]
    network.throughput = [INF, INF, INF, 4, INF, INF]
    assert (
        "the throughput of node 'town 0' and the bounds of arc ('town 0', 'town 1')"
        in nlpnet.solve(network, cost.Cost()).message
    )


@pytest.mark.parametrize("hours", [range(1, 49), range(1, 48)])
def test_a_warm_start_follows_the_labels(hours):
    earlier, later = nlpnet.solve(horizon(range(48)), cost.quadratic(1)), horizon(hours)
    warm = nlpnet.solve(later, cost.quadratic(1), warm_start=earlier, method="ptn", max_iter=0)
    kept = [t for t in hours if t < 48]
    assert warm.x[10 : len(kept) - 10] == approx(earlier.x[kept][10:-10], abs=1e-6)
    assert nlpnet.solve(later, cost.quadratic(1), warm_start=earlier).fun == approx(
        nlpnet.solve(later, cost.quadratic(1)).fun
    )


def test_a_bad_parameter_on_a_node_names_the_node():
    network = Network([0, 1], [2, 2], Bounds([0, 0, -9], [9, 9, -9]))
    with pytest.raises(ValueError, match=r"p\[1\] is 0.5, but must be above 1 \(on node 0\)"):
        nlpnet.solve(network, cost.power(1, [2, 0.5], nodes=[1, 0]))
