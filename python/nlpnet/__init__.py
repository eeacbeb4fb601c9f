"""Nonlinear network flows and large sparse nonlinear programs."""

from importlib import import_module
from types import ModuleType

from . import cost, plot, water
from ._balance import balance
from ._cyipopt import CyIpoptEvaluationError, Problem
from ._files import File, read
from ._ipopt_minimize import minimize_ipopt
from ._least_squares import least_squares
from ._many import solve_many
from ._minimize import minimize, scipy_method
from ._network import Network
from ._program import Program, linprog
from ._rake import rake
from ._result import Result
from ._route import route
from ._routes import Routes
from ._solve import solve
from ._transport import transport
from ._trips import Trips

__version__ = "0.2.0"
__all__ = [
    "CyIpoptEvaluationError",
    "File",
    "Network",
    "Problem",
    "Program",
    "Result",
    "Routes",
    "Trips",
    "balance",
    "cost",
    "least_squares",
    "linprog",
    "minimize",
    "minimize_ipopt",
    "plot",
    "rake",
    "read",
    "route",
    "scipy_method",
    "solve",
    "solve_many",
    "transport",
    "water",
]


def __getattr__(name: str) -> ModuleType:
    """The modules that import an optional package are loaded at first use."""
    if name not in ("casadi", "cvxpy", "jax", "torch"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return import_module(f".{name}", __name__)
