"""Rake an array, or a survey's weights, to the totals of its margins."""

from __future__ import annotations

import itertools
import math
import operator
import sys
from collections.abc import Hashable, Mapping, Sequence, Sized
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from ._arrays import Indices, Reals, reals
from ._handle import Handle
from ._model import Callback, watch
from ._result import Result, collect
from ._table import is_pandas, plain, set_names

# A margin is held in full, so crossing many fine columns could fill memory.
_MOST_TOTALS = 50_000_000


@dataclass
class _Margin:
    key: Hashable
    axes: list[int]
    totals: Reals


@dataclass
class _Array:
    """Cells, or records if there are levels, as nlpnet_set_array takes them."""

    prior: Reals
    labels: list[Sequence[Hashable]]
    margins: list[_Margin]
    levels: Indices | None = None
    axis_names: Sequence[Hashable] = ()


def rake(
    prior: Any,
    totals: Mapping[Any, Any],
    *,
    weights: Any = None,
    ratio: tuple[float | None, float | None] | None = None,
    callback: Callback | None = None,
    tol: float = 1e-8,
    **options: Any,
) -> Result:
    """Scale an array, or the rows of a survey, as little as possible so that its margins meet the totals.

    For an array, each key of totals is the axes that a margin keeps, and the answer is result.matrix.
    For a pandas frame, each key is a column or several, with totals by their labels, and result.x has
    a weight for each row. weights is then the column of starting weights, or those weights themselves.

    A total that is NaN, or absent, is free. ratio is the least and the most of each new value over
    its old one. Other keywords are the options of docs/options.md.
    """
    if not isinstance(totals, Mapping) or not totals:
        raise TypeError("totals must be a dict with the totals of at least one margin")
    if ratio is not None and (not isinstance(ratio, Sized) or len(ratio) != 2):
        raise TypeError("ratio must be a pair (least, most)")
    least, most = (None, None) if ratio is None else ratio
    limits = reals("ratio", [0 if least is None else least, np.inf if most is None else most]).tolist()
    is_survey = is_pandas(prior, "DataFrame")
    if weights is not None and not is_survey:
        raise TypeError("weights are the starting weights of a frame's rows; an array is its own start")
    array = _survey(prior, totals, weights) if is_survey else _grid(prior, totals)
    shape = np.array([len(labels) for labels in array.labels], np.int64)

    handle = Handle("create", len(array.prior))
    handle.set_options({"tol": tol, **options})
    handle.call("set_array", len(shape), shape, array.levels, *limits)
    if is_survey:
        set_names(handle, itertools.chain(array.axis_names, *array.labels))
    for margin in array.margins:
        handle.call("add_margin", len(margin.axes), np.array(margin.axes, np.int64), margin.totals)
    if callback is not None:
        watch(handle, callback)
    cells = np.empty(len(array.prior))
    handle.solve("rake", array.prior, cells)
    result = collect(handle, 0, 0, sum(margin.totals.size for margin in array.margins))
    del result["reduced_costs"], result["cycle"], result["ray"], result["potentials"]
    result.x = cells
    if is_survey:
        result._attach(_tables={"records": {"record": prior.index, "weight": cells}})
    else:
        result.matrix = cells.reshape(shape)
    if found := result.infeasibility:
        result.infeasibility = OptimizeResult(totals=_name_totals(array, found.rows), shortfall=found.shortfall)
    return result


def _grid(prior: Any, totals: Mapping[Any, Any]) -> _Array:
    values, margins = plain("prior", prior), []
    if values.ndim == 0:
        raise ValueError("prior is one number, but must be an array or a frame")
    for key, given in totals.items():
        name = f"totals[{key!r}]"
        try:
            axes = [range(values.ndim)[operator.index(axis)] for axis in (key if isinstance(key, tuple) else [key])]
        except (TypeError, IndexError):
            raise ValueError(
                f"{name}: a key must be an axis of prior or a tuple of them; it has {values.ndim}"
            ) from None
        sums, shape = plain(name, given), tuple(values.shape[axis] for axis in axes)
        kept = tuple(length if axis in axes else 1 for axis, length in enumerate(values.shape))
        if sums.shape != shape and (sums.shape != kept or axes != sorted(axes)):
            raise ValueError(f"{name} has the shape {sums.shape}, but those axes of prior have {shape}")
        margins.append(_Margin(key, axes, sums.ravel()))
    return _Array(values.ravel(), [range(length) for length in values.shape], margins)


def _survey(frame: Any, totals: Mapping[Any, Any], weights: Any) -> _Array:
    by_key = {key: list(key) if isinstance(key, tuple) and key not in frame.columns else [key] for key in totals}
    names = list(dict.fromkeys(itertools.chain(*by_key.values())))
    if not names:
        raise ValueError("totals must name at least one column")
    levels = np.empty((len(names), len(frame)), np.int64)
    numbering = [_number(_column(frame, "totals", name), out) for name, out in zip(names, levels, strict=True)]
    # A label that no row has is a level too, so that its total is reported and not lost.
    entries = {}
    for key, columns in by_key.items():
        labels, values = _labelled(f"totals[{key!r}]", totals[key], columns)
        numbers = [numbering[names.index(column)] for column in columns]
        places = [[own.setdefault(label[k], len(own)) for label in labels] for k, own in enumerate(numbers)]
        entries[key] = places, values
    margins = []
    for key, (places, values) in entries.items():
        axes = [names.index(column) for column in by_key[key]]
        shape = [len(numbering[axis]) for axis in axes]
        if math.prod(shape) > _MOST_TOTALS:
            raise ValueError(f"the columns of totals[{key!r}] cross in {math.prod(shape)} ways; join them into one")
        margins.append(_Margin(key, axes, np.full(shape, np.nan)))
        margins[-1].totals[tuple(places)] = values
    return _Array(_start(frame, weights), [list(numbers) for numbers in numbering], margins, levels, names)


def _column(frame: Any, name: str, label: Hashable) -> Any:
    if label not in frame.columns or not is_pandas(frame[label], "Series"):
        count = "several" if label in frame.columns else "none"
        raise ValueError(f"{name} names the column {label!r}, but the frame has {count} of that name")
    return frame[label]


def _number(column: Any, out: Indices) -> dict[Hashable, int]:
    """Write each row's level, and return the levels by label. Rows with no value have the label None."""
    out[:], labels = sys.modules["pandas"].factorize(column)
    numbers = {label: k for k, label in enumerate(labels.tolist())}
    if len(out) and out.min() < 0:
        out[out < 0] = numbers.setdefault(None, len(numbers))
    return numbers


def _labelled(name: str, given: Any, columns: list[Hashable]) -> tuple[list[tuple[Hashable, ...]], Reals]:
    """A margin's totals, each with a label for each of its columns."""
    labels: list[Any]
    if is_pandas(given, "DataFrame") and len(columns) == 2:
        labels, values = list(itertools.product(given.index, given.columns)), plain(name, given).ravel()
        order = [given.index.name, given.columns.name]
    elif is_pandas(given, "Series"):
        labels, values, order = given.index.tolist(), plain(name, given), list(given.index.names)
    elif isinstance(given, Mapping):
        labels, values, order = list(given), reals(name, list(given.values())), columns
    elif not columns:
        return [()], reals(name, given, 1).reshape(())
    else:
        raise TypeError(f"{name} must be a dict or a series of totals by label, or for two columns a frame")
    if len(columns) == 1:
        labels = [(label,) for label in labels]
    for label in labels:
        if not isinstance(label, tuple) or len(label) != len(columns):
            raise ValueError(f"{name} has the label {label!r}, but needs one for each of {len(columns)} columns")
    if len(set(labels)) < len(labels):
        raise ValueError(f"{name} has a label more than once")
    if order != columns and len(order) == len(columns) and set(order) == set(columns):
        labels = [tuple(label[order.index(column)] for column in columns) for label in labels]
    return labels, values


def _start(frame: Any, weights: Any) -> Reals:
    if weights is None:
        return np.ones(len(frame))
    if isinstance(weights, Hashable) and (isinstance(weights, str) or weights in frame.columns):
        weights = _column(frame, "weights", weights)
    elif is_pandas(weights, "Series") and not weights.index.equals(frame.index):
        weights = weights.reindex(frame.index)
    return reals("weights", plain("weights", weights), len(frame))


def _name_totals(array: _Array, numbers: Indices) -> list[tuple[Hashable, Hashable]]:
    """Each numbered total as its margin's key, and its labels or positions there."""
    named, first = [], 0
    for margin in array.margins:
        shape = [len(array.labels[axis]) for axis in margin.axes]
        for number in numbers[(numbers >= first) & (numbers < first + margin.totals.size)]:
            place = zip(margin.axes, np.unravel_index(number - first, shape), strict=True)
            labels = tuple(array.labels[axis][level] for axis, level in place)
            named.append((margin.key, labels[0] if len(labels) == 1 else labels))
        first += margin.totals.size
    return named
