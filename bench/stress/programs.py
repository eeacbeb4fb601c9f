"""Families of general programs with a planted optimum."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import nlpnet

from .registry import FAMILIES, INF, changed, decades, family


@dataclass
class Program:
    """min c.z + |Fz|^2 / 2 + sum(w exp z) subject to low <= Az + S z^2 <= high, with z = x / unit."""

    best: np.ndarray
    start: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    c: np.ndarray
    F: np.ndarray
    w: np.ndarray
    A: np.ndarray
    S: np.ndarray
    low: np.ndarray
    high: np.ndarray
    unit: np.ndarray
    row_unit: np.ndarray
    money: float = 1.0
    offset: float = 0.0
    derivatives: int = 2
    expect: str = "optimal"
    planted = convex = True

    def methods(self):
        return {"auto", "ngtn"}

    def value(self, x):
        z = x / self.unit
        return self.c @ z + ((self.F @ z) ** 2).sum() / 2 + (self.w @ np.exp(z) if self.w.any() else 0)

    def slopes(self, z):
        return self.c + self.F.T @ (self.F @ z) + (self.w * np.exp(z) if self.w.any() else 0)

    def arguments(self):
        u, r, gram = self.unit, self.row_unit, self.F.T @ self.F
        given = {
            "jac": lambda x: self.money * self.slopes(x / u) / u,
            "hess": lambda x: self.money * (gram + np.diag(self.w * np.exp(x / u * self.w.any()))) / np.outer(u, u),
        }
        of_rows = {
            "jac": lambda x: r[:, None] * (self.A + 2 * self.S * x / u) / u,
            "hess": lambda x, y: np.diag(2 * (y * r) @ self.S / u**2),
        }
        if self.S.any():
            rows = NonlinearConstraint(
                lambda x: r * (self.A @ (x / u) + self.S @ (x / u) ** 2),
                r * self.low,
                r * self.high,
                **dict(list(of_rows.items())[: self.derivatives]),
            )
        else:
            rows = LinearConstraint(r[:, None] * self.A / u, r * self.low, r * self.high)
        return dict(
            fun=lambda x: self.money * self.value(x) + self.offset,
            x0=self.start * u,
            constraints=[rows],
            bounds=Bounds(self.lower * u, self.upper * u),
            **dict(list(given.items())[: self.derivatives]),
        )

    def solve(self, method, **options):
        return nlpnet.minimize(**self.arguments(), method=method, options=options)

    def violation(self, x):
        z = x / self.unit
        value, terms = self.A @ z + self.S @ z**2, 1 + abs(self.A) @ abs(self.best) + self.S @ self.best**2
        inside = np.all((x >= self.lower * self.unit) & (x <= self.upper * self.unit))
        return (np.maximum(self.low - value, value - self.high) / terms).max() if inside else INF

    def size(self, x):
        return 1 + abs(self.c * self.best).sum() + ((self.F @ self.best) ** 2).sum()

    def known(self):
        return [self.best * self.unit]


def program(rng, size, kind=None, variables=0, rows=0, money=0):
    """A convex LP (kind 0), QP (1) or NLP (2) with a planted optimum; the rest are decades of scaling."""
    kind = rng.integers(3) if kind is None else kind
    n = int(rng.integers(2, size))
    m = int(rng.integers(1, n + 1))
    best, where = rng.integers(-128, 129, n) / 64, rng.integers(0, 4, n)  # at lower, at upper, boxed, free
    lower = np.select([where == 0, (where < 3) | (kind == 0)], [best, best - rng.uniform(1, 5, n)], -INF)
    upper = np.select([where == 1, (where < 3) | (kind == 0)], [best, best + rng.uniform(1, 5, n)], INF)
    A = rng.integers(-8, 9, (m, n)) / 4 * (rng.random((m, n)) < max(0.3, 2 / n))
    state = rng.integers(0, 4, m)  # equality, active, active at no cost, slack
    state[np.cumsum(state < 3) > max(1, (where > 1).sum() - 1)] = 3
    S = abs(A) * (state > 0)[:, None] * (kind == 2) / 4
    F = np.vstack([rng.normal(0, 1, (n // 2, n)), np.diag(1.0 * (where == 3))]) * (kind > 0)
    level = A @ best + S @ best**2
    y = np.select([state == 0, state == 1], [rng.normal(0, 1, m), -rng.uniform(0.1, 2, m)])

    def scale(span, count=None):
        return 2.0 ** np.round(rng.uniform(-span, span, count) * np.log2(10))

    made = Program(
        best,
        np.clip(rng.normal(0, 2, n), lower, upper),
        lower,
        upper,
        np.zeros(n),
        F,
        rng.uniform(0.1, 1, n) * (kind == 2),
        A,
        S,
        np.where(state == 0, level, -INF),
        level + rng.uniform(0.5, 3, m) * (state == 3),
        scale(variables, n),
        scale(rows, m),
        scale(money),
    )
    push = rng.uniform(0.1, 2, n) * (rng.random(n) > 0.2)
    made.c = y @ (A + 2 * S * best) + push * (where == 0) - push * (where == 1) - made.slopes(best)
    return made


def big_bounds(rng, size):
    made, big = program(rng, size, rng.integers(1, 3)), 10.0 ** rng.integers(6, 21)
    return changed(made, lower=np.maximum(made.lower, -big), upper=np.minimum(made.upper, big))


def dear_variable(rng, size):
    """One more variable, a slack at zero on the first row, with a big-M cost."""
    p = program(rng, size)
    grown = {
        name: np.r_[getattr(p, name), v]
        for name, v in {
            "best": 0,
            "start": rng.integers(2),
            "lower": 0,
            "upper": INF,
            "w": 0,
            "unit": 1,
            "c": 10.0 ** rng.integers(6, 13),
        }.items()
    }
    grown |= {name: np.c_[getattr(p, name), np.zeros(len(getattr(p, name)))] for name in "FAS"}
    grown["A"][0, -1] = -1
    return changed(p, **grown)


def conflicting(rng, size):
    p = program(rng, size, rows=3 * rng.integers(2))
    row = rng.integers(1, 9, len(p.c)) / 4
    level, margin = row @ p.best, decades(rng, -3, 0) * (1 + row @ abs(p.best))
    return changed(
        p,
        A=np.vstack([p.A, row, row]),
        S=np.vstack([p.S, 0 * row, 0 * row]),
        row_unit=np.r_[p.row_unit, 1, 1],
        low=np.r_[p.low, -INF, level + margin],
        high=np.r_[p.high, level, INF],
        expect="infeasible",
    )


def far_start(rng, size):
    made = program(rng, size, 1)
    return changed(made, start=rng.normal(0, 1, len(made.c)) * decades(rng, 3, 10))


def large_variable(rng, size):
    """One more variable, in no row, whose optimum is its bound of 1e6 to 1e12."""
    p, big = program(rng, size), 10.0 ** rng.integers(6, 13)
    grown = {
        name: np.r_[getattr(p, name), v]
        for name, v in {"best": 1, "start": 1, "lower": 0, "upper": 1, "w": 0, "unit": big, "c": -1}.items()
    }
    return changed(p, **grown, **{name: np.c_[getattr(p, name), np.zeros(len(getattr(p, name)))] for name in "FAS"})


def endless(rng, size):
    """Two more variables, which cancel in the rows and gain when they rise together."""
    p = program(rng, size, rng.integers(2))
    column = rng.integers(-8, 9, len(p.A)) / 4
    grown = {
        name: np.r_[getattr(p, name), v, v]
        for name, v in {"best": 0, "start": 1, "lower": 0, "upper": INF, "w": 0, "unit": 1}.items()
    }
    grown |= {name: np.c_[getattr(p, name), np.zeros((len(getattr(p, name)), 2))] for name in "FS"}
    return changed(
        p, **grown, A=np.c_[p.A, column, -column], c=np.r_[p.c, 1, -1 - decades(rng, -3, 0)], expect="unbounded"
    )


def big_m_rows(rng, size):
    """The relaxation of a fixed charge: z <= M y, with y in [0, 1] at a cost of M / 2 or 1."""
    p, big = program(rng, size, rng.integers(2)), 10.0 ** rng.integers(4, 11)
    n, charge = len(p.c), rng.choice([1, big / 2])
    used = p.best - (least := np.where(p.lower > -INF, p.lower, -4.0))
    grown = {
        name: np.r_[getattr(p, name), np.broadcast_to(v, n)]
        for name, v in {
            "best": used / big,
            "start": 0,
            "lower": 0,
            "upper": 1,
            "w": 0,
            "unit": 1,
            "row_unit": 1,
            "low": -INF,
            "high": least,
        }.items()
    }
    grown |= {
        "F": np.c_[p.F, 0 * p.F],
        "c": np.r_[p.c - charge / big, np.full(n, charge)],
        "A": np.block([[p.A, 0 * p.A], [np.eye(n), -big * np.eye(n)]]),
        "S": np.zeros((len(p.A) + n, 2 * n)),
    }
    return changed(p, **grown)


def degenerate(rng, size):
    """Many more active rows than variables, some of them copies."""
    p = program(rng, size)
    more = np.vstack([rng.integers(-8, 9, (2 * len(p.c), len(p.c))) / 4, p.A * ~p.S.any(1, keepdims=True)])
    level = more @ p.best
    return changed(
        p,
        A=np.vstack([p.A, more]),
        S=np.vstack([p.S, 0 * more]),
        row_unit=np.ones(len(p.A) + len(more)),
        low=np.r_[p.low, np.where(rng.random(len(more)) < 0.2, level, -INF)],
        high=np.r_[p.high, level],
    )


def compounding(rng, size):
    """A feasible LP: each of z[1:] must be a multiple of the one before, 1e3 to 1e10 in all."""
    n = int(rng.integers(4, size))
    step = 10 ** (rng.dirichlet(np.full(n - 1, 5)) * rng.uniform(3, 10))
    A, none = np.eye(n - 1, n, 1) - step[:, None] * np.eye(n - 1, n), np.zeros(n)
    return Program(
        np.cumprod(np.r_[1, step]),
        none + rng.integers(2),
        np.eye(n)[0],
        none + INF,
        rng.uniform(0.1, 1, n),
        np.zeros((1, n)),
        none,
        A,
        0 * A,
        none[1:],
        none[1:] + INF,
        none + 1,
        none[1:] + 1,
    )


def steep_box(rng, size):
    """Maximise a sum of exponentials in a box of side 10 to 100."""
    n = int(rng.integers(2, 6))
    upper, none = rng.uniform(10, 100) * rng.uniform(0.9, 1, n), np.zeros(n)
    made = Program(
        upper,
        none + 1,
        none,
        upper,
        none,
        np.zeros((1, n)),
        none - 1,
        rng.uniform(1, 2, (3, n)),
        np.zeros((3, n)),
        np.zeros(3),
        np.full(3, INF),
        none + 1,
        np.ones(3),
    )
    return changed(made, size=lambda x: np.exp(upper).sum(), derivatives=rng.integers(1, 3))


FAMILIES |= {
    "lp": lambda rng, size: program(rng, size, 0),
    "qp": lambda rng, size: program(rng, size, 1),
    "nlp": lambda rng, size: program(rng, size, 2),
    "gradient_only": lambda rng, size: changed(program(rng, size), derivatives=1),
    "values_only": lambda rng, size: changed(program(rng, min(size, 12)), derivatives=0),
    "values_scaled": lambda rng, size: changed(program(rng, min(size, 12), variables=3, money=3), derivatives=0),
    "values_offset": lambda rng, size: changed(program(rng, min(size, 12)), derivatives=0, offset=decades(rng, 3, 9)),
    "scaled_variables": lambda rng, size: program(rng, size, variables=3),
    "scaled_rows": lambda rng, size: program(rng, size, rows=6),
    "scaled_objective": lambda rng, size: program(rng, size, money=12),
    "scaled_all": lambda rng, size: program(rng, size, variables=3, rows=4, money=6),
    "scaled_wide": lambda rng, size: program(rng, size, variables=6),
    "dear_and_tiny": lambda rng, size: changed(dear_variable(rng, size), money=decades(rng, -9, -3)),
}
for make in (
    big_bounds,
    dear_variable,
    large_variable,
    far_start,
    big_m_rows,
    degenerate,
    conflicting,
    endless,
    compounding,
    steep_box,
):
    family(make)
