"""The influence series of any estimate, in the form that bandwidth rules read."""

from collections.abc import Callable
from typing import Any

import numpy as np

from qrinfer.arrays import Array
from qrinfer.densities import Density
from qrinfer.errors import InferenceError, PluginError
from qrinfer.protocols import Estimate, Scores, require


def scores_of(estimate: Estimate, density: Callable[..., Array], method: str) -> Scores:
    """Return the estimate's influence series, in factors if it offers them."""
    influence = require(estimate, "influence", method)
    factored = getattr(estimate, "scores", None)
    if callable(factored) and isinstance(scores := factored(density), Scores):
        return scores
    series, width = np.asarray(influence(density), dtype=float), len(estimate.params)
    if series.shape != (estimate.nobs, width) or not np.isfinite(series).all():
        raise PluginError(
            f"influence() must return finite values of shape {(estimate.nobs, width)}, one row "
            f"for each observation; it returned shape {series.shape}."
        )
    return Scores(series, np.eye(width))


def _flat_density(resid: Array, tau: float, quantile: Any = None) -> Array:
    return np.ones(len(resid))


def tuning_scores(estimate: Estimate, method: str) -> Scores:
    """Return scores for a method that uses them only to choose its bandwidth."""
    if getattr(estimate, "influence", None) is None:
        raise InferenceError(
            f"Inference {method!r} chooses its bandwidth from the influence series, which this "
            "estimate does not offer. Give the bandwidth as a number."
        )
    try:
        return scores_of(estimate, Density(), method)
    except InferenceError:
        # These methods exist for data whose density cannot be estimated; a rule needs no more.
        return scores_of(estimate, _flat_density, method)
