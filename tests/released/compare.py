"""Find what today's build has lost, beside what a release recorded. It may always add."""

import inspect
import math
from numbers import Real

import numpy as np

# These keys must stay, but their values tell how a run went and not what it found.
UNPROMISED = {"message", "method", "iterations", "evaluations", "seconds", "residuals", "relative_gap"}
# Two answers that each meet a tolerance of 1e-8 agree to about this.
AGREEMENT = 1e-5


def losses(old, new, tolerance=0.0, where=""):
    """Each key, entry or value of old that new lacks. A tolerance of None asks only for values of the same kind."""
    old, new = (value.tolist() if isinstance(value, np.ndarray | np.generic) else value for value in (old, new))
    if _kind(old) != _kind(new):
        yield f"{where} was {old!r}, and is {new!r}"
    elif isinstance(old, dict):
        for key, value in old.items():
            if key in new:
                yield from losses(value, new[key], _tolerance_of(key, old, tolerance), f"{where}/{key}")
            else:
                yield f"{where}/{key} is gone"
    elif isinstance(old, list):
        if tolerance is not None and len(old) != len(new):
            yield f"{where} had {len(old)} entries, and has {len(new)}"
        for k, pair in enumerate(zip(old, new, strict=False)):
            yield from losses(*pair, tolerance, f"{where}/{k}")
    elif tolerance is not None and not _agree(old, new, tolerance):
        yield f"{where} was {old!r}, and is {new!r}"


def _kind(value):
    return next((kind for kind in (bool, Real, dict, list) if isinstance(value, kind)), type(value))


def _tolerance_of(key, answer, tolerance):
    """A stored copy must be exact. A new run that finds no solution need not stop at the same point."""
    if not tolerance:
        return tolerance
    unsolved = answer.get("success") is False and key not in ("status", "success")
    return None if unsolved or key in UNPROMISED else tolerance


def _agree(old, new, tolerance):
    if not isinstance(old, Real):
        return old == new
    return math.isclose(old, new, rel_tol=tolerance, abs_tol=tolerance) or (math.isnan(old) and math.isnan(new))


def broken_calls(old, new):
    """Why a call that suits the old parameters may fail or change with the new. Both are text, such as "(a, b=1)"."""
    old, new = (inspect.signature(eval(f"lambda {text[1:-1]}: 0", {"inf": math.inf})).parameters for text in (old, new))
    for position, (name, before) in enumerate(old.items()):
        now = new.get(name)
        if before.kind in _GATHERING:
            if before.kind not in (parameter.kind for parameter in new.values()):
                yield f"{before} is gone"
        elif now is None:
            yield f"{name} is gone"
        elif now.kind not in (before.kind, now.POSITIONAL_OR_KEYWORD):
            yield f"{name} is now {now.kind.description}"
        elif before.kind != before.KEYWORD_ONLY and list(new).index(name) != position:
            yield f"{name} has moved"
        elif before.default is not before.empty and now.default != before.default:
            yield f"the default of {name} has changed"
    for name, now in new.items():
        if name not in old and now.default is now.empty and now.kind not in _GATHERING:
            yield f"{name} is new and has no default"


_GATHERING = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)
