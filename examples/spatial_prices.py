"""Find the prices and trade at which three regional grain markets are in equilibrium, and draw the trade."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import nlpnet
from nlpnet import cost

# Each arc has the marginal cost `base + slope * flow`. Growers send grain from the node "outside" to their region,
# and buyers take it back, at a cost that is minus what they would pay. The rest are routes between regions.
arcs = pd.DataFrame(
    [
        ("plains growers", "outside", "plains", 20, 0.10, None),
        ("hills growers", "outside", "hills", 45, 0.50, None),
        ("coast growers", "outside", "coast", 60, 0.80, None),
        ("plains buyers", "plains", "outside", -90, 0.60, None),
        ("hills buyers", "hills", "outside", -120, 0.70, None),
        ("coast buyers", "coast", "outside", -160, 0.35, None),
        ("road to the hills", "plains", "hills", 6, 0.02, None),
        ("rail to the coast", "plains", "coast", 8, 0.01, 120),
        ("road to the coast", "hills", "coast", 9, 0.03, None),
        ("road from the coast", "coast", "hills", 9, 0.03, None),
    ],
    columns=["name", "tail", "head", "base", "slope", "upper"],
).set_index("name")

# The equilibrium maximises the surplus of growers and buyers less the cost of carriage.
network = nlpnet.Network.from_frame(arcs)
result = nlpnet.solve(network, cost.linear(arcs["base"]) + cost.quadratic(arcs["slope"] / 2))

# A potential is the cost of one more unit of supply, so a price is minus a potential.
trade, prices = result.to_frame(), 0 - result.to_frame("nodes")["potential"]
print(trade.round(2), prices.drop("outside").round(2).to_string(), sep="\n\n")

# Grain moves only where the gap in price pays for carriage, and the full railway earns a rent.
gap = prices[arcs["head"]].to_numpy() - prices[arcs["tail"]].to_numpy()
assert np.allclose(gap, arcs["base"] + arcs["slope"] * trade["flow"] - trade["reduced_cost"])
assert trade["flow"]["road from the coast"] == 0 and trade["reduced_cost"]["rail to the coast"] < 0

nlpnet.plot.flows(result, {"outside": (1, 0.55), "plains": (0, 0), "hills": (1, 1.5), "coast": (2, 0)})
plt.savefig("spatial_prices.png")
