"""Functions written for JAX. Only a solve with jac="jax" imports this module, and with it JAX."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from scipy.sparse.linalg import LinearOperator

from .._arrays import Reals
from .array import Traced
from .jaxpr import run
from .tape import Tape


class JaxFunction:
    """A function of a vector, with its values as a vector. If it is recordable, it can be traced."""

    def __init__(self, name: str, fun: Callable[..., Any], size: int) -> None:
        _enable_64_bits()

        def flat(x: Any) -> Any:
            return jnp.ravel(jnp.asarray(fun(x)))

        def weighted_gradient(x: Any, weights: Any) -> Any:
            return jax.vjp(flat, x)[1](weights)[0]

        self._program = jax.make_jaxpr(flat)(jax.ShapeDtypeStruct((size,), np.float64))
        _require_64_bits(name, self._program)
        self._shape = self._program.out_avals[0].size, size
        self._value, self._transposed = jax.jit(flat), jax.jit(weighted_gradient)
        self._product = jax.jit(lambda x, v: jax.jvp(flat, (x,), (v,))[1])
        self._second = jax.jit(lambda x, w, v: jax.grad(lambda x: weighted_gradient(x, w) @ v)(x))

    def __call__(self, x: Any) -> Any:
        return run(self._program, [x])[0] if isinstance(x, Traced) else np.asarray(self._value(x))

    def is_recordable(self) -> bool:
        """False where it needs a primitive that has no rule, such as a linear solve or a loop that ends by x."""
        try:
            with np.errstate(all="ignore"):
                self(Traced(Tape(self._shape[1]), np.arange(self._shape[1])))
        except (TypeError, ValueError, KeyError, NotImplementedError):  # JAX's primitives change between its releases
            return False
        return True

    # JAX's own derivatives, as products. The library finds their sparsity by probing.

    def gradient(self, x: Reals) -> Reals:
        return np.asarray(self._transposed(x, np.ones(1)))

    def hessp(self, x: Reals, v: Reals) -> Reals:
        return np.asarray(self._second(x, np.ones(1), v))

    def jacobian(self, x: Reals) -> Any:
        return LinearOperator(
            self._shape, lambda v: self._product(x, v), lambda w: self._transposed(x, w), dtype=np.float64
        )

    def hessian(self, x: Reals, weights: Reals) -> Any:
        return LinearOperator((len(x), len(x)), lambda v: self._second(x, weights, v), dtype=np.float64)


def _enable_64_bits() -> None:
    jax.config.update("jax_enable_x64", True)
    if jax.dtypes.canonicalize_dtype(np.float64) != np.float64:
        raise ValueError(
            'jac="jax" needs 64 bits, but cannot turn them on inside a block that has turned them off, '
            "such as `with jax.enable_x64(False)`"
        )


def _is_short(dtype: Any) -> bool:
    return bool(jnp.issubdtype(dtype, jnp.floating)) and np.dtype(dtype).itemsize < np.dtype(np.float64).itemsize


def _require_64_bits(name: str, program: Any) -> None:
    """Refuse a function that computes from x in fewer bits, and warn of data that were rounded before 64 were on."""
    varying = set(program.jaxpr.invars)
    for equation in program.jaxpr.eqns:
        if any(not hasattr(variable, "val") and variable in varying for variable in equation.invars):
            varying.update(equation.outvars)
    for variable in varying:
        if _is_short(variable.aval.dtype):
            raise ValueError(
                f'jac="jax" needs 64 bits, but {name} converts values that depend on x to {variable.aval.dtype}; '
                "leave out that conversion"
            )
    for constant in _constants(program):
        # Small whole numbers and their halves are the same in any precision.
        if _is_short(constant.dtype) and not np.array_equal(np.round(2 * constant), 2 * constant):
            warnings.warn(
                f"{name} holds an array of {constant.dtype}, whose lost digits 64 bits cannot bring back; "
                'call jax.config.update("jax_enable_x64", True) before making it',
                stacklevel=2,
            )
            return


def _constants(program: Any) -> Iterator[Any]:
    yield from (np.asarray(value) for value in program.consts if jnp.issubdtype(value.dtype, jnp.floating))
    for equation in program.jaxpr.eqns:
        for inner in equation.params.values():
            if hasattr(inner, "consts"):
                yield from _constants(inner)
