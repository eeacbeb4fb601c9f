"""An iterate as Ipopt shows it, with multipliers that are estimated from its derivatives."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.sparse import diags
from scipy.sparse.linalg import spsolve

from ._arrays import Reals

Sides = tuple[Reals, Reals]

_RIDGE = 1e-13  # of the diagonal, so that dependent rows share their multiplier
_FAR = 1e8  # a distance from a bound, beyond which its multiplier is as good as zero


class Estimate:
    """The multipliers y and z that minimise |gradient + J'y - z|^2 + |room y|^2 + |room z|^2, where room is the
    distance to the nearer limit or bound. At an optimum every part vanishes, so they are then exact."""

    def __init__(
        self, x: Reals, gradient: Reals, rows: Reals, jacobian: Any, bounds: Sides, limits: Sides, sense: float
    ) -> None:
        self._x, self._rows, self._bounds, self._limits, self._sense = x, rows, bounds, limits, sense
        free = 1 - 1 / (1 + _room(x, bounds) ** 2)  # the share of a reduced gradient that z does not take up
        self._y = np.zeros(0)
        if len(rows):
            normal = jacobian @ diags(free) @ jacobian.T + diags(_room(rows, limits) ** 2)
            normal += diags(_RIDGE * normal.diagonal() + np.finfo(float).tiny ** 0.5)
            self._y = np.atleast_1d(spsolve(normal.tocsc(), -(jacobian @ (free * gradient))))
        reduced = gradient + jacobian.T @ self._y
        push = sense * (1 - free) * reduced
        self._lower = sense * np.where(np.isfinite(bounds[0]), np.maximum(push, 0), 0)
        self._upper = sense * np.where(np.isfinite(bounds[1]), np.maximum(-push, 0), 0)
        self._stationarity = reduced - self._lower + self._upper

    def iterate(self) -> dict[str, Reals]:
        return {
            "x": self._x.copy(),
            "mult_x_L": self._lower,
            "mult_x_U": self._upper,
            "g": self._rows,
            "mult_g": self._y,
        }

    def violations(self) -> dict[str, Reals]:
        x, rows, (lower, upper), (least, most) = self._x, self._rows, self._bounds, self._limits
        slack = np.where(self._sense * self._y > 0, most - rows, rows - least)
        return {
            "x_L_violation": np.maximum(lower - x, 0),
            "x_U_violation": np.maximum(x - upper, 0),
            "compl_x_L": _product(self._lower, x - lower),
            "compl_x_U": _product(self._upper, upper - x),
            "grad_lag_x": self._stationarity,
            "g_violation": np.maximum(np.maximum(least - rows, rows - most), 0),
            "compl_g": _product(self._y, slack),
        }


def _room(values: Reals, sides: Sides) -> Reals:
    return np.clip(np.minimum(values - sides[0], sides[1] - values), 0, _FAR)


def _product(multipliers: Reals, slack: Reals) -> Reals:
    """A side that is absent has no product."""
    return np.abs(multipliers) * np.where(np.isfinite(slack), slack, 0)
