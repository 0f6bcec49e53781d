import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import qrinfer as qi
from qrinfer.results.hypotheses import restriction
from tests.samples import series

FRAME = series(251)


@pytest.fixture(scope="module")
def fit():
    return qi.quantreg("y ~ x + z + lag(x, 2)", FRAME, 0.3, bandwidth=20)


def test_strings_matrices_and_functions_state_the_same_hypothesis(fit):
    R, r = np.array([[0, 1, 0, 0], [0, 0, 2, -1]]), [1, 0.5]
    excess = R @ fit.params - r
    wald = excess @ np.linalg.solve(R @ fit.cov_params().to_numpy() @ R.T, excess)
    labelled = pd.DataFrame({"lag(x, 2)": [0, -1], "x": [1, 0], "z": [0, 2]})
    for test in (
        fit.wald_test("x = 1, 2*z = lag(x,2) + .5"),
        fit.wald_test(["x - 1", "z == (lag(x, 2) + 1/2) / 2"]),
        fit.wald_test(R, r),
        fit.wald_test((R, r)),
        fit.wald_test(labelled, r),
        fit.wald_test(lambda b: [b["x"] - 1, 2 * b["z"] - b["lag(x, 2)"] - 0.5]),
    ):
        assert test.statistic == pytest.approx(wald, rel=1e-7)
    assert fit.wald_test("x = z = 0").statistic == pytest.approx(fit.wald_test("x, z").statistic)


def test_the_delta_method(fit):
    _, x, z, _ = fit.params
    gradient = np.array([0, 1 / (1 - z), x / (1 - z) ** 2, 0])
    t = (x / (1 - z) - 2) / np.sqrt(gradient @ fit.cov_params() @ gradient)
    assert fit.t_test("x / (1 - z) = 2").statistic == pytest.approx(t, rel=1e-12)
    assert fit.t_test("log(x)").statistic == pytest.approx(np.log(x) * x / fit.bse["x"])


def test_one_sided_tests(fit):
    both, above, below = (
        fit.t_test("z = 0.3", alternative=a) for a in ("two-sided", "greater", "less")
    )
    assert both.statistic > 0
    assert above.pvalue == pytest.approx(both.pvalue / 2) == pytest.approx(1 - below.pvalue)
    assert above.critical_value() == pytest.approx(1.7247, abs=1e-4) == -below.critical_value()
    assert above.null == "z = 0.3"


@pytest.mark.parametrize(
    ("hypothesis", "message"),
    [
        ("x = 1, z = 0, x + z = 1", "dependent: 'x \\+ z = 1'"),
        ("lag(x) = 0", r"Unknown term 'lag\(x\)'.*'lag\(x, 2\)'"),
        ("xx = 0", "Unknown term 'xx'"),
        ("x > 0", "alternative="),
        ("x - x = 0", "does not depend"),
        ("log(-x) = 0", "not defined"),
        ("x = ", "Cannot read"),
        ("__import__('os')", "Unknown term"),
        ([1, 0], "4 parameters"),
    ],
)
def test_bad_hypotheses(fit, hypothesis, message):
    with pytest.raises(qi.QrinferError, match=message):
        fit.wald_test(hypothesis)


def test_a_prediction_interval_inverts_the_t_test(fit):
    new = pd.DataFrame({"x": [2.0, 0.0, 1.0], "z": [0.0, 0.0, -1.0]})
    with pytest.warns(qi.QrinferWarning, match="2 of the 3 new rows"):
        row = fit.predict(new, alpha=0.1).iloc[2]
    assert row["estimate"] == pytest.approx(fit.params @ [1, 1, -1, 2])
    assert fit.t_test([1, 1, -1, 2], row["upper"]).pvalue == pytest.approx(0.1)


def test_pseudo_r2_compares_with_the_constant_model():
    fit, constant = (qi.quantreg(f"y ~ {terms}", FRAME, 0.3) for terms in ("x", "1"))
    full, null = ((e * (0.3 - (e < 0))).sum() for e in (fit.resid, constant.resid))
    assert fit.pseudo_r2 == pytest.approx(1 - full / null)


def test_tidy_has_the_documented_columns(fit):
    table = fit.tidy(alpha=0.1)
    assert " ".join(table) == "term tau estimate std_error statistic p_value lower upper"
    assert_allclose(table[["lower", "upper"]], fit.conf_int(alpha=0.1))
    assert_allclose(fit.resid + fit.fittedvalues, FRAME["y"][2:])


def test_a_tie_is_reported():
    assert "not unique" in qi.quantreg("y ~ 1", FRAME[:250]).summary()


def test_comparison_and_plots(fit):
    table = fit.compare_inference(["iid", {"inference": "hac", "kernel": "qs"}, "mbb"], draws=99)
    rows = table[table["inference"] == "hac (kernel=qs)"]
    assert_allclose(rows["std_error"], fit.with_inference("hac", kernel="qs").bse)
    ax = table.plot("x")
    assert [text.get_text() for text in ax.get_legend().texts] == ["iid", "hac (kernel=qs)", "mbb"]
    assert fit.plot(ax=ax) is ax
    assert_allclose(ax.lines[-2].get_xdata(), fit.params)
    with pytest.raises(qi.OptionError, match="'seed' is not used"):
        fit.compare_inference(["iid", "har"], seed=1)


def test_a_number_in_place_of_names_is_refused(fit):
    with pytest.raises(qi.OptionError, match="A method is a name"):
        fit.compare_inference(3)
    with pytest.raises(qi.FormulaError, match="Unknown term"):
        fit.compare_inference("har").plot(1)


def test_a_function_feels_a_coefficient_that_is_zero_but_for_rounding():
    params, names = np.array([3.0, -1.6e-33]), ("x", "d")
    null = restriction(lambda b: [b["x"] + 2 * b["d"] - 1, b["d"]], None, names, params)
    assert_allclose(null.contrast, [[1, 2], [0, 1]], rtol=1e-6)
