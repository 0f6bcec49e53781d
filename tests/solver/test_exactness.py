"""Every path reaches the objective of HiGHS."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings

from qrinfer.solver import RankError, Solver, solve, solve_each
from tests.solver.problems import WEIGHTS, loss, problems


def assert_certified(p, fit, tau):
    """Check the optimality conditions, which owe nothing to another solver."""
    size = abs(p.y) + abs(p.X) @ abs(fit.params)
    assert np.all(abs(fit.resid - (p.y - p.X @ fit.params)) <= 1e-9 * (size + size.mean()))
    assert len(set(fit.basis)) == p.X.shape[1]
    assert not fit.resid[fit.basis].any()
    assert np.all(p.weights[fit.basis] > 0)
    assert np.all(fit.dual[fit.resid > 0] == tau)
    assert np.all(fit.dual[fit.resid < 0] == tau - 1)
    assert np.all((tau - 1 <= fit.dual) & (fit.dual <= tau))
    assert np.all(abs(p.X.T @ (p.weights * fit.dual)) <= 1e-9 * abs(p.X).T @ p.weights)
    expected = loss(p.y, p.X, tau, p.weights, fit.params)
    assert fit.objective == pytest.approx(expected, rel=1e-9, abs=1e-11 * p.weights @ size)


def check_cold(p):
    if not p.has_rank():
        with pytest.raises(RankError):
            Solver(p.X).solve(p.y, p.tau, p.weights)
        return
    fit = Solver(p.X).solve(p.y, p.tau, p.weights)
    assert_certified(p, fit, p.tau)
    p.assert_optimal(fit.params)
    assert np.array_equal(solve(p.y, p.X, p.tau, p.weights), fit.params)


def tail_fit(p, fit, weights, upper):
    rows = ((fit.resid > 0) if upper else (fit.resid < 0)) & (weights > 0)
    root = np.sqrt(weights[rows])
    if not p.has_rank(rows):
        return np.full(len(p.units), np.nan), rows
    return np.linalg.lstsq(p.plain[rows] * root[:, None], p.y[rows] * root)[0], rows


def assert_tail(p, params, count, weights, upper):
    if not p.has_rank(weights):
        assert np.isnan(params).all()
        assert count == 0
        return
    expected, rows = tail_fit(p, Solver(p.X).solve(p.y, p.tau, weights), weights, upper)
    assert count == rows.sum()
    assert np.array_equal(np.isnan(params), np.isnan(expected))
    np.testing.assert_allclose(
        p.X[rows] @ params, p.plain[rows] @ expected, rtol=1e-6, atol=1e-6 * abs(p.y).max()
    )


@settings(max_examples=1500)
@given(problems())
def test_cold_start(p):
    check_cold(p)


@settings(max_examples=300)
@given(problems())
def test_any_rows_can_start_the_search_and_give_the_same_fit(p):
    if p.has_rank():
        solver = Solver(p.X)
        fit = solver.solve(p.y, p.tau, p.weights, p.rng.integers(len(p.y), size=len(p.units)))
        assert_certified(p, fit, p.tau)
        p.assert_optimal(fit.params)
        cold = solver.solve(p.y, p.tau, p.weights)
        assert fit.unique == cold.unique
        np.testing.assert_allclose(fit.resid, cold.resid, atol=1e-8 * (1 + abs(p.y).max()))


@settings(max_examples=150)
@given(problems(rows=(0, 300)))
def test_path(p):
    if p.has_rank():
        taus = np.arange(1, 20) / 20
        fits = Solver(p.X).path(p.y, taus, p.weights)
        for tau, fit in zip(taus, fits, strict=True):
            assert_certified(p, fit, tau)
        k = p.rng.integers(len(taus))
        p.assert_optimal(fits[k].params, tau=taus[k])


@settings(max_examples=150)
@given(problems(rows=(0, 300)))
def test_refit_and_its_tail(p):
    solver, upper = Solver(p.X), p.tau > 0.5
    basis = solver.solve(p.y, p.tau, p.weights).basis if p.has_rank() else None
    weights = np.array([draw(p.rng, len(p.y)) for draw in WEIGHTS.values()])
    params = solver.refit(p.y, p.tau, weights, basis)
    tails, counts = solver.refit_tail(p.y, p.tau, weights, basis, upper)
    for b, w in enumerate(weights):
        p.assert_optimal(params[b], w)
        assert_tail(p, tails[b], counts[b], w, upper)
    one_by_one = [solver.refit(p.y, p.tau, w[None], basis)[0] for w in weights]
    np.testing.assert_array_equal(params, one_by_one)


@settings(max_examples=200)
@given(problems(rows=(0, 500)))
def test_expanding_windows_equal_cold_fits(p):
    solver, n, upper = Solver(p.X), len(p.y), p.rng.random() < 0.5
    start = int(p.rng.integers(1, 2 + n // 3))
    params = solver.expanding(p.y, p.tau, start, p.weights)
    tails, counts = solver.expanding_tail(p.y, p.tau, start, upper, p.weights)
    windows = p.weights * (np.arange(n) < np.arange(start, n + 1)[:, None])
    cold = solver.refit(p.y, p.tau, windows, None)
    assert np.array_equal(np.isnan(params), np.isnan(cold))
    np.testing.assert_allclose(p.X @ params.T, p.X @ cold.T, 1e-7, 1e-7 * (1 + abs(p.y).max()))
    assert np.array_equal(counts, solver.refit_tail(p.y, p.tau, windows, None, upper)[1])
    k = p.rng.integers(len(windows))
    p.assert_optimal(params[k], windows[k])
    for k in p.rng.integers(len(windows), size=5):
        assert_tail(p, tails[k], counts[k], windows[k], upper)


@settings(max_examples=150)
@given(problems())
def test_each_data_set(p):
    n, d = p.X.shape
    orders = np.array([p.rng.permutation(n) for _ in range(2)])
    weights = np.array([p.weights, WEIGHTS["counts"](p.rng, n)])
    start = p.rng.standard_normal(d) / p.units
    shuffled = np.take_along_axis(weights, orders, 1)
    params = solve_each(p.y[orders], p.X[orders].transpose(0, 2, 1), p.tau, shuffled, start)
    for b, w in enumerate(weights):
        p.assert_optimal(params[b], w)


@settings(max_examples=300)
@given(problems(rows=(0, 14), columns=(1, 3)))
def test_unique_agrees_with_a_list_of_all_vertices(p):
    if not p.has_rank():
        return
    subsets = np.array(list(combinations(np.flatnonzero(p.weights), len(p.units))))
    subsets = subsets[np.linalg.matrix_rank(p.plain[subsets]) == len(p.units)]
    vertices = np.linalg.solve(p.plain[subsets], p.y[subsets][..., None])[..., 0]
    fitted = p.plain @ vertices.T
    losses = loss(p.y[:, None], p.plain, p.tau, p.weights, vertices.T)
    size = 1 + abs(p.y).max()
    best = fitted[:, losses <= losses.min() * (1 + 1e-11) + 1e-14 * size]
    fit = Solver(p.X).solve(p.y, p.tau, p.weights)
    assert fit.unique == (np.ptp(best, axis=1).max() < 1e-9 * size)
    assert p.weights @ p.X @ fit.params <= (p.weights @ best).min() + 1e-8 * size


def check_large(p):
    """Run every path that starts by descent; HiGHS takes its time here, so it judges one fit."""
    solver, taus = Solver(p.X), [0.05, 0.06, 0.5]
    if not p.has_rank():
        with pytest.raises(RankError):
            solver.solve(p.y, p.tau, p.weights)
        return
    fit = solver.solve(p.y, p.tau, p.weights)
    assert_certified(p, fit, p.tau)
    if len(p.y) < 6000:
        p.assert_optimal(fit.params)
    for tau, other in zip(taus, solver.path(p.y, taus, p.weights), strict=True):
        assert_certified(p, other, tau)
    weights = np.array([WEIGHTS["counts"](p.rng, len(p.y)), p.weights])
    resampled, same = solver.refit(p.y, p.tau, weights, fit.basis)
    assert np.isnan(resampled).all() != p.has_rank(weights[0])
    np.testing.assert_allclose(p.X @ same, p.X @ fit.params, atol=1e-8 * (1 + abs(p.y).max()))


@settings(max_examples=40)
@given(problems(rows=(2500, 4000), columns=(7, 9)))
def test_long_designs(p):
    check_large(p)


@settings(max_examples=25)
@given(problems(rows=(25_000, 60_000), columns=(2, 6)))
def test_designs_long_enough_for_a_subsample(p):
    check_large(p)


@settings(max_examples=30)
@given(problems(rows=(100, 1000), columns=(20, 40)))
def test_wide_designs(p):
    check_large(p)


@settings(max_examples=25)
@given(problems(rows=(3000, 8000), columns=(1, 5)))
def test_windows_of_a_long_series(p):
    solver, n, upper = Solver(p.X), len(p.y), p.tau > 0.5
    ends = p.rng.integers(50, n, size=60)
    windows = p.weights * (np.arange(n) < ends[:, None])
    params = solver.expanding(p.y, p.tau, 50, p.weights)[ends - 50]
    tails, counts = solver.expanding_tail(p.y, p.tau, 50, upper, p.weights)
    cold, size = solver.refit(p.y, p.tau, windows, None), 1 + abs(p.y).max()
    np.testing.assert_allclose(p.X[:50] @ params.T, p.X[:50] @ cold.T, 1e-7, 1e-7 * size)
    assert np.array_equal(counts[ends - 50], solver.refit_tail(p.y, p.tau, windows, None, upper)[1])
    assert_tail(p, tails[ends[0] - 50], counts[ends[0] - 50], windows[0], upper)
