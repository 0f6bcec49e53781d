import numpy as np
import pytest
import qrinfer_kernels

import qrinfer as qi
from qrinfer.testing import check_plugin

MACRO = qi.load_dataset("us-macro")


def test_conforms():
    check_plugin(qrinfer_kernels)


@pytest.mark.parametrize(
    ("name", "curvature", "c2"),
    [("daniell", np.pi**2 / 6, 1), ("tukey-hanning", np.pi**2 / 4, 0.75)],
)
def test_derived_constants_equal_the_closed_forms(name, curvature, c2):
    kernel = qi.lookup("kernel", name)
    assert (kernel.order, kernel.curvature, kernel.c2) == pytest.approx(
        (2, curvature, c2), rel=1e-5
    )


@pytest.mark.parametrize(("rule", "lags"), [("newey-west-lags", 5), ("stock-watson", 5)])
def test_rules_of_thumb(rule, lags):
    fit = qi.ols("infl ~ unemp", MACRO, inference="hac", bandwidth=rule)
    assert fit.tuning["M"]["unemp"] == lags
    with pytest.raises(qi.OptionError, match="lag kernels"):
        fit.with_inference("har", bandwidth=rule)


def test_rules_of_thumb_part_in_long_samples():
    y = np.random.default_rng(0).normal(size=8000)
    fit = qi.ols(y, np.ones(8000), inference="hac", bandwidth="stock-watson")
    assert fit.tuning["M"]["x0"] == 15
    assert fit.with_inference("hac", bandwidth="newey-west-lags").tuning["M"]["x0"] == 11


@pytest.mark.parametrize("name", ["bartlett", "parzen", "qs", "daniell"])
@pytest.mark.parametrize("restrictions", [1, 2, 3])
@pytest.mark.parametrize("b", [0.02, 0.05, 0.1])
def test_sun_f_is_near_the_exact_fixed_b_law(name, restrictions, b):
    smoothing = qi.Smoothing(qi.lookup("kernel", name), 1000 * b, 1000, restrictions)
    critical = qi.lookup("critical_values", "sun-f")(smoothing).isf(0.05)
    size = qi.lookup("critical_values", "fixed-smoothing")(smoothing).sf(critical)
    assert size == pytest.approx(0.05, abs=0.01)


def test_sun_f_refuses_a_series():
    with pytest.raises(qi.OptionError, match="exact F"):
        qi.quantreg("infl ~ unemp", MACRO, critical_values="sun-f")
