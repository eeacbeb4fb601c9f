"""Points that meet the first-order conditions with every side weakly active, and have one narrow way down."""

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint

import nlpnet


def corner_saddle(rng, size):
    """A form that falls along one direction into the unit box, and has lower curvatures that lead out of it."""
    way = rng.random(size) * (rng.random(size) < 0.5)
    way[:2] = 0.7
    way /= np.linalg.norm(way)
    across = (np.eye(size) - np.outer(way, way)) @ rng.normal(size=(size, size)) / size**0.5
    outward = 3 * rng.random((size, size)) * (rng.random((size, size)) < 0.5) * (np.outer(way, way) == 0)
    return across @ across.T + 0.1 * np.eye(size) - 0.3 * np.outer(way, way) + outward + outward.T


def lowest(form, **limits):
    start = np.zeros(len(form))
    return nlpnet.minimize(lambda x: x @ form @ x / 2, start, jac=lambda x: form @ x, hess=lambda _: form, **limits)


@pytest.mark.parametrize("seed", range(12))
def test_the_way_down_is_found_behind_rotated_rows(seed):
    rng, size = np.random.default_rng(seed), 8 + 2 * seed
    form, (rotation, _) = corner_saddle(rng, size), np.linalg.qr(rng.normal(size=(size, size)))
    result = lowest(rotation.T @ form @ rotation, constraints=LinearConstraint(rotation, 0, 1))
    assert result.success
    assert result.fun < -0.1


@pytest.mark.parametrize("seed", range(6))
def test_the_barriers_of_many_weak_bounds_do_not_hide_it(seed):
    result = lowest(corner_saddle(np.random.default_rng(seed), 200), bounds=Bounds(0, 1))
    assert result.success
    assert result.fun < -0.1
