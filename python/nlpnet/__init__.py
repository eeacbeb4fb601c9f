"""Nonlinear network flows and large sparse nonlinear programs."""

from . import cost
from ._balance import balance
from ._network import Network
from ._result import Result
from ._solve import solve

__version__ = "0.1.0"
__all__ = ["Network", "Result", "balance", "cost", "solve"]
