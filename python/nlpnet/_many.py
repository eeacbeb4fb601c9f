"""Solve many problems at once."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor, as_completed
from functools import partial
from typing import Any

from ._files import File
from ._handle import cancellation
from ._result import Result
from ._solve import solve

Job = tuple[Any, ...] | Mapping[str, Any] | File | Callable[[], Result]


def solve_many(
    jobs: Iterable[Job], executor: Executor | None = None, *, progress: bool = False, **options: Any
) -> list[Result | BaseException]:
    """Solve each job, and return the results in order. A job that raises has its exception in place of a result.

    A job is a tuple or a dict of the arguments of nlpnet.solve, a file from nlpnet.read, or a
    function of no arguments. options apply to all but the functions, unless a dict sets its own.
    The jobs run on threads, or on any concurrent.futures executor. progress shows a bar.
    """
    jobs = list(jobs)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if executor is not None:
        return _gather(jobs, executor, progress, options)
    cancelled = threading.Event()
    options.setdefault("threads", max(1, cores // max(1, len(jobs))))
    with ThreadPoolExecutor(cores, "nlpnet", cancellation.set, (cancelled,)) as threads:
        try:
            return _gather(jobs, threads, progress, options)
        finally:
            cancelled.set()


def _gather(
    jobs: list[Job], executor: Executor, progress: bool, options: dict[str, Any]
) -> list[Result | BaseException]:
    futures: list[Future[Result]] = []
    try:
        for job in jobs:
            futures.append(_submit(job, executor, options))  # one at a time, so that an interrupt cancels them all
        finished = as_completed(futures)
        if progress:
            from tqdm.auto import tqdm

            finished = tqdm(finished, total=len(futures), unit="job")
        for _ in finished:
            pass
    finally:
        for future in futures:
            future.cancel()
    return [CancelledError() if future.cancelled() else future.exception() or future.result() for future in futures]


def _submit(job: Job, executor: Executor, options: dict[str, Any]) -> Future[Result]:
    try:
        return executor.submit(_bind(job, options))
    except Exception as fault:
        failed: Future[Result] = Future()
        failed.set_exception(fault)
        return failed


def _bind(job: Job, options: dict[str, Any]) -> Callable[[], Result]:
    if isinstance(job, File):
        return partial(job.solve, **options)
    if isinstance(job, Mapping):
        return partial(solve, **{**options, **job})
    if isinstance(job, tuple | list):
        return partial(solve, *job, **options)
    if callable(job):
        return job
    raise TypeError(f"a job must be a tuple, a dict, a file or a function, but is of type {type(job).__name__}")
