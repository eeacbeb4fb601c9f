"""Dispatch wind, gas and a battery in two regions joined by a lossy line, on made-up data, and draw the two days."""

import matplotlib.pyplot as plt
import numpy as np
from scipy.optimize import Bounds

import nlpnet
from nlpnet import cost

HOURS = 48
hour = np.arange(HOURS)
demand = 520 - 130 * np.cos(2 * np.pi * (hour - 4) / 24) + 170 * np.exp(-((hour % 24 - 19) ** 2) / 4)
wind = 420 + 330 * np.cos(2 * np.pi * (hour - 6) / 41)

# A node is a place in one hour. The coast supplies up to its wind, and the gas plant up to its size.
coast, city, gas, battery = np.arange(4 * HOURS).reshape(4, HOURS)
none = np.zeros(HOURS)
supply = Bounds(np.r_[none, -demand, none, none], np.r_[wind, -demand, none + 700, none])

# Each kind of arc: its tails, its heads, its capacity, and the share that arrives.
kinds = {
    "line": (coast, city, 600, 0.94),
    "gas": (gas, city, np.inf, 1),
    "charge": (city, battery, 150, 0.93),
    "discharge": (battery, city, 150, 0.93),
    "store": (battery, np.roll(battery, -1), 700, 0.999),  # the last hour leads to the first
}
tail, head, upper, gain = (np.ravel([np.broadcast_to(kind[k], HOURS) for kind in kinds.values()]) for k in range(4))
arcs = dict(zip(kinds, np.arange(len(tail)).reshape(-1, HOURS), strict=True))
network = nlpnet.Network(tail, head, supply, upper=upper, gain=gain)

# The gas plant starts dearer units at 150 and 350 MW, and each MWh through the battery wears it.
fuel = cost.piecewise([150, 350], [45, 70, 130], nodes=gas)
result = nlpnet.solve(network, fuel + cost.linear(2, arcs=arcs["discharge"]))
assert result.success
spilt = (wind - result.supply[coast]).sum()
print(f"{result.status}: the two days cost {result.fun:,.0f}, and {spilt:,.0f} MWh of wind is spilt")

brought = {name: (gain * result.x)[chosen] for name, chosen in arcs.items()}
figure, (power, store, prices) = plt.subplots(3, sharex=True, figsize=(8, 7), layout="constrained")
sources = {"wind": brought["line"], "gas": brought["gas"], "battery": brought["discharge"]}
power.stackplot(hour, *sources.values(), labels=list(sources), colors=["C0", "0.75", "C1"])
power.plot(hour, demand, color="k", label="demand")
store.plot(hour, result.x[arcs["store"]], color="C1", label="battery")
prices.plot(hour, -result.potentials[city], color="k", label="city")
prices.plot(hour, -result.potentials[coast], color="C0", label="coast")
for axes, label in (power, "power in the city, MW"), (store, "stored, MWh"), (prices, "price of a MWh"):
    axes.set(ylabel=label, xlim=(0, HOURS - 1))
    axes.legend(loc="lower left" if axes is power else "upper left", ncols=4)
prices.set_xlabel("hour")
figure.savefig("storage.png")
