"""How the user's functions are called, and how the user is warned."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy.optimize import OptimizeWarning

from ._arrays import Reals


def with_arguments(function: Any, args: tuple[Any, ...], kwargs: Mapping[str, Any] | None = None) -> Any:
    """function with args and kwargs added after its own. Anything that is not a function is returned as it is."""
    if not (callable(function) and (args or kwargs)):
        return function
    keywords = kwargs or {}
    return lambda *own: function(*own, *args, **keywords)


def with_copies(function: Any) -> Any:
    """function, given arrays of its own, which it may write to or keep."""
    if not callable(function):
        return function
    return lambda *arrays: function(*[array.copy() if type(array) is np.ndarray else array for array in arrays])


def remembering(function: Callable[..., Any]) -> Callable[..., Any]:
    """function, which is not called again while its array arguments stay the same. It must not change them."""
    last: list[Any] = []

    def remembered(*arrays: Reals) -> Any:
        if not last or not all(map(np.array_equal, arrays, last[0])):
            last[:] = arrays, function(*arrays)
        return last[1]

    return remembered


def warn_caller(message: str) -> None:
    """Warn at the user's own line, outside this package and scipy."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in (__package__, "scipy"):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, OptimizeWarning, stacklevel=level)
