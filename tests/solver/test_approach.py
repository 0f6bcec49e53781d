"""The shortcuts are exact whatever happens, so only this can tell that they are taken."""

import numpy as np
import pytest

from qrinfer.solver import approach, solve
from tests.solver.problems import build


@pytest.mark.parametrize("tau", [0.5, 0.05])
@pytest.mark.parametrize(
    ("n", "columns", "errors"),
    [
        (40_000, ["normal", "normal", "walk", "trend", "dummy"], "heavy"),
        (40_000, ["whole"] * 5, "whole"),
        (3000, ["normal"] * 50, "normal"),
    ],
)
def test_the_simplex_sees_only_a_small_share_of_a_large_design(
    monkeypatch, n, columns, errors, tau
):
    kept, original = [], approach.approach
    monkeypatch.setattr(approach, "approach", lambda *arguments: kept.append(original(*arguments)))
    p = build(0, n, columns, errors)
    params = solve(p.y, p.X, tau)
    assert 0 < kept[0] < n / 3
    monkeypatch.setattr(approach, "pays", lambda *arguments: False)
    np.testing.assert_allclose(params, solve(p.y, p.X, tau), rtol=1e-9, atol=1e-12)
