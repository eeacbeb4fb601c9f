"""One of each kind of object that a user may pickle, and what each shows of itself."""

import networkx as nx
import numpy as np
import pandas as pd
from scipy import optimize, sparse

import nlpnet
from nlpnet import cost


def cosh_law(x):
    return np.cosh(x), np.sinh(x), np.cosh(x)


class Nearest:
    def objective(self, x):
        return (x - 1) @ (x - 1)

    def gradient(self, x):
        return 2 * (x - 1)


def problems():
    """The arguments of nlpnet.solve, by name. Between them they have every constructor and every kind of term."""
    triangle = nlpnet.Network([0, 0, 1], [2, 1, 2], [10, 0, -10], lower=[0, 1, 0], upper=[6, 8, 8])
    laws = cost.linear([1, 2, 2]) + cost.quadratic(0.3) + cost.power([0.1, 0.2], 3, arcs=[0, 2])
    laws += cost.entropy([2, 3], arcs=[True, True, False]) + cost.bpr(1, 5) + cost.delay(9) + cost.pump(100, 0.01)
    own = cost.separable(cosh_law, arcs=[1]) + cost.function(optimize.rosen, optimize.rosen_der, optimize.rosen_hess)

    graph = nx.DiGraph()
    graph.add_nodes_from([("mill", {"demand": -5}), (("shop", 1), {"demand": 5})])
    graph.add_weighted_edges_from([("mill", ("shop", 1), 2), ("mill", 7, 1), (7, ("shop", 1), 2)])
    frame = pd.DataFrame({"tail": ["a", "a"], "head": ["b", "b"], "upper": [2, 4], "toll": [1, 3]}, ["old", "new"])
    ring = sparse.csr_array([[0, -2.0], [1, 0]])
    file = nlpnet.read("examples/data/depots_arcs.csv", nodes="examples/data/depots_nodes.csv")
    return {
        "laws": (triangle, laws),
        "own functions": (triangle, own),
        "side row": (triangle, cost.quadratic(1), optimize.LinearConstraint([[2, 1, 0]], ub=15)),
        "graph": (nlpnet.Network.from_networkx(graph), cost.quadratic([2, 1, 2])),
        "frame": (nlpnet.Network.from_frame(frame, {"a": 5, "b": -5}), cost.linear([1, 3])),
        "infeasible": (nlpnet.Network.from_frame(frame, {"a": 7, "b": -7}), cost.linear([1, 3])),
        "unbounded": (nlpnet.Network.from_sparse(ring, labels="pq"), cost.linear([-2, 1])),
        "no cost": (nlpnet.Network.from_incidence([[1], [-1]], {"p": 1, "q": -1}, labels="pq"), cost.Cost()),
        "file": (file.network, file.objective),
    }


def files():
    return {
        "dimacs": nlpnet.read("files/two.min"),
        "water": nlpnet.read("examples/data/hillside.inp"),
        "traffic": nlpnet.read("examples/data/rivertown_net.tntp", toll_weight=0.05),
        "ampl": nlpnet.read("files/disc.nl"),
        "margins": nlpnet.read("examples/data/economy.csv", format="balance"),
    }


def results():
    """An answer from every door."""
    prior, iterates = np.array([[1.0, 2, 0], [3, 4, 5]]), []
    disc = {"type": "ineq", "fun": lambda x: 1 - x @ x}
    nlpnet.solve(*problems()["laws"], method="barrier", callback=iterates.append)
    return {
        **{name: nlpnet.solve(*problem) for name, problem in problems().items()},
        **{name: file.solve() for name, file in files().items()},
        "minimize": nlpnet.minimize(optimize.rosen, [0, 0], jac=optimize.rosen_der, constraints=disc),
        "scipy_method": optimize.minimize(optimize.rosen, [0, 0], constraints=disc, method=nlpnet.scipy_method),
        "cyipopt": nlpnet.Problem(2, 0, Nearest(), ub=[0, 5]).solve([0, 0])[1],
        "balance": nlpnet.balance(prior, [4, 13], [4, 7, 6]),
        "balance, infeasible": nlpnet.balance(prior, [16, 1], [7, 7, 3]),
        "iterate": iterates[0],
    }


def shown(value):
    """All that a value shows its user, with no class of nlpnet left in it."""
    if isinstance(value, nlpnet.Network):
        public = (name for name in dir(value) if not name.startswith("_"))
        return {name: getattr(value, name) for name in public if not callable(getattr(value, name))}
    if isinstance(value, nlpnet.File):
        return {"path": value.path, "format": value.format}
    if isinstance(value, nlpnet.Result) and "matrix" not in value:
        return {**shown(dict(value)), "tables": value.tables}
    if isinstance(value, dict):
        return {key: shown(entry) for key, entry in value.items()}
    if isinstance(value, tuple):  # a problem, whose costs and rows show themselves only in its answer
        return shown(value[0])
    return value
