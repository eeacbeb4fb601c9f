"""Functions written for JAX, with JAX's own derivatives as the reference."""

import subprocess
import sys

import numpy as np
import pytest
from scipy.optimize import Bounds, NonlinearConstraint

import nlpnet
from nlpnet._trace import for_jax

jax = pytest.importorskip("jax")
jnp, lax = jax.numpy, jax.lax
sparse, special = pytest.importorskip("jax.experimental.sparse"), pytest.importorskip("jax.scipy.special")

X = np.array([0.62, 0.13, 0.87, 0.34, 0.71, 0.23])
A = np.random.default_rng(0).normal(size=(4, 6)) * (np.arange(24).reshape(4, 6) % 5 < 2)
PICKS = np.array([3, 0, 0, 5, -1, 2])
jax.config.update("jax_enable_x64", True)
COO, CSR = sparse.BCOO.fromdense(A), sparse.BCSR.fromdense(A)

RECORDED = {
    "functions": lambda x: jnp.sin(x) * jnp.exp(-x) / jnp.sqrt(x) + jnp.arctan2(x, 2) ** 3 + lax.rsqrt(x) + 2**x,
    "special": lambda x: (
        special.logsumexp(x) + jax.nn.softplus(x) * jax.nn.softmax(x) + special.gammaln(x) + special.erf(x)
    ),
    "branches": lambda x: (
        jnp.where((x > 0.3) & (x < 0.8), x**2, jnp.abs(x - 0.5)) * jnp.clip(x, 0.2, 0.7) + jax.nn.relu(x)
    ),
    "moves": lambda x: jnp.pad(x[::-1][1::2], (1, 2)) * jnp.roll(x, 2) + x.reshape(2, 3).T.ravel() * jnp.tile(x[:2], 3),
    "joins": lambda x: jnp.stack(jnp.split(x, 2), axis=1).ravel() * jnp.concatenate([x[3:], jnp.ones(3)]),
    "indices": lambda x: (
        x.at[PICKS].add(x**2).at[1].set(x[0]).at[2:4].set(1.0) * x[PICKS] + x.at[9].get(mode="fill", fill_value=2)
    ),
    "reductions": lambda x: jnp.cumsum(x) * jnp.prod(x) + jnp.max(x) * jnp.linalg.norm(x) + jnp.var(x) + jnp.cumprod(x),
    "products": lambda x: (A @ x) ** 2 + jnp.einsum("ij,ij->i", x.reshape(2, 3), x.reshape(2, 3)).sum() + x @ x,
    "sparse": lambda x: (COO @ x) * (CSR @ x**2) + (x[:4] @ COO) @ x,
    "scan": lambda x: lax.scan(lambda state, u: (jnp.sin(state) + u, state * u), 0.5, x, reverse=True)[1],
    "loop": lambda x: (
        lax.fori_loop(0, 6, lambda i, total: total * x[i] + 1, 0.0) + lax.cond(x[0] > 0.5, jnp.sin, jnp.cos, x)
    ),
    "transforms": lambda x: jax.vmap(jax.grad(lambda a: jnp.tanh(a) * a))(x) + jax.jit(jnp.square)(x),
}
CALLED = {
    "solve": lambda x: jnp.linalg.solve(jnp.diag(x) + 1, x),
    "sort": lambda x: jnp.sort(x) ** 2,
}


@pytest.mark.parametrize("name", [*RECORDED, *CALLED])
def test_values_and_gradients_are_jaxs(name):
    def total(x):
        values = jnp.ravel({**RECORDED, **CALLED}[name](x))
        return values @ np.linspace(1, 2, values.size)

    assert for_jax("fun", total, 6).is_recordable() == (name in RECORDED)
    result = nlpnet.minimize(total, X, jac="jax", bounds=Bounds(X, X))
    value, gradient = jax.jit(jax.value_and_grad(total))(X)
    assert result.fun == pytest.approx(float(value), rel=1e-12)
    assert result.reduced_costs == pytest.approx(np.asarray(gradient), rel=1e-10)


@pytest.mark.parametrize("opaque", [lambda x: x, lambda x: jnp.fft.ifft(jnp.fft.fft(x[:, None])).real[:, 0]])
def test_a_constrained_problem(opaque):
    """The point of a chain of circles that is nearest to a far one, recorded and then by JAX's products."""
    circles = NonlinearConstraint(lambda x: opaque(x)[::2] ** 2 + x[1::2] ** 2, 0, 1)
    target = np.tile([3.0, 4.0], 30)
    result = nlpnet.minimize(lambda x: jnp.sum((opaque(x) - target) ** 2), np.zeros(60), jac="jax", constraints=circles)
    assert result.status == "optimal"
    assert result.x == pytest.approx(target / 5)


@pytest.mark.parametrize("form", [sparse.BCOO, sparse.BCSR])
def test_derivatives_may_be_jaxs_sparse_matrices(form):
    rows = NonlinearConstraint(lambda x: A @ x, 1, 1, jac=lambda x: form.fromdense(jnp.asarray(A), nse=14))
    hess = lambda x: form.fromdense(2 * jnp.eye(6))  # noqa: E731
    result = nlpnet.minimize(lambda x: x @ x, X, jac=lambda x: 2 * x, hess=hess, constraints=rows)
    assert result.x == pytest.approx(np.linalg.pinv(A) @ np.ones(4), abs=1e-7)


def test_it_says_where_64_bits_cannot_be_had():
    with pytest.raises(ValueError, match="converts values that depend on x to float32"):
        nlpnet.minimize(lambda x: jnp.sum(x.astype(jnp.float32) ** 2), X, jac="jax")
    with jax.enable_x64(False), pytest.raises(ValueError, match="cannot turn them on"):
        nlpnet.minimize(jnp.sum, X, jac="jax")
    rounded = jnp.asarray(X, jnp.float32)
    with pytest.warns(UserWarning, match="holds an array of float32"):
        nlpnet.minimize(lambda x: jnp.sum((x - rounded) ** 2), X, jac="jax")


def test_jax_is_imported_and_set_to_64_bits_only_when_it_is_used():
    program = """
import sys, nlpnet
nlpnet.minimize(lambda x: x @ x, [1], jac="trace")
assert "jax" not in sys.modules
import jax.numpy as jnp
assert abs(nlpnet.minimize(lambda x: jnp.sum((x - 1 / 3) ** 2), [1], jac="jax").x[0] - 1 / 3) < 1e-9
"""
    subprocess.run([sys.executable, "-c", program], check=True, timeout=120)
