import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import qrinfer as qi
from tests.samples import arrays, influence, series

FRAME = series(201)
Y, X = arrays(FRAME)
LAG_WEIGHTS = {
    "bartlett": lambda x: np.maximum(1 - x, 0),
    "parzen": lambda x: np.where(x < 0.5, 1 - 6 * x**2 + 6 * x**3, 2 * np.maximum(1 - x, 0) ** 3),
    "exponentiated-bartlett": lambda x: (1 - x * 6.7 / 201) ** 30,
}


def fourier_covariance(series, count):
    t = np.arange(1, len(series) + 1) / len(series)
    waves = [f(2 * np.pi * k * t) for k in range(1, count // 2 + 1) for f in (np.sin, np.cos)]
    projections = np.sqrt(2 / len(series)) * np.array(waves) @ series
    return projections.T @ projections / count / len(series)


def test_the_series_test_is_the_textbook_one():
    fit = qi.quantreg(Y, X, 0.25, bandwidth=12)
    covariance = fourier_covariance(influence(X, fit.resid.to_numpy(), 0.25), 12)
    assert_allclose(fit.cov_params(), covariance, rtol=1e-9)
    excess = fit.params.to_numpy()[1:] - [1, 0.5]
    wald = excess @ np.linalg.solve(covariance[1:, 1:], excess)
    test = fit.wald_test("x1 = 1, x2 = 0.5")
    assert test.statistic == pytest.approx(wald)
    assert test.pvalue == pytest.approx(stats.f.sf(wald * 11 / 24, 2, 11))
    assert_allclose(fit.pvalues, 2 * stats.t.sf(abs(fit.tvalues), 12))


@pytest.mark.parametrize("kernel", LAG_WEIGHTS)
def test_a_lag_kernel_equals_the_double_sum(kernel):
    fit = qi.quantreg(Y, X, 0.7, inference="hac", kernel=kernel, bandwidth=6.7)
    series = influence(X, fit.resid.to_numpy(), 0.7)
    series -= series.mean(axis=0)
    weights = LAG_WEIGHTS[kernel](np.abs(np.subtract.outer(np.arange(201), np.arange(201))) / 6.7)
    assert_allclose(fit.cov_params(), series.T @ weights @ series / 201**2, rtol=1e-9)
    assert_allclose(fit.pvalues, 2 * stats.norm.sf(abs(fit.tvalues)))


def test_the_presets_are_one_implementation():
    parts = {"kernel": "bartlett", "bandwidth": "galvao-yoon", "critical_values": "normal"}
    assert qi.quantreg(Y, X, **parts).tidy().equals(qi.quantreg(Y, X, inference="hac").tidy())


def test_least_squares_under_har_and_iid():
    fit = qi.ols(Y, X, bandwidth=10)
    resid, inverse = Y - X @ np.linalg.lstsq(X, Y)[0], np.linalg.inv(X.T @ X)
    assert_allclose(fit.cov_params(), fourier_covariance(201 * (X * resid[:, None]) @ inverse, 10))
    assert_allclose(fit.with_inference("iid").cov_params(), inverse * (resid @ resid) / 198)
    assert fit.pseudo_r2 == pytest.approx(1 - resid.var() / Y.var())


@pytest.mark.parametrize("density", ["powell", "powell-gaussian", "hendricks-koenker"])
@pytest.mark.parametrize("rule", ["hall-sheather", "bofinger"])
def test_every_density_finds_the_asymptotic_error(density, rule):
    y = np.random.default_rng(1).standard_normal(40_001)
    fit = qi.quantreg(y, np.ones((len(y), 1)), 0.3, density=density, density_bandwidth=rule)
    expected = np.sqrt(0.21 / len(y)) / stats.norm.pdf(stats.norm.ppf(0.3))
    assert fit.bse.iloc[0] == pytest.approx(expected, rel=0.06)


def test_each_row_reports_its_own_bandwidth():
    fit = qi.quantreg("y ~ x + z", FRAME)
    chosen = fit.tuning["K"]
    assert chosen["Intercept"] < chosen["z"]
    assert fit.t_test("z").tuning["K"] == chosen["z"]
    assert fit.with_inference("har", bandwidth=chosen["x"]).bse["x"] == fit.bse["x"]
    assert f"t({chosen['x']})" in fit.summary()


def test_the_summary_warns_only_where_har_is_weak():
    calm = series(600, rho=0.2)
    assert qi.quantreg("y ~ x", calm).notes == ()
    assert "series-jackknife" in qi.quantreg("y ~ x", calm, 0.9).summary()
    assert "persistent" in qi.quantreg("y ~ x", series(600, rho=0.9)).summary()
    assert "Too few rows" in qi.quantreg("y ~ x", calm, 0.01).summary()
    assert (
        "'w' is close to a unit root"
        in qi.quantreg("y ~ w", calm.assign(w=calm.z.cumsum())).summary()
    )
    calm.loc[7, ["x", "y"]] = 400.0
    assert "dominates" in qi.quantreg("y ~ x", calm).summary()


@pytest.mark.parametrize(("bandwidth", "message"), [(7, "even"), (202, "below"), (2, "3 restr")])
def test_a_bad_bandwidth_is_refused(bandwidth, message):
    with pytest.raises(qi.QrinferError, match=message):
        qi.quantreg(Y, X, bandwidth=bandwidth).wald_test(np.eye(3))
