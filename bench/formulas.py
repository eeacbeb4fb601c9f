"""Three models of the COPS collection (Dolan, Moré and Munson, 2004), each written twice.

The numpy form returns the arguments of minimize, with no derivatives and no sparsity. Its twin is
the same problem in Pyomo, to be written as a .nl file.
"""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np
import pyomo.environ as pe
from scipy.optimize import Bounds, NonlinearConstraint


def rocket(n: int) -> dict[str, Any]:
    """Goddard's rocket: the greatest height, with a singular arc."""

    def motion(z: np.ndarray) -> np.ndarray:
        (height, speed, mass, thrust), step = z[:-1].reshape(4, n + 1), z[-1]
        drag = 310 * speed**2 * np.exp(-500 * (height - 1))
        rates = np.stack([speed, (thrust - drag) / mass - 1 / height**2, -2 * thrust])
        return (np.diff(np.stack([height, speed, mass])) - step / 2 * (rates[:, 1:] + rates[:, :-1])).ravel()

    t = np.linspace(0, 1, n + 1)
    start = np.array([1 + 0 * t, t * (1 - t), 1 - 0.4 * t, 1.75 + 0 * t])
    lower, upper = (np.outer(side, 1 + 0 * t) for side in ([1, 0, 0.6, 0], [np.inf, np.inf, 1, 3.5]))
    for at in ((0, 0), (1, 0), (2, 0), (2, n)):
        lower[at] = upper[at] = start[at]
    bounds, rows = Bounds(np.append(lower, 0), np.append(upper, np.inf)), NonlinearConstraint(motion, 0, 0)
    return {"fun": lambda z: -z[n], "x0": np.append(start, 1 / n), "bounds": bounds, "constraints": rows}


def minsurf(n: int) -> dict[str, Any]:
    """The least surface over a square obstacle."""
    h, t = 1 / (n + 1), np.linspace(0, 1, n + 2)
    arch, middle = np.outer(1 - (2 * t - 1) ** 2, 1 + 0 * t), abs(t - 0.5) <= 0.25

    def area(z: np.ndarray) -> Any:
        v = np.zeros_like(z, shape=arch.shape) + arch
        v[1:-1, 1:-1] = z.reshape(n, n)
        down, across = np.diff(v, axis=0) / h, np.diff(v, axis=1) / h
        halves = [(down[:, :-1], across[:-1]), (down[:, 1:], across[1:])]
        return h**2 / 2 * sum(np.sqrt(1 + a**2 + b**2).sum() for a, b in halves)

    obstacle = 1.0 * np.outer(middle, middle)[1:-1, 1:-1].ravel()
    return {"fun": area, "x0": arch[1:-1, 1:-1].ravel(), "bounds": Bounds(obstacle)}


def elec(n: int) -> dict[str, Any]:
    """Electrons on a sphere: a dense Hessian and many local minima."""
    one, other = np.triu_indices(n, 1)

    def energy(z: np.ndarray) -> Any:
        points = z.reshape(n, 3)
        return np.sum(1 / np.linalg.norm(points[one] - points[other], axis=1))

    start = np.random.RandomState(1).randn(n, 3)
    sphere = {"type": "eq", "fun": lambda z: np.einsum("ij,ij->i", z.reshape(n, 3), z.reshape(n, 3)) - 1}
    return {"fun": energy, "x0": (start / np.linalg.norm(start, axis=1, keepdims=True)).ravel(), "constraints": sphere}


def variables(arguments: dict[str, Any]) -> tuple[Any, np.ndarray]:
    """A Pyomo model with the variables of a numpy form, and those as an array."""
    model, start = pe.ConcreteModel(), arguments["x0"]
    bounds = arguments.get("bounds", Bounds())
    model.z, model.rows, z = pe.VarList(), pe.ConstraintList(), np.empty(len(start), object)
    for k, (value, lower, upper) in enumerate(
        np.column_stack(np.broadcast_arrays(start, bounds.lb, bounds.ub)).tolist()
    ):
        z[k] = model.z.add()
        z[k].bounds, z[k].fixed = (lower, upper), lower == upper
        z[k].set_value(value, skip_validation=True)
    return model, z


def rocket_twin(n: int) -> Any:
    model, z = variables(rocket(n))
    (height, speed, mass, thrust), step = z[:-1].reshape(4, n + 1), z[-1]
    push = [
        (f - 310 * v**2 * pe.exp(-500 * (h - 1))) / m - 1 / h**2
        for h, v, m, f in zip(height, speed, mass, thrust, strict=True)
    ]
    for state, rate in (height, speed), (speed, push), (mass, [-2 * f for f in thrust]):
        for k in range(n):
            model.rows.add(state[k + 1] == state[k] + 0.5 * step * (rate[k] + rate[k + 1]))
    model.goal = pe.Objective(expr=-height[n])
    return model


def minsurf_twin(n: int) -> Any:
    (model, z), h, t = variables(minsurf(n)), 1 / (n + 1), np.linspace(0, 1, n + 2)
    v = np.outer(1 - (2 * t - 1) ** 2, 1 + 0 * t).astype(object)
    v[1:-1, 1:-1] = z.reshape(n, n)
    areas = (
        pe.sqrt(1 + ((v[i + 1, j] - v[i + k, j + k]) / h) ** 2 + ((v[i, j + 1] - v[i + k, j + k]) / h) ** 2)
        for i, j, k in np.ndindex(n + 1, n + 1, 2)
    )
    model.goal = pe.Objective(expr=h**2 / 2 * sum(areas))
    return model


def elec_twin(n: int) -> Any:
    model, z = variables(elec(n))
    points = z.reshape(n, 3).tolist()
    for point in points:
        model.rows.add(sum(x**2 for x in point) == 1)
    squares = (sum((a - b) ** 2 for a, b in zip(p, q, strict=True)) for p, q in itertools.combinations(points, 2))
    model.goal = pe.Objective(expr=sum(1 / pe.sqrt(square) for square in squares))
    return model
