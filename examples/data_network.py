"""Route all the traffic of a ring of routers at the least mean delay, and find how far it can grow."""

import numpy as np

import nlpnet
from nlpnet import cost

routers, rng = 24, np.random.default_rng(0)
ring = np.arange(routers)
one, other = np.r_[ring, ring[::2]], np.r_[ring + 1, ring[::2] + 7] % routers
network = nlpnet.Network(np.r_[one, other], np.r_[other, one])
gigabits = np.tile(np.r_[np.full(routers, 40.0), np.full(routers // 2, 100.0)], 2)
traffic = rng.uniform(0, 2, (routers, routers))

# By Little's law, the packets queued on a line are x / (capacity - x).
result = nlpnet.route(network, cost.delay(gigabits), traffic)
print(result.message)
print(
    f"the busiest line is at {max(result.x / gigabits):.0%}; the longest routes average {result.skim(1).max():.2f} hops"
)
for lines, flow in result.paths(0, 11, most=3):
    print(f"  {flow:.2g} Gbit/s from router 0 by way of", *network.head[lines])

growth = 10
too_much = nlpnet.route(network, cost.delay(gigabits), growth * traffic, warm_start=result).infeasibility
assert too_much is not None
print(f"the traffic can grow {growth * too_much.share:.3f} times, and then {len(too_much.arcs)} lines are full")
