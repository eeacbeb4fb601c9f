"""Malformed input raises an error that names the argument and the index."""

import re

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import nlpnet
from nlpnet import Network, cost

GOOD = {"tail": [0, 0, 1], "head": [1, 2, 2], "supply": [1, 0, -1], "lower": [0, 0, 0], "upper": [2, 2, 2]}
BAD = [
    ("tail", [0, 3, 1], "tail[1] is 3, but there are 3 nodes"),
    ("head", [1, 2, -1], "head[2] is -1"),
    ("head", [1, 2], "head has 2 entries, but needs 3"),
    ("head", [1, 1.5, 2], "head[1] is 1.5, but must be a whole number"),
    ("tail", [0, np.nan, 1], "tail[1] is nan"),
    ("tail", ["a", "b", "c"], "tail must hold real numbers"),
    ("tail", [[0, 0, 1]], "tail has"),
    ("tail", [0, [0], 1], "tail must hold real numbers"),
    ("supply", [1, np.nan, -1], "supply[1] is nan"),
    ("supply", [np.inf, 0, -1], "supply[0] is"),
    ("supply", np.ma.masked_equal([1, 0, -1], 0), "supply[1] is nan"),
    ("supply", [1j, 0, -1], "supply must hold real numbers"),
    ("lower", [0, np.nan, 0], "lower[1] is nan"),
    ("lower", [0, 0, 3], "lower[2] is 3"),
    ("lower", [0], "lower has 1 entries, but needs 3"),
    ("upper", [2, None, 2], "upper[1] is nan"),
    ("upper", -np.inf, "upper[0] is -inf"),
]


def raises(text):
    return pytest.raises((ValueError, TypeError), match="(?i)" + re.escape(text))


@pytest.mark.parametrize(("name", "value", "message"), BAD)
def test_a_bad_network(name, value, message):
    with raises(message):
        Network(**{**GOOD, name: value})


@pytest.mark.parametrize(("name", "value", "message"), BAD)
def test_a_network_spoilt_after_it_was_made(name, value, message):
    network = Network(**GOOD)
    setattr(network, name, value)
    with raises(message):
        nlpnet.solve(network, cost.linear(1))


@pytest.mark.parametrize(
    ("objective", "message"),
    [
        (lambda: cost.linear([1, 2]), "linear: c has 2 entries, but needs 3"),
        (lambda: cost.linear([1, np.nan, 2]), "c[1] is nan"),
        (lambda: cost.linear([1, 2, 3], arcs=[0, 1]), "c has 3 entries, but needs 2"),
        (lambda: cost.linear(1, arcs=[0, 3]), "arcs[1] is 3"),
        (lambda: cost.linear(1, arcs=[-1]), "arcs[0] is -1"),
        (lambda: cost.linear(1, arcs=[True, False]), "mask arcs has 2 entries, but needs 3"),
        (lambda: cost.linear(None), "c must hold real numbers"),
        (lambda: cost.power(1, [2, 2, 1]), "p[2] is 1"),
        (lambda: cost.entropy([1, -1, 1]), "prior[1] is -1"),
        (lambda: cost.bpr(1, [1, 0, 1]), "capacity[1] is 0"),
        (lambda: cost.separable(np.exp), "must always return (values, slopes)"),
        (lambda: cost.separable(lambda x: (x, x[:2])), "returned 2 values, but must return 3"),
        (lambda: cost.separable(lambda x: (x, x), arcs=[5]), "arcs[0] is 5"),
        (lambda: cost.separable(3), "fun must be callable"),
        (lambda: cost.function(lambda x: x), "fun returned 3 values, but must return 1"),
        (lambda: cost.function(lambda x: None), "the value of fun must hold real numbers"),
        (lambda: cost.function(sum, jac=lambda x: x[:2]), "jac returned 2 values, but must return 3"),
        (lambda: cost.function(sum, jac=True), "must return the value and the gradient"),
        (
            lambda: cost.function(sum, np.ones_like, np.ones_like),
            "hess returned the shape (3,), but must return (3, 3)",
        ),
        (lambda: cost.function(sum, jac="exact"), "jac must be callable"),
        (lambda: [1, 2, 3], "objective must be made of terms"),
    ],
)
def test_a_bad_objective(objective, message):
    with raises(message):
        nlpnet.solve(Network(**GOOD), objective())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "newton"}, "option method"),
        ({"tol": -1}, "option tol"),
        ({"max_iter": 2.5}, "option max_iter"),
        ({"toll": 1}, 'unknown option "toll"'),
        ({"x0": [0, 1]}, "x0 has 2 entries"),
        ({"x0": [0, np.nan, 0]}, "x0[1] is nan"),
        ({"warm_start": np.zeros(3)}, "warm_start must be the result"),
        ({"callback": 3}, "callback must be callable"),
        ({"multipliers0": [1]}, "multipliers0 has 1 entries, but needs 0"),
        ({"constraints": LinearConstraint([1, 1], 0, 1)}, "constraints[0].A has 2 columns"),
        ({"constraints": LinearConstraint([1, np.nan, 1], 0, 1)}, "constraints[0].A[0, 1] is nan"),
        ({"constraints": [Bounds(), NonlinearConstraint(sum, 2, 1)]}, "constraints[1].lb[0] is 2.0, above"),
        ({"constraints": NonlinearConstraint(np.sin, [0, 0], 1)}, "constraints[0].lb has 2 entries, but needs 3"),
        ({"constraints": NonlinearConstraint(np.sin, 0, 1, np.cos)}, "constraints[0].jac returned the shape (3,)"),
        ({"constraints": {"type": "le", "fun": sum}}, "constraints[0]['type'] is 'le'"),
        ({"constraints": {"type": "eq"}}, "constraints[0] has no 'fun'"),
        ({"constraints": [sum]}, "constraints[0] must be a LinearConstraint"),
    ],
)
def test_a_bad_argument(arguments, message):
    with raises(message):
        nlpnet.solve(Network(**GOOD), cost.quadratic(1), **arguments)


def test_a_warm_start_of_another_shape():
    other = nlpnet.solve(Network([0], [1], [1, -1]), cost.linear(1))
    with raises("warm_start.x has 1 entries, but needs 3"):
        nlpnet.solve(Network(**GOOD), cost.linear(1), warm_start=other)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"x0": [[1, 2]]}, "x0 has the shape (1, 2)"),
        ({"x0": [1, np.inf]}, "x0[1] is inf"),
        ({"bounds": [(0, 1)] * 3}, "bounds.lb has 3 entries, but needs 2"),
        ({"bounds": [(0, 1), (2, 1)]}, "bounds.lb[1] is 2.0, above"),
        ({"bounds": (0, 1)}, "a (min, max) pair for each variable"),
        ({"method": "simplex"}, "linear"),
        ({"options": {"maxitre": 3}}, 'unknown option "maxitre"'),
    ],
)
def test_a_bad_argument_of_minimize(arguments, message):
    with raises(message):
        nlpnet.minimize(lambda x: x @ x, **{"x0": [1, 2], **arguments})
