"""Families of networks."""

import numpy as np

from .net import BPR, DELAY, ENTROPY, NONE, POWER, Net, base, plant
from .registry import INF, decades, family


@family
def mixed(rng, size):
    return base(rng, size)


@family
def planted(rng, size):
    return plant(base(rng, size), rng)


@family
def zero_costs(rng, size):
    net = base(rng, size)
    net.c *= rng.random(len(net.c)) < rng.choice([0, 0.1, 0.5])
    return net


@family
def wide_costs(rng, size):
    net = base(rng, size)
    net.c = decades(rng, -3, 6, len(net.c))
    return net


def penalised(rng, size, short):
    net = base(rng, size)
    every, hub = np.arange(net.nodes), np.full(net.nodes, net.nodes)
    unmet = np.zeros(2 * net.nodes)
    unmet[[0, -1]] = short
    net.nodes += 1
    net.add(np.r_[every, hub], np.r_[hub, every], 10.0 ** rng.integers(6, 13), flow=unmet)
    return net


@family
def penalty_idle(rng, size):
    return penalised(rng, size, 0)


@family
def penalty_used(rng, size):
    return penalised(rng, size, 64)


@family
def big_capacity(rng, size):
    net, big = base(rng, size), 10.0 ** rng.integers(9, 21)
    net.upper = np.where((net.law < DELAY) & ((net.upper == INF) | (rng.random(len(net.c)) < 0.5)), big, net.upper)
    if rng.random() < 0.5:
        net.lower = np.where((net.law == POWER) & (rng.random(len(net.c)) < 0.5), -big, net.lower)
    return net


def beside(net, c, flow, joined=True):
    """Add one forced arc to a new node. It changes nothing else, so the rest is judged alone."""
    whole = Net(**vars(net) | {"nodes": net.nodes + 2})
    whole.add([0 if joined else net.nodes + 1], [net.nodes], c, flow=flow)
    whole.supply = np.r_[net.supplies(), 0, 0]
    whole.supply[[whole.tail[-1], net.nodes]] += flow, -flow
    whole.rows = [(np.c_[lin, 0 * lin[:, 0]], np.c_[sq, 0 * sq[:, 0]], low, high) for lin, sq, low, high in net.rows]

    def solve(**options):
        result = whole.solve(**options)
        result.x = result.x[:-1]
        return result

    net.solve, net.note = solve, f"cost {c:.0e} on {flow:.0e}"
    return net


@family
def big_supply(rng, size):
    """A source with an 'unlimited' supply of 1e6 to 1e12, whose surplus drains away at no cost."""
    return beside(plant(base(rng, size), rng), 0.0, 10.0 ** rng.integers(6, 13))


@family
def big_supply_short(rng, size):
    return beside(barely_infeasible(rng, size), 0.0, 10.0 ** rng.integers(6, 13))


@family
def big_supply_side(rng, size):
    return beside(sided(rng, size), 0.0, 10.0 ** rng.integers(6, 13))


@family
def penalty_forced(rng, size):
    """A penalty of 1e6 to 1e12 is paid on 1 to 1,000 units, beside costs near 10."""
    return beside(plant(base(rng, size), rng), 10.0 ** rng.integers(6, 13), 10.0 ** rng.integers(0, 4))


@family
def penalty_side(rng, size):
    return beside(sided(rng, size), 10.0 ** rng.integers(6, 13), 10.0 ** rng.integers(0, 4) * rng.integers(2))


@family
def resistances(rng, size):
    net = base(rng, size, [POWER])
    m = len(net.c)
    net.a, net.b = decades(rng, -6, 6, m), np.full(m, rng.choice([2, 2.852, 3]))
    net.c, net.upper, net.lower = np.zeros(m), np.full(m, INF), np.full(m, rng.choice([0, -INF, -INF]))
    return net


@family
def powers(rng, size):
    net = base(rng, size, [POWER])
    m, choices = len(net.c), [1.05, 1.1, 1.2, 1.5, 3, 6, 10]
    net.b = rng.choice(choices, m) if rng.random() < 0.5 else np.full(m, rng.choice(choices))
    if rng.random() < 0.5:
        net.c, net.upper, net.lower = np.zeros(m), np.full(m, INF), np.full(m, -INF)
    return net


@family
def tiny_entropy(rng, size):
    """Optimal transport, with a regularisation of 1e-1 to 1e-6 of the costs."""
    p, q = rng.integers(2, 3 + int(2 * size**0.5), 2)
    tail, head, m = np.repeat(np.arange(p), q), p + np.tile(np.arange(q), p), p * q
    flow = np.outer(rng.integers(1, 9, p), rng.integers(1, 9, q)).ravel() / 1024
    c = rng.random(m) * 10.0 ** rng.integers(1, 7)
    return Net(tail, head, p + q, flow, np.zeros(m), np.full(m, INF), c, np.full(m, ENTROPY), np.ones(m), np.ones(m))


@family
def delay(rng, size):
    """A cut is loaded to within 1e-2 to 1e-7 of its capacity."""
    net = base(rng, size, [DELAY], idle=0)
    inside = np.arange(net.nodes) < net.nodes // 2
    leaves, enters = inside[net.tail] & ~inside[net.head], ~inside[net.tail] & inside[net.head]
    net.flow[enters] = 0
    net.a[leaves] = net.flow[leaves] * (1 + 10.0 ** -rng.integers(2, 8))
    net.upper, net.c = net.a.copy(), net.c * rng.integers(2)
    return net


@family
def units(rng, size):
    """The same problem with flows and costs each in units of 1e-9 to 1e9."""
    net = plant(base(rng, size, [[NONE], [POWER], [NONE, POWER, BPR]][rng.integers(3)]), rng)
    flow, money = 2.0 ** rng.integers(-30, 31, 2)
    net.a = net.a * money / np.where(net.law == POWER, flow**net.b, flow)
    net.b = np.where(net.law == BPR, net.b * flow, net.b)
    net.flow, net.upper, net.c = net.flow * flow, net.upper * flow, net.c * money / flow
    return net


def tight(rng, size):
    net = base(rng, size, [[NONE], [POWER], [NONE, POWER, BPR]][rng.integers(3)])
    inside = np.arange(net.nodes) < net.nodes // 2
    leaves, enters = inside[net.tail] & ~inside[net.head], ~inside[net.tail] & inside[net.head]
    net.flow[enters], net.upper[leaves] = 0, net.flow[leaves]
    return net, leaves


@family
def barely_feasible(rng, size):
    net, leaves = tight(rng, size)
    net.upper[leaves] += rng.choice([0, 0, 1e-12, 1e-9, 1e-6])
    return net


@family
def decimal_tight(rng, size):
    """A full cut, in tenths and thirds, which binary arithmetic rounds."""
    net, _ = tight(rng, size)
    unit = rng.choice([6.4, 0.64, 64 / 3, 6400.1])
    net.flow, net.upper = net.flow * unit, net.upper * unit
    return net


@family
def costless_cycles(rng, size):
    """Uncapacitated arcs whose costs are differences of prices in cents."""
    net = base(rng, size, [[NONE], [NONE, NONE, POWER]][rng.integers(2)])
    price, m = rng.integers(0, 1000, net.nodes), len(net.c)
    net.c = (price[net.tail] - price[net.head] + rng.integers(0, 100, m) * (rng.random(m) < 0.3)) / 100
    net.upper = np.full(m, INF)
    return net


@family
def entropy_zeros(rng, size):
    """A full cut forces some entropy arcs to zero."""
    net, _ = tight(rng, size)
    net.law = np.where((rng.random(len(net.c)) < 0.7) & (net.upper > 0), ENTROPY, net.law)
    return net


@family
def barely_infeasible(rng, size):
    net, _ = tight(rng, size)
    net.supply, net.expect = net.supplies(), "infeasible"
    net.supply[[0, -1]] += np.array([1, -1]) * 2.0 ** -rng.integers(0, 13)
    return net


@family
def unbounded(rng, size):
    net = base(rng, size)
    ring = rng.choice(net.nodes, 3, replace=False)
    net.add(ring, np.roll(ring, -1), np.array([3, 4, -7 - decades(rng, -4, 0)]))
    net.expect = "unbounded"
    return net


def sided(rng, size, curved=False, redundant=False, scaled=False):
    net = base(rng, size)
    m, count = len(net.c), int(rng.integers(1, 8))
    lin = rng.integers(-4, 9, (count, m)) / 4 * (rng.random((count, m)) < rng.choice([0.2, 0.5, 1]))
    kind = rng.integers(0, 4, count)  # equality, active, active at no cost, slack
    if redundant:  # a copy, a sum, and a node's balance
        lin = np.vstack([lin, lin[0], lin[0] + lin[-1], 1.0 * (net.tail == 0) - (net.head == 0)])
        kind = np.r_[kind, kind[0], 2, 0]
    sq = abs(lin) * (kind > 0)[:, None] * curved
    y = np.select([kind == 0, kind == 1], [rng.normal(0, 2, len(kind)), -rng.uniform(0, 2, len(kind))])
    plant(net, rng, y @ (lin + 2 * sq * net.flow))
    level = lin @ net.flow + sq @ net.flow**2
    unit = 2.0 ** (rng.integers(-20, 21, len(kind)) * scaled)
    low, high = np.where(kind == 0, level, -INF), level + 5.0 * (kind == 3)
    net.rows = [(lin * unit[:, None], sq * unit[:, None], low * unit, high * unit)]
    return net


@family
def side_linear(rng, size):
    return sided(rng, size)


@family
def side_redundant(rng, size):
    return sided(rng, size, redundant=True)


@family
def side_curved(rng, size):
    return sided(rng, size, curved=True)


@family
def side_scaled(rng, size):
    return sided(rng, size, curved=rng.random() < 0.5, scaled=True)


@family
def side_big_capacity(rng, size):
    net = sided(rng, size)
    net.upper = np.where(net.upper >= 1000, np.where(net.law == NONE, 1000, 10.0 ** rng.integers(9, 21)), net.upper)
    return net


@family
def side_infeasible(rng, size):
    net = sided(rng, size)
    row = rng.integers(1, 9, len(net.c)) / 4
    level, margin = row @ net.flow, decades(rng, -3, 0) * (abs(net.flow).max() or 1)
    net.rows.append(
        (np.array([row, row]), np.zeros((2, len(row))), np.array([-INF, level + margin]), np.array([level, INF]))
    )
    net.expect = "infeasible"
    return net


@family
def separable(rng, size):
    net = plant(base(rng, size), rng)
    net.callback = int(rng.integers(2, 4))
    return net


@family
def nonconvex(rng, size):
    """Concave arcs; the answer need only be a first-order point."""
    net = base(rng, size, [POWER])
    net.a *= np.where(rng.random(len(net.a)) < 0.5, -1, 1)
    net.upper, net.b, net.callback, net.convex = np.minimum(net.upper, 20), np.maximum(net.b, 2), 3, False
    return net


@family
def warm(rng, size):
    """Started from the answer for other supplies, bounds and costs, up to 1e6 times as large or small."""
    net = plant(base(rng, size, [[NONE], [POWER], [NONE, POWER, BPR, ENTROPY]][rng.integers(3)]), rng)
    m, times = len(net.c), 2.0 ** rng.integers(-20, 21)
    flow = times * rng.integers(1, 640, m) / 64
    net.earlier = Net(**vars(net) | {"flow": flow, "upper": 2 * flow, "c": rng.normal(0, 1, m) * decades(rng, -3, 6)})
    return net
