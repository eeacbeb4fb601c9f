"""Balance a table."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any, Literal

import numpy as np
from scipy.optimize import OptimizeResult

from ._arrays import Indices, Reals, reals
from ._handle import Handle
from ._model import Callback, watch
from ._result import Result, collect
from ._table import Table, is_pandas, plain, set_names

# A block's name, its rows, its columns and its total.
Block = tuple[Hashable, Indices, Indices, float]


def balance(
    prior: Any,
    row_totals: Any = None,
    col_totals: Any = None,
    *,
    objective: Literal["entropy", "least_squares"] = "entropy",
    weights: Any = None,
    total_weights: Any = None,
    lower: Any = None,
    upper: Any = None,
    fixed: Any = None,
    blocks: Any = (),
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
    each one number or a table. total_weights is a pair, for the rows and the columns, that lets
    their totals give; inf is exact. fixed is a table that is true where a cell keeps its value, or a
    dict of (row, column): value. blocks is a list of (rows, columns, total), or a frame of totals
    by levels of the prior's labels. accounts makes each row of a square table sum to the same as
    its column, and is the default without any totals. Other keywords are the options of docs/options.md.
    """
    if objective not in ("entropy", "least_squares"):
        raise ValueError(f"objective is {objective!r}, but must be 'entropy' or 'least_squares'")
    table = Table(prior)
    totals = table.rows.totals("row_totals", row_totals), table.columns.totals("col_totals", col_totals)
    if accounts is None:
        accounts = row_totals is None and col_totals is None
    if accounts and table.labelled and table.shape[0] == table.shape[1] and table.rows.labels != table.columns.labels:
        raise ValueError("prior: a table of accounts needs the same labels, in order, on its rows and its columns")
    held = _fixed_cells(table, fixed)

    handle = Handle("create", len(table.cells))
    handle.set_options({"tol": tol, **options})
    handle.call("set_table", *table.shape, *(table.layout or (None, None)), objective != "entropy", bool(accounts))
    if table.labelled:
        set_names(handle, [*table.rows.labels, *table.columns.labels])
    for name, given, otherwise in ("weights", weights, 1.0), ("lower", lower, -np.inf), ("upper", upper, np.inf):
        if given is not None:
            values = table.each_cell(name, given, otherwise)
            handle.call("set_cells", name.encode(), len(values), values)
    if held is not None:
        handle.call("fix_cells", len(held[0]), *held)
    if total_weights is not None:
        handle.call("set_total_weights", *_total_weights(table, total_weights))
    names = []
    for key, rows, columns, total in (_framed_blocks if is_pandas(blocks, "DataFrame") else _blocks)(table, blocks):
        try:  # ctypes takes bytes many times faster than an array
            handle.call("add_block", len(rows), rows.tobytes(), len(columns), columns.tobytes(), total)
        except ValueError as fault:
            raise ValueError(f"blocks[{key}]: {fault}") from None
        names.append(key)
    if callback is not None:
        watch(handle, callback)
    cells = np.empty(len(table.cells))
    handle.solve("balance", table.cells, *totals, cells)
    result, sums = collect(handle, 0, sum(table.shape), len(names)), handle.reals("totals", sum(table.shape))
    result.update(x=cells, matrix=table.like_prior(cells))
    result.row_totals = table.rows.like_labels(sums[: table.shape[0]])
    result.col_totals = table.columns.like_labels(sums[table.shape[0] :])
    return _restate(result, table, names)


def _fixed_cells(table: Table, fixed: Any) -> tuple[Indices, Reals] | None:
    """The numbers of the fixed cells, and their values."""
    if fixed is None:
        return None
    if isinstance(fixed, Mapping):
        return table.locate("fixed", list(fixed)), reals("fixed", list(fixed.values()))
    if type(fixed) is np.ndarray and fixed.dtype == bool and fixed.shape == table.shape and table.layout is None:
        held = np.flatnonzero(fixed)
    else:
        marks = np.broadcast_to(table.each_cell("fixed", fixed, 0.0), table.cells.shape)
        held = np.flatnonzero(marks != 0)
        if (marks[held] != 1).any():
            raise ValueError("fixed must be a table of true and false, or a dict of (row, column): value")
    return held, table.cells[held]


def _total_weights(table: Table, given: Any) -> Iterator[Reals | None]:
    """The weights of the rows' totals and of the columns'. One that is NaN or absent is exact."""
    pair = (given, given) if np.isscalar(given) else given
    if not isinstance(pair, tuple | list) or len(pair) != 2:
        raise TypeError("total_weights must be one number, or a pair: the weights of the rows and of the columns")
    for k, axis in enumerate((table.rows, table.columns)):
        weights = axis.totals(f"total_weights[{k}]", pair[k])
        yield None if weights is None else np.where(np.isnan(weights), np.inf, weights)


def _blocks(table: Table, blocks: Iterable[Any]) -> Iterator[Block]:
    for k, block in enumerate(blocks):
        name = f"blocks[{k}]"
        if not isinstance(block, tuple | list) or len(block) != 3:
            raise TypeError(f"{name} must be (rows, columns, total)")
        total = block[2] if isinstance(block[2], float) else reals(f"the total of {name}", block[2], 1).item()
        yield k, table.rows.select(name, block[0]), table.columns.select(name, block[1]), total


def _framed_blocks(table: Table, frame: Any) -> Iterator[Block]:
    """A block for each total in a frame whose labels are those of some levels of the prior's."""
    rows, columns = table.rows.groups("blocks", frame.index), table.columns.groups("blocks", frame.columns)
    across = list(frame.columns)
    for label, members, totals in zip(frame.index, rows, plain("blocks", frame).tolist(), strict=True):
        for j, total in enumerate(totals):
            if not math.isnan(total):
                yield (label, across[j]), members, columns[j], total


def _restate(result: Result, table: Table, block_names: list[Hashable]) -> Result:
    """Speak of the table's rows and columns, and not of a network."""
    del result["reduced_costs"], result["cycle"], result["ray"]
    if found := result.infeasibility:
        height = table.shape[0]
        result.infeasibility = OptimizeResult(
            rows=[table.rows.labels[line] for line in found.nodes if line < height],
            columns=[table.columns.labels[line - height] for line in found.nodes if line >= height],
            blocks=[block_names[block] for block in found.rows],
            shortfall=found.shortfall,
        )
        if len(found.rows) and isinstance(first := block_names[found.rows[0]], tuple):
            result.message += f"; block {found.rows[0]} is {first}"
    return result
