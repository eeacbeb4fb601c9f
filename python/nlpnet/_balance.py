"""Balance a table."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, Literal

import numpy as np
from scipy.optimize import OptimizeResult

from ._arrays import Reals, reals
from ._handle import Handle
from ._model import Callback, watch
from ._result import Result, collect
from ._table import Table


def balance(
    prior: Any,
    row_totals: Any = None,
    col_totals: Any = None,
    *,
    objective: Literal["entropy", "least_squares"] = "entropy",
    weights: Any = None,
    lower: Any = None,
    upper: Any = None,
    fixed: Any = None,
    blocks: Iterable[tuple[Any, Any, float]] = (),
    accounts: bool | None = None,
    callback: Callback | None = None,
    tol: float = 1e-8,
    **options: Any,
) -> Result:
    """Find the table nearest to prior that meets the totals, as result.matrix.

    prior is an array, a scipy.sparse matrix or a pandas frame, and result.matrix is of the same
    kind. Zero cells stay zero. A total that is NaN, or absent, is free.

    The objective "entropy" gives the answer of RAS, and with negative cells that of GRAS.
    "least_squares" minimises sum(weights * (matrix - prior)**2). weights, lower and upper are
    each one number or a table. fixed is a table that is true where a cell keeps its value, or a
    dict of (row, column): value. Each of blocks is (rows, columns, total). accounts makes each
    row of a square table sum to the same as its column, and is the default without any totals.
    Other keywords are the options of docs/options.md.
    """
    if objective not in ("entropy", "least_squares"):
        raise ValueError(f"objective is {objective!r}, but must be 'entropy' or 'least_squares'")
    table, blocks = Table(prior), list(blocks)
    totals = table.rows.totals("row_totals", row_totals), table.columns.totals("col_totals", col_totals)
    if accounts is None:
        accounts = row_totals is None and col_totals is None
    if accounts and table.labelled and table.shape[0] == table.shape[1] and table.rows.labels != table.columns.labels:
        raise ValueError("prior: a table of accounts needs the same labels, in order, on its rows and its columns")
    parts = _cell_parts(table, fixed, {"weights": weights, "lower": lower, "upper": upper})

    handle = Handle("create", len(table.cells))
    handle.set_options({"tol": tol, **options})
    handle.call("set_table", *table.shape, *(table.layout or (None, None)), objective != "entropy", bool(accounts))
    if table.labelled:
        labels = (*table.rows.labels, *table.columns.labels)
        names = "".join(str(label).replace("\0", " ") + "\0" for label in labels).encode(errors="replace")
        handle.call("set_table_names", len(names), names)
    for name, values in parts.items():
        handle.call("set_cells", name.encode(), len(values), values)
    for k, block in enumerate(blocks):
        _add_block(handle, table, f"blocks[{k}]", block)
    if callback is not None:
        watch(handle, callback)
    cells = np.empty(len(table.cells))
    handle.solve("balance", table.cells, *totals, cells)
    return _restate(collect(handle, 0, sum(table.shape), len(blocks)), table, cells)


def _cell_parts(table: Table, fixed: Any, given: dict[str, Any]) -> dict[str, Reals]:
    """The cells' weights and bounds, with each fixed cell as a pair of equal bounds."""
    defaults = {"weights": 1.0, "lower": -np.inf, "upper": np.inf}
    held = None
    if isinstance(fixed, Mapping):
        held = table.overwrite("fixed", fixed)
    elif fixed is not None:
        marks = table.each_cell("fixed", fixed, 0.0)
        if not np.isin(marks, (0, 1)).all():
            raise ValueError("fixed must be a table of true and false, or a dict of (row, column): value")
        held = np.flatnonzero(marks)
    parts = {name: table.each_cell(name, value, defaults[name]) for name, value in given.items() if value is not None}
    if held is not None:
        for name in ("lower", "upper"):
            parts.setdefault(name, np.full(len(table.cells), defaults[name]))[held] = table.cells[held]
    return parts


def _add_block(handle: Handle, table: Table, name: str, block: Any) -> None:
    if not isinstance(block, tuple | list) or len(block) != 3:
        raise TypeError(f"{name} must be (rows, columns, total)")
    rows, columns = table.rows.find(name, block[0]), table.columns.find(name, block[1])
    handle.call("add_block", len(rows), rows, len(columns), columns, reals(f"the total of {name}", block[2], 1).item())


def _restate(result: Result, table: Table, cells: Reals) -> Result:
    """Speak of the table's rows and columns, and not of a network."""
    result.update(x=cells, matrix=table.like_prior(cells))
    del result["reduced_costs"], result["cycle"], result["ray"]
    if found := result.infeasibility:
        height = table.shape[0]
        result.infeasibility = OptimizeResult(
            rows=[table.rows.labels[line] for line in found.nodes if line < height],
            columns=[table.columns.labels[line - height] for line in found.nodes if line >= height],
            blocks=found.rows.tolist(),
            shortfall=found.shortfall,
        )
    return result
