"""Built-in estimators."""

from collections.abc import Callable

from qrinfer.estimators import iv, mean, quantile, shortfall
from qrinfer.protocols import Estimate
from qrinfer.registry import hookimpl


@hookimpl
def qrinfer_estimators() -> dict[str, Callable[..., Estimate]]:
    return {
        "quantreg": quantile.quantreg,
        "esreg": shortfall.esreg,
        "ivqr": iv.ivqr,
        "sieve-ivqr": iv.sieve_ivqr,
        "quantile-gmm": iv.quantile_gmm,
        "ols": mean.ols,
    }
