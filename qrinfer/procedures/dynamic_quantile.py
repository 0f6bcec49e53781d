"""The dynamic quantile test of Engle & Manganelli (2004)."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from qrinfer.checks import whole
from qrinfer.critical_values.laws import ChiSquare
from qrinfer.densities import Density
from qrinfer.errors import InferenceError, OptionError
from qrinfer.estimators.quantile import QuantileEstimate
from qrinfer.linalg import cross_product
from qrinfer.results.contrasts import wald_statistic
from qrinfer.results.tests import HypothesisTest


def dynamic_quantile(estimate: QuantileEstimate, lags: int) -> HypothesisTest:
    """Return their in-sample statistic (theorem 4), with lagged hits as instruments."""
    lags, tau, sample = whole(lags, "lags"), estimate.tau, estimate.sample
    if lags > sample.nobs // 4:
        raise OptionError(
            f"lags={lags} is too many for {sample.nobs} rows. Use {sample.nobs // 4} or fewer."
        )
    if sample.weights is not None and not sample.weights.all():
        raise InferenceError(
            "The dynamic quantile test needs consecutive rows; some weights are zero."
        )
    # Rank scores are the hits, with the share at interpolated rows that makes them sum to zero.
    hits = -estimate.solution.dual
    if min((estimate.resid < 0).sum(), (estimate.resid > 0).sum()) < 2:
        raise InferenceError(
            f"Fewer than two rows lie beyond tau={tau:g}, so hits cannot be tested."
        )
    past = np.zeros((sample.nobs, lags))
    past[lags:] = sliding_window_view(hits[:-1], lags)
    weights = np.ones(sample.nobs) if sample.weights is None else sample.weights
    densities = estimate.densities(Density())
    # Estimating the coefficients moves the hits along the regressors, so project that part off.
    slopes = (
        estimate.bread(densities) @ cross_product(sample.X, past, densities / weights) / sample.nobs
    )
    adjusted = past - (sample.X * weights[:, None]) @ slopes
    null = f"the hits at tau={tau:g} are unrelated to their last {lags}"
    statistic = wald_statistic(past.T @ hits, tau * (1 - tau) * adjusted.T @ adjusted, null)
    law = ChiSquare(lags)
    return HypothesisTest(
        name="Dynamic quantile",
        null=null,
        statistic=statistic,
        pvalue=law.sf(statistic),
        reference=f"chi2({lags})",
        _critical=law.isf,
        tuning={"lags": lags},
    )
