"""nlpnet.balance, against plain RAS and GRAS loops and scipy's SLSQP."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, sparse

import nlpnet


def gras(prior, rows, columns):
    """Junius and Oosterhaven's iteration, which without negative cells is RAS."""
    positive, negative = np.maximum(prior, 0), np.maximum(-prior, 0)
    s = np.ones(len(columns))
    for _ in range(5000):
        p, n = positive @ s, negative @ (1 / s)
        r = (rows + np.sqrt(rows**2 + 4 * p * n)) / (2 * p)
        p, n = r @ positive, (1 / r) @ negative
        s = (columns + np.sqrt(columns**2 + 4 * p * n)) / (2 * p)
    return positive * np.outer(r, s) - negative / np.outer(r, s)


def random_table(seed, shape=(7, 9), negative=0.0):
    """A prior, and a table of the same signs whose totals it can therefore meet."""
    rng = np.random.default_rng(seed)
    prior = rng.lognormal(0, 1, shape) * rng.choice([0, -1, 1], shape, p=[0.2, negative, 0.8 - negative])
    prior[0], prior[:, 0] = 1, 2
    return prior, prior * rng.lognormal(0, 0.4, shape)


@pytest.fixture
def frame():
    return pd.DataFrame([[1, 2, 0], [3, 4, 5]], ["north", "south"], ["oil", "gas", "coal"])


@pytest.mark.parametrize("method", ["auto", "ptn", "barrier"])
@pytest.mark.parametrize("negative", [0.0, 0.2])
@pytest.mark.parametrize("seed", range(5))
def test_the_answer_is_that_of_ras_and_gras(seed, negative, method):
    prior, truth = random_table(seed, negative=negative)
    result = nlpnet.balance(prior, truth.sum(1), truth.sum(0), method=method, tol=1e-8 if method == "auto" else 1e-10)
    assert result.status == "optimal"
    assert_allclose(result.matrix, gras(prior, truth.sum(1), truth.sum(0)), rtol=1e-8)


def test_a_table_on_which_ras_crawls_has_the_form_of_a_scaling():
    rng, size = np.random.default_rng(0), 1500
    rows = np.repeat(np.arange(size), 3)
    columns = (rows + np.tile([0, 1, 3], size)) % size
    prior = sparse.csr_array((rng.lognormal(0, 1, len(rows)), (rows, columns)))
    r, s = np.exp(np.sin(np.arange(size) * 2 * np.pi / size)), rng.lognormal(0, 0.3, size)
    truth = prior.multiply(r[:, None]).multiply(s)
    result = nlpnet.balance(prior, truth.sum(1), truth.sum(0), tol=1e-10)
    assert (result.status, result.method == "ras") == ("optimal", False)
    assert_allclose(result.matrix.toarray(), truth.toarray(), rtol=1e-7)


def test_totals_that_span_hundreds_of_orders_are_each_met():
    x = np.arange(200.0)
    rows, columns = (np.exp(-0.5 * ((x - mean) / width) ** 2) for mean, width in ((40, 5), (120, 10)))
    columns *= rows.sum() / columns.sum()
    result = nlpnet.balance(np.exp(-((x[:, None] - x) ** 2) / 40), rows, columns, time_limit=20)
    assert result.status == "optimal"
    assert_allclose([*result.matrix.sum(1), *result.matrix.sum(0)], [*rows, *columns], rtol=1e-8)


def test_the_published_gras_example():
    prior = [[7, 3, 5, -3], [2, 9, 8, 0], [-2, 0, 2, 0]]
    want = [[8.4243, 3.3752, 5.2004, -2], [3.0010, 12.6248, 10.3742, 0], [-2.4253, 0, 1.4253, 0]]
    assert_allclose(nlpnet.balance(prior, [15, 26, -1], [9, 16, 17, -2]).matrix, want, atol=5e-5)


KINDS = [np.array, np.asfortranarray, pd.DataFrame, sparse.csr_matrix, sparse.csc_array, sparse.coo_array]


@pytest.mark.parametrize("kind", [*KINDS, sparse.lil_matrix, sparse.dok_array], ids=lambda kind: kind.__name__)
def test_the_same_kind_comes_out_and_the_prior_is_untouched(kind):
    prior, truth = random_table(1)
    given, target = kind(prior), kind(truth)
    result = nlpnet.balance(given, target.sum(axis=1), target.sum(axis=0))
    assert type(result.matrix) is type(given)
    matrix, after = (m.toarray() if sparse.issparse(m) else np.asarray(m) for m in (result.matrix, given))
    assert_allclose(matrix, gras(prior, truth.sum(1), truth.sum(0)), rtol=1e-8)
    assert_array_equal(after, prior)


def test_repeated_sparse_entries_add():
    prior = sparse.csr_array(([3, -2, 1, 1], [0, 0, 1, 1], [0, 3, 4]))
    assert_allclose(nlpnet.balance(prior, [8, 5]).matrix.toarray(), [[4, 4], [0, 5]])


def test_totals_follow_their_labels(frame):
    result = nlpnet.balance(frame, pd.Series({"south": 20, "north": 10}), {"coal": 6, "oil": 9})
    assert result.matrix.sum(axis=1).to_dict() == pytest.approx({"north": 10, "south": 20})
    assert result.matrix.sum().to_dict() == pytest.approx({"oil": 9, "gas": 15, "coal": 6})


@pytest.mark.parametrize("kind", [np.array, pd.DataFrame, sparse.csr_array], ids=lambda kind: kind.__name__)
@pytest.mark.parametrize("objective", ["entropy", "least_squares"])
def test_bounds_fixed_cells_and_blocks_match_slsqp(objective, kind):
    prior, truth = random_table(3, (4, 5))
    live, weights = prior != 0, np.random.default_rng(0).uniform(1, 5, prior.shape)
    lower, upper = 0.8 * truth, 1.1 * truth
    result = nlpnet.balance(
        kind(prior),
        truth.sum(1),
        truth.sum(0),
        objective=objective,
        weights=kind(weights),
        lower=kind(lower),
        upper=kind(upper),
        fixed={(0, 1): truth[0, 1]},
        blocks=[([1, 2], slice(0, 2), truth[1:3, :2].sum())],
    )
    lower[0, 1] = upper[0, 1] = truth[0, 1]

    def table(x):
        cells = np.zeros(prior.shape)
        cells[live] = x
        return cells

    def gaps(x):
        gap = table(x) - truth
        return [*gap.sum(1), *gap.sum(0)[1:], gap[1:3, :2].sum()]

    def distance(x):
        if objective == "entropy":
            return weights[live] @ (x * (np.log(x / prior[live]) - 1))
        return weights[live] @ (x - prior[live]) ** 2

    bounds, rows = optimize.Bounds(lower[live], upper[live]), {"type": "eq", "fun": gaps}
    peer = optimize.minimize(distance, truth[live], method="SLSQP", bounds=bounds, constraints=rows, tol=1e-12)
    assert result.status == "optimal"
    assert_allclose(sparse.csr_array(result.matrix).toarray(), table(peer.x), atol=1e-5)


@pytest.mark.parametrize("kind", [np.array, sparse.coo_array], ids=lambda kind: kind.__name__)
def test_a_cell_is_fixed_at_its_own_value_or_at_any_other(kind):
    prior = kind([[1.0, 1.0], [0.0, 2.0]])
    kept = nlpnet.balance(prior, [5, 4], fixed=kind([[True, False], [False, False]]), lower=2)
    moved = nlpnet.balance(prior, [5, 4], fixed={(1, 0): -3, (0, 0): 0})
    assert_allclose(sparse.csr_array(kept.matrix).toarray(), [[1, 4], [0, 4]])
    assert_allclose(sparse.csr_array(moved.matrix).toarray(), [[0, 5], [-3, 7]])
    assert prior.sum() == 4


def test_accounts_need_no_totals():
    prior, _ = random_table(4, (6, 6))
    result = nlpnet.balance(prior)
    assert_allclose(result.matrix.sum(0), result.matrix.sum(1))
    scaling = np.exp(result.potentials[:6])
    assert_allclose(result.matrix, prior * np.outer(scaling, 1 / scaling), rtol=1e-7)


def test_what_cannot_be_met_is_named(frame):
    apart = nlpnet.balance(frame, [40, 60], [50, 31, 20])
    assert (apart.status, apart.infeasibility.shortfall) == ("infeasible", pytest.approx(1))
    assert "100" in apart.message and "101" in apart.message

    zeros = nlpnet.balance(frame, [90, 10], [40, 40, 20])
    assert zeros.infeasibility == {"rows": ["south"], "columns": ["coal"], "blocks": [], "shortfall": 10}
    assert "south" in zeros.message and "coal" in zeros.message

    block = nlpnet.balance(frame, [4, 6], blocks=[("south", "oil", 1), ("north", ["oil", "gas"], 5)])
    assert (block.status, block.infeasibility.blocks) == ("infeasible", [1])


@pytest.mark.parametrize("method", ["auto", "barrier"])
@pytest.mark.parametrize("objective", ["entropy", "least_squares"])
def test_totals_that_give_match_slsqp(objective, method):
    prior, truth = random_table(6, (3, 4))
    live, targets = prior != 0, np.r_[1.1 * truth.sum(1), truth.sum(0)]
    weights = np.array([2, 30, np.inf, 5, 5, 0, 80])
    result = nlpnet.balance(
        prior, targets[:3], targets[3:], total_weights=(weights[:3], weights[3:]), objective=objective, method=method
    )
    summing = np.vstack([np.kron(np.eye(3), np.ones(4)), np.kron(np.ones(3), np.eye(4))])[:, live.ravel()]
    soft = np.isfinite(weights)

    def distance(x):
        t, total = (summing @ x)[soft], targets[soft]
        if objective == "entropy":
            return x @ (np.log(x / prior[live]) - 1) + weights[soft] @ (t * np.log(t / total) - t + total)
        return np.sum((x - prior[live]) ** 2) + weights[soft] @ (t - total) ** 2

    exact = optimize.LinearConstraint(summing[2], targets[2], targets[2])
    bounds = optimize.Bounds(1e-9 if objective == "entropy" else -np.inf)
    peer = optimize.minimize(distance, truth[live], method="SLSQP", bounds=bounds, constraints=exact, tol=1e-13)
    assert (result.status, result.fun) == ("optimal", pytest.approx(peer.fun))
    assert_allclose(result.matrix[live], peer.x, atol=1e-5)
    assert_allclose([*result.row_totals, *result.col_totals], summing @ peer.x, atol=1e-5)


def test_the_best_table_is_that_of_ever_firmer_totals(frame):
    totals = {"north": 40, "south": 60}, [50, 31, 20]
    best, firm = nlpnet.balance(frame, *totals), nlpnet.balance(frame, *totals, total_weights=1e12)
    assert (best.status, firm.status, "total_weights" in best.message) == ("infeasible", "optimal", True)
    assert_allclose(best.matrix, firm.matrix, rtol=1e-4)
    assert firm.row_totals.to_dict() == pytest.approx({"north": 40 * 1.01**0.5, "south": 60 * 1.01**0.5})


def test_blocks_by_levels_match_a_loop():
    rng = np.random.default_rng(0)
    labels = pd.MultiIndex.from_product([["oil", "gas", "coal"], ["DE", "FR"]], names=["sector", "land"])
    prior = pd.DataFrame(rng.lognormal(0, 1, (6, 6)), labels, labels)
    truth = prior * rng.lognormal(0, 0.4, (6, 6))
    trade = truth.groupby(level="land").sum().T.groupby(level="land").sum().T
    want = prior.to_numpy().copy()
    for _ in range(500):
        want *= truth.to_numpy().sum(1, keepdims=True) / want.sum(1, keepdims=True)
        want *= truth.to_numpy().sum(0) / want.sum(0)
        want *= np.tile(trade / want.reshape(3, 2, 3, 2).sum((0, 2)), (3, 3))
    listed = [({"land": a}, {"land": b}, trade.loc[a, b]) for a in trade.index for b in trade.columns]
    for blocks in trade, trade.iloc[::-1], listed:
        assert_allclose(nlpnet.balance(prior, truth.sum(axis=1), truth.sum(), blocks=blocks).matrix, want, rtol=1e-8)
    assert nlpnet.balance(prior, accounts=False, blocks=[("gas", "oil", 7)]).matrix.loc[
        "gas", "oil"
    ].to_numpy().sum() == pytest.approx(7)
    trade.loc["DE"] = -1, np.nan
    assert nlpnet.balance(prior, truth.sum(axis=1), blocks=trade).infeasibility.blocks == [("DE", "DE")]


def test_watching_changes_no_bit():
    prior, truth = random_table(2, (30, 40), 0.02)
    given = {"upper": np.where(truth > 0, 1.2 * truth, np.nan), "row_totals": truth.sum(1), "col_totals": truth.sum(0)}
    seen = []
    watched = nlpnet.balance(prior, **given, callback=lambda iterate: seen.append(iterate.nit))
    assert_array_equal(watched.matrix, nlpnet.balance(prior, **given).matrix)
    assert seen == list(range(1, watched.nit + 1))


def test_a_callback_stops_the_run(frame):
    assert nlpnet.balance(frame, [10, 20], [9, 15, 6], callback=lambda _: True).status == "interrupted"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"prior": [1, 2]}, r"prior has the shape \(2,\)"),
        ({"prior": [["a"], ["b"]]}, "prior must hold real numbers"),
        ({"prior": pd.DataFrame({"oil": [1, None]}, dtype="Int64")}, 'row "1" and column "oil" is NaN'),
        ({"row_totals": None}, "must be square"),
        ({"row_totals": None, "prior": pd.DataFrame(np.ones((2, 2)), [1, 2], [2, 1])}, "the same labels"),
        ({"row_totals": [1, 2, 3]}, "row_totals has 3 entries"),
        ({"row_totals": pd.Series({"North": 1})}, "row_totals names the row 'North', but prior has none"),
        ({"row_totals": pd.Series([1, 2], ["north", "north"])}, "more than once"),
        ({"objective": "ras"}, "objective is 'ras'"),
        ({"weights": 0}, "must be finite and above 0"),
        ({"total_weights": [1, 2, 3]}, "must be one number, or a pair"),
        ({"total_weights": (1, {"oil": -1})}, 'column "oil" has -1'),
        ({"fixed": {("north", "oil"): np.inf}}, 'fixed: the cell in row "north" and column "oil"'),
        ({"blocks": [({"land": "north"}, "oil", 1)]}, "names the level 'land'"),
        ({"blocks": pd.DataFrame([[1]], ["west"], ["oil"])}, "names the rows 'west'"),
        ({"upper": np.ones((3, 2))}, r"upper has the shape \(3, 2\)"),
        ({"lower": 2, "upper": 1}, 'row "north" and column "oil" has lower 2 and upper 1'),
        ({"fixed": np.full((2, 3), 4.0)}, "fixed must be a table of true and false"),
        ({"fixed": {"north": 1}}, "must be a pair"),
        ({"blocks": [("north", "tin", 1)]}, r"blocks\[0\] names the column 'tin'"),
        ({"blocks": [([True, False], "oil", 1)]}, "not be a mask"),
        ({"prior": np.ones((2, 2)), "blocks": [([0], [2], 1)]}, r"blocks\[0\]: cols\[0\] is 2"),
        ({"blocks": [("north", "oil")]}, r"must be \(rows, columns, total\)"),
        ({"tolerance": 1}, "unknown option"),
    ],
)
def test_bad_input_is_named(frame, arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        nlpnet.balance(**{"prior": frame, "row_totals": [4, 6], **arguments})


@pytest.mark.parametrize("negative", [0.0, 0.01])
def test_a_large_table_has_the_same_bits_on_any_threads(negative):
    prior, truth = random_table(5, (700, 400), negative)
    given = {"upper": np.where(truth > 0, 1.3 * truth, np.nan)} if negative else {}
    given["blocks"] = [(range(90), slice(9, 50), 1.02 * truth[:90, 9:50].sum())]
    one, three = (nlpnet.balance(prior, truth.sum(1), truth.sum(0), threads=n, **given).matrix for n in (1, 3))
    assert_array_equal(one, three)
    assert one[:90, 9:50].sum() == pytest.approx(given["blocks"][0][2], rel=1e-8)
    assert_allclose([*one.sum(1), *one.sum(0)], [*truth.sum(1), *truth.sum(0)], rtol=1e-8)
