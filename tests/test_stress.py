"""A seeded slice of bench/stress: no false verdict under any method, and an answer from auto."""

import sys

import pytest

from header import ROOT

sys.path.append(str(ROOT / "bench"))

from stress.judge import trial
from stress.registry import FAMILIES, draw

pytestmark = pytest.mark.filterwarnings("ignore")


def verdicts(family, seeds, size, methods):
    for seed in seeds:
        for method, (verdict, _, result) in trial(draw(family, seed, size), methods, limit=60).items():
            yield verdict, f"seed {seed} by {method}: {verdict}, {getattr(result, 'message', result)}"


@pytest.mark.parametrize("family", FAMILIES)
def test_auto_is_right(family):
    found = [*verdicts(family, range(10), 30, ["auto"]), *verdicts(family, [10], 100, ["auto"])]
    assert [told for verdict, told in found if verdict != "ok"] == []


@pytest.mark.parametrize("family", FAMILIES)
def test_no_method_is_wrong(family):
    found = verdicts(family, range(3), 12, ["ptn", "simplex", "barrier", "auglag", "ngtn"])
    assert [told for verdict, told in found if verdict not in ("ok", "gave_up")] == []
