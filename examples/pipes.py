"""Find the flows and heads in a looped water main, where each pipe loses resistance * flow^1.852 of head."""

import numpy as np

import nlpnet
from nlpnet import cost

# A reservoir at node 0 feeds five junctions. Water may run either way along a pipe.
tail, head = [0, 1, 1, 2, 3, 3, 4], [1, 2, 3, 4, 4, 5, 5]
supply = [0.31, -0.03, -0.03, -0.07, -0.09, -0.09]  # m^3/s
resistance = np.array([40.0, 520.0, 110.0, 900.0, 2600.0, 420.0, 3100.0])

# The flows that minimise the integrals of the losses are those whose losses agree round every loop.
network = nlpnet.Network(tail, head, supply, lower=-np.inf)
result = nlpnet.solve(network, cost.power(resistance / 2.852, 2.852))

print(f"{result.status} after {result.nit} iterations of {result.method}")
for start, end, flow in zip(tail, head, result.x, strict=True):
    loss = result.potentials[start] - result.potentials[end]
    print(f"pipe {start} -> {end}: {1000 * flow:6.1f} l/s, losing {loss:5.2f} m")
assert np.allclose(result.potentials[tail] - result.potentials[head], resistance * result.x * abs(result.x) ** 0.852)
