"""Everything that a file or the command line may ask for. Nothing else is ever called."""

from collections.abc import Callable
from typing import Any

from qrinfer.api.curves import quantile_process, quantile_projections
from qrinfer.api.fitting import fit
from qrinfer.api.instruments import ivqr, sieve_ivqr
from qrinfer.api.threshold import threshold_test

#: ``procedure(formula, data, **options)``, by the name that a model gives.
PROCEDURES: dict[str, Callable[..., Any]] = {
    "fit": fit,
    "process": quantile_process,
    "horizons": quantile_projections,
    "threshold": threshold_test,
    "ivqr": ivqr,
    "sieve": sieve_ivqr,
}

#: The result's method behind each entry of a model's `tests`. It returns a test or a table.
TESTS = {
    "wald": "wald_test",
    "t": "t_test",
    "dynamic-quantile": "dynamic_quantile_test",
    "compare": "compare_inference",
    "size-check": "size_check",
    "zero": "test_zero",
    "homogeneity": "test_homogeneity",
    "monotonicity": "test_monotonicity",
    "band": "uniform_band",
    "predict": "predict",
    "crossings": "crossings",
    "weak-instrument": "weak_instrument_test",
    "weak-instrument-set": "weak_instrument_set",
    "quantiles": "predict_quantiles",
    "curves": "coefficients",
    "pointwise-band": "pointwise_band",
    "wild-band": "wild_band",
    "constancy": "test_constancy",
}

#: The result's method behind each entry of a model's `plots`. It returns axes.
PLOTS = {"main": "plot", "fan": "plot_fan", "weak-instrument-set": "weak_instrument_set"}

#: Arguments that are objects, or would reach beyond this machine.
FORBIDDEN = ("ax", "client", "data")
