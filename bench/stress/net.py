"""A network problem as plain arrays, with its own evaluation of costs, violations and the duality gap."""

from dataclasses import dataclass, field

import numpy as np
import scipy.sparse as sp
from scipy.optimize import LinearConstraint, NonlinearConstraint, linprog

import nlpnet
from nlpnet import cost

from .registry import INF, decades

NONE, POWER, ENTROPY, BPR, DELAY, PUMP = range(6)


@dataclass
class Net:
    tail: np.ndarray
    head: np.ndarray
    nodes: int
    flow: np.ndarray  # a feasible flow; the optimum if `planted`
    lower: np.ndarray
    upper: np.ndarray
    c: np.ndarray
    law: np.ndarray
    a: np.ndarray
    b: np.ndarray
    expect: str = "optimal"
    planted: bool = False
    supply: np.ndarray = None
    rows: list = field(default_factory=list)  # (linear, square, low, high), matrices by arc
    callback: int = 0  # how many arrays a `separable` law returns; 0 for the built-in laws
    earlier: "Net" = None  # solved first, for a warm start
    convex: bool = True

    def balance(self, x):
        return np.bincount(self.tail, x, self.nodes) - np.bincount(self.head, x, self.nodes)

    def supplies(self):
        return self.balance(self.flow) if self.supply is None else self.supply

    def laws(self, x):
        """Values, slopes and curvatures, arc by arc."""
        f, g, h = self.c * x, self.c.copy(), np.zeros(len(x))
        for law in set(self.law) - {NONE}:
            k = self.law == law
            t, a, b = x[k], self.a[k], self.b[k]
            if law == POWER:
                u = abs(t)
                part = a * u**b, a * b * u ** (b - 1) * np.sign(t), a * b * (b - 1) * u ** (b - 2)
            elif law == ENTROPY:
                part = np.where(t > 0, t * (np.log(t / a) - 1), 0), np.log(t / a), 1 / t
            elif law == BPR:
                part = a * t * (1 + 0.03 * (t / b) ** 4), a * (1 + 0.15 * (t / b) ** 4), 0.6 * a * t**3 / b**4
            elif law == DELAY:
                part = t / (a - t), a / (a - t) ** 2, 2 * a / (a - t) ** 3
            else:
                root = np.sqrt(np.maximum(a - t * t, 0))
                angle = np.arcsin(np.minimum(t / a**0.5, 1))
                part = -0.5 * b**0.5 * (t * root + a * angle), -(b**0.5) * root, b**0.5 * t / root
            f[k], g[k], h[k] = f[k] + part[0], g[k] + part[1], part[2]
        return f, g, h

    def objective(self):
        if self.callback:
            return cost.separable(lambda x: self.laws(x)[: self.callback])
        terms = {
            POWER: cost.power,
            BPR: cost.bpr,
            PUMP: cost.pump,
            ENTROPY: lambda a, b, arcs: cost.entropy(a, arcs=arcs),
            DELAY: lambda a, b, arcs: cost.delay(a, arcs=arcs),
        }
        total = cost.linear(self.c)
        for law in sorted(set(self.law) - {NONE}):
            k = self.law == law
            total = total + terms[law](self.a[k], self.b[k], arcs=k)
        return total

    def constraints(self):
        def curved(lin, sq, low, high):
            return NonlinearConstraint(
                lambda x: lin @ x + sq @ (x * x),
                low,
                high,
                jac=lambda x: sp.csr_array(lin + 2 * sq * x),
                hess=lambda x, y: sp.diags_array(2 * y @ sq),
            )

        return [curved(*row) if row[1].any() else LinearConstraint(row[0], *row[2:]) for row in self.rows]

    def methods(self):
        if self.rows:
            return {"auto", "barrier", "auglag", "ngtn"}
        return {"auto", "ptn", "barrier", "auglag", "ngtn"} | (
            set() if self.law.any() or self.callback else {"simplex"}
        )

    def solve(self, **options):
        if self.earlier:
            options["warm_start"] = self.earlier.solve(**options)
        network = nlpnet.Network(self.tail, self.head, self.supplies(), lower=self.lower, upper=self.upper)
        return nlpnet.solve(network, self.objective(), self.constraints(), **options)

    def violation(self, x):
        if not np.all((x >= self.lower) & (x <= self.upper)):
            return INF
        size = max(abs(self.flow).max(), 1e-300)  # the data's size: a huge circulation excuses nothing
        worst = abs(self.balance(x) - self.supplies()).max() / size
        for lin, sq, low, high in self.rows:
            value = lin @ x + sq @ (x * x)
            terms = abs(lin).max(1) * size + sq.max(1) * size**2
            worst = max(worst, (np.maximum(low - value, value - high) / np.maximum(terms, 1e-300)).max())
        return worst

    def value(self, x):
        return self.laws(x)[0].sum()

    def size(self, x):
        f, g, _ = self.laws(x)
        moving = np.where(x != 0, g * x, 0)
        cheap = abs(self.c[self.c != 0]).min() * abs(self.flow).max() if self.c.any() else 0
        return max(abs(f).sum(), abs(moving).sum(), abs(self.c * x).sum(), cheap) or 1.0

    def gap(self, result):
        """The duality gap at the result's potentials, over flows within twice the largest."""
        x, drop = result.x, result.potentials[self.tail] - result.potentials[self.head]
        reach = 2 * max(abs(x).max(), abs(self.flow).max())
        low, high = np.maximum(self.lower, -reach), np.minimum(self.upper, reach)
        high = np.where(self.law == DELAY, np.minimum(high, self.a * (1 - 1e-15)), high)
        for _ in range(60):
            middle = (low + high) / 2
            rising = self.laws(middle)[1] > drop
            low, high = np.where(rising, low, middle), np.where(rising, middle, high)
        gains = [self.laws(x)[0] - self.laws(t)[0] - drop * (x - t) for t in (low, high)]
        return np.maximum(np.fmax(*gains), 0).sum()

    def known(self):
        """Feasible points found without nlpnet."""
        if self.planted or self.law.any() or self.rows:
            return [self.flow]
        arcs = np.arange(len(self.c))
        matrix = sp.coo_array(
            (np.repeat([1.0, -1.0], len(arcs)), (np.r_[self.tail, self.head], np.r_[arcs, arcs])),
            shape=(self.nodes, len(arcs)),
        )
        peer = linprog(self.c, A_eq=matrix, b_eq=self.supplies(), bounds=np.c_[self.lower, self.upper])
        return [self.flow] + ([np.clip(peer.x, self.lower, self.upper)] if peer.status == 0 else [])

    def add(self, tail, head, c, upper=INF, flow=0.0):
        count = len(tail)
        new = {
            "tail": tail,
            "head": head,
            "c": c,
            "upper": upper,
            "flow": flow,
            "lower": 0.0,
            "law": NONE,
            "a": 1.0,
            "b": 2.0,
        }
        for name, values in new.items():
            setattr(self, name, np.r_[getattr(self, name), np.broadcast_to(values, count)])


def graph(rng, size):
    nodes = int(rng.integers(3, size))
    shape = rng.integers(4)
    tail, head = np.arange(1, nodes), rng.integers(0, np.arange(1, nodes))  # a tree
    if shape == 0:
        head = tail - 1  # a path
    extra = int(rng.integers(1, nodes * (1 if shape == 1 else 4)))
    one = rng.integers(0, nodes, extra)
    other = (one + rng.integers(1, min(nodes, 4) if shape == 0 else nodes, extra)) % nodes
    tail, head = np.r_[tail, one], np.r_[head, other]
    flip = rng.random(len(tail)) < 0.5
    return np.where(flip, head, tail), np.where(flip, tail, head), nodes


def base(rng, size, laws=None, idle=0.3):
    """Flows are multiples of 1/64, so that the supplies are exact."""
    tail, head, nodes = graph(rng, size)
    m = len(tail)
    laws = laws or [[NONE], [POWER], [NONE, POWER], [NONE, NONE, NONE, POWER], range(6)][rng.integers(5)]
    law = rng.choice(list(laws), m)
    flow = rng.integers(1, 640, m) / 64 * ((rng.random(m) > idle) | (law == ENTROPY))
    upper = flow + rng.integers(1, 640, m) / 64 * ((rng.random(m) > idle / 2) | (flow == 0))
    a = decades(rng, -1, 1, m)
    b = np.where(law == POWER, rng.choice([1.5, 2, 2, 2.852, 4], m), rng.uniform(2, 10, m))
    a = np.where(law == DELAY, upper * rng.uniform(1.05, 2, m), a)
    a = np.where(law == PUMP, (upper * rng.uniform(1.05, 2, m)) ** 2, a)
    upper = np.where((rng.random(m) < 0.3) & (law < DELAY), INF, upper)
    return Net(tail, head, nodes, flow, np.zeros(m), upper, rng.uniform(0, 10, m), law, a, b)


def plant(net, rng, force=0.0):
    """Choose the linear costs that make net.flow optimal; a third of the active bounds are degenerate."""
    m, price = len(net.c), rng.normal(0, 10, net.nodes)
    push = rng.uniform(0, 10, m) * (rng.random(m) > 0.33)
    net.c = np.zeros(m)
    net.c = price[net.tail] - price[net.head] + force - net.laws(net.flow)[1]
    net.c += push * (net.flow == net.lower) - push * (net.flow == net.upper)
    loose = (net.upper == INF) & (net.law == NONE)  # rounding could make a costless cycle negative
    net.upper, net.planted = np.where(loose, 1000.0, net.upper), True
    return net
