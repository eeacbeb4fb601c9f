"""Large nonlinear programs of the COPS and Mittelmann kinds, in Pyomo.

Each is written from its published mathematics:

    [COPS]  Dolan, More and Munson, Benchmarking optimization software with COPS 3.0 (2004)
    [MM]    Maurer and Mittelmann, Optimization techniques for solving elliptic control
            problems with control and state constraints, part 2 (2001)
    [GT]    Goldberg and Troeltzsch, On a Lagrange-Newton method for a nonlinear parabolic
            boundary control problem (1998)

They are not Mittelmann's own files, so their times do not compare with his table.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pe
from numpy.typing import ArrayLike

Build = Callable[[int], "Model"]
Expressions = Sequence[Any] | np.ndarray
# Each model, with the size at which best_known.csv has its objective.
MODELS: dict[str, tuple[Build, int]] = {}


def standard_size(size: int) -> Callable[[Build], Build]:
    def register(build: Build) -> Build:
        MODELS[build.__name__] = build, size
        return build

    return register


class Model:
    """A Pyomo model whose variables come as numpy arrays, and whose rows need no names."""

    def __init__(self) -> None:
        self.pyomo = pe.ConcreteModel()
        self.pyomo.columns = pe.VarList()
        self.pyomo.rows = pe.ConstraintList()

    def array(
        self,
        shape: int | tuple[int, ...],
        start: ArrayLike = 0.0,
        lower: ArrayLike = -math.inf,
        upper: ArrayLike = math.inf,
    ) -> np.ndarray:
        result = np.empty(shape, dtype=object)
        columns = (np.broadcast_to(a, result.shape).ravel().tolist() for a in (start, lower, upper))
        for k, (value, low, high) in enumerate(zip(*columns, strict=True)):
            result.flat[k] = x = self.pyomo.columns.add()
            x.bounds = low, high
            x.set_value(value, skip_validation=True)
        return result

    def scalar(self, start: float, lower: float) -> Any:
        return self.array(1, start, lower)[0]

    def require(self, row: Any) -> None:
        self.pyomo.rows.add(row)

    def minimize(self, cost: Any) -> None:
        self.pyomo.goal = pe.Objective(expr=cost)

    def maximize(self, gain: Any) -> None:
        self.pyomo.goal = pe.Objective(expr=gain, sense=pe.maximize)


def fix(variables: Expressions, values: ArrayLike) -> None:
    variables = np.asarray(variables, dtype=object)
    for x, value in zip(variables.flat, np.broadcast_to(values, variables.shape).flat, strict=True):
        x.fix(float(value))


def fix_rim(grid: np.ndarray, values: ArrayLike = 0.0) -> None:
    rim = np.ones(grid.shape, dtype=bool)
    rim[(slice(1, -1),) * grid.ndim] = False
    fix(grid[rim], np.broadcast_to(values, grid.shape)[rim])


def interior(grid: np.ndarray) -> Iterator[tuple[int, ...]]:
    return itertools.product(*(range(1, side - 1) for side in grid.shape))


def stencil(grid: np.ndarray, at: tuple[int, ...]) -> Any:
    """Minus the Laplacian at a point, times the square of the mesh width."""
    around = ((*at[:axis], at[axis] + step, *at[axis + 1 :]) for axis in range(grid.ndim) for step in (-1, 1))
    return 2 * grid.ndim * grid[at] - sum(grid[point] for point in around)


def trapezoid(m: Model, step: Any, state: Expressions, rate: Expressions) -> None:
    for k in range(len(state) - 1):
        m.require(state[k + 1] == state[k] + 0.5 * step * (rate[k] + rate[k + 1]))


# Optimal control


@standard_size(3200)
def robot(n: int) -> Model:
    """Move a robot arm between two points in the least time [COPS 8]."""
    m, t, length = Model(), np.linspace(0, 1, n + 1), 5
    rho = m.array(n + 1, 4.5, 0, length)
    theta = m.array(n + 1, 2 * math.pi / 3 * t**2, -math.pi, math.pi)
    phi = m.array(n + 1, math.pi / 4, 0, math.pi)
    speed = m.array((3, n + 1), np.outer([0, 4 * math.pi / 3, 0], t))
    force = m.array((3, n + 1), 0, -1, 1)
    time = m.scalar(1, 0)
    moment = [((length - r) ** 3 + r**3) / 3 for r in rho]
    inertia = [length] * (n + 1), [i * pe.sin(p) ** 2 for i, p in zip(moment, phi, strict=True)], moment
    for position, v, u, mass in zip((rho, theta, phi), speed, force, inertia, strict=True):
        trapezoid(m, time / n, position, v)
        trapezoid(m, time / n, v, [a / b for a, b in zip(u, mass, strict=True)])
        fix(v[[0, n]], 0)
    fix(rho[[0, n]], 4.5)
    fix(theta[[0, n]], [0, 2 * math.pi / 3])
    fix(phi[[0, n]], math.pi / 4)
    m.minimize(time)
    return m


@standard_size(6400)
def rocket(n: int) -> Model:
    """Goddard's rocket: the greatest height, with a singular arc [COPS 10]."""
    m, t = Model(), np.linspace(0, 1, n + 1)
    height, speed = m.array(n + 1, 1, 1), m.array(n + 1, t * (1 - t), 0)
    mass, thrust = m.array(n + 1, 1 - 0.4 * t, 0.6, 1), m.array(n + 1, 1.75, 0, 3.5)
    step = m.scalar(1 / n, 0)
    drag = [310 * v**2 * pe.exp(-500 * (h - 1)) for h, v in zip(height, speed, strict=True)]
    trapezoid(m, step, height, speed)
    trapezoid(m, step, speed, [(f - d) / w - 1 / h**2 for f, d, w, h in zip(thrust, drag, mass, height, strict=True)])
    trapezoid(m, step, mass, [-2 * f for f in thrust])
    fix([height[0], speed[0], mass[0], mass[n]], [1, 0, 1, 0.6])
    m.maximize(height[n])
    return m


@standard_size(1000)
def beam(n: int) -> Model:
    """A clamped beam that buckles between two walls (Maurer and Mittelmann, 1991; CUTE's clnlbeam)."""
    m, start = Model(), 0.05 * np.cos(np.linspace(0, 1, n + 1))
    angle, offset, bend = m.array(n + 1, start, -1, 1), m.array(n + 1, start, -0.05, 0.05), m.array(n + 1)
    trapezoid(m, 1 / n, offset, [pe.sin(a) for a in angle])
    trapezoid(m, 1 / n, angle, bend)
    fix([angle[0], angle[n], offset[0], offset[n]], 0)
    energy = [u**2 + 350 * pe.cos(a) for u, a in zip(bend, angle, strict=True)]
    m.minimize(sum(0.5 / n * (a + b) for a, b in itertools.pairwise(energy)))
    return m


# Parameter estimation


def fit_rates(
    n: int,
    points: int,
    parameters: int,
    rates: Callable[..., Expressions],
    first: list[float],
    times: list[float],
    seen: ArrayLike,
) -> Model:
    """Fit y' = rates(y, p) to data, by Gauss collocation on n intervals."""
    m, data, h = Model(), np.array(seen, dtype=float), times[-1] / n
    nodes = ((np.polynomial.legendre.leggauss(points)[0] + 1) / 2).tolist()
    guess = data[np.minimum(np.searchsorted(times, h * np.arange(n)), len(times) - 1)]
    p = m.array(parameters, 0, 0)
    left, taylor = m.array(guess.shape, guess), m.array((n, len(first), points))
    inner = m.array((n, points, len(first)), guess[:, None])

    def value(i: int, s: int, t: float) -> Any:
        return left[i, s] + sum(h * t ** (k + 1) / math.factorial(k + 1) * w for k, w in enumerate(taylor[i, s]))

    for i in range(n):
        for t, y in zip(nodes, inner[i], strict=True):
            for s, rate in enumerate(rates(y, p)):
                m.require(y[s] == value(i, s, t))
                m.require(sum(t**k / math.factorial(k) * w for k, w in enumerate(taylor[i, s])) == rate)
    for i, s in np.ndindex(n - 1, len(first)):
        m.require(left[i + 1, s] == value(i, s, 1))
    fix(left[0], first)
    cells = [min(int(time / h), n - 1) for time in times]
    m.minimize(
        sum(
            (value(i, s, time / h - i) - datum) ** 2
            for i, time, row in zip(cells, times, data.tolist(), strict=True)
            for s, datum in enumerate(row)
        )
    )
    return m


@standard_size(2000)
def gasoil(n: int) -> Model:
    """Three rates in the catalytic cracking of gas oil [COPS 12]."""
    times = [0.025 * k for k in range(11)] + [0.3, 0.35, 0.4, 0.45, 0.5, 0.55, 0.65, 0.75, 0.85, 0.95]
    # fmt: off
    oil = [1, .8105, .6208, .5258, .4345, .3903, .3342, .3034, .2735, .2405, .2283,
           .2071, .1669, .1530, .1339, .1265, .1200, .0990, .0870, .0770, .0690]
    gas = [0, .2000, .2886, .3010, .3215, .3123, .2716, .2551, .2258, .1959, .1789,
           .1457, .1198, .0909, .0719, .0561, .0460, .0280, .0190, .0140, .0100]
    # fmt: on

    def rates(y: np.ndarray, p: np.ndarray) -> Expressions:
        return -(p[0] + p[2]) * y[0] ** 2, p[0] * y[0] ** 2 - p[1] * y[1]

    return fit_rates(n, 4, 3, rates, [1, 0], times, list(zip(oil, gas, strict=True)))


@standard_size(600)
def narx(n: int) -> Model:
    """Fit a small tanh network to n steps of a noisy system, in the 1-norm. After Mittelmann's NARX."""
    m, random, units = Model(), np.random.RandomState(1), 4
    u, y = random.uniform(-1, 1, n + 2), np.zeros(n + 2)
    for k in range(2, n + 2):
        y[k] = y[k - 1] / (1 + y[k - 2] ** 2) + 0.5 * u[k - 1] ** 3 + 0.05 * random.randn()
    inputs = np.column_stack([y[1:-1], y[:-2], u[1:-1], np.ones(n)])
    start = random.uniform(-1, 1, (units, 4))
    inner, outer = m.array(start.shape, start, -10, 10), m.array(units, random.uniform(-1, 1, units), -10, 10)
    hidden, error = m.array((n, units), np.tanh(inputs @ start.T)), m.array((n, 2), 1, 0)
    for seen, target, layer, (over, under) in zip(inputs.tolist(), y[2:].tolist(), hidden, error, strict=True):
        for unit, weights in zip(layer, inner, strict=True):
            m.require(unit == pe.tanh(sum(a * w for a, w in zip(seen, weights, strict=True))))
        m.require(sum(w * unit for w, unit in zip(outer, layer, strict=True)) - target == over - under)
    m.minimize(sum(error.flat))
    return m


# Control of partial differential equations


def semilinear(n: int, dimensions: int, ceiling: float) -> Model:
    """Track a bowl with -Laplace(y) - y + y^3 = u, under bounds on the state and the control."""
    m, h = Model(), 1 / (n + 1)
    y, u = m.array((n + 2,) * dimensions, 0, upper=ceiling), m.array((n + 2,) * dimensions, 3, 1.5, 4.5)
    fix_rim(y)
    cost = []
    for at in interior(y):
        m.require(stencil(y, at) + h**2 * (y[at] ** 3 - y[at] - u[at]) == 0)
        target = 1 + 4 / dimensions * sum(i * h * (i * h - 1) for i in at)
        cost.append((y[at] - target) ** 2 + 0.001 * u[at] ** 2)
    m.minimize(h**dimensions / 2 * sum(cost))
    return m


@standard_size(140)
def elliptic2d(n: int) -> Model:
    """Distributed control on a square [MM example 1; Mittelmann's ex1]."""
    return semilinear(n, 2, 0.185)


@standard_size(18)
def elliptic3d(n: int) -> Model:
    """The same on a cube, where the factor fills in far more."""
    return semilinear(n, 3, 0.14)


@standard_size(100)
def heat(n: int) -> Model:
    """Heat a rod from one radiating end, by Crank-Nicolson on an n by n grid [after GT; Mittelmann's cont5]."""
    m, dx, dt = Model(), 1 / n, 1.58 / n
    y, u = m.array((n + 1, n + 1), 0, 0, 0.675), m.array(n + 1, 0, -1, 1)
    fix(y[0], 0)
    for k in range(1, n + 1):
        for j in range(1, n):
            m.require((y[k, j] - y[k - 1, j]) / dt == -(stencil(y[k], (j,)) + stencil(y[k - 1], (j,))) / (2 * dx**2))
        m.require(y[k, 2] - 4 * y[k, 1] + 3 * y[k, 0] == 0)
        m.require((y[k, n - 2] - 4 * y[k, n - 1] + 3 * y[k, n]) / (2 * dx) == u[k] - y[k, n] ** 4)
    miss = [(y[n, j] - 0.5 * (1 - (j * dx) ** 2)) ** 2 for j in range(n + 1)]
    m.minimize(dx / 4 * sum(a + b for a, b in itertools.pairwise(miss)) + 0.0005 * dt * sum(v**2 for v in u[1:]))
    return m


# Obstacles


@standard_size(200)
def bearing(n: int) -> Model:
    """The pressure in a journal bearing: a convex quadratic with bounds [COPS 16]."""
    m, hx, hy = Model(), 2 * math.pi / (n + 1), 20 / (n + 1)
    angle = hx * np.arange(n + 2)
    p = m.array((n + 2, n + 2), np.maximum(np.sin(angle), 0)[:, None], 0)
    fix_rim(p)
    film, load = ((1 + 0.1 * np.cos(angle)) ** 3).tolist(), (0.1 * np.sin(angle)).tolist()
    m.minimize(
        sum(
            (film[i] + film[i + 1]) / 4 * hy / hx * (p[i + 1, j] - p[i, j]) ** 2
            + film[i] / 2 * hx / hy * (p[i, j + 1] - p[i, j]) ** 2
            - hx * hy * load[i] * p[i, j]
            for i, j in np.ndindex(n + 1, n + 1)
        )
    )
    return m


@standard_size(100)
def minsurf(n: int) -> Model:
    """The least surface over a square obstacle [COPS 17]."""
    m, h, t = Model(), 1 / (n + 1), np.linspace(0, 1, n + 2)
    arch, middle = (1 - (2 * t - 1) ** 2)[:, None], abs(t - 0.5) <= 0.25
    v = m.array((n + 2, n + 2), arch, np.outer(middle, middle).astype(float))
    fix_rim(v, arch)

    def triangle(corner: Any, a: Any, b: Any) -> Any:
        return pe.sqrt(1 + ((a - corner) / h) ** 2 + ((b - corner) / h) ** 2)

    m.minimize(
        h**2 / 2 * sum(triangle(v[i + k, j + k], v[i + 1, j], v[i, j + 1]) for i, j, k in np.ndindex(n + 1, n + 1, 2))
    )
    return m


# Shapes and dense problems


@standard_size(125)
def elec(n: int) -> Model:
    """Electrons on a sphere: a dense Hessian and many local minima [COPS 2]."""
    m, start = Model(), np.random.RandomState(1).randn(n, 3)
    points = m.array((n, 3), start / np.linalg.norm(start, axis=1, keepdims=True))
    for point in points:
        m.require(sum(x**2 for x in point) == 1)
    m.minimize(
        sum(
            1 / pe.sqrt(sum((a - b) ** 2 for a, b in zip(p, q, strict=True)))
            for p, q in itertools.combinations(points, 2)
        )
    )
    return m


@standard_size(3200)
def camshape(n: int) -> Model:
    """The convex cam that opens a valve most: a long chain of nearly dependent rows [COPS 3]."""
    m, step = Model(), 2 * math.pi / (5 * (n + 1))
    r = m.array(n, 1.5, 1, 2)
    rim = [1, 1, *r, 2, r[-1]]
    for a, b, c in zip(rim, rim[1:], rim[2:], strict=False):
        m.require(2 * math.cos(step) * a * c <= b * (a + c))
    for a, b in itertools.pairwise(rim[1:-1]):
        m.require((-1.5 * step, b - a, 1.5 * step))
    m.maximize(math.pi / n * sum(r))
    return m


@standard_size(160)
def qcqp(n: int) -> Model:
    """A dense indefinite objective, with sparse indefinite and linear rows. After Mittelmann's qcqp."""
    m, random = Model(), np.random.RandomState(1)
    x, feasible = m.array(n, 0, -10, 10), random.uniform(-1, 1, n)

    def form(pairs: np.ndarray) -> tuple[Any, float]:
        """A random quadratic on these pairs, and its value at the feasible point."""
        weights = random.randn(len(pairs))
        terms = (w * x[i] * x[j] for w, (i, j) in zip(weights.tolist(), pairs.tolist(), strict=True))
        return sum(terms), float(weights @ feasible[pairs].prod(axis=1))

    for _ in range(n // 10):
        row, value = form(random.randint(n, size=(5 * n, 2)))
        m.require(row <= value + 1)
    for k in range(2 * n):
        at, weights = random.choice(n, 10, replace=False), random.randn(10)
        row, value = sum(w * v for w, v in zip(weights.tolist(), x[at], strict=True)), float(weights @ feasible[at])
        m.require(row == value if k < n // 5 else row <= value + 1)
    m.minimize(form(np.column_stack(np.triu_indices(n)))[0])
    return m
