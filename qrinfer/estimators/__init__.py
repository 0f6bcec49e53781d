"""Built-in estimators."""

from collections.abc import Callable

from qrinfer.estimators import mean, quantile, shortfall
from qrinfer.protocols import Estimate
from qrinfer.registry import hookimpl


@hookimpl
def qrinfer_estimators() -> dict[str, Callable[..., Estimate]]:
    return {
        "quantreg": quantile.quantreg,
        "esreg": shortfall.esreg,
        "ols": mean.ols,
    }
