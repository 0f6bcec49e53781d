import numpy as np
import pytest
import qrinfer_expectile
from scipy import stats

import qrinfer as qi
from qrinfer.testing import check_plugin

MACRO = qi.load_dataset("us-macro")
FORMULA = "infl ~ lag(infl) + lag(unemp)"


@pytest.mark.parametrize("tau", [0.1, 0.5])
def test_conforms(tau):
    check_plugin(qrinfer_expectile, {"expectile": {"tau": tau}})


@pytest.mark.parametrize("inference", ["har", "series-jackknife"])
def test_the_middle_expectile_is_least_squares(inference):
    options = {"inference": inference, "bandwidth": 12, "weights": "pop"}
    ours, ols = (
        qi.fit(FORMULA, MACRO, estimator="expectile", **options),
        qi.ols(FORMULA, MACRO, **options),
    )
    np.testing.assert_allclose([ours.params, ours.bse], [ols.params, ols.bse], rtol=1e-8)


@pytest.mark.parametrize("tau", [0.001, 0.2, 0.95])
def test_a_constant_gives_the_sample_expectile(tau):
    fit = qi.fit("infl ~ 1", MACRO, estimator="expectile", tau=tau, weights="pop")
    expected = stats.expectile(MACRO["infl"], tau, weights=MACRO["pop"])
    assert fit.params["Intercept"] == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("tau", [0.0001, 0.3, 0.999])
def test_first_order_condition_holds_with_heavy_tails_and_odd_units(tau):
    rng = np.random.default_rng(0)
    X = np.column_stack([np.ones(80), rng.standard_cauchy((80, 2)) * [1e-6, 1e6]])
    resid = qi.fit(rng.standard_cauchy(80), X, estimator="expectile", tau=tau).resid.to_numpy()
    scores = X * (np.abs(tau - (resid < 0)) * resid)[:, None]
    assert (np.abs(scores.sum(axis=0)) < 1e-8 * np.abs(scores).sum(axis=0)).all()


def test_refusals():
    with pytest.raises(qi.OptionError, match="between 0 and 1"):
        qi.fit(FORMULA, MACRO, estimator="expectile", tau=1)
    with pytest.raises(qi.OptionError, match="needs no density"):
        qi.fit(FORMULA, MACRO, estimator="expectile", density="powell")
    with pytest.raises(qi.InferenceError, match="Choose from: har, hac"):
        qi.fit(FORMULA, MACRO, estimator="expectile", inference="self-normalized")
