"""Families that put a huge or a tiny number in other places, or several kinds at once.

Each adds something to a planted problem that does not change its answer, and that answer is judged alone.
"""

import numpy as np

from .net import NONE, POWER, Net, base, plant
from .networks import sided
from .programs import Program, far_start, program
from .registry import INF, changed, decades, family


def huge(rng, least=6, most=12):
    return 10.0 ** rng.integers(least, most + 1)


def within(part, whole):
    """The part, solved as the first variables of the whole."""

    def solve(**options):
        result = whole.solve(**options)
        result.x = result.x[: len(part.c)]
        return result

    return changed(part, solve=solve, methods=whole.methods)


def fed_from_node_zero(net, rng, c, flow):
    """A new node, which is the reference of the potentials, must send a flow into the network at a cost."""
    at = int(rng.integers(net.nodes))
    supply = np.r_[flow, net.supplies()]
    supply[1 + at] -= flow
    whole = Net(**vars(net) | {"nodes": net.nodes + 1, "tail": net.tail + 1, "head": net.head + 1, "supply": supply})
    whole.add([0], [1 + at], c, flow=flow)
    whole.rows = [(np.c_[lin, 0 * lin[:, 0]], np.c_[sq, 0 * sq[:, 0]], low, high) for lin, sq, low, high in net.rows]
    return within(net, whole)


def union(one, other):
    arrays = {k: np.r_[getattr(one, k), getattr(other, k)] for k in ("flow", "lower", "upper", "c", "law", "a", "b")}
    tail, head = np.r_[one.tail, other.tail + one.nodes], np.r_[one.head, other.head + one.nodes]
    return Net(tail, head, one.nodes + other.nodes, planted=True, **arrays)


@family
def penalty_first(rng, size):
    return fed_from_node_zero(plant(base(rng, size), rng), rng, huge(rng), huge(rng, 0, 3))


@family
def penalty_first_side(rng, size):
    return fed_from_node_zero(sided(rng, size), rng, huge(rng), huge(rng, 0, 3))


@family
def big_and_dear(rng, size):
    return fed_from_node_zero(plant(base(rng, size), rng), rng, huge(rng, 0, 9), huge(rng))


@family
def penalty_between(rng, size):
    one = plant(base(rng, size), rng)
    net = union(one, plant(base(rng, size), rng))
    whole = Net(**vars(net))
    whole.add([0], [one.nodes], huge(rng), flow=64.0)
    return within(net, whole)


@family
def other_units(rng, size):
    """A second component has flows and prices that are each up to 1e9 times as large."""
    net, other = plant(base(rng, size), rng), plant(base(rng, size, [NONE, POWER]), rng)
    flow, price = 2.0 ** rng.integers(0, 30, 2)
    other.a = other.a * price / np.where(other.law == POWER, flow ** (other.b - 1), 1)
    return within(net, union(net, changed(other, flow=other.flow * flow, upper=other.upper * flow, c=other.c * price)))


@family
def big_through(rng, size):
    """An unlimited source reaches its dump by way of one of the network's nodes."""
    net, big = plant(base(rng, size), rng), huge(rng)
    at = int(rng.integers(net.nodes))
    whole = Net(**vars(net) | {"nodes": net.nodes + 2, "supply": np.r_[net.supplies(), big, -big]})
    whole.add([net.nodes, at], [at, net.nodes + 1], 0.0, flow=big)
    return within(net, whole)


@family
def mostly_forbidden(rng, size):
    net = plant(base(rng, size), rng)
    whole = Net(**vars(net))
    whole.add(*rng.integers(0, net.nodes, (2, 6 * len(net.c))), huge(rng, 5, 19))
    return within(net, whole)


def with_dear_variable(p, rng):
    new = {"best": 0, "start": 0, "lower": 0, "upper": INF, "w": 0, "unit": 1, "c": huge(rng)}
    grown = {name: np.r_[getattr(p, name), value] for name, value in new.items()}
    return Program(**vars(p) | grown | {name: np.pad(getattr(p, name), ((0, 0), (0, 1))) for name in "FAS"})


@family
def paid_at_a_bound(rng, size):
    p = program(rng, size, rng.integers(2))
    whole = with_dear_variable(p, rng)
    whole.lower[-1] = huge(rng, 0, 3)
    return within(p, whole)


@family
def paid_by_a_row(rng, size):
    p = program(rng, size, rng.integers(2))
    whole = with_dear_variable(p, rng)
    row = np.eye(len(whole.c))[-1]
    whole.A, whole.S, whole.row_unit = np.vstack([whole.A, row]), np.vstack([whole.S, 0 * row]), np.r_[p.row_unit, 1]
    return within(p, changed(whole, low=np.r_[p.low, huge(rng, 0, 7)], high=np.r_[p.high, INF]))


@family
def far_and_tiny(rng, size):
    return changed(far_start(rng, size), money=decades(rng, -12, -3))


@family
def all_tiny(rng, size):
    p, (unit, row_unit, money) = program(rng, size), 2.0 ** -rng.integers(0, 40, 3)
    return changed(p, unit=p.unit * unit, row_unit=p.row_unit * row_unit, money=money)


@family
def gradient_wide(rng, size):
    return changed(program(rng, size, variables=6), derivatives=1)


@family
def offset(rng, size):
    return changed(program(rng, size), offset=decades(rng, 3, 14))
