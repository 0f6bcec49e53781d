"""Take an rq fit from R, and hand a table back."""

import sys
from typing import Any

import numpy as np
import pandas as pd

from qrinfer.api.fitting import quantreg
from qrinfer.arrays import Array
from qrinfer.errors import DataError, OptionError, warn
from qrinfer.procedures.fit import Fit
from qrinfer.r import session

_BROOM = {
    "term": "term",
    "estimate": "estimate",
    "std_error": "std.error",
    "statistic": "statistic",
    "p_value": "p.value",
    "lower": "conf.low",
    "upper": "conf.high",
    "tau": "tau",
}


def check_loss(resid: Array, tau: float, weights: Array | None) -> float:
    """Return Σ wₜ ρ_τ(eₜ)."""
    losses = resid * (tau - (resid < 0))
    return float(losses.sum() if weights is None else losses @ weights)


def _parts(obj: Any) -> dict[str, Any]:
    if not isinstance(obj, session.robjects().rinterface.Sexp):
        raise DataError(
            f"from_rq needs an rq fit as an rpy2 object, not {type(obj).__name__}. Fetch it with "
            "rpy2's converters off. From reticulate, pass the data to quantreg() instead."
        )
    classes = list(obj.rclass)
    if "rqs" in classes or "rq.process" in classes:
        raise DataError("This rq fit holds several quantiles. Fit one tau at a time.")
    if "rq" not in classes:
        raise DataError(f"from_rq needs an R object of class 'rq', not {classes[0]!r}.")
    parts: dict[str, Any] = session.call("rq_parts", obj)
    return parts


def _table(parts: dict[str, Any]) -> pd.DataFrame:
    """Return y, the weights and X, with the rows that R omitted put back as gaps."""
    weights = np.ones(len(parts["y"])) if parts["weights"] is None else parts["weights"]
    values = np.column_stack([parts["y"], weights, parts["X"]])
    omitted = parts["omitted"].astype(int) - 1
    places = omitted - np.arange(len(omitted))
    labels = np.insert(np.array(parts["rows"], object), places, parts["omitted_rows"])
    names = ["Intercept" if name == "(Intercept)" else name for name in parts["names"]]
    columns = [parts["response"][0], "(weights)", *names]
    return pd.DataFrame(np.insert(values, places, np.nan, axis=0), labels, columns)


def _check_same_fit(fit: Fit, parts: dict[str, Any]) -> None:
    y, X, tau = parts["y"], parts["X"], float(parts["tau"][0])
    ours, theirs = fit.resid.to_numpy(), y - X @ parts["params"]
    least, reached = (check_loss(e, tau, parts["weights"]) for e in (ours, theirs))
    # R's interior-point methods stop within about 1e-6 of the optimum.
    if not reached - least <= 1e-4 * least + 1e-6:
        raise DataError(
            f"R's coefficients reach a check loss of {reached:.6g}, and the least is {least:.6g}. "
            "Penalised, constrained and smoothed fits cannot be taken over; use method='br'."
        )
    if np.abs(ours - theirs).max() > 1e-4 * np.abs(ours).mean():
        warn(
            "These coefficients differ from R's, and fit at least as well. The solution is not "
            "unique, or R's method stopped short of it."
        )


def from_rq(obj: Any, *, inference: str = "har", **options: Any) -> Fit:
    """Take a fit of R's ``quantreg::rq`` into any inference method.

    The response, design, weights and τ come from the object, in its row order, which must be
    time order. The model is solved again and checked against R's coefficients.

    Parameters
    ----------
    obj : rpy2 object
        An ``rq`` fit at one quantile.
    inference : str, default "har"
    **options
        Options of the inference method.

    Returns
    -------
    Fit
        Terms keep R's names, except that ``(Intercept)`` is ``Intercept``.
    """
    for name in ("tau", "weights", "dates", "start", "end"):
        if name in options:
            raise OptionError(f"The option {name!r} is set by the rq fit. Change it in R.")
    parts = _parts(obj)
    table = _table(parts)
    weights = None if parts["weights"] is None else table.iloc[:, 1].to_numpy()
    y, X, tau = table.iloc[:, 0], table.iloc[:, 2:], float(parts["tau"][0])
    fit = quantreg(y, X, tau, inference=inference, weights=weights, dates=False, **options)
    _check_same_fit(fit, parts)
    return fit


def to_r(fit: Any, *, alpha: float = 0.05) -> Any:
    """Return the coefficient table as an R data frame with broom's column names.

    Parameters
    ----------
    fit : Fit or QuantileProcess
    alpha : float, default 0.05
        The intervals have coverage 1 − `alpha`.

    Returns
    -------
    rpy2 DataFrame
        Columns ``term estimate std.error statistic p.value conf.low conf.high tau``. Under
        reticulate, which needs no rpy2, a named list of those columns for ``as.data.frame``.
    """
    if not hasattr(fit, "tidy"):
        raise OptionError(f"to_r needs a fit from qrinfer, not {type(fit).__name__}.")
    table = fit.tidy(alpha=alpha)
    columns = {broom: table[name].tolist() for name, broom in _BROOM.items()}
    columns["term"] = ["(Intercept)" if name == "Intercept" else name for name in columns["term"]]
    # reticulate's own module. Its older versions convert lists, but not pandas 3 frames.
    if "rpytools" in sys.modules:
        return columns
    return session.robjects().DataFrame(session.call_raw("as_frame", columns))
