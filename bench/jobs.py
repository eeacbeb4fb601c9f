"""Race nlpnet on the models of models.py against general solvers, which take them as matrices."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy.sparse as sp
from scipy.optimize import linprog

from capped import CannotStateError, Solve, best_of
from models import Model, load
from outcome import Outcome
from race import CAP, marked
from report import paragraph
from standings import standings

JOBS = {"storage_grid": 100_000, "cascade": 100_000, "tariff_chain": 50_000, "dense_rows": 10_000}
PEERS = {"piqp": "PIQP", "clarabel": "Clarabel", "highs-ds": "HiGHS, simplex", "highs-ipm": "HiGHS, interior"}
REPEATS = 2


@dataclass
class Matrices:
    """Minimise linear x + square x**2 over 0 <= x <= upper, with equal x = level and below x <= most."""

    linear: np.ndarray
    square: np.ndarray
    upper: np.ndarray
    equal: sp.csc_matrix
    level: np.ndarray
    ranged: tuple[sp.csc_matrix, np.ndarray, np.ndarray]  # the other rows, with their two limits

    def one_sided(self) -> tuple[sp.csc_matrix, np.ndarray]:
        """below and most."""
        matrix, low, high = self.ranged
        most = np.r_[-low, high]
        return sp.csr_matrix(sp.vstack([-matrix, matrix]))[most < np.inf].tocsc(), most[most < np.inf]


def written_out(model: Model) -> Matrices:
    """With a variable for each piece of each arc."""
    (matrix, low, high), (widths, slopes) = model.limits(), model.pieces()
    pieces, equal = widths.shape[1], low == high
    matrix = sp.hstack([matrix] * pieces, format="csr")
    ranged = sp.csc_matrix(matrix[~equal]), low[~equal], high[~equal]
    square = np.tile(model.arcs.square, pieces)  # no model has both a tariff and a square
    return Matrices(slopes.T.ravel(), square, widths.T.ravel(), sp.csc_matrix(matrix[equal]), low[equal], ranged)


def with_piqp(m: Matrices) -> Callable[[], np.ndarray]:
    import piqp

    hessian = sp.csc_matrix(sp.diags_array(2 * m.square))

    def solve() -> np.ndarray:
        solver = piqp.SparseSolver()
        solver.setup(hessian, m.linear, m.equal, m.level, *m.ranged, 0 * m.linear, m.upper)
        if (status := solver.solve()) != piqp.PIQP_SOLVED:
            raise RuntimeError(str(status))
        return np.array(solver.result.x)

    return solve


def with_clarabel(m: Matrices) -> Callable[[], np.ndarray]:
    import clarabel

    (below, most), pick, capped = m.one_sided(), sp.eye_array(len(m.linear), format="csr"), m.upper < np.inf
    rows = sp.csc_matrix(sp.vstack([m.equal, below, -pick, pick[capped]]))
    levels = np.r_[m.level, most, 0 * m.linear, m.upper[capped]]
    cones = [clarabel.ZeroConeT(len(m.level)), clarabel.NonnegativeConeT(len(levels) - len(m.level))]
    hessian, settings = sp.csc_matrix(sp.diags_array(2 * m.square)), clarabel.DefaultSettings()
    settings.verbose = False
    return lambda: np.array(clarabel.DefaultSolver(hessian, m.linear, rows, levels, cones, settings).solve().x)


def with_highs(m: Matrices, method: str) -> Callable[[], np.ndarray]:
    if m.square.any():
        raise CannotStateError("scipy's interface takes linear costs only")
    rows, bounds = m.one_sided(), np.c_[0 * m.linear, m.upper]
    return lambda: np.array(linprog(m.linear, *rows, m.equal, m.level, bounds, method=method).x)


def with_nlpnet(model: Model) -> Callable[[], np.ndarray]:
    import nlpnet

    nlpnet.solve(nlpnet.Network([0], [1], [1.0, -1.0]), nlpnet.cost.linear([1.0]))  # loads the library

    def solve() -> np.ndarray:
        result = nlpnet.solve(*model.for_nlpnet())
        if not result.success:
            raise RuntimeError(result.status)
        return np.asarray(result.x)

    return solve


def prepare(name: str, solver: str) -> Solve:
    model = load(name)
    if solver == "nlpnet":
        solve = with_nlpnet(model)
    elif solver.startswith("highs"):
        solve = with_highs(written_out(model), solver)
    else:
        solve = {"piqp": with_piqp, "clarabel": with_clarabel}[solver](written_out(model))

    def timed() -> tuple[np.ndarray, float]:
        start = time.perf_counter()
        pieces = solve()
        seconds = time.perf_counter() - start
        return pieces.reshape(-1, len(model.arcs.tail)).sum(0), seconds

    return timed


def outcomes(name: str) -> dict[str, Outcome]:
    runs = {solver: best_of(partial(prepare, name, solver), REPEATS, CAP) for solver in ("nlpnet", *PEERS)}
    return marked(runs, load(name).measure)


def run(quick: bool) -> str:
    method = f"""The models of `bench/models.py`, with about as many arcs as their names say, under the
        [rules of a race](#rules-of-a-race), with {REPEATS} runs for each solver and a cap of {CAP:g} s. The peers take
        each as matrices, with a variable for each step of a tariff."""
    names = [f"{family}-{arcs // 10 if quick else arcs}" for family, arcs in JOBS.items()]
    table = standings({name: outcomes(name) for name in names}, PEERS)
    return "\n".join(["## Gains, ranges, tariffs and dense rows\n", paragraph(method), table])
