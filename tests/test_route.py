"""route, against a linear program over every route of small networks, and against answers known by hand."""

import itertools
import pickle

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

import nlpnet
from nlpnet import Trips, cost

INF = np.inf


def town(seed, nodes=6, arcs=20):
    """A two-way ring with more arcs at random, parallel ones and loops among them."""
    rng, ring = np.random.default_rng(seed), np.arange(nodes)
    tail = np.r_[ring, np.roll(ring, 1), rng.integers(0, nodes, arcs - 2 * nodes)]
    head = np.r_[np.roll(ring, 1), ring, rng.integers(0, nodes, arcs - 2 * nodes)]
    return rng, tail, head, rng.uniform(0, 2, (nodes, nodes)) * (rng.random((nodes, nodes)) < 0.6) * (1 - np.eye(nodes))


def every_route(tail, head, origin, destination, centroids, turns, longest=6):
    """Each walk that repeats no arc, with its turn penalties. A ban can make it worth passing a node twice."""
    walks = [((arc,), 0.0) for arc in np.flatnonzero(tail == origin)]
    while walks:
        arcs, penalty = walks.pop()
        node = head[arcs[-1]]
        if node == destination:
            yield arcs, penalty
        elif node not in centroids and len(arcs) < longest:
            steps = [(arc, turns.get((arcs[-1], arc), 0)) for arc in np.flatnonzero(tail == node) if arc not in arcs]
            walks += [((*arcs, arc), penalty + more) for arc, more in steps if more < INF and head[arc] != origin]


def by_routes(tail, head, upper, slope, classes, centroids=(), turns=None):
    """The least cost, or None, and the largest share of the trips that fits."""
    costs, loads, pairs, trips = [], [], [], []
    for one in classes:
        toll = np.where(True if one.arcs is None else one.arcs, one.toll, INF) * np.ones(len(tail))
        for origin, destination in zip(*np.nonzero(one.matrix), strict=True):
            for arcs, penalty in every_route(tail, head, origin, destination, centroids, turns or {}):
                if (paid := (slope + toll)[list(arcs)].sum() + penalty) < INF:
                    costs.append(one.weight * paid)
                    loads.append(one.weight * np.bincount(arcs, minlength=len(tail)))
                    pairs.append(len(trips))
            trips.append(one.matrix[origin, destination])
    sums = sparse.csr_array((np.ones(len(pairs)), (pairs, np.arange(len(pairs)))), (len(trips), len(pairs)))
    least = linprog(costs, np.transpose(loads), upper, sums, trips)
    columns = sparse.hstack([sums, -np.c_[trips]])
    share = linprog(
        np.r_[np.zeros(len(costs)), -1], np.c_[np.transpose(loads), 0 * upper], upper, columns, 0 * np.r_[trips]
    )
    return least.fun, -share.fun


@pytest.mark.parametrize("seed", range(16))
def test_capacities_classes_centroids_and_turns(seed):
    rng, tail, head, cars = town(seed, 5, 14)
    upper, slope, centroids = rng.uniform(3, 12, 14), rng.uniform(0, 5, 14), [0][: seed % 2]
    turning = [(a, b) for a, b in itertools.product(range(14), repeat=2) if head[a] == tail[b] and rng.random() < 0.15]
    turns = {turn: rng.choice([0.5, 3, INF]) for turn in turning}
    lorries = Trips(cars.T / 4, weight=2.5, toll=rng.uniform(0, 2, 14), arcs=np.arange(14) != 12)
    classes = {"cars": Trips(cars), "lorries": lorries}
    stated = {"centroids": centroids, "turns": [(*turn, penalty) for turn, penalty in turns.items()]}
    result = nlpnet.route(nlpnet.Network(tail, head, upper=upper), cost.linear(slope), classes, **stated)
    least, share = by_routes(tail, head, upper, slope, classes.values(), centroids, turns)
    if share == 0:
        assert result.status == "infeasible"
        assert result.infeasibility.unreachable
    elif least is None:
        assert result.status == "infeasible"
        assert result.infeasibility.share == pytest.approx(share, rel=1e-5)
        assert result.x[result.infeasibility.arcs] == pytest.approx(upper[result.infeasibility.arcs], rel=1e-4)
    else:
        assert result.status == "optimal"
        assert result.fun == pytest.approx(least, rel=1e-7)
        assert result.class_flows["cars"] + 2.5 * result.class_flows["lorries"] == pytest.approx(result.x, abs=1e-7)
        assert result.class_flows["lorries"][12] == 0


@pytest.mark.parametrize("seed", range(4))
def test_the_tolls_would_keep_the_arcs_full(seed):
    rng, tail, head, trips = town(seed)
    laws = cost.bpr(rng.uniform(1, 3, 20), 3.0)
    upper = nlpnet.route(nlpnet.Network(tail, head), cost.quadratic(rng.uniform(1, 9, 20)), trips).x + 0.1
    capped = nlpnet.route(nlpnet.Network(tail, head, upper=upper), laws, trips, tol=1e-10)
    tolled = nlpnet.route(nlpnet.Network(tail, head), laws + cost.linear(-capped.reduced_costs), trips, tol=1e-12)
    assert capped.status == "optimal"
    assert capped.reduced_costs.min() < 0
    assert tolled.x == pytest.approx(capped.x, abs=1e-3)


@pytest.mark.parametrize("load", [0.5, 0.99, 0.99999, 1.01])
@pytest.mark.parametrize("callback", [False, True])
def test_delay_from_a_start_that_overloads_it(load, callback):
    """Parallel lines share the spare capacity as the square roots of their capacities (Kleinrock)."""
    c = np.array([1.0, 4, 9])
    law = cost.separable(lambda x: (x / (c - x), c / (c - x) ** 2)) if callback else cost.delay(c)
    result = nlpnet.route(nlpnet.Network([0] * 3, [1] * 3, upper=c), law, [[0, 14 * load], [0, 0]])
    if load > 1:
        assert result.status == "infeasible"
        assert result.infeasibility.share == pytest.approx(1 / load)
    else:
        assert result.success
        spare = (c - result.x) / np.sqrt(c)
        assert result.x.sum() == pytest.approx(14 * load)
        assert spare[result.x > 0] == pytest.approx(spare[2], rel=1e-5)


@pytest.mark.parametrize("smooth", [0, 0.1])
def test_one_commodity_agrees_with_solve(smooth):
    rng, tail, head, _ = town(3)
    trips = np.zeros((6, 6))
    trips[0, 1:] = rng.uniform(2, 5, 5)
    laws = 2 * cost.piecewise([1, 3], np.cumsum(rng.uniform(0.1, 2, (20, 3)), 1)) + 7
    laws = laws + cost.quadratic(smooth) if smooth else laws
    routed = nlpnet.route(nlpnet.Network(tail, head, upper=12), laws, trips)
    solved = nlpnet.solve(nlpnet.Network(tail, head, np.r_[trips.sum(), -trips[0, 1:]], upper=12), laws)
    assert routed.status == "optimal"
    assert routed.fun == pytest.approx(solved.fun, rel=1e-7)
    assert routed.fun == pytest.approx(laws(routed.x), rel=1e-7)
    assert routed.origin_flows.toarray()[0] == pytest.approx(routed.x)


def test_origins_that_share_a_choice_split_alike():
    """Two origins feed two bridges, of which the first takes three quarters. The first loading sends each over one."""
    network = nlpnet.Network([0, 1, 2, 2], [2, 2, 3, 3])
    trips = sparse.csr_array(([6.0, 2.0], ([0, 1], [3, 3])), (4, 4))
    result = nlpnet.route(network, cost.quadratic([1, 1, 1, 3]), trips)
    assert result.origin_flows.toarray()[:2, 2:] == pytest.approx(np.array([[4.5, 1.5], [1.5, 0.5]]))
    assert [(list(arcs), pytest.approx(flow)) for arcs, flow in result.paths(1, 3)] == [([1, 2], 1.5), ([1, 3], 0.5)]
    assert len(result.paths(1, 3, most=1)) == 1
    assert result.select([3])[:2, 3] == pytest.approx([1.5, 0.5])
    assert result.skim([0, 0, 8, 4])[:3, 3] == pytest.approx([7, 7, pytest.approx(6, abs=2)])
    assert result.skim()[:, 3] == pytest.approx([24, 16, 12, 0])
    assert result.skim()[3, 0] == INF


def test_routes_skims_and_selections_agree():
    rng, tail, head, trips = town(1, 8, 30)
    length, law = rng.uniform(1, 2, 30), cost.quadratic(rng.uniform(1, 3, 30)) + cost.linear(1)
    result = nlpnet.route(nlpnet.Network(tail, head), law, trips, tol=1e-12)
    total, mean, chosen = np.zeros(30), result.skim(length), result.select([2, 20])
    for origin, destination in zip(*np.nonzero(trips), strict=True):
        routes = result.paths(origin, destination)
        assert sum(flow for _, flow in routes) == pytest.approx(trips[origin, destination])
        assert sum(flow * length[arcs].sum() for arcs, flow in routes) == pytest.approx(
            (mean * trips)[origin, destination]
        )
        assert sum(flow for arcs, flow in routes if {2, 20} & set(arcs)) == pytest.approx(chosen[origin, destination])
        for arcs, flow in routes:
            assert [origin, *head[arcs]] == [*tail[arcs], destination]
            total[arcs] += flow
    assert total == pytest.approx(result.x)


@pytest.mark.parametrize("change", ["nothing", "closure", "toll", "trips"])
def test_a_warm_start_reaches_the_same_answer_and_leaves_the_first(change):
    rng, tail, head, trips = town(2, 30, 150)
    network, law = nlpnet.Network(tail, head), cost.bpr(rng.uniform(1, 3, 150), 8.0) + cost.quadratic(0.01)
    first = nlpnet.route(network, law, trips, tol=1e-11)
    if change == "closure":
        network = nlpnet.Network(tail, head, upper=np.where(first.x == first.x.max(), 0, INF))
    law = law + cost.linear(1.0 * (first.x > 20)) if change == "toll" else law
    trips = trips.T if change == "trips" else trips
    warm, cold = (nlpnet.route(network, law, trips, tol=1e-11, warm_start=start) for start in (first, None))
    assert warm.status == "optimal"
    assert warm.x == pytest.approx(cold.x, abs=1e-4)
    assert warm.nit == 0 or change != "nothing"
    assert first.class_flows[None] == pytest.approx(first.x)


def test_trips_under_the_users_own_labels(tmp_path):
    pandas = pytest.importorskip("pandas")
    network = nlpnet.Network.from_frame(pandas.DataFrame({"tail": ["a", "b", "a"], "head": ["b", 7, 7]}))
    pairs = pandas.DataFrame({"Origin": ["a", "b"], "Destination": [7, 7], "trips": [3.0, 1.0]})
    matrix = pairs.pivot_table("trips", "Origin", "Destination", fill_value=0)
    pairs.to_csv(tmp_path / "list.csv", index=False, sep=";", encoding="utf-16")
    matrix.to_csv(tmp_path / "matrix.csv")
    for trips in pairs, matrix, tmp_path / "list.csv", tmp_path / "matrix.csv":
        result = nlpnet.route(network, cost.linear([1, 1, 5]), {"vans": trips})
        assert result.to_frame()["flow_vans"].tolist() == [3, 4, 0]
        assert result.paths("a", 7)[0][0].tolist() == [0, 1]
    stranded = nlpnet.route(network, cost.linear(1), matrix.T)
    assert "from 7 to 'a'" in stranded.message
    assert stranded.infeasibility.unreachable == [(None, 7, "a", 3), (None, 7, "b", 1)]
    (tmp_path / "list.csv").write_text("origin,destination,trips\na,7.0,1\nb,7,\n")
    with pytest.raises(ValueError, match='line 3: the trips from "b" to "7" are blank'):
        nlpnet.route(network, cost.linear(1), tmp_path / "list.csv")
    (tmp_path / "list.csv").write_text("origin,destination,trips\na,7,1\nb,7\n")
    with pytest.raises(ValueError, match=r"list\.csv, line 3: the trips from .* are blank"):
        nlpnet.route(network, cost.linear(1), tmp_path / "list.csv")


def test_a_warm_start_follows_the_labels_when_a_row_is_dropped():
    pandas = pytest.importorskip("pandas")
    rng, tail, head, trips = town(2, 30, 150)
    links = pandas.DataFrame(
        {"tail": np.r_[29, tail], "head": np.r_[7, head], "time": np.r_[99, rng.uniform(1, 3, 150)]}
    )
    links[["tail", "head"]] = links[["tail", "head"]].map("n{}".format)
    links = links.drop_duplicates(["tail", "head"])
    zones, result = [f"n{k}" for k in range(30)], None
    for kept in links, links[1:], links[:0:-1]:  # the first link is too slow to be used
        network, first = nlpnet.Network.from_frame(kept), result
        result = nlpnet.route(network, cost.conical(kept.time, 8), trips, zones=zones, warm_start=first)
        assert first is None or (result.nit, result.fun) == (0, pytest.approx(first.fun))
        assert network.node_labels[network.tail[result.paths("n0", f"n{trips[0].argmax()}")[0][0][0]]] == "n0"


@pytest.mark.parametrize("method", ["auto", "ptn", "barrier"])
def test_the_delay_functions_equalise_their_published_times(method):
    """Two parallel roads, one under each law, in route and in solve."""
    laws = cost.conical(10, 900, 4, arcs=[0]) + 2 * cost.akcelik(6, 600, 30, 0.4, arcs=[1])
    routed = nlpnet.route(nlpnet.Network([0, 0], [1, 1]), laws, [[0, 1600], [0, 0]], tol=1e-12)
    solved = nlpnet.solve(nlpnet.Network([0, 0], [1, 1], [1600, -1600]), laws, method=method, tol=1e-10)
    for result in routed, solved:
        u, v = result.x / [900, 600]
        conical = 10 * (2 + np.hypot(4 * (1 - u), 7 / 6) - 4 * (1 - u) - 7 / 6)
        assert result.status == "optimal"
        assert conical == pytest.approx(12 + 15 * (v - 1 + np.sqrt((v - 1) ** 2 + 3.2 * v / 600)), rel=1e-7)
    with pytest.raises(ValueError, match=r"conical: alpha\[0\] is 1, but must be above 1 \(on arc 1\)"):
        nlpnet.route(nlpnet.Network([0, 0], [1, 1]), cost.conical(1, 1, [1, 2], arcs=[1, 0]), [[0, 1], [0, 0]])


def test_a_pickle_keeps_what_has_been_read():
    result = nlpnet.route(nlpnet.Network([0], [1]), cost.linear(2), [[0, 3], [0, 0]])
    assert result.origin_flows.sum() == 3
    copy = pickle.loads(pickle.dumps(result))
    assert (copy.fun, copy.origin_flows.sum()) == (6, 3)
    with pytest.raises(ValueError, match="stay in the process"):
        copy.skim()


@pytest.mark.parametrize(
    ("message", "change"),
    [
        (r"trips\[0, 1\] is -1", {"trips": [[0, -1], [0, 0]]}),
        (r"trips\[1, 0\] is NaN", {"trips": sparse.csr_array([[0, 1], [np.nan, 0]])}),
        ("shape", {"trips": np.ones((3, 3))}),
        ("zones has 5", {"zones": [0, 5]}),
        (r"zones\[1\] is node 0 again", {"zones": [0, 0]}),
        ("class 'vans': weight is 0", {"trips": {"vans": Trips(np.ones((2, 2)), weight=0)}}),
        (r"turns\[0\] joins arcs 0 and 0", {"turns": [(0, 0, 1)]}),
        ("concave on arc 0", {"objective": cost.quadratic(-0.1) + cost.linear(9)}),
        ("slope -1 on arc 0", {"objective": cost.linear(-1)}),
        ("built-in laws", {"objective": cost.function(np.sum)}),
        (r"supply\[0\] is 1", {"network": nlpnet.Network([0], [1], [1, -1])}),
        (r"lower\[0\] is 1", {"network": nlpnet.Network([0], [1], lower=1)}),
        ("no gains", {"network": nlpnet.Network([0], [1], gain=0.5)}),
    ],
)
def test_bad_input_is_named(message, change):
    good = {"network": nlpnet.Network([0], [1]), "objective": cost.linear(1), "trips": [[0, 1], [0, 0]]}
    with pytest.raises(ValueError, match=message):
        nlpnet.route(**good | change)
