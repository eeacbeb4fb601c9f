"""Run the program that JAX makes of a function on stand-ins, so that it is recorded as numpy code is."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import jax
import numpy as np
from jax.experimental import sparse
from scipy import special

from .._patterns import from_jax_sparse
from . import errors
from .array import Rule, Traced, holds_traced, nodes_of, plain, tape_of
from .products import contract, sparse_product


def run(program: Any, arguments: Sequence[Any]) -> list[Any]:
    """The results of a jaxpr, closed or not. What does not depend on a stand-in is left to JAX."""
    jaxpr = getattr(program, "jaxpr", program)
    known = dict(zip(jaxpr.constvars, map(_as_numpy, getattr(program, "consts", ())), strict=True))
    known.update(zip(jaxpr.invars, arguments, strict=True))

    def read(variable: Any) -> Any:
        return np.asarray(variable.val, variable.aval.dtype) if hasattr(variable, "val") else known[variable]

    for equation in jaxpr.eqns:
        results = _evaluate(equation.primitive, [*map(read, equation.invars)], equation.params)
        known.update(zip(equation.outvars, results if equation.primitive.multiple_results else [results], strict=True))
    return [*map(read, jaxpr.outvars)]


def _as_numpy(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [*map(_as_numpy, value)]
    return value if jax.dtypes.issubdtype(value.dtype, jax.dtypes.prng_key) else np.asarray(value)


def _evaluate(primitive: Any, inputs: list[Any], params: dict[str, Any]) -> Any:
    name = primitive.name
    if name in _CALLS:
        return run(params.get("jaxpr") or params["call_jaxpr"], inputs)
    if name in _WITH_ANY_INPUTS:
        return _WITH_ANY_INPUTS[name](*inputs, **params)
    if not holds_traced(inputs):
        return _as_numpy(primitive.bind(*inputs, **params))
    if name in _ELEMENTWISE:
        return _ELEMENTWISE[name](*inputs)
    if name in _WITH_PARAMETERS:
        return _WITH_PARAMETERS[name](*inputs, **params)
    if name in _MOVING:
        return _moved(primitive, inputs, params)
    if name == "scatter-add":
        return _scatter_add(primitive, inputs, params)
    if name in ("bcoo_dot_general", "bcsr_dot_general"):
        return _sparse_dot_general(*inputs, **params)
    raise errors.unknown(f"JAX's {name}")


def _moved(primitive: Any, inputs: list[Any], params: dict[str, Any]) -> Any:
    """JAX moves the numbers of the nodes. A gather gives NaN for an index that is out of range."""
    tape, data = tape_of(inputs), _MOVING[primitive.name]
    if params.get("fill_value") is not None:
        params = {**params, "fill_value": float(nodes_of(tape, float(params["fill_value"])))}
    if holds_traced([value for k, value in enumerate(inputs) if k not in data]):
        raise errors.UntraceableError(errors.INDEX)
    numbered = [nodes_of(tape, value).astype(np.float64) if k in data else value for k, value in enumerate(inputs)]

    def traced(moved: Any) -> Traced:
        return Traced(tape, np.nan_to_num(np.asarray(moved), nan=tape.constant(np.nan)).astype(np.int64))

    moved = primitive.bind(*numbered, **params)
    return [*map(traced, moved)] if primitive.multiple_results else traced(moved)


def _scatter_add(primitive: Any, inputs: list[Any], params: dict[str, Any]) -> Any:
    """The transpose of a scatter gathers, for each update, the number of its place."""
    (target, indices, updates), tape = inputs, tape_of(inputs)
    indices = plain(indices).astype(indices.dtype)
    _, transpose = jax.vjp(
        lambda u: primitive.bind(np.zeros(target.shape), indices, u, **params), np.zeros(updates.shape)
    )
    places = np.asarray(transpose(np.arange(1.0, target.size + 1).reshape(target.shape))[0]).astype(np.int64) - 1
    return target + Traced(tape, tape.sums(target.shape, places, nodes_of(tape, updates), places >= 0))


def _broadcast(a: Any, *, shape: Any, broadcast_dimensions: Any, **_params: Any) -> Any:
    lengths = dict(zip(broadcast_dimensions, a.shape, strict=True))
    return np.broadcast_to(a.reshape([lengths.get(k, 1) for k in range(len(shape))]), shape)


def _slice(a: Any, *, start_indices: Any, limit_indices: Any, strides: Any) -> Any:
    return a[tuple(map(slice, start_indices, limit_indices, strides or [1] * a.ndim))]


def _dynamic_slice(a: Any, *starts: Any, slice_sizes: Any) -> Any:
    firsts = np.clip(plain(starts), 0, np.subtract(a.shape, slice_sizes)).astype(np.int64)
    return a[tuple(map(slice, firsts, firsts + slice_sizes))]


def _dot_general(a: Any, b: Any, *, dimension_numbers: Any, **_params: Any) -> Any:
    (summed_a, summed_b), (batch_a, batch_b) = dimension_numbers
    first, second = list(range(a.ndim)), list(range(a.ndim, a.ndim + b.ndim))
    for i, j in zip([*summed_a, *batch_a], [*summed_b, *batch_b], strict=True):
        second[j] = first[i]
    free = [k for k in first + second if (k in first) != (k in second)]
    return contract((a, first), (b, second), [*batch_a, *free])


def _sparse_dot_general(*inputs: Any, dimension_numbers: Any, lhs_spinfo: Any, **_params: Any) -> Any:
    *arrays, dense = inputs
    (summed, summed_dense), batches = dimension_numbers
    if holds_traced(arrays) or any(batches) or len(lhs_spinfo.shape) != 2 or len(summed) != 1:
        raise errors.unknown("a sparse product other than that of one constant matrix")
    form = sparse.BCOO if len(arrays) == 2 else sparse.BCSR
    matrix = from_jax_sparse(form(tuple(arrays), shape=lhs_spinfo.shape))
    return sparse_product(matrix if summed[0] == 1 else matrix.T, np.moveaxis(dense, summed_dense[0], 0))


def _scan(*inputs: Any, jaxpr: Any, length: int, reverse: bool, num_consts: int, num_carry: int, **_params: Any) -> Any:
    fixed, carried, series = inputs[:num_consts], inputs[num_consts:][:num_carry], inputs[num_consts + num_carry :]
    outputs = []
    for k in reversed(range(length)) if reverse else range(length):
        results = run(jaxpr, [*fixed, *carried, *(a[k] for a in series)])
        carried = tuple(results[:num_carry])
        outputs.append(results[num_carry:])
    return [*carried, *map(np.stack, zip(*(outputs[::-1] if reverse else outputs), strict=True))]


def _cond(index: Any, *inputs: Any, branches: Any, **_params: Any) -> Any:
    if not isinstance(index, Traced):
        return run(branches[int(index)], inputs)
    return [_select(index, *cases) for cases in zip(*(run(branch, inputs) for branch in branches), strict=True)]


def _select(which: Any, *cases: Any) -> Any:
    chosen = cases[0]
    for k, case in enumerate(cases[1:], 1):
        chosen = np.where(which if which.dtype == bool else which == k, case, chosen)
    return chosen


def _divide(a: Any, b: Any) -> Any:
    if a.dtype.kind != "f" or b.dtype.kind != "f":
        raise errors.unknown("a division of integers")
    return a / b


def _over_axes(reduction: Rule) -> Rule:
    return lambda a, *, axes, **_params: reduction(a, axis=tuple(axes))


def _running(ufunc: Any) -> Rule:
    def accumulate(a: Any, *, axis: int, reverse: bool) -> Any:
        return np.flip(ufunc.accumulate(np.flip(a, axis), axis), axis) if reverse else ufunc.accumulate(a, axis)

    return accumulate


_CALLS = {
    "jit",
    "pjit",
    "closed_call",
    "core_call",
    "custom_jvp_call",
    "custom_vjp_call",
    "remat",
    "remat2",
    "checkpoint",
}

# For each primitive that only moves entries, which of its inputs hold them.
_MOVING = {"gather": [0], "scatter": [0, 2], "pad": [0, 1], "dynamic_update_slice": [0, 1], "split": [0], "tile": [0]}

_WITH_ANY_INPUTS: dict[str, Rule] = {
    "scan": _scan,
    "cond": _cond,
    "broadcast_in_dim": _broadcast,
    "slice": _slice,
    "dynamic_slice": _dynamic_slice,
    "squeeze": lambda a, *, dimensions: np.squeeze(a, tuple(dimensions)),
    "reshape": lambda a, *, new_sizes, dimensions, **_: (a.transpose(dimensions) if dimensions else a).reshape(
        new_sizes
    ),
    "transpose": lambda a, *, permutation: a.transpose(permutation),
    "rev": lambda a, *, dimensions: np.flip(a, tuple(dimensions)),
    "concatenate": lambda *parts, dimension: np.concatenate(parts, dimension),
    "stack": lambda *parts, axis: np.stack(parts, axis),
    "unstack": lambda a, *, axis: list(np.moveaxis(a, axis, 0)),
}

_WITH_PARAMETERS: dict[str, Rule] = {
    "convert_element_type": lambda a, *, new_dtype, **_: a.astype(new_dtype),
    "integer_pow": lambda a, *, y: a**y,
    "dot_general": _dot_general,
    **{f"reduce_{name}": _over_axes(getattr(np, name)) for name in ("sum", "prod", "max", "min")},
    "reduce_and": _over_axes(np.all),
    "reduce_or": _over_axes(np.any),
    "cumsum": _running(np.add),
    "cumprod": _running(np.multiply),
    "cummax": _running(np.maximum),
    "cummin": _running(np.minimum),
    "cumlogsumexp": _running(np.logaddexp),
}

_ELEMENTWISE: dict[str, Rule] = {
    **{name: getattr(np, name) for name in ("add", "abs", "sign", "floor", "ceil", "square", "sqrt", "cbrt", "exp")},
    **{
        name: getattr(np, name)
        for name in ("exp2", "expm1", "log", "log1p", "sin", "cos", "tan", "sinh", "cosh", "tanh")
    },
    **{f"a{name}": getattr(np, f"arc{name}") for name in ("sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh")},
    **{name: getattr(np, f"logical_{name}") for name in ("and", "or", "not", "xor")},
    **dict.fromkeys(("copy", "copy_p", "real", "stop_gradient"), np.copy),
    **{"add_any": np.add, "sub": np.subtract, "mul": np.multiply, "div": _divide, "neg": np.negative, "pow": np.power},
    **{"max": np.maximum, "min": np.minimum, "rem": np.fmod, "is_finite": np.isfinite, "select_n": _select},
    **{
        "eq": np.equal,
        "ne": np.not_equal,
        "lt": np.less,
        "le": np.less_equal,
        "gt": np.greater,
        "ge": np.greater_equal,
    },
    **{"logistic": special.expit, "erf": special.erf, "erfc": special.erfc, "erf_inv": special.erfinv},
    **{"lgamma": special.gammaln, "digamma": special.digamma},
    "rsqrt": lambda a: a**-0.5,
    "clamp": lambda low, a, high: np.clip(a, low, high),
}
