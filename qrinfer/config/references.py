"""The sources to cite for the methods that an analysis used."""

import pandas as pd

from qrinfer.config.models import Outcome
from qrinfer.config.render import tests_of

#: Each source, with the names of the methods, settings, tests and results that rest on it.
_SOURCES = {
    "Andrews (1991). Heteroskedasticity and autocorrelation consistent covariance matrix "
    "estimation. Econometrica 59.": ("andrews", "qs"),
    "Chen, Galvao, Rho, Vogelsang & Yoon (2026). Fixed-smoothing uniform inference for quantile "
    "regression.": ("QuantileProcess", "QuantileProjections"),
    "Chernozhukov & Hansen (2006). Instrumental quantile regression inference for structural and "
    "treatment effect models. Journal of Econometrics 127.": ("ivqr", "sieve-ivqr"),
    "Engle & Manganelli (2004). CAViaR: conditional autoregressive value at risk by regression "
    "quantiles. Journal of Business & Economic Statistics 22.": ("Dynamic quantile",),
    "Galvao, Kato, Montes-Rojas & Olmo (2014). Testing linearity against threshold effects: "
    "uniform inference in quantile regression. Annals of the Institute of Statistical "
    "Mathematics 66.": ("ThresholdTest",),
    "Galvao & Yoon (2024). HAC covariance matrix estimation in quantile regression. Journal of "
    "the American Statistical Association 119.": ("hac", "galvao-yoon"),
    "Gregory, Lahiri & Nordman (2018). A smooth block bootstrap for quantile regression with time "
    "series. Annals of Statistics 46.": ("mbb", "etbb", "smbb", "setbb"),
    "Hoga & Schulz (2025). Self-normalized inference in (quantile, expected shortfall) "
    "regressions for time series.": ("self-normalized", "esreg"),
    "Hwang & Valdés (2025). HAR inference for quantile regression in time series.": (
        "har",
        "series-jackknife",
        "quantile-gmm",
    ),
    "Koenker (2005). Quantile Regression. Cambridge University Press.": ("iid", "nid", "ker"),
    "Koenker & Bassett (1978). Regression quantiles. Econometrica 46.": (
        "quantreg",
        "esreg",
        "QuantileProcess",
        "QuantileProjections",
    ),
    "Lahiri (2003). Resampling Methods for Dependent Data. Springer.": ("nppi",),
    "Lazarus, Lewis, Stock & Watson (2018). HAR inference: recommendations for practice. Journal "
    "of Business & Economic Statistics 36.": ("llsw",),
    "Newey & West (1994). Automatic lag selection in covariance matrix estimation. Review of "
    "Economic Studies 61.": ("newey-west",),
    "Su & Hoshino (2015). Sieve instrumental variable quantile regression estimation of "
    "functional coefficient models.": ("sieve-ivqr",),
    "The series jackknife is unpublished: cite qrinfer and its manual.": ("series-jackknife",),
}


def _names(outcome: Outcome) -> set[str]:
    result = outcome.result
    found = [type(result).__name__, *(getattr(result, k, "") for k in ("estimator", "inference"))]
    found += [*result.tuning.values(), *(test.name for test in tests_of(outcome))]
    for _, extra in outcome.extras:
        if isinstance(extra, pd.DataFrame) and "inference" in extra:
            found += [label.partition(" ")[0] for label in extra["inference"]]
    return {name for name in found if isinstance(name, str)}


def references(outcomes: list[Outcome]) -> list[str]:
    """Return the sources in alphabetical order."""
    used = {name for outcome in outcomes for name in _names(outcome)}
    return [source for source, names in _SOURCES.items() if used.intersection(names)]
