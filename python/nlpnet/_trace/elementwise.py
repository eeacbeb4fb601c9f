"""numpy's functions of each entry."""

from __future__ import annotations

import functools
import math
from typing import Any

import numpy as np

from . import errors
from .array import UFUNCS, Traced, apply, holds_traced, implements, nodes_of, operand, plain, tape_of

# The library has these under numpy's own names.
_FUNCTIONS = (
    *("negative", "reciprocal", "sqrt", "cbrt", "exp", "expm1", "log", "log10", "log1p", "sin", "cos", "tan"),
    *("arcsin", "arccos", "arctan", "sinh", "cosh", "tanh", "arcsinh", "arccosh", "arctanh", "absolute", "sign"),
    *("floor", "ceil", "trunc", "rint", "subtract", "divide", "arctan2", "logaddexp", "minimum", "maximum", "fmod"),
)
_CONDITIONS = (
    *("less", "less_equal", "equal", "not_equal", "greater_equal", "greater"),
    *("logical_not", "logical_and", "logical_or"),
)
_SYNONYMS = {
    **{"fabs": "absolute", "fmin": "minimum", "fmax": "maximum", "float_power": "power", "true_divide": "divide"},
    **{"bitwise_and": "logical_and", "bitwise_or": "logical_or", "bitwise_xor": "logical_xor", "invert": "logical_not"},
    **{"conjugate": "positive", "radians": "deg2rad", "degrees": "rad2deg"},
}
_LN2 = math.log(2)

# Within this distance of zero, a quotient that is 0 / 0 there is taken from its series.
_SERIES_RADIUS = 0.1
_SERIES_TERMS = 10


def _are_conditions(a: Any, b: Any) -> bool:
    return bool(getattr(a, "dtype", None) == np.bool_ and getattr(b, "dtype", None) == np.bool_)


def _add(a: Any, b: Any) -> Any:
    return UFUNCS["logical_or"](a, b) if _are_conditions(a, b) else apply("add", a, b)


def _square(a: Traced) -> Traced:
    """The square of a norm is taken from under its root, where it is smooth even at zero."""
    norm = a.tape.last_norm
    if norm is not None and np.array_equal(norm[0], a.nodes):
        return Traced(a.tape, norm[1].copy())
    return apply("square", a)


def _power(a: Any, b: Any) -> Traced:
    return _square(a) if isinstance(b, int | float | np.number) and b == 2 else apply("power", a, b)


UFUNCS.update({name: functools.partial(apply, name) for name in _FUNCTIONS})
UFUNCS.update({name: functools.partial(apply, name, boolean=True) for name in _CONDITIONS})
UFUNCS.update(
    add=_add,
    multiply=lambda a, b: (
        _square(a) if a is b and not a.boolean else apply("multiply", a, b, boolean=_are_conditions(a, b))
    ),
    square=_square,
    power=_power,
    positive=lambda a: a.copy(),
    exp2=lambda a: np.exp(_LN2 * a),
    log2=lambda a: np.log(a) / _LN2,
    logaddexp2=lambda a, b: np.logaddexp(_LN2 * operand(a), _LN2 * operand(b)) / _LN2,
    hypot=lambda a, b: np.sqrt(operand(a) ** 2 + operand(b) ** 2),
    deg2rad=lambda a: a * (math.pi / 180),
    rad2deg=lambda a: a * (180 / math.pi),
    floor_divide=lambda a, b: np.floor(apply("divide", a, b)),
    remainder=lambda a, b: a - np.floor_divide(a, b) * b,
    copysign=lambda a, b: np.where(operand(b) < 0, -1.0, 1.0) * np.abs(a),
    heaviside=lambda a, b: np.where(operand(a) == 0, b, operand(a) > 0),
    ldexp=lambda a, b: a * np.exp2(plain(b)),
    logical_xor=lambda a, b: (operand(a) != 0) != (operand(b) != 0),
    signbit=lambda a: a < 0,
    isfinite=lambda a: abs(a) < np.inf,
    isinf=lambda a: abs(a) == np.inf,
    isnan=lambda a: a != a,
)
UFUNCS.update({name: UFUNCS[meaning] for name, meaning in _SYNONYMS.items()})


@implements("where")
def where(condition: Any, *branches: Any) -> Any:
    if len(branches) != 2:
        raise errors.UntraceableError(errors.INDEX)
    boolean = _are_conditions(*branches)
    if holds_traced(condition):
        return apply("where", condition, *branches, boolean=boolean)
    tape = tape_of(*branches)
    return Traced(tape, np.where(condition, *(nodes_of(tape, branch) for branch in branches)), boolean)


@implements("select")
def _select(condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    for condition, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        default = np.where(operand(condition), operand(choice), default)
    return default


@implements("piecewise")
def _piecewise(x: Any, condlist: Any, funclist: Any, *args: Any, **kw: Any) -> Any:
    conditions = list(condlist) if isinstance(condlist, list | tuple) else [condlist]
    pieces = [piece(x, *args, **kw) if callable(piece) else piece for piece in funclist]
    default = pieces.pop() if len(pieces) > len(conditions) else 0
    return _select(conditions[::-1], pieces[::-1], default)  # the last condition that holds wins


@implements("clip")
def _clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    for limit, outer in (a_min, np.maximum), (min, np.maximum), (a_max, np.minimum), (max, np.minimum):
        a = a if limit is None else outer(a, operand(limit))
    return a


@implements("round", "around")
def _round(a: Traced, decimals: int = 0) -> Any:
    return np.rint(a * 10.0**decimals) / 10.0**decimals


@implements("polyval")
def polyval(p: Any, x: Any) -> Any:
    x = operand(x)
    return functools.reduce(lambda total, coefficient: total * x + coefficient, operand(p), np.zeros(x.shape))


def beside_zero(a: Traced, numerator: Any, series: list[float]) -> Any:
    """numerator / a, or near zero its series in a, whose coefficients are listed from the constant on."""
    return np.where(abs(a) < _SERIES_RADIUS, polyval(series[::-1], a), numerator / a)


def exprel(a: Traced) -> Any:
    return beside_zero(a, np.expm1(a), [1 / math.factorial(k + 1) for k in range(_SERIES_TERMS)])


@implements("sinc")
def _sinc(x: Traced) -> Any:
    angle = math.pi * x
    return beside_zero(
        angle, np.sin(angle), [(1, 0, -1, 0)[k % 4] / math.factorial(k + 1) for k in range(_SERIES_TERMS)]
    )


@implements("interp")
def _interp(x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None, period: Any = None) -> Any:
    if holds_traced(xp) or period is not None:
        raise errors.unknown("interp with a period, or with an xp that depends on x,")
    x, xp, fp = operand(x), plain(xp), operand(fp)
    if len(xp) == 1:
        value = fp[0] + 0 * x
    elif isinstance(x, Traced):
        # Each piece holds from its left end on, so that a breakpoint has one slope and not the sum of two.
        at, rises = x[..., None], np.diff(fp) / np.diff(xp)
        on_piece = np.where((at >= xp[:-1]) & (at < xp[1:]), fp[:-1] + rises * (at - xp[:-1]), 0.0)
        value = np.where(x < xp[0], fp[0], np.where(x >= xp[-1], fp[-1], on_piece.sum(axis=-1)))
    else:
        piece = np.clip(np.searchsorted(xp, x) - 1, 0, len(xp) - 2)
        share = np.clip((x - xp[piece]) / np.diff(xp)[piece], 0, 1)
        value = (1 - share) * fp[piece] + share * fp[piece + 1]
    value = value if left is None else np.where(x < xp[0], left, value)
    return value if right is None else np.where(x > xp[-1], right, value)


@implements("linspace")
def _linspace(start: Any, stop: Any, num: int = 50, endpoint: bool = True, retstep: bool = False) -> Any:
    span = operand(stop) - operand(start)
    shares, step = np.linspace(0, 1, num, endpoint, retstep=True)
    points = operand(start) + np.multiply.outer(shares, span)
    return (points, step * span) if retstep else points
