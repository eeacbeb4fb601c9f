"""minimize with no derivatives, on functions that mislead probing and differences."""

import numpy as np
import pytest
from scipy.optimize import Bounds, rosen

import nlpnet

each_method = pytest.mark.parametrize("method", ["auto", "ngtn"])


def at_least_zero(function):
    return {"type": "ineq", "fun": function}


@each_method
@pytest.mark.parametrize(
    "rounded", [lambda x: round(rosen(x), 2), lambda x: round(rosen(x), 6), lambda x: rosen(np.round(x, 3))]
)
def test_a_stair_of_a_rounded_function_is_not_a_minimum(rounded, method):
    result = nlpnet.minimize(rounded, [-1.2, 1], method=method, options={"max_iter": 80})
    assert not result.success or result.fun < 1e-6


@each_method
@pytest.mark.parametrize(
    ("function", "least"), [(lambda x: (x @ x - 1) ** 2, 0), (lambda x: x @ x - abs(x[0]), -0.25), (lambda x: x @ x, 0)]
)
def test_a_symmetric_start_is_left_unless_it_is_the_minimum(function, least, method):
    result = nlpnet.minimize(function, [0, 0], method=method)
    assert result.success
    assert result.fun == pytest.approx(least, abs=1e-9)


@pytest.mark.parametrize(("method", "pairs"), [("auto", 3), ("ngtn", 3), ("auto", 110)])
def test_rows_that_are_flat_near_the_start(method, pairs):
    hinges = at_least_zero(lambda x: 1 - np.maximum(0, x[::2] + x[1::2] - 3) ** 2)
    result = nlpnet.minimize(lambda x: (x - 5) @ (x - 5), np.zeros(2 * pairs), method=method, constraints=hinges)
    assert result.success
    assert result.x == pytest.approx(2, abs=1e-6)


@each_method
def test_a_row_that_looks_linear_near_the_start(method):
    row = at_least_zero(lambda x: 2e6 - x[0] - 1e-12 * x[0] ** 3)
    result = nlpnet.minimize(lambda x: -x[0], [0], method=method, constraints=row)
    assert result.success
    assert result.x == pytest.approx(1e6, rel=1e-7)


@each_method
@pytest.mark.parametrize(("height", "width"), [(1e12, 1), (1e-12, 1), (1, 1e9)])
def test_units_do_not_matter(height, width, method):
    result = nlpnet.minimize(lambda x: height * rosen(x / width), [-1.2 * width, width], method=method)
    assert result.success
    assert result.x / width == pytest.approx(1, abs=1e-4)


@each_method
def test_no_difference_leaves_the_bounds(method):
    def function(x):
        assert 0 <= x[0] <= 2
        assert x[1] == 1
        return np.sqrt(x[0]) + (x[1] * x[2] - 3) ** 2

    result = nlpnet.minimize(function, [1, 1, 0], method=method, bounds=Bounds([0, 1, -9], [2, 1, 9]))
    assert result.success
    assert result.x == pytest.approx([0, 1, 3], abs=1e-6)


def test_the_checker_names_a_wrong_entry():
    with pytest.raises(ValueError, match="entry 1 of the gradient"):
        nlpnet.minimize(lambda x: x @ x, [1, 2], jac=lambda x: x * [2, 3], options={"check_derivatives": True})
