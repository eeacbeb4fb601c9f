"""Learn the resistance of each pipe in a grid from noisy flows, seen under a few patterns of demand.

python examples/learn_costs.py [PICTURE.png]
"""

import sys

import numpy as np
from scipy.optimize import minimize

import nlpnet
from nlpnet import cost

SIDE, PATTERNS, NOISE = 9, 12, 0.02
random = np.random.default_rng(1)
node = np.arange(SIDE**2).reshape(SIDE, SIDE)
tail, head = np.append(node[:-1], node[:, :-1]), np.append(node[1:], node[:, 1:])
demands = random.normal(size=(PATTERNS, SIDE**2))
networks = [nlpnet.Network(tail, head, demand.mean() - demand, lower=-np.inf) for demand in demands]

# The pipes in one patch are furred up. Flows show only the resistances' ratios, so their logarithms average zero.
ends = np.stack([np.divmod(tail, SIDE), np.divmod(head, SIDE)]).transpose(2, 0, 1)
truth = 1.5 * (np.linalg.norm(ends.mean(axis=1) - [5, 3], axis=1) < 2) + random.normal(0, 0.2, len(tail))
truth -= truth.mean()
seen = [
    nlpnet.solve(network, cost.power(np.exp(truth), 3)).x + random.normal(0, NOISE, len(tail)) for network in networks
]


def misfit(logs):
    """Half the squared error in the flows, and its gradient: one adjoint solve for each pattern."""
    resistance, total, gradient = np.exp(logs), 0.0, np.zeros(len(logs))
    for network, flows in zip(networks, seen, strict=True):
        result = nlpnet.solve(network, cost.power(resistance, 3), sensitivity=True)
        error = result.x - flows
        total += error @ error / 2
        gradient += result.vjp(x=error).slope * 3 * resistance * result.x * abs(result.x)  # the slope, by its logarithm
    return total, gradient


fit = minimize(misfit, np.zeros(len(tail)), jac=True, method="L-BFGS-B", options={"maxiter": 40})
print(f"after {fit.nit} steps the resistances are within {np.std(fit.x - truth):.1%}")
assert np.std(fit.x - truth) < 0.1

if len(sys.argv) > 1:
    from matplotlib.collections import LineCollection
    from matplotlib.colors import LogNorm
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 3.7), layout="constrained")
    for axes, logs, title in zip(figure.subplots(1, 2), (truth, fit.x), ("true", "learnt from the flows"), strict=True):
        pipes = axes.add_collection(LineCollection(ends, array=np.exp(logs), norm=LogNorm(0.5, 6), linewidths=5))
        axes.set(title=title, aspect=1, xlim=(-0.3, SIDE - 0.7), ylim=(-0.3, SIDE - 0.7))
        axes.set_axis_off()
    figure.colorbar(pipes, ax=figure.axes, label="resistance", ticks=[0.5, 1, 2, 4], format="%g").minorticks_off()
    figure.savefig(sys.argv[1], dpi=100)
