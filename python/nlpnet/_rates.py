"""How a built-in term's slope and corners move with its data, from which a layer has its gradients.

A corner is a break, or an end of the law's domain. A flow that sits on one moves with it.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ._arrays import Reals
from ._terms import Law, Piecewise


def _conical(x: Any, time: Any, capacity: Any, alpha: Any) -> Any:
    spare, beta = alpha * (1 - x / capacity), (2 * alpha - 1) / (2 * alpha - 2)
    return time * (2 + np.sqrt(spare**2 + beta**2) - spare - beta)


def _akcelik(x: Any, time: Any, capacity: Any, period: Any, j: Any) -> Any:
    over = x / capacity - 1
    return time + period / 4 * (over + np.sqrt(over**2 + 8 * j * x / capacity**2))


# The slope of each built-in law, for a flow and parameters that may be complex.
_SLOPES: dict[str, Callable[..., Any]] = {
    "linear": lambda x, c: c + 0 * x,
    "absolute": lambda x, c: c * np.sign(x.real),
    "quadratic": lambda x, q: 2 * q * x,
    "power": lambda x, a, p: a * p * np.sign(x.real) * (np.sign(x.real) * x) ** (p - 1),
    "entropy": lambda x, prior: np.log(x) - np.log(prior),
    "bpr": lambda x, time, capacity, alpha, beta: time * (1 + alpha * (x / capacity) ** beta),
    "conical": _conical,
    "akcelik": _akcelik,
    "delay": lambda x, capacity: capacity / (capacity - x) ** 2,
    "pump": lambda x, a, b: -np.sqrt(b * (a - x**2)),
}
# The imaginary part of a function, after an imaginary step this small, is its derivative to the last digit.
_COMPLEX_STEP = 1e-100
# The laws with a corner at zero.
_BENT_AT_ZERO = ("absolute", "entropy", "bpr", "conical", "akcelik")


def slope_rates(term: Law | Piecewise, name: str, x: Reals) -> Any:
    """The derivative of the slope at each covered flow x by the data called name, with a row for each flow."""
    own = _own(term, x)
    if isinstance(term, Piecewise):
        in_piece = (term.breaks < own[:, None]).sum(1, keepdims=True) == np.arange(term.slopes.shape[-1])
        rates = {"slopes": term.weight * in_piece, "weight": (in_piece * term.slopes).sum(1), "target": 0 * own}
        return rates.get(name, 0.0 * in_piece[:, 1:])
    data: dict[str, Any] = {"weight": term.weight, "target": 0.0, **term.parameters}
    data[name] = data[name] + 1j * _COMPLEX_STEP
    weight, target = data.pop("weight"), data.pop("target")
    with np.errstate(all="ignore"):  # a law may have no slope at a bound, where its arc does not respond
        rates = (weight * _SLOPES[term.name](own - target, **data)).imag / _COMPLEX_STEP
    return np.where(np.isfinite(rates), rates, 0)


def on_corner(term: Law | Piecewise, x: Reals, near: float) -> Any:
    """Which of the covered flows are on a corner."""
    return (np.abs(_corners(term) - _own(term, x)[:, None]) <= near).any(1)


def corner_rates(term: Law | Piecewise, name: str, x: Reals) -> Any:
    """The derivative of the corner that is nearest to each flow, likewise. It is None if no corner depends on name."""
    own = _own(term, x)
    if name == "target":
        return np.ones(len(x))
    if name == "breaks":
        distance = np.abs(_corners(term) - own[:, None])
        return 1.0 * (distance.argmin(1)[:, None] == np.arange(distance.shape[1]))
    if (term.name, name) == ("pump", "a"):
        return np.divide(0.5, own, out=np.zeros(len(x)), where=own != 0)
    return None


def _own(term: Law | Piecewise, x: Reals) -> Reals:
    return x if term.target is None else x - term.target


def _corners(term: Law | Piecewise) -> Any:
    """One row, or a row for each flow."""
    if isinstance(term, Piecewise):
        return term.breaks
    if term.name == "pump":
        return np.sqrt(term.parameters["a"])[..., None] * [-1, 1]
    return np.zeros(1 if term.name in _BENT_AT_ZERO else 0)
