"""Each traced operation has numpy's values, and the derivatives that differences of numpy's values give."""

import copy
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp
from numpy import array as array_by_name
from scipy import integrate, special
from scipy.optimize import Bounds, NonlinearConstraint, rosen
from scipy.sparse.linalg import aslinearoperator
from scipy.special import logsumexp

import nlpnet
from nlpnet._trace.array import FUNCTIONS, UFUNCS

RANDOM = np.random.default_rng(7)
# Inside (0, 1), and away from each other and from every kink below.
X = np.array([0.62, 0.13, 0.87, 0.34, 0.71, 0.23, 0.56, 0.94, 0.43, 0.18, 0.79, 0.28])
C, A, T = RANDOM.uniform(0.5, 2, 12), RANDOM.normal(size=(5, 12)), RANDOM.normal(size=(2, 4, 3))
S = A * (RANDOM.random(A.shape) < 0.4)
PICKS, MASK = RANDOM.integers(0, 5, 12), np.arange(12) % 3 == 0
NAMES = {"np": np, "sp": sp, "special": special, "copy": copy, "rosen": rosen, "logsumexp": logsumexp}
NAMES |= {"array_by_name": array_by_name, "aslinearoperator": aslinearoperator, "la": np.linalg, "integrate": integrate}
NAMES |= {"C": C, "A": A, "T": T, "S": S, "PICKS": PICKS, "MASK": MASK}

CASES = Path(__file__).with_name("traced_operations.txt").read_text()
USABLE = CASES if hasattr(np, "matvec") else CASES.partition("# These need")[0]
ALL = [line for line in USABLE.splitlines() if not line.startswith("#")]
SHIFTED = {
    "arccosh": "1 + x",
    "floor": "7 * x",
    "ceil": "7 * x",
    "rint": "7 * x",
    "trunc": "7 * x - 3",
    "sign": "x - 0.5",
}
COVERED_ABOVE = {"matmul", "vecdot", "matvec", "vecmat", "ldexp", "bitwise_and", "bitwise_or", "bitwise_xor", "invert"}
for name in sorted(UFUNCS.keys() - COVERED_ABOVE):
    module = "np" if hasattr(np, name) else "special"
    operands = (
        [SHIFTED.get(name, "x")] if getattr(NAMES[module], name).nin == 1 else ["x, y", "x, C / 2.1", "C / 2.1, x"]
    )
    ALL.append(" + ".join(f"y * {module}.{name}({each})" for each in operands))


def function_of(source):
    *statements, last = source.split("; ")
    body = "; ".join(["m, y = x.reshape(3, 4), x[::-1]", *statements, f"return {last}"])
    scope = dict(NAMES)
    exec(f"def function(x): {body}", scope)
    return scope["function"]


def differences(function, x, step=1e-5):
    """Central differences of the fourth order."""
    shifts = [[function(x + k * step * unit) for k in (-2, -1, 1, 2)] for unit in np.eye(len(x))]
    return np.array(shifts) @ [1, -8, 8, -1] / (12 * step)


def check(function):
    """The record is compared entry by entry in any solve, and check_derivatives tests the compiled Hessian."""
    with np.errstate(all="ignore"):
        weights = np.random.default_rng(1).uniform(1, 2, np.size(function(X)))

        def total(x):
            return weights @ np.ravel(np.asarray(function(x)))

        value, slopes = total(X), differences(total, X)
    rows = NonlinearConstraint(function, -np.inf, np.inf)
    options = {"max_iter": 0, "check_derivatives": True, "method": "barrier"}
    nlpnet.minimize(total, X, jac="trace", constraints=rows, options=options)
    fixed = nlpnet.minimize(total, X, jac="trace", bounds=Bounds(X, X))
    assert fixed.fun == pytest.approx(value, rel=1e-11)
    for gradient in fixed.jac, fixed.reduced_costs:
        assert gradient == pytest.approx(slopes, rel=1e-7, abs=1e-8 * (1 + abs(value)))


@pytest.mark.parametrize("source", ALL)
def test_operation(source):
    check(function_of(source))


def test_every_rule_has_a_case():
    text = CASES + "result_type around trapz"  # rosen uses the first; the others are synonyms
    assert [function.__name__ for function in FUNCTIONS if function.__name__ not in text] == []


# Each takes arrays of twelve entries, and is smooth on them and of moderate size.
PIECES = [
    *("{} + {}", "{} - C * {}", "{} * {}", "{} / (2 + {} ** 2)", "np.sin({})", "np.tanh({})", "np.log1p({} ** 2)"),
    *("np.exp(-{} ** 2)", "np.hypot({}, 1 + {} ** 2)", "np.logaddexp({}, {})", "special.erf({})", "{}[PICKS]"),
    *("np.roll({}, 5)", "np.cumsum({}) / 12", "{} - {}.mean()", "np.where(MASK, {}, {})", "S.T @ (S @ {}) / 9"),
    *("{}.reshape(3, 4).T.ravel()", "np.bincount(PICKS, {}, 12) / 3", "np.pad(np.diff({}), (1, 0))", "3 * {} * 0.25"),
]


@pytest.mark.parametrize("seed", range(40))
def test_random_composition(seed):
    random, names, statements = np.random.default_rng(seed), ["x", "y"], []
    for k in range(10):
        piece = PIECES[random.integers(len(PIECES))]
        statements.append(f"v{k} = " + piece.format(*random.choice(names[-4:], 2)))
        names.append(f"v{k}")
    check(function_of("; ".join([*statements, " + ".join(names[-3:])])))
