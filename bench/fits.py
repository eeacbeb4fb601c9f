"""Least-squares problems: the models of NIST's reference set on generated data, the functions of Moré, Garbow and
Hillstrom (1981) that need no table, and sparse, bounded and robust ones. Every function also takes complex numbers."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy import arange, cos, exp, hstack, linspace, ones, sin


@dataclass
class Fit:
    name: str
    fun: Callable[[Any], Any]
    start: Any
    arguments: dict[str, Any] = field(default_factory=dict)
    # For a sparse Jacobian: its pattern, in which no row has two columns that are equal modulo period.
    pattern: Any = None
    period: int = 0

    def jac(self, x: Any) -> Any:
        """Exact to rounding, by complex steps."""
        groups = arange(len(x)) % (self.period or len(x))
        columns = np.array([self.fun(x + 1e-100j * (groups == k)).imag * 1e100 for k in range(groups.max() + 1)])
        if self.pattern is None:
            return columns.T
        rows, cols = self.pattern.nonzero()
        return sp.csr_array((columns[groups[cols], rows], (rows, cols)), self.pattern.shape)


def peaks(b: Any, t: Any) -> Any:
    return b[0] * exp(-b[1] * t) + b[2] * exp(-(((t - b[3]) / b[4]) ** 2)) + b[5] * exp(-(((t - b[6]) / b[7]) ** 2))


def rational(b: Any, t: Any) -> Any:
    top = (len(b) + 1) // 2
    return np.polyval(b[:top][::-1], t) / (1 + t * np.polyval(b[top:][::-1], t))


def decays(b: Any, t: Any) -> Any:
    return sum(b[k] * exp(-b[k + 1] * t) for k in range(0, len(b), 2))


def seasons(b: Any, t: Any) -> Any:
    waves = ((12, b[1], b[2]), (b[3], b[4], b[5]), (b[6], b[7], b[8]))
    return b[0] + sum(c * cos(2 * np.pi * t / period) + s * sin(2 * np.pi * t / period) for period, c, s in waves)


# For each: the model, the range and count of its points, the true parameters, the noise, and a far and a near start.
# fmt: off
MODELS: dict[str, tuple[Any, ...]] = {
    "Misra1a": (lambda b, t: b[0] * (1 - exp(-b[1] * t)), (77, 760, 14), [239, 5.5e-4], 0.1, [500, 1e-4], [250, 5e-4]),
    "Misra1b": (lambda b, t: b[0] * (1 - (1 + b[1] * t / 2) ** -2), (77, 760, 14), [338, 3.9e-4], 0.08,
                [500, 1e-4], [300, 2e-4]),
    "Chwirut": (lambda b, t: exp(-b[0] * t) / (b[1] + b[2] * t), (0.5, 6, 54), [0.17, 5.2e-3, 0.012], 3,
                [0.1, 0.01, 0.02], [0.15, 0.008, 0.01]),
    "Lanczos": (decays, (0, 1.15, 24), [0.0951, 1, 0.8607, 3, 1.5576, 5], 3e-5,
                [1.2, 0.3, 5.6, 5.5, 6.5, 7.6], [0.5, 0.7, 3.6, 4.2, 4, 6.3]),
    "Gauss": (peaks, (1, 250, 250), [99, 0.011, 101, 111, 23, 74, 148, 20], 2.5,
              [94.9, 0.009, 90.1, 113, 20, 73.8, 140, 20], [96, 0.0096, 80, 110, 25, 74, 139, 25]),
    "DanWood": (lambda b, t: b[0] * t ** b[1], (1.3, 1.7, 6), [0.77, 3.86], 0.03, [1, 5], [0.7, 4]),
    "Kirby": (rational, (10, 370, 151), [1.67, -0.139, 2.6e-3, -1.7e-3, 2.2e-5], 0.16,
              [2, -0.1, 0.003, -0.001, 1e-5], [1.5, -0.15, 0.0025, -0.0015, 2e-5]),
    "Hahn": (rational, (14, 850, 236), [1.08, -0.123, 4.09e-3, -1.43e-6, -5.76e-3, 2.4e-4, -1.23e-7], 0.08,
             [10, -1, 0.05, -1e-5, -0.05, 1e-3, -1e-6], [1, -0.1, 0.005, -1e-6, -0.005, 1e-4, -1e-7]),
    "Osborne": (lambda b, t: b[0] + b[1] * exp(-t * b[3]) + b[2] * exp(-t * b[4]), (0, 320, 33),
                [0.375, 1.94, -1.46, 0.0129, 0.0221], 1.4e-3, [5, 15, -10, 0.1, 0.2], [0.5, 1.5, -1, 0.01, 0.02]),
    "ENSO": (seasons, (1, 168, 168), [10.5, 3.1, 0.53, 44.3, -1.6, 0.53, 26.9, 0.21, 1.5], 2.2,
             [11, 3, 0.5, 40, -0.7, -1.3, 25, -0.3, 1.4], [10, 3, 0.5, 44, -1.5, 0.5, 26, -0.1, 1.5]),
    "Kowalik": (lambda b, t: b[0] * (t * t + t * b[1]) / (t * t + t * b[2] + b[3]), (0.06, 2, 21),
                [0.193, 0.191, 0.123, 0.136], 3e-3, [25, 39, 41.5, 39], [0.25, 0.39, 0.415, 0.39]),
    "Thurber": (rational, (-3, 2.2, 37), [1288, 1491, 583, 75.4, 0.966, 0.398, 0.0497], 13,
                [1000, 1000, 400, 40, 0.7, 0.3, 0.03], [1300, 1500, 500, 75, 1, 0.4, 0.05]),
    "BoxBOD": (lambda b, t: b[0] * (1 - exp(-b[1] * t)), (1, 10, 6), [214, 0.547], 17, [1, 1], [100, 0.75]),
    "Rat42": (lambda b, t: b[0] / (1 + exp(b[1] - b[2] * t)), (9, 79, 9), [72.5, 2.62, 0.0674], 1.2,
              [100, 1, 0.1], [75, 2.5, 0.07]),
    "Rat43": (lambda b, t: b[0] / (1 + exp(b[1] - b[2] * t)) ** (1 / b[3]), (1, 15, 15), [700, 5.28, 0.76, 1.28], 20,
              [100, 10, 1, 1], [700, 5, 0.75, 1.3]),
    "Meyer": (lambda b, t: b[0] * exp(b[1] / (t + b[2])), (50, 125, 16), [5.6e-3, 6181, 345], 2.6,
              [2, 4e5, 2.5e4], [0.02, 4000, 250]),
    "Eckerle": (lambda b, t: b[0] / b[1] * exp(-0.5 * ((t - b[2]) / b[1]) ** 2), (400, 500, 35), [1.55, 4.09, 451.5],
                7e-3, [1, 10, 480], [1.5, 5, 450]),
    "Bennett": (lambda b, t: b[0] * (b[1] + t) ** (-1 / b[2]), (7.4, 12, 154), [-2524, 46.7, 0.932], 2e-3,
                [-2000, 50, 0.8], [-1500, 45, 0.85]),
}
# fmt: on


def regression(name: str, start: int, seed: int, outliers: float = 0) -> Fit:
    model, points, truth, noise, *starts = MODELS[name]
    t, random = linspace(*points), np.random.default_rng(seed)
    y = model(np.array(truth), t) + noise * random.normal(size=len(t))
    y += 30 * noise * random.normal(size=len(t)) * (random.random(len(t)) < outliers)
    return Fit(f"{name}, {('far', 'near')[start]}", lambda b: model(b, t) - y, starts[start])


def regressions(seed: int = 0) -> Iterator[Fit]:
    return (regression(name, start, seed) for name in MODELS for start in (0, 1))


def helical(x: Any) -> Any:
    turns = np.arctan(x[1] / x[0]) / (2 * np.pi) + 0.5 * (x[0].real < 0)
    return hstack([10 * (x[2] - 10 * turns), 10 * (np.sqrt(x[0] ** 2 + x[1] ** 2) - 1), x[2]])


def rosenbrock(x: Any) -> Any:
    return np.ravel([10 * (x[1::2] - x[::2] ** 2), 1 - x[::2]], "F")


def powell(x: Any) -> Any:
    a, b, c, d = x.reshape(-1, 4).T
    return np.ravel([a + 10 * b, 5**0.5 * (c - d), (b - 2 * c) ** 2, 10**0.5 * (a - d) ** 2], "F")


def wood(x: Any) -> Any:
    a, b, c, d = x
    return hstack([10 * (b - a * a), 1 - a, 90**0.5 * (d - c * c), 1 - c, 10**0.5 * (b + d - 2), (b - d) / 10**0.5])


def watson(x: Any) -> Any:
    t, high = arange(1, 30) / 29, x[::-1]
    return hstack([np.polyval(np.polyder(high), t) - np.polyval(high, t) ** 2 - 1, x[0], x[1] - x[0] ** 2 - 1])


def chebyquad(x: Any) -> Any:
    means = np.polynomial.chebyshev.chebvander(2 * x - 1, len(x)).mean(axis=0)[1:]
    return means + [0 if i % 2 else 1 / (i * i - 1) for i in range(1, len(x) + 1)]


def varied(x: Any) -> Any:
    total = arange(1, len(x) + 1) @ (x - 1)
    return hstack([x - 1, total, total**2])


def boundary(x: Any) -> Any:
    t = arange(1, len(x) + 1) / (len(x) + 1)
    return -np.diff(np.pad(x, 1), 2) + t[0] ** 2 * (x + t + 1) ** 3 / 2


def tridiagonal(x: Any) -> Any:
    padded = np.pad(x, 1)
    return (3 - 2 * x) * x - padded[:-2] - 2 * padded[2:] + 1


def banded(x: Any) -> Any:
    padded = np.pad(x * (1 + x), (5, 1))
    return x * (2 + 5 * x * x) + 1 - sum(padded[k : k + len(x)] for k in (0, 1, 2, 3, 4, 6))


def classical() -> Iterator[Fit]:
    i, t, s = arange(1, 11), arange(1, 14) / 10, arange(1, 21) / 5
    u = arange(1, 100) / 100
    v, biggs = 25 + (-50 * np.log(u)) ** (2 / 3), exp(-t) - 5 * exp(-10 * t) + 3 * exp(-4 * t)
    # fmt: off
    functions: dict[str, tuple[Any, Any]] = {
        "Rosenbrock": (rosenbrock, [-1.2, 1]),
        "Freudenstein and Roth": (lambda x: x[0] + hstack([((5 - x[1]) * x[1] - 2) * x[1] - 13,
                                                           ((x[1] + 1) * x[1] - 14) * x[1] - 29]), [0.5, -2]),
        "Powell, badly scaled": (lambda x: hstack([1e4 * x[0] * x[1] - 1, exp(-x).sum() - 1.0001]), [0, 1]),
        "Brown, badly scaled": (lambda x: hstack([x[0] - 1e6, x[1] - 2e-6, x[0] * x[1] - 2]), [1, 1]),
        "Beale": (lambda x: [1.5, 2.25, 2.625] - x[0] * (1 - x[1] ** i[:3]), [1, 1]),
        "Jennrich and Sampson": (lambda x: 2 + 2 * i - exp(i * x[0]) - exp(i * x[1]), [0.3, 0.4]),
        "helical valley": (helical, [-1, 0, 0]),
        "Gulf": (lambda x: exp(-(((v - x[1]) ** 2) ** (x[2] / 2)) / x[0]) - u, [5, 2.5, 0.15]),
        "Box": (lambda x: exp(-t * x[0]) - exp(-t * x[1]) - x[2] * (exp(-t) - exp(-10 * t)), [0, 10, 20]),
        "Powell, singular": (powell, [3, -1, 0, 1]),
        "Wood": (wood, [-3, -1, -3, -1]),
        "Brown and Dennis": (lambda x: (x[0] + s * x[1] - exp(s)) ** 2 + (x[2] + x[3] * sin(s) - cos(s)) ** 2,
                             [25, 5, -5, -1]),
        "Biggs": (lambda x: x[2] * exp(-t * x[0]) - x[3] * exp(-t * x[1]) + x[5] * exp(-t * x[4]) - biggs,
                  [1, 2, 1, 1, 1, 1]),
        "Watson, 6": (watson, np.zeros(6)),
        "Watson, 12": (watson, np.zeros(12)),
        "penalty": (lambda x: hstack([1e-5**0.5 * (x - 1), x @ x - 0.25]), i),
        "variably dimensioned": (varied, 1 - i / 10),
        "trigonometric": (lambda x: 10 - cos(x).sum() + i * (1 - cos(x)) - sin(x), ones(10) / 10),
        "Brown, almost linear": (lambda x: hstack([x[:-1] + x.sum() - 11, x.prod() - 1]), ones(10) / 2),
        "boundary value": (boundary, i / 11 * (i / 11 - 1)),
        "Broyden, tridiagonal": (tridiagonal, -ones(10)),
        "Broyden, banded": (banded, -ones(10)),
        "linear, full rank": (lambda x: np.pad(x, (0, 10)) - x.sum() / 10 - 1, ones(10)),
        "linear, rank 1": (lambda x: arange(1, 21) * (i @ x) - 1, ones(10)),
        "Chebyquad, 8": (chebyquad, i[:8] / 9),
        "Chebyquad, 9": (chebyquad, i[:9] / 10),
    }
    # fmt: on
    for name, (fun, start) in functions.items():
        yield Fit(name, fun, start)
        if np.any(start) and name not in ("Gulf", "Jennrich and Sampson"):  # a solution, and an overflow
            yield Fit(f"{name}, from 10 times as far", fun, 10 * np.array(start))


def sparse(n: int = 400) -> Iterator[Fit]:
    def band(below: int, above: int) -> Any:
        return sp.csr_array(sp.diags([1.0] * (below + above + 1), range(-below, above + 1), (n, n)))

    def smooth(x: Any) -> Any:
        return hstack([exp(x) - signal, 10 * np.diff(x)])

    t = arange(1, n + 1) / (n + 1)
    signal = exp(sin(9 * t)) + 0.3 * np.random.default_rng(0).normal(size=n)
    smoothing = Fit("smoothing", smooth, np.zeros(n), {}, sp.vstack([band(0, 0), band(0, 1)[:-1]]), 2)
    chain = sp.vstack([band(0, 1)[:-1]] * 2)
    yield Fit("Broyden, tridiagonal", tridiagonal, -ones(n), {}, band(1, 1), 3)
    yield Fit("Broyden, banded", banded, -ones(n), {}, band(5, 1), 7)
    yield Fit("boundary value", boundary, t * (t - 1), {}, band(1, 1), 3)
    yield Fit("Rosenbrock", rosenbrock, np.tile([-1.2, 1], n // 2), {}, sp.block_diag([ones((2, 2))] * (n // 2)), 2)
    yield Fit(
        "Powell, singular", powell, np.tile([3, -1, 0, 1], n // 4), {}, sp.block_diag([ones((4, 4))] * (n // 4)), 4
    )
    yield Fit("large residuals", lambda x: hstack([x[1:] ** 2 + x[:-1] ** 2 - 1, x[1:] + x[:-1] - 3]), t, {}, chain, 2)
    yield smoothing
    yield replace(smoothing, name="smoothing, bounded", arguments={"bounds": (-0.5, 0.7)})
    yield replace(smoothing, name="smoothing, soft_l1", arguments={"loss": "soft_l1", "f_scale": 0.3})


def bounded(seed: int = 0) -> Iterator[Fit]:
    """Each model twice: with every parameter held to its sign, and with the first held short of its true value."""
    for name, (_, _, truth, _, _, near) in MODELS.items():
        fit, signs = regression(name, 1, seed), np.sign(truth)
        lower, upper = np.where(signs > 0, 0, -np.inf), np.where(signs > 0, np.inf, 0)
        start = np.abs(near) * signs
        yield replace(
            fit, name=f"{name}, signs", start=start.copy(), arguments={"bounds": (lower.copy(), upper.copy())}
        )
        lower[0], upper[0] = sorted([0, 0.9 * truth[0]])
        start[0] = 0.7 * truth[0]
        yield replace(fit, name=f"{name}, capped", start=start, arguments={"bounds": (lower, upper)})


def robust(seed: int = 0) -> Iterator[Fit]:
    for name in ("Chwirut", "Gauss", "Kirby", "ENSO", "Thurber"):
        for loss in ("soft_l1", "huber", "cauchy", "arctan"):
            arguments = {"loss": loss, "f_scale": 2 * MODELS[name][3]}
            yield replace(regression(name, 1, seed, outliers=0.1), name=f"{name}, {loss}", arguments=arguments)


FAMILIES: dict[str, Callable[[], Iterator[Fit]]] = {
    "regressions": regressions,
    "Moré, Garbow and Hillstrom": classical,
    "bounded": bounded,
    "robust losses": robust,
    "sparse": sparse,
}
