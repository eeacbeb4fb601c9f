"""The comparisons find each kind of break, and pass what is only added."""

import numpy as np
import pytest

from .compare import AGREEMENT, broken_calls, losses

OLD = {"success": True, "method": "ptn", "flows": [1.0, np.nan], "heads": {"J": 2}}


@pytest.mark.parametrize(
    ("change", "lost"),
    [
        ({"method": "barrier", "flows": np.array([1 + 1e-9, np.nan]), "heads": {"J": 2.0, "K": 0}, "new": 1}, []),
        ({"heads": {"K": 2}}, ["/heads/J is gone"]),
        ({"flows": [1.1, np.nan]}, ["/flows/0 was 1.0, and is 1.1"]),
        ({"flows": [1.0]}, ["/flows had 2 entries, and has 1"]),
        ({"method": 3}, ["/method was 'ptn', and is 3"]),
        ({"success": 1}, ["/success was True, and is 1"]),
    ],
)
def test_losses(change, lost):
    assert list(losses(OLD, OLD | change, AGREEMENT)) == lost


def test_a_stored_copy_must_be_exact_and_an_unsolved_run_keep_its_status():
    assert len(list(losses(OLD, OLD | {"method": "barrier", "flows": [1 + 1e-12, np.nan]}))) == 2
    old, new = ({"success": False, "status": status, "x": [x]} for status, x in (("infeasible", 1), ("stalled", 2)))
    assert list(losses(old, new, AGREEMENT)) == ["/status was 'infeasible', and is 'stalled'"]


@pytest.mark.parametrize(
    ("new", "broken"),
    [
        ("(a, b=inf, d=0, c=1, *, e=2, **rest)", []),
        ("(a, *, c=1, **options)", ["b is gone"]),
        ("(a, *, b=inf, c=1, **options)", ["b is now keyword-only"]),
        ("(a, d=0, b=inf, *, c=1, **options)", ["b has moved"]),
        ("(a, b=0, *, c=1, **options)", ["the default of b has changed"]),
        ("(a, b=inf, *, c=1, d, **options)", ["d is new and has no default"]),
        ("(a, b=inf, *, c=1)", ["**options is gone"]),
    ],
)
def test_broken_calls(new, broken):
    assert list(broken_calls("(a, b=inf, *, c=1, **options)", new)) == broken
