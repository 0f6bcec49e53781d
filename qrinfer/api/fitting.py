"""Look the estimator and the inference method up by name, and wire them to the data."""

from typing import Any

import numpy as np

from qrinfer.data.design import build_design
from qrinfer.errors import FormulaError, OptionError
from qrinfer.estimators import iv
from qrinfer.estimators.shortfall import ShortfallEstimate
from qrinfer.procedures.fit import Fit
from qrinfer.procedures.iv.fit import IVFit
from qrinfer.procedures.iv.sieve import SieveFit
from qrinfer.procedures.shortfall import ShortfallFit
from qrinfer.registry import lookup
from qrinfer.registry.options import accepted, refuse_unused
from qrinfer.results.model import Model

_RESULTS: dict[type, type[Fit]] = {
    ShortfallEstimate: ShortfallFit,
    iv.InverseEstimate: IVFit,
    iv.GmmEstimate: IVFit,
    iv.SieveEstimate: SieveFit,
    iv.PanelEstimate: SieveFit,
}


def estimate_model(
    formula: Any, data: Any, estimator: str, options: dict[str, Any], **rows: Any
) -> Model:
    """Build the design that `estimator` asks for, and fit it with its own `options`."""
    function = lookup("estimator", estimator)
    # An estimator may need more columns than the formula names, such as a smoothing variable.
    needs: dict[str, Any] = getattr(function, "needs", lambda options: {})(options)
    design = build_design(formula, data, **rows, **needs)
    if design.sample.instruments is not None and not getattr(function, "uses_instruments", False):
        raise FormulaError(
            f"The estimator {estimator!r} would ignore the instruments in [d ~ z]. Use 'ivqr'."
        )
    return Model(estimator, design, function(design.sample, **options), options)


def fit(
    formula: Any,
    data: Any = None,
    *,
    estimator: str = "quantreg",
    inference: str | None = None,
    weights: Any = None,
    start: Any = None,
    end: Any = None,
    dates: Any = None,
    **options: Any,
) -> Fit:
    """Fit any registered estimator under any registered inference method.

    Parameters
    ----------
    formula : str or array_like
        A formula such as ``"y ~ lag(x) + lag(y)"``, or the response y.
    data : table or array_like
        A pandas, polars or Arrow table, or the regressors X, to which no constant is added.
    estimator : str, default "quantreg"
    inference : str, optional
        By default the estimator's own choice, which is ``"har"`` unless it says otherwise.
    weights : str or array_like, optional
        Non-negative row weights, or an expression for them.
    start, end : date or label, optional
        The first and last row to fit. Lags may reach back before `start`.
    dates : str, list of str or False, optional
        The date columns, if they are not evident. False keeps the rows as they are.
    **options
        Options of the estimator, such as `tau`, and of the inference method, such as `kernel`.
        One that neither takes is an error.

    Returns
    -------
    Fit
    """
    if isinstance(options.get("tau"), list | tuple | np.ndarray):
        raise OptionError(
            "tau must be one number. Fit each in turn, or use quantile_process(..., taus=[...])."
        )
    own = accepted("estimator", estimator, options)
    if inference is not None:
        refuse_unused(options, estimator=estimator, inference=inference)
    rows = {"weights": weights, "start": start, "end": end, "dates": dates}
    model = estimate_model(formula, data, estimator, own, **rows)
    if inference is None:
        inference = str(getattr(model.estimate, "default_inference", "har"))
        refuse_unused(options, estimator=estimator, inference=inference)
    results = _RESULTS.get(type(model.estimate), Fit)
    return results(model, inference, accepted("inference", inference, options))


def _fit_as(name: str, formula: Any, data: Any, **options: Any) -> Fit:
    if "estimator" in options:
        raise OptionError(f"{name} takes no option 'estimator'. Use fit(..., estimator=...).")
    return fit(formula, data, estimator=name, **options)


def quantreg(
    formula: Any, data: Any = None, tau: float = 0.5, *, inference: str = "har", **options: Any
) -> Fit:
    """Fit a linear quantile regression, with tests that hold under serial dependence.

    The coefficients minimise Σ wₜ ρτ(yₜ − xₜ′β) (Koenker & Bassett 1978). The default covariance is
    D⁻¹ΩD⁻¹/T, with a series estimate of the scores' long-run covariance Ω and F critical values
    (Hwang & Valdés 2025).

    Parameters
    ----------
    formula, data
        A formula and a table, or the arrays y and X.
    tau : float, default 0.5
    inference : str, default "har"
    **options
        `weights`, `start`, `end` and `dates` as for `fit`, and the inference method's options.

    Returns
    -------
    Fit
    """
    return _fit_as("quantreg", formula, data, tau=tau, inference=inference, **options)


def esreg(
    formula: Any,
    data: Any = None,
    tau: float | None = None,
    *,
    tail: str | None = None,
    inference: str = "self-normalized",
    **options: Any,
) -> ShortfallFit:
    """Fit an expected-shortfall regression in two steps (Hoga & Schulz 2025).

    A quantile regression gives α. Then β is least squares on the rows with yₜ > xₜ′α for the upper
    tail, or yₜ < xₜ′α for the lower.

    Parameters
    ----------
    formula, data
        A formula and a table, or the arrays y and X.
    tau : float
        The quantile at which the tail begins. It has no default.
    tail : {"lower", "upper"}, optional
        By default the side of 0.5 that `tau` is on.
    inference : str, default "self-normalized"
    **options
        As for `quantreg`.

    Returns
    -------
    ShortfallFit
    """
    found = _fit_as("esreg", formula, data, tau=tau, tail=tail, inference=inference, **options)
    assert isinstance(found, ShortfallFit)
    return found


def ols(formula: Any, data: Any = None, *, inference: str = "har", **options: Any) -> Fit:
    """Fit least squares, (X′WX)⁻¹X′Wy, as a baseline (HAR tests as in Sun 2013).

    Parameters
    ----------
    formula, data
        A formula and a table, or the arrays y and X.
    inference : str, default "har"
    **options
        As for `quantreg`.

    Returns
    -------
    Fit
    """
    return _fit_as("ols", formula, data, inference=inference, **options)
