"""Schedule three reservoirs in cascade and a thermal plant over two days, on made-up data, and draw the schedule."""

import matplotlib.pyplot as plt
import numpy as np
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
demand = 640 - 170 * np.cos(2 * np.pi * (hour - 3) / 24) + 130 * np.exp(-((hour % 24 - 19) ** 2) / 5)
RESERVE = 0.15  # the part of the demand that the turbines must be able to add at once

# A node is a reservoir or the plant in one hour. The sea takes any amount of water, and the grid of power.
lake, plant = np.arange(3 * HOURS).reshape(3, HOURS), 3 * HOURS + hour
sea, grid = 4 * HOURS, 4 * HOURS + 1
water = np.ravel(inflow + 0.6 * full * (hour == 0))
supply = Bounds(np.r_[water, 0 * plant + 100, -np.inf, -np.inf], np.r_[water, 0 * plant + 700, 0, 0])

# Each kind of arc: its tails, its heads, its bounds, and the share that arrives. A reservoir must end as it began.
later, below = np.where(hour < HOURS - 1, lake + 1, sea), np.vstack([lake[1:], np.full(HOURS, sea)])
kinds = [
    (lake, later, full * np.where(hour < HOURS - 1, 0.2, 0.6), full, 0.9995),  # stored, less what seeps away
    (lake, below, 0, turbine, 0.99),  # through the turbines
    (lake, below, 0, np.inf, 0.99),  # over the spillway
    (plant, grid, 0, np.inf, 1),
]
tail, head, lower, upper, gain = (
    np.concatenate([np.broadcast_to(kind[k], kind[0].shape).ravel() for kind in kinds]) for k in range(5)
)
network = nlpnet.Network(tail, head, supply, lower, upper, gain=gain)


def hydro(x: Array, flat_out: bool = False) -> Array:
    """Each reservoir's power: its head rises with the store, and friction wastes a part of the flow."""
    store, flow = x[lake], turbine if flat_out else x[lake + lake.size]
    return np.asarray(0.0245 * (low_head + head_range * store / full) * flow * (1 - 0.15 * flow / turbine))


load = NonlinearConstraint(lambda x: hydro(x).sum(0) + x[-HOURS:], demand, np.inf, jac="trace")
spinning = NonlinearConstraint(lambda x: (hydro(x, True) - hydro(x)).sum(0), RESERVE * demand, np.inf, jac="trace")

# The plant burns more for each further MW, and above 400 MW it starts a dearer unit.
fuel = cost.quadratic(0.06, nodes=plant) + cost.piecewise([400], [18, 30], nodes=plant)

result = nlpnet.solve(network, fuel, [load, spinning])
assert result.success
energy_price, reserve_price = result.multipliers.reshape(2, HOURS)
print(f"{result.status}: fuel costs {result.fun:,.0f}")
print("the reserve binds in hours", *np.flatnonzero(reserve_price > 1e-3))

figure, (power, stores, prices) = plt.subplots(3, sharex=True, figsize=(8, 7), layout="constrained")
outputs = result.supply[plant], *hydro(result.x)
power.stackplot(hour, *outputs, labels=["thermal", *NAMES], colors=["0.8", "C0", "C1", "C2"])
stores.plot(hour, 100 * (result.x[lake] / full).T, label=NAMES)
prices.plot(hour, energy_price, color="0.4", label="energy")
prices.plot(hour, reserve_price, color="C3", label="reserve")
for axes, label in (power, "output, MW"), (stores, "store, % of full"), (prices, "price of a MW for an hour"):
    axes.set(ylabel=label, xlim=(0, HOURS - 1))
    axes.legend(loc="lower left" if axes is power else "best", ncols=4)
prices.set_xlabel("hour")
figure.savefig("hydrothermal.png")
