"""A bar for long runs."""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from ._handle import Handle
from ._model import Callback, watch

Progress = bool | Callable[[float], object] | None

_DEFAULT_TOL = 1e-8


@contextmanager
def shown(progress: Progress) -> Iterator[Callable[[float], object] | None]:
    """The function that shows a share of the work, if any. A bar is erased at the end."""
    interactive = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    if callable(progress) or not (interactive if progress is None else progress):
        yield progress if callable(progress) else None
        return
    began, cells, width = time.monotonic(), 30, 0

    def draw(share: float) -> None:
        nonlocal width
        elapsed = time.monotonic() - began
        if progress or elapsed >= 1:
            left = f", about {elapsed * (1 - share) / share:.0f} s left" if share else ""
            line = f"[{'#' * int(share * cells):{cells}}] {share:4.0%}{left}"
            print(f"\r{line:{width}}", end="", file=sys.stderr, flush=True)
            width = max(width, len(line))

    try:
        yield draw
    finally:
        if width:
            print(f"\r{'':{width}}\r", end="", file=sys.stderr, flush=True)


def solve_with_progress(handle: Handle, progress: Progress, callback: Callback | None, options: dict[str, Any]) -> None:
    """Solve a routing problem. The share done is that of the digits between a residual of 1 and tol."""
    tol, share = float(options.get("tol") or _DEFAULT_TOL), 0.0
    with shown(False if progress is None and options.get("verbose") else progress) as show:

        def observe(iterate: Any) -> Any:
            nonlocal share
            if (worst := max(iterate.residuals.values())) <= tol:
                share = 1.0
            elif worst < 1:
                share = max(share, math.log(worst) / math.log(tol))
            if show is not None:
                show(share)
            return None if callback is None else callback(iterate)

        if show is not None:
            watch(handle, observe)
        elif callback is not None:
            watch(handle, callback)
        handle.solve()
