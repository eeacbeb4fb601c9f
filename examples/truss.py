"""Size the round bars of a steel bridge truss for least weight, from Jacobian and Hessian products alone.

This is a limit design: the variables are each bar's radius and force, the forces must balance the load at every
joint, and no bar may yield or buckle. Units are kN and cm.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint
from scipy.sparse.linalg import LinearOperator, lsqr

import nlpnet

Vector = NDArray[Any]
BAYS, BAY, YOUNG, YIELD, DENSITY, LOAD = 6, 200.0, 21000.0, 23.5, 7.85e-3, 40.0

# Joint 2k is on the deck and 2k + 1 is above it. Each bay has two chords, two diagonals and a post.
joints = BAY * np.array([(k, level) for k in range(BAYS + 1) for level in (0, 1)])
bay = np.array([(0, 2), (1, 3), (0, 3), (1, 2), (2, 3)])
ends = np.vstack([(0, 1), *(bay + 2 * k for k in range(BAYS))])
span = joints[ends[:, 1]] - joints[ends[:, 0]]
bars, length = len(ends), np.hypot(*span.T)
free = np.setdiff1d(np.arange(joints.size), [0, 1, 4 * BAYS + 1])  # a pin on the left and a roller on the right
load = np.where(free % 4 == 1, -LOAD, 0.0)

# x holds the radii and then the forces, with tension positive. balance @ x is the load that the bars carry.
cosines = np.hstack([-span, span]) / length[:, None]
directions = 2 * ends[:, [0, 0, 1, 1]] + [0, 1, 0, 1]
balance = sp.csr_array((cosines.ravel(), (directions.ravel(), bars + np.repeat(np.arange(bars), 4))))[free]
mass = np.r_[np.pi * DENSITY * length, np.zeros(bars)]
strength = np.pi * YIELD  # a bar yields at strength * radius^2,
euler = np.pi**3 * YOUNG / (4 * length**2)  # and buckles at euler * radius^4


def margins(x: Vector) -> Vector:
    """Against yielding in tension, yielding in compression, and buckling."""
    r, force = x.reshape(2, bars)
    return np.concatenate([strength * r**2 - force, strength * r**2 + force, euler * r**4 + force])


def jacobian(x: Vector) -> LinearOperator:
    r = x[:bars]
    by_radius, by_force = np.array([2 * strength * r, 2 * strength * r, 4 * euler * r**3]), np.array([[-1], [1], [1]])
    return LinearOperator(
        (3 * bars, 2 * bars),
        matvec=lambda v: (by_radius * v[:bars] + by_force * v[bars:]).ravel(),
        rmatvec=lambda y: np.concatenate([(slope * y.reshape(3, bars)).sum(axis=0) for slope in (by_radius, by_force)]),
        dtype=float,
    )


def hessian(x: Vector, y: Vector) -> LinearOperator:
    tension, compression, buckling = y.reshape(3, bars)
    diagonal = np.r_[2 * strength * (tension + compression) + 12 * euler * x[:bars] ** 2 * buckling, np.zeros(bars)]
    return LinearOperator((2 * bars, 2 * bars), matvec=lambda v: diagonal * v, dtype=float)


# Start from stout bars that carry the least-squares forces.
start = np.r_[np.full(bars, 4.0), lsqr(balance, load)[0][bars:]]
result = nlpnet.minimize(
    lambda x: mass @ x**2,
    start,
    method="ngtn",
    jac=lambda x: 2 * mass * x,
    hessp=lambda x, v: 2 * mass * v,
    bounds=Bounds(np.repeat([1.0, -np.inf], bars), np.inf),
    constraints=[LinearConstraint(balance, load, load), NonlinearConstraint(margins, 0, np.inf, jacobian, hessian)],
)
print(f"{result.status} after {result.nit} iterations: {result.fun:.1f} kg, from {mass @ start**2:.1f} kg")
for name, margin in zip(("tension", "compression", "buckling"), margins(result.x).reshape(3, bars), strict=True):
    print(f"{np.sum(margin < 1e-4):3} of the {bars} bars are sized by {name}")
assert result.success
assert np.allclose(balance @ result.x, load, atol=1e-5)
