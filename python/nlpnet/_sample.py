"""The point at which the user's functions are first called."""

from __future__ import annotations

import numpy as np

from ._arrays import Reals, frozen

# How far the sample lies from the start, relative to each variable's size: near enough to share
# its domain, and far enough that no derivative vanishes by coincidence.
_SAMPLE_STEP = 1e-3
_FACTORS = frozen(np.random.default_rng(0).uniform(0.5, 1, 1000))


def sample_near(start: Reals | None, lower: Reals, upper: Reals) -> Reals:
    """A point inside the bounds, at which the user's functions are asked for their sizes and patterns."""
    x = np.minimum(np.maximum(0.0 if start is None else start, lower), upper)
    above, below = upper - x, x - lower
    step = np.minimum(np.where(x == 0, 1.0, np.abs(x)), np.maximum(above, below))
    step *= _SAMPLE_STEP * _scattered(len(x))
    return frozen(np.where(step < above, x + step, x - step))


def _scattered(count: int) -> Reals:
    """The same factors between 1/2 and 1 each time. Seeding a generator takes longer than a small solve."""
    return _FACTORS[:count] if count <= len(_FACTORS) else np.random.default_rng(0).uniform(0.5, 1, count)
