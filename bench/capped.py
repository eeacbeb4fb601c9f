"""Time a solver in a process of its own, under a cap."""

from __future__ import annotations

import multiprocessing
import os
import signal
import tempfile
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection

import numpy as np

from outcome import End, Outcome
from programs import NotInstalledError

Solve = Callable[[], tuple[np.ndarray, float]]  # returns the flows, and the seconds that count


class CannotStateError(Exception):
    """The solver has no way to express this problem."""


def best_of(
    prepare: Callable[[], Solve], repeats: int, cap: float, grace: float = 1.0
) -> tuple[Outcome, np.ndarray | None]:
    """The fastest of so many runs, and its flows, which the caller must still check.

    prepare builds the solver's model, is not timed, and must be picklable. A run is ended grace seconds
    after the cap, which allows for a program that reads its model before it starts its clock. Once a
    run has been ended or has failed, there is no other.
    """
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    runs: list[tuple[Outcome, np.ndarray | None]] = []
    with tempfile.TemporaryDirectory() as folder:
        child = context.Process(target=_serve, args=(prepare, repeats, folder, theirs))
        child.start()
        theirs.close()
        try:
            if (refusal := ours.recv()) is not None:
                return refusal, None
            while len(runs) < repeats and ours.poll(cap + grace):
                runs.append(ours.recv())
                if runs[-1][0].end is not End.SOLVED:
                    return runs[-1]
        except EOFError:
            return Outcome(End.FAILED, detail="its process died"), None
        finally:
            _end(child)
    return min(runs, key=lambda run: run[0].seconds, default=(Outcome(End.TIMED_OUT, cap), None))


def _serve(prepare: Callable[[], Solve], repeats: int, folder: str, pipe: Connection) -> None:
    """Send None when the model is ready, and then each run. A fault is sent in place of either."""
    os.setsid()  # so that ending this process ends a peer's program too
    os.chdir(folder)
    try:
        solve = prepare()
    except Exception as fault:
        pipe.send(_outcome_of(fault))
        return
    pipe.send(None)
    try:
        for _ in range(repeats):
            flows, seconds = solve()
            pipe.send((Outcome(End.SOLVED, seconds), flows))
    except Exception as fault:
        pipe.send((_outcome_of(fault), None))


def _outcome_of(fault: Exception) -> Outcome:
    if isinstance(fault, CannotStateError):
        return Outcome(End.CANNOT_STATE, detail=str(fault))
    absent = isinstance(fault, NotInstalledError | ModuleNotFoundError)
    return Outcome(End.NOT_INSTALLED if absent else End.FAILED, detail=f"{type(fault).__name__}: {fault}")


def _end(child: multiprocessing.process.BaseProcess) -> None:
    assert child.pid is not None
    with suppress(ProcessLookupError):
        os.killpg(child.pid, signal.SIGKILL)
    child.kill()  # in case it had no group of its own yet
    child.join()
