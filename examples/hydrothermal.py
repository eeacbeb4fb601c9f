"""Schedule three reservoirs in cascade and a thermal plant over two days, on made-up data, and draw the schedule."""

import matplotlib.pyplot as plt
import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.optimize import Bounds, NonlinearConstraint

import nlpnet
from nlpnet import cost

Array = NDArray[np.float64]

# Water is in units of 10,000 cubic metres, heads are in metres and power is in MW. Rows are reservoirs, from the top.
HOURS, NAMES = 48, ["upper", "middle", "lower"]
inflow = np.array([[34.0], [8.0], [5.0]])
full, turbine = np.array([[900.0], [420.0], [300.0]]), np.array([[75.0], [90.0], [100.0]])
low_head, head_range = np.array([[95.0], [58.0], [36.0]]), np.array([[35.0], [22.0], [12.0]])
hour = np.arange(HOURS)
demand = (
    640 - 170 * np.cos(2 * np.pi * (hour - 3) / 24) + 130 * np.exp(-((hour % 24 - 19) ** 2) / 5) + 40 * (hour // 24)
)
RESERVE = 0.15  # the part of the demand that the turbines must be able to add at once

# A node is a reservoir in one hour. Water is stored for the next hour, or goes through the turbines or over the
# spillway to the next reservoir. The last node takes all that leaves, and each reservoir must end as it began.
node = np.arange(3 * HOURS).reshape(3, HOURS)
sea = node.size
later, below = np.where(hour < HOURS - 1, node + 1, sea), np.vstack([node[1:], np.full(HOURS, sea)])
supply = inflow + 0.6 * full * (hour == 0)
least = full * np.where(hour < HOURS - 1, 0.2, 0.6)
network = nlpnet.Network(
    np.tile(node.ravel(), 3),
    np.ravel([later, below, below]),
    Bounds(np.append(supply, -np.inf), np.append(supply, 0)),
    lower=np.ravel([least, 0 * least, 0 * least]),
    upper=np.repeat([full, turbine, np.inf * full], HOURS),
)

# A plant gives (its head) * (its useful flow): the head rises with the store, and friction wastes a part of the flow.
GAIN, FRICTION = 0.0245, 0.15
rise = GAIN * head_range / full
by_hour = sp.csr_array(np.tile(np.eye(HOURS), 9))  # sums over the arcs of each hour


def hydro(x: Array, flat_out: bool = False) -> tuple[Array, sp.csr_array]:
    """Each plant's power in each hour, and the Jacobian of the hours' totals."""
    store, flow, spill = x.reshape(3, 3, HOURS)
    flow = turbine + 0 * flow if flat_out else flow
    head, useful = GAIN * low_head + rise * store, flow * (1 - FRICTION * flow / turbine)
    by_flow = 0 * flow if flat_out else head * (1 - 2 * FRICTION * flow / turbine)
    return head * useful, sp.csr_array(by_hour * np.ravel([rise * useful, by_flow, 0 * spill]))


def hydro_hessian(x: Array, weights: Array) -> sp.coo_array:
    """The second derivatives of a weighted sum of the hours' totals."""
    store, flow, _ = x.reshape(3, 3, HOURS)
    cross = weights * rise * (1 - 2 * FRICTION * flow / turbine)
    bend = -2 * weights * (GAIN * low_head + rise * store) * FRICTION / turbine
    stores, flows = node, node + node.size
    places = np.ravel([stores, flows, flows]), np.ravel([flows, stores, flows])
    return sp.coo_array((np.ravel([cross, cross, bend]), places), shape=(x.size, x.size))


# The thermal plant makes up the demand, at a marginal cost of BASE + SLOPE * its output.
BASE, SLOPE = 18, 0.12


def thermal(x: Array) -> Array:
    return np.asarray(demand - hydro(x)[0].sum(axis=0))


def reserve(x: Array) -> Array:
    return np.asarray((hydro(x, flat_out=True)[0] - hydro(x)[0]).sum(axis=0))


fuel = cost.function(
    lambda x: (BASE + SLOPE / 2 * thermal(x)) @ thermal(x),
    lambda x: -(BASE + SLOPE * thermal(x)) @ hydro(x)[1],
    lambda x: SLOPE * hydro(x)[1].T @ hydro(x)[1] - hydro_hessian(x, BASE + SLOPE * thermal(x)),
)
spinning = NonlinearConstraint(
    reserve,
    RESERVE * demand,
    np.inf,
    jac=lambda x: hydro(x, flat_out=True)[1] - hydro(x)[1],
    hess=lambda x, y: -hydro_hessian(x, y),
)

result = nlpnet.solve(network, fuel, [spinning])
print(f"{result.status} by {result.method}: fuel costs {result.fun:,.0f}")
print("the reserve binds in hours", *np.flatnonzero(result.multipliers > 1e-3))

# The other method for side constraints finds the same schedule.
other = nlpnet.solve(network, fuel, [spinning], method="auglag")
assert result.success and other.success and np.isclose(other.fun, result.fun, rtol=1e-7)

figure, (power, stores, prices) = plt.subplots(3, sharex=True, figsize=(8, 7), layout="constrained")
power.stackplot(
    hour, thermal(result.x), *hydro(result.x)[0], labels=["thermal", *NAMES], colors=["0.8", "C0", "C1", "C2"]
)
stores.plot(hour, 100 * (result.x[node] / full).T, label=NAMES)
prices.plot(hour, BASE + SLOPE * thermal(result.x), color="0.4", label="energy")
prices.plot(hour, result.multipliers, color="C3", label="reserve")
for axes, label in (power, "output, MW"), (stores, "store, % of full"), (prices, "price of a MW for an hour"):
    axes.set(ylabel=label, xlim=(0, HOURS - 1))
    axes.legend(loc="lower left" if axes is power else "best", ncols=4)
prices.set_xlabel("hour")
figure.savefig("hydrothermal.png")
