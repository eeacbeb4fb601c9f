"""The evidence for infeasible and unbounded reaches Python, pickles and the command's JSON."""

import json
import pickle
import subprocess

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

import nlpnet
from nlpnet import cost


def test_a_cut_comes_with_its_potentials():
    network = nlpnet.Network([0, 1], [1, 2], [3, 0, -3], upper=[5, 1])
    result = pickle.loads(pickle.dumps(nlpnet.solve(network, cost.linear(1))))
    potentials = result.infeasibility.potentials
    z = potentials[network.tail] - potentials[network.head]
    assert potentials @ network.supply - np.maximum(z, 0) @ network.upper == result.infeasibility.shortfall == 2
    assert result.unproven is False and result.ray is None


def test_linear_rows_are_proven_to_conflict_beside_a_nonlinear_one():
    rows = [NonlinearConstraint(lambda x: x @ x, 0, 100), LinearConstraint([[1, 2], [2, 4]], [3, 0], [9, 5])]
    result = nlpnet.minimize(lambda x: x[0], [0, 0], constraints=rows)
    assert result.status == "infeasible" and not result.unproven
    assert result.infeasibility.multipliers == pytest.approx([0, 1, -0.5], abs=1e-14)


def test_a_local_minimum_has_no_vector():
    result = nlpnet.minimize(lambda x: x[0], [1, 1], constraints=NonlinearConstraint(lambda x: x @ x, -2, -1))
    assert result.status == "infeasible" and result.unproven and "unproven" in result.message
    assert result.infeasibility.multipliers is None


@pytest.mark.parametrize("sampled", [False, True])
def test_a_labelled_cycle_says_whether_it_is_proven(sampled):
    prices = np.array([1.0, -2.0])
    objective = cost.separable(lambda x: (prices * x, prices)) if sampled else cost.linear(prices)
    result = nlpnet.solve(
        nlpnet.Network.from_networkx(pytest.importorskip("networkx").DiGraph(["ab", "ba"])), objective
    )
    assert result.ray.tolist() == [1, 1] and "('b', 'a')" in result.message
    assert result.unproven == ("unproven" in result.message) == sampled


def test_the_command_prints_the_evidence_for_a_model(tmp_path):
    pe = pytest.importorskip("pyomo.environ")

    def answer(most):
        m = pe.ConcreteModel()
        m.x, m.y = pe.Var(bounds=(0, most)), pe.Var(bounds=(0, None))
        m.row, m.cost = pe.Constraint(expr=m.x - 2 * m.y == 3), pe.Objective(expr=m.x + m.y, sense=pe.maximize)
        m.write(str(tmp_path / "m.nl"), io_options={"symbolic_solver_labels": True})
        return json.loads(subprocess.run(["nlpnet", "solve", tmp_path / "m.nl", "--json"], capture_output=True).stdout)

    unbounded, infeasible = answer(None), answer(2)
    assert unbounded["ray"] == pytest.approx([1, 0.5]) and unbounded["unproven"] is False
    assert "unproven" not in unbounded["message"]
    assert infeasible["infeasibility"] == {"rows": ["row"], "shortfall": pytest.approx(1), "multipliers": [1]}
