"""nlpnet.transport, against scipy's linear programs and Sinkhorn's iteration in logarithms."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, sparse
from scipy.special import logsumexp, xlogy

import nlpnet


def clouds(rows, cols, seed=0):
    rng = np.random.default_rng(seed)
    costs = ((rng.normal(0, 1, (rows, 1, 2)) - rng.normal(1, (0.5, 2), (1, cols, 2))) ** 2).sum(2)
    return rng.dirichlet(np.full(rows, 5)), rng.dirichlet(np.full(cols, 5)), costs / costs.max()


def least_cost(sources, targets, costs):
    """The optimum by HiGHS, or None if the masses cannot be carried."""
    rows, cols = np.nonzero(np.isfinite(costs))
    places = np.r_[rows, len(sources) + cols], np.tile(np.arange(len(rows)), 2)
    sums = sparse.coo_array((np.ones(2 * len(rows)), places), (sum(costs.shape), len(rows)))
    return optimize.linprog(costs[rows, cols], A_eq=sums, b_eq=np.r_[sources, targets]).fun


def reduced_costs(result, costs):
    return costs - result.potentials[: len(costs), None] + result.potentials[len(costs) :]


def assert_carries(plan, sources, targets):
    assert plan.min() >= 0
    assert_allclose([*plan.sum(1), *plan.sum(0)], [*sources, *targets], rtol=1e-8)


@pytest.mark.parametrize("seed", range(30))
def test_banned_pairs_and_empty_lines_match_a_linear_program(seed):
    rng = np.random.default_rng(seed)
    rows, cols = rng.integers(2, 45, 2)
    sources = rng.integers(0, 6, rows)
    targets = rng.multinomial(sources.sum(), np.full(cols, 1 / cols))
    costs = np.where(rng.random((rows, cols)) < rng.uniform(0.15, 1), rng.integers(-5, 30, (rows, cols)), np.inf)
    want, allowed = least_cost(sources, targets, costs), np.nonzero(np.isfinite(costs))
    for given in costs, sparse.coo_array((costs[allowed], allowed), costs.shape):
        exact, smooth = (nlpnet.transport(sources, targets, given, reg=reg) for reg in (0, 1e-3))
        assert exact.status == smooth.status == ("infeasible" if want is None else "optimal")
        if want is not None:
            assert (exact.fun, smooth.fun) == (pytest.approx(want), pytest.approx(want, abs=2e-3 * sources.sum()))
            assert type(exact.matrix) is type(given) and reduced_costs(exact, costs).min() > -1e-9
            assert_carries(sparse.csr_array(exact.matrix).toarray(), sources, targets)
            assert_carries(sparse.csr_array(smooth.matrix).toarray(), sources, targets)


def test_a_large_plan_carries_its_own_proof():
    sources, targets, costs = clouds(500, 700)
    result = nlpnet.transport(sources, targets, costs)
    reduced = reduced_costs(result, costs)
    assert result.status == "optimal" and np.count_nonzero(result.matrix) < 1200
    assert reduced.min() > -1e-12 and np.abs(reduced[result.matrix > 0]).max() < 1e-12
    assert_carries(result.matrix, sources, targets)


def test_equal_masses_give_the_best_assignment():
    _, _, costs = clouds(200, 200)
    result = nlpnet.transport(1, 1, costs)
    assert result.fun == pytest.approx(costs[optimize.linear_sum_assignment(costs)].sum(), rel=1e-12)


@pytest.mark.parametrize("reg", [1, 0.02])
def test_the_smoothed_plan_is_sinkhorns(reg):
    sources, targets, costs = clouds(20, 30)
    v = np.zeros(30)
    for _ in range(500):
        u = np.log(sources) - logsumexp(v - costs / reg, axis=1)
        v = np.log(targets) - logsumexp(u[:, None] - costs / reg, axis=0)
    want, result = np.exp(u[:, None] + v - costs / reg), nlpnet.transport(sources, targets, costs, reg=reg)
    assert_allclose(result.matrix, want, rtol=1e-7)
    assert result.fun == pytest.approx((costs * want + reg * (xlogy(want, want) - want)).sum())


@pytest.mark.parametrize("reg", [1e-4, 1e-6])
def test_a_small_reg_meets_the_optimality_conditions(reg):
    sources, targets, costs = clouds(120, 150)
    result = nlpnet.transport(sources, targets, costs, reg=reg)
    assert result.status == "optimal"
    assert_carries(result.matrix, sources, targets)
    assert_allclose(result.matrix, np.exp(-reduced_costs(result, costs) / reg), rtol=1e-5, atol=1e-10)


@pytest.mark.parametrize("reg", [0, 1e-3, 1e-5])
def test_each_mass_of_a_bell_curve_is_met_by_its_own_size(reg):
    x = np.arange(200.0)
    sources, targets = (np.exp(-0.5 * ((x - mean) / width) ** 2) for mean, width in ((40, 5), (120, 10)))
    sources, targets = sources / sources.sum(), targets / targets.sum()
    result = nlpnet.transport(sources, targets, (x[:, None] - x) ** 2 / 4e4, reg=reg)
    assert result.status == "optimal" and sources.min() < 1e-200
    assert_carries(result.matrix, sources, targets)


@pytest.mark.parametrize("reg", [0, 0.1])
def test_what_cannot_be_carried_is_named(reg):
    costs = pd.DataFrame([[1, np.inf], [2, 1]], ["mill", "mine"], ["port", "town"])
    apart = nlpnet.transport({"mine": 3, "mill": 3}, [4, 4], costs, reg=reg)
    assert (apart.status, apart.message) == ("infeasible", "the sources sum to 6, but the targets to 8")
    assert 6 < apart.matrix.to_numpy().sum() < 8
    banned = nlpnet.transport([5, 1], [2, 4], costs, reg=reg).infeasibility
    assert banned.shortfall == 3 and (*banned.sources, *banned.targets) in [("mill", "port"), ("mine", "town")]


@pytest.mark.parametrize("reg", [0, 1e-3])
def test_limits_and_callbacks_end_the_run(reg):
    problem = clouds(200, 200)
    limited = nlpnet.transport(*problem, reg=reg, max_iter=9)
    assert (limited.status, limited.nit) == ("iteration_limit", 9)
    assert nlpnet.transport(*problem, reg=reg, time_limit=0).status == "time_limit"
    assert nlpnet.transport(*problem, reg=reg, callback=lambda _: True).status == "interrupted"


@pytest.mark.parametrize("reg", [0, 1])
@pytest.mark.parametrize("shape", [(0, 0), (0, 2), (2, 2)])
def test_no_mass_needs_no_plan(shape, reg):
    result = nlpnet.transport(np.zeros(shape[0]), np.zeros(shape[1]), np.ones(shape), reg=reg)
    assert (result.status, result.fun, result.matrix.any()) == ("optimal", 0, False)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"sources": [1, -1]}, 'the mass of source "1" is -1'),
        ({"targets": [np.nan, 1]}, 'the mass of target "0" is NaN'),
        ({"targets": [1, 1, 1]}, "targets has 3 entries"),
        ({"sources": None}, "one is None"),
        ({"costs": [1, 2]}, r"costs has the shape \(2,\)"),
        ({"costs": [[1, 2], [-np.inf, 1]]}, 'row "1" and column "0" is -Inf'),
        ({"costs": [[1, np.nan], [1, 1]]}, 'row "0" and column "1" is NaN'),
        ({"reg": -1}, "reg is -1"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        nlpnet.transport(**{"sources": [1, 1], "targets": [1, 1], "costs": np.ones((2, 2)), **arguments})
