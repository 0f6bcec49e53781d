"""Long-run covariances of the influence series: one implementation, two presets."""

from typing import Any

from qrinfer.arrays import Array
from qrinfer.bandwidths import BandwidthProblem, PluginModel, choose
from qrinfer.critical_values import Smoothing
from qrinfer.densities import Density
from qrinfer.errors import PluginError
from qrinfer.estimators.base import autocorrelation
from qrinfer.inference.scores import scores_of
from qrinfer.protocols import Covariance, CovarianceFunction, Estimate, Reference
from qrinfer.registry import lookup


def _over_rejection(estimate: Any, leverage: float, method: str) -> tuple[str, ...]:
    """Name the conditions under which simulations show these tests rejecting too often."""
    fits = getattr(estimate, "parts", [estimate])
    if not all(getattr(fit, "tau", None) and getattr(fit, "refit", None) for fit in fits):
        return ()
    tail = min(min(fit.tau, 1 - fit.tau) for fit in fits)
    resid = getattr(fits[len(fits) // 2], "resid", None)
    causes = {
        "in the tails": tail < 0.2 and tail * estimate.nobs < 200,
        "with persistent residuals": resid is not None and autocorrelation(resid) > 0.6,
        "in short samples": estimate.nobs < 150,
        "when one row dominates the density matrix": leverage > 0.5,
    }
    found = " and ".join(cause for cause, holds in causes.items() if holds)
    advice = "Check the result with inference='series-jackknife'."
    return (f"{method!r} is known to over-reject {found}, as here. {advice}",) if found else ()


def _long_run(
    method: str,
    estimate: Estimate,
    kernel_name: str,
    bandwidth: str | float,
    critical_values: str,
    density: Density,
) -> CovarianceFunction:
    kernel, law = lookup("kernel", kernel_name), lookup("critical_values", critical_values)
    model, nobs = PluginModel(scores_of(estimate, density, method)), estimate.nobs
    settings = {"kernel": kernel_name, "bandwidth": bandwidth, "critical_values": critical_values}
    settings |= density.settings()
    notes = _over_rejection(estimate, model.scores.leverage, method)

    def covariance(contrast: Array, restrictions: int) -> Covariance:
        problem = BandwidthProblem(kernel, nobs, contrast, restrictions, model)
        value = choose(bandwidth, problem)
        reference = law(Smoothing(kernel, value, nobs, restrictions))
        if not isinstance(reference, Reference):
            raise PluginError(f"The critical values {critical_values!r} must return a Reference.")
        matrix = kernel.long_run(problem.series, value) / nobs
        return Covariance(matrix, reference, kernel.tuning(value, nobs), settings, notes)

    return covariance


def har(
    estimate: Estimate,
    *,
    kernel: str = "fourier",
    bandwidth: str | float = "testing-optimal",
    critical_values: str = "fixed-smoothing",
    density: str | None = None,
    density_bandwidth: str | float | None = None,
) -> CovarianceFunction:
    """Long-run covariance with fixed-smoothing critical values (Hwang & Valdés 2025)."""
    chosen = Density(density, density_bandwidth)
    return _long_run("har", estimate, kernel, bandwidth, critical_values, chosen)


def hac(
    estimate: Estimate,
    *,
    kernel: str = "bartlett",
    bandwidth: str | float | None = None,
    critical_values: str = "normal",
    density: str | None = None,
    density_bandwidth: str | float | None = None,
) -> CovarianceFunction:
    """Long-run covariance with normal critical values (Galvao & Yoon 2024)."""
    if bandwidth is None:
        # Galvao & Yoon's rule is for lag kernels; a series gets its own least-MSE rule.
        bandwidth = "galvao-yoon" if lookup("kernel", kernel).family == "lag" else "mse"
    chosen = Density(density, density_bandwidth)
    return _long_run("hac", estimate, kernel, bandwidth, critical_values, chosen)
