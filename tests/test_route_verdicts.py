"""route on random problems with every feature, in any units, against linear programs over the flows from arc to arc."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

import nlpnet
from nlpnet import Trips, cost

INF = np.inf
LAWS = ["linear", "bpr", "conical", "akcelik", "delay", "quadratic", "callback"]


@dataclass
class Study:
    tail: np.ndarray
    head: np.ndarray
    upper: np.ndarray
    laws: np.ndarray
    time: np.ndarray
    capacity: np.ndarray
    surcharge: np.ndarray  # on the flow above half the capacity
    classes: list
    centroids: list
    turns: dict

    def slopes(self, x):
        """Of the smooth laws, from their published forms."""
        v, t = x / self.capacity, self.time
        by_law = {
            "linear": t,
            "bpr": t * (1 + 0.15 * v**4),
            "conical": t * (2 + np.hypot(4 * (1 - v), 7 / 6) - 4 * (1 - v) - 7 / 6),
            "akcelik": t + v - 1 + np.sqrt((v - 1) ** 2 + 0.1 * v),
            "delay": 1 / self.capacity / np.maximum(1 - v, 1e-12) ** 2,
            "quadratic": 2 * t * v,
            "callback": t * (1 + v**2),
        }
        return np.select([self.laws == law for law in LAWS], [by_law[law] for law in LAWS])

    def objective(self, flow, price):
        """In units that make every flow and every price so many times larger."""
        t, c = price * self.time, flow * self.capacity
        makers = {
            "linear": lambda t, c, on: cost.linear(t, arcs=on),
            "bpr": lambda t, c, on: cost.bpr(t, c, arcs=on),
            "conical": lambda t, c, on: cost.conical(t, c, arcs=on),
            "akcelik": lambda t, c, on: cost.akcelik(t, c, 4 * price, c / 80, arcs=on),
            "delay": lambda t, c, on: flow * price * cost.delay(c, arcs=on),
            "quadratic": lambda t, c, on: cost.quadratic(t / c, arcs=on),
            "callback": lambda t, c, on: cost.separable(
                lambda x: (t * x * (1 + (x / c) ** 2 / 3), t * (1 + (x / c) ** 2)), arcs=on
            ),
        }
        terms = [makers[law](t[on], c[on], on) for law in LAWS if (on := self.laws == law).any()]
        if (on := self.surcharge > 0).any():
            terms.append(cost.piecewise(c[on, None] / 2, np.outer(price * self.surcharge[on], [0, 1]), arcs=on))
        return sum(terms)

    def route(self, flow=1, price=1, warm=None):
        nodes = len(self.classes[0].matrix)
        classes = [Trips(flow * one.matrix, one.weight, price * one.toll, one.arcs) for one in self.classes]
        return nlpnet.route(
            nlpnet.Network(self.tail, self.head, np.zeros(nodes), upper=flow * self.upper),
            self.objective(flow, price),
            dict(enumerate(classes)),
            centroids=self.centroids,
            turns=[(*turn, price * penalty) for turn, penalty in self.turns.items()],
            warm_start=warm,
        )

    def steps(self, one, origin):
        """Each (arc, next arc, penalty) open to a commodity. -1 stands for the origin, or for the end."""
        arcs = np.flatnonzero(one.arcs & (self.upper > 0))
        steps = [(-1, b, 0) for b in arcs if self.tail[b] == origin] + [(a, -1, 0) for a in arcs]
        for a in arcs:
            onward = [] if self.head[a] in self.centroids else arcs[self.tail[arcs] == self.head[a]]
            steps += [(a, b, self.turns.get((a, b), 0)) for b in onward if self.turns.get((a, b), 0) < INF]
        return steps

    def program(self):
        """The steps' balances, the trips that those equal, their loads, their tolls, and the pairs cut off."""
        count, blocks, trips, loads, tolls, cut = len(self.tail), [], [], [], [], set()
        for k, one in enumerate(self.classes):
            for origin, row in enumerate(one.matrix):
                steps, reached = self.steps(one, origin), {-1}
                for _ in range(count):
                    reached |= {b for a, b, _ in steps if a in reached}
                served = np.isin(np.arange(len(row)), self.head[list(reached - {-1})])
                cut |= {(k, origin, to) for to in np.flatnonzero(row * ~served)}
                block, load = np.zeros((count + len(row), len(steps))), np.zeros((count, len(steps)))
                for i, (a, b, penalty) in enumerate(steps):
                    block[a, i] -= a >= 0
                    block[b if b >= 0 else count + self.head[a], i] += 1
                    load[b, i] = one.weight * (b >= 0)
                    tolls.append(one.weight * (penalty + one.toll[b]) * (b >= 0))
                blocks.append(sparse.csr_array(block))
                trips.append(np.r_[np.zeros(count), row * served])
                loads.append(load)
        return sparse.block_diag(blocks), np.concatenate(trips), np.hstack(loads), np.array(tolls), cut


def study(seed, nodes=6, arcs=20):
    rng, ring = np.random.default_rng(seed), np.arange(nodes)
    tail = np.r_[ring, np.roll(ring, 1), rng.integers(0, nodes, arcs - 2 * nodes)]
    head = np.r_[np.roll(ring, 1), ring, rng.integers(0, nodes, arcs - 2 * nodes)]

    def some(often):
        return rng.random(arcs) < often * rng.integers(2)

    laws = rng.choice(rng.choice(LAWS, rng.integers(1, 4)), arcs)
    time = (rng.uniform(0.2, 3, arcs) if rng.integers(2) else rng.integers(1, 3, arcs)) * ~some(0.2)
    capacity = rng.uniform(0.4, 2, arcs) * nodes
    upper = np.where(some(0.7), capacity * rng.uniform(0.5, 2, arcs), INF) * 1.0
    upper[some(0.06)] = 0
    classes = []
    for _ in range(rng.integers(1, 4)):
        matrix = rng.lognormal(-1.2, 1, (nodes, nodes)) * (rng.random((nodes, nodes)) < 0.5) * (1 - np.eye(nodes))
        classes.append(Trips(matrix, rng.choice([1, 0.5, 2.5]), rng.uniform(0, 2, arcs) * some(0.4), ~some(0.08)))
    often = 0.2 * rng.integers(2)
    turning = [(a, b) for a in range(arcs) for b in range(arcs) if head[a] == tail[b] and rng.random() < often]
    turns = {turn: rng.choice([0, 0.5, 3, INF]) for turn in turning}
    centroids = list(np.flatnonzero(some(0.2)[:nodes]))
    return Study(
        tail, head, upper, laws, time, capacity, rng.uniform(1, 4, arcs) * some(0.5), classes, centroids, turns
    )


def follow_the_routes(s, result, flow, share, cut):
    """The totals and the tolls paid, from routes that must all be allowed and carry the trips."""
    x, paid = np.zeros(len(s.tail)), 0
    for k, one in enumerate(s.classes):
        for origin, to in zip(*np.nonzero(one.matrix), strict=True):
            routes = result.paths(origin, to, of=k, most=10**5)
            carried = share * one.matrix[origin, to] * ((k, origin, to) not in cut)
            assert sum(vehicles for _, vehicles in routes) / flow == pytest.approx(carried, rel=1e-5)
            for arcs, vehicles in routes:
                assert [origin, *s.head[arcs]] == [*s.tail[arcs], to]
                assert one.arcs[arcs].all()
                assert not set(s.tail[arcs[1:]]) & set(s.centroids)
                np.add.at(x, arcs, load := one.weight * vehicles / flow)
                paid += load * (one.toll[arcs].sum() + sum(s.turns.get(turn, 0) for turn in pairwise(arcs)))
    return x, paid


def check(s, result, flow, price):
    balances, trips, loads, tolls, cut = s.program()
    most = np.minimum(np.minimum(s.upper, np.where(s.laws == "delay", s.capacity, INF)), 1e4)
    growth = sparse.hstack([balances, -trips[:, None]])
    share = -linprog(np.r_[0 * tolls, -1], np.c_[loads, 0 * most], most, growth, 0 * trips, (0, 1e3)).fun
    assert result.status == ("infeasible" if cut or share < 1 else "optimal"), result.message
    if result.status == "infeasible":
        assert {pair[:3] for pair in result.infeasibility.unreachable} == cut
        assert result.infeasibility.share == pytest.approx(min(share, 1), rel=1e-5)
        full = result.infeasibility.arcs
        assert result.x[full] / flow == pytest.approx(most[full], rel=1e-3)
    x, paid = follow_the_routes(s, result, flow, min(share, 1), cut)
    assert x == pytest.approx(result.x / flow, abs=1e-6)
    assert (x <= (1 + 1e-5) * most + 1e-7).all()
    if share < 1:
        return
    x = np.minimum(result.x / flow, most)
    assert result.fun / flow / price == pytest.approx(s.objective(1, 1)(x) + paid, rel=1e-6, abs=1e-9)
    # By convexity no routing saves more than the best one does under these slopes and the surcharges.
    slopes, count = s.slopes(x), len(x)
    limits = np.block([[loads, np.zeros((count, count))], [loads, -np.eye(count)]]), np.r_[most, s.capacity / 2]
    balances = sparse.hstack([balances, sparse.csr_array((len(trips), count))])
    least = linprog(np.r_[slopes @ loads + tolls, s.surcharge], *limits, balances, trips).fun
    assert slopes @ x + paid + s.surcharge @ np.maximum(x - s.capacity / 2, 0) == pytest.approx(least, 1e-6, 1e-9)


@pytest.mark.parametrize("seed", range(40))
def test_the_verdict_is_right_in_any_units_and_from_any_start(seed):
    s, (flow, price) = study(seed), 10.0 ** np.random.default_rng(seed).integers(-6, 7, 2)
    warm = None
    if seed % 2:  # another study's turns and classes, on nearly the same arcs
        other = study(seed)
        other.turns, other.classes, other.centroids = {}, other.classes[::-1], other.centroids[1:]
        other.head[-1] = other.tail[0]
        warm = other.route(flow, price)
    check(s, s.route(flow, price, warm), flow, price)
