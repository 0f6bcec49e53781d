import numpy as np
import pytest
import qrinfer_prewhiten

import qrinfer as qi
from qrinfer.testing import check_plugin

MACRO = qi.load_dataset("us-macro")


@pytest.mark.parametrize("estimator", ["quantreg", "ols"])
def test_conforms(estimator):
    check_plugin(qrinfer_prewhiten, {"prewhitened": {"estimator": estimator}})


def test_equals_sandwich():
    # sandwich 3.0-2: sqrt(diag(kernHAC(lm(infl ~ unemp), prewhite = 1, bw = 4, adjust = FALSE)))
    fit = qi.ols("infl ~ unemp", MACRO, inference="prewhitened", bandwidth=4)
    np.testing.assert_allclose(fit.bse, [1.205268194, 0.198350041], rtol=1e-6)


def test_a_regressors_units_move_no_test():
    fits = [
        qi.quantreg("infl ~ unemp + tbilrate", table, 0.25, inference="prewhitened")
        for table in (MACRO, MACRO.assign(unemp=MACRO["unemp"] * 1e9))
    ]
    np.testing.assert_allclose(*(fit.pvalues for fit in fits), rtol=1e-6)
    assert np.isclose(*(fit.wald_test("unemp = 0, tbilrate = 0").pvalue for fit in fits))


def test_a_unit_root_is_cut_and_reported():
    fit = qi.ols("realgdp ~ 1", MACRO, inference="prewhitened")
    assert any("cut to 0.97" in note for note in fit.notes)


def test_refuses_a_series_kernel():
    with pytest.raises(qi.OptionError, match="needs a lag kernel"):
        qi.ols("infl ~ unemp", MACRO, inference="prewhitened", kernel="fourier")
