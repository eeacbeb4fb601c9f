"""Optimal transport between two sets of masses."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from ._arrays import reals
from ._handle import Handle
from ._model import Callback, watch
from ._result import Result, collect
from ._table import Table, set_names


def transport(
    sources: Any,
    targets: Any,
    costs: Any,
    *,
    reg: float = 0,
    callback: Callback | None = None,
    tol: float = 1e-8,
    **options: Any,
) -> Result:
    """Send the sources to the targets at the least sum of costs * x + reg * x * (log(x) - 1), as result.matrix.

    costs has a row for each source and a column for each target. It is an array, a pandas frame, or a
    scipy.sparse matrix that stores only the pairs that are allowed, and result.matrix is of the same
    kind. A cost of inf bans its pair. result.potentials has an entry for each source and then each
    target. Other keywords are the options of docs/options.md.
    """
    if sources is None or targets is None:
        raise TypeError("sources and targets must hold real numbers: one is None")
    table = Table(costs, "costs")
    masses = table.rows.totals("sources", sources), table.columns.totals("targets", targets)
    handle = Handle("create", len(table.cells))
    handle.set_options({"tol": tol, **options})
    handle.call("set_table", *table.shape, *(table.layout or (None, None)), False, False)
    if table.labelled:
        set_names(handle, [*table.rows.labels, *table.columns.labels])
    if callback is not None:
        watch(handle, callback)
    cells, height = np.empty(len(table.cells)), table.shape[0]
    handle.solve("transport", table.cells, *masses, reals("reg", reg, 1).item(), cells)
    result = collect(handle, 0, sum(table.shape), 0)
    del result["reduced_costs"], result["cycle"], result["ray"], result["multipliers"]
    result.update(x=cells, matrix=table.like_prior(cells))
    if found := result.infeasibility:
        result.infeasibility = OptimizeResult(
            sources=[table.rows.labels[line] for line in found.nodes if line < height],
            targets=[table.columns.labels[line - height] for line in found.nodes if line >= height],
            shortfall=found.shortfall,
        )
    return result
