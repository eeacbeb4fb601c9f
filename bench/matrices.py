"""Race nlpnet against HiGHS, PIQP and Clarabel on the Netlib LPs and on Maros and Mészáros's QPs."""

from __future__ import annotations

import gzip
import importlib
import multiprocessing
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.io import loadmat
from scipy.optimize import Bounds, LinearConstraint

import nlpnet
from outcome import End, Outcome, mean_and_worst, speedup
from programs import DATA
from report import duration, paragraph, ratio, section, table

TOLERANCE, SHIFT, CAP = 1e-6, 0.01, 10
PEERS = {"netlib": ("HiGHS", "PIQP", "Clarabel"), "maros": ("PIQP", "Clarabel")}
QUICK_BYTES = 10_000

Answer = tuple[bool, np.ndarray, np.ndarray]


@dataclass
class Matrices:
    """Minimise c x + x P x / 2 with low <= A x <= high and lower <= x <= upper."""

    P: Any
    c: np.ndarray
    A: Any
    low: np.ndarray
    high: np.ndarray
    lower: np.ndarray
    upper: np.ndarray

    def error(self, x: np.ndarray, y: np.ndarray) -> float:
        """The relative violation or duality gap. A multiplier that is tiny beside the slopes counts as zero."""
        rows, size = self.A @ x, abs(self.A)
        violation = max(
            (np.maximum(self.low - rows, rows - self.high) / (1 + size @ abs(x))).max(initial=0),
            (np.maximum(self.lower - x, x - self.upper) / (1 + abs(x))).max(),
        )
        slopes = 1 + abs(self.c) + abs(self.P) @ abs(x) + size.T @ abs(y)
        reduced, reach = self.P @ x + self.c - self.A.T @ y, size.multiply(1 / slopes).max(1).toarray().ravel()
        gap = 0.0
        for price, share, at, low, high in (
            (reduced, abs(reduced) / slopes, x, self.lower, self.upper),
            (y, abs(y) * reach, rows, self.low, self.high),
        ):
            counted = share > TOLERANCE
            gap += abs(price[counted]) @ abs(at - np.where(price > 0, low, high))[counted]
        return float(max(violation, gap / (1 + abs(self.c @ x) + x @ (self.P @ x))))


def quiet_highs() -> Any:
    import highspy

    solver: Any = highspy.Highs()  # type: ignore[no-untyped-call,unused-ignore]
    solver.setOptionValue("output_flag", False)
    return solver


def read(path: Path) -> Matrices:
    """HiGHS reads the MPS files, so that no solver's answer rests on our reader."""
    if path.suffix == ".mat":
        data = loadmat(path)
        c, low, high = (data[key].ravel().astype(float) for key in "qlu")
        low[low < -1e19], high[high > 1e19] = -np.inf, np.inf
        m = len(low) - len(c)  # the last rows are the bounds
        square, rows = sp.csc_matrix(data["P"], dtype=float), sp.csr_matrix(data["A"], dtype=float)[:m]
        return Matrices(square, c, rows, low[:m], high[:m], low[m:], high[m:])
    with tempfile.NamedTemporaryFile(suffix=".mps") as plain:
        plain.write(gzip.decompress(path.read_bytes()))
        plain.flush()
        reader = quiet_highs()
        reader.readModel(plain.name)
    lp = reader.getLp()
    rows = sp.csc_matrix((lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_), (lp.num_row_, lp.num_col_))
    limits = map(np.array, (lp.row_lower_, lp.row_upper_, lp.col_lower_, lp.col_upper_))
    return Matrices(sp.csc_matrix((lp.num_col_,) * 2), np.array(lp.col_cost_), rows.tocsr(), *limits)


def with_nlpnet(p: Matrices) -> Answer:
    result = nlpnet.Program(p.c, p.P, LinearConstraint(p.A, p.low, p.high), Bounds(p.lower, p.upper)).solve()
    return result.success, result.x, result.multipliers


def with_highs(p: Matrices) -> Answer:
    solver = quiet_highs()
    solver.addVars(len(p.c), p.lower, p.upper)
    solver.changeColsCost(len(p.c), np.arange(len(p.c), dtype=np.int32), p.c)
    solver.addRows(len(p.low), p.low, p.high, p.A.nnz, p.A.indptr[:-1], p.A.indices, p.A.data)
    solver.run()
    answer = solver.getSolution()
    return solver.getModelStatus().name == "kOptimal", np.array(answer.col_value), np.array(answer.row_dual)


def with_piqp(p: Matrices) -> Answer:
    import piqp

    equal, solver, y = p.low == p.high, piqp.SparseSolver(), np.zeros(len(p.low))
    ranged = p.A[~equal].tocsc(), p.low[~equal], p.high[~equal]
    solver.setup(p.P, p.c, p.A[equal].tocsc(), p.low[equal], *ranged, p.lower, p.upper)
    solved = solver.solve() == piqp.PIQP_SOLVED
    y[equal], y[~equal] = -solver.result.y, solver.result.z_l - solver.result.z_u
    return solved, np.array(solver.result.x), y


def with_clarabel(p: Matrices) -> Answer:
    import clarabel

    rows, low, high = sp.vstack([p.A, sp.eye(len(p.c))]).tocsr(), np.r_[p.low, p.lower], np.r_[p.high, p.upper]
    equal = np.flatnonzero(low == high)
    below, above = (np.flatnonzero(np.isfinite(side) & (low != high)) for side in (high, low))
    settings, order = clarabel.DefaultSettings(), np.r_[equal, below, above]
    settings.verbose, sign = False, np.repeat([1.0, -1.0], [len(equal) + len(below), len(above)])
    cones = [clarabel.ZeroConeT(len(equal)), clarabel.NonnegativeConeT(len(below) + len(above))]
    signed, limits = (sp.diags(sign) @ rows[order]).tocsc(), np.r_[high[equal], high[below], -low[above]]
    answer = clarabel.DefaultSolver(sp.triu(p.P).tocsc(), p.c, signed, limits, cones, settings).solve()
    y = np.bincount(order, -sign * answer.z, len(low))[: len(p.low)]
    return "Solved" in str(answer.status), np.array(answer.x), y


SOLVERS = {"nlpnet": with_nlpnet, "HiGHS": with_highs, "PIQP": with_piqp, "Clarabel": with_clarabel}


def attempt(problem: Matrices, solver: str, pipe: Connection) -> None:
    """Sends None once the solver's library is loaded, and then the seconds and its answer."""
    one, unit = np.ones(1), sp.csc_matrix(np.ones((1, 1)))
    SOLVERS[solver](Matrices(0 * unit, one, unit.tocsr(), one, one, 0 * one, 2 * one))
    pipe.send(None)
    start = time.perf_counter()
    answer = SOLVERS[solver](problem)
    pipe.send((time.perf_counter() - start, answer))


def outcome_of(problem: Matrices, solver: str) -> Outcome:
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe()
    child = context.Process(target=attempt, args=(problem, solver, theirs))
    child.start()
    theirs.close()
    try:
        ours.recv()
        if not ours.poll(CAP):
            return Outcome(End.TIMED_OUT, CAP)
        seconds, (claimed, x, y) = ours.recv()
    except EOFError:
        return Outcome(End.FAILED, detail="its process died")
    finally:
        child.kill()
        child.join()
    if not claimed:
        return Outcome(End.FAILED)
    error = problem.error(x, y)
    return Outcome(End.SOLVED, seconds) if error <= TOLERANCE else Outcome(End.MISSED, seconds, f"{error:.0e}")


def race(paths: list[Path], solvers: tuple[str, ...]) -> dict[str, list[Outcome]]:
    """Runs in a process that has solved nothing, and forks each run, since imports take longer than most solves."""
    for module in ("highspy", "piqp", "clarabel"):
        importlib.import_module(module)
    outcomes = [[outcome_of(problem, solver) for solver in solvers] for problem in map(read, paths)]
    return {solver: [row[k] for row in outcomes] for k, solver in enumerate(solvers)}


def rows_for(folder: str, quick: bool) -> list[list[object]]:
    paths = sorted((DATA / folder).iterdir())
    if quick:
        paths = [path for path in paths if path.stat().st_size < QUICK_BYTES][:2]
    names = [path.name.split(".")[0] for path in paths]
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        found = pool.submit(race, paths, ("nlpnet", *PEERS[folder])).result()
    rows: list[list[object]] = []
    for solver, outcomes in found.items():
        times = [outcome.seconds if outcome.end is End.SOLVED else CAP for outcome in outcomes]
        ends = ", ".join(f"{count} {end.value}" for end, count in Counter(o.end for o in outcomes).most_common())
        ratios = {name: speedup(ours, [its]) for name, ours, its in zip(names, found["nlpnet"], outcomes, strict=True)}
        mean = duration(geometric_mean(seconds + SHIFT for seconds in times) - SHIFT)
        rows.append([folder, solver, ends, mean, *(("", "") if solver == "nlpnet" else mean_and_worst(ratios))])
    return rows


def loop_times(steps: list[Callable[[Any], float]], series: np.ndarray) -> list[float]:
    """Each step's mean time over a series, in the best of five turns. The objectives that they return must agree."""
    best, found = [np.inf] * len(steps), []
    for _ in range(5):
        for k, step in enumerate(steps):
            start = time.perf_counter()
            found.append([step(data) for data in series])
            best[k] = min(best[k], (time.perf_counter() - start) / len(series))
            np.testing.assert_allclose(found[-1], found[0], rtol=1e-5, atol=1e-5)
    return best


def small_qp(count: int) -> list[float]:
    import piqp

    rng = np.random.default_rng(0)
    factor, rows, ones = rng.normal(size=(10, 10)), rng.normal(size=(5, 10)), np.ones(10)
    square = factor.T @ factor + np.eye(10)
    series = 3 * rng.normal(size=10) + 0.3 * rng.normal(size=(count, 10))
    program = nlpnet.Program(series[0], square, LinearConstraint(rows, ub=1), Bounds(-1, 1))
    peer = piqp.SparseSolver()
    peer.setup(sp.csc_matrix(square), series[0], None, None, sp.csc_matrix(rows), None, ones[:5], -ones, ones)

    def ours(costs: np.ndarray) -> float:
        program.update(linear=costs)
        return program.solve().fun

    def theirs(costs: np.ndarray) -> float:
        peer.update(c=costs)
        peer.solve()
        return float(peer.result.info.primal_obj)

    return loop_times([ours, theirs], series)


def changed_lp(count: int) -> list[float]:
    rng = np.random.default_rng(0)
    rows = sp.random(200, 400, density=0.02, format="csr", random_state=0)
    costs, every = -rng.uniform(1, 2, 400), np.arange(200, dtype=np.int32)
    series = rng.uniform(1, 2, 200) * (1 + 0.02 * rng.normal(size=(count, 200)))
    program, peer = nlpnet.Program(costs, None, LinearConstraint(rows, ub=series[0]), Bounds(0, 1)), quiet_highs()
    none = np.full(200, -np.inf)
    peer.addVars(400, np.zeros(400), np.ones(400))
    peer.changeColsCost(400, np.arange(400, dtype=np.int32), costs)
    peer.addRows(200, none, series[0], rows.nnz, rows.indptr[:-1], rows.indices, rows.data)

    def ours(limits: np.ndarray) -> float:
        program.update(limits=Bounds(none, limits))
        return program.solve().fun

    def theirs(limits: np.ndarray) -> float:
        peer.changeRowsBounds(200, every, none, limits)
        peer.run()
        return float(peer.getObjectiveValue())

    return loop_times([ours, theirs], series)


def three_arcs(count: int) -> list[float]:
    import piqp

    network, curvatures = nlpnet.Network([0, 0, 1], [1, 2, 2], [1.0, 0.0, -1.0]), np.array([1.0, 2.0, 3.0])
    square, balances = sp.csc_matrix(np.diag(2 * curvatures)), sp.csc_matrix([[1.0, 1.0, 0.0], [-1.0, 0.0, 1.0]])
    quadratic, supply, zeros = nlpnet.cost.quadratic(curvatures), np.array([1.0, 0.0]), np.zeros(3)

    def ours(costs: np.ndarray) -> float:
        return nlpnet.solve(network, quadratic + nlpnet.cost.linear(costs)).fun

    def theirs(costs: np.ndarray) -> float:
        peer = piqp.SparseSolver()
        peer.setup(square, costs, balances, supply, None, None, None, zeros, None)
        peer.solve()
        return float(peer.result.info.primal_obj)

    return loop_times([ours, theirs], np.random.default_rng(0).uniform(1, 3, (count, 3)))


def loops(quick: bool) -> str:
    cases = [
        ("a dense QP of 10 variables and 5 rows, whose costs are updated", "PIQP", small_qp(20 if quick else 2000)),
        ("an LP of 400 variables and 200 rows, whose limits are updated", "HiGHS", changed_lp(5 if quick else 200)),
        ("a network of three arcs, stated afresh with new costs", "PIQP", three_arcs(20 if quick else 1000)),
    ]
    rows = [[name, duration(ours), peer, duration(its), ratio(its / ours)] for name, peer, (ours, its) in cases]
    text = paragraph("The mean time of one solve in a Python loop, in the best of five turns for each solver.")
    return f"{text}\n{table(('loop', 'nlpnet', 'peer', 'its time', 'its time over ours'), rows)}"


def run(quick: bool) -> str:
    if not DATA.is_dir():
        return "## Linear and quadratic programs\n\nThe public test problems are not in `../shared/data`.\n"
    sets = section(
        "Linear and quadratic programs",
        f"""46 of the Netlib LPs, collected by D. Gay, and 69 of Maros and Mészáros's QPs. Each solver has default
        options and one run, in a process of its own. A problem is solved when the solver says so, and the relative
        violation and duality gap of its own answer are at most {TOLERANCE:g}. A time covers set-up and solve, but not
        reading the file. The mean is geometric, shifted by 10 ms, and counts an unsolved problem as the cap of
        {CAP} s. The last two columns have the peer's time over ours.""",
        ("set", "solver", "outcomes", "mean time", "geometric mean", "worst case"),
        [row for folder in PEERS for row in rows_for(folder, quick)],
    )
    return "\n".join([sets, loops(quick)])
