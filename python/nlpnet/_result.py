"""What a solve returns."""

from __future__ import annotations

import weakref
from collections import deque
from collections.abc import Sequence
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from ._arrays import Indices, Reals
from ._handle import Handle
from ._network import Network, pick
from ._sensitivity import Sensitivity, require

if TYPE_CHECKING:
    import pandas

Table = dict[str, Any]

RESIDUALS = ("feasibility", "stationarity", "complementarity")
_SCALARS = 9  # the numbers that _names lists first

# A handle holds factors that are many times the size of its result, so only the latest few results keep theirs.
_KEPT_HANDLES = 4


class Shelf:
    """Where a result, and those warm-started from it, keep a handle between solves."""

    _recent: deque[weakref.ref[Shelf]] = deque()  # noqa: RUF012

    def __init__(self) -> None:
        self._handles: deque[Handle] = deque(maxlen=1)

    def take(self) -> Handle | None:
        """The handle, unless it was given up, is in use or belongs to a parent process."""
        try:
            handle = self._handles.pop()
        except IndexError:
            return None
        return handle if handle.usable else None

    def put(self, handle: Handle) -> None:
        self._handles.append(handle)
        self._recent.append(weakref.ref(self))
        if len(self._recent) > _KEPT_HANDLES:
            oldest = self._recent.popleft()
            if (shelf := oldest()) is not None and oldest not in self._recent.copy():
                shelf.take()


class Result(OptimizeResult):  # type: ignore[misc]
    """The best point of a run, and why the run ended. docs/python.md describes each field."""

    x: Reals
    fun: float
    status: str
    success: bool
    message: str
    method: str
    potentials: Reals
    supply: Reals
    throughput_prices: Reals
    multipliers: Reals
    reduced_costs: Reals
    residuals: OptimizeResult
    nit: int
    minor_iterations: int
    nfev: int
    penalty: float
    seconds: float
    infeasibility: OptimizeResult | None
    cycle: Indices | None
    ray: Reals | None
    unproven: bool

    # These are attributes and not items, so that they are not printed.
    _network: Network | None = None
    _entries: Sequence[tuple[Indices, Indices, Reals]] = ()  # of the linear rows, by which a warm start knows them
    _tables: dict[str, Table] | None = None
    _shelf: Shelf | None = None
    _sensitivity: Sensitivity | None = None

    @property
    def tables(self) -> dict[str, Table]:
        """The answer under the user's own labels: for each table, its columns by name. The main one is first."""
        if self._tables is not None:
            return self._tables
        if "matrix" in self:
            raise ValueError("the result of balance has no tables: the answer is its `matrix`")
        if (network := self._network) is None:
            variables = {"value": self.x, "reduced_cost": self.reduced_costs}
            return {"variables": variables, "constraints": {"multiplier": self.multipliers}}
        arcs: Table = {} if network.arc_labels is None else {"arc": list(network.arc_labels)}
        arcs.update(tail=pick(network.node_labels, network.tail), head=pick(network.node_labels, network.head))
        arcs.update(flow=self.x, reduced_cost=self.reduced_costs)
        nodes = {"node": pick(network.node_labels, np.arange(len(self.potentials))), "potential": self.potentials}
        if not isinstance(network.supply, np.ndarray) and "supply" in self:
            nodes["supply"] = self.supply
        if np.ndim(network.throughput) and "throughput_prices" in self:
            nodes["throughput_price"] = self.throughput_prices
        return {"arcs": arcs, "nodes": nodes, "constraints": {"multiplier": self.multipliers}}

    def to_frame(self, table: str | None = None) -> pandas.DataFrame:
        """One of the tables as a pandas frame, by default the main one. Its rows are indexed by any names they have."""
        import pandas

        tables = self.tables
        name = next(iter(tables), "") if table is None else table
        if name not in tables:
            raise ValueError(f"the result has no table {name!r}; its tables are {', '.join(tables)}")
        frame = pandas.DataFrame(tables[name])
        return frame.set_index(frame.columns[0]) if f"{frame.columns[0]}s" == name else frame

    def jvp(
        self,
        *,
        supply: ArrayLike | None = None,
        slope: ArrayLike | None = None,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        limits: ArrayLike | None = None,
    ) -> OptimizeResult:
        """How x, potentials, multipliers and fun move with these changes of the data: see docs/sensitivity.md."""
        return require(self._sensitivity, self).product("jvp", (supply, slope, lower, upper, limits))

    def vjp(
        self,
        *,
        x: ArrayLike | None = None,
        potentials: ArrayLike | None = None,
        multipliers: ArrayLike | None = None,
        fun: ArrayLike | None = None,
    ) -> OptimizeResult:
        """The gradient of the answer's parts, so weighted and summed, by supply, slope, lower, upper and limits."""
        return require(self._sensitivity, self).product("vjp", (x, potentials, multipliers, fun))

    def _attach(self, **attributes: Any) -> None:
        self.__dict__.update(attributes)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("_shelf", "_sensitivity")}


def collect(handle: Handle, variables: int | None = None, nodes: int | None = None, rows: int | None = None) -> Result:
    """Copy the result out of a handle, in two calls if its sizes are given. A size of zero leaves that part out."""
    status, method, message = handle.text("status method message").split("\n", 2)
    if variables is None or nodes is None or rows is None:
        variables, nodes, rows = (handle.count(name) for name in ("x", "potentials", "multipliers"))
    to_costs = _SCALARS + variables
    to_rows = to_costs + variables
    to_nodes = to_rows + rows
    end = to_nodes + nodes
    numbers, count = handle.read(_names(variables > 0, rows > 0, nodes > 0), end + 2 * nodes)
    fun, penalty, seconds, nit, minor, nfev, feasibility, stationarity, complementarity = numbers[:_SCALARS].tolist()
    result = Result(
        message=message,
        success=status in ("optimal", "acceptable"),
        status=status,
        method=method,
        fun=fun,
        x=numbers[_SCALARS:to_costs],
        potentials=numbers[to_nodes:end],
        multipliers=numbers[to_rows:to_nodes],
        reduced_costs=numbers[to_costs:to_rows],
        residuals=OptimizeResult(feasibility=feasibility, stationarity=stationarity, complementarity=complementarity),
        nit=int(nit),
        minor_iterations=int(minor),
        nfev=int(nfev),
        penalty=penalty,
        seconds=seconds,
        infeasibility=None,
        cycle=None,
        ray=None,
        unproven=status in ("infeasible", "unbounded") and bool(handle.integers("unproven").item()),
    )
    for name in ("supply", "throughput_prices") if count > end else ():
        if len(values := handle.reals(name)):
            result[name] = values
    if status == "unbounded":
        result.update(cycle=handle.integers("cycle"), ray=_if_any(handle.reals("ray")))
    if status == "infeasible":
        parts = {name: handle.integers(f"infeasible_{name}") for name in ("nodes", "arcs", "rows")}
        result.infeasibility = OptimizeResult(parts, shortfall=handle.reals("shortfall", 1).item())
        farkas = {name: handle.reals(f"infeasible_{name}") for name in ("multipliers", "potentials")}
        result.infeasibility.update(farkas if any(map(len, farkas.values())) else dict.fromkeys(farkas))
        result.infeasibility.throughput_prices = _if_any(handle.reals("infeasible_throughput_prices"))
    return result


@cache
def _names(variables: bool, rows: bool, nodes: bool) -> bytes:
    """Most results have neither supplies nor throughput prices, which the count of the numbers then shows."""
    return (
        b"objective penalty seconds iterations minor_iterations evaluations feasibility stationarity complementarity"
        + variables * b" x reduced_costs"
        + rows * b" multipliers"
        + nodes * b" potentials supply throughput_prices"
    )


def _if_any(values: Reals) -> Reals | None:
    return values if len(values) else None
