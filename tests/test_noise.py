"""Functions whose values are noisy: large, tiny, offset, in single precision, or perturbed at random."""

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint, least_squares, rosen, rosen_der

import nlpnet
from nlpnet import cost

each_method = pytest.mark.parametrize("method", ["auto", "ngtn"])


def single(function):
    return lambda x: np.float32(function(x.astype(np.float32)))


def says_noise(result):
    return result.status == "acceptable" and "no gain above the noise" in result.message


@each_method
@pytest.mark.parametrize("money", [1e-9, 1, 1e3])
def test_a_regression_in_any_currency(money, method):
    rng = np.random.default_rng(5)
    houses = np.c_[np.ones(150), rng.normal(1800, 500, 150), rng.integers(1, 7, 150)]
    prices = houses @ [8e4, 120, 2e4] + rng.normal(0, 4e4, 150)
    result = nlpnet.minimize(lambda b: np.sum((money * (houses @ b - prices)) ** 2), np.zeros(3), method=method)
    assert result.success
    assert result.x == pytest.approx(np.linalg.lstsq(houses, prices, rcond=None)[0], rel=1e-7)


@each_method
@pytest.mark.parametrize("wrap", [single, lambda f: lambda p: 1e14 * f(p), lambda f: lambda p: 1e7 + f(p)])
def test_a_decay_is_fitted_as_well_as_its_values_allow(wrap, method):
    times = np.linspace(0, 4, 30)

    def misses(p):
        return p[0] * np.exp(-p[1] * times) + p[2] - 3 * np.exp(-1.3 * times) - 0.01 * np.cos(9 * times)

    result = nlpnet.minimize(wrap(lambda p: misses(p) @ misses(p)), [1, 1, 1], method=method)
    assert result.success
    assert result.x == pytest.approx(least_squares(misses, [3, 1, 0], xtol=1e-14, ftol=1e-14).x, abs=1e-4)


@each_method
@pytest.mark.parametrize("start", [0, 7])
@pytest.mark.parametrize("half_width", [2e5, 2e7])
def test_a_parabola_with_a_large_least_value(half_width, start, method):
    result = nlpnet.minimize(lambda x: (x[0] - half_width) ** 2 + (x[0] + half_width) ** 2, [start], method=method)
    assert says_noise(result)
    assert 2 * result.x[0] ** 2 < np.spacing(2 * half_width**2)


@each_method
@pytest.mark.parametrize("jac", [None, single(rosen_der)])
def test_single_precision_stops_about_as_soon_as_double(jac, method):
    start = np.linspace(0.3, 0.6, 6)
    double = nlpnet.minimize(
        lambda x: 5 + rosen(x - 0.1), start, jac=jac and (lambda x: rosen_der(x - 0.1)), method=method
    )
    result = nlpnet.minimize(
        single(lambda x: 5 + rosen(x - 0.1)), start, jac=jac and (lambda x: jac(x - 0.1)), method=method
    )
    assert says_noise(result)
    assert rosen(result.x - 0.1) < np.spacing(np.float32(5))
    assert result.nit <= 1.5 * double.nit


@each_method
@pytest.mark.parametrize("with_jacobian", [False, True])
def test_a_row_in_single_precision(with_jacobian, method):
    jac = single(lambda x: 2 * x[None, :]) if with_jacobian else "2-point"
    sphere = NonlinearConstraint(single(lambda x: x @ x), 0.7, 0.7, jac=jac)
    slope = np.array([1, 2, 3.0])
    result = nlpnet.minimize(lambda x: slope @ x, [1, 0, 0], jac=lambda x: slope, constraints=sphere, method=method)
    assert result.success
    assert result.nit < 40
    assert result.fun == pytest.approx(-np.sqrt(0.7 * 14), rel=1e-6)


@pytest.mark.parametrize("method", ["auto", "ptn", "barrier", "auglag", "ngtn"])
@pytest.mark.parametrize("arrays", [2, 3])
def test_a_law_in_single_precision(arrays, method):
    rng = np.random.default_rng(1)
    tail, head = np.repeat(np.arange(6), 7), 6 + np.tile(np.arange(7), 6)
    network = nlpnet.Network(tail, head, np.r_[np.full(6, 7.0), np.full(7, -6.0)])
    linear, weight = rng.uniform(1, 9, (2, 42)).astype(np.float32)

    def law(x):
        return (linear * x + weight * np.exp(x / 3), linear + weight * np.exp(x / 3) / 3, weight * np.exp(x / 3) / 9)[
            :arrays
        ]

    double = nlpnet.solve(network, cost.separable(law), method=method)
    result = nlpnet.solve(network, cost.separable(lambda x: law(x.astype(np.float32))), method=method)
    assert result.success
    assert result.x == pytest.approx(double.x, abs=1e-3)
    assert result.nit <= 2 * double.nit + 5


@each_method
@pytest.mark.parametrize("level", [1e-10, 1e-7, 1e-5])
def test_random_noise(level, method):
    rng = np.random.default_rng(2)
    result = nlpnet.minimize(lambda x: rosen(x) + level * rng.normal(), [-1.2, 1], method=method)
    assert result.success
    assert rosen(result.x) < max(level, 1e-12)


@each_method
def test_noise_excuses_no_point_short_of_the_minimum(method):
    for most in range(1, 30, 2):
        result = nlpnet.minimize(single(lambda x: 5 + rosen(x)), [-1.2, 1], method=method, options={"max_iter": most})
        assert not result.success or rosen(result.x) < np.spacing(np.float32(5))


@each_method
def test_a_kink_is_not_noise(method):
    def function(x):
        return 3 * abs(x[0] - x[1]) + (x[0] - 2) ** 2 + x[1] ** 2

    def gradient(x):
        return 3 * np.sign(x[0] - x[1]) * np.array([1, -1]) + 2 * (x - [2, 0])

    for jac in (None, gradient):
        result = nlpnet.minimize(function, [5, -3], jac=jac, method=method, options={"max_iter": 200})
        assert not result.success or result.fun < 2 + 1e-7


@each_method
def test_a_constant_is_no_noise_to_an_exact_gradient(method):
    result = nlpnet.minimize(lambda x: 1e9 + rosen(x), [-1.2, 1], jac=rosen_der, method=method)
    assert result.status == "optimal"
    assert result.x == pytest.approx(1, abs=1e-7)


def test_the_derivative_check_allows_for_single_precision():
    options = {"check_derivatives": True}
    assert nlpnet.minimize(single(rosen), [0.3, 0.4], jac=single(rosen_der), options=options).success
    with pytest.raises(ValueError, match="entry 1 of the gradient"):
        nlpnet.minimize(single(rosen), [0.3, 0.4], jac=lambda x: rosen_der(x) * [1, 1.1], options=options)
