"""Every kernel x bandwidth rule x critical-value method works, or is refused with the reason."""

import numpy as np
import pytest

import qrinfer as qi

BUILT_IN = qi.methods().query("package == 'qrinfer'").groupby("kind")["name"].agg(list)
KERNELS = [*BUILT_IN["kernel"], "daniell", "tukey-hanning"]
RULES = [*BUILT_IN["bandwidth"], "newey-west-lags", "stock-watson", 12]
LAWS = [*BUILT_IN["critical_values"], "sun-f"]
LAG_ONLY = ("galvao-yoon", "andrews", "newey-west", "newey-west-lags", "stock-watson")


@pytest.fixture(scope="module")
def baseline(shipped):
    return qi.quantreg("infl ~ lag(infl) + lag(unemp)", qi.load_dataset("us-macro"), 0.4)


def refusal(kernel, rule, law):
    series = kernel in ("fourier", "cosine")
    if rule == "nppi":
        return "'nppi' is derived for block bootstraps"
    if series and rule in LAG_ONLY:
        return f"'{rule}' is derived for lag kernels, not for series kernels"
    return "A series has an exact F law" if series and law == "sun-f" else None


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("kernel", KERNELS)
def test_combination(baseline, kernel, rule, law):
    options = {"kernel": kernel, "bandwidth": rule, "critical_values": law}
    if reason := refusal(kernel, rule, law):
        with pytest.raises(qi.OptionError, match=reason):
            baseline.with_inference("har", **options)
        return
    fit = baseline.with_inference("har", **options)
    assert options.items() <= fit.tuning.items()
    # All estimate one variance, and no law's critical value is below the normal's.
    assert (np.abs(np.log(fit.bse / baseline.bse)) < np.log(2)).all()
    lower, upper = fit.conf_int().T.to_numpy()
    assert (upper - lower >= 2 * 1.9599 * fit.bse).all()
    assert list(lower * upper > 0) == list(fit.pvalues < 0.05)
    joint = fit.wald_test("lag(infl) = 0.5, lag(unemp) = 0")
    assert joint.critical_value() >= 5.99
    assert (joint.statistic > joint.critical_value()) == (joint.pvalue < 0.05)
