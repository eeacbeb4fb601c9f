"""A check of optimality for networks that shares nothing with the solver."""

import numpy as np


def imbalance(network, x):
    nodes = len(network.supply)
    return np.bincount(network.tail, x, nodes) - np.bincount(network.head, x, nodes) - network.supply


def assert_optimal(network, result, slopes, tol=1e-6):
    """The flows are feasible, and the potentials prove that no arc gains by moving where it has room to."""
    x = result.x
    assert result.status == "optimal", result.message
    assert np.all(network.lower <= x) and np.all(x <= network.upper)
    flow_scale = max(np.abs(x).max(initial=0), np.abs(network.supply).max(initial=0)) or 1
    assert np.abs(imbalance(network, x)).max(initial=0) <= tol * flow_scale

    reduced = slopes - (result.potentials[network.tail] - result.potentials[network.head])
    price_scale = max(np.abs(slopes).max(initial=0), np.abs(result.potentials).max(initial=0), tol)
    room = np.where(reduced > 0, x - network.lower, network.upper - x)
    assert np.all(np.abs(reduced) * np.minimum(room, flow_scale) <= tol * price_scale * flow_scale)


def assert_cut(network, result):
    """The named nodes have more to send or to receive than all the arcs on their boundary allow."""
    assert result.status == "infeasible", result.message
    cut = result.infeasibility
    inside = np.isin(np.arange(len(network.supply)), cut.nodes)
    leaving, entering = inside[network.tail] & ~inside[network.head], ~inside[network.tail] & inside[network.head]
    most = network.upper[leaving].sum() - network.lower[entering].sum()
    least = network.lower[leaving].sum() - network.upper[entering].sum()
    supply = network.supply[inside].sum()
    assert cut.shortfall > 0
    np.testing.assert_allclose(cut.shortfall, max(supply - most, least - supply), rtol=1e-7)
    assert np.all((leaving | entering)[cut.arcs])
