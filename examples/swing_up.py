"""Swing a pendulum upright with the least effort, by a motor too weak to lift it directly.

python examples/swing_up.py [PICTURE.png]
"""

import sys

import numpy as np
from scipy.optimize import Bounds

import nlpnet

n, step = 500, 0.03


def motion(z):  # the trapezoidal rule, from hanging at rest to standing at rest
    state, torque = z[: 2 * n].reshape(2, n), z[2 * n :]
    rates = np.stack([state[1], torque - np.sin(state[0])])
    ends = state[:, [0, -1]] - [[0, np.pi], [0, 0]]
    return np.append(np.diff(state) - step * (rates[:, 1:] + rates[:, :-1]) / 2, ends)


limit = np.repeat([np.inf, np.inf, 0.3], n)
weights = step * np.r_[np.zeros(2 * n), 0.5, np.ones(n - 2), 0.5]
rules = {"bounds": Bounds(-limit, limit), "constraints": {"type": "eq", "fun": motion}}
result = nlpnet.minimize(lambda z: weights @ z**2, np.zeros(3 * n), jac="trace", **rules)
print(f"{result.status} in {result.nit} iterations: the effort is {result.fun:.4f}")

if len(sys.argv) > 1:
    from matplotlib.figure import Figure

    (angle, _, torque), time = result.x.reshape(3, n), step * np.arange(n)
    figure = Figure(figsize=(8, 4), layout="constrained")
    above, below = figure.subplots(2, sharex=True)
    above.plot(time, np.degrees(angle))
    above.set(ylabel="angle, degrees", yticks=[-90, 0, 90, 180], title="A pendulum swings until it can stand upright")
    below.plot(time, torque, color="C1", label="torque")
    below.hlines([-0.3, 0.3], 0, time[-1], color="0.5", linestyle=":", label="the motor's limit")
    below.set(xlabel="time", ylabel="torque", xlim=(0, time[-1]), ylim=(-0.5, 0.36))
    below.legend(loc="lower right", ncols=2, frameon=False)
    figure.savefig(sys.argv[1], dpi=100)
