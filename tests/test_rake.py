"""nlpnet.rake, against plain loops and the optimality conditions."""

import itertools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import nlpnet

PAIRS = [(0, 1), (0, 2), (1, 2)]


def margin(array, axes):
    return np.einsum(array, range(array.ndim), axes)


def random_array(shape, seed=0):
    rng = np.random.default_rng(seed)
    prior = rng.lognormal(0, 1, shape) * (rng.random(shape) > 0.1)
    return prior, prior * rng.lognormal(0, 0.5, shape)


def fit_by_loop(prior, totals):
    x, every = prior.copy(), range(prior.ndim)
    for axes, sums in itertools.islice(itertools.cycle(totals.items()), 1500):
        x = np.einsum(x, every, sums / margin(x, axes), axes, every)
    return x


@pytest.mark.parametrize("method", ["auto", "barrier"])
@pytest.mark.parametrize("keys", [[(0, 1), (2,)], PAIRS, [(2, 0), (1,), ()]], ids=str)
def test_an_array_matches_proportional_fitting(keys, method):
    prior, truth = random_array((4, 5, 9))
    totals = {axes: margin(truth, axes) for axes in keys}
    result = nlpnet.rake(np.asfortranarray(prior), totals, method=method)
    assert result.status == "optimal"
    assert_allclose(result.matrix, fit_by_loop(prior, totals), rtol=1e-6)


def test_keys_and_totals_may_be_spelled_as_numpy_gives_them():
    totals = {-1: [3, np.nan], 0: np.array([[2], [6]])}
    assert_allclose(nlpnet.rake([[1, 1], [1, 1]], totals).matrix, [[0.75, 1.25], [2.25, 3.75]])


def test_a_large_array_has_the_same_bits_on_any_threads_and_when_watched():
    prior, truth = random_array((60, 70, 80))
    totals = {axes: margin(truth, axes) for axes in [(0,), (1, 2)]}
    one = nlpnet.rake(prior, totals, threads=1).matrix
    assert_array_equal(one, nlpnet.rake(prior, totals, threads=3, callback=lambda _: None).matrix)
    assert_allclose(margin(one, (1, 2)), totals[1, 2], rtol=1e-8)


def test_margins_that_conflict_are_named():
    prior, truth = random_array((3, 4, 5))
    totals = {axes: margin(truth, axes) for axes in PAIRS}
    totals[0, 1][0, 0] += 1
    apart = nlpnet.rake(prior, totals)
    assert (apart.status, apart.infeasibility.shortfall) == ("infeasible", pytest.approx(1))
    assert "axis 0 and axis 1 sum to" in apart.message
    totals[0, 1][1, 0] -= 1
    crossed = nlpnet.rake(prior, totals)
    assert crossed.status == "infeasible" and ((0, 1), (0, 0)) in crossed.infeasibility.totals
    assert_allclose(margin(crossed.matrix, (0, 1)), totals[0, 1], atol=1)


def survey(rows):
    rng = np.random.default_rng(rows)
    columns = {"age": ["young", "middle", "old"], "sex": ["f", "m"], "region": range(12)}
    frame = pd.DataFrame({name: rng.choice(levels, rows) for name, levels in columns.items()}, rng.permutation(rows))
    frame["w"] = rng.lognormal(0, 0.3, rows)
    truth = frame.w * np.clip((1 + (frame.age == "young")) * (0.5 + frame.region / 8), 0.65, 1.9)
    return frame, {
        ("age", "sex"): truth.groupby([frame.age, frame.sex]).sum(),
        "region": truth.groupby(frame.region).sum(),
    }


@pytest.mark.parametrize("ratio", [None, (0.6, 2.0)])
@pytest.mark.parametrize("rows", [60, 2000], ids=["records", "merged"])
def test_survey_weights_meet_the_optimality_conditions(rows, ratio):
    frame, totals = survey(rows)
    result = nlpnet.rake(frame, totals, weights="w", ratio=ratio)
    weights = result.to_frame().weight
    assert result.status == "optimal"
    assert_allclose(weights.groupby([frame.age, frame.sex]).sum(), totals["age", "sex"], rtol=1e-8)
    assert_allclose(weights.groupby(frame.region).sum(), totals["region"], rtol=1e-8)
    # The logarithm of each ratio is a sum of one effect for each margin, moved into the limits.
    least, most = ratio or (0, np.inf)
    ratios, design = (
        result.x / frame.w.to_numpy(),
        pd.get_dummies(frame.assign(a=frame.age + frame.sex)[["a", "region"]].astype(str), dtype=float).to_numpy(),
    )
    free = (ratios > least * 1.000001) & (ratios < most / 1.000001)
    assert free.all() == (ratio is None)
    effects = np.linalg.lstsq(design[free], np.log(ratios[free]))[0]
    assert_allclose(np.clip(np.exp(design @ effects), least, most), ratios, rtol=1e-7)


def test_every_form_of_totals_and_weights_gives_one_answer():
    frame, totals = survey(200)
    want, joint = nlpnet.rake(frame, totals, weights="w").x, totals["age", "sex"]
    for form in joint.to_dict(), joint.unstack(), joint.unstack().T, joint.swaplevel():
        for weights in frame.w.sort_index(), frame.w.to_numpy():
            given = {"region": totals["region"].to_dict(), ("age", "sex"): form}
            assert_allclose(nlpnet.rake(frame.astype({"age": "category"}), given, weights=weights).x, want, rtol=1e-8)


def test_a_row_without_a_level_or_a_total_is_free():
    frame = pd.DataFrame({"sex": ["f", "f", None, "x"]})
    assert_allclose(nlpnet.rake(frame, {"sex": {"f": 6, "m": 0}}).x, [3, 3, 1, 1])
    assert_allclose(nlpnet.rake(frame, {"sex": {"f": 6}, (): 10}).x, [3, 3, 2, 2])


def test_what_a_survey_cannot_meet_is_named():
    frame = pd.DataFrame({"sex": ["f", "f", "m", "m"], "age": ["young", "old", "young", "old"]})
    absent = nlpnet.rake(frame, {"sex": {"f": 2, "M": 2}})
    assert (absent.status, absent.infeasibility.totals) == ("infeasible", [("sex", "M")])
    limited = nlpnet.rake(frame, {"sex": {"f": 5, "m": 2}}, ratio=(None, 2))
    assert (limited.infeasibility.shortfall, "sex = f" in limited.message) == (1, True)
    assert_allclose(limited.x, [2, 2, 1, 1])


@pytest.mark.parametrize(
    ("prior", "totals", "keywords", "message"),
    [
        (np.ones((2, 3)), {}, {}, "at least one margin"),
        (np.ones((2, 3)), {2: [1]}, {}, "a key must be an axis"),
        (np.ones((2, 3)), {(1, 0): np.ones((2, 3))}, {}, r"has the shape \(2, 3\)"),
        (np.ones((2, 2)), {(0, 0): np.ones((2, 2))}, {}, "name an axis twice"),
        (np.ones((2, 2)), {0: [1, np.inf]}, {}, "axis 0 = 1 is \\+Inf"),
        ([[1, 1], [np.nan, 1]], {0: [1, 1]}, {}, "axis 0 = 1 & axis 1 = 0 is NaN"),
        (np.ones(2), {0: [1, 1]}, {"ratio": (2, 1)}, "ratio is from 2 to 1"),
        (np.ones(2), {0: [1, 1]}, {"ratio": 2}, "must be a pair"),
        (np.ones(2), {0: [1, 1]}, {"weights": "w"}, "an array is its own start"),
        (pd.DataFrame({"a": [1]}), {"b": {1: 1}}, {}, "totals names the column 'b'"),
        (pd.DataFrame({"a": [1]}), {"a": [1]}, {}, "must be a dict or a series"),
        (pd.DataFrame({"a": [1]}), {"a": {1: 1}}, {"weights": "w"}, "weights names the column 'w'"),
        (pd.DataFrame({"a": [1], "b": [1]}), {("a", "b"): {1: 1}}, {}, "one for each of 2 columns"),
        (pd.DataFrame({"a": [1], "w": [np.nan]}), {"a": {1: 1}}, {"weights": "w"}, "record 0 is NaN"),
    ],
)
def test_bad_input_is_named(prior, totals, keywords, message):
    with pytest.raises((ValueError, TypeError), match=message):
        nlpnet.rake(prior, totals, **keywords)
