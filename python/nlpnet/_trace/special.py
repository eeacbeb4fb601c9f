"""The functions of scipy.special."""

from __future__ import annotations

import functools
import math
from typing import Any

import numpy as np
from scipy import special

from . import errors
from .array import UFUNCS, Traced, apply, operand
from .elementwise import exprel

_ROOT_TWO = math.sqrt(2)


def _xlog1py(a: Any, b: Any) -> Any:
    return special.xlogy(a, 1 + b) if isinstance(a, Traced) else np.where(a == 0, 0.0, a * np.log1p(b))


def _rel_entr(a: Any, b: Any) -> Any:
    if isinstance(a, Traced):
        return special.xlogy(a, a / b)
    return special.xlogy(a, a) - special.xlogy(a, b)


def _boxcox(log: Any, power: Any) -> Any:
    """(x^power - 1) / power, given log x."""
    if isinstance(power, Traced):
        return log * exprel(power * log)
    return np.where(power == 0, log, np.expm1(power * log) / np.where(power == 0, 1, power))


_COMPOSED = {
    "ndtr": lambda a: special.erfc(a / -_ROOT_TWO) / 2,
    "erfcinv": lambda a: special.ndtri(a / 2) / -_ROOT_TWO,
    "erfcx": lambda a: 2 * np.exp(a * a + special.log_ndtr(-_ROOT_TWO * a)),
    "logit": lambda a: np.log(a) - np.log1p(-a),
    "log_expit": lambda a: -np.logaddexp(0.0, -a),
    "exp10": lambda a: np.exp(math.log(10) * a),
    "exprel": exprel,
    "cosm1": lambda a: -2 * np.sin(a / 2) ** 2,
    "psi": functools.partial(apply, "digamma"),
    "loggamma": special.gammaln,
    "rgamma": lambda a: 1 / special.gamma(a),
    "betaln": lambda a, b: special.gammaln(a) + special.gammaln(b) - special.gammaln(a + b),
    "beta": lambda a, b: np.exp(special.betaln(a, b)),
    "xlog1py": _xlog1py,
    "entr": lambda a: -special.xlogy(a, a),
    "rel_entr": _rel_entr,
    "kl_div": lambda a, b: _rel_entr(a, b) - a + b,
    "huber": lambda delta, r: np.where(abs(r) <= delta, r * r / 2, delta * (abs(r) - delta / 2)),
    "pseudo_huber": lambda delta, r: r * r / (1 + np.sqrt(1 + (r / delta) ** 2)),
    "boxcox": lambda a, power: _boxcox(np.log(a), power),
    "boxcox1p": lambda a, power: _boxcox(np.log1p(a), power),
}


def _on_operands(rule: Any, *values: Any) -> Any:
    return rule(*map(operand, values))


UFUNCS.update({name: functools.partial(_on_operands, rule) for name, rule in _COMPOSED.items()})
for _name in "expit", "erf", "erfc", "erfinv", "ndtri", "log_ndtr", "gamma", "gammaln", "j0", "j1", "xlogy":
    UFUNCS[_name] = functools.partial(apply, _name)


def logsumexp(a: Any, axis: Any = None, b: Any = None, keepdims: Any = False, return_sign: bool = False) -> Any:
    """scipy's own treats the largest entries apart, which gives the wrong derivatives where they tie."""
    if return_sign:
        raise errors.unknown("logsumexp with return_sign")
    a, b = np.broadcast_arrays(operand(a), operand(1.0 if b is None else b))
    if not isinstance(b, Traced) and (b >= 0).all():
        return np.logaddexp.reduce(a if (b == 1).all() else a + np.log(b), axis=axis, keepdims=keepdims)
    shift = np.logaddexp.reduce(a, axis=axis, keepdims=True)
    total = np.log(np.sum(b * np.exp(a - shift), axis=axis, keepdims=keepdims))
    return total + shift.reshape(total.shape)


def log_softmax(x: Any, axis: Any = None) -> Any:
    return operand(x) - logsumexp(x, axis, keepdims=True)


def softmax(x: Any, axis: Any = None) -> Any:
    return np.exp(log_softmax(x, axis))
